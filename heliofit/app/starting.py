"""New tests, each in a folder of its own: from a rig, an earlier test, files, an example, or as an amendment."""

import contextvars
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heliofit.app.carrying import carried, copy_file
from heliofit.app.columns import logger_places
from heliofit.app.consequences import COLLECTOR_TEST, SHEET, SYSTEM_TEST
from heliofit.app.editing import as_text, changed, parsed, rewritten, table_at, value_at
from heliofit.app.folder import ISSUED, RIGS, Folder
from heliofit.app.forms import typed
from heliofit.app.inheriting import own_part
from heliofit.app.library import Library, study_of
from heliofit.app.loggers import Shape, assigned, may_hold_readings, shapes_of
from heliofit.app.rigs import Rigs
from heliofit.app.standing import standing
from heliofit.cases import STUDY, case_files
from heliofit.data.inputs import real, seen_from
from heliofit.data.inspection import inspect_file
from heliofit.disk import write_new
from heliofit.errors import refusal
from heliofit.issuing.register import require_free
from heliofit.messages import LANGUAGES, phrase
from heliofit.models.collectors.base import Collector
from heliofit.models.kinds import built_in_type
from heliofit.report.language import Translation, translator
from heliofit.report.names import meaning
from heliofit.study.draft import draft_study
from heliofit.study.extending import NOT_INHERITED, merged
from heliofit.study.report_settings import ReportSettings

Tables = dict[str, Any]
_HEATER = phrase("A water heater, from its parameters")


def is_collector(kind: object) -> bool:
    return issubclass(built_in_type(kind), Collector)


def measured_apart(tables: Tables) -> dict[str, tuple[str, str]]:
    """What the year needs of each sample besides its test, such as the store's loss, with its meaning and unit."""
    model = built_in_type(value_at(tables, ["model", "kind"]))
    needed = model.kind_of_test.given_for_a_year if "predict" in tables else ()
    return {one.name: (meaning(one.name, model.key_symbols), one.unit) for one in needed}


@dataclass(frozen=True)
class Starting:
    library: Library

    @property
    def folder(self) -> Folder:
        return self.library.folder

    def _create(self, files: Mapping[str, Path], write: Callable[[Path], str], stem: str = "test") -> str:
        """`write` gives the text of the study at a path. A folder that the register names is not used again."""

        def fill(place: Path) -> None:
            for name, path in files.items():
                copy_file(path, place / (f"dropped-{name}" if name.casefold() == STUDY else name))
            write_new(place / STUDY, write(place / STUDY).encode())

        return f"{self.folder.create(lambda number: f'{stem}-{number:03}', fill, self.once_used())}/{STUDY}"

    def once_used(self) -> set[str]:
        return {study_of(entry).partition("/")[0] for entry in self.library.register()}

    def from_example(self, case: str) -> str:
        def fill(place: Path) -> None:
            for name, content in files.items():
                write_new(place / name, content.encode() if isinstance(content, str) else content)

        # Outside the request's limit to the page's folder, since an example may be simulated from its own files.
        files = contextvars.Context().run(case_files, case)
        return f"{self.folder.create(lambda n: f'{case}-{n}' if n > 1 else case, fill, self.once_used())}/{STUDY}"

    def from_parameters(self, kind: str, details: Mapping[str, str]) -> str:
        predict: Tables = {"locations": ["athens", "wurzburg"], "loads_l_day": [110, 200, 300]}
        if is_collector(kind):
            predict["method"] = "hourly"
        text = as_text({"model": {"kind": kind}, "predict": predict})
        return self._create(
            {}, lambda _: _with_details(text, details, SHEET if is_collector(kind) else _HEATER)
        )

    def from_files(self, files: Mapping[str, Path], kind: str | None, details: Mapping[str, str]) -> str:
        """Without a kind, one of the files must be a study, which is taken as it is."""
        studies = [name for name in files if name.endswith(".toml") and "model" in _tables_in(files[name])]
        if studies and not kind:
            name = STUDY if STUDY in studies else studies[0]
            others = {other: path for other, path in files.items() if other != name}
            return self._create(others, lambda _: files[name].read_text(encoding="utf-8-sig"))
        logs = {Path(name): inspect_file(path) for name, path in files.items() if may_hold_readings(name)}
        if not logs or not kind:
            raise refusal(
                "study-start-incomplete", "a study needs data files and the kind of test", "Choose both."
            )
        return self._create(files, lambda _: _with_details(draft_study(logs, kind, {}, year=True), details))

    def settings_of(self, origin: str) -> tuple[Tables, list[Shape]]:
        """Of a rig or an earlier test, with what its loggers' files look like."""
        path = self.folder.study(origin)
        tables = merged(parsed(self.folder.text(origin)), path)
        if origin.startswith(f"{RIGS}/"):
            return tables, Rigs(self.folder).about(origin)["loggers"]
        return standing(tables), shapes_of(tables, path.parent)

    def from_settings(self, origin: str, files: Mapping[str, Path], details: Mapping[str, str]) -> str:
        tables, shapes = self.settings_of(origin)
        loggers = assigned(tables, shapes, files)
        if "data" in tables and all(number is None for number in loggers.values()):
            raise refusal(
                "files-fit-no-logger",
                "none of the files has the columns of these loggers",
                "Choose other files or another rig, or start from the files alone.",
            )

        def write(path: Path) -> str:
            wanted = carried(tables, self.folder.study(origin).parent, path.parent, self._rigs)
            for number, place in enumerate(logger_places(wanted)):
                if own := [name for name, logger in loggers.items() if logger == number]:
                    value_at(wanted, place)["files"] = own
            wanted = parsed(_with_details(as_text(wanted), details))
            return as_text(own_part(wanted, self._extending(origin, path), path))

        return self._create(files, write)

    @property
    def _rigs(self) -> Path:
        return self.folder.root / RIGS

    def _extending(self, origin: str, path: Path) -> Tables:
        """The saved rig of a test at this path. Any other file that was extended may still change."""
        rig = self.folder.study(origin)
        if not origin.startswith(f"{RIGS}/"):
            rig = rig.parent / str(parsed(self.folder.text(origin)).get("extends", ""))
        is_saved = real(rig).is_relative_to(real(self._rigs))
        return {"extends": seen_from(path.parent, rig)} if is_saved else {}

    def amendment(self, study: str, number: str, reason: str) -> str:
        entry = self.library.issued().get(study)
        if not entry:
            raise refusal(
                "amendment-not-possible",
                "only an issued report can be amended",
                "A draft can still be changed.",
            )
        if not reason.strip() or not number.strip():
            raise refusal(
                "amendment-incomplete",
                "an amendment needs its reason and a new number",
                "Give both.",
            )
        said = {"number": number.strip(), "amends": entry.number, "amendment_reason": reason.strip()}
        ReportSettings.parse(said)
        require_free(self.folder.path(ISSUED), said["number"], entry.number)
        text, source = self.folder.text(study), self.folder.study(study)

        def write(path: Path) -> str:
            wanted = carried(merged(parsed(text), source), source.parent, path.parent, self._rigs)
            for name in entry.inputs:  # also those that a model of the user's own opened by itself
                is_beside = not Path(name).is_absolute() and ".." not in name and not name.endswith(".toml")
                if is_beside and not name.startswith(f"{RIGS}/") and (source.parent / name).is_file():
                    copy_file(source.parent / name, path.parent / name)
            report = table_at(wanted, ["report"])
            wanted["report"] = {k: report[k] for k in report if k not in NOT_INHERITED} | said
            return rewritten(text, own_part(wanted, self._extending(study, path), path))

        return self._create({}, write)


def _tables_in(path: Path) -> Tables:
    return parsed(path.read_text(encoding="utf-8-sig", errors="replace"))


def _with_details(text: str, details: Mapping[str, str], title: str = "") -> str:
    """What was typed for the new test, with a title in the report's language, which by default is the page's."""
    tables = parsed(text)
    language = value_at(tables, ["report", "language"]) or Translation().name
    title = title or (COLLECTOR_TEST if is_collector(value_at(tables, ["model", "kind"])) else SYSTEM_TEST)
    if language in LANGUAGES and "title" not in tables:
        text = changed(text, ["title"], translator(language)(str(title)))
    if language != "en":
        text = changed(text, ["report", "language"], language)
    for table, kind, keys in (
        ("report", "text", ("number", "customer", "sample", "tested")),
        ("model", "number", ("area_m2", "volume_l")),
        ("parameters", "number", measured_apart(tables)),
    ):
        for key in keys:
            if (value := typed(kind, details.get(key, ""))) is not None:
                text = changed(text, [table, key], value)
    return text
