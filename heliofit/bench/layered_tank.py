"""A pumped water heater in more detail than the plug-flow model, to show that model's error.

One collector node with its capacity, a differential controller, a coil in the lower layers of a
tank, and conduction between the layers. It shares no code with the kernels that it checks.
"""

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.compiled import kernel
from heliofit.physics.plugflow import DT_S, HEATER_W, T_AMB, T_IN, T_RESET, T_STORE_AMB, G

_STEP_S = 30.0
_ON_K, _OFF_K = 6.0, 2.0
_CONDUCTION_W_K = 0.3  # from bottom to top, through water and wall


@kernel()
def _mix(t: Array) -> None:
    top = len(t) - 1
    while top > 0:
        # The top pool reaches down as far as makes it warmest.
        total, warmest, low = 0.0, -np.inf, top
        for i in range(top, -1, -1):
            total += t[i]
            if total / (top - i + 1) > warmest:
                warmest, low = total / (top - i + 1), i
        t[low : top + 1] = warmest
        top = low - 1


@kernel()
def run_plant(
    steps: Array,
    drawn_j_k: Array,
    t_tap: float,
    t_set: float,
    collector: tuple[float, float, float, float],
    loop_w_k: float,
    coil_w_k: float,
    coil_layers: int,
    heater_layer: int,
    layers: int,
    store_j_k: float,
    loss_w_k: float,
) -> Array:
    """Joules by step: delivered, from the heater, from the coil, lost, and held by the tank at its end.

    The G column of `steps` is the absorbed irradiance; `collector` is area, a1, a2 and a5.
    """
    area, a1, a2, a5 = collector
    t, t_collector, pumping = np.zeros(layers), 0.0, False
    layer_j_k, passing = store_j_k / layers, np.exp(-coil_w_k / coil_layers / loop_w_k)
    heat, longest_s = np.zeros((len(steps), 5)), min(_STEP_S, 0.25 * a5 * area / loop_w_k)
    for s in range(len(steps)):
        if not np.isnan(steps[s, T_RESET]):
            t[:], t_collector, pumping = steps[s, T_RESET], steps[s, T_AMB], False
        count = max(int(np.ceil(steps[s, DT_S] / longest_s)), int(np.ceil(8 * drawn_j_k[s] / layer_j_k)), 1)
        dt_s, t_in = steps[s, DT_S] / count, steps[s, T_IN]
        for _ in range(count):
            pumping = t_collector - t[0] > (_OFF_K if pumping else _ON_K)
            to_tank = 0.0
            if pumping:
                # The node is the mean of the collector's inlet and outlet.
                through, t_weighted = passing**coil_layers, 0.0
                for i in range(coil_layers - 1, -1, -1):
                    t_weighted = t[i] + (t_weighted - t[i]) * passing
                t_fluid = (2 * t_collector - t_weighted) / (1 + through)
                for i in range(coil_layers - 1, -1, -1):
                    given = loop_w_k * (t_fluid - t[i]) * (1 - passing)
                    t_fluid -= given / loop_w_k
                    t[i] += given * dt_s / layer_j_k
                    to_tank += given
            rise = t_collector - steps[s, T_AMB]
            net = steps[s, G] - a1 * rise - a2 * rise * abs(rise) - to_tank / area
            t_collector += net * dt_s / a5
            heat[s, 2] += to_tank * dt_s

            warming = min(steps[s, HEATER_W] * dt_s / layer_j_k, max(t_set - t[heater_layer], 0.0))
            t[heater_layer] += warming
            heat[s, 1] += warming * layer_j_k

            moved = drawn_j_k[s] / count / layer_j_k / max((t[-1] - t_in) / (t_tap - t_in), 1.0)
            heat[s, 0] += moved * layer_j_k * (t[-1] - t_in)
            below, conducted = t_in, 0.0
            for i in range(layers):
                upward = _CONDUCTION_W_K * layers * (t[i] - t[i + 1]) * dt_s if i < layers - 1 else 0.0
                lost = loss_w_k / layers * (t[i] - steps[s, T_STORE_AMB]) * dt_s
                below, t[i] = t[i], t[i] + moved * (below - t[i]) + (conducted - upward - lost) / layer_j_k
                conducted = upward
                heat[s, 3] += lost
            for i in range(layers - 1):
                if t[i] > t[i + 1] + 1e-6:
                    _mix(t)
                    break
        heat[s, 4] = t.sum() * layer_j_k
    return heat
