"""Where the sun stands, seen from the ground and from the collector."""

from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array, Number
from heliofit.deferred import pd
from heliofit.messages import Message
from heliofit.physics.calendar import DAY_S

_GRID_S = 600.0


@dataclass(frozen=True)
class Sun:
    """Apparent zenith angle and azimuth (clockwise from north), in degrees."""

    zenith: Array
    azimuth: Array

    def incidence(self, tilt_deg: Number, azimuth_deg: Number) -> Array:
        from pvlib.irradiance import aoi

        return aoi(tilt_deg, azimuth_deg, self.zenith, self.azimuth)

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
    """The sun at UTC times, from pvlib.

    Dense logs take it from a short ephemeris on a ten-minute grid, which is good to 0.02° away from
    the horizon and spares most of the time that a year of minutes would take.
    """
    slots = np.floor(time_s / _GRID_S)
    slots = slots[np.diff(slots, prepend=np.nan) != 0]  # sorted times repeat them, and sorting is slow
    grid_s = np.union1d(slots, slots + 1) * _GRID_S
    if len(grid_s) >= len(time_s):
        return _from_pvlib(time_s, latitude, longitude, "nrel_numpy")
    coarse = _from_pvlib(grid_s, latitude, longitude, "ephemeris")
    zenith, azimuth = np.radians(coarse.zenith), np.radians(coarse.azimuth)
    direction = (np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith))
    east, north, up = (np.interp(time_s, grid_s, part) for part in direction)
    return Sun(np.degrees(np.arctan2(np.hypot(east, north), up)), np.degrees(np.arctan2(east, north)) % 360)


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


def _from_pvlib(time_s: Array, latitude: float, longitude: float, method: str) -> Sun:
    from pvlib.solarposition import get_solarposition

    times = pd.DatetimeIndex(np.round(time_s * 1e3).astype("int64").astype("datetime64[ms]"), tz="UTC")
    position = get_solarposition(times, latitude, longitude, method=method)
    return Sun(position["apparent_zenith"].to_numpy(), position["azimuth"].to_numpy())
