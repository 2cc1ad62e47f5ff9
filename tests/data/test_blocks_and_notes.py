"""Lines that are no rows, blocks with headers of their own, times in parts, and long tables."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from heliofit import InputError
from heliofit.data import inputs, room, rows
from heliofit.data.inspection import inspect_file
from heliofit.data.options import ReadOptions
from heliofit.data.reader import log_from_frame, read_log

HEAD = "t_in [degC],t_out [degC],g [W/m2]\n"
POINTS = np.random.default_rng(1).uniform([20, 60, 700], [60, 90, 1000], (9, 3)).round(2)
NEEDED = ["t_in", "t_out", "g"]
NOON = dt.datetime(2024, 5, 29, 12, tzinfo=dt.UTC).timestamp()


def text_of(values, between=","):
    return "".join(between.join(f"{value:.2f}" for value in row) + "\n" for row in values)


def read(folder, text, needed=NEEDED, encoding_of_file="utf-8", **options):
    (folder / "log.csv").write_bytes(text.encode(encoding_of_file))
    return read_log([folder / "log.csv"], ReadOptions.parse(options), needed)


def values_of(log):
    return np.column_stack([log.channels[name] for name in NEEDED])


def lines_left_out(log):
    return {entry.reason: entry.first for entry in log.accounts[0].entries() if entry.fate == "left out"}


TOP, REST = HEAD + text_of(POINTS[:3]), POINTS[3:]


@pytest.mark.parametrize(
    "second",
    [
        "g [W/m2],T in [°C],t_out [degC]\n" + text_of(REST[:, [2, 0, 1]]),
        "t_in [K],t_out [degC],g [W/m2]\n" + text_of(np.add(REST, [273.15, 0, 0])),
        "Day 2\n\nt_in,t_out,g\nK,K,W/m2\n" + text_of(np.add(REST, [273.15, 273.15, 0])),
        "K,K,W/m2\n" + text_of(np.add(REST, [273.15, 273.15, 0])),
        "# t_out [degC],t_in [degC],g [W/m2],n\n" + text_of(np.c_[REST[:, [1, 0, 2]], REST[:, 0]]),
    ],
    ids=["order", "unit", "units row", "units alone", "wider"],
)
def test_each_block_is_read_with_its_own_header(tmp_path, second):
    assert_allclose(values_of(read(tmp_path, TOP + second)), POINTS)


@pytest.mark.parametrize(
    ("text", "code", "line"),
    [
        (TOP + "t_in,t_out,g\n" + text_of(REST), "block-unit-differs", 5),
        (TOP + "t_in [degC],t_out [degC],g [mV]\n" + text_of(REST), "block-unit-differs", 5),
        (TOP + "T1 [degC],T2 [degC],Pyr [W/m2]\n" + text_of(REST[:2]), "block-lacks-column", 5),
        (HEAD + text_of(POINTS) + text_of(REST[:1], ";"), "separator-changes", 11),
        (text_of(POINTS[:3]) + HEAD + text_of(REST), "rows-above-header", 1),
        (TOP.replace(",", ";") + HEAD + text_of(REST), "separator-changes", 6),
    ],
    ids=range(6),
)
def test_a_block_that_cannot_be_read_is_refused_at_its_line(tmp_path, text, code, line):
    with pytest.raises(InputError) as caught:
        read(tmp_path, text)
    assert (caught.value.code, caught.value.place) == (code, f"line {line}")
    assert "missing" not in caught.value.remedy


@pytest.mark.parametrize(
    ("foot", "reason"),
    [
        ("Area,2,m2\ncp,4180,J/(kg K)\n", "note below the table"),
        (",Area,2\n1) wiped at noon,,\n", "note below the table"),
        (text_of([POINTS.sum(axis=0), POINTS.mean(axis=0)]), "summary row"),
        (text_of([POINTS.min(axis=0), POINTS.std(axis=0, ddof=1)]), "summary row"),
        ("Promedio,1,2\nØ,1,2\n", "summary row"),
    ],
    ids=range(5),
)
def test_what_stands_under_a_table_is_left_out_and_named(tmp_path, foot, reason):
    log = read(tmp_path, HEAD + text_of(POINTS) + foot)
    assert_allclose(values_of(log), POINTS)
    assert lines_left_out(log) == {reason: [(11, 12)]}
    assert "lines 11–12" in log.warnings[0]


def test_readings_are_not_taken_for_sums(tmp_path):
    for seed in range(15):
        points = np.random.default_rng(seed).normal([20, 28, 900], [0.02, 0.02, 0.02 + seed % 3], (8, 3))
        assert "summary row" not in read(tmp_path, HEAD + text_of(points)).removed


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_the_size_of_the_pieces_changes_nothing(tmp_path, monkeypatch, encoding):
    block = '"20,5","30,5","900,5","wiped,\r\nthen °"\r\n' * 7 + "\r\npump off\r\n" + "21,31,901,\r\n" * 100
    heads = ["t_in [°C],t_out [°C],g [W/m2],note\r\n", "t_out [°C],t_in [°C],g [W/m2],note\r\n"]
    text = "".join(heads[i % 2] + block for i in range(4)) + "Area,2\r\n"
    whole = read(tmp_path, text, encoding_of_file=encoding)
    monkeypatch.setattr(inputs, "PIECE_BYTES", 301)
    monkeypatch.setattr(rows, "_AHEAD", 25)
    pieced = read(tmp_path, text, encoding_of_file=encoding)
    assert len(whole) == 428 and whole.channels["t_in"][[0, 7, 107]].tolist() == [20.5, 21, 30.5]
    assert np.array_equal(values_of(pieced), values_of(whole))
    assert pieced.accounts[0].entries() == whole.accounts[0].entries()


def test_a_file_that_cannot_fit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    with (tmp_path / "vast.csv").open("wb") as file:
        file.truncate(60_000_000)
    monkeypatch.setattr(room, "free_bytes", lambda: 40e6)
    with pytest.raises(InputError, match=r"vast.csv.*0.04 GB are free"):
        inspect_file(tmp_path / "vast.csv")


@pytest.mark.parametrize(
    ("form", "cells", "minutes"),
    [
        (
            "%Y %j %H%M",
            ["2024,150,2359", "2024,150,2400", "2024,151,1", "2024,151,130"],
            [719, 720, 721, 810],
        ),
        ("%Y %m %d %H %M %S", ["2024,5,29,12,0,30", "2024,5,30,1,2,0"], [0.5, 782]),
        ("%y %j %H", ["24,150,12.00", "24,150,12.02", "24,150,12.03"], [0, 1, 2]),
        ("%Y %j", ["2024,150.5", "2024,151.25"], [0, 1080]),
        ("%d.%m.%Y %H%M", ["29.05.2024,1201", "30.05.2024,5"], [1, 725]),
        (
            "%Y %j %H%M",
            [f"2024,150,{hhmm}" for hhmm in (1200, 1201, 1201, 1202, 1202)],
            [0.5, 1, 1.5, 2, 2.5],
        ),
    ],
)
def test_a_time_in_several_columns(tmp_path, form, cells, minutes):
    count = cells[0].count(",") + 1
    columns = {"time": {"number": list(range(2, count + 2))}, "g": {"number": count + 2, "unit": "W/m2"}}
    text = "".join(f"101,{cell},{900 + i}\n" for i, cell in enumerate(cells))
    log = read(
        tmp_path, text, ["time", "g"], columns=columns, time_format=form, timezone="UTC", header_line=0
    )
    assert_allclose((log.time_s - NOON) / 60, minutes)


def test_parts_of_a_time_are_found_by_name_and_checked(tmp_path):
    text = "Year,Month,Day,Hour,Minute,g [W/m2]\n2024,5,29,12,1,900\n2024,5,31,12,2,901\n"
    assert read(tmp_path, text, ["time", "g"], timezone="UTC").time_s[0] == NOON + 60
    assert inspect_file(tmp_path / "log.csv").time.first == "2024-05-29 12:01:00"
    with pytest.raises(InputError, match=r"line 3, column 'Day'.*'31'"):
        read(tmp_path, text.replace("5,31", "4,31"), ["time", "g"], timezone="UTC")


@pytest.mark.parametrize("hourly", ["160,2024,150,1200,555", "160,2024,150,1200,555,1,2"])
def test_one_kind_of_record_is_read(tmp_path, hourly):
    text = f"{hourly}\n" + "".join(f"101,2024,150,120{i},90{i}\n" for i in range(6)) + f"{hourly}\n"
    columns = {"time": {"number": [2, 3, 4]}, "g": {"number": 5, "unit": "W/m2"}}
    options = {"columns": columns, "time_format": "%Y %j %H%M", "timezone": "UTC"}
    log = read(tmp_path, text, ["time", "g"], **options)
    assert log.channels["g"].tolist() == list(range(900, 906))
    assert lines_left_out(log) == {"record of another kind": [(1, 1), (8, 8)]}
    assert "array_id = 101" in log.warnings[0]
    assert not read(tmp_path, text, ["time", "g"], array_id=101, **options).warnings
    assert read(tmp_path, text, ["time", "g"], array_id=160, **options).channels["g"].tolist() == [555]


def long_frame(apart_s):
    return pd.DataFrame(
        [
            (pd.Timestamp(NOON + 10 * scan + apart_s * at, unit="s"), name, value, unit)
            for scan, point in enumerate(POINTS)
            for at, (name, value, unit) in enumerate(
                zip([*NEEDED, "door"], [*point, "shut"], ["°C", "°C", "W/m2", ""], strict=True)
            )
        ],
        columns=["time", "sensor", "value", "unit"],
    )


@pytest.mark.parametrize("apart_s", [0, 1, 3])
@pytest.mark.parametrize("order", ["time", "sensor"])
def test_a_row_for_each_sensor_and_time(tmp_path, apart_s, order):
    frame = long_frame(apart_s).drop(index=9).sort_values(order, kind="stable")
    expected = POINTS.copy()
    expected[2, 1] = np.nan
    log = read(tmp_path, frame.to_csv(index=False), ["time", *NEEDED], timezone="UTC")
    assert_allclose(values_of(log), expected)
    assert_allclose(log.time_s - NOON, 10 * np.arange(9))
    assert [entry.lines for entry in log.accounts[0].entries()] == [1, 26, 9]
    assert_allclose(values_of(log_from_frame(frame, ReadOptions(timezone="UTC"), NEEDED)), expected)
    assert {column.channel for column in inspect_file(tmp_path / "log.csv").columns} == {
        "time",
        None,
        *NEEDED,
    }


def test_a_long_table_converts_units_and_refuses_two_values_for_one_time(tmp_path):
    frame = long_frame(0).rename(columns={"sensor": "what", "value": "how much"})
    frame.loc[4, ["how much", "unit"]] = POINTS[1, 0] + 273.15, "K"
    text, options = frame.to_csv(index=False), {"timezone": "UTC", "sensor_column": "what"}
    assert_allclose(values_of(read(tmp_path, text, ["time", *NEEDED], **options)), POINTS)
    with pytest.raises(InputError, match="same time"):
        read(tmp_path, text + "2024-05-29 12:00:00,g,5,W/m2\n", ["time", *NEEDED], **options)


LEVELS = np.random.default_rng(2).normal([0, 8, 900], [0.3, 1, 40], (4, 4, 3))
LEVELS = (LEVELS + np.outer([20, 40, 60, 80], [1, 1, 0])[:, None]).round(2)
MEANS = [",".join(f"{value:.4f}" for value in level.mean(axis=0)) + "\n" for level in LEVELS]


def labelled(labels, values):
    return "".join(f"{label},{text_of([row])}" for label, row in zip(labels, values, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "".join(map(text_of, LEVELS)) + "".join(MEANS),
        HEAD + "".join(text_of(level) + mean for level, mean in zip(LEVELS, MEANS, strict=True)),
        "point,"
        + HEAD
        + "".join(labelled([*"abcd", "Mean", "Max"], [*x, x.mean(0), x.max(0)]) for x in LEVELS),
    ],
    ids=["below", "under each", "labelled"],
)
def test_the_means_of_each_level_are_left_out(tmp_path, text):
    assert_allclose(values_of(read(tmp_path, text)), LEVELS.reshape(-1, 3))


def test_a_coarse_mean_is_kept_with_a_doubt(tmp_path):
    log = read(tmp_path, HEAD + text_of(POINTS) + ",".join(f"{x:.0f}" for x in POINTS.mean(axis=0)))
    assert len(log) == 10 and [warning.code for warning in log.warnings] == ["rows-like-summaries"]


@pytest.mark.parametrize(
    ("labels", "doubts"),
    [
        (["clear", "cloudy", "average"] * 3, 0),
        ([*"abcd", "average", *"efgh"], 1),
        ([*"abcdefgh", "max flow"], 1),
    ],
)
def test_a_label_alone_makes_no_summary(tmp_path, labels, doubts):
    log = read(tmp_path, "sky," + HEAD + labelled(labels, POINTS))
    assert_allclose(values_of(log), POINTS)
    assert [warning.code for warning in log.warnings] == ["rows-like-summaries"] * doubts


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
@pytest.mark.parametrize("first", [TOP, TOP.rstrip()], ids=["whole", "without its newline"])
def test_joined_files_may_each_have_a_byte_order_mark(tmp_path, encoding, first):
    log = read(tmp_path, f"\ufeff{first}\ufeff{HEAD}{text_of(REST)}", encoding_of_file=encoding)
    assert_allclose(values_of(log), POINTS)
