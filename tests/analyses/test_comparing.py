from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.optimize import minimize_scalar

import heliofit
from heliofit.identify.intervals import bootstrap, profile_intervals
from heliofit.parallel import Workers
from tests.helpers import DAYS, command, cstg_study, prepare_qdt, qdt_log, write_study
from validation.coverage import TRUTHS, counted, share
from validation.measured import run_case
from validation.virtual import bench

pytestmark = pytest.mark.slow

TABLE = pd.read_csv(DAYS).to_numpy()
X, Y = np.column_stack([TABLE[:, 1], TABLE[:, 3] - TABLE[:, 2], np.ones(21)]), TABLE[:, 4]


def test_a_profile_of_a_nonlinear_fit_matches_a_direct_search():
    class Rise(heliofit.Model):
        parameters = (heliofit.Parameter("a", start=200), heliofit.Parameter("b", start=0.5))
        channels = ("x", "y")

        def evaluate(self, p, rows):
            return p["a"] * -np.expm1(-p["b"] * rows["x"])

    x, y = np.array([1, 2, 3, 5, 7, 10.0]), np.array([100, 155, 150, 195, 210, 228.0])
    fit = heliofit.fit(heliofit.prepare(Rise(), pd.DataFrame({"x": x, "y": y})))
    least, (low, high) = fit.problem.cost(fit.theta)[0], profile_intervals(fit, 0.95, Workers())[1]
    for b in (low, high):
        cost = minimize_scalar(lambda a, b=b: np.sum((y + a * np.expm1(-b * x)) ** 2)).fun
        assert cost == pytest.approx(least * (1 + stats.f.ppf(0.95, 1, 4) / 4), rel=1e-3)
    assert high - fit.theta[1] > 1.2 * (fit.theta[1] - low)


def test_variants_are_scored_as_statsmodels_scores_them(tmp_path):
    variants = [{"name": "full"}, {"name": "no a3", "parameters": {"a3": {"value": 0, "fixed": True}}}]
    assert command("compare", cstg_study(tmp_path, compare=variants), "--out", tmp_path) == 0
    full, reduced = heliofit.load(tmp_path).comparison
    references = sm.OLS(Y, X).fit(), sm.OLS(Y, X[:, :2]).fit()
    assert full.aic - reduced.aic == pytest.approx(references[0].aic - references[1].aic)
    assert full.bic - reduced.bic == pytest.approx(references[0].bic - references[1].bic)
    folds = [np.arange(21) % 10 == fold for fold in range(10)]
    errors = np.concatenate([Y[out] - X[out] @ sm.OLS(Y[~out], X[~out]).fit().params for out in folds])
    assert full.left_out_rms == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_without_variants_every_estimator_is_compared(tmp_path):
    found = heliofit.compare(
        cstg_study(tmp_path, fit={"bootstrap_samples": 300}, predict={"locations": ["davos"]})
    ).comparison
    assert [variant.name for variant in found] == ["linear", "lm", "lm, profile", "lm, bootstrap", "mcmc"]
    assert [variant.estimates["a1"].u for variant in found] == pytest.approx([0.064] * 5, rel=0.15)
    assert np.ptp([variant.estimates["f_sol"].value for variant in found]) < 0.002


@pytest.mark.long
def test_graz_shows_the_bias_of_short_means_and_warns():
    results = run_case("graz-methods", ('"mcmc" }', '"lm" }'))
    eta0b = {variant.name: variant.estimates["eta0b"] for variant in results.comparison}
    assert eta0b["1 min"].interval[1] < eta0b["10 min"].interval[0]
    assert eta0b["10 min, bootstrap"].u == pytest.approx(eta0b["10 min"].u, rel=0.2)
    assert [w[:5] for w in results.warnings if "bias the regression" in w] == ["1 min"]


def test_stored_results_get_en_and_z_and_the_conversion_factor(tmp_path):
    predict = {"locations": ["athens", "davos"], "loads_l_day": [200]}
    for kind, us in (("dst", {"value": 3.0, "u": 0.3}), ("cstg", {"value": 4.5, "u": 0.4})):
        model, parameters = TRUTHS[kind]
        study = write_study(
            tmp_path, model=model, parameters=parameters | {"us": us}, predict=predict, uncertainty={}
        )
        heliofit.run(study, tmp_path / kind)
    paths = (tmp_path / "dst" / "results.json", tmp_path / "cstg")
    found = heliofit.compare(*paths, out=tmp_path / "both")
    score = found.quantities[0].scores["cstg"]
    assert (score.z, score.en) == pytest.approx((3, 3 / 1.96), rel=1e-3)
    ratios = [
        a.ql_mj / b.ql_mj for a, b in zip(*(heliofit.load(path).predictions for path in paths), strict=True)
    ]
    assert min(ratios) < found.factors[0].value < max(ratios)
    assert "differs" in (tmp_path / "both" / "report.html").read_text(encoding="utf-8")


def test_the_plan_finds_the_best_of_all_choices():
    results = run_case(
        "cstg-best-days", ("loads_l_day", 'locations = ["athens"]\nloads_l_day'), ("choose = 6", "choose = 4")
    )
    values = {name: estimate.value for name, estimate in results.parameters.items()}

    def f_sol(name, step):
        moved = values | {name: values[name] + step}
        return heliofit.solar_fraction(
            heliofit.CSTG(volume_l=300), moved, locations=["athens"], loads_l_day=[300]
        ).f_sol[0]

    g, scale = (
        np.array([(f_sol(n, 1e-4) - f_sol(n, -1e-4)) / 2e-4 for n in ("a1", "a2", "a3")]),
        sm.OLS(Y, X).fit().scale,
    )
    u = {
        days: np.sqrt(scale * g @ np.linalg.solve(X[days, :].T @ X[days, :], g))
        for days in combinations(range(21), 4)
    }
    best, published, _ = results.plan.choices
    assert best.chosen == [str(day + 1) for day in min(u, key=u.get)]
    assert best.u_f_sol == pytest.approx(min(u.values()), rel=1e-2)
    assert list(published.parameters.values()) == pytest.approx([1.863, 0.657, -2.100], abs=0.015)
    assert np.all(np.diff([value for size, value in results.plan.curve if size > 4]) < 0)


def test_one_temperature_is_diagnosed():
    found = " ".join(heliofit.fit(prepare_qdt(qdt_log(noise=5, temperatures=(50,)))).warnings)
    assert "single temperature level" in found
    assert "more inlet temperatures" in found
    assert "single" not in " ".join(heliofit.fit(prepare_qdt(qdt_log(noise=5))).warnings)


def test_tied_parameters_are_named_with_the_condition_that_parts_them():
    log = qdt_log(noise=5)
    log["gd [W/m2]"], log["aoi [deg]"] = 0.2 * log["gb [W/m2]"], 30.0
    found = " ".join(heliofit.fit(prepare_qdt(log), starts=1).warnings)
    assert "only a combination" in found
    assert "under cloud" in found
    assert "has no effect" not in found


def test_dst_without_s_store_is_diagnosed_and_loses_us():
    def fit(**simulate):
        with bench(
            model=TRUTHS["dst"][0], parameters=TRUTHS["dst"][1], simulate=simulate, fit={"starts": 1}
        ) as virtual:
            return virtual.fitting(virtual.run(np.random.default_rng(1))[0]).fit

    short = fit(sequences=["s-sol"])
    assert any("S-store is missing" in warning and " us " in warning for warning in short.prepared.warnings)
    assert short.u["us"] > 1.3 * fit().u["us"]


@pytest.mark.long
def test_the_fits_own_interval_covers_where_the_plain_one_fails():
    rows = counted("qdt", 60, ["fit", "plain"])
    assert np.mean([share(row) for (method, _), row in rows.items() if method == "fit"]) > 90
    assert share(rows["plain", "a1"]) < 75


def test_the_coverage_command_counts_sensor_errors_for_every_method(tmp_path):
    model, parameters = TRUTHS["cstg"]
    tables = {
        "sensors": {"h": {"gain": 0.1}},
        "coverage": {"tests": 20, "methods": ["default", "plain", "profile"]},
    }
    found = heliofit.coverage(write_study(tmp_path, model=model, parameters=parameters, **tables), tmp_path)
    held = {row.method: row.held for row in found.rows if row.quantity == "a1"}
    assert held["default"] >= 17
    assert held["plain"] == held["profile"] < 12
    assert "Simulated" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_the_bootstrap_of_a_dst_keeps_the_slow_noise():
    with bench(model=TRUTHS["dst"][0], parameters=TRUTHS["dst"][1], fit={"starts": 1}) as virtual:
        fit = virtual.fitting(virtual.run(np.random.default_rng(1))[0]).fit
    draws, _ = bootstrap(fit, 75, "auto", 1, Workers())
    assert draws.std(axis=0) == pytest.approx(fit.covariance.u, rel=0.35)
