"""A steady-state test, as a raw log or a table of points, on a collector given by its quasi-dynamic parameters."""

from typing import Any

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.bench.collector import LOG_NOISE, POINT_NOISE, POINTS_C, collector_readings
from heliofit.bench.flaws import drawn_days
from heliofit.bench.record import Sheet, VirtualTest
from heliofit.bench.settings import LOG_FLAWS, BenchSettings
from heliofit.bench.sky import longwave, midnight_s, smooth_wander
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.collectors.base import Collector
from heliofit.physics.calendar import DAY_S

_LEVEL_S, _ANGLE_S, _COVERED_S, _UNCOVERED_S = 3400.0, 1600.0, 1500.0, 1400.0


def _is_biaxial(model: Collector) -> bool:
    return "aoi_t" in model.optional_channels


def _fitted_as(model: Collector, slanted: bool) -> dict[str, Any]:
    """The [model] of the test. Without points at an angle, nothing tells that the collector has tubes."""
    if not (slanted and _is_biaxial(model)):
        return {"kind": "sst"}
    return {"kind": "sst", "beam": "biaxial"} | (
        {"tubes": "across-slope"} if model.tubes_across_slope else {}
    )


def _slants(model: Collector, bench: BenchSettings, usual_deg: list[float]) -> list[tuple[float, float]]:
    """θL and θT of a morning's and an afternoon's point at each angle, and for tubes in each plane."""
    if not model.quasi_dynamic:
        raise refusal(
            "bench-needs-dynamics",
            "this test needs a collector that tells beam from diffuse light, and has dynamics",
            'Give a kind = "qdt" collector.',
            place="simulate.test",
        )
    angles = [
        sign * at for at in (usual_deg if bench.angles_deg is None else bench.angles_deg) for sign in (-1, 1)
    ]
    return [(at, 0.0) for at in angles] + [(0.0, at) for at in angles if _is_biaxial(model)]


def _sun(model: Collector, g: Array, diffuse: Array | float, along: Array, across: Array) -> dict[str, Array]:
    """One of the two angles is zero. They are handed on as a site's are: up the slope and across it."""
    up, side = np.abs((across, along) if model.tubes_across_slope else (along, across))
    return {"g": g, "gb": (1 - diffuse) * g, "gd": diffuse * g, "aoi": up + side, "aoi_l": up, "aoi_t": side}


def _logged_angles(model: Collector, along: Array, across: Array) -> dict[str, Array]:
    return {"aoi_l": along, "aoi_t": across} if _is_biaxial(model) else {"aoi": along}


def steady_points(model: Collector, p: Values, bench: BenchSettings, rng: np.random.Generator) -> VirtualTest:
    """Four points at each inlet level, and any at an angle. Each such day has 8 to 22 % of diffuse light."""
    slants, levels = _slants(model, bench, []), bench.inlet_c or POINTS_C
    bench.refuse(phrase("a table of steady points"), *LOG_FLAWS)
    days = bench.days or len(levels)
    day = np.append(np.repeat(np.arange(days), 4), np.full(len(slants), days))
    inlet = np.append(np.resize(levels, days), levels[0])[day]
    along, across = np.array([(0.0, 0.0)] * 4 * days + slants).T
    # The sky stays as it is while the collector turns away, so the diffuse share grows with the angle.
    g, diffuse = rng.uniform(850, 1020, len(day)), rng.uniform(0.08, 0.22, days + 1)[day]
    seen = diffuse + (1 - diffuse) * np.cos(np.radians(along + across))
    weather = _sun(model, g * seen, diffuse / seen, along, across)
    weather |= {"t_amb": rng.uniform(19, 25, len(g)), "wind": rng.uniform(2.3, 3.7, len(g))}
    weather["el"] = longwave(weather["t_amb"], 0 * g)
    readings = collector_readings(model, p, weather, inlet, None, drawn_days(bench, days + 1, rng)[:, day])
    sheet = Sheet(readings | (_logged_angles(model, along, across) if slants else {}))
    return VirtualTest({"simulated_points.csv": sheet}, POINT_NOISE, model=_fitted_as(model, bool(slants)))


def steady_log(model: Collector, p: Values, bench: BenchSettings, rng: np.random.Generator) -> VirtualTest:
    """On a tracker under 15 % diffuse: the inlet levels, the points at an angle, and an uncovering; a day for each."""
    slants, levels = _slants(model, bench, [50.0]), bench.inlet_c or POINTS_C
    bench.refuse(phrase("a steady log"), *LOG_FLAWS)
    parts = {f"level_{i + 1}": (t_in, 0.0, 0.0, _LEVEL_S) for i, t_in in enumerate(levels)}
    for i, slant in enumerate(slants):
        pair = f"_{i // 2 + 1}" if len(slants) > 2 else ""
        parts[f"angle{pair}_{'afternoon' if i % 2 else 'morning'}"] = (levels[0], *slant, _ANGLE_S)
    parts["uncovering"] = (levels[0], 0.0, 0.0, _COVERED_S + _UNCOVERED_S)
    sheets = {}
    for day, (name, (t_in, along, across, seconds)) in enumerate(parts.items()):
        elapsed_s = np.arange(0, seconds, bench.step_s)
        time_s = midnight_s(bench.start, bench.site) + (day + 0.47) * DAY_S + elapsed_s
        g = (950 * np.cos(np.radians(along + across)) + 8 * smooth_wander(rng, time_s, 3600.0, 300)) * (
            name != "uncovering" or elapsed_s >= _COVERED_S
        )
        t_amb = 22 + 0.3 * smooth_wander(rng, time_s, 3600.0, 300)
        angles = np.full(len(g), along), np.full(len(g), across)
        weather = _sun(model, g, 0.15, *angles) | {"t_amb": t_amb}
        weather |= {"wind": 3 + 0.2 * smooth_wander(rng, time_s, 600.0), "el": longwave(t_amb, 0 * g)}
        readings = collector_readings(
            model,
            p,
            weather,
            t_in + 0.01 * smooth_wander(rng, time_s, 600.0),
            bench.step_s,
            drawn_days(bench, 1, rng),
        )
        sheets[f"simulated_{name}.csv"] = Sheet(readings | _logged_angles(model, *angles), time_s)
    return VirtualTest(sheets, LOG_NOISE, {"timezone": "UTC"}, model=_fitted_as(model, bool(slants)))
