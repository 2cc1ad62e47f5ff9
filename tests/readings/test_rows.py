import numpy as np
import pandas as pd
import pytest
from pvlib.irradiance import aoi
from pvlib.solarposition import get_solarposition

import heliofit
from tests.helpers import COLLECTOR, prepare_qdt, qdt_log


def test_noise_free_log_gives_back_the_collector():
    assert heliofit.fit(prepare_qdt(qdt_log())).values == pytest.approx(COLLECTOR, rel=2e-3)


def test_rate_of_change_never_spans_a_gap():
    log = qdt_log(days=1)
    ramp = 30 + 0.001 * np.arange(len(log)) * 60
    ramp[200:] += 25
    log["t_in [degC]"], log["t_out [degC]"] = ramp, ramp + 4
    for hole in (log.drop(index=200 - 1), log.assign(**{"mdot [kg/s]": np.where(log.index == 199, 0, 0.04)})):
        assert prepare_qdt(hole).rows["dtm_dt"] == pytest.approx(0.001)


def test_every_reading_is_kept_or_counted():
    log = qdt_log(days=1)
    log.loc[100:102, "t_amb [degC]"] = np.nan
    log.loc[300:309, "mdot [kg/s]"] = 1e-6
    prepared = prepare_qdt(log, filters={"aoi": {"max": 60}})
    assert prepared.removed["t_amb is missing"] == 3
    assert prepared.removed["mdot below 0.004 kg/s"] == 10
    assert prepared.removed["within 600 s after that (mdot)"] == 10
    assert prepared.removed["aoi above 60 deg"] == np.sum(log["aoi [deg]"] > 60)
    assert sum(prepared.removed.values()) + 5 * len(prepared) == len(log)


def test_filter_limits_are_in_the_unit_of_the_column():
    log = qdt_log(days=2)
    log["t_in [K]"] = log.pop("t_in [degC]") + 273.15
    assert prepare_qdt(log, filters={"t_in": {"min": 303.15}}).rows["t_in"].min() > 30


@pytest.mark.parametrize("pair", [("g", "gd"), ("g", "gb"), ("g", "dni"), ("gd", "dni")])
def test_any_sufficient_pair_of_sensors_gives_the_same_rows(pair):
    log = qdt_log(days=1)
    gb, gd = log["gb [W/m2]"], log["gd [W/m2]"]
    sensors = {"g": gb + gd, "gb": gb, "gd": gd, "dni": gb / np.cos(np.radians(log["aoi [deg]"]))}
    other = log.drop(columns=["gb [W/m2]", "gd [W/m2]"]).assign(**{name: sensors[name] for name in pair})
    for name in ("gb", "gd"):
        assert prepare_qdt(other).rows[name] == pytest.approx(prepare_qdt(log).rows[name])


@pytest.mark.parametrize(("latitude", "azimuth"), [(47.0, 180), (-34.9, 0)])
def test_incidence_follows_the_time_zone_and_faces_the_equator(latitude, azimuth):
    log = qdt_log(days=1).drop(columns="aoi [deg]")
    site = {"latitude": latitude, "longitude": 30.0, "tilt_deg": 35}
    prepared = prepare_qdt(log, timezone="+02:00", site=site)
    sun = get_solarposition(pd.DatetimeIndex(log["time"]).tz_localize("Etc/GMT-2"), latitude, 30.0)
    expected = aoi(35, azimuth, sun["apparent_zenith"], sun["azimuth"])
    assert prepared.readings["aoi"] == pytest.approx(expected.to_numpy(), abs=0.02)


@pytest.mark.parametrize(("meter", "density"), [("inlet", 1030.0), ("outlet", 1025.0)])
def test_volume_flow_takes_density_at_the_meter_and_cp_at_the_mean(tmp_path, meter, density):
    (tmp_path / "rho.csv").write_text("t,rho\n0,1040\n100,990\n")
    (tmp_path / "cp.csv").write_text("t,cp\n0,3.6\n100,4.0\n")
    point = pd.DataFrame({"t_in": [20.0], "t_out": 30.0, "t_amb": 20.0, "g": 1000.0, "vdot [l/h]": 144.0})
    fluid = {"density": str(tmp_path / "rho.csv"), "cp": str(tmp_path / "cp.csv")}
    prepared = heliofit.prepare(heliofit.SST(area_m2=2), point, fluid=fluid, flow_meter=meter)
    assert prepared.rows["q"] == pytest.approx(4e-5 * density * 3700 * 10 / 2)


def test_swapped_thermometers_and_a_wrong_flow_unit_are_refused():
    log = qdt_log()
    with pytest.raises(heliofit.InputError, match="swapped"):
        prepare_qdt(log.rename(columns={"t_in [degC]": "t_out [degC]", "t_out [degC]": "t_in [degC]"}))
    with pytest.raises(heliofit.InputError, match="unit of the flow"):
        prepare_qdt(log.rename(columns={"mdot [kg/s]": "mdot [kg/min]"}))
