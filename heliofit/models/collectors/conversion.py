"""Parameters of one collector test in the terms of the other, for 15 % diffuse irradiance."""

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.sst import SST
from heliofit.physics.modifiers import secant_excess

ASSUMED_B0 = 0.15  # for an SST without points at an angle
_DIFFUSE = 0.15


def sst_modifiers(model: SST, p: Values) -> tuple[Array, Array]:
    """b0 and Kd = 1/(1 + b0) that best give the measured Khem = (0.85·Kb + 0.15·Kd)/(0.85 + 0.15·Kd)."""
    b0 = np.full_like(p["a1"], ASSUMED_B0)
    if len(model.angles_deg):
        s, drop = (
            secant_excess(model.angles_deg),
            1 - np.hstack([p[f"khem_{angle:.0f}"] for angle in model.angles_deg]),
        )
        for _ in range(12):
            b0 = drop @ s[:, None] / (s @ s) * (1 + _DIFFUSE / (1 - _DIFFUSE) / (1 + np.maximum(b0, 0)))
    return b0, 1 / (1 + np.maximum(b0, 0))


def as_qdt(model: SST, p: Values) -> dict[str, Array]:
    """eta0b, b0 and kd; the losses and the capacity stay as they are."""
    b0, kd = sst_modifiers(model, p)
    return {"eta0b": p["eta0hem"] / (1 - _DIFFUSE + _DIFFUSE * kd), "b0": b0, "kd": kd}


def as_sst(model: Collector, p: Values, angles_deg: Array) -> dict[str, Array]:
    """eta0hem, and Khem at the angles."""
    q = model.steady_power(
        p, 1000 * (1 - _DIFFUSE), 1000 * _DIFFUSE, 0.0, np.append(0, angles_deg), longwave=0.0
    )
    return {"eta0hem": q[:, :1] / 1000} | {
        f"khem_{a:.0f}": q[:, [i + 1]] / q[:, :1] for i, a in enumerate(angles_deg)
    }
