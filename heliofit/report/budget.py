"""Uncertainty budgets as tables and a plot."""

from functools import partial
from typing import Any

import numpy as np

from heliofit.report import numbers
from heliofit.report.axes import colour
from heliofit.report.document import Block, Folded, Items, Plot, Section, Table
from heliofit.study.results import Budget, Results


def budget_section(results: Results) -> Section | None:
    if not results.budgets:
        return None
    first = [b for b in results.budgets if b.method == results.budgets[0].method and b.u > 0]
    fractions = [b for b in first if b.quantity == "f_sol" and b.load_l_day == results.headline_load_l_day]
    parameters = [b for b in first if b.quantity != "f_sol" and _is_found(results, b.quantity)]
    summaries = []
    if fractions:
        caption = f"Contributions to u(f_sol) at {results.headline_load_l_day:g} l a day, in points"
        summaries.append(_summary_table(results, fractions, caption))
    if parameters:
        summaries.append(
            _summary_table(results, parameters, "Contributions to u of each parameter, in its unit")
        )
    shown = fractions + parameters
    detail: list[Block] = [*summaries[1:]]
    if shown:
        caption = "Each source's share of the variance."
        detail.append(Plot(caption, partial(_draw_shares, shown), 1.3 + 0.3 * len(shown)))
    detail += ["The budgets leave out:", Items(results.left_out)]
    if shown and shown[0].method == "gum":
        detail.append(Folded("Each budget, line by line", [_gum_table(budget) for budget in shown]))
    return Section("Uncertainty budget", summaries[:1], detail)


def _is_found(results: Results, name: str) -> bool:
    return (results.parameters | results.derived)[name].status not in ("given", "default", "fixed")


def scale(budget: Budget) -> float:
    """Solar fractions are shown in percent."""
    return 100.0 if budget.quantity == "f_sol" else 1.0


def _heading(budget: Budget) -> str:
    return budget.location or budget.quantity


def _summary_table(results: Results, budgets: list[Budget], caption: str) -> Table:
    def cell(budget: Budget, value: float) -> str:
        return numbers.like(scale(budget) * value, scale(budget) * budget.u)

    rows = [
        [row.source, *(cell(b, b.rows[i].contribution) for b in budgets)]
        for i, row in enumerate(budgets[0].rows)
        if any(b.rows[i].contribution > 1e-9 * b.u for b in budgets)
    ]
    for method, label in (("mcmc", "u, posterior"), ("gum", "u, GUM"), ("monte-carlo", "u, Monte Carlo")):
        found = [x for b in budgets if (x := results.budget(b.quantity, b.location, b.load_l_day, method))]
        if found:
            rows.append([label, *(cell(b, other.u) for b, other in zip(budgets, found, strict=True))])
    return Table(caption, ["Source", *map(_heading, budgets)], rows)


def _gum_table(budget: Budget) -> Table:
    factor, unit = scale(budget), "points" if budget.quantity == "f_sol" else budget.unit
    rows = [
        [
            row.source,
            row.type,
            row.distribution,
            "–" if row.u is None else f"{numbers.plain(row.u, 3)} {row.unit}",
            "–" if row.sensitivity is None else numbers.plain(factor * row.sensitivity, 3),
            numbers.like(factor * row.contribution, factor * budget.u / 10),
            f"{100 * row.share:.1f}",
            numbers.dof(row.dof),
        ]
        for row in budget.rows
    ]
    rows.append(
        ["Combined", "", "", "", "", numbers.uncertainty(factor * budget.u), "100", numbers.dof(budget.dof)]
    )
    columns = ["Source", "Type", "Distribution", "u", "Sensitivity", numbers.with_unit("Contribution", unit)]
    caption = (
        f"f_sol, {budget.location}, {budget.load_l_day:g} l a day" if budget.location else budget.quantity
    )
    return Table(caption, [*columns, "Share [%]", "ν"], rows, labels=3)


def _draw_shares(budgets: list[Budget], figure: Any) -> None:
    axis = figure.subplots()
    labels = [f"f_sol, {b.location}" if b.location else b.quantity for b in budgets]
    shares = 100 * np.array([[row.share for row in budget.rows] for budget in budgets])
    left = np.zeros(len(budgets))
    for n, i in enumerate(np.flatnonzero(shares.max(axis=0) > 0.5)):
        style = {"color": colour(n), "hatch": "//" if n >= 8 else None, "edgecolor": "white"}
        axis.barh(labels, shares[:, i], left=left, label=budgets[0].rows[i].source, **style)
        left += shares[:, i]
    axis.invert_yaxis()
    axis.grid(axis="y", visible=False)
    axis.set(xlabel="Share of the variance [%]")
    figure.legend(loc="outside right upper")
