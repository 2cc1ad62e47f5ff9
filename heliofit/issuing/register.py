"""A laboratory's folder of issued reports. A number is written there once.

The archive is put in place first, in one step, and that is the moment of issue. It holds the PDF and the entry, so
whatever a killed run left undone is made from it. An entry outlives its files, and keeps their number taken.
"""

import math
import os
import re
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from heliofit.data.inputs import on_disk, spellable
from heliofit.disk import patiently, temporary, windows_refuses, write_new
from heliofit.errors import InputError, refusal
from heliofit.foreign import recognised
from heliofit.issuing.manifest import Entry
from heliofit.issuing.unpacking import open_archive
from heliofit.printable import decoded
from heliofit.results.folder import Folder, claimed, writing

ENTRIES, _WAITING = "register", ".heliofit-issuing-"
_PATIENCE_S = 600


@dataclass(frozen=True)
class Issued:
    """A report that was issued.

    Attributes:
        number: As the study gave it.
        date: Of issue.
        amends: The number of the report that it replaces, if any.
        amended_by: The number of the report that replaces it, if any.
        pdf: The report.
        archive: The zip file that `verify` takes.
        study: The study's file, as seen from the folder of issued reports.
        inputs: The SHA-256 of each input, by the name that the study gives it.
    """

    number: str
    date: str
    title: str
    customer: str
    sample: str
    amends: str | None
    amended_by: str | None
    pdf: Path
    archive: Path
    study: str
    inputs: dict[str, str]


def file_stem(number: str) -> str:
    """What any system takes as a file's name: 2024/017 becomes 2024-017."""
    stem = " ".join(unicodedata.normalize("NFC", number).split())
    stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "-", stem).encode()[:200].decode(errors="ignore").strip(". ")
    return f"_{stem}" if not stem or windows_refuses(stem) else stem


def number_key(number: str) -> str:
    """Numbers that would share a file on some system are one number."""
    return file_stem(number).casefold()


def issued_in(folder: Path) -> list[Issued]:
    entries = {number_key(entry.number): entry for _, entry in _unentered(folder)} | _entered(folder)
    later = {number_key(entry.amends): entry.number for entry in entries.values() if entry.amends}
    return [replace(_issued(folder, entries[key]), amended_by=later.get(key)) for key in sorted(entries)]


def require_free(folder: Path, number: str, amends: str | None) -> None:
    known = {number_key(one.number): one for one in issued_in(folder)}
    taken = [path for kind in (".pdf", ".zip") for path in _files(folder, kind)] + _files(
        folder / ENTRIES, ".json"
    )
    if clash := [path for path in taken if _key_of(path) == number_key(number)]:
        earlier = known.get(number_key(number))
        raise refusal(
            "number-already-issued",
            "the number {number} was already issued, and is never written again",
            'Give a new number. For a correction, also give amends = "{number}" and amendment_reason under [report].',
            page="Give a new number. To correct the issued report, amend it.",
            file=clash[0],
            number=earlier.number if earlier else number,
        )
    if amends and number_key(amends) not in known:
        raise refusal(
            "amended-report-unknown",
            "no report {number} was issued to this folder, so none can be replaced",
            "Check the number under amends, and issue to the folder that holds that report.",
            page="Check the number of the report that is replaced.",
            file=folder,
            number=amends,
        )
    if amends and (successor := known[number_key(amends)].amended_by):
        raise refusal(
            "report-already-amended",
            "the report {number} was already replaced by {successor}",
            "Amend that one.",
            file=folder,
            number=amends,
            successor=successor,
        )


@contextmanager
def holding(path: Path) -> Iterator[Folder]:
    """The folder, for one issuer at a time, with the work of any killed one finished or removed."""
    end = time.monotonic() + _PATIENCE_S
    with ExitStack() as stack:
        while True:
            try:
                folder = stack.enter_context(claimed(path))
                break
            except InputError as error:
                if error.code != "output-busy" or time.monotonic() > end:
                    raise
                time.sleep(0.1)
        with writing(path):
            for left in folder.path.glob(f"{_WAITING}*"):
                patiently(left.unlink)
            _finish(folder.path)
        yield folder


def enter(folder: Folder, entry: Entry, write: Callable[[Path], None]) -> Issued:
    """`write` makes the archive at the path that it is given."""
    require_free(folder.path, entry.number, entry.amends)
    issued = _issued(folder.path, entry)
    folder.check([f"{ENTRIES}/{issued.archive.stem}.json"], force=True)
    with writing(folder.path), ExitStack() as stack:
        archive, pdf = stack.enter_context(_waiting(folder.path)), stack.enter_context(_waiting(folder.path))
        write(archive)
        write_new(pdf, _pdf_in(archive))  # a full disk is met before anything is issued
        folder.confirm_lock()
        patiently(archive.rename, on_disk(issued.archive))
        try:
            patiently(pdf.rename, on_disk(issued.pdf))
            _finish(folder.path)
        except OSError as error:
            raise refusal(
                "issue-unfinished",
                "the report {number} is issued, but its PDF or its entry could not be written ({why})",
                "The archive holds both. Do not issue it again: the next issue to this folder writes them.",
                file=issued.archive,
                number=entry.number,
                why=recognised(error),
            ) from None
    return issued


def _finish(folder: Path) -> None:
    for archive, entry in _unentered(folder):
        if not os.path.lexists(pdf := archive.with_suffix(".pdf")):
            _put(folder, pdf, _pdf_in(archive))
        on_disk(folder / ENTRIES).mkdir(exist_ok=True)
        _put(folder, folder / ENTRIES / f"{archive.stem}.json", entry.model_dump_json(indent=1).encode())


def _pdf_in(path: Path) -> bytes:
    with open_archive(path, math.inf) as archive:
        return archive.read(archive.manifest.pdf, 1e9)


def _put(folder: Path, target: Path, content: bytes) -> None:
    with _waiting(folder) as waiting:
        write_new(waiting, content)
        patiently(waiting.replace, on_disk(target))


def _waiting(folder: Path) -> AbstractContextManager[Path]:
    return temporary(on_disk(folder), _WAITING)


def _issued(folder: Path, entry: Entry) -> Issued:
    pdf, archive = (spellable(folder / f"{file_stem(entry.number)}.{kind}") for kind in ("pdf", "zip"))
    return Issued(
        **entry.model_dump(include=set(Entry.model_fields)), amended_by=None, pdf=pdf, archive=archive
    )


def _entered(folder: Path) -> dict[str, Entry]:
    entries = {}
    for path in _files(folder / ENTRIES, ".json"):
        with suppress(OSError, ValueError):  # its name still keeps the number taken
            entries[_key_of(path)] = Entry.model_validate_json(on_disk(path).read_bytes())
    return entries


def _unentered(folder: Path) -> list[tuple[Path, Entry]]:
    """Archives without an entry. Other zip files, and copies under other names, are passed over."""
    entered, found = {_key_of(path) for path in _files(folder / ENTRIES, ".json")}, []
    for path in _files(folder, ".zip"):
        if _key_of(path) not in entered:
            with suppress(InputError), open_archive(path, math.inf) as archive:
                if number_key(archive.manifest.report.number) == _key_of(path):
                    found.append((path, archive.manifest.report))
    return found


def _key_of(path: Path) -> str:
    return unicodedata.normalize("NFC", decoded(path.stem)).casefold()


def _files(folder: Path, suffix: str) -> list[Path]:
    try:
        return [
            folder / name for name in sorted(os.listdir(on_disk(folder))) if name.lower().endswith(suffix)
        ]
    except (FileNotFoundError, NotADirectoryError):
        return []
