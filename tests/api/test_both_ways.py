"""A script and a study file give the same numbers and the same messages."""

import tomllib

import pytest

import heliofit
from heliofit.cases import case_files, lacks_its_data, list_cases
from heliofit.results.folder import write_files
from tests.helpers import (
    CONSTANT_FLUID,
    DAYS,
    prepare_qdt,
    qdt_log,
    qdt_study,
    steady_table,
    write_study,
)

pytestmark = pytest.mark.slow

STEPS = ("seed", "model", "data", "parameters", "fit", "mcmc", "sensors", "predict", "uncertainty")
SHORT_MCMC = {"ensembles": 2, "walkers": 8, "max_steps": 10}
CSTG = {
    "model": {"kind": "cstg", "volume_l": 300},
    "data": {"files": [str(DAYS)]},
    "parameters": {"us": {"value": 5.07, "u": 0.25}},
    "sensors": {"h": {"gain": 0.01}, "q": {"gain": 0.01}, "t_amb": {"offset": 0.3, "assumed": True}},
    "predict": {"locations": ["davos"], "loads_l_day": [300]},
    "uncertainty": {},
}
QDT = {
    "model": {"kind": "qdt", "area_m2": 2},
    "data": {"files": ["log.csv"], "timezone": "UTC", "fluid": CONSTANT_FLUID},
    "sensors": {"t_out": {"offset": 0.02}},
    "uncertainty": {},
}


def codes(*outcomes):
    return {message.code for messages in outcomes for message in messages}


def assert_alike(folder, tables):
    """Runs the tables as a study and step by step. Returns the script's fit and budgets."""
    study = heliofit.run(write_study(folder, "both.toml", **tables))
    settings, seed = dict(tables["model"]), tables.get("seed", 1)
    model = getattr(heliofit, settings.pop("kind").upper())(**settings)
    values, fit, budgets, told = tables.get("parameters", {}), None, None, []
    if data := tables.get("data"):
        prepared = heliofit.prepare(model, data["files"][0], sensors=tables.get("sensors"), **data)
        days = tables["uncertainty"].get("between_days")
        fit = heliofit.fit(
            prepared, values, seed=seed, mcmc=tables.get("mcmc"), between_days=days, **tables.get("fit", {})
        )
        assert fit.values == {name: study.parameters[name].value for name in fit.values}
        assert (fit.names, fit.covariance.matrix.tolist()) == (study.fit.names, study.fit.covariance)
        assert fit.intervals == study.intervals
        budgets = heliofit.budget(fit, predict=tables.get("predict"), seed=seed, **tables["uncertainty"])
        for name in ("budgets", "left_out", "uncalibrated", "target", "trusted"):
            assert budgets[name] == study[name], name
        assert sorted(budgets.warnings) == sorted(study.warnings)
        for step in (prepared, fit, budgets):
            assert [message.text for message in step.messages] == list(step.warnings)
        model, values, told = (
            fit.prepared.model,
            fit.values,
            [prepared.messages, fit.messages, budgets.messages],
        )
    if "predict" in tables:
        year = heliofit.solar_fraction(model, values, **tables["predict"])
        assert year.f_sol.tolist() == [prediction.f_sol for prediction in study.predictions]
        assert [message.text for message in year.attrs["messages"]] == year.attrs["warnings"]
        told.append(year.attrs["messages"])
    assert codes(*told) == codes(study.messages)
    return fit, budgets


@pytest.fixture(autouse=True)
def in_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", list_cases())
def test_each_built_in_case(tmp_path, name):
    if lacks_its_data(name):
        pytest.skip("needs the 'examples' extra")
    write_files(tmp_path, case_files(name), False)
    whole = tomllib.loads((tmp_path / "study.toml").read_text(encoding="utf-8"))
    if "check" in whole:
        pytest.skip("nothing is fitted: tests/analyses/test_check.py has checks both ways")
    tables = {key: table for key, table in whole.items() if key in STEPS}
    if "predict" in tables:
        tables["predict"] |= {"locations": ["athens"], "loads_l_day": [400]}
    if "data" in tables:
        tables["uncertainty"] = tables.get("uncertainty", {}) | {"trials": 50}
        tables["fit"] = tables.get("fit", {}) | {"starts": 1}
    # These two have the same plain fit as graz-qdt, so each is run with a change that it compares.
    if name == "graz-methods":
        tables |= {"fit": {"method": "mcmc"}, "mcmc": SHORT_MCMC}
    if name == "graz-models":
        tables |= {"model": tables["model"] | {"beam": "binned"}, "predict": CSTG["predict"]}
    _, budgets = assert_alike(tmp_path, tables)
    if name == "graz-methods":
        assert "weighting" in [row.source for row in budgets.budget("kd", method="gum").rows]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"parameters": {"us": 5.07, "a1": {"prior": {"mean": 1.9, "sd": 0.1}}}}, "prior-unused"),
        ({"parameters": {"us": 5.07, "a1": {"value": 1.9, "u": 0.1}}}, "given-u-unused"),
        ({"fit": {"weights": "effective-variance"}}, None),
        ({"fit": {"intervals": ["profile", "bootstrap"], "bootstrap_samples": 50}, "seed": 7}, None),
        ({"fit": {"method": "mcmc"}, "mcmc": SHORT_MCMC, "seed": 7}, "mcmc-not-converged"),
        ({"fit": {"method": "mcmc"}, "mcmc": SHORT_MCMC | {"sensors": False}}, "mcmc-not-converged"),
    ],
)
def test_what_the_cases_do_not_use(tmp_path, changes, code):
    fit, budgets = assert_alike(tmp_path, CSTG | changes)
    assert code is None or code in codes(fit.messages)
    assert budgets.trusted == fit.converged


def test_a_fixed_parameter_adds_its_term(tmp_path):
    steady_table().to_csv(tmp_path / "points.csv", index=False)
    tables = {
        "model": {"kind": "sst", "area_m2": 2},
        "data": {"files": ["points.csv"], "fluid": CONSTANT_FLUID},
        "parameters": {"a5": {"value": 8000, "fixed": True}},
        "uncertainty": {},
    }
    assert assert_alike(tmp_path, tables)[0].values["a5"] == 8000


def test_a_long_test_that_drifts(tmp_path):
    qdt_log(days=21, step_s=300, noise=3, soiling=0.004).to_csv(tmp_path / "log.csv", index=False)
    fit, _ = assert_alike(tmp_path, QDT | {"data": QDT["data"] | {"average_s": 900}})
    assert "results-drift" in codes(fit.messages)


def test_sensors_and_days_that_only_the_budget_is_given_still_enter_the_posterior(tmp_path):
    log, days = qdt_log(noise=5), {"optics": 0.002}
    tables = {"sensors": QDT["sensors"], "fit": {"method": "mcmc"}, "mcmc": SHORT_MCMC}
    study = heliofit.run(qdt_study(tmp_path, log, **tables, uncertainty={"between_days": days}))
    fit = heliofit.fit(prepare_qdt("log.csv"), method="mcmc", mcmc=SHORT_MCMC)
    assert heliofit.budget(fit, QDT["sensors"], between_days=days).budgets == study.budgets
