"""Variants of a fit side by side, and the choice of test days."""

from functools import partial
from typing import Any

from heliofit.report import numbers
from heliofit.report.axes import colour, draw_intervals, grid, grid_height_in
from heliofit.report.document import Folded, Plot, Reader, Section, Table
from heliofit.report.language import _, joined
from heliofit.results.records import Estimate, PlanRecord, Results, VariantRecord


def comparison_section(results: Results, reader: Reader = "engineer") -> Section | None:
    variants = results.comparison
    if not variants or results.fit is None:
        return None
    units = {name: e.unit for variant in variants for name, e in variant.estimates.items()}
    units = {
        name: unit for name, unit in units.items() if name in {*results.parameters, *results.derived, "f_sol"}
    }
    shown = [name for name in units if name not in results.derived]
    rows = [[v.name, *(_cell(name, v.estimates.get(name)) for name in shown)] for v in variants]
    note = _("Standard uncertainties from the fit alone are in brackets.")
    if "f_sol" in units:
        note = joined(
            note,
            _(
                "f_sol is in %, for {location} at {load:g} l a day.",
                location=results.predictions[0].location,
                load=results.headline_load_l_day,
            ),
        )
    values = Table(_("Estimates by variant"), [_("Variant"), *shown], rows, note)
    rows = [[v.name, *(_interval(name, v.estimates.get(name)) for name in shown)] for v in variants]
    others = [
        [
            v.name,
            ", ".join(f"{name} {_cell(name, e)}" for name, e in v.estimates.items() if name not in units),
        ]
        for v in variants
        if v.estimates.keys() - units.keys()
    ]
    further = (
        [Table(_("Further parameters"), [_("Variant"), _("Value (u)")], others, labels=2)] if others else []
    )
    intervals = Folded(
        _("The intervals as a table"), [Table(_("95 % intervals"), [_("Variant"), *shown], rows)]
    )
    height_in = grid_height_in(len(units), 3, 0.8 + 0.22 * len(variants))
    plot = Plot(
        _("Estimates with their 95 % intervals, from the fit alone."),
        partial(_draw_variants, variants, units),
        height_in,
        "variants",
    )
    return Section(
        _("Comparison"),
        [values, _score_table(variants, results.fit.observed.unit, reader)],
        [plot, intervals, *further],
    )


def _cell(name: str, estimate: Estimate | None) -> str:
    if estimate is None:
        return "–"
    factor = 100 if name == "f_sol" else 1
    return numbers.with_uncertainty(factor * estimate.value, factor * estimate.u)


def _interval(name: str, estimate: Estimate | None) -> str:
    if estimate is None or not estimate.u:
        return "–"
    return (
        numbers.span(estimate.interval, estimate.u, 100 if name == "f_sol" else 1)
        if estimate.interval
        else _("open")
    )


def _score_table(variants: list[VariantRecord], unit: str, reader: Reader) -> Table:
    rows = []
    for v in sorted(variants, key=lambda v: (v.rows, v.left_out_rms or float("inf"))):
        peers = [other for other in variants if other.rows_hash == v.rows_hash]
        criteria = [
            f"{v[key] - min(p[key] for p in peers):.1f}" if len(peers) > 1 else "–" for key in ("aic", "bic")
        ]
        errors = [
            "–" if error is None else numbers.plain(error, 3)
            for error in (v.left_out_rms, v.left_out_daily_rms)
        ]
        rows.append(
            [
                v.name,
                "" if v.converged else _("not converged"),
                str(v.rows),
                *errors,
                *criteria,
                f"{v.seconds:.2f}" if reader == "engineer" else "",
            ]
        )
    columns = [
        _("Variant"),
        _("Status"),
        _("Rows"),
        numbers.with_unit(_("Rows left out"), unit),
        numbers.with_unit(_("Daily means left out"), unit),
    ]
    note = _(
        "Errors are root mean squares on days that the fit did not see. Only daily means compare across averaging "
        "periods. ΔAIC and ΔBIC count from the best variant with the same rows."
    )
    return Table(
        _("How well each variant predicts"), [*columns, "ΔAIC", "ΔBIC", _("Time [s]")], rows, note, 2
    ).without_empty_columns()


def _draw_variants(variants: list[VariantRecord], units: dict[str, str], figure: Any) -> None:
    for axis, (name, unit) in zip(grid(figure, len(units), 3, sharey=True), units.items(), strict=True):
        estimates = [v.estimates.get(name) for v in variants]
        entries = [e and (e.value, *(e.interval or (e.value, e.value))) for e in estimates]
        draw_intervals(axis, [v.name for v in variants], entries, numbers.with_unit(name, unit))


def plan_section(results: Results) -> Section | None:
    plan = results.plan
    if plan is None or results.fit is None:
        return None
    names = results.fit.names
    rows = [
        [
            choice.name,
            "" if choice is plan.choices[-1] else ", ".join(choice.chosen),
            numbers.plain(100 * choice.u_f_sol, 3),
            *(
                numbers.like(choice.parameters[n], results.parameters[n].u) if choice.parameters else "–"
                for n in names
            ),
        ]
        for choice in plan.choices
    ]
    note = _(
        "u is the root mean square over locations and loads, from the fit alone, with the whole test's scatter."
    )
    table = Table(
        _("Choice of test data"),
        [_("Choice"), plan.unit.capitalize(), _("u(f_sol) [points]"), *names],
        rows,
        note,
        2,
    )
    return Section(
        _("Test planning"),
        [table],
        [Plot(_("The uncertainty falls as the test grows."), partial(_draw_plan, plan), 3.0)],
    )


def _draw_plan(plan: PlanRecord, figure: Any) -> None:
    axis = figure.subplots()
    axis.plot(
        [size for size, u in plan.curve],
        [100 * u for size, u in plan.curve],
        ".-",
        color="0.4",
        label=_("A good choice"),
    )
    for i, choice in enumerate(plan.choices):
        axis.plot(len(choice.chosen), 100 * choice.u_f_sol, "o", color=colour(i), label=choice.name)
    axis.set(
        xlabel=_("{unit} [number]", unit=plan.unit.capitalize()),
        ylabel=_("u(f_sol) [points]"),
        ylim=(0, None),
    )
    axis.xaxis.get_major_locator().set_params(integer=True)
    axis.legend()
