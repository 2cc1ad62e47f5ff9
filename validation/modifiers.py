"""Whether a steady-state test's solar fraction holds the truth, where its optics are partly assumed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from heliofit.arrays import Array
from heliofit.uncertainty.gum import linear_budget
from validation.common import table, verdict
from validation.virtual import bench

_TESTS, _FIRST, _TARGET = 60, 1000, 90  # collectors below _FIRST are for trying constants
_METHODS = ("f-chart", "hourly")
_NODES = np.arange(10.0, 81, 10)
_PLACES = ("athens", "davos", "wurzburg", "stockholm")
_SENSORS = {"g": {"gain": 0.01}, "vdot": {"gain": 0.005}, "t_in": {"offset": 0.02}, "t_out": {"offset": 0.02}}


class Case(NamedTuple):
    label: str
    tubes: bool
    angles_deg: list[float]


CASES = (
    Case("flat plates, no angles", False, []),
    Case("flat plates, 50°", False, [50.0]),
    Case("flat plates, 30° and 50°", False, [30.0, 50.0]),
    Case("tubes, no angles", True, []),
    Case("tubes, both tables at 20°, 40° and 60°", True, [20.0, 40.0, 60.0]),
    Case("tubes, both tables at 30°, 50° and 70°", True, [30.0, 50.0, 70.0]),
)


def _cover(rng: np.random.Generator) -> Array:
    """Half follow Souka and Safwat, and half Ambrosetti, with the same spread at 50°."""
    b0, angle = rng.uniform(0.05, 0.3), np.radians(_NODES)
    if rng.random() < 0.5:
        return np.maximum(1 - b0 * (1 / np.cos(angle) - 1), 0)
    return np.asarray(1 - np.tan(angle / 2) ** (np.log(0.556 * b0) / np.log(np.tan(np.radians(25)))))


def _hemisphere(along: Array, across: Array | None) -> float:
    theta, gamma = np.meshgrid(*[np.radians(np.arange(0.5, 90))] * 2)

    def at(values: Array, tangent: Array) -> Array:
        return np.asarray(np.interp(np.degrees(np.arctan(tangent)), [0, *_NODES, 90], [1, *values, 0]))

    tangent = np.tan(theta)
    k = (
        at(along, tangent)
        if across is None
        else at(along, tangent * np.cos(gamma)) * at(across, tangent * np.sin(gamma))
    )
    return float(np.average(k, weights=np.sin(2 * theta)))


def collector(tubes: bool, rng: np.random.Generator) -> dict[str, float]:
    along, across = _cover(rng), None
    ranges = {"eta0b": (0.68, 0.82), "a1": (3.0, 4.5), "a2": (0.008, 0.02)}
    if tubes:
        ranges = {"eta0b": (0.42, 0.65), "a1": (0.8, 1.9), "a2": (0.003, 0.01)}
        top, peak = rng.uniform(0.05, 0.55), rng.uniform(55, 70)
        falling = (1 + top) * (1 - ((_NODES - peak) / (90 - peak)) ** 2)
        across = np.where(peak >= _NODES, 1 + top * np.sin(np.pi / 2 * (_NODES / peak) ** 1.5) ** 2, falling)
    tables = {"kb": along} if across is None else {"kl": along, "kt": across}
    return (
        {name: rng.uniform(*ends) for name, ends in ranges.items()}
        | {
            f"{name}_{at:g}": float(k)
            for name, ks in tables.items()
            for at, k in zip(_NODES, ks, strict=True)
        }
        | {"kd": _hemisphere(along, across) * rng.uniform(0.96, 1.14), "a5": 8000.0}
    )


def scored(case: Case, number: int, method: str) -> tuple[float, float, float]:
    """The error of f_sol, and its interval's half-width with and without the lines for what is assumed."""
    rng = np.random.default_rng([number, case.tubes])
    parameters, load = collector(case.tubes, rng), float(rng.choice([110, 200, 300]))
    predict: dict[str, Any] = {"locations": [_PLACES[number % 4]], "loads_l_day": [load], "method": method}
    with bench(
        model={"kind": "qdt", "area_m2": 2.0},
        parameters=parameters,
        sensors=_SENSORS,
        simulate={"test": "steady-points", "angles_deg": case.angles_deg},
        predict=predict | {"system": {"area_m2": 4.0, "volume_l": 300.0}},
    ) as truth:
        chain = truth.fitting(truth.run(rng)[0]).chain
        budget = linear_budget(chain.first_order, chain.inputs, step=chain.step)
        others = chain.inputs.only(replace(chain, assumed=()).inputs.columns).columns
        kept = [name in others for name in chain.inputs.columns]
        (true,) = truth.true_f_sol.values()
        without = np.linalg.norm(budget.contributions[-1][kept])
        return budget.value[-1] - true, np.ptp(budget.interval[-1]) / 2, 2 * float(without)


def results(first: int, tests: int) -> list[list[str]]:
    rows = []
    for case in CASES:
        for method in _METHODS[case.tubes :]:
            error, width, without = 100 * np.transpose(
                [scored(case, first + i, method) for i in range(tests)]
            )
            held, before = (100 * np.mean(np.abs(error) <= half) for half in (width, without))
            needed = np.quantile(np.abs(error) / width, 0.95)
            figures = [
                f"{error.mean():+z.1f}",
                f"{np.median(width):.1f}",
                f"{1 / needed:.1f}",
                f"{before:.0f}",
            ]
            rows.append([case.label, method, *figures, f"{held:.0f}", verdict(held >= _TARGET)])
    return rows


def section() -> str:
    heads = ["test", "year", "bias", "median U", "width", "held without, %", "held, %", f"target {_TARGET} %"]
    return f"""# Steady-state tests with assumed optics

Each row has {_TESTS} simulated collectors, none of which set a constant. Each is given by its quasi-dynamic parameters, tested in
steady state under 8 to 22 % of diffuse light with sensor errors, and predicted for 4 m² and 300 l at one of the four reference
locations and one of three loads. The truth is the same system's year with the true parameters.

Flat plates have the K(50°) of a b0 from 0.05 to 0.3, in two shapes. Tubes have such a modifier along them, and across them one that
peaks at 1.05 to 1.55, between 55° and 70°. The true Kd is 0.96 to 1.14 times the hemisphere's mean. These ranges are assumptions: no
measured steady-state test with a known year was at hand. Tubes lie outside f-chart's range.

Bias and U are in points of the solar fraction, from the linear budget at 95 %. The width is the interval over the one that would just
have held 95 %, so 1 is ideal. "Without" leaves out the lines for what is assumed.

{table(heads, results(_FIRST, _TESTS))}"""
