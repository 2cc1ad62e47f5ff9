"""Rows of a weather file as a checked, gapless year in local standard time."""

import calendar
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.errors import InputError
from heliofit.physics.sky import SOLAR_CONSTANT
from heliofit.weather.rows import FETCH_AGAIN, Row, Site, WeatherRows
from heliofit.weather.sun_time import HOURS, Irradiance, hours_apart, is_night, settle_sun_time, sun_height
from heliofit.weather.year import HourlyWeather

LONGEST_GAP_H = 3
MOST_FILLED_H = 88  # 1 % of the year

_LIGHT = ("ghi", "dhi", "dni")
_RANGES = {
    "ghi": (-50, 1500, "W/m²"),
    "dhi": (-50, 1500, "W/m²"),
    "dni": (-50, 1420, "W/m²"),
    "t_amb": (-90, 60, "°C"),
    "wind": (0, 75, "m/s"),
}
_LEAST_PEAK_W_M2 = 200
_MOST_DARK_DAYS = 3
_LONGWAVE_W_M2 = (40, 700)
_LEAP_DAY = slice(59 * 24, 60 * 24)


def hourly_weather(source: WeatherRows, fallback_name: str) -> HourlyWeather:
    warnings: list[str] = []
    rows = _in_calendar_order(source.rows, warnings)
    site = source.site
    values = {
        channel: _checked(rows, channel, warnings) for channel in rows[0].values if channel != "longwave"
    }
    light = Irradiance(*(values[channel] for channel in _LIGHT))

    utc = source.utc or (source.maybe_utc and _fits_utc(light, site, source.sun_time_h))
    if utc:
        site = replace(site, utc_offset_h=0)
    night = is_night(site)
    for channel in (*_LIGHT, "t_amb"):
        if channel in _LIGHT:
            _zero_at_night(values[channel], night, channel, warnings)
        _fill_gaps(values[channel], rows, channel, warnings)
    _check_dark_days(values["ghi"], rows, site, warnings)
    if "wind" in values and not _wind_is_usable(values["wind"], rows, warnings):
        del values["wind"]
    if "longwave" in rows[0].values:
        sky = np.array([row.values["longwave"] for row in rows])
        if np.all(
            (sky > _LONGWAVE_W_M2[0]) & (sky < _LONGWAVE_W_M2[1])
        ):  # many files fill the column with a code
            values["longwave"] = sky
    sun_time_h = settle_sun_time(light, site, source.sun_time_h, warnings)

    zone = round(site.longitude / 15) if utc else 0
    local = {channel: np.roll(series, zone) for channel, series in values.items()}
    return HourlyWeather(
        name=site.name or fallback_name,
        latitude=site.latitude,
        longitude=site.longitude,
        utc_offset_h=float(site.utc_offset_h + zone),
        ghi=local["ghi"],
        dhi=local["dhi"],
        dni=local["dni"],
        t_amb=local["t_amb"],
        wind=local.get("wind"),
        sun_time_h=sun_time_h,
        warnings=tuple(warnings),
        longwave=local.get("longwave"),
    )


def _in_calendar_order(rows: list[Row], warnings: list[str]) -> list[Row]:
    """One row for each hour of a common year. Years are ignored: typical months come from different ones."""
    # A lone row on 29 February is the midnight that ends the 28th.
    leap = sum((row.month, row.day) == (2, 29) for row in rows) > 1
    slots: list[Row | None] = [None] * (HOURS + 24 * leap)
    for row in rows:
        hour = _hour_of_year(row, leap) % len(slots)
        if earlier := slots[hour]:
            cause = f"{_hour_name(hour, leap)} is already given at {earlier.place}"
            remedy = "Use a single year with one row an hour, in standard time."
            raise InputError(cause, remedy, place=row.place)
        slots[hour] = row
    if None in slots:
        cause = (
            f"the year lacks {slots.count(None)} of its {len(slots)} rows; "
            f"the first missing is {_hour_name(slots.index(None), leap)}"
        )
        raise InputError(cause, "Use a file that covers a whole year, and check that it was copied in full.")
    if leap:
        del slots[_LEAP_DAY]
        warnings.append("29 February is left out, so that the year has 365 days.")
    return [row for row in slots if row]


def _hour_of_year(row: Row, leap: bool) -> int:
    try:
        day = date(2000, row.month, row.day).timetuple().tm_yday - 1 - (row.month > 2 and not leap)
    except (ValueError, OverflowError):
        cause = f"month {row.month}, day {row.day} is not a date"
        raise InputError(cause, FETCH_AGAIN, place=row.place) from None
    if not -1 <= row.start_h <= 23:
        raise InputError("the hour is not within a day", "Correct it.", place=row.place)
    return 24 * day + row.start_h


def _hour_name(hour: int, leap: bool) -> str:
    start = datetime(2000 if leap else 2001, 1, 1) + timedelta(hours=hour)
    return f"the hour from {start:%H:%M} on {start.day} {calendar.month_name[start.month]}"


def _checked(rows: list[Row], channel: str, warnings: list[str]) -> Array:
    series = np.array([row.values[channel] for row in rows])
    low, high, unit = _RANGES[channel]
    outside = np.flatnonzero((series < low) | (series > high))
    if outside.size:
        cause = (
            f"{channel} is {series[outside[0]]:g}, outside {low} to {high} {unit} ({outside.size} h in all)"
        )
        remedy = "Check the unit. Leave the field empty if the value is missing."
        raise InputError(cause, remedy, place=rows[outside[0]].place)
    if channel not in _LIGHT:
        return series
    if not (series > _LEAST_PEAK_W_M2 / (4 if channel == "dhi" else 1)).any():
        cause = f"{channel} is missing, or too low for daylight, all year"
        raise InputError(cause, "Use a file with global, diffuse and beam irradiance in W/m².")
    if negative := int((series < 0).sum()):
        warnings.append(f"{channel} is negative in {negative} h (to {np.nanmin(series):g} W/m²), set to 0.")
    return np.where(series <= 0, 0.0, series)


def _fits_utc(light: Irradiance, site: Site, sun_time_h: float | None) -> bool:
    """Whether the rows follow the sun better in UTC than in the header's time zone."""
    off_h = light.time_from_closure(site) - (0.5 if sun_time_h is None else sun_time_h)
    return abs(hours_apart(off_h, site.utc_offset_h)) <= abs(hours_apart(off_h, 0))


def _check_dark_days(ghi: Array, rows: list[Row], site: Site, warnings: list[str]) -> None:
    """The thickest cloud lets through some per cent of the light; a dead sensor, none."""
    possible = SOLAR_CONSTANT * sun_height(site).reshape(-1, 24).sum(axis=1)
    dark = np.flatnonzero((possible > 500) & (ghi.reshape(-1, 24).sum(axis=1) < 0.005 * possible))
    if len(dark) > _MOST_DARK_DAYS:
        cause = f"{len(dark)} days have no daylight, although the sun is up; the first begins here"
        raise InputError(cause, "Use a weather file without such gaps.", place=rows[24 * dark[0]].place)
    if len(dark):
        warnings.append(
            f"{len(dark)} days have no daylight, although the sun is up (first at {rows[24 * dark[0]].place}). They "
            "are kept, and lower the result. Check the file."
        )


def _zero_at_night(series: Array, night: Array, channel: str, warnings: list[str]) -> None:
    dark = night & np.isnan(series)
    if dark.any():
        series[dark] = 0
        warnings.append(f"{channel} is missing in {dark.sum()} h at night, set to 0.")


def _fill_gaps(series: Array, rows: list[Row], channel: str, warnings: list[str]) -> None:
    missing = np.isnan(series)
    if not missing.any():
        return
    remedy = "Use a more complete weather file."
    # The year is a loop, so a gap can span New Year.
    starts, ends = runs(np.concatenate((missing, missing[:LONGEST_GAP_H])))
    longest = np.argmax(ends - starts)
    length = min(ends[longest] - starts[longest], HOURS)
    if length > LONGEST_GAP_H:
        cause = f"{channel} is missing for {length} h in a row, and at most {LONGEST_GAP_H} h are filled"
        raise InputError(cause, remedy, place=rows[starts[longest]].place)
    first = rows[starts[0]].place
    if missing.sum() > MOST_FILLED_H:
        cause = f"{channel} is missing in {missing.sum()} h, and at most {MOST_FILLED_H} h a year are filled"
        raise InputError(cause, remedy, place=first)
    hours = np.arange(HOURS)
    series[missing] = np.interp(hours[missing], hours[~missing], series[~missing], period=HOURS)
    warnings.append(f"{channel} is missing in {missing.sum()} h (first at {first}), filled by interpolation.")


def _wind_is_usable(wind: Array, rows: list[Row], warnings: list[str]) -> bool:
    """Wind is optional, so gaps too long to fill cost the channel and not the file."""
    if np.isnan(wind).all():
        return False
    try:
        _fill_gaps(wind, rows, "wind", warnings)
    except InputError as error:
        warnings.append(f"The file's wind is not used: {error.cause} ({error.place}).")
        return False
    return True
