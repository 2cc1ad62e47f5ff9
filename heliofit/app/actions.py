"""What the page can ask of one test. Each method takes a request's JSON as keywords, and returns the answer's."""

import posixpath
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from heliofit.app.columns import with_column, with_file
from heliofit.app.consequences import with_consequences
from heliofit.app.curves import curves, span_between
from heliofit.app.editing import changed, parsed, value_at, without_entry
from heliofit.app.folder import ISSUED, error_text
from heliofit.app.forms import typed
from heliofit.app.inheriting import edited, inherited
from heliofit.app.laboratory import Laboratory
from heliofit.app.numbering import amendment_number
from heliofit.errors import InputError, refusal
from heliofit.models.prepared import PreparedTest
from heliofit.report.language import _

Answer = dict[str, Any]


@dataclass
class StudyActions:
    lab: Laboratory
    _prepared: dict[str, PreparedTest] = field(default_factory=dict)

    def show(self, study: str) -> Answer:
        self._prepared.clear()
        view = self.lab.studies.view(study) | {"runs": self.lab.runs.of(study), "rig": None}
        with suppress(InputError):
            if view["extends"]:
                rig = posixpath.normpath(posixpath.join(posixpath.dirname(study), str(view["extends"])))
                view["rig"] = self.lab.rigs.about(rig)
        return view | {"issued": self._issued(study)}

    def _issued(self, study: str) -> Answer | None:
        library, register = self.lab.library, self.lab.library.register()
        issued = library.issued(register)
        if not (entry := issued.get(study)):
            return None
        return library.about(entry) | {
            "changed": library.changed_since(study, entry),
            "replaced_in": next(
                (name for name, one in issued.items() if one.number == entry.amended_by), None
            ),
            "next_number": amendment_number(entry.number, [one.number for one in register]),
        }

    def write(self, study: str, revision: str, text: str) -> Answer:
        self.lab.require_open(study)
        self.lab.library.note_creation(study)
        self.lab.folder.save(study, text, revision)
        return self.show(study)

    def _edit(self, study: str, revision: str, edit: Callable[[str], str]) -> Answer:
        self.lab.require_open(study)  # which says more than that the study has changed
        self.lab.folder.require_revision(study, revision)
        before = self.lab.folder.text(study)
        return self.write(study, revision, edited(before, self.lab.folder.study(study), edit))

    def set(self, study: str, revision: str, place: list[str | int], kind: str, value: Any) -> Answer:
        """The kind "switch" adds an empty table, also to a list, or removes the table."""
        path, own = self.lab.folder.study(study), parsed(self.lab.folder.text(study))
        new = ({} if value else None) if kind == "switch" else typed(kind, value)
        if new is None and kind != "switch":  # a field that overruled the rig goes back to the rig's value
            rigs = value_at(inherited(own, path), place)
            new = rigs if value_at(own, place) not in (None, rigs) else None

        def edit(text: str) -> str:
            if not isinstance(number := place[-1], int):
                text = changed(text, place, new)
            elif value:
                text = changed(text, place[:-1], [*(value_at(parsed(text), place[:-1]) or ()), new])
            else:
                text = without_entry(text, place[:-1], number)
            return with_consequences(text, place, new, path)

        return self._edit(study, revision, edit)

    def remove(self, study: str, revision: str, number: int) -> Answer:
        """Takes a joined logger out of the study. Its files stay in the folder."""
        return self._edit(study, revision, lambda text: without_entry(text, ["data", "joined"], number))

    def column(self, study: str, revision: str, logger: list[str | int], change: dict[str, Any]) -> Answer:
        path = self.lab.folder.study(study)
        rig = inherited(parsed(self.lab.folder.text(study)), path)
        return self._edit(study, revision, lambda text: with_column(text, path.parent, logger, change, rig))

    def add(
        self, study: str, revision: str, files: list[str], instead_of: dict[str, str] | None = None
    ) -> Answer:
        """`instead_of` names, for some of the files, the one whose place it takes."""

        def edit(text: str) -> str:
            for name in files:
                text = with_file(
                    text, self.lab.folder.study(study).parent, name, (instead_of or {}).get(name)
                )
            return text

        return self._edit(study, revision, edit)

    def exclude(self, study: str, revision: str, begin: float, end: float, reason: str) -> Answer:
        if not reason.strip():
            raise refusal(
                "span-reason-missing",
                "the span has no reason",
                "Say why it is excluded: the report lists it.",
            )

        def edit(text: str) -> str:
            span = span_between(self._test(study).log, begin, end, reason.strip())
            spans = value_at(parsed(text), ["data", "exclude"]) or []
            return changed(text, ["data", "exclude"], [*spans, span])

        return self._edit(study, revision, edit)

    def include(self, study: str, revision: str, number: int) -> Answer:
        return self._edit(study, revision, lambda text: without_entry(text, ["data", "exclude"], number))

    def agree(self, study: str, digest: str) -> Answer:
        self.lab.studies.agreed.add(digest)
        return self.show(study)

    def _test(self, study: str) -> PreparedTest:
        if study not in self._prepared:
            with self.lab.studies.opened(study) as opened:
                if opened.as_test is None:
                    raise refusal(
                        "readings-absent", "this study has no test data", "Its parameters are given."
                    )
                self._prepared = {study: opened.as_test}
        return self._prepared[study]

    def readings(self, study: str, begin: float | None = None, end: float | None = None) -> Answer:
        return curves(self._test(study), begin, end)

    def save_rig(self, study: str, name: str) -> Answer:
        return self.lab.rigs.save(study, name)

    def amend(self, study: str, number: str, reason: str) -> Answer:
        return self.show(self.lab.starting.amendment(study, number, reason))

    def _job(self, task: str, study: str, revision: str, label: str, **arguments: Any) -> Answer:
        self.lab.folder.require_revision(study, revision)
        self.lab.studies.require_consent(study)
        return self.lab.jobs.start(task, study, label, study=self.lab.folder.study(study), **arguments)

    def run(self, study: str, revision: str) -> Answer:
        return self._job(
            "run", study, revision, _("Reading and fitting"), out=self.lab.runs.next_folder(study)
        )

    def simulate(self, study: str, revision: str) -> Answer:
        return self._job(
            "simulate", study, revision, _("Simulating"), taken=list(self.lab.starting.once_used())
        )

    def coverage(self, study: str, revision: str) -> Answer:
        out = self.lab.runs.next_folder(study, "coverage")
        return self._job("coverage", study, revision, _("Simulating"), out=out)

    def hindrances(self, study: str) -> Answer:
        found = self.lab.signing.hindrances(study)
        return {
            "hindrances": [
                {"code": one.code, "doubt": one.values.get("doubt"), "text": error_text(one)} for one in found
            ]
        }

    def issue(self, study: str, revision: str) -> Answer:
        self.lab.require_open(study)
        for hindrance in self.lab.signing.hindrances(study):
            raise hindrance
        return self._job("issue", study, revision, _("Issuing"), out=self.lab.folder.path(ISSUED))

    def verify(self, study: str) -> Answer:
        if not (entry := self.lab.library.issued().get(study)):
            raise refusal("test-not-issued", "no report was issued from this test", "Issue it first.")
        archive = self.lab.runs.file(self.lab.folder.name(entry.archive))
        return self.lab.jobs.start("verify", study, _("Verifying"), archive=archive)
