"""A study with its workers and its checkpoint."""

import hashlib
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from heliofit.analyses.provenance import provenance
from heliofit.errors import InputError
from heliofit.parallel import Workers, connected
from heliofit.study.opened import OpenStudy, open_study

CHECKPOINT = ".checkpoint"


@contextmanager
def working_on(
    path: Path, out: Path | None, outputs: Collection[str], jobs: int, scheduler: str | None, progress: bool
) -> Iterator[OpenStudy]:
    """Work that is cut short leaves a checkpoint in `out`, which serves the same study, inputs and versions only."""
    if jobs < 1:
        raise InputError(f"jobs is {jobs}", "Give 1 or more.")
    with connected(scheduler) as client, open_study(path) as opened:
        inputs = {(opened.folder / name).resolve() for name in opened.input_files}
        if out and (clash := [name for name in outputs if (out / name).resolve() in inputs]):
            raise InputError("the results would replace this input", "Choose another folder.", out / clash[0])
        checkpoint = (
            out
            and out
            / CHECKPOINT
            / hashlib.sha256(provenance(opened).model_dump_json().encode()).hexdigest()[:16]
        )
        opened.workers = Workers(jobs, progress, checkpoint, client)
        yield opened
    if out:
        shutil.rmtree(out / CHECKPOINT, ignore_errors=True)
