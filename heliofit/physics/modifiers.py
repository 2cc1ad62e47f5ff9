"""Incidence angle modifiers. Angles are in degrees; a modifier is never negative."""

import numpy as np

from heliofit.arrays import Array, Number


def secant_excess(aoi: Number) -> Array:
    """s = 1/cos θ − 1, kept finite at grazing incidence and behind the collector."""
    return 1 / np.maximum(np.cos(np.radians(aoi)), 1e-6) - 1


def souka_safwat(aoi: Number, b0: Number) -> Array:
    """Kb = 1 − b0·(1/cos θ − 1), and 0 from 90° on."""
    return np.maximum(1 - b0 * secant_excess(aoi), 0) * (np.abs(aoi) < 90)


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
