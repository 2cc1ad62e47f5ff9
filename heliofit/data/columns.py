"""Which column holds which channel, and in what unit."""

import json
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heliofit.data.cells import is_time, name_key
from heliofit.data.channels import CHANNELS
from heliofit.data.counters import COUNTABLE, amount_in_standard, is_amount
from heliofit.data.table import Columns, FrameTable
from heliofit.data.units import convert, find_unit, is_raw
from heliofit.errors import InputError, suggest

_ZONE = r"(,?_(utc|gmt|local)([_+][\d:]+)?)?"
# Best first: a whole stamp, then a time that may need a date beside it, then elapsed time.
_TIME_NAMES = (
    r"(time_?stamps?|date_?\W?_?time|datum_?\W?_?(uhr)?zeit|zeitstempel|fecha\W?_?hora)" + _ZONE,
    r"(time|zeit|uhrzeit|hora|heure)" + _ZONE,
    r"(elapsed(_time)?|time)(_(s|sec|seconds|min|h))?|seconds|x_value",
)
_DATE_NAME = r"(date|datum|fecha)(_utc|_local)?"
_BY_NUMBER = (
    "The file has no column names. Under [data], give their positions: "
    'columns.{} = {{ number = 2, unit = "..." }}.'
)


class TimeColumns(NamedTuple):
    time: int
    date: int | None  # used where the time column has no date of its own


def find_columns(table: Columns, channel: str) -> list[int]:
    """The columns that the study names for `channel`, else the one headed by the channel's name."""
    if places := table.options.column(channel).places:
        return [_stated(table, channel, place) for place in places]
    names = (channel, *CHANNELS[channel].aliases) if channel in CHANNELS else (channel,)
    matches = _named(table, "|".join(re.escape(name_key(name)) for name in names))
    if channel in CHANNELS and matches:
        # A column that the study gives to another channel is not this one's, whatever its header.
        stated = (place for key, c in table.options.columns.items() if key in CHANNELS for place in c.places)
        taken = {i for place in stated for i in _matches(table, place)}
        matches = [i for i in matches if i not in taken]
    return [] if (column := _only(table, channel, matches)) is None else [column]


def _stated(table: Columns, channel: str, place: str | int) -> int:
    column = _only(table, channel, _matches(table, place))
    if column is None:
        if isinstance(place, int):
            nearest = f"The file has {len(table.headers)}."
        else:
            nearest = suggest(place, filter(None, table.names)) if table.named else _BY_NUMBER.format(channel)
        raise InputError(
            f"there is no column {place!r}", f"{nearest} Correct columns.{channel} under [data]."
        )
    return column


def _matches(table: Columns, place: str | int) -> list[int]:
    if isinstance(place, int):
        return [place - 1] * (place <= len(table.headers))
    key = name_key(place)
    return (
        [i for i, header in enumerate(table.headers) if header == place]
        or [i for i, name in enumerate(table.names) if name == place]
        or [i for i, header in enumerate(table.headers) if name_key(header) == key]
        or _named(table, re.escape(key))
        or [i for i, others in enumerate(table.other_names) if key in map(name_key, others)]
        or _named(table, re.escape(key) + r"_?\(.*\)")
    )


def find_time(table: Columns) -> TimeColumns | None:
    def find(name: str, *forms: str) -> int | None:
        if table.options.column(name).places:
            return find_columns(table, name)[0]
        matches = next(filter(None, (_named(table, form) for form in forms)), [])
        if len(matches) > 1 and table.headers[matches[0]] == "X_Value":
            return _shared_time(table, matches)
        return _only(table, name, matches)

    date, time = find("date", _DATE_NAME), find("time", *_TIME_NAMES)
    if time is None or time == date:
        return None if date is None else TimeColumns(date, None)
    return TimeColumns(time, date)


def _shared_time(table: Columns, columns: list[int]) -> int:
    """LabVIEW can write the times once for each channel."""
    first = table.floats(columns[0])
    for other in columns[1:]:
        apart = np.abs(table.floats(other) - first) > np.nanmax(np.diff(first), initial=0) / 2
        if apart.any():
            remedy = (
                "List the file again under [[data.joined]] for those channels, with columns.time = { number "
                "= ... }."
            )
            raise InputError(
                "the channels have different times", remedy, place=table.place(int(np.argmax(apart)), other)
            )
    return columns[0]


def columns_like(table: Columns, test: Callable[[str], bool]) -> list[int]:
    """Those whose first cells all pass the test."""
    return [i for i, cells in enumerate(table.first_cells()) if cells and all(map(test, cells))]


def naming_column(table: Columns, column: int) -> str:
    """How a study names it, within braces."""
    name = table.names[column]
    if table.named and name and table.names.count(name) == 1:
        return f"name = {json.dumps(name, ensure_ascii=False)}"
    return f"number = {column + 1}"


def column_unit(table: Columns, channel: str, column: int) -> str:
    """The unit of a known channel's column after its polynomial. The header or the study must state it."""
    header, standard, given = table.headers[column], CHANNELS[channel].unit, table.options.column(channel)
    in_file, where = table.units[column], naming_column(table, column)
    unit = (
        given.unit or in_file or (standard if isinstance(table, FrameTable) and header == channel else None)
    )
    setting = f'columns.{channel} = {{ {where}, unit = "..." }}'
    if unit is None:
        raise InputError(
            f"column '{header}' has no unit",
            f"Give it under [data] as {setting}, or in the header, such as '{header} [{standard}]'.",
        )
    if given.counter:
        amount_in_standard(unit, channel)
        return unit
    if is_raw(in_file) and not given.polynomial and find_unit(in_file or "") is None:
        remedy = (
            f'Calibrate it under [data]: columns.{channel} = {{ {where}, unit = "{standard}", polynomial = [offset, '
            "slope] }, with the figures of the sensor's certificate."
        )
        counts = ' For pulses, add counter = "total" or "increment".' * (
            channel in COUNTABLE and "puls" in f"{in_file}".lower()
        )
        raise InputError(f"{in_file} is the sensor's raw signal", remedy + counts, place=f"column '{header}'")
    try:
        convert(0.0, unit, standard)
    except InputError as error:
        remedy = f"{error.remedy} Give it under [data] as {setting}."
        if is_amount(unit, channel):
            remedy = (
                f'For a meter that adds up, give columns.{channel} = {{ {where}, counter = "total" }} or '
                '"increment".'
            )
        raise InputError(error.cause, remedy, place=f"column '{header}'") from None
    if find_unit(in_file or "") not in (None, find_unit(unit)) and not given.polynomial:
        raise InputError(
            f"column '{header}' is in {in_file}, but the study says {given.unit}",
            f"Remove the unit from columns.{channel} under [data], or correct the header.",
        )
    return unit


def absent(table: Columns, choices: tuple[str, ...]) -> InputError:
    """The error for a channel, or a choice of channels, that no column holds."""
    wanted = " or ".join(
        f"{name} ({CHANNELS[name].meaning})" if name in CHANNELS else name for name in choices
    )
    cause, unit = f"there is no column for {wanted}", ', unit = "..."' if choices[0] in CHANNELS else ""
    if choices == ("time",) and (stamped := columns_like(table, is_time)):
        finding = "holds times" if table.named and table.names[stamped[0]] else "holds times, but has no name"
        setting = f"columns.time = {{ {naming_column(table, stamped[0])} }}"
        return InputError(cause, f"Column {stamped[0] + 1} {finding}. Under [data], give {setting}.")
    if not table.named:
        return InputError(cause, _BY_NUMBER.format(choices[0]))
    free = [name for name in table.names if name and name_key(name) not in CHANNELS]
    nearest = suggest(choices[0], free) if free else f"The columns are: {', '.join(table.names)}."
    return InputError(
        cause, f'Name its column under [data]: columns.{choices[0]} = {{ name = "..."{unit} }}. {nearest}'
    )


def _named(table: Columns, pattern: str) -> list[int]:
    return [i for i, name in enumerate(table.names) if re.fullmatch(pattern, name_key(name))]


def _only(table: Columns, channel: str, matches: list[int]) -> int | None:
    if len(matches) > 1:
        listed = " and ".join(f"'{table.headers[i]}' (column {i + 1})" for i in matches)
        remedy = (
            f"Choose one under [data], by its whole name or as columns.{channel} = "
            f"{{ number = {matches[0] + 1} }}."
        )
        raise InputError(f"{channel} could be {listed}", remedy)
    return matches[0] if matches else None
