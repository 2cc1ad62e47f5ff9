"""The budget lines for what a fit's residuals do not show."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import heliofit
from heliofit.identify.days import _Likelihood
from heliofit.identify.matrices import excess
from tests.helpers import (
    COLLECTOR,
    CONSTANT_FLUID,
    cstg_study,
    prepare_qdt,
    qdt_log,
    qdt_study,
    steady_points,
    steady_table,
    write_study,
)
from validation.coverage import HARSH, counted, share, width

pytestmark = pytest.mark.slow

DAYS = {"optics": 0.005, "loss": 0.02, "offset_w_m2": 2.0}


def fit_points(points, **settings):
    return heliofit.fit(heliofit.prepare(heliofit.SST(area_m2=2), points, fluid=CONSTANT_FLUID), **settings)


def lines(budget):
    return {row.source: row.contribution for row in budget.rows}


def test_a_given_reproducibility_propagates_as_the_textbook_has_it():
    points, x, _ = steady_points(noise=0.001)
    fitted = fit_points(points)
    gain, levels = np.linalg.pinv(x), np.repeat(np.eye(4), 4, axis=0)
    effects = [0.005 * 0.77 * x[:, 0], 0.02 * x[:, 1:] @ [3.7, 0.015], np.full(16, 2.0)]
    expected = np.sqrt(sum(np.sum((gain @ (levels * effect[:, None])) ** 2, axis=1) for effect in effects))
    budgets = heliofit.budget(fitted, between_days=DAYS)
    assert [lines(budgets.budget(name))["days"] for name in fitted.names] == pytest.approx(expected, rel=1e-3)
    assert "days" not in lines(heliofit.budget(fitted, between_days=False).budget("a1"))


def test_the_likelihood_of_the_sizes_is_that_of_the_dense_covariance():
    rng, days = np.random.default_rng(1), np.repeat(np.arange(5), 8)
    effects, basis = rng.normal(size=(40, 3)), np.linalg.qr(rng.normal(size=(40, 4)))[0]
    contrasts = np.linalg.svd(basis)[0][:, 4:]
    residuals = contrasts @ rng.normal(size=36)
    likelihood, sizes = (
        _Likelihood(np.column_stack([effects, basis, residuals]), np.ones(3), days, None),
        rng.uniform(0, 2, (4, 3)),
    )

    def dense(size, variance):
        matrix = variance * np.eye(40) + (days[:, None] == days) * ((effects * size) @ (effects * size).T)
        return stats.multivariate_normal(cov=contrasts.T @ matrix @ contrasts).logpdf(contrasts.T @ residuals)

    expected = [[dense(size, variance) for variance in likelihood.variances] for size in sizes]
    assert likelihood(sizes) - 18 * np.log(2 * np.pi) == pytest.approx(np.array(expected))


def test_excess_keeps_what_is_larger_whatever_the_units():
    turn = np.array([[1e-6, 2e-6], [-3e4, 1e4]])
    a, b, expected = (turn @ np.diag(d) @ turn.T for d in ([5, 1], [2, 4], [3, 0]))
    assert excess(a, b) == pytest.approx(expected)


def test_many_days_show_their_own_sizes_and_are_not_counted_twice(tmp_path):
    log = qdt_log(days=60, step_s=600, noise=3, day_effects=(0.02, 0, 0))
    results = heliofit.run(qdt_study(tmp_path, log, uncertainty={}))
    assert results.between_days.sizes["optics"].used == pytest.approx(0.02, rel=0.25)
    assert results.between_days.sizes["loss"].used < 0.01
    budget = lines(results.budget("eta0hem"))
    assert results.fit.covariance_form == "by-day" and budget["days"] < 0.6 * budget["fit"]
    assert not any(message.code == "results-drift" for message in results.messages)


@pytest.mark.long
def test_intervals_hold_on_a_generator_that_is_not_the_bench():
    held = []
    for seed in range(30):
        log = qdt_log(step_s=300, noise=4, persistence=0.5, seed=seed, day_effects=(0.005, 0.02, 2))
        fitted = heliofit.fit(prepare_qdt(log), method="linear")
        ends = [heliofit.budget(fitted, between_days=on).budget("a1").interval for on in (True, False)]
        held.append([low < COLLECTOR["a1"] < high for low, high in ends])
    with_days, without = np.sum(held, axis=0)
    assert with_days >= 28 and without <= 22


@pytest.mark.parametrize("case", [HARSH[4], HARSH[6]], ids=lambda case: case.name)
@pytest.mark.long
def test_steady_tests_are_covered(case):
    rows = counted("sst", 80, ["default", "fit"], **case.tables)
    assert share(rows["default", "a1"]) >= case.least > 15 + share(rows["fit", "a1"])
    assert width(rows["default", "a1"]) < 3.5


def test_a_dropped_term_gives_the_full_models_variance_plus_the_shift_squared():
    points, x, q = steady_points(a2=0.002, noise=2)
    fitted, full, reduced = fit_points(points), sm.OLS(q, x).fit(), sm.OLS(q, x[:, :2]).fit()
    assert list(fitted.dropped) == ["a2"]
    assert (fitted.values["a1"], fitted.u["a1"]) == pytest.approx((reduced.params[1], reduced.bse[1]))
    budgets = heliofit.budget(fitted, between_days=False)
    expected = np.hypot(full.bse, full.params - [*reduced.params, 0])
    assert [budgets.budget(name).u for name in ("a1", "a2")] == pytest.approx(expected[1:], rel=0.01)


def test_both_lines_reach_every_method_and_figure(tmp_path):
    points = steady_table(a2=0.002, noise=2)
    points.to_csv(tmp_path / "points.csv", index=False)
    study = write_study(
        tmp_path,
        model={"kind": "sst", "area_m2": 2},
        data={"files": ["points.csv"], "fluid": CONSTANT_FLUID},
        fit={"method": "mcmc"},
        predict={"locations": ["athens"], "loads_l_day": [150]},
        uncertainty={"methods": ["gum", "monte-carlo"], "trials": 1000},
        sensitivity={"methods": ["sobol"], "over": "sensors", "base": 256},
    )
    results = heliofit.run(study, tmp_path / "out")
    for where in (("a1",), ("power_50k",), ("f_sol", "athens", 150)):
        linear = lines(results.budget(*where, method="gum"))
        assert min(linear["days"], linear["dropped"]) > linear["fit"] / 2
        for method in ("monte-carlo", "mcmc"):
            assert lines(results.budget(*where, method=method)) == pytest.approx(linear, rel=0.15)
    budget, indices = results.budget("f_sol", "athens", 150, "gum"), results.sobol[-1].indices
    assert [indices[row.source].st for row in budget.rows] == pytest.approx(
        [row.share for row in budget.rows], abs=0.1
    )
    rating = results.rating
    for figures in (rating.power["clear"], rating.stagnation_c, rating.yields_kwh_m2["athens"]):
        assert np.linalg.norm(list(figures.contributions.values()), axis=0) == pytest.approx(figures.u)
        assert figures.contributions["days"][-1] > 0 < figures.contributions["dropped"][-1]
    assert "part assumption and part data" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_a_collectors_delay_neither_recalibrates_its_sensors_nor_narrows_the_posterior(tmp_path):
    tables = {"model": {"kind": "qdt", "area_m2": 2}, "parameters": COLLECTOR, "fit": {"method": "mcmc"}}
    truth = write_study(tmp_path, **tables, **HARSH[2].tables, uncertainty={}, seed=2)
    study = heliofit.simulate(truth, tmp_path / "test")
    results = heliofit.run(study)
    study.write_text(study.read_text(encoding="utf-8").replace('"mcmc"', '"lm"'), encoding="utf-8")
    apart = abs(heliofit.run(study).parameters["kd"].value - results.parameters["kd"].value)
    inlet, budget = results.posterior.nuisance["t_in.offset"], results.budget("kd", method="mcmc")
    assert (inlet.mean, inlet.sd) == pytest.approx((0, 0.02), abs=0.003)
    assert lines(budget)["weighting"] == pytest.approx(apart, rel=0.1) and apart > lines(budget)["fit"]


def test_a_reproducibility_that_the_days_contradict_is_warned_of(tmp_path):
    log = qdt_log(days=10, step_s=300, noise=3, day_effects=(0.03, 0, 0))
    warnings = heliofit.run(qdt_study(tmp_path, log, uncertainty={"between_days": DAYS})).warnings
    assert any("given size of 0.005" in warning and "between_days.optics" in warning for warning in warnings)


def test_a_system_test_has_no_such_line(tmp_path):
    with pytest.raises(heliofit.InputError, match="only a collector test"):
        heliofit.run(cstg_study(tmp_path, uncertainty={"between_days": True}))


def test_a_significantly_negative_term_is_called_so():
    (warning,) = [text for text in fit_points(steady_points(a2=-0.01)[0]).warnings if text.startswith("a2")]
    assert "significantly negative" in warning and "under 3" not in warning


@pytest.mark.parametrize("slow", [{"log_every_s": 60}, {"step_s": 60}])
def test_the_bias_of_a_slow_logger_is_budgeted_and_warned_of(tmp_path, slow):
    truth = write_study(
        tmp_path, model={"kind": "qdt", "area_m2": 2}, parameters=COLLECTOR, simulate=slow, uncertainty={}
    )
    results = heliofit.run(heliofit.simulate(truth, tmp_path / "test"))
    (low, high), own = results.budget("a5").interval, results.parameters["a5"]
    assert low < 8000 < own.value - own.u and high < 10_500
    assert any("too far apart" in warning and "a5" in warning for warning in results.warnings)


def test_a_noisy_thermometer_is_warned_of_with_the_bias_that_it_gives(tmp_path):
    noisy = {"noise": {"t_out": {"white": 0.5}}}
    truth = write_study(tmp_path, model={"kind": "qdt", "area_m2": 2}, parameters=COLLECTOR, simulate=noisy)
    results = heliofit.run(heliofit.simulate(truth, tmp_path / "test"))
    (warning,) = [text for text in results.warnings if "noise of 0.25 K" in text]
    stated = float(warning.split("about ")[1].split()[0]) / 100
    assert 1 - results.parameters["a5"].value / COLLECTOR["a5"] == pytest.approx(stated, abs=0.05)
