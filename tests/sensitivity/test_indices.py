import numpy as np
import pytest

import heliofit
from heliofit.parallel import Workers
from heliofit.report.sections.sensitivity import ranking
from heliofit.sensitivity.factors import Factors, FailedEvaluations
from heliofit.sensitivity.morris import morris_effects
from heliofit.sensitivity.sobol import sobol_indices
from tests.helpers import cstg_study
from validation.measured import run_case

pytestmark = pytest.mark.slow


def ishigami(x):
    return (np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2)[:, None]


def indices(function, factors, seed=0, bases=(256, 2**15), tolerance=0.03):
    return sobol_indices(function, factors, bases, tolerance, True, seed, Workers())


def test_ishigami_and_its_interaction():
    sobol = indices(ishigami, Factors("abc", lambda u: np.pi * (2 * u - 1)))
    found = sobol.indices[0]
    parts = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225])
    first, second, both = parts / parts.sum()
    assert sobol.converged
    assert 256 < sobol.base < 2**15
    assert np.all(np.abs(found["S1"] - [first, second, 0]) <= found["S1_conf"])
    assert np.all(np.abs(found["ST"] - [first + both, second, both]) <= found["ST_conf"])
    assert abs(found["S2"][0, 2] - both) <= found["S2_conf"][0, 2]


def test_sobols_g_function():
    a = np.array([0, 1, 4.5, 9, 99])
    found = indices(
        lambda x: np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=1)[:, None], Factors("abcde", np.asarray)
    ).indices[0]
    parts = 1 / (3 * (1 + a) ** 2)
    variance = np.prod(1 + parts) - 1
    assert np.all(np.abs(found["S1"] - parts / variance) <= found["S1_conf"])
    assert np.all(
        np.abs(found["ST"] - parts / (1 + parts) * np.prod(1 + parts) / variance) <= found["ST_conf"]
    )


def test_a_grown_sample_equals_one_drawn_whole_even_with_seed_0():
    factors = Factors("abc", lambda u: np.pi * (2 * u - 1))
    grown, whole = (
        indices(ishigami, factors, 0, bases, 1e-9).indices[0] for bases in ((64, 256), (256, 256))
    )
    assert grown["ST"].tolist() == whole["ST"].tolist()
    assert grown["S1_conf"].tolist() == whole["S1_conf"].tolist()


def test_one_nan_never_yields_indices():
    calls = []

    def spoilt(x):
        y = ishigami(x)
        y[3] *= 1 if calls else np.nan
        calls.append(None)
        return y

    with pytest.raises(FailedEvaluations, match="1 of 2048"):
        indices(spoilt, Factors("abc", np.asarray))


def test_morris_finds_the_slopes_of_a_plane():
    found = morris_effects(
        lambda x: x @ np.array([[3.0], [-1], [0]]), Factors("abc", np.asarray), 10, 1, Workers()
    )[0]
    assert found["mu_star"] == pytest.approx([3, 1, 0])
    assert found["sigma"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("refits", ["every", "quadratic"])
def test_over_sensors_the_indices_are_the_budgets_shares(tmp_path, refits):
    tables = {"sensors": {"h": {"gain": 0.03}, "t_amb": {"offset": 1.0}}, "uncertainty": {}}
    tables |= {"predict": {"locations": ["athens"], "loads_l_day": [200]}}
    settings = {"methods": ["sobol", "morris"], "base": 512, "second_order": False, "refits": refits}
    results = heliofit.run(cstg_study(tmp_path, sensitivity=settings, **tables), tmp_path)
    found = next(record for record in results.sobol if record.quantity == "f_sol")
    shares = {row.source: row.share for row in results.budget("f_sol", "athens", 200).rows}
    assert {name: index.st for name, index in found.indices.items()} == pytest.approx(shares, abs=0.06)
    assert set(results.morris[-1].effects) == set(shares)


def test_the_design_cases_rank_as_published():
    quick = ('["oat", "morris", "sobol"]', '["oat"]')
    dst, cstg = (run_case(name, quick) for name in ("dst-design", "cstg-design"))
    order = [change.name for change in ranking(dst)]
    assert (order[0], set(order[1:4]), order[4:]) == ("ac", {"cs", "uc", "sc"}, ["us", "dl"])
    ranked = {change.name: change for change in ranking(cstg)}
    assert list(ranked)[::3] == ["a1", "g_profile"]
    loads = np.array([p.load_l_day for p in cstg.predictions])
    assert loads[np.argmax(ranked["us"].relative_gain)] == 50
    assert loads[np.argmax(ranked["f_profile"].relative_gain)] == 300
    us, ideal = (np.array(ranked[name].gain)[loads == 50] for name in ("us", "f_profile"))
    assert us.mean() > ideal.mean()


def test_morris_reaches_the_ends_of_a_stated_range():
    seen = []
    effects = morris_effects(
        lambda x: seen.append(x) or 3 * x[:, :1] + x[:, 1:],
        Factors(["a", "b"], lambda u: 1 + 2 * u),
        8,
        1,
        Workers(),
    )
    assert (np.vstack(seen).min(), np.vstack(seen).max()) == (1, 3)
    assert effects[0]["mu_star"] == pytest.approx([6, 2])
