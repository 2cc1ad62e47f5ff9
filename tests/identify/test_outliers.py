import numpy as np
import pytest

import heliofit
from heliofit.identify import mcmc, noise_model
from heliofit.identify.outliers import find_outliers
from tests.helpers import COLLECTOR, DAYS, command, prepare_qdt, qdt_log, qdt_study
from validation.virtual import bench

pytestmark = pytest.mark.slow


def shadowed(seed=0, minutes=2):
    """Once a day, the pyranometer alone loses the beam. Each shadow lies within one period of 5 min."""
    log = qdt_log(noise=3, persistence=0.95, seed=seed)
    starts = 480 * np.arange(5) + 5 * np.random.default_rng(seed).integers(20, 76, 5)
    log.loc[np.add.outer(starts, np.arange(minutes)).ravel(), "gb [W/m2]"] = 0
    return log, starts // 5


def test_shadows_widen_the_uncertainty_by_what_they_do_and_no_more():
    fits = [heliofit.fit(prepare_qdt(shadowed(seed)[0]), method="linear") for seed in range(12)]
    errors, u = np.array([(fit.values["eta0b"] - COLLECTOR["eta0b"], fit.u["eta0b"]) for fit in fits]).T
    assert u.max() < 2.5 * np.sqrt(np.mean(errors**2))
    assert np.sum(np.abs(errors) < 2 * u) >= 11
    assert not any(fit.dropped for fit in fits)


def test_a_noise_that_contradicts_the_fit_is_rejected_where_outliers_go_unnoticed(monkeypatch):
    with bench(
        model={"kind": "qdt", "area_m2": 2}, parameters=COLLECTOR, simulate={"shadows": {}}
    ) as virtual:
        prepared = virtual.fitting(virtual.run(np.random.default_rng(0))[0]).prepared
    monkeypatch.setattr(
        "heliofit.identify.linearised.find_outliers", lambda residuals, *_: residuals > np.inf
    )
    anchored, sampled = (heliofit.fit(prepared, method=method) for method in ("linear", "mcmc"))
    assert sampled.converged and sampled.values["kd"] == pytest.approx(0.92, abs=0.03)
    monkeypatch.setattr(noise_model, "_MOST_VARIANCE", np.inf)
    captured = heliofit.fit(prepared, method="linear")
    assert anchored.noise.contradicted and captured.u["eta0b"] > 20 * anchored.u["eta0b"]


@pytest.mark.long
def test_the_posterior_of_a_shadowed_test_stays_with_the_truth():
    fit = heliofit.fit(prepare_qdt(shadowed()[0]), method="mcmc")
    assert fit.converged and any("posterior leaves out 5 rows" in warning for warning in fit.warnings)
    assert [fit.values[name] for name in ("eta0b", "kd")] == pytest.approx([0.78, 0.92], abs=0.015)


@pytest.mark.long
def test_a_posterior_far_from_least_squares_is_not_trusted(tmp_path, monkeypatch):
    def astray(self, points, density=mcmc.Posterior.__call__):
        return density(self, points + np.eye(points.shape[1])[0] * 0.005)

    monkeypatch.setattr(mcmc.Posterior, "__call__", astray)
    assert (
        command(
            "run",
            qdt_study(tmp_path, fit={"method": "mcmc"}, uncertainty={"between_days": False}),
            "--out",
            tmp_path,
        )
        == 3
    )
    results = heliofit.load(tmp_path)
    assert results.posterior.converged and any("no prior explains" in warning for warning in results.warnings)


def test_robust_weights_set_the_shadows_aside_and_list_them(tmp_path):
    log, rows = shadowed()
    fit = {"weights": "robust", "intervals": ["profile", "bootstrap"], "bootstrap_samples": 100}
    results = heliofit.run(qdt_study(tmp_path, log, fit=fit), tmp_path / "out")
    assert [aside.row - 1 for aside in results.fit.set_aside] == rows.tolist()
    prepared = prepare_qdt(log)
    x, kept = (
        np.array(list(prepared.model.regressors(prepared.rows).values())).T,
        ~np.isin(np.arange(480), rows),
    )
    expected = np.linalg.lstsq(x[kept], prepared.rows["q"][kept], rcond=None)[0]
    assert [results.parameters[name].value for name in ("eta0b", "a1")] == pytest.approx(
        expected[[0, 3]], rel=1e-5
    )
    eta0b = results.parameters["eta0b"]
    for method in results.intervals.values():
        assert (method["eta0b"].low, method["eta0b"].high) == pytest.approx(eta0b.interval, abs=1.2 * eta0b.u)
    assert f"row {5 * rows[0] + 1} of log.csv (2024-06-01" in (tmp_path / "out" / "report.html").read_text(
        encoding="utf-8"
    )


def test_robust_weights_change_nothing_in_a_sound_test():
    prepared = heliofit.prepare(heliofit.CSTG(), DAYS)
    assert heliofit.fit(prepared, weights="robust").u == heliofit.fit(prepared).u


def test_a_wild_reading_cannot_hide_behind_its_leverage():
    log = qdt_log(noise=3)
    log.loc[1000:1004, "t_amb [degC]"] = -50  # too long to be left out as a spike
    fit = heliofit.fit(prepare_qdt(log), weights="robust")
    assert fit.values["a1"] == pytest.approx(3.6, abs=0.03) and (~fit.problem.kept).sum() == 1


@pytest.mark.parametrize("count", [16, 300])
def test_clean_tests_lose_a_row_no_more_often_than_stated(count):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(400):
        basis, noise = np.linalg.qr(rng.normal(size=(count, 3)))[0], rng.normal(size=count)
        alarms += find_outliers(noise - basis @ (basis.T @ noise), basis, 0.01, 0).any()
    assert alarms <= 12
