"""A deterministic hourly year from twelve monthly means.

Each month's days take the clearness distribution of Bendt, Collares-Pereira and Rabl, in an order
with day-to-day persistence. Hours follow the Collares-Pereira–Rabl shape, with passing clouds on
days of broken sky, and are split into beam and diffuse by Erbs's correlation. Monthly means of
irradiation and temperature are met exactly.
"""

import random
from dataclasses import replace
from functools import cache
from itertools import accumulate

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.messages import Message
from heliofit.physics.calendar import MONTH_DAYS, MONTH_OF_DAY, monthly_mean
from heliofit.physics.sky import erbs_share
from heliofit.weather.plane import extraterrestrial, solar_noon_h, sun_of_year, transposition
from heliofit.weather.seasons import MJ_DAY_PER_W, check_tilted, sunshine_warnings
from heliofit.weather.sun import Sun, toward_equator
from heliofit.weather.year import HourlyWeather, MonthlyWeather

_W_PER_MJ_DAY = 1e6 / 86400
_MONTH_OF_HOUR = np.repeat(MONTH_OF_DAY, 24)
_DAY_PERSISTENCE, _HOUR_PERSISTENCE, _WARMTH_PERSISTENCE = 0.3, 0.55, 0.75
# Bendt's distribution as it stands gave a fifth more day-to-day scatter than nine typical years had.
_NARROWING = 0.82
_WARMTH_SD_K = 2.5
_DEFAULT_SWING_K = 8.0


def synthesise(
    monthly: MonthlyWeather, latitude: float, longitude: float, utc_offset_h: float
) -> HourlyWeather:
    """The same table gives the same year, whatever the study's seed."""
    sun = sun_of_year(latitude, longitude, utc_offset_h)
    cos_zenith = np.maximum(np.cos(np.radians(sun.zenith)), 0)
    top = extraterrestrial() * cos_zenith
    from_noon_h = np.arange(8760) % 24 + 0.5 - np.repeat(solar_noon_h(longitude, utc_offset_h), 24)
    warnings = _checked(monthly, sun, top, latitude)
    target = monthly.ghi_mj_m2_day * _W_PER_MJ_DAY
    clearness = _daily_clearness(np.clip(target / np.maximum(monthly_mean(top), 1e-9), 0.1, 0.8))
    ghi = _hourly_global(clearness, top, from_noon_h)
    ghi *= (target / np.maximum(monthly_mean(ghi), 1e-9))[_MONTH_OF_HOUR]
    height = np.maximum(
        cos_zenith, 0.065
    )  # lower, a small error of the clearness would be a large one of the beam
    beam = ghi * (1 - erbs_share(np.minimum(ghi / (extraterrestrial() * height), 1)))
    dni = np.where(sun.zenith > 87, 0, beam / np.maximum(cos_zenith, 1e-9))
    t_amb = _temperatures(monthly, clearness, from_noon_h)
    weather = HourlyWeather(
        monthly.name,
        latitude,
        longitude,
        utc_offset_h,
        ghi,
        ghi - dni * cos_zenith,
        dni,
        t_amb,
        wind=None,
        synthetic=True,
        warnings=(*monthly.warnings, *warnings),
    )
    return weather if monthly.h45_mj_m2_day is None else _match_tilted(weather, sun, monthly.h45_mj_m2_day)


@cache
def _persistent(seed: int, count: int, persistence: float) -> Array:
    """A standard normal series. Python's generator is used because its stream never changes."""
    generator = random.Random(seed)
    shocks = special.ndtri([generator.random() for _ in range(count)])
    scaled = (np.sqrt(1 - persistence**2) * shocks).tolist()
    return np.array(list(accumulate(scaled, lambda last, shock: shock + persistence * last)))


def _checked(monthly: MonthlyWeather, sun: Sun, top: Array, latitude: float) -> list[Message]:
    """The table is held against the sun here, where its latitude is known."""
    ghi, above = monthly.ghi_mj_m2_day, monthly_mean(top)
    warnings = sunshine_warnings(ghi, above * MJ_DAY_PER_W, monthly.cells("ghi_mj_m2_day"))
    if monthly.h45_mj_m2_day is not None:
        facing = np.maximum(np.cos(np.radians(sun.incidence(45.0, toward_equator(latitude)))), 0)
        tilted = monthly_mean(extraterrestrial() * facing * (top > 0))
        gain = tilted / np.maximum(above, 1e-9)
        check_tilted(monthly.h45_mj_m2_day, ghi, gain, monthly.cells("h45_mj_m2_day"))
    return warnings


def _daily_clearness(means: Array) -> Array:
    order = _persistent(1, 365, _DAY_PERSISTENCE)
    days = np.empty(365)
    for month, mean in enumerate(means):
        rank = order[month == MONTH_OF_DAY].argsort().argsort()
        quantiles = _bendt_quantiles(mean, (rank + 0.5) / MONTH_DAYS[month])
        days[month == MONTH_OF_DAY] = mean + _NARROWING * (quantiles - mean)
    return days


def _bendt_quantiles(mean: float, probability: Array) -> Array:
    """The density is exponential in the clearness, between 0.05 and Hollands and Huget's maximum."""
    low, high = 0.05, max(0.6313 + 0.267 * mean - 11.9 * (mean - 0.75) ** 8, mean + 0.04)

    ends = (-200.0, 201.0)
    for _ in range(7):  # the mean rises with the rate; scipy's root finder would take longer to import
        rates = np.linspace(*ends, 32)[:, None]
        quantiles = low + np.log1p(probability * np.expm1(rates * (high - low))) / rates
        above = int(np.clip(np.searchsorted(quantiles.mean(axis=1), mean), 1, len(rates) - 1))
        ends = (rates[above - 1, 0], rates[above, 0])
    return quantiles[above]


def _hourly_global(clearness: Array, top: Array, from_noon_h: Array) -> Array:
    top = top.reshape(365, 24)
    sunset = np.sin(np.radians(7.5 * np.sum(top > 0, axis=1, keepdims=True) - 60))
    hour_angle = np.radians(15 * from_noon_h).reshape(365, 24)
    shape = np.maximum(0.409 + 0.5016 * sunset + (0.6609 - 0.4767 * sunset) * np.cos(hour_angle), 0.2)
    day = clearness[:, None]
    clouds = (
        0.165
        * np.sin(np.pi * np.minimum(day / 0.8, 1))
        * _persistent(2, 8760, _HOUR_PERSISTENCE).reshape(365, 24)
    )
    hourly = np.maximum(day * shape + clouds, 0.2 * day)
    for _ in range(8):  # restores the day's total without letting an hour pass a clear sky
        total = np.maximum(np.sum(hourly * top, axis=1, keepdims=True), 1e-9)
        hourly = np.minimum(
            hourly * day * top.sum(axis=1, keepdims=True) / total, np.maximum(0.8, day + 0.04)
        )
    return (hourly * top).ravel()


def _temperatures(monthly: MonthlyWeather, clearness: Array, from_noon_h: Array) -> Array:
    hours = np.arange(8760) + 0.5
    swing = np.full(12, _DEFAULT_SWING_K) if monthly.t_swing_k is None else monthly.t_swing_k
    relative = 0.4 + 0.6 * clearness / monthly_mean(clearness)[MONTH_OF_DAY]
    noons, mid_months = np.arange(365) * 24 + 12, 24 * (np.cumsum(MONTH_DAYS) - MONTH_DAYS / 2)
    daily_range = np.interp(hours, noons, swing[MONTH_OF_DAY] * relative, period=8760)
    # Coldest before dawn and warmest in mid-afternoon.
    phase = np.radians(15 * (from_noon_h - 3))
    cycle = np.cos(phase) + 0.2 * np.cos(2 * phase + 0.9)
    t_amb = daily_range * cycle / np.ptp(cycle)
    t_amb += np.interp(hours, noons, _WARMTH_SD_K * _persistent(3, 365, _WARMTH_PERSISTENCE), period=8760)
    around = np.concatenate([mid_months[-1:] - 8760, mid_months, mid_months[:1] + 8760])
    for _ in range(60):
        t_amb += np.interp(hours, around, (monthly.t_amb_c - monthly_mean(t_amb))[np.arange(-1, 13) % 12])
    return t_amb


def _match_tilted(weather: HourlyWeather, sun: Sun, h45_mj_m2_day: Array) -> HourlyWeather:
    """Shifts each month between beam and diffuse, as little as gives the stated irradiation at 45°."""
    cos_zenith = np.maximum(np.cos(np.radians(sun.zenith)), 1e-9)
    diffuse_share = np.clip(weather.dhi / np.maximum(weather.ghi, 1e-9), 1e-9, 1)

    def with_exponent(exponent: Array) -> HourlyWeather:
        beam = weather.ghi * (1 - diffuse_share ** exponent[_MONTH_OF_HOUR])
        dni = np.minimum(beam / cos_zenith, 0.8 * extraterrestrial())
        return replace(weather, dni=dni, dhi=weather.ghi - dni * cos_zenith)

    exponents = np.geomspace(0.4, 2.5, 21)
    onto = transposition(sun, 45.0, toward_equator(weather.latitude))
    target = h45_mj_m2_day * _W_PER_MJ_DAY
    means = np.array([monthly_mean(onto(with_exponent(np.full(12, e)))[0]) for e in exponents])
    chosen = np.ones(12)
    for month, column in enumerate(means.T):
        order = np.argsort(column)
        # Where beam and diffuse count alike on the plane, a large shift would buy next to nothing.
        if np.ptp(column) > 0.1 * target[month]:
            chosen[month] = np.interp(target[month], column[order], exponents[order])
    matched = with_exponent(chosen)
    # The rest is made up by scaling the month, so that the plane's figure is the one that holds.
    for _ in range(8):
        scale = (target / np.maximum(monthly_mean(onto(matched)[0]), 1e-9))[_MONTH_OF_HOUR]
        matched = replace(matched, ghi=matched.ghi * scale, dhi=matched.dhi * scale, dni=matched.dni * scale)
    return matched
