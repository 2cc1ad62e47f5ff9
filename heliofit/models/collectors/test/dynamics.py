"""The quasi-dynamic test by simulation of the outlet temperature.

The parameters keep their ISO 9806 meaning, referred to the fluid. The plate's own follow from
F' = 1 − a1/h: its gain and b1 are 1/F' times as large, b2 1/F'³ and its capacity 1/F'².
"""

from typing import Literal

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.messages import phrase
from heliofit.models.base import Parameter
from heliofit.models.collectors.losses import with_weather
from heliofit.physics import collector_nodes as nodes

Dynamics = Literal["regression", "one-node", "two-node"]

_SUDDEN = phrase("Log every few seconds through sudden changes of sun and of inlet temperature.")
PLATE = (
    Parameter("h", "W/(m² K)", 60.0, min=15, max=5000, advice=_SUDDEN, minor=True),
    Parameter("fluid_share", "", 0.5, min=0.01, max=0.99, advice=_SUDDEN, minor=True),
)


def _referred_to_plate(p: Values, readings: Values, absorbed: Array) -> tuple[Array, Array, Array]:
    """The gain and the linear loss by reading, and the kernel's constants."""
    gain, a1 = with_weather(p, readings, absorbed)
    one = np.ones_like(p["a1"])
    factor, share = (np.maximum(1 - p["a1"] / p["h"], 0.2), p["fluid_share"]) if "h" in p else (one, one)
    capacities = (share * p["a5"], (1 - share) * p["a5"] / factor**2)
    constants = np.hstack(
        [p["a2"] / factor**3, p.get("a8", 0 * one) / factor**5, *capacities, p.get("h", one)]
    ).T
    return gain / factor, np.broadcast_to(a1 / factor, gain.shape), constants


def simulated_outlet(p: Values, readings: Values, absorbed: Array, segments: int, step_s: float) -> Array:
    """By parameter set and reading. `readings` also hold `seconds`, `capacity_rate` and `t_restart`."""
    table = np.column_stack(
        [readings[name] for name in ("seconds", "t_in", "t_amb", "capacity_rate", "t_restart")]
    )
    return nodes.outlet_temperatures(
        table, *_referred_to_plate(p, readings, absorbed), "h" in p, segments, step_s
    )


def steady_with_plate(p: Values, rows: Values, absorbed: Array) -> Array:
    """q once the plate has settled q/h above the fluid."""
    gain, a1, constants = _referred_to_plate(p, rows, absorbed)
    a2, a8 = constants[[nodes.A2, nodes.A8], :, None]
    q = np.zeros_like(gain)
    for _ in range(6):
        rise = rows["dt"] + q / p["h"]
        slope = a1 + 2 * a2 * rise + 4 * a8 * rise**3
        q = q + (gain - rise * (a1 + a2 * rise + a8 * rise**3) - q) / np.maximum(1 + slope / p["h"], 0.5)
    return q
