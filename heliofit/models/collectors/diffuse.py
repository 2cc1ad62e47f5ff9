"""Diffuse irradiance weighted by its modifier: a fitted constant, or the beam modifier's mean over what is seen."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.models.collectors.assumed import DIFFUSE_SHARE, KD, error_of
from heliofit.models.collectors.beam import Factor, beam_modifier
from heliofit.physics import sky
from heliofit.physics.modifiers import projected_angles

DiffuseKind = Literal["fitted", "integrated", "sky-ground", "anisotropic"]

_TILTS = np.arange(0.0, 91, 5)


@cache
def _quadrature(biaxial: bool, across_slope: bool) -> tuple[dict[str, Array], Array, Array]:
    """Directions as rows, and their weights in the sky and the ground at each of the tilts."""
    weights = sky.hemisphere_weights(_TILTS)
    if not biaxial:
        return {"aoi": sky.THETA}, weights[0].sum(axis=2), weights[1].sum(axis=2)
    theta, gamma = (axis.ravel() for axis in np.meshgrid(sky.THETA, sky.GAMMA, indexing="ij"))
    angles = dict(zip(("aoi_l", "aoi_t"), projected_angles(theta, gamma + 90 * across_slope), strict=True))
    return angles, weights[0].reshape(len(_TILTS), -1), weights[1].reshape(len(_TILTS), -1)


def hemispherical_mean(factors: Sequence[Factor], p: Values) -> Array:
    """Kd under an even sky, of shape (batch, 1)."""
    directions, whole_sky, _ = _quadrature(len(factors) > 1, False)
    return beam_modifier(factors, p, directions) @ whole_sky[:1].T


def effective_diffuse(
    kind: DiffuseKind, factors: Sequence[Factor], across_slope: bool, p: Values, rows: Values, kb: Array
) -> Array:
    """Kd·Gd. Rows without a tilt have an even sky and ground."""
    if kind == "fitted":
        return p["kd"] * rows["gd"]
    diffuse = _from_the_beam(kind, factors, across_slope, p, rows, kb)
    if not np.any(error := error_of(KD, p)):
        return diffuse
    # A test fixes the power under a clear sky, so the beam gives back what a larger Kd adds there.
    under_clear_sky = hemispherical_mean(factors, p) * DIFFUSE_SHARE / (1 - DIFFUSE_SHARE) * kb * rows["gb"]
    return diffuse + error * (diffuse - under_clear_sky)


def _from_the_beam(
    kind: DiffuseKind, factors: Sequence[Factor], across_slope: bool, p: Values, rows: Values, kb: Array
) -> Array:
    if kind == "integrated" or "g_ground" not in rows:
        return hemispherical_mean(factors, p) * rows["gd"]
    directions, *weights = _quadrature(len(factors) > 1, across_slope)
    modifier = beam_modifier(factors, p, directions)
    position = np.minimum(rows["tilt"] / 5, len(_TILTS) - 1.001)
    left = position.astype(int)
    means = []
    for weight in weights:
        by_tilt = modifier @ weight.T / np.maximum(weight.sum(axis=1), 1e-12)
        means.append(by_tilt[:, left] + (position - left) * (by_tilt[:, left + 1] - by_tilt[:, left]))
    around_sun = rows["g_circumsolar"] if kind == "anisotropic" else 0.0
    return (
        means[0] * (rows["gd"] - rows["g_ground"] - around_sun)
        + means[1] * rows["g_ground"]
        + kb * around_sun
    )
