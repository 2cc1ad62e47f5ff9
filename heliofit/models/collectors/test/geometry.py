"""The sun's angles on a fixed or tracking collector, for each reading of a log."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from heliofit.arrays import Array
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.models.collectors.test.tracker import orientation
from heliofit.physics.sky import shadow_band_factor
from heliofit.readings.rig import Rig, Site
from heliofit.readings.selection import local_steps_s
from heliofit.weather.sun import Sun, sun_position

_AT_ONCE = 66_000  # readings; the sun's position takes a dozen arrays of that length


def geometry(log: Log, setup: Rig, projected: bool) -> dict[str, Array]:
    """What the site gives and the log lacks, for the middle of each reading's interval."""
    settings = setup.settings
    if settings.site is None:
        if settings.shadow_band:
            raise refusal(
                "site-required",
                "the correction needs the latitude",
                "Add the site.",
                setting="data.site",
                place="data.shadow_band",
            )
        if "tracker_angle" in settings.columns:
            raise refusal(
                "site-required",
                "the tracker's angle needs the sun's position",
                "Add the site.",
                setting="data.site",
                place="[data]",
            )
        return {}
    if log.time_s is None or not log.dated:
        raise refusal(
            "site-needs-dates",
            "the sun's position needs dates and times",
            "Give the data a column with date and time, or an aoi column in place of the site.",
            file=log.files[0],
            place="data.site",
        )
    shift = {"start": 0.5, "end": -0.5}.get(settings.stamp or "middle", 0.0)
    time_s = log.time_s + shift * local_steps_s(log) if shift else log.time_s
    turned = log.channels.get("tracker_angle")

    def of(part: slice) -> dict[str, Array]:
        return _angles(setup, time_s[part], projected, None if turned is None else turned[part])

    def fill(part: slice) -> None:
        for name, values in of(part).items():
            if name in angles and angles[name].flags.writeable:
                angles[name][part] = values

    if len(log) <= _AT_ONCE:
        return {name: values for name, values in of(slice(None)).items() if name not in log.channels}
    angles = {
        name: np.empty(len(log), values.dtype) if values.strides[0] else np.broadcast_to(values[0], len(log))
        for name, values in of(slice(2)).items()
        if name not in log.channels
    }
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fill, (slice(first, first + _AT_ONCE) for first in range(0, len(log), _AT_ONCE))))
    return angles


def _angles(setup: Rig, time_s: Array, projected: bool, turned_deg: Array | None) -> dict[str, Array]:
    settings = setup.settings
    assert settings.site is not None
    sun = sun_position(time_s, settings.site.latitude, settings.site.longitude)
    angles = angles_on(settings.site, sun, projected, turned_deg)
    if band := settings.shadow_band:
        zenith, azimuth, latitude = (
            np.radians(sun.zenith),
            np.radians(sun.azimuth),
            np.radians(settings.site.latitude),
        )
        sine = np.sin(latitude) * np.cos(zenith) + np.cos(latitude) * np.sin(zenith) * np.cos(azimuth)
        declination = np.degrees(np.arcsin(sine))
        angles["band_factor"] = shadow_band_factor(
            band.width_m / band.radius_m, settings.site.latitude, declination
        )
    return angles


def angles_on(
    site: Site, sun: Sun, projected: bool = True, turned_deg: Array | None = None
) -> dict[str, Array]:
    """`aoi_l` lies in the plane up the slope, and `aoi_t` across it. `afternoon` is −1 or 1."""
    tilt, azimuth = orientation(site, sun, turned_deg)
    projections = (
        dict(zip(("aoi_l", "aoi_t"), sun.projections(tilt, azimuth), strict=True)) if projected else {}
    )
    return {
        "aoi": sun.incidence(tilt, azimuth),
        **projections,
        "tilt": np.broadcast_to(tilt, sun.zenith.shape),
        "cos_zenith": np.cos(np.radians(sun.zenith)),
        "afternoon": np.where(sun.azimuth > 180, np.int8(1), np.int8(-1)),
    }
