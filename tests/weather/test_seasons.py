"""One wrong month. The sound years are pvlib's typical years, and tables of the far north and of a monsoon."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliofit.errors import InputError
from heliofit.weather.reader import read_weather
from heliofit.weather.synthesis import synthesise

SHIPPED = Path(pvlib.__file__).parent / "data"
SOUTH = [7.7, 10.1, 14.2, 18.8, 22.9, 26.1, 26.3, 23.4, 18.5, 12.9, 8.6, 6.6]
WARM = [9.8, 10.3, 12.4, 16.1, 20.7, 25.4, 28.1, 27.8, 23.6, 19.2, 14.7, 11.3]
TILTED = [13.2, 13.6, 15.9, 18.2, 19.9, 21.2, 22.0, 22.3, 20.9, 17.0, 13.0, 11.0]
MADE_UP = {
    70: ([0, 1.2, 5.5, 12, 16, 17, 15, 10, 5.4, 1.8, 0.2, 0], [-4, -4, -3, 1, 5, 9, 12, 11, 7, 3, -1, -3]),
    62: (
        [1.2, 4, 10, 17, 19, 22, 20, 15, 9, 4.5, 1.8, 0.7],
        [-39, -34, -20, -5, 8, 16, 20, 15, 6, -8, -27, -38],
    ),
    19: ([17, 20, 23, 25, 26, 18, 14, 14, 17, 19, 17, 16], [21, 24, 28, 33, 35, 32, 28, 27, 28, 27, 23, 21]),
}


@pytest.fixture
def year(tmp_path):
    def read(latitude=38, change=None, **columns):
        table = {"month": range(1, 13), "ghi_mj_m2_day": SOUTH, "t_amb_c": WARM} | columns
        table = pd.DataFrame(table).astype(object)
        for (column, month), value in (change or {}).items():
            table.loc[month - 1, column] = value
        table[::-1].to_csv(tmp_path / "site.csv", index=False)
        return synthesise(read_weather(tmp_path / "site.csv"), latitude, 0, 0)

    return read


@cache
def typical(name):
    return pvlib.iotools.read_tmy3(SHIPPED / name)


@pytest.mark.parametrize("latitude", MADE_UP)
def test_polar_nights_and_monsoons_pass(year, latitude):
    ghi, t_amb = MADE_UP[latitude]
    assert year(latitude, ghi_mj_m2_day=ghi, t_amb_c=t_amb).warnings == ()


@pytest.mark.parametrize("name", ["703165TY.csv", "723170TYA.CSV"])
def test_the_means_of_a_real_year_pass(year, name):
    hours, site = typical(name)
    means = hours[["ghi", "temp_air"]].groupby(hours.index.month).mean()
    found = year(site["latitude"], ghi_mj_m2_day=means.ghi.values * 0.0864, t_amb_c=means.temp_air.values)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("column", "month", "value", "code"),
    [
        ("ghi_mj_m2_day", 7, 0, "weather-month-dark"),
        ("ghi_mj_m2_day", 12, 0.66, "weather-month-dark"),
        ("ghi_mj_m2_day", 1, 17.7, "weather-too-sunny"),
        ("ghi_mj_m2_day", 1, 77, "weather-value-impossible"),
        ("ghi_mj_m2_day", 3, "14.2.", "weather-not-a-number"),
        ("t_amb_c", 12, "1l.3", "weather-not-a-number"),
        ("h45_mj_m2_day", 6, 2.12, "weather-tilt-gain-implausible"),
        ("h45_mj_m2_day", 2, 31.6, "weather-tilt-gain-implausible"),
    ],
)
def test_an_impossible_month_is_refused_at_its_cell(year, column, month, value, code):
    with pytest.raises(InputError) as caught:
        year(change={(column, month): value}, h45_mj_m2_day=TILTED)
    assert (caught.value.code, caught.value.place) == (code, f"line {14 - month}, column '{column}'")


@pytest.mark.parametrize(
    ("change", "severity"),
    [
        ({("ghi_mj_m2_day", 7): 26.3 / 3.6}, "fault"),
        ({("ghi_mj_m2_day", 7): 16.3}, "doubt"),
        ({("ghi_mj_m2_day", 7): 7.3, ("ghi_mj_m2_day", 8): 6.5}, "doubt"),
        ({("t_amb_c", 7): 2.81}, "fault"),
        ({("t_amb_c", 1): -9.8}, "fault"),
        ({("t_amb_c", 4): 11.1}, "doubt"),
        ({("t_amb_c", 2): 27.8, ("t_amb_c", 8): 10.3}, "fault"),
    ],
)
def test_a_month_out_of_line_is_named(year, change, severity):
    warnings = year(change=change).warnings
    assert {warning.severity for warning in warnings} == {severity}
    assert {warning.values["month"] for warning in warnings} <= {month for _, month in change}


@pytest.mark.parametrize(
    ("columns", "code"), [((4, 7, 10), "weather-month-dark"), ((7,), "weather-components-contradict")]
)
def test_a_slipped_month_in_an_hourly_file(tmp_path, columns, code):
    lines = [line.split(",") for line in (SHIPPED / "723170TYA.CSV").read_text().splitlines()]
    for cells in (cells for cells in lines if cells[0].startswith("12/")):
        for column in columns:
            cells[column] = str(np.round(float(cells[column]) / 10))
    (tmp_path / "year.csv").write_text("\n".join(map(",".join, lines)))
    with pytest.raises(InputError) as caught:
        read_weather(tmp_path / "year.csv")
    assert (caught.value.code, caught.value.values["month"]) == (code, 12)
