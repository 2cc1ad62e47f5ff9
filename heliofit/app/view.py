"""A study as the page shows it: its forms, its columns, and what is still missing."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from heliofit.analyses.certificates import days_in
from heliofit.analyses.rig import first_and_last
from heliofit.app.columns import column_rows, inspection_of, logger_places
from heliofit.app.editing import Place, as_toml, parsed, table_at, value_at
from heliofit.app.folder import Folder, data_file, error_text, revision
from heliofit.app.form_context import symbols_for
from heliofit.app.forms import Field, Form
from heliofit.app.study_forms import study_faults, study_forms
from heliofit.data.channels import CHANNELS
from heliofit.data.counters import COUNTABLE, rate_unit
from heliofit.data.inputs import read_bytes
from heliofit.data.ledger import Entry
from heliofit.data.log import Log
from heliofit.data.options import JoinedLog
from heliofit.data.patterns import matching
from heliofit.errors import InputError, refusal
from heliofit.messages import ranked
from heliofit.models.base import Model
from heliofit.models.kinds import BUILT_IN, built_in_type, make_model
from heliofit.readings.ledger import ledger
from heliofit.report.language import _, joined, worded
from heliofit.report.names import Symbols
from heliofit.report.own_words import Display
from heliofit.report.sections.letterhead import NEEDED
from heliofit.study.extending import merged
from heliofit.study.file import Study
from heliofit.study.opened import OpenStudy, open_study
from heliofit.study.paths import paths_in


@dataclass
class Studies:
    """The studies of a folder, with what the user has agreed to and the logs last read."""

    folder: Folder
    agreed: set[str] = field(default_factory=set)
    _logs: dict[str, Log] = field(default_factory=dict)
    _logs_of: object = None

    def code(self, name: str) -> dict[str, Any] | None:
        """The Python files that the study would run, unless the user has agreed to these very ones."""
        path = self.folder.study(name)
        named = paths_in(merged(parsed(self.folder.text(name)), path))
        files = {path.parent / file: read_bytes(path.parent / file) for file in named if file.endswith(".py")}
        digest = hashlib.sha256(repr(files).encode()).hexdigest()
        texts = {file.name: content.decode(errors="replace")[:20_000] for file, content in files.items()}
        return {"digest": digest, "files": texts} if files and digest not in self.agreed else None

    def require_consent(self, name: str) -> None:
        if self.code(name):
            raise refusal(
                "code-needs-consent",
                "this study runs Python code",
                "Read it at the top of the page, and agree to run it.",
            )

    @contextmanager
    def opened(self, name: str) -> Iterator[OpenStudy]:
        self.require_consent(name)
        with open_study(self.folder.study(name)) as opened:
            data = opened.study.data
            names = [*data.files, *(file for other in data.joined for file in other.files)] if data else []
            files = [
                (path, path.stat().st_mtime_ns) for path in matching(opened.folder, names) if path.is_file()
            ]
            if files != self._logs_of or len(self._logs) > 1:
                self._logs, self._logs_of = (
                    dict(list(self._logs.items())[-1:] if files == self._logs_of else []),
                    files,
                )
            opened.logs = self._logs
            yield opened

    def view(self, name: str) -> dict[str, Any]:
        text, beside = self.folder.text(name), self.folder.study(name).parent
        view: dict[str, Any] = {
            "study": name,
            "text": text,
            "revision": revision(text),
            "files": self.folder.files(beside),
        }
        view |= {"forms": [], "loggers": [], "spans": [], "warnings": [], "advice": [], "code": None}
        view |= {"ledger": [], "report": {}, "title": "", "kind": "", "extends": None}
        try:
            stated = parsed(text)
            tables, view["code"] = merged(stated, self.folder.study(name)), self.code(name)
        except InputError as error:
            return view | {"missing": [{"text": error_text(error), "step": "text"}]}
        kind = str(value_at(tables, ["model", "kind"])).lower()
        model_type = built_in_type(kind)
        test = model_type.kind_of_test
        own = {key: value for key, value in table_at(tables, ["model"]).items() if key != "kind"}
        faults = [
            *Study.faults(tables),
            *study_faults(model_type, tables),
            *model_type.settings_type.faults(own, "model"),
        ]
        model, units = _outline_model(kind, tables), dict[str, str]()
        for place in logger_places(tables):
            view["loggers"].append(
                self._logger(value_at(tables, place), place, beside, faults, test.rows == "readings")
            )
            units |= {row["channel"]: _unit_of(row) for row in view["loggers"][-1]["columns"]}
        faults += _lacking_channels(model, set(units)) if model and view["loggers"] else []
        is_undated = test.rows == "days" and bool(view["loggers"])
        if not faults:
            try:
                with self.opened(name) as opened:
                    opened.open_inputs()
                    _checked = opened.parameters, opened.errors, opened.correlations
                    view["warnings"] = _warnings(opened)
                    if test_data := opened.prepared:
                        is_undated = not any(first_and_last(test_data))
                        files = ledger(test_data.log, test_data.selection)
                        view["ledger"] = [row for name in files for row in _ledger_rows(name, files[name])]
            except InputError as error:
                faults.append(error)
        forms = list(study_forms(model_type, model, tables, units, beside))
        for one in (one for form in forms for one in form.fields):
            one.inherited = value_at(stated, one.place) is None and value_at(tables, one.place) is not None
            if is_undated and one.place == ["report", "tested"]:
                _ask_for_dates(one)
        for logger in view["loggers"]:
            for row in logger["columns"]:
                place = [*logger["place"], "columns", row["channel"]]
                row["inherited"] = value_at(stated, place) is None and value_at(tables, place) is not None
        spans = value_at(tables, ["data", "exclude"])
        symbols = symbols_for(model_type)
        return view | {
            "missing": [_placed(fault, _key_of(fault, view["loggers"]), forms, symbols) for fault in faults],
            "advice": list(_advice(forms, view["warnings"], is_undated)),
            "simulated": value_at(tables, ["data", "simulated"]) is True,
            "forms": list(map(asdict, forms)),
            "spans": list(map(_span_in_words, spans)) if isinstance(spans, list) else [],
            "channels": {"time": _("date and time, or the clock"), "date": _("the date, beside a clock")}
            | {key: worded(entry.meaning) for key, entry in CHANNELS.items()},
            "title": str(tables.get("title", "")),
            "kind": kind,
            "extends": stated.get("extends"),
            "report": json.loads(json.dumps(table_at(tables, ["report"]), default=str)),
        }

    def _logger(
        self, table: Any, place: Place, beside: Path, faults: list[InputError], needs_times: bool
    ) -> dict[str, Any]:
        try:
            inspection = inspection_of(table, beside)
        except InputError as error:
            if value_at(table, ["files"]) or len(place) == 1:
                faults.append(error)
            return {"place": place, "summary": error_text(error), "columns": [], "notes": [], "ledger": []}
        time = inspection.time
        where = ".".join(map(str, place))
        if needs_times and time and time.needs_timezone and "timezone" not in table:
            faults.append(
                refusal(
                    "time-zone-missing",
                    "the logger's times have no zone",
                    "Give it.",
                    place=f"{where}.timezone",
                )
            )
        if needs_times and "data.date_order" in inspection.unsettled and "date_order" not in table:
            faults.append(
                refusal(
                    "date-order-ambiguous",
                    "the dates can be read in two ways",
                    "Choose one.",
                    place=f"{where}.date_order",
                )
            )
        files = [path.name for path in matching(beside, table["files"])]
        summary = _("{file}: {rows} rows", file=inspection.file, rows=inspection.rows)
        if time:
            summary += ", " + _("from {first} to {last}", first=time.first, last=time.last)
        if time and time.step_s:
            summary += ", " + _("every {step:g} s", step=time.step_s)
        if len(files) > 1:
            summary = _(
                "{count} files are taken as one test. The first is {summary}",
                count=len(files),
                summary=summary,
            )
        return {
            "place": place,
            "summary": summary,
            "files": files,
            "columns": column_rows(inspection, table),
            "notes": [worded(note.on("page")) for note in inspection.notes],
            "ledger": _ledger_rows(inspection.file, inspection.ledger),
        }


def _ledger_rows(file: str, entries: Iterable[Entry]) -> list[list[str | int]]:
    return [[file, entry.fate, worded(entry.reason), entry.where, entry.lines] for entry in entries]


def _key_of(fault: InputError, loggers: list[dict[str, Any]]) -> list[str]:
    """The reader names every logger's keys as if they were under [data], so the file says whose they are."""
    key = (fault.setting or fault.place or "").strip("[]").split(".")
    if key[0] == "data" and key[1:] and key[1] in JoinedLog.model_fields:
        for logger in loggers:
            if data_file(fault) in logger.get("files", ()):
                return [*map(str, logger["place"]), *key[1:]]
    return key


def _ask_for_dates(tested: Field) -> None:
    """It stops no run."""
    tested.help = _("As in 2024-05-01 to 2024-05-21.")
    if not tested.value:
        tested.error = _("The readings have no dates, so give them here.")
    elif not days_in(str(tested.value)):
        tested.error = _("In this form they cannot be held against the certificates.")


def _placed(fault: InputError, where: list[str], forms: list[Form], symbols: Symbols) -> dict[str, str]:
    """Puts the fault beside its field, or else at the head of its form."""
    fields = [(form, one, list(map(str, one.place))) for form in forms for one in form.fields]
    within = [(form, one) for form, one, key in fields if key[: len(where)] == where]
    if where in (["data"], ["parameters"]):
        within = []
    own = [
        (form, one)
        for form, one, key in fields
        if where[: len(key)] == key and all(map(str.isdigit, where[len(key) :]))  # or an item of its list
    ]
    if own or len(within) == 1:
        form, one = (own or within)[0]
        one.error = one.error or error_text(fault, False, symbols)
        return {"text": f"{joined(form.title, one.label, by=': ')}. {one.error}", "step": form.step}
    if within:
        form = within[0][0]
        form.error = error_text(fault, False, symbols)
        return {"text": joined(form.title, form.error, by=": "), "step": form.step}
    step = "columns" if where[0] == "data" or data_file(fault) else "describe"
    return {"text": error_text(fault, where != ["parameters"], symbols), "step": step}


def _warnings(opened: OpenStudy) -> list[dict[str, Any]]:
    show = Display(opened.model.key_symbols).with_subscripts
    return [
        {"severity": one.severity, "finding": show(worded(one.finding))}
        | {"remedy": show(worded(one.remedies["page"]))}
        for one in ranked(opened.prepared.warnings if opened.prepared else ())
    ]


def _advice(forms: list[Form], warnings: list[dict[str, Any]], is_undated: bool) -> Iterator[dict[str, str]]:
    """What does not stop a run, but should be settled before its report is signed."""
    if doubts := sum(warning["severity"] in ("fault", "doubt") for warning in warnings):
        yield {"step": "readings", "text": _("Checks that make the result doubtful: {count}.", count=doubts)}
    cautioned: dict[tuple[str, str], list[str]] = {}
    for form in forms:
        if form.caution:
            cautioned.setdefault((form.step, form.caution), []).append(form.subject or form.title)
    for (step, caution), subjects in cautioned.items():
        named = ", ".join(subjects)
        yield {"step": step, "text": f"{named[:1].upper()}{named[1:]}. {caution}"}
    fields = {one.place[1]: one for form in forms for one in form.fields if one.place[:-1] == ["report"]}
    wanted = (*NEEDED, "tested") if is_undated else NEEDED
    has_data = any(form.step == "columns" for form in forms)
    if has_data and (lacking := [fields[key].label.lower() for key in wanted if not fields[key].value]):
        yield {"step": "run", "text": _("A report to be signed also needs these: {labels}.", labels=lacking)}


def _span_in_words(span: Any) -> dict[str, str]:
    if not isinstance(span, dict):
        return {"where": as_toml(span), "reason": ""}
    ends = [span.get("from", "…"), span.get("to", "…")] if {"from", "to"} & set(span) else []
    rows = span.get("rows")
    where = [
        str(span.get("file", "")),
        _("Rows {rows}", rows="–".join(map(str, rows))) if isinstance(rows, list) else "",
        " – ".join(map(str, ends)),
    ]
    return {"where": joined(*where, by=", "), "reason": str(span.get("reason", ""))}


def _unit_of(row: dict[str, Any]) -> str:
    is_counted = row["counter"] and row["channel"] in COUNTABLE
    return rate_unit(row["channel"]) if is_counted else row["stated_unit"] or row["unit"] or ""


def _outline_model(kind: str, tables: dict[str, Any]) -> Model | None:
    """A built-in model, to ask for its channels and parameters while the study is not yet whole."""
    if kind not in BUILT_IN:
        return None
    settings = {
        key: value
        for key, value in tables["model"].items()
        if key in ("terms", "beam", "wind", "heater", "store")
    }
    try:
        return make_model(kind, settings | {"area_m2": 1.0}, list(tables.get("parameters", ())), Path())
    except (InputError, TypeError, AttributeError):
        return None


def _lacking_channels(model: Model, found: set[str]) -> list[InputError]:
    needs = [(need,) if isinstance(need, str) else need for need in model.channels]
    lacking = [
        f" {_('or')} ".join(worded(CHANNELS[name].meaning) if name in CHANNELS else name for name in need)
        for need in needs
        if not found & set(need)
    ]
    if "gb" in model.optional_channels and not found & {"g", "gb", "ghi", "dni"}:
        lacking.append(_("irradiance"))
    return [
        refusal(
            "channel-missing",
            "no column is the {what}",
            "Choose it in the table of columns.",
            setting="data",
            what=what,
        )
        for what in dict.fromkeys(lacking)
    ]
