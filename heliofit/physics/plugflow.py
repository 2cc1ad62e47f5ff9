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
    mix_inversions,
    operation,
    pool_bottom,
)

# Columns of `steps`. T_RESET is NaN except where a test sequence begins.
DT_S, G, T_AMB, T_STORE_AMB, WIND, T_IN, HEATER_W, T_RESET = range(8)
# Rows of `systems`, in SI units. EPSILON is 1 − exp(−sc), and MIXING the diffusion per volume drawn.
AC, UC, UV, US, CS, MIXING, EPSILON, FAUX = range(8)
# Rows of the sums by bin, and of the totals.
DELIVERED_J, HEATER_J, PUMP_S = range(3)
SOLAR_J, LOST_J, STORED_J = range(3)

_LEAST_EPSILON_LAYERS, _JOIN = 2.75, 0.2  # the join reaches this share of the least ε to either side
_SWAY = 0.25
_ABOVE_DENORMAL = 1e-20  # a change that fades into denormal numbers makes the processor crawl
_DRAW_LAYERS = (1.8, 4.8)  # moved in one step of a draw: with sharp fronts, and where mixing blurs them
_BLURRING = 0.08  # the mixing that lies halfway between them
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
def _circulate(t: Array, queue: Array, passes: Any, epsilon: Any, t_stagnation: Any) -> Any:
    """Sends layers from the bottom through the collector, each back to the height of its new temperature.

    Whole layers move without numerical diffusion. The `moving` ones, which the returning water has reached in some
    lane, creep up through `queue` meanwhile, so that neither those below it nor those above need be moved.
    Returns the heat gained and the passes that gained any.
    """
    gained = running = 0.0 * passes
    base, inlet, moving = 0, 0, 2
    for i in range(moving):
        store(queue, i, load(t, i))
    while True:
        bottom = load(queue, base)
        whole = exceeds(passes, 1.0)
        rise = whole * epsilon * greater(t_stagnation - bottom, 0.0)
        if not any_positive(rise):
            break
        if base + len(t) + 2 > len(queue):
            for i in range(moving):
                store(queue, i, load(queue, base + i))
            base, inlet = 0, inlet - base
        # Two passes share a sweep, the second one layer behind the first.
        first, layer = bottom + rise, load(queue, base + 1)
        next_bottom, first = lesser(first, layer), greater(first, layer)
        next_whole = exceeds(passes, 2.0)
        next_rise = next_whole * epsilon * greater(t_stagnation - next_bottom, 0.0)
        second = next_bottom + next_rise
        gained += rise + next_rise
        running += exceeds(rise, 0.0) + exceeds(next_rise, 0.0)
        passes -= whole + next_whole
        first, second = greater(first, second), lesser(first, second)
        while moving < len(t) and any_positive(first - load(t, moving)):
            store(queue, base + moving, load(t, moving))
            moving += 1
        base, top = base + 2, base + moving
        # `inlet` is the first layer that is warmer, in any lane, than the water coming back. It seldom falls.
        if inlet <= base or any_positive(load(queue, inlet - 1) - second):
            inlet = base
        while inlet < top and not any_positive(load(queue, inlet) - second):
            inlet += 1
        for i in range(inlet, top):
            layer = load(queue, i)
            layer, first = lesser(first, layer), greater(first, layer)
            store(queue, i, lesser(second, layer))
            second = greater(second, layer)
        store(queue, top, second)
        store(queue, top + 1, first)
    rise, part = epsilon * greater(t_stagnation - bottom, 0.0), lesser(passes, 1.0)
    while moving < len(t) and any_positive(bottom + rise - load(t, moving)):
        store(queue, base + moving, load(t, moving))
        moving += 1
    _circulate_part(queue[base:], t[:moving], part, bottom + rise)
    return gained + part * rise, running + part * exceeds(rise, 0.0)


@operation
def _heat_bottom(t: Array, passes: Any, t_stagnation: Any) -> Any:
    """The limit sc = 0: a heater at the bottom, which fills the store up to a level. Returns the heat.

    The level rises from one layer's temperature to the next, each by the trapezoidal rule, until `passes` is spent.
    """
    level, last = load(t, 0), 1
    for stride in (8, 1):  # past the layers that are level already
        while last + stride <= len(t) and not any_positive(load(t, last + stride - 1) - level):
            last += stride
    passes *= exceeds(t_stagnation, level)
    t_most, below, left, heat = greater(t_stagnation, level), level, passes, 0.0 * passes
    pooled = heat + last
    while last < len(t):
        layer = lesser(greater(load(t, last), below), t_most)
        passes -= (layer - below) * last / (t_most - 0.5 * (layer + below) + _ABOVE_DENORMAL)
        if not any_positive(passes):
            break
        reached = exceeds(passes, 0.0)
        level, left = level + reached * (layer - below), left + reached * (passes - left)
        pooled, below, last = pooled + reached, layer, last + 1
    level = lesser(level + (t_most - level) * left / (pooled + 0.5 * left), t_stagnation)
    for i in range(last):
        layer = load(t, i)
        heat += greater(level - layer, 0.0)
        store(t, i, greater(level, layer))
    return heat


@operation
def _charge(t: Array, queue: Array, heating: Any, epsilon: Any, t_stagnation: Any) -> Any:
    """The collector's work in a step of `heating` = ac·uc·Δt/cs. Returns the heat, and the running share.

    Either all lanes have a loop, or none.
    """
    if not any_positive(epsilon):
        gained = _heat_bottom(t, len(t) * heating, t_stagnation)
        return gained, exceeds(gained, 0.0)
    used = greater(epsilon, heating / (_MOST_TURNOVERS + heating))
    passes = len(t) * heating / used
    gained, running = _circulate(t, queue, passes, used, t_stagnation)
    return gained, running / passes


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
    most = _DRAW_LAYERS[0] + (_DRAW_LAYERS[1] - _DRAW_LAYERS[0]) * mixing / (mixing + _BLURRING)
    while any_positive(drawing):
        # A step may have given a little too much. Flushing that back would diffuse backwards, which is unstable.
        needed = greater(wanted, 0.0) / greater((load(t, n - 1) - t_in) * per_kelvin, 1.0)
        previous, moved = moved, drawing * lesser(needed, most)
        changed = any_positive(greater(moved - previous, previous - moved))
        rise = _flush(t, sweep, moved, changed, mixing, t_in) - t_in
        delivered += moved * rise
        wanted -= moved * greater(rise * per_kelvin, 1.0)
        drawing *= exceeds(needed, most)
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
    sway: Array,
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
                swayed = epsilon + sway[s] * (epsilon * (1.0 - epsilon))
                gained, running = _charge(
                    t, scratch, step_heating, swayed, steps[s, T_AMB] + steps[s, G] / loss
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
    sway: bool = False,
) -> tuple[Array, Array]:
    """Runs a batch of systems, of shape (8, batch), through the steps. The first step needs a T_RESET,
    to which `profile_k` adds for each layer.

    `drawn_j_k` is the capacity drawn, by step and load. Returns the sums over the steps of each bin,
    of shape (3, batch, loads, bins), and the totals, of shape (3, batch, loads).

    `single` precision takes half the time, and is good to about a millionth. `sway` is for years: see `_sway`.
    As ε → 0 the loop turns the store over ever more often, so a small ε is interpolated between the limit and a
    least ε, which shrinks with the layers.
    """
    profile_k = np.zeros(layers) if profile_k is None else np.ascontiguousarray(profile_k, float)
    batch, looped = systems.shape[1], _looped(systems[EPSILON], _LEAST_EPSILON_LAYERS / layers)
    near_limit = np.flatnonzero((systems[EPSILON] > 0) & (systems[EPSILON] < looped))
    share = systems[EPSILON, near_limit] / looped[near_limit]
    both = np.hstack([systems, systems[:, near_limit]])
    both[EPSILON, near_limit], both[EPSILON, batch:] = looped[near_limit], 0
    by_step, dtype = _sway(steps) if sway else np.zeros(len(steps)), np.float32 if single else np.float64
    distinct, same = np.unique(both, axis=1, return_inverse=True)  # a limit's run often serves twice
    ran = _run_blocks(distinct, steps, drawn_j_k, bins, by_step, profile_k, t_tap, t_set, dtype)
    outcomes = [outcome[:, same.ravel()] for outcome in ran]
    for outcome in outcomes:
        weight = share.reshape(-1, *[1] * (outcome.ndim - 2))
        outcome[:, near_limit] = weight * outcome[:, near_limit] + (1 - weight) * outcome[:, batch:]
    return outcomes[0][:, :batch], outcomes[1][:, :batch]


def _looped(epsilon: Array, least: float) -> Array:
    """The greater of the two, with the corner rounded off."""
    overlap = np.maximum(_JOIN * least - np.abs(epsilon - least), 0)
    return np.maximum(epsilon, least) + overlap**2 / (4 * _JOIN * least)


def _sway(steps: Array) -> Array:
    """By step, that day's change of ε, over ε·(1 − ε). The golden ratio spreads it evenly over any run of days.

    With one ε, every day's turnovers and passes would fall in step with the hours alike, and the year would
    ripple with each parameter.
    """
    turns = 0.6180339887498949 * np.floor((np.cumsum(steps[:, DT_S]) - 0.5 * steps[:, DT_S]) / 86400)
    return _SWAY * (2 * (turns - np.floor(turns)) - 1)


def _run_blocks(
    systems: Array,
    steps: Array,
    drawn_j_k: Array,
    bins: Array,
    sway: Array,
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
    looped = systems[EPSILON, system_of] > 0
    kinds = (np.flatnonzero(looped), np.flatnonzero(~looped))
    for some in (kind[first : first + width] for kind in kinds for first in range(0, len(kind), width)):
        lanes = some[np.minimum(np.arange(width), len(some) - 1)]
        system, load_index = system_of[lanes], load_of[lanes]
        work[:] = 0
        by_bin, total = aligned_rows(3 * count, dtype), aligned_rows(3, dtype)
        block: Array = np.ascontiguousarray(systems[:, system], dtype)
        _run(block, load_index, steps, drawn_j_k, bins, sway, t_tap, t_set, profile_k, work, by_bin, total)
        sums[:, system, load_index] = by_bin.reshape(count, 3, width).transpose(1, 2, 0)
        totals[:, system, load_index] = total
    return sums, totals
