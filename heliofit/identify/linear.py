"""Linear least squares, on products of parameters where the model has them."""

from collections.abc import Mapping

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.problem import Problem, Solution

EXACT_RANK_TOLERANCE = 1e-13


def solve_linear(problem: Problem) -> Solution | None:
    """The unbounded regression, or None if the model is not linear at that solution."""
    with np.errstate(all="ignore"):
        regressors = problem.model.regressors(problem.rows)
        if not regressors:
            return None
        design, offset = _design(problem, regressors)
    if not (np.isfinite(design).all() and np.isfinite(offset).all()):
        return None
    coefficients = least_squares(problem.weigh(design).T, problem.weigh(problem.observed - offset))

    theta, chain = coefficients.copy(), np.eye(len(coefficients))  # chain: ∂coefficient/∂theta
    for j, parameter in enumerate(problem.free):
        if parameter.times in problem.names:
            k = problem.names.index(parameter.times)
            if coefficients[k] == 0:
                return None
            theta[j] = coefficients[j] / coefficients[k]
            chain[j, j], chain[j, k] = coefficients[k], theta[j]
    # Agreement at the solution alone could be chance, so a point beside it must agree too.
    probes = np.vstack([theta, theta + 1e-3 * np.maximum(np.abs(theta), 1e-2 * problem.scale)])
    expected = _products(problem, probes)
    mismatch = np.abs(problem.predicted(probes) - expected @ design - offset)
    if not np.all(mismatch <= 1e-9 * np.max(np.abs(expected) @ np.abs(design) + np.abs(offset))):
        return None
    return Solution(theta, jacobian=chain.T @ design)


def least_squares(design: Array, target: Array) -> Array:
    """The coefficients, by SVD of the equilibrated columns and one step of refinement."""
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1
    scaled = design / norms
    solution = np.linalg.lstsq(scaled, target, rcond=EXACT_RANK_TOLERANCE)[0]
    solution += np.linalg.lstsq(scaled, target - scaled @ solution, rcond=EXACT_RANK_TOLERANCE)[0]
    return solution / norms


def _products(problem: Problem, theta: Array) -> Array:
    products = theta.copy()
    for j, parameter in enumerate(problem.free):
        if parameter.times in problem.names:
            products[:, j] *= theta[:, problem.names.index(parameter.times)]
    return products


def _design(problem: Problem, regressors: Mapping[str, Array]) -> tuple[Array, Array]:
    """The columns of the fitted coefficients, as rows of an array, and what the held parameters add."""
    held = {p.name: p.start for p in problem.parameters if not p.fitted}
    design = np.zeros((len(problem.names), len(problem.observed)))
    offset = np.zeros(len(problem.observed))
    for parameter in problem.parameters:
        if parameter.name not in regressors or np.isnan(parameter.start):
            continue
        factors = [name for name in (parameter.name, parameter.times) if name]
        column = regressors[parameter.name] * np.prod([held[name] for name in factors if name in held])
        if fitted := [name for name in factors if name not in held]:
            design[problem.names.index(fitted[0])] += column
        else:
            offset += column
    return design, offset
