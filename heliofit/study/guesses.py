"""Which column may hold which channel. A guess must agree with the column's name, its unit and its values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliofit.data.channels import CHANNELS
from heliofit.data.counters import COUNTABLE, is_amount
from heliofit.data.inspection import ColumnSummary, Inspection
from heliofit.data.names import denies, names_the_plane, suggests
from heliofit.data.plausibility import RANGES
from heliofit.data.units import convert, find_unit, is_raw
from heliofit.models.base import KindOfTest

_INSTEAD = {"vdot": ("mdot",), "g": ("gb",), "gd": ("gb", "dni", "dhi")}
_BY_UNIT_ALONE = ("vdot", "mdot", "g", "h", "q")


class Mapped(NamedTuple):
    """A channel that the model needs. Its likeliest column comes first; there is none if nothing supports a guess."""

    channel: str
    columns: Sequence[ColumnSummary] = ()
    logger: int = -1
    guessed: bool = False


def map_columns(loggers: Sequence[Inspection], test: KindOfTest, of_collector: bool) -> list[Mapped]:
    known = {
        c.channel: Mapped(c.channel, [c], i)
        for i, one in reversed(list(enumerate(loggers)))
        for c in one.columns
        if c.channel
    }
    free = [[column for column in one.columns if not column.channel] for one in loggers]
    mapped: list[Mapped] = []
    for needed in test.logged:
        names = [
            name
            for name in (needed, *_INSTEAD.get(needed, ()))
            if name not in (entry.channel for entry in mapped)
        ]
        guesses = (
            Mapped(name, columns, i, True)
            for name in (("vdot", "mdot") if needed == "vdot" else (needed,))
            for i, own in enumerate(free)
            if (columns := _guess(name, own, of_collector))
        )
        entry = next((known[name] for name in names if name in known), None) or next(guesses, Mapped(needed))
        free = [[column for column in own if column not in entry.columns] for own in free]
        mapped.append(entry)
    return _without_a_colder_outlet(mapped) if test.outlet_is_warmer else mapped


def _without_a_colder_outlet(mapped: list[Mapped]) -> list[Mapped]:
    """Names such as flow and return depend on the point of view. The outlet gets the hotter."""
    ends = [entry for entry in mapped if entry.channel in ("t_in", "t_out") and entry.guessed]
    if (
        len(ends) == 2
        and ends[0].columns[0].unit == ends[1].columns[0].unit
        and (ends[0].columns[0].maximum or 0) > (ends[1].columns[0].maximum or 0) + 1
    ):
        return [Mapped(entry.channel) if entry in ends else entry for entry in mapped]
    return mapped


def _guess(channel: str, free: Sequence[ColumnSummary], of_collector: bool) -> list[ColumnSummary]:
    """The columns whose names suggest the channel; failing that, the only one that has its unit."""
    possible = [
        column
        for column in free
        if _values_allow(column, channel) and not denies(channel, _names(column), of_collector)
    ]
    named = [column for column in possible if suggests(channel, _names(column))]
    if channel in ("g", "gd", "h"):
        # Beside a sensor that is said to lie in the plane, one that is not said to is probably horizontal.
        sunlit = named if channel == "gd" else [c for c in possible if c in named or find_unit(c.unit or "")]
        named = [column for column in sunlit if names_the_plane(_names(column))] or named
    by_unit = [
        column for column in possible if find_unit(column.unit or "") or is_amount(column.unit or "", channel)
    ]
    return named or (by_unit if len(by_unit) == 1 and channel in _BY_UNIT_ALONE else [])


def is_counter(column: ColumnSummary, channel: str) -> bool:
    unit = column.unit or ""
    if channel not in COUNTABLE or CHANNELS[channel].unit.startswith("MJ"):
        return False
    return (
        is_amount(unit, channel)
        or bool(re.match("puls|count|imp", unit.lower()))
        or (not unit and column.keeps_rising)
    )


def _names(column: ColumnSummary) -> tuple[str, ...]:
    return column.name, *column.other_names


def _values_allow(column: ColumnSummary, channel: str) -> bool:
    if column.median is None or column.maximum is None:
        return False
    if is_raw(column.unit) or is_amount(column.unit or "", channel):
        return True
    unit, standard, (low, high) = (
        find_unit(column.unit or ""),
        find_unit(CHANNELS[channel].unit),
        RANGES[channel],
    )
    assert standard is not None
    if column.unit and (unit is None or unit.kind != standard.kind):
        return False
    units = [unit.name] if unit else ["degC", "K"] if standard.kind == "temperature" else []
    medians = np.array([convert(column.median, name, standard.name) for name in units])
    return not units or bool(np.any((medians >= low) & (medians <= high)))
