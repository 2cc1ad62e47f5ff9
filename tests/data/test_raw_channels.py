"""Polynomials, twin sensors, meters and a second logger, against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from heliofit import InputError
from heliofit.data.options import JoinedLog, ReadOptions
from heliofit.data.reader import log_from_frame, read_log

L_MIN = 1e-3 / 60


def read(table, required, joined=(), **options):
    return log_from_frame(pd.DataFrame(table), ReadOptions.parse(options), required, joined=joined)


def flow(time_s, raw, stamp=None, **column):
    column = {"name": "m", "unit": "l", "counter": "total"} | column
    log = read({"time": time_s, "m": raw}, ["time", "vdot"], columns={"vdot": column}, stamp=stamp)
    return log.channels["vdot"] / L_MIN, log


def test_a_polynomial_turns_ohms_into_degrees_and_spares_the_loggers_codes():
    t = np.array([0.0, 50, 100])
    ohms = 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t**2)  # IEC 60751
    powers = np.polynomial.polynomial.polyfit(ohms, t + 273.15, 2).tolist()
    log = read(
        {"R [Ohm]": [*ohms, -9999]},
        ["t_in"],
        columns={"t_in": {"name": "R", "unit": "K", "polynomial": powers}},
    )
    assert log.channels["t_in"] == pytest.approx([*t, np.nan], abs=1e-9, nan_ok=True)
    assert "R [Ohm]" in log.corrections[0].text


def test_millivolts_point_to_the_calibration():
    with pytest.raises(InputError, match="polynomial"):
        read({"g [mV]": [7.3, 7.4]}, ["g"])


def test_twin_sensors_are_averaged_each_by_its_own_polynomial():
    twins = {"name": ["a", "b"], "unit": "degC", "polynomial": [[0, 1], [0, 10]]}
    log = read({"a": [20, 30, np.nan], "b": [2.2, np.nan, np.nan]}, ["t_out"], columns={"t_out": twins})
    assert log.channels["t_out"] == pytest.approx([21, 30, np.nan], nan_ok=True)


@pytest.mark.parametrize("modulus", [1000, 65536])
def test_a_total_rolls_over(modulus):
    rate, log = flow(np.arange(50) * 30.0, (modulus - 100 + 7 * np.arange(50)) % modulus, polynomial=[0, 0.1])
    assert np.isnan(rate[0]) and rate[1:] == pytest.approx(1.4) and log.warnings == ()


def test_a_meter_with_an_odd_range_needs_it_stated():
    raw = (1400 + 7 * np.arange(50)) % 1500
    assert np.isnan(flow(np.arange(50) * 60.0, raw)[0]).sum() == 2
    assert flow(np.arange(50) * 60.0, raw, rollover=1500)[0][1:] == pytest.approx(7)


def test_a_reset_and_a_dropout_lose_their_intervals_and_say_so():
    raw = 5000 + 2.0 * np.arange(200)
    raw[120:] -= raw[120]
    raw[50] = 0
    rate, log = flow(np.arange(200) * 60.0, raw)
    assert np.flatnonzero(np.isnan(rate)).tolist() == [0, 50, 51, 120] and np.nanmax(np.abs(rate - 2)) < 1e-9
    assert "3 times, first at row 51" in log.warnings[0]


def test_the_stamp_says_which_interval_a_count_belongs_to():
    time_s, total = [0.0, 60, 120, 180], [0.0, 1, 3, 6]
    assert flow(time_s, total, "start")[0][:3] == pytest.approx([1, 2, 3])
    assert flow(time_s, total, "end")[0][1:] == pytest.approx([1, 2, 3])


def test_an_increment_after_a_gap_is_for_one_interval():
    time_s = np.delete(np.arange(40) * 30.0, [10, 20, 21, 22])
    assert flow(time_s, np.full(36, 1.2), counter="increment")[0] == pytest.approx(2.4)


def test_coarse_pulses_give_a_steady_flow_and_keep_the_volume_and_the_pause():
    true = np.repeat([2.3, 0, 3.7], 400)
    raw = np.floor(np.cumsum(true / 6))  # a pulse for each litre, read every 10 s
    rate = flow(np.arange(1200) * 10.0, raw)[0]
    assert np.nansum(rate) / 6 == pytest.approx(raw[-1] - raw[0])
    assert rate[20:380] == pytest.approx(2.3, rel=0.01) and rate[820:1180] == pytest.approx(3.7, rel=0.01)
    assert not rate[402:799].any()


@pytest.mark.parametrize(
    ("raw", "column", "words"),
    [
        (np.tile([2.0, 3], 30), {}, "goes down too often"),
        (np.arange(60.0), {"counter": "increment"}, "running total"),
        (np.arange(60.0), {"unit": "l/min"}, "not an amount"),
        (np.arange(60.0), {"counter": None}, 'counter = "total"'),
    ],
)
def test_a_meter_described_wrongly_is_refused(raw, column, words):
    with pytest.raises(InputError, match=words):
        flow(np.arange(60) * 10.0, raw, **column)


def test_an_energy_meter_gives_power_or_a_days_energy():
    meter = {"name": "E", "counter": "total"}
    columns = {"time": [0.0, 1800, 3600], "E [kWh]": [10.0, 11, 13]}
    assert read(columns, ["time", "p_aux"], columns={"p_aux": meter}).channels["p_aux"][1:] == pytest.approx(
        [2000, 4000]
    )
    assert read(columns, ["q"], columns={"q": meter}).channels["q"][1:] == pytest.approx([3.6, 7.2])


def joined(folder, time_s, values, header="t_amb [degC]", main_s=None, **options):
    start = pd.Timestamp("2024-06-01 12:00")
    stamps = start + pd.to_timedelta(np.asarray(time_s) + 3600, unit="s")
    pd.DataFrame({"time": stamps, header: values}).to_csv(folder / "w.csv", index=False)
    main_s = np.arange(0, 1200, 60.0) if main_s is None else main_s
    other = JoinedLog.parse({"files": ["w.csv"], "timezone": "+01:00"} | options)
    main = {"time": start + pd.to_timedelta(main_s, unit="s"), "t_in": 20.0}
    wanted = next(iter(options.get("columns", ["t_amb"])))
    return read(main, ["time", "t_in", wanted], [([folder / "w.csv"], other)], timezone="UTC"), wanted


def test_a_slower_logger_is_interpolated_but_never_across_its_gap(tmp_path):
    time_s = np.delete(np.arange(-1500, 3000, 150.0), 13)  # 450 s is lost
    log, _ = joined(tmp_path, time_s, 20 + time_s / 600)
    expected = 20 + np.arange(20) / 10
    expected[6:10] = np.nan
    assert log.channels["t_amb"] == pytest.approx(expected, nan_ok=True)
    assert "at 4 of 20 readings" in log.warnings[0]


def test_a_faster_logger_is_averaged_and_its_clock_can_be_set_right(tmp_path):
    time_s = np.arange(-100, 1400.0)
    log, _ = joined(
        tmp_path, time_s + 37, 20 + time_s / 600 + 5 * np.cos(2 * np.pi * time_s / 60), shift_s=-37
    )
    assert log.channels["t_amb"] == pytest.approx(20 + np.arange(20) / 10, abs=1e-6)


def test_a_meter_on_the_other_logger_keeps_its_volume(tmp_path):
    time_s = np.arange(-210, 1400, 7.0)
    total = np.clip(time_s - 350, 0, 140) / 6
    log, _ = joined(tmp_path, time_s, total, "M [l]", columns={"vdot": {"name": "M", "counter": "total"}})
    assert log.channels["vdot"][5:10] / L_MIN == pytest.approx([0, 10 / 6, 10, 10, 10 / 6])


def test_loggers_that_do_not_overlap_are_refused_with_both_spans(tmp_path):
    with pytest.raises(InputError, match=r"2024-06-01 15:00:00.*2024-06-01 12:00:00.*time zones"):
        joined(tmp_path, np.arange(7200, 9000, 60.0), 20.0)


def test_a_meter_runs_on_from_file_to_file(tmp_path):
    for number in (1, 2):
        rows = (f"2024-06-01 12:{m:02d}:00,{2 * m}" for m in range(10 * number, 10 * number + 10))
        (tmp_path / f"{number}.csv").write_text("\n".join(["time,vdot [l]", *rows]))
    options = ReadOptions.parse({"timezone": "UTC", "columns": {"vdot": {"counter": "total"}}})
    log = read_log(sorted(tmp_path.iterdir()), options, ["time", "vdot"])
    assert log.channels["vdot"][1:] / L_MIN == pytest.approx(np.full(19, 2))
