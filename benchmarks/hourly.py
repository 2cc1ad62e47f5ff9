"""A collector's hourly year beside NREL SAM's solar water heater."""

from functools import partial

import numpy as np

from benchmarks.dst import sam_year
from benchmarks.timing import best_of
from validation.common import table
from validation.hourly import COLLECTORS, predictor

_BATCH = 512


def section() -> str:
    works, rng = [], np.random.default_rng(1)
    for parameters in COLLECTORS.values():
        years, p = predictor(parameters, locations=["wurzburg"], loads_l_day=[200])
        works.append(partial(years.f_sol, {k: v * rng.normal(1, 0.02, (_BATCH, 1)) for k, v in p.items()}))
    sam, *ours = best_of(5, sam_year(), *works)
    rows = [
        [name, f"{1e3 * t / _BATCH:.2f} ms", f"{sam * _BATCH / t:.0f}"]
        for name, t in zip(COLLECTORS, ours, strict=True)
    ]
    return f"""## A collector's hourly year

One year in a batch of {_BATCH} parameter sets, on one core, with each set's optics for every hour: Würzburg, 4 m², 300 l in six
layers, and 200 l a day. SAM took {1e3 * sam:.0f} ms.

{table(["collector", "time", "years in the time of SAM's one"], rows)}"""
