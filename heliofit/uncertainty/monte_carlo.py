"""Propagation of distributions by Monte Carlo (JCGM 101)."""

from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array
from heliofit.parallel import Workers
from heliofit.uncertainty.gum import Function
from heliofit.uncertainty.sources import Inputs


@dataclass(frozen=True)
class Trials:
    """The deviations drawn and the results that they gave, without the trials that failed."""

    inputs: Inputs
    deviations: Array
    results: Array
    failed: int

    @property
    def u(self) -> Array:
        return np.std(self.results - self.results[0], axis=0, ddof=1)

    def symmetric_interval(self, coverage: float) -> Array:
        return np.quantile(self.results, [(1 - coverage) / 2, (1 + coverage) / 2], axis=0).T

    def shortest_interval(self, coverage: float) -> Array:
        ordered = np.sort(self.results, axis=0)
        span = min(round(coverage * len(ordered)), len(ordered) - 1)
        first = np.argmin(ordered[span:] - ordered[:-span], axis=0)
        each = np.arange(ordered.shape[1])
        return np.column_stack([ordered[first, each], ordered[first + span, each]])

    def contributions(self) -> Array:
        """By measurand and source: the scatter that a straight line through the trials ascribes to it."""
        centred = self.deviations - self.deviations.mean(axis=0)
        centred /= np.where(centred.any(axis=0), centred.std(axis=0), 1)
        slopes = np.linalg.lstsq(centred, self.results - self.results.mean(axis=0), rcond=1e-10)[0]
        parts = [np.std(centred[:, at] @ slopes[at], axis=0, ddof=1) for at in self.inputs.columns.values()]
        return np.where(self.u[:, None] > 0, np.column_stack(parts), 0)


def evaluate(function: Function, deviations: Array, workers: Workers, label: str, chunk: int = 48) -> Array:
    """The function over many rows, in pieces whose size does not depend on the workers."""
    tasks = [deviations[start : start + chunk] for start in range(0, len(deviations), chunk)]
    return np.vstack(workers.map(function, tasks, label))


def run_trials(
    function: Function, inputs: Inputs, count: int, seed: int, workers: Workers, chunk: int = 48
) -> Trials:
    """Each trial draws every source once, for the whole test."""
    deviations = inputs.deviations(np.random.default_rng(seed).standard_normal((count, inputs.draws)))
    results = evaluate(function, deviations, workers, "Monte Carlo", chunk)
    good = np.isfinite(results).all(axis=1)
    return Trials(inputs, deviations[good], results[good], int(np.sum(~good)))
