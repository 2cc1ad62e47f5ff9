import numpy as np
import pytest

import heliofit
from heliofit.analyses import conformity, readings, rig
from heliofit.analyses.outcome import Outcome
from heliofit.messages import Message
from heliofit.uncertainty.refits import Refits
from tests.helpers import cstg_study, qdt_log, qdt_study

OWN = """
import heliofit

class Changed(heliofit.CSTG):
    pass

class Described(heliofit.CSTG):
    test_method = "In-house method 7"

    def equation_lines(self, parameters):
        return [" + ".join(parameters)]
"""


@pytest.mark.parametrize("analysis", [rig, readings, conformity])
def test_a_fault_of_the_last_analyses_counts(tmp_path, monkeypatch, analysis):
    real, fault = analysis.analyse, Message.fault("made-up", "It failed.", "Mend it.")
    monkeypatch.setattr(analysis, "analyse", lambda *given: Outcome(real(*given).record, [fault]))
    results = heliofit.run(cstg_study(tmp_path, uncertainty={}, conformity=[{"quantity": "a1", "min": 1}]))
    assert (results.trusted, results.messages[0].code, results.warnings[0]) == (False, "made-up", fault)
    assert analysis is conformity or results.conformity[0].accepted is None


@pytest.mark.parametrize(
    ("tables", "code"),
    [
        ({"uncertainty": {}}, "linear-budget-failed"),
        ({"uncertainty": {"methods": ["monte-carlo"], "trials": 50}}, "monte-carlo-failed"),
        ({"accuracy": {"h": {"gain": [0.01]}}}, "accuracy-refit-failed"),
        ({"sensitivity": {"methods": ["morris"]}}, "sensitivity-failed"),
    ],
)
def test_refits_that_fail_are_a_fault(tmp_path, monkeypatch, tables, code):
    monkeypatch.setattr(Refits, "__call__", lambda refits, *_: np.full(len(refits.fit.names), np.nan))
    results = heliofit.run(cstg_study(tmp_path, sensors={"h": {"gain": 0.01}}, **tables))
    assert (results.trusted, results.messages[0].code) == (False, code)


def test_a_variant_that_fails_is_a_doubt_whatever_its_name(tmp_path):
    variant = {"name": "a3 is not used", "fit": {"method": "mcmc"}}
    results = heliofit.run(cstg_study(tmp_path, compare=[variant], mcmc={"walkers": 8, "max_steps": 10}))
    (message,) = results.messages
    assert (message.code, message.severity, results.trusted) == ("mcmc-not-converged", "doubt", True)
    assert message.text.startswith("a3 is not used: MCMC")


def test_a_class_of_the_user_does_not_inherit_the_method(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    built_in, changed, described = (
        heliofit.run(cstg_study(tmp_path, model={"kind": kind})).model
        for kind in ("cstg", "own.py:Changed", "own.py:Described")
    )
    assert built_in.method and built_in.equation and built_in.symbols and built_in.converts_to == "dst"
    assert not any(changed.model_dump().values())
    assert (described.method, described.symbols) == ("In-house method 7", {})
    assert described.equation[0].startswith("a1 + a2 + a3")


def test_the_channels_without_a_sensor_are_stored(tmp_path):
    results = heliofit.run(
        qdt_study(tmp_path, qdt_log(noise=5), sensors={"gb": {"gain": 0.01}}, uncertainty={})
    )
    assert {"t_in", "gd"} <= set(results.uncalibrated) and "gb" not in results.uncalibrated
    assert f"Calibration errors of these channels: {', '.join(results.uncalibrated)}." in results.left_out
