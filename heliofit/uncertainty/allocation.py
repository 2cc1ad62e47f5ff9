"""The inverse question: how loose may the sensors be, and which upgrade helps most?"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

LOOSEST = 10.0  # a sensor that hardly matters is still not let go further than this


@dataclass(frozen=True)
class Allowance:
    """Factors on a sensor's present uncertainty; None where no factor meets the target."""

    together: float | None
    alone: float | None
    u_if_halved: float


def allocate(variances: Mapping[str, float], others: float, target_u: float) -> dict[str, Allowance]:
    """`variances` are what the sensors add to the result, and `others` all that they do not.

    Giving each sensor an equal share of the room makes the product of the factors largest.
    """
    total, room = others + sum(variances.values()), target_u**2 - others
    together = {}
    for done, name in enumerate(sorted(variances, key=variances.__getitem__)):
        together[name] = _factor(room / (len(variances) - done), variances[name])
        room -= (together[name] or 0) ** 2 * variances[name]
    return {
        name: Allowance(
            together[name], _factor(target_u**2 - total + own, own), float(np.sqrt(total - 0.75 * own))
        )
        for name, own in variances.items()
    }


def _factor(room: float, variance: float) -> float | None:
    if room <= 0:
        return None
    return float(np.sqrt(room / variance)) if variance * LOOSEST**2 > room else LOOSEST
