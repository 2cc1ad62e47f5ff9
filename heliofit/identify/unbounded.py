"""MINUIT's change of variables, by which a solver that knows no bounds keeps within them."""

import numpy as np

from heliofit.arrays import Array


class Unbounded:
    """A value with two bounds is a sine of its free variable, and one with one bound a hyperbola."""

    def __init__(self, low: Array, high: Array) -> None:
        has_low, has_high = np.isfinite(low), np.isfinite(high)
        self._kinds = [has_low & has_high, has_low | has_high]
        self._edge = np.where(has_low, low, np.where(has_high, high, 0.0))
        self._inward = np.where(has_low, 1.0, -1.0)
        self._half = np.where(has_low & has_high, (high - low) / 2, 1.0)

    def free(self, values: Array) -> Array:
        inside = np.abs(values - self._edge)
        between = np.arcsin(np.clip(inside / self._half - 1, -1, 1))
        return np.select(self._kinds, [between, np.sqrt(inside * (inside + 2))], values)

    def values(self, free: Array) -> Array:
        between = self._edge + (np.sin(free) + 1) * self._half
        return np.select(self._kinds, [between, self._edge + self._inward * (np.hypot(free, 1) - 1)], free)

    def slopes(self, free: Array) -> Array:
        return np.select(
            self._kinds, [np.cos(free) * self._half, self._inward * free / np.hypot(free, 1)], 1.0
        )
