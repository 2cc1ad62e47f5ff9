"""A steady-state test's optics in quasi-dynamic terms, for 15 % diffuse irradiance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.models.collectors import assumed
from heliofit.models.collectors.assumed import ASSUMED_B0, DIFFUSE_SHARE, TELLING_DEG, Assumption, error_of
from heliofit.physics.modifiers import between_nodes, projected_angles, secant_excess, souka_safwat

_DILUTION = DIFFUSE_SHARE / (1 - DIFFUSE_SHARE)  # by so much of itself, Kb − 1 exceeds Khem − 1
_RISING = 1.1  # a lone value from here on is no flat cover's
_STEPS_DEG = np.arange(0.0, 91, 10)
_FINE_DEG = np.arange(0.25, 90, 0.5)


@dataclass(frozen=True)
class Table:
    """A modifier as a steady-state test states it: linear between its angles, 1 at 0° and 0 at 90°.

    Without a value from 40° on it is a flat cover's. A flat plate's lone value stands for the curve
    1 − b0·(1/cos θ − 1) through it, since a straight line from 50° to 90° would put Kd a tenth too low.
    """

    prefix: str = "khem"
    angle: str = "aoi"
    label: str = "Kb"
    nodes: tuple[float, ...] = ()
    level_share: float = 1.0  # of the error of an assumed modifier

    @property
    def names(self) -> list[str]:
        return [f"{self.prefix}_{node:.0f}" for node in self.nodes]

    @property
    def is_measured(self) -> bool:
        return any(node >= TELLING_DEG for node in self.nodes)

    @property
    def is_lone(self) -> bool:
        return self.is_measured and len(self.nodes) == 1 and self.angle == "aoi"

    def values(self, p: Values) -> Array:
        return np.hstack([p["a1"][:, :0], *(p[name] for name in self.names)])

    def __call__(self, p: Values, angles: Array) -> Array:
        """For light from any side, which a single table may not describe."""
        k = self.as_stated(p, angles)
        return assumed.with_level_error(k, p, angles) if self.is_measured and self.angle == "aoi" else k

    def as_stated(self, p: Values, angles: Array) -> Array:
        if self.is_measured:
            return assumed.with_shape_error(lambda at: self._curve(p, at), self.nodes, p, angles)
        cover = souka_safwat(angles, ASSUMED_B0) * np.ones_like(p["a1"])
        return assumed.with_level_error(cover, p, angles, self.level_share)

    def linear(self, values: Array, angles: Array) -> Array:
        one = np.ones((len(values), 1))
        return between_nodes(angles, np.array([0, *self.nodes, 90.0]), np.hstack([one, values, 0 * one]))

    def rise(self, p: Values) -> Array:
        """How far it counts as a table and not as a curve. A lone value passes from 0 to 1 without a jump."""
        if self.is_lone:
            return np.clip((self.values(p) - 1) / (_RISING - 1), 0, 1)
        return np.full_like(p["a1"], self.is_measured)

    def _curve(self, p: Values, angles: Array) -> Array:
        values = self.values(p)
        table = self.linear(values + error_of(assumed.BEAM, p) * _DILUTION * (values - 1), angles)
        if not self.is_lone:
            return table
        above = np.maximum(values - 1, 0) * np.minimum(np.abs(angles) / self.nodes[0], 1)
        curve = souka_safwat(angles, np.maximum(self.b0(p), 0)) * (1 + above)
        return curve + self.rise(p) * (table - curve)

    def b0(self, p: Values) -> Array:
        """The b0 that, with Kd = 1/(1 + b0), best gives the values as Khem = (0.85·Kb + 0.15·Kd)/(0.85 + 0.15·Kd)."""
        b0 = np.full_like(p["a1"], ASSUMED_B0)
        if not self.is_measured:
            return b0 - error_of(assumed.MODIFIER, p) * (1 / secant_excess(50.0) - ASSUMED_B0)
        s, drop = secant_excess(np.array(self.nodes)), 1 - self.values(p)
        for _ in range(12):
            b0 = drop @ s[:, None] / (s @ s) * (1 + _DILUTION / (1 + np.maximum(b0, 0)))
        return b0


ONE_TABLE = (Table(),)
TWO_TABLES = (Table("kl", "aoi_l", "KL"), Table("kt", "aoi_t", "KT"))


def _mean(tables: Sequence[Table], p: Values, theta_deg: Array) -> Array:
    """Over the hemisphere, with the weight sin θ·cos θ."""
    gamma_deg = _STEPS_DEG if len(tables) > 1 else np.zeros(1)
    theta, gamma = (axis.ravel() for axis in np.meshgrid(theta_deg, gamma_deg))
    weight = np.sin(np.radians(2 * theta)) * np.where(gamma % 90, 1, 0.5)
    along, across = projected_angles(theta, gamma)
    angles = {"aoi": theta, "aoi_l": along, "aoi_t": across}
    product = np.prod([table(p, angles[table.angle]) for table in tables], axis=0)
    return np.asarray(product @ weight[:, None] / weight.sum())


def as_qdt(tables: Sequence[Table], p: Values) -> dict[str, Array]:
    """eta0b and kd, and for one table the nearest b0. The losses and the capacity stay as they are."""
    kd, more = _mean(tables, p, _STEPS_DEG), {}
    if len(tables) == 1:
        more["b0"] = tables[0].b0(p)
        if not (rise := tables[0].rise(p)).all():  # the standard's steps of 10° are for tables
            kd = rise * kd + (1 - rise) * _mean(tables, p, _FINE_DEG)
    kd = kd * (1 + error_of(assumed.KD, p))
    return {"eta0b": p["eta0hem"] / (1 - DIFFUSE_SHARE + DIFFUSE_SHARE * kd), **more, "kd": kd}


def table_assumptions(tables: Sequence[Table], p: Values, loss_w_m2_k: float) -> list[Assumption]:
    """What `as_qdt` and the tables take for granted, at one parameter set."""
    found, measured = [], [table for table in tables if table.is_measured]
    if len(measured) < len(tables):
        missing = [table.label for table in tables if not table.is_measured]
        found.append(assumed.missing_tables(missing) if len(tables) > 1 else assumed.no_modifier(loss_w_m2_k))
    elif len(tables) == 1 and tables[0].values(p).max() > (1 + _RISING) / 2:
        found.append(assumed.one_plane())
    if ends := [table.nodes[-1] for table in measured if assumed.leaves_shape_open(table.nodes)]:
        found.append(assumed.open_shape(min(ends)))
    if any(table.rise(p).any() for table in measured):
        found.append(assumed.table_as_beam())
    return [*found, assumed.derived_kd()]


def assumed_effective_irradiance(gb: Array, gd: Array, aoi: Array, p: Values | None = None) -> Array:
    """The irradiance at normal incidence that would give as much, with the assumed modifier and its errors in `p`."""
    one = np.ones_like(next(iter(p.values()))) if p else np.ones((1, 1))
    optics = {**(p or {}), "a1": one, "eta0hem": one}
    same = as_qdt(ONE_TABLE, optics)
    effective = same["eta0b"] * (ONE_TABLE[0](optics, aoi) * gb + same["kd"] * gd)
    return effective if p else effective[0]
