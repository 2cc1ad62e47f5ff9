"""The dynamic collector models' equations, integrated by scipy: a reference for the compiled kernel."""

from collections.abc import Mapping

import numpy as np
from scipy.integrate import solve_ivp


def outlet_by_scipy(
    p: Mapping[str, float],
    readings: Mapping[str, np.ndarray],
    absorbed: np.ndarray,
    segments: int,
    **solver: object,
) -> np.ndarray:
    """The mean outlet temperature over each reading's interval."""
    plate = "h" in p
    factor, share = (1 - p["a1"] / p["h"], p["fluid_share"]) if plate else (1.0, 1.0)

    def rates(_: float, state: np.ndarray, sun: float, t_in: float, t_amb: float, rate: float) -> np.ndarray:
        fluid, faces = state[:segments], [t_in]
        for mean in fluid:
            faces.append(2 * mean - faces[-1])
        rise = (state[segments:-1] if plate else fluid) - t_amb
        net = (sun - p["a1"] * rise) / factor - p["a2"] / factor**3 * rise**2
        gain = p["h"] * (state[segments:-1] - fluid) if plate else net
        of_plate = (net - gain) * factor**2 / ((1 - share) * p["a5"]) if plate else []
        return np.concatenate(
            [(gain - rate * segments * np.diff(faces)) / (share * p["a5"]), of_plate, faces[-1:]]
        )

    found = []
    for i, sun in enumerate(absorbed):
        t_in, t_amb, rate, seconds = (
            readings[name][i] for name in ("t_in", "t_amb", "capacity_rate", "seconds")
        )
        if not np.isnan(readings["t_restart"][i]):
            rise = readings["t_restart"][i] - t_in
            fluid = t_in + rise * (np.arange(segments) + 0.5) / segments
            state = np.concatenate([fluid, fluid + rate * rise / p["h"] if plate else []])
        end = solve_ivp(rates, (0, seconds), np.append(state, 0), args=(sun, t_in, t_amb, rate), **solver).y[
            :, -1
        ]
        state = end[:-1]
        found.append(end[-1] / seconds)
    return np.array(found)
