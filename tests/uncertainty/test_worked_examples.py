import numpy as np
import pytest
from scipy import stats

from heliofit.uncertainty.sources import Source
from validation.worked_examples import worked_examples


def test_the_examples_of_the_gum_and_of_jcgm_101_reproduce():
    found = worked_examples(trials=400_000)
    assert len(found) == 15
    assert [row for row in found if abs(row.found - row.published) > row.tolerance] == []


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("rectangular", stats.uniform(-np.sqrt(3), 2 * np.sqrt(3))),
        ("triangular", stats.triang(0.5, -np.sqrt(6), 2 * np.sqrt(6))),
        ("u-shaped", stats.arcsine(-np.sqrt(2), 2 * np.sqrt(2))),
        ("student-t", stats.t(5)),
    ],
)
def test_distributions_have_scipys_quantiles(name, reference):
    probability = np.linspace(0.001, 0.999, 41)
    drawn = Source.single("x", 2.0, name, dof=5 if name == "student-t" else np.inf).deviations(
        stats.norm.ppf(probability)[:, None]
    )
    assert drawn[:, 0] == pytest.approx(2 * reference.ppf(probability), abs=1e-8)


def test_limits_that_are_themselves_uncertain_scatter_as_a_student_t_does():
    source = Source.single("x", 2.0, "rectangular", dof=10)
    drawn = source.deviations(np.random.default_rng(0).standard_normal((100_000, source.draws)))
    assert drawn.std() == pytest.approx(2 * stats.t(10).std(), rel=0.01)
