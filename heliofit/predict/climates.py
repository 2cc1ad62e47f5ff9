"""A location of the study, as a year on the collector's plane."""

import os
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from heliofit.arrays import Array
from heliofit.data.inputs import on_disk
from heliofit.errors import naming, refusal, suggest
from heliofit.messages import Message, verbatim
from heliofit.models.year import Year
from heliofit.physics.calendar import MONTH_OF_DAY, monthly_mean
from heliofit.settings import Settings
from heliofit.weather.plane import keymark_sun_of_year, longwave_on_plane, on_plane, solar_noon_h, sun_of_year
from heliofit.weather.reader import read_weather
from heliofit.weather.reference import REFERENCE, built_in_name, reference_weather
from heliofit.weather.sun import poleward_warnings, toward_equator
from heliofit.weather.synthesis import synthesise
from heliofit.weather.year import HourlyWeather

_ColdWater = Annotated[float, Field(ge=0, le=40)]


class Location(Settings):
    """An entry of `locations`. A bare string is the `weather`: a built-in name, or a file."""

    weather: str
    name: str | None = None
    latitude: float | None = Field(None, ge=-90, le=90)  # of a monthly table
    tilt_deg: float | None = Field(None, ge=0, le=90)  # by default that of [predict]
    cold_water_c: _ColdWater | list[_ColdWater] | None = None  # the year's mean, or each month's
    cold_water_amplitude_k: float | None = Field(None, ge=0, le=20)
    cold_water_rising_day: float | None = Field(None, ge=0, le=365)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"weather": given} if isinstance(given, str) else given

    @field_validator("cold_water_c", mode="before")
    @classmethod
    def _one_or_twelve(cls, given: Any) -> Any:
        values = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
        if given is not None and (
            len(values) not in (1, 12) or any(isinstance(t, Real) and not 0 <= float(t) <= 40 for t in values)
        ):
            raise refusal(
                "cold-water-malformed",
                "{given} cannot be the cold water's temperature",
                "Give the year's mean, or twelve monthly means from January on, each from 0 to 40 °C.",
                given=repr(given)[:80],
            )
        return values if len(values) == 12 else values[0]

    @model_validator(mode="after")
    def _has_one_course(self) -> Self:
        has_sine = (self.cold_water_amplitude_k, self.cold_water_rising_day) != (None, None)
        if isinstance(self.cold_water_c, list) and has_sine:
            raise refusal(
                "cold-water-given-twice",
                "twelve temperatures of the cold water leave no use for its amplitude or rising day",
                "Remove cold_water_amplitude_k and cold_water_rising_day.",
                page="Empty “Swing of the cold water, ±” and “Day on which it rises through its mean”.",
            )
        return self

    @property
    def built_in(self) -> str | None:
        return built_in_name(self.weather)

    @property
    def label(self) -> str:
        return self.name or self.built_in or self.weather


@dataclass(frozen=True)
class Climate:
    """A location's year on the collector's plane, and what a reader should know of it."""

    name: str
    year: Year
    synthetic: bool
    warnings: tuple[Message, ...]


def load_climate(
    location: Location, tilt_deg: float, azimuth_deg: float | None, folder: Path, keymark: bool = False
) -> Climate:
    weather = _weather(location, folder)
    tilt_deg = tilt_deg if location.tilt_deg is None else location.tilt_deg
    sun = (keymark_sun_of_year if keymark else sun_of_year)(
        weather.latitude, weather.longitude, weather.utc_offset_h, weather.sun_time_h
    )
    azimuth_deg = toward_equator(weather.latitude) if azimuth_deg is None else azimuth_deg
    g, gb = on_plane(weather, sun, tilt_deg, azimuth_deg)
    t_cold, assumed = _cold_water(location, weather)
    notes = [note.about(location.label) for note in weather.warnings]
    assumed += poleward_warnings(weather.latitude, tilt_deg, azimuth_deg)
    noon_h = solar_noon_h(weather.longitude, weather.utc_offset_h)
    angles = (sun.incidence(tilt_deg, azimuth_deg), *sun.projections(tilt_deg, azimuth_deg))
    year = Year(
        tilt_deg,
        g,
        gb,
        *angles,
        weather.t_amb,
        weather.wind,
        noon_h,
        t_cold,
        weather.ghi,
        weather.dni,
        np.cos(np.radians(sun.zenith)),
        longwave_on_plane(weather, sun, tilt_deg),
        weather.longwave is None,
    )
    return Climate(location.label, year, weather.synthetic, (*notes, *assumed))


def _weather(location: Location, folder: Path) -> HourlyWeather:
    if location.built_in:
        return reference_weather(location.built_in)
    path = folder / location.weather
    if not path.suffix and not os.path.exists(on_disk(path)):
        raise refusal(
            "location-unknown",
            "'{name}' is not a built-in location",
            "{suggestion} Any other place needs a weather file.",
            place="predict.locations",
            name=location.weather,
            suggestion=suggest(location.weather, REFERENCE),
        )
    weather = read_weather(path)
    if isinstance(weather, HourlyWeather):
        return weather
    if location.latitude is None:
        raise refusal(
            "location-needs-latitude",
            "a monthly table needs a latitude",
            'Write the location as {{ weather = "{weather}", latitude = ... }}; south is negative.',
            page="Use an hourly weather file, or give the location's “Latitude”; south is negative.",
            place="predict.locations",
            weather=location.weather,
        )
    with naming(path):
        return synthesise(weather, location.latitude, 0.0, 0.0)


def _cold_water(location: Location, weather: HourlyWeather) -> tuple[Array, list[Message]]:
    """Each month's own, or mean + amplitude·sin(2π·(day − rising day)/365); and a warning if that is a guess."""
    mean, amplitude = location.cold_water_c, location.cold_water_amplitude_k
    if isinstance(mean, list):
        return np.array(mean)[MONTH_OF_DAY], []
    if location.built_in:
        usual_mean, usual_amplitude = REFERENCE[location.built_in][1]
    else:
        air = monthly_mean(weather.t_amb)
        usual_mean, usual_amplitude = max(float(weather.t_amb.mean()), 4.0), float(np.ptp(air)) / 4
    mean = usual_mean if mean is None else mean
    amplitude = min(usual_amplitude, mean) if amplitude is None else amplitude
    rising_day = location.cold_water_rising_day
    if rising_day is None:
        rising_day = 137.0 if weather.latitude >= 0 else 137.0 + 182.5
    warnings = []
    if not location.built_in and None in (location.cold_water_c, location.cold_water_amplitude_k):
        warnings.append(
            Message.note(
                "cold-water-assumed",
                "Cold water at {location} is taken as {mean_c:.1f} °C ± {amplitude_k:.1f} K over the year, "
                "going by the air temperature.",
                "Set cold_water_c and cold_water_amplitude_k if you know better.",
                page="If you know better, give the location's “Cold water” and “Swing of the cold water, ±”.",
                location=verbatim(location.label),
                mean_c=mean,
                amplitude_k=amplitude,
            )
        )
    return mean + amplitude * np.sin(2 * np.pi * (np.arange(1, 366) - rising_day) / 365), warnings
