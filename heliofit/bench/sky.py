"""Made-up weather for virtual tests: a clear sky with passing clouds."""

import datetime as dt
from functools import lru_cache

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.models.collectors.losses import net_longwave
from heliofit.models.collectors.test.geometry import angles_on
from heliofit.physics.calendar import DAY_S
from heliofit.physics.sky import clear_dni
from heliofit.readings.rig import Site
from heliofit.weather.sun import Sun, sun_position

_GRID_S = 60.0


def midnight_s(date: dt.date, site: Site) -> float:
    """The UTC time at which the date begins by the site's mean solar time, to the minute."""
    return dt.datetime.combine(date, dt.time(), dt.UTC).timestamp() - 60 * round(4 * site.longitude)


def wander(rng: np.random.Generator, time_s: Array, tau_s: float) -> Array:
    """A standard normal process that forgets over `tau_s`, at any rising times."""
    from scipy.signal import lfilter

    step_s = tau_s / 20
    index = np.round((time_s - time_s[0]) / step_s).astype(int)
    decay = np.exp(-step_s / tau_s)
    shocks = rng.standard_normal(index[-1] + 1)
    shocks[1:] *= np.sqrt(1 - decay**2)
    return lfilter([1], [1, -decay], shocks)[index]


def smooth_wander(rng: np.random.Generator, time_s: Array, tau_s: float, grid_s: float = _GRID_S) -> Array:
    """The same, without jumps between readings."""
    grid = np.arange(time_s[0], time_s[-1] + 2 * grid_s, grid_s)
    return np.interp(time_s, grid, wander(rng, grid, tau_s))


@lru_cache(maxsize=8)
def _sun(times: bytes, latitude: float, longitude: float) -> Sun:
    return sun_position(np.frombuffer(times), latitude, longitude)


def sky(time_s: Array, cover: Array, site: Site, rng: np.random.Generator) -> dict[str, Array]:
    """Irradiance, air and wind at the given UTC times. `cover` is the share of time under cloud."""
    sun = _sun(time_s.tobytes(), site.latitude, site.longitude)
    angles = angles_on(site, sun)
    aoi = angles["aoi"]
    height = np.maximum(np.cos(np.radians(sun.zenith)), 0)
    cloud = special.expit(
        4 * (smooth_wander(rng, time_s, 600.0) + special.ndtri(np.clip(cover, 1e-9, 1 - 1e-9)))
    )
    dni = clear_dni(height) * (1 - 0.95 * cloud)
    dhi = height**0.8 * (90 + 260 * cover * (1.3 - cover) + 150 * cloud)
    ghi, tilt = dni * height + dhi, np.cos(np.radians(angles["tilt"]))
    gb = dni * np.maximum(np.cos(np.radians(aoi)), 0)
    gd = dhi * (1 + tilt) / 2 + site.albedo * ghi * (1 - tilt) / 2
    solar_day = (time_s / DAY_S + site.longitude / 360) % 1
    t_amb = 18 + 5 * np.cos(2 * np.pi * (solar_day - 0.625)) + 2 * smooth_wander(rng, time_s, DAY_S, 1800)
    wind = 2.5 * np.exp(0.13 * smooth_wander(rng, time_s, 3600.0, 300))
    sun_and_sky = {
        "g": gb + gd,
        "gb": gb,
        "gd": gd,
        "ghi": ghi,
        "el": longwave(t_amb, 0.6 * cloud + 0.4 * cover),
    }
    return angles | sun_and_sky | {"t_amb": t_amb, "wind": wind}


def longwave(t_amb: Array, cloud: Array) -> Array:
    """From a sky 110 W/m² below the air's own radiation when clear, and 15 W/m² when overcast."""
    return -net_longwave(110 - 95 * cloud, t_amb)
