"""The two routes beside the standards': an angle modifier for DST, and a plug-flow year for CSTG."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import heliofit
from heliofit.bench.plants import PlugFlow
from heliofit.bench.record import VirtualTest
from heliofit.bench.sequence import Schedule, run_schedule
from heliofit.bench.settings import BenchSettings
from heliofit.bench.sky import midnight_s
from heliofit.bench.systems import _day, dst_test
from heliofit.errors import InputError
from heliofit.models import method_error
from heliofit.models.prepared import prepare_log
from heliofit.models.systems.cstg_tests import draw_off_shares
from heliofit.models.systems.dst_modifier import AngleModifier
from heliofit.physics import plugflow
from heliofit.physics.drawoff import daily_delivery
from heliofit.predict.yearly import Predictor, PredictSettings
from heliofit.readings.rig import DataSettings, Rig

HEATER = {"ac": 2.3, "uc": 7.0, "us": 3.5, "cs": 1.254, "dl": 0.05, "sc": 0.3}
RECORDS = {"a1": 1.89, "a2": 0.57, "a3": -2.11, "us": 4.6}
YEAR = {"locations": ["davos"], "loads_l_day": [150, 300, 600]}
BENCH = BenchSettings(days=2)


def columns(values):
    return {name: np.array([[value]]) for name, value in values.items()}


def f_sol(model, values, **settings):
    return heliofit.solar_fraction(model, values, **YEAR | settings).f_sol.to_numpy()


@cache
def logged():
    model = heliofit.DST(volume_l=300, modifier={"b0": 0.2})
    return dst_test(model, columns(HEATER), BENCH, np.random.default_rng(1)).log()


def prepared(modifier, without=(), channels=None, **data):
    kept = {name: values for name, values in logged().channels.items() if name not in without}
    log = replace(logged(), channels=kept | (channels or {}))
    model = heliofit.DST(volume_l=300, modifier=modifier)
    return prepare_log(model, log, Rig.load(DataSettings(**data), Path()))


def irradiance(test):
    return test.rows["steps"][:, plugflow.G]


def codes(messages):
    return {message.code for message in messages}


def test_the_default_kd_is_the_mean_over_an_even_sky():
    def seen(theta):
        return max(1 - 0.3 * (1 / np.cos(theta) - 1), 0) * np.sin(2 * theta)

    assert AngleModifier(b0=0.3).diffuse == pytest.approx(quad(seen, 0, np.pi / 2)[0], abs=1e-6)


def test_the_modifier_by_hand_in_sun_and_shade_and_from_behind():
    g, beam, aoi = np.array([[800, 600, -60], [0, -150, 20], [100, 30, 100]], float).T
    assert AngleModifier(b0=0.1, kd=0.8).weighted(g, beam, aoi) == pytest.approx([540 + 160, 0, 80])


def test_a_neutral_modifier_gives_the_standards_test_and_year():
    neutral = {"b0": 0, "kd": 1}
    assert irradiance(prepared(neutral)) == pytest.approx(irradiance(prepared(None)))
    assert f_sol(heliofit.DST(modifier=neutral), HEATER) == pytest.approx(f_sol(heliofit.DST(), HEATER))
    diffuse_lost = f_sol(heliofit.DST(modifier={"b0": 0, "kd": 0.5}), HEATER)
    assert np.all(diffuse_lost < f_sol(heliofit.DST(), HEATER) - 0.02)


def test_only_the_plants_own_modifier_explains_its_test():
    def misfit(test):
        missed = test.model.evaluate(columns(HEATER), test.rows)[0] - test.rows["p_load"]
        return abs(missed.sum()) / test.rows["p_load"].sum()

    assert misfit(prepared({"b0": 0.2})) < 0.002 < 0.05 < misfit(prepared(None))


def test_the_site_gives_the_logged_angles_whatever_the_stamp():
    wanted, site = prepared({}), BENCH.site.model_dump()
    assert irradiance(prepared({}, ["aoi"], site=site)) == pytest.approx(irradiance(wanted), abs=0.05)
    log = replace(logged(), time_s=logged().time_s.copy())
    for number in np.unique(log.file_index):
        own = log.file_index == number
        log.time_s[own] -= np.diff(log.time_s[own], prepend=log.time_s[own][0] - 30)
    log = replace(log, channels={name: values for name, values in log.channels.items() if name != "aoi"})
    from_start = prepare_log(wanted.model, log, Rig.load(DataSettings(site=site), Path()))
    assert irradiance(from_start) == pytest.approx(irradiance(wanted), abs=0.05)


def test_a_site_alone_estimates_the_split_and_says_so():
    estimated, wanted = prepared({}, ["aoi", "gd"], site=BENCH.site.model_dump()), prepared({})
    assert irradiance(estimated).sum() == pytest.approx(irradiance(wanted).sum(), rel=0.01)
    assert codes(estimated.warnings) - codes(wanted.warnings) == {"modifier-split-estimated"}
    assert (
        np.abs(estimated.shifted({"split": (0.0, 0.1)})["steps"][:, plugflow.G] - irradiance(estimated)).max()
        > 1
    )
    with pytest.raises(InputError, match="needs the angle of incidence"):
        prepared({}, ["gd"])


def test_beam_serves_for_diffuse_and_blanks_at_night_lose_no_draw():
    read = logged().channels
    blank = np.where(read["g"] > 0, 0, np.nan)
    test = prepared({}, ["gd"], {"gb": read["g"] - read["gd"] + blank, "aoi": read["aoi"] + blank})
    assert irradiance(test) == pytest.approx(irradiance(prepared({})))


@pytest.mark.parametrize(
    ("wrong", "code"), [(np.radians, "incidence-constant"), (lambda aoi: aoi + 50, "beam-from-behind")]
)
def test_wrong_angles_are_doubted(wrong, code):
    assert code in codes(prepared({}, channels={"aoi": wrong(logged().channels["aoi"])}).warnings)


def test_each_day_leaves_by_the_profile_of_its_irradiation():
    bright, dull, one = np.zeros((1, 30)), np.zeros(30), np.ones(1)
    bright[0, :5], dull[:20] = 1 / 5, 1 / 20
    # A store that loses everything overnight, and a tap that takes half a volume unmixed.
    days = (np.tile([10.0, 20.0], 20), *np.full((3, 40), 15.0))
    heat = daily_delivery(
        one, 0 * one, 0 * one, 1e6 * one, bright, bright, 1.0, one / 2, 95.0, *days, None, dull
    )
    assert heat[0, 0, :2] == pytest.approx([10 / 4, 20])


@cache
def records_of_the_heater():
    """A CSTG test of a plug-flow heater, under the bench's sky, in place of the route's sin²."""
    plant, rng, sheets = PlugFlow(heliofit.DST(), columns(HEATER)), np.random.default_rng(2), []
    for day, cover in enumerate(np.linspace(0, 0.9, 9)):
        t_in = 23.0 if day % 3 == 2 else 9.0
        schedule = Schedule([(18.0, 930.0, -np.inf)], [cover], t_in, t_in, shaded=[(18, 48)], begin_h=6)
        sheets.append(
            run_schedule(plant, schedule, midnight_s(BENCH.first_day, BENCH.site), BENCH.site, False, rng)
        )
    days = pd.DataFrame([_day(sheet) for sheet in sheets], columns=["h", "t_in", "t_amb", "q"])
    shares = draw_off_shares(VirtualTest({"f": sheets[1]}, {}).log(), 300, None)[0]
    model = heliofit.CSTG(volume_l=300, f_profile=shares.tolist())
    return heliofit.fit(heliofit.prepare(model, days), {"us": {"value": HEATER["us"], "u": 0.3}})


def test_the_plug_flow_year_finds_the_heater_behind_the_records():
    """To the 2.3 points that the route is meant to reach."""
    fitted, truth = records_of_the_heater(), f_sol(heliofit.DST(), HEATER)
    tested = (fitted.prepared.model, {**fitted.values, "us": HEATER["us"]})
    assert f_sol(*tested, method="plug-flow") == pytest.approx(truth, abs=0.023)
    assert np.abs(f_sol(*tested) - truth).max() > 0.03
    spread_out = {"draws": [{"solar_hour": 7}, {"solar_hour": 13}]}
    assert f_sol(*tested, method="plug-flow", **spread_out) == pytest.approx(
        f_sol(heliofit.DST(), HEATER, **spread_out), abs=0.023
    )


@pytest.mark.parametrize(
    "change",
    [{"a1": 2.0}, {"a1": 2.8}, {"a2": 0.75}, {"a2": 0.15}, {"a3": -0.5}, {"us": 6.0}, {"spread": 0.35}],
)
def test_following_a_change_is_as_good_as_fitting_again(change):
    settings, best = PredictSettings(**YEAR, method="plug-flow"), RECORDS | {"spread": 0.5}
    predictor, changed = Predictor.load(heliofit.CSTG(volume_l=300), settings, Path()), columns(best | change)
    once = predictor.planned(columns(best))
    wanted = predictor.planned(changed).f_sol(changed) - once.f_sol(columns(best))
    found = once.f_sol(changed) - once.f_sol(columns(best))
    assert found == pytest.approx(wanted, abs=0.15 * np.abs(wanted).max())


@pytest.mark.parametrize(
    ("settings", "values", "code"),
    [
        ({}, {"a2": 2.5}, "plug-flow-contradicts-days"),
        ({"f_profile": [0.0] * 20 + [0.1] * 10}, {}, "plug-flow-contradicts-profiles"),
        ({}, {}, "plug-flow-days-assumed"),
        ({"t_indoor_c": 18}, {}, "test-room-unused"),
    ],
)
def test_the_route_says_what_it_assumes_and_cannot_meet(settings, values, code):
    model = heliofit.CSTG(volume_l=300, **settings)
    messages = heliofit.solar_fraction(model, RECORDS | values, **YEAR, method="plug-flow").attrs["messages"]
    assert code in codes(messages)
    assert any(message.severity == "fault" for message in messages) == ("contradicts" in code)


def test_a_study_is_labelled_and_carries_every_source(tmp_path):
    (tmp_path / "study.toml").write_text(
        """
        model = { kind = "cstg", volume_l = 300 }
        predict = { method = "plug-flow", locations = ["davos"], loads_l_day = [300] }
        uncertainty = {}
        sensitivity = { methods = ["oat"], changes = { f_profile = ["ideal"], drawn_l = [900] } }
        [parameters]
        a1 = { value = 1.89, u = 0.05 }
        a2 = { value = 0.57, u = 0.05 }
        a3 = { value = -2.11, u = 1.0 }
        us = { value = 4.6, u = 0.3 }
        """
    )
    results = heliofit.run(tmp_path / "study.toml")
    assert results.model.departures and not results.model.converts_to
    assert "plug-flow" in results.prediction_method and "ac" in results.exhibits[0].columns["Parameter"]
    standard = f_sol(heliofit.CSTG(volume_l=300), RECORDS, loads_l_day=[300])
    assert results.predictions[0].f_sol_beside["day-by-day"] == pytest.approx(standard[0])
    ideal, unchanged = (change.gain[0] for change in results.changes)
    assert ideal > 0.01 and unchanged == pytest.approx(0, abs=1e-5)
    lines = results.budget("f_sol", "davos", 300).rows
    assert {line.source for line in lines if abs(line.contribution) > 2e-4} == {*RECORDS, "spread"}


def test_each_route_has_its_own_method_error():
    usual, plug_flow = PredictSettings(), PredictSettings(method="plug-flow")
    assert heliofit.DST(modifier={}).method_error(usual) is method_error.OF_DST_WITH_MODIFIER
    assert heliofit.CSTG().method_error(plug_flow) is method_error.OF_CSTG_BY_PLUG_FLOW
    assert heliofit.CSTG().method_error(usual) is method_error.OF_CSTG


def test_a_collector_refuses_the_plug_flow_year():
    with pytest.raises(InputError, match="cannot take this"):
        f_sol(heliofit.SST(area_m2=2), {"eta0hem": 0.75, "a1": 4, "a2": 0.01}, method="plug-flow")
