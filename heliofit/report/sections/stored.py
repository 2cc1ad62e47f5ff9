"""The report of a comparison between stored results."""

from functools import partial
from typing import Any

from heliofit.report import numbers
from heliofit.report.axes import draw_intervals, grid, grid_height_in
from heliofit.report.document import Block, Folded, Plot, Section, Table
from heliofit.report.language import _, own
from heliofit.report.sections.conversion import factor_sentences
from heliofit.report.sections.differences import differences_section, label
from heliofit.report.sections.gum_table import scale
from heliofit.results.records import Compared, Comparison


def stored_sections(comparison: Comparison) -> list[Section]:
    loads = sorted({q.load_l_day for q in comparison.quantities if q.load_l_day is not None})
    shown = [q for q in comparison.quantities if not loads or q.load_l_day in (None, loads[len(loads) // 2])]
    brief: list[Block] = [_table(shown, len(comparison.names))]
    brief += factor_sentences(comparison)
    height_in = grid_height_in(len(shown), 3, 0.9 + 0.25 * max(len(q.scores) for q in shown))
    plot = Plot(
        _("Values with twice their standard uncertainty."), partial(_draw, shown), height_in, "agreement"
    )
    # With shared errors, bars that overlap would say nothing of the verdict.
    detail: list[Block] = [] if _share_errors(shown) else [plot]
    if rows := [[own(key), *map(own, values)] for key, values in comparison.differences.items()]:
        columns = [_("Setting"), *map(own, comparison.names)]
        detail.insert(0, Table(_("What differs between the studies"), columns, rows, labels=len(columns)))
    if len(shown) < len(comparison.quantities):
        detail.append(
            Folded(_("Every location and load"), [_table(comparison.quantities, len(comparison.names))])
        )
    return [
        Section(_("Agreement"), brief, detail),
        *filter(None, [differences_section(comparison.quantities, shown)]),
    ]


def _share_errors(quantities: list[Compared]) -> bool:
    return any(row.shared for quantity in quantities for one in quantity.differences for row in one.rows)


def _table(quantities: list[Compared], results: int) -> Table:
    notes = [_("z uses standard and En expanded uncertainties; |En| over 1 is a disagreement.")]
    if results > 2:
        notes.append(_("Each result stands against the first."))
    if _share_errors(quantities):
        notes.append(_("Errors that the results share cancel in z and En, but not in each value's own u."))
    else:
        notes.append(_("The results are taken as independent."))
    rows = [
        [
            "" if i else label(quantity),
            name,
            score.unscored if score.en is None else _("agrees") if abs(score.en) <= 1 else _("differs"),
            numbers.with_uncertainty(scale(quantity) * score.value, scale(quantity) * score.u),
            *("–" if value is None else f"{value:+z.2f}" for value in (score.z, score.en)),
        ]
        for quantity in quantities
        for i, (name, score) in enumerate(quantity.scores.items())
    ]
    return Table(
        _("Agreement"),
        [_("Quantity"), _("Result"), _("Verdict"), _("Value (u)"), "z", "En"],
        rows,
        " ".join(notes),
        3,
    )


def _draw(quantities: list[Compared], figure: Any) -> None:
    names = list(dict.fromkeys(name for quantity in quantities for name in quantity.scores))
    for axis, quantity in zip(grid(figure, len(quantities), 3, sharey=True), quantities, strict=True):
        scores = [quantity.scores.get(name) for name in names]
        draw_intervals(
            axis,
            names,
            [s and [scale(quantity) * (s.value + k * s.u) for k in (0, -2, 2)] for s in scores],
            label(quantity),
        )
