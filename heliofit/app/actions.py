"""What the page can ask for. Each method takes the request's JSON as keywords, and returns the answer's."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heliofit.app.columns import with_column, with_file
from heliofit.app.consequences import COLLECTOR_TEST, SHEET, SYSTEM_TEST, with_consequences
from heliofit.app.curves import curves, span_between
from heliofit.app.editing import Place, changed, parsed, value_at, without_entry
from heliofit.app.folder import Folder, error_text
from heliofit.app.forms import typed
from heliofit.app.runs import Runs
from heliofit.app.view import Studies
from heliofit.cases import STUDY, case_files, lacks_its_data, list_cases
from heliofit.data.inspection import inspect_file
from heliofit.disk import as_typed
from heliofit.errors import InputError, refusal
from heliofit.installation import command_to_add
from heliofit.models.collectors.base import Collector
from heliofit.models.kinds import BUILT_IN, built_in_type
from heliofit.models.prepared import PreparedTest
from heliofit.results.folder import write_files
from heliofit.study.draft import draft_study

_SHEET = """title = "{title}"

[model]
kind = "{kind}"

[predict]
method = "hourly"
locations = ["athens", "wurzburg"]
loads_l_day = [110, 200, 300]
"""
_SHEETS = {kind: sheet.label for kind in sorted(BUILT_IN) if (sheet := BUILT_IN[kind].kind_of_test.sheet)}
Answer = dict[str, Any]


@dataclass
class Actions:
    folder: Folder
    studies: Studies
    runs: Runs
    latest: str | None = None  # the study last shown, which a new tab opens
    _prepared: dict[str, PreparedTest] = field(default_factory=dict)

    def home(self) -> Answer:
        files = [name for name in self.folder.files(self.folder.root) if not name.endswith(".toml")]
        cases = list_cases()
        return {
            "folder": as_typed(self.folder.root),
            "studies": {name: self._about(name) for name in self.folder.studies()},
            "files": files,
            "cases": cases,
            "lacking": [name for name in cases if lacks_its_data(name)],
            "add_examples": command_to_add("examples"),
            "kinds": {kind: model.test_method for kind, model in BUILT_IN.items()},
            "sheets": _SHEETS,
            "latest": self.latest,
        }

    def _about(self, study: str) -> str:
        """What tells a study from the others."""
        try:
            tables = parsed(self.folder.text(study))
        except InputError as error:
            return error_text(error)
        places: tuple[Place, ...] = (
            ["title"],
            ["report", "number"],
            ["report", "sample"],
            ["data", "files", 0],
        )
        return " · ".join(str(entry) for place in places if (entry := value_at(tables, place)))

    def start(
        self, case: str | None = None, files: list[str] | None = None, kind: str | None = None
    ) -> Answer:
        """From a case, from data files, or else from a data sheet."""
        if case:
            contents, place = case_files(case), self.folder.free(case)
            write_files(place, contents)
            return self.show(self.folder.name(place / STUDY))
        if files is None:
            text = _SHEET.format(title=SHEET, kind=kind if kind in _SHEETS else next(iter(_SHEETS)))
            return self.show(self.folder.create("data-sheet", text))
        if not files or not kind:
            raise refusal(
                "study-start-incomplete", "a study needs data files and the kind of test", "Choose both."
            )
        inspected = {Path(name): inspect_file(self.folder.path(name)) for name in files}
        title = str(COLLECTOR_TEST if issubclass(built_in_type(kind), Collector) else SYSTEM_TEST)
        return self.show(
            self.folder.create("study", changed(draft_study(inspected, kind, {}), ["title"], title))
        )

    def show(self, study: str) -> Answer:
        self._prepared.clear()
        view, self.latest = self.studies.view(study), study
        return view | {"runs": self.runs.of(study)}

    def write(self, study: str, revision: str, text: str) -> Answer:
        self.folder.save(study, text, revision)
        return self.show(study)

    def _text(self, study: str, revision: str) -> str:
        self.folder.require_revision(study, revision)
        return self.folder.text(study)

    def set(self, study: str, revision: str, place: list[str | int], kind: str, value: Any) -> Answer:
        """The kind "switch" adds an empty table, also to a list, or removes the table."""
        text = self._text(study, revision)
        new = ({} if value else None) if kind == "switch" else typed(kind, value)
        if not isinstance(number := place[-1], int):
            text = changed(text, place, new)
        elif value:
            text = changed(text, place[:-1], [*(value_at(parsed(text), place[:-1]) or ()), new])
        else:
            text = without_entry(text, place[:-1], number)
        return self.write(study, revision, with_consequences(text, place, new))

    def remove(self, study: str, revision: str, number: int) -> Answer:
        """Takes a joined logger out of the study. Its files stay in the folder."""
        return self._without(study, revision, ["data", "joined"], number)

    def _without(self, study: str, revision: str, place: list[str], number: int) -> Answer:
        text = self._text(study, revision)
        return self.write(study, revision, without_entry(text, place, number))

    def column(self, study: str, revision: str, logger: list[str | int], change: dict[str, Any]) -> Answer:
        text = with_column(self._text(study, revision), self.folder.study(study).parent, logger, change)
        return self.write(study, revision, text)

    def add(self, study: str, revision: str, files: list[str]) -> Answer:
        text = self._text(study, revision)
        for name in files:
            text = with_file(text, self.folder.study(study).parent, name)
        return self.write(study, revision, text)

    def exclude(self, study: str, revision: str, begin: float, end: float, reason: str) -> Answer:
        if not reason.strip():
            raise refusal(
                "span-reason-missing",
                "the span has no reason",
                "Say why it is excluded: the report lists it.",
            )
        text, span = (
            self._text(study, revision),
            span_between(self._test(study).log, begin, end, reason.strip()),
        )
        spans = value_at(parsed(text), ["data", "exclude"]) or []
        return self.write(study, revision, changed(text, ["data", "exclude"], [*spans, span]))

    def include(self, study: str, revision: str, number: int) -> Answer:
        return self._without(study, revision, ["data", "exclude"], number)

    def agree(self, study: str, digest: str) -> Answer:
        self.studies.agreed.add(digest)
        return self.show(study)

    def _test(self, study: str) -> PreparedTest:
        if study not in self._prepared:
            with self.studies.opened(study) as opened:
                if opened.as_test is None:
                    raise refusal(
                        "readings-absent", "this study has no test data", "Its parameters are given."
                    )
                self._prepared = {study: opened.as_test}
        return self._prepared[study]

    def readings(self, study: str, begin: float | None = None, end: float | None = None) -> Answer:
        return curves(self._test(study), begin, end)

    def run(self, study: str, revision: str) -> Answer:
        self.folder.require_revision(study, revision)
        self.studies.require_consent(study)
        self.runs.start(study)
        return self.progress()

    def progress(self) -> Answer:
        return dict(self.runs.state)

    def cancel(self) -> Answer:
        self.runs.cancel()
        return self.progress()

    def compare(self, first: str, second: str) -> Answer:
        return {"report": self.runs.compared(first, second)}


ACTIONS = [name for name, member in vars(Actions).items() if callable(member) and not name.startswith("_")]
