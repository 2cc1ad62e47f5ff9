"""A collector as a row of cells along the flow, for the bench. It shares no code with the fitted models."""

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import kernel


@kernel()
def cell_outlet(
    curve: Array, t_amb: Array, t_in: Array, rate: float, a5: float, cells: int, step_s: float
) -> Array:
    """The outlet's mean in each step. `curve` holds each step's q as a parabola in ΔT, in ascending powers.

    `rate` is ṁ·cp per area. A cell loses heat at the mean of its two ends.
    """
    t, outlet = np.full(cells, t_in[0]), np.zeros(len(t_in))
    count = int(step_s * 4 * cells * rate / a5) + 1
    for i in range(
        -int(20 * a5 / rate / step_s) - 1, len(t_in)
    ):  # the first step is repeated until it is steady
        s = max(i, 0)
        outlet[s] = 0.0
        for _ in range(count):
            upstream = t_in[s]
            for cell in range(cells):
                rise = (upstream + t[cell]) / 2 - t_amb[s]
                q = (
                    curve[s, 0]
                    + rise * (curve[s, 1] + rise * curve[s, 2])
                    - cells * rate * (t[cell] - upstream)
                )
                upstream, t[cell] = t[cell], t[cell] + q * step_s / count / a5
            outlet[s] += t[-1] / count
    return outlet
