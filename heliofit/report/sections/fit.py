"""The fit against the data: rows used, residuals and correlations."""

from functools import partial
from typing import Any

import numpy as np

from heliofit.messages import phrase, verbatim
from heliofit.report import numbers
from heliofit.report.axes import COLOURS, days, dots, grid, grid_height_in
from heliofit.report.document import Block, Folded, Plot, Section, Table
from heliofit.report.language import _, joined
from heliofit.report.sections.posterior import intervals_table
from heliofit.report.terms import term
from heliofit.results.records import FitRecord, Results

_METHODS = {"linear": phrase("linear least squares"), "lm": phrase("Levenberg–Marquardt"), "mcmc": "MCMC"}


def fit_section(results: Results) -> Section | None:
    fit = results.fit
    if fit is None:
        return None
    summary = _(
        "{rows} rows were fitted by {method}, with {weights} weights. "
        "The root-mean-square residual is {residual}. Covariance: {covariance}.",
        rows=fit.rows,
        method=_METHODS.get(fit.method) or verbatim(fit.method),
        weights=term(fit.weights),
        residual=joined(numbers.plain(fit.rms_residual, 3), fit.observed.unit),
        covariance=fit.covariance_description,
    )
    detail: list[Block] = [*fit_plots(fit, results.simulated)]
    if fit.set_aside:
        detail.append(_set_aside_block(fit))
    if len(fit.names) > 1:
        rows = [
            [name, *(f"{r:.2f}" for r in row)] for name, row in zip(fit.names, fit.correlation, strict=True)
        ]
        detail.append(Table(_("Correlations of the fitted parameters"), ["", *fit.names], rows))
    if fit.covariance_form != "independent":
        detail.append(_inflation_table(results, fit))
    brief: list[Block] = [summary, *([_rows_table(fit)] if fit.removed else [])]
    return Section(
        _("Fit"), [*brief, intervals_table(results)] if results.intervals else brief, detail, annex=True
    )


def fit_plots(fit: FitRecord, simulated: bool) -> list[Plot]:
    caption = _(
        "Simulated data against the fitted model. Rings mark suspect rows."
        if simulated
        else "Measured data against the fitted model. Rings mark suspect rows."
    )
    plots = [Plot(caption, partial(_draw_fit, fit, simulated), name="fit")]
    if panels := len(fit.conditions):
        caption = _("Residuals against the test conditions. A trend shows something that the model lacks.")
        plots.append(Plot(caption, partial(_draw_residuals, fit), grid_height_in(panels), "residuals"))
    return plots


def _set_aside_block(fit: FitRecord) -> Block:
    rows = [[row.place, row.time or "", numbers.plain(row.residual, 3)] for row in fit.set_aside]
    columns = [_("Starts at"), _("Time [UTC]"), numbers.with_unit(_("Residual"), fit.observed.unit)]
    table = Table("", columns, rows, _("Crosses mark them in the plots."), 2).without_empty_columns()
    return Folded(_("Rows that the robust weights set aside"), [table], opened=len(rows) <= 30)


def _rows_table(fit: FitRecord) -> Table:
    rows = [[_("In the files"), str(fit.readings)]]
    rows += [[f"− {reason}", str(count)] for reason, count in fit.removed.items()]
    rows.append([_("Kept"), str(fit.readings - sum(fit.removed.values()))])
    if fit.average_s:
        rows.append([_("Means over {seconds:g} s", seconds=fit.average_s), str(fit.rows)])
    return Table(
        _("Readings"),
        [_("Step"), _("Rows")],
        rows,
        _("Each reading counts under the first reason that applies."),
    )


def _inflation_table(results: Results, fit: FitRecord) -> Table:
    used = np.sqrt(np.diag(fit.covariance))
    rows = [
        [name, numbers.uncertainty(u), numbers.uncertainty(plain), numbers.dof(results.parameters[name].dof)]
        for name, u, plain in zip(fit.names, used, fit.u_if_independent, strict=True)
    ]
    columns = [_("Name"), "u", _("u if the rows were independent"), _("Degrees of freedom")]
    return Table(_("What correlation in time does to the fit's uncertainty"), columns, rows)


def _residuals(fit: FitRecord) -> Any:
    return np.array(fit.observed.values) - fit.predicted


def _scatter(axis: Any, fit: FitRecord, x: Any, y: Any) -> None:
    dots(axis, x, y)
    suspects = np.array(fit.suspect_rows, int) - 1
    axis.plot(
        np.asarray(x)[suspects],
        np.asarray(y)[suspects],
        "o",
        markersize=8,
        color=COLOURS[1],
        fillstyle="none",
    )
    aside = [row.row - 1 for row in fit.set_aside]
    axis.plot(np.asarray(x)[aside], np.asarray(y)[aside], "x", markersize=7, color=COLOURS[1])


def _residual_axis(axis: Any, fit: FitRecord, x: Any, label: str) -> None:
    axis.axhline(0, color="0.3", linewidth=0.8)
    _scatter(axis, fit, x, _residuals(fit))
    axis.set(xlabel=label, ylabel=numbers.with_unit(_("Residual"), fit.observed.unit))


def _draw_fit(fit: FitRecord, simulated: bool, figure: Any) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(2, 3))
    name, unit = fit.observed.name, fit.observed.unit or "–"
    left.axline((fit.predicted[0],) * 2, slope=1, color="0.3", linewidth=0.8)
    _scatter(left, fit, fit.predicted, fit.observed.values)
    left.locator_params(axis="x", nbins=4)
    left.set(
        xlabel=_("Model {name} [{unit}]", name=name, unit=unit),
        ylabel=_(
            "Simulated {name} [{unit}]" if simulated else "Measured {name} [{unit}]", name=name, unit=unit
        ),
    )
    if fit.time_s:
        _residual_axis(right, fit, days(fit.time_s), _("Time from the first row [days]"))
    else:
        _residual_axis(right, fit, np.arange(1, fit.rows + 1), _("Fitted row [number]"))
        right.xaxis.get_major_locator().set_params(integer=True)


def _draw_residuals(fit: FitRecord, figure: Any) -> None:
    for axis, column in zip(grid(figure, len(fit.conditions)), fit.conditions, strict=True):
        _residual_axis(axis, fit, column.values, numbers.with_unit(term(column.name), column.unit))
        axis.locator_params(axis="x", nbins=5)
