"""A collector's rating in full: power, stagnation, monthly yields and conversions."""

import numpy as np

from heliofit.report import numbers
from heliofit.report.document import Block, Folded, Section, Table
from heliofit.report.language import _, joined, worded
from heliofit.report.names import source
from heliofit.report.sections.answer import MONTHS, starred
from heliofit.report.sections.budget import unseen_blocks
from heliofit.report.sections.conditions import plane_of_yields, synthetic_yields
from heliofit.report.sections.expanded import is_withheld, withheld_note
from heliofit.report.terms import term
from heliofit.results.records import Figures, ParameterSet, RatingRecord, Results


def rating_section(results: Results) -> Section | None:
    rating = results.rating
    if rating is None:
        return None
    columns = [f"{term(sky)}: {gb:g} + {gd:g}" for sky, (gb, gd) in rating.skies_w_m2.items()]
    rows = [
        [f"{dt:g}", *(_power(rating.power[sky], i) for sky in rating.skies_w_m2)]
        for i, dt in enumerate(rating.dt_k)
    ]
    note = _(
        "At normal incidence, for beam + diffuse in W/m², on {area:g} m². Standard uncertainties are in "
        "brackets. A negative power is shown as 0.",
        area=rating.area_m2,
    )
    brief: list[Block] = [
        Table(
            _("Power in W/m²"),
            ["Tm − Ta [K]", *columns],
            rows,
            joined(note, withheld_note(rating.power.values()), rating.power_conditions),
        )
    ]
    if rating.power_w:
        rows = [
            [f"{dt:g}", *(_power(watts, i) for watts in rating.power_w.values())]
            for i, dt in enumerate(rating.dt_k)
        ]
        brief.append(Table(_("Power of one collector in W"), ["Tm − Ta [K]", *columns], rows))
    if _stagnation_is_withheld(results, rating):
        brief.append(
            _("No stagnation temperature is given: without a2, the curve would put it far too high.")
        )
    elif rating.stagnation_c and is_withheld(rating.stagnation_c, 0):
        brief.append(_("No stagnation temperature is given: the test does not determine it."))
    elif rating.stagnation_c:
        brief.append(
            _(
                "Stagnation temperature at 1000 W/m² and 30 °C: about {t:.0f} °C. "
                "It is extrapolated from the curve.",
                t=rating.stagnation_c.values[0],
            )
        )
    if "predict" not in results.provenance.study or rating.yield_method == "keymark":
        brief += _yearly_blocks(results, rating)
    detail = _monthly_blocks(results, rating)
    detail += _budget_blocks(results, rating)
    detail += _parameter_set(_("In the terms of the other test method"), rating.converted)
    if rating.rescaled:
        detail += _parameter_set(_("Referred to {area:g} m²", area=rating.other_area_m2), rating.rescaled)
    return Section(_("Collector rating"), brief, detail, annex=True)


def _yearly_blocks(results: Results, rating: RatingRecord) -> list[Block]:
    """For the terminal too, where the yields are what the study asks for."""
    if not rating.yields_kwh_m2 or not rating.yield_at_c:
        return []
    synthetic = synthetic_yields(results, rating)
    rows = [
        [starred(place, place in synthetic), *(_power(yields, i) for i in range(len(yields.values)))]
        for place, yields in rating.yields_kwh_m2.items()
    ]
    note = joined(
        _("* Synthetic weather.") if synthetic else "",
        plane_of_yields(results, rating),
        withheld_note(rating.yields_kwh_m2.values()),
    )
    columns = [_("Location"), *(f"{t:g} °C" for t in rating.yield_at_c)]
    return [Table(_("Yearly yield at a fixed mean temperature, in kWh/m²"), columns, rows, note)]


def _monthly_blocks(results: Results, rating: RatingRecord) -> list[Block]:
    tables, synthetic = [], synthetic_yields(results, rating)
    for place, months in rating.monthly_yields_kwh_m2.items() if rating.yield_at_c else ():
        cells = np.array(
            [
                [*row.values, year]
                for row, year in zip(months, rating.yields_kwh_m2[place].values, strict=True)
            ]
        )
        cells[np.flatnonzero(rating.yields_kwh_m2[place].withheld)] = np.nan
        rows = [
            [month, *(_energy(kwh, 1) for kwh in row), *(_energy(kwh * rating.area_m2, 0) for kwh in row)]
            for month, row in zip([*map(worded, MONTHS), _("Year")], cells.T, strict=True)
        ]
        columns = [f"{t:g} °C [{unit}]" for unit in ("kWh/m²", "kWh") for t in rating.yield_at_c]
        note = _("The weather is synthetic.") if place in synthetic else ""
        tables.append(Table(place, [_("Month"), *columns], rows, note))
    return (
        [
            Folded(
                _("Yields month by month, for each m² and for one collector"),
                tables,
                rating.yield_method == "keymark",
            )
        ]
        if tables
        else []
    )


def _energy(kwh: float, decimals: int) -> str:
    return "–" if np.isnan(kwh) else f"{kwh:.{decimals}f}"


def _stagnation_is_withheld(results: Results, rating: RatingRecord) -> bool:
    """Where it would come from a straight line, followed beyond the power table."""
    curved = any(results.parameters[name].value > 0 for name in ("a2", "a8") if name in results.parameters)
    is_beyond = rating.power["clear"].values[-1] > 0
    is_a_line = "a2" in results.parameters or "fr_ul" in results.parameters
    return bool(rating.stagnation_c) and is_a_line and not curved and is_beyond


def _budget_blocks(results: Results, rating: RatingRecord) -> list[Block]:
    """The sources of a few figures that stand for the rest."""
    at = int(np.argmin(np.abs(np.array(rating.dt_k) - 50)))
    figures = {_("Clear sky, {dt:g} K [W/m²]", dt=rating.dt_k[at]): (rating.power["clear"], at)}
    if rating.stagnation_c and not _stagnation_is_withheld(results, rating):
        figures[_("Stagnation [K]")] = (rating.stagnation_c, 0)
    if rating.yields_kwh_m2 and rating.yield_at_c:
        place, middle = next(iter(rating.yields_kwh_m2)), len(rating.yield_at_c) // 2
        figures[f"{place}, {rating.yield_at_c[middle]:g} °C [kWh/m²]"] = (rating.yields_kwh_m2[place], middle)
    figures = {label: entry for label, entry in figures.items() if not is_withheld(*entry)}
    sources = [
        s
        for s in rating.power["clear"].contributions
        if any(f.contributions[s][i] > 1e-6 * f.u[i] for f, i in figures.values())
    ]
    if not sources:
        return []
    rows = [
        [source(s), *(numbers.like(f.contributions[s][i], f.u[i]) for f, i in figures.values())]
        for s in sources
    ]
    rows.append([_("Combined"), *(numbers.uncertainty(f.u[i]) for f, i in figures.values())])
    table = Table(_("Contributions to u of these figures"), [_("Source"), *figures], rows)
    return [table, *([] if results.budgets else unseen_blocks(results, sources))]


def _power(figures: Figures, i: int) -> str:
    value, u = figures.values[i], figures.u[i]
    if is_withheld(figures, i):
        return "–"
    return "0" if value < 0 else f"{value:.0f} ({numbers.plain(u, 2)})" if u else f"{value:.0f}"


def _parameter_set(caption: str, estimates: ParameterSet) -> list[Block]:
    rows = [
        [name, numbers.with_uncertainty(value, u)]
        for name, value, u in zip(estimates.names, estimates.values, estimates.u, strict=True)
    ]
    blocks: list[Block] = [Table(caption, [_("Name"), _("Value (u)")], rows)]
    if any(estimates.u):
        u = np.where(estimates.u, estimates.u, np.inf)
        rows = [
            [name, *(f"{r:z.2f}" for r in row)]
            for name, row in zip(estimates.names, estimates.covariance / np.outer(u, u), strict=True)
        ]
        blocks.append(Folded(_("Their correlations"), [Table("", ["", *estimates.names], rows)]))
    return blocks
