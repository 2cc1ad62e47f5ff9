"""The family of simulated heaters through both tests: whether the range for the real heater holds it.

`python -m validation.heaters` prints the sizes that the other part of the family asks for.
"""

import os
from typing import Any

import numpy as np
import pandas as pd

from heliofit.analyses import budgets, real_heater
from heliofit.bench.family import KINDS, Plant, member
from heliofit.identify.fit_warnings import fit_warnings
from heliofit.models.method_error import VOLUMES_A_DAY
from heliofit.models.systems.settings import SystemSettings
from heliofit.parallel import Workers
from validation.virtual import bench

SETTING, SCORED = range(1, 7), range(11, 17)  # the heaters' numbers, for each kind
SEASONS = ("winter", "spring", "summer", "autumn")
CLIMATES = ("athens", "davos", "wurzburg")
# By route: its [model], what it adds to [predict], and the widest median half-width allowed, in points.
ROUTES: dict[str, tuple[dict[str, Any], dict[str, Any], float]] = {
    "DST": ({"kind": "dst"}, {}, 3.5),
    "DST with the modifier": ({"kind": "dst", "modifier": {"b0": 0.15}}, {}, 3.0),
    "CSTG": ({"kind": "cstg"}, {}, 7.0),
    "CSTG by plug flow": ({"kind": "cstg"}, {"method": "plug-flow"}, 5.5),
}
_SENSORS = {"preset": "iso-9459-5"}
_DAILY_SENSORS = {
    "h": {"gain": 0.01},
    "q": {"gain": 0.006},
    "t_in": {"offset": 0.06},
    "t_amb": {"offset": 0.3},
}


def one_heater(heater: tuple[str, int]) -> list[dict[str, Any]]:
    """A row for each route, season, climate and load. Sensor errors are drawn anew for each test."""
    kind, number = heater
    plant, rows, truth = {"kind": kind, "number": number}, [], {}
    volume_l = member(Plant(**plant), SystemSettings())[1].volume_l
    year = {"locations": list(CLIMATES), "loads_l_day": [volumes * volume_l for volumes in VOLUMES_A_DAY]}
    for route, (model, predict, _) in ROUTES.items():
        for season in SEASONS:
            tables = {"simulate": {"plant": plant, "season": season}, "predict": year | predict}
            sensors = _SENSORS if model["kind"] == "dst" else _DAILY_SENSORS
            with bench(model=model, sensors=sensors, uncertainty={}, **tables) as virtual:
                truth = truth or virtual.true_f_sol
                rng = np.random.default_rng([KINDS.index(kind), number, SEASONS.index(season)])
                opened = virtual.fitting(virtual.run(rng)[0])
                drawn_up = budgets.analyse(opened)
                real_heater.analyse(opened, drawn_up.record.budgets)
                codes = {message.code for message in (*fit_warnings(opened.fit), *drawn_up.warnings)}
            test = {
                "route": route,
                "kind": kind,
                "number": number,
                "season": season,
                "codes": " ".join(sorted(codes)),
            }
            rows += [
                test
                | {"climate": b.location, "volumes": round(b.load_l_day / volume_l, 2), "f_sol": b.value}
                | {"true": truth[b.location, b.load_l_day], "low": b.interval[0], "high": b.interval[1]}
                | {"real_low": b.with_method.interval[0], "real_high": b.with_method.interval[1]}
                for b in drawn_up.record.budgets
                if b.location
            ]
    return rows


def cases(numbers: range) -> pd.DataFrame:
    heaters = [(kind, number) for number in numbers for kind in KINDS]
    found = Workers(os.cpu_count()).map(one_heater, heaters, "Heaters")
    return pd.DataFrame([row for rows in found for row in rows])
