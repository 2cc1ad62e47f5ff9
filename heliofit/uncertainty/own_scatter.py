"""What the days of a check and their noise add to its energy, and to each of its rows.

A few days cannot show how much days differ, so the test's own scatter, or the usual day effects, are the least that
is taken. Where the check's days differ more, that counts for only a few days beside them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.identify.covariance import day_numbers
from heliofit.identify.estimate import Fit
from heliofit.identify.noise import correlated_gram
from heliofit.identify.noise_model import best_noise
from heliofit.models.base import Model
from heliofit.models.prepared import PreparedTest

_WORTH_DAYS = 3.0
_DAYS_TO_SEE_RUNS, _ROWS_TO_SEE_RUNS, _MOST_CORRELATION = 10, 12, 0.9


def days_of(model: Model, prepared: PreparedTest) -> Array:
    """Each row's day, from 0. Rows without times are a day each, unless the model groups them."""
    time_s = prepared.selection.time_s
    days = model.test_days(prepared.rows, None if time_s is None else day_numbers(time_s))
    return np.unique(days, return_inverse=True)[1]


@dataclass(frozen=True)
class Scatter:
    """Variances of measured less predicted."""

    total: float  # of the energy
    dof: float
    by_day: Array  # of each day's energy
    runs: float  # how much more a sum of many days has, since neighbours are alike
    is_known: bool  # False where a single day has nothing to be judged by


@dataclass(frozen=True)
class OwnScatter:
    prepared: PreparedTest
    weights: Array
    days: Array
    measured: Array
    predicted: Array
    effects: Mapping[str, Array] | None  # how one standard deviation of each day effect moves the rows
    fit: Fit | None  # if its rows are of the same kind

    def by_day(self, values: Array) -> Array:
        return np.bincount(self.days, self.weights * values)

    @cached_property
    def residuals(self) -> Array:
        """About the check's own ratio, so that a specimen that differs does not pass for a noisy one."""
        return self.measured - self.predicted * (self.weights @ self.measured) / (
            self.weights @ self.predicted
        )

    def of_energy(self) -> Scatter:
        expected, dof = self._expected()
        errors, sizes = self.by_day(self.residuals), np.abs(self.by_day(self.predicted))
        shares, count = sizes / sizes.sum(), len(sizes)
        if count == 1:
            return Scatter(float(expected[0]), dof or np.inf, expected, 1.0, dof > 0)
        seen, seen_dof = np.sum(errors**2 / np.maximum(1 - shares, 1e-9)), max(1 / (shares @ shares) - 1, 1.0)
        runs = 1.0
        if count >= _DAYS_TO_SEE_RUNS and errors.any():
            alike = np.clip(errors[1:] @ errors[:-1] / (errors @ errors), 0, _MOST_CORRELATION)
            runs = (1 + alike) / (1 - alike)
            seen, seen_dof = seen * runs, max(seen_dof * (1 - alike) / (1 + alike), 2.0)
        if dof and seen <= expected.sum():
            return Scatter(float(expected.sum()), dof, expected, 1.0, True)
        worth = min(dof, _WORTH_DAYS)
        total = (worth * expected.sum() + seen_dof * seen) / (worth + seen_dof)
        shape = expected if dof and expected.all() else np.bincount(self.days, self.weights) ** 2
        return Scatter(float(total), worth + seen_dof, total / runs * shape / shape.sum(), runs, True)

    def of_rows(self) -> tuple[Array, float]:
        """The variance of a new reading of each row about its prediction, and its degrees of freedom."""
        of_days = sum((column**2 for column in (self.effects or {}).values()), np.zeros(len(self.days)))
        if self.fit:
            problem = self.fit.problem
            scale = _noise_scale(problem.rows, len(problem.observed), problem.noise_growth)
            left = ((problem.observed - problem.predicted(self.fit.theta)[0]) / scale)[problem.kept]
            dof = max(len(left) - len(self.fit.names), 1)
            own = _noise_scale(self.prepared.rows, len(self.days), problem.noise_growth)
            return left @ left / dof * own**2 + of_days, dof
        own, dof = _noise_scale(self.prepared.rows, len(self.days)), max(len(self.days) - 1, 1)
        return np.maximum(np.sum((self.residuals / own) ** 2) / dof * own**2, of_days), dof

    def _expected(self) -> tuple[Array, float]:
        """Each day's variance from what was known before, and its degrees of freedom: none if nothing was."""
        if self.effects is not None:
            of_days = sum((self.by_day(column) ** 2 for column in self.effects.values()), 0.0)
            return self._noise() + of_days, np.inf
        if self.fit:
            test, problem = self.fit.prepared, self.fit.problem
            days, weights = (
                days_of(test.model, test),
                test.model.energy(test.log, test.selection, test.rows).weights,
            )
            weights = weights * problem.kept
            errors = np.bincount(days, weights * (problem.observed - problem.predicted(self.fit.theta)[0]))
            if (dof := len(errors) - len(self.fit.names)) > 0:
                variance = errors @ errors / np.sum(np.bincount(days, weights) ** 2) * len(errors) / dof
                return variance * np.bincount(self.days, self.weights) ** 2, dof
        return self._noise(), 0.0

    def _noise(self) -> Array:
        """Each day's variance from the scatter of the rows within the days."""
        squares, spare = np.bincount(self.days, self.weights**2), len(self.days) - self.days.max() - 1
        if not spare:
            return squares * np.mean(self.of_rows()[0]) if self.fit else 0 * squares
        counts = np.bincount(self.days)
        left = self.residuals - (np.bincount(self.days, self.residuals) / counts)[self.days]
        variance, time_s = left @ left / spare, self.prepared.selection.time_s
        if time_s is None or spare < _ROWS_TO_SEE_RUNS or not variance:
            return variance * squares
        _, tau_s, share = best_noise(time_s, left, np.ones(1))
        together = correlated_gram(time_s, tau_s, np.ascontiguousarray(self.weights[:, None]))[0, 0]
        # Beyond a day, what is correlated shows in the scatter between the days.
        together = min(together, np.sum(np.bincount(self.days, self.weights) ** 2))
        return np.asarray(variance * squares * (share * together / squares.sum() + 1 - share))


def _noise_scale(rows: Values, count: int, growth: float = 1.0) -> Array:
    return np.hypot(rows.get("noise_scale", np.ones(count)), growth * rows.get("noise_growth", 0.0))
