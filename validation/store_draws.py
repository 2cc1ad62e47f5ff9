"""Both stores against measured draws."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from heliofit.models.systems.dst import MIXING
from heliofit.physics import plugflow, pumped_system
from heliofit.physics.fluids import WATER
from validation.common import reference_data, table, verdict

FITTED, PREDICTED = ("c", "na", "nb"), ("v", "dd")
_LOSS_W_K, _HEIGHT_MM = 3.0, 1100.0
_PIPE_READINGS = 3  # the first 30 s show the water that stood in the outlet pipe


class Draw:
    def __init__(self, folder: Path, name: str) -> None:
        time_s, self.t_in, self.t_out, t_amb, mdot = pd.read_csv(folder / f"{name}.csv").to_numpy().T
        start = pd.read_csv(folder / "start.csv")
        self.heights, self.t_start = (
            start.iloc[:, 0].to_numpy() / _HEIGHT_MM,
            start[f"{name} [degC]"].to_numpy(),
        )
        self.steps = np.zeros((len(time_s), 8))
        self.steps[:, plugflow.DT_S], self.steps[:, plugflow.T_IN] = np.gradient(time_s), self.t_in
        self.steps[:, plugflow.T_AMB], self.steps[:, plugflow.T_STORE_AMB] = -50, t_amb  # no collector gains
        self.steps[1:, plugflow.T_RESET] = np.nan
        self.drawn_j_k = (np.maximum(mdot, 0) * np.gradient(time_s) * WATER.cp((self.t_in + self.t_out) / 2))[
            :, None
        ]
        self.each = np.arange(len(time_s))

    def profile(self, layers: int) -> np.ndarray:
        return np.interp((np.arange(layers) + 0.5) / layers, self.heights, self.t_start)

    def errors_k(self, delivered_j: np.ndarray) -> np.ndarray:
        flowing = (self.drawn_j_k[:, 0] > 0.2 * np.median(self.drawn_j_k)) & (self.each >= _PIPE_READINGS)
        return (self.t_in - self.t_out)[flowing] + delivered_j[flowing] / self.drawn_j_k[flowing, 0]


def plug_flow(draw: Draw, cs_mj_k: float, dl: float) -> np.ndarray:
    system = np.array([[1.0, 8.0, 0, _LOSS_W_K, cs_mj_k * 1e6, MIXING[0] * dl + MIXING[1], 0.3, 1]]).T
    sums, _ = plugflow.simulate(system, draw.steps, draw.drawn_j_k, draw.each, 40, profile_k=draw.profile(40))
    return draw.errors_k(sums[plugflow.DELIVERED_J, 0, 0])


def layered(draw: Draw, cs_mj_k: float, layers: int) -> np.ndarray:
    system, dark = (
        np.array([[1.0, 80, 1, 0, 0, cs_mj_k * 1e6, _LOSS_W_K, 6, 2, 95]]).T,
        [np.zeros((1, 1)), -np.ones((1, 1))],
    )
    sums, _ = pumped_system.simulate(
        system, dark, draw.steps, 0 * draw.each, draw.drawn_j_k, draw.each, draw.profile(layers)
    )
    return draw.errors_k(sums[pumped_system.DELIVERED_J, 0, 0])


def checked(folder: Path) -> dict[str, tuple[str, dict[str, float]]]:
    """For each store: its fitted values, and the root-mean-square error of each draw's outlet in K."""
    draws = {name: Draw(folder, name) for name in (*FITTED, *PREDICTED)}

    def fit(store: Callable[..., np.ndarray], start: list[float], *fixed: int) -> tuple[float, np.ndarray]:
        found = least_squares(
            lambda x: np.concatenate([store(draws[n], *x, *fixed) for n in FITTED]), start, bounds=(0, 5)
        )
        return found.cost, found.x

    def rms(store: Callable[..., np.ndarray], *values: float) -> dict[str, float]:
        return {name: float(np.sqrt(np.mean(store(draw, *values) ** 2))) for name, draw in draws.items()}

    cs, dl = fit(plug_flow, [0.9, 0.05])[1]
    fits = {layers: fit(layered, [0.9], layers) for layers in (6, *range(10, 61, 2))}
    best = min(fits, key=lambda layers: fits[layers][0])
    return {
        "DST": (f"{cs:.3f} MJ/K, dl {dl:.3f}", rms(plug_flow, cs, dl)),
        "layered": (f"{fits[best][1][0]:.3f} MJ/K, {best} layers", rms(layered, *fits[best][1], best)),
        "layered, held at its default": (f"{fits[6][1][0]:.3f} MJ/K, 6 layers", rms(layered, *fits[6][1], 6)),
    }


def section() -> str:
    rows = [
        [
            store,
            values,
            *(f"{e:.2f}" for e in rms.values()),
            "" if "default" in store else verdict(max(rms[n] for n in PREDICTED) < 1.15),
        ]
        for store, (values, rms) in checked(reference_data() / "measured" / "store_draws").items()
    ]
    return f"""# The stores against measured draws

Five draws from an upright store of about 225 l, from the verification data of the CARNOT blockset (Solar-Institut
Jülich). Each store starts from the measured profile, with an assumed height of 1.1 m and a loss of 3 W/K. Its capacity and
its mixing are fitted on the draws c, na and nb, and then predict v and dd. The table gives the root-mean-square error of the
outlet in K, without the first 30 s. The target for the two predicted draws is about 1 K.

{table(["store", "fitted", *FITTED, *PREDICTED, "target"], rows)}

This checks how a store empties. It says nothing of how a collector loop charges it, which is what the DST's sc describes.
This store mixes very little during a draw. The hourly year's default of six layers is lower, because its layers also stand for
the mixing during charging and standing."""
