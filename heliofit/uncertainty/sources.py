"""Sources of uncertainty: deviations from zero, of one input or of a correlated group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.special import chdtri, ndtr, stdtrit

from heliofit.arrays import Array

Distribution = Literal["normal", "rectangular", "triangular", "u-shaped", "student-t"]

# Half-width over standard deviation.
DIVISORS = {"rectangular": np.sqrt(3), "triangular": np.sqrt(6), "u-shaped": np.sqrt(2)}


@dataclass(frozen=True)
class Source:
    """One row of a budget.

    For a Student-t source, `covariance` is the scale, as the GUM uses it; its draws scatter more widely.
    """

    name: str
    covariance: Array
    distribution: Distribution = "normal"
    dof: float = np.inf
    unit: str = ""
    evaluation: Literal["A", "B"] = "B"
    dof_along: Callable[[Array], float] | None = None  # where it differs between combinations

    @classmethod
    def single(
        cls, name: str, u: float, distribution: Distribution = "normal", dof: float = np.inf, unit: str = ""
    ) -> Self:
        return cls(name, np.array([[u**2]]), distribution, dof, unit)

    @property
    def width(self) -> int:
        return len(self.covariance)

    @property
    def u(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def draws(self) -> int:
        """How many standard normal numbers one draw takes."""
        return self.width + (self.distribution == "student-t" and self.width > 1)

    def deviations(self, z: Array) -> Array:
        """Turns standard normal numbers, of shape (batch, draws), into deviations."""
        if self.width == 1:
            return self.u * _standardised(z, self.distribution, self.dof)
        u = np.where(self.u > 0, self.u, 1)
        values, vectors = np.linalg.eigh(self.covariance / np.outer(u, u))
        normal = z[:, : self.width] @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * u
        if self.distribution == "normal":
            return normal
        return normal * np.sqrt(self.dof / chdtri(self.dof, ndtr(z[:, -1:])))


def _standardised(z: Array, distribution: Distribution, dof: float) -> Array:
    tail = ndtr(-np.abs(z))
    match distribution:
        case "normal":
            return z
        case "student-t":
            return -np.sign(z) * stdtrit(dof, tail)
        case "rectangular":
            reach = 1 - 2 * tail
        case "triangular":
            reach = 1 - np.sqrt(2 * tail)
        case "u-shaped":
            reach = np.cos(np.pi * tail)
    return np.sign(z) * reach * DIVISORS[distribution]


@dataclass(frozen=True)
class Inputs:
    """All the sources of a budget. A row of deviations lists theirs side by side."""

    sources: Sequence[Source]

    @property
    def width(self) -> int:
        return sum(source.width for source in self.sources)

    @property
    def draws(self) -> int:
        return sum(source.draws for source in self.sources)

    @property
    def columns(self) -> dict[str, slice]:
        """Where each source lies in a row of deviations."""
        ends = np.cumsum([source.width for source in self.sources])
        return {s.name: slice(end - s.width, end) for s, end in zip(self.sources, ends, strict=True)}

    def deviations(self, z: Array) -> Array:
        """Turns independent standard normal numbers, of shape (batch, draws), into deviations."""
        parts = np.split(z, np.cumsum([source.draws for source in self.sources])[:-1], axis=1)
        return np.hstack([source.deviations(part) for source, part in zip(self.sources, parts, strict=True)])
