"""How much a test differs from day to day, and what that does to the estimate.

With about one day at each condition, a day's departure passes for a parameter and leaves little in the residuals.
So each effect's size has a half-Student-t prior, and the data move it as far as they can: a grid of sizes is
weighed by restricted likelihood.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import linalg, special
from heliofit.identify.covariance import day_numbers
from heliofit.identify.estimate import Fit
from heliofit.identify.noise import correlated_gram, whiten
from heliofit.identify.noise_model import best_noise

_MOST_NUMBERS = 500_000  # in one array; a test of years would otherwise take gigabytes
_PRIOR_DOF, _MOST_PERIODS = 3, 13
_REACH = (0.03, 30.0)  # of the grid, in assumed sizes
_SIZES, _VARIANCES = 10, 12  # points of the grid
_FALSE_ALARM = 0.001
# Of the assumed effects together. No equation is truer than that, though rounded or simulated rows may seem so.
_LEAST_NOISE = 0.1


@dataclass(frozen=True)
class Size:
    """An effect's standard deviation between days."""

    assumed: float
    used: float  # the root mean square over the grid, or as given
    interval: tuple[float, float]  # 95 %
    given: bool


@dataclass(frozen=True)
class DayScatter:
    """Rows are over their noise scale, as in `Linearised`."""

    sizes: dict[str, Size]
    columns: Array  # (rows, effects)
    days: Array  # each row's number
    time_s: Array | None
    within: tuple[
        float, float, float
    ]  # the noise within a day: correlation time, correlated share and variance

    def between_days(self, influence: Array) -> Array:
        """The covariance that the day effects give to influenceᵀ·rows."""
        scaled = self.columns * [size.used for size in self.sizes.values()]
        by_day = _by_day(self.days, scaled[:, :, None] * influence[:, None, :]).reshape(
            -1, influence.shape[1]
        )
        return by_day.T @ by_day

    def within_days(self, influence: Array) -> Array:
        """The covariance that the noise within days gives to it."""
        tau_s, share, variance = self.within
        gram = influence.T @ influence
        if self.time_s is None:
            return variance * gram
        return variance * (
            share * correlated_gram(self.time_s, tau_s, np.ascontiguousarray(influence)) + (1 - share) * gram
        )


def day_scatter(fit: Fit, given: Mapping[str, float], periods: Array | None = None) -> DayScatter | None:
    """None for a model without day effects. Sizes that are `given` are taken as known.

    It looks at the fit before any term was dropped, whose absence would otherwise pass for day effects.
    With each row's number among `periods`, what differs between those is not counted either.
    """
    fit = fit.full or fit
    problem, time_s, linearised = fit.problem, fit.prepared.selection.time_s, fit.linearised
    effects = problem.model.day_effects(problem.values(fit.solution.theta), problem.rows)
    if not effects or not linearised.basis.shape[1]:
        return None
    columns = np.column_stack([effect.column for effect in effects.values()]) / problem.noise_scale[:, None]
    days = problem.model.test_days(problem.rows, None if time_s is None else day_numbers(time_s))
    used = fit.noise.used if fit.noise else linearised.kept
    used = _once_each(used, np.column_stack([days, problem.observed, columns]))
    basis = linearised.basis
    if (
        time_s is not None
        and fit.prepared.selection.neighbours is not None
        and used.sum() > 4 * basis.shape[1]
    ):
        basis = _spanning(basis, _mistimed(columns[:, 0], time_s) * used[:, None], columns)
    time_s = time_s if fit.noise else None
    if periods is not None:
        # The work grows as the cube of their number, and a year's worth shows the sizes well enough.
        some = np.unique(np.linspace(0, periods.max(), _MOST_PERIODS).round())
        used = used & np.isin(periods, some)
        steps = columns[:, :2, None] * (periods[:, None, None] == some) * used[:, None, None]
        basis = _spanning(basis, steps.reshape(len(basis), -1), columns)
        if used.sum() < 2 * basis.shape[1]:
            return None
    assumed = {name: effect.assumed_size for name, effect in effects.items()}
    likelihood = _Likelihood(
        np.column_stack([columns, basis, linearised.residuals])[used],
        np.array(list(assumed.values())),
        np.unique(days[used], return_inverse=True)[1],
        None if time_s is None else time_s[used],
    )
    sizes, variance = _weighed_sizes(likelihood, assumed, given)
    return DayScatter(sizes, columns, days, time_s, (*likelihood.correlation, variance))


def _spanning(basis: Array, more: Array, columns: Array) -> Array:
    return linalg.orth(np.column_stack([basis, more / np.linalg.norm(columns)]), 1e-6)


def _mistimed(gain: Array, time_s: Array) -> Array:
    """Each row's change of gain from the last row and to the next.

    A model whose response has the wrong shape misses by some of each, on all days alike. That is no day effect.
    """
    apart_s = np.diff(time_s)
    change = np.diff(gain) * (apart_s < 1.5 * np.median(apart_s))
    return np.column_stack([np.append(0, change), np.append(change, 0)])


def _once_each(used: Array, rows: Array) -> Array:
    """The mask without repeats of a row, which would pass for proof that there is no noise."""
    once = np.zeros_like(used)
    once[np.flatnonzero(used)[np.unique(rows[used], axis=0, return_index=True)[1]]] = True
    return once


def _by_day(days: Array, values: Array) -> Array:
    sums = np.zeros((days.max() + 1, *values.shape[1:]))
    np.add.at(sums, days, values)
    return sums


class _Likelihood:
    """The restricted likelihood of the sizes. Days are independent, so Woodbury's identity works day by day."""

    def __init__(self, columns: Array, assumed: Array, days: Array, time_s: Array | None) -> None:
        """`columns` are the effects, then what the fit can absorb, then the residuals."""
        effects = self.effects = len(assumed)
        self.assumed, self.dof = assumed, len(columns) - (columns.shape[1] - effects - 1)
        self.least_variance = max(_LEAST_NOISE**2 * np.mean(columns[:, :effects] ** 2 @ assumed**2), 1e-200)
        self.correlation = (1.0, 0.0)
        if time_s is not None:
            self.correlation = best_noise(time_s, self._within(columns, days)[0], np.ones(1))[1:]
            apart_s = time_s + 1e3 * self.correlation[0] * np.cumsum(np.diff(days, prepend=0) != 0)
            columns = whiten(apart_s, *self.correlation, np.ascontiguousarray(columns))[0]
        self.grams = _by_day(days, columns[:, :effects, None] * columns[:, None, :])
        self.gram = columns[:, effects:].T @ columns[:, effects:]
        self.variances = self._plausible_variances(columns, days)

    def _within(self, columns: Array, days: Array) -> tuple[Array, float]:
        """The residuals and their degrees of freedom, once each day has effects as large as the grid allows.

        Effects of any size would not do. Where a day's conditions are equal, its heat loss varies only by the
        outlet's noise, and an absurd gain on the loss would explain all of that noise.
        """
        left, residuals = columns[:, self.effects :].copy(), columns[:, -1]
        about_means = residuals - (np.bincount(days, residuals) / np.bincount(days))[days]
        variance = max(np.mean(about_means**2), self.least_variance)
        twice, dof = left[:, :-1].copy(), float(len(left))
        for day in range(days.max() + 1):
            rows = days == day
            vectors, values, _ = np.linalg.svd(
                columns[rows, : self.effects] * self.assumed * _REACH[1], False
            )
            taken = values**2 / (values**2 + variance)
            along = vectors.T @ left[rows]
            left[rows] -= vectors * (1 - np.sqrt(1 - taken)) @ along
            twice[rows] -= vectors * taken @ along[:, :-1]
            dof -= taken.sum()
        inverse = np.linalg.pinv(left[:, :-1].T @ left[:, :-1], 1e-13, hermitian=True)
        fitted = left[:, :-1] @ (inverse @ (left[:, :-1].T @ left[:, -1]))
        return left[:, -1] - fitted, dof - float(np.sum(inverse * (twice.T @ twice)))

    def _plausible_variances(self, columns: Array, days: Array) -> Array:
        """Of the noise: from the scatter within days, up to what the scatter of all rows allows."""
        high = float(columns[:, -1] @ columns[:, -1]) / special.chdtri(max(self.dof, 1), 1 - _FALSE_ALARM)
        low, (residuals, dof) = 1e-5 * high, self._within(columns, days)
        if dof >= 2:
            squares = float(residuals @ residuals)
            low, high = (
                squares / special.chdtri(dof, _FALSE_ALARM),
                min(high, squares / special.chdtri(dof, 1 - _FALSE_ALARM)),
            )
        return np.geomspace(
            max(min(low, high), self.least_variance), max(high, self.least_variance), _VARIANCES
        )

    def __call__(self, sizes: Array) -> Array:
        """The logarithm, for each row of `sizes` and each of the variances."""
        at_once = max(_MOST_NUMBERS // self.grams.size, 1)
        return np.vstack(
            [self._logs(sizes[first : first + at_once]) for first in range(0, len(sizes), at_once)]
        )

    def _logs(self, sizes: Array) -> Array:
        scaled = sizes[:, None, :, None] * self.grams
        values, vectors = np.linalg.eigh(scaled[..., : self.effects] * sizes[:, None, None, :])
        values = np.maximum(values, 0).reshape(len(sizes), -1)
        turned = (vectors.swapaxes(2, 3) @ scaled[..., self.effects :]).reshape(*values.shape, -1)
        logs = np.empty((len(sizes), len(self.variances)))
        for j, variance in enumerate(self.variances):
            gram = self.gram - turned.swapaxes(1, 2) @ (turned / (variance + values)[..., None])
            normal, right = gram[:, :-1, :-1] + 1e-12 * np.eye(len(self.gram) - 1), gram[:, :-1, -1:]
            squares = np.maximum(
                gram[:, -1, -1] - np.sum(right * np.linalg.solve(normal, right), axis=(1, 2)), 0
            )
            log_det = np.log1p(values / variance).sum(axis=1) + np.linalg.slogdet(normal)[1]
            logs[:, j] = -0.5 * (self.dof * np.log(variance) + log_det + squares / variance)
        return logs


def _weighed_sizes(
    likelihood: _Likelihood, assumed: Mapping[str, float], given: Mapping[str, float]
) -> tuple[dict[str, Size], float]:
    """The sizes, and the mean variance of the noise."""
    edges = {
        name: np.geomspace(*_REACH, _SIZES + 1) * size for name, size in assumed.items() if name not in given
    }
    for _ in range(3):
        axes = [
            np.array([given[name]]) if name in given else np.sqrt(edges[name][1:] * edges[name][:-1])
            for name in assumed
        ]
        grid = np.array(list(product(*axes)))
        ratios = (grid / list(assumed.values()))[:, [name in edges for name in assumed]]
        # One multivariate t: a site that is unsteady in one way is likely to be so in the others.
        tails = (_PRIOR_DOF + len(edges)) / 2 * np.log1p(np.sum(ratios**2, axis=1) / _PRIOR_DOF)
        log_prior = np.log(ratios).sum(axis=1) - tails
        logs = likelihood(grid) + log_prior[:, None]
        weights = np.exp(logs - logs.max()).reshape(*map(len, axes), -1)
        weights /= weights.sum()
        margins = {
            name: np.moveaxis(weights, i, 0).reshape(len(axes[i]), -1).sum(axis=1)
            for i, name in enumerate(assumed)
        }
        cells = dict(edges)
        # Many days make the likelihood narrower than a cell: look closer.
        narrow = [name for name in edges if margins[name].max() > 0.6]
        if not narrow:
            break
        for name in narrow:
            wanted = np.flatnonzero(margins[name] > 1e-4)
            ends = edges[name][[max(wanted[0] - 1, 0), min(wanted[-1] + 2, _SIZES)]]
            edges[name] = np.geomspace(ends[0], ends[1], _SIZES + 1)
    sizes = {}
    for (name, size), axis in zip(assumed.items(), axes, strict=True):
        ends = (
            axis[[0, 0]]
            if name in given
            else np.interp([0.025, 0.975], np.cumsum([0, *margins[name]]), cells[name])
        )
        sizes[name] = Size(
            size, float(np.sqrt(margins[name] @ axis**2)), (float(ends[0]), float(ends[1])), name in given
        )
    return sizes, float(weights.reshape(-1, _VARIANCES).sum(axis=0) @ likelihood.variances)
