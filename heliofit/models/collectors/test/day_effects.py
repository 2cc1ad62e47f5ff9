"""What differs from one test day to the next, and is not in a collector's equation."""

import numpy as np
from pydantic import Field

from heliofit.arrays import Array
from heliofit.settings import Settings

_LEVEL_SPAN_K = 5.0


class DaySizes(Settings):
    """Standard deviations from day to day: of the absorbed power and the heat loss as fractions, and an offset."""

    optics: float | None = Field(None, ge=0, lt=0.5)  # dust, dew, the spectrum
    loss: float | None = Field(None, ge=0, lt=0.5)  # wind
    offset_w_m2: float | None = Field(None, ge=0, le=200)  # the sky's temperature


ASSUMED_SIZES = {"optics": 0.005, "loss": 0.02, "offset_w_m2": 2.0}


def inlet_levels(t_in: Array) -> Array:
    """Numbers the levels of inlet temperature from 0."""
    levels, lowest, count = np.zeros(len(t_in), int), -np.inf, -1
    for row in np.argsort(t_in):
        if t_in[row] > lowest + _LEVEL_SPAN_K:
            lowest, count = t_in[row], count + 1
        levels[row] = count
    return levels
