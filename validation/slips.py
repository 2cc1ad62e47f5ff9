"""Mistakes to make in a sound test. Each changes a table of readings, or the settings that describe it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliofit.weather.sun import sun_position

SKY = ["g", "gd", "gb", "t_amb"]


@dataclass(frozen=True)
class Test:
    """Readings in standard units. `sky` is a second logger's table."""

    kind: str
    area_m2: float
    frame: pd.DataFrame
    data: dict[str, Any]
    sky: pd.DataFrame | None = None
    day: Any = field(default=None, repr=False)  # each reading's day, or level, from 0

    def with_columns(self, **columns: Any) -> "Test":
        return replace(self, frame=self.frame.assign(**columns))

    def where(self, mask: Any, **columns: Any) -> "Test":
        return self.with_columns(**{name: self.frame[name].mask(mask, new) for name, new in columns.items()})

    def with_site(self, **changes: float) -> "Test":
        site = {"azimuth_deg": 180.0} | self.data["site"]
        return replace(self, data=self.data | {"site": site | {k: site[k] + v for k, v in changes.items()}})

    @property
    def rise(self) -> pd.Series:
        return self.frame.t_out - self.frame.t_in

    @property
    def beam(self) -> pd.Series:
        return self.frame.gb if "gb" in self.frame else self.frame.g - self.frame.gd

    @property
    def part(self) -> str:
        """The part of the irradiance that is logged beside the whole."""
        return "gb" if "gb" in self.frame else "gd"

    @property
    def middle_day(self) -> Any:
        """A sunny one."""
        days = np.unique(self.day)
        middle = days[len(days) // 2 - len(days) // 8 : len(days) // 2 + len(days) // 8 + 1]
        return self.day == max(middle, key=lambda day: self.frame.g[self.day == day].sum())

    @property
    def one_reading(self) -> Any:
        """Near that day's noon."""
        sunny = self.middle_day & (self.frame.get("shaded", 0) == 0)
        at = np.flatnonzero(sunny & (self.frame.g > 0.8 * self.frame.g[sunny].max()))
        return np.arange(len(self.frame)) == at[len(at) // 2]

    def cosines(self) -> tuple[Any, Any]:
        """Of the sun's angles to the collector and to the zenith."""
        site = self.data["site"]
        sun = sun_position(
            self.frame.time.to_numpy("datetime64[s]").astype(float), site["latitude"], site["longitude"]
        )
        slant = np.cos(np.radians(sun.incidence(site["tilt_deg"], site.get("azimuth_deg", 180.0))))
        return np.maximum(slant, 0.05), np.maximum(np.cos(np.radians(sun.zenith)), 0)


class Slip(NamedTuple):
    """`codes` are those of the messages that name it rightly. `kinds` are the tests that it can be made in."""

    name: str
    make: Callable[[Test], Test]
    codes: tuple[str, ...]
    kinds: tuple[str, ...] = ("qdt", "sst")


def _area(times: float) -> Callable[[Test], Test]:
    return lambda t: replace(t, area_m2=t.area_m2 * times)


def _scaled(names: str, times: float) -> Callable[[Test], Test]:
    return lambda t: t.with_columns(
        **{name: t.frame[name] * times for name in names.split() if name in t.frame}
    )


def _swapped(first: str, second: str) -> Callable[[Test], Test]:
    return lambda t: t.with_columns(**{first: t.frame[second], second: t.frame[first]})


def _wild(name: str, value: Callable[[pd.Series], Any]) -> Callable[[Test], Test]:
    return lambda t: t.where(t.one_reading, **{name: value(t.frame[name])})


def _stuck(name: str, off: float = 0.0) -> Callable[[Test], Test]:
    return lambda t: t.where(t.middle_day, **{name: t.frame[name][t.one_reading].iloc[0] + off})


def _weaker(when: Callable[[Test], Any], share: float) -> Callable[[Test], Test]:
    return lambda t: t.where(when(t), t_out=t.frame.t_out - share * t.rise)


def _second_logger(late_s: float) -> Callable[[Test], Test]:
    def make(t: Test) -> Test:
        names = [name for name in SKY if name in t.frame]
        sky = t.frame[["time", *names]].assign(time=t.frame.time + pd.Timedelta(seconds=late_s))
        return replace(t, frame=t.frame.drop(columns=names), sky=sky)

    return make


def _merged_late(t: Test) -> Test:
    steps = round(180 / t.frame.time.diff().median().total_seconds())
    return t.with_columns(**{name: t.frame[name].shift(steps) for name in ("g", t.part)})


def _horizontal(t: Test) -> Test:
    slant, height = t.cosines()
    return t.with_columns(g=t.frame.g + t.beam * (height / slant - 1))


def _normal(t: Test) -> pd.Series:
    return t.beam / t.cosines()[0]


def _read_as(t: Test, name: str, values: pd.Series) -> Test:
    return replace(t, frame=t.frame.drop(columns=t.part).assign(**{name: values}))


def _afternoons(t: Test) -> Any:
    slant = t.cosines()[0]
    return t.middle_day & (np.gradient(slant) < 0) & (slant < 0.95) & (slant > 0.75)


_SCALE = ("parameter-impossible", "parameter-unusual", "efficiency-impossible")
_WILD = ("reading-wild", "values-impossible", "rows-spoil-fit", "row-suspect")
_SWAP = ("columns-swapped", "inlet-outlet-swapped", "inlet-air-swapped", "irradiance-columns-swapped")
_NAME = ("irradiance-misnamed", "irradiance-columns-swapped")
_CLOCK = ("clock-seems-off", "clock-contradicts-sun", "collector-faces-pole")
_LAG, _STUCK, _LOG = ("logger-clocks-disagree",), ("sensor-stuck",), ("qdt",)
SLIPS = [
    Slip("half the area", _area(0.5), _SCALE),
    Slip("the area 25 % too small", _area(0.75), _SCALE),
    Slip("the area in square feet", _area(10.76), _SCALE),
    Slip("twice the area", _area(2), _SCALE),
    Slip("gallons read as litres", _scaled("vdot", 1 / 3.785), _SCALE),
    Slip("litres an hour read as a minute", _scaled("vdot", 60), _SCALE),
    Slip("a flow 30 % too high", _scaled("vdot", 1.3), _SCALE),
    Slip("pyranometers 25 % too low", _scaled("g gb gd", 0.75), _SCALE),
    Slip("irradiance in Btu/(h ft²)", _scaled("g gb gd", 0.317), _SCALE),
    Slip(
        "the fluid in °F",
        lambda t: t.with_columns(t_in=1.8 * t.frame.t_in + 32, t_out=1.8 * t.frame.t_out + 32),
        _SCALE,
    ),
    Slip("inlet and outlet swapped", _swapped("t_in", "t_out"), _SWAP),
    Slip("inlet and air swapped", _swapped("t_in", "t_amb"), (*_SWAP, "values-mostly-impossible")),
    Slip("outlet and air swapped", _swapped("t_out", "t_amb"), (*_SWAP, "values-mostly-impossible")),
    Slip("global and its part swapped", lambda t: _swapped("g", t.part)(t), _SWAP, _LOG),
    Slip("horizontal global as the plane's", _horizontal, _NAME, _LOG),
    Slip("normal beam as global", lambda t: t.with_columns(g=_normal(t)), _NAME, _LOG),
    Slip("normal beam as the plane's beam", lambda t: _read_as(t, "gb", _normal(t)), _NAME, _LOG),
    Slip("the plane's beam as normal beam", lambda t: _read_as(t, "dni", t.beam), _NAME, _LOG),
    Slip("diffuse as beam", lambda t: _read_as(t, "gb", t.frame.g - t.beam), _NAME, _LOG),
    Slip("beam as diffuse", lambda t: _read_as(t, "gd", t.beam), _NAME, _LOG),
    Slip("a second logger 2 min late", _second_logger(120), _LAG, _LOG),
    Slip("a second logger 1 min late", _second_logger(60), _LAG, _LOG),
    Slip("a second logger 5 min early", _second_logger(-300), _LAG, _LOG),
    Slip("a second logger on summer time", _second_logger(3600), _LAG, _LOG),
    Slip("irradiance pasted in 3 min late", _merged_late, _LAG, _LOG),
    Slip(
        "the clock an hour off",
        lambda t: t.with_columns(time=t.frame.time + pd.Timedelta(hours=1)),
        _CLOCK,
        _LOG,
    ),
    Slip("the azimuth 40° off", lambda t: t.with_site(azimuth_deg=40), _CLOCK, _LOG),
    Slip("the azimuth from south", lambda t: t.with_site(azimuth_deg=-180), _CLOCK, _LOG),
    Slip("the inlet stuck for a day", _stuck("t_in", -0.7), _STUCK, _LOG),
    Slip("the outlet stuck for a day", _stuck("t_out"), _STUCK, _LOG),
    Slip("the air stuck for a day", _stuck("t_amb"), _STUCK, _LOG),
    Slip("the pyranometer stuck for a day", _stuck("g"), _STUCK, _LOG),
    Slip(
        "the flow stuck 15 % low for a day",
        lambda t: t.where(t.middle_day, vdot=0.85 * t.frame.vdot[t.one_reading].iloc[0]),
        _STUCK,
        _LOG,
    ),
    Slip("15 % less heat on one day", _weaker(lambda t: t.middle_day, 0.15), ("day-odd",)),
    Slip(
        "the outlet 1 K high on one day",
        lambda t: t.where(t.middle_day, t_out=t.frame.t_out + 1),
        ("day-odd",),
    ),
    Slip(
        "another collector in the second half",
        _weaker(lambda t: t.day > t.day.max() / 2, 0.15),
        ("collector-changes", "results-drift"),
        _LOG,
    ),
    Slip("shade for part of an afternoon", _weaker(_afternoons, 0.4), (*_WILD, "day-odd"), _LOG),
    Slip("one flow of 6553.5 l/min", _wild("vdot", lambda _: 6553.5 / 6e4), _WILD),
    Slip("one outlet of 6553.5 °C", _wild("t_out", lambda _: 6553.5), _WILD),
    Slip("one irradiance of 6553.5 W/m²", _wild("g", lambda _: 6553.5), _WILD),
    Slip("one inlet of 0 °C", _wild("t_in", lambda _: 0.0), _WILD),
    Slip("one outlet 30 K high", _wild("t_out", lambda values: values + 30), _WILD),
    Slip("one flow with its decimal point slipped", _wild("vdot", lambda values: 10 * values), _WILD),
]
