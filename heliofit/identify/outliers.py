"""The rows that a fit to the others rejects, even where they are many enough to hide each other."""

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special

_MAD_TO_SD = 1.4826
_HUBER, _TUKEY = 1.345, 4.685  # each 95 % efficient for normal errors
_LEAST_SPARE_ROWS = 5


def find_outliers(residuals: Array, basis: Array, false_alarm: float, rounding: float) -> Array:
    """A mask of the rows. `basis` spans what a fit can absorb; `false_alarm` is the risk for a whole clean test.

    A robust regression proposes the rows. Each is then taken back unless a least-squares fit to the others
    rejects it by Student's t, with Bonferroni's allowance for the number of rows. No residual as small as
    `rounding` is rejected.
    """
    count, rank = basis.shape
    doubted = _doubted(residuals, basis) if count - rank > _LEAST_SPARE_ROWS else np.zeros(count, bool)
    while doubted.any():
        dof = count - doubted.sum() - rank
        if dof < _LEAST_SPARE_ROWS:
            return np.zeros(count, bool)
        left, inverse = _refitted(residuals, basis, ~doubted)
        variances = max(np.sum(left[~doubted] ** 2) / dof, rounding**2) * (
            1 + np.sum(basis @ inverse * basis, axis=1)
        )
        rejected = doubted & (left**2 > special.stdtrit(dof, false_alarm / (2 * count)) ** 2 * variances)
        if rejected.sum() == doubted.sum():
            break
        doubted = rejected
    return doubted


def _doubted(residuals: Array, basis: Array) -> Array:
    """Huber's weights, then Tukey's. Rows of high leverage count less, or a wild reading would capture the fit."""
    leverage = np.sum(basis**2, axis=1)
    trust, left = np.minimum(1, 3 * leverage.mean() / np.maximum(leverage, 1e-300)) ** 2, residuals
    for step in range(16):
        z = np.abs(left) / max(_MAD_TO_SD * float(np.median(np.abs(left))), 1e-300)
        weights = (
            _HUBER / np.maximum(z, _HUBER) if step < 8 else (1 - (np.minimum(z, _TUKEY) / _TUKEY) ** 2) ** 2
        )
        left = _refitted(residuals, basis, weights * trust)[0]
    return np.abs(left) > 3 * _MAD_TO_SD * np.median(np.abs(left))


def _refitted(residuals: Array, basis: Array, weights: Array) -> tuple[Array, Array]:
    """The residuals of a weighted fit, and its inverse normal matrix, which is huge where no row is left."""
    inverse = np.linalg.inv(basis.T * weights @ basis + 1e-12 * np.eye(basis.shape[1]))
    return residuals - basis @ (inverse @ (basis.T @ (weights * residuals))), inverse
