"""How far residuals are correlated in time, and what that does to the covariance of an estimate.

The noise is white plus exponentially correlated. Its correlation time and correlated share are
weighed on a grid by their restricted likelihood, which allows for what the fit itself absorbed.
Their own uncertainty becomes the covariance's degrees of freedom.

A few wild rows can make a random walk the likeliest noise, with parameters far from the fitted ones. So
outliers are kept out of the likelihood, and a noise far larger than the residuals is rejected.
"""

from dataclasses import dataclass, replace

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.identify.linearised import Linearised
from heliofit.identify.noise import correlated_gram, whiten, whitened_squares

_GRID = 12
LOGIT_SHARE = (-4.0, 6.0)
_FALSE_ALARM = 0.001
_MOST_VARIANCE = 3.0  # times that of the residuals


@dataclass(frozen=True)
class Noise:
    """The covariance of influenceᵀ·noise at each point of the grid, and the points' weights."""

    covariances: Array
    weights: Array
    residual_dof: int
    points: Array  # correlation time, correlated share and variance
    grid: Array  # ln tau and the logit of the share
    used: Array  # a mask of the rows that it rests on
    contradicted: bool  # the likeliest noise was rejected, and this is that of the residuals as they are

    @property
    def likeliest(self) -> Array:
        return self.points[np.argmax(self.weights)]

    @property
    def covariance(self) -> Array:
        """The weighted geometric mean, which a few extreme points cannot dominate."""
        values, vectors = np.linalg.eigh(self.covariances)
        logs = np.log(np.maximum(values, 1e-300))
        values, vectors = np.linalg.eigh(np.einsum("h,hik,hk,hjk->ij", self.weights, vectors, logs, vectors))
        return (vectors * np.exp(values)) @ vectors.T

    def dof(self, direction: Array) -> float:
        """Satterthwaite's: the logarithm of a variance with ν degrees of freedom varies by 2/ν."""
        logs = np.log(np.maximum(self.covariances @ direction @ direction, 1e-300))
        spread = self.weights @ (logs - self.weights @ logs) ** 2
        return float(2 / (spread + 2 / self.residual_dof))


def correlation_time_range_s(time_s: Array) -> tuple[float, float]:
    """From too short to link two rows, to the longest that the test can tell from a constant."""
    step = float(np.median(np.diff(time_s)))
    return step / 3, max(min(float(np.ptp(time_s)) / 4, step * len(time_s) / 2), step)


def correlated_share(time_s: Array, tau_s: Array, logit: Array) -> Array:
    """The share may pass 1, as it does for means of correlated noise, but not so far that R is singular."""
    decay = np.exp(-np.minimum(np.diff(time_s).min() / tau_s, 30))
    return np.asarray(special.expit(logit) * np.minimum(1 + 0.4 * (1 / decay - 1), 1.25))


def log_prior(log_tau: Array, logit: Array) -> Array:
    """Keeps a faint, slow drift, which no test can rule out, from widening every interval."""
    return np.asarray(-0.3 * log_tau + np.log(special.expit(logit) * special.expit(-logit) ** 0.25))


def fit_noise(time_s: Array, fit: Linearised) -> Noise:
    """The noise of the rows that are not outliers. The covariances are those of all rows with that noise."""
    used = fit.kept & ~fit.outliers(_FALSE_ALARM)
    basis, residuals = fit.basis[used], fit.residuals[used]
    if not np.array_equal(used, fit.kept):
        residuals = residuals - basis @ np.linalg.lstsq(basis, residuals, rcond=None)[0]
    dof = len(residuals) - basis.shape[1]
    noise = _on_grid(time_s, used, np.column_stack([basis, residuals]), dof, fit.influence)
    if np.exp(noise.weights @ np.log(noise.points[:, 2])) <= _MOST_VARIANCE * residuals @ residuals / dof:
        return noise
    return replace(_on_grid(time_s, used, residuals[:, None], dof, fit.influence), contradicted=True)


def _on_grid(every_s: Array, used: Array, columns: Array, dof: int, influence: Array) -> Noise:
    """The last of `columns` holds the residuals, and the others what a fit may take out of them."""
    time_s = every_s[used]
    log_tau = _cells(*np.log(correlation_time_range_s(every_s)))
    logit = _cells(*LOGIT_SHARE)
    weights, variances = _weigh(time_s, columns, log_tau, logit, dof)
    # Many rows make the likelihood narrower than a cell: look closer, where it matters.
    for _ in range(2):
        log_tau, logit = _closer(log_tau, weights.sum(axis=1)), _closer(logit, weights.sum(axis=0))
        weights, variances = _weigh(time_s, columns, log_tau, logit, dof)

    influence = np.ascontiguousarray(influence)
    grams = np.array([correlated_gram(every_s, tau, influence) for tau in np.exp(log_tau)])
    shares = correlated_share(time_s, np.exp(log_tau)[:, None], logit)
    share = shares[..., None, None]
    covariances = variances[..., None, None] * (
        share * grams[:, None] + (1 - share) * (influence.T @ influence)
    )
    points = np.stack(np.broadcast_arrays(np.exp(log_tau)[:, None], shares, variances), axis=-1).reshape(
        -1, 3
    )
    grid = np.stack(np.broadcast_arrays(log_tau[:, None], logit), axis=-1).reshape(-1, 2)
    return Noise(covariances.reshape(-1, *grams.shape[1:]), weights.ravel(), dof, points, grid, used, False)


def best_noise(time_s: Array | None, residuals: Array, scale: Array) -> tuple[float, float, float]:
    """The largest log-likelihood of residuals divided by `scale`, and its correlation time and share."""
    tau_s, share, n = np.ones(1), np.zeros(1), len(residuals)
    if time_s is not None:
        grid = np.meshgrid(np.geomspace(*correlation_time_range_s(time_s), 16), np.linspace(*LOGIT_SHARE, 12))
        tau_s = grid[0].ravel()
        share = correlated_share(time_s, tau_s, grid[1].ravel())
    repeated = np.broadcast_to(residuals, (len(share), n))
    squares, log_det = whitened_squares(
        np.arange(float(n)) if time_s is None else time_s, tau_s, share, repeated
    )
    likelihood = -n / 2 * (np.log(2 * np.pi * np.maximum(squares, 1e-300) / n) + 1) - log_det / 2
    best = np.argmax(likelihood)
    return float(likelihood[best] - np.log(scale).sum()), float(tau_s[best]), float(share[best])


def _cells(low: float, high: float) -> Array:
    return low + (np.arange(_GRID) + 0.5) * (high - low) / _GRID


def _closer(grid: Array, weights: Array) -> Array:
    wanted = np.flatnonzero(weights > 1e-4)
    first, last = max(wanted[0] - 1, 0), min(wanted[-1] + 1, _GRID - 1)
    half = (grid[1] - grid[0]) / 2
    return _cells(grid[first] - half, grid[last] + half)


def _weigh(time_s: Array, columns: Array, log_tau: Array, logit: Array, dof: int) -> tuple[Array, Array]:
    k = columns.shape[1]
    grams, log_dets = np.empty((_GRID, _GRID, k, k)), np.empty((_GRID, _GRID))
    for i, tau in enumerate(np.exp(log_tau)):
        for j, share in enumerate(correlated_share(time_s, tau, logit)):
            white, log_dets[i, j] = whiten(time_s, tau, share, columns)
            grams[i, j] = white.T @ white
    normal, right = grams[..., :-1, :-1], grams[..., :-1, -1:]
    squares = grams[..., -1, -1] - np.sum(right * np.linalg.solve(normal, right), axis=(-2, -1))
    squares = np.maximum(squares, 1e-300)
    likelihood = -0.5 * (log_dets + np.linalg.slogdet(normal)[1] + dof * np.log(squares))
    prior = log_prior(log_tau[:, None], logit)
    weights = np.exp(likelihood + prior - np.max(likelihood + prior))
    return weights / weights.sum(), squares / dof
