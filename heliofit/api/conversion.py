"""`heliofit factor`: DST against CSTG, for several systems."""

from pathlib import Path

from heliofit.analyses.conversion import convert
from heliofit.api.commands import run
from heliofit.api.notebook import Comparison
from heliofit.api.output import Where, output
from heliofit.data.inputs import real
from heliofit.data.reader import short_names
from heliofit.results.records import Results
from heliofit.results.store import COMPARISON, RESULTS, load_results, results_file
from heliofit.study.systems import read_systems, unpaired


def factor(
    *paths: Where, out: Where | None = None, jobs: int | None = 1, force: bool = False, progress: bool = False
) -> Comparison:
    """The factor and the offset between the yearly heat by DST and by CSTG, for each system and for all together.

    Args:
        paths: Two for each system, in either order: a study file, which is run, or stored results. Or one file
            that lists [[systems]], each with a `name`, a `dst` and a `cstg`.
        out: A folder for comparison.json and its report. Without it, nothing is written.
        jobs: The cores to use for the studies; None takes all where the work is long.
        force: Replace what an earlier comparison left in `out`. An input is never replaced.
        progress: Show progress bars, if there is a terminal.

    Returns:
        In `factors`, one for each system, and `pooled` if there are several. Each has its `value`, the regression's
        `u`, the `u_whole` to quote, and `offset_mj`.

    Example:
        >>> found = heliofit.factor("dst.toml", "cstg.toml")
        >>> [(one.system, one.value, one.u_whole) for one in found.factors]
    """
    given, title, systems = [Path(path) for path in paths], None, []
    if len(given) == 1:
        listed = read_systems(given[0])
        title, systems = listed.title, [system.name for system in listed.systems]
        given = [given[0].parent / path for system in listed.systems for path in (system.dst, system.cstg)]
    files = [_file(path) for path in given]
    if not files or len(files) % 2 or len(set(map(real, files))) < len(files):
        raise unpaired()
    names = short_names([real(file.parent if file.name == RESULTS else file) for file in files])
    with output(out, COMPARISON, force, [*map(Path, paths), *files]) as place:
        results: list[Results] = [
            run(file, jobs=jobs, progress=progress) if file.suffix.lower() == ".toml" else load_results(file)
            for file in files
        ]
        pairs = [{names[i]: results[i], names[i + 1]: results[i + 1]} for i in range(0, len(files), 2)]
        found = convert(dict(zip(systems or map(", ".join, pairs), pairs, strict=True)), title)
        place.write(found)
    return Comparison.showing(found)


def _file(path: Path) -> Path:
    """A folder stands for its results, or else for its study."""
    stored, study = results_file(path), path / "study.toml"
    return study if not stored.exists() and study.exists() else stored
