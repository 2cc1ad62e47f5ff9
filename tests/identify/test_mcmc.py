import warnings

import numpy as np
import pytest
from scipy import stats

import heliofit
from heliofit.identify import mcmc
from tests.helpers import DAYS, command, cstg_study, qdt_log, qdt_study

pytestmark = pytest.mark.slow

MCMC = {"method": "mcmc"}
PREDICT = {"locations": ["athens"], "loads_l_day": [300]}


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    return heliofit.run(cstg_study(folder, fit=MCMC, predict=PREDICT, uncertainty={}), folder), folder


def test_flat_priors_give_the_student_t_posterior(days):
    exact, posterior = (
        heliofit.fit(heliofit.prepare(heliofit.CSTG(), DAYS), method="linear"),
        days[0].posterior,
    )
    assert posterior.converged
    for name, found in posterior.parameters.items():
        t = stats.t(18, exact.values[name], exact.u[name])
        error = 4 * t.std() / np.sqrt(found.ess)
        assert (found.mean, found.sd) == pytest.approx((t.mean(), t.std()), abs=error)
        assert found.interval == pytest.approx(t.interval(0.95), abs=3.5 * error)
        assert found.r_hat < 1.01
        assert found.ess > 400
    squares = np.sum(exact.linearised.residuals**2)
    assert posterior.nuisance["noise.sd"].interval == pytest.approx(
        np.sqrt(squares / stats.chi2.ppf([0.975, 0.025], 18)), rel=0.02
    )


def test_posterior_draws_flow_into_f_sol(days):
    drawn, linear = (days[0].budget("f_sol", "athens", 300, method) for method in ("mcmc", "gum"))
    assert drawn.u == pytest.approx(linear.u, rel=0.07)
    assert drawn.value == pytest.approx(linear.value, abs=0.2 * linear.u)


def test_arviz_opens_the_chains(days):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
    stored = arviz.from_netcdf(days[1] / "chains.nc").posterior
    assert stored["a1"].sizes["chain"] == 4
    assert float(stored["a1"].mean()) == pytest.approx(days[0].posterior.parameters["a1"].mean)


def test_a_sharp_prior_holds_its_parameter(tmp_path):
    prior = {"a3": {"prior": {"mean": 0.0, "sd": 0.01}}}
    results = heliofit.run(cstg_study(tmp_path, fit=MCMC, parameters=prior))
    held = heliofit.fit(heliofit.prepare(heliofit.CSTG(), DAYS), {"a3": {"value": 0, "fixed": True}})
    assert results.parameters["a3"].u == pytest.approx(0.01, rel=0.1)
    assert results.parameters["a1"].value == pytest.approx(held.values["a1"], abs=0.1 * held.u["a1"])


@pytest.mark.parametrize("days", [5, 15])
@pytest.mark.long
def test_a_sensors_prior_carries_through_however_many_rows(tmp_path, days):
    sensors = {"g": {"gain": 0.01}, "mdot": {"gain": 0.002}}
    results = heliofit.run(qdt_study(tmp_path, qdt_log(days, noise=3), fit=MCMC, sensors=sensors))
    eta0b = results.posterior.parameters["eta0b"]
    assert eta0b.sd / eta0b.mean == pytest.approx(np.hypot(0.01, 0.002), rel=0.06)
    assert results.parameters["eta0b"].u < 0.2 * eta0b.sd
    assert results.posterior.nuisance["mdot.gain"].mean == pytest.approx(0, abs=2e-4)


@pytest.mark.long
def test_all_estimators_agree_and_the_noise_is_found(tmp_path):
    log = qdt_log(10, step_s=300, noise=6, persistence=0.5, seed=2)
    lm = heliofit.run(
        qdt_study(tmp_path, log, fit={"intervals": ["profile", "bootstrap"], "bootstrap_samples": 400})
    )
    posterior = heliofit.run(
        qdt_study(tmp_path, log, fit=MCMC, uncertainty={"between_days": False})
    ).posterior
    for name, estimate in lm.parameters.items():
        others = [(found[name].low, found[name].high) for found in lm.intervals.values()]
        for interval in [*others, posterior.parameters[name].interval]:
            assert interval == pytest.approx(estimate.interval, abs=0.7 * estimate.u)
    assert posterior.nuisance["noise.sd"].mean == pytest.approx(6, rel=0.1)
    assert posterior.nuisance["noise.correlation_s"].mean == pytest.approx(300 / np.log(2), rel=0.35)


def test_the_limit_ends_with_status_3_and_advice(tmp_path):
    study = cstg_study(tmp_path, fit=MCMC, mcmc={"max_steps": 10, "walkers": 8})
    assert command("run", study, "--out", tmp_path) == 3
    results = heliofit.load(tmp_path)
    assert not results.posterior.converged
    assert any("mcmc.max_steps" in warning for warning in results.warnings)


def test_an_interrupted_run_resumes_to_the_same_posterior(days, tmp_path, monkeypatch):
    study, advance, calls = cstg_study(tmp_path, fit=MCMC, predict=PREDICT, uncertainty={}), mcmc._advance, []

    def counted(*arguments):
        calls.append(None)
        if len(calls) == 15:
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(mcmc, "_advance", counted)
    with pytest.raises(KeyboardInterrupt):
        heliofit.run(study, tmp_path / "out")
    resumed = heliofit.run(study, tmp_path / "out")
    assert resumed.posterior == days[0].posterior
    assert len(calls) == 4 * (3 + resumed.posterior.steps // 100) + 1
    assert not (tmp_path / "out" / ".checkpoint").exists()


def test_budgets_agree_with_a_posterior_that_a_prior_holds(tmp_path):
    results = heliofit.run(
        cstg_study(
            tmp_path,
            fit=MCMC,
            parameters={"a1": {"prior": {"mean": 1.85, "sd": 0.01}}},
            sensors={"h": {"gain": 0.03}},
            uncertainty={"methods": ["gum", "monte-carlo"], "trials": 1000},
        )
    )
    assert results.posterior.parameters["a1"].sd == pytest.approx(
        (0.01**-2 + 1 / (0.064**2 + 0.056**2)) ** -0.5, rel=0.05
    )
    for name, marginal in results.posterior.parameters.items():
        for method in ("gum", "monte-carlo", "mcmc"):
            assert results.budget(name, method=method).u == pytest.approx(marginal.sd, rel=0.1)


def alike_days(folder):
    """The difference between air and inlet never changes, so a2 cannot be told from a3."""
    h = np.linspace(9, 25, 10)
    rows = zip(h, 1.7 * h - 0.5 + np.resize([0.4, -0.3, 0.1], 10), strict=True)
    (folder / "d.csv").write_text(
        "h [MJ/m2],t_in [degC],t_amb [degC],q [MJ]\n" + "".join(f"{x},20,22,{q}\n" for x, q in rows)
    )
    return {"files": ["d.csv"]}


def test_parameters_that_nothing_holds_have_no_posterior(tmp_path):
    assert command("run", cstg_study(tmp_path, data=alike_days(tmp_path), fit=MCMC), "--out", tmp_path) == 3
    results = heliofit.load(tmp_path)
    assert results.posterior is None
    assert [results.parameters[name].status for name in ("a1", "a2", "a3")] == [
        "fitted",
        "undetermined",
        "undetermined",
    ]


@pytest.mark.parametrize(
    ("a3", "sd"), [({"min": 0, "max": 1e-9}, 1e-9 / 12**0.5), ({"prior": {"mean": -2, "sd": 0.2}}, 0.2)]
)
def test_narrow_bounds_or_a_prior_hold_them(tmp_path, a3, sd):
    results = heliofit.run(cstg_study(tmp_path, data=alike_days(tmp_path), fit=MCMC, parameters={"a3": a3}))
    assert results.trusted and results.parameters["a3"].u == pytest.approx(sd, rel=0.1)
