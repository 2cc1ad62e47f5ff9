"""The study as one function: from sensor errors, through refit and prediction, to every result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.estimate import Fit
from heliofit.models.base import Model, Parameter, Quantity
from heliofit.predict.yearly import Predictor
from heliofit.uncertainty.sensors import SensorError, rows_with
from heliofit.uncertainty.sources import Distribution, Inputs, Source


class Measurand(NamedTuple):
    """One output of the chain."""

    name: str
    unit: str = ""
    location: str | None = None
    load_l_day: float | None = None


@dataclass(frozen=True)
class Chain:
    """`parameters` are those that have a value. Outputs are these, the derived quantities, then f_sol."""

    model: Model
    parameters: tuple[Parameter, ...]
    fit: Fit | None = None
    predictor: Predictor | None = None
    errors: Sequence[SensorError] = ()

    @classmethod
    def of(
        cls,
        model: Model,
        parameters: tuple[Parameter, ...],
        fit: Fit | None = None,
        predictor: Predictor | None = None,
        errors: Sequence[SensorError] = (),
    ) -> Self:
        """The chain for resolved parameters, as the fit left them."""
        parameters = fit.problem.parameters if fit else parameters
        return cls(model, tuple(p for p in parameters if not np.isnan(p.start)), fit, predictor, errors)

    def without_sensors(self) -> Self:
        """The chain whose only source is the fit."""
        return replace(self, parameters=tuple(replace(p, u=None) for p in self.parameters), errors=())

    @property
    def step(self) -> float:
        """For the slopes of a linear budget, in standard uncertainties."""
        return 0.01 if self.model.smooth else 1.0

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def best(self) -> Array:
        """The value of each parameter."""
        fitted = self.fit.values if self.fit else {}
        return np.array([fitted.get(p.name, p.start) for p in self.parameters])

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        return np.array([p.min for p in self.parameters]), np.array([p.max for p in self.parameters])

    @cached_property
    def measurands(self) -> list[Measurand]:
        cases = self.predictor.cases if self.predictor else []
        quantities: list[Parameter | Quantity] = [*self.parameters, *self.model.derived_quantities]
        return [Measurand(q.name, q.unit) for q in quantities] + [
            Measurand("f_sol", "", *case) for case in cases
        ]

    @cached_property
    def inputs(self) -> Inputs:
        """The fit's scatter, the given parameters that have an uncertainty, and the sensors."""
        sources = [Source.single(p.name, p.u, unit=p.unit) for p in self.parameters if p.u and not p.fitted]
        if self.fit:
            covariance = self.fit.covariance
            inverse = np.mean([1 / covariance.dof(axis) for axis in np.eye(len(self.fit.names))])
            shape: tuple[Distribution, float] = (
                ("student-t", float(1 / inverse)) if inverse else ("normal", np.inf)
            )
            sources.insert(0, Source("fit", covariance.matrix, *shape, "", "A", covariance.dof))
        return Inputs(sources + [error.source for error in self.errors])

    def __call__(self, deviations: Array) -> Array:
        """The measurands for each row of deviations; NaN where the refit failed."""
        return self.outputs(self.parameter_sets(deviations))

    def parameter_sets(self, deviations: Array) -> Array:
        """The parameters for each row of deviations; NaN where the refit failed."""
        columns = self.inputs.columns
        sets = np.tile(self.best, (len(deviations), 1))
        for i, name in enumerate(self.names):
            if name in columns:
                sets[:, i] += deviations[:, columns[name]][:, 0]
        if self.fit is None:
            return sets
        free = [self.names.index(name) for name in self.fit.names]
        held = [self.names.index(p.name) for p in self.model.parameters if p.fitted and p.name in columns]
        sizes = deviations[:, deviations.shape[1] - len(self.errors) :]
        for values, size in zip(sets, sizes, strict=True):
            if size.any() or np.any(values[held] != self.best[held]):
                rows = rows_with(self.fit.prepared, self.errors, size)
                within = np.clip(values, *self.bounds)
                values[free] = self.fit.refit(rows, {self.names[i]: within[i] for i in held})
        sets[:, free] += deviations[:, columns["fit"]]
        return sets

    def columns(self, sets: Array) -> dict[str, Array]:
        """Parameter sets as the model takes them."""
        return {name: sets[:, [i]] for i, name in enumerate(self.names)}

    def outputs(self, sets: Array) -> Array:
        """The measurands for each parameter set. The model sees no parameter beyond its bound."""
        valid = np.isfinite(sets).all(axis=1, keepdims=True)
        within = np.clip(np.where(valid, sets, self.best), *self.bounds)
        p = self.columns(within)
        derived = self.model.derived(p)
        parts = [sets, *(derived[quantity.name] for quantity in self.model.derived_quantities)]
        outputs = np.hstack([*parts, self.predictor.f_sol(p)] if self.predictor else parts)
        return np.where(valid, outputs, np.nan)

    @cached_property
    def tangent(self) -> tuple[Array, Array]:
        """The measurands at the best values, and their slopes by parameter, one-sided at a bound."""
        relative = 1e-5 if self.model.smooth else 0.05
        size = np.maximum(np.abs(self.best), [0.1 * (p.scale or 1) for p in self.parameters])
        up, down = (np.clip(self.best + np.diag(sign * relative * size), *self.bounds) for sign in (1, -1))
        outputs = self.outputs(np.vstack([self.best, up, down]))
        rise = outputs[1 : len(up) + 1] - outputs[len(up) + 1 :]
        return outputs[0], rise / np.diag(up - down)[:, None]

    def first_order(self, deviations: Array) -> Array:
        """As calling the chain, with real refits, but with the prediction replaced by its tangent."""
        value, slopes = self.tangent
        return value + (self.parameter_sets(deviations) - self.best) @ slopes
