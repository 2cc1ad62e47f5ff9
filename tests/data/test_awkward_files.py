"""Ordinary files that are easy to misread."""

import shutil
import subprocess

import numpy as np
import openpyxl
import pytest

from heliofit import InputError
from heliofit.data.inspection import inspect_file
from heliofit.data.options import ReadOptions
from heliofit.data.patterns import matching
from heliofit.data.reader import read_log
from heliofit.study.draft import draft_study


def saved(folder, text, name="log.csv"):
    (folder / name).write_bytes(text.encode())
    return folder / name


def read(folder, text, required, optional=(), **options):
    return read_log([saved(folder, text)], ReadOptions.parse(options), required, optional)


@pytest.mark.parametrize("header_line", [None, 0])
@pytest.mark.parametrize(
    "text",
    ["#1\ndouble data(2,5) #x\n0 800 20 25 1\n60 801 21 26 1\n", "0;800;20,0;25;1\n60;801;21,0;26;1\n"],
)
def test_columns_by_position(tmp_path, text, header_line):
    columns = {"time": {"number": 1, "unit": "min"}, "t_in": {"number": 3, "unit": "degC"}}
    log = read(tmp_path, text, ["time", "t_in"], columns=columns, header_line=header_line)
    assert (log.time_s.tolist(), log.channels["t_in"].tolist()) == ([0, 3600], [20, 21])
    with pytest.raises(InputError, match=r"no column names.*number ="):
        read(tmp_path, text, ["t_in"])


def test_an_unnamed_time_column_is_pointed_out(tmp_path):
    text = ",t_in [degC]\n2024-03-28 11:47:00Z,14\n2024-03-28 11:48:00Z,15\n"
    text = text.replace("]", "],g [W/m2]").replace("14", "14,900").replace("15", "15,900")
    with pytest.raises(InputError, match=r"has no name.*columns.time = \{ number = 1 \}"):
        read(tmp_path, text, ["time", "t_in"])
    assert np.diff(read(tmp_path, text, ["time"], columns={"time": {"number": 1}}).time_s) == 60


def test_dates_alone_label_points_and_point_to_the_clock(tmp_path):
    text = "Date,CET,t_in [degC]\n2024-06-17,11:47,20\n2024-06-17,12:47,21\n2024-06-18,11:00,22\n"
    log = read(tmp_path, text, ["t_in"], ["time"], timezone="UTC")
    assert log.time_s is None and len(log) == 3 and log.place(2).endswith("(2024-06-18)")
    with pytest.raises(InputError, match=r'columns.time = { name = "CET" }'):
        read(tmp_path, text, ["time", "t_in"], timezone="UTC")


def test_padded_signs_under_a_row_of_units(tmp_path):
    text = "Number,Date&Time,ms,CH1,CH2,Alarm,Out\nNO.,Time,ms,degC,degC,A12,AO1\n"
    text += "".join(f" {i},2024/06/17 10:0{i}:00, 0,+  20.{i}0,-   3.50,LL,L\n" for i in range(4))
    log = read(tmp_path, text, ["time"], timezone="UTC", columns={"t_in": "CH1", "t_amb": "CH2"})
    assert (log.channels["t_in"][1], log.channels["t_amb"][0], len(log)) == (20.1, -3.5, 4)


@pytest.mark.parametrize(("offset", "hour"), [("GMT+01:00", 12), ("GMT-05:00", 18)])
def test_a_header_with_the_offset_and_the_unit(tmp_path, offset, hour):
    text = (
        f'"Plot"\n"#","Date Time, {offset}","Temp, °F (LGR S/N: '
        '1)"\n1,06/17/24 01:00:00 PM,68\n2,06/17/24 01:01:00 PM,68\n'
    )
    log = read(tmp_path, text, ["time"], columns={"t_amb": "Temp"})
    assert (log.time_s[0] % 86400 / 3600, log.channels["t_amb"][0]) == pytest.approx((hour, 20))
    with pytest.raises(InputError, match="but the study says UTC"):
        read(tmp_path, text, ["time"], timezone="UTC")


def test_an_array_keeps_its_numbers(tmp_path):
    text = '"TOA5","x"\n"TIMESTAMP","T(1)","T(2)"\n"TS","Deg C","Deg C"\n"","Avg","Avg"\n"2024-04-23 12:00:00",20,28\n'
    assert [c.name for c in inspect_file(saved(tmp_path, text)).columns] == ["TIMESTAMP", "T(1)", "T(2)"]


def test_any_number_of_text_columns(tmp_path):
    text = "day,q [MJ],sky,rig,tester,valid\n" + "".join(
        f"day {i},{i}0.5,clear,north,A,ok\n" for i in (1, 2, 3)
    )
    assert read(tmp_path, text, ["q"]).channels["q"].tolist() == [10.5, 20.5, 30.5]


@pytest.mark.parametrize("end", ["\r\n180,23.5\r\n", ""])
def test_a_line_with_nul_bytes_is_left_out_and_named(tmp_path, end):
    log = read(tmp_path, "time [s],t_in [degC]\r\n0,20.5\r\n60,21.5\r\n120,2" + "\0" * 30000 + end, ["t_in"])
    assert (
        log.channels["t_in"].min() == 20.5
        and log.removed == {"damaged line": 1}
        and "line 4" in log.warnings[0]
    )


def test_labview_with_a_time_column_for_each_channel(tmp_path):
    head = "LabVIEW Measurement\nX_Columns\tMulti\nY_Unit_Label\tdegC\t\tW/m2\t\nX_Value\tt_in\tX_Value\tg\tComment\n"
    log = read(tmp_path, head + "0.0\t20\t0.0\t800\n2.0\t21\t2.0\t810\n", ["time", "t_in", "g"])
    assert (log.time_s.tolist(), log.channels["g"].tolist()) == ([0, 2], [800, 810])
    with pytest.raises(InputError, match="different times"):
        read(tmp_path, head + "0.0\t20\t0.0\t800\n2.0\t21\t9.0\t810\n", ["time", "t_in", "g"])


def test_a_twelve_hour_clock_needs_its_own_code():
    with pytest.raises(InputError, match="%I"):
        ReadOptions.parse({"time_format": "%m/%d/%Y %H:%M %p"})


def test_names_from_every_header_line(tmp_path):
    text = "Clock,Inlet,Outlet\ntime,CH1,CH2\ns,degC,degC\n0,20,30\n60,21,31\n"
    inspection = inspect_file(saved(tmp_path, text))
    assert (inspection.columns[2].name, inspection.columns[2].other_names) == ("CH2", ("Outlet",))
    assert 'columns.t_out = { name = "CH2" }' in draft_study({tmp_path: inspection}, "sst", {})
    assert read(tmp_path, text, ["t_in"], columns={"t_in": "Inlet"}).channels["t_in"][0] == 20


def test_a_guess_agrees_with_the_unit_and_the_values(tmp_path):
    text = "time [s];<V in l pro min>;T_RL (C);T_VL (C);air;Q [W];Pyr [mV];Meter [l]\n"
    text += "".join(f"{i};2,4;30;38;1013;500;7,3;{i}\n" for i in range(9))
    inspection = inspect_file(saved(tmp_path, text))
    draft = draft_study({tmp_path: inspection}, "sst", {})
    assert not any(column.channel == "q" for column in inspection.columns)
    assert 't_in = { name = "T_RL" }' in draft and 'vdot = { name = "Meter", counter = "total" }' in draft
    assert '# columns.t_amb = { name = "..."' in draft and 'name = "Pyr", unit = "W/m2", polynomial' in draft


def book(folder, stray=None):
    workbook = openpyxl.Workbook()
    for row in (["time", "t_in [degC]"], ["2024-06-17 00:00:00", 20.125], ["2024-06-17 00:01:00", 21]):
        workbook.active.append(row)
    workbook.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    workbook.active["XFD1048576"].value = stray
    workbook.save(folder / "log.xlsx")
    return folder / "log.xlsx"


def test_a_stray_cell_far_away(tmp_path):
    assert inspect_file(book(tmp_path)).rows == 2
    with pytest.raises(InputError, match="column XFD"):
        inspect_file(book(tmp_path, "x"))


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("form", ["xls", "ods"])
def test_workbooks_as_libreoffice_saves_them(tmp_path, form):
    saved(tmp_path, "time,t_in [degC]\n2024-06-17 00:00:00,20.125\n2024-06-17 00:01:00,21\n")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", form, "log.csv"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    log = read_log([tmp_path / f"log.{form}"], ReadOptions(timezone="UTC"), ["time", "t_in"])
    assert (np.diff(log.time_s).tolist(), log.channels["t_in"].tolist()) == ([60], [20.125, 21])


def test_patterns_and_backslashes(tmp_path):
    for name in ("day_10.csv", "day_2.csv", "run[1].csv"):
        saved(tmp_path, "x", name)
    assert [p.name for p in matching(tmp_path, ["day_*.csv", "run[1].csv"])] == [
        "day_2.csv",
        "day_10.csv",
        "run[1].csv",
    ]
    with pytest.raises(InputError, match="no file matches"):
        matching(tmp_path, ["night_*.csv"])
    with pytest.raises(InputError, match="with / in place"):
        inspect_file(tmp_path / "data\test.csv")
