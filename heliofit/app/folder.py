"""The page's folder. Nothing is read or written outside it, and nothing in it is replaced unasked."""

import filecmp
import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import heliofit.disk as disk
from heliofit.data.inputs import on_disk, real
from heliofit.data.text import read_text
from heliofit.errors import InputError, refusal

MOST_UPLOAD_BYTES = 500_000_000
MOST_TEXT_BYTES = 1_000_000
RUNS = "runs"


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

    def studies(self) -> list[str]:
        found = []
        for path in sorted([*self.root.glob("*.toml"), *self.root.glob("*/*.toml")])[:500]:
            try:
                if re.search(r"^\s*(\[model\]|model\s*[.=])", self.text(self.name(path)), re.MULTILINE):
                    found.append(self.name(path))
            except InputError:
                continue
        return found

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
            _put(waiting, self.study(study))

    def require_revision(self, study: str, seen: str) -> None:
        if revision(self.text(study)) != seen:
            raise refusal(
                "study-changed-elsewhere",
                "the study was changed elsewhere",
                "The page now shows that version.",
                file=study,
            )

    def create(self, stem: str, text: str) -> str:
        path = self.free(stem, ".toml")
        disk.write_new(path, text.encode())
        return path.name

    def free(self, stem: str, suffix: str = "") -> Path:
        paths = (self.root / (f"{stem}-{n}{suffix}" if n > 1 else stem + suffix) for n in count(1))
        return next(path for path in paths if not os.path.lexists(path))

    @contextmanager
    def temporary(self) -> Iterator[Path]:
        path = self.root / f".heliofit-{secrets.token_hex(8)}"
        try:
            yield path
        finally:
            with suppress(OSError):
                disk.patiently(path.unlink)

    def keep(self, uploaded: Path, name: str, replace: bool) -> None:
        target = self.path(name)
        if os.path.lexists(target) and not replace:
            if target.is_file() and filecmp.cmp(uploaded, target, shallow=False):
                return
            raise refusal(
                "file-name-taken",
                "a different file of this name is already there",
                "Replace it, or rename yours.",
                file=name,
            )
        _put(uploaded, target)


def _put(waiting: Path, target: Path) -> None:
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


def error_text(error: InputError, with_key: bool = True) -> str:
    """With the page's remedy, and without the folder's path or the study's name. Beside its field it needs no key."""
    file = data_file(error)
    place = error.place if file or with_key else None
    text = str(error.on("page").at(file, place))
    return text if file or place else text[:1].upper() + text[1:]


def revision(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]
