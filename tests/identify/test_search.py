"""The search for the lowest minimum, and the doubt about a second one."""

import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit import Model, Parameter
from tests.helpers import DAYS, ar1
from validation import store_tests

pytestmark = pytest.mark.slow
X = np.linspace(0, 6, 60)


class Wave(Model):
    parameters = (Parameter("a", start=1), Parameter("w", start=1, min=0.2, max=8))
    channels = ("x", "y")

    def evaluate(self, p, rows):
        return p["a"] * np.sin(p["w"] * rows["x"])


class Fork(Model):
    """b and −b differ only by the small term b·z."""

    parameters = (Parameter("b", start=1, min=-5, max=5, advice="Measure at large z."),)
    channels = ("x", "z", "y")

    def evaluate(self, p, rows):
        return p["b"] ** 2 * rows["x"] + p["b"] * rows["z"]


def codes(result):
    return [message.code for message in result.messages]


def wave(w, model=None):
    y = 2 * np.sin(w * X) + np.random.default_rng(1).normal(0, 0.1, len(X))
    return heliofit.prepare(model or Wave(), pd.DataFrame({"x": X, "y": y}))


@pytest.mark.parametrize("w", [2.3, 3.7, 5.1, 6.9])
def test_the_lowest_of_many_minima_is_found_with_any_seed(w):
    prepared = wave(w)
    assert abs(heliofit.fit(prepared, starts=1).values["w"] - w) > 0.5
    first, second = (heliofit.fit(prepared, seed=seed) for seed in (1, 2))
    assert first.values == second.values == pytest.approx({"a": 2, "w": w}, rel=0.03)
    assert "second-minimum" not in codes(first)


def test_the_search_keeps_to_the_bounds_and_survives_where_the_model_fails():
    class Partly(Wave):
        def evaluate(self, p, rows):
            assert np.all((p["w"] >= 0.2) & (p["w"] <= 8))
            return super().evaluate(p, rows) + 0 * np.sqrt(p["w"] - 2)

    assert heliofit.fit(wave(5.1, Partly())).values["w"] == pytest.approx(5.1, rel=0.01)
    with pytest.raises(heliofit.InputError, match="not finite"):
        heliofit.fit(wave(5.1, Partly()), {"w": {"max": 1.5}})


def fork(tell, persistence=0.0, seed=0):
    """The two solutions' outputs lie `tell` times the white noise's standard deviation apart."""
    x, z = np.linspace(1, 2, 400), np.linspace(-1, 1, 400)
    z -= x * (x @ z) / (x @ x)
    z *= tell * 0.1 / 4 / np.linalg.norm(z)
    noise = 0.1 * ar1(np.random.default_rng(seed), len(x), persistence)
    noise -= z * (z @ noise) / (z @ z)  # so that the costs differ by just `tell`²
    time = pd.date_range("2024-06-01", periods=len(x), freq="min")
    frame = pd.DataFrame({"time": time, "x": x, "z": z, "y": 4 * x + 2 * z + noise})
    return heliofit.prepare(Fork(), frame, timezone="UTC")


@pytest.mark.parametrize(
    ("tell", "persistence", "doubted"), [(1, 0, True), (4, 0, False), (4, 0.9, True), (30, 0.9, False)]
)
def test_a_second_minimum_is_doubted_while_the_noise_allows_it(tell, persistence, doubted):
    fit = heliofit.fit(fork(tell, persistence))
    assert fit.values["b"] == pytest.approx(2, abs=0.05)
    assert ("second-minimum" in codes(fit)) == doubted


def test_the_doubt_gives_both_solutions_and_its_remedy_works():
    (doubt,) = (one for one in heliofit.fit(fork(1)).messages if one.code == "second-minimum")
    assert "b = -2" in doubt.replace("-1.99", "-2") and "b = 2" in doubt.replace("= 1.99", "= 2")
    assert "Measure at large z." in doubt
    assert "second-minimum" not in codes(heliofit.fit(fork(1), {"b": {"min": 0}}))


@pytest.mark.parametrize(("in_year", "doubted"), [(0.0, False), (1.0, True)])
def test_with_a_year_the_solar_fraction_decides(in_year, doubted):
    class Hidden(heliofit.CSTG):
        """The test sees only how far a1 is from 1.5 m². The year may also see on which side."""

        def evaluate(self, p, rows):
            return super().evaluate(p | {"a1": 1.5 + np.abs(p["a1"] - 1.5)}, rows)

        def regressors(self, rows):
            return {}

        def yearly(self, p, *use):
            below = np.maximum(1.5 - p["a1"], 0)
            return super().yearly(p | {"a1": p["a1"] + (1 - in_year) * 2 * below}, *use)

    fit = heliofit.fit(heliofit.prepare(Hidden(volume_l=300), DAYS), {"us": 5.07})
    budgets = heliofit.budget(fit, predict={"locations": ["athens"], "loads_l_day": [300]})
    found = [one for one in budgets.messages if one.code == "second-minimum"]
    assert "second-minimum" in codes(fit)
    assert len(found) == doubted
    assert all(
        f"in place of {100 * budgets.budget('f_sol', 'athens', 300).value:.1f} %" in one.text for one in found
    )


@pytest.mark.long
def test_measured_store_tests_give_the_values_known_from_the_rig(reference_data):
    test = store_tests.prepared(reference_data / "measured" / "store_tests")
    fit = heliofit.fit(test)
    assert {name: fit.values[name] for name in store_tests.KNOWN} == pytest.approx(store_tests.KNOWN, rel=0.1)
    assert abs(store_tests.energy_error(fit, test)) < 3


def test_a_minimum_that_only_one_descent_reached_is_doubted():
    x = np.random.default_rng(0).uniform(0, 600, 80)
    y = 2 * np.sin(5 * x) + np.random.default_rng(1).normal(0, 0.1, len(x))
    needle = heliofit.prepare(Wave(), pd.DataFrame({"x": x, "y": y}))
    assert "minimum-unconfirmed" in codes(heliofit.fit(needle))
    assert "minimum-unconfirmed" not in codes(heliofit.fit(needle, {"w": 5.0}))
    assert "minimum-unconfirmed" not in codes(heliofit.fit(fork(30)))


@pytest.mark.parametrize(("sd", "doubted"), [(0.5, False), (20, True)])
def test_a_prior_can_rule_the_second_minimum_out(sd, doubted):
    fit = heliofit.fit(fork(1), {"b": {"prior": {"mean": 2, "sd": sd}}}, method="mcmc")
    assert ("second-minimum" in codes(fit)) == doubted


def test_terms_that_swap_places_keep_their_declared_order_and_are_no_second_minimum():
    class Decays(Model):
        parameters = tuple(
            Parameter(name, start=start, min=0, max=20) for name, start in (("j", 0.5), ("k", 2))
        )
        channels = ("x", "y")

        def evaluate(self, p, rows):
            return np.exp(-p["j"] * rows["x"]) + np.exp(-p["k"] * rows["x"])

    y = np.exp(-0.3 * X) + np.exp(-3 * X) + np.random.default_rng(1).normal(0, 0.003, len(X))
    fit = heliofit.fit(heliofit.prepare(Decays(), pd.DataFrame({"x": X, "y": y})))
    assert fit.theta == pytest.approx([0.3, 3], rel=0.03)
    assert fit.solution.rivals[0] == pytest.approx([3, 0.3], rel=0.03)
    assert "second-minimum" not in codes(fit)
