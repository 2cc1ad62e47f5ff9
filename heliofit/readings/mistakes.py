"""Mistakes across channels that would give plausible nonsense: a wrong clock, swapped pyranometers, a stuck sensor."""

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.data.log import Log
from heliofit.errors import InputError
from heliofit.physics.calendar import DAY_S
from heliofit.physics.sky import clear_dni
from heliofit.readings.rig import Site
from heliofit.weather.sun import poleward_warnings, sun_position

_SHIFTS_H = np.arange(-12, 12, 0.25)
_WORTH_A_WARNING_H, _BEYOND_DOUBT_H = 0.5, 3.0
_STUCK_READINGS, _STUCK_S = 20, 3600.0
_CLOCK_REMEDY = "Check timezone, summer time, and the site: longitude is positive to the east."


def clock_warnings(log: Log, site: Site | None) -> list[str]:
    """Slides the clear sky's course along the brightest days' irradiance, to see when it fits best."""
    name = next((name for name in ("ghi", "gb", "g") if name in log.channels), None)
    if (
        site is None
        or log.time_s is None
        or not log.dated
        or name is None
        or (site.tracker and name != "ghi")
    ):
        return []
    if facing_away := poleward_warnings(site.latitude, site.tilt_deg, site.facing_deg):
        return facing_away
    measured = np.nan_to_num(log.channels[name])
    day = ((log.time_s - log.time_s[0]) // DAY_S).astype(int)
    chosen = np.flatnonzero(np.isin(day, np.argsort(np.bincount(day, measured))[-5:]))
    chosen = chosen[:: -(-len(chosen) // 600)]
    measured = measured[chosen]
    if np.ptp(log.time_s[chosen]) < 3 * 3600 or measured.max() < 300:
        return []
    sun = sun_position(
        (log.time_s[chosen] + 3600 * _SHIFTS_H[:, None]).ravel(), site.latitude, site.longitude
    )
    height = np.maximum(np.cos(np.radians(sun.zenith)), 0)
    slant = (
        height
        if name == "ghi"
        else np.maximum(np.cos(np.radians(sun.incidence(site.tilt_deg, site.facing_deg))), 0)
    )
    clear = clear_dni(height) * slant + (name != "gb") * 110 * height**0.6
    # Clouds only take away, so light that a clear sky cannot give counts ten times as much as light missing.
    excess = measured - np.multiply.outer(np.arange(0.8, 1.25, 0.05), clear.reshape(len(_SHIFTS_H), -1))
    misfit = np.maximum(excess, -excess / 10).mean(axis=2).min(axis=0)
    shift_h, gain = _SHIFTS_H[np.argmin(misfit)], misfit.min() / misfit[_SHIFTS_H == 0][0]
    if abs(shift_h) < _WORTH_A_WARNING_H or gain > 0.7:
        return []
    finding = f"{name} follows the sun best with the times moved by {shift_h:+g} h"
    if abs(shift_h) >= _BEYOND_DOUBT_H and gain < 0.4:
        raise InputError(f"the clock disagrees with the sun: {finding}", _CLOCK_REMEDY, log.files[0])
    return [f"The clock seems to disagree with the sun: {finding}. {_CLOCK_REMEDY}"]


def irradiance_warnings(log: Log) -> list[str]:
    """A part of the irradiance cannot exceed the whole."""
    warnings = []
    for part, meaning, whole in (("gd", "diffuse", "g"), ("gb", "beam", "g"), ("dhi", "diffuse", "ghi")):
        if part in log.channels and whole in log.channels:
            some, total = log.channels[part], log.channels[whole]
            count, lit = int(np.sum(some > 1.05 * total + 20)), int(np.sum(np.fmax(some, total) > 100))
            if count > 0.3 * lit:
                cause = f"the {meaning} irradiance {part} is above the global {whole} in {count} of {lit} readings"
                raise InputError(cause, "The columns seem swapped, or one has a wrong unit.", log.files[0])
            if count:
                warnings.append(
                    f"{part} is above the global irradiance {whole} in {count} readings. They are kept."
                )
    return warnings


def stuck_warnings(log: Log, used: Array) -> list[str]:
    """Sensors whose reading does not change in an hour of use. Inlet and flow are held steady on purpose."""
    if log.time_s is None:
        return []
    warnings = []
    for name in ("t_amb", "t_out", "g", "gb", "gd", "ghi", "dhi", "dni"):
        if name in log.channels:
            values = log.channels[name][used]
            same = (np.diff(values) == 0) & (np.diff(used) == 1) & (name.startswith("t_") | (values[1:] > 20))
            first, last = (used[ends] for ends in runs(same))
            hours = (log.time_s[last] - log.time_s[first]) / 3600
            stuck = np.flatnonzero((last - first >= _STUCK_READINGS) & (hours >= _STUCK_S / 3600))
            if len(stuck):
                warnings.append(
                    f"{name} seems stuck: it does not change for {hours[stuck].sum():.1f} h in all, first from "
                    f"{log.place(first[stuck[0]])}. Those readings are kept."
                )
    return warnings
