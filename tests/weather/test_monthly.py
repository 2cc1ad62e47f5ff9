import calendar

import numpy as np
import pandas as pd
import pytest

from heliofit.errors import InputError
from heliofit.weather.reader import read_weather

GHI = [7.2, 9.9, 12.6, 18.0, 21.6, 24.3, 25.2, 23.4, 18.9, 12.6, 8.1, 6.3]
T_AMB = [-1.5, 0.2, 4.1, 9.2, 14.9, 18.5, 21.6, 20.4, 15.6, 9.7, 4.3, 0.8]
TABLE = pd.DataFrame({"month": range(1, 13), "ghi_mj_m2_day": GHI, "t_amb_c": T_AMB})
IN_KWH = np.divide(GHI, 3.6).round(2)


@pytest.fixture
def read(tmp_path):
    def read_table(table, **style):
        table.to_csv(tmp_path / "site.csv", index=False, **style)
        return read_weather(tmp_path / "site.csv")

    return read_table


@pytest.mark.parametrize(
    ("table", "style"),
    [
        (TABLE, {}),
        (TABLE.assign(month=calendar.month_name[1:]).sort_values("month"), {}),
        (TABLE.assign(month=calendar.month_abbr[1:]), {"sep": ";", "decimal": ",", "encoding": "utf-16"}),
        (TABLE.drop(columns="ghi_mj_m2_day").assign(GHI_kWh_m2_day=IN_KWH), {}),
    ],
)
def test_spellings_of_one_table(read, table, style):
    weather = read(table, **style)
    assert (weather.name, weather.h45_mj_m2_day, weather.warnings) == ("site", None, ())
    np.testing.assert_allclose([weather.ghi_mj_m2_day, weather.t_amb_c], [GHI, T_AMB])


def test_workbook_with_optional_columns(tmp_path):
    table = TABLE.assign(location="Würzburg", h45_mj_m2_day=17.0, t_swing_k=range(1, 13))
    table[::-1].to_excel(tmp_path / "site.xlsx", index=False)
    weather = read_weather(tmp_path / "site.xlsx")
    assert (weather.name, weather.h45_mj_m2_day[0], weather.t_swing_k[0]) == ("Würzburg", 17, 1)


def test_misspelt_column_and_dull_year_are_reported(read):
    unused, dull = read(TABLE.assign(t_swing=8, ghi_mj_m2_day=6.0)).warnings
    assert "'t_swing'" in unused
    assert "kWh" in dull


REFUSED = {
    r"2 locations \(Athens, Davos\)": pd.concat([TABLE.assign(location=n) for n in ("Athens", "Davos")]),
    "no row for March": TABLE.drop(index=2),
    "line 3.*January is given twice": TABLE.replace({"month": {2: 1}}),
    "'13' is not a month": TABLE.replace({"month": {12: 13}}),
    "no column t_amb_c.*'temp'": TABLE.rename(columns={"t_amb_c": "temp"}),
    "line 2, column 't_amb_c': 271.5 is outside": TABLE.assign(t_amb_c=TABLE.t_amb_c + 273),
    "line 3, column 't_amb_c': the value is missing": TABLE.replace(0.2, np.nan),
    "name the column ghi_kwh_m2_day": TABLE.assign(ghi_mj_m2_day=IN_KWH),
    "tilted plane gets 0.28 times": TABLE.assign(h45_mj_m2_day=IN_KWH),
    "both MJ and kWh": TABLE.assign(ghi_kwh_m2_day=IN_KWH),
    "not a known kind of weather file": TABLE.set_axis(["a", "b", "c"], axis=1),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusal_names_the_file_and_cause(read, message):
    with pytest.raises(InputError, match=message) as caught:
        read(REFUSED[message])
    assert caught.value.file.name == "site.csv"
