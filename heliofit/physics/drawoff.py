"""The day-by-day prediction of ISO 9459-2, and its draw-off profiles.

A profile holds the share of energy in each tenth of a store volume, over three volumes.
"""

from typing import Any

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import LANES
from heliofit.physics.lanes import any_positive, exceeds, greater, load, store
from heliofit.physics.layers import operation

TENTHS = 30
VOLUMES = (np.arange(TENTHS) + 0.5) / 10
NIGHT_S = 12 * 3600.0
# A dull day has 8 to 16 MJ/m², and a bright one 16 to 25. Each has its own f.
DULL_MJ_M2, BRIGHT_FROM_MJ_M2, BRIGHT_MJ_M2 = 12.0, 16.0, 20.5
_WARM_UP_DAYS = 30


def smoothed_step(spread: Array) -> Array:
    """The default g for a column of widths: a step at one volume, smoothed by a Gaussian."""
    from scipy.special import ndtr

    g = ndtr((1 - VOLUMES) / spread)
    return g / g.sum(axis=1, keepdims=True)


def after_solar_day(g: Array) -> Array:
    """The default f: g·exp(−V/2), as the sun leaves the store warmest at the top."""
    f = g * np.exp(-VOLUMES / 2)
    return f / f.sum(axis=1, keepdims=True)


@operation
def _draw(solar: Any, dull: float, f: Array, stored: Any, g: Array, tenths: float, wanted: float) -> Any:
    """The heat in `tenths` at the tap, each wanted with the heat `wanted`. Hotter water is mixed down.

    `f` holds a bright day's profile, and then a dull day's, by which the share `dull` leaves.
    """
    by_bright, by_dull = solar * (1.0 - dull), solar * dull
    drawn = last_heat = last_at_tap = 0.0 * solar
    left, drawing, per_wanted = drawn + tenths, drawn + 1.0, 1 / wanted
    for k in range(TENTHS):
        heat = by_bright * load(f, k) + by_dull * load(f, TENTHS + k) + stored * load(g, k)
        at_tap = greater(heat * per_wanted, 1.0)
        whole = exceeds(left, at_tap)
        is_last = drawing - whole
        drawn, last_heat = drawn + whole * heat, last_heat + is_last * heat * left
        last_at_tap += is_last * at_tap
        left, drawing = left - at_tap, whole
        if not any_positive(drawing):
            break
    return drawn + last_heat / greater(last_at_tap, 1.0)


@operation
def _year(
    system: Array,
    f: Array,
    g: Array,
    capacity_mj_k: float,
    volumes: float,
    t_hot: float,
    days: Array,
    bins: Array,
    sums: Array,
) -> None:
    a1, a2, a3, kept = load(system, 0), load(system, 1), load(system, 2), load(system, 3)
    t_store = 0.0 * a1 + days[len(days) - _WARM_UP_DAYS, 3]
    # The last days come first too, so that January starts from a used store.
    for number in range(-_WARM_UP_DAYS, len(days)):
        day = number + len(days) * (number < 0)
        h_mj_m2, t_day, t_night, t_cold = days[day, 0], days[day, 1], days[day, 2], days[day, 3]
        solar = greater(a1 * h_mj_m2 + a2 * (t_day - t_store) + a3, 0.0)
        stored = capacity_mj_k * (t_store - t_cold)
        drawn = _draw(solar, days[day, 4], f, stored, g, volumes * 10, capacity_mj_k * (t_hot - t_cold) / 10)
        if number >= 0:
            store(sums, bins[day], load(sums, bins[day]) + drawn)
        t_store = t_night + (t_cold + (solar + stored - drawn) * (1 / capacity_mj_k) - t_night) * kept


@operation
def _years(
    systems: Array,
    f: Array,
    g: Array,
    capacity_mj_k: float,
    volumes: Array,
    t_hot: float,
    days: Array,
    bins: Array,
    sums: Array,
) -> None:
    for block in range(len(systems)):
        for i in range(len(volumes)):
            _year(
                systems[block],
                f[block],
                g[block],
                capacity_mj_k,
                volumes[i],
                t_hot,
                days,
                bins,
                sums[block, i],
            )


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
    bins: Array | None = None,
    f_dull: Array | None = None,
) -> Array:
    """Heat delivered in MJ, by parameter set, load and day; or summed over the days of each of the `bins`.

    Q1 = max(0, a1·H + a2·(Ta − Ts) + a3) leaves by f and Q2 = C·(Ts − Tcold) by g, until the tap has
    given the load's volume. What remains mixes and cools for the night. On dull days Q1 leaves by `f_dull`.
    """
    # Over 1 MJ/m², for a step would put a spike in the slope by the weather.
    dull = np.clip(BRIGHT_FROM_MJ_M2 + 0.5 - h_mj_m2, 0, 1) * (f_dull is not None)
    f = np.hstack([f, f if f_dull is None else np.broadcast_to(f_dull, f.shape)])
    days = np.column_stack([h_mj_m2, t_day, t_night, t_cold, dull]).astype(float)
    bins = np.arange(len(days)) if bins is None else bins
    systems = np.array([a1, a2, a3, np.exp(-us * NIGHT_S / (capacity_mj_k * 1e6))])
    lanes = np.minimum(np.arange(-(-len(a1) // LANES) * LANES), len(a1) - 1).reshape(-1, LANES)
    blocks = [np.ascontiguousarray(rows[:, lanes].swapaxes(0, 1), float) for rows in (systems, f.T, g.T)]
    sums = np.zeros((len(lanes), len(load_volumes), bins.max() + 1, LANES))
    _years(*blocks, float(capacity_mj_k), np.array(load_volumes, float), float(t_hot), days, bins, sums)
    return sums.transpose(0, 3, 1, 2).reshape(-1, *sums.shape[1:3])[: len(a1)]
