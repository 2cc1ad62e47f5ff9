"""Virtual collector tests, for any collector model."""

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.bench.collector_cells import cell_outlet
from heliofit.bench.flaws import Power, as_logged, drawn_days, power_on_a_day
from heliofit.bench.record import Sheet, VirtualTest
from heliofit.bench.settings import LOG_FLAWS, BenchSettings, Noise
from heliofit.bench.sky import longwave, midnight_s, sky, smooth_wander
from heliofit.deferred import linalg
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.losses import net_longwave
from heliofit.models.collectors.test.irradiance import diffuse_parts
from heliofit.models.sequences import START, TIME
from heliofit.physics.calendar import DAY_S
from heliofit.physics.fluids import WATER
from heliofit.readings.rig import DataSettings, Rig, Site

FLOW_KG_S_M2 = 0.02
# Inlet temperature and cloud cover of day types 1, 2, 3, 3 and 4. On the first, the inlet is held near the air's.
_DAYS = ((np.nan, 0.0), (30.0, 0.5), (45.0, 0.1), (62.0, 0.15), (82.0, 0.0))
_WIND_LEVELS = (0.4, 1.3, 0.8)  # for a collector that feels the wind
POINTS_C = (20.0, 42.0, 64.0, 86.0)
LOG_NOISE = {
    "t_in": Noise(white=0.01),
    "t_out": Noise(white=0.01, correlated=0.015),
    "t_amb": Noise(white=0.05),
    "vdot": Noise(relative=0.002),
    "g": Noise(white=1.0, correlated=3.0),
    "gd": Noise(white=1.0),
    "wind": Noise(white=0.05),
    "el": Noise(white=1.0),
}
POINT_NOISE = {**LOG_NOISE, "t_out": Noise(white=0.03), "vdot": Noise(relative=0.001)}


def quasi_dynamic_test(
    model: Collector, p: Values, bench: BenchSettings, rng: np.random.Generator
) -> VirtualTest:
    """A file for each day, from 4.8 h before noon to 4.8 h after."""
    sheets = {}
    for day in range(bench.days or len(_DAYS)):
        t_in, cover = _DAYS[day % len(_DAYS)]
        t_in = bench.inlet_c[day % len(bench.inlet_c)] if bench.inlet_c else t_in
        time_s = (
            midnight_s(bench.start, bench.site)
            + day * DAY_S
            + np.arange(0.3 * DAY_S, 0.7 * DAY_S, bench.step_s)
        )
        weather = sky(time_s, np.full(len(time_s), cover), bench.site, rng)
        weather["wind"] *= _WIND_LEVELS[day % 3] if "wind" in model.channels else 1
        level = np.median(weather["t_amb"]) - 2.0 if np.isnan(t_in) else t_in
        inlet = level + 0.15 * smooth_wander(rng, time_s, 3600.0, 300)
        if model.has_memory:
            weather |= {TIME: day * DAY_S + time_s - time_s[0], START: time_s == time_s[0]}
        drawn = drawn_days(bench, 1, rng)
        readings = collector_readings(model, p, weather, inlet, bench.step_s, drawn, bench.site, bench.nodes)
        sheets[f"simulated_day_{day + 1}.csv"] = as_logged(readings, time_s, bench, rng)
    return VirtualTest(
        sheets, LOG_NOISE, {"timezone": "UTC", "site": bench.site.model_dump(exclude_defaults=True)}
    )


def steady_test(model: Collector, p: Values, bench: BenchSettings, rng: np.random.Generator) -> VirtualTest:
    """Four points for each day, at normal incidence, the days going through the inlet temperatures."""
    bench.refuse(phrase("a table of steady points"), *LOG_FLAWS)
    levels = bench.inlet_c or POINTS_C
    inlet = np.repeat(np.resize(levels, bench.days or len(levels)), 4)
    g = rng.uniform(850, 1020, len(inlet))
    weather = {"g": g, "gb": 0.85 * g, "gd": 0.15 * g, "aoi": 0 * g}
    weather |= {"t_amb": rng.uniform(19, 25, len(g)), "wind": rng.uniform(2.3, 3.7, len(g))}
    weather["wind"] *= np.resize(_WIND_LEVELS, len(g)) if "wind" in model.channels else 1
    weather["el"] = longwave(weather["t_amb"], rng.uniform(0, 0.6, len(g)) if model.feels_the_sky else 0 * g)
    readings = collector_readings(
        model, p, weather, inlet, None, np.repeat(drawn_days(bench, len(g) // 4, rng), 4, axis=1)
    )
    del readings["gd"]
    return VirtualTest({"simulated_points.csv": Sheet(readings)}, POINT_NOISE)


def collector_readings(
    model: Collector,
    p: Values,
    weather: Values,
    t_in: Array,
    step_s: float | None,
    day: Array,
    site: Site | None = None,
    nodes: int | None = None,
) -> dict[str, Array]:
    """What the sensors would read without error, for a constant flow of water. `day` is from `drawn_days`."""
    weather = {**weather, "longwave": net_longwave(weather["el"], weather["t_amb"])}
    names = ["t_amb", "g", "gd", "wind", *(["el"] if model.feels_the_sky else [])]
    if model.tubes_across_slope:
        weather |= {"aoi_l": weather["aoi_t"], "aoi_t": weather["aoi_l"]}
    if model.splits_diffuse and "ghi" in weather:
        weather |= diffuse_parts(weather, Rig(DataSettings(site=site), WATER))
        names.append("ghi")
    power = power_on_a_day(model, p, day)
    t_out = 2 * _mean_temperature(power, weather, t_in, step_s) - t_in
    if nodes and step_s:
        t_out = _through_cells(power, weather, t_in, t_out, nodes, step_s)
    elif (simulated := _simulated(model, p, weather, t_in, t_out, step_s)) is not None:
        if day.any():
            raise refusal(
                "day-effects-need-nodes",
                "a model that simulates its outlet has no day effects",
                "Add nodes, or give the collector without dynamics.",
                place="simulate.between_days",
            )
        t_out = simulated
    vdot = FLOW_KG_S_M2 * model.settings.area_m2 / WATER.density(t_in)
    return {"t_in": t_in, "t_out": t_out, "vdot": vdot} | {name: weather[name] for name in names}


def _simulated(
    model: Collector, p: Values, weather: Values, t_in: Array, t_out: Array, step_s: float | None
) -> Array | None:
    """The outlet by the model's own simulation, if it has one, from a first guess."""
    for _ in range(3):  # cp follows the outlet
        rate = FLOW_KG_S_M2 * WATER.cp((t_in + t_out) / 2)
        restart = np.where(np.arange(len(t_in)) == 0, t_out, np.nan)
        timing = {"seconds": np.full(len(t_in), step_s), "t_restart": restart}
        simulated = model.simulated_outlet(p, {**weather, **timing, "t_in": t_in, "capacity_rate": rate})
        if simulated is None:
            return None
        t_out = simulated[0]
    return t_out


def _through_cells(
    power: Power, weather: Values, t_in: Array, t_out: Array, cells: int, step_s: float
) -> Array:
    """The outlet of a collector whose capacity is spread along the flow. `t_out` is a first guess."""

    def q(dt_k: float, rate: float = 0.0) -> Array:
        dt = dt_k + 0 * t_in
        return power({**weather, "t_in": t_in, "dt": dt, "dt2": dt**2, "dtm_dt": rate + 0 * t_in})

    points_k = np.array([0.0, 40.0, 80.0])
    curve = np.polynomial.polynomial.polyfit(points_k, [q(dt) for dt in points_k], 2).T
    a5, cp = float(np.mean(q(0.0) - q(0.0, 1.0))), float(np.mean(WATER.cp((t_in + t_out) / 2)))
    if a5 < 500:
        raise refusal(
            "cells-need-capacity",
            "cells need a heat capacity",
            "Give an a5 of 500 or more.",
            place="simulate.nodes",
        )
    return cell_outlet(curve, weather["t_amb"], t_in, FLOW_KG_S_M2 * cp, a5, cells, step_s)


def _mean_temperature(power: Power, weather: Values, t_in: Array, step_s: float | None) -> Array:
    """Solves q(Tm, dTm/dt) = 2·ṁ·cp·(Tm − Tin)/A by Newton's method, and the midpoint rule in time."""

    def excess(t_mean: Array, rate: Array) -> Array:
        dt = t_mean - weather["t_amb"]
        q = power({**weather, "t_in": t_in, "dt": dt, "dt2": dt**2, "dtm_dt": rate})
        return q - 2 * FLOW_KG_S_M2 * WATER.cp(t_mean) * (t_mean - t_in)

    t_mean, rate = np.full(len(t_in), t_in.mean()), np.zeros(len(t_in))  # a start whose rate is its own
    for _ in range(30):
        residual = excess(t_mean, rate)
        if np.abs(residual).max() < 1e-7:
            return t_mean
        by_level = (excess(t_mean + 1e-3, rate) - residual) / 1e-3
        if step_s is None:
            t_mean = t_mean - residual / by_level
            continue
        by_rate = (excess(t_mean, rate + 1e-5) - residual) / 1e-5 / step_s
        # The unknowns are the temperatures at the ends of the intervals; the first interval is steady.
        diagonal, below = by_level / 2 + by_rate, by_level / 2 - by_rate
        diagonal[0] = by_level[0]
        ends = linalg.solve_banded((1, 0), [diagonal, np.roll(below, -1)], -residual)
        starts = np.append(ends[0], ends[:-1])
        t_mean, rate = t_mean + (starts + ends) / 2, rate + (ends - starts) / step_s
    raise refusal(
        "outlet-not-solvable",
        "no outlet temperature satisfies the model",
        "Check their values.",
        place="[parameters]",
    )
