"""Incidence angle modifiers. Angles are in degrees; a modifier is never negative."""

import numpy as np

from heliofit.arrays import Array, Number


def secant_excess(aoi: Number) -> Array:
    """s = 1/cos θ − 1, kept finite at grazing incidence and behind the collector."""
    return 1 / np.maximum(np.cos(np.radians(aoi)), 1e-6) - 1


def souka_safwat(aoi: Number, b0: Number) -> Array:
    """Kb = 1 − b0·(1/cos θ − 1), and 0 from 90° on."""
    return np.maximum(1 - b0 * secant_excess(aoi), 0) * (np.abs(aoi) < 90)
