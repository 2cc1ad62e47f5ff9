"""What stands in for a missing sensor: the diffuse share of global irradiance, and the sky's long-wave."""

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message
from heliofit.physics.sky import (
    SOLAR_CONSTANT,
    air_radiation,
    circumsolar_weight,
    clear_irradiance,
    dew_point,
    erbs_share,
    ground_share,
    humid_sky_emissivity,
)
from heliofit.readings.rig import Site

SPLIT, SKY = "split", "sky"  # readings like any other, so each has its lines in the budget
# Standard uncertainties, unless [sensors] has others. See docs/methods.md.
ESTIMATE_ERRORS = {SPLIT: {"offset": 0.07, "gain": 0.15}, SKY: {"offset": 15.0, "gain": 0.25}}
ESTIMATED = {
    SPLIT: Message.lack(
        "diffuse-estimated",
        "Beam and diffuse irradiance are estimated from global irradiance, not measured. The budgets allow for it.",
        "To state Kd and the modifier with confidence, measure the diffuse irradiance.",
    ),
    SKY: Message.lack(
        "longwave-estimated",
        "Long-wave irradiance is estimated from the air's temperature and humidity and from the sunshine, not "
        "measured. The budgets allow for it.",
        "To state a4 with confidence, use a pyrgeometer.",
    ),
}
_LOW_SUN, _CLOUD_WINDOW_S = 0.065, 1800.0
_CLEARNESS = np.linspace(0.0, 1.2, 25)


def diffuse_share(log: Log, sun: Values, site: Site | None) -> Array:
    """Of g if it was measured, and else of ghi. From g, it is that of the sky which would give as much in the plane."""
    if site is None or not {"g", "ghi"} & set(log.channels):
        raise refusal(
            "diffuse-not-estimable",
            "beam and diffuse irradiance cannot be estimated",
            "It needs the site, and a column g or ghi.",
            place="data.split",
        )
    assert log.time_s is not None
    height = np.maximum(sun["cos_zenith"], _LOW_SUN)
    above_air = SOLAR_CONSTANT * (1 + 0.033 * np.cos(2 * np.pi * (log.time_s / 86400 - 2) / 365.25))
    if "g" not in log.channels:
        return erbs_share(np.nan_to_num(log.channels["ghi"]) / (above_air * height))
    g, aoi = np.nan_to_num(log.channels["g"]), np.nan_to_num({**sun, **log.channels}["aoi"])
    slant = np.maximum(np.cos(np.radians(aoi)), 0) * (sun["cos_zenith"] > _LOW_SUN)
    share, below, share_below, found = np.ones(len(g)), np.zeros(len(g)), np.ones(len(g)), g <= 0
    for clearness in _CLEARNESS[1:]:
        ghi, diffuse = clearness * above_air * height, erbs_share(clearness)
        dni = ghi * (1 - diffuse) / height
        total = dni * slant + ghi * diffuse * sum(circumsolar_weight(dni, aoi, height, sun["tilt"]))
        total += site.albedo * ghi * ground_share(sun["tilt"])
        here = 1 - dni * slant / total
        between = np.minimum((g - below) / np.maximum(total - below, 1e-9), 1)
        share = np.where(found, share, share_below + between * (here - share_below))
        found, below, share_below = found | (total >= g), total, here
    return share


def cloud_cover(log: Log, sun: Values, site: Site | None) -> Array:
    """What the irradiance lacks of a clear sky's, over an hour. At night, it passes from evening's to morning's."""
    name = next((name for name in ("ghi", "g", "gb") if name in log.channels), None)
    if site is None or name is None or log.time_s is None:
        raise refusal(
            "longwave-not-estimable",
            "long-wave irradiance cannot be estimated without the sun's position",
            "Add the site and a column g, or measure it as el.",
            place="[data]",
        )
    height, measured = np.maximum(sun["cos_zenith"], 0), log.channels[name]
    slant = height if name == "ghi" else np.maximum(np.cos(np.radians({**sun, **log.channels}["aoi"])), 0)
    clear = clear_irradiance(height, slant, with_diffuse=name != "gb")
    tells = np.isfinite(measured + clear) & (clear > 200)
    if not tells.any():
        raise refusal(
            "longwave-not-estimable",
            "there is no daylight to tell the clouds by",
            "Measure the long-wave as el.",
            file=log.files[0],
        )
    time_s, seen, possible = (
        log.time_s[tells],
        *(np.append(0, np.cumsum(x[tells])) for x in (measured, clear)),
    )
    first, past = (
        np.searchsorted(time_s, time_s - _CLOUD_WINDOW_S),
        np.searchsorted(time_s, time_s + _CLOUD_WINDOW_S),
    )
    cover = np.clip(1 - (seen[past] - seen[first]) / (possible[past] - possible[first]), 0, 1)
    return np.interp(log.time_s, time_s, cover)


def net_longwave_estimate(readings: Values) -> Array:
    """On the plane, in W/m². Clouds and the ground radiate as the air does."""
    t_amb = readings["t_amb"]
    t_dew = readings["t_dew"] if "t_dew" in readings else dew_point(t_amb, readings["rh"])
    open_sky = (1 - readings["cloud"]) * (1 - ground_share(readings["tilt"]))
    return (humid_sky_emissivity(t_dew) - 1) * open_sky * air_radiation(t_amb)
