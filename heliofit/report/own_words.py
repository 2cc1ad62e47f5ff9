"""A record as a report shows it. The names that a user chose are never translated, typeset or read as markup."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any, TypeVar, cast

from heliofit.messages import Phrase, phrase
from heliofit.printable import printable
from heliofit.report.document import Reader, Table
from heliofit.report.language import CLOSE, OPEN, Translation, _, own, worded
from heliofit.report.names import PLACES, Symbols, explained, meaning, plain, renamed
from heliofit.report.terms import term
from heliofit.results.prose import each_prose
from heliofit.results.records import Comparison, Coverage, Results

Shown = TypeVar("Shown", bound=Results | Comparison | Coverage)

_MARKED = re.compile(f"{OPEN}([^{OPEN}{CLOSE}]*){CLOSE}")
_OUR_LABELS = {
    str(label): label
    for label in (phrase("reference"), phrase("True"), phrase("Published"), phrase("Certificate"))
}


class _SpellingOut(Translation):
    def __init__(self, symbols: Symbols) -> None:
        super().__init__()
        self.symbols = symbols

    def plain_name(self, key: str) -> str:
        return meaning(key, self.symbols)


class _ForCustomer(_SpellingOut):
    """Nothing is to be typed, so a file goes without its folders, and a built-in place has its proper name."""

    def __init__(self, results: Results) -> None:
        super().__init__(results.model.symbols)
        self.files = {file_name(path) for path in results.provenance.inputs}

    def verbatim(self, text: str) -> str:
        return own(file_name(text)) if file_name(text) in self.files else _mark_place(text)


def file_name(path: str) -> str:
    """Results may have been stored on another system."""
    return PureWindowsPath(path).name


def symbols_of(record: Results | Comparison | Coverage) -> Symbols:
    return record.model.symbols if isinstance(record, Results) else record.symbols


def as_shown(record: Shown, keep_keys: bool = False, reader: Reader = "engineer") -> Shown:
    """A copy with its sentences and units in the report's language, and with the user's names marked.

    With `keep_keys`, a sentence names a channel by its key, not by its plain name.
    """
    stored = _with_places_and_units(record.model_dump())
    for quantity in stored.get("quantities", ()):
        _mark_keys(quantity, "scores", own)
        for difference in quantity["differences"]:
            difference |= {key: own(difference[key]) for key in ("first", "second")}
    if isinstance(record, Results):
        _mark_names(stored)
    language = Translation() if keep_keys else _SpellingOut(symbols_of(record))
    if reader == "customer" and isinstance(record, Results):
        language = _ForCustomer(record)
    context = each_prose(lambda text: text.worded(language) if isinstance(text, Phrase) else text)
    return cast(Shown, type(record).model_validate(stored, context=context))


def _mark_names(results: dict[str, Any]) -> None:
    study = results["provenance"]["study"]
    results["title"] = own(results["title"])
    choices = (results["plan"] or {}).get("choices", ())
    users_choices = [choice for choice in choices if choice["name"] in study["plan"].get("beside", ())]
    for entry in [*users_choices, *results["comparison"]]:
        entry["name"] = own(entry["name"])
    for key in ("yields_kwh_m2", "monthly_yields_kwh_m2"):
        _mark_keys(results["rating"], key, _mark_place)
    for span in (results["rig"] or {}).get("excluded", ()):
        span["reason"] = span["reason"] and own(span["reason"])
    _mark_keys(results["provenance"], "inputs", own)
    if reference := study.get("reference"):
        _mark_keys(reference, "f_sol", _mark_place)
        label = reference["label"]
        reference["label"] = worded(_OUR_LABELS[label]) if label in _OUR_LABELS else own(label)


@dataclass
class Display:
    """Typesets worded text: symbols stand for its keys, but for what is marked as the user's own."""

    symbols: Symbols | None = None  # the model's; None leaves the keys as they are
    used: dict[str, str] = field(default_factory=dict)  # the keys met so far, and how each was shown

    def __call__(self, text: str) -> str:
        return plain(self.with_subscripts(text))

    def with_subscripts(self, text: str) -> str:
        names = iter(_MARKED.findall(text))
        ours = _MARKED.sub(OPEN + CLOSE, text)
        if self.symbols is not None:
            ours = renamed(ours, self.symbols, self.used)
        return printable(re.sub(OPEN + CLOSE, lambda _: next(names), ours))


def glossary(show: Display, with_keys: bool) -> Table:
    """Of the names that have been shown so far."""
    rows = [[key, explained(key, show.symbols or {}), own(key)] for key in show.used]
    rows.sort(key=lambda row: (not row[1], row[0]))
    if with_keys:
        return Table("", [_("In this report"), _("Meaning"), _("In the study")], rows, labels=3)
    symbols = [row[:2] for row in rows if row[1] and show(row[0]) != row[1]]
    return Table("", [_("Symbol"), _("Meaning")], symbols, labels=2)


def _mark_place(name: str) -> str:
    return name if name in PLACES else own(name)


def _mark_keys(table: dict[str, Any] | None, key: str, mark: Callable[[str], str]) -> None:
    if table and key in table:
        table[key] = {mark(name): value for name, value in table[key].items()}


def _with_places_and_units(value: Any, key: str = "") -> Any:
    if isinstance(value, str):
        return _mark_place(value) if key == "location" else term(value) if key == "unit" else value
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [_with_places_and_units(inner) for inner in value]
    if isinstance(value, dict):
        return {key: _with_places_and_units(inner, key) for key, inner in value.items()}
    return value
