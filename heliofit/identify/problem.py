"""A least-squares problem, apart from any method of solving it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.errors import refusal
from heliofit.messages import Message
from heliofit.models.base import Model, Parameter


def evaluated(model: Model, p: Values, rows: Values, sets: int) -> Array:
    """The model's output, which must have a row for each of the parameter sets."""
    with np.errstate(all="ignore"):  # a search may stray where the model overflows
        output = np.asarray(model.evaluate(p, rows), float)
    if output.shape != (shape := (sets, len(rows[model.output.name]))):
        raise refusal(
            "model-output-misshapen",
            "`evaluate` returned the shape {shape}, not {needed}",
            "Each parameter is a column of shape (batch, 1), and each channel a row: combine them.",
            place="[model]",
            shape=str(output.shape),
            needed=str(shape),
        )
    return output


@dataclass(frozen=True)
class Problem:
    """A model, its rows and its resolved parameters. `theta` is always the fitted ones, in order."""

    model: Model
    rows: Values
    parameters: tuple[Parameter, ...]
    weights: Array | None = None  # 1/u of each row
    smoother: Array | None = None
    noise_growth: float = 1.0  # the weight of the rows' "noise_growth" beside their "noise_scale"
    set_aside: Array | None = None  # a mask of the rows that robust weights leave out
    times: Array | None = None  # how often each row counts; `weights` hold that already

    @cached_property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self.parameters if parameter.fitted)

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.free]

    @cached_property
    def start(self) -> Array:
        return np.array([parameter.start for parameter in self.free], float)

    @cached_property
    def low(self) -> Array:
        return np.array([parameter.min for parameter in self.free], float)

    @cached_property
    def high(self) -> Array:
        return np.array([parameter.max for parameter in self.free], float)

    @cached_property
    def scale(self) -> Array:
        return np.array([parameter.scale for parameter in self.free], float)

    @cached_property
    def declared_bounds(self) -> tuple[Array, Array]:
        """Where the model can be evaluated: its own bounds, or the study's where those are wider."""
        own = [next(p for p in self.model.parameters if p.name == name) for name in self.names]
        return np.minimum([p.min for p in own], self.low), np.maximum([p.max for p in own], self.high)

    @property
    def observed(self) -> Array:
        return self.rows[self.model.output.name]

    @property
    def kept(self) -> Array:
        """A mask of the rows that count."""
        return np.ones(len(self.observed), bool) if self.set_aside is None else ~self.set_aside

    @property
    def noise_scale(self) -> Array:
        """How the noise of the rows compares, one with another."""
        if self.weights is not None:
            return 1 / self.weights
        scale = self.rows.get("noise_scale", np.ones(len(self.observed)))
        return np.hypot(scale, self.noise_growth * self.rows.get("noise_growth", 0.0))

    @cached_property
    def independent_terms(self) -> float:
        """How many of the fit's terms are apart from each other; a filter makes neighbours alike."""
        if self.smoother is None:
            return len(self.observed)
        overlap = self.smoother.T @ self.smoother
        return float(np.trace(overlap) ** 2 / np.sum(overlap**2))

    def holding(self, values: Mapping[str, float]) -> Self:
        """The same problem with some parameters held at the given values."""
        held = [
            replace(p, start=values[p.name], fitted=False) if p.name in values else p for p in self.parameters
        ]
        return replace(self, parameters=tuple(held))

    def repeating(self, times: Array) -> Self:
        """The same problem with each row counted so many times; none leaves it out."""
        factor = np.sqrt(times.astype(float))
        weights = factor if self.weights is None else factor * self.weights
        return replace(self, weights=weights, times=times.astype(int))

    def off_the_bounds(self, start: Array) -> Array:
        """A solver that works in free variables never leaves a bound that it starts on."""
        margin = 0.01 * np.minimum(self.high - self.low, np.maximum(np.abs(start), self.scale))
        return np.where(
            start <= self.low, start + margin, np.where(start >= self.high, start - margin, start)
        )

    def values(self, theta: Array) -> dict[str, Array]:
        """Every parameter as a column, from a batch of `theta`."""
        theta = np.atleast_2d(theta)
        held = {p.name: np.full((len(theta), 1), p.start) for p in self.parameters if not p.fitted}
        return held | {name: theta[:, [i]] for i, name in enumerate(self.names)}

    def predicted(self, theta: Array) -> Array:
        """The model's output, of shape (batch, rows)."""
        return evaluated(self.model, self.values(theta), self.rows, len(np.atleast_2d(theta)))

    def weigh(self, by_row: Array) -> Array:
        """Takes values along the rows, the last axis, to the terms whose squares the fit sums."""
        weighed = by_row if self.weights is None else by_row * self.weights
        weighed = weighed if self.set_aside is None else weighed * self.kept
        return weighed if self.smoother is None else weighed @ self.smoother.T

    def residuals(self, theta: Array) -> Array:
        """The weighed residuals, of shape (batch, terms)."""
        return self.weigh(self.observed - self.predicted(theta))

    def scaled_residuals(self, theta: Array) -> Array:
        """Each row's residual over its noise scale, of shape (batch, rows)."""
        return (self.observed - self.predicted(theta)) / self.noise_scale

    def cost(self, theta: Array) -> Array:
        """The sum of squares for each parameter set; infinite where the model fails."""
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.sum(self.residuals(theta) ** 2, axis=1), nan=np.inf, posinf=np.inf)

    def as_low_as(self, costs: Array) -> Array:
        """The highest costs that a solver cannot tell from these."""
        floor = 1e-24 * float(np.sum(self.weigh(self.observed) ** 2))
        return costs * (1 + (1e-6 if self.model.smooth else 1e-3)) + floor

    def jacobian(self, theta: Array) -> Array:
        """∂output/∂theta, of shape (parameters, rows), in one batch that stays within the bounds."""
        relative, floor = (6e-6, 1e-3) if self.model.smooth else (2e-3, 0.1)
        steps = np.diag(relative * np.maximum(np.abs(theta), floor * self.scale))
        up, down = np.minimum(theta + steps, self.high), np.maximum(theta - steps, self.low)
        output = self.predicted(np.vstack([up, down]))
        with np.errstate(all="ignore"):
            return (output[: len(theta)] - output[len(theta) :]) / np.diag(up - down)[:, None]


@dataclass(frozen=True)
class Solution:
    """Where an estimator ended."""

    theta: Array
    converged: bool = True
    jacobian: Array | None = None  # given where it is known exactly
    notes: tuple[Message, ...] = ()
    rivals: tuple[Array, ...] = ()  # the other minima that the search met, the lowest first
