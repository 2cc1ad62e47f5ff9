"""Runs a plant through a schedule of draws, and logs it: every 30 s during draws, every 5 min between."""

from dataclasses import dataclass, field

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.bench.plants import System
from heliofit.bench.record import Sheet
from heliofit.bench.sky import sky, smooth_wander
from heliofit.models.collectors.losses import net_longwave
from heliofit.physics.fluids import LITRE_J_K, WATER
from heliofit.readings.rig import Site

DRAW_L_MIN = 10.0
_DRAW_STEP_S, _IDLE_STEP_S = 30.0, 300.0
_MEMORY_S = 5 * 86400.0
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
    warmer_k: float = 0.0  # the season's effect on the air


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
    lit, t_amb = ~_within(middle_h, schedule.shaded), weather["t_amb"] + schedule.warmer_k
    t_in = schedule.t_in + 0.3 * smooth_wander(rng, time_s, 86400.0, 1800)
    around = 20 + 0.2 * (t_amb - 18) if indoor else t_amb
    seen = (1 + np.cos(np.radians(weather["tilt"]))) / 2
    steps = {name: weather[name] for name in ("aoi", "aoi_l", "aoi_t", "wind")} | {
        "seconds": seconds,
        "g": lit * weather["g"],
        "gb": lit * weather["gb"],
        "sky": lit * seen * net_longwave(weather["el"], weather["t_amb"]),
        "t_amb": t_amb,
        "t_around": around,
        "t_in": t_in,
        "heater_w": _HEATER_W * _within(middle_h, schedule.heated),
        "t_start": np.append(schedule.t_start, np.full(len(seconds) - 1, np.nan)),
    }
    draws = [np.arange(*np.searchsorted(middle_h, window[[0, -1]] / 3600)) for window in windows]
    drawn_j_k = np.zeros(len(seconds))
    drawn_j_k[np.concatenate(draws)] = DRAW_L_MIN / 60 * LITRE_J_K
    drawn_j_k *= seconds
    _stop_cold_draws(
        system,
        steps,
        drawn_j_k,
        [(draw, entry[2]) for draw, entry in zip(draws, schedule.draws, strict=True)],
    )
    delivered_j, heater_j = system.respond(steps, drawn_j_k, _HEATER_SET_C)

    drawing = drawn_j_k > 0
    t_out = np.where(drawing, t_in + delivered_j / np.where(drawing, drawn_j_k, 1), around)
    channels = {
        "t_in": np.where(drawing, t_in, around),
        "t_out": t_out,
        "vdot": drawn_j_k / seconds / WATER.cp((t_in + t_out) / 2) / WATER.density(t_in),
        "t_amb": t_amb,
        "g": steps["g"],
        "wind": weather["wind"],
        "p_aux": heater_j / seconds,
        "gd": steps["g"] - steps["gb"],
        "aoi": steps["aoi"],
    }
    return Sheet(channels | ({"t_store_amb": around} if indoor else {}), midnight_s + edges_s[1:])


def _stop_cold_draws(
    system: System, steps: Values, drawn_j_k: Array, draws: list[tuple[Array, float]]
) -> None:
    """Ends each draw when its outlet falls under its temperature. The days just before it are enough to tell when."""
    ends_s = np.cumsum(steps["seconds"])
    for draw, t_stop in draws:
        if t_stop == -np.inf:
            continue
        first, past = int(np.searchsorted(ends_s, ends_s[draw[0]] - _MEMORY_S)), draw[-1] + 1
        recent = {name: values[first:past] for name, values in steps.items()}
        recent["t_start"] = steps["t_start"][: past - first]
        delivered_j = system.respond(recent, drawn_j_k[first:past], _HEATER_SET_C)[0][draw - first]
        too_cold = np.flatnonzero(steps["t_in"][draw] + delivered_j / drawn_j_k[draw] < t_stop)
        if len(too_cold):
            drawn_j_k[draw[too_cold[0] + 1 :]] = 0


def _within(values: Array, spans: list[tuple[float, float]]) -> Array:
    inside = np.zeros(len(values), bool)
    for begin, end in spans:
        inside |= (values > begin) & (values < end)
    return inside
