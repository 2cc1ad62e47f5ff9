"""Each observation's likelihood given all the others, which is what leaving one out needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.mcmc import Chains
from heliofit.identify.noise import colour
from heliofit.physics.compiled import kernel

_BATCH_VALUES = 500_000
# How alike two rows are behind a Gaussian filter, at 0.06, 1.7 and 4.3 of its widths apart.
_PAUSE, _APART, _FAR_APART = 0.999, 0.5, 0.01


@dataclass(frozen=True)
class Pointwise:
    """The observations are the rows, or their means over periods where the likelihood is the filtered one.

    Draws are given by number, counted through ensembles, steps and walkers.
    """

    chains: Chains

    @cached_property
    def periods(self) -> Array | None:
        """(rows, periods): takes the rows to the means. A filter leaves no likelihood to a single row."""
        problem = self.chains.posterior.problem
        if self.chains.posterior.filtered is None or problem.smoother is None:
            return None
        numbers = period_numbers(problem.smoother)
        weights = np.eye(numbers[-1] + 1)[numbers] * (problem.smoother.sum(axis=0) * problem.kept)[:, None]
        weights = weights[:, weights.any(axis=0)]
        return weights / weights.sum(axis=0)

    @property
    def observed(self) -> Array:
        return self.of_rows(self.chains.posterior.problem.observed)

    @cached_property
    def left_out(self) -> Array:
        """A mask of the observations that the posterior does not rest on."""
        mask = np.full(len(self.observed), self.periods is None)
        if self.periods is None:
            mask[self.chains.posterior.rows] = False
        return mask

    def of_rows(self, by_row: Array) -> Array:
        return by_row if self.periods is None else by_row @ self.periods

    def at(self, draws: Array, seed: int) -> tuple[Array, Array]:
        """The log-likelihood and a repeated test, both of shape (draws, observations)."""
        rng, size = np.random.default_rng(seed), max(_BATCH_VALUES // len(self._scale), 1)
        shape = (len(draws), len(self.observed))
        likelihood, repeated = np.empty(shape), np.empty(shape, np.float32)
        for start in range(0, len(draws), size):
            part = slice(start, start + size)
            likelihood[part], repeated[part] = self._batch(draws[part], rng)
        return likelihood, repeated

    @cached_property
    def _scale(self) -> Array:
        return self.chains.posterior.problem.noise_scale

    def _batch(self, at: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        chains, posterior, scale = self.chains, self.chains.posterior, self._scale
        residuals = self.of_rows(posterior.residuals(chains.alone[at], chains.errors[at]) * scale)
        if self.periods is None:
            sd = np.outer(chains.draws["noise.sd"].flat[at], scale / np.sqrt(np.mean(scale**2)))
        else:  # noise.sd is mostly what the filter ignores, so the periods get a level of their own
            scale = np.sqrt(scale**2 @ self.periods**2)
            squares = np.sum((residuals / scale) ** 2, axis=1)
            sd = np.outer(np.sqrt(squares / rng.chisquare(len(scale), len(at))), scale)
        z, noise = residuals / sd, rng.standard_normal(residuals.shape)
        density = _normal(z)
        if posterior.time_s is not None:
            tau_s, share = (
                chains.draws[f"noise.{key}"].flat[at] for key in ("correlation_s", "correlated_share")
            )
            used, time_s = posterior.rows, posterior.time_s[posterior.rows]
            for i, memory in enumerate(zip(tau_s, share, strict=True)):
                surprise, precision = given_the_others(time_s, *memory, z[i, used])
                density[i, used] = _normal(surprise) + np.log(precision) / 2
                noise[i] = colour(posterior.time_s, *memory, noise[i])
        if self.left_out.any():
            density[:, self.left_out] = _outlying(z[:, self.left_out], self.left_out.mean())
        return density - np.log(sd), self.observed - residuals + sd * noise


def _normal(z: Array) -> Array:
    return -(z**2 + np.log(2 * np.pi)) / 2


def _outlying(z: Array, share: float) -> Array:
    """To leave rows out is to hold that this share of all rows is wild: here, Cauchy's distribution.

    So every row is scored, and no fit gains by leaving more out. A normal density would let one wild row decide a
    comparison. The wild rows also bear the factor 1 − share of the others, which keep their plain likelihood.
    """
    return np.log(share) + (1 / share - 1) * np.log1p(-share) - np.log(np.pi * (1 + z**2))


def period_numbers(smoother: Array) -> Array:
    """Numbers the runs of rows that a filter blurs together. They end at a pause, so that a draw stays whole."""
    columns = (smoother / np.linalg.norm(smoother, axis=0)).T
    starts, first = np.zeros(len(columns), int), 0
    for i in range(1, len(columns)):
        if columns[first] @ columns[i] < (_APART if columns[i - 1] @ columns[i] < _PAUSE else _FAR_APART):
            starts[i], first = 1, i
    return np.cumsum(starts)


@kernel()
def given_the_others(time_s: Array, tau_s: float, share: float, noise: Array) -> tuple[Array, Array]:
    """Each row's distance from what the others predict, in standard deviations, and its precision given them.

    With R as in `noise.py`, the precision is the diagonal of R⁻¹, and the distance is R⁻¹·noise over its root. A Kalman
    filter and its smoother give both in time proportional to the rows.
    """
    n = len(noise)
    decay, gain, total, innovation = np.zeros(n), np.empty(n), np.empty(n), np.empty(n)
    state, variance = 0.0, share
    for i in range(n):
        decay[i] = np.exp(-(time_s[i] - time_s[i - 1]) / tau_s) if i else 0.0
        variance = decay[i] * decay[i] * (variance - share) + share
        total[i] = max(variance + 1 - share, 1e-12)
        gain[i], innovation[i] = variance / total[i], noise[i] - decay[i] * state
        state = decay[i] * state + gain[i] * innovation[i]
        variance *= 1 - gain[i]
    distance, precision = np.empty(n), np.empty(n)
    later, later_precision = 0.0, 0.0
    for i in range(n - 1, -1, -1):
        solved = innovation[i] / total[i] - gain[i] * later
        precision[i] = 1 / total[i] + gain[i] ** 2 * later_precision
        distance[i] = solved / np.sqrt(precision[i])
        later = decay[i] * (later + solved)
        later_precision = decay[i] ** 2 * (1 / total[i] + (1 - gain[i]) ** 2 * later_precision)
    return distance, precision
