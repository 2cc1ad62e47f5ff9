"""The factor between two methods' predictions of one system."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from heliofit.arrays import Array
from heliofit.errors import refusal


def conversion_factor(q_dst: ArrayLike, q_cstg: ArrayLike) -> tuple[float, float]:
    """The slope of Q_DST against Q_CSTG through the origin, and its standard error, as EN 12976-2 has it.

    The error is that of the scatter among locations and loads; it leaves out both tests' own uncertainty.

    Args:
        q_dst, q_cstg: The yearly heat by each method, for the same cases and in the same unit.

    Example:
        >>> factor, u = heliofit.conversion_factor([5300, 7400, 8100], [5000, 7000, 7700])
    """
    y, x = np.ravel(q_dst).astype(float), np.ravel(q_cstg).astype(float)
    if len(x) != len(y) or len(x) < 2 or not np.isfinite(x + y).all() or not x.any():
        raise refusal(
            "yields-too-few",
            "a conversion factor needs two or more pairs of yields",
            "Give both for the same cases.",
        )
    factor = x @ y / (x @ x)
    return float(factor), float(np.sqrt(np.sum((y - factor * x) ** 2) / (len(x) - 1) / (x @ x)))


def leaving_each_out(figure: Callable[[Array], float], groups: Array) -> float:
    """The jackknife's standard error of a figure, which is given the mask of the cases to keep."""
    without = [figure(groups != group) for group in np.unique(groups)]
    return float(np.sqrt((len(without) - 1) * np.var(without)))
