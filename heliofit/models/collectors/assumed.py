"""What is assumed of a collector's optics. Each assumption is a line of the budgets.

Its error travels with the parameters, and is zero at the best values. The fit never sees it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array, Number, Values
from heliofit.messages import Message
from heliofit.models.water_heater import PREFIX
from heliofit.physics.modifiers import secant_excess

ASSUMED_B0 = 0.15
TELLING_DEG = 40.0  # nearer the normal, a modifier differs from 1 by little more than a point's error
DIFFUSE_SHARE = 0.15  # of the clear sky under which eta0hem and Khem are stated
MODIFIER, SHAPE, BEAM, KD = "modifier", "modifier_shape", "modifier_beam", "modifier_kd"

# Relative standard uncertainties of K(50°), and of Kd. See docs/methods.md.
_FLAT_U, _TUBES_U, _ONE_PLANE_U, _KD_U = 0.065, 0.18, 0.10, 0.07
_EVACUATED_W_M2_K = 2.6  # a loss coefficient at 50 K that hardly any flat plate gets under
_WIDEST_STEP_DEG, _FAR_ENOUGH_DEG = 15.0, 65.0
_TAIL = 0.04  # the least relative error beyond the last angle, for each unit of 1/cos θ


@dataclass(frozen=True)
class Assumption:
    """A line of the budgets, with its standard uncertainty and the lack that it stands for."""

    name: str
    u: float
    message: Message

    @property
    def key(self) -> str:
        """Among the parameters. It is marked as a system's settings are, being none of the collector's own."""
        return PREFIX + self.name


def error_of(name: str, p: Values) -> Number:
    return p.get(PREFIX + name, 0.0)


def glass_cover(aoi: Number) -> Array:
    return np.asarray((1 - np.tan(np.radians(aoi) / 2) ** 4) * (np.asarray(aoi) < 90))


def _slant(aoi: Number) -> Array:
    """How an error grows with the angle: as 1/cos θ − 1, up to 75°."""
    return np.minimum(secant_excess(aoi), 3.0)


def with_level_error(k: Array, p: Values, aoi: Array, share: float = 1.0) -> Array:
    """A modifier that was not measured, with that share of the relative error at 50°."""
    return np.maximum(k * (1 + share * error_of(MODIFIER, p) * _slant(aoi) / _slant(50.0)), 0)


def leaves_shape_open(known_deg: Sequence[float]) -> bool:
    if not known_deg:
        return False
    return bool(np.diff([0, *known_deg]).max() > _WIDEST_STEP_DEG or known_deg[-1] < _FAR_ENOUGH_DEG)


def with_shape_error(
    curve: Callable[[Array], Array], known_deg: Sequence[float], p: Values, aoi: Array
) -> Array:
    """One unit of error is the distance to a smooth curve through the known angles, which then falls as glass does."""
    k, error = curve(aoi), error_of(SHAPE, p)
    if not (np.any(error) and leaves_shape_open(known_deg)):
        return k
    known, aoi = np.array([0.0, *known_deg]), np.minimum(np.abs(aoi), 90)
    weights = np.array([np.interp(aoi**2, known**2, unit) for unit in np.eye(len(known))])
    smooth = curve(known) / glass_cover(known) @ weights * glass_cover(aoi)
    tail = _TAIL * k * np.maximum(_slant(aoi) - _slant(known[-1]), 0)
    return np.maximum(k + error * np.maximum(np.abs(smooth - k), tail), 0)


def no_modifier_message() -> Message:
    return Message.lack(
        "modifier-assumed",
        "No modifier is known from {angle_deg:g}° or more, so the year assumes b0 = {b0}.",
        "Measure the modifier at about 50°.",
        angle_deg=TELLING_DEG,
        b0=ASSUMED_B0,
    )


def no_modifier(loss_w_m2_k: float) -> Assumption:
    """A collector that loses as little as tubes do may have their modifier."""
    return Assumption(
        MODIFIER, _TUBES_U if loss_w_m2_k < _EVACUATED_W_M2_K else _FLAT_U, no_modifier_message()
    )


def missing_tables(symbols: Sequence[str]) -> Assumption:
    message = Message.lack(
        "modifier-table-assumed",
        "No value of {tables} is known from {angle_deg:g}° or more, so a flat cover's is assumed, with b0 = {b0}.",
        "Measure the modifier both along and across the tubes.",
        tables=list(symbols),
        angle_deg=TELLING_DEG,
        b0=ASSUMED_B0,
    )
    return Assumption(MODIFIER, _TUBES_U if "KT" in symbols else _FLAT_U, message)


def one_plane() -> Assumption:
    message = Message.lack(
        "modifier-one-plane",
        "The modifier rises above 1, as it does across tubes, but its one table is taken for every direction. "
        "That overstates Kd and the yields of tubes.",
        'For tubes, set beam = "biaxial", and measure along them too.',
        page="For tubes, choose the two tables under “Beam modifier”, and measure along them too.",
    )
    return Assumption(MODIFIER, _ONE_PLANE_U, message)


def open_shape(last_deg: float) -> Assumption:
    message = Message.lack(
        "modifier-shape-assumed",
        "The modifier's shape is assumed between its known angles, and beyond {angle_deg:.0f}°.",
        "To narrow that line of the budget, measure it every 10° up to 70°.",
        angle_deg=last_deg,
    )
    return Assumption(SHAPE, 1.0, message)


def table_as_beam() -> Assumption:
    message = Message.note(
        "modifier-taken-as-beam",
        "The measured modifier is taken for the beam's, though the diffuse light of a test brings it nearer to 1.",
    )
    return Assumption(BEAM, 1.0, message)


def derived_kd() -> Assumption:
    message = Message.lack(
        "kd-assumed",
        "Kd is not measured, but taken as the mean of the beam modifier. Measured ones differ from that by about "
        "{share:.0%}.",
        "To narrow that line of the budget, fit Kd in a quasi-dynamic test.",
        share=_KD_U,
    )
    return Assumption(KD, _KD_U, message)
