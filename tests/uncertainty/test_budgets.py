import GTC
import numpy as np
import pytest

import heliofit
from heliofit.parallel import Workers
from heliofit.uncertainty.gum import linear_budget
from heliofit.uncertainty.monte_carlo import linear_verdicts, run_trials, run_until_stable
from heliofit.uncertainty.refits import Refits
from heliofit.uncertainty.sensors import Sensor
from heliofit.uncertainty.sources import Inputs, Source
from tests.helpers import DAYS, cstg_study, prepare_qdt, qdt_log, qdt_study
from validation.worked_examples import MASS_INPUTS, mass, total

PREDICT = {"locations": ["athens"], "loads_l_day": [200]}


def rows(budget):
    return {row.source: row for row in budget.rows}


@pytest.fixture(scope="module")
def collector():
    return heliofit.fit(prepare_qdt(qdt_log(noise=3)))


def test_a_nonlinear_function_agrees_with_gtc():
    sources = [
        Source.single("a", 0.02, dof=4),
        Source.single("b", 0.05, "rectangular"),
        Source.single("c", 0.01, dof=12.5),
    ]
    inputs = Inputs([*sources, Source.single("d", 0.03)], {("b", "d"): -0.6})
    found = linear_budget(
        lambda x: ((2 + x[:, 0]) * np.exp(1 + x[:, 1]) / (3 + x[:, 2]) + 4 * x[:, 3])[:, None], inputs
    )
    b, d = GTC.ureal(1, 0.05, independent=False), GTC.ureal(0, 0.03, independent=False)
    GTC.set_correlation(-0.6, b, d)
    expected = GTC.ureal(2, 0.02, 4) * GTC.exp(b) / GTC.ureal(3, 0.01, 12.5) + 4 * d
    assert (found.u[0], found.dof[0]) == pytest.approx((expected.u, expected.df), rel=1e-6)
    assert found.k[0] == pytest.approx(GTC.reporting.k_factor(expected.df), rel=1e-6)


def test_a_whole_budget_through_the_refit_agrees_with_gtc():
    fit = heliofit.fit(heliofit.prepare(heliofit.CSTG(), DAYS), method="linear")
    sensors = {
        "q": {"gain": 0.04, "k": 2, "distribution": "student-t", "dof": 7},
        "t_amb": {"offset": 1.0, "dof": 9, "correlation": {"t_in": 0.7}},
        "t_in": {"offset": 0.6, "dof": 9, "resolution": 0.5},
    }
    found = heliofit.budget(fit, sensors).budget("a3")
    t_amb, t_in = GTC.multiple_ureal([0, 0], [1.0, 0.6], 9)
    GTC.set_correlation(0.7, t_amb, t_in)
    step = GTC.ureal(0, GTC.type_b.uniform(0.25))
    a3 = GTC.ureal(fit.values["a3"], fit.u["a3"], 18)
    expected = (a3 - fit.values["a2"] * (t_amb - t_in - step)) * GTC.ureal(1, 0.02, 7)
    assert (found.u, found.dof) == pytest.approx((expected.u, expected.df), rel=1e-6)
    assert rows(found)["t_in.offset"].sensitivity == pytest.approx(
        GTC.reporting.sensitivity(expected, t_in), rel=1e-6
    )
    assert sum(row.share for row in found.rows) + found.correlations[
        0
    ].variance / found.u**2 == pytest.approx(1)


def test_the_validity_check_passes_a_linear_case_and_fails_jcgm_101_9_3():
    def verdict(function, inputs):
        trials = run_until_stable(
            function, inputs, (10_000, 10**6), lambda t: t.is_stable(0.95, 1).all(), 1, Workers(), 10_000
        )
        assert len(trials.results) < 10**6
        return linear_verdicts(linear_budget(function, inputs).interval, trials, 0.95, 1)

    assert verdict(total, Inputs([Source.single(f"x{i}", 1.0) for i in range(4)])) == ["valid"]
    assert verdict(mass, MASS_INPUTS) == ["not valid"]


def test_the_scatter_of_few_trials_does_not_condemn_a_linear_budget():
    inputs = Inputs([Source.single("x", 0.9)])
    interval = linear_budget(total, inputs).interval
    runs = (run_trials(total, inputs, 200, seed, Workers(), 200) for seed in range(200))
    assert sum(linear_verdicts(interval, trials, 0.95, 1) == ["not valid"] for trials in runs) <= 2


@pytest.mark.parametrize(
    "shapes", [("normal", "normal"), ("rectangular", "rectangular"), ("u-shaped", "triangular")]
)
def test_draws_have_the_stated_correlation(shapes):
    inputs = Inputs(
        [Source.single(name, 2.0, shape) for name, shape in zip("ab", shapes, strict=True)], {("a", "b"): 0.9}
    )
    drawn = run_trials(total, inputs, 200_000, 1, Workers(), 200_000).deviations
    assert np.cov(drawn.T).ravel() == pytest.approx([4, 3.6, 3.6, 4], rel=0.01)
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(0.9, abs=0.002)


def test_figures_become_standard_uncertainties():
    table = {
        "gain": 0.02,
        "k": 2,
        "drift": 0.006,
        "resolution": 1.0,
        "directional": {"value": 12, "distribution": "triangular"},
    }
    found = {term.name: (term.effect, term.u) for term in Sensor.parse(table).terms}
    assert found == {
        "gain": ("gain", 0.01),
        "drift": ("gain", pytest.approx(0.006 / 3**0.5)),
        "resolution": ("offset", pytest.approx(12**-0.5)),
        "directional": ("directional", pytest.approx(12 / 6**0.5)),
    }


def test_a_matched_pair_cancels_in_the_power(collector):
    def u(r):
        sensors = {"t_in": {"offset": 0.1}, "t_out": {"offset": 0.1, "correlation": {"t_in": r}}}
        found = heliofit.budget(collector, sensors).budget("power_50k")
        return np.sqrt(found.u**2 - rows(found)["fit"].contribution ** 2)

    assert (
        u(0) > np.sqrt(2) * 0.1 * 80
    )  # ṁ·cp/A is 80 W/(m² K), and 1000 W/m² lies beyond the mean of the test
    assert u(0.5) == pytest.approx(u(0) / np.sqrt(2), rel=0.01)
    assert u(1) < 0.1 * u(0)


def test_area_moves_the_efficiency_but_not_the_solar_fraction_and_weather_the_reverse(collector):
    found = heliofit.budget(
        collector, {name: {"gain": 0.01} for name in ("area", "cp", "weather", "g")}, PREDICT
    )
    eta0b, f_sol = rows(found.budget("eta0b")), rows(found.budget("f_sol", "athens", 200))
    assert [eta0b[f"{name}.gain"].sensitivity for name in ("area", "cp", "weather")] == pytest.approx(
        [-0.78, 0.78, 0], abs=0.01
    )
    assert f_sol["area.gain"].sensitivity == pytest.approx(0, abs=1e-4)
    assert f_sol["weather.gain"].sensitivity == pytest.approx(-f_sol["g.gain"].sensitivity, rel=1e-3)


def test_a_directional_error_goes_to_the_angle_modifier(collector):
    found = heliofit.budget(collector, {"g": {"directional": 10}})
    assert (
        rows(found.budget("b0"))["g.directional"].contribution
        > 2 * rows(found.budget("eta0b"))["g.directional"].contribution
        > 0
    )


def test_presets_and_a_shared_instrument_file(tmp_path):
    (tmp_path / "lab.toml").write_text(
        "[cmp11]\ngain = 0.014\nk = 2\n[t_amb]\noffset = 0.2\n[dni]\ngain = 0.01\n"
    )
    sensors = {"preset": "iso-9459-5", "file": "lab.toml", "g": "cmp11", "vdot": {"gain": 0.003}}
    results = heliofit.run(qdt_study(tmp_path, sensors=sensors, uncertainty={}))
    found = {name: row.u for name, row in rows(results.budget("a1")).items() if "." in name}
    limit = 0.1 / np.sqrt(3)
    assert found == pytest.approx(
        {
            "t_amb.offset": 0.2,
            "t_in.offset": limit,
            "t_out.offset": limit,
            "g.gain": 0.007,
            "mdot.gain": 0.003,
        }
    )
    assert "lab.toml" in results.provenance.inputs


def test_the_loosest_sensors_just_meet_the_target(collector):
    sensors = {
        "g": {"gain": 0.02, "k": 2},
        "mdot": {"gain": 0.01, "distribution": "rectangular"},
        "t_amb": {"offset": 0.1},
    }
    target = heliofit.budget(collector, sensors, PREDICT, target={"u": 0.003}).target
    assert target.sensors[0].sensor == "g"
    limits = {name: limit for sensor in target.sensors for name, limit in sensor.limits.items()}
    again = {
        name: entry | {key: limits[f"{name}.{key}"] for key in ("gain", "offset") if key in entry}
        for name, entry in sensors.items()
    }
    assert heliofit.budget(collector, again, PREDICT).budget("f_sol", "athens", 200).u == pytest.approx(
        0.003, rel=1e-4
    )
    assert heliofit.budget(collector, sensors, PREDICT, target={"u": 1e-6}).target.sensors[0].together is None


@pytest.mark.parametrize(("share", "trusted"), [(0.01, True), (0.2, False)])
def test_failed_refits_are_counted_and_too_many_stop_the_run(tmp_path, monkeypatch, share, trusted):
    refit, calls = Refits.__call__, iter(range(10**6))
    monkeypatch.setattr(
        Refits, "__call__", lambda *a: refit(*a) * (np.nan if next(calls) % round(1 / share) == 0 else 1)
    )
    uncertainty = {"methods": ["monte-carlo"], "trials": 300}
    results = heliofit.run(cstg_study(tmp_path, sensors={"h": {"gain": 0.01}}, uncertainty=uncertainty))
    assert (results.trusted, bool(results.budgets)) == (trusted, trusted)
    assert f"The refit failed in {round(300 * share)} of 300 Monte Carlo trials." in [
        message.finding for message in results.messages
    ]
