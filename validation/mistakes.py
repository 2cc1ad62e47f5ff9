"""Whether a collector test's mistakes are named, and whether sound tests are left in peace."""

import os
import tempfile
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import heliofit
from heliofit.analyses.assembly import run_study
from heliofit.cases import case_files
from heliofit.data.channels import CHANNELS
from heliofit.messages import Message
from heliofit.results.folder import write_files
from heliofit.study.opened import computing
from validation.common import table, verdict
from validation.coverage import TRUTHS, days
from validation.slips import SLIPS, Slip, Test
from validation.virtual import bench

CAUSES = {
    *("columns-swapped", "irradiance-misnamed", "logger-clocks-disagree", "sensor-stuck"),
    *("day-odd", "collector-changes", "rows-spoil-fit", "term-missing"),
}
NAMED, CAUGHT, MISNAMED, MISSED = "named", "caught", "misnamed", "missed"
_SENSORS = {"preset": "collector-lab"}
_LAG = {"nodes": 10, "delay_s": 20}
_FIRST_SEED = 2000  # the limits were set with lower ones
_SEEDS, _SOUND_TESTS = 4, 50
_SITES = [
    ({"latitude": 40.4, "longitude": -3.7, "tilt_deg": 40}, "2024-04-15"),
    ({"latitude": 48.8, "longitude": 9.2, "tilt_deg": 45}, "2024-06-20"),
    ({"latitude": 37.4, "longitude": -6.0, "tilt_deg": 37}, "2024-10-05"),
    ({"latitude": 28.0, "longitude": -15.4, "tilt_deg": 35}, "2024-02-10"),
]
_COLLECTORS = [
    {"eta0b": 0.78, "b0": 0.14, "kd": 0.92, "a1": 3.6, "a2": 0.014, "a5": 8000.0},
    {"eta0b": 0.72, "b0": 0.2, "kd": 0.88, "a1": 4.4, "a2": 0.008, "a5": 12000.0},
    {"eta0b": 0.82, "b0": 0.08, "kd": 0.95, "a1": 2.4, "a2": 0.02, "a5": 6000.0},
]


class Outcome(NamedTuple):
    verdict: str
    codes: frozenset[str]


def harsh(kind: str, seed: int, times: float = 1.0, **more: Any) -> Any:
    """The harsh bench, with the site, the season and the collector taken in turn."""
    site, start = _SITES[seed % len(_SITES)]
    p = _COLLECTORS[seed % len(_COLLECTORS)]
    simulate = days(times) | ({"site": site, "start": start, **_LAG} if kind == "qdt" else {})
    p = p if kind == "qdt" else {"eta0hem": p["eta0b"], "a1": p["a1"], "a2": p["a2"]}
    return bench(model=TRUTHS[kind][0], parameters=p, simulate=simulate, sensors=_SENSORS, **more)


def simulated(kind: str, seed: int) -> Test:
    with harsh(kind, seed) as virtual:
        test = virtual.run(np.random.default_rng(seed))[0]
    log = test.log()
    frame = pd.DataFrame(log.channels)
    if log.time_s is None:
        return Test(kind, 2.0, frame, {}, day=np.arange(len(frame)) // 4)
    return Test(
        kind,
        2.0,
        frame.assign(time=pd.to_datetime(log.time_s.round(), unit="s")),
        test.data,
        day=log.file_index,
    )


def graz(folder: Path) -> Test:
    """The month of the case graz-qdt, with its filters."""
    write_files(folder, case_files("graz-qdt"))
    data = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))["data"]
    read = pd.read_csv(folder / data.pop("files")[0], sep=None, engine="python")
    frame = pd.DataFrame({name: read[column["name"]] for name, column in data.pop("columns").items()})
    frame[["t_in", "t_out", "t_amb"]] -= 273.15
    frame["time"] = pd.to_datetime(frame.time).dt.tz_localize(None)
    data["fluid"] = {name: str(folder / file) for name, file in data["fluid"].items()}
    return Test("qdt", 515.66, frame, data, day=frame.time.dt.day.to_numpy() - 1)


def _headed(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns={name: f"{name} [{channel.unit}]" for name, channel in CHANNELS.items()})


def raised(test: Test) -> list[Any]:
    """The faults and doubts of a test, or its error."""
    model = (heliofit.QDT if test.kind == "qdt" else heliofit.SST)(area_m2=test.area_m2)
    with tempfile.TemporaryDirectory() as folder:
        data = dict(test.data)
        if test.sky is not None:
            _headed(test.sky).to_csv(Path(folder) / "sky.csv", index=False)
            data["joined"] = [{"files": [f"{folder}/sky.csv"], "timezone": "UTC"}]
        try:
            return _grave(heliofit.fit(heliofit.prepare(model, _headed(test.frame), **data)).messages)
        except heliofit.InputError as error:
            return [error]


def _grave(messages: Any) -> list[Message]:
    return [message for message in messages if message.severity in ("fault", "doubt")]


def outcomes(test: Test) -> dict[str, Outcome]:
    """By slip. What the sound test raises too does not count."""
    anyway = {(message.code, message.values.get("place")) for message in raised(test)}
    found = {}
    for slip in (slip for slip in SLIPS if test.kind in slip.kinds):
        codes = frozenset(
            m.code for m in raised(slip.make(test)) if (m.code, m.values.get("place")) not in anyway
        )
        found[slip.name] = Outcome(_verdict(slip, codes), codes)
    return found


def _verdict(slip: Slip, codes: frozenset[str]) -> str:
    if codes & set(slip.codes):
        return NAMED
    return MISNAMED if codes & CAUSES else CAUGHT if codes else MISSED


def of_sound_test(kind: str, seed: int, times: float) -> list[Message]:
    """Of the whole study, with its budget and its year."""
    predict = {"method": "hourly", "locations": ["wurzburg"], "loads_l_day": [200]}
    with harsh(kind, seed, times, predict=predict, uncertainty={}) as virtual, computing():
        return _grave(run_study(virtual.fitting(virtual.run(np.random.default_rng(seed))[0])).messages)


def _cell(verdicts: list[str]) -> str:
    counts = Counter(verdicts)
    if len(counts) < 2:
        return next(iter(counts), "")
    return ", ".join(f"{counts[one]} {one}" for one in (NAMED, CAUGHT, MISNAMED, MISSED) if counts[one])


def _of_simulated(kind: str, seed: int) -> dict[str, Outcome]:
    return outcomes(simulated(kind, seed))


def _mistakes(parallel: Parallel) -> str:
    seeds = range(_FIRST_SEED, _FIRST_SEED + _SEEDS)
    columns = [parallel(delayed(_of_simulated)(kind, seed) for seed in seeds) for kind in ("qdt", "sst")]
    with tempfile.TemporaryDirectory() as folder:
        columns.append([outcomes(graz(Path(folder)))])
    verdicts = {
        slip.name: [[test[slip.name].verdict for test in tests if slip.name in test] for tests in columns]
        for slip in SLIPS
    }
    rows = [[name, *map(_cell, cells)] for name, cells in verdicts.items()]
    rows.append(["**all**", *(_cell([v for cells in verdicts.values() for v in cells[i]]) for i in range(3))])
    return table(["mistake", f"{_SEEDS} simulated QDT", f"{_SEEDS} simulated SST", "Graz"], rows)


def _sound(parallel: Parallel) -> str:
    rows = []
    for kind, times, count in (("qdt", 1, 2), ("sst", 1, 2), ("qdt", 3, 1), ("sst", 3, 1)):
        seeds = range(_FIRST_SEED, _FIRST_SEED + count * _SOUND_TESTS)
        found = parallel(delayed(of_sound_test)(kind, seed, times) for seed in seeds)
        doubts, faults = (
            sum(any(m.severity == one for m in test) for test in found) for one in ("doubt", "fault")
        )
        codes = Counter(code for test in found for code in {message.code for message in test})
        met = verdict(doubts <= 0.05 * len(seeds) and not faults)
        rows.append(
            [
                kind.upper() + ("" if times == 1 else ", three times the day effects"),
                *(len(seeds), doubts, faults),
                ", ".join(f"`{code}` {n}" for code, n in codes.most_common()),
                f"5 %, none: {met}" if times == 1 else "",
            ]
        )
    return table(["sound tests", "count", "with a doubt", "with a fault", "which", "target"], rows)


def section() -> str:
    parallel = Parallel(os.cpu_count() or 1)
    return f"""# A collector test's mistakes

Each mistake is made in sound tests: simulated ones from the [harsh bench](coverage.md), with day effects, lag and sensor
errors, and the measured month of the case `graz-qdt`. The simulated tests here set no limit. The Graz month and the list of
mistakes were in view when the limits were set.

- *named*: a fault, a doubt or an error gives the right cause. For a wrong scale, that is a list that holds it.
- *caught*: there is one, but it names no cause.
- *misnamed*: it names another cause.
- *missed*: there is none that the sound test does not have too.

{_mistakes(parallel)}

## Sound tests

Whole studies on the harsh bench, with a budget and a year, at four sites and seasons and for three collectors.

{_sound(parallel)}"""
