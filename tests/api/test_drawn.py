"""A posterior as arviz takes it, and Monte Carlo's samples."""

import pickle
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import heliofit
from heliofit.analyses import budgets, inference_data
from heliofit.identify.mcmc import import_arviz
from heliofit.identify.pointwise import given_the_others, period_numbers
from heliofit.models.systems.dst_log import gaussian_filter
from tests.helpers import DAYS, ar1, cstg_study

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::FutureWarning")]

QUICK = {"ensembles": 2, "max_steps": 100}
MONTE_CARLO = {"methods": ["monte-carlo"], "trials": 200}


class Line(heliofit.Model):
    channels = ("time", "x", "y")
    parameters = (heliofit.Parameter("a", scale=1), heliofit.Parameter("b", scale=1))

    def evaluate(self, p, rows):
        return p["a"] + p["b"] * rows["x"]


def code_of(function, *arguments):
    with pytest.raises(heliofit.InputError) as error:
        function(*arguments)
    return error.value.code


def by_dense_normal(time_s, tau_s, share, sd, residuals):
    """ln p(row | others) = ln p(all) − ln p(others)."""
    matrix = sd**2 * (
        (1 - share) * np.eye(len(time_s)) + share * np.exp(-abs(time_s[:, None] - time_s) / tau_s)
    )
    density = [
        stats.multivariate_normal(cov=matrix[np.ix_(rows, rows)]).logpdf(residuals[rows])
        for rows in ~np.eye(len(time_s) + 1, len(time_s), dtype=bool)
    ]
    return density[-1] - np.array(density[:-1])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drawn")
    tables = {"fit": {"method": "mcmc"}, "mcmc": QUICK, "uncertainty": MONTE_CARLO}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("heliofit.api.output.report_files", lambda _: {})
        return heliofit.run(cstg_study(folder, **tables), folder / "out"), folder / "out"


@pytest.fixture(scope="module")
def line():
    """Correlated rows with a gap, and one that is wild."""
    rng = np.random.default_rng(3)
    time_s, x = 60.0 * np.r_[0:25, 40:65], rng.uniform(0, 1, 50)
    y = 1 + 2 * x + 0.1 * ar1(rng, 50, 0.7) + 50 * (np.arange(50) == 7)
    frame = pd.DataFrame({"time": pd.Timestamp("2020-06-01") + pd.to_timedelta(time_s, "s"), "x": x, "y": y})
    prepared = heliofit.prepare(Line(), frame, timezone="UTC")
    return heliofit.fit(prepared, method="mcmc", weights="robust", mcmc=QUICK), time_s, x, y


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_is_that_of_exact_refits_with_weights_and_a_sensor():
    days = heliofit.prepare(heliofit.CSTG(), DAYS, sensors={"h": {"gain": 0.03}})
    weights = {"weights": "effective-variance", "row_uncertainty": {"q": {"gain": 0.02, "offset": 0.2}}}
    fit = heliofit.fit(days, method="mcmc", mcmc=QUICK, **weights)
    w, exact = fit.problem.weights, []
    x, y = (fit.problem.jacobian(fit.theta) * w).T, fit.problem.observed * w
    for i, others in enumerate(~np.eye(len(y), dtype=bool)):
        theta, squares = np.linalg.lstsq(x[others], y[others], rcond=None)[:2]
        variance = squares[0] / (len(y) - 4) * (1 + x[i] @ np.linalg.solve(x[others].T @ x[others], x[i]))
        exact.append(stats.t(len(y) - 4, x[i] @ theta, np.sqrt(variance)).logpdf(y[i]) + np.log(w[i]))
    loo = import_arviz().loo(fit.posterior, pointwise=True)
    found = loo.loo_i if hasattr(loo, "loo_i") else loo.elpd_i
    usual = np.diag(x @ np.linalg.pinv(x)) < 0.4  # importance sampling is rough for the one row beyond
    assert found.values[usual] == pytest.approx(np.array(exact)[usual], abs=0.15)
    assert found.values.sum() == pytest.approx(sum(exact), abs=0.4)


@pytest.mark.parametrize("share", [0.0, 0.6, 1.1])
def test_a_row_given_the_others(share):
    rng = np.random.default_rng(1)
    time_s, noise = np.cumsum(rng.uniform(60, 300, 12)), rng.standard_normal(12)
    distance, precision = given_the_others(time_s, 100.0, share, noise)
    expected = by_dense_normal(time_s, 100.0, share, 1.0, noise)
    assert stats.norm.logpdf(distance) + np.log(precision) / 2 == pytest.approx(expected, abs=1e-10)


def test_correlated_rows_are_scored_given_the_others_and_a_wild_one_too(line):
    fit, time_s, x, y = line
    used = fit.posterior["constant_data"]["left_out"].values == 0
    assert np.flatnonzero(~used).tolist() == [7]
    for at in ({"chain": 0, "draw": 5}, {"chain": 1, "draw": 900}):
        draw = {name: float(values.sel(at)) for name, values in fit.posterior["posterior"].data_vars.items()}
        noise = [draw[f"noise.{key}"] for key in ("correlation_s", "correlated_share", "sd")]
        residuals, found = y - draw["a"] - draw["b"] * x, fit.posterior["log_likelihood"]["y"].sel(at).values
        assert found[used] == pytest.approx(by_dense_normal(time_s[used], *noise, residuals[used]), abs=1e-8)
        wild = stats.cauchy(0, noise[2]).logpdf(residuals[7]) + np.log(0.02 * 0.98**49)
        assert found[7] == pytest.approx(wild)


def test_repeated_tests_have_the_noise_of_their_draw(line):
    fit, _, x, _ = line
    draws = {name: values.values[..., None] for name, values in fit.posterior["posterior"].data_vars.items()}
    z = (fit.posterior["posterior_predictive"]["y"].values - draws["a"] - draws["b"] * x) / draws["noise.sd"]
    expected = np.mean(draws["noise.correlated_share"] * np.exp(-60 / draws["noise.correlation_s"]))
    assert (z.var(), np.mean(z[..., 1:25] * z[..., :24])) == pytest.approx((1, expected), abs=0.04)
    assert expected > 0.3


def test_fits_that_leave_out_different_rows_are_compared_on_all(line):
    fit = line[0]
    plain = heliofit.fit(fit.prepared, method="mcmc", covariance="independent", mcmc=QUICK)
    assert not plain.posterior["constant_data"]["left_out"].any()
    with pytest.warns(UserWarning, match="Pareto"):  # the wild row that it keeps
        import_arviz().loo(plain.posterior)
        table = import_arviz().compare({"plain": plain.posterior, "robust": fit.posterior})
    assert table.index.tolist() == ["robust", "plain"]


def test_a_long_log_is_thinned_and_stored_without_its_rows(line, monkeypatch, tmp_path):
    monkeypatch.setattr(inference_data, "_USUAL_VALUES", 0)
    monkeypatch.setattr(inference_data, "_MOST_VALUES", 50 * 500)
    monkeypatch.setattr(inference_data, "_MOST_STORED_ROWS", 49)
    thinned = replace(line[0]).posterior
    assert thinned["log_likelihood"]["y"].shape == (2, 250, 50)
    assert thinned["posterior"]["a"].shape == (2, 250)
    (tmp_path / "long.nc").write_bytes(inference_data.netcdf(line[0]._study.chains, 1))
    stored = import_arviz().from_netcdf(tmp_path / "long.nc")
    assert stored["posterior"]["a"].shape == (2, 1600) and "log_likelihood" not in stored


def test_a_period_holds_whole_draws():
    time_s = np.add.outer(3600 * np.array([0, 2, 6.6, 9, 24]), 60.0 * np.arange(10)).ravel()
    numbers = period_numbers(gaussian_filter(time_s, np.full(50, 60.0), np.zeros(50), 4 * 3600))
    assert numbers.tolist() == np.repeat([0, 0, 0, 1, 2], 10).tolist()


def test_stored_results_reach_their_chains(study, tmp_path):
    results, out = study
    loaded, fresh = heliofit.load(out), results.to_arviz()
    assert loaded == results
    for stored in (loaded.to_arviz(), pickle.loads(pickle.dumps(results)).to_arviz()):
        assert stored["log_likelihood"]["q"].values == pytest.approx(
            fresh["log_likelihood"]["q"].values, 1e-6
        )
    shutil.copy(out / "results.json", tmp_path)
    assert code_of(heliofit.load(tmp_path).to_arviz) == "chains-unreadable"
    (tmp_path / "chains.nc").write_bytes((out / "chains.nc").read_bytes()[:5000])
    assert code_of(heliofit.load(tmp_path).to_arviz) == "chains-unreadable"
    loaded.posterior.nuisance["noise.sd"].mean *= 1.001
    assert code_of(loaded.to_arviz) == "chains-of-other-run"


@pytest.mark.parametrize("method", ["monte-carlo", "mcmc"])
def test_a_studys_samples_are_those_of_its_budgets(study, method):
    samples, stated = study[0].samples(method), study[0].budget("a1", method=method)
    assert (len(samples), samples.a1.mean(), samples.a1.std()) == pytest.approx(
        (stated.trials, stated.value, stated.u)
    )
    assert code_of(heliofit.load(study[1]).samples, method) == "samples-not-stored"


def test_samples_name_their_sources_and_keep_failed_trials(monkeypatch):
    def failing(chain, deviations, trial=budgets._trial):
        return np.where(deviations[:, -1:] > 0.019, np.nan, trial(chain, deviations))

    monkeypatch.setattr(budgets, "_trial", failing)
    fit = heliofit.fit(heliofit.prepare(heliofit.CSTG(volume_l=300), DAYS), {"us": 5.07})
    year = {"locations": ["athens"], "loads_l_day": [300]}
    found = heliofit.budget(fit, {"h": {"gain": 0.01}}, year, **MONTE_CARLO)
    samples, stated = found.samples(), found.budget("f_sol", "athens", 300)
    f_sol, gain = samples["f_sol.athens.300"], samples["deviation.h.gain"]
    assert (len(samples), f_sol.mean(), f_sol.std()) == pytest.approx((200, stated.value, stated.u))
    assert samples.failed.equals(gain > 0.019) and samples.failed.equals(f_sol.isna())
    assert samples.failed.sum() == stated.failed_trials > 0
    by_hand = fit.values["a1"] / (1 + gain) + samples["deviation.fit.a1"]
    assert (samples.a1 - by_hand).abs().max() < 1e-4


def test_what_was_not_drawn_is_refused():
    fit = heliofit.fit(heliofit.prepare(heliofit.CSTG(), DAYS))
    linear = heliofit.budget(fit)
    assert code_of(lambda: fit.posterior) == code_of(linear.samples, "mcmc") == "posterior-not-sampled"
    assert code_of(linear.samples) == "monte-carlo-not-run"
    assert code_of(linear.samples, "gum") == "samples-method-unknown"
