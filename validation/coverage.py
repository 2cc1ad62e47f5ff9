"""How often the 95 % intervals hold the truth, for each of the four models."""

import os
from typing import Any, NamedTuple

from heliofit.analyses.coverage import run_coverage
from heliofit.parallel import Workers
from heliofit.results.records import CoverageRow
from validation.common import table, verdict
from validation.dst_fits import MODEL, PUBLISHED
from validation.virtual import bench

COLLECTOR = {"eta0b": 0.78, "b0": 0.14, "kd": 0.92, "a1": 3.6, "a2": 0.014, "a5": 8000.0}
TRUTHS = {
    "sst": ({"kind": "sst", "area_m2": 2.0}, {"eta0hem": 0.77, "a1": 3.7, "a2": 0.015}),
    "qdt": ({"kind": "qdt", "area_m2": 2.0}, COLLECTOR),
    "dst": (MODEL, PUBLISHED),
    "cstg": ({"kind": "cstg", "volume_l": 300}, {"a1": 1.9, "a2": 0.6, "a3": -2.0, "us": 4.5}),
}
_CLEAN_TESTS, _HARSH_TESTS = 600, 400
_SENSORS = {"preset": "collector-lab"}
_LAG = {"nodes": 10, "delay_s": 20}
_JUDGED = ("a1", "power_50k", "f_sol")


class Case(NamedTuple):
    """`least` is the coverage wanted in %, and `widest` the width allowed, over what the errors need."""

    name: str
    kind: str
    tables: dict[str, Any]
    least: float | None = None
    widest: float | None = None
    shown: tuple[str, ...] = _JUDGED
    tests: int = _HARSH_TESTS


def days(times: float) -> dict[str, Any]:
    return {"between_days": {"optics": 0.005 * times, "loss": 0.02 * times, "offset_w_m2": 2.0 * times}}


def level_error(w_m2: float) -> dict[str, Any]:
    return {"between_days": {"offset_w_m2": w_m2}}


_SMALL_A2 = {"parameters": TRUTHS["sst"][1] | {"a2": 0.004}}
_ONE_NODE = TRUTHS["qdt"][0] | {"dynamics": "one-node"}
_UNGLAZED = {"eta0b": 0.53, "b0": 0.05, "kd": 0.85, "a1": 10.7, "a2": 0.01, "a5": 45000.0}
_SIMULATED = {"simulate": days(1) | _LAG | {"log_every_s": 60}}
HARSH = [
    Case("QDT, day effects", "qdt", {"simulate": days(1)}, 93, 2),
    Case("QDT, three times the day effects", "qdt", {"simulate": days(3)}, 88, 2),
    Case(
        "QDT, day effects, lag, sensor errors",
        "qdt",
        {"simulate": days(1) | _LAG, "sensors": _SENSORS},
        93,
        2,
    ),
    Case(
        "the same, three times the day effects",
        "qdt",
        {"simulate": days(3) | _LAG, "sensors": _SENSORS},
        88,
        2,
    ),
    Case("SST, 3 W/m² shared by a level", "sst", {"simulate": level_error(3)}, 93, 3),
    Case("SST, 9 W/m² shared by a level", "sst", {"simulate": level_error(9)}, 88, 3),
    Case("SST, a true a2 of 0.004", "sst", _SMALL_A2, 93),
    Case("the same, 9 W/m² shared by a level", "sst", _SMALL_A2 | {"simulate": level_error(9)}, 88, 3),
    Case("SST, day effects", "sst", {"simulate": days(1)}, 93, 3),
    Case("SST, three times the day effects", "sst", {"simulate": days(3)}, 88, 3),
    Case("QDT, 90 s of shadow a day", "qdt", {"simulate": {"shadows": {}}}, 93, shown=("eta0b", "a1")),
    Case(
        "QDT, heavy tails",
        "qdt",
        {"simulate": {"noise": {"t_out": {"white": 0.2, "dof": 2.5}}}},
        93,
        shown=("a1", "a5"),
    ),
    Case(
        "QDT, single readings every 60 s", "qdt", {"simulate": {"log_every_s": 60}}, 93, shown=("eta0b", "a5")
    ),
    Case("QDT, means of 60 s", "qdt", {"simulate": {"step_s": 60}}, 93, shown=("eta0b", "a5")),
    Case("QDT, lag", "qdt", {"simulate": _LAG}, 93, shown=("eta0b", "kd", "a5")),
    Case("QDT, a delay of 20 s alone", "qdt", {"simulate": {"delay_s": 20}}, 93, 2, ("a5",)),
    Case(
        "QDT, a delay of 45 s, means of 30 s",
        "qdt",
        {"simulate": {"delay_s": 45, "step_s": 30}},
        93,
        2,
        ("a5",),
    ),
    Case(
        "One node, day effects, lag, readings every 60 s",
        "qdt",
        _SIMULATED | {"model": _ONE_NODE},
        93,
        shown=("a1", "a5", "power_50k"),
        tests=100,
    ),
    Case(
        "the same, 4 segments, a heavy unglazed collector",
        "qdt",
        _SIMULATED | {"model": _ONE_NODE | {"segments": 4}, "parameters": _UNGLAZED},
        93,
        shown=("a1", "a5", "power_50k"),
        tests=100,
    ),
]


def counted(
    kind: str, tests: int, methods: list[str], jobs: int = 1, **tables: object
) -> dict[tuple[str, str], CoverageRow]:
    """By method and quantity."""
    model, parameters = TRUTHS[kind]
    usual = {"model": model, "parameters": parameters, "fit": {"starts": 1}}
    usual["predict"] = {"locations": ["wurzburg"], "loads_l_day": [200]}
    with bench(**usual | tables, coverage={"tests": tests, "methods": methods}) as virtual:
        record = run_coverage(virtual.opened, virtual.opened.study.coverage, Workers(jobs))
    return {(row.method, row.quantity): row for row in record.rows}


def share(row: CoverageRow) -> float:
    return 100 * row.held / row.tests


def width(row: CoverageRow) -> float:
    return row.half_width / row.needed_half_width


def _clean(jobs: int) -> str:
    lines = []
    for kind in TRUTHS:
        rows = counted(kind, _CLEAN_TESTS, ["default", "fit", "plain"], jobs)
        for name in (name for method, name in rows if method == "fit" and name != "loss_50k"):
            default, own, plain = (rows[method, name] for method in ("default", "fit", "plain"))
            cells = [f"{share(plain):.1f}", f"{share(own):.1f}", verdict(92 <= share(own) <= 98)]
            lines.append([kind, name, *cells, f"{share(default):.1f}", f"{width(default):.1f}"])
    return table(["model", "quantity", "plain, %", "fit, %", "92 to 98 %", "default, %", "its width"], lines)


def _harsh(jobs: int) -> str:
    lines = []
    for case in HARSH:
        rows = counted(case.kind, case.tests, ["default", "fit"], jobs, **case.tables)
        for i, name in enumerate(case.shown):
            row = rows["default", name]
            target = f"{case.least} %" + (f", {case.widest} ×" if case.widest else "")
            met = share(row) >= case.least and width(row) <= (case.widest or float("inf"))
            cells = [f"{share(rows['fit', name]):.1f}", f"{share(row):.1f}", f"{width(row):.1f}"]
            lines.append(["" if i else case.name, name, *cells, f"{target}: {verdict(met)}"])
    return table(["test", "quantity", "fit, %", "default, %", "its width", "target"], lines)


def _posterior(jobs: int) -> str:
    lines = []
    for case in (HARSH[0], HARSH[2], HARSH[4]):
        rows = counted(case.kind, 60, ["mcmc"], jobs, **case.tables)
        cells = [f"{share(row):.0f} ({width(row):.1f})" for row in (rows["mcmc", name] for name in _JUDGED)]
        lines.append([case.name, rows["mcmc", "a1"].tests, *cells])
    return table(["test", "trusted", *_JUDGED], lines)


def section() -> str:
    jobs = os.cpu_count() or 1
    return f"""# Coverage of the 95 % intervals

The tables give the share of simulated tests whose interval holds the truth. Three intervals are compared:

- **plain** is the regression's own, with the rows taken as independent;
- **fit** allows for correlation in time, and holds the sensors' errors where the test has any;
- **default** is the whole budget, which for a collector adds `days`, `dropped`, `logging` and `delay`.

A width is the median interval over the one that would just have held the truth in 95 % of the tests, so 1 is ideal.

## The clean bench

{_CLEAN_TESTS} tests of each model follow the fitted equation exactly, with noise that for QDT and DST is correlated in time. Here
the line `days` guards against something that is absent, so a collector's default interval is wider than it need be.

{_clean(jobs)}

## The harsh bench

{_HARSH_TESTS} tests of each kind, and 100 where the outlet is simulated. "Day effects" are 0.5 % on the optics, 2 % on the loss and 2 W/m², drawn for each day. These are
the sizes that heliofit assumes beforehand, which favours it. "Lag" is a collector of ten cells along the flow, with 20 s
from there to the outlet thermometer. Sensor errors are drawn from the preset `collector-lab`.

{_harsh(jobs)}

Three kinds of miss remain:

- A steady-state test has four levels for three parameters, so when all three effects are large it cannot show how large.
  Give `between_days` if you know.
- Segments give a sharper response than the bench's cells. That hides the delay, which then stays in a5. The budgets say so.
- The case with heavy tails has 20 times the usual noise on the outlet. That lowers a5, and the run warns of it.

## The posterior

60 tests of each kind by MCMC: the coverage in %, and the width in brackets. Tests whose posterior was not trusted are not counted.

{_posterior(jobs)}"""
