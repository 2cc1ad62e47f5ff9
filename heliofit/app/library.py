"""The laboratory's tests: which there are, which were issued, and which files each of them reads."""

import datetime as dt
import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from heliofit.app.editing import Place, as_text, changed, parsed, value_at
from heliofit.app.folder import ISSUED, RIGS, Folder, digest, error_text, stamp
from heliofit.data.inputs import real, seen_from
from heliofit.data.patterns import is_pattern, matching
from heliofit.disk import as_typed, write_new
from heliofit.errors import InputError, refusal
from heliofit.issuing.register import Issued, issued_in
from heliofit.study.extending import merged
from heliofit.study.paths import paths_in

RIG = "rig.toml"
_DEEPEST = 20  # of files that extend each other. A circle gets its error when the test is opened


class _File(NamedTuple):
    tables: dict[str, Any]
    is_study: bool
    names: list[str]  # of the files that it reads
    error: InputError | None = None


@lru_cache(maxsize=8192)
def _read(folder: Folder, name: str, _: object) -> _File:
    text = ""
    try:
        tables = parsed(text := folder.text(name))
        return _File(
            tables, "model" in tables or "extends" in tables, paths_in(tables, (folder.root / name).parent)
        )
    except InputError as error:  # then any text in it may be a file's name
        is_study = re.search(r"(?m)^\s*(\[model\]|model\s*[.=]|extends\s*=)", text)
        return _File({}, bool(is_study), re.findall(r"""["']([^"'\n\0]+)["']""", text), error)


@dataclass(frozen=True)
class Library:
    folder: Folder

    def _file(self, name: str) -> _File:
        try:
            return _read(self.folder, name, stamp(self.folder.root / name))
        except (OSError, ValueError):
            return _File({}, False, [])

    def _chain(self, study: str) -> Iterator[str]:
        """The study, and the files that it extends."""
        for _ in range(_DEEPEST):
            yield study
            if not isinstance(base := self._file(study).tables.get("extends"), str):
                return
            study = posixpath.normpath(posixpath.join(posixpath.dirname(study), base))

    def _stated(self, chain: list[dict[str, Any]], *place: str) -> str:
        key: Place = place
        return next((str(value) for tables in chain if (value := value_at(tables, key)) is not None), "")

    def studies(self) -> list[str]:
        paths = [*self.folder.root.glob("*.toml"), *self.folder.root.glob("*/*.toml")]
        names = (path.relative_to(self.folder.root).as_posix() for path in paths if path.name != RIG)
        return sorted(name for name in names if self._file(name).is_study)

    def register(self) -> list[Issued]:
        """The oldest first."""
        entries = issued_in(self.folder.path(ISSUED))
        return sorted(entries, key=lambda entry: (str(entry.date), not entry.amended_by))

    def issued(self, register: list[Issued] | None = None) -> dict[str, Issued]:
        """By the study that each came from. One whose folder was renamed is known by its hash."""
        found, by_hash = {}, None
        for entry in self.register() if register is None else register:
            name = study_of(entry)
            if not (self.folder.root / name).exists():
                by_hash = by_hash or {digest(self.folder.root / one): one for one in self.studies()}
                name = by_hash.get(entry.inputs.get(posixpath.basename(name), ""), name)
            found[name] = entry
        return found

    def require_draft(self, study: str) -> None:
        """Nor may a study change that an issued one extends."""
        path = real(self.folder.study(study))
        for name, entry in self.issued().items():
            for one in self._chain(name):
                if Path(one).name.casefold() == path.name.casefold() and real(self.folder.root / one) == path:
                    raise refusal(
                        "test-already-issued",
                        "report {number} was issued from this test, so it stays as it is",
                        "Amend that report, or start a new test from this one.",
                        number=entry.number,
                    )

    def changed_since(self, study: str, entry: Issued) -> list[str]:
        """The files that are no longer those of the issued report, and those that a pattern would now add."""
        beside = self.folder.study(study).parent
        found = [name for name, sha256 in entry.inputs.items() if digest(beside / name) != sha256]
        known = {self.spelt(beside / name) for name in entry.inputs}
        with suppress(InputError):  # then the study itself has changed
            for pattern in filter(is_pattern, paths_in(self._whole(study))):
                with suppress(InputError):  # its files are gone, and were named above
                    added = (path for path in matching(beside, [pattern]) if self.spelt(path) not in known)
                    found += [seen_from(beside, path) for path in added]
        return list(dict.fromkeys(found))

    def _whole(self, study: str) -> dict[str, Any]:
        return merged(parsed(self.folder.text(study)), self.folder.study(study))

    def rows(self) -> list[dict[str, Any]]:
        """The newest first. A report whose test is gone has a row too."""
        register = self.register()
        issued = self.issued(register)
        rows = [self._row(study, issued.get(study)) for study in self.studies()]
        listed = {row["number"] for row in rows if row["status"] != "draft"}
        rows += [self._row("", entry) for entry in register if entry.number not in listed]
        return sorted(rows, key=lambda row: (row["date"], row["made"]), reverse=True)

    def note_creation(self, study: str) -> None:
        """Before a change, which would otherwise move the test in the list. Not every disk knows a file's age."""
        path = self.folder.study(study)
        with suppress(OSError):
            if not os.path.lexists(note := _note_of(path)):
                write_new(note, repr(path.stat().st_mtime).encode())

    def _created(self, study: str) -> float:
        path = self.folder.root / study
        with suppress(OSError, ValueError):
            if 0 < (noted := float(_note_of(path).read_bytes())) < 2**33:
                return noted
        return path.stat().st_mtime

    def _row(self, study: str, entry: Issued | None) -> dict[str, Any]:
        chain = [self._file(name).tables for name in self._chain(study)] if study else []
        made = 0.0
        with suppress(OSError):  # an entry of the register outlives its files
            made = entry.pdf.stat().st_mtime if entry else self._created(study)
        error = self._file(study).error if study else None
        row: dict[str, Any] = {
            key: self._stated(chain, "report", key) for key in ("number", "customer", "sample", "amends")
        }
        row |= {"title": self._stated(chain, "title"), "kind": self._stated(chain, "model", "kind")}
        row |= {"study": study, "status": "draft", "date": f"{dt.date.fromtimestamp(made)}"}
        row["simulated"] = self._stated(chain, "data", "simulated") == "True"
        row["error"] = error_text(error) if error else ""
        return row | (self.about(entry) if entry else {}) | {"made": made}

    def about(self, entry: Issued) -> dict[str, Any]:
        keys = ("number", "date", "title", "customer", "sample", "amends", "amended_by")
        return {key: str(getattr(entry, key) or "") for key in keys} | {
            "status": "amended" if entry.amended_by else "issued",
            "pdf": self.folder.name(entry.pdf),
            "archive": self.folder.name(entry.archive),
        }

    def read_by_others(self, study: str | None) -> set[str]:
        """Each name or pattern that another study, a rig or an issued report reads, as `spelt` gives it."""
        rigs = (self.folder.name(path) for path in self.folder.root.glob(f"{RIGS}/*/{RIG}"))
        others = [name for name in (*self.studies(), *rigs) if name != study]
        files = {name for other in others for name in self._chain(other)}
        named = {(name, text) for name in files for text in self._file(name).names}
        named |= {(name, text) for name, entry in self.issued().items() for text in entry.inputs}
        paths = [(self.folder.root / name).parent / text for name, text in named if "\0" not in text]
        return {self.spelt(path) for path in {*paths, *(self.folder.root / name for name in files)}}

    def read_besides(self, study: str, field: Place) -> set[str]:
        """Likewise, what this study reads for anything but this field."""
        path, tables = self.folder.study(study), self._whole(study)
        if value_at(tables, field) is not None:
            tables = parsed(changed(as_text(tables), field, None))
        names = [*paths_in(tables, path.parent), path.name]
        return {self.spelt(path.parent / name) for name in names if "\0" not in name}

    def spelt(self, path: Path) -> str:
        """From the folder, without links, and in small letters, since many disks take A.csv for a.csv."""
        try:
            return Path(os.path.relpath(real(path), as_typed(self.folder.root))).as_posix().casefold()
        except ValueError:  # on another drive
            return ""


def _note_of(study: Path) -> Path:
    return study.with_name(f".{study.stem}.created")


def study_of(entry: Issued) -> str:
    return posixpath.normpath(posixpath.join(ISSUED, entry.study))
