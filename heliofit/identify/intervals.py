"""Intervals that do not assume a linear model: the profile likelihood and the bootstrap."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import optimize, special
from heliofit.errors import refusal
from heliofit.identify.covariance import day_numbers
from heliofit.identify.estimate import Fit
from heliofit.identify.levenberg import resolve_from
from heliofit.identify.noise import colour, whiten
from heliofit.identify.noise_model import Noise
from heliofit.messages import Phrase, phrase
from heliofit.parallel import Workers

_FARTHEST = 32  # linear half-widths; a profile still flat there is open
_CHUNK = 25
_LEAST_DAYS = 8


def profile_intervals(fit: Fit, coverage: float, workers: Workers) -> Array:
    """Of shape (parameters, 2); infinite where the profile never rises enough.

    The rise of the cost is scaled to match the fit's covariance at the minimum (Chandler and Bate),
    so the interval allows for correlation in time as that does.
    """
    if fit.departure and fit.departure.slack is None:
        raise refusal(
            "profile-needs-least-squares",
            "a profile follows the sum of squares, which the estimator {name} does not minimise",
            "Use 'bootstrap'.",
            place="fit.intervals",
            name=fit.departure.estimator.name,
        )
    fit = fit.by_least_squares
    tasks = [(i, side) for i in range(len(fit.names)) for side in (-1, 1)]
    return np.reshape(workers.map(partial(_profile_end, fit, coverage), tasks, phrase("Profiles")), (-1, 2))


def _profile_end(fit: Fit, coverage: float, task: tuple[int, int]) -> Array:
    i, side = task
    problem, theta, u = fit.problem, fit.solution.theta, fit.covariance.u[i]
    bound = problem.low[i] if side < 0 else problem.high[i]
    if fit.linearised.blind[i].any() or not u:
        return np.array(bound if u else theta[i])
    plain = fit.linearised.to_theta @ fit.linearised.to_theta[i]
    k = special.stdtrit(min(fit.covariance.dof(np.eye(len(theta))[i]), 1e12), (1 + coverage) / 2)
    least = problem.cost(theta)[0]

    def excess(value: float) -> float:
        held = problem.holding({fit.names[i]: value})
        guess = np.clip(np.delete(theta + plain / plain[i] * (value - theta[i]), i), held.low, held.high)
        cost = held.cost(resolve_from(held, guess).theta if held.free else guess)[0]
        return float(np.sqrt(np.clip(cost - least, 0, 1e200) * plain[i]) / u - k)

    inner, reach = theta[i], 1.2
    while reach < _FARTHEST:
        outer = float(np.clip(theta[i] + side * reach * k * u, problem.low[i], problem.high[i]))
        if excess(outer) > 0:
            return np.array(
                optimize.brentq(excess, inner, outer, xtol=(1e-4 if problem.model.smooth else 0.02) * u)
            )
        if outer == bound:
            break
        inner, reach = outer, 2 * reach
    return np.array(bound)


def bootstrap(
    fit: Fit, samples: int, by: Literal["auto", "days", "blocks"], seed: int, workers: Workers
) -> tuple[Array, Phrase]:
    """Refitted parameters, NaN where a refit failed, and what was resampled.

    Whole days are drawn where there are many. Otherwise the test's conditions stay, since each day
    may be the only one at its temperature, and blocks of residuals are drawn.
    """
    time_s, days = fit.prepared.selection.time_s, None
    if by == "days" or (by == "auto" and fit.covariance.form == "by-day"):
        days = np.arange(len(fit.prepared)) if time_s is None else day_numbers(time_s)
        if days.max() + 1 < _LEAST_DAYS or not fit.linearised.is_plain:
            raise refusal(
                "bootstrap-days-too-few",
                "drawing whole days needs {least} or more that do not depend on each other",
                "Use 'blocks'.",
                place="fit.bootstrap_by",
                least=_LEAST_DAYS,
            )
    noise, length = None, 1
    if days is None and time_s is not None and fit.covariance.form != "independent":
        noise, length = fit.noise, round(len(time_s) ** (1 / 3))
    tasks = [(seed, first, min(_CHUNK, samples - first)) for first in range(0, samples, _CHUNK)]
    draws = np.vstack(workers.map(partial(_resample, fit, days, noise, length), tasks, phrase("Bootstrap")))
    if days is not None:
        return draws, phrase("whole days")
    return draws, phrase("blocks of {length} residuals" if length > 1 else "residuals", length=length)


def _resample(
    fit: Fit, days: Array | None, noise: Noise | None, length: int, task: tuple[int, int, int]
) -> Array:
    seed, first, count = task
    rng, problem = np.random.default_rng([seed, first]), fit.problem
    predicted, refits = problem.predicted(fit.solution.theta)[0], []
    for _ in range(count):
        if days is not None:
            times = np.bincount(rng.integers(days.max() + 1, size=days.max() + 1), minlength=days.max() + 1)
            again = problem.repeating(times[days])
        else:
            observed = predicted + _new_residuals(fit, noise, length, rng) * problem.noise_scale
            again = replace(problem, rows={**problem.rows, problem.model.output.name: observed})
        refits.append(fit.solve_again(again))
    return np.array(refits)


def _new_residuals(fit: Fit, noise: Noise | None, length: int, rng: np.random.Generator) -> Array:
    """Blocks alone would lose the slow drifts, so correlation is taken out before drawing, and put back after."""
    residuals, time_s, n = fit.linearised.residuals, fit.prepared.selection.time_s, len(fit.prepared)
    rows = (rng.integers(n, size=(n // length + 1, 1)) + np.arange(length)).ravel()[:n] % n
    rows = np.where(
        fit.problem.kept[rows], rows, np.flatnonzero(fit.problem.kept)[rows % fit.problem.kept.sum()]
    )
    if noise is None or time_s is None:
        return (residuals - residuals.mean())[rows] * np.sqrt(fit.problem.kept.sum() / fit.linearised.dof)
    tau_s, share, variance = rng.choice(noise.points, p=noise.weights)
    white = whiten(time_s, tau_s, share, np.ascontiguousarray((residuals * noise.used)[:, None]))[0][:, 0]
    white = (white - white.mean()) / max(white.std(), 1e-300)
    return np.sqrt(variance) * colour(time_s, tau_s, share, white[rows]) + (residuals * ~noise.used)[rows]
