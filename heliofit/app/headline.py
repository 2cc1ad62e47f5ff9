"""The few figures that the result view leads with, rounded as the report rounds them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heliofit.analyses.likeness import area_of
from heliofit.app.editing import table_at
from heliofit.models.water_heater import CollectorSystem
from heliofit.report import numbers
from heliofit.report.language import _, joined
from heliofit.report.names import explained
from heliofit.report.sections.answer import headline
from heliofit.report.sections.check import check_line, decision_line
from heliofit.report.sections.expanded import coverage_note, expanded
from heliofit.report.sections.real_heater import range_text, real_range, two_ranges_note
from heliofit.results.records import Prediction, Results

_MOST = 4


class Figure(NamedTuple):
    label: str
    value: str
    unit: str
    spread: str
    ranges: list[tuple[str, str]]
    note: str
    case: str = ""


def leading_figures(results: Results) -> list[Figure]:
    """The main one first: what was measured, or with given parameters what was asked of them."""
    checked = list(_check(results))
    years = [_year(results, one) for one in headline(results)]
    names = [name for name, one in results.parameters.items() if one.status not in ("dropped", "default")]
    if results.rating:  # a collector is known by its peak efficiency and its losses
        names = [names[0], *(name for name in ("a1", "a2") if name in names)]
    parameters = [_parameter(results, name) for name in names]
    if not results.fit:
        return [*checked, *(years or parameters)][:_MOST]
    return [*(parameters if results.rating or not years else ()), *years[:_MOST], *checked][
        : _MOST + len(checked)
    ]


def _range(results: Results) -> str:
    return _(
        "{coverage} range", coverage=numbers.percent(results.budgets[0].coverage if results.budgets else 0.95)
    )


def _spread(text: str) -> str:
    return text if "/" in text else f"± {text}"


def _check(results: Results) -> Iterator[Figure]:
    if check := results.check:
        big_u = check.k * check.u
        ranges = [(_("{coverage} range", coverage="95 %"), numbers.span(check.interval, big_u))]
        value, note = numbers.like(check.ratio, big_u), joined(check_line(check), decision_line(check))
        yield Figure(
            _("Measured over predicted energy"), value, "", _spread(numbers.uncertainty(big_u)), ranges, note
        )


def _system(results: Results) -> str:
    """The water heater that a collector's solar fraction is for."""
    if not (area_m2 := area_of(results)):
        return ""
    stated = table_at(results.provenance.study, ["predict", "system"])
    system = CollectorSystem(area_m2=stated.get("area_m2"), volume_l=stated.get("volume_l"))
    sizes = system.columns({"": np.ones(1)}, area_m2)
    return _(
        "{area:g} m² of collector, a store of {volume:.0f} l",
        area=float(sizes["area_m2"][0]),
        volume=float(sizes["volume_l"][0]),
    )


def _year(results: Results, p: Prediction) -> Figure:
    label = _("Solar fraction in {place}", place=p.location)
    weather = _("synthetic weather") if p.synthetic_weather else ""
    case = joined(_system(results), _("{load:g} l a day", load=p.load_l_day), weather, by=", ")
    if not (size := expanded(results, "f_sol", p.location, p.load_l_day)):
        return Figure(
            label,
            f"{100 * p.f_sol:.1f}",
            "%",
            "",
            [],
            _("It has no range without an uncertainty budget."),
            case,
        )
    ranges = [
        (_range(results), f"{numbers.span((p.f_sol - size.below, p.f_sol + size.above), size.big_u, 100)} %")
    ]
    if real_range(results, p):
        ranges.append((_("For the real heater"), f"{range_text(results, p)} %"))
    value = numbers.like(100 * p.f_sol, 100 * size.big_u)
    return Figure(
        label,
        value,
        "%",
        _spread(size.text(100)),
        ranges,
        two_ranges_note(results) or coverage_note(results),
        case,
    )


def _parameter(results: Results, name: str) -> Figure:
    estimate, size = results.parameters[name], expanded(results, name)
    meaning = explained(name, results.model.symbols)
    label = joined(meaning[:1].upper() + meaning[1:], name, by=", ")
    if not size:
        return Figure(label, numbers.plain(estimate.value), estimate.unit, "", [], "")
    span = numbers.span((estimate.value - size.below, estimate.value + size.above), size.big_u)
    value = numbers.like(estimate.value, size.big_u)
    return Figure(
        label, value, estimate.unit, _spread(size.text()), [(_range(results), span)], coverage_note(results)
    )
