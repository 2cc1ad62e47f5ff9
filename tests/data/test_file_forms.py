import contextlib
import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import heliofit
from heliofit.data.inspection import inspect_file
from heliofit.data.options import ReadOptions
from heliofit.data.reader import read_log
from heliofit.data.table import read_table
from heliofit.data.text import read_text
from heliofit.errors import InputError
from tests.helpers import DAYS

NOON = dt.datetime(2024, 4, 23, 12, tzinfo=dt.UTC).timestamp()
HEADER = "time,t_in [°C],g [W/m²]\n"
ROWS = "2024-04-23 12:00:00,20.5,951.2\n2024-04-23 12:01:00,21.25,1002.5\n"
CLEAN = HEADER + ROWS


def read(folder, content, required=("time", "t_in", "g"), **options):
    path = folder / "day.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_log([path], ReadOptions.parse({"timezone": "UTC"} | options), required)


def assert_clean(log):
    assert_allclose(log.time_s - NOON, [0, 60])
    assert_allclose(log.channels["t_in"], [20.5, 21.25])
    assert_allclose(log.channels["g"], [951.2, 1002.5])
    assert log.row_number.tolist() == [1, 2]


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "zero padding": CLEAN + "\0\0\0",
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces, date apart": "date " + CLEAN.replace(",", " "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEADER + '2024-04-23 12:00,"20,5","951,2"\n2024-04-23 12:01,"21,25","1.002,5"',
    "thousands": CLEAN.replace("1002.5", '"1,002.5"'),
    "title with other separators": "Site;Seville\nArea;2\n" + CLEAN,
    "titles": "Test 12, bench 3\nArea,2.0\n\n" + CLEAN,
    "padded titles": "sep=,\nSite,Seville,\nArea,2.0,\n,,\n" + CLEAN,
    "units row": "Time,T_IN,G\n,Deg C,[W/m^2]\n" + ROWS,
    "placeholder row": HEADER + "-,-,-\n" + ROWS,
    "round brackets": "TIME, T in (°C), G / W/m2\n" + ROWS,
    "commented header": "# " + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows": HEADER + ROWS.replace("\n", ",\n"),
    "one trailing separator": CLEAN.replace("1002.5", "1002.5,"),
    "remarks": "time,note,t_in [C],g [W/m2]\n"
    '2024-04-23 12:00,"wiped, then\nshaded",20.5,951.2\n2024-04-23 12:01,3/4" pipe,21.25,1002.5\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (CLEAN.replace("951.2\n", "951.2\n" + HEADER), "repeated header"),
        (CLEAN.replace("951.2\n", "951.2\npump restarted\n"), "line of text"),
        (CLEAN + "Mean,20.9,976.9\n", "summary row"),
        (CLEAN + "2024-04-23 12:02:00,2", "last line cut short"),
        (CLEAN + ",20,900\n", "no time"),
    ],
)
def test_lines_left_out_are_counted(tmp_path, content, reason):
    log = read(tmp_path, content)
    assert_clean(log)
    assert log.removed == {reason: 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (b"\x89PNG\0\0\x01\x02", "not a text file"),
        (b"PK\x03\x04junk", "not an .xlsx workbook"),
        (HEADER, "no line of column names"),
        (ROWS, "has no name.*number = 1"),
        (CLEAN.replace("21.25", "21,25"), "line 3: this row has 4 cells"),
        (CLEAN.replace("20.5,", ""), "line 2: this row has 2 cells"),
        (CLEAN.replace("20.5,", "").replace(",", " "), "line 2: this row has 2 cells"),
        (CLEAN.replace("20.5", '"20.5'), "line 2: a quotation mark"),
        ("title\n\n" + CLEAN.replace("21.25", "hot"), r"line 5, column 't_in \[°C\]': 'hot' is not a number"),
        (CLEAN.replace("20.5", "true").replace("21.25", "false"), "'true' is not a number"),
        (CLEAN.replace("1002.5", '"1,002"'), "'1,002' could have.*decimal ="),
        (CLEAN + "x" * 30_000, "line 4: this line is longer"),
    ],
    ids=range(13),
)
def test_malformed_files_are_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=f"day.csv.*{message}"):
        read(tmp_path, content)


def test_settings_settle_what_the_file_leaves_open(tmp_path):
    assert_clean(read(tmp_path, CLEAN.encode("cp850"), encoding="cp850"))
    log = read(tmp_path, "n;g [W/m2]\n1;1,002\n2;951\n", ["g"], decimal=".")
    assert log.channels["g"].tolist() == [1002, 951]
    log = read(tmp_path, "101,102\n1,off\n2,-1\n3,5\n", ["102"], header_line=1, missing=["off", -1])
    assert_allclose(log.channels["102"], [np.nan, np.nan, 5])


def test_text_of_absent_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "test.xlsx"
    book.active.append(["About this test"])
    sheet = book.create_sheet("Day 1")
    for row in (
        ["Bench 3"],
        [],
        ["Date", "Time", "t_in [°C]", "g [W/m²]"],
        [dt.date(2024, 4, 23), dt.time(12), 20.5, "951,2"],
        [dt.date(2024, 4, 23), dt.time(12, 1), 21.25, 1002.5],
    ):
        sheet.append(row)
    book.save(path)
    assert_clean(read_log([path], ReadOptions(timezone="UTC"), ["time", "t_in", "g"]))
    book.create_sheet("Day 2").append([1, 2])
    book.save(path)
    with pytest.raises(InputError, match='sheet = "Day 1"'):
        read_table(path)
    assert read_table(path, ReadOptions(sheet="day 1")).header_line == 3


def test_side_table(tmp_path):
    (tmp_path / "density.csv").write_text("X,Y\n20.37,1040.33\n39.74,1030.01\n")
    table = read_table(tmp_path / "density.csv")
    assert (table.names, table.units) == (["X", "Y"], [None, None])
    assert_allclose(table.floats(1), [1040.33, 1030.01])


@pytest.mark.parametrize(
    ("file", "columns", "times"),
    [
        ("toa5.dat", {"t_out": "Tout_Avg", "g": "G_Avg"}, [0, 10, 20]),
        ("datataker.csv", {"t_out": "T2", "g": "GTI"}, [0.001, 10.006, 20]),
        ("benchlink.csv", {"t_out": "102"}, [0.479, 10.464, 20.464]),
    ],
)
def test_logger_exports(reference_data, file, columns, times):
    options = ReadOptions.parse({"timezone": "UTC", "columns": columns})
    log = read_log([reference_data / "loggers" / file], options, ["time"])
    assert_allclose(log.time_s % 86400 - 43200, times, atol=1e-6)
    assert_allclose(log.channels["t_out"], [28.42, np.nan, 28.47])
    if "g" in columns:
        assert_allclose(log.channels["g"], [951.2, 952.0, np.nan])


@pytest.mark.parametrize(
    ("file", "column", "second_time", "second_value"),
    [
        ("short.lvm", "Response", 3.90625e-5, 1.208403),
        ("with_comments.lvm", "Temperatura", 0.328878, 5.310735),
        ("with_empty_fields.lvm", "Dev0/Ai0 1", 0.001, -0.009206),
    ],
)
def test_labview(reference_data, file, column, second_time, second_value):
    log = read_log(
        [reference_data / "loggers" / file], ReadOptions.parse({"columns": {"x": column}}), ["time"]
    )
    assert not log.dated
    assert_allclose([log.time_s[1], log.channels["x"][1]], [second_time, second_value])


def test_solar_controller(reference_data):
    columns = {"t_in": "Temperatur Sensor 1", "t_out": "Temperatur Sensor 5", "t_amb": "Temperatur Sensor 6"}
    options = ReadOptions.parse({"timezone": "Europe/Berlin", "columns": columns})
    log = read_log([reference_data / "loggers/solar_controller.csv"], options, ["time"])
    assert log.time_s[0] == dt.datetime(2017, 7, 14, 22, tzinfo=dt.UTC).timestamp()
    assert (len(log), log.channels["t_in"][0]) == (120, 11.8)
    assert np.isnan([log.channels["t_out"], log.channels["t_amb"]]).all()


@settings(max_examples=80)
@given(
    rows=st.lists(st.tuples(st.integers(-2000, 20000), st.none() | st.integers(100, 12000)), min_size=1),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    stamp=st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%MZ"]),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_tables_survive_any_mix_of_forms(tmp_path_factory, rows, marks, encoding, stamp, flags):
    (separator, decimal), (title, units_row, quoted, trailing, windows) = marks, flags
    cells = [["time", "t_in", "g"], ["-", "°C", "W/m²"]] if units_row else [["time", "t_in [°C]", "g [W/m²]"]]
    for minute, (t_in, g) in enumerate(rows):
        numbers = [f"{t_in / 100:.2f}", "NaN" if g is None else f"{g / 10:.1f}"]
        time = dt.datetime.fromtimestamp(NOON + 60 * minute, dt.UTC).strftime(stamp)
        cells.append([time, *(number.replace(".", decimal) for number in numbers)])
    lines = [separator.join(f'"{c}"' if quoted else c for c in row) + separator * trailing for row in cells]
    text = ("\r\n" if windows else "\n").join(["Collector test, bench 3", ""] * title + lines)
    log = read(tmp_path_factory.getbasetemp(), text.encode(encoding))
    assert_allclose(log.time_s - NOON, 60 * np.arange(len(rows)))
    assert_allclose(np.c_[log.channels["t_in"] * 100, log.channels["g"] * 10], np.array(rows, dtype=float))


@settings(max_examples=120)
@given(
    form=st.sampled_from([form for form in FORMS.values() if isinstance(form, str)]),
    edits=st.lists(
        st.tuples(
            st.integers(0, 130), st.integers(0, 12), st.text('09,;.:-+/ \t\n\r"#[(eT°\x1f', max_size=4)
        ),
        max_size=4,
    ),
)
def test_damage_never_gives_a_traceback(tmp_path_factory, form, edits):
    for at, cut, text in edits:
        form = form[:at] + text + form[at + cut :]
    folder = tmp_path_factory.getbasetemp()
    with contextlib.suppress(InputError):
        read(folder, form, timezone="Europe/Madrid")
    with contextlib.suppress(InputError):
        inspect_file(folder / "day.csv")


def test_three_decimals_after_a_comma_throughout(tmp_path):
    days = pd.read_csv(DAYS, dtype=float).iloc[:, 1:]
    days.to_csv(tmp_path / "days.csv", sep=";", decimal=",", float_format="%.3f", index=False)
    assert heliofit.prepare(heliofit.CSTG(), tmp_path / "days.csv").rows["q"] == pytest.approx(days["q [MJ]"])


def test_a_long_file_is_whole_where_its_pieces_differ(tmp_path):
    values = [str(number) for number in range(45_000)]
    values[30_000], values[44_999] = "OverRange", "0.5"
    (tmp_path / "long.csv").write_text("x,y\n" + "".join(f"{value},1\n" for value in values))
    found = read_table(tmp_path / "long.csv").floats(0)
    assert np.flatnonzero(found != np.arange(45_000)).tolist() == [30_000, 44_999]
    assert (np.isnan(found[30_000]), found[-1]) == (True, 0.5)
