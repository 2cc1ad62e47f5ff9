"""The gain of a changed design, with the same errors before and after the change."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.sensitivity.changes import Amount, Design, Designer, Run
from heliofit.sensitivity.choice import NO_GAIN
from heliofit.uncertainty.gum import LinearBudget, combine
from heliofit.uncertainty.sources import Inputs, Source

# In standard deviations. A parabola through these points has the mean slope and curvature over a normal error.
_REACH = np.sqrt(3)
_LARGEST_SCALING = 4.0
# Pairs of trials replace a parabola whose curvature makes the first share of the variance, if its part of u matters.
# Quick years have sharp corners, and there the second share is enough.
_BENT, _SLIGHTLY_BENT, _MATTERS, _PAIRS = 0.2, 0.003, 2e-4, 128


@dataclass(frozen=True)
class Response:
    """Figures by design and case, as parabolas along errors that each have a standard deviation of 1."""

    value: Array
    slopes: Array  # by error, design and case
    curvatures: Array
    errors: Array  # what one unit of each input adds to each error
    inputs: Inputs

    def gains(self) -> "Response":
        """Of the other designs over the first."""
        value, slopes, curvatures = (
            part[..., 1:, :] - part[..., :1, :] for part in (self.value, self.slopes, self.curvatures)
        )
        return replace(self, value=value, slopes=slopes, curvatures=curvatures)

    @property
    def by_input(self) -> Array:
        """The slopes, with a row for each design and case."""
        return (self.errors @ self.slopes.reshape(len(self.slopes), self.value.size)).T

    def budget(self, coverage: float) -> LinearBudget:
        """Where errors cancel, the curvature may be most of what is left, so `u` has it too."""
        linear = combine(self.value.ravel(), self.by_input, self.inputs, coverage)
        return replace(linear, u=np.sqrt(linear.u**2 + 2 * np.sum(self.curvatures**2, axis=0).ravel()))

    def drawn(self, case: int, count: int, seed: Sequence[int]) -> Array:
        """By trial and design."""
        normal = np.random.default_rng(seed).standard_normal((count, self.inputs.draws))
        errors = self.inputs.deviations(normal) @ self.errors
        return self.value[:, case] + errors @ self.slopes[..., case] + errors**2 @ self.curvatures[..., case]


@dataclass(frozen=True)
class Paired:
    """`shifts` say how one unit of each of the chain's inputs moves a parameter set."""

    designer: Designer
    shifts: Array

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        """Independent errors of a parameter set: their steps, and what each input adds to them.

        Steps of single parameters would leave the narrow valley in which a fit's correlated ones lie.
        """
        covariance = self.shifts.T @ self.designer.chain.inputs.covariance @ self.shifts
        u = np.sqrt(np.maximum(np.diag(covariance), 0))
        u = np.where(u > 0, u, 1)
        variances, vectors = np.linalg.eigh(covariance / np.outer(u, u))
        sizes, vectors = np.sqrt(variances[variances > 1e-10]), vectors[:, variances > 1e-10]
        return (vectors * sizes).T * u, (self.shifts / u) @ vectors / sizes

    def gains(self, designs: Sequence[Design], closely: bool = False) -> Response:
        """`closely` looks for corners at the first location, however little they add to a u."""
        response, anew = self._response(designs), self.designer.planned_anew([Design(), *designs])
        gains = (response if anew is None else replace(response, value=anew)).gains()
        count, loads = len(self._axes[0]), self.designer.predictor.settings.loads_l_day
        bend = 2 * np.sum(gains.curvatures[:count] ** 2, axis=0)
        whole = np.sum(gains.slopes**2, axis=0) + bend
        is_bent = (bend > _BENT * whole) & (bend > _MATTERS**2)
        if closely and self.designer.predictor.smooth:
            is_bent[:, : len(loads)] |= (bend > _SLIGHTLY_BENT * whole + NO_GAIN**2)[:, : len(loads)]
        for location, bent in enumerate(np.split(is_bent, is_bent.shape[1] // len(loads), axis=1)):
            rows, columns = np.flatnonzero(bent.any(axis=1)), np.flatnonzero(bent.any(axis=0))
            if len(rows):
                designer = self.designer.at(location, *(loads[j] for j in columns))
                slopes, left = self._sampled(designer, [designs[i] for i in rows.tolist()])
                at = np.ix_(np.arange(count), rows, location * len(loads) + columns)
                gains.slopes[at] = slopes
                gains.curvatures[at] *= np.sqrt(left / np.maximum(bend[at[1][0], at[2][0]], 1e-30))
        return gains

    def _sampled(self, designer: Designer, designs: Sequence[Design]) -> tuple[Array, Array]:
        """The gains' mean slopes, and the variance about them. No parabola follows a month that reaches 100 %."""
        steps = self._axes[0]
        errors = _even_normal(len(steps))
        sets = designer.chain.best + errors @ steps
        before, *after = designer.years([Run(design, sets) for design in (Design(), *designs)])
        gains = np.stack(after, axis=1) - before[:, None]
        slopes = np.tensordot(errors.T, gains, 1) / len(errors)
        return slopes, np.var(gains - np.tensordot(errors, slopes, 1), axis=0)

    def _response(self, designs: Sequence[Design]) -> Response:
        """The solar fractions of the present product, and then of each design."""
        designer, chain, (steps, by_input) = self.designer, self.designer.chain, self._axes
        designs = [Design(), *designs]
        # An amount that several combinations share has one error.
        own = {id(a): a for design in designs for a in design.amounts.values() if a.u}
        sides = np.array([_REACH, -_REACH])
        sets = np.vstack([chain.best, *(chain.best + np.outer(sides, step) for step in steps)])
        runs = [Run(design, sets) for design in designs]
        places = []
        for i, design in enumerate(designs):
            for name, amount in design.amounts.items():
                if amount.u:
                    runs.append(Run(design, np.tile(chain.best, (2, 1)), {name: sides}))
                    places.append((list(own).index(id(amount)), i))
        years = designer.years(runs)
        along = np.stack(years[: len(designs)], axis=1)
        value = along[0]
        of_amounts = np.tile(value, (len(own), 2, 1, 1))
        for (place, i), found in zip(places, years[len(designs) :], strict=True):
            of_amounts[place, :, i] = found

        outside = [error for error in chain.errors if error.on_prediction and error.source.u[0]]
        of_outside, by_outside = (
            np.empty((len(outside), 2, *value.shape)),
            np.zeros((len(by_input), len(outside))),
        )
        for i, error in enumerate(outside):
            assert error.on_prediction is not None
            by_outside[chain.inputs.columns[error.source.name], i] = 1 / error.source.u[0]
            for side, size in enumerate(sides * error.source.u[0]):
                shifted = replace(designer, predictor=error.on_prediction(designer.predictor, size))
                of_outside[i, side] = shifted.best_years(designs)

        ends = (
            np.concatenate([along[1:].reshape(len(steps), 2, *value.shape), of_outside, of_amounts]) - value
        )
        errors = np.zeros((chain.inputs.width + len(own), len(ends)))
        errors[: chain.inputs.width, : len(ends) - len(own)] = np.hstack([by_input, by_outside])
        errors[chain.inputs.width :, len(ends) - len(own) :] = np.eye(len(own))
        sources = [*chain.inputs.sources, *(Source.single(f"change {i}", 1.0) for i in range(len(own)))]
        slopes, curvatures = (ends[:, 0] - ends[:, 1]) / (2 * _REACH), ends.sum(axis=1) / (2 * _REACH**2)
        return Response(value, slopes, curvatures, errors, Inputs(sources, chain.inputs.correlations))

    def between_tests(self, designs: Sequence[Design], own: Collection[str], coverage: float) -> LinearBudget:
        """The difference between a test of the present product and one of each design, at the one case predicted.

        Each test has the sources named `own` anew, and as large. The others are the rig's or the method's: they are
        the same in both, and move a changed parameter in proportion.
        """
        inputs, count = self.designer.chain.inputs, len(designs)
        both = self._response([self._as_tested(d, scaled) for scaled in (False, True) for d in designs])
        before, stepped, scaled = np.split(both.by_input, [1, 1 + count])
        is_own = np.zeros(inputs.width, bool)
        for name in own:
            is_own[inputs.columns[name]] = True
        slopes = np.where(is_own, stepped, scaled - before)
        # Both tests estimate one scatter, so the degrees of freedom of their sum add up.
        again = [
            replace(source, name=f"{source.name} again") for source in inputs.sources if source.name in own
        ]
        return combine(
            both.gains().value[:count, 0],
            np.hstack([slopes, np.tile(-before[:, is_own], (count, 1))]),
            Inputs([*inputs.sources, *again], inputs.correlations),
            coverage,
        )

    def _as_tested(self, design: Design, scaled: bool) -> Design:
        """The same new values, which keep the errors that a test gives them."""
        amounts = {}
        for name, amount in design.amounts.items():
            old = self.designer.present(name)
            new = float(amount.applied(old))
            in_proportion = scaled and old and 0 <= new / old <= _LARGEST_SCALING
            amounts[name] = Amount(factor=new / old) if in_proportion else Amount(step=new - old)
        return replace(design, amounts=amounts)


def _even_normal(width: int) -> Array:
    """A Latin hypercube of normal errors and its mirror image, with exactly a unit covariance."""
    quantiles = special.ndtri((np.arange(_PAIRS) + 0.5) / (2 * _PAIRS))
    rng = np.random.default_rng(0)  # a rule of integration, which no study's seed should move
    half = rng.permuted(np.tile(quantiles[:, None], width), axis=0) * rng.choice([-1, 1], (_PAIRS, width))
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / _PAIRS)).T
    return np.vstack([half, -half])
