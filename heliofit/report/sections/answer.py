"""The solar fraction, and the parameters with their standard uncertainties."""

from functools import partial
from typing import Any

import numpy as np

from heliofit.messages import phrase
from heliofit.report import numbers
from heliofit.report.axes import colour
from heliofit.report.document import Block, Folded, Plot, Reader, Section, Table
from heliofit.report.language import _, joined, own, worded
from heliofit.report.sections.conditions import plane_and_use
from heliofit.report.sections.expanded import expanded, stated_budget
from heliofit.report.sections.real_heater import has_ranges, range_text, real_range, two_ranges_note
from heliofit.report.terms import term
from heliofit.results.records import Prediction, Results

MONTHS = (
    phrase("Jan"),
    phrase("Feb"),
    phrase("Mar"),
    phrase("Apr"),
    phrase("May"),
    phrase("Jun"),
    phrase("Jul"),
    phrase("Aug"),
    phrase("Sep"),
    phrase("Oct"),
    phrase("Nov"),
    phrase("Dec"),
)
_BESIDE = {
    "hourly": phrase("Hour by hour [%]"),
    "mixed store": phrase("With a mixed store [%]"),
    "f-chart": phrase("By f-chart [%]"),
    "day-by-day": phrase("By the standard, day by day [%]"),
}


def headline(results: Results) -> list[Prediction]:
    return [p for p in results.predictions if p.load_l_day == results.headline_load_l_day]


def starred(place: str, is_synthetic: bool) -> str:
    return f"{place}*" if is_synthetic else place


def solar_fraction_section(results: Results, reader: Reader = "engineer") -> Section | None:
    if not results.predictions:
        return None
    shown, in_full = headline(results), reader == "customer"
    brief = _fraction_table(
        results, shown, _("Yearly solar fraction at {load:g} l a day", load=shown[0].load_l_day)
    )
    detail: list[Block] = [*filter(None, (plane_and_use(results), results.prediction_method))]
    if shown[0].f_sol_beside:
        detail.append(
            _(
                "The figures beside the answer show how much the method and the store matter. The budget holds neither."
            )
        )
    caption = _("Solar fraction against daily load.")
    if results.budgets:
        caption = _(
            "Solar fraction against daily load, with its {coverage} band.",
            coverage=numbers.percent(results.budgets[0].coverage),
        )
    if has_ranges(results):
        caption = joined(caption, _("The dotted lines bound the range for the real heater."))
    if len(shown) < len(results.predictions):
        detail.append(Plot(caption, partial(_draw_fractions, results), name="solar_fraction"))
        detail.append(
            Folded(_("Every location and load"), [_fraction_table(results, results.predictions, "")], in_full)
        )
    rows = [
        [worded(month), *(f"{100 * p.monthly['ql_mj'][i] / p.monthly['qd_mj'][i]:.1f}" for p in shown)]
        for i, month in enumerate(MONTHS)
    ]
    caption = _("QL/Qd in %, at {load:g} l a day", load=shown[0].load_l_day)
    detail.append(
        Folded(
            _("Month by month"), [Table(caption, [_("Month"), *(p.location for p in shown)], rows)], in_full
        )
    )
    if any(p.qpar_mj and len(p.qpar_by_rule_mj) > 1 for p in shown):
        rows = [[p.location, *(f"{mj:.0f}" for mj in p.qpar_by_rule_mj.values())] for p in shown]
        detail.append(
            Table(
                _("Qpar by both rules, in MJ"),
                [_("Location"), _("Pump for 2000 h"), _("Simulated hours")],
                rows,
            )
        )
    return Section(_("Solar fraction"), [brief], detail)


def _fraction_table(results: Results, predictions: list[Prediction], caption: str) -> Table:
    reference = results.provenance.study.get("reference", {})
    coverage = numbers.percent(results.budgets[0].coverage) if results.budgets else ""
    columns = [
        _("Location"),
        _("Load [l/day]"),
        "f_sol [%]",
        _("U [points]"),
        _("{coverage} interval [%]", coverage=coverage),
        _("Real heater [%]"),
    ]
    beside = [label for label in _BESIDE if label in predictions[0].f_sol_beside]
    columns += [worded(_BESIDE[label]) for label in beside]
    columns += [
        f"{reference.get('label')} [%]",
        "Qd [MJ]",
        "QL [MJ]",
        "Qaux [MJ]",
        "Qpar [MJ]",
        _("Pump [h]"),
    ]
    rows = []
    for p in predictions:
        known = (
            reference.get("f_sol", {}).get(p.location)
            if reference.get("load_l_day") == p.load_l_day
            else None
        )
        size = expanded(results, "f_sol", p.location, p.load_l_day)
        spread = 100 * size.big_u if size and size.big_u > 1e-4 else 1.0
        rows.append(
            [
                starred(p.location, p.synthetic_weather),
                "" if caption else f"{p.load_l_day:g}",
                numbers.like(100 * p.f_sol, spread),
                size.text(100) if size else "",
                numbers.span((p.f_sol - size.below, p.f_sol + size.above), spread / 100, 100) if size else "",
                range_text(results, p),
                *(f"{100 * p.f_sol_beside[label]:.1f}" for label in beside),
                "" if known is None else f"{100 * known:.1f}",
                f"{p.qd_mj:.0f}",
                f"{p.ql_mj:.0f}",
                f"{p.qaux_mj:.0f}" if p.qaux_mj else "",
                f"{p.qpar_mj:.0f}" if p.qpar_mj else "",
                f"{p.pump_h:.0f}" if p.pump_h and p.qpar_mj else "",
            ]
        )
    note = _("* Synthetic weather.") if any(p.synthetic_weather for p in predictions) else ""
    note = joined(note, two_ranges_note(results) if caption else "")
    return Table(caption, columns, rows, note).without_empty_columns()


def _draw_fractions(results: Results, figure: Any) -> None:
    axis = figure.subplots()
    for i, location in enumerate(dict.fromkeys(p.location for p in results.predictions)):
        points = sorted(
            (p for p in results.predictions if p.location == location), key=lambda p: p.load_l_day
        )
        loads = [p.load_l_day for p in points]
        label = (
            _("{location} (synthetic weather)", location=location)
            if points[0].synthetic_weather
            else location
        )
        axis.plot(loads, [100 * p.f_sol for p in points], "o-", markersize=3.5, color=colour(i), label=label)
        budgets = [b for load in loads if (b := stated_budget(results, "f_sol", location, load))]
        if budgets:
            low, high = ([100 * budget.interval[end] for budget in budgets] for end in (0, 1))
            axis.fill_between(loads, low, high, color=colour(i), alpha=0.25, linewidth=0)
        if has_ranges(results):
            ends = 100 * np.array([real_range(results, p) or (np.nan, np.nan) for p in points])
            axis.plot(loads, ends, ":", color=colour(i), linewidth=1)
    axis.set(xlabel=_("Load [l/day]"), ylabel="f_sol [%]", ylim=(0, 100))
    if len(axis.get_legend_handles_labels()[0]) > 6:
        figure.legend(loc="outside right upper")
    else:
        axis.legend()


def parameter_section(results: Results, reader: Reader = "engineer") -> Section:
    reference = results.provenance.study.get("reference", {})
    rows, whole = [], results.rating.quantities if results.rating else {}
    for name, estimate in (results.parameters | results.derived).items():
        budget = results.budget(name) or whole.get(name)
        known = reference.get("parameters", {}).get(name)
        rows.append(
            [
                name,
                own(name) if reader == "engineer" else "",
                estimate.unit or "–",
                term(estimate.status),
                numbers.like(estimate.value, estimate.u),
                numbers.uncertainty(estimate.u) if estimate.u else "–",
                numbers.uncertainty(budget.u) if budget and budget.u and results.fit else "",
                "" if known is None else numbers.plain(known),
            ]
        )
    columns = [
        _("Symbol"),
        _("In the study"),
        _("Unit"),
        _("Status"),
        _("Value"),
        _("u, fit alone") if results.fit else "u",
        _("u, whole budget"),
    ]
    table = Table(
        _("Parameters"), [*columns, reference.get("label", "")], rows, _("u is a standard uncertainty."), 4
    )
    return Section(_("Parameters"), [table.without_empty_columns()], annex=True)
