"""A year of weather as a file gives it: hour by hour, or as monthly means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from heliofit.arrays import Array
from heliofit.messages import Message, phrase

MONTH_NAMES = (
    phrase("January"),
    phrase("February"),
    phrase("March"),
    phrase("April"),
    phrase("May{apart}", apart=""),  # apart from the heading "May", which has a capital in any language
    phrase("June"),
    phrase("July"),
    phrase("August"),
    phrase("September"),
    phrase("October"),
    phrase("November"),
    phrase("December"),
)


@dataclass(frozen=True)
class HourlyWeather:
    """8760 hours. Element i covers hour i to i + 1 after 1 January 00:00, local standard time."""

    name: str
    latitude: float
    longitude: float
    utc_offset_h: float
    ghi: Array
    dhi: Array
    dni: Array
    t_amb: Array
    wind: Array | None
    sun_time_h: float = 0.5  # where in each hour the irradiance applies: 0.5 for hourly means
    synthetic: bool = False
    warnings: tuple[Message, ...] = ()
    longwave: Array | None = None  # from the sky, on the horizontal


@dataclass(frozen=True)
class MonthlyWeather:
    """Twelve monthly means, January first."""

    name: str
    ghi_mj_m2_day: Array
    t_amb_c: Array
    h45_mj_m2_day: Array | None = None  # on a plane tilted 45° toward the equator
    t_swing_k: Array | None = None  # mean daily range
    warnings: tuple[Message, ...] = ()
    places: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each month's cell, by field

    def cells(self, name: str) -> Sequence[str]:
        return self.places.get(name, [""] * 12)
