"""EPW, TMY2, TMY3 and PVGIS text as rows. A parser returns None for text in another format.

pvlib's readers are not used: they cannot name the line of a bad value, they fail on the TMY2 headers of
Meteonorm, and they read its EPW time zone "5,5" as 5.
"""

import json
import re

from heliofit.errors import refusal
from heliofit.messages import at_line, phrase
from heliofit.weather.rows import (
    FETCH_AGAIN,
    Layout,
    Row,
    Site,
    WeatherRows,
    data_lines,
    delimiter_of,
    find_columns,
    number,
    split,
    whole_number,
)

_HEADER_LINES = 40
_HOURLY_ONLY = phrase("Export the year with one row an hour.")
_PVGIS_OFFSET = "Irradiance Time Offset"

_EPW = Layout(
    {"t_amb": 6, "longwave": 12, "ghi": 13, "dni": 14, "dhi": 15, "wind": 21}, {"t_amb": 99.9, "wind": 999.0}
)
_EPW_FIELDS = 35

_TMY2 = Layout({"ghi": 0, "dni": 1, "dhi": 2, "t_amb": 3, "wind": 4}, {"wind": 999.0})
_TMY2_SPANS = ((17, 21), (23, 27), (29, 33), (67, 71), (95, 98))
# Read from the right: Meteonorm leaves out the state and does not keep to the header's columns.
_TMY2_HEADER = re.compile(
    r"(?P<station>.*?)(?P<zone>[+-]?\d{1,2}(?:[.,]\d+)?)\s+(?P<ns>[NS])\s*(?P<lat>\d+)\s+(?P<lat_min>\d+)"
    r"\s+(?P<ew>[EW])\s*(?P<lon>\d+)\s+(?P<lon_min>\d+)(?:\s*-\d+|\s+\d+)?\s*"
)
_TMY2_ROW = re.compile(r"[\d ]{20,21}[A-Z?]\d[\d ]{4}[A-Z?]\d")

_TMY3_TITLES: dict[str, tuple[str, ...]] = {
    "ghi": ("GHI (W/m",),
    "dni": ("DNI (W/m",),
    "dhi": ("DHI (W/m",),
    "t_amb": ("Dry-bulb (C)",),
    "wind": ("Wspd (m/s)",),
}
_PVGIS_TITLES: dict[str, tuple[str, ...]] = {
    "ghi": ("G(h)",),
    "dni": ("Gb(n)",),
    "dhi": ("Gd(h)",),
    "t_amb": ("T2m",),
    "wind": ("WS10m",),
    "longwave": ("IR(h)",),
}
_MONTH, _DAY, _HOUR = phrase("the month"), phrase("the day"), phrase("the hour")


def parse_hourly(text: str) -> WeatherRows | None:
    if text.lstrip().startswith("{"):
        return _pvgis_json(text)
    lines = text.split("\n")
    return _epw(lines) or _tmy3(lines) or _pvgis_csv(lines) or _tmy2(lines)


def _find(lines: list[str], pattern: str) -> int | None:
    """Index of the first header line that begins with the pattern."""
    start = re.compile(rf'[\s"]*(?:{pattern})', re.IGNORECASE)
    return next((i for i, line in enumerate(lines[:_HEADER_LINES]) if start.match(line)), None)


def _labelled(lines: list[str], label: str) -> float | None:
    """The number in a header line such as "Latitude (decimal degrees): 45.000"."""
    for index, line in enumerate(lines[:_HEADER_LINES]):
        if match := re.search(rf"{label}[^:]*:(.*)", line, re.IGNORECASE):
            return number(match[1].strip(' \t,;"'), label, at_line(index + 1))
    return None


def _epw(lines: list[str]) -> WeatherRows | None:
    first, last = _find(lines, r'LOCATION"?\s*[,;\t]'), _find(lines, "DATA PERIODS")
    if first is None or last is None:
        return None
    delimiter = delimiter_of(lines[first])
    site = _epw_site(split(lines[first], delimiter), at_line(first + 1))
    periods = split(lines[last], delimiter)
    place: str = at_line(last + 1)
    if len(periods) > 2 and (per_hour := whole_number(periods[2], phrase("rows per hour"), place)) > 1:
        # Writers disagree on whether such rows hold W/m² or Wh/m² per step, so they cannot be averaged.
        raise refusal(
            "weather-not-hourly",
            "the file has {per_hour} rows an hour",
            _HOURLY_ONLY,
            place=place,
            per_hour=per_hour,
        )
    rows = []
    fewest = max(_EPW.columns.values()) + 1
    for line, place, cells in data_lines(lines, last + 1, delimiter, fewest, _EPW_FIELDS):
        month, day, hour = _date(cells[1:4], place)
        rows.append(Row(line, month, day, hour - 1, _EPW.values(cells, place)))
    offset = _labelled(lines[:last], _PVGIS_OFFSET)
    if offset is None and "ECMWF/ERA" not in lines[first]:
        return WeatherRows(site, rows)
    # PVGIS counts this offset back from the end of the hour, and names a local zone above rows in UTC.
    return WeatherRows(site, rows, None if offset is None else offset % 1, maybe_utc=True)


def _epw_site(cells: list[str], place: str) -> Site:
    cells = [cell.strip() for cell in cells]
    while not cells[-1]:
        cells.pop()
    if len(cells) == 11 and re.fullmatch(r"-?\d+ (5|25|75)", f"{cells[8]} {cells[9]}"):
        cells[8:10] = [f"{cells[8]}.{cells[9]}"]  # Meteonorm's decimal comma, as in India's "5,5"
    if len(cells) not in (9, 10):
        raise refusal(
            "weather-site-unreadable",
            "the LOCATION line has {fields} fields",
            "Give it 10, ending in latitude, longitude, time zone and elevation, with decimal points.",
            place=place,
            fields=len(cells),
        )
    return Site(
        "" if cells[1].lower() in ("unknown", "-") else cells[1],
        number(cells[6], phrase("the latitude"), place),
        number(cells[7], phrase("the longitude"), place),
        number(cells[8], phrase("the time zone"), place),
    )


def _date(cells: list[str], place: str) -> tuple[int, int, int]:
    month, day, hour = cells
    return (
        whole_number(month, _MONTH, place),
        whole_number(day, _DAY, place),
        whole_number(hour, _HOUR, place),
    )


def _tmy2(lines: list[str]) -> WeatherRows | None:
    first = _find(lines, _TMY2_ROW.pattern)
    if first is None:
        return None
    site = _tmy2_site(next((line for line in reversed(lines[:first]) if line.strip()), ""))
    rows = []
    for index in range(first, len(lines)):
        place, line = at_line(index + 1), lines[index]
        if not line.strip():
            continue
        line = line if line.startswith(" ") else f" {line}"
        if len(line) < _TMY2_SPANS[-1][1] or not _TMY2_ROW.match(line):
            raise refusal(
                "weather-row-short",
                "the row is cut short or its columns have moved",
                FETCH_AGAIN,
                place=place,
            )
        month, day, hour = _date([line[3:5], line[5:7], line[7:9]], place)
        values = _TMY2.values([line[start:end] for start, end in _TMY2_SPANS], place)
        values["t_amb"] /= 10
        values["wind"] /= 10
        rows.append(Row(index + 1, month, day, hour - 1, values))
    return WeatherRows(site, rows)


def _tmy2_site(line: str) -> Site:
    match = _TMY2_HEADER.fullmatch(line[:200])
    if not match:
        raise refusal(
            "weather-site-unreadable",
            "the TMY2 station line is missing or unreadable",
            "It must end in time zone, latitude, longitude and elevation: '2 N 37 54 E 23 44 15'.",
            place=at_line(1),
        )
    return Site(
        re.sub(r"^\d+\s*|\s{2,}[A-Z]{2}$", "", match["station"].strip()),
        (int(match["lat"]) + int(match["lat_min"]) / 60) * (1 if match["ns"] == "N" else -1),
        (int(match["lon"]) + int(match["lon_min"]) / 60) * (1 if match["ew"] == "E" else -1),
        number(match["zone"], phrase("the time zone"), at_line(1)),
    )


def _tmy3(lines: list[str]) -> WeatherRows | None:
    top = _find(lines, r"Date \(MM/DD/YYYY\)")
    if top is None:
        return None
    delimiter = delimiter_of(lines[top])
    station = split(next((line for line in reversed(lines[:top]) if line.strip(" \t,;")), ""), delimiter)
    if len(station) < 6:
        raise refusal(
            "weather-site-unreadable",
            "the TMY3 station line is missing or incomplete",
            "It must give number, name, state, time zone, latitude, longitude and elevation.",
            place=at_line(1),
        )
    site = Site(
        station[1].strip(),
        number(station[4], phrase("the latitude"), at_line(1)),
        number(station[5], phrase("the longitude"), at_line(1)),
        number(station[3], phrase("the time zone"), at_line(1)),
    )
    header = split(lines[top], delimiter)
    layout = Layout(find_columns(header, _TMY3_TITLES, at_line(top + 1)))
    rows = []
    fewest = max(layout.columns.values()) + 1
    for line, place, cells in data_lines(lines, top + 1, delimiter, fewest, len(header)):
        stamp = f"{cells[0].strip()} {cells[1].strip()}"
        match = re.fullmatch(r"(\d\d?)/(\d\d?)/\d{2,4} (\d\d?):(\d\d)(?::00)?", stamp)
        if not match:
            raise refusal(
                "weather-time-unreadable",
                "the time '{time}' is not MM/DD/YYYY HH:MM",
                FETCH_AGAIN,
                place=place,
                time=stamp[:40],
            )
        month, day, hour, minute = map(int, match.groups())
        if minute:
            raise refusal(
                "weather-not-hourly",
                "the time '{time}' is not on the hour",
                _HOURLY_ONLY,
                place=place,
                time=stamp,
            )
        rows.append(Row(line, month, day, hour - 1, layout.values(cells, place)))
    return WeatherRows(site, rows)


def _pvgis_csv(lines: list[str]) -> WeatherRows | None:
    top = _find(lines, r'time(\(UTC\))?"?\s*[,;\t].*T2m')
    if top is None:
        return None
    delimiter = delimiter_of(lines[top])
    header = split(lines[top], delimiter)
    layout = Layout(find_columns(header, _PVGIS_TITLES, at_line(top + 1)))
    latitude, longitude = _labelled(lines[:top], "Latitude"), _labelled(lines[:top], "Longitude")
    if latitude is None or longitude is None:
        raise refusal(
            "weather-site-unreadable",
            "the latitude and longitude are missing",
            "Download the typical year from PVGIS as csv, json or epw, and keep its first lines.",
            place=phrase("header"),
        )
    # A legend follows the rows.
    end = next((i for i in range(len(lines), top, -1) if re.search(r"\d{8}:", lines[i - 1])), top)
    cells = data_lines(lines[:end], top + 1, delimiter, max(layout.columns.values()) + 1, len(header))
    rows = [Row(line, *_pvgis_time(row[0], place), layout.values(row, place)) for line, place, row in cells]
    offset = _labelled(lines[:top], _PVGIS_OFFSET)
    return WeatherRows(Site("", latitude, longitude, 0), rows, offset, utc=True)


def _pvgis_json(text: str) -> WeatherRows:
    try:
        content = json.loads(text)
        location = {key: str(value) for key, value in content["inputs"]["location"].items()}
        latitude, longitude = location["latitude"], location["longitude"]
        hours = [dict(hour.items()) for hour in content["outputs"]["tmy_hourly"]]
        header = list(hours[0])
    except json.JSONDecodeError as error:
        raise refusal(
            "weather-json-damaged",
            "the JSON is damaged ({fault})",
            "Download the file again.",
            place=at_line(error.lineno),
            fault=error.msg,
        ) from None
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        raise refusal(
            "weather-format-unknown",
            "this JSON file is not a PVGIS typical year",
            "Download it from the TMY tool of PVGIS.",
        ) from None
    layout = Layout(find_columns(header, _PVGIS_TITLES, "tmy_hourly"))
    rows = []
    for index, hour in enumerate(hours):
        place: str = phrase("tmy_hourly entry {number}", number=index + 1)
        values = layout.values([str(hour.get(title)) for title in header], place)
        time = _pvgis_time(str(hour.get("time(UTC)", hour.get("time"))), place)
        rows.append(Row(index + 1, *time, values, in_json=True))
    place = "inputs.location"
    site = Site(
        "",
        number(latitude, phrase("the latitude"), place),
        number(longitude, phrase("the longitude"), place),
        0,
    )
    offset = location.get("irradiance_time_offset")
    return WeatherRows(
        site, rows, number(offset, phrase("the time offset"), place) if offset else None, utc=True
    )


def _pvgis_time(stamp: str, place: str) -> tuple[int, int, int]:
    """Month, day and hour."""
    match = re.fullmatch(r"\d{4}(\d\d)(\d\d):(\d\d)\d\d", stamp.strip())
    if not match:
        raise refusal(
            "weather-time-unreadable",
            "the time '{time}' is not YYYYMMDD:HHMM",
            FETCH_AGAIN,
            place=place,
            time=stamp[:40],
        )
    return int(match[1]), int(match[2]), int(match[3])
