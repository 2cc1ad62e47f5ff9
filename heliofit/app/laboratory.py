"""The parts that work on one folder, and the language that its page speaks."""

from contextlib import suppress
from pathlib import Path

from heliofit.app.comparing import Comparing
from heliofit.app.folder import RIGS, Folder, put
from heliofit.app.jobs import Jobs
from heliofit.app.library import Library
from heliofit.app.rigs import Rigs
from heliofit.app.runs import Runs
from heliofit.app.signing import Signing
from heliofit.app.starting import Starting
from heliofit.app.stored import Stored
from heliofit.app.uploads import Clash, Uploads
from heliofit.app.view import Studies
from heliofit.disk import write_new
from heliofit.errors import refusal
from heliofit.messages import LANGUAGES

_LANGUAGE = ".language"


class Laboratory:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.library, self.runs = folder, Library(folder), Runs(folder)
        self.studies, self.rigs, self.jobs = Studies(folder), Rigs(folder), Jobs(folder)
        self.uploads, self.starting = Uploads(self.library), Starting(self.library)
        self.stored = Stored(self.runs)
        self.signing = Signing(self.library, self.stored)
        self.comparing = Comparing(self.library, self.stored)
        self.language = self.remembered_language() or "en"

    def remembered_language(self) -> str | None:
        with suppress(OSError, ValueError):
            if (language := (self.folder.root / _LANGUAGE).read_text(encoding="utf-8").strip()) in LANGUAGES:
                return language
        return None

    def remember_language(self) -> None:
        with self.folder.temporary() as waiting:
            write_new(waiting, self.language.encode())
            put(waiting, self.folder.root / _LANGUAGE)

    def require_open(self, study: str) -> None:
        """To a change of its text or its files."""
        if self.jobs.is_issuing(study):
            raise refusal("test-being-issued", "this test is being issued", "Wait for that, or cancel it.")
        if study.casefold().startswith(f"{RIGS}/"):
            raise refusal("rig-not-editable", "a saved rig stays as it is", "Save a new version from a test.")
        self.library.require_draft(study)

    def keep(self, uploaded: Path, name: str, study: str | None, clash: Clash, field: str) -> str:
        if study:
            self.require_open(study)
        return self.uploads.keep(uploaded, name, study, clash, field)
