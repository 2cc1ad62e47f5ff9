"""A fit has a fault among its warnings exactly when it cannot be used."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit import Model, Parameter
from heliofit.identify.mcmc import McmcSettings, sample
from heliofit.identify.posterior_fit import by_mcmc
from heliofit.judge.verdict import judged_fit
from heliofit.models.base import Suspect
from heliofit.parallel import Workers

X = np.linspace(0, 1, 12)
NOISE = 0.01 * np.cos(40 * X)


class Line(Model):
    parameters = (Parameter("a", start=1), Parameter("b", start=1))
    channels = ("x", "y")

    def evaluate(self, p, rows):
        return p["a"] + p["b"] * rows["x"]


class Talkative(Line):
    parameters = (Parameter("a", start=1), Parameter("b", start=1, advice="Vary {x}."))

    def check(self, log, selection, rows):
        return ["a3 is not used.", Suspect(2, "it is {odd}")]

    def parameter_warnings(self, p):
        return ["The fit did not converge."]


def fitted(x, model=Line, **settings):
    prepared = heliofit.prepare(model(), pd.DataFrame({"x": x, "y": 1 + 2 * x + NOISE}))
    return heliofit.fit(prepared, **settings)


def codes(fit, severity):
    return {warning.code for warning in judged_fit(fit, None) if warning.severity == severity}


def test_a_search_that_stops_early_is_a_fault():
    fit = fitted(X)
    assert not codes(fit, "fault")
    stopped = replace(fit, solution=replace(fit.solution, converged=False))
    assert codes(stopped, "fault") == {"fit-not-converged"}


@pytest.mark.parametrize(
    ("method", "faults"),
    [("lm", {"parameter-left-open"}), ("mcmc", {"parameter-left-open", "posterior-improper"})],
)
def test_parameters_that_the_rows_leave_open_are_a_fault(method, faults):
    fit = fitted(np.full(12, 2.0), method=method)
    assert not fit.converged
    assert codes(fit, "fault") == faults


def test_parameters_that_are_very_loose_are_a_fault_unless_they_are_minor():
    class Minor(Line):
        parameters = (Parameter("a", start=1, minor=True), Parameter("b", start=1, minor=True))

    x = 2 + 1e-4 * X[::-1] ** 9
    assert fitted(x).converged and codes(fitted(x), "fault") == {"parameter-left-open"}
    assert not codes(fitted(x, Minor), "fault") and "parameter-undetermined" in codes(
        fitted(x, Minor), "doubt"
    )


def test_chains_that_do_not_converge_are_a_fault():
    settings = McmcSettings(max_steps=10, walkers=8)
    fit, _ = by_mcmc(fitted(X), {}, lambda start: sample(start, {}, None, settings, 1, Workers()))
    assert not fit.converged
    assert codes(fit, "fault") == {"mcmc-not-converged"}


def test_the_words_of_a_users_model_are_kept_and_decide_nothing():
    warnings = fitted(1e-3 * X, Talkative).warnings
    assert [(w.severity, w) for w in warnings if w.code == "own-model"] == [
        ("doubt", "a3 is not used."),
        ("doubt", "The fit did not converge."),
    ]
    by_code = {warning.code: warning for warning in warnings}
    assert "it is {odd}" in by_code["row-suspect"].finding
    assert by_code["parameter-rough"].remedies["study"] == "Vary {x}."
