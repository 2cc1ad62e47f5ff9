"""Comparisons. Each has a folder, with copies of the results that it sets side by side."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heliofit.app.carrying import copy_file
from heliofit.app.editing import parsed, value_at
from heliofit.app.folder import COMPARISONS, as_file_name
from heliofit.app.library import Library
from heliofit.app.stored import Stored
from heliofit.cases import STUDY
from heliofit.disk import write_new
from heliofit.errors import refusal
from heliofit.report.language import _
from heliofit.results.store import COMPARISON, RESULTS

_COMPARED = "compared"


@dataclass(frozen=True)
class Comparing:
    library: Library
    stored: Stored

    def of_results(self, chosen: list[str]) -> dict[str, Any]:
        """A job's `paths` and `out`. Each is a run's folder, or a test, which stands for its issued or current run."""
        if len(set(chosen)) < max(len(chosen), 2):
            raise refusal(
                "nothing-to-compare", "there is nothing to compare", "Choose two or more different tests."
            )
        contents: dict[str, bytes] = {}
        for label, source in map(self._source, chosen):
            name = as_file_name(label)
            if name.casefold() in map(str.casefold, contents):
                name = f"{name}-{len(contents) + 1}"
            contents[name] = self.stored.results_json(source)

        def fill(place: Path) -> None:
            for name, content in contents.items():
                (place / _COMPARED / name).mkdir(parents=True)
                write_new(place / _COMPARED / name / RESULTS, content)

        out = self._create(fill)
        return {"paths": [out / _COMPARED / name for name in contents], "out": out}

    def of_table(self, file: Path) -> dict[str, Any]:
        out = self._create(lambda place: copy_file(file, place / _COMPARED / file.name))
        return {"paths": [out / _COMPARED / file.name], "out": out}

    def _create(self, fill: Any) -> Path:
        folder = self.library.folder
        return folder.path(folder.create(lambda number: f"{COMPARISONS}/{number:03}", fill))

    def _source(self, name: str) -> tuple[str, str]:
        """Its label in the comparison, and where its results are."""
        if not name.endswith(".toml"):
            return Path(name).name, name
        if entry := self.library.issued().get(name):
            label = _("{number} replaced", number=entry.number) if entry.amended_by else entry.number
            return label, self.library.folder.name(entry.archive)
        number = value_at(parsed(self.library.folder.text(name)), ["report", "number"])
        return str(number or name.removesuffix(f"/{STUDY}").removesuffix(".toml")), self.stored.runs.current(
            name
        )

    def earlier(self) -> list[dict[str, str]]:
        """The newest first."""
        found = []
        for path in sorted(self.library.folder.root.glob(f"{COMPARISONS}/[!.]*/{COMPARISON}"), reverse=True):
            with suppress(OSError):
                names = sorted(one.name for one in (path.parent / _COMPARED).iterdir())
                date = f"{dt.date.fromtimestamp(path.stat().st_mtime)}"
                found.append(
                    {"record": self.library.folder.name(path.parent), "date": date, "of": ", ".join(names)}
                )
        return found
