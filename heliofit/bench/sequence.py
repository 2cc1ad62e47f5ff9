"""Runs a plant through a schedule of draws, and logs it: every 30 s during draws, every 5 min between."""

from dataclasses import dataclass, field

import numpy as np

from heliofit.arrays import Array
from heliofit.bench.plants import System
from heliofit.bench.record import Sheet
from heliofit.bench.sky import sky, smooth_wander
from heliofit.physics import plugflow
from heliofit.physics.fluids import LITRE_J_K, WATER
from heliofit.readings.rig import Site

DRAW_L_MIN = 10.0
_DRAW_STEP_S, _IDLE_STEP_S = 30.0, 300.0
_HEATER_W, _HEATER_SET_C = 2000.0, 58.0


@dataclass(frozen=True)
class Schedule:
    """Hours count from the first midnight. It ends with its last draw."""

    draws: list[tuple[float, float, float]]  # hour, litres, and the outlet temperature under which it stops
    covers: list[float]  # cloud cover of each day
    t_in: float = 17.0
    t_start: float = 30.0  # of the store
    shaded: list[tuple[float, float]] = field(default_factory=list)
    heated: list[tuple[float, float]] = field(default_factory=list)
    begin_h: float | None = None  # by default at the first draw


def run_schedule(
    system: System, schedule: Schedule, midnight_s: float, site: Site, indoor: bool, rng: np.random.Generator
) -> Sheet:
    """Each reading is the mean of the interval that ends at its time."""
    windows = [
        hour * 3600 + _DRAW_STEP_S * np.arange(max(round(litres / DRAW_L_MIN * 60 / _DRAW_STEP_S), 1) + 1)
        for hour, litres, _ in schedule.draws
    ]
    begin_s = windows[0][0] if schedule.begin_h is None else schedule.begin_h * 3600
    edges_s = np.unique(np.concatenate([np.arange(begin_s, windows[-1][-1], _IDLE_STEP_S), *windows]).round())
    middle_h, seconds = (edges_s[1:] + edges_s[:-1]) / 7200, np.diff(edges_s)
    time_s = midnight_s + middle_h * 3600
    weather = sky(time_s, np.take(schedule.covers, (middle_h // 24).astype(int), mode="wrap"), site, rng)
    lit = ~_within(middle_h, schedule.shaded)
    t_in = schedule.t_in + 0.3 * smooth_wander(rng, time_s, 86400.0, 1800)
    around = 20 + 0.2 * (weather["t_amb"] - 18) if indoor else weather["t_amb"]

    steps = np.full((len(seconds), 8), np.nan)
    steps[:, : plugflow.T_RESET] = np.column_stack(
        [
            seconds,
            lit * system.effective_irradiance(weather["g"], weather["gb"], weather["aoi"]),
            weather["t_amb"],
            around,
            weather["wind"],
            t_in,
            _HEATER_W * _within(middle_h, schedule.heated),
        ]
    )
    steps[0, plugflow.T_RESET] = schedule.t_start
    draws = [np.flatnonzero(_within(middle_h * 3600, [(window[0], window[-1])])) for window in windows]
    drawn_j_k = np.zeros(len(seconds))
    drawn_j_k[np.concatenate(draws)] = DRAW_L_MIN / 60 * LITRE_J_K
    drawn_j_k *= seconds
    delivered_j, heater_j = system.respond(steps, drawn_j_k, _HEATER_SET_C)
    for draw, (_, _, t_stop) in zip(draws, schedule.draws, strict=True):
        too_cold = np.flatnonzero(t_in[draw] + delivered_j[draw] / drawn_j_k[draw] < t_stop)
        if len(too_cold) and too_cold[0] + 1 < len(draw):
            drawn_j_k[draw[too_cold[0] + 1 :]] = 0
            delivered_j, heater_j = system.respond(steps, drawn_j_k, _HEATER_SET_C)

    drawing = drawn_j_k > 0
    t_out = np.where(drawing, t_in + delivered_j / np.where(drawing, drawn_j_k, 1), around)
    channels = {
        "t_in": np.where(drawing, t_in, around),
        "t_out": t_out,
        "vdot": drawn_j_k / seconds / WATER.cp((t_in + t_out) / 2) / WATER.density(t_in),
        "t_amb": weather["t_amb"],
        "g": lit * weather["g"],
        "wind": weather["wind"],
        "p_aux": heater_j / seconds,
    }
    return Sheet(channels | ({"t_store_amb": around} if indoor else {}), midnight_s + edges_s[1:])


def _within(values: Array, spans: list[tuple[float, float]]) -> Array:
    inside = np.zeros(len(values), bool)
    for begin, end in spans:
        inside |= (values > begin) & (values < end)
    return inside
