import numpy as np
import pytest
from iapws import IAPWS97
from pvlib.iam import ashrae

from heliofit.bench.collector_cells import cell_outlet
from heliofit.identify.noise import colour, correlated_gram, decorrelated, whiten
from heliofit.identify.noise_model import correlated_share
from heliofit.physics import fchart
from heliofit.physics.fluids import WATER, Tabulated
from heliofit.physics.modifiers import souka_safwat


@pytest.mark.parametrize("t", [2, 20, 50, 95, 140, 175])
def test_water_matches_iapws(t):
    reference = IAPWS97(T=t + 273.15, P=0.1 if t < 99 else 1.0)
    assert WATER.density(t) == pytest.approx(reference.rho, rel=5e-4)
    assert WATER.cp(t) == pytest.approx(reference.cp * 1e3, rel=2e-3)


def test_a_table_is_continued_past_its_ends():
    table = Tabulated(np.array([10.0, 20, 40]), np.array([1.0, 2, 3]))
    assert table(np.array([0.0, 15, 60])) == pytest.approx([0, 1.5, 4])


def test_souka_safwat_matches_pvlib_to_the_edge_and_beyond():
    angles = np.array([0, 30, -50, 70, 85, 89.9, 90, 120])
    assert souka_safwat(angles, 0.18) == pytest.approx(ashrae(angles, 0.18))


def test_fchart_never_rises_with_the_losses():
    f = fchart.solar_fraction(np.linspace(0, 100, 200), np.full(200, 1.2))
    assert np.all(np.diff(f) <= 0)


@pytest.mark.parametrize("logit", [0.8, 6.0])
def test_noise_kernels_match_dense_algebra(logit):
    rng = np.random.default_rng(0)
    t, x = np.cumsum(60 + rng.exponential(20, 50)), rng.standard_normal((50, 3))
    remembered = np.exp(-np.abs(t[:, None] - t) / 200)
    share = float(correlated_share(t, 200.0, logit))
    assert (share > 1) == (logit > 1)
    correlation = (1 - share) * np.eye(50) + share * remembered
    white, log_det = whiten(t, 200.0, share, x)
    assert white == pytest.approx(np.linalg.solve(np.linalg.cholesky(correlation), x))
    assert colour(t, 200.0, share, white[:, 0].copy()) == pytest.approx(x[:, 0])
    assert log_det == pytest.approx(np.linalg.slogdet(correlation)[1])
    assert correlated_gram(t, 200.0, x) == pytest.approx(x.T @ remembered @ x)


def test_decorrelating_solves_with_the_dense_correlation():
    rng = np.random.default_rng(0)
    time_s, columns = np.cumsum(rng.uniform(10, 300, 30)), rng.normal(size=(30, 2))
    dense = 0.3 * np.eye(30) + 0.7 * np.exp(-np.abs(time_s[:, None] - time_s) / 400)
    assert decorrelated(time_s, 400.0, 0.7, columns) == pytest.approx(np.linalg.solve(dense, columns))


def test_a_row_of_cells_settles_at_the_exponential_profile():
    same = np.ones(5)
    outlet = cell_outlet(np.outer(same, [700.0, -4.0, 0.0]), 20 * same, 50 * same, 80.0, 8000.0, 20, 10.0)
    assert outlet == pytest.approx(195 - 145 * np.exp(-4 / 80), abs=1e-4)
