"""The beam modifiers on offer. To add one, add an entry to MODIFIERS.

The choices of `beam`, the page's labels, the report's symbols and equation, and the reading of data sheets all
follow from that table.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from heliofit.arrays import Array, Number, Values
from heliofit.messages import Phrase, joined, phrase
from heliofit.models.base import Parameter
from heliofit.models.collectors.assumed import glass_cover, with_shape_error
from heliofit.physics.modifiers import between_nodes, nearest_node, secant_excess

_ANGLES = phrase("Add clear-sky data from normal incidence to over 60°.")
_CONSTANT = phrase("constant of the incidence angle modifier")
_LEAST_BEAM_W_M2, _LEAST_ROWS = 50.0, 3.0


@dataclass(frozen=True)
class Formula:
    """A modifier in closed form.

    `function` takes the angle, from 0 to 90°, and then the `parameters` in their order. Its result is cut off
    at zero, and is zero from 90° on.
    """

    function: Callable[..., Array]
    parameters: tuple[Parameter, ...]
    angle: str = "aoi"
    label: str = "Kb"
    known_deg: tuple[float, ...] = ()  # where it was measured or given; empty for everywhere

    def __call__(self, p: Values, angles: Array) -> Array:
        return with_shape_error(partial(self._curve, p), self.known_deg, p, angles)

    def _curve(self, p: Values, angles: Array) -> Array:
        angles = np.minimum(np.abs(angles), 90)
        k = self.function(angles, *(p[parameter.name] for parameter in self.parameters))
        return np.maximum(k, 0) * (angles < 90)

    def fitted_to(self, rows: Values, held: Collection[str]) -> Self:
        """The same modifier, known up to the largest angle at which the data have a beam."""
        if all(parameter.name in held for parameter in self.parameters):
            return self
        last = np.abs(rows[self.angle][rows["gb"] > _LEAST_BEAM_W_M2]).max(initial=1.0)
        return replace(self, known_deg=tuple(np.linspace(0, min(last, 85), 10)[1:].tolist()))

    def fitted_at(self, angles: Array) -> Array:
        return angles

    @property
    def given_at(self) -> Array | None:
        """The angles at which given parameters state it; None for all."""
        return np.array([50.0]) if self.function is _through_k50 else None


@dataclass(frozen=True)
class Nodes:
    """A modifier given at angles: 1 at 0°, 0 at 90°, and between the nodes linear or else constant around each.

    Nodes that are not `free` follow those beside them. Past the last free one, they fall as a glass cover's.
    """

    prefix: str
    angle: str = "aoi"
    label: str = "Kb"
    nodes: tuple[float, ...] = ()
    free: tuple[float, ...] = ()
    binned: bool = False
    normal: float = 0.0  # the modifier is 1 up to here, where the data come no closer to the normal

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        starts = glass_cover(np.array(self.free))
        return tuple(
            Parameter(
                f"{self.prefix}_{node:g}",
                "",
                float(start),
                min=0,
                scale=1,
                times="eta0b",
                advice=_ANGLES,
                minor=True,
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
        fall = np.minimum(glass_cover(self._grid) / glass_cover(known[-1]), 1)
        return np.array([np.interp(self._grid, known, unit) for unit in np.eye(len(known))]) * fall

    def __call__(self, p: Values, angles: Array) -> Array:
        values = np.hstack([np.ones_like(p["eta0b"]), *(p[parameter.name] for parameter in self.parameters)])
        return with_shape_error(partial(self._at, values @ self._spread), self.known_deg, p, angles)

    @property
    def known_deg(self) -> tuple[float, ...]:
        return (self.normal, *self.free) if self.normal else self.free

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
            return np.maximum(values[:, nearest_node(angles, self._grid)], 0)
        return between_nodes(angles, self._grid, values)


Factor = Formula | Nodes


@dataclass(frozen=True)
class Modifier:
    """One choice of `beam`.

    Attributes:
        label: Its name on the page.
        factors: Their product is Kb. Tables get their nodes from `angles_deg`.
        symbols: The symbol and the meaning of each parameter, as in `Model.key_symbols`.
        equation: Its line in the report, written as the symbols are.
        sheet_rows: By a table's prefix, the heading and the help of its row on the page. By default, the label.
    """

    label: str
    factors: tuple[Factor, ...]
    symbols: Mapping[str, tuple[str, Phrase]] = field(default_factory=dict)
    equation: str = ""
    sheet_rows: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def keys(self) -> set[str]:
        """The names of its parameters, and for a table their prefix."""
        tables = {factor.prefix for factor in self.factors if isinstance(factor, Nodes)}
        return tables | {parameter.name for factor in self.factors for parameter in factor.parameters}

    @property
    def is_linear(self) -> bool:
        """Whether a linear regression can fit it."""
        return len(self.factors) == 1 and all(parameter.times for parameter in self.factors[0].parameters)

    def factors_at(self, angles_deg: Sequence[float]) -> tuple[Factor, ...]:
        nodes = tuple(sorted(set(angles_deg)))
        return tuple(
            replace(factor, nodes=nodes, free=nodes) if isinstance(factor, Nodes) else factor
            for factor in self.factors
        )


def coefficient(name: str, start: float, scale: float) -> Parameter:
    """A parameter in which Kb is linear. Any other is a plain Parameter, and needs a nonlinear fit."""
    return Parameter(name, "", start, scale=scale, times="eta0b", advice=_ANGLES, minor=name == "b2")


def _souka_safwat(aoi: Array, b0: Array) -> Array:
    return 1 - b0 * secant_excess(aoi)


def _through_k50(aoi: Array, k50: Array) -> Array:
    """The curve of Souka and Safwat that has this value at 50°."""
    return _souka_safwat(aoi, (1 - k50) / secant_excess(50.0))


def _kalogirou(aoi: Array, b1: Array, b2: Array) -> Array:
    """With a negative b2 the parabola turns up again toward grazing incidence; it is cut off before that."""
    s = secant_excess(aoi)
    turned = (b2 < 0) & (b1 + 2 * b2 * s < 0) & (aoi > 80)
    return np.where(turned, 0, 1 - b1 * s - b2 * s**2)


def _ambrosetti(aoi: Number, n: Number) -> Array:
    return 1 - np.tan(np.radians(aoi) / 2) ** n


_KB = {"kb_{}": ("K_b({}°)", phrase("incidence angle modifier"))}
DEFAULT_BEAM = "souka-safwat"
MODIFIERS = {
    "souka-safwat": Modifier(
        phrase("One constant, b0 (Souka and Safwat)"),
        (Formula(_souka_safwat, (coefficient("b0", 0.15, 0.3),)),),
        {"b0": ("b_0", _CONSTANT)},
        "K_b = 1 − b_0·(1/cos θ − 1)",
    ),
    "kalogirou": Modifier(
        phrase("Two constants, b1 and b2 (Kalogirou)"),
        (Formula(_kalogirou, (coefficient("b1", 0.12, 0.3), coefficient("b2", 0.005, 0.1))),),
        {"b1": ("b_1", _CONSTANT), "b2": ("b_2", _CONSTANT)},
        "K_b = 1 − b_1·(1/cos θ − 1) − b_2·(1/cos θ − 1)²",
    ),
    "ambrosetti": Modifier(
        phrase("An exponent, n (Ambrosetti)"),
        (Formula(_ambrosetti, (Parameter("n", "", 3.5, min=0.5, max=50, advice=_ANGLES),)),),
        equation="K_b = 1 − tanⁿ(θ/2)",
    ),
    "piecewise-linear": Modifier(
        phrase("A table, linear between its angles"),
        (Nodes("kb"),),
        _KB,
        sheet_rows={
            "kb": (
                phrase("Beam modifier"),
                phrase("For a flat plate, in place of b0. The value at 50° alone is enough."),
            )
        },
    ),
    "binned": Modifier(phrase("A table, constant around each angle"), (Nodes("kb", binned=True),), _KB),
    "biaxial": Modifier(
        phrase("Two tables, along and across tubes"),
        (Nodes("kl", "aoi_l", "KL"), Nodes("kt", "aoi_t", "KT")),
        {
            "kl_{}": ("K_L({}°)", phrase("longitudinal modifier")),
            "kt_{}": ("K_T({}°)", phrase("transversal modifier")),
        },
        "K_b = K_L(θ_L)·K_T(θ_T)",
        {
            "kl": (
                phrase("Modifier along the tubes"),
                phrase("For tubes, in place of b0 and the beam modifier."),
            ),
            "kt": (phrase("Modifier across the tubes"), ""),
        },
    ),
}


def implied_beam(names: Collection[str]) -> str | None:
    """The first modifier that has the most of these parameters; None where the default needs no replacing."""
    keys = {*names, *(name.partition("_")[0] for name in names)}
    beyond_default = keys - MODIFIERS[DEFAULT_BEAM].keys
    candidates = [beam for beam, modifier in MODIFIERS.items() if modifier.keys & beyond_default]
    return max(candidates, key=lambda beam: len(MODIFIERS[beam].keys & keys), default=None)


def modifier_tables() -> dict[str, tuple[str, str]]:
    """The prefix of each table, with the heading and the help that its first modifier gives it."""
    rows: dict[str, tuple[str, str]] = {}
    for modifier in MODIFIERS.values():
        for prefix in (factor.prefix for factor in modifier.factors if isinstance(factor, Nodes)):
            rows.setdefault(
                prefix, modifier.sheet_rows.get(prefix, (joined([modifier.label, prefix], ": "), ""))
            )
    return rows


def given_factor(factor: Factor, names: Collection[str]) -> Factor:
    """A table through the nodes that are given. K(50°) alone stands for the curve 1 − b0·(1/cos θ − 1) through it."""
    if not isinstance(factor, Nodes):
        return factor
    found = (re.fullmatch(rf"{factor.prefix}_([\d.]*\d)", name) for name in names)
    nodes = tuple(sorted(float(node[1]) for node in found if node and node[1] not in ("0", "90")))
    if not nodes or not 0 < nodes[0] <= nodes[-1] < 90:
        return factor
    if nodes == (50.0,):
        k50 = Parameter(f"{factor.prefix}_50", "", 0.92, min=0, scale=1)
        return Formula(_through_k50, (k50,), factor.angle, factor.label, nodes)
    return replace(factor, nodes=nodes, free=nodes)


def beam_modifier(factors: Sequence[Factor], p: Values, rows: Values) -> Array:
    """Kb for rows that hold the factors' angles."""
    product = factors[0](p, rows[factors[0].angle])
    for factor in factors[1:]:
        product = product * factor(p, rows[factor.angle])
    return product
