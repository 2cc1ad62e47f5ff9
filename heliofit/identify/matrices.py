"""Arithmetic on covariance matrices."""

import numpy as np

from heliofit.arrays import Array


def excess(a: Array, b: Array) -> Array:
    """What a has beyond b, in the directions where it has more. It does not depend on the parameters' units."""
    size = np.sqrt(np.maximum(np.diag(a + b), 1e-300))
    values, vectors = np.linalg.eigh((a + b) / np.outer(size, size))
    seen = values > 1e-13
    root, inverse = (
        vectors[:, seen] * values[seen] ** power * size[:, None] ** (2 * power) for power in (0.5, -0.5)
    )
    values, vectors = np.linalg.eigh(inverse.T @ (a - b) @ inverse)
    part = root @ vectors * np.sqrt(np.maximum(values, 0))
    return part @ part.T


def symmetric_root(covariance: Array) -> Array:
    """Rows of standard normal numbers times this have the covariance, however unlike its sizes are."""
    u = np.sqrt(np.diag(covariance))
    u = np.where(u > 0, u, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(u, u))
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * u
