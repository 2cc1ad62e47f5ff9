"""The logger's clock against the sun: over the whole test, day by day, and at night."""

from collections.abc import Callable

import numpy as np

from heliofit.arrays import Array
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.physics.calendar import DAY_S
from heliofit.physics.sky import clear_irradiance
from heliofit.readings.rig import Site
from heliofit.weather.sun import poleward_warnings, rough_cosines

_SHIFTS_H = np.arange(-12, 12, 0.25)
_WORTH_A_WARNING_H, _BEYOND_DOUBT_H = 0.5, 3.0
_DAY_SHIFTS_H, _SAMPLES_A_DAY = np.arange(-2, 2.1, 0.25), 32
_LONGEST_LAG_MIN = 150
_AT_ONCE = 100_000  # readings, to spare a log of years its copies
_NIGHT_W_M2, _DARK_COS_ZENITH = 100.0, -0.07


def clock_warnings(log: Log, site: Site | None, cos_zenith: Array | None, excluded: Array) -> list[Message]:
    name = next((name for name in ("ghi", "gb", "g") if name in log.channels), None)
    if site is None or cos_zenith is None or name is None:
        return []
    measured = np.where(excluded, 0, np.nan_to_num(log.channels[name]))
    at_night = _night_warnings(log, name, measured, cos_zenith)
    if (site.tracker or "tracker_angle" in log.channels) and name != "ghi":
        return at_night
    if facing_away := poleward_warnings(site.latitude, site.tilt_deg, site.facing_deg):
        return [*facing_away, *at_night]
    return [
        *(_day_by_day(log, site, name, measured) or _whole_test(log, site, name, measured, bool(at_night))),
        *at_night,
    ]


def lag_warnings(log: Log) -> list[Message]:
    """Where two loggers share the work, the outlet must follow the clouds within a few minutes."""
    name = next((name for name in ("g", "gb", "ghi", "dni") if name in log.channels), None)
    if log.time_s is None or name is None or (name in log.joined) == ("t_out" in log.joined):
        return []
    lag_s = outlet_lag_s(log, name)
    if lag_s is None:
        return []
    return [
        Message.doubt(
            "logger-clocks-disagree",
            "The loggers' clocks seem to disagree: the outlet follows {channel} by {lag_min:+d} min, "
            "where about one minute is usual.",
            "Check each logger's timezone, or set its clock right with shift_s.",
            page="Check each logger's “Time zone”, or set its clock right with “Move the clock by”.",
            channel=name,
            lag_min=round(lag_s / 60),
        )
    ]


def outlet_lag_s(log: Log, name: str) -> float | None:
    """How long after that irradiance the outlet's changes come, if that is clearly not within a few minutes."""
    time_s, read = log.time_s, log.channels
    assert time_s is not None
    minutes = int((time_s[-1] - time_s[0]) // 60) + 1
    if minutes - 1 > 10 * len(log) + 100_000:
        return None

    def changes(values_of: Callable[[slice], Array]) -> Array:
        means, count = np.zeros(minutes), np.zeros(minutes)
        for part in (slice(first, first + _AT_ONCE) for first in range(0, len(log), _AT_ONCE)):
            known = np.isfinite(values := values_of(part))
            minute = ((time_s[part][known] - time_s[0]) // 60).astype(int)
            np.add.at(means, minute, values[known])
            np.add.at(count, minute, 1.0)
        with np.errstate(invalid="ignore"):
            means /= count
        del count
        steps = np.nan_to_num(np.diff(means), copy=False)
        del means
        return np.clip(steps, *np.quantile(steps, [0.002, 0.998]), out=steps) if len(steps) else steps

    sun, rise = changes(lambda at: read[name][at]), changes(lambda at: read["t_out"][at] - read["t_in"][at])
    lags = np.arange(-_LONGEST_LAG_MIN, _LONGEST_LAG_MIN + 1)
    if len(sun) <= _LONGEST_LAG_MIN or not sun.any() or not rise.any():
        return None
    # Block by block, since one transform of a log of years takes more memory than its file.
    reach, r = _LONGEST_LAG_MIN, np.zeros(len(lags))
    size = min(1 << (len(sun) + 2 * reach).bit_length(), 1 << 16)
    padded, block = np.pad(rise, reach), size - 2 * reach
    for at in range(0, len(sun), block):
        product = np.fft.rfft(padded[at : at + size], size) * np.fft.rfft(sun[at : at + block], size).conj()
        r += np.fft.irfft(product, size)[: len(lags)]
    r /= np.linalg.norm(sun) * np.linalg.norm(rise)
    if r.max() < 0.25 or r[(lags >= 0) & (lags <= 6)].max() > 0.6 * r.max():
        return None
    return 60.0 * lags[np.argmax(r)]


def _night_warnings(log: Log, name: str, measured: Array, cos_zenith: Array) -> list[Message]:
    lit = (measured > _NIGHT_W_M2) & (cos_zenith < _DARK_COS_ZENITH)
    if lit.sum() < 3:
        return []
    return [
        Message.doubt(
            "sun-at-night",
            "The sun shines at night: {channel} is over {limit_w_m2:g} W/m² in {count} readings with the sun "
            "below the horizon, such as {place}.",
            "Check the time zone, and that a 12-hour clock has its AM and PM.",
            channel=name,
            limit_w_m2=_NIGHT_W_M2,
            count=lit.sum(),
            place=log.place(int(np.argmax(lit))),
        )
    ]


def _day_by_day(log: Log, site: Site, name: str, measured: Array) -> list[Message]:
    """Clear days tell the time. If they tell different times, the clock was set during the test."""
    assert log.time_s is not None
    bright = np.flatnonzero(measured > 50)
    day = (log.time_s[bright] / DAY_S + site.longitude / 360) // 1
    firsts = np.flatnonzero(np.diff(day, prepend=-np.inf))
    lasts = np.append(firsts[1:], len(bright))[: len(firsts)] - 1
    long = log.time_s[bright[lasts]] - log.time_s[bright[firsts]] > 4 * 3600
    if long.sum() < 2:
        return []
    firsts, lasts = firsts[long], lasts[long]
    samples = bright[np.linspace(firsts, lasts, _SAMPLES_A_DAY, axis=1).round().astype(int)]
    seen = measured[samples]
    clear = _clear_sky(
        name,
        *rough_cosines(
            log.time_s[samples] + 3600 * _DAY_SHIFTS_H[:, None, None],
            site.latitude,
            site.longitude,
            site.tilt_deg,
            site.facing_deg,
        ),
    )
    misfit = _misfit(seen, clear) / seen.mean(axis=1)
    best, least = _DAY_SHIFTS_H[np.argmin(misfit, axis=0)], misfit.min(axis=0)
    # A day tells the time if a clear sky fits it well, and much worse three quarters of an hour off.
    far = np.abs(_DAY_SHIFTS_H[:, None] - best) > 0.7
    tells = (least < 0.025) & (np.where(far, misfit, np.inf).min(axis=0) > 2.5 * least + 0.005)
    off = tells & (np.abs(best) > 0.7) & (np.abs(best) < _DAY_SHIFTS_H[-1])
    if not off.any() or not (tells & (np.abs(best - best[off][0]) > 0.7)).any():
        return []
    begin, end = (bright[ends[off][i]] for ends, i in ((firsts, 0), (lasts, -1)))
    return [
        Message.doubt(
            "clock-changes",
            "The clock seems to change during the test: on {days} of {clear_days} clear days, {channel} follows "
            "the sun best with the times moved by {shift_h:+g} h. The first begins at {first}, and the last "
            "ends at {last}.",
            'For a clock that follows summer time, give a place, such as timezone = "Europe/Madrid".',
            page="For a clock that follows summer time, give a place as “Time zone”, such as Europe/Madrid.",
            days=off.sum(),
            clear_days=tells.sum(),
            channel=name,
            shift_h=np.median(best[off]),
            first=log.place(begin),
            last=log.place(end),
        )
    ]


def _clear_sky(name: str, cos_zenith: Array, cos_incidence: Array) -> Array:
    height = np.maximum(cos_zenith, 0, dtype=np.float32)  # rough is enough, and twice as quick
    slant = height if name == "ghi" else np.maximum(cos_incidence, 0, dtype=np.float32)
    return clear_irradiance(height, slant, with_diffuse=name != "gb")


def _misfit(measured: Array, clear: Array) -> Array:
    """Along the last axis. Clouds only take away, so light that a clear sky cannot give counts ten times as much."""
    excesses = (measured.astype(np.float32) - scale * clear for scale in np.arange(0.8, 1.25, 0.05).tolist())
    return np.min([np.maximum(excess, -excess / 10).mean(axis=-1) for excess in excesses], axis=0)


def _whole_test(log: Log, site: Site, name: str, measured: Array, is_lit_at_night: bool) -> list[Message]:
    """Slides the clear sky's course along the brightest days' irradiance, to see when it fits best."""
    assert log.time_s is not None
    day = ((log.time_s - log.time_s[0]) / DAY_S).astype(int)
    chosen = np.flatnonzero(np.isin(day, np.argsort(np.bincount(day, measured))[-5:]))
    chosen = chosen[:: -(-len(chosen) // 600)]
    measured = measured[chosen]
    if np.ptp(log.time_s[chosen]) < 3 * 3600 or measured.max() < 300:
        return []
    shifted_s = log.time_s[chosen] + 3600 * _SHIFTS_H[:, None]
    cosines = rough_cosines(shifted_s, site.latitude, site.longitude, site.tilt_deg, site.facing_deg)
    misfit = _misfit(measured, _clear_sky(name, *cosines))
    shift_h, gain = _SHIFTS_H[np.argmin(misfit)], misfit.min() / misfit[_SHIFTS_H == 0][0]
    if abs(shift_h) < _WORTH_A_WARNING_H or gain > 0.7:
        return []
    if abs(shift_h) >= _BEYOND_DOUBT_H and gain < 0.4:
        raise refusal(
            "clock-contradicts-sun",
            "the clock disagrees with the sun: {channel} follows the sun best with the times moved by {shift_h:+g} h",
            "Check timezone, summer time, and the site: longitude is positive to the east.{night}{tracker}",
            page="Check “Time zone”, summer time, and the site: longitude is positive to the east.{night}{tracker}",
            file=log.files[0],
            channel=name,
            shift_h=shift_h,
            night=phrase(" The sun shines at night: a 12-hour clock needs its AM and PM.")
            if is_lit_at_night
            else "",
            tracker=""
            if site.tracker
            else phrase(" If the collector followed the sun, name its tracker with the site."),
        )
    return [
        Message.doubt(
            "clock-seems-off",
            "The clock seems to disagree with the sun: {channel} follows the sun best with the times moved "
            "by {shift_h:+g} h.",
            "Check timezone, summer time, and the site: longitude is positive to the east.",
            page="Check “Time zone”, summer time, and the site: longitude is positive to the east.",
            channel=name,
            shift_h=shift_h,
        )
    ]
