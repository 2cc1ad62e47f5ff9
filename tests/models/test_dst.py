from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.models.year_steps import year_steps
from heliofit.predict.yearly import Predictor, PredictSettings
from validation import dst_fits, systems
from validation.common import published
from validation.dst_fits import MODEL, PUBLISHED
from validation.virtual import bench, dst_parameters

pytestmark = pytest.mark.slow

SYSTEMS = {row.system: row for row in published("dst_systems.csv").itertuples()}
ONE = {"locations": ["wurzburg"], "loads_l_day": [200]}


def year(parameters=PUBLISHED, model=None, **settings):
    return heliofit.solar_fraction(model or heliofit.DST(), parameters, **ONE | settings).iloc[0]


def fitted(seed=1, **tables):
    with bench(**{"model": MODEL, "parameters": PUBLISHED} | tables) as virtual:
        return virtual.fitting(virtual.run(np.random.default_rng(seed))[0]).fit


def test_published_solar_fractions():
    assert systems.mean_difference(systems.system_fractions("dst"), "TI") <= 1.6
    assert systems.mean_difference(systems.system_fractions("cstg"), "C") <= 2.2


def test_published_gains():
    assert [row for row in systems.gains() if not row[3]] == []


@pytest.mark.parametrize("name", ["T7", "F3", "F7", "F9"])
@pytest.mark.long
def test_the_default_grid_is_converged(name):
    assert np.abs(systems.grid_error(dst_parameters(SYSTEMS[name]), loads_l_day=[50, 300])).max() <= 0.1


def test_a_year_conserves_energy():
    assert systems.energy_imbalance(PUBLISHED, heater=True) < 1e-9


@pytest.mark.parametrize(("name", "sign"), [("sc", 1), ("dl", -1)])
def test_f_sol_is_smooth_down_to_zero(name, sign):
    values = np.linspace(0, 0.2, 21)
    slopes = sign * np.diff([year(PUBLISHED | {name: value}).f_sol for value in values])
    assert slopes.min() > 0
    # The number of turnovers in a day leaves a ripple on the slope, in the equations themselves.
    assert slopes == pytest.approx(np.polyval(np.polyfit(values[1:], slopes, 3), values[1:]), rel=0.3)


def test_the_gain_identities_hold_through_a_refit():
    assert dst_fits.gain_identity_error() < 1e-6


@pytest.mark.parametrize("name", ["T1", "T21", "F7"])
def test_a_noisy_virtual_test_is_recovered(name):
    converged, z = dst_fits.recovery(SYSTEMS[name])
    assert converged
    assert np.abs(z).max() < 4


def test_wind_and_heater_are_recovered():
    truth = PUBLISHED | {"uv": 1.5, "faux": 0.37}
    fit = fitted(parameters=truth, model=MODEL | {"store": "indoor"}, fit={"t_ratio": 0, "starts": 2})
    assert fit.converged
    assert np.abs((fit.theta - [truth[name] for name in fit.names]) / fit.covariance.u).max() < 4
    assert fit.u["faux"] < 0.02
    assert fit.prepared.warnings == ()


def test_the_other_plants_year_is_predicted_within_two_points():
    model = {"kind": "dst", "volume_l": 300, "area_m2": 4}
    with bench(model=model, simulate={"plant": {}}, predict={"loads_l_day": [250]}) as virtual:
        chain = virtual.fitting(virtual.run(np.random.default_rng(1))[0]).chain
        assert chain.fit.converged
        f_sol = chain.predictor.f_sol(chain.best_columns)[0]
        assert f_sol == pytest.approx(list(virtual.true_f_sol.values()), abs=0.02)


def test_missing_sequences_are_named():
    assert fitted(fit={"starts": 1}).prepared.warnings == ()
    found = " ".join(
        fitted(simulate={"sequences": ["s-sol"], "days": 2}, fit={"starts": 1}).prepared.warnings
    )
    assert "2 of 3 valid A days" in found
    assert "2 of 3 valid B days" in found
    assert "S-store is missing" in found
    with_store = fitted(simulate={"sequences": ["s-sol", "s-store"], "days": 2}, fit={"starts": 1})
    assert any("2 of 3 valid B days" in warning for warning in with_store.prepared.warnings)


def test_times_at_the_start_of_their_interval_are_recognised():
    with bench(model=MODEL, parameters=PUBLISHED) as virtual:
        log = virtual.run(np.random.default_rng(1))[0].log()
    own = log.file_index == 0
    frame = pd.DataFrame({name: values[own] for name, values in log.channels.items()})
    ends = log.time_s[own] - log.time_s[0] + 30
    model = heliofit.DST(volume_l=300)
    at_end = heliofit.prepare(model, frame.assign(**{"time [s]": ends}))
    at_start = heliofit.prepare(model, frame.assign(**{"time [s]": np.append(0, ends[:-1])}))
    assert at_start.rows["p_load"] == pytest.approx(at_end.rows["p_load"])
    assert at_start.rows["seconds"] == pytest.approx(at_end.rows["seconds"])
    assert any("mark the start" in warning for warning in at_start.warnings)


def test_a_heater_meets_the_load_and_a_night_timer_leaves_more_to_the_sun():
    model, parameters = heliofit.DST(heater=True), PUBLISHED | {"faux": 0.5}
    always = year(parameters, model, heater={"power_w": 3000}, loads_l_day=[110])
    timed = year(parameters, model, heater={"power_w": 3000, "hours": [[16, 18]]}, loads_l_day=[110])
    assert always.ql_mj == pytest.approx(always.qd_mj, rel=5e-3)
    assert always.f_sol == pytest.approx((always.ql_mj - always.qaux_mj) / always.qd_mj)
    assert always.f_sol < timed.f_sol < year(loads_l_day=[110]).f_sol


def test_parasitic_energy_by_both_rules():
    fixed, run = year(pump_w=40, controller_w=2), year(pump_w=40, controller_w=2, parasitic="simulated")
    assert fixed.qpar_mj == pytest.approx(40 * 2000 * 3.6e-3)
    assert run.qpar_mj == pytest.approx((40 * run.pump_h + 2 * 8760) * 3.6e-3)
    assert 1500 < run.pump_h < 4400


def test_a_users_draw_profile_keeps_the_demand_and_a_morning_draw_loses_heat_overnight():
    morning = year(draws=[{"solar_hour": 6}])
    halves = year(draws=[{"solar_hour": 6, "share": 1}, {"solar_hour": 18, "share": 1}])
    assert morning.qd_mj == halves.qd_mj == year().qd_mj
    assert morning.f_sol < halves.f_sol < year().f_sol


def test_the_linear_method_is_refused():
    with pytest.raises(heliofit.InputError, match="not linear"):
        fitted(fit={"method": "linear"})


@pytest.mark.parametrize("sc", [0.0, 0.03, 0.5])
def test_single_precision_costs_a_year_nothing_that_counts(sc):
    model = heliofit.DST()
    predictor = Predictor.load(model, PredictSettings(locations=["davos"], loads_l_day=[50, 300]), Path())
    p = {
        name: np.array([[x]])
        for name, x in {"ac": 2.6, "uc": 8.2, "us": 2.5, "cs": 1.1, "dl": 0.12, "sc": sc}.items()
    }
    steps = year_steps(predictor.climates[0].year, np.array([50.0, 300]), predictor.settings, False)
    double, single = (
        model.run(p, steps, 45.0, single=is_single)[0][0].sum(axis=-1) for is_single in (False, True)
    )
    assert single == pytest.approx(double, rel=2e-5)
