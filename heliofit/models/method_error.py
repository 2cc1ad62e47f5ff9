"""How far a real water heater's solar fraction lies from the one that a test method predicts."""

from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array

VOLUMES_A_DAY = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)


@dataclass(frozen=True)
class MethodError:
    """Standard deviations of the real heater below and above the prediction, as fractions of 1.

    They hold for a solar fraction of a half, at each of the VOLUMES_A_DAY, and shrink toward 0 and 1.
    """

    below: tuple[float, ...]
    above: tuple[float, ...]

    def at(self, f_sol: float, volumes_a_day: float) -> Array | None:
        """None outside the loads for which the sizes were set."""
        if not VOLUMES_A_DAY[0] <= volumes_a_day <= VOLUMES_A_DAY[-1]:
            return None
        sizes = [
            np.interp(np.log(volumes_a_day), np.log(VOLUMES_A_DAY), side) for side in (self.below, self.above)
        ]
        return shape(f_sol) * np.array(sizes)


def shape(f_sol: float) -> float:
    share = min(max(f_sol, 0.03), 0.97)
    return float(2 * np.sqrt(share * (1 - share)))


def _in_points(below: tuple[float, ...], above: tuple[float, ...]) -> MethodError:
    return MethodError(tuple(size / 100 for size in below), tuple(size / 100 for size in above))


# docs/water-heaters.md says how these were set. They are in points, below and then above.
OF_DST = _in_points((4.3, 3.4, 2.4, 1.8, 1.6, 1.1, 0.8), (1.0, 1.0, 1.1, 1.2, 1.1, 0.7, 0.5))
OF_DST_WITH_MODIFIER = _in_points((3.0, 2.6, 1.7, 1.2, 1.2, 0.8, 0.6), (1.0, 1.0, 1.0, 1.7, 1.2, 0.7, 0.5))
OF_CSTG = _in_points((2.5, 2.5, 2.8, 2.5, 2.8, 2.0, 1.5), (10.0, 11.0, 9.5, 4.3, 2.7, 1.8, 1.3))
OF_CSTG_BY_PLUG_FLOW = _in_points((3.5, 3.5, 3.0, 2.6, 2.4, 1.4, 1.0), (4.0, 3.8, 3.3, 2.8, 2.3, 1.2, 0.8))
