"""From a year of horizontal irradiance to the collector's plane."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from heliofit.arrays import Array
from heliofit.physics.sky import air_radiation, ground_share, sky_longwave
from heliofit.weather.sun import Sun, sun_position
from heliofit.weather.year import HourlyWeather

ALBEDO = 0.2
_CLEAR_DAY = 0.75  # of the irradiation above the atmosphere
_YEAR_START_S = 1_609_459_200.0  # 2021, a year of 365 days


@lru_cache(maxsize=16)
def sun_of_year(latitude: float, longitude: float, utc_offset_h: float, sun_time_h: float = 0.5) -> Sun:
    """The sun in each hour of local standard time."""
    return sun_position(
        _YEAR_START_S + (np.arange(8760) + sun_time_h - utc_offset_h) * 3600, latitude, longitude
    )


def keymark_sun_of_year(
    latitude: float, longitude: float, utc_offset_h: float, sun_time_h: float = 0.5
) -> Sun:
    """As ScenoCalc takes it: Cooper's declination, Spencer's equation of time, and no refraction."""
    day, hour = np.divmod(np.arange(8760), 24)
    declination = np.radians(23.45) * np.sin(2 * np.pi * (285 + day) / 365)
    angle = np.radians(15 * (hour + sun_time_h - solar_noon_h(longitude, utc_offset_h)[day]))
    phi, toward_noon = np.radians(latitude), np.cos(declination) * np.cos(angle)
    up = np.sin(phi) * np.sin(declination) + np.cos(phi) * toward_noon
    north = np.cos(phi) * np.sin(declination) - np.sin(phi) * toward_noon
    east = -np.cos(declination) * np.sin(angle)
    return Sun(np.degrees(np.arctan2(np.hypot(east, north), up)), np.degrees(np.arctan2(east, north)) % 360)


def solar_noon_h(longitude: float, utc_offset_h: float) -> Array:
    """The clock time of solar noon on each day."""
    equation_min = 1440 / (2 * np.pi) * _spencer(0.0000075, 0.001868, -0.032077, -0.014615, -0.040849)
    return (12 + utc_offset_h - longitude / 15 - equation_min / 60) % 24


def _spencer(mean: float, cos_1: float, sin_1: float, cos_2: float, sin_2: float) -> Array:
    """One of Spencer's series, for each day."""
    x = 2 * np.pi * np.arange(365) / 365
    return mean + cos_1 * np.cos(x) + sin_1 * np.sin(x) + cos_2 * np.cos(2 * x) + sin_2 * np.sin(2 * x)


@lru_cache(maxsize=1)
def extraterrestrial() -> Array:
    """Normal irradiance above the atmosphere in each hour."""
    return np.repeat(1366.1 * _spencer(1.00011, 0.034221, 0.00128, 0.000719, 0.000077), 24)


def on_plane(weather: HourlyWeather, sun: Sun, tilt_deg: float, azimuth_deg: float) -> tuple[Array, Array]:
    """Global and beam irradiance on the plane, by the Hay–Davies sky."""
    return transposition(sun, tilt_deg, azimuth_deg)(weather)


def transposition(
    sun: Sun, tilt_deg: float, azimuth_deg: float
) -> Callable[[HourlyWeather], tuple[Array, Array]]:
    """`on_plane` for many years under one sun."""
    # In a sunrise hour the sun may be down at mid-hour; its beam is then given the lowest usable height.
    risen = Sun(np.minimum(sun.zenith, 87.0), sun.azimuth)
    slant, ground = np.maximum(risen.cos_incidence(tilt_deg, azimuth_deg), 0), ground_share(tilt_deg)
    beam_ratio = slant / np.cos(np.radians(risen.zenith))

    def onto(weather: HourlyWeather) -> tuple[Array, Array]:
        anisotropy, beam = weather.dni / extraterrestrial(), np.maximum(weather.dni * slant, 0)
        sky = np.maximum(weather.dhi * (1 - anisotropy) * (1 - ground), 0)
        sky += np.maximum(weather.dhi * anisotropy * beam_ratio, 0)
        return beam + sky + ALBEDO * ground * weather.ghi, beam

    return onto


def longwave_on_plane(weather: HourlyWeather, sun: Sun, tilt_deg: float) -> Array:
    """The net irradiance L = E − σ·Ta⁴, with the ground as warm as the air.

    Where the weather has none, each day's clouds are the share of a clear day's irradiation that it lacks.
    """
    sky = weather.longwave
    if sky is None:
        clear = _CLEAR_DAY * extraterrestrial() * np.maximum(np.cos(np.radians(sun.zenith)), 0)
        got, possible = (hours.reshape(365, 24).sum(axis=1) for hours in (weather.ghi, clear))
        cloud = np.where(possible > 100, np.clip(1 - got / np.maximum(possible, 100), 0, 1), 0.5)
        sky = sky_longwave(weather.t_amb, np.repeat(cloud, 24))
    return (sky - air_radiation(weather.t_amb)) * (1 - ground_share(tilt_deg))
