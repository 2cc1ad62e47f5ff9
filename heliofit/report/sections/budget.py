"""Uncertainty budgets as tables and a plot."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from heliofit.groups import connected_groups
from heliofit.report import numbers
from heliofit.report.axes import colour
from heliofit.report.document import Block, Folded, Items, Plot, Reader, Section, Table
from heliofit.report.language import _, joined
from heliofit.report.names import source
from heliofit.report.sections.days import day_blocks
from heliofit.report.sections.gum_table import gum_table, monte_carlo_table, scale, target_blocks
from heliofit.results.records import Budget, Results

_COLUMNS = 6  # as many as a printed page holds


def budget_section(results: Results, reader: Reader = "engineer") -> Section | None:
    if not results.budgets:
        return None
    first = [b for b in results.budgets if b.method == results.budgets[0].method and b.u > 0]
    fractions = [b for b in first if b.quantity == "f_sol" and b.load_l_day == results.headline_load_l_day]
    parameters = [b for b in first if b.quantity != "f_sol" and _is_estimated(results, b.quantity)]
    summaries = []
    if fractions:
        caption = _(
            "Contributions to u(f_sol) at {load:g} l a day, in points", load=results.headline_load_l_day
        )
        summaries.append(_summary_table(results, fractions, caption))
    for start in range(0, len(parameters), _COLUMNS):
        caption = _("Contributions to u of each parameter, in its unit")
        summaries.append(_summary_table(results, parameters[start : start + _COLUMNS], caption))
    shown = fractions + parameters
    detail: list[Block] = [*summaries[1:]]
    if shown:
        detail.append(share_plot(shown))
    detail += unseen_blocks(results, [row.source for row in results.budgets[0].rows])
    detail += [Items(results.left_out, _("The budgets leave out:"))]
    linear = [x for b in shown if (x := results.budget(b.quantity, b.location, b.load_l_day, "gum")) and x.u]
    detail += filter(None, [monte_carlo_table(results, shown)])
    if linear:
        detail.append(
            Folded(_("Each budget, line by line"), [gum_table(budget) for budget in linear], opened=True)
        )
    advice = target_blocks(results.target) if results.target and reader == "engineer" else []
    return Section(_("Uncertainty budget"), [*summaries[:1], *advice], detail, annex=True)


def unseen_blocks(results: Results, sources: Collection[str]) -> list[Block]:
    """Explains the lines that are neither the fit's scatter nor a sensor."""
    meanings = {
        "dropped": _(
            "The terms that were fixed at zero are not known to be zero, so they have a line of their own."
        ),
        "logging": _(
            "Slow logging is the bias from readings that are too far apart to follow quick changes."
        ),
        "delay": _("The outlet follows the sun later than the equation allows, which mainly raises a5."),
        "weighting": _("The weighting of the rows is the posterior's distance from least squares."),
    }
    days = day_blocks(results.between_days) if results.between_days else []
    return [*days, *(text for name, text in meanings.items() if name in sources)]


def share_plot(budgets: list[Budget]) -> Plot:
    caption = _("Each source's share of the variance.")
    return Plot(caption, partial(_draw_shares, budgets), 1.3 + 0.3 * len(budgets), "budget")


def _is_estimated(results: Results, name: str) -> bool:
    return (results.parameters | results.derived)[name].status not in ("given", "default", "fixed")


def _heading(budget: Budget) -> str:
    return budget.location or budget.quantity


def _summary_table(results: Results, budgets: list[Budget], caption: str) -> Table:
    def cell(budget: Budget, value: float) -> str:
        return numbers.like(scale(budget) * value, scale(budget) * budget.u)

    rows = [
        [source(row.source), *(cell(b, b.rows[i].contribution) for b in budgets)]
        for i, row in enumerate(budgets[0].rows)
        if any(b.rows[i].contribution > 1e-9 * b.u for b in budgets)
    ]
    for method, label in (
        ("mcmc", _("u, posterior")),
        ("gum", _("u, GUM")),
        ("monte-carlo", _("u, Monte Carlo")),
    ):
        by_method = [
            x for b in budgets if (x := results.budget(b.quantity, b.location, b.load_l_day, method))
        ]
        if by_method:
            rows.append([label, *(cell(b, other.u) for b, other in zip(budgets, by_method, strict=True))])
    note = (
        _("Correlated sources partly cancel or add: see each budget's lines.")
        if budgets[0].correlations
        else ""
    )
    return Table(caption, [_("Source"), *map(_heading, budgets)], rows, note)


def _group_shares(budgets: list[Budget]) -> tuple[list[str], Any]:
    """Shares in %, with correlated sources taken together."""
    sources = [row.source for row in budgets[0].rows]
    groups = connected_groups(sources, [term.sources for term in budgets[0].correlations])
    shares = [
        [
            sum(row.share for row in b.rows if row.source in group)
            + sum(term.variance / b.u**2 for term in b.correlations if term.sources[0] in group)
            for group in groups
        ]
        for b in budgets
    ]
    return [joined(*map(source, group), by=" + ") for group in groups], 100 * np.array(shares)


def _draw_shares(budgets: list[Budget], figure: Any) -> None:
    axis = figure.subplots()
    one_load = len({b.load_l_day for b in budgets if b.location}) == 1
    labels = [
        f"f_sol, {b.location}" if b.location and one_load else numbers.quantity_label(b) for b in budgets
    ]
    names, shares = _group_shares(budgets)
    left = np.zeros(len(budgets))
    for n, i in enumerate(np.flatnonzero(shares.max(axis=0) > 0.5)):
        style = {"color": colour(n), "hatch": "//" if n >= 8 else None, "edgecolor": "white"}
        axis.barh(labels, shares[:, i], left=left, label=names[i], **style)
        left += shares[:, i]
    axis.invert_yaxis()
    axis.grid(axis="y", visible=False)
    axis.set(xlabel=_("Share of the variance [%]"))
    figure.legend(loc="outside right upper")
