"""A steady-state test's optics in quasi-dynamic terms, for 15 % diffuse irradiance."""

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.physics.modifiers import secant_excess, souka_safwat

ASSUMED_B0 = 0.15  # for an SST without points at an angle
TELLING_DEG = 40.0
_DIFFUSE = 0.15


def fixes_modifier(angles_deg: Array) -> bool:
    """Nearer the normal, the modifier differs from 1 by little more than a point's error."""
    return bool(np.any(angles_deg >= TELLING_DEG))


def assumed_effective_irradiance(gb: Array, gd: Array, aoi: Array) -> Array:
    """The irradiance at normal incidence that would give as much, with the assumed modifier."""
    kd = 1 / (1 + ASSUMED_B0)
    return (souka_safwat(aoi, ASSUMED_B0) * gb + kd * gd) / (1 - _DIFFUSE + _DIFFUSE * kd)


def sst_modifiers(angles_deg: Array, p: Values) -> tuple[Array, Array]:
    """b0 and Kd = 1/(1 + b0) that best give the measured Khem = (0.85·Kb + 0.15·Kd)/(0.85 + 0.15·Kd)."""
    b0 = np.full_like(p["a1"], ASSUMED_B0)
    if fixes_modifier(angles_deg):
        s, drop = (
            secant_excess(angles_deg),
            1 - np.hstack([p[f"khem_{angle:.0f}"] for angle in angles_deg]),
        )
        for _ in range(12):
            b0 = drop @ s[:, None] / (s @ s) * (1 + _DIFFUSE / (1 - _DIFFUSE) / (1 + np.maximum(b0, 0)))
    return b0, 1 / (1 + np.maximum(b0, 0))


def as_qdt(angles_deg: Array, p: Values) -> dict[str, Array]:
    """eta0b, b0 and kd; the losses and the capacity stay as they are."""
    b0, kd = sst_modifiers(angles_deg, p)
    return {"eta0b": p["eta0hem"] / (1 - _DIFFUSE + _DIFFUSE * kd), "b0": b0, "kd": kd}
