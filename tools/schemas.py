"""Writes the JSON Schemas of the study and of results.json: `python -m tools.schemas`.

The study's is made for Taplo, which editors use for TOML. Taplo passes over a description that stands beside a
`$ref`, and completes no key from within a `then`. So that schema is draft 7, has no references, and merges the forms
of a key into one.
"""

import json
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from heliofit.app.forms import KINDS_OF_FIELD
from heliofit.bench.family import KINDS
from heliofit.models.kinds import BUILT_IN
from heliofit.models.water_heater import VARIABLE
from heliofit.results.records import Results
from heliofit.results.store import WordingTable
from heliofit.study.file import Study
from heliofit.uncertainty.instruments import PRESETS
from heliofit.uncertainty.sensors import Sensor

Schema = dict[str, Any]

PACKAGE = Path(__file__).parent.parent / "heliofit"
WORDS = (PACKAGE / "app" / "help.toml", Path(__file__).with_name("schema_help.toml"))  # the later one wins
_CLASSES = "x-classes"  # of a table, from its base on; it is not written

NUMBER: Schema = {"type": "number"}
SIZE: Schema = {"type": "number", "minimum": 0}
TEXT: Schema = {"type": "string"}
NAMES: Schema = {"type": ["string", "array"], "items": TEXT}
DATE: Schema = {"type": "string", "pattern": r"^\d{4}-\d\d-\d\d"}  # an editor checks a TOML date as its text


def _list(items: Schema, **limits: int) -> Schema:
    return {"type": "array", "items": items, **limits}


def _table(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _types(schema: Schema) -> list[str]:
    return schema["type"] if isinstance(schema["type"], list) else [schema["type"]]


def _either(*forms: Schema) -> Schema:
    """Forms of different types become one schema, whose errors then name the key at fault."""
    if len(forms) == 1:
        return forms[0]
    types = [name for form in forms for name in _types(form)]
    if len(set(types)) < len(types) or any("enum" in form for form in forms):
        return {"type": list(dict.fromkeys(types)), "anyOf": list(forms)}
    return {key: value for form in forms for key, value in form.items()} | {"type": types}


def _or(*forms: Schema) -> Callable[[Schema], Schema]:
    return lambda schema: _either(*forms, schema)


def _or_named(*names: str) -> Callable[[Schema], Schema]:
    return lambda schema: schema | {"enum": [*schema["enum"], *names]}


def _or_with_u(number: Schema) -> Schema:
    value, u = number | {"description": "The value."}, SIZE | {"description": "Its standard uncertainty."}
    return _either(number, _table(value=value, u=u) | {"required": ["value", "u"]})


def _or_by_system(table: Schema) -> Schema:
    return table | {"properties": {"system": table | {"description": "The same, by key of the system."}}}


# What validators accept beyond the annotations, by "Table" or "Table.key". Both hold for derived tables too.
SHORT_FORMS: dict[str, Callable[[Schema], Schema]] = {
    "Certificate": _or(_list(_list(NUMBER, minItems=2, maxItems=2))),
    "Column": _or(NAMES),
    "Figure": _or(SIZE),
    "FluidSettings": lambda table: _either(table["properties"]["name"], table),
    "Location": _or(TEXT),
    "Plant": _or({"type": "string", "enum": list(KINDS)}),
    "ParameterSettings": _or(NUMBER),
    "AngleModifier": _or({"type": "boolean", "enum": [True]}),
    "Profile": _or(_list(NUMBER)),
    "SideTest": _or(TEXT),
    "ParameterSettings.prior": lambda table: _either(table["properties"]["distribution"], table),
    **{f"Sensor.{key}": lambda _: dict(DATE) for key in ("calibrated", "expires")},
    "Period.from": lambda _: _either(DATE, NUMBER),
    "Period.to": lambda _: _either(DATE, NUMBER),
    "ReadOptions.separator": _or_named("\t", "\\t", " "),
    "SensitivitySettings.changes": _or_by_system,
    "SensitivitySettings.methods": lambda names: (
        names | {"items": _or_named("one-at-a-time")(names["items"])}
    ),
    "SensitivitySettings.ranges": _or_by_system,
    "Spread.distribution": _or_named("uniform", "gaussian", "arcsine", "t"),
    **{f"CollectorSystem.{key}": _or_with_u for key in VARIABLE},
    **{f"ReportSettings.{key}": _or({"type": "integer"}) for key in ("number", "sample", "tested", "issued")},
}


class _ForEditors(GenerateJsonSchema):
    """Pydantic's schema as TOML has it: without null, with the short forms, and with words for each key."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.words = [tomllib.loads(path.read_text(encoding="utf-8")) for path in WORDS]

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def date_schema(self, schema: Any) -> Schema:
        return dict(DATE)

    def datetime_schema(self, schema: Any) -> Schema:
        return dict(DATE)

    def model_schema(self, schema: Any) -> Schema:
        names = [kind.__name__ for kind in reversed(schema["cls"].__mro__)]
        table = super().model_schema(schema)
        for key, entry in table["properties"].items():
            for words in self.words:
                for name in names:
                    if found := words.get(name, {}).get(key):
                        entry["description"] = found if isinstance(found, str) else _sentences(*found)
        table.pop("description", None)  # the docstring, which is for programmers
        return table | {_CLASSES: names}


def _sentences(label: str, text: str, unit: str = "", *_limits: float) -> str:
    """From the words of a field on the page, which takes in percent what a study holds as a fraction."""
    unit = (
        ", as a fraction of 1" if unit == "%" else f", in {unit}" if unit not in ("", *KINDS_OF_FIELD) else ""
    )
    label = label.lstrip("+") + unit
    return f"{label[0].upper()}{label[1:]}. {text}".strip()


def _schema_of(kind: type[BaseModel]) -> Schema:
    made = kind.model_json_schema(schema_generator=_ForEditors)
    return _whole(made, made.pop("$defs", {}))


def _whole(schema: Schema, definitions: Mapping[str, Schema]) -> Schema:
    """Draft 7, with each reference replaced by what it refers to."""
    schema = dict(schema)
    if not _is_plain(schema.get("default", "")):
        del schema["default"]
    if "$ref" in schema:
        return _whole(definitions[schema.pop("$ref").rpartition("/")[2]], definitions) | schema
    if "anyOf" in schema:
        return _either(*(_whole(form, definitions) for form in schema.pop("anyOf"))) | schema
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    if "prefixItems" in schema:
        schema["items"] = schema.pop("prefixItems")[0]  # a study's tuples are all of one type
    for keyword in ("items", "additionalProperties"):
        if isinstance(schema.get(keyword), dict):
            schema[keyword] = _whole(schema[keyword], definitions)
    schema.pop("title", None)
    names = schema.pop(_CLASSES, [])
    if "properties" in schema:
        schema["properties"] = {
            key: _with_short_forms(_whole(entry, definitions), [f"{name}.{key}" for name in names])
            for key, entry in schema["properties"].items()
        }
    return _with_short_forms(schema, names)


def _is_plain(default: Any) -> bool:
    """TOML cannot write a null, and the default of a table is full of them."""
    if isinstance(default, list):
        return all(map(_is_plain, default))
    return default is not None and not isinstance(default, dict)


def _with_short_forms(schema: Schema, names: list[str]) -> Schema:
    words = {key: schema[key] for key in ("description", "default") if key in schema}
    schema = {key: value for key, value in schema.items() if key not in words}
    for name in names:
        if name in SHORT_FORMS:
            schema = SHORT_FORMS[name](schema)
    if "items" in schema and "description" in words:  # Taplo looks there for the words of a list
        schema["items"] = {"description": words["description"]} | schema["items"]
    return words | schema | words


def _model(table: Schema) -> Schema:
    """The keys of each built-in kind. A model of one's own takes any."""
    kind = table["properties"]["kind"] | {"anyOf": [{"enum": list(BUILT_IN)}, {"pattern": r"\.py:\w+$"}]}
    checks: Schema = {}
    kinds_by_key: dict[str, dict[str, Schema]] = {}
    for name, model in BUILT_IN.items():
        own = _schema_of(model.settings_type)
        for key, entry in own["properties"].items():
            kinds_by_key.setdefault(key, {})[name] = entry
        own["properties"]["kind"] = kind
        is_kind = {"properties": {"kind": {"const": name}}, "required": ["kind"]}
        checks = {"if": is_kind, "then": _without("description", own), "else": checks}
    offered = {key: _offered(kinds) for key, kinds in kinds_by_key.items()}
    # The empty schema accepts everything, so that the one before it serves only for completion.
    return table | {"properties": {"kind": kind}, "anyOf": [{"properties": offered}, {}]} | checks


def _offered(kinds: Mapping[str, Schema]) -> Schema:
    """One entry for a key that several kinds have."""
    by_text: dict[str, list[str]] = {}
    for name, entry in kinds.items():
        by_text.setdefault(entry.get("description", ""), []).append(name)
    text = "\n\n".join(f"{', '.join(names)}: {text}" for text, names in by_text.items())
    return next(iter(kinds.values())) | {"description": text}


def _sensors(table: Schema) -> Schema:
    sensor = _schema_of(Sensor)
    sensor["properties"]["instrument"] = NAMES | {
        "description": "The name of an instrument in `file`, or one for each column. The other keys change its figures."
    }
    keys = {
        "file": TEXT | {"description": "A file of instruments, with a table for each."},
        "preset": TEXT
        | {"enum": list(PRESETS), "description": "Usual figures, for the channels of the test."},
    }
    return table | {"properties": keys, "additionalProperties": _either(NAMES, sensor)}


def _without(keyword: str, schema: Any) -> Any:
    """The schema without that keyword, at any depth."""
    if isinstance(schema, list):
        return [_without(keyword, item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    return {
        key: {name: _without(keyword, entry) for name, entry in value.items()}
        if key == "properties"
        else _without(keyword, value)
        for key, value in schema.items()
        if key != keyword
    }


def _taking_required(table: Schema) -> Schema:
    """Takes the needed keys out of a table and those within it, and gives a schema that asks only for them."""
    inner = {key: _taking_required(entry) for key, entry in table.get("properties", {}).items()}
    needs = {"required": table.pop("required", []), "properties": {k: v for k, v in inner.items() if v}}
    if "if" in table:
        needs |= {"if": table["if"], **{key: _taking_required(table[key]) for key in ("then", "else")}}
    return {key: value for key, value in needs.items() if value}


def study_schema() -> Schema:
    study = _schema_of(Study)
    tables = study["properties"]
    tables["model"], tables["sensors"] = _model(tables["model"]), _sensors(tables["sensors"])
    tables["check"]["properties"]["sensors"] = _sensors(tables["check"]["properties"]["sensors"])
    variant = tables["compare"]["items"]["properties"]
    for name in variant.keys() & tables.keys():  # laid over the study's own, so that any key may be left out
        variant[name] = _without("required", tables[name]) | {"description": variant[name]["description"]}
    # The kind may be the study's, which this part of a schema cannot see.
    variant["model"] = {k: v for k, v in variant["model"].items() if k not in ("if", "then", "else")}
    # With `extends`, the other file may hold any key of a table.
    study |= {"if": {"not": {"required": ["extends"]}}, "then": _taking_required(study)}
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A heliofit study"} | study


def results_schema() -> Schema:
    """Later releases add keys, so unknown ones are allowed."""

    class Stored(WordingTable, Results):
        """The content of results.json. `wording` has the template of each sentence, by its English text."""

    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        **Stored.model_json_schema(),
        "title": "heliofit results",
    }


SCHEMAS = {
    PACKAGE / "schemas" / "study.schema.json": study_schema,
    PACKAGE / "schemas" / "results.schema.json": results_schema,
}


def main() -> None:
    for path, make in SCHEMAS.items():
        path.write_text(json.dumps(make(), indent=1, ensure_ascii=False) + "\n", "utf-8", newline="\n")


if __name__ == "__main__":
    main()
