"""Trials may cross a parameter's bound, and only the stated intervals are cut.

Setting such a trial to the bound would break the parameter's correlation with the others, and move the mean.
"""

from collections.abc import Callable

import numpy as np

from heliofit.arrays import Array

Bounds = tuple[Array, Array]


def continued(function: Callable[[Array], Array], x: Array, bounds: Bounds) -> Array:
    """The function of each row, which is called within the bounds alone.

    Beyond a bound it changes by as much as it does that far inside, with the other sign. So it keeps its slope there,
    and a straight line stays one.
    """
    nearest = np.clip(x, *bounds)
    outside = np.flatnonzero(np.any((x < bounds[0]) | (x > bounds[1]), axis=1))
    if not len(outside):
        return function(x)
    back = nearest[outside] - x[outside]
    # Where the mirror image would pass the opposite bound, a part of the way stands for the whole.
    width = bounds[1] - bounds[0]
    overshoot = np.divide(np.abs(back), width, out=np.zeros(back.shape), where=width > 0)
    stretch = np.maximum(overshoot.max(axis=1, keepdims=True), 1)
    y = function(np.vstack([nearest, np.clip(nearest[outside] + back / stretch, *bounds)]))
    y, mirrored = y[: len(x)].astype(float), y[len(x) :]
    y[outside] += stretch * (y[outside] - mirrored)
    return y


def cut(intervals: Array, limits: Bounds) -> Array:
    """Intervals of shape (quantities, 2), within each quantity's limits."""
    return np.clip(intervals, limits[0][:, None], limits[1][:, None])


def if_cut(whole: Array, stated: Array) -> tuple[float, float] | None:
    """The whole interval, if it is not the stated one."""
    return None if np.array_equal(whole, stated, equal_nan=True) else (float(whole[0]), float(whole[1]))
