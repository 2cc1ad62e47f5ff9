"""The beam modifiers on offer, as parts of a model."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.models.base import Parameter
from heliofit.physics import modifiers

BeamKind = Literal["souka-safwat", "kalogirou", "ambrosetti", "binned", "piecewise-linear", "biaxial"]

_ANGLES = "Add clear-sky data from normal incidence to over 60°."
_LEAST_BEAM_W_M2, _LEAST_ROWS = 50.0, 3.0


@dataclass(frozen=True)
class Formula:
    """A modifier in closed form."""

    function: Callable[..., Array]
    parameters: tuple[Parameter, ...]
    angle: str = "aoi"
    label: str = "Kb"

    def __call__(self, p: Values, angles: Array) -> Array:
        return self.function(angles, *(p[parameter.name] for parameter in self.parameters))

    def fitted_to(self, rows: Values, held: Collection[str]) -> Self:
        return self

    def fitted_at(self, angles: Array) -> Array:
        return angles

    @property
    def given_at(self) -> Array | None:
        """The angles at which given parameters state it; None for all."""
        return np.array([50.0]) if self.function is modifiers.through_k50 else None


@dataclass(frozen=True)
class Nodes:
    """A modifier given at angles: 1 at 0°, 0 at 90°, and between the nodes linear or else constant around each.

    Nodes that are not `free` follow those beside them. Past the last free one, they fall as a glass cover's.
    """

    prefix: str
    angle: str
    label: str
    nodes: tuple[float, ...]
    free: tuple[float, ...]
    binned: bool = False
    normal: float = 0.0  # the modifier is 1 up to here, where the data come no closer to the normal

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        starts = modifiers.ambrosetti(np.array(self.free), 4.0)
        return tuple(
            Parameter(
                f"{self.prefix}_{node:g}", "", float(start), min=0, scale=1, times="eta0b", advice=_ANGLES
            )
            for node, start in zip(self.free, starts, strict=True)
        )

    @cached_property
    def _grid(self) -> Array:
        return np.array([0.0, *self.nodes, 90.0])

    @cached_property
    def _spread(self) -> Array:
        """The matrix from the values at 0° and the free nodes to those on the whole grid."""
        known = np.array([self.normal, *self.free])
        fall = np.minimum(modifiers.ambrosetti(self._grid, 4.0) / modifiers.ambrosetti(known[-1], 4.0), 1)
        return np.array([np.interp(self._grid, known, unit) for unit in np.eye(len(known))]) * fall

    def __call__(self, p: Values, angles: Array) -> Array:
        values = np.hstack([np.ones_like(p["eta0b"]), *(p[parameter.name] for parameter in self.parameters)])
        return self._at(values @ self._spread, angles)

    def fitted_to(self, rows: Values, held: Collection[str]) -> Self:
        """The same modifier, free only at the nodes that the data reach."""
        reach = self._at(np.eye(len(self._grid)), rows[self.angle][rows["gb"] > _LEAST_BEAM_W_M2])
        seen = np.sum(reach * (reach > 0.5), axis=1)[1:-1] >= _LEAST_ROWS
        free = [
            node for node, ok in zip(self.nodes, seen, strict=True) if ok or f"{self.prefix}_{node:g}" in held
        ]
        if (
            free
            and reach[0].sum() < _LEAST_ROWS
            and not any(name.startswith(f"{self.prefix}_") for name in held)
        ):
            return replace(self, normal=free[0], free=tuple(free[1:]))  # or it could not be told from eta0b
        return replace(self, free=tuple(free))

    def fitted_at(self, angles: Array) -> Array:
        """Those of the angles whose nearest node is free."""
        nearest = np.array(self.nodes)[np.abs(angles[:, None] - self.nodes).argmin(axis=1)]
        return angles[np.isin(nearest, self.free)]

    @property
    def given_at(self) -> Array | None:
        return np.array(self.free)

    def _at(self, values: Array, angles: Array) -> Array:
        if self.binned:
            return np.maximum(values[:, modifiers.nearest_node(angles, self._grid)], 0)
        return modifiers.between_nodes(angles, self._grid, values)


Factor = Formula | Nodes


def beam_factors(kind: BeamKind, angles_deg: Sequence[float]) -> tuple[Factor, ...]:
    """The factors whose product is Kb."""
    nodes = tuple(sorted(set(angles_deg)))

    def coefficient(name: str, start: float, scale: float) -> Parameter:
        return Parameter(name, "", start, scale=scale, times="eta0b", advice=_ANGLES)

    match kind:
        case "souka-safwat":
            return (Formula(modifiers.souka_safwat, (coefficient("b0", 0.15, 0.3),)),)
        case "kalogirou":
            return (
                Formula(modifiers.kalogirou, (coefficient("b1", 0.12, 0.3), coefficient("b2", 0.005, 0.1))),
            )
        case "ambrosetti":
            return (
                Formula(modifiers.ambrosetti, (Parameter("n", "", 3.5, min=0.5, max=50, advice=_ANGLES),)),
            )
        case "biaxial":
            return Nodes("kl", "aoi_l", "KL", nodes, nodes), Nodes("kt", "aoi_t", "KT", nodes, nodes)
    return (Nodes("kb", "aoi", "Kb", nodes, nodes, kind == "binned"),)


def given_factor(factor: Factor, names: Collection[str]) -> Factor:
    """A table through the nodes that are given. K(50°) alone stands for the curve 1 − b0·(1/cos θ − 1) through it."""
    if not isinstance(factor, Nodes):
        return factor
    nodes = tuple(
        sorted(
            float(node[1]) for name in names if (node := re.fullmatch(rf"{factor.prefix}_([\d.]*\d)", name))
        )
    )
    if not nodes or not 0 < nodes[0] <= nodes[-1] < 90:
        return factor
    if nodes == (50.0,):
        k50 = Parameter(f"{factor.prefix}_50", "", 0.92, min=0, scale=1)
        return Formula(modifiers.through_k50, (k50,), factor.angle, factor.label)
    return replace(factor, nodes=nodes, free=nodes)


def beam_modifier(factors: Sequence[Factor], p: Values, rows: Values) -> Array:
    """Kb for rows that hold the factors' angles."""
    product = factors[0](p, rows[factors[0].angle])
    for factor in factors[1:]:
        product = product * factor(p, rows[factor.angle])
    return product
