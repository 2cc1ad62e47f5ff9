"""The forms, made from the study's own schema. help.toml adds the words."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from heliofit.app.editing import Place, as_toml, value_at
from heliofit.errors import refusal
from heliofit.uncertainty.sensors import Figure

_UNITS = {"_kg_s_m2": "kg/(s m²)", "_j_kg_k": "J/(kg K)", "_w_m2": "W/m²", "_m2": "m²", "_l_day": "l/day"}
_UNITS |= {
    "_l_min": "l/min",
    "_w_k": "W/K",
    "_m_s": "m/s",
    "_deg": "°",
    "_l": "l",
    "_c": "°C",
    "_k": "K",
    "_w": "W",
}
_UNITS |= {"_per_hour": "", "_s": "s", "_h": "h"}


@dataclass
class Field:
    """The page sends `kind` back with what was typed, and `typed` reads it.

    lines and texts are typed on several lines, and a date as 2024-03-01. choice and file take one of `choices` or of
    the test's files; choices and files take a list. Any other kind is typed on one line. `default` is in words, and
    the `value` of choices is what is in force. An `error` that a form comes with stands in for the schema's own.
    """

    place: list[str | int]
    label: str
    kind: str
    value: str | list[str] = ""
    default: str = ""
    unit: str = ""
    help: str = ""
    choices: list[str] = field(default_factory=list)
    more: bool = False  # seldom needed, and so folded away
    error: str = ""
    labels: dict[str, str] = field(default_factory=dict)  # for each of the choices
    inherited: bool = False  # its value comes from the rig


@dataclass
class Form:
    title: str
    step: str  # columns, describe, instruments, analyses or run
    fields: list[Field]
    help: str = ""
    switch: list[str | int] | None = None  # an optional table, which is there or not
    is_on: bool = True
    is_small: bool = False  # and so stands beside its like
    is_narrow: bool = False  # of its fields, so that a table's row fits on a line
    clears: list[str | int] | None = None  # a table, or an entry of a list, that a button removes
    adds: list[str | int] | None = None  # a list, and the number of the entry that a button appends to it
    add_label: str = ""
    row: str = ""  # the table that it is a row of. Its fields without `more` are the columns
    more: bool = False  # seldom needed, and so folded away as a whole
    caution: str = ""
    subject: str = ""  # how a list of the cautions names it
    error: str = ""


@cache
def words() -> dict[str, dict[str, list[str]]]:
    """By schema and key: the label, the help, and perhaps the unit."""
    return tomllib.loads(Path(__file__).with_name("help.toml").read_text(encoding="utf-8"))


def fields_of(schema: type[BaseModel], place: Place, tables: Any, without: Sequence[str] = ()) -> list[Field]:
    """Those with words come first, in the order of help.toml. Any other is shown too, under its key."""
    known = {
        key: entry
        for kind in reversed(schema.__mro__)
        for key, entry in words().get(kind.__name__, {}).items()
    }
    infos = {info.alias or name: info for name, info in schema.model_fields.items()}
    fields = []
    for key in dict.fromkeys([*known, *infos]):
        if key not in without:
            label, text, *unit = known.get(key) or (key, "")
            kind, choices = _kind(infos[key].annotation)
            value = value_at(tables, [*place, key])
            kind = "lines" if kind == "text" and unit == ["lines"] else _fitting(kind, value)
            own_unit = next((shown for suffix, shown in _UNITS.items() if key.endswith(suffix)), "")
            shown_unit = "" if kind == "lines" else unit[0] if unit else own_unit
            is_more = label.startswith("+") or key not in known
            # A table that the study may lack needs nothing until it is begun.
            is_idle = infos[key].is_required() and len(place) > 1 and value_at(tables, place) is None
            default = "" if is_idle else _default(infos[key], kind)
            entry = (_shown(value, kind), default, shown_unit, text, choices, is_more)
            fields.append(Field([*place, key], label.lstrip("+"), kind, *entry))
    return fields


def _options(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _options(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for option in get_args(annotation):
            yield from _options(option)
    elif annotation is not type(None):
        yield annotation


def _kind(annotation: Any) -> tuple[str, list[str]]:
    first, *others = _options(annotation)
    if get_origin(first) is Literal:
        return "choice", [str(choice) for choice in get_args(first)]
    if first is bool:
        return "choice", ["true", "false"]
    if first in (int, float, Figure) and str not in others:
        return "number", []
    if get_origin(first) in (list, tuple):
        inner, choices = _kind(get_args(first)[0])
        is_named = getattr(get_args(first)[0], "__name__", "") == "Location"  # a bare name stands for one
        return "texts" if is_named else {"choice": "choices", "number": "numbers", "text": "texts"}.get(
            inner, "toml"
        ), choices
    return "text" if first is str else "toml", []


def _fitting(kind: str, value: Any) -> str:
    """A value that its usual field cannot show is shown as the study writes it."""
    items = value if isinstance(value, list) else [value]
    is_list = kind in ("choices", "numbers", "texts")
    fits = value is None or (
        is_list == isinstance(value, list) and not any(isinstance(x, dict | list) for x in items)
    )
    return kind if fits else "toml"


def _shown(value: Any, kind: str) -> str | list[str]:
    if kind == "choices":
        return [str(item) for item in value or ()]
    if value is None:
        return ""
    if kind in ("numbers", "texts"):
        return (", " if kind == "numbers" else "\n").join(
            f"{item:g}" if isinstance(item, float) and float(f"{item:g}") == item else str(item)
            for item in value
        )
    return as_toml(value) if kind == "toml" or isinstance(value, bool) else str(value)


def _default(info: FieldInfo, kind: str) -> str:
    value = None if info.is_required() else info.get_default(call_default_factory=True)
    items = [getattr(item, "weather", item) for item in value] if isinstance(value, list | tuple) else [value]
    if any(item is None or isinstance(item, BaseModel | dict) for item in items):
        return "needed" if info.is_required() else ""
    return ", ".join(f"{item:g}" if isinstance(item, float) else str(item).lower() for item in items)


def typed(kind: str, given: Any) -> Any:
    """The study's value for what was typed into a field; None if it is empty."""
    if kind == "choices":
        return [str(choice) for choice in given] or None
    text = str(given).strip()
    if not text:
        return None
    if kind == "number":
        return _number(text)
    if kind == "numbers":
        if ";" in text and ", " not in text:
            return [_number(part.strip()) for part in text.split(";") if part.strip()]
        if re.search(r"\d,\d", text) and (re.search(r"[\s;]", text) or not re.search(r"\.|,.*,", text)):
            raise refusal(
                "field-commas-ambiguous",
                "these commas could be decimal marks",
                "Use decimal points, and a comma and a space between the numbers.",
            )
        return [_number(part) for part in re.split(r"[,;\s]+", text.strip("[], ")) if part]
    if kind == "texts":
        return [line.strip() for line in text.splitlines() if line.strip()]
    if kind == "choice":
        return {"true": True, "false": False}.get(
            text, _number(text) if re.fullmatch(r"\d+(\.\d+)?", text) else text
        )
    if kind == "toml":
        try:
            return tomllib.loads(f"x = {text}")["x"]
        except tomllib.TOMLDecodeError:
            if re.search(r"[\[{=]", text):
                raise refusal(
                    "field-unreadable",
                    "this cannot be read",
                    "Write it as in the study, such as {{ min = 300 }}.",
                ) from None
    return text


def _number(text: str) -> float:
    if not re.fullmatch(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", text) or re.fullmatch(
        r"[1-9]\d{0,2},\d{3}", text
    ):
        raise refusal(
            "field-not-a-number",
            "'{text}' is not clearly a number",
            "Write it as 1234.5, without a unit.",
            text=text,
        )
    text = text.replace("−", "-").replace(",", ".")
    return int(text) if text.lstrip("+-").isdigit() else float(text)
