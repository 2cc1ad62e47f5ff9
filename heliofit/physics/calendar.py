"""The 365-day year of every prediction."""

import numpy as np

from heliofit.arrays import Array

DAY_S = 86400.0
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), MONTH_DAYS)
_FIRST_DAYS = np.cumsum(MONTH_DAYS) - MONTH_DAYS


def monthly_sum(daily: Array) -> Array:
    """Sums the last axis, of 365 days, by month."""
    return np.add.reduceat(daily, _FIRST_DAYS, axis=-1)


def monthly_mean(series: Array) -> Array:
    """The twelve means of a daily or an hourly series."""
    return monthly_sum(series.reshape(365, -1).mean(axis=1)) / MONTH_DAYS
