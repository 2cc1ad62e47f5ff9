"""How a data file is read, with what stands in the way listed and not raised."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heliofit.data.calibration import read_channel
from heliofit.data.cells import is_clock, is_time
from heliofit.data.channels import CHANNELS
from heliofit.data.columns import TimeColumns, absent, column_unit, find_columns, naming_column
from heliofit.data.counters import is_amount
from heliofit.data.ledger import Entry
from heliofit.data.long_table import by_sensor
from heliofit.data.options import ReadOptions, find_zone
from heliofit.data.plausibility import RANGES, logger_codes
from heliofit.data.room import give_back
from heliofit.data.table import Columns, read_table
from heliofit.data.time_parts import time_parts
from heliofit.data.times import header_zone, read_stamps, read_times, time_columns
from heliofit.data.units import find_unit, is_raw
from heliofit.errors import InputError
from heliofit.messages import Message, Phrase, joined, phrase
from heliofit.printable import printable

_LOADED_BYTES = 20_000_000


@dataclass(frozen=True)
class ColumnSummary:
    """The extremes are in the file's own unit. They and `missing` are None for text and times."""

    name: str
    unit: str | None
    channel: str | None
    missing: int | None
    minimum: float | None
    maximum: float | None
    number: int = 0  # from 1
    setting: str = ""  # how a study names it
    other_names: tuple[str, ...] = ()  # from further header lines
    median: float | None = None
    keeps_rising: bool = False  # as a running total does
    holds: str = ""  # "stamps" or "clock", where its cells are times


@dataclass(frozen=True)
class TimeSummary:
    first: str  # with an offset from UTC where it is known; "120 s" for elapsed time
    last: str
    span_s: float
    step_s: float | None  # the median
    gaps: int  # steps of more than 1.5 times the median
    longest_gap_s: float
    repeated: int
    out_of_order: int
    missing: int
    dated: bool
    needs_timezone: bool


@dataclass(frozen=True)
class Inspection:
    file: str
    encoding: str  # "workbook" for one, to which separator and decimal do not apply
    separator: str
    decimal: str
    header_line: int  # 0 where the columns have no names
    rows: int
    removed: dict[str, int]
    columns: tuple[ColumnSummary, ...]
    time: TimeSummary | None
    notes: tuple[Message, ...]  # warnings; and as faults, the errors that a study would meet
    ledger: tuple[Entry, ...] = ()  # every line, as far as the file alone decides

    @property
    def unsettled(self) -> set[str]:
        """The settings that would put its errors right, such as "data.timezone"."""
        return {note.values["setting"] for note in self.notes if note.values.get("setting")}


def inspect_file(path: Path, options: ReadOptions | None = None) -> Inspection:
    """Raises InputError only if no table can be found in the file."""
    file = read_table(path, options)
    notes: list[Message] = []
    try:
        table = by_sensor(file)
    except InputError as error:
        table = file
        notes.append(_as_note(error))
    table.choose([], [])
    if not table.named:
        notes.append(
            Message.note(
                "columns-unnamed",
                "The file has no column names.",
                "A study gives the columns by their numbers.",
            )
        )
    channels, time = _match_channels(table, notes), None
    try:
        if timing := time_columns(table):
            channels |= {column: name for name, column in timing._asdict().items() if column is not None}
            channels |= dict.fromkeys(time_parts(table), "time")
            time = _summarise_time(table, timing, notes)
        elif any(cells and all(map(is_time, cells)) for cells in table.first_cells()):
            notes.append(_as_note(absent(table, ("time",))))
    except InputError as error:
        notes.append(_as_note(error))
    first_cells, columns = table.first_cells(), []
    filled = [i for i, cells in enumerate(first_cells) if cells or table.headers[i]]
    # The numbers of all columns at once could take several times the file.
    at_once = max(max(file.size_bytes // 4, _LOADED_BYTES) // (8 * max(table.rows, 1)), 1)
    for first in range(0, len(filled), at_once):
        give_back()
        some = {i: _holds(first_cells[i]) for i in filled[first : first + at_once]}
        table.load(i for i, holds in some.items() if not holds)
        columns += [
            replace(
                _summarise(table, i, channels.get(i), bool(holds), notes),
                number=i + 1,
                setting=naming_column(table, i),
                other_names=tuple(table.other_names[i]),
                holds=holds,
            )
            for i, holds in some.items()
        ]
    return Inspection(
        file=Path(path).name,
        encoding=file.encoding,
        separator=file.separator,
        decimal=file.decimal,
        header_line=file.header_line,
        rows=table.rows,
        removed=table.account.removed,
        columns=tuple(columns),
        time=time,
        notes=tuple(dict.fromkeys([*table.warnings, *notes])),
        ledger=tuple(table.account.entries(phrase("row of the table"))),
    )


def _as_note(error: InputError) -> Message:
    """With the error's code, remedies and values, and its `setting` among the values."""
    cause = joined([error.place or "", error.cause], ": ")
    finding = _printable(cause if cause.endswith(".") else phrase("{cause}.", cause=cause))
    remedies = {front: _printable(joined([remedy])) for front, remedy in error.remedies.items()}
    return Message(error.code, "fault", finding, remedies, {**error.values, "setting": error.setting})


def _printable(text: Phrase) -> Phrase:
    """An error quotes the file's own cells, which may hold anything."""
    parts = text.parts.items()
    return Phrase(
        text.template,
        {name: _printable(part) if isinstance(part, Phrase) else printable(part) for name, part in parts},
    )


def _match_channels(table: Columns, notes: list[Message]) -> dict[int, str]:
    channels = {}
    for name in CHANNELS | table.options.columns:
        try:
            for number, column in enumerate(() if name in ("time", "date") else find_columns(table, name)):
                if name in table.options.columns or _unit_allows(table.units[column], name):
                    channels[column] = name
                    notes += _channel_notes(table, name, column, number)
        except InputError as error:
            notes.append(_as_note(error))
    return channels


def _holds(cells: list[str]) -> str:
    if not cells or not all(map(is_time, cells)):
        return ""
    return "clock" if all(map(is_clock, cells)) else "stamps"


def _unit_allows(text: str | None, channel: str) -> bool:
    """A column "Q [W]" is not the daily energy q, whatever its name."""
    unit, standard = find_unit(text or ""), find_unit(CHANNELS[channel].unit)
    return (
        unit is None
        or standard is None
        or unit.kind == standard.kind
        or is_amount(text or "", channel)
        or is_raw(text)
    )


def _channel_notes(table: Columns, name: str, column: int, number: int) -> list[Message]:
    given, unit = table.options.column(name), column_unit(table, name, column) if name in CHANNELS else None
    values, notes = read_channel(table, name, column, unit, given.powers(number))
    low, high = RANGES.get(name, (-np.inf, np.inf))
    if not given.counter and (outside := (values < low) | (values > high)).any():
        notes.append(
            Message.note(
                "values-out-of-range",
                "{count} values of {channel} lie outside {low:g} to {high:g} {unit}.",
                count=outside.sum(),
                channel=name,
                low=low,
                high=high,
                unit=CHANNELS[name].unit,
            ).about(table.place(int(np.argmax(outside)), column))
        )
    return notes


def _summarise(
    table: Columns, column: int, channel: str | None, has_times: bool, notes: list[Message]
) -> ColumnSummary:
    name = table.names[column]
    stated = table.options.columns.get(channel or "")
    unit = table.units[column] or (stated.unit if stated else None)
    if has_times:
        return ColumnSummary(name, unit, channel, None, None, None)
    try:
        values = table.floats(column, flags=True)
    except InputError as error:
        if error.code == "decimal-mark-ambiguous" and all(note.code != error.code for note in notes):
            notes.append(_as_note(error))
        return ColumnSummary(name, unit, channel, None, None, None)
    # A column that no channel claims yet still shows by its unit that 888.8 is no temperature.
    parsed = find_unit(unit or "")
    like = "t_in" if parsed and parsed.kind == "temperature" else None
    known = values[np.isfinite(values) & ~logger_codes(values, like, unit)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (None, None)
    steps = np.diff(known)
    return ColumnSummary(
        name,
        unit,
        channel,
        table.rows - len(known),
        low,
        high,
        median=float(np.median(known)) if len(known) else None,
        keeps_rising=bool(np.sum(steps > 0) > max(10 * int(np.sum(steps < 0)), 2)),
    )


def _summarise_time(table: Columns, columns: TimeColumns, notes: list[Message]) -> TimeSummary:
    timezone, needs_timezone = table.options.timezone, False
    zone: dt.tzinfo | None = find_zone(timezone or header_zone(table.headers[columns.time]) or "UTC")
    try:
        times = read_times(table, columns, needed=False)
        time_s, dated = times.clock_s if times.time_s is None else times.time_s, times.dated
        if times.time_s is None:
            zone = None
            notes.append(
                Message.note(
                    "dates-only-labels", "The dates have no time of day, so they only label the rows."
                )
            )
    except InputError as error:
        # The clock's own readings can be shown even so; if they cannot, that error is the one to list.
        stamps = read_stamps(table, columns)
        time_s, dated, zone = stamps.clock_s, stamps.dated, None
        needs_timezone = dated and error.code == "time-zone-missing"
        notes.append(_as_note(error))
    assert time_s is not None
    known = time_s[np.isfinite(time_s)]
    distinct = known if (known[1:] > known[:-1]).all() else np.unique(known)
    if len(known) < len(time_s):
        table.account = table.account.leaving_out(phrase("no time"), np.flatnonzero(np.isnan(time_s)) + 1)
    steps = np.diff(distinct)
    step_s = float(np.median(steps)) if len(steps) else None
    gaps = steps[steps > 1.5 * (step_s or 0)]
    return TimeSummary(
        first=_show(distinct[0], dated, zone),
        last=_show(distinct[-1], dated, zone),
        span_s=float(distinct[-1] - distinct[0]),
        step_s=step_s,
        gaps=len(gaps),
        longest_gap_s=float(gaps.max(initial=0)),
        repeated=len(known) - len(distinct),
        out_of_order=int((np.diff(known) < 0).sum()),
        missing=len(time_s) - len(known),
        dated=dated,
        needs_timezone=needs_timezone,
    )


def _show(time_s: float, dated: bool, zone: dt.tzinfo | None) -> str:
    if not dated:
        return f"{time_s:.10g} s"
    time = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=time_s)
    return (time.astimezone(zone) if zone else time.replace(tzinfo=None)).isoformat(" ", "seconds")
