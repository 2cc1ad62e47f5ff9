"""The four built-in reference climates."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from heliofit.weather.synthesis import synthesise
from heliofit.weather.year import HourlyWeather, MonthlyWeather

# Latitude, longitude, UTC offset; mean and amplitude of the cold water.
REFERENCE = {
    "athens": ((38.0, 23.7, 2.0), (17.8, 7.4)),
    "davos": ((46.8, 9.8, 1.0), (5.4, 0.8)),
    "wurzburg": ((49.8, 9.9, 1.0), (10.0, 3.0)),
    "stockholm": ((59.4, 18.1, 1.0), (8.5, 6.4)),
}


def built_in_name(name: str) -> str | None:
    key = name.lower().replace("ü", "u").replace("ue", "u")
    return key if key in REFERENCE else None


@cache
def reference_weather(name: str) -> HourlyWeather:
    """A synthetic hourly year; not the official one of EN 12976-2."""
    with Path(__file__).with_name("reference_climates.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row.pop("location") == name]
    columns = {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key != "month"}
    return synthesise(MonthlyWeather(name, **columns, warnings=(), places={}), *REFERENCE[name][0])
