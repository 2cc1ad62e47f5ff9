import statistics

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.robust.scale import Huber
from statsmodels.stats.anova import anova_lm

from heliofit.identify.consensus import algorithm_a, last_digit, precision

CREOSOTE = [
    24.140,
    20.155,
    19.500,
    20.300,
    20.705,
    17.570,
    20.100,
    20.940,
    21.185,
]  # ISO 5725-5, by metRology


def plainly(values):
    mean = statistics.median(values)
    spread = 1.483 * statistics.median(abs(value - mean) for value in values)
    for _ in range(400):
        clipped = [min(max(value, mean - 1.5 * spread), mean + 1.5 * spread) for value in values]
        mean = sum(clipped) / len(values)
        spread = 1.134 * (sum((value - mean) ** 2 for value in clipped) / (len(values) - 1)) ** 0.5
    return mean, spread


@pytest.mark.parametrize("count", [5, 6, 7, 12, 30])
def test_algorithm_a_equals_the_plain_recipe(count):
    for values in 3 + np.random.default_rng(count).standard_t(2, (4, count)):
        assert algorithm_a(values) == pytest.approx(plainly(values.tolist()), rel=1e-9)


def test_algorithm_a_is_hubers_second_proposal():
    """The standard rounds Huber's factor, 1.1334, to 1.134."""
    mean, spread = Huber(c=1.5, tol=1e-12, maxiter=500)(np.array(CREOSOTE))
    assert algorithm_a(CREOSOTE) == (pytest.approx(mean, rel=1e-9), pytest.approx(spread, rel=2e-3))


def test_a_median_deviation_of_zero():
    assert algorithm_a([0.78] * 6 + [0.70]) == algorithm_a([0.78] * 5) == (0.78, 0.0)
    mean, spread = algorithm_a([0.78] * 4 + [0.77, 0.79, 0.70])  # here the other three give a spread
    clipped = np.clip([0.78] * 4 + [0.77, 0.79, 0.70], mean - 1.5 * spread, mean + 1.5 * spread)
    assert spread > 0.005 and (mean, spread) == pytest.approx((clipped.mean(), 1.134 * clipped.std(ddof=1)))
    assert [last_digit(x) for x in ([0.78, 0.7], [7300, 7250], [0, 0], [np.pi])] == pytest.approx(
        [0.01, 10, 0, 0]
    )


def test_precision_of_unequal_numbers_of_tests_is_that_of_statsmodels():
    tests = [[1.0, 1.3, 0.9], [2.0, 2.4], [0.2], [1.4, 1.1, 1.6, 1.5]]
    frame = pd.DataFrame([(str(i), x) for i, own in enumerate(tests) for x in own], columns=["lab", "x"])
    among, within = anova_lm(ols("x ~ lab", frame).fit()).mean_sq
    between = (among - within) / ((10 - (9 + 4 + 1 + 16) / 10) / 3)
    assert precision(tests)[1:] == pytest.approx((within**0.5, 6, between**0.5, (within + between) ** 0.5))
    assert precision([[1, 3], [1.1, 2.9]]).between == 0
    assert precision([[1, 3]])[1:] == (pytest.approx(2**0.5), 1, None, None)
    assert precision([[1], [2]]) is None
