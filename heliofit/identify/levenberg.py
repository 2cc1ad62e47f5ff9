"""Levenberg–Marquardt by MINPACK, finished by bounded Gauss–Newton steps."""

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import optimize
from heliofit.identify.linear import least_squares
from heliofit.identify.problem import Problem, Solution
from heliofit.identify.unbounded import Unbounded

_HUGE = 1e100  # stands in for a residual that overflowed, so that the step is refused
_STEP_LENGTHS = 0.5 ** np.arange(8)


def solve_from(problem: Problem, start: Array) -> Solution:
    """The minimum that lies downhill of a start, which may be far from it."""
    return refine(problem, _levenberg_marquardt(problem, start))


def resolve_from(problem: Problem, theta: Array) -> Solution:
    """Fits again from a nearby solution."""
    solution = refine(problem, theta)
    if solution.converged or not np.isfinite(problem.cost(theta)[0]):
        return solution
    return solve_from(problem, solution.theta)


def refine(problem: Problem, theta: Array, iterations: int = 25) -> Solution:
    """Gauss–Newton steps that can land on a bound and leave it, which the solver's free variables cannot.

    It has converged when a further step would move theta by a small part of its standard deviation.
    """
    goal, enough = (1e-7, 0.1) if problem.model.smooth else (2e-3, 0.5)
    floor = (1e-8 if problem.model.smooth else 2e-6) * np.linalg.norm(problem.weigh(problem.observed))
    move = np.inf
    for _ in range(iterations):
        residual, jacobian = problem.residuals(theta)[0], problem.weigh(problem.jacobian(theta)).T
        with np.errstate(all="ignore"):
            cost, size = float(residual @ residual), float(np.sum(jacobian**2))
        if not np.isfinite(cost + size):
            return Solution(theta, converged=False)
        step = _bounded_step(jacobian, residual, problem.low - theta, problem.high - theta)
        move = np.linalg.norm(jacobian @ step) / (np.sqrt(cost / problem.independent_terms) + floor + 1e-300)
        trials = np.clip(theta + _STEP_LENGTHS[:, None] * step, problem.low, problem.high)
        if move < goal:
            return Solution(trials[0])
        costs = problem.cost(trials)
        if costs.min() >= cost:
            break
        theta = trials[np.argmin(costs)]
    return Solution(theta, converged=bool(move < enough))


def _bounded_step(jacobian: Array, residual: Array, low: Array, high: Array) -> Array:
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1
    # Slight damping keeps the step out of directions that only rounding error determines.
    damped = np.vstack([jacobian / norms, 1e-8 * np.eye(len(norms))])
    target = np.concatenate([residual, np.zeros(len(norms))])
    step = least_squares(damped, target) / norms
    if np.all((step >= low) & (step <= high)):
        return step
    return (
        optimize.lsq_linear(damped, target, (low * norms, high * norms), method="bvls", tol=1e-14).x / norms
    )


def _levenberg_marquardt(problem: Problem, start: Array) -> Array:
    start = problem.off_the_bounds(start)
    variables = Unbounded(problem.low / problem.scale, problem.high / problem.scale)

    def theta(free: Array) -> Array:
        return np.clip(variables.values(free) * problem.scale, problem.low, problem.high)

    def finite(values: Array) -> Array:
        return np.clip(np.nan_to_num(values, nan=_HUGE), -_HUGE, _HUGE)

    tolerance, evaluations = (1e-12, 2000) if problem.model.smooth else (1e-4, 60)
    with np.errstate(all="ignore"):
        free, *_ = optimize.leastsq(
            lambda x: finite(problem.residuals(theta(x))[0]),
            variables.free(start / problem.scale),
            Dfun=lambda x: finite(
                -problem.weigh(problem.jacobian(theta(x))).T * problem.scale * variables.slopes(x)
            ),
            full_output=True,  # or it would warn where it stops early
            ftol=tolerance,
            xtol=tolerance,
            maxfev=evaluations,
        )
        end = theta(free)
    return end if problem.cost(end)[0] <= problem.cost(start)[0] else start
