"""The steadiest course of a running total that stays within its meter's resolution."""

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import kernel


@kernel()
def taut_slopes(time_s: Array, total: Array, slack: Array) -> Array:
    """The slope over each step of the shortest line within `slack` of `total`. Both ends must have no slack."""
    slopes = np.zeros(len(time_s) - 1)
    anchor, level = 0, total[0]
    while anchor < len(time_s) - 1:
        least, most, at_least, at_most = -np.inf, np.inf, anchor, anchor
        end, slope = -1, 0.0
        for i in range(anchor + 1, len(time_s)):
            span = time_s[i] - time_s[anchor]
            low, high = (total[i] - slack[i] - level) / span, (total[i] + slack[i] - level) / span
            if low > most:
                end, slope = at_most, most
                break
            if high < least:
                end, slope = at_least, least
                break
            if low >= least:
                least, at_least = low, i
            if high <= most:
                most, at_most = high, i
            if slack[i] == 0:
                end, slope = i, low
                break
        slopes[anchor:end] = slope
        level = total[end] if slack[end] == 0 else level + slope * (time_s[end] - time_s[anchor])
        anchor = end
    return slopes
