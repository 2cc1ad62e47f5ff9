"""How well a fit does: on days left out, and by information criteria."""

from functools import partial

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.covariance import day_numbers
from heliofit.identify.estimate import Fit
from heliofit.identify.linear import least_squares
from heliofit.identify.noise import whiten
from heliofit.identify.noise_model import best_noise
from heliofit.messages import phrase
from heliofit.models.sequences import START
from heliofit.parallel import Workers

_FOLDS = 10


def row_days(fit: Fit) -> Array:
    """Each row's day; a row without a time is a day of its own."""
    time_s = fit.prepared.selection.time_s
    return np.arange(len(fit.prepared)) if time_s is None else day_numbers(time_s)


def likeliest_noise(fit: Fit) -> tuple[float, float, float]:
    """The log-likelihood at the estimate, with the correlation time and the correlated share that give it."""
    problem, time_s, kept = fit.problem, fit.prepared.selection.time_s, fit.problem.kept
    residuals = problem.scaled_residuals(fit.theta)[0][kept]
    return best_noise(None if time_s is None else time_s[kept], residuals, problem.noise_scale[kept])


def information_criteria(fit: Fit) -> tuple[float, float]:
    """AIC and BIC. They compare fits to the same rows only."""
    count = len(fit.names) + (1 if fit.prepared.selection.time_s is None else 3)
    deviance = -2 * likeliest_noise(fit)[0]
    return deviance + 2 * count, deviance + count * float(np.log(len(fit.prepared)))


def whitened(fit: Fit, masks: list[Array]) -> list[Array]:
    """For each mask, its rows' Jacobian with their residuals as the last column, freed of the noise's correlation."""
    problem, time_s, noise = fit.problem, fit.prepared.selection.time_s, likeliest_noise(fit)[1:]
    masks = [rows & problem.kept for rows in masks]
    columns = np.vstack([problem.jacobian(fit.theta), problem.observed - problem.predicted(fit.theta)])
    parts = [np.ascontiguousarray((columns / problem.noise_scale).T[rows]) for rows in masks]
    if time_s is None:
        return parts
    return [whiten(time_s[rows], *noise, part)[0] for rows, part in zip(masks, parts, strict=True)]


def left_out_errors(fit: Fit, workers: Workers) -> tuple[float, float] | None:
    """The root-mean-square error on days that the fit has not seen: of the rows, and of the days' means."""
    days = row_days(fit)
    if days.max() < 2 and START in fit.problem.rows:  # a short test may still have several sequences
        days = np.cumsum(fit.problem.rows[START]) - 1
    if days.max() < 2:
        return None
    folds = days % _FOLDS
    residuals = sum(
        workers.map(partial(_left_out, fit, folds), np.unique(folds).tolist(), phrase("Days left out"))
    )
    if not np.isfinite(residuals).all():
        return None
    means = np.bincount(days, residuals) / np.bincount(days)
    return float(np.sqrt(np.mean(np.square(residuals)))), float(
        np.sqrt(np.average(means**2, weights=np.bincount(days)))
    )


def _left_out(fit: Fit, folds: Array, fold: int) -> Array:
    problem, out = fit.problem, folds == fold
    if fit.posterior_mean is None:
        theta = fit.solve_again(problem.repeating(~out))
    else:
        # The posterior's mean moves as a generalised least-squares estimate would.
        parts = whitened(fit, [~out, np.ones(len(out), bool)])
        steps = [least_squares(part[:, :-1], part[:, -1]) for part in parts]
        theta = np.clip(fit.theta + steps[0] - steps[1], problem.low, problem.high)
    if not np.isfinite(theta).all():
        return np.full(len(out), np.nan)
    return out * (problem.observed - problem.predicted(theta)[0])
