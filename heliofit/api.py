"""The functions that `import heliofit` offers. Keyword settings are the keys of the study file's tables."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from heliofit.analyses import simulate as virtual
from heliofit.analyses.assembly import run_study
from heliofit.analyses.budgets import draw_up
from heliofit.analyses.checkpoint import working_on
from heliofit.analyses.coverage import run_coverage
from heliofit.analyses.posterior import CHAINS, netcdf
from heliofit.analyses.prediction import predictions
from heliofit.analyses.stored_comparison import compare_results
from heliofit.analyses.variants import usual_variants
from heliofit.data.reader import short_names
from heliofit.errors import InputError
from heliofit.identify.estimate import Fit, FitSettings, estimate
from heliofit.identify.fit_warnings import fit_warnings
from heliofit.identify.mcmc import McmcSettings, centred_on_posterior, sample
from heliofit.identify.parameters import require_values, resolve, unusual_warnings
from heliofit.models.base import Model
from heliofit.models.prepared import PreparedTest, load_log, prepare_log
from heliofit.parallel import Workers, single_threaded
from heliofit.predict.yearly import Predictor, PredictSettings
from heliofit.readings.rig import DataSettings, Rig
from heliofit.report.output import DRAWN, REPORT, report_files
from heliofit.report.workbook import WORKBOOK
from heliofit.results.records import Budgets, Comparison, Coverage, Results
from heliofit.results.store import RESULTS, claim, load_results, to_json, write_files
from heliofit.study.file import ReportSettings, Study, UncertaintySettings
from heliofit.study.opened import open_study
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.effects import sensor_correlations, sensor_errors
from heliofit.uncertainty.instruments import resolve_sensors

Where = str | PathLike[str]
_OUTPUTS = (*DRAWN, CHAINS)
_COMPARISON, _COVERAGE = "comparison.json", "coverage.json"


def run(
    path: Where,
    out: Where | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Results:
    """Runs a study file. With `out`, also writes results.json and report.html to that folder."""
    return _run(path, _claimed(out, RESULTS, force), jobs, scheduler, progress, compared=False)


def compare(
    *paths: Where,
    out: Where | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Results | Comparison:
    """Given a study file, runs its [[compare]] variants or else every estimator; given stored results, scores them."""
    if len(paths) == 1 and Path(paths[0]).suffix != ".json":
        return _run(paths[0], _claimed(out, RESULTS, force), jobs, scheduler, progress, compared=True)
    if len({Path(path).resolve() for path in paths}) < max(len(paths), 2):
        raise InputError(
            "there is nothing to compare", "Give one study file, or two or more different results."
        )
    folder = _claimed(out, _COMPARISON, force)
    places = [Path(path).parent if Path(path).name == RESULTS else Path(path) for path in paths]
    names = short_names([place.resolve() for place in places])
    comparison = compare_results({name: load(path) for name, path in zip(names, paths, strict=True)})
    _write(folder, _COMPARISON, comparison)
    return comparison


def coverage(
    path: Where,
    out: Where | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Coverage:
    """Repeats the study's virtual test, and counts how often each method's interval holds the truth."""
    folder = _claimed(out, _COVERAGE, force)
    with working_on(Path(path), folder, [_COVERAGE, *_OUTPUTS], jobs, scheduler, progress) as opened:
        found = run_coverage(replace(opened, workers=Workers()), opened.study.coverage, opened.workers)
        _write(folder, _COVERAGE, found)
    return found


def _run(
    path: Where, out: Path | None, jobs: int, scheduler: str | None, progress: bool, compared: bool
) -> Results:
    with working_on(Path(path), out, [RESULTS, *_OUTPUTS], jobs, scheduler, progress) as opened:
        if compared and not opened.study.compare:
            opened = replace(
                opened, study=opened.study.model_copy(update={"compare": usual_variants(opened)})
            )
        results = run_study(opened)
        _write(out, RESULTS, results, {CHAINS: netcdf(opened.chains)} if out and opened.chains else {})
    return results


def _claimed(out: Where | None, name: str, force: bool) -> Path | None:
    if out is not None:
        claim(Path(out), [name, *_OUTPUTS], force)
    return None if out is None else Path(out)


def _write(
    out: Path | None, name: str, found: Results | Comparison | Coverage, more: dict[str, bytes] | None = None
) -> None:
    """The stored record goes last, and nothing from an earlier run stays beside it."""
    if out is not None:
        files = {**report_files(found), **(more or {}), name: to_json(found)}
        write_files(out, files)
        for stale in set(_OUTPUTS) - set(files):
            (out / stale).unlink(missing_ok=True)


def simulate(path: Where, out: Where, *, force: bool = False) -> Path:
    """Writes a virtual test from a study's parameters, and returns the path of the study that fits it."""
    with open_study(Path(path)) as opened:
        files = virtual.simulate(opened)
    if (Path(out) / virtual.STUDY).resolve() == opened.path.resolve():
        raise InputError("the virtual test would replace its own study file", "Choose another folder.", out)
    claim(Path(out), list(files), force)
    write_files(Path(out), files)
    return Path(out) / virtual.STUDY


def redraw(
    path: Where, out: Where | None = None, *, language: str | None = None, force: bool = False
) -> Path:
    """Draws the report, the workbook and the tables again from stored results, by default beside them."""
    results = load(path)
    folder = Path(out) if out is not None else Path(path) if Path(path).is_dir() else Path(path).parent
    files = report_files(results, language and ReportSettings.parse({"language": language}).language)
    if out is None and not force and (folder / WORKBOOK).exists():
        files.pop(WORKBOOK, None)  # someone may have worked on it
    claim(folder, list(files), force or out is None)
    write_files(folder, files)
    return folder / REPORT


def load(path: Where) -> Results:
    """Reads stored results, given results.json or its folder."""
    return load_results(Path(path))


def prepare(model: Model, data: pd.DataFrame | Where, **settings: Any) -> PreparedTest:
    """Turns a DataFrame or a file into the rows of a test, with the settings of [data]."""
    frame = data if isinstance(data, pd.DataFrame) else None
    table = DataSettings.parse(settings if frame is not None else {"files": [str(data)], **settings}, "data")
    return prepare_log(model, load_log(model, table, Path(), frame), Rig.load(table, Path()))


def fit(
    prepared: PreparedTest, parameters: Mapping[str, Any] | None = None, *, seed: int = 1, **settings: Any
) -> Fit:
    """Estimates the parameters, with `parameters` as in [parameters] and the settings of [fit]."""
    table = _tables(parameters=parameters or {}).parameters
    with single_threaded():
        found = estimate(
            prepared, resolve(prepared.model, table, with_data=True), FitSettings.parse(settings, "fit"), seed
        )
        if found.settings.method == "mcmc":
            priors = {name: entry.prior for name, entry in table.items() if entry.prior}
            found = centred_on_posterior(found, sample(found, priors, None, McmcSettings(), seed, Workers()))
    return replace(found, warnings=tuple(fit_warnings(found)))


def solar_fraction(model: Model, parameters: Mapping[str, Any], **settings: Any) -> pd.DataFrame:
    """The year for each location and load, with the settings of [predict]. Warnings are in `.attrs`."""
    resolved = resolve(model, _tables(parameters=parameters).parameters, with_data=False)
    require_values(resolved, "a prediction")
    predictor = Predictor.load(model, PredictSettings.parse(settings, "predict"), Path())
    values = {p.name: p.start for p in resolved}
    outcome = predictions(predictor, values)
    found, warnings = outcome.record[0], [*outcome.warnings, *unusual_warnings(resolved, values)]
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
) -> Budgets:
    """Budgets of a fit, with the tables [sensors] and [predict] and the settings of [uncertainty]."""
    tables = _tables(sensors=sensors or {}, predict=predict)
    model = fitted.prepared.model
    predictor = Predictor.load(model, tables.predict, Path()) if tables.predict else None
    if predictor:
        require_values(fitted.problem.parameters, "a prediction")
    table = resolve_sensors(tables.sensors, Path(), fitted.prepared.readings)
    errors = sensor_errors(table, fitted.prepared), sensor_correlations(table)
    chain = Chain.of(model, fitted.problem.parameters, fitted, predictor, *errors)
    with single_threaded():
        outcome = draw_up(chain, UncertaintySettings.parse(settings, "uncertainty"), seed, Workers(jobs))
    return Budgets(**outcome.record._asdict(), warnings=outcome.warnings, trusted=outcome.trusted)


def _tables(**tables: Any) -> Study:
    """Checks tables as a study file's would be."""
    return Study.parse({"model": {"kind": ""}, **tables})
