"""A steady-state test as its logger sees it, on a collector given by its quasi-dynamic parameters."""

import numpy as np

from heliofit.arrays import Values
from heliofit.bench.collector import LOG_NOISE, POINTS_C, collector_readings
from heliofit.bench.flaws import drawn_days
from heliofit.bench.record import Sheet, VirtualTest
from heliofit.bench.settings import LOG_FLAWS, BenchSettings
from heliofit.bench.sky import longwave, midnight_s, smooth_wander
from heliofit.errors import refusal
from heliofit.models.collectors.base import Collector
from heliofit.physics.calendar import DAY_S

_LEVEL_S, _ANGLE_S, _COVERED_S, _UNCOVERED_S = 3400.0, 1600.0, 1500.0, 1400.0


def steady_log(model: Collector, p: Values, bench: BenchSettings, rng: np.random.Generator) -> VirtualTest:
    """On a tracker under 15 % diffuse: the inlet levels, two points at 50°, and an uncovering; a day for each."""
    if not model.quasi_dynamic:
        raise refusal(
            "bench-needs-dynamics",
            "a raw log needs the collector's dynamics",
            'Give a kind = "qdt" collector.',
            place="simulate.test",
        )
    bench.refuse("a steady log", *LOG_FLAWS)
    levels = bench.inlet_c or POINTS_C
    parts = {f"level_{i + 1}": (t_in, 0.0, _LEVEL_S) for i, t_in in enumerate(levels)}
    parts |= {"angle_morning": (levels[0], -50.0, _ANGLE_S), "angle_afternoon": (levels[0], 50.0, _ANGLE_S)}
    parts["uncovering"] = (levels[0], 0.0, _COVERED_S + _UNCOVERED_S)
    sheets = {}
    for day, (name, (t_in, aoi, seconds)) in enumerate(parts.items()):
        elapsed_s = np.arange(0, seconds, bench.step_s)
        time_s = midnight_s(bench.start, bench.site) + (day + 0.47) * DAY_S + elapsed_s
        g = (950 * np.cos(np.radians(aoi)) + 8 * smooth_wander(rng, time_s, 3600.0, 300)) * (
            name != "uncovering" or elapsed_s >= _COVERED_S
        )
        t_amb = 22 + 0.3 * smooth_wander(rng, time_s, 3600.0, 300)
        angle = np.full(len(g), abs(aoi))
        weather = {
            "g": g,
            "gb": 0.85 * g,
            "gd": 0.15 * g,
            "aoi": angle,
            "aoi_l": angle,
            "aoi_t": 0 * angle,
            "t_amb": t_amb,
        }
        weather |= {"wind": 3 + 0.2 * smooth_wander(rng, time_s, 600.0), "el": longwave(t_amb, 0 * g)}
        readings = collector_readings(
            model,
            p,
            weather,
            t_in + 0.01 * smooth_wander(rng, time_s, 600.0),
            bench.step_s,
            drawn_days(bench, 1, rng),
        )
        sheets[f"simulated_{name}.csv"] = Sheet(readings | {"aoi": np.copysign(angle, aoi)}, time_s)
    return VirtualTest(sheets, LOG_NOISE, {"timezone": "UTC"}, model={"kind": "sst"})
