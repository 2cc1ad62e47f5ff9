"""How a fit follows an error of its readings: smoothly, and across a bound."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.identify.estimate import Fit
from heliofit.identify.problem import Problem

_MOST_STEPS = 30
_SETTLED = 4e-3  # of the parameters' scatter; the step that is then taken leaves much less


@dataclass(frozen=True)
class Refits:
    """A new search for the minimum serves a smooth model away from its bounds.

    At a bound it would move to one side only. And where a model has kinks, their slopes times the residuals make it
    jitter by a tenth of the fit's u, which is scatter that the budget has already. There the parameters move until
    the residuals are as before, as far as the fit's own Jacobian sees them.
    """

    fit: Fit

    def __call__(self, rows: Values, held: Mapping[str, float]) -> Array:
        """Theta for other rows or other held values; NaN if the search fails."""
        fit = self.fit
        problem = replace(fit.problem, rows=rows).holding(held)
        if fit.departure:
            own = fit.departure.refit(problem)
            return self._plain(rows, held) + fit.theta - fit.departure.least if own is None else own
        theta = fit.solve_again(problem) if fit.problem.model.smooth else None
        if theta is None or self._is_bounded(theta) or self._is_bounded(fit.solution.theta):
            followed = self._followed(problem)
            if followed is not None:
                theta = followed
        if theta is None:
            theta = fit.solve_again(problem)
        if fit.posterior_mean is None:
            return theta
        return fit.posterior_mean + fit.following(theta - fit.solution.theta)

    @cached_property
    def _plain(self) -> "Refits":
        return Refits(self.fit.by_least_squares)

    def _is_bounded(self, theta: Array) -> bool:
        problem = self.fit.problem
        return bool(np.any(np.minimum(theta - problem.low, problem.high - theta) <= 1e-9 * problem.scale))

    @cached_property
    def _at_the_fit(self) -> tuple[Array, Array, Array, float]:
        """The residuals, the Jacobian, its orthonormal basis, and the scatter of a step along that."""
        problem, theta = self.fit.problem, self.fit.solution.theta
        residuals = problem.residuals(theta)[0]
        jacobian = np.nan_to_num(problem.weigh(problem.jacobian(theta)).T)
        scatter = np.sqrt(residuals @ residuals / problem.independent_terms)
        scatter += 1e-6 * np.linalg.norm(problem.weigh(problem.observed))
        # A smooth model's linear budget takes steps of a hundredth of u.
        scatter *= 1e-4 if problem.model.smooth else 1
        return residuals, jacobian, jacobian @ self.fit.linearised.to_theta, float(scatter)

    def _followed(self, problem: Problem) -> Array | None:
        """By Broyden's method. Beyond a bound, the model goes on with the fit's slopes."""
        residuals, jacobian, basis, scatter = self._at_the_fit
        theta, to_theta, before = self.fit.solution.theta, self.fit.linearised.to_theta, self.fit.problem
        # A gain on the output scales the misfit too, of which the Jacobian sees a part where the fit is at a bound.
        old, new = before.weigh(before.observed), problem.weigh(problem.observed)
        target = residuals * (new @ old / (old @ old) if old.any() else 1)

        def unexplained(theta: Array) -> Array:
            within = np.clip(theta, problem.low, problem.high)
            return (problem.residuals(within)[0] - target - jacobian @ (theta - within)) @ basis

        left, inverse = unexplained(theta), np.eye(basis.shape[1])
        for _ in range(_MOST_STEPS):
            if not np.isfinite(left).all():
                break
            step = inverse @ left
            theta = theta + to_theta @ step
            if max(np.linalg.norm(step), np.linalg.norm(left)) <= _SETTLED * scatter:
                return theta
            previous, left = left, unexplained(theta)
            expected = inverse @ (previous - left)
            with np.errstate(all="ignore"):
                inverse = inverse + np.outer(step - expected, step @ inverse) / (step @ expected)
            if not np.isfinite(inverse).all():
                break
        return None
