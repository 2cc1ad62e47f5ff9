"""A form for each statement of conformity, and one to begin another."""

from collections.abc import Iterator
from typing import Any

from heliofit.app.editing import Place, value_at
from heliofit.app.entry_forms import entries_at
from heliofit.app.form_context import Context, predicted_cases
from heliofit.app.forms import Field, Form, choose, fields_of, in_percent, unless_given, words_of
from heliofit.errors import InputError, refusal
from heliofit.study.file import Study
from heliofit.study.report_settings import Requirement


def conformity_forms(study: Context) -> Iterator[Form]:
    count, said = len(entries_at(study.tables, ["conformity"])), words_of(Study, "conformity")
    for number in range(count + 1):
        place: list[str | int] = ["conformity", number]
        fields = about_a_result(study, place, fields_of(Requirement, place, study.tables))
        title = f"{said.label} {number + 1}" if number else said.label
        yield Form(title, "run", fields, "" if number else said.help, place, number < count)


def about_a_result(study: Context, place: Place, fields: list[Field], usual: str = "") -> list[Field]:
    """For a table that names a quantity: its choices, and its figures in that quantity's unit."""
    quantity, found = str(value_at(study.tables, [*place, "quantity"]) or usual), []
    for one in fields if quantity == "f_sol" else unless_given(fields, "location", "load_l_day"):
        key = str(one.place[-1])
        if key == "quantity" and study.model:
            choose(one, {name: label for name, (label, _) in study.quantities.items()})
            one.default = one.labels.get(usual, "")
        elif key in study.cases:
            choose(one, study.cases[key])
            one.more = one.more and bool(usual)
        elif key in ("declared", "min", "max", "u"):
            one = in_percent(one, study.tables) if quantity == "f_sol" else one
            one.unit = study.quantities.get(quantity, ("", ""))[1] if one.kind != "toml" else ""
        found.append(one)
    return found


def conformity_faults(tables: dict[str, Any]) -> Iterator[InputError]:
    """A solar fraction must be one of those that are predicted."""
    cases = predicted_cases(tables)
    for number, entry in enumerate(entries_at(tables, ["conformity"])):
        for key, choices in (
            cases.items() if isinstance(entry, dict) and entry.get("quantity") == "f_sol" else ()
        ):
            given = entry.get(key)
            given = f"{given:g}" if isinstance(given, int | float) else given
            if given not in list(choices) and (given or len(choices) > 1):
                yield refusal(
                    "conformity-case-ambiguous",
                    "a solar fraction is predicted for several",
                    "Choose one.",
                    place=f"conformity.{number}.{key}",
                )
