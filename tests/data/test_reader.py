import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from heliofit.data.inspection import ColumnSummary, inspect_file
from heliofit.data.options import ReadOptions
from heliofit.data.reader import log_from_frame, read_log
from heliofit.errors import InputError
from heliofit.readings.faulty_sensors import doubts


@pytest.fixture
def read(tmp_path):
    def read(texts, required, optional=(), **options):
        paths = []
        for index, text in enumerate([texts] if isinstance(texts, str) else texts):
            paths.append(tmp_path / "ab"[index] / "log.csv")
            paths[-1].parent.mkdir(exist_ok=True)
            paths[-1].write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_log(paths, ReadOptions.parse(options), required, optional)

    return read


def test_only_wanted_columns_are_read(read):
    log = read(
        "time,T1,vdot [l/min],wind [furlong],is shadowed,reported_power [kW]|"
        "soon,300,6,?!,TRUE,1.5|1,,3,2,false,1",
        ["t_in", ("mdot", "vdot")],
        ["power", "aoi"],
        columns={"t_in": {"name": "t1", "unit": "K"}, "shaded": "is shadowed"},
    )
    assert log.time_s is None
    assert list(log.channels) == ["t_in", "vdot", "power", "shaded"]
    assert_allclose(list(log.channels.values()), [[26.85, np.nan], [1e-4, 5e-5], [1500, 1000], [1, 0]])
    assert log.units == {"t_in": "K", "vdot": "l/min", "power": "kW"}


def test_a_choice_goes_to_the_channel_that_the_study_names(read):
    log = read("mdot [kg/s],V [l/s]|1,2", [("mdot", "vdot")], columns={"vdot": "V"})
    assert list(log.channels) == ["vdot"]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("n,Tin [K]|1,300", {}, "no column for t_in.*columns.t_in.*Did you mean 'Tin'"),
        ("n,Temp1|1,300", {"t_in": "Temp_1"}, "no column 'Temp_1'.*'Temp1'"),
        ("n,t_in|1,20", {}, "has no unit"),
        ("n,t_in [W]|1,20", {}, "unit of power"),
        ("n,t_in [K]|1,300", {"t_in": {"unit": "degC"}}, "is in K, but the study says degC"),
        ("n,t_in [K]|-,°C|1,300", {}, "unit '°C' below"),
        ("t_in [K],T_in [C]|300,20", {}, "could be"),
        ("n,T [K]|1,300", {"t_in": "T", "t_out": "T"}, "both read from"),
        ("n,t_in [K]|1,300", {"t_ot": {"unit": "K"}}, "no column for t_ot"),
    ],
)
def test_columns_and_units_are_never_guessed(read, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, ["t_in"], columns=columns)


def test_overlapping_files_are_sorted_and_repeats_counted(read):
    first = "time,x|2024-04-23 12:02,2|2024-04-23 12:01,"
    log = read([first, "time,x|2024-04-23 12:00,0|2024-04-23 12:01,"], ["time", "x"], timezone="UTC")
    assert_allclose(log.channels["x"], [0, np.nan, 2])
    assert log.removed == {"repeated row": 1}
    assert [log.place(i) for i in (0, 2)] == [
        "row 1 of b/log.csv (2024-04-23 12:00:00)",
        "row 1 of a/log.csv (2024-04-23 12:02:00)",
    ]
    with pytest.raises(InputError, match=r"row 1 of a/log.csv .* and row 1 of b/log.csv .* different x"):
        read([first, "time,x|2024-04-23 12:02,3"], ["time", "x"], timezone="UTC")


def test_elapsed_files_lie_end_to_end(read):
    log = read(["time [s],x|0,1|10,2", "time [s],x|5,3|15,4"], ["time", "x"])
    assert log.time_s.tolist() == [0, 10, 86410, 86420]
    assert log.channels["x"].tolist() == [1, 2, 3, 4]


def test_files_without_times_keep_their_order(read):
    log = read(["x,y|2,5|1,6", "x,z|0,7"], ["x"], ["time", "y"])
    assert_allclose([log.channels["x"], log.channels["y"]], [[2, 1, 0], [5, 6, np.nan]])
    assert "b/log.csv has no column for y" in log.warnings[0]


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        (["x,y|1,2", "x,y|1,2"], {}, "the same readings"),
        (["time [s],x|1,2", "x,y|1,2"], {}, "has elapsed times, but"),
        (["time [s],x|0,2|2,2", "time [s],x|0,3|2,3"], {"start": "2024-04-23T12:00:00Z"}, "one start"),
    ],
)
def test_files_that_cannot_be_joined(read, texts, options, message):
    with pytest.raises(InputError, match=message):
        read(texts, ["x"], ["time"], **options)


def check(header, values):
    return log_from_frame(pd.DataFrame({header: values}), ReadOptions(), [header.split()[0]])


@pytest.mark.parametrize(
    ("header", "values", "message"),
    [
        ("t_in [degC]", [290, 330], "look like kelvin"),
        ("t_amb [K]", [18, 25], "look like degrees Celsius"),
        ("g [W/m2]", [0, 0.8, 1.05], "may be in kW/m2"),
        ("g [kW/m2]", [0, 800, 0, 950], "lie outside"),
        ("h [MJ/m2]", [18000, 24000], "lie outside"),
        ("h [kJ/m2]", [18, 24], "never exceeds"),
        ("q [MJ]", [39000, 41000], "lie outside"),
        ("vdot [m3/s]", [1.7, 1.7], "lie outside"),
    ],
)
def test_impossible_channels_are_refused(header, values, message):
    with pytest.raises(InputError, match=message):
        check(header, values)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("g", [-3, 0, 888.8, 999.9, 1400]),
        ("gd", [-400, 150]),
        ("vdot", [7e-7, 7e-7]),
        ("t_out", [-15, 250]),
        ("aoi", [-88.8, 0, 120]),
    ],
)
def test_odd_but_real_readings_pass_untouched(header, values):
    log = check(header, values)
    assert (log.channels[header].tolist(), log.warnings) == (values, ())


def test_strays_are_kept_and_logger_codes_are_missing():
    log = check("t_in", [20, 21, 22, 2300, 888.8, -9999])
    assert_allclose(log.channels["t_in"], [20, 21, 22, 2300, np.nan, np.nan])
    assert "2 of 6 values of t_in are a logger's code" in log.warnings[0]
    assert "at row 4 of the DataFrame" in doubts(log, np.arange(len(log)), np.arange(len(log)))[0].warning


@pytest.mark.parametrize("zone", [None, "Europe/Madrid"])
@pytest.mark.parametrize("as_index", [True, False])
def test_frames(zone, as_index):
    times = pd.date_range("1970-01-02 01:00", periods=2, freq="min", tz=zone)
    frame = pd.DataFrame({"time": times, "t_in": [20.0, -9999], "t_out [K]": pd.array([300, None], "Int64")})
    options = ReadOptions(timezone=None if zone else "+01:00")
    log = log_from_frame(frame.set_index("time") if as_index else frame, options, ["time", "t_in", "t_out"])
    assert log.time_s.tolist() == [86400, 86460]
    assert_allclose(list(log.channels.values()), [[20, np.nan], [26.85, np.nan]])
    assert frame["t_in"][1] == -9999


def test_inspection_needs_no_zone(tmp_path):
    rows = [
        f"23.04.2024 12:0{minute};{t};ok;1"
        for minute, t in zip("0126", ["20,5", "", "888,8", "22"], strict=True)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["Bench 3", "Zeit;T_in [°C];Status;g", *rows]), "cp1252")
    seen = inspect_file(tmp_path / "log.csv")
    assert (seen.encoding, seen.separator, seen.decimal) == ("windows-1252", ";", ",")
    assert (seen.header_line, seen.rows) == (2, 4)
    assert seen.columns[1] == ColumnSummary(
        "T_in", "°C", "t_in", 2, 20.5, 22, 2, 'name = "T_in"', median=seen.columns[1].median
    )
    assert [column.channel for column in seen.columns] == ["time", "t_in", None, "g"]
    assert (seen.time.first, seen.time.step_s) == ("2024-04-23 12:00:00", 60)
    assert (seen.time.gaps, seen.time.longest_gap_s, seen.time.needs_timezone) == (1, 240, True)
    assert "'g' has no unit" in seen.notes[1]
    assert "timezone =" in seen.notes[2]
    zoned = inspect_file(tmp_path / "log.csv", ReadOptions(timezone="Europe/Berlin"))
    assert (zoned.time.last, zoned.time.needs_timezone) == ("2024-04-23 12:06:00+02:00", False)


def test_a_month_from_graz_agrees_with_pandas():
    path = pytest.importorskip("sunpeek_exampledata.FHW").DEMO_DATA_PATH_1MONTH
    columns = {"t_in": {"name": "te_in", "unit": "K"}, "gd": {"name": "rd_dti", "unit": "W/m2"}}
    log = read_log([path], ReadOptions.parse({"timezone": "UTC", "columns": columns}), ["time"])
    assert_allclose(log.channels["t_in"], pd.read_csv(path, sep=";")["te_in"] - 273.15)
    assert (log.time_s[0], len(log), log.warnings) == (1493593200, 31 * 1440, ())
