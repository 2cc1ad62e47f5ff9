"""The page's folder. Nothing is read or written outside it, and nothing in it is replaced unasked."""

import hashlib
import os
import re
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from pathlib import Path

import heliofit.disk as disk
from heliofit.data.inputs import on_disk, real
from heliofit.data.text import read_text
from heliofit.errors import InputError, refusal
from heliofit.messages import Phrase
from heliofit.report.language import Translation, worded
from heliofit.report.names import Symbols
from heliofit.report.own_words import Display

MOST_UPLOAD_BYTES = 500_000_000
MOST_TEXT_BYTES = 1_000_000
RUNS, RIGS, ISSUED, COMPARISONS = "runs", "rigs", "issued", "comparisons"


@dataclass(frozen=True)
class Folder:
    root: Path  # resolved

    def path(self, name: str) -> Path:
        """Of a name as the page gives it: relative, with /, and without hidden parts."""
        is_plain = name and not re.search(r"[\\:\x00-\x1f]|(^|/)[./]", name) and len(name) < 240
        if is_plain and disk.ON_WINDOWS and any(map(disk.windows_refuses, name.split("/"))):
            raise refusal(
                "file-name-invalid",
                "Windows does not allow the name '{name}'",
                'Rename the file. Avoid < > " | ? *, a dot or space at the end, and names such as AUX, CON and NUL.',
                name=name,
            )
        if not is_plain or not real(self.root / name).is_relative_to(disk.as_typed(self.root)):
            raise refusal(
                "file-outside-folder",
                "'{name}' is not a file in the page's folder",
                "Use a plain name.",
                name=name,
            )
        return on_disk(self.root / name)

    def name(self, path: Path) -> str:
        return Path(disk.as_typed(path)).relative_to(disk.as_typed(self.root)).as_posix()

    def study(self, name: str) -> Path:
        if not name.endswith(".toml"):
            raise refusal(
                "study-name-wrong", "'{name}' is not a study file", "Its name must end in .toml.", name=name
            )
        return self.path(name)

    def files(self, folder: Path) -> list[str]:
        return sorted(p.name for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))[:2000]

    def text(self, study: str) -> str:
        path = self.study(study)
        if path.is_file() and path.stat().st_size > MOST_TEXT_BYTES:
            raise refusal(
                "study-too-large", "this is too large for a study", "Is it a data file?", file=study
            )
        return "" if path.is_file() and not path.read_bytes().strip() else read_text(path)

    def save(self, study: str, text: str, seen: str) -> None:
        """`seen` is the revision that the change was made to."""
        self.require_revision(study, seen)
        with self.temporary() as waiting:
            disk.write_new(waiting, text.encode(errors="replace"))
            put(waiting, self.study(study))

    def require_revision(self, study: str, seen: str) -> None:
        if revision(self.text(study)) != seen:
            raise refusal(
                "study-changed-elsewhere",
                "the study was changed elsewhere",
                "The page now shows that version.",
                file=study,
            )

    def create(
        self, name_for: Callable[[int], str], fill: Callable[[Path], object], taken: Collection[str] = ()
    ) -> str:
        """A new folder, which appears whole or not at all. `name_for` gives the first name to try, the second..."""
        with self.temporary(self.path(name_for(1)).parent) as waiting:
            waiting.mkdir(parents=True)
            fill(waiting)
            names = (name for name in map(name_for, count(1)) if name not in taken)
            name = next(name for name in names if not os.path.lexists(self.root / name))
            disk.patiently(waiting.rename, self.path(name))
        return name

    def temporary(self, within: Path | None = None) -> AbstractContextManager[Path]:
        """A hidden name, for a file or a folder."""
        return disk.temporary(within or self.root, ".heliofit-")


def stamp(path: Path) -> tuple[int, ...]:
    """It changes whenever the file does."""
    status = path.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def digest(path: Path) -> str | None:
    """The SHA-256, or None where there is no such file."""
    try:
        return _digest(on_disk(path), stamp(on_disk(path)))
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _digest(path: Path, _: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def as_file_name(text: str) -> str:
    """What every system allows of a name that was typed freely."""
    name = re.sub(r"[^\w-]+", "-", text).strip("-")[:60] or "unnamed"
    return f"{name}-" if disk.windows_refuses(name) else name


def put(waiting: Path, target: Path) -> None:
    try:
        disk.patiently(waiting.replace, target)
    except OSError as error:
        if not disk.is_held(error):
            raise
        raise refusal(
            "output-open",
            "{name} is open in another program, or write-protected, and stays as it was",
            "Close it there, and try again.",
            name=target.name,
        ) from None


def data_file(error: InputError) -> str | None:
    """The name of the file at fault, unless that is the study."""
    return Path(error.file).name if error.file and Path(error.file).suffix != ".toml" else None


def error_text(error: InputError, with_key: bool = True, symbols: Symbols | None = None) -> str:
    """With the page's remedy, and without the folder's path or the study's name. Beside its field it needs no key.

    With the model's `symbols`, the cause names a parameter as its field does.
    """
    file = data_file(error)
    place = error.place if file or with_key else None
    shown = error.on("page").at(file, place).worded(Translation())
    begins_with_symbol = False
    if symbols is not None and not file and isinstance(error.cause, Phrase):
        cause = Display(symbols).with_subscripts(worded(error.cause))
        shown.cause, begins_with_symbol = cause, cause.split()[:1] != shown.cause.split()[:1]
    text = str(shown)
    return text if file or place or begins_with_symbol else text[:1].upper() + text[1:]


def revision(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]
