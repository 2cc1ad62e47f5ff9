"""The names that a user chose. A report shows them as they are: never translated, and never as markup."""

import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

from heliofit.printable import printable
from heliofit.report.language import Translate
from heliofit.results.records import Comparison, Coverage, Results

Shown = TypeVar("Shown", bound=Results | Comparison | Coverage)

# Noncharacters, which no text holds. A label that starts with one also stays in matplotlib's legend.
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
_MARKED = re.compile(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}")
_OUR_LABELS = ("reference", "True", "Published", "Certificate")


def with_marks(record: Shown) -> tuple[Shown, frozenset[str]]:
    """A copy in which the user's names are marked, and those names."""
    names: set[str] = set()

    def mark(name: str) -> str:
        names.add(name)
        return _OPEN + re.sub(f"[{_OPEN}{_CLOSE}]", "", name) + _CLOSE

    stored = _mark_locations(record.model_dump(), mark)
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
            _mark_keys(stored["rating"], key, mark)
        for span in (stored["rig"] or {}).get("excluded", ()):
            span["reason"] = span["reason"] and mark(span["reason"])
        _mark_keys(stored["provenance"], "inputs", mark)
        if reference := study.get("reference"):
            _mark_keys(reference, "f_sol", mark)
            if reference["label"] not in _OUR_LABELS:
                reference["label"] = mark(reference["label"])
    return cast(Shown, type(record).model_validate(stored)), frozenset(names)


def displayed(text: str, translate: Translate = str) -> str:
    """The text as it is shown: translated but for what is marked, and without marks or control characters."""
    names = _MARKED.findall(text)
    numbers = iter(range(len(names)))
    translated = translate(_MARKED.sub(lambda _: f"{_OPEN}{next(numbers)}{_CLOSE}", text))
    return printable(_MARKED.sub(lambda number: names[int(number[1])], translated))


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
