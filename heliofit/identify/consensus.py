"""What several laboratories' results say together: a robust consensus, and the precision of their method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# Among four or fewer, Algorithm A's spread grows until it clips nothing, and the consensus is the plain mean.
FEWEST_FOR_CONSENSUS = 5
_CLIP, _MOST_STEPS = 1.5, 20_000


class Precision(NamedTuple):
    """Standard deviations of one result, after ISO 5725-2. One laboratory alone has no reproducibility."""

    mean: float
    repeatability: float
    dof: int  # of the repeatability
    between: float | None
    reproducibility: float | None


def algorithm_a(values: ArrayLike) -> tuple[float, float]:
    """The robust mean and standard deviation of ISO 13528. The latter is 0 where most values are equal."""
    median = float(np.median(np.asarray(values, float)))
    x = np.asarray(values, float) - median
    # With over half of the values equal, the median deviation is 0, from which the steps could not move.
    start = 1.483 * float(np.median(np.abs(x))) or float(np.std(x, ddof=1))
    mean, spread = 0.0, start
    for _ in range(_MOST_STEPS):
        if spread <= 1e-9 * start:
            return median, 0.0
        clipped = np.clip(x, mean - _CLIP * spread, mean + _CLIP * spread)
        before, mean, spread = (mean, spread), float(clipped.mean()), 1.134 * float(clipped.std(ddof=1))
        if abs(mean - before[0]) + abs(spread - before[1]) < 1e-12 * spread:
            break
    return median + mean, spread


def last_digit(values: Sequence[float]) -> float:
    """The step to which the values were rounded, or 0 if they were not."""
    if not (largest := max(map(abs, values))):
        return 0.0
    steps = 10.0 ** (np.floor(np.log10(largest)) - np.arange(7))
    in_steps = np.divide.outer(values, steps)
    return float(max(steps[np.abs(in_steps - in_steps.round()).max(axis=0) < 1e-6], default=0.0))


def precision(laboratories: Sequence[Sequence[float]]) -> Precision | None:
    """A one-way analysis of variance, for any numbers of tests. None if no test was repeated."""
    counts = np.array([len(tests) for tests in laboratories])
    if not (dof := int(counts.sum()) - len(counts)):
        return None
    means = np.array([np.mean(tests) for tests in laboratories])
    mean = float(np.average(means, weights=counts))
    within = float(sum(len(tests) * np.var(tests) for tests in laboratories)) / dof
    if len(counts) == 1:
        return Precision(mean, within**0.5, dof, None, None)
    among = counts @ (means - mean) ** 2 / (len(counts) - 1)
    typical_count = (counts.sum() - counts @ counts / counts.sum()) / (len(counts) - 1)
    between = max(float((among - within) / typical_count), 0.0)
    return Precision(mean, within**0.5, dof, between**0.5, (within + between) ** 0.5)
