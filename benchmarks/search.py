"""The default fit, which searches for the lowest minimum, beside five plain fits from scattered starts."""

from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np

import heliofit
from benchmarks.timing import best_of
from heliofit.identify.levenberg import solve_from
from heliofit.identify.problem import Problem, Solution
from heliofit.models.prepared import PreparedTest
from validation.common import table, verdict
from validation.coverage import COLLECTOR
from validation.dst_fits import MODEL, PUBLISHED
from validation.virtual import bench

_QDT = {"kind": "qdt", "area_m2": 2.0}
_TESTS = {
    "DST, the model's own test": {"model": MODEL, "parameters": PUBLISHED},
    **{
        f"DST, {kind} {number}": {
            "model": {"kind": "dst"},
            "simulate": {"plant": {"kind": kind, "number": number}},
        }
        for kind in ("thermosiphon", "tubes", "pumped", "integrated")
        for number in (1, 2)
    },
    "QDT, linear": {"model": _QDT, "parameters": COLLECTOR},
    "QDT, one node": {"model": _QDT | {"dynamics": "one-node"}, "parameters": COLLECTOR},
}


def tests() -> Iterator[tuple[str, PreparedTest]]:
    for name, tables in _TESTS.items():
        with bench(**tables) as virtual:
            yield name, virtual.fitting(virtual.run(np.random.default_rng(1))[0]).prepared


def five_starts(problem: Problem, starts: int) -> Solution:
    """The search of version 0.1: a whole fit from the start values, and from points scattered around them."""
    rng = np.random.default_rng(1)
    spread = np.linspace(0.5, 1.5, starts - 1)[:, None] * rng.standard_normal(
        (starts - 1, len(problem.start))
    )
    scattered = np.where(problem.start == 0, problem.scale * spread, problem.start * np.exp(spread))
    points = np.clip(np.vstack([problem.start, scattered]), problem.low, problem.high)
    return min((solve_from(problem, point) for point in points), key=lambda end: problem.cost(end.theta)[0])


def _by_five_starts(prepared: PreparedTest) -> None:
    with patch("heliofit.identify.estimate.search", five_starts):
        heliofit.fit(prepared)


def section() -> str:
    rows, ratios = [], []
    for name, prepared in tests():
        fit = partial(heliofit.fit, prepared)
        default, plain, single = best_of(1, fit, partial(_by_five_starts, prepared), partial(fit, starts=1))
        ratios.append(default / plain)
        rows.append([name, f"{single:.2f} s", f"{plain:.2f} s", f"{default:.2f} s", f"{ratios[-1]:.1f}"])
    return f"""## The search for the lowest minimum

Fits of simulated tests. `starts = 1` only goes downhill from the start values. The default fit takes
{np.median(ratios):.1f} times as long as five plain fits from scattered starts in the median, and {max(ratios):.1f}
times at worst (target: at most 4; {verdict(max(ratios) <= 4)}).

{table(["test", "one start", "five plain fits", "default", "default over five"], rows)}"""
