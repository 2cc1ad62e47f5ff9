"""A year as steps for a store's kernel: hours, cut where draws begin and the heater switches."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from heliofit.arrays import Array
from heliofit.models.year import Heater, OperatingConditions, Year
from heliofit.physics import plugflow
from heliofit.physics.calendar import MONTH_OF_DAY
from heliofit.physics.fluids import LITRE_J_K

_WARM_UP_DAYS = 14  # of December, run before January and not counted
_PIECE, _PIECE_WITH_HEATER = 1 / 8, 1 / 24  # of a step
_SHAPING = {"draws", "draw_l_min", "heater", "t_indoor_c", "wind_m_s"}


@dataclass(frozen=True)
class Steps:
    """The arguments of `plugflow.simulate` that do not depend on the parameters."""

    steps: Array
    drawn_j_k: Array
    bins: Array
    hours: Array | None = None  # of the year


class Optics(Protocol):
    """What a collector makes of the irradiance. It must be hashable."""

    def weighted(self, g: Array, beam: Array, aoi: Array) -> Array: ...


def year_steps(
    year: Year,
    loads_l_day: Array,
    use: OperatingConditions,
    indoor: bool,
    step_h: float = 1.0,
    optics: Optics | None = None,
) -> Steps:
    """They are kept with the year, since a budget asks for the same ones thousands of times."""
    key = (loads_l_day.tobytes(), use.model_dump_json(include=_SHAPING), indoor, step_h, optics)
    if key not in year.memo:
        g = optics.weighted(year.g, year.gb, year.aoi) if optics else year.g
        year.memo[key] = _cut(year, g, loads_l_day, use, indoor, step_h)
    return year.memo[key]


def _cut(
    year: Year, g: Array, loads_l_day: Array, use: OperatingConditions, indoor: bool, step_h: float
) -> Steps:
    """Bins 0 to 11 are the months.

    A draw runs at its flow rate, in pieces that each take an instant; sun and heater work between them.
    """
    days = np.arange(-_WARM_UP_DAYS, 365)
    hours, shares = np.array([(draw.solar_hour, draw.share) for draw in use.draws]).T
    begins_h = ((24 * days + year.noon_h[days] - 12)[:, None] + hours).ravel()
    litres = np.tile(shares / shares.sum(), len(days))[:, None] * loads_l_day
    lasts_h = np.minimum(litres / use.draw_l_min / 60, 24.0)
    piece_h = step_h * (_PIECE_WITH_HEATER if use.heater else _PIECE)
    pieces = np.arange(np.ceil(lasts_h.max() / piece_h - 1e-9) + 1) * piece_h
    done = np.minimum(pieces[:, None, None] / lasts_h, 1)
    times_h = (begins_h + pieces[:-1, None] + piece_h / 2).ravel()
    drawn_l = (np.diff(done, axis=0) * litres).reshape(-1, len(loads_l_day))
    times_h, drawn_l = times_h[drawn_l.any(axis=1)], drawn_l[drawn_l.any(axis=1)]
    first_h, span_h = -24.0 * _WARM_UP_DAYS, 24.0 * len(days)
    times_h = (times_h - first_h) % span_h + first_h

    switches = (24 * days[:, None] + np.ravel(use.heater.hours if use.heater else [])).ravel()
    edges_h = np.unique(np.concatenate([np.arange(first_h, 8760, step_h), [8760], times_h, switches]))
    # Each piece is a step of no length, between two others.
    start_h = np.concatenate([times_h, edges_h[:-1]])
    order = np.argsort(start_h, kind="stable")
    length_h = np.concatenate([np.zeros(len(times_h)), np.diff(edges_h)])[order]
    middle_h = start_h[order] + length_h / 2
    hour = np.floor(middle_h).astype(int)

    steps = np.zeros((len(hour), 8))
    steps[:, plugflow.DT_S] = length_h * 3600
    steps[:, plugflow.G] = g[hour]
    steps[:, plugflow.T_AMB] = year.t_amb[hour]
    steps[:, plugflow.T_STORE_AMB] = use.t_indoor_c if indoor else year.t_amb[hour]
    steps[:, plugflow.WIND] = use.wind_m_s if year.wind is None else year.wind[hour]
    steps[:, plugflow.T_IN] = year.t_cold[hour // 24]
    steps[:, plugflow.HEATER_W] = _heater_w(use.heater, middle_h % 24) * (length_h > 0)
    steps[:, plugflow.T_RESET] = np.nan
    steps[0, plugflow.T_RESET] = steps[0, plugflow.T_IN]
    drawn_j_k = np.vstack([drawn_l * LITRE_J_K, np.zeros((len(edges_h) - 1, len(loads_l_day)))])[order]
    return Steps(steps, drawn_j_k, np.where(hour < 0, 12, MONTH_OF_DAY[hour // 24]), hour % 8760)


def _heater_w(heater: Heater | None, clock_h: Array) -> Array:
    on = np.zeros(len(clock_h), bool)
    for begin, end in heater.hours if heater else ():
        on |= (clock_h - begin) % 24 < (end - begin if end > begin else end - begin + 24)
    return on * (heater.power_w if heater else 0.0)
