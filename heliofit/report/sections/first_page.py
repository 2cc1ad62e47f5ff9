"""Page one: the result with expanded uncertainties. For a collector, that is its data sheet."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from heliofit.report import numbers
from heliofit.report.axes import colour
from heliofit.report.document import Block, Plot, Section, Table
from heliofit.report.language import _, joined
from heliofit.report.names import explained
from heliofit.report.sections.answer import starred
from heliofit.report.sections.check import check_line, decision_line
from heliofit.report.sections.conditions import plane_and_use, plane_of_yields, synthetic_yields
from heliofit.report.sections.expanded import coverage_note, expanded, is_withheld, withheld_note
from heliofit.report.sections.real_heater import has_ranges, range_text, two_ranges_note
from heliofit.report.sections.warnings import doubt_count
from heliofit.report.terms import term
from heliofit.results.records import Figures, Prediction, RatingRecord, Results

_SHEET_K = (0, 10, 30, 50, 70)
_TABLED = ("kb_", "kl_", "kt_")  # these parameters stand in the table of modifiers
_MOST_COLUMNS = 6


def result_section(results: Results) -> Section:
    follows_check = bool(results.check and not results.fit)
    blocks: list[Block] = [] if follows_check else [*doubt_count(results.messages)]
    if results.fit and (check := results.check):
        blocks.append(joined(_("Checked against measurements."), check_line(check), decision_line(check)))
    blocks.append(_parameter_table(results))
    if results.rating:
        blocks += _data_sheet(results, results.rating)
    elif results.predictions:
        blocks += _yearly_tables(results)
    return Section(
        _("From given parameters") if follows_check else _("Results"), detail=blocks, ends_page=True
    )


def _parameter_table(results: Results) -> Table:
    reference, rows = results.provenance.study.get("reference", {}), []
    for name, estimate in (results.parameters | results.derived).items():
        if results.rating and name.startswith((*_TABLED, "loss_", "power_")):
            continue
        size, known = expanded(results, name), reference.get("parameters", {}).get(name)
        rows.append(
            [
                name,
                explained(name, results.model.symbols),
                "" if estimate.status in ("fitted", "derived") or not results.fit else term(estimate.status),
                estimate.unit or "–",
                numbers.like(estimate.value, size.big_u if size else 0),
                size.text() if size else "–",
                f"{size.k:.2f}" if size else "–",
                "" if known is None else numbers.plain(known),
            ]
        )
    columns = [
        _("Symbol"),
        _("Meaning"),
        _("Status"),
        _("Unit"),
        _("Value"),
        "U",
        "k",
        reference.get("label", ""),
    ]
    caption = (
        _("Parameters, for an area of {area:g} m²", area=results.rating.area_m2)
        if results.rating
        else _("Parameters")
    )
    return Table(caption, columns, rows, coverage_note(results), 4).without_empty_columns()


def _yearly_tables(results: Results) -> list[Table]:
    def figure(p: Prediction) -> str:
        size = expanded(results, "f_sol", p.location, p.load_l_day)
        return size.around(p.f_sol, 100) if size else f"{100 * p.f_sol:.1f}"

    note = joined(
        _("* Synthetic weather.") if any(p.synthetic_weather for p in results.predictions) else "",
        plane_and_use(results),
    )
    has_u = any(budget.u for budget in results.budgets)
    caption = _("Yearly solar fraction f_sol ± U, in %") if has_u else _("Yearly solar fraction f_sol, in %")
    if not has_ranges(results):
        return [_by_place_and_load(results.predictions, figure, caption, note)]
    # Every second load, so that a full letterhead leaves room for both tables. The next section has them all.
    loads = sorted({p.load_l_day for p in results.predictions})
    if len(loads) > _MOST_COLUMNS:
        loads = loads[loads.index(results.headline_load_l_day or loads[0]) % 2 :: 2]
    fewer = [p for p in results.predictions if p.load_l_day in loads]
    note = joined(note, results.prediction_method)
    real = _("The real heater. Range of its yearly solar fraction, in %")
    return [
        _by_place_and_load(
            results.predictions, figure, joined(_("The test's figure"), caption, by=". "), note
        ),
        _by_place_and_load(fewer, partial(range_text, results), real, two_ranges_note(results)),
    ]


def _by_place_and_load(
    predictions: list[Prediction], cell: Callable[[Prediction], str], caption: str, note: str
) -> Table:
    cells: dict[str, dict[float, str]] = {}
    for p in predictions:
        cells.setdefault(starred(p.location, p.synthetic_weather), {})[p.load_l_day] = cell(p)
    loads = sorted({p.load_l_day for p in predictions})
    if len(cells) > _MOST_COLUMNS:
        loads = loads[:: -(-len(loads) // _MOST_COLUMNS)]
        rows = [[place, *(by_load[load] for load in loads)] for place, by_load in cells.items()]
        return Table(caption, [_("Location"), *(f"{load:g} l" for load in loads)], rows, note)
    rows = [[f"{load:g}", *(by_load[load] for by_load in cells.values())] for load in loads]
    return Table(caption, [_("Load [l/day]"), *cells], rows, note)


def _intervals(figures: Figures) -> Any:
    """Earlier releases stored none."""
    return np.array(figures.intervals or np.array(figures.values)[:, None] + np.outer(figures.u, [-2, 2]))


def _big_u(figures: Figures, i: int) -> float:
    return float(np.ptp(_intervals(figures)[i]) / 2)


def _cell(figures: Figures, i: int, factor: float = 1.0) -> str:
    value, big_u = factor * figures.values[i], factor * _big_u(figures, i)
    if is_withheld(figures, i):
        return "–"
    if value < 0:
        return "0"
    return f"{value:.0f}" + (f" ± {max(big_u, 1):.0f}" if big_u > 1e-9 else "")


def _data_sheet(results: Results, rating: RatingRecord) -> list[Block]:
    at = [i for i, dt in enumerate(rating.dt_k) if dt in _SHEET_K or i == len(rating.dt_k) - 1]
    skies = {sky: f"{term(sky)}: {gb:g} + {gd:g}" for sky, (gb, gd) in rating.skies_w_m2.items()}
    rows = [[label, "W/m²", *(_cell(rating.power[sky], i) for i in at)] for sky, label in skies.items()]
    if "clear" in rating.power_w:
        unit, per_w = ("kW", 1e-3) if rating.area_m2 > 50 else ("W", 1.0)
        rows.append(
            [_("One collector, clear sky"), unit, *(_cell(rating.power_w["clear"], i, per_w) for i in at)]
        )
    note = _("At normal incidence, under beam + diffuse irradiance in W/m².")
    if any(rating.power["clear"].u):
        note = joined(note, _("Here and below, ± is U."))
    note = joined(
        note, withheld_note([*rating.power.values(), *rating.yields_kwh_m2.values()]), rating.power_conditions
    )
    columns = ["Tm − Ta", "", *(f"{rating.dt_k[i]:g} K" for i in at)]
    blocks: list[Block] = [Table(_("Power"), columns, rows, note, 2)]
    if rating.modifiers:
        blocks.append(_modifier_table(rating))
    caption = _("Efficiency and beam modifier, with bands of ± U. Open marks are extrapolated.")
    blocks.append(Plot(caption, partial(_draw, rating), 2.15, "efficiency"))
    if rating.yields_kwh_m2 and rating.yield_at_c:
        synthetic = synthetic_yields(results, rating)
        rows = [
            [starred(place, place in synthetic), *(_cell(yields, i) for i in range(len(yields.values)))]
            for place, yields in rating.yields_kwh_m2.items()
        ]
        columns, note = (
            [_("Location"), *(f"{t:g} °C" for t in rating.yield_at_c)],
            joined(_("* Synthetic weather.") if synthetic else "", plane_of_yields(results, rating)),
        )
        blocks.append(Table(_("Yearly yield at a fixed mean temperature, in kWh/m²"), columns, rows, note))
    return [*blocks, *([joined(*rating.notes)] if rating.notes else [])]


def _modifier_table(rating: RatingRecord) -> Table:
    rows, inner = [], range(1, len(rating.angles_deg) - 1)
    for label, figures in rating.modifiers.items():
        rows.append(
            [
                label,
                *(
                    f"{figures.values[i]:.3f}" + (" †" if rating.extrapolated[label][i] else "")
                    for i in inner
                ),
            ]
        )
        if any(figures.u):
            sizes = (
                "–" if rating.extrapolated[label][i] else f"{max(_big_u(figures, i), 0.001):.3f}"
                for i in inner
            )
            rows.append(["U", *sizes])
    is_guessed = any(flags[i] for flags in rating.extrapolated.values() for i in inner)
    note = (
        _("† Extrapolated: the test has no data at this angle, so no U can be given.") if is_guessed else ""
    )
    return Table(_("Beam modifier"), ["aoi", *(f"{rating.angles_deg[i]:g}°" for i in inner)], rows, note)


def _band(axis: Any, x: Any, figures: Figures, factor: float, index: int, label: str) -> Any:
    shown = np.where(figures.withheld or False, np.nan, factor)
    y = shown * np.array(figures.values)
    axis.plot(x, y, color=colour(index), label=label)
    axis.fill_between(x, *(shown * _intervals(figures).T), color=colour(index), alpha=0.25, linewidth=0)
    return y


def _draw(rating: RatingRecord, figure: Any) -> None:
    axes = np.atleast_1d(figure.subplots(1, 1 + bool(rating.modifiers)))
    for i, (sky, parts) in enumerate(rating.skies_w_m2.items()):
        _band(axes[0], rating.dt_k, rating.power[sky], 1 / sum(parts), i, term(sky))
    axes[0].set(xlabel="Tm − Ta [K]", ylabel=_("Efficiency [–]"), ylim=(0, None))
    angles = np.array(rating.angles_deg)
    for i, (label, estimates) in enumerate(rating.modifiers.items()):
        y, guessed = _band(axes[1], angles, estimates, 1, i, label), np.array(rating.extrapolated[label])
        axes[1].plot(angles[~guessed], y[~guessed], "o", color=colour(i), markersize=4)
        axes[1].plot(angles[guessed], y[guessed], "o", color=colour(i), markersize=5, markerfacecolor="white")
    if rating.modifiers:
        axes[1].set(xlabel=_("Angle [°]"), ylabel=_("Modifier [–]"), ylim=(0, None))
    for axis in axes:
        axis.legend()
