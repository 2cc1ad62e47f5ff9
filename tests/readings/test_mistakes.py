import numpy as np
import pandas as pd
import pytest

import heliofit
from tests.helpers import DAYS, cstg_study


def prepared(bench_log, timezone="UTC", longitude=0.0):
    site = {"latitude": 37.4, "longitude": longitude, "tilt_deg": 37}
    return heliofit.prepare(heliofit.QDT(area_m2=2), bench_log, timezone=timezone, site=site)


def test_a_sound_log_raises_no_alarm(bench_log):
    assert prepared(bench_log).warnings == ()


@pytest.mark.parametrize(("zone", "shift"), [("+01:00", "+1 h"), ("-02:00", "-2 h")])
def test_a_clock_that_disagrees_with_the_sun(bench_log, zone, shift):
    assert any("clock" in warning and shift in warning for warning in prepared(bench_log, zone).warnings)


def test_a_longitude_on_the_wrong_side_is_refused(bench_log):
    with pytest.raises(heliofit.InputError, match="clock disagrees with the sun"):
        prepared(bench_log, longitude=-100.0)


def test_diffuse_above_global(bench_log):
    with pytest.raises(heliofit.InputError, match="seem swapped"):
        prepared(bench_log.rename(columns={"g [W/m2]": "gd [W/m2]", "gd [W/m2]": "g [W/m2]"}))
    spiked = bench_log.assign(
        **{"gd [W/m2]": np.where(bench_log.index % 1000 == 300, 1500, bench_log["gd [W/m2]"])}
    )
    assert (
        "gd is above the global irradiance g in 3 readings, first at row 301" in prepared(spiked).warnings[0]
    )


def test_a_stuck_sensor(bench_log):
    stuck = bench_log.copy()
    stuck.loc[100:220, "t_amb [degC]"] = 19.5
    assert any(
        w.startswith("t_amb seems stuck") and "2.0 h" in w and "row 101" in w
        for w in prepared(stuck).warnings
    )


@pytest.mark.parametrize("factor", [60, 1000, 1 / 60, 1 / 1000])
def test_flow_off_by_a_unit(bench_log, factor):
    with pytest.raises(heliofit.InputError, match="unit"):
        prepared(bench_log.assign(**{"vdot [l/min]": factor * bench_log["vdot [l/min]"]}))


def test_kelvin_read_as_celsius(bench_log):
    with pytest.raises(heliofit.InputError, match=r"(?i)kelvin|\bK\b"):
        prepared(bench_log.assign(**{"t_amb [degC]": bench_log["t_amb [degC]"] + 273.15}))


def test_an_upper_flow_limit_keeps_the_pump_filter(bench_log):
    stopped = bench_log.assign(
        **{"vdot [l/min]": np.where(bench_log.index < 50, 0.001, bench_log["vdot [l/min]"])}
    )
    site = {"latitude": 37.4, "longitude": 0, "tilt_deg": 37}
    found = heliofit.prepare(
        heliofit.QDT(area_m2=2), stopped, timezone="UTC", site=site, filters={"vdot": {"max": 9}}
    )
    assert next(iter(found.removed.values())) == 50


def test_slips_of_unit_and_of_azimuth_are_warned_of(tmp_path):
    pd.read_csv(DAYS).assign(**{"q [MJ]": lambda days: days["q [MJ]"] / 3.6}).to_csv(
        tmp_path / "kwh.csv", index=False
    )
    predict = {"locations": ["athens"], "azimuth_deg": 0}
    found = " ".join(
        heliofit.run(cstg_study(tmp_path, data={"files": ["kwh.csv"]}, predict=predict)).warnings
    )
    assert "a1 is 0.518, where" in found
    assert "faces away from the equator" in found
