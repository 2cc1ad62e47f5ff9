"""Where a dropped file goes. It never takes the place of one that is read for something else."""

import filecmp
import os
import re
import shutil
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal

from heliofit.app.folder import put
from heliofit.app.library import Library
from heliofit.data.patterns import is_pattern
from heliofit.errors import refusal

_WAITING = ".incoming"  # the files of new tests, until these are created
_KEPT_S = 7 * 86400
_MOST_TRIES = 500

Clash = Literal["ask", "replace", "both"]  # what is done where the test has another file of that name


@dataclass(frozen=True)
class Uploads:
    library: Library

    def require_plain(self, name: str) -> None:
        self.library.folder.path(name.replace("/", "\\"))  # which refuses a name with a folder in it

    def batch(self, key: str) -> Path:
        if not re.fullmatch("[a-z0-9]{8,40}", key):
            raise refusal("request-unknown", "the page asked for something unknown", "Reload it.")
        return self.library.folder.root / _WAITING / key

    def hold(self, uploaded: Path, name: str, batch: str) -> str:
        """For a new test. Two loggers' files may have one name, so a second one gets another."""
        place = self.batch(batch)
        place.mkdir(parents=True, exist_ok=True)
        names = (one for one in _names_for(name) if "/" not in one)
        kept = next(one for one in names if not (place / one).exists() or _is_same(uploaded, place / one))
        put(uploaded, place / kept)
        return kept

    def held(self, batch: str | None, names: Iterable[str]) -> dict[str, Path]:
        """Those that were not dropped lie in the page's folder."""
        found = {}
        for name in names:
            self.require_plain(name)
            is_dropped = batch and (self.batch(batch) / name).exists()
            found[name] = self.batch(batch or "") / name if is_dropped else self.library.folder.path(name)
        return found

    def drop(self, batch: str | None = None) -> None:
        """This batch, and those that were left long ago. They are copies of the user's files."""
        for place in self.library.folder.root.glob(f"{_WAITING}/*"):
            if place.name == batch or time.time() - place.stat().st_mtime > _KEPT_S:
                shutil.rmtree(place, ignore_errors=True)

    def keep(self, uploaded: Path, name: str, study: str | None, clash: Clash, field: str = "") -> str:
        """Beside the study, or else at the top of the folder. Returns the name that it has there.

        `field` is the dotted key that the file is for, if it was uploaded at one.
        """
        folder = self.library.folder
        beside = folder.study(study).parent if study else folder.root
        theirs = self.library.read_by_others(study)
        if study and field:
            place = [int(key) if key.isdecimal() else key for key in field.split(".")]
            theirs |= self.library.read_besides(study, place)
        for kept in _names_for(name):
            target = folder.path(folder.name(beside / kept))
            if _is_same(uploaded, target):
                return kept
            # A new file that fits one of their patterns would join those readings.
            if is_among(self.library.spelt(target), theirs):
                continue
            if os.path.lexists(target) and (kept != name or clash == "both"):
                continue
            if os.path.lexists(target) and clash == "ask":
                break
            target.parent.mkdir(exist_ok=True)
            put(uploaded, target)
            return kept
        raise refusal(
            "file-name-taken",
            "a different file of this name is already there",
            "Replace it, or rename yours.",
            file=name,
        )

    def unread(self) -> list[str]:
        """The files at the top of the folder that no test reads, such as those too large to drop."""
        folder = self.library.folder
        names = [name for name in folder.files(folder.root) if not name.endswith(".toml")]
        theirs = self.library.read_by_others(None) if names else set()
        return [name for name in names if not is_among(name.casefold(), theirs)]


def is_among(name: str, patterns: set[str]) -> bool:
    parts = name.split("/")
    candidates = (pattern.split("/") for pattern in patterns if is_pattern(pattern))
    return name in patterns or any(
        len(one) == len(parts) and all(map(fnmatchcase, parts, one)) for one in candidates
    )


def _names_for(name: str) -> Iterator[str]:
    yield name
    for number in range(2, _MOST_TRIES):
        yield f"{Path(name).stem}-{number}{Path(name).suffix}"
        yield f"files-{number}/{name}"


def _is_same(uploaded: Path, target: Path) -> bool:
    return target.is_file() and filecmp.cmp(uploaded, target, shallow=False)
