"""Stored records as the page shows them. A source is the folder of a run or a comparison, or an issued archive."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from heliofit.app.blocks import Blocks
from heliofit.app.folder import stamp
from heliofit.app.headline import leading_figures
from heliofit.app.runs import Runs
from heliofit.disk import write_new
from heliofit.issuing.manifest import RESULTS_FOLDER
from heliofit.issuing.unpacking import open_archive
from heliofit.report.document import Items, Section, Signature
from heliofit.report.language import Translation
from heliofit.report.own_words import Display, as_shown, symbols_of
from heliofit.report.sections.outline import outline
from heliofit.results.records import Comparison, Coverage, Results
from heliofit.results.store import RESULTS, load_record, record_file

Record = Results | Comparison | Coverage
_MOST_BYTES = 200_000_000


@dataclass(frozen=True)
class Stored:
    runs: Runs

    def _file(self, source: str) -> Path:
        path = self.runs.file(source)
        return record_file(path) if path.is_dir() else path

    def results_json(self, source: str) -> bytes:
        path = self._file(source)
        if path.suffix != ".zip":
            return self.runs.file(self.runs.folder.name(path)).read_bytes()
        with open_archive(path, math.inf) as archive:
            return archive.read(f"{RESULTS_FOLDER}/{RESULTS}", _MOST_BYTES)

    def record(self, source: str) -> Record:
        return _record(self, source, stamp(self._file(source)))

    def results(self, source: str) -> Results:
        record = self.record(source)
        assert isinstance(record, Results)
        return record

    def blocks(self, source: str) -> Blocks:
        return _blocks(self, source, stamp(self._file(source)), Translation().name)

    def view(self, source: str) -> dict[str, Any]:
        record = as_shown(self.record(source))
        show = Display(symbols_of(record)).with_subscripts
        figures = [
            one._asdict() | {"label": show(one.label), "note": show(one.note), "unit": show(one.unit)}
            for one in (leading_figures(record) if isinstance(record, Results) else ())
        ]
        findings = [
            {"code": one.code, "severity": one.severity, "finding": show(one.finding)}
            | {"remedy": show(one.remedies.get("page", ""))}
            for one in record.messages
        ]
        return self.blocks(source).shown | {"source": source, "figures": figures, "findings": findings}


@lru_cache(maxsize=8)
def _record(stored: Stored, source: str, _: object) -> Record:
    if not source.endswith(".zip"):
        return load_record(record_file(stored.runs.file(source)))
    with stored.runs.folder.temporary() as file:
        write_new(file, stored.results_json(source))
        return load_record(file)


@lru_cache(maxsize=4)
def _blocks(stored: Stored, source: str, *_: object) -> Blocks:
    """Without the warnings, which the page has at its top, and the place to sign."""
    document = outline(stored.record(source))
    sections = [
        _without_alarm(one) if one.ends_page else one
        for one in document.sections
        if not one.alert and not any(isinstance(block, Signature) for block in one.detail)
    ]
    return Blocks(replace(document, sections=sections))


def _without_alarm(first: Section) -> Section:
    return replace(
        first, detail=[one for one in first.detail if not (isinstance(one, Items) and one.tone == "doubt")]
    )
