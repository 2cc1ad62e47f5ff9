"""The functions that `import heliofit` offers. Keyword settings are the keys of the study file's tables."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from heliofit.errors import InputError
from heliofit.identify.estimate import Fit, FitSettings, estimate
from heliofit.identify.findings import fit_warnings
from heliofit.identify.parameters import require_values, resolve
from heliofit.models.base import Model
from heliofit.models.prepared import Prepared, load_log, prepare_log
from heliofit.models.setup import DataSettings, Setup
from heliofit.parallel import Workers, single_threaded
from heliofit.predict.yearly import Predictor, PredictSettings
from heliofit.report.output import REPORT, report_files
from heliofit.study import records, virtual
from heliofit.study.budgets import add_budgets
from heliofit.study.file import Study, UncertaintySettings
from heliofit.study.loaded import open_study
from heliofit.study.results import Findings, Results
from heliofit.study.run import run_study
from heliofit.study.store import RESULTS, claim, load_results, to_json, write_files
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.sensors import sensor_errors

Where = str | PathLike[str]


def run(
    path: Where, out: Where | None = None, *, jobs: int = 1, force: bool = False, progress: bool = False
) -> Results:
    """Runs a study file. With `out`, also writes results.json and report.html to that folder."""
    if jobs < 1:
        raise InputError(f"jobs is {jobs}", "Give 1 or more.")
    if out is not None:
        claim(Path(out), [RESULTS, REPORT], force)
    with open_study(Path(path)) as loaded:
        results = run_study(loaded, Workers(jobs, progress))
    if out is not None:
        write_files(Path(out), {**report_files(results), RESULTS: to_json(results)})
    return results


def simulate(path: Where, out: Where, *, force: bool = False) -> Path:
    """Writes a virtual test from a study's parameters, and returns the path of the study that fits it."""
    with open_study(Path(path)) as loaded:
        files = virtual.simulate(loaded)
    if (Path(out) / virtual.STUDY).resolve() == loaded.path.resolve():
        raise InputError("the virtual test would replace its own study file", "Choose another folder.", out)
    claim(Path(out), list(files), force)
    write_files(Path(out), files)
    return Path(out) / virtual.STUDY


def load(path: Where) -> Results:
    """Reads stored results, given results.json or its folder."""
    return load_results(Path(path))


def prepare(model: Model, data: pd.DataFrame | Where, **settings: Any) -> Prepared:
    """Turns a DataFrame or a file into the rows of a test, with the settings of [data]."""
    frame = data if isinstance(data, pd.DataFrame) else None
    table = DataSettings.parse(settings if frame is not None else {"files": [str(data)], **settings}, "data")
    return prepare_log(model, load_log(model, table, Path(), frame), Setup.load(table, Path()))


def fit(
    prepared: Prepared, parameters: Mapping[str, Any] | None = None, *, seed: int = 1, **settings: Any
) -> Fit:
    """Estimates the parameters, with `parameters` as in [parameters] and the settings of [fit]."""
    resolved = resolve(prepared.model, _tables(parameters=parameters or {}).parameters, with_data=True)
    with single_threaded():
        found = estimate(prepared, resolved, FitSettings.parse(settings, "fit"), seed)
    return replace(found, warnings=tuple(fit_warnings(found)))


def solar_fraction(model: Model, parameters: Mapping[str, Any], **settings: Any) -> pd.DataFrame:
    """The year for each location and load, with the settings of [predict]. Warnings are in `.attrs`."""
    resolved = resolve(model, _tables(parameters=parameters).parameters, with_data=False)
    require_values(resolved, "a prediction")
    predictor = Predictor.load(model, PredictSettings.parse(settings, "predict"), Path())
    found, _, warnings = records.predictions(predictor, {p.name: p.start for p in resolved})
    frame = pd.DataFrame(
        [record.model_dump(exclude={"monthly", "qpar_by_rule_mj"}, exclude_none=True) for record in found]
    )
    frame.attrs["warnings"] = list(dict.fromkeys(warnings))
    return frame


def budget(
    fitted: Fit,
    sensors: Mapping[str, Any] | None = None,
    predict: Mapping[str, Any] | None = None,
    *,
    seed: int = 1,
    jobs: int = 1,
    **settings: Any,
) -> Findings:
    """Budgets of a fit, with the tables [sensors] and [predict] and the settings of [uncertainty]."""
    tables = _tables(sensors=sensors or {}, predict=predict)
    model, findings = fitted.prepared.model, Findings()
    predictor = Predictor.load(model, tables.predict, Path()) if tables.predict else None
    if predictor:
        require_values(fitted.problem.parameters, "a prediction")
    chain = Chain.of(
        model, fitted.problem.parameters, fitted, predictor, sensor_errors(tables.sensors, fitted.prepared)
    )
    with single_threaded():
        add_budgets(findings, chain, UncertaintySettings.parse(settings, "uncertainty"), seed, Workers(jobs))
    return findings


def _tables(**tables: Any) -> Study:
    """Checks tables as a study file's would be."""
    return Study.parse({"model": {"kind": ""}, **tables})
