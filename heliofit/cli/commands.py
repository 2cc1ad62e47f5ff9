"""The commands. Heavy libraries load only inside the command that needs them."""

import atexit
import gc
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import heliofit
from heliofit.cli.streams import discard, printed_whole
from heliofit.disk import as_typed, of_any_length
from heliofit.errors import InputError, refusal
from heliofit.memory import require_room, spare_memory
from heliofit.physics.compiled import announce_compiling
from heliofit.printable import prepare_streams, printable
from heliofit.shortage import shortage

if TYPE_CHECKING:
    from heliofit.study.file import Study

BAD_INPUT, NOT_TRUSTED = 2, 3
_LIBRARIES_MB = 500  # the address space of numpy, scipy and pandas, with the buffers of their BLAS

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
DataFile = Annotated[Path, typer.Argument(metavar="FILE", help="A data file.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write; by default a new folder here.")
]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1,
        help="Cores to use; by default all of them, for long work only. The results do not depend on it.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed cluster.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace what an earlier run left in the folder.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"heliofit {heliofit.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Parameters and yearly solar fraction, with their uncertainties, from solar thermal test data.

    Exit status: 0 done, 2 bad input, 3 the result cannot be trusted.
    """
    require_room(_LIBRARIES_MB)


@app.command("app")
def page(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The folder that it works in.")] = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="By default, any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open it in the browser.")] = True,
) -> None:
    """Open a page in the browser that goes from data files to a report. It runs on this computer alone."""
    if not all(map(find_spec, ("plotly", "starlette", "tomlkit", "uvicorn"))):
        from heliofit.installation import command_to_add

        raise refusal(
            "extra-missing",
            "the page needs the 'app' extra",
            "Run `{command}`, and try again.",
            command=command_to_add("app"),
        )
    from heliofit.app.server import serve

    serve(folder, port, browser)


@app.command()
def demo(out: Out = None, jobs: Jobs = None, force: Force = False) -> None:
    """Run the built-in study: from 21 measured days to a solar fraction with its budget."""
    from heliofit.cases import DEMO, STUDY, case_folder

    _run(case_folder(DEMO) / STUDY, _or_new(out, "heliofit-demo"), jobs, None, force)


@app.command()
def case(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]")] = None,
    force: Force = False,
) -> None:
    """List the ready studies, or copy one with its data to DIR."""
    from heliofit.cases import STUDY, SYSTEMS, case_files, list_cases
    from heliofit.results.folder import write_files

    if name is None:
        for known, description in list_cases().items():
            print(f"{known:22}{description}")
        return
    files, folder = case_files(name), folder or Path(name)
    write_files(folder, files, force)
    command = f"factor {folder / SYSTEMS}" if SYSTEMS in files else f"run {folder / STUDY}"
    print(f"Copied to {folder}. Next: heliofit {command} --out {folder / 'results'}")


@app.command()
def run(
    study: StudyFile, out: Out = None, jobs: Jobs = None, scheduler: Scheduler = None, force: Force = False
) -> None:
    """Run a study, and write results.json and report.html. A run that was cut short resumes."""
    _checked(study)
    _run(study, _or_new(out, "results"), jobs, scheduler, force)


@app.command()
def issue(
    study: StudyFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The laboratory's one folder of issued reports.")],
    jobs: Jobs = None,
) -> None:
    """Run a study, and issue its report as NUMBER.pdf, with the archive NUMBER.zip. A number is written once."""
    _checked(study)
    from heliofit.report.outputs.painters import painters

    with painters(jobs):
        issued = heliofit.issue(study, out, jobs=jobs, progress=True)
    replaces = f", which replaces {issued.amends}" if issued.amends else ""
    print(printable(f"Issued report {issued.number}{replaces}."))
    print(printable(f"Report: {as_typed(issued.pdf)}\nArchive: {as_typed(issued.archive)}"))


@app.command()
def verify(
    archive: Annotated[Path, typer.Argument(metavar="NUMBER.zip", help="The archive of an issued report.")],
    run_code: Annotated[
        bool, typer.Option("--run-code", help="Run a Python model or estimator that the archive holds.")
    ] = False,
    max_gb: Annotated[float, typer.Option(min=0, help="Refuse a larger archive, packed or unpacked.")] = 2.0,
    jobs: Jobs = None,
) -> None:
    """Check an archive's hashes, and run its study again from it alone. Hashes are not a signature."""
    from heliofit.issuing.verdict import document
    from heliofit.report.outputs.terminal import print_document

    found = heliofit.verify(archive, run_code=run_code, max_gb=max_gb, jobs=jobs, progress=True)
    print_document(document(found))
    if not (found.whole and found.reproduced):
        raise typer.Exit(NOT_TRUSTED)


@app.command()
def compare(
    paths: Annotated[list[Path], typer.Argument(metavar="STUDY.toml | RESULTS... | LABS.csv")],
    out: Out = None,
    same_rig: Annotated[
        bool, typer.Option("--same-rig", help="The results share all their instruments, whose errors cancel.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Compare estimators or variants on one study's data, or stored results with each other."""
    folder = _or_new(out, "comparison")
    _finish(
        heliofit.compare(
            *paths, out=folder, same_rig=same_rig, jobs=jobs, scheduler=scheduler, force=force, progress=True
        ),
        folder,
    )


@app.command()
def factor(
    paths: Annotated[list[Path], typer.Argument(metavar="SYSTEMS.toml | DST CSTG [DST CSTG]...")],
    out: Out = None,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Give the factor between DST and CSTG for each system, and pooled, from studies or stored results."""
    folder = _or_new(out, "factor")
    _finish(heliofit.factor(*paths, out=folder, jobs=jobs, force=force, progress=True), folder)


@app.command()
def coverage(
    study: StudyFile, out: Out = None, jobs: Jobs = None, scheduler: Scheduler = None, force: Force = False
) -> None:
    """Repeat the study's virtual test, and count how often each interval holds the truth."""
    folder = _or_new(out, "coverage")
    _finish(
        heliofit.coverage(study, folder, jobs=jobs, scheduler=scheduler, force=force, progress=True), folder
    )


@app.command()
def inspect(
    file: DataFile,
    study: Annotated[
        Path | None, typer.Option(metavar="STUDY.toml", help="Read it with this study's settings.")
    ] = None,
) -> None:
    """Show how a data file is read: columns, units, times and gaps."""
    from heliofit.cli.inspection import inspection_document
    from heliofit.data.inputs import same_file
    from heliofit.data.inspection import inspect_file
    from heliofit.data.patterns import matching
    from heliofit.report.outputs.terminal import print_document

    data = _checked(study).data if study else None
    others = data.joined if data and study else []
    own = (
        log
        for log in others
        if study and any(same_file(file, path) for path in matching(study.parent, log.files))
    )
    print_document(inspection_document(inspect_file(file, next(own, data))))


@app.command()
def init(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="The data files. Those with other columns count as another logger's."
        ),
    ],
    kind: Annotated[str, typer.Option("--kind", metavar="KIND", help="sst, qdt, dst or cstg.")],
    out: Annotated[Path, typer.Option(metavar="STUDY.toml", help="The file to write, or its folder.")] = Path(
        "study.toml"
    ),
    area_m2: Annotated[float | None, typer.Option(help="The collector's gross area.")] = None,
    volume_l: Annotated[float | None, typer.Option(help="The store's volume.")] = None,
    timezone: Annotated[str | None, typer.Option(help="That of the logger's clock.")] = None,
    force: Force = False,
) -> None:
    """Draft a commented study file for a data file."""
    from heliofit.data.inputs import real, seen_from
    from heliofit.data.inspection import inspect_file
    from heliofit.data.patterns import matching
    from heliofit.results.folder import claimed
    from heliofit.study.draft import draft_study

    out = out if out.suffix.lower() == ".toml" else out / "study.toml"
    given = {"area_m2": area_m2, "volume_l": volume_l, "timezone": timezone}
    files = matching(Path(), [str(file) for file in files])
    inspected = {Path(seen_from(real(out).parent, file)): inspect_file(file) for file in files}
    text = draft_study(inspected, kind.lower(), given)
    with claimed(out.parent) as folder:
        folder.check([out.name], force, files)
        folder.replace({out.name: text})
    print(printable(f"{text}\nWrote {out}. Settle each TO DO in it, then: heliofit run {out}"))


@app.command()
def simulate(study: StudyFile, out: Out = None, force: Force = False) -> None:
    """Write a virtual test from the study's parameters, and a study.toml that fits it."""
    written = heliofit.simulate(study, _or_new(out, "simulated"), force=force)
    print(f"Simulated a test. Next: heliofit run {written} --out {written.parent / 'results'}")


@app.command()
def report(
    results: Annotated[
        Path,
        typer.Argument(
            metavar="RESULTS", help="A results.json, comparison.json or coverage.json, or its folder."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default beside the results.")
    ] = None,
    language: Annotated[str | None, typer.Option(help="en or es; by default that of the study.")] = None,
    force: Force = False,
) -> None:
    """Draw the report again from stored results, without fitting."""
    print(f"Report: {as_typed(heliofit.redraw(results, out, language=language, force=force))}")


def _checked(study: Path) -> "Study":
    """A slip in the study is met before the libraries for the work are loaded."""
    from heliofit.study.file import read_study

    return read_study(study / "study.toml" if os.path.isdir(of_any_length(study)) else study)


def _run(study: Path, folder: os.PathLike[str], jobs: int | None, scheduler: str | None, force: bool) -> None:
    from heliofit.report.outputs.painters import painters

    with painters(jobs):
        results = heliofit.run(study, folder, jobs=jobs, scheduler=scheduler, force=force, progress=True)
    _finish(results, folder)


def _finish(record: Any, out: os.PathLike[str]) -> None:
    from heliofit.report.outputs.files import REPORT
    from heliofit.report.outputs.participants import PARTICIPANTS
    from heliofit.report.outputs.terminal import print_document
    from heliofit.report.sections.outline import outline

    print_document(outline(record))
    print(f"Report: {Path(out) / REPORT}")
    if getattr(record, "round_robin", None) and (Path(out) / PARTICIPANTS).is_dir():
        print(f"A page for each participant, without the others' names: {Path(out) / PARTICIPANTS}")
    if not getattr(record, "trusted", True):
        raise typer.Exit(NOT_TRUSTED)


def _or_new(out: Path | None, name: str) -> os.PathLike[str]:
    from heliofit.results.folder import NewFolder

    return out or NewFolder(name)


def main() -> None:
    prepare_streams()
    announce_compiling()
    spare_memory()
    # The libraries leave many lasting objects, and searching them for garbage would take a fifth of a short run.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    try:
        with printed_whole():
            app(prog_name="heliofit")
    except Exception as error:
        refused = shortage(error) or error
        if not isinstance(refused, InputError):
            raise
        try:
            print(f"Error: {refused} [{refused.code}]", file=sys.stderr, flush=True)
        except OSError:
            discard(sys.stderr)
        sys.exit(NOT_TRUSTED if refused.code == "issue-has-fault" else BAD_INPUT)
