"""A form for each statement of conformity, and one to begin another."""

from collections.abc import Iterator
from typing import Any

from heliofit.app.forms import Field, Form, fields_of
from heliofit.errors import InputError, refusal
from heliofit.models.base import Model, Parameter, Quantity
from heliofit.predict.yearly import PredictSettings
from heliofit.report.names import meaning
from heliofit.study.report_settings import Requirement

_ABOUT = "Decides whether a result meets a limit or a declared value, given its uncertainty."


def conformity_forms(model: Model | None, tables: dict[str, Any]) -> Iterator[Form]:
    entries, cases = _entries(tables), _cases(tables)
    known: list[Parameter | Quantity] = [*model.parameters, *model.derived_quantities] if model else []
    units = {one.name: one.unit for one in known} | {"f_sol": "fraction of 1"}
    for number in range(len(entries) + 1):
        fields = fields_of(Requirement, ["conformity", number], tables)
        quantity = str(fields[0].value)
        for one in fields:
            key = str(one.place[-1])
            if key == "quantity" and model:
                _choose(one, list(units))
                one.labels = {name: f"{name}: {meaning(name, model.key_symbols)}" for name in units}
            elif key in cases and quantity == "f_sol":
                _choose(one, cases[key])
            elif key in ("declared", "min", "max"):
                one.unit = units.get(quantity, "")
        title = f"Statement of conformity {number + 1}" if number else "Statement of conformity"
        yield Form(
            title, "run", fields, "" if number else _ABOUT, ["conformity", number], number < len(entries)
        )


def conformity_faults(tables: dict[str, Any]) -> Iterator[InputError]:
    """A solar fraction must be one of those that are predicted."""
    cases = _cases(tables)
    for number, entry in enumerate(_entries(tables)):
        for key, choices in (
            cases.items() if isinstance(entry, dict) and entry.get("quantity") == "f_sol" else ()
        ):
            given = entry.get(key)
            given = f"{given:g}" if isinstance(given, int | float) else given
            if given not in choices and (given or len(choices) > 1):
                yield refusal(
                    "conformity-case-ambiguous",
                    "a solar fraction is predicted for several",
                    "Choose one.",
                    place=f"conformity.{number}.{key}",
                )


def _entries(tables: dict[str, Any]) -> list[Any]:
    return tables["conformity"] if isinstance(tables.get("conformity"), list) else []


def _cases(tables: dict[str, Any]) -> dict[str, list[str]]:
    if "predict" not in tables or PredictSettings.faults(tables["predict"]):
        return {}
    settings = PredictSettings.parse(tables["predict"])
    return {
        "location": [location.label for location in settings.locations],
        "load_l_day": [f"{load:g}" for load in settings.loads_l_day],
    }


def _choose(field: Field, choices: list[str]) -> None:
    field.kind, field.choices, field.default, field.more = "choice", choices, "", False
