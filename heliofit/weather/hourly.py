"""Rows of a weather file as a checked, gapless year in local standard time."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.errors import InputError, refusal
from heliofit.messages import Message, phrase
from heliofit.physics.calendar import MONTH_DAYS, monthly_mean
from heliofit.physics.sky import SOLAR_CONSTANT
from heliofit.weather.plane import extraterrestrial
from heliofit.weather.rows import FETCH_AGAIN, Row, Site, WeatherRows
from heliofit.weather.seasons import MJ_DAY_PER_W, sunshine_warnings, temperature_warnings
from heliofit.weather.sun_time import HOURS, Irradiance, hours_apart, is_night, settle_sun_time, sun_height
from heliofit.weather.year import MONTH_NAMES, HourlyWeather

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
_MONTH_CLOSURE = 0.2
_LONGWAVE_W_M2 = (40, 700)
_LEAP_DAY = slice(59 * 24, 60 * 24)
_IF_TOO_MUCH = phrase("If that is too much, use a more complete weather file.")


def hourly_weather(source: WeatherRows, fallback_name: str) -> HourlyWeather:
    warnings: list[Message] = []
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
        # Many files fill the column with a code.
        if np.all((sky > _LONGWAVE_W_M2[0]) & (sky < _LONGWAVE_W_M2[1])):
            values["longwave"] = sky
    sun_time_h = settle_sun_time(light, site, source.sun_time_h, warnings)
    warnings += _month_warnings(light, values["t_amb"], rows, site, sun_time_h)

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


def _in_calendar_order(rows: list[Row], warnings: list[Message]) -> list[Row]:
    """One row for each hour of a common year. Years are ignored: typical months come from different ones."""
    # A lone row on 29 February is the midnight that ends the 28th.
    leap = sum((row.month, row.day) == (2, 29) for row in rows) > 1
    slots: list[Row | None] = [None] * (HOURS + 24 * leap)
    for row in rows:
        hour = _hour_of_year(row, leap) % len(slots)
        if earlier := slots[hour]:
            raise refusal(
                "weather-hour-repeated",
                "{hour} is already given at {earlier}",
                "Use a single year with one row an hour, in standard time.",
                place=row.place,
                hour=_hour_name(hour, leap),
                earlier=earlier.place,
            )
        slots[hour] = row
    if None in slots:
        raise refusal(
            "weather-year-incomplete",
            "the year lacks {missing} of its {rows} rows; the first missing is {hour}",
            "Use a file that covers a whole year, and check that it was copied in full.",
            missing=slots.count(None),
            rows=len(slots),
            hour=_hour_name(slots.index(None), leap),
        )
    if leap:
        del slots[_LEAP_DAY]
        warnings.append(
            Message.note(
                "leap-day-dropped",
                "29 February is left out, so that the year has 365 days.",
                "Check that this is as you expect.",
            )
        )
    return [row for row in slots if row]


def _hour_of_year(row: Row, leap: bool) -> int:
    try:
        day = date(2000, row.month, row.day).timetuple().tm_yday - 1 - (row.month > 2 and not leap)
    except (ValueError, OverflowError):
        raise refusal(
            "weather-time-unreadable",
            "month {month}, day {day} is not a date",
            FETCH_AGAIN,
            place=row.place,
            month=row.month,
            day=row.day,
        ) from None
    if not -1 <= row.start_h <= 23:
        raise refusal(
            "weather-time-unreadable", "the hour is not within a day", "Correct it.", place=row.place
        )
    return 24 * day + row.start_h


def _hour_name(hour: int, leap: bool) -> str:
    start = datetime(2000 if leap else 2001, 1, 1) + timedelta(hours=hour)
    return phrase(
        "the hour from {start:%H:%M} on {day} {month}",
        start=start,
        day=start.day,
        month=MONTH_NAMES[start.month - 1],
    )


def _checked(rows: list[Row], channel: str, warnings: list[Message]) -> Array:
    series = np.array([row.values[channel] for row in rows])
    low, high, unit = _RANGES[channel]
    outside = np.flatnonzero((series < low) | (series > high))
    if outside.size:
        raise refusal(
            "weather-value-impossible",
            "{channel} is {value:g}, outside {low} to {high} {unit} ({hours} h in all)",
            "Check the unit. Leave the field empty if the value is missing.",
            place=rows[outside[0]].place,
            channel=channel,
            value=series[outside[0]],
            low=low,
            high=high,
            unit=unit,
            hours=outside.size,
        )
    if channel not in _LIGHT:
        return series
    if not (series > _LEAST_PEAK_W_M2 / (4 if channel == "dhi" else 1)).any():
        raise refusal(
            "weather-irradiance-missing",
            "{channel} is missing, or too low for daylight, all year",
            "Use a file with global, diffuse and beam irradiance in W/m².",
            channel=channel,
        )
    if negative := int((series < 0).sum()):
        warnings.append(
            Message.note(
                "weather-irradiance-negative",
                "{channel} is negative in {hours} h (to {lowest_w_m2:g} W/m²), set to 0.",
                _IF_TOO_MUCH,
                channel=channel,
                hours=negative,
                lowest_w_m2=np.nanmin(series),
            )
        )
    return np.where(series <= 0, 0.0, series)


def _fits_utc(light: Irradiance, site: Site, sun_time_h: float | None) -> bool:
    """Whether the rows follow the sun better in UTC than in the header's time zone."""
    off_h = light.time_from_closure(site) - (0.5 if sun_time_h is None else sun_time_h)
    return abs(hours_apart(off_h, site.utc_offset_h)) <= abs(hours_apart(off_h, 0))


def _check_dark_days(ghi: Array, rows: list[Row], site: Site, warnings: list[Message]) -> None:
    """The thickest cloud lets through some per cent of the light; a dead sensor, none."""
    possible = SOLAR_CONSTANT * sun_height(site).reshape(-1, 24).sum(axis=1)
    dark = np.flatnonzero((possible > 500) & (ghi.reshape(-1, 24).sum(axis=1) < 0.005 * possible))
    if len(dark) > _MOST_DARK_DAYS:
        raise refusal(
            "weather-too-dark",
            "{days} days have no daylight, although the sun is up; the first begins here",
            "Use a weather file without such gaps.",
            place=rows[24 * dark[0]].place,
            days=len(dark),
        )
    if len(dark):
        warnings.append(
            Message.doubt(
                "weather-days-dark",
                "{days} days have no daylight, although the sun is up (first at {place}). "
                "They are kept, and lower the result.",
                "Check the file.",
                days=len(dark),
                place=rows[24 * dark[0]].place,
            )
        )


def _month_warnings(
    light: Irradiance, t_amb: Array, rows: list[Row], site: Site, sun_time_h: float
) -> list[Message]:
    """One wrong month is lost in the checks of the whole year."""
    places = [rows[24 * day].place for day in np.cumsum(MONTH_DAYS) - MONTH_DAYS]
    height = sun_height(site, sun_time_h)
    ghi, parts, top = (
        monthly_mean(series) * MJ_DAY_PER_W
        for series in (light.ghi, light.dhi + light.dni * height, extraterrestrial() * height)
    )
    warnings = sunshine_warnings(ghi, top, places)
    for month in np.flatnonzero(np.abs(parts - ghi) > _MONTH_CLOSURE * ghi + 0.3)[:1]:
        raise refusal(
            "weather-components-contradict",
            "in {name} the global irradiation is {value:.3g} MJ/m² a day, but diffuse plus beam is {parts:.3g}",
            "Check that month's three irradiance columns.",
            place=places[month],
            month=month + 1,
            name=MONTH_NAMES[month],
            value=ghi[month],
            parts=parts[month],
        )
    return warnings + temperature_warnings(monthly_mean(t_amb), places, slack=1.6)


def _zero_at_night(series: Array, night: Array, channel: str, warnings: list[Message]) -> None:
    dark = night & np.isnan(series)
    if dark.any():
        series[dark] = 0
        warnings.append(
            Message.note(
                "weather-nights-filled",
                "{channel} is missing in {hours} h at night, set to 0.",
                _IF_TOO_MUCH,
                channel=channel,
                hours=dark.sum(),
            )
        )


def _fill_gaps(series: Array, rows: list[Row], channel: str, warnings: list[Message]) -> None:
    missing = np.isnan(series)
    if not missing.any():
        return
    # The year is a loop, so a gap can span New Year.
    starts, ends = runs(np.concatenate((missing, missing[:LONGEST_GAP_H])))
    longest = np.argmax(ends - starts)
    length = min(ends[longest] - starts[longest], HOURS)
    if length > LONGEST_GAP_H:
        raise refusal(
            "weather-gap-too-long",
            "{channel} is missing for {hours} h in a row, and at most {most_h} h are filled",
            "Use a more complete weather file.",
            place=rows[starts[longest]].place,
            channel=channel,
            hours=length,
            most_h=LONGEST_GAP_H,
        )
    first = rows[starts[0]].place
    if missing.sum() > MOST_FILLED_H:
        raise refusal(
            "weather-gaps-too-many",
            "{channel} is missing in {hours} h, and at most {most_h} h a year are filled",
            "Use a more complete weather file.",
            place=first,
            channel=channel,
            hours=missing.sum(),
            most_h=MOST_FILLED_H,
        )
    hours = np.arange(HOURS)
    series[missing] = np.interp(hours[missing], hours[~missing], series[~missing], period=HOURS)
    warnings.append(
        Message.note(
            "weather-gaps-filled",
            "{channel} is missing in {hours} h (first at {place}), filled by interpolation.",
            _IF_TOO_MUCH,
            channel=channel,
            hours=missing.sum(),
            place=first,
        )
    )


def _wind_is_usable(wind: Array, rows: list[Row], warnings: list[Message]) -> bool:
    """Wind is optional, so gaps too long to fill cost the channel and not the file."""
    if np.isnan(wind).all():
        return False
    try:
        _fill_gaps(wind, rows, "wind", warnings)
    except InputError as error:
        warnings.append(
            Message.note(
                "weather-wind-unused",
                "The file's wind is not used: wind is missing for {hours} h in a row, and at most {most_h} h "
                "are filled ({place})."
                if error.code == "weather-gap-too-long"
                else "The file's wind is not used: wind is missing in {hours} h, and at most {most_h} h a year "
                "are filled ({place}).",
                _IF_TOO_MUCH,
                **error.values,
                place=error.place,
            )
        )
        return False
    return True
