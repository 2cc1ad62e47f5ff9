"""Which lines of two results' budgets are one error. docs/comparing.md gives the reason for each."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from fnmatch import fnmatch
from typing import NamedTuple

from heliofit.analyses.entries import sensors_of
from heliofit.data.units import convert_difference
from heliofit.errors import InputError
from heliofit.messages import Message, plain_name
from heliofit.models.collectors import assumed
from heliofit.models.collectors.test.estimates import ESTIMATE_ERRORS
from heliofit.readings.flow import FLOW
from heliofit.results.records import BudgetRow, Results
from heliofit.uncertainty.unseen import DROPPED, LOGGING

_OPTICS = (assumed.MODIFIER, assumed.SHAPE, assumed.BEAM, assumed.KD)
# Slow logging biases by 1.5 to 3 times what the readings show, and the line is twice that. Only the factor differs.
_LOGGING_R = 0.9
# Of the method's error, what is each test's own if they lie a season apart. Set on the simulated heaters 1 to 3.
_SEASON_SHARE, _SEASON_DAYS, _SEASON_K = 0.6, 90.0, (2.0, 6.0)


class Tie(NamedTuple):
    """What a line of the first result is in the second, and how far the two errors go together."""

    other: str
    r: float = 1.0


class Shared(NamedTuple):
    ties: Mapping[str, Tie]
    warnings: list[Message]
    season: float = 0.0  # the share of the method's error that each result has for itself


def shared_errors(a: Results, b: Results, same_rig: bool) -> Shared:
    """Results that share no instrument, and are not said to be of one rig, share nothing."""
    rows, instruments = (_rows(a), _rows(b)), _instruments(a, b, same_rig)
    warnings = list(_about_the_data(a, b, bool(instruments)))
    has_method = a.method_error and b.method_error and a.kind == b.kind
    apart = _seasons_apart(a, b) if has_method else 0.0
    if apart > 0.5:
        warnings.append(
            Message.doubt(
                "compared-seasons-differ",
                "The tests seem to be from different seasons. The method's own error changes with the season, so even "
                "equal heaters get different solar fractions and parameters.",
                "Test both in one season, or go by the interval for real heaters.",
            )
        )
    if not (instruments or same_rig):
        return Shared({}, warnings)
    if has_method and any(one.rig and not one.rig.first for one in (a, b)):
        warnings.append(
            Message.lack(
                "compared-dates-unknown",
                "The days of a test have no dates that can be read, so the seasons are judged by the air's "
                "temperature. That does not tell spring from autumn, and equal heaters may be called different.",
                "Give the days of both tests a column named date, written as 2024-05-03.",
            )
        )
    ties = {
        line: Tie(other)
        for name, its in instruments.items()
        for line in rows[0]
        if line.startswith(f"{name}.") and (other := its + line.removeprefix(name)) in rows[1]
    }
    warnings += _about_the_instruments(a, b, instruments, ties, same_rig)
    alike = [
        line for line in rows[0] if line in rows[1] and _is_assumed_alike(a, b, rows[0][line], rows[1][line])
    ]
    ties |= {line: Tie(line) for line in alike}
    ties |= {line: Tie(line) for line in rows[0] if line.startswith("weather.") and line in rows[1]}
    if LOGGING in rows[0] and LOGGING in rows[1]:
        ties[LOGGING] = Tie(LOGGING, _LOGGING_R)
    unsigned = [line for line, tie in ties.items() if _lacks_sign(rows[0][line], rows[1][tie.other])]
    felt = {
        row.source for one in a.budgets for row in one.rows if row.share > 1e-4 and row.source != one.quantity
    }
    if cancelled := [line for line in alike if line in felt and line not in unsigned]:
        warnings.append(
            Message.note(
                "compared-assumed-alike",
                "Both results assume the same for these lines, so their errors cancel: {sources}. The differences hold "
                "for samples that are alike in that.",
                "If the samples differ there, measure it for each.",
                sources=cancelled,
            )
        )
    if unsigned:
        warnings.append(
            Message.doubt(
                "compared-signs-missing",
                "These lines were stored without their signs, so they cannot cancel and count twice: {sources}.",
                "Run the studies again with this release.",
                sources=unsigned,
            )
        )
    return Shared(ties, warnings, _SEASON_SHARE * apart)


def _seasons_apart(a: Results, b: Results) -> float:
    """From 0 to 1: by the middles of the tests, or for days without dates by the air's temperature."""
    middles, air_c = [], []
    for rig in filter(None, (a.rig, b.rig)):
        air_c += [column.values[1] for column in rig.conditions if column.name == "t_amb"]
        if rig.first and rig.last:
            middles.append(
                sum(dt.date.fromisoformat(end[:10]).toordinal() for end in (rig.first, rig.last)) / 2
            )
    if len(middles) == 2:
        return min(abs(math.remainder(middles[1] - middles[0], 365.25)) / _SEASON_DAYS, 1)
    least, most = _SEASON_K
    return min(max((abs(air_c[1] - air_c[0]) - least) / (most - least), 0), 1) if len(air_c) == 2 else 0.0


def _rows(results: Results) -> dict[str, BudgetRow]:
    """Every budget of one method has the same sources."""
    budget = next((b for b in results.budgets if b.method == "gum"), next(iter(results.budgets), None))
    return {row.source: row for row in budget.rows} if budget else {}


def _lacks_sign(*rows: BudgetRow) -> bool:
    return any(row.u is not None and row.signed is None and row.sensitivity is None for row in rows)


def _instruments(a: Results, b: Results, same_rig: bool) -> dict[str, str]:
    """By a sensor's name in the first result, its name in the second."""
    first, second = sensors_of(a), sensors_of(b)
    pairs = [(name, other) for name in first for other in second]
    alike = [pair for pair in pairs if pair[0] == pair[1] or set(pair) <= set(FLOW)]
    # An instrument that serves several channels is looked for on its own channel first.
    candidates = [
        (x, y) for x, y in (*alike, *pairs) if first[x].get("id") and first[x]["id"] == second[y].get("id")
    ]
    if same_rig:
        candidates += [pair for pair in alike if _is_of_the_rig(pair[0], a, b)]
    found: dict[str, str] = {}
    for name, other in candidates:
        if name not in found and other not in found.values():
            found[name] = other
    return found


def _is_of_the_rig(sensor: str, a: Results, b: Results) -> bool:
    """An estimate errs with each test's weather. The area and the fluid are the same only while they are stated so."""
    table, key = {"area": ("model", "area_m2"), "cp": ("data", "fluid"), "density": ("data", "fluid")}.get(
        sensor, ("", "")
    )
    first, second = (one.provenance.study.get(table, {}).get(key) for one in (a, b))
    return sensor not in ESTIMATE_ERRORS and first == second


def _is_assumed_alike(a: Results, b: Results, row: BudgetRow, other: BudgetRow) -> bool:
    name = row.source
    if name in a.parameters and name in b.parameters:
        return (a.parameters[name].value, row.u, row.unit) == (b.parameters[name].value, other.u, other.unit)
    if a.kind != b.kind or set(a.parameters) != set(b.parameters):
        return False
    if name == DROPPED:
        first, second = ([n for n, p in one.parameters.items() if p.status == "dropped"] for one in (a, b))
        return first == second and len(first) == 1
    return name in _OPTICS and row.u == other.u


def _about_the_instruments(
    a: Results, b: Results, instruments: Mapping[str, str], ties: Mapping[str, Tie], same_rig: bool
) -> Iterator[Message]:
    first, second, rows = sensors_of(a), sensors_of(b), (_rows(a), _rows(b))
    if same_rig and not ties:
        yield Message.doubt(
            "compared-without-sensors",
            "The results are said to be of one rig, but their budgets have no sensor in common, so no sensor's error "
            "cancels.",
            "Give both studies the same [sensors], and [uncertainty].",
            page="Give both tests the same instruments, and switch on “Uncertainty budget”.",
        )
    ids = {name: {first[name].get("id"), second[its].get("id")} - {None} for name, its in instruments.items()}
    if overruled := [plain_name(name) for name, own in ids.items() if len(own) > 1]:
        yield Message.doubt(
            "compared-ids-overruled",
            "These sensors have different ids, but count as one because the rig is said to be the same: {sensors}.",
            "If they were exchanged, give every sensor its id, and leave out --same-rig.",
            page="If they were exchanged, give every sensor its id, and do not compare them as of one rig.",
            python="If they were exchanged, give every sensor its id, and leave out same_rig.",
            sensors=overruled,
        )

    def is_restated(name: str, its: str) -> bool:
        own, others = (
            [n for n in r if n.startswith(f"{s}.")] for r, s in zip(rows, (name, its), strict=True)
        )
        return bool(own and others) and (
            len(own) != len(others)
            or any(n not in ties or not _same_u(rows[0][n], rows[1][ties[n].other]) for n in own)
        )

    if restated := [plain_name(name) for name, its in instruments.items() if is_restated(name, its)]:
        yield Message.doubt(
            "compared-instrument-restated",
            "These sensors count as one instrument, but have other uncertainties in the two studies: {sensors}. Only "
            "what both state cancels.",
            "If the instrument was calibrated again between the tests, give it a new id.",
            sensors=restated,
        )


def _same_u(row: BudgetRow, other: BudgetRow) -> bool:
    u = row.u or 0.0
    if row.unit != other.unit:
        try:
            u = convert_difference(u, row.unit, other.unit)
        except InputError:  # a mass flow and a volume flow
            return True
    return math.isclose(u, other.u or 0.0, rel_tol=0.01)


def _about_the_data(a: Results, b: Results, on_one_rig: bool) -> Iterator[Message]:
    spans = [(one.rig.first, one.rig.last) for one in (a, b) if one.rig and one.rig.first and one.rig.last]
    overlap = len(spans) == 2 and spans[0][0] <= spans[1][1] and spans[1][0] <= spans[0][1]
    if (files := _data_files(a)) and files == _data_files(b) and (overlap or len(spans) < 2):
        yield Message.doubt(
            "compared-data-same",
            "The results rest on the same readings of the sample, so they share their scatter too. Any difference "
            "comes from the settings or from other files, and their agreement confirms nothing.",
            "To compare fits of one test, list them under [[compare]].",
            page="To compare fits of one test, switch on “Estimators side by side”.",
        )
    elif overlap and on_one_rig:
        yield Message.note(
            "compared-days-overlap",
            "The tests' dates overlap. Samples side by side share some of what differs between days, but it is counted "
            "for each, so the intervals may be wider than they need be.",
        )


def _data_files(results: Results) -> set[str]:
    named = results.provenance.study.get("data", {}).get("files", ())
    return {
        digest
        for file, digest in results.provenance.inputs.items()
        if any(isinstance(name, str) and (file == name or fnmatch(file, name)) for name in named)
    }
