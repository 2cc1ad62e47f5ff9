"""Readings that were not fitted, and their prediction, as one more function of a chain's deviations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.identify.problem import evaluated
from heliofit.models.base import Model
from heliofit.models.prepared import PreparedTest
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.effects import SensorError, rows_with
from heliofit.uncertainty.sources import Correlations, Inputs

OWN = "check."  # marks a source that the test has no part in
_LASTING = ("offset", "gain", "directional")  # drift and rounding differ from one time to another


@dataclass(frozen=True)
class HeldOut:
    """Its inputs are the chain's, then the check's own. An instrument that served both has one input."""

    chain: Chain
    prepared: PreparedTest
    model: Model
    errors: Sequence[SensorError]
    correlations: Correlations
    shared: Mapping[str, str]  # by the check's name of a sensor, the test's

    @cached_property
    def names(self) -> dict[str, str]:
        """For the source of each of the check's errors, its name among the inputs."""
        names = {}
        for error in self.errors:
            sensor, _, term = error.source.name.rpartition(".")
            of_test = f"{self.shared.get(sensor)}.{term}"
            is_shared = sensor in self.shared and term in _LASTING and of_test in self.chain.inputs.columns
            names[error.source.name] = of_test if is_shared else OWN + error.source.name
        return names

    @cached_property
    def inputs(self) -> Inputs:
        names, test = self.names, self.chain.inputs
        own = [replace(e.source, name=names[e.source.name]) for e in self.errors]
        known = {frozenset(pair) for pair in test.correlations}
        pairs = {(names[a], names[b]): r for (a, b), r in self.correlations.items()}
        more = {pair: r for pair, r in pairs.items() if frozenset(pair) not in known and pair[0] != pair[1]}
        sources = [*test.sources, *(source for source in own if source.name.startswith(OWN))]
        return Inputs(sources, {**test.correlations, **more})

    @property
    def measured(self) -> Array:
        return self.prepared.rows[self.model.output.name]

    @cached_property
    def predicted(self) -> Array:
        return self._evaluate(self.chain.best[None], self.prepared.rows)[0]

    def __call__(self, deviations: Array) -> Array:
        """The measured rows and then the predicted ones, for each row of deviations. Refits are real."""
        chain = self.chain
        moved = (chain.parameter_sets(deviations[:, : chain.inputs.width]) - chain.best) @ self._slopes
        outputs = []
        for sizes, shift in zip(deviations @ self._to_errors, moved, strict=True):
            measured, predicted = self.measured, self.predicted
            if sizes.any():
                rows = rows_with(self.prepared, self.errors, sizes)
                measured, predicted = rows[self.model.output.name], self._evaluate(chain.best[None], rows)[0]
            outputs.append(np.concatenate([measured, predicted + shift]))
        return np.array(outputs)

    @cached_property
    def _to_errors(self) -> Array:
        """A shared instrument may be described in another unit: it is off by as many standard uncertainties."""
        inputs, matrix = self.inputs, np.zeros((self.inputs.width, len(self.errors)))
        u = {source.name: source.u[0] for source in inputs.sources}
        for i, error in enumerate(self.errors):
            name = self.names[error.source.name]
            matrix[inputs.columns[name].start, i] = error.source.u[0] / u[name] if u[name] else 0.0
        return matrix

    @cached_property
    def _slopes(self) -> Array:
        """Of the predicted rows, by parameter; one-sided at a bound."""
        chain, rows = self.chain, self.prepared.rows
        scales = {p.name: p.scale for p in chain.parameters} | {one.key: one.u for one in chain.assumed}
        size = np.maximum(np.abs(chain.best), [0.1 * (scale or 1) for scale in scales.values()])
        steps = np.diag((1e-5 if chain.model.smooth else 0.02) * size)
        up, down = (np.clip(chain.best + sign * steps, *chain.bounds) for sign in (1, -1))
        return (self._evaluate(up, rows) - self._evaluate(down, rows)) / np.diag(up - down)[:, None]

    def _evaluate(self, sets: Array, rows: Values) -> Array:
        return evaluated(self.model, self.chain.columns(sets), rows, len(sets))
