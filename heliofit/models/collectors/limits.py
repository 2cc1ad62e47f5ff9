"""What a collector's figures can be, and what they usually are. The usual ranges are wide of the data sheets."""

import re

import numpy as np

from heliofit.arrays import Values
from heliofit.messages import phrase
from heliofit.models.base import Limits
from heliofit.models.collectors.description import Description
from heliofit.physics.modifiers import secant_excess

LIKELY_MISTAKES = phrase(
    "Check, in this order: the area, the units of the columns, the flow and its fluid, and the pyranometer."
)
_GLAZED_UNDER_W_M2K = 8.0
_MOST_LIGHT = 1.5  # K·cos θ: even reflectors gather no more of a slanting beam
_RANGES = {  # usual, then possible
    "kd": ((0.6, 1.8), (0.0, 3.0)),
    "a1": ((0.2, 50.0), (0.0, 200.0)),
    "a2": ((0.0, 0.5), (-0.5, 3.0)),
    "a3": ((0.0, 25.0), (-25.0, 100.0)),
    "a4": ((0.0, 1.3), (-3.0, 3.0)),
    "a5": ((0.0, 2e5), (0.0, 3e6)),
    "a6": ((0.0, 0.2), (-1.0, 1.0)),
    "a7": ((-0.5, 0.5), (-3.0, 3.0)),
    "a8": ((0.0, 1e-5), (-1e-3, 1e-3)),
}
_B0_OR_K50 = phrase("If it is the modifier at 50°, give it as kb_50 in place of b0.")
_K50_OR_B0 = phrase("Check it against its source. The constant b0 is not the modifier at 50°.")


def iso_limits(p: Values) -> dict[str, Limits]:
    """Of the parameters of ISO 9806."""
    values = {name: float(value[0, 0]) for name, value in p.items()}
    limits = {name: Limits(values[name], *ranges) for name, ranges in _RANGES.items() if name in p}
    # A modifier that rises gets a message of its own, which knows the form that it has.
    if not -_MOST_LIGHT <= (b0 := values.get("b0", 0.0)) <= 0:
        limits["b0"] = Limits(b0, (0.0, 0.5), (-_MOST_LIGHT, 3.0), slip=_B0_OR_K50 if 0 < b0 < 1.1 else "")
    for name, value in values.items():
        if node := re.fullmatch(r"k(?:b|l|t|hem)_(\d[\d.]*)", name):
            limits |= _modifier(name, value, float(node[1]))
    return limits


def optical_limits(collector: Description) -> dict[str, Limits]:
    """Of any equation, whatever its parameters are called."""
    p, optics = collector.p, collector.optics
    eta0, loss = (float(figure[0, 0]) for figure in collector.efficiency_line(30.0))
    name = "eta0b" if "eta0b" in p else "eta0hem"
    usual = (0.27, 0.88 if loss < _GLAZED_UNDER_W_M2K else 0.96)
    limits = {
        name: Limits(float(p[name][0, 0]), usual, (0, 1))
        if name in p
        else Limits(eta0, usual, (0, 1), list(p))
    }
    if not any(re.fullmatch(r"b0|k\w+_\d[\d.]*", name) for name in p):
        for k in optics.beam_modifiers(np.array([50.0])).values():
            limits |= _modifier("kb_50", float(k[0, 0]), 50.0, list(p))
    return limits


def _modifier(
    name: str, value: float, angle_deg: float, made_of: list[str] | None = None
) -> dict[str, Limits]:
    low = max(float(0.9 - 0.5 * secant_excess(angle_deg)) - (0.15 if "t_" in name else 0), 0.0)
    most = _MOST_LIGHT / np.cos(np.radians(min(angle_deg, 85.0)))
    if low <= value <= most:
        return {}
    slip = _K50_OR_B0 if angle_deg == 50 and value < low else ""
    return {name: Limits(value, (low, most if "t_" in name else 1.1), (0, most), made_of or (), slip)}
