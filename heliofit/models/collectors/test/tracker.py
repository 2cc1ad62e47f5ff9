"""Where a tracker turns the collector, and whether the irradiance bears that out."""

from itertools import product

import numpy as np

from heliofit.arrays import Array, Number
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, Phrase, phrase, verbatim
from heliofit.physics.calendar import DAY_S
from heliofit.readings.rig import Site
from heliofit.readings.selection import Selection
from heliofit.weather.sun import Sun, sun_position

_LIMITS_DEG = (45.0, 50.0, 55.0, 60.0, 70.0, 90.0)
_COVER_RATIOS = (None, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6)
_OPTICAL_DEPTHS = np.linspace(0, 0.7, 71)
_SAMPLES = 150


def orientation(site: Site, sun: Sun, turned_deg: Array | None = None) -> tuple[Number, Number]:
    """The collector's tilt and azimuth. `turned_deg` is a logged rotation, positive toward the west."""
    facing = site.facing_deg
    westward = -1 if np.cos(np.radians(facing)) > 1e-6 else 1
    if site.tracker == "two-axis":
        if turned_deg is not None:
            raise refusal(
                "tracker-angle-ambiguous",
                "one angle cannot describe a two-axis tracker",
                "Remove the column, or log the angle of incidence as aoi.",
                place="data.site",
            )
        return np.minimum(sun.zenith, 90), sun.azimuth
    if site.tracker == "azimuth":
        limit = site.max_angle_deg or 180
        wanted = np.clip((sun.azimuth - facing + 180) % 360 - 180, -limit, limit)
        return site.tilt_deg, facing + (wanted if turned_deg is None else westward * turned_deg)
    if site.tracker is None and turned_deg is None:
        return site.tilt_deg, facing
    from pvlib import tracking

    if turned_deg is not None:
        turned = tracking.calc_surface_orientation(
            westward * np.nan_to_num(turned_deg), site.tilt_deg, facing
        )
    else:
        ratio = site.ground_cover_ratio
        turned = tracking.singleaxis(
            sun.zenith,
            sun.azimuth,
            site.tilt_deg,
            facing,
            site.max_angle_deg or 90,
            bool(ratio),
            ratio or 0.3,
        )
    return np.nan_to_num(turned["surface_tilt"], nan=site.tilt_deg), np.nan_to_num(
        turned["surface_azimuth"], nan=facing
    )


def tracker_description(site: Site | None, log: Log) -> Phrase | None:
    if site is None or "aoi" in log.channels or not (site.tracker or "tracker_angle" in log.channels):
        return None
    if "tracker_angle" in log.channels:
        return phrase("The tracker's angle is taken from the log.")
    if site.tracker == "two-axis":
        return phrase("The tracker is taken to face the sun at all times.")
    limit = site.max_angle_deg or (180 if site.tracker == "azimuth" else 90)
    if site.ground_cover_ratio:
        return phrase(
            "The tracker is taken to turn ±{limit_deg:g}°, and to backtrack for a ground cover ratio of {ratio:g}.",
            limit_deg=limit,
            ratio=site.ground_cover_ratio,
        )
    return phrase("The tracker is taken to turn ±{limit_deg:g}°, without backtracking.", limit_deg=limit)


def tracker_warnings(log: Log, selection: Selection) -> list[Message]:
    site = selection.setup.settings.site
    if site is None or site.tracker != "single-axis" or {"aoi", "tracker_angle"} & set(log.channels):
        return []
    warnings = []
    if site.max_angle_deg is None and site.ground_cover_ratio is None:
        warnings.append(
            Message.note(
                "tracker-limits-assumed",
                "The tracker is taken to turn ±{limit_deg:g}°, without backtracking.",
                "If it does otherwise, give max_angle_deg and ground_cover_ratio in the site, or log tracker_angle.",
                page="If it does otherwise, give “Tracker's limit” and “Ground cover ratio”, or log tracker_angle.",
                limit_deg=90,
            )
        )
    return [*warnings, *_contradiction(log, site, selection.index)]


def _contradiction(log: Log, site: Site, kept: Array) -> list[Message]:
    """The beam in the plane, over the cosine of its angle, must be that of some clear sky, or the measured one."""
    assert log.time_s is not None
    read = {name: values[kept] for name, values in log.channels.items()}
    if "gb" not in read and "g" not in read:
        return []
    beam = read["gb"] if "gb" in read else read["g"] - read.get("gd", 0.1 * read["g"])
    chosen = np.flatnonzero(np.isfinite(beam + read.get("dni", 0)) & (beam > 150))
    chosen = chosen if "dni" in read else chosen[_clearest_day(log.time_s[kept[chosen]], beam[chosen], site)]
    chosen = chosen[:: -(-len(chosen) // _SAMPLES) or 1]
    if len(chosen) < 30:
        return []
    beam, sun = beam[chosen], sun_position(log.time_s[kept[chosen]], site.latitude, site.longitude)
    air_mass = 1 / np.maximum(np.cos(np.radians(sun.zenith)), 0.05)
    paths = np.concatenate([_OPTICAL_DEPTHS[:, None] * air_mass**power for power in (0.5, 0.7, 1.0)])
    skies = read["dni"][None, chosen] if "dni" in read else np.exp(-paths)

    def misfit(limit: float | None, ratio: float | None) -> float:
        tried = site.model_copy(update={"max_angle_deg": limit, "ground_cover_ratio": ratio})
        clear = skies * np.maximum(np.cos(np.radians(sun.incidence(*orientation(tried, sun)))), 0.02)
        clear = np.maximum(clear, 1e-9)
        excess = beam - np.median(beam / clear, axis=1, keepdims=True) * clear
        return float(np.abs(excess).mean(axis=1).min() / beam.mean())

    least, limit, ratio = min(
        ((misfit(*pair), *pair) for pair in product(_LIMITS_DEG, _COVER_RATIOS)), key=lambda tried: tried[0]
    )
    if misfit(site.max_angle_deg, site.ground_cover_ratio) < 3 * least + 0.005:
        return []
    setting = f"max_angle_deg = {limit:g}" + (f", ground_cover_ratio = {ratio:g}" if ratio else "")
    return [
        Message.doubt(
            "tracker-contradicted",
            "The irradiance contradicts the tracker's angles, which biases the modifier.",
            "It fits {settings} much better. Check the tracker's settings, or log tracker_angle.",
            settings=verbatim(setting),
            max_angle_deg=limit,
            ground_cover_ratio=ratio,
        )
    ]


def _clearest_day(time_s: Array, beam: Array, site: Site) -> Array:
    """A mask of the readings of the smoothest day that is 5 h long."""
    day = np.unique((time_s / DAY_S + site.longitude / 360) // 1, return_inverse=True)[1]
    if len(beam) < 3:
        return np.zeros(len(beam), bool)
    bends = np.bincount(day[1:-1], np.abs(np.diff(beam, 2)) * (day[2:] == day[:-2]), day[-1] + 1)
    counts = np.bincount(day)
    is_long = counts * np.median(np.diff(time_s)) > 5 * 3600
    return is_long[day] & (day == np.argmin(np.where(is_long, bends / counts, np.inf)))
