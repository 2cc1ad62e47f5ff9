"""The day-by-day prediction of ISO 9459-2, and its draw-off profiles.

A profile holds the share of energy in each tenth of a store volume, over three volumes.
"""

import numpy as np
from scipy.special import ndtr

from heliofit.arrays import Array
from heliofit.physics.compiled import kernel

TENTHS = 30
VOLUMES = (np.arange(TENTHS) + 0.5) / 10
NIGHT_S = 12 * 3600.0
_WARM_UP_DAYS = 30


def smoothed_step(spread: Array) -> Array:
    """The default g for a column of widths: a step at one volume, smoothed by a Gaussian."""
    g = ndtr((1 - VOLUMES) / spread)
    return g / g.sum(axis=1, keepdims=True)


def after_solar_day(g: Array) -> Array:
    """The default f: g·exp(−V/2), as the sun leaves the store warmest at the top."""
    f = g * np.exp(-VOLUMES / 2)
    return f / f.sum(axis=1, keepdims=True)


@kernel()
def _draw(solar: float, f: Array, stored: float, g: Array, tenths: float, wanted: float) -> float:
    """The heat in `tenths` at the tap, each wanted with the heat `wanted`. Hotter water is mixed down."""
    drawn = 0.0
    for k in range(TENTHS):
        heat = solar * f[k] + stored * g[k]
        at_tap = max(heat / wanted, 1.0)
        if at_tap >= tenths:
            return drawn + heat * tenths / at_tap
        drawn += heat
        tenths -= at_tap
    return drawn


@kernel()
def daily_delivery(
    a1: Array,
    a2: Array,
    a3: Array,
    us: Array,
    f: Array,
    g: Array,
    capacity_mj_k: float,
    load_volumes: Array,
    t_hot: float,
    h_mj_m2: Array,
    t_day: Array,
    t_night: Array,
    t_cold: Array,
) -> Array:
    """Heat delivered in MJ, by parameter set, load and day.

    Q1 = max(0, a1·H + a2·(Ta − Ts) + a3) leaves by f and Q2 = C·(Ts − Tcold) by g, until the tap has
    given the load's volume. What remains mixes and cools for the night.
    """
    days = len(h_mj_m2)
    delivered = np.zeros((len(a1), len(load_volumes), days))
    for i in range(len(a1)):
        kept = np.exp(-us[i] * NIGHT_S / (capacity_mj_k * 1e6))
        for j, volumes in enumerate(load_volumes):
            t_store = t_cold[-_WARM_UP_DAYS]
            # Negative days are December, so that January starts from a used store.
            for day in range(-_WARM_UP_DAYS, days):
                solar = max(a1[i] * h_mj_m2[day] + a2[i] * (t_day[day] - t_store) + a3[i], 0.0)
                stored = capacity_mj_k * (t_store - t_cold[day])
                demand = volumes * capacity_mj_k * (t_hot - t_cold[day])
                drawn = _draw(solar, f[i], stored, g[i], volumes * 10, demand / (volumes * 10))
                delivered[i, j, day] = drawn
                t_mixed = t_cold[day] + (solar + stored - drawn) / capacity_mj_k
                t_store = t_night[day] + (t_mixed - t_night[day]) * kept
    return delivered
