"""Morris screening through SALib."""

import warnings

import numpy as np

from heliofit.arrays import Array
from heliofit.messages import phrase
from heliofit.parallel import Workers
from heliofit.sensitivity.factors import Factors, require_finite, salib_seed, varying
from heliofit.uncertainty.gum import Function
from heliofit.uncertainty.monte_carlo import evaluate

_LEVELS = 4


def morris_effects(
    function: Function, factors: Factors, trajectories: int, seed: int, workers: Workers
) -> dict[int, dict[str, Array]]:
    """By output that varies: mu_star, mu_star_conf and sigma (NaN for a group), per whole range of a factor."""
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    grid = sample(factors.problem, trajectories, _LEVELS, seed=salib_seed(seed))
    # The levels reach a factor's ends. Where it has none, they stand at the middles of equal shares of probability.
    spans = {name: 1 - (name in factors.unbounded) / _LEVELS for name in factors.names}
    span = np.array([spans[name] for name in factors.groups])
    results = require_finite(
        evaluate(function, factors.transform(0.5 + (grid - 0.5) * span), workers, phrase("Morris"))
    )
    effects = {}
    for column in varying(results):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            analysis = analyze(
                factors.problem, grid, results[:, column], num_levels=_LEVELS, seed=salib_seed(seed)
            )
        keys = ("mu_star", "mu_star_conf", "sigma")
        effects[column] = {key: np.ma.filled(analysis[key], np.nan) / list(spans.values()) for key in keys}
    return effects
