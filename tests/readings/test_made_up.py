"""Held values, gaps that a logger filled, and flushing."""

import tomllib

import numpy as np
import pytest

import heliofit
from heliofit.readings.flow import drawing_mask
from tests.helpers import prepare_qdt, qdt_log

SITE = {"latitude": 37.4, "longitude": 0.0, "tilt_deg": 37}
RAW = {"sensor-stuck", "gap-interpolated", "sensor-jumps", "reading-wild"}


def prepared(log, **settings):
    return heliofit.prepare(heliofit.QDT(area_m2=2), log, timezone="UTC", site=SITE, **settings)


def named(test):
    return [warning for warning in test.warnings if warning.code in RAW]


@pytest.mark.parametrize(
    ("every", "count", "columns", "code", "channel"),
    [
        (1, 10, None, "sensor-stuck", None),
        (10, 5, None, "sensor-stuck", None),
        (10, 9, ["g [W/m2]"], "sensor-stuck", "g"),
        (15, 7, ["t_out [degC]"], "sensor-stuck", "t_out"),
        (10, 12, ["t_amb [degC]"], "sensor-stuck", "t_amb"),
        (1, 15, None, "gap-interpolated", None),
        (10, 6, None, "gap-interpolated", None),
        (1, 40, ["g [W/m2]"], "gap-interpolated", "g"),
    ],
)
def test_made_up_readings_are_named_and_the_advice_removes_them(
    bench_log, every, count, columns, code, channel
):
    log = bench_log[::every].reset_index(drop=True)
    columns, rows = columns or list(log)[1:], 700 // every + np.arange(count)
    log.loc[rows, columns] = np.nan
    log[columns] = (log[columns].ffill() if code == "sensor-stuck" else log[columns].interpolate()).round(3)
    (warning,) = named(prepared(log))
    assert (warning.code, warning.values["channel"], warning.values["count"]) == (code, channel, 1)
    mended = prepared(log, **tomllib.loads(warning.values["exclude"]))
    assert not named(mended)
    assert not np.isin(rows, mended.selection.index).any()


@pytest.mark.parametrize("every", [1, 10])
@pytest.mark.parametrize("decimals", [1, 2, 12])
def test_sound_logs_are_left_alone(bench_log, every, decimals):
    smooth = qdt_log(step_s=60 * every)
    assert not named(prepared(bench_log[::every].round(decimals)))
    assert not named(prepare_qdt(smooth.round(dict.fromkeys(list(smooth)[1:4], decimals))))


@pytest.mark.parametrize("count", [2, 25])
@pytest.mark.parametrize("filters", [{}, {"mdot": {"min": 0.01}}])
def test_flushing_is_left_out_without_a_doubt(count, filters):
    log, rows = qdt_log(), 200 + np.arange(count)
    log.loc[rows, "mdot [kg/s]"] *= 12
    log.loc[rows, "t_out [degC]"] = log["t_in [degC]"] + 0.3
    test = prepare_qdt(log, filters=filters)
    assert not named(test)
    assert not np.isin(rows, test.selection.index).any()
    (note,) = (warning for warning in test.warnings if warning.code == "flushing-left-out")
    kept = prepare_qdt(log, filters={"mdot": {"max": note.values["max"]}})
    assert np.isin(rows, kept.selection.index).all()
    assert not named(kept)


def test_a_flow_that_gives_impossible_heat_is_no_flush():
    log = qdt_log()
    log.loc[200:220, "mdot [kg/s]"] *= 12
    assert [warning.code for warning in named(prepare_qdt(log))] == ["sensor-jumps"]


def test_a_flush_does_not_hide_the_draws():
    litres = np.abs(np.random.default_rng(0).normal(0, 0.01, 5000))
    litres[:20], draws = 200, np.add.outer(np.arange(500, 5000, 500), np.arange(12))
    litres[draws] = [2, *[10] * 11]
    assert np.array_equal(drawing_mask({"vdot": litres / 60000}), litres > 1)
