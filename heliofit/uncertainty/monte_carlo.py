"""Propagation of distributions by Monte Carlo (JCGM 101)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.identify.matrices import symmetric_root
from heliofit.messages import Phrase, phrase
from heliofit.parallel import Workers
from heliofit.uncertainty.gum import Function
from heliofit.uncertainty.sources import Inputs

_FAILURES_ALLOWED = 0.02
_BATCHES = 10


@dataclass(frozen=True)
class Trials:
    """The deviations drawn and the results that they gave, without the trials that failed."""

    inputs: Inputs
    deviations: Array
    results: Array
    failures: Array  # the deviations of those

    @classmethod
    def sorted_out(cls, inputs: Inputs, deviations: Array, results: Array) -> Self:
        good = np.isfinite(results).all(axis=1)
        return cls(inputs, deviations[good], results[good], deviations[~good])

    @property
    def failed(self) -> int:
        return len(self.failures)

    @property
    def u(self) -> Array:
        return np.std(self.results - self.results[0], axis=0, ddof=1)

    @property
    def too_many_failed(self) -> bool:
        """Trials that fail are not a fair sample, so only a few may be left out."""
        return self.failed > _FAILURES_ALLOWED * (self.failed + len(self.results))

    def sampling_error(self, coverage: float) -> Array:
        """Twice the largest standard error of the mean, u and the interval's ends, from the scatter between batches."""
        batches = [
            replace(self, results=part) for part in np.array_split(self.results - self.results[0], _BATCHES)
        ]
        by_batch = np.array(
            [[b.results.mean(axis=0), b.u, *b.symmetric_interval(coverage).T] for b in batches]
        )
        return 2 * by_batch.std(axis=0, ddof=1).max(axis=0) / np.sqrt(_BATCHES)

    def is_stable(self, coverage: float, digits: int) -> Array:
        """For each result, whether it is settled to the numerical tolerance (JCGM 101, 7.9.4)."""
        return self.sampling_error(coverage) <= numerical_tolerance(self.u, digits)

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
        centred, slopes = self._straight_lines
        parts = [np.std(centred[:, at] @ slopes[at], axis=0, ddof=1) for at in self.inputs.columns.values()]
        return np.where(self.u[:, None] > 0, np.column_stack(parts), 0)

    def signed_contributions(self) -> tuple[list[Array], Array]:
        """By source, those of its independent parts, by measurand; and the scatter that the lines leave."""
        centred, slopes = self._straight_lines
        signed = [
            slopes[at].T @ symmetric_root(np.atleast_2d(np.cov(centred[:, at].T)))
            for at in self.inputs.columns.values()
        ]
        return signed, np.std(self.results - centred @ slopes, axis=0, ddof=1)

    @cached_property
    def _straight_lines(self) -> tuple[Array, Array]:
        """The standardised deviations, and the results' slopes by them."""
        centred = self.deviations - self.deviations.mean(axis=0)
        centred /= np.where(centred.any(axis=0), centred.std(axis=0), 1)
        return centred, np.linalg.lstsq(centred, self.results - self.results.mean(axis=0), rcond=1e-10)[0]


def evaluate(
    function: Function, deviations: Array, workers: Workers, label: Phrase, chunk: int = 48
) -> Array:
    """The function over many rows, in pieces whose size does not depend on the workers."""
    tasks = [deviations[start : start + chunk] for start in range(0, len(deviations), chunk)]
    return np.vstack(workers.map(function, tasks, label))


def run_trials(
    function: Function,
    inputs: Inputs,
    count: int,
    seed: int | Sequence[int],
    workers: Workers,
    chunk: int = 48,
) -> Trials:
    """Each trial draws every source once, for the whole test."""
    deviations = inputs.deviations(np.random.default_rng(seed).standard_normal((count, inputs.draws)))
    results = evaluate(function, deviations, workers, phrase("Monte Carlo"), chunk)
    return Trials.sorted_out(inputs, deviations, results)


def run_until_stable(
    function: Function,
    inputs: Inputs,
    counts: tuple[int, int],
    stable: Callable[[Trials], bool],
    seed: int,
    workers: Workers,
    chunk: int = 48,
) -> Trials:
    """Adds batches of counts[0] trials, up to counts[1] in all, until they are `stable` or too many have failed."""
    batches: list[Trials] = []
    for done in range(0, counts[1], counts[0]):
        batches.append(
            run_trials(function, inputs, min(counts[0], counts[1] - done), [seed, done], workers, chunk)
        )
        parts = ("deviations", "results", "failures")
        trials = Trials(inputs, *(np.vstack([getattr(batch, name) for batch in batches]) for name in parts))
        if trials.too_many_failed or stable(trials):
            break
    return trials


def numerical_tolerance(u: Array, digits: int) -> Array:
    """Half a unit in the last of the `digits` significant digits of u (JCGM 101, 7.9.2)."""
    rounded = np.array([float(f"{value:.{digits - 1}e}") for value in u])
    return np.where(
        rounded > 0, 0.5 * 10 ** (np.floor(np.log10(np.where(rounded > 0, rounded, 1))) - digits + 1), 0
    )


def linear_verdicts(linear_intervals: Array, trials: Trials, coverage: float, digits: int) -> list[str]:
    """Whether each linear interval is "valid", "not valid" or "undecided" (JCGM 101, clause 8)."""
    count = len(linear_intervals)
    apart = np.abs(linear_intervals - trials.symmetric_interval(coverage)[:count]).max(axis=1)
    tolerance = numerical_tolerance(trials.u, digits)[:count] + 1e-12 * np.abs(linear_intervals).max(axis=1)
    # Small batches understate how far an interval's end scatters: allow at least three standard errors of a normal one.
    tail = (1 - coverage) / 2
    density = np.exp(-(special.ndtri(tail) ** 2) / 2) / np.sqrt(2 * np.pi)
    least = 3 * trials.u * np.sqrt(tail * (1 - tail) / len(trials.results)) / density
    doubt = np.maximum(trials.sampling_error(coverage), least)[:count]
    return np.where(
        apart <= tolerance, "valid", np.where(apart > tolerance + doubt, "not valid", "undecided")
    ).tolist()
