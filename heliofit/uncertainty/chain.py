"""The study as one function: from sensor errors, through refit and prediction, to every result."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.estimate import Fit
from heliofit.models.base import Model, Parameter, Quantity
from heliofit.models.collectors.assumed import Assumption
from heliofit.models.collectors.iso import assumptions_of
from heliofit.models.collectors.test.estimates import ESTIMATE_ERRORS
from heliofit.predict.yearly import Predictor
from heliofit.uncertainty.bounds import Bounds, continued
from heliofit.uncertainty.effects import SensorError, rows_with
from heliofit.uncertainty.refits import Refits
from heliofit.uncertainty.sources import Correlations, Distribution, Inputs, Source
from heliofit.uncertainty.unseen import UnseenError


class Measurand(NamedTuple):
    """One output of the chain."""

    name: str
    unit: str = ""
    location: str | None = None
    load_l_day: float | None = None

    @property
    def where(self) -> dict[str, Any]:
        """The keys that name it in the results."""
        return {"quantity": self.name, "location": self.location, "load_l_day": self.load_l_day}


@dataclass(frozen=True)
class Chain:
    """`parameters` are those that have a value. Outputs are these, the derived quantities, then f_sol.

    A parameter set also has a last column for the error of each thing `assumed`. Those are no outputs.
    """

    model: Model
    parameters: tuple[Parameter, ...]
    fit: Fit | None = None
    predictor: Predictor | None = None
    errors: Sequence[SensorError] = ()
    correlations: Correlations = field(default_factory=dict)
    unseen: Sequence[UnseenError] = ()
    parabolas: tuple[Array, Array] | None = None  # stand in for refits: slope and curvature by input
    refits: Any = None  # a checked stand-in for `refit_shifts`
    years: Any = None  # and one for `real_years`
    assumed: Sequence[Assumption] = ()

    def assuming(self) -> Self:
        """The chain with a source for whatever the model assumes at the best values."""
        return replace(self, assumed=assumptions_of(self.model, self.best_columns))

    def predicting(self, predictor: Predictor) -> Self:
        """The chain that goes on to the solar fraction, by the method that suits the best values."""
        return replace(self, predictor=predictor.planned(self.best_columns)).varying_system(())

    def varying_system(self, names: Collection[str]) -> Self:
        """The chain with these of the system's settings among its parameters, and those that have a u."""
        assert self.predictor is not None
        more = self.predictor.system_parameters(self.best_columns, names)
        return replace(self, parameters=(*self.parameters, *(p for p in more if p.name not in self.names)))

    @property
    def smooth(self) -> bool:
        return self.predictor.smooth if self.predictor else self.model.smooth

    @property
    def lacks_sensors(self) -> bool:
        """Whether it has test data, and no sensor with a calibration error."""
        return self.fit is not None and all(error.channel in ESTIMATE_ERRORS for error in self.errors)

    def with_exact_parameters(self) -> Self:
        """The chain in which no given parameter has an uncertainty."""
        return replace(self, parameters=tuple(replace(p, u=None) for p in self.parameters))

    def of_the_fit_alone(self) -> Self:
        """The chain whose only source is the fit."""
        return replace(self.with_exact_parameters(), errors=(), unseen=(), assumed=())

    @property
    def step(self) -> float:
        """For the slopes of a linear budget, in standard uncertainties. A user's solver may jitter, as kinks do."""
        departure = self.fit.departure if self.fit else None
        is_exact = departure is None or departure.estimator.seeks_least_squares
        return 0.01 if self.model.smooth and is_exact else 1.0

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def best(self) -> Array:
        """The value of each parameter, and no error in what is assumed."""
        fitted = self.fit.values if self.fit else {}
        return np.array([fitted.get(p.name, p.start) for p in self._columns])

    @cached_property
    def _columns(self) -> tuple[Parameter, ...]:
        errors = (Parameter(one.key, start=0.0, scale=one.u, fitted=False) for one in self.assumed)
        return (*self.parameters, *errors)

    @cached_property
    def direct_sources(self) -> dict[str, int]:
        """The sources that are themselves a column of a parameter set, with that column."""
        given = {p.name: i for i, p in enumerate(self.parameters) if p.u and not p.fitted}
        return given | {one.name: i for i, one in enumerate(self.assumed, len(self.parameters))}

    @property
    def best_columns(self) -> dict[str, Array]:
        """The best values as the model takes them: a batch of one."""
        return self.columns(self.best[None])

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.names, self.best.tolist(), strict=False))

    @cached_property
    def bounds(self) -> Bounds:
        return np.array([p.min for p in self._columns]), np.array([p.max for p in self._columns])

    @cached_property
    def limits(self) -> Bounds:
        """What is possible for each measurand. A best value that lies beyond has shown that more is."""
        quantities: list[Parameter | Quantity] = [*self.parameters, *self.model.derived_quantities]
        least = self.predictor.least_f_sol() if self.predictor else np.zeros(0)
        low, high = (
            [*(q.min for q in quantities), *least],
            [*(q.max for q in quantities), *np.ones(len(least))],
        )
        return np.fmin(low, self.tangent[0]), np.fmax(high, self.tangent[0])

    @cached_property
    def measurands(self) -> list[Measurand]:
        cases = self.predictor.cases if self.predictor else []
        quantities: list[Parameter | Quantity] = [*self.parameters, *self.model.derived_quantities]
        return [Measurand(q.name, q.unit) for q in quantities] + [
            Measurand("f_sol", "", *case) for case in cases
        ]

    @cached_property
    def inputs(self) -> Inputs:
        """The fit's scatter and its unseen errors, the assumptions, given parameters with a u, and the sensors."""
        sources = [error.source for error in self.unseen]
        sources += [Source.single(one.name, one.u) for one in self.assumed]
        sources += [
            Source.single(p.name, p.u, dof=p.dof, unit=p.unit)
            for p in self.parameters
            if p.u and not p.fitted
        ]
        if self.fit:
            covariance = self.fit.covariance
            inverse = np.mean([1 / covariance.dof(axis) for axis in np.eye(len(self.fit.names))])
            shape: tuple[Distribution, float] = (
                ("student-t", float(1 / inverse)) if inverse else ("normal", np.inf)
            )
            sources.insert(0, Source("fit", covariance.matrix, *shape, "", "A", covariance.dof))
        return Inputs(
            sources + [error.source for error in self.errors], self.correlations if self.errors else {}
        )

    def __call__(self, deviations: Array) -> Array:
        """The measurands for each row of deviations; NaN where the refit failed."""
        return self.outputs(self.parameter_sets(deviations)) + self.outside_effects(deviations)

    def with_quadratic_refits(self) -> Self:
        """The chain with each input's effect on the parameters taken from two refits."""
        steps = 2 * np.concatenate([source.u for source in self.inputs.sources])
        sides = (self.parameter_sets(sign * np.diag(steps)) - self.best for sign in (1, -1))
        return replace(
            self, parabolas=_parabola(next(sides), next(sides), np.where(steps, steps, 1)[:, None])
        )

    def outside_effects(self, deviations: Array) -> Array:
        """What errors of the weather and of the area add to the measurands, beside their effect on the fit."""
        slopes, curvatures = self._outside_parabolas
        return deviations @ slopes + deviations**2 @ curvatures

    @cached_property
    def _outside_parabolas(self) -> tuple[Array, Array]:
        slopes, curvatures = np.zeros((2, self.inputs.width, len(self.measurands)))
        best = self.best_columns
        for error in self.errors:
            if error.on_prediction and self.predictor and (u := error.source.u[0]):
                row, base = self.inputs.columns[error.source.name].start, self.predictor.f_sol(best)[0]
                step = self.step if self.smooth else 1
                sizes = u * np.array([step, -step, 1, -1])
                changes = [error.on_prediction(self.predictor, size).f_sol(best)[0] - base for size in sizes]
                slopes[row, -len(base) :] = _parabola(changes[0], changes[1], sizes[0])[0]
                curvatures[row, -len(base) :] = _parabola(changes[2], changes[3], u)[1]
        return slopes, curvatures

    def parameter_sets(self, deviations: Array) -> Array:
        """The parameters for each row of deviations; NaN where the refit failed."""
        if self.parabolas:
            return self.best + deviations @ self.parabolas[0] + deviations**2 @ self.parabolas[1]
        columns = self.inputs.columns
        sets = np.tile(self.best, (len(deviations), 1))
        for name, i in self.direct_sources.items():
            sets[:, i] += deviations[:, columns[name]][:, 0]
        if self.fit is None:
            return sets
        free = [self.names.index(name) for name in self.fit.names]
        if len(self.refit_columns):
            sets += (self.refit_shifts if self.refits is None else self.refits)(
                deviations[:, self.refit_columns]
            )
        sets[:, free] += deviations[:, columns["fit"]]
        for error in self.unseen:
            sizes = deviations[:, columns[error.source.name]]
            sets[:, free] += self.fit.following(sizes @ error.shifts)
            if error.held:
                sets[:, [self.names.index(name) for name in error.held]] += sizes
        return sets

    @cached_property
    def _held(self) -> list[int]:
        """The parameters that the model would fit, but that are given with a u."""
        given = {p.name for p in self.parameters if p.u and not p.fitted}
        return [self.names.index(p.name) for p in self.model.parameters if p.fitted and p.name in given]

    @cached_property
    def refit_columns(self) -> Array:
        """The inputs that call for a refit: those parameters, and then the sensors' errors."""
        held, width = [self.inputs.columns[self.names[i]].start for i in self._held], self.inputs.width
        return np.array([*held, *range(width - len(self.errors), width)] if self.fit else [], int)

    def refit_shifts(self, deviations: Array) -> Array:
        """How the parameters move, for deviations of the `refit_columns`; NaN where the refit failed."""
        low, high = np.full((2, deviations.shape[1]), [[-np.inf], [np.inf]])
        held = self._held
        low[: len(held)], high[: len(held)] = (bound[held] - self.best[held] for bound in self.bounds)
        return continued(self._refit_within, deviations, (low, high))

    @cached_property
    def _refit(self) -> Refits:
        assert self.fit is not None
        return Refits(self.fit)

    def _refit_within(self, deviations: Array) -> Array:
        assert self.fit is not None
        free, held = [self.names.index(name) for name in self.fit.names], self._held
        shifts, known = (
            np.zeros((len(deviations), len(self.best))),
            {np.zeros(deviations.shape[1]).tobytes(): self.best[free]},
        )
        for shift, row in zip(shifts, deviations + 0.0, strict=True):
            # A Sobol sample repeats the sensors' errors in many rows.
            if (key := row.tobytes()) not in known:
                values = np.clip(  # against rounding
                    self.best[held] + row[: len(held)], self.bounds[0][held], self.bounds[1][held]
                )
                rows = rows_with(self.fit.prepared, self.errors, row[len(held) :])
                known[key] = self._refit(
                    rows, {self.names[i]: value for i, value in zip(held, values, strict=True)}
                )
            shift[free] = known[key] - self.best[free]
        return shifts

    def real_years(self, sets: Array) -> Array:
        predictor = self.predictor
        assert predictor is not None
        return continued(lambda within: predictor.f_sol(self.columns(within)), sets, self.bounds)

    def _derived(self, sets: Array) -> Array:
        derived = self.model.derived(self.columns(sets))
        return np.hstack(
            [sets[:, :0], *(derived[quantity.name] for quantity in self.model.derived_quantities)]
        )

    def columns(self, sets: Array) -> dict[str, Array]:
        """Parameter sets as the model takes them."""
        return {p.name: sets[:, [i]] for i, p in enumerate(self._columns)}

    def outputs(self, sets: Array) -> Array:
        """The measurands for each parameter set. The model sees no parameter beyond its bound: see `continued`."""
        valid = np.isfinite(sets).all(axis=1, keepdims=True)
        sets = np.where(valid, sets, self.best)
        parts = [sets[:, : len(self.names)], continued(self._derived, sets, self.bounds)]
        outputs = np.hstack(
            [*parts, (self.real_years if self.years is None else self.years)(sets)]
            if self.predictor
            else parts
        )
        return np.where(valid, outputs, np.nan)

    @cached_property
    def tangent(self) -> tuple[Array, Array]:
        """The measurands at the best values, and their slopes by parameter, one-sided at a bound."""
        relative = 1e-5 if self.smooth else 0.01 if self.model.smooth else 0.05
        size = np.maximum(np.abs(self.best), [0.1 * (p.scale or 1) for p in self._columns])
        up, down = (np.clip(self.best + np.diag(sign * relative * size), *self.bounds) for sign in (1, -1))
        outputs = self.outputs(np.vstack([self.best, up, down]))
        rise = outputs[1 : len(up) + 1] - outputs[len(up) + 1 :]
        return outputs[0], rise / np.diag(up - down)[:, None]

    def first_order(self, deviations: Array) -> Array:
        """As calling the chain, with real refits, but with the prediction replaced by its tangent."""
        value, slopes = self.tangent
        return (
            value + (self.parameter_sets(deviations) - self.best) @ slopes + self.outside_effects(deviations)
        )


def _parabola(up: Array, down: Array, step: Array) -> tuple[Array, Array]:
    """Slope and curvature from the changes at ± step."""
    return (up - down) / (2 * step), (up + down) / (2 * step**2)
