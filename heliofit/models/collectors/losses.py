"""Heat losses, with the optional terms of ISO 9806 for wind, long-wave radiation and high temperatures."""

from collections.abc import Collection
from typing import Literal

from heliofit.arrays import Array, Number, Values
from heliofit.messages import phrase
from heliofit.models.base import Parameter
from heliofit.physics.sky import air_radiation

Term = Literal["a3", "a4", "a6", "a7", "a8"]

_HOTTER = phrase("Test at more inlet temperatures, from near ambient to the highest in use.")
_WINDIER = phrase("Test at low, middle and high wind speeds.")
_SKIES = phrase("Add data under both clear and overcast skies, and at night.")
LOSSES = (
    Parameter("a1", "W/(m² K)", 3.5, min=0, usual=(0, 50), advice=_HOTTER),
    Parameter("a2", "W/(m² K²)", 0.015, scale=0.05, optional=True, usual=(-0.1, 0.5), advice=_HOTTER),
)
TERMS = {
    "a3": Parameter("a3", "J/(m³ K)", 1.0, scale=3, optional=True, advice=_WINDIER),
    "a4": Parameter("a4", "", 0.3, scale=1, optional=True, advice=_SKIES),
    "a6": Parameter("a6", "s/m", 0.01, scale=0.05, optional=True, advice=_WINDIER),
    "a7": Parameter("a7", "s/m", 0.01, scale=0.1, optional=True, advice=_SKIES),
    "a8": Parameter("a8", "W/(m² K⁴)", 1e-8, scale=1e-6, optional=True, advice=_HOTTER),
}
REFERENCE_WIND_M_S = 3.0


def channels_for(terms: Collection[str]) -> list[str]:
    needs = {"wind": {"a3", "a6", "a7"}, "el": {"a4", "a7"}}
    return [channel for channel, users in needs.items() if users & set(terms)]


def net_longwave(el: Array, t_amb: Array) -> Array:
    """L = E_longwave − σ·Ta⁴."""
    return el - air_radiation(t_amb)


def with_weather(p: Values, rows: Values, absorbed: Array) -> tuple[Array, Array]:
    """The gain that does not depend on ΔT, and the coefficient of ΔT, once wind and sky have acted."""
    wind: Number = rows["wind"] - REFERENCE_WIND_M_S if p.keys() & {"a3", "a6", "a7"} else 0.0
    if "a6" in p:
        absorbed = absorbed - p["a6"] * wind * rows["g"]
    if p.keys() & {"a4", "a7"}:
        absorbed = absorbed + (p.get("a4", 0.0) - p.get("a7", 0.0) * wind) * rows["longwave"]
    return absorbed, p["a1"] + p["a3"] * wind if "a3" in p else p["a1"]


def steady_gain(p: Values, rows: Values, absorbed: Array) -> Array:
    """q without the capacity's share."""
    gain, a1 = with_weather(p, rows, absorbed)
    q = gain - a1 * rows["dt"] - p["a2"] * rows["dt2"]
    return q - p["a8"] * rows["dt2"] ** 2 if "a8" in p else q
