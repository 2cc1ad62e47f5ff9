"""The angles of steady points: their projections on tubes, and the nodes that they give a table."""

from collections.abc import Collection

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.messages import Message

ANGLES = ("aoi", "aoi_l", "aoi_t")
_GROUP_DEG = 8.0


def angles_of(readings: Values, biaxial: bool, across_slope: bool) -> dict[str, Array]:
    """Without signs, and completed by tan²θ = tan²θL + tan²θT. A lone aoi lies in the plane of the sun's daily path."""
    angles = {name: np.abs(readings[name]) for name in ANGLES if name in readings}
    if not angles:
        return {}
    if biaxial and len(angles) == 1 and "aoi" in angles:
        angles["aoi_l" if across_slope else "aoi_t"] = angles["aoi"]
    squares = {name: np.tan(np.radians(np.minimum(angle, 90))) ** 2 for name, angle in angles.items()}
    projected = squares.get("aoi_l", 0.0) + squares.get("aoi_t", 0.0)
    rest = np.maximum(squares.get("aoi", projected) - projected, 0)
    missing = {"aoi": projected} | ({"aoi_l": rest, "aoi_t": rest} if biaxial else {})
    return {name: np.degrees(np.arctan(np.sqrt(square))) for name, square in missing.items()} | angles


def plane_warnings(available: Collection[str], across_slope: bool) -> list[Message]:
    if "aoi" not in available or {"aoi_l", "aoi_t"} & set(available):
        return []
    return [
        Message.doubt(
            "angle-plane-assumed",
            "The points have aoi alone, so it is read as the angle along the tubes."
            if across_slope
            else "The points have aoi alone, so it is read as the angle across the tubes.",
            "Give the columns aoi_l and aoi_t, or the site and the points' times.",
        )
    ]


def nodes_of(angles: Array, given: Collection[float]) -> tuple[float, ...]:
    """One for each group of like angles, unless a given node lies there."""
    angles, groups = np.sort(angles), []
    while len(angles):
        groups.append(round(angles[angles <= angles[0] + _GROUP_DEG].mean()))
        angles = angles[angles > angles[0] + _GROUP_DEG]
    found = [group for group in groups if all(abs(group - node) > _GROUP_DEG / 2 for node in given)]
    return tuple(sorted(map(float, [*found, *given])))
