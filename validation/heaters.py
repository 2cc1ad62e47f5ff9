"""The family of simulated heaters through both tests: whether the range for the real heater holds it.

`python -m validation.heaters` prints the sizes that the other part of the family asks for.
"""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from heliofit.analyses import budgets, real_heater
from heliofit.bench.family import KINDS, Plant, member
from heliofit.judge.verdict import judged_fit
from heliofit.models.method_error import VOLUMES_A_DAY, shape
from heliofit.models.systems.settings import SystemSettings
from heliofit.parallel import Workers
from validation.common import table, verdict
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
_SPOILT_SEQUENCES = ("simulated_s_sol_a.csv", "simulated_s_sol_b.csv", "simulated_s_store.csv")
_FAULTS = (
    ("irradiance 20 % low", "g", 0.8),
    ("irradiance 40 % low", "g", 0.6),
    ("flow 30 % high", "vdot", 1.3),
)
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
                codes = {message.code for message in (*opened.verdict, *drawn_up.warnings)}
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


def sizes_needed(found: pd.DataFrame) -> pd.DataFrame:
    """By route and load, in points: the least sizes that leave 2.5 % of the cases beyond each end."""
    error, scale = found.true - found.f_sol, 100 / 1.96 / found.f_sol.map(shape)
    reaches = {"below": (-error, found.f_sol - found.low), "above": (error, found.high - found.f_sol)}
    needed = {
        side: scale * np.sqrt((miss.clip(lower=0) ** 2 - own**2).clip(lower=0))
        for side, (miss, own) in reaches.items()
    }
    return found.assign(**needed).groupby(["route", "volumes"], sort=False)[list(needed)].quantile(0.975)


def _scores(found: pd.DataFrame) -> dict[str, float]:
    error = 100 * (found.f_sol - found.true)
    return {
        "bias": error.mean(),
        "rms": np.sqrt(np.mean(error**2)),
        "test": 100 * found.true.between(found.low, found.high).mean(),
        "test_width": 50 * (found.high - found.low).median(),
        "real": 100 * found.true.between(found.real_low, found.real_high).mean(),
        "real_width": 50 * (found.real_high - found.real_low).median(),
    }


def _by(found: pd.DataFrame, column: str, cell: str, least: float | None = None) -> str:
    groups, rows = list(dict.fromkeys(found[column])), []
    for route in ROUTES:
        scores = [_scores(found[(found.route == route) & (found[column] == group)]) for group in groups]
        judged = [] if least is None else [verdict(min(score["real"] for score in scores) >= least)]
        rows.append([route, *(cell.format(**score) for score in scores), *judged])
    return table(["route", *groups, *([] if least is None else [f"{least:g} % or more"])], rows)


def page(found: pd.DataFrame) -> str:
    usual, rows = found[found.volumes.between(0.5, 2)], []
    for route, (_, _, widest) in ROUTES.items():
        score = _scores(usual[usual.route == route])
        cells = ("{bias:+.1f}", "{rms:.1f}", "{test:.0f} ({test_width:.1f})", "{real:.1f} ({real_width:.1f})")
        met = verdict(score["real"] >= 93 and score["real_width"] <= widest)
        rows.append([route, *(cell.format(**score) for cell in cells), f"93 %, {widest:g}: {met}"])
    tests = found[found.route.str.startswith("DST")].drop_duplicates(["route", "kind", "number", "season"])
    alarms = int(tests.codes.str.contains("sequence-misfit").sum())
    return f"""# The range for the real heater

Everything here is simulated. {len(SCORED)} heaters of each of the four kinds, none of which helped to set a constant, went
through both tests in each season, with sensor errors drawn for each test. Each result is held against that heater's own year in
Athens, Davos and Würzburg. The heaters' simulator shares no code with the fitted models, but has not itself been checked against a real
heater.

## At 0.5 to 2 store volumes a day

The error is the test's figure less the truth, in points. The other columns give the share of {len(usual) // len(ROUTES)} cases
whose 95 % interval holds the truth, in %, and in brackets its median half-width in points. The intervals are the linear budget's.

{table(["route", "mean error", "rms", "the test's interval", "`with_method`", "target"], rows)}

The range holds more than 95 % here, because it is also sized for the errors that another simulator showed.
By kind of heater, `with_method` holds the truth in:

{_by(usual, "kind", "{real:.0f} ({real_width:.1f})", 85)}

The mean error, and in brackets its root mean square, by the season of the test:

{_by(usual, "season", "{bias:+.1f} ({rms:.1f})")}

## At other loads

The share held and the half-width, by store volumes a day:

{_by(found, "volumes", "{real:.0f} ({real_width:.1f})")}

## Misfit

The doubt `sequence-misfit` was raised on {alarms} of these {len(tests)} sound DST fits. With one of the three sequences spoilt, it was
raised in so many of {len(KINDS) * len(_SPOILT_SEQUENCES)} tests, and named the spoilt sequence in the number in brackets:

{table(["fault", "doubt", "largest error of the others, points"], [_spoilt(*fault) for fault in _FAULTS])}

The six parameters absorb much of an error that lasts a whole sequence. So a test without this doubt is not shown to be sound."""


def _spoilt(label: str, channel: str, factor: float) -> list[str]:
    raised = named = 0
    unnoticed = [0.0]
    for kind in KINDS:
        simulate = {"plant": {"kind": kind, "number": SCORED[0]}, "season": "spring"}
        year = {"locations": ["wurzburg"], "loads_l_day": [200]}
        with bench(model={"kind": "dst"}, simulate=simulate, predict=year) as virtual:
            test, (true,) = virtual.run(np.random.default_rng(1))[0], virtual.true_f_sol.values()
            for file in _SPOILT_SEQUENCES:
                sheet = test.sheets[file]
                spoilt = replace(sheet, channels=sheet.channels | {channel: factor * sheet.channels[channel]})
                chain = virtual.fitting(replace(test, sheets=test.sheets | {file: spoilt})).chain
                doubts = [
                    m.values["sequence"] for m in judged_fit(chain.fit, None) if m.code == "sequence-misfit"
                ]
                raised, named = raised + bool(doubts), named + any(file in doubt for doubt in doubts)
                if not doubts:
                    unnoticed.append(100 * abs(chain.predictor.f_sol(chain.best_columns)[0, 0] - true))
    return [label, f"{raised} ({named})", f"{max(unnoticed):.1f}"]


def section() -> str:
    return page(cases(SCORED))


if __name__ == "__main__":
    print(sizes_needed(cases(SETTING)).round(1).unstack(sort=False).to_string())
