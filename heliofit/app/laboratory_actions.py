"""What the page can ask of the whole folder. Each method takes a request's JSON, and returns the answer's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from heliofit.app.actions import StudyActions
from heliofit.app.columns import logger_places
from heliofit.app.editing import value_at
from heliofit.app.examples import examples
from heliofit.app.folder import error_text
from heliofit.app.laboratory import Laboratory
from heliofit.app.loggers import assigned
from heliofit.app.numbering import next_number
from heliofit.app.starting import is_collector, measured_apart
from heliofit.data.table import SPREADSHEETS
from heliofit.disk import as_typed
from heliofit.errors import InputError, refusal
from heliofit.installation import command_to_add
from heliofit.messages import LANGUAGES
from heliofit.models.kinds import BUILT_IN
from heliofit.report.language import _, catalogue, worded

Answer = dict[str, Any]


@dataclass
class LaboratoryActions:
    lab: Laboratory

    def words(self, preferred: Sequence[str] = (), chosen: str | None = None) -> Answer:
        """The language that was chosen, now or earlier; or else the first that the browser prefers."""
        wanted = [chosen, self.lab.remembered_language(), *(one[:2].lower() for one in preferred), "en"]
        language = self.lab.language = next(one for one in wanted if one and one in LANGUAGES)
        if chosen:
            self.lab.remember_language()
        return {"language": language, "languages": LANGUAGES, "words": catalogue(language)}

    def home(self) -> Answer:
        tests = self.lab.library.rows()
        # The series goes on from what was issued, since an example or a trial may carry any number.
        numbered = sorted(tests, key=lambda row: row["status"] == "draft")
        return {
            "folder": as_typed(self.lab.folder.root),
            "tests": tests,
            "rigs": self.lab.rigs.newest(),
            "number": next_number([row["number"] for row in numbered if not row["amends"]]),
            "kinds": {
                kind: {"method": worded(model.test_method), "is_collector": is_collector(kind)}
                | {"is_by_days": model.kind_of_test.rows == "days"}
                | {"apart": measured_apart({"model": {"kind": kind}, "predict": {}})}
                | {"sheet": worded(sheet.label) if (sheet := model.kind_of_test.sheet) else ""}
                for kind, model in BUILT_IN.items()
            },
            "examples": examples(),
            "add_examples": command_to_add("examples"),
            "comparisons": self.lab.comparing.earlier(),
        }

    def unread(self) -> Answer:
        return {"files": self.lab.uploads.unread()}

    def match(self, files: list[str], batch: str | None = None, earlier: str | None = None) -> Answer:
        """For each saved rig, and for one earlier test: the logger that each file would go to."""
        held, found = self.lab.uploads.held(batch, files), dict[str, Answer]()
        for origin in filter(None, [*(rig["rig"] for rig in self.lab.rigs.newest()), earlier]):
            try:
                tables, shapes = self.lab.starting.settings_of(origin)
            except InputError as error:
                found[origin] = {"error": error_text(error), "loggers": {}, "count": 0, "kind": ""}
                continue
            found[origin] = {
                "loggers": assigned(tables, shapes, held),
                "apart": measured_apart(tables),
                "count": len(logger_places(tables)),
                "kind": str(value_at(tables, ["model", "kind"])).lower(),
            }
        return found

    def start(
        self,
        case: str | None = None,
        files: list[str] | None = None,
        kind: str | None = None,
        origin: str | None = None,
        batch: str | None = None,
        details: dict[str, str] | None = None,
    ) -> Answer:
        """From an example; from files, with a rig or an earlier test as `origin` or alone; or else from parameters."""
        starting, held = self.lab.starting, self.lab.uploads.held(batch, files or ())
        if case:
            study = starting.from_example(case)
        elif origin:
            study = starting.from_settings(origin, held, details or {})
        elif files is not None:
            study = starting.from_files(held, kind, details or {})
        else:
            study = starting.from_parameters(kind if kind and kind in BUILT_IN else "qdt", details or {})
        self.lab.uploads.drop(batch)
        return StudyActions(self.lab).show(study)

    def record(self, source: str) -> Answer:
        return self.lab.stored.view(source)

    def compare(self, chosen: list[str], same_rig: bool = False) -> Answer:
        self.lab.jobs.require_idle()
        sources = self.lab.comparing.of_results(chosen)
        return self.lab.jobs.start("compare", None, _("Comparing"), **sources, same_rig=bool(same_rig))

    def round_robin(self, file: str, batch: str | None = None) -> Answer:
        self.lab.jobs.require_idle()
        if not file.lower().endswith(SPREADSHEETS):  # anything else would be run as a study
            raise refusal(
                "round-robin-not-table", "this is not a table", "Choose a CSV file or a workbook.", file=file
            )
        sources = self.lab.comparing.of_table(self.lab.uploads.held(batch, [file])[file])
        return self.lab.jobs.start("compare", None, _("Comparing"), **sources, same_rig=False)

    def factor(self, chosen: list[str]) -> Answer:
        """Two tests for each system."""
        self.lab.jobs.require_idle()
        return self.lab.jobs.start("factor", None, _("Comparing"), **self.lab.comparing.of_results(chosen))

    def progress(self) -> Answer:
        return dict(self.lab.jobs.state)

    def cancel(self) -> Answer:
        self.lab.jobs.cancel()
        return self.progress()
