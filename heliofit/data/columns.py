"""Which column holds which channel, and in what unit."""

import re
from typing import NamedTuple

from heliofit.data.cells import name_key
from heliofit.data.channels import CHANNELS
from heliofit.data.options import Column
from heliofit.data.table import Columns, FrameTable
from heliofit.data.units import convert, find_unit
from heliofit.errors import InputError, suggest

# Best first: a whole stamp, then a time that may need a date beside it, then elapsed time.
_TIME_NAMES = (
    r"(time_?stamps?|date\W?_?\W?_?time|datum\W?_?\W?_?(uhr)?zeit|zeitstempel|fecha\W?_?hora)(_utc|_local)?",
    r"(time|zeit|uhrzeit|hora|heure)(_utc|_local)?",
    r"(elapsed(_time)?|time)(_(s|sec|seconds|min|h))?|seconds|x_value",
)
_DATE_NAME = r"(date|datum|fecha)(_utc|_local)?"


class TimeColumns(NamedTuple):
    time: int
    date: int | None  # used where the time column has no date of its own


def find_column(table: Columns, channel: str) -> int | None:
    """The column that the study names for `channel`, else the one headed by the channel's name."""
    stated = table.options.columns.get(channel, Column()).name
    if stated is not None:
        matches = (
            [i for i, header in enumerate(table.headers) if header == stated]
            or [i for i, name in enumerate(table.names) if name == stated]
            or [i for i, header in enumerate(table.headers) if name_key(header) == name_key(stated)]
            or _named(table, re.escape(name_key(stated)))
        )
        if not matches:
            remedy = f"{suggest(stated, filter(None, table.names))} Correct columns.{channel} under [data]."
            raise InputError(f"there is no column '{stated}'", remedy)
        return _only(table, channel, matches)
    names = (channel, *CHANNELS[channel].aliases) if channel in CHANNELS else (channel,)
    matches = _named(table, "|".join(re.escape(name_key(name)) for name in names))
    # A column that the study gives to another channel is not this one's, whatever its header.
    taken = {name_key(c.name) for key, c in table.options.columns.items() if c.name and key in CHANNELS}
    if channel in CHANNELS:
        matches = [i for i in matches if not taken & {name_key(table.names[i]), name_key(table.headers[i])}]
    return _only(table, channel, matches)


def find_time(table: Columns) -> TimeColumns | None:
    stated = {key for key, column in table.options.columns.items() if column.name}
    date = find_column(table, "date") if "date" in stated else _only(table, "date", _named(table, _DATE_NAME))
    if "time" in stated:
        time = find_column(table, "time")
    else:
        time = _only(table, "time", next(filter(None, (_named(table, form) for form in _TIME_NAMES)), []))
    if time is None or time == date:
        return None if date is None else TimeColumns(date, None)
    return TimeColumns(time, date)


def column_unit(table: Columns, channel: str, column: int) -> str:
    """The unit of a known channel's column, which the header or the study must state."""
    header, standard = table.headers[column], CHANNELS[channel].unit
    stated, in_file = table.options.columns.get(channel, Column()).unit, table.units[column]
    unit = stated or in_file or (standard if isinstance(table, FrameTable) and header == channel else None)
    setting = f'columns.{channel} = {{ name = "{table.names[column]}", unit = "..." }}'
    if unit is None:
        raise InputError(
            f"column '{header}' has no unit",
            f"Give it under [data] as {setting}, or in the header, such as '{header} [{standard}]'.",
        )
    try:
        convert(0.0, unit, standard)
    except InputError as error:
        remedy = f"{error.remedy} Give it under [data] as {setting}."
        raise InputError(error.cause, remedy, place=f"column '{header}'") from None
    if find_unit(in_file or "") not in (None, find_unit(unit)):
        raise InputError(
            f"column '{header}' is in {in_file}, but the study says {stated}",
            f"Remove the unit from columns.{channel} under [data], or correct the header.",
        )
    return unit


def absent(table: Columns, choices: tuple[str, ...]) -> InputError:
    """The error for a channel, or a choice of channels, that no column holds."""
    wanted = " or ".join(
        f"{name} ({CHANNELS[name].meaning})" if name in CHANNELS else name for name in choices
    )
    free = [name for name in table.names if name and name_key(name) not in CHANNELS]
    unit = ', unit = "..."' if choices[0] in CHANNELS else ""
    nearest = suggest(choices[0], free) if free else f"The columns are: {', '.join(table.names)}."
    remedy = f'Name its column under [data]: columns.{choices[0]} = {{ name = "..."{unit} }}. {nearest}'
    return InputError(f"there is no column for {wanted}", remedy)


def _named(table: Columns, pattern: str) -> list[int]:
    return [i for i, name in enumerate(table.names) if re.fullmatch(pattern, name_key(name))]


def _only(table: Columns, channel: str, matches: list[int]) -> int | None:
    if len(matches) > 1:
        listed = " and ".join(f"'{table.headers[i]}' (column {i + 1})" for i in matches)
        remedy = f'Give them different names, and choose one under [data]: columns.{channel} = "...".'
        raise InputError(f"{channel} could be {listed}", remedy)
    return matches[0] if matches else None
