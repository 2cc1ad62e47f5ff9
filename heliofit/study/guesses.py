"""Which column may hold which channel. A guess must agree with the column's name, its unit and its values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliofit.data.channels import CHANNELS
from heliofit.data.counters import COUNTABLE, is_amount
from heliofit.data.inspection import ColumnSummary, Inspection
from heliofit.data.plausibility import RANGES
from heliofit.data.units import convert, find_unit, is_raw
from heliofit.models.base import KindOfTest

_INSTEAD = {"vdot": ("mdot",), "g": ("gb",), "gd": ("gb", "dni", "dhi")}
# Parts of the names that laboratories give these channels.
_HINTS = {
    "t_in": r"(^|[^a-z]|^te?)(in|inlet|ein|eintritt|ent|entrada|cold|cw|rl|r(ü|ue)cklauf)($|[^a-z])",
    "t_out": r"(^|[^a-z]|^te?)(out|outlet|aus|austritt|sal|salida|hot|vl|vorlauf)($|[^a-z])",
    "t_amb": r"amb|air|umg|au(ß|ss)en|luft|^t_?a$",
    "vdot": r"flow|caudal|durchfl|^v_?f|vol(?!t)|v_?pkt|vdot|meter|puls",
    "mdot": r"flow|mass|caudal|^m_?(f|dot|pkt)",
    "g": r"gti|glob|poa|^g_?(t|avg|hem)?$|irr|pyr|slr|strahl",
    "gd": r"dti|diff|difus|^g_?d",
    "h": r"irr|rad|^h",
    "q": r"energ|heat|^q",
}
# A name that says one of these is not the channel's, whatever else it says.
_BUT_NOT = {
    "g": r"diff|difus|dti|beam|dir|hor|ghi|long|pyrg",
    "gd": r"hor|dhi",
    "vdot": r"mass|m[aá]sico|^m_?(f|dot|pkt)|kg",
    "t_in": r"\bin\s+\S",
    "t_amb": r"hum|press|speed",
}
_BY_UNIT_ALONE = ("vdot", "mdot", "g", "h", "q")


class Mapped(NamedTuple):
    """A channel that the model needs. Its likeliest column comes first; there is none if nothing supports a guess."""

    channel: str
    columns: Sequence[ColumnSummary] = ()
    logger: int = -1
    guessed: bool = False


def map_columns(loggers: Sequence[Inspection], test: KindOfTest) -> list[Mapped]:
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
            if (columns := _guess(name, own))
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


def _guess(channel: str, free: Sequence[ColumnSummary]) -> list[ColumnSummary]:
    """The columns whose names suggest the channel; failing that, the only one that has its unit."""
    possible = [
        column
        for column in free
        if _values_allow(column, channel) and not _says(_BUT_NOT.get(channel), column)
    ]
    named = [column for column in possible if _says(_HINTS.get(channel), column)]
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


def _says(pattern: str | None, column: ColumnSummary) -> bool:
    return bool(pattern) and any(
        re.search(pattern or "", name.lower()) for name in (column.name, *column.other_names)
    )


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
