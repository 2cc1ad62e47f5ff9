"""Hourly weather files. pvlib's readers and its SPA sun position are the independent reference."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliofit.errors import InputError
from heliofit.weather.reader import read_weather

pytestmark = pytest.mark.slow

SHIPPED = Path(pvlib.__file__).parent / "data"
HOURS = pd.date_range("2001-01-01", periods=8760, freq="h")
ATHENS, SYDNEY, LIMA, DELHI = (37.9, 23.7, 2), (-33.9, 151.2, 10), (-12.0, -77.1, -5), (28.6, 77.2, 5.5)


@cache
def cos_zenith(latitude, longitude, shift_h):
    times = (HOURS + pd.Timedelta(hours=shift_h)).tz_localize("UTC")
    zenith = pvlib.solarposition.get_solarposition(times, latitude, longitude)["zenith"]
    return np.cos(np.radians(zenith.to_numpy())).clip(0)


def clear_year(latitude, longitude, zone, sun_time_h=0.5):
    sun = cos_zenith(latitude, longitude, sun_time_h - zone)
    dni, dhi = 900 * sun**0.3, 120 * sun**0.5
    columns = {"ghi": dhi + dni * sun, "dni": dni, "dhi": dhi, "t_amb": 15 * sun - 2, "wind": 3.0}
    return pd.DataFrame(columns, index=HOURS).round(1)


def epw(year, site, city="Test", source="IWEC Data", comment="", per_hour=1):
    head = [
        f"LOCATION,{city},-,-,{source},999,{site[0]},{site[1]},{site[2]},15",
        "DESIGN CONDITIONS,0",
        "TYPICAL/EXTREME PERIODS,0",
        "GROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVING,No,0,0,0",
        "COMMENTS 1,",
        f"COMMENTS 2,{comment}",
        f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31",
    ]
    rows = [
        f"{1990 + t.month},{t.month},{t.day},{t.hour + 1},60,?9?9,{t_amb},1,80,99000,9999,9999,300,"
        f"{ghi},{dni},{dhi},999999,999999,999999,9999,200,{wind},99,99,9999,99999,9,9,999,0.999,999,99,999,999,99"
        for t, ghi, dni, dhi, t_amb, wind in year.itertuples()
    ]
    return "\n".join(head + rows) + "\n"


def pvgis(kind, site, offset):
    """PVGIS's three exports hold the same rows, in UTC."""
    year = clear_year(*site[:2], 0, 0.18)
    if kind == "epw":
        comment = f"Irradiance Time Offset (h):{offset - 1:.4f}" if offset else ""
        return epw(year, site, "unknown", "ECMWF/ERA", comment)
    table = year.set_axis(["G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"], axis=1)
    table.insert(0, "time(UTC)", [f"{2006 + t.month}{t.month:02}{t.day:02}:{t.hour:02}00" for t in HOURS])
    if kind == "json":
        location = {"latitude": site[0], "longitude": site[1]}
        location |= {"irradiance_time_offset": offset} if offset else {}
        hours = table.to_dict("records")
        return json.dumps({"inputs": {"location": location}, "outputs": {"tmy_hourly": hours}})
    return (
        f"Latitude (decimal degrees): {site[0]}\nLongitude (decimal degrees): {site[1]}\nElevation (m): 9\n"
        + (f"Irradiance Time Offset (h): {offset}\n" if offset else "")
        + "month,year\n"
        + "".join(f"{month},{2006 + month}\n" for month in range(1, 13))
        + table.to_csv(index=False)
        + "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025"
    )


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        path = tmp_path / "site.txt"
        path.write_text(text, encoding=encoding)
        return read_weather(path)

    return read_text


def assert_follows_sun(weather):
    sun = cos_zenith(weather.latitude, weather.longitude, weather.sun_time_h - weather.utc_offset_h)
    early, on_time, late = (
        np.abs(weather.ghi - weather.dhi - weather.dni * np.roll(sun, shift)).sum() / weather.ghi.sum()
        for shift in (-1, 0, 1)
    )
    assert on_time < 0.015
    assert min(early, late) > 0.05


@pytest.mark.parametrize("file", ["723170TYA.CSV", "703165TY.csv"])
def test_tmy3_matches_pvlib(file):
    table, site = pvlib.iotools.read_tmy3(SHIPPED / file)
    weather = read_weather(SHIPPED / file)
    assert (weather.name, weather.utc_offset_h, weather.warnings) == (site["Name"].strip('"'), site["TZ"], ())
    np.testing.assert_array_equal(
        np.transpose([weather.ghi, weather.dhi, weather.dni, weather.t_amb, weather.wind]),
        table[["ghi", "dhi", "dni", "temp_air", "wind_speed"]],
    )
    assert_follows_sun(weather)


def test_tmy3_saved_by_a_european_spreadsheet(read):
    text = (SHIPPED / "703165TY.csv").read_text().replace(",", ";").replace(".", ",").replace(";01:", ";1:")
    weather = read(text, "utf-16")
    assert (weather.latitude, weather.ghi.sum(), weather.wind[0]) == (55.317, 829243, 2.1)


def test_tmy2_matches_pvlib_with_tenths_converted():
    table, site = pvlib.iotools.read_tmy2(SHIPPED / "12839.tm2")
    weather = read_weather(SHIPPED / "12839.tm2")
    assert (weather.name, weather.longitude) == ("MIAMI", pytest.approx(site["longitude"]))
    np.testing.assert_array_equal(
        np.transpose([weather.ghi, weather.dhi, weather.dni, weather.t_amb, weather.wind]),
        table[["GHI", "DHI", "DNI", "DryBulb", "Wspd"]] / [1, 1, 1, 10, 10],
    )
    assert weather.t_amb.mean() == pytest.approx(24.3, abs=0.05)
    assert_follows_sun(weather)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        (" 167160Miami/Aéroport 2          -5 N 25 48 W  80 16    15", "Miami/Aéroport 2"),
        (" 66600 West Palm Beach           -5  N 25 48 W 80  16  -2", "West Palm Beach"),
    ],
)
def test_tmy2_headers_of_meteonorm(read, header, name):
    rows = (SHIPPED / "12839.tm2").read_text().split("\n", 1)[1]
    weather = read(f"{header}\n{rows[:67]}-035{rows[71:]}", "windows-1252")
    assert (weather.name, weather.latitude, weather.utc_offset_h, weather.t_amb[0]) == (name, 25.8, -5, -3.5)


@pytest.mark.parametrize("site", [ATHENS, SYDNEY, LIMA])
def test_epw_in_either_hemisphere(read, site):
    year = clear_year(*site)
    weather = read(epw(year, site))
    assert (weather.name, weather.sun_time_h, weather.warnings) == ("Test", 0.5, ())
    for channel in year:
        np.testing.assert_array_equal(getattr(weather, channel), year[channel])
    assert_follows_sun(weather)


def test_epw_time_zone_with_meteonorms_decimal_comma(read):
    weather = read(epw(clear_year(*DELHI), (*DELHI[:2], "5,5")))
    assert (weather.utc_offset_h, weather.warnings) == (5.5, ())


@pytest.mark.parametrize(
    ("kind", "site", "offset"),
    [
        ("csv", SYDNEY, 0.18),
        ("json", LIMA, 0.18),
        ("epw", SYDNEY, 0.18),
        ("csv", LIMA, None),
        ("epw", LIMA, None),
    ],
)
def test_pvgis_is_rolled_to_local_time(read, kind, site, offset):
    weather = read(pvgis(kind, site, offset))
    assert (weather.name, weather.utc_offset_h) == ("site", site[2])
    assert weather.sun_time_h == pytest.approx(0.18, abs=0.021)
    assert len(weather.warnings) == (offset is None)
    assert weather.ghi.sum() == pytest.approx(clear_year(*site[:2], 0, 0.18).ghi.sum())
    assert weather.t_amb.reshape(365, 24).mean(axis=0).argmax() == 12
    assert_follows_sun(weather)


def test_pvgis_epw_in_local_time_is_not_rolled(read):
    year = clear_year(*SYDNEY)
    weather = read(epw(year, SYDNEY, "unknown", "ECMWF/ERA", "Irradiance Time Offset (h):-0.5"))
    np.testing.assert_array_equal(weather.ghi, year.ghi)


def test_values_taken_at_the_end_of_the_hour(read):
    weather = read(epw(clear_year(*ATHENS, 1.0), ATHENS))
    assert weather.sun_time_h == pytest.approx(1.0, abs=0.03)
    assert "fits the sun best" in weather.warnings[0]


def test_leap_day_is_left_out(read):
    year = clear_year(*ATHENS)
    leap = pd.concat([year[: 59 * 24], year[:24].assign(t_amb=40.0), year[59 * 24 :]])
    weather = read(epw(leap.set_axis(pd.date_range("2004-01-01", periods=8784, freq="h")), ATHENS))
    np.testing.assert_array_equal(weather.t_amb, year.t_amb)
    assert "29 February" in weather.warnings[0]


def changed(**changes):
    year = clear_year(*ATHENS).astype(object)
    for channel, (hours, value) in changes.items():
        year.iloc[hours, year.columns.get_loc(channel)] = value
    return epw(year, ATHENS)


def test_small_faults_are_mended_and_counted(read):
    night = np.flatnonzero(clear_year(*ATHENS).index.hour < 4)
    weather = read(
        changed(ghi=([12], 9999), dni=(night, ""), dhi=([0, 1], -4), t_amb=([0], 99.9), wind=(slice(9), 999))
    )
    assert weather.ghi[12] == pytest.approx((weather.ghi[11] + weather.ghi[13]) / 2)
    assert (weather.dhi.min(), weather.dni[0], weather.t_amb[0], weather.wind) == (0, 0, -2, None)
    for told in (
        "ghi is missing in 1 h",
        "1460 h at night",
        "negative in 2 h",
        "t_amb is",
        "wind is not used",
    ):
        assert told in " ".join(weather.warnings)


def test_absent_wind_is_none(read):
    weather = read(changed(wind=(slice(None), 999)))
    assert (weather.wind, weather.warnings) == (None, ())


def athens(site=ATHENS, **header):
    return epw(clear_year(*ATHENS), site, **header)


REFUSED = {
    r"1\.0 h later.*fit time zone \+2": lambda: athens((37.9, 23.7, 1)),
    "Longitude 23.7 would fit": lambda: athens((37.9, -23.7, 2)),
    "fits latitude 37.9": lambda: athens((-37.9, 23.7, 2)),
    "latitude is 379": lambda: athens((379, 23.7, 2)),
    "LOCATION line has 11 fields": lambda: athens(city="Athens, Greece"),
    "line 3609: 30 days have no daylight": lambda: changed(
        **dict.fromkeys(("ghi", "dhi", "dni"), (slice(3600, 4320), 0))
    ),
    "4 rows an hour": lambda: athens(per_hour=4),
    "line 19: ghi is missing for 4 h": lambda: changed(ghi=(slice(10, 14), 9999)),
    "t_amb is missing for 4 h": lambda: changed(t_amb=([-2, -1, 0, 1], 99.9)),
    "at most 88 h a year": lambda: changed(t_amb=(slice(None, None, 50), -9900)),
    "line 14: t_amb is 288": lambda: changed(t_amb=([5], 288)),
    "line 14: ghi is 'err'": lambda: changed(ghi=([5], "err")),
    "line 14: the row has more than 35": lambda: changed(t_amb=([5], "3,5")),
    "dni is missing, or too low": lambda: changed(dni=(slice(None), 0)),
    "differs from diffuse plus beam": lambda: epw(clear_year(*ATHENS).eval("dni = dni / 2"), ATHENS),
    "falls at night": lambda: epw(clear_year(*ATHENS) + np.array([20, 0, 20, 0, 0]), ATHENS),
    "first missing is the hour from 16:00 on 30 November": lambda: epw(clear_year(*ATHENS)[:8008], ATHENS),
    "already given at line 9": lambda: epw(clear_year(*ATHENS).iloc[[0, 1, 0]], ATHENS),
    "not a PVGIS typical year": lambda: '{"inputs": []}',
    "JSON is damaged": lambda: '{"inputs": {',
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusal_names_the_file_and_cause(read, message):
    with pytest.raises(InputError, match=message) as caught:
        read(REFUSED[message]())
    assert caught.value.file.name == "site.txt"
    assert caught.value.remedy


@pytest.mark.parametrize("file", ["12839.tm2", "703165TY.csv"])
def test_a_file_cut_anywhere_is_an_input_error(read, file):
    text = (SHIPPED / file).read_text()[:1800]
    for end in range(0, len(text), 37):
        with pytest.raises(InputError):
            read(text[:end])
