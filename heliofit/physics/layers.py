"""What both stores do to a stack of equal layers, bottom first. Temperatures `t` have the shape (layers, LANES)."""

from typing import Any

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import LANES, SINGLE_LANES, kernel
from heliofit.physics.lanes import any_positive, exceeds, greater, lesser, load, store

INVERSION_K = 1e-3  # less is not worth the search

# Without reference counting, a call on an array costs nothing beyond its work.
operation = kernel(error_model="numpy", _nrt=False, nogil=True)


@operation
def cool(t: Array, keep: Any, add: Any) -> Any:
    """Applies t·keep + add, and returns the heat lost."""
    total = 0.0 * keep
    for i in range(len(t)):
        layer = load(t, i)
        total += layer
        store(t, i, layer * keep + add)
    return total * (1.0 - keep) - add * len(t)


@operation
def fill_level(t: Array, heat: Any, layers: Any) -> Any:
    """The temperature to which `heat` raises the coldest layers together with `layers` more at 0 °C."""
    total = heat + load(t, 0)
    level = total / (layers + 1.0)
    for i in range(1, len(t)):
        layer = load(t, i)
        if not any_positive(level - layer):  # the layers above are warmer still
            break
        total += layer
        level = lesser(level, total * (1.0 / (layers + (i + 1))))
    return level


@operation
def warm_coldest(t: Array, heat: Any, t_most: Any) -> Any:
    """Warms these layers, the coldest first, by at most `heat` and to at most `t_most`. Returns the heat."""
    level, given = lesser(fill_level(t, heat, 0.0), t_most), 0.0 * heat
    for i in range(len(t)):
        layer = load(t, i)
        given += greater(level - layer, 0.0)
        store(t, i, greater(level, layer))
    return given


@operation
def pool_bottom(t: Array) -> None:
    """Pools the bottom layer with the colder ones above it, in all lanes at once: the usual inversion in a draw."""
    total = level = load(t, 0)
    reach, past = 0.0 * level, 1
    for i in range(1, len(t)):
        layer = load(t, i)
        if not any_positive(level - layer):
            break
        total, past = total + layer, i + 1
        mean = total * (1.0 / past)
        reach, level = greater(reach, exceeds(level, mean) * i), lesser(level, mean)
    for i in range(past):
        pooled = exceeds(reach + 0.5, 1.0 * i)
        store(t, i, pooled * level + (1.0 - pooled) * load(t, i))


@operation
def mix_inversions(t: Array) -> None:
    """Pools every layer with the colder ones above it."""
    for row in range(1, len(t)):
        if not any_positive(load(t, row - 1) - load(t, row) - INVERSION_K):
            continue
        for lane in range(t.shape[1]):
            if t[row - 1, lane] > t[row, lane] + 1e-10:
                low, high, total = row, row, t[row, lane]
                while True:
                    if low > 0 and t[low - 1, lane] * (high - low + 1) > total:
                        low -= 1
                        total += t[low, lane]
                    elif high + 1 < len(t) and t[high + 1, lane] * (high - low + 1) < total:
                        high += 1
                        total += t[high, lane]
                    else:
                        break
                for i in range(low, high + 1):
                    t[i, lane] = total / (high - low + 1)


@operation
def decay(x: Any) -> Any:
    """exp(−x): accurate for the small x of a step, and within 0 and 1 for any."""
    return 1.0 / (1.0 + x * (1.0 + x * (0.5 + x * (1 / 6 + x * (1 / 24)))))


def aligned_rows(rows: int, dtype: type = np.float64) -> Array:
    """Rows that each start on a cache line."""
    lanes = LANES if dtype is np.float64 else SINGLE_LANES
    memory: Array = np.zeros(rows * lanes + 16, dtype)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + rows * lanes].reshape(rows, lanes)


@operation
def add_profile(t: Array, profile_k: Array) -> None:
    for i in range(len(profile_k)):
        store(t, i, load(t, i) + profile_k[i])
