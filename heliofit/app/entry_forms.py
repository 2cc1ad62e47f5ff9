"""Forms for what a study has several of: the entries of a list, and tables by name."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from heliofit.app.editing import Place, as_toml, table_at, value_at
from heliofit.app.forms import PICK, Field, Form, entry_schema, fields_of, keys_of, label_of, words_of

Labels = Mapping[str, tuple[str, str]]  # by name, its label and its unit
_IN_ITS_UNIT = ("min", "max", "offset", "white", "correlated")


def entries_at(tables: Any, place: Place) -> list[Any]:
    entries = value_at(tables, place)
    return entries if isinstance(entries, list) else []


def entry_title(place: Place) -> str:
    return f"{label_of(str(place[-2]), '#')} {int(place[-1]) + 1}"


def adder(place: Place, tables: Any, step: str, title: str = "", text: str = "", more: bool = False) -> Form:
    """The button that appends an entry to the list at this place."""
    adds = [*place, len(entries_at(tables, place))]
    return Form(title, step, [], text, adds=adds, add_label=label_of(str(place[-1]), PICK), more=more)


def picker(place: Place, tables: Any, label: str, labels: Mapping[str, str] | None) -> Field:
    """Adds one of these names to the table at this place. Without `labels`, the name is typed."""
    free = {
        name: shown
        for name, shown in (labels or {}).items()
        if value_at(tables, [*place, *name.split("/")]) is None
    }
    return Field(
        [*place, PICK], label, "text" if labels is None else "choice", choices=list(free), labels=free
    )


def list_forms(
    schema: type[BaseModel],
    place: Place,
    tables: Any,
    step: str,
    fields: Callable[[Place], list[Field]] | None = None,
) -> Iterator[Form]:
    """A row for each entry of the list, and its button. `schema` is that of the table which holds the list."""
    key, count = str(place[-1]), len(entries_at(tables, place))
    said, inner = words_of(schema, key), entry_schema(keys_of(schema)[key])
    assert inner is not None
    for number in range(count):
        at = [*place, number]
        own = fields(at) if fields else fields_of(inner, at, tables)
        yield Form(entry_title(at), step, own, clears=at, row=said.label)
    yield adder(place, tables, step, "" if count else said.label, said.help, said.more and not count)


def named_forms(
    schema: type[BaseModel], place: Place, tables: Any, step: str, names: Labels
) -> Iterator[Form]:
    """A row for each table by name, and the choice that adds another."""
    key, stated = str(place[-1]), table_at(tables, place)
    said, inner = words_of(schema, key), entry_schema(keys_of(schema)[key])
    assert inner is not None
    for name in stated:
        label, unit = names.get(name, (name, ""))
        fields = fields_of(inner, [*place, name], tables)
        for one in (one for one in fields if one.place[-1] in _IN_ITS_UNIT):
            one.unit = str(value_at(tables, [*place, name, "unit"]) or unit)
        yield Form(label, step, fields, clears=[*place, name], row=said.label)
    pick = picker(
        place, tables, label_of(key, PICK), {name: label for name, (label, _) in names.items()} or None
    )
    yield Form("" if stated else said.label, step, [pick], said.help, more=said.more and not stated)


def unknown_form(place: Place, tables: Any, step: str) -> Form:
    """What the study has and no form knows: shown as it is written, so that it can be removed."""
    name = str(place[-1])
    one = Field(list(place), name, "toml", as_toml(value_at(tables, place)))
    return Form(name, step, [one], clears=list(place), is_small=True)


def folded(form: Form) -> Form:
    """Until it holds something."""
    form.more = not any(one.value for one in form.fields)
    return form
