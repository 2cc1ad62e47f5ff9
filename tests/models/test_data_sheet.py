from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import heliofit
from tests.helpers import COLLECTOR, CONSTANT_FLUID, write_study

SHEET = {"eta0b": 0.739, "kd": 0.91, "a1": 3.51, "a2": 0.017}
TABLE = dict(zip(range(0, 91, 10), (1, 1, 0.99, 0.98, 0.97, 0.94, 0.9, 0.8, 0.5, 0), strict=True))
MODIFIER = {f"kb_{angle}": k for angle, k in TABLE.items()}
PREDICT = {"locations": ["davos"], "loads_l_day": [150], "method": "hourly", "wind_m_s": 1}
GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def sheet(folder, parameters, model=(), **tables):
    model = {"kind": "qdt", "area_m2": 2.03, **dict(model)}
    return heliofit.run(write_study(folder, model=model, parameters=parameters, **tables))


def test_a_whole_table_with_its_ends_and_no_a5(tmp_path):
    results = sheet(tmp_path, SHEET | MODIFIER, predict=PREDICT)
    assert results.rating.modifiers["Kb"].values == pytest.approx(list(TABLE.values()))
    assert any("no a5" in warning for warning in results.warnings)
    assert results.rating.power_w["clear"].values[1] == pytest.approx(2.03 * 0.739 * (850 + 0.91 * 150))
    with pytest.raises(heliofit.InputError, match="kb_90 is 0 by definition"):
        sheet(tmp_path, SHEET | MODIFIER | {"kb_90": 0.2})


def test_k50_alone_is_the_usual_curve_through_it(tmp_path):
    b0 = 0.06 / (1 / np.cos(np.radians(50)) - 1)
    alone = sheet(
        tmp_path, SHEET | {"kb_50": {"value": 0.94, "U": 0.02, "k": 2}}, predict=PREDICT, uncertainty={}
    )
    assert alone.predictions[0].f_sol == pytest.approx(
        sheet(tmp_path, SHEET | {"b0": b0}, predict=PREDICT).predictions[0].f_sol
    )
    assert alone.parameters["kb_50"].u == 0.01 and alone.budget("f_sol", "davos", 150).u > 0
    assert alone.rating.extrapolated["Kb"][4:7] == [True, False, True]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"a1": {"value": 3.5, "U": 0.2}}, "U and k go together"),
        ({"a1": {"value": 3.5, "U": 0.2, "k": 2, "u": 0.3}}, "both u and U"),
        ({"c1": 3.5}, "mix two editions"),
        ({"kt_50": 1.3, "kl_50": 0.9}, "whole table"),
    ],
)
def test_slips_in_a_sheet_are_refused(tmp_path, changes, words):
    with pytest.raises(heliofit.InputError, match=words):
        sheet(tmp_path, SHEET | ({} if "kt_50" in changes else {"b0": 0.1}) | changes)


def test_the_three_editions_describe_one_collector(tmp_path):
    optics, rest = (
        {"eta0b": 0.5, "b0": 0.0, "kd": 1.0},
        {"2": 0.02, "3": 1.7, "4": 0.4, "5": 42000, "6": 0.01},
    )
    as_2017 = optics | {"eta0b": 0.5 - 3 * 0.01, "a1": 8 + 3 * 1.7} | {f"a{i}": c for i, c in rest.items()}
    expected = sheet(tmp_path, as_2017, predict=PREDICT)
    for letter, model in (("c", {}), ("a", {"edition": 2025})):
        results = sheet(
            tmp_path,
            optics | {f"{letter}{i}": c for i, c in (rest | {"1": 8}).items()},
            model,
            predict=PREDICT,
        )
        assert results.predictions[0].f_sol == pytest.approx(expected.predictions[0].f_sol, abs=1e-6)
        for sky, g, net in (("clear", 1000, -100), ("hazy", 700, -50), ("grey", 400, 0)):
            by_hand = (0.5 - 0.01 * 1.3) * g - (8 + 1.7 * 1.3) * 10 - 0.02 * 100 + 0.4 * net
            assert results.rating.power[sky].values[results.rating.dt_k.index(10)] == pytest.approx(by_hand)
    with pytest.raises(heliofit.InputError, match="2025 edition has no a7"):
        sheet(tmp_path, as_2017 | {"a7": 0.01}, {"edition": 2025})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"b0": -0.19}, "the other sign"),
        ({"b1": 0.3, "b2": -0.09}, "Kb is 1.61 at 80°"),
        (MODIFIER | {"kb_70": 1.8}, "Kb is 1.80 at 70°"),
        ({"b0": 0.1, "a5": 10.62}, "kJ"),
    ],
)
def test_unusual_values_are_warned_of_with_their_cause(tmp_path, changes, words):
    (warning,) = sheet(tmp_path, SHEET | changes).warnings
    assert words in warning


def test_sound_tubes_raise_no_alarm(tmp_path):
    assert sheet(tmp_path, SHEET | {"kl_50": 0.9, "kt_30": 1.15, "kt_60": 1.6, "kt_80": 1.1}).warnings == []


def test_keymark_yields_agree_with_a_calculation_in_pvlib(tmp_path):
    weather, site = pvlib.iotools.read_tmy3(GREENSBORO, coerce_year=2021)
    middle = weather.index - pd.Timedelta("30min")
    position, day, latitude = pvlib.solarposition, middle.dayofyear.to_numpy(), np.radians(site["latitude"])
    declination = position.declination_cooper69(day)
    hour = np.radians(
        position.hour_angle(middle, site["longitude"], position.equation_of_time_spencer71(day))
    )
    zenith = position.solar_zenith_analytical(latitude, hour, declination)
    azimuth = np.degrees(position.solar_azimuth_analytical(latitude, hour, declination, zenith))
    zenith, ghi, dni = np.degrees(zenith), weather.ghi.to_numpy(), weather.dni.to_numpy()
    dhi = np.maximum(ghi - dni * np.maximum(np.cos(np.radians(zenith)), 0), 0)
    extra = pvlib.irradiance.get_extra_radiation(middle).to_numpy()
    plane = pvlib.irradiance.get_total_irradiance(
        30, 180, zenith, azimuth, dni * (zenith < 90), ghi, dhi, extra, albedo=0.2, model="haydavies"
    )
    east_west = pvlib.shading.projected_solar_zenith_angle(zenith, azimuth, 30, 180)
    north_south = pvlib.shading.projected_solar_zenith_angle(zenith, azimuth, 0, 90) - 30
    kb = np.prod(
        [np.interp(np.abs(angle), list(TABLE), list(TABLE.values())) for angle in (east_west, north_south)],
        axis=0,
    )
    dt = np.array([[25.0], [50], [75]]) - weather.temp_air.to_numpy()
    q = np.maximum(
        0.739 * (kb * plane["poa_direct"] + 0.91 * plane["poa_diffuse"]) - 3.51 * dt - 0.017 * dt**2, 0
    )
    months = pd.DataFrame(q.T / 1000).groupby(middle.month).sum().to_numpy().T

    predict = {
        "locations": [{"weather": str(GREENSBORO), "name": "here", "tilt_deg": 30}],
        "loads_l_day": [150],
    }
    rating = sheet(tmp_path, SHEET | MODIFIER, predict=predict, rating={"yield_method": "keymark"}).rating
    assert np.array([row.values for row in rating.monthly_yields_kwh_m2["here"]]) == pytest.approx(
        months, rel=2e-3
    )
    assert rating.yields_kwh_m2["here"].values == pytest.approx(months.sum(axis=1), rel=5e-4)
    alone = sheet(
        tmp_path, SHEET | MODIFIER, rating={"yield_method": "keymark", "locations": predict["locations"]}
    )
    assert alone.rating.yields_kwh_m2 == rating.yields_kwh_m2


def test_a_rating_has_yields_without_a_prediction(tmp_path):
    assert not sheet(tmp_path, SHEET | MODIFIER).rating.yields_kwh_m2
    predicted = sheet(tmp_path, SHEET | MODIFIER, predict=PREDICT).rating.yields_kwh_m2
    results = sheet(tmp_path, SHEET | MODIFIER, rating={})
    assert results.rating.yields_kwh_m2["davos"] == predicted["davos"]
    assert "weather-synthetic" in [message.code for message in results.messages]
    keymark = sheet(tmp_path, SHEET | MODIFIER, rating={"yield_method": "keymark"}).rating
    tilts = {
        name: place.tilt_deg for name, place in zip(keymark.yields_kwh_m2, keymark.yield_places, strict=True)
    }
    assert tilts == {"athens": 25, "davos": 30, "wurzburg": 35, "stockholm": 45}


def test_points_near_the_normal_do_not_fix_a_modifier(tmp_path):
    steady = {"eta0hem": 0.75, "a1": 3.5, "a2": 0.015}
    near, none, far = (
        sheet(tmp_path, steady | k, {"kind": "sst"}).rating
        for k in ({"khem_30": 1.002}, {}, {"khem_50": 0.95})
    )
    assert near.modifiers == none.modifiers != far.modifiers
    assert "assume b0" in near.notes[0]


def test_a_steady_night_is_no_point():
    time = pd.date_range("2024-03-20", periods=4 * 1440, freq="min", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(time, 45, 0)
    g = 950 * np.maximum(
        pvlib.irradiance.aoi_projection(45, 180, sun.apparent_zenith, sun.azimuth).to_numpy(), 0
    )
    dt = np.repeat([2.0, 20, 40, 60], 1440)
    q = (
        0.75 * g - COLLECTOR["a1"] * np.where(g > 0, 1, 1.3) * dt - 0.015 * dt**2
    )  # a clear night's sky is colder
    log = pd.DataFrame(
        {
            "time": time,
            "t_in": 20 + dt,
            "t_out": 20 + dt + q / 800,
            "t_amb": 20 + q / 1600,
            "g": g,
            "mdot": 0.4,
        }
    )
    site = {"latitude": 45, "longitude": 0, "tilt_deg": 45}
    prepared = heliofit.prepare(heliofit.SST(area_m2=2), log, site=site, fluid=CONSTANT_FLUID)
    assert prepared.rows["g"].min() > 200
    assert heliofit.fit(prepared).values["a1"] == pytest.approx(COLLECTOR["a1"], abs=0.01)
