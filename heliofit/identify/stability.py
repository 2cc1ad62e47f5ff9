"""A long test, fitted again period by period."""

from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.covariance import day_numbers
from heliofit.identify.days import day_scatter
from heliofit.identify.estimate import Fit
from heliofit.physics.calendar import DAY_S

_LEAST_DAYS = 14  # in the whole test
_LEAST_PERIOD_DAYS, _BY_MONTH_DAYS = 3, 80


@dataclass(frozen=True)
class Period:
    first_day: str
    days: int
    theta: Array
    covariance: Array  # from the noise and the day effects, at the sizes that show within periods


def fit_by_period(fit: Fit) -> list[Period]:
    """By calendar month, or by week in a shorter test. A period that cannot be fitted by itself is left out."""
    time_s, linearised = fit.prepared.selection.time_s, fit.linearised
    if time_s is None or (days := day_numbers(time_s)).max() + 1 < _LEAST_DAYS:
        return []
    middles = (np.bincount(days, time_s) / np.bincount(days))[days]
    dates = (middles // DAY_S).astype(int).astype("datetime64[D]")
    if fit.prepared.log.dated and np.ptp(time_s) > _BY_MONTH_DAYS * DAY_S:
        starts = dates.astype("datetime64[M]").astype("datetime64[D]")
    else:
        starts = dates - (dates - dates[0]).astype(int) % 7
    scatter, periods = day_scatter(fit, {}, np.unique(starts, return_inverse=True)[1]), []
    for start in np.unique(starts):
        rows = (starts == start) & linearised.kept
        basis, count = linearised.basis * rows[:, None], len(np.unique(days[rows]))
        if scatter is None or count < _LEAST_PERIOD_DAYS or np.linalg.eigvalsh(basis.T @ basis)[0] < 1e-8:
            continue
        influence = basis @ np.linalg.inv(basis.T @ basis)
        if fit.is_linear:
            theta = fit.solve_again(fit.problem.repeating(rows))
        else:  # one Gauss–Newton step: a short period may let a nonlinear search wander far, and for long
            theta = fit.theta + linearised.to_theta @ (influence.T @ linearised.residuals)
        if np.isfinite(theta).all():
            inner = scatter.between_days(influence) + scatter.within_days(influence)
            label = str(start) if fit.prepared.log.dated else str((start - dates[0]).astype(int) + 1)
            periods.append(Period(label, count, theta, linearised.to_theta @ inner @ linearised.to_theta.T))
    return periods
