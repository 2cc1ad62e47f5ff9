"""Where a command's files go, and what they may replace."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from heliofit.analyses.inference_data import CHAINS
from heliofit.analyses.provenance import provenance
from heliofit.errors import refusal
from heliofit.parallel import Workers, connected, threads_allowed
from heliofit.report.outputs.files import DRAWN, REPORT, report_files
from heliofit.report.outputs.participants import earlier_participant_files
from heliofit.report.outputs.tables import earlier_shown_tables
from heliofit.results.checkpoint import CHECKPOINTS, CheckpointFolder, checkpoint_name
from heliofit.results.folder import Folder, claimed
from heliofit.results.records import Comparison, Coverage, Results
from heliofit.results.store import COMPARISON, COVERAGE, RESULTS, to_json
from heliofit.study.opened import OpenStudy, open_study

Where = str | os.PathLike[str]
# Each stored record, and the files that belong to it.
_BESIDE = {RESULTS: (*DRAWN, CHAINS), COMPARISON: (REPORT,), COVERAGE: (REPORT,)}


@dataclass(frozen=True)
class Output:
    """The place of one record. Without a folder, nothing is written."""

    folder: Folder | None = None
    record_name: str = ""

    def write(self, record: Results | Comparison | Coverage, more: Mapping[str, bytes] | None = None) -> None:
        """Nothing from an earlier run stays beside the record."""
        if self.folder:
            files = {**report_files(record), **(more or {}), self.record_name: to_json(record)}
            earlier = _earlier(self.folder, self.record_name)
            self.folder.replace(files, [name for name in earlier if name not in files])


@contextmanager
def output(
    out: Where | None, record_name: str, force: bool, inputs: Iterable[Path], checkpoint: str | None = None
) -> Iterator[Output]:
    if out is None:
        yield Output()
        return
    with claimed(out, checkpoint) as folder:
        refuse_other_records(folder, own=record_name)
        folder.check([record_name, *_earlier(folder, record_name)], force, inputs)
        yield Output(folder, record_name)


def _earlier(folder: Folder, record_name: str) -> list[str]:
    return [
        *_BESIDE[record_name],
        *earlier_shown_tables(folder.path),
        *earlier_participant_files(folder.path),
    ]


def refuse_other_records(folder: Folder, own: str | None) -> None:
    """A folder's report belongs to the record beside it."""
    for name in _BESIDE:
        if name != own and os.path.lexists(folder.path / name):
            raise refusal(
                "output-holds-other-record",
                "this folder holds {name}, whose report would be lost",
                "Choose another folder with --out.",
                file=folder.path,
                name=name,
            )


def checked(workers: Workers) -> Workers:
    if workers.jobs is not None and workers.jobs < 1:
        raise refusal("jobs-too-few", "jobs is {jobs}", "Give 1 or more.", jobs=workers.jobs)
    return workers


@contextmanager
def working_on(
    path: Where, out: Where | None, record_name: str, force: bool, workers: Workers, scheduler: str | None
) -> Iterator[tuple[OpenStudy, Output]]:
    """The study with its workers, and its place. Work that is cut short leaves a checkpoint there."""
    checked(workers)
    with connected(scheduler) as client, threads_allowed(workers.jobs), open_study(Path(path)) as opened:
        opened.open_inputs()
        name = checkpoint_name(record_name, provenance(opened))
        with output(out, record_name, force, opened.inputs.sha256, name) as place:
            folder = place.folder
            checkpoint = CheckpointFolder(folder.path / CHECKPOINTS / name, opened.inputs) if folder else None
            opened.workers = Workers(workers.jobs, workers.progress, checkpoint, client)
            yield opened, place
            if checkpoint:
                checkpoint.remove()
