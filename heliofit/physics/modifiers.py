"""Incidence angle modifiers. Angles are in degrees; a modifier is never negative."""

import numpy as np

from heliofit.arrays import Array, Number


def secant_excess(aoi: Number) -> Array:
    """s = 1/cos θ − 1, kept finite at grazing incidence and behind the collector."""
    return 1 / np.maximum(np.cos(np.radians(aoi)), 1e-6) - 1


def souka_safwat(aoi: Number, b0: Number) -> Array:
    """Kb = 1 − b0·(1/cos θ − 1), and 0 from 90° on."""
    return np.maximum(1 - b0 * secant_excess(aoi), 0) * (np.abs(aoi) < 90)


def through_k50(aoi: Number, k50: Number) -> Array:
    """The curve of `souka_safwat` that has this value at 50°."""
    return souka_safwat(aoi, (1 - k50) / secant_excess(50.0))


def kalogirou(aoi: Number, b1: Number, b2: Number) -> Array:
    """Kb = 1 − b1·s − b2·s², with s = 1/cos θ − 1.

    With a negative b2 the parabola turns up again toward grazing incidence; it is cut off before that.
    """
    s = secant_excess(aoi)
    turned = (b2 < 0) & (b1 + 2 * b2 * s < 0) & (np.abs(aoi) > 80)
    return np.maximum(1 - b1 * s - b2 * s**2, 0) * ((np.abs(aoi) < 90) & ~turned)


def ambrosetti(aoi: Number, n: Number) -> Array:
    """Kb = 1 − tanⁿ(θ/2)."""
    return np.maximum(1 - np.tan(np.radians(np.minimum(np.abs(aoi), 90)) / 2) ** n, 0) * (np.abs(aoi) < 90)


def between_nodes(aoi: Array, nodes: Array, values: Array) -> Array:
    """Linear between nodes from 0° to 90° (Rodríguez-Muñoz); `values` has the shape (batch, nodes)."""
    position = np.interp(np.abs(aoi), nodes, np.arange(len(nodes)))
    left = np.minimum(position.astype(int), len(nodes) - 2)
    return np.maximum(values[:, left] + (position - left) * (values[:, left + 1] - values[:, left]), 0)


def nearest_node(aoi: Array, nodes: Array) -> Array:
    """The bin of each angle, for a modifier that is constant around each node (Perers)."""
    return np.searchsorted((nodes[1:] + nodes[:-1]) / 2, np.abs(aoi))


def projected_angles(aoi: Number, gamma: Number) -> tuple[Array, Array]:
    """θL and θT: tan θL = tan θ·cos γ and tan θT = tan θ·sin γ, with γ measured from the tubes' axis."""
    tangent, gamma = np.tan(np.radians(np.minimum(np.abs(aoi), 90))), np.radians(gamma)
    return np.degrees(np.arctan(tangent * np.abs(np.cos(gamma)))), np.degrees(
        np.arctan(tangent * np.abs(np.sin(gamma)))
    )
