"""What the commands do, as functions: from a study file or stored results to a folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from heliofit.analyses import simulate as virtual
from heliofit.analyses.assembly import run_study
from heliofit.analyses.coverage import run_coverage
from heliofit.analyses.inference_data import CHAINS, netcdf
from heliofit.analyses.round_robin import from_table
from heliofit.analyses.stored_comparison import compare_results
from heliofit.analyses.variants import usual_variants
from heliofit.api.drawn import Drawn
from heliofit.api.notebook import Comparison, Coverage, Results
from heliofit.api.output import Output, Where, output, refuse_other_records, working_on
from heliofit.data.inputs import real, same_file
from heliofit.data.reader import short_names
from heliofit.data.table import SPREADSHEETS
from heliofit.data.text import read_text
from heliofit.errors import InputError, refusal
from heliofit.parallel import Workers
from heliofit.report.outputs.files import REPORT, draw_ahead, report_files
from heliofit.report.outputs.painters import painters_at_hand
from heliofit.report.outputs.participants import earlier_participant_files
from heliofit.report.outputs.tables import earlier_shown_tables
from heliofit.report.outputs.workbook import WORKBOOK
from heliofit.results import records
from heliofit.results.folder import Folder, claimed
from heliofit.results.store import (
    COMPARISON,
    COVERAGE,
    RESULTS,
    load_record,
    load_results,
    record_file,
    results_file,
)
from heliofit.study.opened import OpenStudy, open_study
from heliofit.study.report_settings import ReportSettings


def run(
    path: Where,
    out: Where | None = None,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Results:
    """Runs a study: reads, fits, predicts, and makes each analysis whose table is there.

    Args:
        path: The study file, or a folder that holds study.toml.
        out: A folder for results.json, the report, the workbook and the tables. A run that was cut short resumes
            there. Without it, nothing is written.
        jobs: The cores to use; None takes all where the work is long. The numbers do not depend on it.
        scheduler: The address of a dask.distributed scheduler to run on, in place of local cores.
        force: Replace what an earlier run of this kind left in `out`. An input is never replaced.
        progress: Show progress bars, if there is a terminal.

    Returns:
        The results. Look at their `trusted` and `messages` first.

    Example:
        >>> results = heliofit.run("study.toml")
        >>> results.parameters["a1"].value, results.budget("f_sol", "athens", 300).u
    """
    with working_on(path, out, RESULTS, force, Workers(jobs, progress), scheduler) as (opened, place):
        return _run(opened, place)


def _run(opened: OpenStudy, place: Output) -> Results:
    results = run_study(opened, draw_ahead if place.folder and painters_at_hand() else None)
    chains = {CHAINS: netcdf(opened.chains, opened.study.seed)} if place.folder and opened.chains else {}
    place.write(results, chains)
    file = place.folder.path.absolute() / CHAINS if place.folder else None
    return Results.showing(results).keeping(Drawn.by(opened, file))


def compare(
    *paths: Where,
    out: Where | None = None,
    same_rig: bool = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Results | Comparison:
    """Compares variants of a fit on one study's data, or stored results with each other.

    Args:
        paths: One study file, whose [[compare]] entries are run, or else every estimator. Or two or more
            stored results, each a results.json or its folder. Or one spreadsheet with a row for each laboratory.
        out: A folder for the record and its report. Without it, nothing is written.
        same_rig: The stored results were measured with the same instruments, as if every sensor had one `id`.
        jobs: The cores to use; None takes all where the work is long. The numbers do not depend on it.
        scheduler: The address of a dask.distributed scheduler to run on, in place of local cores.
        force: Replace what an earlier run of this kind left in `out`. An input is never replaced.
        progress: Show progress bars, if there is a terminal.

    Returns:
        For a study, its results with the variants in `comparison`. For stored results, their differences
        and their En and z scores.

    Example:
        >>> heliofit.compare("study.toml", out="estimators")
    """
    if len(paths) == 1 and Path(paths[0]).suffix.lower() in SPREADSHEETS:
        if same_rig:
            raise refusal(
                "same-rig-needs-results",
                "a spreadsheet has no budgets, so nothing can cancel",
                "Leave out --same-rig, or give two stored results.",
                python="Leave out same_rig, or give two stored results.",
            )
        with output(out, COMPARISON, force, [Path(paths[0])]) as place:
            place.write(comparison := from_table(Path(paths[0])))
        return Comparison.showing(comparison)
    if len(paths) == 1 and Path(paths[0]).suffix != ".json":
        if same_rig:
            raise refusal(
                "same-rig-needs-results",
                "the variants of one study share their rig already",
                "Leave out --same-rig, or give two stored results.",
                python="Leave out same_rig, or give two stored results.",
            )
        with working_on(paths[0], out, RESULTS, force, Workers(jobs, progress), scheduler) as (opened, place):
            if not opened.study.compare:
                opened.study = opened.study.model_copy(update={"compare": usual_variants(opened)})
            return _run(opened, place)
    files = [results_file(Path(path)) for path in paths]
    stored = [load_results(file) for file in files]
    if len(set(map(real, files))) < max(len(paths), 2):
        raise refusal(
            "nothing-to-compare",
            "there is nothing to compare",
            "Give one study file, or two or more different results.",
        )
    names = short_names([real(file.parent if file.name == RESULTS else file) for file in files])
    with output(out, COMPARISON, force, files) as place, _blaming(*files):
        comparison = compare_results(dict(zip(names, stored, strict=True)), same_rig)
        place.write(comparison)
    return Comparison.showing(comparison)


def coverage(
    path: Where,
    out: Where | None = None,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Coverage:
    """Repeats a study's virtual test, and counts how often each method's 95 % interval holds the truth.

    Args:
        path: A study file whose parameters are the truth. Its [coverage] table gives the tests and methods.
        out: A folder for coverage.json and its report. Without it, nothing is written.
        jobs: The cores to use; None takes all where the work is long. The numbers do not depend on it.
        scheduler: The address of a dask.distributed scheduler to run on, in place of local cores.
        force: Replace what an earlier run of this kind left in `out`. An input is never replaced.
        progress: Show progress bars, if there is a terminal.

    Returns:
        A row for each method and quantity, with the number of `tests` and how many `held` the truth.

    Example:
        >>> counted = heliofit.coverage("truth.toml")
        >>> [(row.quantity, row.held / row.tests) for row in counted.rows]
    """
    with working_on(path, out, COVERAGE, force, Workers(jobs, progress), scheduler) as (opened, place):
        counted = run_coverage(replace(opened, workers=Workers()), opened.study.coverage, opened.workers)
        place.write(counted)
    return Coverage.showing(counted)


def simulate(path: Where, out: Where, *, force: bool = False) -> Path:
    """Writes a virtual test of a study's parameters, with a study that fits it.

    Args:
        path: A study file whose parameters are the truth. Its [simulate] table describes the test.
        out: The folder for the data files and study.toml.
        force: Replace an earlier virtual test there. A file that the study names is never replaced.

    Returns:
        The path of the study that fits the test.

    Example:
        >>> heliofit.run(heliofit.simulate("truth.toml", "virtual"))
    """
    with open_study(Path(path)) as opened:
        files, inputs = virtual.simulate(opened), opened.named_files
    with claimed(out) as folder:
        for name in [
            name for name, content in files.items() if _is_input(folder.path / name, content, inputs)
        ]:
            del files[name]  # the copy would be the file itself
        folder.check(files, force, inputs)
        if same_file(folder.path, opened.folder) and not _holds_a_virtual_test(folder):
            _refuse_any(folder, list(files))
        folder.replace(files)
    return Path(out) / virtual.STUDY


def _is_input(path: Path, content: str | bytes, inputs: list[Path]) -> bool:
    return any(same_file(path, source) for source in inputs) and path.read_bytes() == content


def _holds_a_virtual_test(folder: Folder) -> bool:
    with suppress(InputError):
        return read_text(folder.path / virtual.STUDY).startswith(virtual.MARK)
    return False


def _refuse_any(folder: Folder, names: list[str]) -> None:
    if taken := [name for name in names if (folder.path / name).exists()]:
        raise refusal(
            "simulation-replaces-file",
            "the virtual test would replace this file, which no simulation wrote",
            "Choose another folder.",
            file=folder.path / taken[0],
        )


def redraw(
    path: Where, out: Where | None = None, *, language: str | None = None, force: bool = False
) -> Path:
    """Draws the report, the workbook and the tables again from stored results, without fitting.

    Args:
        path: A results.json, comparison.json or coverage.json, or its folder.
        out: The folder to write to. By default the files go beside the results, and replace those there.
        language: "en" or "es". By default, that of the study.
        force: Replace the files in `out`. Without `out`, replace budget.xlsx too, which is otherwise kept.

    Returns:
        The path of the report.

    Example:
        >>> heliofit.redraw("stored", "informe", language="es")
    """
    source = record_file(Path(path))
    language = language and ReportSettings.parse({"language": language}).language
    results = load_record(source)
    own = source.name if source.name in (COMPARISON, COVERAGE) else RESULTS
    with claimed(source.parent if out is None else out) as folder:
        refuse_other_records(folder, own=own if _holds(folder.path / own, results) else None)
        with _blaming(source):
            files = report_files(results, language)
        if out is None and not force and (folder.path / WORKBOOK).exists():
            files.pop(WORKBOOK, None)  # someone may have worked on it
        earlier = [*earlier_shown_tables(folder.path), *earlier_participant_files(folder.path)]
        stale = [name for name in earlier if name not in files]
        folder.check([*files, *stale], force or out is None, [source])
        folder.replace(files, stale)
    return folder.path / REPORT


def _holds(file: Path, record: records.Record) -> bool:
    with suppress(InputError):
        return load_record(file) == record
    return False


def load(path: Where) -> Results:
    """Reads stored results, of this release or any earlier one.

    Args:
        path: A results.json, or its folder.

    Example:
        >>> heliofit.load("stored").to_frame("predictions")
    """
    chains = results_file(Path(path)).absolute().parent / CHAINS
    return Results.showing(load_results(Path(path))).keeping(Drawn(file=chains))


@contextmanager
def _blaming(*stored: Path) -> Iterator[None]:
    """A stored record can be damaged in more ways than are checked as it is read."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        raise refusal(
            "results-damaged",
            "these results cannot be drawn, and seem damaged ({why})",
            "Run the study again.",
            file=", ".join(map(str, stored)),
            why=f"{type(error).__name__}: {error}",
        ) from error
