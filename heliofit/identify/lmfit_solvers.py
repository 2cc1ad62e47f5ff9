"""lmfit's solvers as estimators. lmfit is imported only when one runs."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.estimator import Estimator
from heliofit.identify.problem import Problem
from heliofit.identify.unbounded import Unbounded
from heliofit.messages import Message, phrase

Solver = Literal[
    "leastsq", "least_squares", "nelder", "powell", "cobyla", "cg", "bfgs", "lbfgsb", "tnc", "slsqp",
    "newton", "dogleg", "trust-ncg", "trust-exact", "trust-krylov", "trust-constr",
    "differential_evolution", "basinhopping", "dual_annealing", "shgo", "brute", "ampgo",
]  # fmt: skip
# scipy's names, which lmfit takes too.
OTHER_NAMES = {"nelder-mead": "nelder", "l-bfgs-b": "lbfgsb", "l-bfgsb": "lbfgsb", "newton-cg": "newton"}

_GLOBAL = ("differential_evolution", "basinhopping", "dual_annealing", "shgo", "brute", "ampgo")
_WITH_HESSIAN = ("newton", "dogleg", "trust-ncg", "trust-exact", "trust-krylov")
_WITH_GRADIENT = (*_WITH_HESSIAN, "cg", "bfgs", "lbfgsb", "tnc", "slsqp")
_REACH = 10.0  # typical sizes either side of the start, where nothing else limits a global search
_GLOBAL_EVALUATIONS = 10_000
_RESTARTS = 4
_HUGE = 1e50  # stands in for a residual that overflowed


@dataclass(frozen=True)
class LmfitSolver(Estimator):
    solver: str = "leastsq"

    seeks_least_squares = True

    def _run(self, problem: Problem) -> Array:
        return self.function(problem)

    def notes(self, problem: Problem) -> list[Message]:
        if self.solver not in _GLOBAL:
            return []
        ranges = [
            phrase("{parameter} from {low:.4g} to {high:.4g}", parameter=name, low=low, high=high)
            for name, low, high in zip(problem.names, *_box(problem), strict=True)
        ]
        return [
            Message.note(
                "solver-search-ranges",
                "The global search covered {ranges}: the bounds, or else the usual range, or else the start's "
                "surroundings. A local descent finished it.",
                "To search elsewhere, give the parameters a min and a max.",
                ranges=ranges,
            )
        ]


def lmfit_solver(solver: str, seed: int) -> LmfitSolver:
    return LmfitSolver(partial(_solve, solver, seed % 2**32), f"lmfit ({solver})", seed, solver=solver)


def _box(problem: Problem) -> tuple[Array, Array]:
    bounds, start = np.array([problem.low, problem.high]), problem.start
    usual = np.array([parameter.usual for parameter in problem.free]).T
    around = start + np.outer([-_REACH, _REACH], np.maximum(np.abs(start), problem.scale))
    low, high = np.where(np.isfinite(bounds), bounds, np.where(np.isfinite(usual), usual, around))
    low, high = np.minimum(low, start), np.maximum(high, start)
    low, high = np.clip(np.where(low < high, [low, high], around), *bounds)
    return low, high


def _solve(solver: str, seed: int, problem: Problem) -> Array:
    if solver in _GLOBAL:
        return _descend(problem, "leastsq", _explore(problem, solver, seed))
    # A simplex collapses, and a search direction goes stale: begin again until that gains nothing.
    theta = problem.start
    for _ in range(_RESTARTS):
        before, theta = theta, _descend(problem, solver, theta)
        if problem.cost(before)[0] <= problem.as_low_as(problem.cost(theta))[0]:
            break
    return theta


def _unit(problem: Problem) -> float:
    """Residuals are divided by this, which brings a good fit's cost near 1, as the solvers' tolerances assume."""
    return 0.01 * float(np.linalg.norm(problem.weigh(problem.observed))) or 1.0


def _explore(problem: Problem, solver: str, seed: int) -> Array:
    low, high = _box(problem)
    points = int(np.clip(_GLOBAL_EVALUATIONS ** (1 / len(low)), 2, 20))
    options: dict[str, dict[str, Any]] = {
        "brute": {"Ns": points, "max_nfev": 2 * max(points ** len(low), _GLOBAL_EVALUATIONS)},
        "shgo": {"sampling_method": "sobol", "n": 64},
        "ampgo": {},  # draws from numpy's global generator
    }
    settings = {"max_nfev": _GLOBAL_EVALUATIONS} | options.get(solver, {"seed": seed})
    start = np.clip((problem.start - low) / (high - low), 0.01, 0.99)
    return _minimize(problem, solver, lambda x: low + x * (high - low), start, (0.0, 1.0), settings)


def _descend(problem: Problem, solver: str, start: Array) -> Array:
    """lmfit's change of variables is made here, since lmfit would not apply it to a Hessian."""
    variables, unit = Unbounded(problem.low / problem.scale, problem.high / problem.scale), _unit(problem)

    def theta(x: Array) -> Array:
        return np.clip(variables.values(x) * problem.scale, problem.low, problem.high)

    def jacobian(x: Array) -> Array:
        slopes = -problem.weigh(problem.jacobian(theta(x))).T * problem.scale * variables.slopes(x)
        return np.nan_to_num(slopes / unit, posinf=0, neginf=0)

    def gradient(x: Array) -> Array:
        return 2 * _finite(problem.residuals(theta(x))[0] / unit) @ jacobian(x)

    def hessian(x: Array) -> Array:
        slopes = jacobian(x)
        return 2 * slopes.T @ slopes + 1e-8 * np.eye(len(x))

    options: dict[str, Any] = {"tol": 1e-9 if problem.model.smooth else 1e-4}
    if solver in ("leastsq", "least_squares"):
        options = {"Dfun": lambda given: jacobian(_vector(given))}
    if solver in _WITH_GRADIENT:
        options["jac"] = lambda given: gradient(_vector(given))
    if solver in _WITH_HESSIAN:
        options["hess"] = hessian
    free = variables.free(problem.off_the_bounds(start) / problem.scale)
    return min(_minimize(problem, solver, theta, free, (-np.inf, np.inf), options), start, key=problem.cost)


def _minimize(
    problem: Problem,
    solver: str,
    theta: Callable[[Array], Array],
    start: Array,
    bounds: tuple[float, float],
    options: dict[str, Any],
) -> Array:
    """The best theta that the solver tried. Where lmfit runs out of evaluations, it would return the last."""
    import lmfit

    parameters, unit, lowest, best = lmfit.Parameters(), _unit(problem), np.inf, theta(start)
    for i, value in enumerate(start):
        parameters.add(f"x{i}", value, min=bounds[0], max=bounds[1])

    def residuals(given: Any) -> Array:
        nonlocal lowest, best
        tried = theta(_vector(given))
        found = _finite(problem.residuals(tried)[0] / unit)
        if (cost := float(found @ found)) < lowest:
            lowest, best = cost, tried
        return found

    # Whether it has arrived is judged afterwards, against least squares.
    with warnings.catch_warnings(), suppress(lmfit.minimizer.AbortFitException):
        warnings.simplefilter("ignore")
        lmfit.minimize(residuals, parameters, method=solver, calc_covar=False, **options)
    return best


def _vector(parameters: Any) -> Array:
    return np.array([parameter.value for parameter in parameters.values()])


def _finite(values: Array) -> Array:
    return np.where(np.abs(values) < _HUGE, values, _HUGE)
