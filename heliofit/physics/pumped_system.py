"""A pumped water heater around a collector whose power is a polynomial in ΔT. See docs/methods.md.

The store is a stack of fully mixed layers. Powers of the collector are per m², and heat in the store is counted in
layer·kelvin. The steps, sums and totals are those of `plugflow`. Each lane takes its own time steps, whatever its
neighbours need.
"""

from typing import Any

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import LANES
from heliofit.physics.lanes import any_positive, exceeds, greater, lesser, load, store
from heliofit.physics.layers import (
    add_profile,
    aligned_rows,
    cool,
    decay,
    mix_inversions,
    operation,
    warm_coldest,
)
from heliofit.physics.plugflow import (
    DELIVERED_J,
    DT_S,
    HEATER_J,
    HEATER_W,
    LOST_J,
    PUMP_S,
    SOLAR_J,
    STORED_J,
    T_AMB,
    T_IN,
    T_RESET,
    T_STORE_AMB,
)

# Rows of `systems`, in SI units. RATE is ṁ·cp and PIPE the loop's loss, both per m² of collector.
AREA, RATE, EFFECTIVENESS, PIPE, A5, STORE_J_K, LOSS_W_K, ON_K, OFF_K, T_MAX = range(10)
POWERS = 5  # of ΔT, from 0 to 4

# Rows of the loop's state: the collector's mean temperature, and what the last time step left.
_T_NODE, _LEAD_K, _RISE_K, _DUTY = range(4)
_TINY = 1e-9


@operation
def _power(curve: Array, x: Any) -> Any:
    """q at ΔT = x, and the loss coefficient there."""
    c1, c2, c3, c4 = load(curve, 1), load(curve, 2), load(curve, 3), load(curve, 4)
    q = load(curve, 0) + x * (c1 + x * (c2 + x * (c3 + x * c4)))
    return q, greater(0.0 - c1 - x * (2.0 * c2 + x * (3.0 * c3 + 4.0 * x * c4)), 0.05)


@operation
def _collect(
    system: Array, curve: Array, loop: Array, t_intake: Any, t_amb: float, dt_s: Any, conductance: Any
) -> Any:
    """The heat in J/m² that the collector can give in a time step, and the temperature that it is then left at.

    `conductance` links its mean temperature to the intake's. Where the sun cannot keep the outlet OFF_K above the
    intake, the pump cycles, and the collector's lead lies between the two thresholds.
    """
    lead, pipe = load(loop, _LEAD_K), load(system, PIPE)
    x = t_intake + lead - t_amb
    q, loss = _power(curve, x)
    q, loss = q - pipe * x, loss + pipe
    per_total = 1.0 / (conductance + loss)
    running = (q + loss * lead) * per_total
    off = load(system, OFF_K) * (1.0 - 0.5 * load(system, EFFECTIVENESS))
    # A smooth stand-in for the exact mean over a cycle, which has a logarithm in it.
    ratio = lesser(greater(running / greater(off, 0.01), 0.0), 1.0)
    cube = ratio * ratio * ratio
    least_lead = off + 0.5 * (1.0 - cube * cube) * (load(system, ON_K) - off)
    new_lead = greater(running, least_lead)
    store(loop, _LEAD_K, new_lead)
    # A cold collector first warms itself without flow. With flow it then settles toward its lead.
    a5, lead_now = load(system, A5), load(loop, _T_NODE) - t_intake
    gap = greater(least_lead - lead_now, 0.0)
    flowing_s = greater(dt_s - a5 * gap / greater(q - loss * (least_lead - 0.5 * gap - lead), _TINY), 0.0)
    excess = lead_now + gap - new_lead
    settled = excess * (1.0 - decay(lesser(flowing_s * (conductance + loss) / a5, 1e4)))
    heat = (q - loss * (new_lead - lead)) * flowing_s + a5 * settled * conductance * per_total
    return greater(heat, 0.0), t_intake + new_lead + excess - settled


@operation
def _stand(system: Array, curve: Array, t_node: Any, t_amb: float, dt_s: Any) -> Any:
    """The collector's temperature after a time without flow."""
    q, loss = _power(curve, t_node - t_amb)
    a5, conducted = load(system, A5), loss * dt_s
    return t_node + q * dt_s * (6.0 * a5 + conducted) / (6.0 * a5 * a5 + conducted * (4.0 * a5 + conducted))


@operation
def _circulate(t: Array, moved: Any, t_intake: Any, t_return: Any) -> None:
    """Returns `moved` of a layer at the height of its temperature. The water below it moves down, to second order."""
    face, layer = t_intake, load(t, 0)
    for i in range(1, len(t)):
        upper = load(t, i)
        here = lesser(upper, t_return)
        above = lesser(load(t, i + 1), t_return) if i + 1 < len(t) else t_return
        next_face = here + 0.5 * moved * (above - here)
        store(t, i - 1, layer + moved * (next_face - face))
        face, layer = next_face, upper
    store(t, len(t) - 1, layer + moved * (t_return - face))


@operation
def _draw(t: Array, wanted: Any, t_in: float, t_tap: float, most: float) -> Any:
    """Gives the tap `wanted` layers, at most `most` at a time, mixing hotter water down. Returns the heat."""
    per_kelvin, delivered = 1 / (t_tap - t_in), 0.0 * wanted
    while any_positive(wanted - _TINY):
        needed = wanted / greater((load(t, len(t) - 1) - t_in) * per_kelvin, 1.0)
        moved = exceeds(wanted, _TINY) * lesser(needed, most)
        # A mixed layer's mean outflow lies this far from its temperature toward that of its inflow.
        weight, inflow = moved * (0.5 - moved * (1 / 6 - moved * (1 / 24))), 0.0 * moved + t_in
        for i in range(len(t)):
            layer = load(t, i)
            outflow = layer + weight * (inflow - layer)
            store(t, i, layer + moved * (inflow - outflow))
            inflow = outflow
        delivered += moved * (inflow - t_in)
        wanted -= moved * greater((inflow - t_in) * per_kelvin, 1.0)
    mix_inversions(t)
    return delivered


@operation
def _run(
    system: Array,
    curves: Array,
    lanes: Array,
    steps: Array,
    hours: Array,
    drawn_j_k: Array,
    bins: Array,
    limits: tuple[float, float, float],
    heated_layers: int,
    profile_k: Array,
    work: Array,
    sums: Array,
    totals: Array,
) -> None:
    """`lanes` holds each lane's system and load. The first of `work`'s rows hold the curve's constant powers."""
    t_tap, t_set, fineness = limits
    n = len(profile_k)
    curve, loop, spare, t = work[:POWERS], work[POWERS : POWERS + 4], work[POWERS + 4 :], work[POWERS + 5 :]
    rate, exchanged = load(system, RATE), load(system, RATE) * load(system, EFFECTIVENESS)
    conductance = 1.0 / (1.0 / exchanged - 0.5 / rate)
    rise_per_lead = conductance / rate
    layer_j_k = load(system, STORE_J_K) / n
    per_layer, cooling = 1.0 / layer_j_k, load(system, LOSS_W_K) / load(system, STORE_J_K)
    turnover = rate * load(system, AREA) * per_layer  # layers a second
    # A heavy collector lags behind its intake, and needs shorter steps for that.
    longest_s = (
        lesser(900.0, 0.8 / turnover) / (1.0 + lesser(load(system, A5) / conductance / 300.0, 1.0)) / fineness
    )
    solar = lost = stored = zero = 0.0 * rate
    hour = -1
    for s in range(len(steps)):
        t_amb, row = steps[s, T_AMB], 3 * bins[s]
        if not np.isnan(steps[s, T_RESET]):
            stored += cool(t, zero, zero + steps[s, T_RESET]) - profile_k.sum()
            add_profile(t, profile_k)
            store(loop, _T_NODE, zero + t_amb)
        if steps[s, DT_S] > 0:
            if hours[s] != hour:
                hour = hours[s]
                for power in range(len(curves)):
                    for lane in range(LANES):
                        curve[power, lane] = curves[power, lanes[0, lane], hour]
            keep = decay(cooling * (0.5 * steps[s, DT_S]))
            lost += cool(t, keep, steps[s, T_STORE_AMB] * (1.0 - keep))
            bottom, heater_w = load(t, 0), steps[s, HEATER_W]
            active = greater(
                exceeds(_power(curve, bottom - t_amb)[0], 0.0),
                exceeds(load(loop, _T_NODE), bottom),
            )
            left_s = zero + steps[s, DT_S]
            step_s = longest_s if heater_w > 0 else active * longest_s + (1.0 - active) * left_s
            working = heater_w > 0 or any_positive(active)
            if not working:
                store(loop, _T_NODE, _stand(system, curve, load(loop, _T_NODE), t_amb, left_s))
            while working and any_positive(left_s):
                dt_s = lesser(left_s, step_s)
                left_s -= dt_s
                if heater_w > 0:
                    given = warm_coldest(t[n - heated_layers :], 0.5 * heater_w * dt_s * per_layer, t_set)
                    store(sums, row + HEATER_J, load(sums, row + HEATER_J) + given * layer_j_k)
                on = active * exceeds(dt_s, 0.0)
                last_lead, last_rise, last_duty = load(loop, _LEAD_K), load(loop, _RISE_K), load(loop, _DUTY)
                # The intake's temperature in the middle of the time step, going by the last one.
                bottom = load(t, 0)
                ahead = lesser(load(t, 1) - bottom, last_rise) if n > 1 else last_rise
                t_intake = bottom + 0.5 * turnover * dt_s * last_duty * ahead
                heat, t_node = _collect(system, curve, loop, t_intake, t_amb, dt_s, conductance)
                heat *= on
                full_rise = heat / greater(rate * dt_s, _TINY)
                rise = greater(full_rise, load(loop, _LEAD_K) * rise_per_lead + _TINY)
                duty, giving = full_rise / rise, exceeds(heat, 0.0)
                if any_positive(1.0 - giving):
                    t_node += (1.0 - giving) * (
                        _stand(system, curve, load(loop, _T_NODE), t_amb, dt_s) - t_node
                    )
                store(loop, _T_NODE, t_node)
                moved, top, t_max = turnover * dt_s * duty, load(t, n - 1), load(system, T_MAX)
                climb = moved * greater(t_intake + rise - top, 0.0)
                if any_positive(top + climb - t_max):  # the pump stops when the top gets there
                    share = lesser(greater(t_max - top, 0.0) / greater(climb, _TINY), 1.0)
                    moved, duty = moved * share, duty * share
                if any_positive(moved):
                    _circulate(t, moved, t_intake, t_intake + rise)
                    solar += moved * rise
                    store(sums, row + PUMP_S, load(sums, row + PUMP_S) + duty * dt_s)
                store(loop, _LEAD_K, on * load(loop, _LEAD_K) + (1.0 - on) * last_lead)
                store(loop, _RISE_K, on * rise + (1.0 - on) * last_rise)
                store(loop, _DUTY, on * duty + (1.0 - on) * last_duty)
                if heater_w > 0:
                    given = warm_coldest(t[n - heated_layers :], 0.5 * heater_w * dt_s * per_layer, t_set)
                    store(sums, row + HEATER_J, load(sums, row + HEATER_J) + given * layer_j_k)
            lost += cool(t, keep, steps[s, T_STORE_AMB] * (1.0 - keep))
        if drawn_j_k[s, -1] > 0:
            for lane in range(LANES):
                spare[0, lane] = drawn_j_k[s, lanes[1, lane]]
            heat = _draw(t, load(spare, 0) * per_layer, steps[s, T_IN], t_tap, 0.25 / fineness)
            store(sums, row + DELIVERED_J, load(sums, row + DELIVERED_J) + heat * layer_j_k)
    store(totals, SOLAR_J, solar * layer_j_k)
    store(totals, LOST_J, lost * layer_j_k)
    store(totals, STORED_J, (stored + cool(t, zero, zero)) * layer_j_k)


def simulate(
    systems: Array,
    curve: list[Array],
    steps: Array,
    hours: Array,
    drawn_j_k: Array,
    bins: Array,
    profile_k: Array,
    heated_layers: int = 1,
    t_tap: float = np.inf,
    t_set: float = np.inf,
    fineness: float = 1.0,
) -> tuple[Array, Array]:
    """Runs a batch of systems, of shape (10, batch), through the steps. The first step needs a T_RESET.

    `curve` is q in ascending powers of ΔT, each of shape (batch, hours) or (batch, 1); `hours` gives each step's.
    `profile_k` adds to T_RESET for each layer, and so says how many there are. `fineness` divides the time steps.
    Returns the sums by bin, of shape (3, batch, loads, bins), and the totals, of shape (3, batch, loads).
    """
    batch, loads, count = systems.shape[1], drawn_j_k.shape[1], int(bins.max()) + 1
    varying = max((power + 1 for power, c in enumerate(curve) if c.shape[1] > 1), default=1)
    curves = np.empty((varying, batch, int(hours.max()) + 1))
    for power in range(varying):
        curves[power] = curve[power][:, : curves.shape[2]]
    steps, profile_k = np.ascontiguousarray(steps, float), np.ascontiguousarray(profile_k, float)
    drawn_j_k = np.column_stack([drawn_j_k, drawn_j_k @ np.ones(loads)])  # last: whether any load draws
    pairs = np.array([np.tile(np.arange(batch), loads), np.repeat(np.arange(loads), batch)])
    sums, totals = np.empty((3, batch, loads, count)), np.empty((3, batch, loads))
    work, limits = aligned_rows(POWERS + 5 + len(profile_k)), (float(t_tap), float(t_set), float(fineness))
    for first in range(0, batch * loads, LANES):
        lanes = np.ascontiguousarray(pairs[:, np.minimum(np.arange(first, first + LANES), batch * loads - 1)])
        work[:] = 0
        for power in range(varying, len(curve)):
            work[power] = curve[power][lanes[0], 0]
        block = np.ascontiguousarray(systems[:, lanes[0]], float)
        block[A5] = np.maximum(block[A5], 1e-3)
        by_bin, total = np.zeros((3 * count, LANES)), np.zeros((3, LANES))
        _run(
            block,
            curves,
            lanes,
            steps,
            hours,
            drawn_j_k,
            bins,
            limits,
            heated_layers,
            profile_k,
            work,
            by_bin,
            total,
        )
        sums[:, lanes[0], lanes[1]] = by_bin.reshape(count, 3, LANES).transpose(1, 2, 0)
        totals[:, lanes[0], lanes[1]] = total
    return sums, totals
