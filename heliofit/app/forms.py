"""The forms, made from the study's own schema. help.toml adds the words."""

import datetime as dt
import operator
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from heliofit.app.editing import Place, as_toml, table_at, value_at
from heliofit.errors import refusal
from heliofit.report.language import Translation, _
from heliofit.report.terms import term
from heliofit.uncertainty.sensors import Figure

# Two last parts of a place are no keys of the study, and `with_consequences` moves what is put there.
PICK = "+"  # the name of an entry that its table is to get
ALSO = "="  # before a key: a second field for that key

_UNITS = {"_kg_s_m2": "kg/(s m²)", "_j_kg_k": "J/(kg K)", "_w_k_m2": "W/(m² K)", "_w_m2": "W/m²", "_m2": "m²"}
_UNITS |= {"_l_day": "l/day", "_l_min": "l/min", "_w_k": "W/K", "_m_s": "m/s", "_deg": "°", "_c": "°C"}
_UNITS |= {"_l": "l", "_k": "K", "_w": "W", "_s": "s", "_h": "h", "_m": "m"}
KINDS_OF_FIELD = ("lines", "date", "file", "files")  # in help.toml, these stand in the place of a unit
_SEVERAL = {"choice": "choices", "number": "numbers", "percent": "percents", "text": "texts"}
_SEVERAL |= {"value": "values", "numbers": "pairs"}
_LISTS = (*_SEVERAL.values(), "files")
_OTHER = "other"  # the choice that is shown while a second field holds the key's value

Names = Mapping[str, Mapping[str, tuple[str, str]]]  # by a table's key: its names, with label and unit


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


class Words(NamedTuple):
    label: str
    help: str = ""
    unit: str = ""
    more: bool = False
    limits: Sequence[float] = ()  # in percent, where a validator has them and the schema does not


@cache
def words() -> dict[str, dict[str, Any]]:
    """help.toml, in English."""
    return tomllib.loads(Path(__file__).with_name("help.toml").read_text(encoding="utf-8"))


@cache
def _entries(schema: type[BaseModel]) -> dict[str, list[Any]]:
    tables = (words().get(kind.__name__, {}) for kind in reversed(schema.__mro__))
    return {key: entry for table in tables for key, entry in table.items()}


@cache
def keys_of(schema: type[BaseModel]) -> dict[str, FieldInfo]:
    """Those with words come first, in the order of help.toml."""
    infos = {info.alias or name: info for name, info in schema.model_fields.items()}
    return {key: infos[key] for key in (*_entries(schema), *infos) if key in infos}


def words_of(schema: type[BaseModel], key: str) -> Words:
    """In the page's language. A key without words is folded away under its own name."""
    label, text, *rest = _entries(schema).get(key) or (f"+{key}", "")
    unit = rest[0] if rest else next((unit for end, unit in _UNITS.items() if key.endswith(end)), "")
    translated = Translation().template
    return Words(
        translated(label.removeprefix("+")),
        translated(text),
        _("l/day") if unit == "l/day" else unit,
        label.startswith("+"),
        rest[1:],
    )


def label_of(key: str, choice: str) -> str:
    """A choice without words, such as a year, speaks for itself."""
    labels = words()["choices"]
    return Translation().template(labels.get(key, {}).get(choice) or labels["any"].get(choice) or choice)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def fields_of(
    schema: type[BaseModel],
    place: Place,
    tables: Any,
    without: Sequence[str] = (),
    names: Names | None = None,
) -> list[Field]:
    """A table within it is laid out among them. Lists of tables are left to `entry_forms`."""
    keys = (key for key in keys_of(schema) if key not in without)
    return [one for key in keys for one in key_fields(schema, key, [*place, key], tables, names)]


def key_fields(
    schema: type[BaseModel], key: str, place: Place, tables: Any, names: Names | None = None
) -> list[Field]:
    info, said, value = keys_of(schema)[key], words_of(schema, key), value_at(tables, place)
    options = list(_options_at(schema, key))
    if get_origin(options[0]) is dict:
        return _named_fields(info, said, place, tables, (names or {}).get(key, {}))
    if get_origin(options[0]) is list and entry_schema(info):
        return []
    table = next(filter(_is_table, options), None)
    inner = fields_of(table, place, tables, names=names) if table else []
    if table and not isinstance(value, dict | bool | None) and not any(one.value for one in inner):
        return [make_field(place, said, "toml", value)]  # a short form that no field can take apart
    for one in inner:
        one.label, one.more = f"{said.label}: {one.label}", one.more or said.more
    if options == [table]:
        inner[0].help = inner[0].help or said.help
        return inner
    options = [option for option in options if option is not table]
    if options == [Figure] and isinstance(value, dict):
        place, value = [*place, "value"], value.get("value")
    kind, choices = _kind(options)
    # A table that the study may lack needs nothing until it is begun.
    is_needed = info.is_required() and value_at(tables, place[:-1]) is not None
    default = None if info.is_required() else info.get_default(call_default_factory=True)
    if choices and (len(options) > 1 or table):
        return [*_either(schema, key, place, value, choices, options[1:], default), *inner]
    one = make_field(place, said, kind, value, default, {c: label_of(key, c) for c in choices}, info)
    if get_origin(options[0]) is tuple and ... not in get_args(options[0]):
        one.error = miscounted(value, len(get_args(options[0])))
    if is_needed:
        one.default = _("needed")
    elif kind == "choice" and default is None:
        one.default = label_of(key, "")
    return [one]


def _either(
    schema: type[BaseModel],
    key: str,
    place: Place,
    value: Any,
    choices: list[str],
    others: list[Any],
    default: Any,
) -> list[Field]:
    """A choice, and a second field for what is none of its choices. The one in use has the key's place."""
    is_other = value is not None and value != {} and _item(value, "choice") not in choices
    also = [*place[:-1], f"{ALSO}{place[-1]}"]
    labels = {choice: label_of(key, choice) for choice in choices}
    labels |= {_OTHER: label_of(key, _OTHER)} if is_other else {}
    at = also if is_other and others else place
    choice = make_field(at, words_of(schema, key), "choice", _OTHER if is_other else value, default, labels)
    if not others:
        return [choice]
    said, own = words_of(schema, ALSO + key), value if is_other else None
    return [choice, make_field(place if is_other else also, said, _kind(others)[0], own)]


def _named_fields(
    info: FieldInfo, said: Words, place: Place, tables: Any, names: Mapping[str, tuple[str, str]]
) -> list[Field]:
    options = options_of(get_args(options_of(info.annotation)[0])[1])
    if options == [Any] or _is_table(options[0]):
        return []
    stated, fields = table_at(tables, place), list[Field]()
    for name in dict.fromkeys([*names, *stated]):
        label, unit = names.get(name, (name, ""))
        own = said._replace(
            label=f"{said.label}: {label}", unit=said.unit or unit, help="" if fields else said.help
        )
        fields.append(make_field([*place, name], own, _kind(options)[0], stated.get(name)))
    return fields


def make_field(
    place: Place,
    said: Words,
    kind: str,
    value: Any,
    default: Any = None,
    labels: Mapping[str, str] | None = None,
    info: FieldInfo | None = None,
) -> Field:
    one = Field(list(place), said.label, kind, unit=term(said.unit), help=said.help, more=said.more)
    if said.unit in KINDS_OF_FIELD:
        one.kind, one.unit = said.unit, ""
    elif said.unit == "%":
        one.kind = "percents" if kind == "numbers" else "percent"
        one.error = _percent_error(value, said.limits, info)
    if value == {}:  # picked, and not yet filled in
        one.default, one.error, value = _("needed"), _("Fill it in, or remove it."), None
    if one.kind == "choices" and value is None:
        value, default = default, None
    if not _fits(one.kind, value):
        one.kind, one.unit = "toml", "" if one.unit == "%" else one.unit
    one.value = _shown(value, one.kind)
    if labels is not None and one.kind in ("choice", "choices"):
        choose(one, labels)
    if default is not None and not one.default:
        shown = str(_shown(_rounded(default), one.kind if _fits(one.kind, default) else "text"))
        one.default = one.labels.get(shown, shown)
    return one


def miscounted(value: Any, count: int) -> str:
    if isinstance(value, list) and len(value) != count:
        return _("Give {count} numbers, separated by commas.", count=count)
    return ""


def choose(one: Field, labels: Mapping[str, str]) -> None:
    """Makes it a choice among these. What the study has stays among them, so that it shows."""
    given = one.value if isinstance(one.value, list) else [one.value]
    one.kind = "choices" if isinstance(one.value, list) else "choice"
    one.labels = {**labels, **{value: value for value in given if value and value not in labels}}
    one.choices = list(one.labels)


def in_percent(one: Field, tables: Any, most: float = 100) -> Field:
    """For a key that is a fraction only in some studies."""
    said = Words(one.label, one.help, "%", one.more, (0, most))
    return replace(make_field(one.place, said, one.kind, value_at(tables, one.place)), default=one.default)


def unless_given(fields: Sequence[Field], *keys: str) -> list[Field]:
    """Without the fields of these keys, which do not apply. What the study has is never hidden."""
    return [
        one for one in fields if one.value or not {str(k).lstrip(ALSO) for k in one.place[1:]} & set(keys)
    ]


@cache
def _options_at(schema: type[BaseModel], key: str) -> list[Any]:
    return options_of(keys_of(schema)[key].annotation)


def options_of(annotation: Any) -> list[Any]:
    return list(_options(annotation))


def _options(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _options(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for option in get_args(annotation):
            yield from _options(option)
    elif annotation is not type(None):
        yield annotation


def _is_table(option: Any) -> bool:
    return isinstance(option, type) and issubclass(option, BaseModel) and option is not Figure


def entry_schema(info: FieldInfo) -> type[BaseModel] | None:
    """That of the entries, if the key holds a list of tables or names them."""
    first = options_of(info.annotation)[0]
    inner = options_of(get_args(first)[-1]) if get_origin(first) in (list, dict) else []
    return next(filter(_is_table, inner), None)


def _kind(options: list[Any]) -> tuple[str, list[str]]:
    first = options[0]
    if get_origin(first) is Literal:
        return "choice", [str(choice) for choice in get_args(first)]
    if first is bool:
        return "choice", ["true", "false"]
    if get_origin(first) in (list, tuple):
        inner, choices = _kind(options_of(get_args(first)[0]))
        return _SEVERAL.get(inner, "toml"), choices
    if first is dt.date:
        return "date", []
    if first is Any or (len(options) > 1 and first is not str):
        return "value", []
    return "number" if first in (int, float, Figure) else "text", []


def _fits(kind: str, value: Any) -> bool:
    """A value that its usual field cannot show is shown as the study writes it."""
    if value is None or kind == "toml":
        return True
    is_list = isinstance(value, list | tuple)
    items = value if is_list else [value]
    if kind == "pairs":
        return is_list and all(_fits("numbers", pair) and len(pair) == 2 for pair in items)
    if kind.startswith("percent") and not all(type(item) in (int, float) for item in items):
        return False
    if kind == "date":
        return bool(re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)))
    is_flat = not any(isinstance(item, dict | list) for item in items)
    return is_flat and (kind == "value" or is_list == (kind in _LISTS))


def _shown(value: Any, kind: str) -> str | list[str]:
    if kind in ("choices", "files"):
        return [str(item) for item in value or ()]
    if value is None:
        return ""
    if kind == "toml":
        return as_toml(value)
    items = value if isinstance(value, list | tuple) else [value]
    return ("\n" if kind == "texts" else ", ").join(_item(item, kind) for item in items)


def _item(item: Any, kind: str) -> str:
    if kind == "pairs":
        return "–".join(_item(end, "number") for end in item)
    if isinstance(item, bool):
        return str(item).lower()
    if kind.startswith("percent"):
        return f"{Decimal(repr(item)).scaleb(2).normalize():f}"
    return repr(item).removesuffix(".0") if isinstance(item, float) else str(item)


def _rounded(default: Any) -> Any:
    return float(f"{default:.4g}") if isinstance(default, float) and default < 1 else default


def _percent_error(value: Any, limits: Sequence[float], info: FieldInfo | None) -> str:
    """The schema's own words would speak of fractions."""
    rules = {"ge": limits[0] / 100, "le": limits[1] / 100} if limits else {}
    for rule in info.metadata if info else ():
        rules |= {name: getattr(rule, name) for name in ("ge", "gt", "le", "lt") if hasattr(rule, name)}
    for item in value if isinstance(value, list) else [value]:
        for name, end in rules.items() if type(item) in (int, float) else ():
            if not getattr(operator, name)(item, end):
                limit = _item(end, "percent")
                return {
                    "ge": _("It must be at least {limit} %.", limit=limit),
                    "gt": _("It must be over {limit} %.", limit=limit),
                    "le": _("It must be at most {limit} %.", limit=limit),
                    "lt": _("It must be under {limit} %.", limit=limit),
                }[name]
    return ""


def typed(kind: str, given: Any) -> Any:
    """The study's value for what was typed into a field; None if it is empty."""
    if kind in ("choices", "files"):
        return [str(choice) for choice in given] or None
    text = str(given).strip()
    if not text:
        return None
    if kind == "number":
        return _number(text)
    if kind == "percent":
        return _fraction(_number(text.removesuffix("%").strip()))
    if kind == "percents":
        return list(map(_fraction, typed("numbers", text.replace("%", "").replace(" ,", ",")) or ())) or None
    if kind == "pairs":
        return [_pair(part) for part in re.split(r";|,\s", text) if part.strip()]
    if kind == "value":
        if not re.fullmatch(r"[-+−\d\s.,;eE\[\]]+", text) or re.match(r"\d{4}-", text):
            return text
        return typed("numbers" if re.search(r"[\s;\[]|,.*,", text) else "number", text)
    if kind == "values":
        return [typed("value", part) for part in re.split(r"[;\n]|,\s", text) if part.strip()]
    if kind == "date":
        with suppress(ValueError):
            return dt.date.fromisoformat(text)
        raise refusal(
            "date-unreadable", "'{given}' is not a date", "Write it as 2024-03-31.", given=text[:40]
        )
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


def _fraction(percent: float) -> float:
    """In decimals, since 1.1 / 100 is 0.011000000000000001."""
    return float(Decimal(repr(percent)).scaleb(-2))


def _pair(text: str) -> list[float]:
    ends = re.split("[-–]", text)
    if len(ends) != 2:
        raise refusal(
            "field-not-a-span", "'{text}' is not a span", "Write it as 6-8, 18-22.", text=text.strip()
        )
    return [_number(end.strip()) for end in ends]
