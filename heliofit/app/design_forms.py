"""Forms for changes that are tried beside the study: design options, sensitivity, and variants of the fit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from heliofit.app.editing import Place, table_at, value_at
from heliofit.app.entry_forms import adder, entries_at, entry_title, picker, unknown_form
from heliofit.app.form_context import Context
from heliofit.app.forms import (
    PICK,
    Field,
    Form,
    Words,
    fields_of,
    key_fields,
    keys_of,
    label_of,
    make_field,
    miscounted,
    unless_given,
    words_of,
)
from heliofit.app.parameter_forms import parameter_fields
from heliofit.errors import InputError, refusal
from heliofit.identify.estimate import FitSettings
from heliofit.models.water_heater import PREFIX, VARIABLE, CollectorSystem
from heliofit.predict.yearly import PredictSettings
from heliofit.readings.rig import DataSettings, Filter
from heliofit.report.language import _
from heliofit.sensitivity.changes import OF_USE, Amount
from heliofit.study.file import SensitivitySettings, Study, Variant
from heliofit.study.option_settings import Option

_STEP = "analyses"
_OF_THE_PRODUCT = ("area_m2", "volume_l", "store", "tubes")  # the other keys of [model] describe the test
_OF_SOBOL = ("base", "max_base", "tolerance", "second_order")


def _settings(study: Context) -> dict[str, type[BaseModel]]:
    """What a design can change besides its parameters, each with the table that declares it."""
    model = study.model_type.settings_type
    settings: dict[str, type[BaseModel]] = {key: model for key in _OF_THE_PRODUCT if key in keys_of(model)}
    if study.is_collector:
        settings |= {key: CollectorSystem for key in keys_of(CollectorSystem) if key not in ("u", "fineness")}
    return settings | dict.fromkeys(OF_USE, PredictSettings)


def _amounts(study: Context) -> dict[str, tuple[str, str]]:
    """The label and the unit of what can move by any amount."""
    system = VARIABLE if study.is_collector else {}
    return study.parameters | {key: (words_of(CollectorSystem, key).label, system[key][0]) for key in system}


def option_forms(study: Context) -> Iterator[Form]:
    tables, said = study.tables, words_of(Study, "options")
    amounts, settings = _amounts(study), _settings(study)
    labels = {name: label for name, (label, _unit) in amounts.items()}
    labels |= {key: words_of(schema, key).label for key, schema in settings.items()}
    count = len(entries_at(tables, ["options"]))
    for number in range(count):
        place: list[str | int] = ["options", number]
        title, changes = _("Design option {number}", number=number + 1), table_at(tables, [*place, "changes"])
        pick = picker([*place, "changes"], tables, label_of("changes", PICK), labels)
        if not changes:
            pick.default, pick.error = _("needed"), _("Choose what this option changes.")
        yield Form(title, _STEP, [*fields_of(Option, place, tables), pick], clears=place)
        for given in sorted(changes, key=lambda given: given.removeprefix(PREFIX) not in amounts):
            at, name = [*place, "changes", given], given.removeprefix(PREFIX)
            if name in amounts:
                fields = fields_of(Amount, at, tables)
                for one in fields:
                    is_factor = "factor" in (
                        one.place[-1],
                        *(table_at(tables, at) if one.place[-1] == "u" else ()),
                    )
                    one.unit = "" if is_factor else amounts[name][1]
                yield Form(
                    labels[name], _STEP, fields, clears=at, row=_("{option}: what changes", option=title)
                )
            elif name in settings:
                yield _change_form(title, at, key_fields(settings[name], name, at, tables))
            else:
                yield unknown_form(at, tables, _STEP)
    yield adder(["options"], tables, _STEP, "" if count else said.label, said.help)


def _change_form(title: str, place: Place, fields: list[Field]) -> Form:
    shown = [replace(one, more=False, default="") for one in fields]
    return Form(title, _STEP, shown, clears=list(place), is_small=len(fields) == 1)


def sensitivity_forms(study: Context, head: Form) -> Iterator[Form]:
    """`head` is the form that switches it on."""
    tables, place = study.tables, ["sensitivity"]
    methods = entries_at(tables, [*place, "methods"]) or ["oat"]
    is_global = "morris" in methods or "sobol" in methods
    head.fields = unless_given(
        fields_of(SensitivitySettings, place, tables, ("changes", "ranges")),
        *(() if "morris" in methods else ("trajectories",)),
        *(() if "sobol" in methods else _OF_SOBOL),
        *(() if is_global else ("over", "refits")),
    )
    yield head
    for key in ("changes", "ranges") if head.is_on else ():
        stated, said = table_at(tables, [*place, key]), words_of(SensitivitySettings, key)
        offered = {
            name: make_field([], Words(label, unit=unit, more=name not in study.parameters), "number", None)
            for name, (label, unit) in _amounts(study).items()
        }
        for name, schema in _settings(study).items() if key == "changes" else ():
            offered.setdefault(name, replace(key_fields(schema, name, [name], {})[0], more=True))
        names = [*(name for name in offered if PREFIX + name not in stated), *stated]
        fields = []
        for name in dict.fromkeys(names):
            single = offered.get(name.removeprefix(PREFIX), Field([], name, "toml"))
            own = Words(single.label, unit=single.unit, more=single.more and name not in stated)
            kind = "choices" if single.choices else "numbers"
            fields.append(make_field([*place, key, name], own, kind, stated.get(name), None, single.labels))
            fields[-1].error = miscounted(stated.get(name), 2) if key == "ranges" else ""
        is_asked = is_global if key == "ranges" else "oat" in methods or "one-at-a-time" in methods
        yield Form(said.label, _STEP, fields, said.help, more=not (stated or is_asked))


def variant_forms(study: Context) -> Iterator[Form]:
    tables, later = study.tables, []
    count = len(entries_at(tables, ["compare"]))
    for number in range(count):
        place: list[str | int] = ["compare", number]
        fit = [
            one
            for key in ("method", "intervals")
            for one in key_fields(FitSettings, key, [*place, "fit", key], tables)
        ]
        offered = _variant_changes(study, place)
        pick = picker(
            place, tables, label_of("changes", PICK), {path: title for path, (title, _f) in offered.items()}
        )
        for one in fit:
            one.default, one.more = "", one.kind == "text"
        fields = [*fields_of(Variant, place, tables), *fit, pick]
        yield Form(entry_title(place), _STEP, fields, clears=place, row=_("Variants"))
        name = str(value_at(tables, [*place, "name"]) or entry_title(place))
        for path, (title, own) in offered.items():
            if value_at(tables, at := [*place, *path.split("/")]) is not None:
                later.append(_change_form(name if len(own) == 1 else f"{name}: {title}", at, own))
    if count:
        yield adder(["compare"], tables, _STEP)
    yield from later


def _variant_changes(study: Context, place: Place) -> dict[str, tuple[str, list[Field]]]:
    """By its path within a variant: what can be changed, and the fields that do it."""
    tables, offered = study.tables, {}
    for key, schema in (
        ("fit", FitSettings),
        ("model", study.model_type.settings_type),
        ("data", DataSettings),
    ):
        for name in keys_of(schema):
            fields = key_fields(schema, name, [*place, key, name], tables)
            if fields and (key, name) not in (("fit", "method"), ("fit", "intervals")):
                offered[f"{key}/{name}"] = (words_of(schema, name).label, study.with_modifiers(fields))
    for name, (label, _unit) in study.channels().items():
        fields = fields_of(Filter, [*place, "data", "filters", name], tables)
        offered[f"data/filters/{name}"] = (f"{words_of(DataSettings, 'filters').label}: {label}", fields)
    stated = {name: (name, "") for name in table_at(tables, [*place, "parameters"])}
    for name, (label, unit) in (stated | study.parameters).items():
        offered[f"parameters/{name}"] = (
            label,
            parameter_fields(study, [*place, "parameters", name], unit, True),
        )
    return offered


def unfilled_faults(tables: dict[str, Any]) -> Iterator[InputError]:
    """A change that was picked and has no value yet. The schema leaves these tables to the run."""
    for key in ("options", "compare"):
        for number, entry in enumerate(entries_at(tables, [key])):
            for place in _empty_tables(entry, [key, number]):
                yield refusal(
                    "change-empty",
                    "this change has no value yet",
                    "Give one, or remove it.",
                    place=".".join(map(str, place)),
                )
    for number in range(len(entries_at(tables, ["options"]))):
        for name, change in table_at(tables, ["options", number, "changes"]).items():
            if isinstance(change, dict) and change and set(change) <= set(keys_of(Amount)):
                yield from Amount.faults(change, f"options.{number}.changes.{name}")


def _empty_tables(value: Any, place: Place) -> Iterator[Place]:
    # An empty table of filters or of a modifier says something.
    if value == {} and len(place) > 3 and place[-1] not in ("filters", "columns", "modifier"):
        yield place
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield from _empty_tables(inner, [*place, key])
