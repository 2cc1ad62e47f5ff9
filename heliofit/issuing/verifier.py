"""Checks an archive's hashes, and runs its study again from the archive alone."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from heliofit.analyses.assembly import run_study
from heliofit.data.inputs import on_disk, only_within, real
from heliofit.disk import as_typed
from heliofit.errors import InputError
from heliofit.issuing.figures import Difference, differences, share_of_u
from heliofit.issuing.lines import what_changed
from heliofit.issuing.manifest import (
    HASHES,
    MANIFEST,
    RESULTS_FOLDER,
    Manifest,
    installed_versions,
    this_system,
)
from heliofit.issuing.register import issued_in, number_key
from heliofit.issuing.unpacking import Archive, open_archive
from heliofit.messages import Message, has_fault, ranked, verbatim
from heliofit.models.kinds import without_code
from heliofit.parallel import Workers
from heliofit.results.records import Results
from heliofit.results.store import RESULTS, load_results
from heliofit.study.extending import relocating
from heliofit.study.opened import OpenStudy, open_study

_STORED = f"{RESULTS_FOLDER}/{RESULTS}"


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Attributes:
        number: The report's.
        date: Of its issue.
        whole: Whether every file is as it was issued.
        reproduced: Whether the study ran again, and gave the issued figures.
        messages: What is amiss, and notes. Each has a `code`, a `severity` and a `text`.
        files: How many files have a hash.
        figures: How many figures were compared; 0 if the study did not run.
        differences: Each has a `figure`, its `issued` value and its value `now`.
        share_of_u: The part of its standard uncertainty by which a figure may differ.
        simulated: Whether the report is of simulated data.
    """

    number: str
    date: str
    whole: bool
    reproduced: bool
    messages: list[Message]
    files: int
    figures: int = 0
    differences: list[Difference] = field(default_factory=list)
    share_of_u: float = 0.0
    simulated: bool = False


@contextmanager
def own_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="heliofit-", ignore_cleanup_errors=True) as folder:
        yield real(Path(folder))


@contextmanager
def archived_study(manifest: Manifest, folder: Path) -> Iterator[OpenStudy]:
    """The study of an archive that is unpacked in `folder`. It can read nothing else."""
    with (
        only_within(folder),
        relocating(manifest.origin.relocated),
        open_study(folder / manifest.study) as opened,
    ):
        yield opened


def verify_archive(path: Path, run_code: bool, most_gb: float, workers: Workers) -> Verification:
    with open_archive(path, most_gb) as archive, own_folder() as folder:
        manifest, listed = archive.manifest, archive.hashes
        found = {name: archive.unpack(name, folder) for name in listed if name in archive.members}
        issued = _stored_results(folder)
        altered = [*_altered(archive, found, issued, folder), *_pdf_beside(path, listed.get(manifest.pdf))]
        whole, messages = not has_fault(altered), [*altered, *_replaced(path, manifest)]
        figures, differing, failures = 0, list[Difference](), list[Message]()
        if issued:
            try:
                with (
                    nullcontext() if run_code else without_code(),
                    archived_study(manifest, folder) as opened,
                ):
                    opened.workers = workers
                    opened.open_inputs()
                    now = run_study(opened)
            except InputError as error:
                failures = [_not_run(error, folder)]
            else:
                figures, differing = differences(issued, now)
                failures = list(_not_reproduced(issued, now, differing))
    return Verification(
        manifest.report.number,
        manifest.report.date,
        whole,
        bool(issued) and not has_fault(failures),
        ranked([*messages, *failures, *_other_versions(manifest)]),
        len(listed),
        figures,
        differing,
        share_of_u(issued) if issued else 0.0,
        bool(issued and issued.simulated),
    )


def _stored_results(folder: Path) -> Results | None:
    try:
        return load_results(folder / _STORED)
    except InputError as error:
        if error.code == "results-too-new":
            raise error.at(None, None) from None
        return None


def _altered(
    archive: Archive, found: dict[str, str | None], issued: Results | None, folder: Path
) -> Iterator[Message]:
    manifest, listed = archive.manifest, archive.hashes
    for name in dict.fromkeys([*listed, MANIFEST, _STORED, manifest.pdf, *manifest.lines]):
        # The results hold the inputs' hashes too, so a list that was made anew does not hide a change.
        was_read = (
            name not in manifest.lines or not issued or found.get(name) in issued.provenance.inputs.values()
        )
        if found.get(name) is None or (name == _STORED and not issued):
            yield Message.fault(
                "archive-file-lost",
                "{name} is missing from the archive or its list, or cannot be read.",
                "Take another copy of the archive.",
                name=verbatim(name),
            )
        elif found[name] != listed[name] or not was_read:
            yield Message.fault(
                "archive-file-changed",
                "{name} is not as it was issued.",
                "Take another copy of the archive. A correction must be issued as an amendment.",
                name=verbatim(name),
            ).adding(what_changed(folder / name, manifest.lines.get(name)))
    if added := [verbatim(name) for name in archive.members if name not in listed and name != HASHES]:
        yield Message.fault(
            "archive-file-added",
            "These files were added to the archive, and were not used: {names}.",
            "Take another copy of the archive.",
            names=added[:20],
        )


def _pdf_beside(path: Path, digest: str | None) -> Iterator[Message]:
    pdf = on_disk(path.with_suffix(".pdf"))
    if not digest or not os.path.isfile(pdf):
        return
    with pdf.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() == digest:
            return
    yield Message.fault(
        "issued-pdf-changed",
        "{name}, beside the archive, is not the report that was issued.",
        "The issued one is in the archive's folder report. Keep a signed copy under another name.",
        name=verbatim(pdf.name),
    )


def _replaced(path: Path, manifest: Manifest) -> Iterator[Message]:
    successors = {number_key(one.number): one.amended_by for one in issued_in(path.parent)}
    later = [manifest.report.number]
    while successor := successors.pop(number_key(later[-1]), None):
        later.append(successor)
    if later[1:]:
        yield Message.doubt(
            "report-replaced",
            "This report was replaced by {number}.",
            "Use the figures of {latest}.",
            number=verbatim(later[1]),
            latest=verbatim(later[-1]),
        )


def _not_run(error: InputError, folder: Path) -> Message:
    def within(text: object) -> str:
        return str(text).replace(f"{as_typed(folder)}{os.sep}", "")

    if error.code == "code-not-allowed":
        return Message.fault(
            "archive-holds-code",
            "The study was not run again, because it would run the Python file {name}.",
            "Read the archive's Python files. If you trust them, add --run-code.",
            page="Read the archive's Python files. If you trust them, agree to run them.",
            python="Read the archive's Python files. If you trust them, pass run_code=True.",
            name=verbatim(within(error.file)),
        )
    return Message.fault(
        "archive-study-fails",
        "The study does not run from the archive. {error}",
        "If the archive is whole, try the versions in its requirements.txt.",
        error=verbatim(within(error)),
    )


def _not_reproduced(issued: Results, now: Results, differing: list[Difference]) -> Iterator[Message]:
    if count := sum(one.excess > 1 for one in differing):
        yield Message.fault(
            "figures-not-reproduced",
            "Figures that differ by more than rounding can explain: {count}.",
            "If the archive is whole, try the versions in its requirements.txt. If those reproduce it, heliofit has "
            "changed since: judge whether the report needs an amendment.",
            count=count,
        )
    known = {message.code for message in issued.messages}
    for message in (one for one in now.messages if one.code not in known):
        if message.severity == "fault":
            yield Message.fault(
                "second-run-has-fault",
                "The second run has a fault that the first had not. {finding}",
                "Judge whether the report needs an amendment.",
                finding=message.finding,
            )
        elif message.severity == "doubt":
            yield Message.doubt(
                "second-run-has-doubt",
                "The second run raises a doubt that the first did not. {finding}",
                "Judge whether the report needs an amendment.",
                finding=message.finding,
            )


def _other_versions(manifest: Manifest) -> Iterator[Message]:
    then, now = (
        {"system": manifest.system, **manifest.versions},
        {"system": this_system(), **installed_versions()},
    )
    if changed := [f"{name} {one} → {now[name]}" for name, one in then.items() if now.get(name, one) != one]:
        yield Message.note(
            "versions-differ",
            "These differ from those at issue: {changed}.",
            changed=list(map(verbatim, changed)),
        )
