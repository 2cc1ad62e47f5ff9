"""Sources of uncertainty: deviations from zero, of one input or of a correlated group."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Self

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import optimize, special
from heliofit.errors import refusal
from heliofit.groups import connected_groups
from heliofit.identify.matrices import symmetric_root

Distribution = Literal["normal", "rectangular", "triangular", "u-shaped", "student-t"]

Correlations = Mapping[tuple[str, str], float]

# Half-width over standard deviation.
DIVISORS = {"rectangular": np.sqrt(3), "triangular": np.sqrt(6), "u-shaped": np.sqrt(2)}


@dataclass(frozen=True)
class Source:
    """One row of a budget.

    With finite degrees of freedom, `covariance` is the scale, as the GUM uses it, and the draws scatter more
    widely: a normal source becomes a Student-t (JCGM 101, 6.4.9), and limits become uncertain in the same way.
    """

    name: str
    covariance: Array
    distribution: Distribution = "normal"
    dof: float = np.inf
    unit: str = ""
    evaluation: Literal["A", "B"] = "B"
    dof_along: Callable[[Array], float] | None = None  # where it differs between combinations
    divisor: float = 1.0  # the figure that the study states, over u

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
        return self.width + bool(self.dof < np.inf and (self.width > 1 or self.distribution in DIVISORS))

    def deviations(self, z: Array) -> Array:
        """Turns standard normal numbers, of shape (batch, draws), into deviations."""
        if self.width == 1:
            deviations = self.u * _standardised(z[:, :1], self.distribution, self.dof)
        else:
            deviations = z[:, : self.width] @ symmetric_root(self.covariance)
        if self.draws == self.width:
            return deviations
        return deviations * np.sqrt(self.dof / special.chdtri(self.dof, special.ndtr(z[:, -1:])))


def _standardised(z: Array, distribution: Distribution, dof: float) -> Array:
    tail = special.ndtr(-np.abs(z))
    match distribution:
        case "normal" | "student-t":
            return z if dof == np.inf else -np.sign(z) * special.stdtrit(dof, tail)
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
    correlations: Correlations = field(default_factory=dict)  # between sources of one input each

    def __post_init__(self) -> None:
        if self.correlations and np.linalg.eigvalsh(self._matrix(self.correlations)).min() < -1e-9:
            raise refusal(
                "correlations-contradict",
                "the correlations contradict each other",
                "Give one for every pair of the group.",
                place="[sensors]",
            )

    @property
    def groups(self) -> list[list[str]]:
        """The sources, gathered where they are correlated."""
        return connected_groups([source.name for source in self.sources], list(self.correlations))

    @property
    def covariance(self) -> Array:
        """Of a row of deviations."""
        matrix, columns = np.zeros((self.width, self.width)), self.columns
        for source in self.sources:
            matrix[columns[source.name], columns[source.name]] = source.covariance
        for (a, b), r in self.correlations.items():
            i, j = columns[a].start, columns[b].start
            matrix[i, j] = matrix[j, i] = r * np.sqrt(matrix[i, i] * matrix[j, j])
        return matrix

    def only(self, names: Collection[str]) -> "Inputs":
        kept = {pair: r for pair, r in self.correlations.items() if all(name in names for name in pair)}
        return Inputs([source for source in self.sources if source.name in names], kept)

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
        z = z @ self._mixing if self.correlations else z
        parts = np.split(z, np.cumsum([source.draws for source in self.sources])[:-1], axis=1)
        return np.hstack([source.deviations(part) for source, part in zip(self.sources, parts, strict=True)])

    def _matrix(self, correlations: Correlations) -> Array:
        names = [source.name for source in self.sources for _ in range(source.draws)]
        matrix = np.eye(len(names))
        for (a, b), r in correlations.items():
            matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = r
        return matrix

    @cached_property
    def _mixing(self) -> Array:
        """Correlates the normal numbers (a Gaussian copula), so that the deviations get the stated correlations."""
        by_name = {source.name: source for source in self.sources}
        normal = {
            (a, b): _normal_correlation(by_name[a], by_name[b], r) for (a, b), r in self.correlations.items()
        }
        values, vectors = np.linalg.eigh(self._matrix(normal))
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return root / np.linalg.norm(root, axis=0)


def _normal_correlation(a: Source, b: Source, r: float) -> float:
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights = np.outer(weights, weights) / weights.sum() ** 2
    x = _standardised(nodes[:, None], a.distribution, a.dof)

    def excess(rho: float) -> float:
        y = _standardised(rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes, b.distribution, b.dof)
        return float(np.sum(weights * x * y) / np.sqrt(np.sum(weights * x**2) * np.sum(weights * y**2)) - r)

    # Unlike shapes cannot be correlated fully.
    return 1.0 if excess(1) <= 0 else -1.0 if excess(-1) >= 0 else optimize.brentq(excess, -1, 1)
