"""[fit]: the rows against the model, and what they leave open."""

import datetime as dt

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Values
from heliofit.identify.covariance import estimate_covariance
from heliofit.identify.estimate import Fit
from heliofit.identify.identifiability import weaknesses
from heliofit.judge.rows import suspect_rows
from heliofit.models.base import Quantity
from heliofit.results.records import Column, FitRecord, SetAside, WeaknessRecord, short
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.unseen import logging_warnings


def analyse(opened: OpenStudy) -> Outcome[tuple[FitRecord | None, list[WeaknessRecord]]]:
    fit = opened.fit
    if fit is None:
        return Outcome((None, []))
    weak = [WeaknessRecord(**vars(weakness)) for weakness in weaknesses(fit)]
    return Outcome((fit_record(fit), weak), logging_warnings(fit, opened.unseen))


def fit_record(fit: Fit) -> FitRecord:
    prepared, problem = fit.prepared, fit.problem
    predicted = problem.predicted(fit.theta)[0]
    time_s = prepared.selection.time_s
    size = np.maximum(problem.scale, np.abs(fit.theta))
    residuals, dates_s = problem.observed - predicted, time_s if prepared.log.dated else None
    aside = [
        SetAside(
            row=row + 1,
            place=prepared.place(row),
            time=None
            if dates_s is None
            else f"{dt.datetime.fromtimestamp(dates_s[row], dt.UTC):%Y-%m-%d %H:%M}",
            residual=residuals[row],
        )
        for row in np.flatnonzero(~problem.kept).tolist()
    ]
    return FitRecord(
        set_aside=aside,
        method=_method(fit),
        converged=fit.converged,
        weights=fit.settings.weights,
        readings=len(prepared.log) + sum(prepared.log.removed.values()),
        removed=prepared.removed,
        rows=len(prepared),
        average_s=prepared.selection.average_s,
        rms_residual=np.sqrt(np.mean(residuals[problem.kept] ** 2)),
        covariance_form=fit.covariance.form,
        covariance_description=fit.covariance.description,
        names=fit.names,
        covariance=fit.covariance.matrix.tolist(),
        correlation=fit.covariance.correlation.tolist(),
        u_if_independent=estimate_covariance(fit.linearised, None, size).u.tolist(),
        suspect_rows=sorted({suspect.row + 1 for suspect in suspect_rows(fit)}),
        observed=_column(prepared.model.output, prepared.rows),
        predicted=short(predicted),
        time_s=None if time_s is None else time_s.round(1).tolist(),
        conditions=[_column(quantity, prepared.rows) for quantity in prepared.model.conditions],
    )


def _method(fit: Fit) -> str:
    """An own estimator's name ends in "()", so that one called "lm" cannot pass for the built-in one."""
    if fit.departure is None:
        return fit.settings.method
    estimator = fit.departure.estimator
    return estimator.name if estimator.seeks_least_squares else f"{estimator.name}()"


def _column(quantity: Quantity, rows: Values) -> Column:
    return Column(name=quantity.name, unit=quantity.unit, values=short(rows[quantity.name]))
