"""The rows of an hourly weather file as written, and the cell parsing that the formats share."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from heliofit.errors import refusal
from heliofit.messages import Phrase, at_line, phrase

FETCH_AGAIN = phrase("Use the file as it was downloaded or exported, without saving it from a spreadsheet.")

# Where each channel is in a row, counted from 0. Wind and long-wave irradiance may be left out.
Columns = dict[str, int]


@dataclass(frozen=True)
class Site:
    name: str
    latitude: float
    longitude: float
    utc_offset_h: float

    def __post_init__(self) -> None:
        for label, value, low, high in (
            (phrase("latitude"), self.latitude, -90, 90),
            (phrase("longitude"), self.longitude, -180, 180),
            (phrase("time zone"), self.utc_offset_h, -12, 14),
        ):
            if not low <= value <= high:
                raise refusal(
                    "weather-site-impossible",
                    "the {label} is {value:g}, outside {low} to {high}",
                    "Correct it; north and east are positive.",
                    place=phrase("header"),
                    label=label,
                    value=value,
                    low=low,
                    high=high,
                )


@dataclass(frozen=True)
class Row:
    number: int  # of its line, or of its entry in a JSON file
    month: int
    day: int
    start_h: int  # when the row's hour begins; -1 for an hour that ends at 00:00 on this day
    values: dict[str, float]  # NaN where missing
    in_json: bool = False

    @property
    def place(self) -> Phrase:
        return phrase("tmy_hourly entry {number}" if self.in_json else "line {number}", number=self.number)


@dataclass(frozen=True)
class WeatherRows:
    site: Site
    rows: list[Row]
    sun_time_h: float | None = 0.5  # None if the file does not say
    utc: bool = False  # the rows are in UTC, and the file names no local time zone
    maybe_utc: bool = False  # the rows may be in UTC, whatever the site's time zone


@dataclass(frozen=True)
class Layout:
    """How one format writes its values."""

    columns: Columns
    missing: dict[str, float] = field(default_factory=dict)  # codes that belong to one channel

    def values(self, cells: list[str], place: str) -> dict[str, float]:
        numbers = {}
        for channel, column in self.columns.items():
            text = cells[column].strip()
            value = math.nan if text.lower() in _BLANKS else number(text, channel, place)
            numbers[channel] = math.nan if value in _CODES or value == self.missing.get(channel) else value
        return numbers


_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_CODES = {9999.0, 99999.0, 999999.0, -999.0, -9900.0, -9999.0}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)


def number(text: str, label: str, place: str) -> float:
    text = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(text):
        raise refusal(
            "weather-not-a-number",
            "{label} is '{text}', which is not a number",
            "Correct it.",
            place=place,
            label=label,
            text=text[:40],
        )
    return float(text.replace(",", "."))


def whole_number(text: str, label: str, place: str) -> int:
    value = number(text, label, place)
    if not value.is_integer():
        raise refusal(
            "weather-number-not-whole",
            "{label} is {value:g}, which is not a whole number",
            "Correct it.",
            place=place,
            label=label,
            value=value,
        )
    return int(value)


def delimiter_of(line: str) -> str:
    """A spreadsheet may have saved the file again with its own separator."""
    return max(";\t,", key=line.count)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, so that a stray quote cannot swallow the lines after it."""
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def data_lines(
    lines: list[str], start: int, delimiter: str, fewest: int, most: int
) -> Iterator[tuple[int, str, list[str]]]:
    """Number, place and cells of each line from index `start` that is not blank."""
    for index in range(start, len(lines)):
        if not lines[index].strip(' \t,;"'):
            continue
        place, cells = at_line(index + 1), split(lines[index], delimiter)
        if len(cells) < fewest:
            raise refusal(
                "weather-row-short",
                "the row has {fields} of the {needed} fields needed",
                "Check that the file was copied completely.",
                place=place,
                fields=len(cells),
                needed=fewest,
            )
        if any(cell.strip() for cell in cells[most:]):
            raise refusal(
                "weather-row-long",
                "the row has more than {most} fields, so its columns may have moved",
                "Look for decimal commas or a stray separator.",
                place=place,
                most=most,
            )
        yield index + 1, place, cells


def find_columns(header: list[str], titles: dict[str, tuple[str, ...]], place: str) -> Columns:
    """Each channel's column, by how its title begins."""
    cells = [cell.strip().lower() for cell in header]
    columns = {}
    for channel, options in titles.items():
        starts = tuple(option.lower() for option in options)
        column = next((i for i, cell in enumerate(cells) if cell.startswith(starts)), None)
        if column is not None:
            columns[channel] = column
        elif channel not in ("wind", "longwave"):
            raise refusal(
                "weather-column-missing",
                "there is no column '{column}'",
                "Use a typical year with global, diffuse and beam irradiance and air temperature.",
                place=place,
                column=options[0],
            )
    return columns
