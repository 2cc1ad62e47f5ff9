import lmfit
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import heliofit
from heliofit import Model, Parameter
from heliofit.identify.unbounded import Unbounded
from tests.helpers import DAYS, prepare_qdt, qdt_log
from validation import nist
from validation.common import published

pytestmark = pytest.mark.slow


class Line(Model):
    parameters = (Parameter("a", start=1), Parameter("b", start=1))
    channels = ("x", "y")

    def evaluate(self, p, rows):
        return p["a"] + p["b"] * rows["x"]


def line(x, y):
    return heliofit.prepare(Line(), pd.DataFrame({"x": x, "y": y}))


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", nist.NONLINEAR)
def test_nist_nonlinear(reference_data, name, start):
    digits = nist.certified_digits(reference_data / "nist", name, start)
    assert digits.converged
    assert digits.values >= 4
    assert digits.deviations >= 3 or name == "Lanczos1"


@pytest.mark.parametrize("name", nist.LINEAR)
def test_nist_linear(reference_data, name):
    digits = nist.certified_digits(reference_data / "nist", name)
    assert min(digits.values, digits.deviations) >= 5


@pytest.mark.parametrize("method", ["linear", "lm"])
def test_published_cstg_regression(method):
    fit = heliofit.fit(heliofit.prepare(heliofit.CSTG(), published("cstg_days_200l.csv")), method=method)
    # The published rows are rounded, which moves the last printed digits.
    assert np.all(np.abs(np.round(1000 * fit.theta) - [957, 372, -717]) <= [2, 2, 15])
    assert fit.covariance.u == pytest.approx([0.020, 0.017, 0.385], rel=0.015)
    rows = fit.prepared.rows
    reference = sm.OLS(
        rows["q"], np.column_stack([rows["h"], rows["t_amb"] - rows["t_in"], np.ones(23)])
    ).fit()
    assert fit.theta == pytest.approx(reference.params, rel=1e-7)
    assert fit.covariance.matrix == pytest.approx(reference.cov_params(), rel=1e-6)


def test_gum_h3_thermometer_calibration():
    t = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    b = [0.171, 0.169, 0.166, 0.159, 0.164, 0.165, 0.156, 0.157, 0.159, 0.161, 0.160]
    fit = heliofit.fit(line(np.array(t) - 20, -np.array(b)), method="linear")
    at_30 = np.array([1, 10])
    assert (round(fit.values["a"], 4), round(fit.u["a"], 4)) == (-0.1712, 0.0029)
    assert (round(fit.values["b"], 5), round(fit.u["b"], 5)) == (0.00218, 0.00067)
    assert round(fit.covariance.correlation[0, 1], 2) == -0.93
    assert round(at_30 @ fit.theta, 4) == -0.1494
    assert round(np.sqrt(at_30 @ fit.covariance.matrix @ at_30), 4) == 0.0041


@pytest.mark.parametrize("held", [None, "eta0b", "b0", "a1"])
def test_linear_and_lm_agree_through_the_products(held):
    prepared = prepare_qdt(qdt_log(noise=10))
    parameters = {held: {"value": {"eta0b": 0.8, "b0": 0.1, "a1": 3.0}[held], "fixed": True}} if held else {}
    linear, lm = (heliofit.fit(prepared, parameters, method=method) for method in ("linear", "lm"))
    assert linear.solution.jacobian is not None
    assert linear.values == pytest.approx(lm.values, rel=1e-6)
    assert linear.covariance.matrix == pytest.approx(lm.covariance.matrix, rel=1e-4)


def test_effective_variance_matches_iterated_weighted_regression():
    rng = np.random.default_rng(3)
    x = np.linspace(1, 20, 25)
    y = (2 + 3 * x) * (1 + 0.03 * rng.standard_normal(25))
    table = {"x": {"offset": 0.2}, "y": {"gain": 0.03}}
    fit = heliofit.fit(line(x, y), method="linear", weights="effective-variance", row_uncertainty=table)
    slope = 3.0
    for _ in range(20):
        reference = sm.WLS(y, sm.add_constant(x), weights=1 / ((0.03 * y) ** 2 + (0.2 * slope) ** 2)).fit()
        slope = reference.params[1]
    assert fit.theta == pytest.approx(reference.params, rel=1e-6)
    assert fit.covariance.matrix == pytest.approx(reference.cov_params(), rel=1e-5)


@pytest.mark.parametrize("method", ["linear", "lm"])
def test_a_parameter_at_its_bound_is_named_and_keeps_its_error(method):
    prepared = heliofit.prepare(heliofit.CSTG(), DAYS)
    fit = heliofit.fit(prepared, {"a3": {"min": 0}}, method=method)
    assert (fit.values["a3"], fit.status["a3"], fit.converged) == (0, "at bound", True)
    assert fit.u["a3"] >= heliofit.fit(prepared).u["a3"]
    assert any("a3 is at its bound" in warning for warning in fit.warnings)


def test_a_start_on_a_bound_leaves_it():
    prepared = heliofit.prepare(heliofit.CSTG(), DAYS)
    assert heliofit.fit(prepared, {"a2": 0.0}, starts=1).values["a2"] == pytest.approx(0.748, abs=1e-3)


@pytest.mark.parametrize("method", ["linear", "lm"])
def test_parameters_that_cannot_be_told_apart_are_undetermined(method):
    fit = heliofit.fit(line(np.full(8, 2.0), np.linspace(4.9, 5.1, 8)), method=method)
    assert fit.status == {"a": "undetermined", "b": "undetermined"}
    assert min(fit.u.values()) > 1
    assert not fit.converged


def test_the_t_ratio_rule_drops_a_weak_term_and_says_so():
    prepared = prepare_qdt(qdt_log(noise=40, temperatures=(25, 35, 45)))
    fit, kept = heliofit.fit(prepared), heliofit.fit(prepared, t_ratio=0)
    assert kept.values["a2"] < 3 * kept.u["a2"]
    plain = heliofit.fit(prepared, t_ratio=0, covariance="independent")
    assert fit.dropped == {"a2": (kept.values["a2"], plain.u["a2"])}
    assert fit.values == pytest.approx(heliofit.fit(prepared, {"a2": {"value": 0, "fixed": True}}).values)


def test_an_outlier_is_named_by_its_row():
    days = pd.read_csv(DAYS)
    days.loc[6, "q [MJ]"] += 9
    warnings = heliofit.fit(heliofit.prepare(heliofit.CSTG(), days)).warnings
    assert [w.split(" of ")[0] for w in warnings if w.startswith("Suspect")] == ["Suspect: row 7"]


def test_the_linear_method_refuses_a_nonlinear_model():
    class Decay(Line):
        def evaluate(self, p, rows):
            return p["a"] * np.exp(-p["b"] * rows["x"])

    x = np.linspace(0, 2, 10)
    with pytest.raises(heliofit.InputError, match="not linear"):
        heliofit.fit(heliofit.prepare(Decay(), pd.DataFrame({"x": x, "y": np.exp(-x / 2)})), method="linear")


@pytest.mark.parametrize(("low", "high"), [(-np.inf, np.inf), (0.5, np.inf), (-np.inf, 4.0), (0.5, 4.0)])
def test_the_change_of_variables_is_that_of_lmfit(low, high):
    theirs, ours = lmfit.Parameter("x", 1.3, min=low, max=high), Unbounded(np.array([low]), np.array([high]))
    free = np.array([-2.2])
    assert ours.free(np.array([1.3])) == pytest.approx([theirs.setup_bounds()])
    assert ours.values(free) == pytest.approx([theirs.from_internal(-2.2)])
    assert ours.slopes(free) == pytest.approx([theirs.scale_gradient(-2.2)])
