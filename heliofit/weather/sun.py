"""Where the sun stands, seen from the ground and from the collector."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

import numpy as np

from heliofit.arrays import Array, Number
from heliofit.messages import Message
from heliofit.physics.calendar import DAY_S

_DELTA_T_S = 67.0  # terrestrial less universal time
_PARALLAX = 4.26e-5  # the earth's radius over the sun's distance


@dataclass(frozen=True)
class Sun:
    """Apparent zenith angle and azimuth (clockwise from north), in degrees."""

    zenith: Array
    azimuth: Array

    def incidence(self, tilt_deg: Number, azimuth_deg: Number) -> Array:
        return np.degrees(np.arccos(self.cos_incidence(tilt_deg, azimuth_deg)))

    def cos_incidence(self, tilt_deg: Number, azimuth_deg: Number) -> Array:
        zenith, tilt = np.radians(self.zenith), np.radians(tilt_deg)
        forward = np.sin(zenith) * np.cos(np.radians(self.azimuth - azimuth_deg))
        return np.clip(np.cos(zenith) * np.cos(tilt) + forward * np.sin(tilt), -1, 1)

    def projections(self, tilt_deg: Number, azimuth_deg: Number) -> tuple[Array, Array]:
        """The angle of incidence, projected onto the plane up the slope and onto the one across it."""
        zenith, tilt, turn = (
            np.radians(self.zenith),
            np.radians(tilt_deg),
            np.radians(self.azimuth - azimuth_deg),
        )
        forward = np.sin(zenith) * np.cos(turn)
        normal = np.maximum(np.cos(zenith) * np.cos(tilt) + forward * np.sin(tilt), 0)
        parts = (np.cos(zenith) * np.sin(tilt) - forward * np.cos(tilt), np.sin(zenith) * np.sin(turn))
        along, across = (np.degrees(np.arctan2(np.abs(part), normal)) for part in parts)
        return along, across


def toward_equator(latitude: float) -> float:
    """The azimuth of a collector that faces the equator."""
    return 180.0 if latitude >= 0 else 0.0


def poleward_warnings(latitude: float, tilt_deg: float, azimuth_deg: float) -> list[Message]:
    """Some programs count the azimuth from the south."""
    if (
        abs(latitude) > 15
        and tilt_deg > 10
        and np.cos(np.radians(azimuth_deg - toward_equator(latitude))) < -0.2
    ):
        return [
            Message.doubt(
                "collector-faces-pole",
                "With an azimuth of {azimuth_deg:g}°, the collector faces away from the equator: "
                "0° is north, 180° south.",
                "Check azimuth_deg.",
                page="Check “Azimuth”.",
                azimuth_deg=azimuth_deg,
            )
        ]
    return []


def sun_position(time_s: Array, latitude: float, longitude: float) -> Sun:
    """The sun at UTC times, by NREL's algorithm in pvlib, to 0.003°.

    Its place among the stars changes slowly. That is worked out once a day, which spares nearly all of the time.
    """
    day = np.floor(time_s / DAY_S)
    days = day[np.diff(day, prepend=np.nan) != 0]  # sorted times repeat them, and sorting is slow
    midnights_s, spa = np.union1d(days, days + 1) * DAY_S, _spa()
    sidereal, ascension, declination = spa.solar_position(
        midnights_s, 0, 0, 0, 0, 0, _DELTA_T_S, 0, 1, sst=True
    )
    ahead = np.interp(time_s, midnights_s, (sidereal - ascension) % 360)
    hour = np.radians(ahead + longitude + (time_s - day * DAY_S) * (360 / DAY_S))
    sine, cosine = (np.interp(time_s, midnights_s, of(np.radians(declination))) for of in (np.sin, np.cos))
    phi, toward_noon, east = np.radians(latitude), cosine * np.cos(hour), -cosine * np.sin(hour)
    up, north = np.sin(phi) * sine + np.cos(phi) * toward_noon, np.cos(phi) * sine - np.sin(phi) * toward_noon
    height = np.degrees(np.arctan2(up - _PARALLAX, np.sqrt(east**2 + north**2)))
    height += spa.atmospheric_refraction_correction(1013.25, 12.0, height, 0.5667)
    return Sun(90 - height, np.degrees(np.arctan2(-east, -north)) + 180)


@cache
def _spa() -> ModuleType:
    """That module by itself: importing pvlib loads most of scipy, which takes a tenth of a short run."""
    package = find_spec("pvlib")
    assert package and package.origin
    spec = spec_from_file_location("pvlib_spa", Path(package.origin).with_name("spa.py"))
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def rough_cosines(
    time_s: Array, latitude: float, longitude: float, tilt_deg: float, azimuth_deg: float
) -> tuple[Array, Array]:
    """Of the zenith angle and the angle of incidence, to about half a degree, for checks that try many clocks."""
    days = time_s / DAY_S - 10957.5  # since the epoch J2000
    anomaly, mean_longitude = (
        np.radians((start + rate * days) % 360, dtype=np.float32)
        for start, rate in ((357.53, 0.9856003), (280.46, 0.9856474))
    )
    ecliptic = mean_longitude + 0.03342 * np.sin(anomaly)
    sine = 0.39774 * np.sin(ecliptic)
    hour = (
        np.radians(360 * (days % 1) + longitude, dtype=np.float32)
        + mean_longitude
        - ecliptic
        + 0.04304 * np.sin(2 * ecliptic)
    )
    cosine, phi = np.sqrt(1 - sine**2), np.radians(latitude)
    toward_noon, east = cosine * np.cos(hour), -cosine * np.sin(hour)
    up, north = np.sin(phi) * sine + np.cos(phi) * toward_noon, np.cos(phi) * sine - np.sin(phi) * toward_noon
    tilt, azimuth = np.radians(tilt_deg), np.radians(azimuth_deg)
    return up, up * np.cos(tilt) + np.sin(tilt) * (north * np.cos(azimuth) + east * np.sin(azimuth))
