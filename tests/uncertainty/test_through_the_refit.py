import numpy as np
import pytest

import heliofit
from tests.helpers import DAYS, cstg_study, prepare_qdt, qdt_log

PREDICT = {"locations": ["athens"], "loads_l_day": [200]}


def contributions(budget):
    return {row.source: row.contribution for row in budget.rows}


@pytest.fixture(scope="module")
def days_fit():
    return heliofit.fit(
        heliofit.prepare(heliofit.CSTG(volume_l=300), DAYS), {"us": {"value": 5.07, "u": 0.3}}
    )


def test_sensor_errors_have_their_closed_form_effect(days_fit):
    sensors = {"h": {"gain": 0.02, "k": 2}, "t_amb": {"offset": 0.5, "distribution": "rectangular"}}
    found, p = heliofit.budget(days_fit, sensors), days_fit.values
    nothing = {"us": 0, "spread": 0}
    expected_a1 = {"fit": days_fit.u["a1"], "h.gain": 0.01 * p["a1"], "t_amb.offset": 0}
    expected_a3 = {"fit": days_fit.u["a3"], "h.gain": 0, "t_amb.offset": p["a2"] * 0.5 / np.sqrt(3)}
    assert contributions(found.budget("a1")) == pytest.approx(expected_a1 | nothing, abs=1e-6)
    assert contributions(found.budget("a3")) == pytest.approx(expected_a3 | nothing, abs=1e-6)


def test_a_gain_reaches_f_sol_as_a_prediction_with_the_scaled_parameter(days_fit):
    def f_sol(a1):
        return heliofit.solar_fraction(
            days_fit.prepared.model, days_fit.values | {"a1": a1}, **PREDICT
        ).f_sol[0]

    budget = heliofit.budget(days_fit, {"h": {"gain": 0.01}}, PREDICT).budget("f_sol", "athens", 200)
    a1 = days_fit.values["a1"]
    assert contributions(budget)["h.gain"] == pytest.approx(
        (f_sol(a1 / 0.99) - f_sol(a1 / 1.01)) / 2, rel=0.02
    )


@pytest.mark.parametrize("days", [5, 15])
def test_a_calibration_error_does_not_shrink_with_more_data(days):
    fit = heliofit.fit(prepare_qdt(qdt_log(days, noise=5)))
    budget = heliofit.budget(fit, {"g": {"gain": 0.01}}).budget("eta0b")
    assert contributions(budget)["g.gain"] == pytest.approx(0.01 * fit.values["eta0b"], rel=1e-4)


def test_a_fixed_parameters_uncertainty_passes_through_the_refit():
    prepared = prepare_qdt(qdt_log(noise=5))
    low, middle = (
        heliofit.fit(prepared, {"a2": {"value": a2, "fixed": True, "u": 0.002}}) for a2 in (0.012, 0.014)
    )
    found = contributions(heliofit.budget(middle).budget("a1"))["a2"]
    assert found == pytest.approx(low.values["a1"] - middle.values["a1"], rel=1e-4)


def test_monte_carlo_agrees_with_the_linear_law(days_fit):
    sensors = {"h": {"gain": 0.03}, "t_amb": {"offset": 1.0, "distribution": "rectangular"}}
    found = heliofit.budget(days_fit, sensors, PREDICT, methods=["gum", "monte-carlo"], trials=1500)
    for key in (("a1", None, None), ("f_sol", "athens", 200)):
        linear, drawn = found.budget(*key, "gum"), found.budget(*key, "monte-carlo")
        assert drawn.u == pytest.approx(linear.u, rel=0.08)
        assert drawn.interval == pytest.approx(linear.interval, abs=0.3 * linear.u)
        assert contributions(drawn) == pytest.approx(contributions(linear), abs=0.08 * linear.u)


def test_the_seed_decides_the_result_and_the_workers_do_not(tmp_path):
    tables = {"sensors": {"h": {"gain": 0.01}}, "predict": PREDICT}
    tables["uncertainty"] = {"methods": ["gum", "monte-carlo"], "trials": 200}
    study = cstg_study(tmp_path, **tables)
    one = heliofit.run(study)
    assert heliofit.run(study, jobs=2) == one
    assert heliofit.run(cstg_study(tmp_path, seed=2, **tables)).budgets != one.budgets


def test_cstg_thermometers_act_on_the_energy_drawn(tmp_path):
    predict = {"locations": ["athens"], "loads_l_day": [300]}
    results = heliofit.run(
        cstg_study(tmp_path, sensors={"preset": "iso-9459-5"}, predict=predict, uncertainty={})
    )
    slopes = {row.source: row.sensitivity for row in results.budget("a3").rows}
    capacity_mj_k, a2 = 3 * 300 * 4180e-6, results.parameters["a2"].value
    assert (slopes["t_out.offset"], slopes["t_in.offset"]) == pytest.approx(
        (capacity_mj_k, a2 - capacity_mj_k)
    )
    points = {row.source: 100 * row.contribution for row in results.budget("f_sol", "athens", 300).rows}
    assert (points["t_in.offset"], points["t_out.offset"]) == pytest.approx((0.27, 0.34), abs=0.01)


def test_without_a_volume_that_gap_is_stated(tmp_path):
    tables = {"model": {"kind": "cstg"}, "uncertainty": {}}
    assert "drawn_l" in " ".join(
        heliofit.run(cstg_study(tmp_path, sensors={"t_in": {"offset": 0.1}}, **tables)).left_out
    )
    with pytest.raises(heliofit.InputError, match="Give volume_l or drawn_l"):
        heliofit.run(cstg_study(tmp_path, sensors={"t_out": {"offset": 0.1}}, **tables))


@pytest.mark.parametrize("pair", [("dni", "gd"), ("g", "gd"), ("g", "dni"), ("g", "gb"), ("gb", "gd")])
def test_a_preset_reaches_the_irradiance_whichever_sensors_measure_it(pair):
    log = qdt_log(noise=1)
    gb, gd = log.pop("gb [W/m2]"), log.pop("gd [W/m2]")
    parts = {"gb": gb, "gd": gd, "g": gb + gd, "dni": gb / np.cos(np.radians(log["aoi [deg]"]))}
    fit = heliofit.fit(prepare_qdt(log.assign(**{name: parts[name] for name in pair})))
    budget = heliofit.budget(fit, {"preset": "collector-lab"}).budget("eta0hem")
    slopes = [row.sensitivity for row in budget.rows if row.source.split(".")[0] in parts]
    assert sum(slopes) == pytest.approx(
        -budget.value, rel=1e-3
    )  # all sensors 1 % high: the efficiency 1 % low


def test_monte_carlo_draws_a_figure_with_few_degrees_of_freedom_from_students_t():
    fit = heliofit.fit(prepare_qdt(qdt_log(days=3, step_s=300, noise=0.1)), method="linear")
    sensors, both = {"mdot": {"gain": 0.01, "dof": 5}}, ["gum", "monte-carlo"]
    budgets = heliofit.budget(fit, sensors, methods=both, trials=4000, between_days=False)
    drawn = budgets.budget("eta0b", method="monte-carlo")
    assert np.ptp(drawn.interval) / 2 == pytest.approx(2.571 * 0.0078, rel=0.06)
    assert drawn.linear_verdict != "not valid"
