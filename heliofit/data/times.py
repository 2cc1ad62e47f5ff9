"""A table's time column, in any of its forms, as seconds."""

import datetime as dt
import re
from functools import partial

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_missing, is_time, is_value, name_key
from heliofit.data.columns import TimeColumns
from heliofit.data.stamps import Place, Stamps, parse_stamps, seconds
from heliofit.data.table import Columns, FrameTable
from heliofit.data.units import convert, find_unit
from heliofit.data.zones import to_utc
from heliofit.errors import InputError
from heliofit.physics.calendar import DAY_S

_SERIAL_1970 = 25569  # spreadsheets count days from 30 December 1899
_SERIALS = (32874, 73051)  # 1990 to 2100
_UNIX = (6.3e8, 2.6e9)  # 1990 to 2052, short of LabVIEW's seconds since 1904


def read_times(table: Columns, columns: TimeColumns) -> tuple[Array, bool]:
    """Seconds since 1970 UTC and True, or seconds from an unknown start and False."""
    stamps, options = read_stamps(table, columns), table.options
    place = partial(table.place, column=columns.time)
    if stamps.offset_s is not None:
        return stamps.clock_s - stamps.offset_s, True
    if stamps.dated:
        utc = to_utc(stamps.clock_s, options.timezone, place)
        says_utc = re.search(r"(?<![a-z])(utc|gmt)(?! ?[-+])", table.headers[columns.time].lower())
        if says_utc and (np.abs(utc - stamps.clock_s) > 0).any():
            cause = f"column '{table.headers[columns.time]}' is in UTC, but the study says {options.timezone}"
            raise InputError(cause, 'Give timezone = "UTC" under [data], or correct the header.')
        return utc, True
    _refuse_restart(stamps.clock_s, place)
    if options.start is None:
        return stamps.clock_s, False
    start = np.array([options.start.replace(tzinfo=options.start.tzinfo or dt.UTC).timestamp()])
    if options.start.tzinfo is None:
        start = to_utc(start, options.timezone, lambda _: "data.start")
    return stamps.clock_s + start, True


def read_stamps(table: Columns, columns: TimeColumns) -> Stamps:
    """The times as the file shows them, before any time zone is applied."""
    if table.step_s:
        return Stamps(table.step_s * np.arange(table.rows), dated=False)
    stamps = _read_column(table, columns.time, columns.date is not None)
    if np.isnan(stamps.clock_s).all():
        remedy = 'Export the times too, or name their column under [data]: columns.time = "...".'
        raise InputError(f"the time column '{table.headers[columns.time]}' is empty", remedy)
    if stamps.dated or columns.date is None:
        return stamps
    days = _read_column(table, columns.date)
    if not days.dated:
        raise InputError(
            f"column '{table.headers[columns.date]}' holds no dates", "Check columns.date under [data]."
        )
    if (days.clock_s % DAY_S > 0).any():  # the date column has the time of day as well
        return days
    if np.isnan(days.clock_s + stamps.clock_s).all():
        raise InputError("no row has both a date and a time", "Give every row its date.")
    if (stamps.clock_s > DAY_S).any():
        cause = f"column '{table.headers[columns.time]}' runs past 24 hours, so it is not a time of day"
        raise InputError(
            cause, "If it is elapsed time, rename the column of dates and give start under [data]."
        )
    return Stamps(days.clock_s + stamps.clock_s, offset_s=stamps.offset_s)


def _read_column(table: Columns, column: int, beside_date: bool = False) -> Stamps:
    if isinstance(table, FrameTable):
        series = table.series(column)
        if series.dtype.kind == "m":
            return Stamps(series.dt.total_seconds().to_numpy(), dated=False)
        if series.dtype.kind == "M" and series.dt.tz is None:
            return Stamps(seconds(series))
        if series.dtype.kind == "M":
            return Stamps(seconds(series.dt.tz_convert(None)), offset_s=np.zeros(table.rows))
    cells, options = table.text(column), table.options
    first = next((cell.strip() for cell in cells if not is_missing(cell.strip())), "")
    if beside_date and options.time_format:
        options = options.model_copy(update={"time_format": None})  # it describes the date column
    coded = "%" in (options.time_format or "")
    compact_date = re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", first) and not table.units[column]
    if coded or compact_date or is_time(first) or not is_value(first):
        form = options if coded else options.model_copy(update={"time_format": None})
        return parse_stamps(cells, form, partial(table.place, column=column))
    return _from_numbers(table, column, options.time_format, beside_date)


def _from_numbers(table: Columns, column: int, form: str | None, beside_date: bool) -> Stamps:
    values, unit = table.floats(column), _elapsed_unit(table, column)
    known = values[np.isfinite(values)]
    low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
    # Whole numbers in the range of serials could as well be seconds, unless the header says date.
    like_days = (known % 1 != 0).any() or "dat" in name_key(table.names[column])
    if form == "unix" or (not form and unit in (None, "s") and _UNIX[0] < low <= high < _UNIX[1]):
        _refuse_outside(table, column, values, 0, 1e10)
        return Stamps(values, offset_s=np.zeros(len(values)))
    if form == "serial" or (not form and not unit and like_days and _SERIALS[0] < low <= high < _SERIALS[1]):
        _refuse_outside(table, column, values, _SERIAL_1970, 1e5)
        return Stamps(_round_serial((values - _SERIAL_1970) * DAY_S))
    if unit:
        _refuse_outside(table, column, values, *convert(np.array([-1e10, 1e10]), "s", unit))
        return Stamps(convert(values, unit, "s"), dated=False)
    if beside_date and 0 <= low <= high <= 1:
        return Stamps(_round_serial(values * DAY_S), dated=False)
    raise InputError(
        f"the times in column '{table.headers[column]}' are plain numbers without a unit",
        f'If elapsed, give columns.time = {{ name = "{table.names[column]}", unit = "s" }} under [data] '
        '(or "min", "h"). Otherwise give time_format = "serial", "unix" or codes such as "%Y%m%d%H%M".',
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
            cause = f"column '{table.headers[column]}' is in {in_file.name}, but the study says {stated.unit}"
            raise InputError(cause, "Remove the unit from columns.time under [data], or correct the header.")
        return stated.unit
    if in_file:
        return in_file.name
    return "s" if isinstance(table, FrameTable) and table.headers[column] == "time" else None


def _refuse_outside(table: Columns, column: int, values: Array, low: float, high: float) -> None:
    outside = (values < low) | (values > high)
    if outside.any():
        row = int(np.argmax(outside))
        remedy = "Correct it, or check time_format under [data]."
        raise InputError(f"{values[row]:g} is not a possible time", remedy, place=table.place(row, column))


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
        raise InputError(
            "the time starts again here, and there is no date to tell the runs apart",
            'Put each run in its own file, or name the column of dates under [data]: columns.date = "...".',
            place=place(int(rows[back[0] + 1])),
        )
