"""Reads a weather file, whichever format its content turns out to be."""

from pathlib import Path

from heliofit.data.text import read_text
from heliofit.data.weather_formats import parse_hourly
from heliofit.data.weather_hourly import hourly_weather
from heliofit.data.weather_year import HourlyWeather, MonthlyWeather
from heliofit.errors import InputError


def read_weather(path: Path) -> HourlyWeather | MonthlyWeather:
    """A year from an EPW, TMY2, TMY3 or PVGIS file, or from a table of monthly means."""
    path = Path(path)
    try:
        if rows := parse_hourly(read_text(path)):
            return hourly_weather(rows, path.stem)
        raise InputError("this is not a known kind of weather file", "Use EPW, TMY2, TMY3 or PVGIS.")
    except InputError as error:
        raise InputError(error.cause, error.remedy, path, error.place) from None
