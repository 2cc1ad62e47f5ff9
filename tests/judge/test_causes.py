"""A mistake is named by its cause, and the advice mends it."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import heliofit
from tests.helpers import COLLECTOR, CONSTANT_FLUID, DAYS, prepare_qdt, qdt_log, steady_table

pytestmark = pytest.mark.slow

T_IN, T_OUT, T_AMB, FLOW = "t_in [degC]", "t_out [degC]", "t_amb [degC]", "mdot [kg/s]"
SOUND = qdt_log(noise=3, day_effects=(0.004, 0.015, 1.5), temperatures=(22, 40, 55, 70, 85))
DAY = np.arange(len(SOUND)) // (len(SOUND) // 5)
RISE = SOUND[T_OUT] - SOUND[T_IN]


def judged(log, model=None, **settings):
    fit = heliofit.fit(prepare_qdt(log, model, **settings))
    return fit, {one.code: one for one in fit.messages if one.severity in ("fault", "doubt")}


def advised(message):
    """The line of a study with which the remedy ends."""
    return tomllib.loads(message.values.get("exclude") or message.values["line"])


def is_right(fit):
    near = {"eta0b": 0.01, "a1": 0.35, "a5": 400}
    return all(abs(fit.values[name] - COLLECTOR[name]) < most for name, most in near.items())


def test_a_sound_test_raises_nothing():
    fit, found = judged(SOUND)
    assert is_right(fit) and not found


@pytest.mark.parametrize(
    ("column", "value"),
    [
        (FLOW, 6553.5),
        (FLOW, 0.4),
        (T_OUT, 6553.5),
        (T_OUT, 140),
        (T_IN, 0),
        (T_AMB, 888),
        ("gb [W/m2]", 6553.5),
    ],
)
def test_one_wild_reading_is_named_and_left_out(column, value):
    log = SOUND.copy()
    log.loc[1200, column] = value
    fit, found = judged(log)
    (message,) = found.values()
    assert "row 1201 " in message.values["place"] and is_right(fit)
    assert fit.prepared.removed[f"{column.split()[0]} has an impossible value"] == 1


def test_a_wild_flow_in_a_table_does_not_set_the_pumps_limit():
    points = steady_table()
    points.loc[5, FLOW] = 65.5
    fit = heliofit.fit(heliofit.prepare(heliofit.SST(area_m2=2), points, fluid=CONSTANT_FLUID))
    assert len(fit.prepared) == 15 and fit.values["eta0hem"] == pytest.approx(0.77, abs=0.005)


def test_a_slip_that_ruins_a_table_is_found():
    points, model = steady_table(), heliofit.SST(area_m2=2)
    points.loc[9, T_IN] = 6.4
    messages = heliofit.fit(heliofit.prepare(model, points, fluid=CONSTANT_FLUID)).messages
    (cause,) = (message for message in messages if message.code == "rows-spoil-fit")
    mended = heliofit.fit(heliofit.prepare(model, points, fluid=CONSTANT_FLUID, **advised(cause)))
    assert mended.values["a1"] == pytest.approx(3.7, abs=0.2)


@pytest.mark.parametrize(
    ("code", "changed"),
    [
        ("day-odd", {T_OUT: SOUND[T_OUT] - 0.15 * RISE * (DAY == 2)}),
        ("sensor-stuck", {T_IN: SOUND[T_IN].mask(DAY == 2, SOUND[T_IN][1200])}),
    ],
)
def test_a_spoilt_day_is_named_and_the_advice_mends_it(code, changed):
    log = SOUND.assign(**changed)
    fit, found = judged(log)
    assert not is_right(fit) and "2024-06-03" in found[code].text
    mended, left = judged(log, **advised(found[code]))
    assert mended.values == pytest.approx(judged(SOUND[DAY != 2])[0].values) and not left


def test_days_that_disagree_are_a_doubt_and_a_change_is_dated():
    found = judged(SOUND.assign(**{T_OUT: SOUND[T_OUT] - 0.15 * RISE * (DAY >= 3)}))[1]
    assert found["days-disagree"].values["times"] > 5
    assert found["collector-changes"].values["day"] == "2024-06-04"


def test_days_that_scatter_without_a_cause_get_none():
    found = judged(qdt_log(days=10, noise=3, day_effects=(0.04, 0.02, 2)))[1]
    assert list(found) == ["days-disagree"]


def test_swapped_and_misnamed_columns_are_named():
    swapped = judged(SOUND.rename(columns={"gb [W/m2]": "gd [W/m2]", "gd [W/m2]": "gb [W/m2]"}))[1]
    assert {swapped["columns-swapped"].values[key] for key in ("channel", "other")} == {"gb", "gd"}
    normal = SOUND["gb [W/m2]"] / np.cos(np.radians(SOUND["aoi [deg]"]))
    misnamed = judged(SOUND.assign(**{"gb [W/m2]": normal}))[1]["irradiance-misnamed"]
    assert (misnamed.values["channel"], misnamed.values["other"]) == ("gb", "dni")


@pytest.mark.parametrize(("late_s", "moved"), [(120, "sky"), (-300, "sky"), (3600, "sky"), (-120, "loop")])
def test_a_second_loggers_clock_is_found_and_the_advice_mends_it(tmp_path, late_s, moved):
    sky, loop = ["gb [W/m2]", "gd [W/m2]", "aoi [deg]", T_AMB], [T_IN, T_OUT, FLOW]
    second, first = (sky, loop) if moved == "sky" else (loop, sky)
    SOUND[second].assign(time=SOUND.time + pd.Timedelta(seconds=late_s)).to_csv(
        tmp_path / "b.csv", index=False
    )
    logger = {"files": [str(tmp_path / "b.csv")], "timezone": "UTC"}
    advice = advised(judged(SOUND[["time", *first]], joined=[logger])[1]["logger-clocks-disagree"])
    assert advice == {"shift_s": -late_s}
    mended, left = judged(SOUND[["time", *first]], joined=[logger | advice])
    assert is_right(mended) and not left


@pytest.mark.parametrize("channel", ["wind", "el"])
def test_a_logged_channel_that_the_residuals_follow_gets_its_term_proposed(channel):
    wander = np.sin(np.arange(len(SOUND)) / 37) + np.array([0.5, -0.8, 0.9, -0.3, 0.2])[DAY]
    dt = (SOUND[T_IN] + SOUND[T_OUT]) / 2 - SOUND[T_AMB]
    air = 5.670374e-8 * (SOUND[T_AMB] + 273.15) ** 4
    header, values, lost = {
        "wind": ("wind [m/s]", 3 + wander, 0.3 * wander * dt),
        "el": ("el [W/m2]", air - 60 + 30 * wander, 0.4 * (60 - 30 * wander)),
    }[channel]
    log = SOUND.assign(**{header: values, T_IN: SOUND[T_IN] + lost / 160, T_OUT: SOUND[T_OUT] - lost / 160})
    message = judged(log)[1]["term-missing"]
    assert message.values["channel"] == channel
    mended, left = judged(log, heliofit.QDT(area_m2=2, **advised(message)))
    assert is_right(mended) and not left
    assert not judged(SOUND.assign(**{header: values}))[1]


def test_a_column_that_is_only_watched_cannot_stop_a_study():
    assert not judged(SOUND.assign(**{"el [deg]": 90 - SOUND["aoi [deg]"]}))[1]


def test_air_in_fahrenheit_is_a_doubt():
    points = steady_table().assign(**{T_AMB: 52.0})
    messages = heliofit.prepare(heliofit.SST(area_m2=2), points, fluid=CONSTANT_FLUID).warnings
    (message,) = (one for one in messages if one.code == "air-too-hot")
    assert message.values["as_fahrenheit_c"] == pytest.approx(11.1, abs=0.1)


def test_a_heaters_output_read_as_its_irradiation_is_not_blamed_on_the_thermometers():
    days = pd.read_csv(DAYS, comment="#")
    h, q = (next(name for name in days if name.split()[0] == key) for key in "hq")
    fit = heliofit.fit(heliofit.prepare(heliofit.CSTG(volume_l=300), days.assign(**{h: days[q], q: days[h]})))
    (message,) = (one for one in fit.messages if one.code == "columns-swapped")
    assert (message.values["channel"], message.values["other"]) == ("h", "q")
