"""Tests whose sun comes from pvlib: the clock, trackers, and estimates in place of sensors."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import heliofit
from heliofit.physics.sky import dew_point
from heliofit.weather.sun import rough_cosines
from tests.helpers import prepare_qdt
from validation.checks import false_alarms, virtual_alarms

SITE = {"latitude": 40.4, "longitude": -3.7, "tilt_deg": 40}
TRACKER = SITE | {"tilt_deg": 0, "tracker": "single-axis"}


def sunny_log(tracker=None, latitude=40.4):
    """Five days, the second and the fourth with clouds; b0 is 0.14. Diffuse light follows Erbs."""
    time = pd.date_range("2024-03-28", periods=5 * 288, freq="5min", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(time, latitude, -3.7)
    zenith, day = sun.apparent_zenith, np.arange(len(time)) // 288
    cloud = 1 - day % 2 * 0.7 * np.sin(np.arange(len(time)) / 9) ** 2
    ghi = pvlib.clearsky.haurwitz(zenith).ghi * cloud
    parts = pvlib.irradiance.erbs(ghi, zenith, time)
    turned = pvlib.tracking.singleaxis(zenith, sun.azimuth, 0, 180, **tracker or {})
    plane = (turned.surface_tilt, turned.surface_azimuth) if tracker else (40, 180)
    light = pvlib.irradiance.get_total_irradiance(
        *plane, zenith, sun.azimuth, parts.dni, ghi, parts.dhi, 1365, model="haydavies", albedo=0.2
    )
    aoi = pvlib.irradiance.aoi(*plane, zenith, sun.azimuth)
    t_amb, dt = 15 + np.sin(np.arange(len(time)) / 30), 2.0 + 15 * day
    q = (
        0.78 * (light.poa_direct * pvlib.iam.ashrae(aoi, 0.14) + 0.92 * light.poa_diffuse)
        - 3.6 * dt
        - 0.014 * dt**2
    )
    columns = {"t_in": t_amb + dt - q / 160, "t_out": t_amb + dt + q / 160, "t_amb": t_amb, "mdot": 0.04}
    columns |= {
        "g": light.poa_global,
        "gd": light.poa_diffuse,
        "ghi": ghi,
        "normal": parts.dni,
        "turn": turned.tracker_theta,
    }
    return pd.DataFrame(columns)[zenith < 82].tz_convert(None)


def fitted(log, **settings):
    return heliofit.fit(prepare_qdt(log, **{"site": SITE} | settings), {"a5": {"value": 0, "fixed": True}})


def test_the_rough_sun_agrees_with_pvlib():
    time = pd.date_range("2031-01-01", periods=3000, freq="171min", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(time, -33, 151)
    cosines = rough_cosines(time.as_unit("s").asi8.astype(float), -33, 151, 30, 20)
    expected = (sun.zenith, pvlib.irradiance.aoi(30, 20, sun.zenith, sun.azimuth))
    assert np.degrees(np.arccos(cosines)) == pytest.approx(np.array(expected), abs=0.5)


@pytest.mark.parametrize("without", [[], ["ghi"]])
def test_a_clock_that_changes_to_summer_time(without):
    log = sunny_log().drop(columns=without).tz_localize("UTC").tz_convert("Europe/Madrid").tz_localize(None)
    (warning,) = false_alarms(fitted(log, timezone="+01:00").warnings)
    assert "change during the test" in warning and "-1 h" in warning and "2024-04-01" in warning
    right = fitted(log, timezone="Europe/Madrid")
    assert right.values["b0"] == pytest.approx(0.14, abs=0.002) and not false_alarms(right.warnings)


def test_afternoons_read_as_night():
    log = sunny_log()
    log.index = log.index - pd.to_timedelta(12 * (log.index.hour > 12), unit="h")
    assert any("shines at night" in warning for warning in fitted(log).warnings)


def test_two_loggers_whose_clocks_disagree(tmp_path):
    log = sunny_log().resample("1min").interpolate(limit=4).dropna()
    noise = 1 + 0.1 * np.random.default_rng(0).standard_normal(len(log))
    log["t_out"], weather = log.t_in + (log.t_out - log.t_in) * noise, log[["g", "gd"]].mul(noise, axis=0)
    weather.add_suffix(" [W/m2]").rename_axis("time").to_csv(tmp_path / "w.csv")
    for shift_s, warned in ((0, False), (-1200, True)):
        joined = [{"files": [str(tmp_path / "w.csv")], "timezone": "UTC", "shift_s": shift_s}]
        warnings = prepare_qdt(log.drop(columns=["g", "gd", "ghi"]), site=SITE, joined=joined).warnings
        assert any("follows g by +20 min" in text for text in warnings) == warned


def test_a_tracker_with_a_limit_and_backtracking():
    log = sunny_log({"max_angle": 50, "gcr": 0.4}).rename(columns={"normal": "dni"})
    assumed = fitted(log, site=TRACKER).warnings
    assert any("±90°, without backtracking" in text for text in assumed)
    assert any(
        "contradicts" in text and "max_angle_deg = 50, ground_cover_ratio = 0.4" in text for text in assumed
    )
    logged = {"columns": {"tracker_angle": {"name": "turn", "unit": "deg"}}}
    for settings in (
        {"site": TRACKER | {"max_angle_deg": 50, "ground_cover_ratio": 0.4}},
        {"site": TRACKER} | logged,
        {"site": TRACKER | {"azimuth_deg": 0}} | logged,
    ):
        fit = fitted(log, **settings)
        assert fit.values["b0"] == pytest.approx(0.14, abs=0.003) and not any(
            "tracker" in text for text in fit.warnings
        )


@pytest.mark.parametrize("sensor", ["g", "ghi"])
def test_beam_and_diffuse_from_global_alone(sensor):
    log = sunny_log()
    fit = fitted(log[["t_in", "t_out", "t_amb", "mdot", sensor]], split="erbs")
    assert np.median(np.abs(fit.prepared.rows["gd"] - log.gd.to_numpy()[fit.prepared.selection.index])) < 4
    assert fit.values["eta0b"] == pytest.approx(0.78, abs=0.005) and any(
        "estimated" in text for text in fit.warnings
    )
    budgets = heliofit.budget(fit)
    lines = {row.source: row.contribution for row in budgets.budget("kd").rows}
    assert lines["split.gain"] > 0.005 and any("No sensors" in text for text in budgets.warnings)


def test_longwave_from_the_air_and_its_humidity():
    assert dew_point(np.array(20.0), np.array(50.0)) == pytest.approx(9.3, abs=0.05)
    log = sunny_log().assign(rh=50.0, t_amb=20.0)
    prepared = prepare_qdt(log, heliofit.QDT(area_m2=2, terms=["a4"]), site=SITE)
    # Brutsaert's clear sky, with 11.7 hPa of vapour, over the plane's share of the sky.
    clear = (1.24 * (11.7 / 293.15) ** (1 / 7) - 1) * 418.8 * (1 + np.cos(np.radians(40))) / 2
    assert prepared.rows["longwave"][40:70] == pytest.approx(clear, abs=10)
    assert prepared.rows["longwave"].max() > 0.7 * clear and any(
        "Long-wave" in text for text in prepared.warnings
    )
    budget = heliofit.budget(heliofit.fit(prepared, t_ratio=0)).budget("a4")
    assert {row.source: row.contribution for row in budget.rows}["sky.gain"] == pytest.approx(
        0.25 * abs(budget.value), rel=0.01
    )


@pytest.mark.parametrize("seed", [0, 3, 4, 7, 11])
def test_sound_virtual_tests_raise_no_alarm(seed):
    assert virtual_alarms(seed) == []
