"""The default search against a wider one, and how often its two doubts are raised on sound tests."""

from typing import NamedTuple

import numpy as np

from heliofit.analyses import second_minimum
from heliofit.identify.search import search
from validation.common import table, verdict
from validation.virtual import bench

_KINDS = ("thermosiphon", "tubes", "pumped", "integrated")
_SEASONS = ("summer", "autumn", "winter", "spring")
_NUMBERS = range(1, 9)
_WIDE_SEARCH, _SAME_COST = 11, 1e-3


class Searched(NamedTuple):
    excess: float  # of the cost over that of the wide search, as a fraction
    excess_of_one_start: float
    has_rival: bool
    doubted: bool
    unconfirmed: bool


def searched(kind: str, number: int) -> Searched:
    simulate = {"plant": {"kind": kind, "number": number}, "season": _SEASONS[number % 4]}
    with bench(model={"kind": "dst"}, simulate=simulate, predict={"loads_l_day": [110, 200, 400]}) as virtual:
        opened = virtual.fitting(virtual.run(np.random.default_rng(number))[0])
        fit, doubts = opened.fit, second_minimum.analyse(opened).warnings
    ends = [fit.theta, *(search(fit.problem, starts).theta for starts in (1, _WIDE_SEARCH))]
    costs = fit.problem.cost(np.array(ends))
    default, single, _ = costs / costs.min() - 1
    unconfirmed = any(note.code == "minimum-unconfirmed" for note in fit.solution.notes)
    return Searched(default, single, bool(fit.solution.rivals), bool(doubts), unconfirmed)


def section() -> str:
    found = {kind: [searched(kind, number) for number in _NUMBERS] for kind in _KINDS}
    rows = []
    for kind, tests in found.items():
        default, single, *counts = np.transpose(tests)
        lowest = [f"{np.sum(excess < _SAME_COST)} of {len(tests)}" for excess in (single, default)]
        rows.append([kind, *lowest, *(int(np.sum(c)) for c in counts), verdict(default.max() < _SAME_COST)])
    heads = ["lowest from one start", "lowest by default", "several minima", "`second-minimum`"]
    return f"""# The search for the lowest minimum

One DST of each of {len(_KINDS) * len(_NUMBERS)} simulated heaters, in all seasons. The search takes no seed, so every seed
gives the same fit. It is checked against a search with `starts = {_WIDE_SEARCH}`, which sets out from other points. A fit
counts as the lowest if no search beats its cost by {100 * _SAME_COST:g} %; the target is that the default always does.

{table(["heater", *heads, "`minimum-unconfirmed`", "target"], rows)}

The last three counts are the tests in which the search met more than one minimum, and those that got either doubt.
These tests are sound, so no doubt here is owed to faulty data. `second-minimum` was judged on the solar fraction at four
locations and three loads, against the fit's own interval alone, which is the narrowest that a study can state.

No search can prove that there is no lower minimum. For measured logs with several, see [the store tests](store-tests.md)."""
