"""A solar water heater, minute by minute, with the physics that the standards' models leave out.

A loop of cells (return pipe, collector, flow pipe) runs through an exchanger in a layered store. Buoyancy or a
pump drives it; an integrated store has none, and stands in the sun itself. No code is shared with the fitted models.
"""

from typing import NamedTuple

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import kernel

# Columns of the drive. t_start is NaN except where the store is set to that temperature.
DRIVE = (
    "seconds",
    "absorbed",
    "t_amb",
    "t_around",
    "wind",
    "sky",
    "t_in",
    "drawn_w_k",
    "heater_w",
    "t_start",
)
SECONDS, ABSORBED, T_AIR, T_AROUND, WIND, SKY, T_COLD, DRAWN_W_K, HEATER_W, T_START = range(10)
# Columns of the outcome: joules in each step, the pump's seconds; at its end, the joules held and the store's mean.
DELIVERED, AUXILIARY, GAINED, LOST, PUMP_S, HELD, T_STORE = range(7)
BUOYANT, PUMPED, INTEGRATED = range(3)

_LONGEST_S, _CELLS = 60.0, 6
_MOST_MOVED = 0.25  # layers in one step, so that a draw spreads alike whatever the logging
_BOILING_C, _PUMP_STOPS_C = 99.0, 95.0
_COLLECTOR_RISE_M, _EXCHANGER_FALL_M = 1.3, 0.4


class Build(NamedTuple):
    """In SI units. Capacity rates are in W/K, and heights in layers from the bottom."""

    circulation: int
    area: float
    a1: float
    a2: float
    a3: float
    a4: float
    a5: float
    pipe_j_k: float  # of each of the two
    pipe_w_k: float
    loop_w_k: float  # the pump's, or that which buoyancy gives for 1 kg/m² of head
    reverse_share: float
    riser_m: float
    on_k: float
    off_k: float
    exchanger_w_k: float
    exchanger_layers: int
    finds_level: bool  # as in a mantle, where cool fluid sinks past the warmer layers
    layers: int
    store_j_k: float
    loss_w_k: float
    loss_per_wind: float
    conduction_w_k: float
    stirred_layers: float  # by the incoming water
    heater_layer: int


def usual_head(rise_k: float, riser_m: float) -> float:
    """In kg/m², where the collector warms the fluid by so much, at about 45 °C."""
    return 0.415 * rise_k * ((_COLLECTOR_RISE_M - _EXCHANGER_FALL_M) / 2 + riser_m)


@kernel()
def _lightness(t: float) -> float:
    """How much less a cubic metre weighs than at 0 °C, in kg."""
    return t * (0.1 + 0.0035 * t) if t > 0 else 0.1 * t


@kernel()
def _buoyant_w_k(build: Build, loop: Array, t_exchanger: float) -> float:
    head = build.riser_m * _lightness(loop[-1]) - _EXCHANGER_FALL_M * _lightness(t_exchanger)
    head -= (_COLLECTOR_RISE_M + build.riser_m - _EXCHANGER_FALL_M) * _lightness(loop[0])
    for cell in range(1, _CELLS - 1):
        head += _COLLECTOR_RISE_M / (_CELLS - 2) * _lightness(loop[cell])
    return build.loop_w_k * head * (1.0 if head > 0 else build.reverse_share)


@kernel()
def _run_loop(
    build: Build, loop: Array, t: Array, flow_w_k: float, drive: Array, dt_s: float, work: Array
) -> float:
    """One implicit step of the loop and its exchanger. Returns the heat that the loop took from its surroundings."""
    rate, t_air, cell_m2 = abs(flow_w_k), drive[T_AIR], build.area / (_CELLS - 2)
    reach = build.exchanger_layers
    while build.finds_level and flow_w_k > 0 and reach > 1 and t[reach - 1] > loop[-1]:
        reach -= 1
    passing = np.exp(-build.exchanger_w_k / build.exchanger_layers / rate) if rate > 1e-3 else 0.0
    # Each temperature round the loop is fixed + slope·x, where x is that of the fluid leaving the exchanger.
    fixed, slope = 0.0, 1.0
    for step in range(_CELLS):
        cell = step if flow_w_k >= 0 else _CELLS - 1 - step
        j_k, w_k, gain = build.pipe_j_k, build.pipe_w_k, 0.0
        if 0 < cell < _CELLS - 1:
            j_k, gain = build.a5 * cell_m2, (drive[ABSORBED] + build.a4 * drive[SKY]) * cell_m2
            w_k = (build.a1 + build.a2 * abs(loop[cell] - t_air) + build.a3 * drive[WIND]) * cell_m2
        total = j_k / dt_s + w_k + rate
        fixed = (j_k / dt_s * loop[cell] + w_k * t_air + gain + rate * fixed) / total
        slope *= rate / total
        work[cell, 0], work[cell, 1], work[cell, 2], work[cell, 3] = fixed, slope, w_k, gain
    t_fluid, fluid_slope = fixed, slope
    for step in range(reach):
        layer = reach - 1 - step if flow_w_k >= 0 else step
        fixed, slope = t[layer] + (fixed - t[layer]) * passing, slope * passing
    x, taken = fixed / (1 - slope), 0.0
    for cell in range(_CELLS):
        loop[cell] = work[cell, 0] + work[cell, 1] * x
        taken += (work[cell, 3] - work[cell, 2] * (loop[cell] - t_air)) * dt_s
    t_fluid += fluid_slope * x
    for step in range(reach):
        layer = reach - 1 - step if flow_w_k >= 0 else step
        fall = (t_fluid - t[layer]) * (1 - passing)
        t_fluid -= fall
        t[layer] += rate * fall * dt_s * build.layers / build.store_j_k
    return taken


@kernel()
def _sun_on_store(build: Build, t: Array, drive: Array, dt_s: float) -> float:
    taken = 0.0
    for layer in range(len(t)):
        rise = t[layer] - drive[T_AIR]
        loss = (build.a1 + build.a2 * abs(rise) + build.a3 * drive[WIND]) * rise
        heat = (drive[ABSORBED] + build.a4 * drive[SKY] - loss) * build.area * dt_s
        t[layer] += heat / build.store_j_k
        taken += heat / len(t)
    return taken


@kernel()
def _draw(build: Build, t: Array, moved: float, t_cold: float) -> None:
    below = t_cold
    for layer in range(len(t)):
        below, t[layer] = t[layer], t[layer] + moved * (below - t[layer])
    # The jet stirs the lowest layers, and fades with height.
    for layer in range(min(int(2 * build.stirred_layers), len(t) - 1)):
        exchanged = min(2 * moved * (1 - layer / (2 * build.stirred_layers)), 0.5) * (t[layer + 1] - t[layer])
        t[layer] += exchanged
        t[layer + 1] -= exchanged


@kernel()
def _settle(t: Array, pools: Array) -> None:
    """Mixes each layer with the colder ones above it. `pools` holds their sums and sizes."""
    count = 0
    for layer in range(len(t)):
        total, size = t[layer], 1.0
        while count and pools[count - 1, 0] * size > total * pools[count - 1, 1]:
            count -= 1
            total, size = total + pools[count, 0], size + pools[count, 1]
        pools[count, 0], pools[count, 1] = total, size
        count += 1
    if count < len(t):
        layer = 0
        for pool in range(count):
            mean = pools[pool, 0] / pools[pool, 1]
            for _ in range(int(pools[pool, 1])):
                t[layer] = mean
                layer += 1


@kernel()
def _stand(build: Build, t: Array, drive: Array, dt_s: float) -> float:
    """Conduction between the layers, and losses, with what boils off. Returns the heat lost."""
    n, layer_j_k = len(t), build.store_j_k / len(t)
    cooling = build.loss_w_k * (1 + build.loss_per_wind * drive[WIND]) * dt_s / build.store_j_k
    conducting, from_below, lost = min(build.conduction_w_k * n * dt_s / layer_j_k, 0.3), 0.0, 0.0
    for layer in range(n):
        upward = conducting * (t[layer] - t[layer + 1]) if layer < n - 1 else 0.0
        before = t[layer] + from_below - upward
        t[layer] = min(before - cooling * (t[layer] - drive[T_AROUND]), _BOILING_C)
        lost, from_below = lost + before - t[layer], upward
    return lost * layer_j_k


@kernel(nogil=True)
def run_heater(build: Build, drives: Array, t_tap: float, t_set: float) -> Array:
    """The outcome of each step of the drive. Water hotter than `t_tap` is mixed down, so less leaves the store."""
    t, loop, flow_w_k = np.zeros(build.layers), np.zeros(_CELLS), 0.0
    work, layer_j_k = np.zeros((max(build.layers, _CELLS), 4)), build.store_j_k / build.layers
    outcomes = np.zeros((len(drives), 7))
    for s in range(len(drives)):
        drive, outcome = drives[s], outcomes[s]
        if not np.isnan(drive[T_START]):
            t[:], loop[:], flow_w_k = drive[T_START], drive[T_AIR], 0.0
        fastest_w_k = max(
            drive[DRAWN_W_K] / _MOST_MOVED, build.loop_w_k if build.circulation == PUMPED else 0.0
        )
        count = int(np.ceil(drive[SECONDS] * max(1 / _LONGEST_S, fastest_w_k / layer_j_k) - 1e-9))
        for _ in range(count):
            dt_s = drive[SECONDS] / count
            if build.circulation == INTEGRATED:
                outcome[GAINED] += _sun_on_store(build, t, drive, dt_s)
            else:
                if build.circulation == BUOYANT:
                    wanted = _buoyant_w_k(build, loop, t[build.exchanger_layers // 2])
                    # The fluid's inertia, and a limit that keeps the exchanger's layers stable.
                    flow_w_k = min(
                        flow_w_k + (wanted - flow_w_k) * dt_s / (dt_s + 120), layer_j_k / _LONGEST_S
                    )
                else:
                    warm_enough = loop[-2] - t[build.exchanger_layers // 3] > (
                        build.off_k if flow_w_k else build.on_k
                    )
                    flow_w_k = build.loop_w_k if warm_enough and t[-1] < _PUMP_STOPS_C else 0.0
                    outcome[PUMP_S] += dt_s * (flow_w_k > 0)
                outcome[GAINED] += _run_loop(build, loop, t, flow_w_k, drive, dt_s, work)
            if drive[HEATER_W]:
                warming = min(drive[HEATER_W] * dt_s / layer_j_k, max(t_set - t[build.heater_layer], 0.0))
                t[build.heater_layer] += warming
                outcome[AUXILIARY] += warming * layer_j_k
            if drive[DRAWN_W_K]:
                rise = t[-1] - drive[T_COLD]
                moved = drive[DRAWN_W_K] * dt_s / layer_j_k / max(rise / (t_tap - drive[T_COLD]), 1.0)
                outcome[DELIVERED] += moved * layer_j_k * rise
                _draw(build, t, moved, drive[T_COLD])
            _settle(t, work)
            outcome[LOST] += _stand(build, t, drive, dt_s)
        loop_j = build.pipe_j_k * (loop[0] + loop[-1]) + build.a5 * build.area * loop[1:-1].mean()
        outcome[HELD], outcome[T_STORE] = t.sum() * layer_j_k + loop_j, t.mean()
    return outcomes
