"""Rough descents from many points at once, which find the basins of the cost.

A model runs a batch of parameter sets for little more than one, so the descents keep step with each other.
"""

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.problem import Problem

_DESIGN = 0
_SCREENED = 4  # points tried for each scout
_REACH = 10.0  # from the start, as a factor; bounds count up to its square
_KNEE = 0.1  # in typical sizes; a coordinate is linear below it, and logarithmic above
_LONGEST_STEP = 1.0  # these two in coordinates, so about a factor of e, and 2 %
_SAME_PLACE = 0.02
_DAMPINGS = np.array([0.03, 1.0, 30.0])
_ROUNDS, _ROUNDS_TO_HALVE = 30, 5
_SETTLED = 1e-3  # a relative fall of the cost
_ALONG_THE_WAY = np.array([0, 0.03, 0.1, 0.25, 0.45, 0.65, 0.85, 1])
_MOST_NUMBERS = 1_000_000  # parameter sets times readings, in one call of the model


def _coordinates(problem: Problem, theta: Array) -> Array:
    """In these, a step is a factor, yet a parameter can reach zero and pass it."""
    return np.arcsinh(theta / (_KNEE * problem.scale))


def explore(problem: Problem, count: int, followed: int, known: Array) -> tuple[Array, Array]:
    """Where `count` scouts end, the lowest first, and how many came to each end. The `known` minima are among them.

    The worse half is given up every few rounds, down to `followed`. A scout that meets a lower one joins it.
    """
    tried = _spread(problem, _SCREENED * count)
    promising = tried[np.argsort(_costs(problem, tried), kind="stable")[:count]]
    z = np.vstack([_coordinates(problem, known), promising])
    costs, damping, arrivals = _costs(problem, z), np.full(len(z), 0.1), np.ones(len(z), int)
    arrivals[~np.isfinite(costs)] = 0
    moving = (arrivals > 0) & (np.arange(len(z)) >= len(known))
    for done in range(_ROUNDS):
        ranked = np.flatnonzero(moving)[np.argsort(costs[moving], kind="stable")]
        own, left = np.split(ranked, [max(count >> (done // _ROUNDS_TO_HALVE), followed)])
        moving[left] = False
        if not len(own):
            break
        trials = _trials(problem, z[own], damping[own] * costs[own])
        found = _costs(problem, trials.reshape(-1, z.shape[1])).reshape(len(own), -1)
        pick, lowest = found.argmin(axis=1), found.min(axis=1)
        fell, settled = lowest < costs[own], lowest > costs[own] * (1 - _SETTLED)
        # Only a step that was hardly damped, or one that was damped in vain, shows that a scout has arrived.
        moving[own] = ~(settled & np.where(fell, (pick > 0) | (damping[own] < 1e-3), damping[own] > 1))
        damping[own] *= np.where(fell, _DAMPINGS[pick], _DAMPINGS[-1] ** 2)
        z[own[fell]], costs[own[fell]] = trials[fell, pick[fell]], lowest[fell]
        for i in own[np.argsort(-costs[own], kind="stable")]:
            met = (np.abs(z - z[i]).max(axis=1) < _SAME_PLACE) & (arrivals > 0) & (costs <= costs[i])
            met[i] = False
            if met.any():
                arrivals[met.argmax()] += arrivals[i]
                arrivals[i], moving[i] = 0, False
    ends = np.flatnonzero(arrivals)[np.argsort(costs[arrivals > 0], kind="stable")]
    return _theta(problem, z[ends]), arrivals[ends]


def shares_basin(problem: Problem, theta: Array, minima: Array) -> Array:
    """For each of the `minima`, whether the straight way to it from `theta` never rises."""
    here, there = _coordinates(problem, theta), _coordinates(problem, minima)
    way = here + _ALONG_THE_WAY[:, None, None] * (there - here)
    costs = _costs(problem, way.reshape(-1, len(here))).reshape(len(way), -1)
    downhill = np.all(costs <= problem.as_low_as(np.minimum.accumulate(costs)), axis=0)
    return downhill | (np.abs(there - here).max(axis=1) < _SAME_PLACE)


def _theta(problem: Problem, z: Array) -> Array:
    return np.clip(np.sinh(z) * _KNEE * problem.scale, problem.low, problem.high)


def _spread(problem: Problem, count: int) -> Array:
    """A Latin hypercube over each parameter's usual range, or between its bounds, or else around its start."""
    start, bounds = problem.start, np.array([problem.low, problem.high])
    usual = np.array([parameter.usual for parameter in problem.free]).T
    bounded, size = np.isfinite(bounds).all(axis=0), np.maximum(np.abs(start), problem.scale)
    either_side = np.outer([-1, 1], size * np.where(bounded, _REACH**2, np.sqrt(_REACH)))
    around = np.where(bounded | (start == 0), either_side, np.sort([start / _REACH, start * _REACH], axis=0))
    least, most = np.clip(np.where(np.isfinite(usual), usual, around), *bounds)
    low, high = _coordinates(problem, np.array([np.minimum(least, start), np.maximum(most, start)]))
    cells = np.tile((np.arange(count) + 0.5) / count, (len(start), 1))
    # The design is fixed, so that a study's seed cannot decide which minimum is found.
    return low + (high - low) * np.random.default_rng(_DESIGN).permuted(cells, axis=1).T


def _batches(problem: Problem, z: Array, sets_each: int = 1) -> list[Array]:
    readings = max(max(np.shape(values), default=1) for values in problem.rows.values())
    size = max(_MOST_NUMBERS // (readings * sets_each), 1)
    return [z[first : first + size] for first in range(0, len(z), size)]


def _costs(problem: Problem, z: Array) -> Array:
    return np.concatenate([problem.cost(_theta(problem, batch)) for batch in _batches(problem, z)])


def _trials(problem: Problem, z: Array, damping: Array) -> Array:
    """Levenberg's steps within the bounds, of shape (scouts, dampings, parameters)."""
    low, high = _coordinates(problem, problem.low), _coordinates(problem, problem.high)
    parts = [_normal_equations(problem, batch, high) for batch in _batches(problem, z, z.shape[1] + 1)]
    matrix, downhill = (np.concatenate(part) for part in zip(*parts, strict=True))
    free = ~(((z <= low) & (downhill < 0)) | ((z >= high) & (downhill > 0)))
    values, vectors = np.linalg.eigh(matrix * free[:, None] * free[:, :, None])
    along = np.einsum("spk,sp->sk", vectors, downhill * free)
    damped = np.abs(values)[:, None] + np.outer(damping, _DAMPINGS)[..., None] + 1e-300
    with np.errstate(all="ignore"):
        steps = np.einsum("spk,sdk->sdp", vectors, along[:, None] / damped)
        steps /= np.maximum(np.abs(steps).max(axis=-1, keepdims=True) / _LONGEST_STEP, 1)
    return np.clip(z[:, None] + np.nan_to_num(steps), low, high)


def _normal_equations(problem: Problem, z: Array, high: Array) -> tuple[Array, Array]:
    """JᵀJ and Jᵀr of each scout, by forward differences; zero where the model fails."""
    count, size = z.shape
    step = 1e-6 if problem.model.smooth else 5e-3
    steps = np.where(z + step > high, -step, step)
    points = z[:, None] + np.eye(size + 1, size, -1) * steps[:, None]
    with np.errstate(all="ignore"):
        residuals = problem.residuals(_theta(problem, points.reshape(-1, size))).reshape(count, size + 1, -1)
        slopes = (residuals[:, :1] - residuals[:, 1:]) / steps[..., None]
        matrix, downhill = slopes @ slopes.transpose(0, 2, 1), (slopes @ residuals[:, 0, :, None])[..., 0]
        sound = np.isfinite(matrix.sum(axis=(1, 2)) + downhill.sum(axis=1))
    return np.where(sound[:, None, None], matrix, 0), np.where(sound[:, None], downhill, 0)
