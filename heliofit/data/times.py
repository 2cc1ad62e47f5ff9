"""A table's time column, in any of its forms, as seconds."""

import datetime as dt
import re
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_clock, is_missing, is_time, is_value, name_key
from heliofit.data.columns import TimeColumns, columns_like, find_time, naming_column, unit_conflict
from heliofit.data.stamps import Place, Stamps, parse_stamps, seconds
from heliofit.data.table import Columns, FrameTable
from heliofit.data.time_parts import stamps_from_parts, time_parts
from heliofit.data.units import convert, find_unit
from heliofit.data.zones import from_utc, to_utc
from heliofit.errors import refusal
from heliofit.physics.calendar import DAY_S

_MOST_POINTS_A_DAY = 20
_SERIAL_1970 = 25569  # spreadsheets count days from 30 December 1899
_SERIALS = (32874, 73051)  # 1990 to 2100
_UNIX = (6.3e8, 2.6e9)  # 1990 to 2052, short of LabVIEW's seconds since 1904


class Times(NamedTuple):
    time_s: (
        Array | None
    )  # since 1970 UTC if dated, or else from an unknown start; None where dates are labels
    clock_s: Array | None  # as the logger's clock showed them
    dated: bool = True
    from_start: bool = False  # elapsed times, dated by the study's `start`


def time_columns(table: Columns) -> TimeColumns | None:
    """As `find_time`. Of a time in several columns, the first stands for all."""
    parts = time_parts(table)
    return TimeColumns(next(iter(parts)), None) if parts else find_time(table)


def read_times(table: Columns, columns: TimeColumns, needed: bool = True) -> Times:
    """Where times are not `needed`, dates without a time of day only label the rows."""
    stamps, options = read_stamps(table, columns), table.options
    clock_s, place = stamps.clock_s, partial(table.place, column=columns.time)
    if stamps.offset_s is not None:
        time_s = clock_s - stamps.offset_s
        clock_s = from_utc(time_s, options.timezone) if stamps.is_absolute and options.timezone else clock_s
    elif stamps.dated:
        if _are_labels(table, clock_s, needed):
            return Times(None, clock_s)
        time_s = _in_utc(table, columns.time, clock_s)
        time_s = clock_s if np.array_equal(time_s, clock_s) else time_s  # one array for both
    else:
        _refuse_restart(clock_s, place)
        if options.start is None:
            return Times(clock_s + options.shift_s, clock_s, False)
        shown = np.array([options.start.replace(tzinfo=dt.UTC).timestamp()])
        start = (
            options.start.timestamp()
            if options.start.tzinfo
            else to_utc(shown, options.timezone, lambda _: "data.start")
        )
        time_s, clock_s = clock_s + start, clock_s + shown
    return Times(time_s + options.shift_s if options.shift_s else time_s, clock_s, True, not stamps.dated)


def header_zone(header: str) -> str | None:
    """The offset in a header such as "Date Time, GMT+01:00"."""
    match = re.search(r"(?<![a-z])(?:utc|gmt) ?([-+] ?\d\d?(?::?\d\d)?)", header.lower())
    return match[1] if match else None


def _in_utc(table: Columns, column: int, clock_s: Array) -> Array:
    header, stated, place = table.headers[column], table.options.timezone, partial(table.place, column=column)
    own = header_zone(header)
    time_s = to_utc(clock_s, stated or own, place)
    own = own or ("UTC" if re.search(r"(?<![a-z])(utc|gmt)", header.lower()) else None)
    if own and stated and (np.abs(time_s - to_utc(clock_s, own, place)) > 0).any():
        raise refusal(
            "time-zone-conflict",
            "column '{column}' is in {zone}, but the study says {stated}",
            'Give timezone = "{zone}" under [data], or correct the header.',
            page="Give “Time zone” as {zone}, or correct the header.",
            python='Pass timezone="{zone}", or correct the header.',
            setting="data.timezone",
            column=header,
            zone=own,
            stated=stated,
        )
    return time_s


def _are_labels(table: Columns, clock_s: Array, needed: bool) -> bool:
    if (clock_s[:50] % DAY_S > 0).any() or (clock_s % DAY_S > 0).any():
        return False
    known = clock_s[np.isfinite(clock_s)]
    rows_a_day = len(known) / len(np.unique(known))
    clocks = columns_like(table, is_clock)
    if rows_a_day > (1 if needed else _MOST_POINTS_A_DAY) and (needed or clocks):
        if clocks:
            raise refusal(
                "time-of-day-missing",
                "the rows have dates, but no time of day",
                "Column '{column}' seems to hold the clock. Under [data], give columns.time = {{ {where} }}.",
                page="Column '{column}' seems to hold the clock. Set this in the table of columns.",
                python="Column '{column}' seems to hold the clock. "
                'Pass columns={{"time": {{"number": {number}}}}}.',
                setting="data.columns.time",
                column=table.headers[clocks[0]],
                number=clocks[0] + 1,
                where=naming_column(table, clocks[0]),
            )
        raise refusal(
            "time-of-day-missing",
            "the rows have dates, but no time of day",
            "Export the time of day too, or name its column under [data] as columns.time.",
            page="Export the time of day too, or choose its column in the table of columns.",
            python='Export the time of day too, or name its column: columns={{"time": "..."}}.',
            setting="data.columns.time",
        )
    return not needed and (rows_a_day > 1 or not table.options.timezone)


def read_stamps(table: Columns, columns: TimeColumns) -> Stamps:
    """The times as the file shows them, before any time zone is applied."""
    if table.stamps:
        return table.stamps
    if table.step_s:
        return Stamps(table.step_s * np.arange(table.rows), dated=False)
    if parts := time_parts(table):
        return stamps_from_parts(table, parts)
    stamps = _read_column(table, columns.time, columns.date is not None)
    if np.isnan(stamps.clock_s).all():
        raise refusal(
            "time-column-empty",
            "the time column '{column}' is empty",
            'Export the times too, or name their column under [data]: columns.time = "...".',
            page="Export the times too, or choose their column in the table of columns.",
            python='Export the times too, or name their column: columns={{"time": "..."}}.',
            setting="data.columns.time",
            column=table.headers[columns.time],
        )
    if stamps.dated or columns.date is None:
        return stamps
    days = _read_column(table, columns.date)
    if not days.dated:
        raise refusal(
            "date-column-without-dates",
            "column '{column}' holds no dates",
            "Check columns.date under [data].",
            page="Check which column is the date in the table of columns.",
            python="Check the entry for date in columns.",
            setting="data.columns.date",
            column=table.headers[columns.date],
        )
    if (days.clock_s % DAY_S > 0).any():  # the date column has the time of day as well
        return days
    if np.isnan(days.clock_s + stamps.clock_s).all():
        raise refusal("date-and-time-apart", "no row has both a date and a time", "Give every row its date.")
    if (stamps.clock_s > DAY_S).any():
        raise refusal(
            "time-past-midnight",
            "column '{column}' runs past 24 hours, so it is not a time of day",
            "If it is elapsed time, rename the column of dates and give start under [data].",
            page="If it is elapsed time, rename the column of dates and give “Start”.",
            python="If it is elapsed time, rename the column of dates and pass start.",
            column=table.headers[columns.time],
        )
    return Stamps(days.clock_s + stamps.clock_s, offset_s=stamps.offset_s)


def _read_column(table: Columns, column: int, beside_date: bool = False) -> Stamps:
    if column == 0 and (leading := table.leading_stamps()) is not None:
        return Stamps(leading)
    if isinstance(table, FrameTable):
        series = table.series(column)
        if series.dtype.kind == "m":
            return Stamps(series.dt.total_seconds().to_numpy(), dated=False)
        if series.dtype.kind == "M" and series.dt.tz is None:
            return Stamps(seconds(series))
        if series.dtype.kind == "M":
            clock_s = seconds(series.dt.tz_localize(None))
            return Stamps(clock_s, offset_s=clock_s - seconds(series.dt.tz_convert(None)))
    options = table.options
    cells = chain(
        table.first_cells()[column], (cell.strip() for piece in table.texts(column) for cell in piece)
    )
    first = next((cell for cell in cells if not is_missing(cell)), "")
    if beside_date and options.time_format:
        options = options.model_copy(update={"time_format": None})  # it describes the date column
    coded = "%" in (options.time_format or "")
    compact_date = re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", first) and not table.units[column]
    if coded or compact_date or is_time(first) or not is_value(first):
        form = options if coded else options.model_copy(update={"time_format": None})
        return parse_stamps(table.texts(column), form, partial(table.place, column=column))
    return _from_numbers(table, column, options.time_format, beside_date)


def _from_numbers(table: Columns, column: int, form: str | None, beside_date: bool) -> Stamps:
    values, unit = table.floats(column), _elapsed_unit(table, column)
    known = values[np.isfinite(values)]
    low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
    # Whole numbers in the range of serials could as well be seconds, unless the header says date.
    like_days = (known % 1 != 0).any() or "dat" in name_key(table.names[column])
    if form == "unix" or (not form and unit in (None, "s") and _UNIX[0] < low <= high < _UNIX[1]):
        _refuse_outside(table, column, values, 0, 1e10)
        return Stamps(values, offset_s=np.zeros(len(values)), is_absolute=True)
    if form == "serial" or (not form and not unit and like_days and _SERIALS[0] < low <= high < _SERIALS[1]):
        _refuse_outside(table, column, values, _SERIAL_1970, 1e5)
        return Stamps(_round_serial((values - _SERIAL_1970) * DAY_S))
    if unit:
        _refuse_outside(table, column, values, *convert(np.array([-1e10, 1e10]), "s", unit))
        return Stamps(convert(values, unit, "s"), dated=False)
    if beside_date and 0 <= low <= high <= 1:
        return Stamps(_round_serial(values * DAY_S), dated=False)
    raise refusal(
        "time-unit-missing",
        "the times in column '{column}' are plain numbers without a unit",
        'If elapsed, give columns.time = {{ {where}, unit = "s" }} under [data] (or "min", "h"). '
        'Otherwise give time_format = "serial", "unix" or codes such as "%Y%m%d%H%M".',
        page="If elapsed, give their “Unit” in the table of columns: s, min or h. "
        "Otherwise give “Form of the times” as serial, unix or codes such as %Y%m%d%H%M.",
        python='If elapsed, pass columns={{"time": {{"number": {number}, "unit": "s"}}}} (or "min", "h"). '
        'Otherwise pass time_format="serial", "unix" or codes such as "%Y%m%d%H%M".',
        setting="data.columns.time",
        column=table.headers[column],
        number=column + 1,
        where=naming_column(table, column),
    )


def _elapsed_unit(table: Columns, column: int) -> str | None:
    stated = table.options.columns.get("time")
    suffix = find_unit(name_key(table.names[column]).rpartition("_")[2])
    in_file = next(
        (u for u in (find_unit(table.units[column] or ""), suffix) if u and u.kind == "time"), None
    )
    if stated and stated.unit:
        convert(0.0, stated.unit, "s")
        if in_file and in_file != find_unit(stated.unit):
            raise unit_conflict("time", table.headers[column], in_file.name, stated.unit)
        return stated.unit
    if in_file:
        return in_file.name
    return "s" if isinstance(table, FrameTable) and table.headers[column] == "time" else None


def _refuse_outside(table: Columns, column: int, values: Array, low: float, high: float) -> None:
    outside = (values < low) | (values > high)
    if outside.any():
        row = int(np.argmax(outside))
        raise refusal(
            "time-impossible",
            "{value:g} is not a possible time",
            "Correct it, or check time_format under [data].",
            page="Correct it, or check “Form of the times”.",
            python="Correct it, or check time_format.",
            place=table.place(row, column),
            value=values[row],
        )


def _round_serial(time_s: Array) -> Array:
    """Days saved to five or six decimals miss the whole second that the logger meant."""
    steps = np.diff(np.unique(time_s[np.isfinite(time_s)]))
    return np.round(time_s, 3 if len(steps) and np.median(steps) < 0.8 else 0)


def _refuse_restart(time_s: Array, place: Place) -> None:
    """Sorting a count that starts again would shuffle two runs together, or put morning before evening."""
    rows = np.flatnonzero(np.isfinite(time_s))
    _, first_seen = np.unique(time_s[rows], return_index=True)
    rows = rows[np.sort(first_seen)]
    steps = np.diff(time_s[rows])
    back = np.flatnonzero(steps < 0)
    if not 0 < len(back) < len(steps) / 2:
        return
    mingled = np.median(np.diff(np.sort(time_s[rows]))) < 0.75 * np.median(np.abs(steps))
    if mingled or -steps.min() > max(DAY_S / 2, 10 * steps.max()):
        raise refusal(
            "time-starts-again",
            "the time starts again here, and there is no date to tell the runs apart",
            'Put each run in its own file, or name the column of dates under [data]: columns.date = "...".',
            page="Put each run in its own file, or choose the column of dates in the table of columns.",
            python='Put each run in its own file, or name the column of dates: columns={{"date": "..."}}.',
            place=place(int(rows[back[0] + 1])),
        )
