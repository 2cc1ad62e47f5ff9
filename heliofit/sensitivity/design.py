"""Design parameters as factors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array
from heliofit.sensitivity.factors import Factors
from heliofit.uncertainty.chain import Chain


@dataclass(frozen=True)
class Range:
    """Uniform from `low` to `high`; or, with a `u`, normal about the value and cut at them."""

    low: float
    high: float
    u: float | None = None

    def ends(self, value: float) -> tuple[float, float]:
        """The ends to try one at a time."""
        if self.u is None:
            return self.low, self.high
        return max(value - 2 * self.u, self.low), min(value + 2 * self.u, self.high)


def design_factors(chain: Chain, ranges: Mapping[str, Range]) -> Factors:
    """The transform gives whole parameter sets."""
    from scipy.stats import truncnorm

    def transform(uniform: Array) -> Array:
        sets = np.tile(chain.best, (len(uniform), 1))
        for column, (name, span) in zip(uniform.T, ranges.items(), strict=True):
            i = chain.names.index(name)
            if span.u is None:
                sets[:, i] = span.low + column * (span.high - span.low)
            else:
                ends = ((end - chain.best[i]) / span.u for end in (span.low, span.high))
                sets[:, i] = truncnorm.ppf(np.clip(column, 1e-12, 1 - 1e-12), *ends, chain.best[i], span.u)
        return sets

    return Factors(list(ranges), transform, [name for name, span in ranges.items() if span.u is not None])
