"""Density and heat capacity of the heat-transfer fluid."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial.polynomial import polyval

from heliofit.arrays import Array, Number

LITRE_J_K = 4180.0  # of drawn water; gives the published yearly demands of EN 12976-2

_WATER_DENSITY = (999.85, 5.332e-2, -7.564e-3, 4.323e-5, -1.673e-7, 2.447e-10)
_WATER_CP_KJ = (4.2184, -2.8218e-3, 7.3478e-5, -9.4712e-7, 7.2869e-9, -2.8098e-11, 4.4008e-14)


class Property(Protocol):
    """A fluid property as a function of temperature in °C."""

    @property
    def range_c(self) -> tuple[float, float]: ...

    def __call__(self, t: Number) -> Array: ...


@dataclass(frozen=True)
class Polynomial:
    """A property in ascending powers of the temperature."""

    coefficients: tuple[float, ...]
    range_c: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, t: Number) -> Array:
        return np.asarray(polyval(t, self.coefficients))


@dataclass(frozen=True)
class Tabulated:
    """A property that is linear between rising temperatures, and continues so past the ends."""

    t: Array
    values: Array

    @property
    def range_c(self) -> tuple[float, float]:
        return float(self.t[0]), float(self.t[-1])

    def __call__(self, t: Number) -> Array:
        slopes = np.diff(self.values) / np.diff(self.t)
        below, above = np.minimum(t - self.t[0], 0), np.maximum(t - self.t[-1], 0)
        return np.interp(t, self.t, self.values) + slopes[0] * below + slopes[-1] * above


@dataclass(frozen=True)
class Fluid:
    """Density in kg/m³ and specific heat capacity in J/(kg K)."""

    density: Property
    cp: Property


WATER = Fluid(
    Polynomial(_WATER_DENSITY, (0.0, 180.0)), Polynomial(tuple(1e3 * c for c in _WATER_CP_KJ), (0.0, 180.0))
)
