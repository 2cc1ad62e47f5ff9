"""Pairs of simulated tests through `compare`: how often equal prototypes differ, and a better one is found."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heliofit.analyses import budgets, parameters, prediction, real_heater, rig
from heliofit.analyses.stored_comparison import compare_results
from heliofit.bench.family import KINDS, Plant, member
from heliofit.bench.settings import Shift
from heliofit.models.systems.settings import SystemSettings
from heliofit.parallel import Workers
from heliofit.results.records import Provenance, Results
from heliofit.study.truth import Bench
from validation.common import table, verdict
from validation.coverage import TRUTHS, days
from validation.virtual import bench

PAIRS, _CHUNK, _GAIN = 400, 20, 1.03
_HEATERS = range(11, 15)  # of each kind; they set no constant
_SEASONS = ("spring", "spring", "summer", "autumn", "winter")
_COLLECTOR = {"sensors": {"preset": "collector-lab"}, "uncertainty": {}}
_DAILY = {"h": {"gain": 0.01}, "q": {"gain": 0.006}, "t_in": {"offset": 0.06}, "t_amb": {"offset": 0.3}}
# By kind of test: its tables, the parameter that is raised, and the quantities that are counted.
CASES: dict[str, tuple[dict[str, Any], str, tuple[str, ...]]] = {
    "qdt": (
        _COLLECTOR | {"simulate": days(1) | {"step_s": 60}},
        "eta0b",
        ("eta0b", "kd", "a1", "a5", "power_50k"),
    ),
    "sst": (_COLLECTOR | {"simulate": days(1)}, "eta0hem", ("eta0hem", "a1", "power_50k")),
}
_Scores = dict[tuple[str, str], tuple[float, float]]  # by pairing and quantity: En, and the least difference
_ONE, _TWO = "equal, one rig", "equal, two rigs"
_BETTER, _UNSAID = "3 % better, one rig", "the same, without `--same-rig`"


def tested(virtual: Bench, rng: np.random.Generator, errors: dict[str, Shift] | None) -> tuple[Results, Any]:
    """What a comparison reads of one test's results, and its sensors' errors: those given, or new ones."""
    study = virtual.opened.study
    virtual.opened.study = study.model_copy(
        update={"simulate": virtual.settings.model_copy(update={"errors": errors})}
    )
    test, errors = virtual.run(rng)
    opened = virtual.fitting(test)
    estimates, names = parameters.estimates(opened.chain, opened.given), opened.chain.names
    linear = budgets.linear_budgets(opened.chain, 0.95, Workers()).record
    sensors = {name: sensor.model_dump(exclude_defaults=True) for name, sensor in opened.sensors.items()}
    results = Results(
        title="",
        kind=study.model.kind,
        parameters={name: estimates[name] for name in names},
        derived={name: estimate for name, estimate in estimates.items() if name not in names},
        budgets=linear,
        method_error=real_heater.analyse(opened, linear).record,
        predictions=prediction.analyse(opened).record.predictions,
        rig=rig.analyse(opened).record if study.predict else None,
        provenance=Provenance(
            versions={},
            seed=0,
            study=opened.study.model_dump(mode="json", exclude_none=True) | {"sensors": sensors},
            inputs={},
        ),
    )
    return results, errors


def _on_rigs(task: tuple[str, int]) -> list[_Scores]:
    """Each rig tests two equal collectors and a better one. Its first also meets the next rig's second."""
    kind, first = task
    (model, truth), (tables, raised, _) = TRUTHS[kind], CASES[kind]
    with (
        bench(model=model, parameters=truth, **tables) as plain,
        bench(model=model, parameters=truth | {raised: _GAIN * truth[raised]}, **tables) as better,
    ):
        rigs = []
        for number in range(first, first + _CHUNK):
            rng = np.random.default_rng([list(CASES).index(kind), number])
            one, errors = tested(plain, rng, None)
            rigs.append((one, tested(plain, rng, errors)[0], tested(better, rng, errors)[0]))
    found = []
    for (a, b, c), (_, other, _) in zip(rigs, [*rigs[1:], rigs[0]], strict=True):
        pairings = {_ONE: (b, True), _TWO: (other, False), _BETTER: (c, True), _UNSAID: (c, False)}
        found.append(
            {
                (pairing, q.quantity): (q.scores["b"].en or 0.0, q.differences[0].least)
                for pairing, (second, same_rig) in pairings.items()
                for q in compare_results({"a": a, "b": second}, same_rig).quantities
                if q.differences
            }
        )
    return found


def _collector_rows(kind: str) -> Iterator[list[str]]:
    tasks = [(kind, first) for first in range(0, PAIRS, _CHUNK)]
    found = [one for some in Workers(os.cpu_count()).map(_on_rigs, tasks, "Pairs") for one in some]
    _, raised, counted = CASES[kind]
    for pairing in (_ONE, _TWO, _BETTER, _UNSAID):
        for name in counted if pairing in (_ONE, _TWO) else [raised]:
            en, least = np.array([one[pairing, name] for one in found]).T
            share = 100 * np.mean(np.abs(en) > 1 if pairing in (_ONE, _TWO) else en > 1)
            target = f"at most 8: {verdict(share <= 8)}" if pairing in (_ONE, _TWO) else ""
            if (kind, pairing) == ("qdt", _BETTER):
                target = f"at least 90: {verdict(share >= 90)}"
            yield [kind.upper(), pairing, f"`{name}`", f"{share:.1f}", f"{np.median(least):.3g}", target]


def _through_the_seasons(heater: tuple[str, int]) -> list[list[tuple[float, float, float]]]:
    """One heater on one rig, in spring and then in each season: by load, En, the difference and its u."""
    plant = {"kind": heater[0], "number": heater[1]}
    volume_l = member(Plant(**plant), SystemSettings())[1].volume_l
    tables = {"model": {"kind": "cstg"}, "sensors": _DAILY, "uncertainty": {}}
    tables["predict"] = {"locations": ["athens"], "loads_l_day": [volume_l / 2, volume_l, 2 * volume_l]}
    rng, errors, tests = np.random.default_rng([KINDS.index(heater[0]), heater[1]]), None, []
    for season in _SEASONS:
        with bench(simulate={"plant": plant, "season": season}, **tables) as virtual:
            results, errors = tested(virtual, rng, errors)
        tests.append(results)
    compared = (compare_results({"a": tests[0], "b": other}, same_rig=True) for other in tests[1:])
    return [
        [
            (q.scores["b"].en or 0.0, q.differences[0].value, q.differences[0].u)
            for q in one.quantities
            if q.location
        ]
        for one in compared
    ]


def _heater_rows() -> Sequence[list[str]]:
    heaters = [(kind, number) for number in _HEATERS for kind in KINDS]
    found = np.array(Workers(os.cpu_count()).map(_through_the_seasons, heaters, "Heaters"))
    return [
        [
            season,
            f"{100 * np.sqrt(np.mean(apart**2)):.1f}",
            f"{100 * np.median(u):.1f}",
            f"{100 * np.mean(abs(en) > 1):.0f}",
        ]
        for season, (en, apart, u) in zip(_SEASONS[1:], found.transpose(1, 3, 0, 2), strict=True)
    ]


def section() -> str:
    columns = ["test", "collectors", "quantity", "called different, %", "least difference, median", "target"]
    rows = [row for kind in CASES for row in _collector_rows(kind)]
    seasons = table(
        ["second test", "difference, rms", "its u, median", "called different, %"], _heater_rows()
    )
    return f"""# Comparisons: simulated pairs of tests

Each of {PAIRS} rigs draws its sensors' errors from the preset `collector-lab`, and tests two equal collectors and one whose
peak efficiency is 3 % higher. Every test has its own weather, noise and day effects, of the default sizes. The
quasi-dynamic logs are means of 60 s. A rig's first test serves in all four pairs: with the rig's two others, and with
the next rig's second. Within a row, no test is used twice. A share near 5 % is good to about 1 point, and one near
90 % to 1.5.

{table(columns, rows)}

Each quantity has a verdict of its own, so among ten of them one false "differs" is not rare.

## A water heater in two seasons

{len(_HEATERS) * len(KINDS)} simulated heaters, which set no constant, each have a CSTG test in spring, and another on the
same rig. The figures are in points of the solar fraction for Athens, at 0.5, 1 and 2 store volumes a day. The heater is
the same, so what exceeds the first row is the method's own error, which changes with the season. The line `season`
allows for it. These days have no dates, so the season is judged by the air's temperature. That does not tell autumn from
spring, and **equal heaters are then too often called different**. A warning asks for the dates.

{seasons}"""
