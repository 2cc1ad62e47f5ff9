"""The plug-flow kernel beside NREL SAM's solar water heater."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from PySAM import Swh

import heliofit
from benchmarks.timing import best_of
from heliofit.parallel import Workers
from heliofit.predict.yearly import Predictor, PredictSettings
from heliofit.uncertainty.accuracy import accuracy_study
from heliofit.uncertainty.monte_carlo import evaluate
from heliofit.weather.reference import reference_weather
from validation.common import table
from validation.dst_fits import MODEL, PUBLISHED
from validation.virtual import bench

_BATCH = 512


def sam_year() -> Callable[[], object]:
    weather, hours = reference_weather("wurzburg"), pd.date_range("2021", periods=8760, freq="h")
    series = {
        "year": hours.year,
        "month": hours.month,
        "day": hours.day,
        "hour": hours.hour,
        "minute": [30] * 8760,
    }
    series |= {
        "dn": weather.dni,
        "df": weather.dhi,
        "gh": weather.ghi,
        "tdry": weather.t_amb,
        "wspd": [3] * 8760,
    }
    place = {"lat": weather.latitude, "lon": weather.longitude, "tz": weather.utc_offset_h, "elev": 200}
    model = Swh.default("SolarWaterHeatingNone")
    model.SolarResource.solar_resource_data = place | {name: list(values) for name, values in series.items()}
    return model.execute


def _years(predictor: Predictor, sets: np.ndarray) -> np.ndarray:
    return predictor.f_sol({name: sets[:, [i]] for i, name in enumerate(PUBLISHED)})


def year_batches(scs: list[float]) -> list[partial[np.ndarray]]:
    """For each sc, the work of a year for many parameter sets."""
    predictor = Predictor.load(
        heliofit.DST(), PredictSettings(locations=["wurzburg"], loads_l_day=[200]), Path()
    )
    scatter = np.exp(0.05 * np.random.default_rng(1).standard_normal((_BATCH, 6)))
    return [partial(_years, predictor, scatter * list((PUBLISHED | {"sc": sc}).values())) for sc in scs]


def section() -> str:
    predictor, sets = year_batches([0.515])[0].args
    years, many = partial(_years, predictor), np.tile(sets, (16, 1))
    one, two = best_of(3, *(partial(evaluate, years, many, Workers(jobs), "", _BATCH) for jobs in (1, 2)))
    with bench(model=MODEL, parameters=PUBLISHED, predict={}) as virtual:
        opened = virtual.fitting(virtual.run(np.random.default_rng(1))[0])
        days = opened.prepared.selection.seconds.sum() / 86400
        fit, study = best_of(
            2, partial(heliofit.fit, opened.prepared), partial(accuracy_study, opened.chain, {}, Workers())
        )
    rows = [
        [f"{len(many)} years, two cores", f"{two:.1f} s, {one / two:.2f} times as fast as on one"],
        [f"a fit to {days:.0f} days, five starts", f"{fit:.1f} s"],
        ["accuracy study, 30 refits × 40 predictions", f"{study:.1f} s"],
    ]
    return f"""## The dynamic system test

A simulated test of a 300 l system. Each time is the best of two or three, on one core unless stated.

{table(["work", "time"], rows)}"""
