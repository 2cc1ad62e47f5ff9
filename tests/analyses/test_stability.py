import numpy as np
import pytest

import heliofit
from tests.helpers import qdt_log, qdt_study
from validation.days import graz_year

pytestmark = pytest.mark.slow

ORDINARY = {"step_s": 900, "noise": 4, "day_effects": (0.005, 0.02, 2)}


def test_soiling_is_found_week_by_week(tmp_path):
    results = heliofit.run(qdt_study(tmp_path, qdt_log(days=35, soiling=0.002, **ORDINARY)))
    course = results.stability.quantities["eta0hem"]
    expected = 0.78 * (0.85 + 0.15 * 0.92) * (1 - 0.002 * np.arange(3, 35, 7))
    assert results.stability.periods[:2] == ["2024-06-01", "2024-06-08"]
    assert np.all(np.abs(course.values - expected) < 2.5 * np.array(course.u))
    assert course.drifts and any("results drift" in warning for warning in results.warnings)
    assert len(results.plot("stability").axes) == 9


@pytest.mark.parametrize("seed", range(4))
def test_ordinary_days_are_no_drift(tmp_path, seed):
    results = heliofit.run(qdt_study(tmp_path, qdt_log(days=28, seed=seed, **ORDINARY)))
    assert not any(course.drifts for course in results.stability.quantities.values())


def test_a_short_test_has_no_periods(tmp_path):
    assert heliofit.run(qdt_study(tmp_path)).stability is None


@pytest.mark.long
def test_the_graz_year_drifts():
    (warning,) = [one.text for one in graz_year().messages if one.code == "results-drift"]
    assert "613 W/m² in the period from 2017-03-01, and 566 W/m² in that from 2017-09-01" in warning
