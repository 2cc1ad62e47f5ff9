"""A collector in time: a fluid node, perhaps a plate node, in each of some segments along the flow.

Each segment's fluid temperature is the mean of its inlet and outlet, so one segment is the model of
ISO 9806. Time goes by the implicit midpoint rule, which conserves energy and is stable for any step.
"""

from typing import Any

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import LANES, kernel
from heliofit.physics.lanes import load, store

# Columns of `readings`. CAPACITY_RATE is ṁ·cp/A. T_RESTART is the outlet at a run's first reading, else NaN.
DT_S, T_IN, T_AMB, CAPACITY_RATE, T_RESTART = range(5)
# Rows of `constants`. Without a plate, C_PLATE and H are not used.
A2, A8, C_FLUID, C_PLATE, H = range(5)

_kernel = kernel(error_model="numpy", _nrt=False)


@_kernel
def _net_gain(t: Any, t_amb: float, absorbed: Any, a1: Any, a2: Any, a8: Any) -> Any:
    """Gain less losses at `t`, and by how much that falls for each kelvin."""
    rise = t - t_amb
    cube = rise * rise * rise
    return absorbed - rise * (a1 + a2 * rise + a8 * cube), a1 + 2.0 * a2 * rise + 4.0 * a8 * cube


@_kernel
def _run(
    readings: Array,
    absorbed: Array,
    loss: Array,
    constants: Array,
    plate: bool,
    step_s: float,
    work: Array,
    t_out: Array,
) -> None:
    segments = len(work) // 2
    a2, a8, h = load(constants, A2), load(constants, A8), load(constants, H)
    for r in range(len(readings)):
        t_in, t_amb, rate = readings[r, T_IN], readings[r, T_AMB], readings[r, CAPACITY_RATE]
        sun, a1, zero = load(absorbed, r), load(loss, r), 0.0 * h
        if not np.isnan(readings[r, T_RESTART]):
            rise = readings[r, T_RESTART] - t_in
            for i in range(segments):
                store(work, i, zero + (t_in + rise * (i + 0.5) / segments))
                store(work, segments + i, load(work, i) + rate * rise / h)
        count = int(np.ceil(readings[r, DT_S] / step_s - 1e-9))
        per_half_step = 2 * count / readings[r, DT_S]
        c_fluid, c_plate = load(constants, C_FLUID) * per_half_step, load(constants, C_PLATE) * per_half_step
        carried, total = 2 * rate * segments, zero
        for _ in range(count):
            entering = zero + t_in
            for i in range(segments):
                fluid = load(work, i)
                if plate:
                    t_plate = load(work, segments + i)
                    net, slope = _net_gain(t_plate, t_amb, sun, a1, a2, a8)
                    passed, yielding = h * (t_plate - fluid), 1.0 / (c_plate + slope + h)
                    gain, slope = passed + h * yielding * (net - passed), h - h * h * yielding
                else:
                    gain, slope = _net_gain(fluid, t_amb, sun, a1, a2, a8)
                half = (gain - carried * (fluid - entering)) / (c_fluid + slope + carried)
                if plate:
                    store(work, segments + i, t_plate + 2.0 * yielding * (net - passed + h * half))
                store(work, i, fluid + 2.0 * half)
                entering = 2.0 * (fluid + half) - entering
            total += entering
        store(t_out, r, total / count)


def outlet_temperatures(
    readings: Array, absorbed: Array, loss: Array, constants: Array, plate: bool, segments: int, step_s: float
) -> Array:
    """The mean outlet temperature over each reading's interval, in which the inputs are constant.

    `absorbed` and the linear `loss` coefficient have the shape (batch, readings), as the result has,
    and `constants` the shape (5, batch).
    """
    batch, t_out = len(absorbed), np.empty(absorbed.shape)
    block = np.empty((len(readings), LANES))
    for first in range(0, batch, LANES):
        lanes = np.minimum(np.arange(first, first + LANES), batch - 1)
        inputs = (
            np.ascontiguousarray(part, float)
            for part in (absorbed[lanes].T, loss[lanes].T, constants[:, lanes])
        )
        _run(readings, *inputs, plate, step_s, np.zeros((2 * segments, LANES)), block)
        t_out[first : first + LANES] = block.T[: batch - first]
    return t_out
