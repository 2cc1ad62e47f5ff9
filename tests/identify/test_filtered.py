"""The covariance and the posterior of a fit behind a filter."""

import numpy as np
import pytest
from scipy import stats

import heliofit
from heliofit.identify.covariance import estimate_covariance
from heliofit.identify.linear import solve_linear
from heliofit.identify.linearised import Linearised
from heliofit.identify.pointwise import Pointwise
from heliofit.identify.problem import Problem
from heliofit.models.systems.dst_log import gaussian_filter
from tests.helpers import DAYS, ar1
from validation.virtual import bench

TIME_S = 1800.0 * np.arange(400)
COLUMNS = np.column_stack([np.ones(400), np.sin(TIME_S / 9e4), TIME_S / 7e5])
FILTER = gaussian_filter(TIME_S, np.full(400, 1800.0), np.zeros(400), 4 * 3600)


class Plane(heliofit.Model):
    parameters = tuple(heliofit.Parameter(name, scale=1) for name in "abc")

    def evaluate(self, p, rows):
        return np.hstack([p[name] for name in "abc"]) @ COLUMNS.T


def fitted(errors):
    problem = Problem(Plane(), {"y": COLUMNS @ [1, 2, 3] + errors}, Plane.parameters, smoother=FILTER)
    solution = solve_linear(problem)
    return solution.theta, estimate_covariance(Linearised.at(problem, solution), TIME_S, problem.scale)


def test_large_noise_gives_the_closed_form():
    errors = 5 * np.random.default_rng(1).standard_normal(400)
    a = FILTER @ COLUMNS
    solver = np.linalg.pinv(a) @ FILTER
    rest = FILTER - a @ solver
    expected = np.sum((rest @ errors) ** 2) / np.sum(rest**2) * solver @ solver.T
    assert fitted(errors)[1].matrix == pytest.approx(expected, rel=1e-6)


def test_what_the_filter_removes_does_not_widen_it():
    errors = np.random.default_rng(1).standard_normal(400)
    zigzag = 5 * (-1.0) ** np.arange(400) * np.hanning(400)
    assert fitted(errors + zigzag)[1].u == pytest.approx(fitted(errors)[1].u, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("persistence", [0, 0.8])
def test_its_errors_are_as_large_as_it_says(persistence):
    rng = np.random.default_rng(2)
    found = [fitted(0.1 * ar1(rng, 400, persistence)) for _ in range(60)]
    assert np.std([(theta - [1, 2, 3]) / covariance.u for theta, covariance in found]) == pytest.approx(
        1, abs=0.2
    )


def test_it_is_refused_without_a_filter():
    with pytest.raises(heliofit.InputError, match="has a filter"):
        heliofit.fit(heliofit.prepare(heliofit.CSTG(), DAYS), covariance="filtered")


@pytest.mark.slow
@pytest.mark.long
def test_the_posterior_of_a_real_heater_agrees_with_least_squares():
    simulate = {"plant": {"kind": "thermosiphon", "number": 22}, "days": 3}
    with bench(model={"kind": "dst"}, simulate=simulate, mcmc={"ensembles": 2, "max_steps": 100}) as virtual:
        opened = virtual.fitting(virtual.run(np.random.default_rng(1))[0])
        fit = opened.fit
        sampled, chains = opened.with_tables(
            fit=fit.settings.model_copy(update={"method": "mcmc"})
        ).fit_and_chains
    for name in ("uc", "us", "cs"):  # a bound cuts sc's, and so narrows ac's
        assert sampled.values[name] == pytest.approx(fit.values[name], abs=fit.u[name])
        assert 0.7 < sampled.u[name] / fit.u[name] < 1.5
    # Its observations are periods. Their means keep the energy, and their likelihood is normal about the model's.
    pointwise, rows = Pointwise(chains), fit.problem.rows
    seconds = rows["seconds"] @ (pointwise.periods > 0)
    assert pointwise.observed @ seconds == pytest.approx(rows["p_load"] @ rows["seconds"], rel=0.01)
    likelihood, repeated = pointwise.at(np.full(300, 7), seed=1)
    expected = stats.norm(repeated.mean(axis=0), repeated.std(axis=0)).logpdf(pointwise.observed)
    assert np.log(np.exp(likelihood).mean(axis=0)).mean() == pytest.approx(expected.mean(), abs=0.1)
