"""Sobol indices through SALib, from a sample that doubles until their intervals are narrow."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from heliofit.arrays import Array
from heliofit.messages import phrase
from heliofit.parallel import Workers
from heliofit.sensitivity.factors import Factors, require_finite, salib_seed, varying
from heliofit.uncertainty.gum import Function
from heliofit.uncertainty.monte_carlo import evaluate


@dataclass(frozen=True)
class Sobol:
    """By output that varies: S1, ST, perhaps S2, and for each the 95 % half-width under the name with _conf."""

    indices: dict[int, dict[str, Array]]
    base: int
    evaluations: int
    converged: bool


def sobol_indices(
    function: Function,
    factors: Factors,
    bases: tuple[int, int],
    tolerance: float,
    second_order: bool,
    seed: int,
    workers: Workers,
) -> Sobol:
    """`bases` are the first and the largest base sample. A doubled sample begins with the one before it."""
    from SALib.sample.sobol import sample

    base = bases[0]
    outputs: list[Array] = []
    second_order = second_order and len(factors.names) > 1
    while True:
        uniform = sample(factors.problem, base, calc_second_order=second_order, seed=salib_seed(seed))
        fresh = factors.transform(uniform[sum(map(len, outputs)) :])
        outputs.append(
            require_finite(
                evaluate(function, fresh, workers, phrase("Sobol, base {base}", base=base), chunk=192)
            )
        )
        results = np.vstack(outputs)
        columns = varying(results)
        analyse = partial(_analyse, factors.problem, second_order, salib_seed(seed))
        indices = dict(
            zip(columns, workers.map(analyse, list(results.T[columns]), phrase("Sobol indices")), strict=True)
        )
        widest = max(
            (index[key].max() for index in indices.values() for key in ("S1_conf", "ST_conf")), default=0
        )
        if widest <= tolerance or 2 * base > bases[1]:
            return Sobol(indices, base, len(results), bool(widest <= tolerance))
        base *= 2


def _analyse(problem: dict[str, Any], second_order: bool, seed: int, output: Array) -> dict[str, Array]:
    from SALib.analyze.sobol import analyze

    return {
        key: np.asarray(value) for key, value in analyze(problem, output, second_order, seed=seed).items()
    }
