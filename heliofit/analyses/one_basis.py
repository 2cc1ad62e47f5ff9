"""Stored results brought to one basis: one area and one edition. What cannot be brought there is not scored."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliofit.analyses.entries import Entry, Key, Line, combined, entries_of
from heliofit.analyses.likeness import SAME_AREA, area_of, set_apart
from heliofit.messages import Message, phrase, verbatim
from heliofit.models.collectors.losses import REFERENCE_WIND_M_S
from heliofit.results.records import Results

_Tables = dict[str, dict[Key, Entry]]

_WIDEST_BASES = 2.2  # gross over absorber area, of tubes with wide gaps
_PER_AREA = {"eta0b", "eta0hem", "fr_tau_alpha", "a3", "a4", "a6", "a7"}  # though their units have no m²
_PER_COLLECTOR = {
    "": "m²",
    "W/m²": "W",
    "W/(m² K)": "W/K",
    "W/(m² K²)": "W/K²",
    "W/(m² K⁴)": "W/K⁴",
    "J/(m² K)": "J/K",
    "J/(m³ K)": "J/(m K)",
    "s/m": "m s",
    "kg/(s m²)": "kg/s",
}
_NO_OPTICS = re.compile(r"a\d|h|(loss|power)_.*|system\..*")
_MODIFIER_DEG = (30.0, 50.0, 70.0)


class Basis(NamedTuple):
    """The quantities that two or more results have, by result. Score only the entries that are not `unscored`."""

    quantities: dict[Key, dict[str, Entry]]
    warnings: list[Message]


def on_one_basis(stored: Mapping[str, Results]) -> Basis:
    tables = {name: entries_of(results) for name, results in stored.items()}
    warnings = _to_one_edition(stored, tables)
    per_collector, notes = _to_one_area(stored, tables)
    modifiers = _modifiers(stored)
    for name, table in modifiers.items():
        tables[name] |= table
    quantities = {}
    for key in dict.fromkeys(key for table in tables.values() for key in table):
        if len(entries := {name: table[key] for name, table in tables.items() if key in table}) > 1:
            quantities[key] = entries
    converted = {key for table in modifiers.values() for key in table}
    if shown := [key.quantity for key in quantities if key in converted]:
        notes.append(
            Message.note(
                "compared-modifiers-converted",
                "The angle modifiers have different forms, so they are compared by their values: {quantities}.",
                quantities=shown,
            )
        )
    own = {key: entries for key, entries in quantities.items() if key not in converted}
    apart = set_apart(stored, own, per_collector)
    return Basis(quantities, [*warnings, *notes, *apart])


def _to_one_edition(stored: Mapping[str, Results], tables: _Tables) -> list[Message]:
    """The editions differ only in the wind at which the other parameters hold."""
    at_rest = {
        name: {"a3", "a6"} & set(results.parameters)
        if results.provenance.study.get("model", {}).get("edition", 2017) != 2017
        else set()
        for name, results in stored.items()
        if area_of(results)
    }
    if len(set(map(frozenset, at_rest.values()))) < 2:
        return []
    names = [name for name, terms in at_rest.items() if terms]
    for name in names:
        tables[name] = _at_reference_wind(stored[name], tables[name])
    return [
        Message.note(
            "compared-editions-converted",
            "The parameters of {names} hold in still air. They are converted to a wind of 3 m/s, as the 2017 edition "
            "of ISO 9806 states them.",
            names=[verbatim(name) for name in names],
        )
    ]


def _at_reference_wind(results: Results, table: dict[Key, Entry]) -> dict[Key, Entry]:
    """Derived quantities hold at that wind already."""
    own, wind = {key.quantity: entry for key, entry in table.items()}, REFERENCE_WIND_M_S
    a3, a6, peak = own.get("a3"), own.get("a6"), own.get("eta0b", own.get("eta0hem"))

    def converted(name: str, entry: Entry) -> Entry | None:
        if name == "a1" and a3:
            return combined(entry.value + wind * a3.value, [(1, entry), (wind, a3)])
        if not (a6 and peak) or _NO_OPTICS.fullmatch(name) or not (a6.value or a6.u):
            return entry
        lost = wind * a6.value
        if entry is peak:
            return combined(peak.value - lost, [(1, peak), (-wind, a6)])
        # The wind takes as much from light of any direction: K becomes (η·K − lost)/(η − lost).
        level = 0.0 if name == "b0" else 1.0 if re.fullmatch(r"kd|k(b|hem)_\d+", name) else None
        if level is None or (rest := peak.value - lost) <= 0:
            return None
        excess = entry.value - level
        slopes = [(peak.value / rest, entry), (-excess * lost / rest**2, peak)]
        slopes.append((excess * peak.value * wind / rest**2, a6))
        return combined(level + excess * peak.value / rest, slopes)

    why = phrase("another edition")
    return table | {
        key: converted(key.quantity, entry) or replace(entry, unscored=why)
        for key, entry in table.items()
        if key.quantity in results.parameters
    }


def _to_one_area(stored: Mapping[str, Results], tables: _Tables) -> tuple[bool, list[Message]]:
    """Whether the collectors' figures were changed to those of a whole collector."""
    areas = {name: area for name, results in stored.items() if (area := area_of(results))}
    if not areas or max(areas.values()) <= (1 + SAME_AREA) * min(areas.values()):
        return False, []
    listed = list(areas.values())
    if not _is_one_collector(stored, tables, areas):
        note = Message.note(
            "compared-per-area",
            "The areas differ: {areas_m2:g} m². The collectors are taken to be of different sizes, and are compared "
            "per m². That holds only if the areas are of one kind, such as gross.",
            "If they are not, run the studies again with the gross area.",
            areas_m2=listed,
        )
        return False, [note]
    for name, area in areas.items():
        tables[name] = dict(_per_collector(stored[name], *item, area) for item in tables[name].items())
    note = Message.note(
        "compared-per-collector",
        "The areas differ: {areas_m2:g} m². They seem to be different areas of one collector, such as gross and "
        "aperture, so the figures are compared per collector, each times its area.",
        "If they are collectors of different sizes, go by the figures per m² in their own reports.",
        areas_m2=listed,
    )
    return True, [note]


def _is_one_collector(stored: Mapping[str, Results], tables: _Tables, areas: Mapping[str, float]) -> bool:
    """No result says which area it is on. One collector keeps η0·A on any area, and a larger model keeps η0."""
    sizes = np.array(list(areas.values()))
    for name in areas:
        rating = stored[name].rating
        if rating and rating.other_area_m2:
            stated = np.array([[areas[name]], [rating.other_area_m2]])
            if np.all(np.abs(sizes / stated - 1).min(axis=0) <= SAME_AREA):
                return True
    peaks = np.array([tables[name].get(Key("eta0hem", ""), Entry(0, 0, 0)).value for name in areas])
    if sizes.max() > _WIDEST_BASES * sizes.min() or peaks.min() <= 0:
        return False
    whole, per_area = (np.abs(x - np.median(x)).sum() for x in (np.log(peaks * sizes), np.log(peaks)))
    return bool(whole < per_area)


def _per_collector(results: Results, key: Key, entry: Entry, area_m2: float) -> tuple[Key, Entry]:
    if key.location or key.quantity.startswith("system."):
        return key, entry
    if key.quantity not in _PER_AREA and not re.search("/.*m²", key.unit):
        is_known = results.model.method  # a model of the user's own does not say what is per m²
        return key, entry if is_known else replace(entry, unscored=phrase("another area"))
    # The power was divided by the stated area, so that area's error leaves with it.
    lines = {name: line for name, line in entry.lines.items() if not name.startswith("area.")}
    whole = entry if len(lines) == len(entry.lines) else entry.with_lines(lines)
    return key._replace(unit=_PER_COLLECTOR.get(key.unit, f"{key.unit}·m²")), whole.times(area_m2)


def _modifiers(stored: Mapping[str, Results]) -> _Tables:
    """Where the forms differ, the ratings' values at those angles that each test has seen."""
    rated = {name: results for name, results in stored.items() if results.rating}
    forms = {(one.kind, one.provenance.study.get("model", {}).get("beam")) for one in rated.values()}
    tables: _Tables = {name: {} for name in rated}
    for name, results in rated.items() if len(forms) > 1 else ():
        rating = results.rating
        assert rating is not None
        for symbol, k in rating.modifiers.items():
            for i, angle in enumerate(rating.angles_deg):
                if angle in _MODIFIER_DEG and not (
                    rating.extrapolated[symbol][i] or any(k.withheld[i : i + 1])
                ):
                    lines = {source: Line(abs(sizes[i])) for source, sizes in k.contributions.items()}
                    is_stated = k.intervals and all(budget.coverage == 0.95 for budget in results.budgets)
                    expanded = float(np.ptp(k.intervals[i])) / 2 if is_stated else 1.96 * k.u[i]
                    entry = Entry(k.values[i], k.u[i], expanded, lines)
                    tables[name][Key(f"{symbol.lower()}_{angle:g}", "")] = entry
    return tables
