import numpy as np
import pytest

import heliofit
from heliofit.identify.covariance import day_numbers
from tests.helpers import prepare_qdt, qdt_log


def design(fit):
    return fit.problem.jacobian(fit.theta).T


@pytest.mark.parametrize("persistence", [0.0, 0.85])
def test_default_covariance_is_near_the_true_one(persistence):
    ratios = []
    for seed in range(6):
        log = qdt_log(step_s=300, noise=8, persistence=persistence, seed=seed)
        fit = heliofit.fit(prepare_qdt(log), method="linear", t_ratio=0)
        steps = fit.prepared.selection.time_s / 300
        gain = np.linalg.pinv(design(fit))
        true = gain @ (64 * persistence ** np.abs(steps[:, None] - steps).round()) @ gain.T
        ratios.append(fit.covariance.u / np.sqrt(np.diag(true)))
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.15)


def test_many_days_are_clustered_as_the_textbook_has_it():
    fit = heliofit.fit(prepare_qdt(qdt_log(days=22, step_s=900, noise=8, persistence=0.8)), method="linear")
    x, days = design(fit), np.repeat(np.arange(22), 32)
    gain, expected = np.linalg.pinv(x), 0
    for day in range(22):
        rows = days == day
        values, vectors = np.linalg.eigh(np.eye(32) - x[rows] @ gain[:, rows])
        score = gain[:, rows] @ (vectors / np.sqrt(values)) @ vectors.T @ fit.linearised.residuals[rows]
        expected += np.outer(score, score)
    assert fit.covariance.form == "by-day"
    assert fit.covariance.matrix == pytest.approx(expected, rel=1e-5)
    assert all(5 < fit.covariance.dof(axis) <= 21 for axis in np.eye(6))


def test_a_test_day_is_not_split_at_midnight_utc():
    hours = np.concatenate([day * 24 + np.arange(21, 30, 0.5) for day in range(3)])
    assert day_numbers(hours * 3600).tolist() == np.repeat([0, 1, 2], 18).tolist()
