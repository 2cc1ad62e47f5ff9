"""Beam and diffuse irradiance on the collector, and the angle of incidence, from the sensors at hand."""

import numpy as np

from heliofit.arrays import Array
from heliofit.data.log import Log
from heliofit.errors import InputError
from heliofit.models.base import Values
from heliofit.models.selection import local_steps_s
from heliofit.models.setup import Setup
from heliofit.models.sun import sun_position, toward_equator

IRRADIANCE = ("g", "gb", "gd", "dni", "ghi", "dhi")
# In order of preference: sensors in the collector's plane first.
_SUFFICIENT = (("gb", "gd"), ("g", "gd"), ("g", "gb"), ("g", "dni"), ("gd", "dni"), ("g", "ghi", "dhi"))
_LOW_SUN = np.cos(np.radians(87.0))


def sensor_set(readings: Values) -> tuple[str, ...] | None:
    """The channels from which beam and diffuse are taken, if any suffice."""
    return next((names for names in _SUFFICIENT if all(name in readings for name in names)), None)


def require_sensor_set(log: Log) -> tuple[str, ...]:
    names = sensor_set(log.channels)
    if names is None:
        found = ", ".join(name for name in IRRADIANCE if name in log.channels) or "none"
        raise InputError(
            f"beam and diffuse irradiance cannot be told apart from the columns found ({found})",
            f"Give one of: {'; '.join(' and '.join(names) for names in _SUFFICIENT)}. "
            'Name a column under [data], as in columns.gd = { name = "...", unit = "W/m2" }.',
            file=log.files[0],
        )
    return names


def geometry(log: Log, setup: Setup) -> dict[str, Array]:
    """`aoi`, unless the log has it, and `cos_zenith`, for the middle of each reading's interval."""
    site = setup.settings.site
    if site is None:
        return {}
    if log.time_s is None or not log.dated:
        remedy = "Give the data a column with date and time, or an aoi column in place of the site."
        raise InputError("the sun's position needs dates and times", remedy, log.files[0], "data.site")
    shift = {"start": 0.5, "end": -0.5}.get(setup.settings.stamp or "middle", 0.0)
    sun = sun_position(log.time_s + shift * local_steps_s(log), site.latitude, site.longitude)
    azimuth = toward_equator(site.latitude) if site.azimuth_deg is None else site.azimuth_deg
    angles = {"cos_zenith": np.cos(np.radians(sun.zenith))}
    return angles if "aoi" in log.channels else {**angles, "aoi": sun.incidence(site.tilt_deg, azimuth)}


def beam_and_diffuse(readings: Values) -> tuple[Array, Array]:
    """Gb and Gd in the collector's plane."""
    names = sensor_set(readings)
    assert names is not None
    if names == ("gb", "gd"):
        # An error of the global pyranometer is shared between its two parts.
        read = readings["g_as_read"]
        factor = np.divide(readings["g"], read, out=np.ones_like(read), where=read > 1)
        return readings["gb"] * factor, readings["gd"] * factor
    if names == ("g", "gd"):
        return readings["g"] - readings["gd"], readings["gd"]
    if "gb" in names:
        beam = readings["gb"]
    else:
        dni = readings["dni"] if "dni" in names else _direct_normal(readings)
        beam = dni * np.maximum(np.cos(np.radians(readings["aoi"])), 0)
    return beam, readings["gd"] if "gd" in names else readings["g"] - beam


def _direct_normal(readings: Values) -> Array:
    return (readings["ghi"] - readings["dhi"]) / np.maximum(readings["cos_zenith"], _LOW_SUN)
