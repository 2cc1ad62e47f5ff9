import numpy as np
import pytest

import heliofit
from heliofit.parallel import Workers
from heliofit.uncertainty.stand_in import _checked
from tests.helpers import qdt_study

pytestmark = pytest.mark.slow

POINTS = np.random.default_rng(0).standard_normal((1008, 2)) @ [[1, 0.9], [0, 0.1]]


def stand_in_for(function):
    return _checked(
        function, POINTS, lambda errors, y: np.abs(errors) / y.std(axis=0), "years", 0.04, 2000, Workers()
    )


def test_a_smooth_function_is_followed_and_a_far_point_is_real():
    def smooth(x):
        return np.exp(0.3 * x[:, :1]) + x[:, 1:]

    found, fresh = (
        stand_in_for(smooth),
        np.random.default_rng(1).standard_normal((5000, 2)) @ [[1, 0.9], [0, 0.1]],
    )
    # No check on a sample can vouch for the rarest corners, which do not move a 95 % interval.
    assert (
        found.runs < 100
        and np.quantile(np.abs(found(fresh) - smooth(fresh)), 0.995) < smooth(fresh).std() / 20
    )
    assert found(np.array([[30.0, 0]])) == pytest.approx(np.exp(9))


@pytest.mark.parametrize(
    "function", [lambda x: np.sign(x[:, :1] - 1), lambda x: np.where(x[:, :1] > 2, np.nan, x[:, :1])]
)
def test_a_step_or_a_failure_gets_no_stand_in(function):
    found, points = stand_in_for(function), np.random.default_rng(5).standard_normal((50, 2))
    assert not found
    assert found is None or np.array_equal(found(points), function(points))


@pytest.mark.long
def test_the_same_trials_give_the_same_budget_to_a_twentieth_of_u(tmp_path):
    def run(stand_in, jobs=1):
        tables = {
            "sensors": {"gb": {"gain": 0.02}, "t_out": {"offset": 0.1}},
            "predict": {"locations": ["davos"], "loads_l_day": [100], "method": "hourly"},
            "uncertainty": {"methods": ["monte-carlo"], "trials": 600, "stand_in": stand_in},
        }
        return heliofit.run(qdt_study(tmp_path, **tables), tmp_path / f"{stand_in}{jobs}", jobs=jobs).budgets

    real, quick = run(False), run(True)
    assert (set(real[0].stand_ins), set(quick[0].stand_ins)) == (set(), {"refits", "years"}) and quick == run(
        True, 2
    )
    for ours, theirs in zip(quick, real, strict=True):
        assert (ours.u, *ours.interval) == pytest.approx((theirs.u, *theirs.interval), abs=theirs.u / 20)
    assert "A polynomial stood in" in (tmp_path / "True1" / "report.html").read_text(encoding="utf-8")
