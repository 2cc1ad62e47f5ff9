"""The plug-flow store of the dynamic system test (ISO 9459-5), reconstructed. See docs/methods.md.

The store is a stack of equal layers, bottom first. Temperatures `t` have the shape (layers, LANES).
Heat is counted in layer·kelvin inside the operations, and in joules outside.
"""

from typing import Any

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.lanes import any_positive, exceeds, greater, lesser, load, store
from heliofit.physics.layers import (
    INVERSION_K,
    add_profile,
    aligned_rows,
    cool,
    decay,
    fill_level,
    mix_inversions,
    operation,
    pool_bottom,
    warm_coldest,
)

# Columns of `steps`. T_RESET is NaN except where a test sequence begins.
DT_S, G, T_AMB, T_STORE_AMB, WIND, T_IN, HEATER_W, T_RESET = range(8)
# Rows of `systems`, in SI units. EPSILON is 1 − exp(−sc), and MIXING the diffusion per volume drawn.
AC, UC, UV, US, CS, MIXING, EPSILON, FAUX = range(8)
# Rows of the sums by bin, and of the totals.
DELIVERED_J, HEATER_J, PUMP_S = range(3)
SOLAR_J, LOST_J, STORED_J = range(3)

_LEAST_EPSILON_LAYERS = 2.56
_ABOVE_DENORMAL = 1e-20  # a change that fades into denormal numbers makes the processor crawl
_DRAW_LAYERS = 2.0  # moved in one step of a draw
_MOST_TURNOVERS = 6.0  # of the store in one step; only absurd parameters ask for more
_MOST_HEATING = 20.0  # time constants in one step; the store is at stagnation long before


@operation
def _circulate_part(stack: Array, t: Array, part: Any, t_return: Any) -> None:
    """Moves the water colder than `t_return` down by `part` of a layer, to second order, from `stack` into `t`."""
    layer = load(stack, 0)
    here = lesser(layer, t_return)
    face, above_layer = here, load(stack, 1)
    above = lesser(above_layer, t_return)
    lag = 1.0 - part
    for i in range(len(t)):
        next_layer = load(stack, i + 2) if i + 2 < len(t) else t_return
        beyond = lesser(next_layer, t_return)
        half_slope = lesser(lesser(above - here, beyond - above), 0.25 * (beyond - here))
        next_face = above - lag * half_slope
        store(t, i, layer + part * (next_face - face))
        face, here, above, layer, above_layer = next_face, above, beyond, above_layer, next_layer


@operation
def _circulate(work: Array, n: int, passes: Any, epsilon: Any, t_stagnation: Any) -> Any:
    """Sends layers from the bottom through the collector, each back to the height of its new temperature.

    Whole layers move without numerical diffusion. The store, the first `n` rows of `work`, creeps up through the
    other rows meanwhile, so that the layers below the returning water need not be moved.
    Returns the heat gained and the passes that gained any.
    """
    gained = running = 0.0 * passes
    base = inlet = 0
    while True:
        bottom = load(work, base)
        whole = exceeds(passes, 1.0)
        rise = whole * epsilon * greater(t_stagnation - bottom, 0.0)
        if not any_positive(rise):
            break
        if base + n + 2 > len(work):
            for i in range(n):
                store(work, i, load(work, base + i))
            base, inlet = 0, inlet - base
        # Two passes share a sweep, the second one layer behind the first.
        first, layer = bottom + rise, load(work, base + 1)
        next_bottom, first = lesser(first, layer), greater(first, layer)
        next_whole = exceeds(passes, 2.0)
        next_rise = next_whole * epsilon * greater(t_stagnation - next_bottom, 0.0)
        second, top = next_bottom + next_rise, base + n
        base, coldest = base + 2, lesser(first, second)
        # `inlet` is the first layer that is warmer, in any lane, than the water coming back. It seldom falls.
        if inlet <= base or any_positive(load(work, inlet - 1) - coldest):
            inlet = base
        while inlet < top and not any_positive(load(work, inlet) - coldest):
            inlet += 1
        for i in range(inlet, top):
            layer = load(work, i)
            layer, first = lesser(first, layer), greater(first, layer)
            store(work, i, lesser(second, layer))
            second = greater(second, layer)
        store(work, top, lesser(second, first))
        store(work, top + 1, greater(second, first))
        gained += rise + next_rise
        running += exceeds(rise, 0.0) + exceeds(next_rise, 0.0)
        passes -= whole + next_whole
    rise, part = epsilon * greater(t_stagnation - bottom, 0.0), lesser(passes, 1.0)
    _circulate_part(work[base:], work[:n], part, bottom + rise)
    return gained + part * rise, running + part * exceeds(rise, 0.0)


@operation
def _mean_level(t: Array, heat: Any) -> Any:
    """The mean of `fill_level` while `heat` goes in, by Gauss's two points."""
    early, late, total = 0.2113 * heat, 0.7887 * heat, load(t, 0)
    low, high = total + early, total + late
    for i in range(1, len(t)):
        layer = load(t, i)
        if not any_positive(high - layer):
            break
        total, share = total + layer, 1.0 / (i + 1)
        low, high = lesser(low, (total + early) * share), lesser(high, (total + late) * share)
    return 0.5 * (low + high)


@operation
def _heat_bottom(t: Array, passes: Any, t_stagnation: Any) -> Any:
    """The limit sc = 0: a heater at the bottom, which fills the store up to a level. Returns the heat."""
    # An implicit step gives the heat roughly; the mean level on the way there gives it well.
    heat = passes * greater(t_stagnation - fill_level(t, passes * t_stagnation, passes), 0.0)
    for _ in range(2):
        intake = _mean_level(t, heat)
        heat += (passes * greater(t_stagnation - intake, 0.0) - heat) / (1.0 + 0.5 * passes / len(t))
    return warm_coldest(t, heat, t_stagnation)


@operation
def _charge(work: Array, n: int, heating: Any, epsilon: Any, t_stagnation: Any) -> Any:
    """The collector's work in a step of `heating` = ac·uc·Δt/cs. Returns the heat, and the running share."""
    looped = exceeds(epsilon, 0.0)
    gained = running = 0.0 * heating
    if any_positive(looped):
        used = greater(epsilon, heating / (_MOST_TURNOVERS + heating))
        passes = n * heating / used
        gained, running = _circulate(work, n, looped * passes, used, t_stagnation)
        running = running / passes
    if any_positive(1.0 - looped):
        heated = _heat_bottom(work[:n], (1.0 - looped) * n * heating, t_stagnation)
        gained, running = gained + heated, running + (1.0 - looped) * exceeds(heated, 0.0)
    return gained, running


@operation
def _flush(t: Array, sweep: Array, moved: Any, changed: bool, mixing: Any, t_in: float) -> Any:
    """Moves the water up by `moved` layers while it diffuses, and returns the mean outlet temperature.

    Central differences and Crank–Nicolson add no diffusion of their own, whatever the step. Strong
    diffusion is taken more implicitly, so that it does not ring. `sweep` keeps the pivots until
    `moved` has `changed`.
    """
    n, rounding = len(t), 3e-16 if t.itemsize == 8 else 1.5e-7
    diffusion = moved * mixing * n
    # The last term is a compact scheme's mass matrix, which cancels most of the dispersion at sharp fronts.
    implicit = diffusion * (1.0 - 0.5 / (1.0 + 0.002 * diffusion)) - 1 / 6
    # The change of a layer is linked to that of the one below by `lower`, and above by `upper`.
    lower, upper = implicit + 0.25 * moved, implicit - 0.25 * moved
    if changed:
        pivot, settled = 1.0 / (1.0 + lower), False
        store(sweep, 0, pivot)
        for i in range(1, n - 1):
            if not settled:  # the pivots soon reach a limit, and each costs a division
                previous, pivot = pivot, 1.0 / ((1.0 + lower + upper) - (lower * upper) * pivot)
                settled = not any_positive(greater(pivot - previous, previous - pivot) - rounding * pivot)
            store(sweep, i, pivot)
        store(sweep, n - 1, 1.0 / (1.0 + lower - lower * upper * pivot))
    layer, inflow, change = load(t, 0), moved * t_in, 0.0 * moved
    own, other = diffusion + 0.5 * moved, diffusion - 0.5 * moved
    for i in range(n):
        above = load(t, min(i + 1, n - 1))
        outflow, pivot = own * layer - other * above, load(sweep, i)
        change = ((inflow - outflow) * pivot + _ABOVE_DENORMAL) + (lower * pivot) * change
        store(sweep, n + i, change)
        inflow, layer = outflow, above
    store(t, n - 1, layer + change)
    t_out = layer + 0.5 * change
    for i in range(n - 2, -1, -1):
        change = load(sweep, n + i) + (upper * load(sweep, i)) * change
        store(t, i, load(t, i) + change)
    return t_out


@operation
def _draw(t: Array, sweep: Array, wanted: Any, mixing: Any, t_in: float, t_tap: float) -> Any:
    """Gives the tap `wanted` layers, mixing water hotter than `t_tap` down. Returns the heat delivered."""
    n, per_kelvin = len(t), 1 / (t_tap - t_in)
    delivered = moved = 0.0 * wanted
    drawing = exceeds(wanted, 0.0)
    while any_positive(drawing):
        needed = wanted / greater((load(t, n - 1) - t_in) * per_kelvin, 1.0)
        previous, moved = moved, drawing * lesser(needed, _DRAW_LAYERS)
        changed = any_positive(greater(moved - previous, previous - moved))
        rise = _flush(t, sweep, moved, changed, mixing, t_in) - t_in
        delivered += moved * rise
        wanted -= moved * greater(rise * per_kelvin, 1.0)
        drawing *= exceeds(needed, _DRAW_LAYERS)
        if any_positive(load(t, 0) - load(t, 1) - INVERSION_K):
            pool_bottom(t)
            mix_inversions(t)
    # The outlet cooled during the last step, so a sliver is still owed.
    rise = load(t, n - 1) - t_in
    moved = wanted / greater(rise * per_kelvin, 1.0)
    below = 0.0 * moved + t_in
    for i in range(n):
        layer = load(t, i)
        store(t, i, layer + moved * (below - layer))
        below = layer
    pool_bottom(t)
    mix_inversions(t)
    return delivered + moved * rise


@operation
def _heat(t: Array, lane: int, faux: float, heat: float, t_set: float) -> float:
    """Warms the top share `faux`, coldest water first, by at most `heat` and to at most `t_set`."""
    n = len(t)
    edge = min(int((1 - faux) * n), n - 1)
    part = edge + 1 - (1 - faux) * n
    # The heater stands inside the layer `edge`, whose lower part is as warm as the layer below.
    t_part = t[edge, lane]
    if edge > 0:
        t_part += (1 - part) / part * (t[edge, lane] - t[edge - 1, lane])
    if edge < n - 1:
        t_part = min(t_part, t[edge + 1, lane])
    total = heat + part * t_part
    level = min(t_set, total / part)
    for i in range(edge + 1, n):
        total += t[i, lane]
        level = min(level, total / (part + i - edge))
    given = part * max(level - t_part, 0.0)
    t[edge, lane] += given
    for i in range(edge + 1, n):
        given += max(level - t[i, lane], 0.0)
        t[i, lane] = max(level, t[i, lane])
    return given


@operation
def _run(
    system: Array,
    load_index: Array,
    steps: Array,
    drawn_j_k: Array,
    bins: Array,
    t_tap: float,
    t_set: float,
    profile_k: Array,
    work: Array,
    sums: Array,
    totals: Array,
) -> None:
    n = (len(work) - 1) // 3
    t, scratch, spare = work[:n], work[n : 3 * n], work[3 * n :]
    ac, uc, uv, cs = load(system, AC), load(system, UC), load(system, UV), load(system, CS)
    layer_j_k, cooling, heating = cs / n, load(system, US) / cs, ac / cs
    epsilon = load(system, EPSILON)
    solar = lost = stored = zero = 0.0 * cs
    # Losses are the same map for every layer, so they wait as t·keep + add until the layers are needed.
    keep, add, half = zero + 1.0, zero, zero
    half_s = -1.0
    for s in range(len(steps)):
        dt_s, t_air, row = steps[s, DT_S], steps[s, T_STORE_AMB], 3 * bins[s]
        if not np.isnan(steps[s, T_RESET]):
            lost += cool(t, keep, add)
            stored += cool(t, zero, zero + steps[s, T_RESET])
            add_profile(t, profile_k)
            stored -= profile_k.sum()
            keep, add = zero + 1.0, zero
        drawing = False
        if drawn_j_k[s, -1] > 0:
            for lane in range(t.shape[1]):
                spare[0, lane] = drawn_j_k[s, load_index[lane]]
            drawing = any_positive(load(spare, 0))
        # A draw falls in the middle of its step, as the sun's heat falls in the middle of the losses.
        parts = 2 if drawn_j_k[s, -1] > 0 and dt_s > 0 else 1
        dt_s /= parts
        if dt_s != half_s:
            half, half_s = decay(cooling * (0.5 * dt_s)), dt_s
        loss = uc + uv * steps[s, WIND]
        for part in range(parts):
            keep, add = keep * half, t_air + (add - t_air) * half
            warmer = load(t, 0) * keep + add - steps[s, T_AMB]
            collecting = dt_s > 0 and any_positive(steps[s, G] - loss * warmer)
            if collecting or steps[s, HEATER_W] > 0:
                lost += cool(t, keep, add)
                keep, add = zero + 1.0, zero
            if collecting:
                step_heating = lesser(heating * loss * dt_s, _MOST_HEATING)
                gained, running = _charge(
                    work[: 3 * n], n, step_heating, epsilon, steps[s, T_AMB] + steps[s, G] / loss
                )
                solar += gained
                if steps[s, G] > 0:
                    store(sums, row + PUMP_S, load(sums, row + PUMP_S) + running * dt_s)
            if steps[s, HEATER_W] > 0:
                for lane in range(t.shape[1]):
                    j_k = system[CS, lane] / n
                    given = _heat(t, lane, system[FAUX, lane], steps[s, HEATER_W] * dt_s / j_k, t_set)
                    sums[row + HEATER_J, lane] += given * j_k
            keep, add = keep * half, t_air + (add - t_air) * half
            if drawing and part == 0:
                lost += cool(t, keep, add)
                keep, add = zero + 1.0, zero
                heat = _draw(
                    t, scratch, load(spare, 0) / layer_j_k, load(system, MIXING), steps[s, T_IN], t_tap
                )
                store(sums, row + DELIVERED_J, load(sums, row + DELIVERED_J) + heat * layer_j_k)
    lost += cool(t, keep, add)
    store(totals, SOLAR_J, solar * layer_j_k)
    store(totals, LOST_J, lost * layer_j_k)
    store(totals, STORED_J, (stored + cool(t, zero, zero)) * layer_j_k)


def simulate(
    systems: Array,
    steps: Array,
    drawn_j_k: Array,
    bins: Array,
    layers: int,
    t_tap: float = np.inf,
    t_set: float = np.inf,
    profile_k: Array | None = None,
    single: bool = False,
) -> tuple[Array, Array]:
    """Runs a batch of systems, of shape (8, batch), through the steps. The first step needs a T_RESET,
    to which `profile_k` adds for each layer.

    `drawn_j_k` is the capacity drawn, by step and load. Returns the sums over the steps of each bin,
    of shape (3, batch, loads, bins), and the totals, of shape (3, batch, loads). `single` precision takes
    half the time, and is good to about a millionth.

    As ε → 0 the loop turns the store over ever more often, and the outcome ripples with each turn.
    Below a small ε, which shrinks with the layers, it is therefore linear between that ε and the limit.
    """
    profile_k = np.zeros(layers) if profile_k is None else np.ascontiguousarray(profile_k, float)
    batch, least = systems.shape[1], _LEAST_EPSILON_LAYERS / layers
    near_limit = np.flatnonzero((systems[EPSILON] > 0) & (systems[EPSILON] < least))
    share = systems[EPSILON, near_limit] / least
    both = np.hstack([systems, systems[:, near_limit]])
    both[EPSILON, near_limit], both[EPSILON, batch:] = least, 0
    outcomes = _run_blocks(
        both, steps, drawn_j_k, bins, profile_k, t_tap, t_set, np.float32 if single else np.float64
    )
    for outcome in outcomes:
        weight = share.reshape(-1, *[1] * (outcome.ndim - 2))
        outcome[:, near_limit] = weight * outcome[:, near_limit] + (1 - weight) * outcome[:, batch:]
    return outcomes[0][:, :batch], outcomes[1][:, :batch]


def _run_blocks(
    systems: Array,
    steps: Array,
    drawn_j_k: Array,
    bins: Array,
    profile_k: Array,
    t_tap: float,
    t_set: float,
    dtype: type,
) -> tuple[Array, Array]:
    batch, loads, count = systems.shape[1], drawn_j_k.shape[1], int(bins.max()) + 1
    # Neighbours in a block wait for each other, so those with like loads and passes go together.
    passes = systems[AC] * systems[UC] / systems[CS] / np.where(systems[EPSILON], systems[EPSILON], np.inf)
    system_of, load_of = np.tile(np.argsort(passes, kind="stable"), loads), np.repeat(np.arange(loads), batch)
    steps = np.ascontiguousarray(steps, float)
    drawn_j_k = np.column_stack([drawn_j_k, drawn_j_k @ np.ones(loads)])  # last: whether any load draws
    sums, totals, work = (
        np.empty((3, batch, loads, count)),
        np.empty((3, batch, loads)),
        aligned_rows(3 * len(profile_k) + 1, dtype),
    )
    width = work.shape[1]
    for first in range(0, batch * loads, width):
        lanes = np.minimum(np.arange(first, first + width), batch * loads - 1)
        system, load_index = system_of[lanes], load_of[lanes]
        work[:] = 0
        by_bin, total = aligned_rows(3 * count, dtype), aligned_rows(3, dtype)
        block: Array = np.ascontiguousarray(systems[:, system], dtype)
        _run(block, load_index, steps, drawn_j_k, bins, t_tap, t_set, profile_k, work, by_bin, total)
        sums[:, system, load_index] = by_bin.reshape(count, 3, width).transpose(1, 2, 0)
        totals[:, system, load_index] = total
    return sums, totals
