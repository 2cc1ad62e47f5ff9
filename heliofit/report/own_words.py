"""The names that a user chose. A report shows them as they are: never translated, and never as markup."""

import re
from collections.abc import Callable
from dataclasses import InitVar, dataclass, field
from typing import Any, TypeVar, cast

from heliofit.printable import printable
from heliofit.report.language import Translate
from heliofit.report.names import PLACES, Symbols, plain, renamed
from heliofit.results.records import Comparison, Coverage, Results

Shown = TypeVar("Shown", bound=Results | Comparison | Coverage)

# Noncharacters, which no text holds. A label that starts with one also stays in matplotlib's legend.
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
_JOIN, _UNNAMED = "\ufdd4", "\ufdd5"
_MARKED = re.compile(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}")
_OUR_LABELS = ("reference", "True", "Published", "Certificate")


def with_marks(record: Shown) -> tuple[Shown, frozenset[str]]:
    """A copy in which the user's names are marked, and those names."""
    names: set[str] = set()

    def mark(name: str) -> str:
        names.add(name)
        return own(name)

    def mark_place(name: str) -> str:
        return name if name in PLACES else mark(name)

    stored = _mark_locations(record.model_dump(), mark_place)
    for quantity in stored.get("quantities", ()):
        _mark_keys(quantity, "scores", mark)
    if isinstance(record, Results):
        study = stored["provenance"]["study"]
        stored["title"] = mark(record.title)
        choices = [
            c
            for c in (stored["plan"] or {}).get("choices", ())
            if c["name"] in study["plan"].get("beside", ())
        ]
        for entry in [*choices, *stored["comparison"]]:
            entry["name"] = mark(entry["name"])
        for key in ("yields_kwh_m2", "monthly_yields_kwh_m2"):
            _mark_keys(stored["rating"], key, mark_place)
        for span in (stored["rig"] or {}).get("excluded", ()):
            span["reason"] = span["reason"] and mark(span["reason"])
        _mark_keys(stored["provenance"], "inputs", mark)
        if reference := study.get("reference"):
            _mark_keys(reference, "f_sol", mark_place)
            if reference["label"] not in _OUR_LABELS:
                reference["label"] = mark(reference["label"])
    return cast(Shown, type(record).model_validate(stored)), frozenset(names)


def own(text: str) -> str:
    """Marks a user's text."""
    return _OPEN + re.sub("[\ufdd0-\ufdef]", "", text) + _CLOSE


def unnamed(text: str) -> str:
    """A sentence that is translated, but whose words are no keys: it quotes a file's columns."""
    return _UNNAMED + text


def joined(*parts: str, by: str = " ") -> str:
    """Parts that are translated one by one."""
    return f"{_JOIN}{by}{_JOIN}".join(part for part in parts if part)


@dataclass
class Display:
    """Text as it is shown: translated and with symbols for its keys, but for what is marked as the user's own."""

    symbols: Symbols | None = None  # the model's; None leaves the keys as they are
    translate: Translate = str
    used: dict[str, str] = field(default_factory=dict)  # the keys met so far, and how each was shown
    kind: InitVar[Symbols | None] = None  # the name by which api/notebook.py gives `symbols`

    def __post_init__(self, kind: Symbols | None) -> None:
        self.symbols = self.symbols if kind is None else kind

    def __call__(self, text: str) -> str:
        return plain(self.with_subscripts(text))

    def with_subscripts(self, text: str) -> str:
        names = _MARKED.findall(text)
        numbers = iter(range(len(names)))
        parts = _MARKED.sub(lambda _: f"{_OPEN}{next(numbers)}{_CLOSE}", text).split(_JOIN)
        return printable(_MARKED.sub(lambda number: names[int(number[1])], "".join(map(self._part, parts))))

    def _part(self, text: str) -> str:
        translated = self.translate(text.removeprefix(_UNNAMED))
        if self.symbols is None or text.startswith(_UNNAMED):
            return translated
        return renamed(translated, self.symbols, self.translate, self.used)


def _mark_keys(table: dict[str, Any] | None, key: str, mark: Callable[[str], str]) -> None:
    if table and key in table:
        table[key] = {mark(name): value for name, value in table[key].items()}


def _mark_locations(value: Any, mark: Callable[[str], str]) -> Any:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [_mark_locations(inner, mark) for inner in value]
    if not isinstance(value, dict):
        return value
    return {
        key: mark(inner) if key == "location" and isinstance(inner, str) else _mark_locations(inner, mark)
        for key, inner in value.items()
    }
