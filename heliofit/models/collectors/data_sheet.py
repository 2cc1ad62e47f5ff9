"""A collector's parameters as data sheets state them, and the slips that are made in copying them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.errors import refusal
from heliofit.messages import Message
from heliofit.models.base import T
from heliofit.models.collectors.beam import modifier_tables

NAMES_2013 = {f"c{i}": f"a{i}" for i in range(1, 7)}
CHECKED_DEG = np.arange(0.0, 86, 5)
_ENDS = {"0": 1.0, "90": 0.0}
_HIGHEST = 1.1  # a flat cover's modifier, with room for a fit's scatter
_LEAST_A5 = 500.0


def without_ends(given: Mapping[str, T], values: Mapping[str, float | None]) -> dict[str, T]:
    """A modifier is 1 at 0° and 0 at 90°, so a table may state those and they are no parameters."""
    ends = {f"{prefix}_{end}": k for prefix in ("khem", *modifier_tables()) for end, k in _ENDS.items()}
    for name in given:
        if name in ends and values[name] != ends[name]:
            raise refusal(
                "modifier-end-given",
                "{name} is {value:g} by definition",
                "Remove it.",
                place=f"parameters.{name}",
                name=name,
                value=ends[name],
            )
    return {name: entry for name, entry in given.items() if name not in ends}


def modifier_warnings(modifiers: Mapping[str, Array], p: Values) -> list[Message]:
    """`modifiers` are at CHECKED_DEG. Only across tubes can one rise, and no further than the light allows."""
    warnings = []
    for symbol, (k,) in modifiers.items():
        too_high = k * np.cos(np.radians(CHECKED_DEG)) > 1.5 if symbol == "KT" else k > _HIGHEST
        if too_high.any():
            at = int(np.argmax(k * too_high * np.where(CHECKED_DEG <= 80, 1, 1e-3)))
            warnings.append(_too_high(symbol, k[at], CHECKED_DEG[at], p))
    return warnings


def _too_high(symbol: str, value: float, angle_deg: float, p: Values) -> Message:
    """With the remedy for the likeliest slip."""
    found: dict[str, Any] = {"symbol": symbol, "value": value, "angle_deg": angle_deg}
    if any(name in p and p[name][0, 0] < 0 for name in ("b0", "b1")):
        return Message.doubt(
            "modifier-sign-wrong",
            "{symbol} is {value:.2f} at {angle_deg:g}°, which is more than usual.",
            "Its coefficient is negative. Here Kb = 1 − b0·(1/cos θ − 1), and some programs give b0 the other sign. "
            'Tubes and reflectors need beam = "biaxial".',
            page="Its coefficient is negative. Here Kb = 1 − b0·(1/cos θ − 1), and some programs give b0 the "
            "other sign. Tubes and reflectors need the two tables under “Beam modifier”.",
            **found,
        )
    if "b2" in p:
        return Message.doubt(
            "modifier-turns-up",
            "{symbol} is {value:.2f} at {angle_deg:g}°, which is more than usual.",
            "A negative b2 turns the curve up again. Check its sign, or use another form of modifier.",
            **found,
        )
    if symbol == "Kb":
        return Message.doubt(
            "modifier-too-high",
            "{symbol} is {value:.2f} at {angle_deg:g}°, which is more than usual.",
            'Check its values. Only tubes and reflectors rise above 1, and they need beam = "biaxial".',
            page="Check its values. Only tubes and reflectors rise above 1, and they need the two tables under"
            " “Beam modifier”.",
            **found,
        )
    return Message.doubt(
        "modifier-too-high",
        "{symbol} is {value:.2f} at {angle_deg:g}°, which is more than usual.",
        "Check its values, and that the longitudinal and transversal ones are not swapped.",
        **found,
    )


def loss_warnings(p: Values) -> list[Message]:
    """On data sheets, a2 is seldom over a hundredth of a1."""
    a1, a2 = (float(p[name][0, 0]) if name in p else np.nan for name in ("a1", "a2"))
    if a2 > 0.02 * (1 + a1):
        return [
            Message.doubt(
                "a2-too-large",
                "a2 is {a2:.3g} W/(m² K²), far more than is usual beside an a1 of {a1:.3g}.",
                "Check its decimal point.",
                a1=a1,
                a2=a2,
            )
        ]
    return []


def capacity_warnings(p: Values) -> list[Message]:
    if "a5" in p and 0 < (a5 := float(p["a5"][0, 0])) < _LEAST_A5:
        return [
            Message.doubt(
                "a5-too-small",
                "a5 is {a5:.4g} J/(m² K), less than any collector has.",
                "If it is in kJ/(m² K), multiply it by 1000.",
                a5=a5,
            )
        ]
    return []
