"""The differences between stored results: their intervals, their budgets, and what the tests could have shown."""

from functools import partial
from typing import Any

from heliofit.report import numbers
from heliofit.report.axes import draw_intervals, grid, grid_height_in
from heliofit.report.document import Block, Folded, Plot, Section, Table
from heliofit.report.language import _
from heliofit.report.names import source
from heliofit.report.sections.gum_table import scale
from heliofit.results.records import Compared, Difference, DifferenceRow

_Pair = tuple[Compared, Difference]
_LEADING = ("eta0b", "eta0hem", "f_sol")  # the first of these that there is has its budget in the terminal
_LEAST_SHOWN = 0.02  # of the largest line


def label(quantity: Compared) -> str:
    return numbers.with_unit(numbers.quantity_label(quantity), "%" if scale(quantity) > 1 else quantity.unit)


def differences_section(quantities: list[Compared], shown: list[Compared]) -> Section | None:
    every, pairs = (_pairs(some) for some in (quantities, shown))
    if not (pairs := pairs or every):
        return None
    leading = next((q for name in _LEADING for q, _one in pairs if q.quantity == name), pairs[0][0])
    brief: list[Block] = [_table(pairs), *(_budget(q, one) for q, one in pairs if q is leading)]
    drawn = [q for q in shown if q.differences] or [leading]
    height_in = grid_height_in(len(drawn), 3, 0.9 + 0.25 * max(len(q.differences) for q in drawn))
    caption = _("Differences with their 95 % intervals. One that does not reach zero is a disagreement.")
    detail: list[Block] = [Plot(caption, partial(_draw, drawn), height_in, "differences")]
    if len(pairs) < len(every):
        detail.append(Folded(_("Every location and load"), [_table(every)]))
    if others := [_budget(q, one) for q, one in pairs if q is not leading]:
        detail.append(Folded(_("Budgets of the other differences"), others))
    return Section(_("Differences"), brief, detail)


def _pairs(quantities: list[Compared]) -> list[_Pair]:
    return [(quantity, one) for quantity in quantities for one in quantity.differences if one.u]


def _between(one: Difference) -> str:
    return f"{one.second} − {one.first}"


def _table(pairs: list[_Pair]) -> Table:
    between = list(dict.fromkeys(_between(one) for _quantity, one in pairs))
    rows = [
        [
            label(quantity),
            _between(one) if len(between) > 1 else "",
            _("agrees") if one.interval[0] <= 0 <= one.interval[1] else _("differs"),
            numbers.with_uncertainty(scale(quantity) * one.value, scale(quantity) * one.u),
            numbers.span(one.interval, one.u, scale(quantity)),
            numbers.uncertainty(scale(quantity) * one.least),
            numbers.span(one.real_interval, one.u, scale(quantity)) if one.real_interval else "",
        ]
        for quantity, one in pairs
    ]
    note = _(
        "The least shown is the true difference that these tests would find nine times in ten. Where the results "
        "agree, a smaller one may well be there."
    )
    if any(one.real_interval for _quantity, one in pairs):
        note += " " + _(
            "The method's own error is taken as the same in both, as it is for heaters of one build in one season. The "
            "interval for real heaters counts it for each."
        )
    columns = [_("Quantity"), _("Results"), _("Verdict"), _("Difference (u)"), _("95 % interval")]
    caption = _("Difference, {results}", results=between[0]) if len(between) == 1 else _("Differences")
    return Table(
        caption, [*columns, _("Least shown"), _("Real heaters")], rows, note, 3
    ).without_empty_columns()


def _budget(quantity: Compared, one: Difference) -> Table:
    factor = scale(quantity)
    largest = max((max(abs(row.first), abs(row.second)) for row in one.rows), default=0)

    def cells(row: DifferenceRow) -> list[str]:
        name = " → ".join(source(name) for name in (row.source, row.source_in_second) if name)
        sizes = (
            numbers.like(factor * size, factor * one.u) for size in (row.first, row.second, row.contribution)
        )
        shared = _("yes") if row.shared == 1 else _("partly") if row.shared else _("no")
        return [name, shared, *sizes, f"{100 * (row.contribution / one.u) ** 2:.0f}"]

    least = _LEAST_SHOWN * min(largest, one.u)
    rows = [cells(row) for row in one.rows if max(abs(row.first), abs(row.second)) >= least]
    if one.correlation_variance:
        rows.append([_("Correlations"), "", "", "", "", f"{100 * one.correlation_variance / one.u**2:.0f}"])
    return Table(
        _(
            "Budget of the difference in {quantity}, {results}",
            quantity=label(quantity),
            results=_between(one),
        ),
        [_("Source"), _("Shared"), one.first, one.second, _("Difference"), _("Share [%]")],
        rows,
        _(
            "Standard uncertainties. A shared source has its sign, and counts by its difference. Together they give "
            "u = {u}, with {dof} degrees of freedom.",
            u=numbers.uncertainty(factor * one.u),
            dof=numbers.dof(one.dof),
        ),
        2,
    )


def _draw(quantities: list[Compared], figure: Any) -> None:
    names = list(dict.fromkeys(_between(one) for quantity in quantities for one in quantity.differences))
    for axis, quantity in zip(grid(figure, len(quantities), 3, sharey=True), quantities, strict=True):
        ends = {
            _between(d): [scale(quantity) * x for x in (d.value, *d.interval)] for d in quantity.differences
        }
        axis.axvline(0, color="0.4", lw=0.8)
        draw_intervals(axis, names, [ends.get(name) for name in names], label(quantity))
