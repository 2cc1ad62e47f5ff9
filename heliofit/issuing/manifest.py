"""What an archive says of itself, and where it keeps the files of the computer that made it."""

import ntpath
import os
import platform
import posixpath
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from itertools import takewhile
from pathlib import Path
from typing import Self

from heliofit.disk import ON_WINDOWS, as_typed
from heliofit.issuing.lines import LineSums
from heliofit.results.records import Record
from heliofit.sources import package_digest
from heliofit.version import __version__

ARCHIVE_FORMAT = 1
MANIFEST, HASHES = "manifest.json", "SHA256SUMS"
INPUTS, RESULTS_FOLDER, REPORT_FOLDER = "inputs", "results", "report"


class Origin(Record):
    """`inputs` mirrors the one folder that held them all, so the study's text needs no change."""

    windows: bool
    folder: str  # the study's
    root: list[str]  # the steps to the folder that is mirrored

    @classmethod
    def of(cls, study: Path, inputs: Iterable[Path]) -> Self:
        here = cls(windows=ON_WINDOWS, folder=_whole(study.parent), root=[])
        folders = [here._steps(_whole(path))[:-1] for path in (study, *inputs)]
        levels = zip(*map(here._compared, folders), strict=False)
        depth = len(list(takewhile(lambda steps: len(set(steps)) == 1, levels)))
        return here.model_copy(update={"root": folders[0][:depth]})

    def name_of(self, path: Path) -> str:
        """In the archive, of a file on this computer."""
        return self.name(_whole(path))

    def name(self, text: str) -> str:
        """In the archive, of a path as the study gives it."""
        steps, depth = self._steps(text), len(self.root)
        if self._compared(steps[:depth]) != self._compared(self.root):
            return posixpath.join("not-archived", *steps[-1:])
        return posixpath.join(INPUTS, *steps[depth:])

    def relocated(self, text: str) -> str:
        """The same path for the study in the archive."""
        relative = posixpath.relpath(f"/{self.name(text)}", f"/{self.name('.')}")
        if self.windows:
            relative = "/".join(map(_in_any_case, relative.split("/")))
        return relative.replace("\\", "_")  # on Windows, that could name another computer

    def _steps(self, text: str) -> list[str]:
        """A drive or a share is a step like any other."""
        paths = ntpath if self.windows else posixpath
        drive, rest = paths.splitdrive(paths.normpath(paths.join(self.folder, as_typed(text))))
        return [step for step in (*re.split(r"[:\\/]", drive), *rest.split(paths.sep)) if step]

    def _compared(self, steps: list[str]) -> list[str]:
        return [step.lower() for step in steps] if self.windows else steps


def _in_any_case(step: str) -> str:
    """On Windows, *.csv has also found DAY1.CSV."""
    if "[" in step or not re.search(r"[*?]", step):
        return step
    return "".join(f"[{sign.lower()}{sign.upper()}]" if sign.isalpha() else sign for sign in step)


def _whole(path: Path) -> str:
    return os.path.abspath(as_typed(path))


class Entry(Record):
    """What the register keeps of a report."""

    number: str
    date: str
    title: str
    customer: str
    sample: str
    amends: str | None = None
    study: str  # the study's file, as seen from the folder of issued reports
    inputs: dict[str, str]  # SHA-256, by the name that the study gives


class Manifest(Record):
    format: int = ARCHIVE_FORMAT
    report: Entry
    pdf: str
    study: str
    origin: Origin
    lines: dict[str, LineSums | None]  # by the name of each input
    system: str
    versions: dict[str, str]


def this_system() -> str:
    return f"{platform.system()} {platform.machine()}"


@cache
def installed_versions() -> dict[str, str]:
    """Of heliofit, Python, and every library that heliofit needs, however indirectly."""
    versions, waiting = dict[str, str](), ["heliofit"]
    while waiting:
        name = re.sub(r"[-_.]+", "-", waiting.pop()).lower()
        try:
            found = None if name in versions else metadata.distribution(name)
        except metadata.PackageNotFoundError:  # needed on another system
            continue
        if found:
            versions[name] = found.version
            needs = [need for need in found.requires or () if not re.search(r";.*\bextra\b", need)]
            waiting += [re.split(r"[^\w.-]", need)[0] for need in needs]
    versions.pop("heliofit", None)
    # A version number alone would miss an install from git, or an edit.
    own = f"{__version__}+{package_digest()[:12]}"
    return {"heliofit": own, "python": platform.python_version(), **dict(sorted(versions.items()))}
