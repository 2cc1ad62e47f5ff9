"""One change to a study's text, which keeps its comments."""

import copy
import re
import tomllib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w
import tomlkit

from heliofit.data.toml import parse_toml

Place = Sequence[str | int]
# What a bare value stands for, in the tables whose entries may be one.
_SHORT_FORMS = {"sensors": "instrument", "parameters": "value", "columns": "name"}


def parsed(text: str) -> dict[str, Any]:
    return parse_toml(text, Path("study.toml"))


def value_at(tables: Any, place: Place) -> Any:
    """None where the study has nothing."""
    for depth, key in enumerate(place):
        tables = _as_table(tables, place[:depth])
        if isinstance(key, int):
            tables = tables[key] if isinstance(tables, list) and key < len(tables) else None
        else:
            tables = tables.get(key) if isinstance(tables, dict) else None
    return tables


def table_at(tables: Any, place: Place) -> dict[str, Any]:
    """Empty where the study has nothing, or something else."""
    found = value_at(tables, place)
    return found if isinstance(found, dict) else {}


def _as_table(value: Any, place: Place) -> Any:
    if value is None or isinstance(value, dict) or not place:
        return value
    key = "name" if place[-1] == "fluid" else _SHORT_FORMS.get(str(place[-2])) if len(place) > 1 else None
    return {key: value} if key else value


def changed(text: str, place: Place, value: Any) -> str:
    """The text with this value at this place; None removes it."""
    tables = parsed(text)
    wanted = _with(tables, place, value, 0)
    if wanted == tables:
        return text
    # The change is made at the deepest table that the study already has.
    depth = next((d for d in range(len(place) - 1, 0, -1) if _is_kept(tables, wanted, place[:d])), 0)
    text = _without_its_to_do(text, place)
    return _checked(
        text, wanted, lambda: _by_tomlkit(text, place[: depth + 1], _plain_at(wanted, place[: depth + 1]))
    )


def without_entry(text: str, place: Place, number: int) -> str:
    """The text without one entry of the list at this place."""
    tables = parsed(text)
    entries = [entry for i, entry in enumerate(value_at(tables, place) or ()) if i != number]
    if not entries:
        return changed(text, place, None)
    wanted = _with(tables, place, entries, 0)
    return _checked(text, wanted, lambda: _by_tomlkit(text, [*place, number], None))


def with_logger(text: str, logger: dict[str, Any]) -> str:
    """The text with one more [[data.joined]]."""
    tables, place = parsed(text), ["data", "joined"]
    entries = [*(value_at(tables, place) or ()), logger]
    lines = "".join(f"{key} = {as_toml(value)}\n" for key, value in logger.items())
    # It goes before the next table after [data] and its other loggers.
    edited = re.sub(
        r"(?ms)(^\[data\].*?)(?=^\[(?!\[?data\.)|\Z)",
        lambda data: f"{data[1].rstrip()}\n\n[[data.joined]]\n{lines}\n",
        text,
        count=1,
    )
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(edited) == _with(tables, place, entries, 0):
            return edited
    return changed(text, place, entries)


def _checked(text: str, wanted: dict[str, Any], edit: Callable[[], str]) -> str:
    """tomlkit cannot follow every layout. Then the study is written anew, with its comments at the top."""
    with suppress(Exception):
        if tomllib.loads(edited := edit()) == wanted:
            return edited
    comments = re.findall(r"(?m)^(?:[^#\"'\n]|\"[^\"\n]*\"|'[^'\n]*')*(#.*)", text)
    return "\n".join([*comments, tomli_w.dumps(wanted)])


def _plain_at(tables: Any, place: Place) -> Any:
    for key in place:
        entries = dict(enumerate(tables)) if isinstance(tables, list) else tables
        tables = entries.get(key) if isinstance(entries, dict) else None
    return tables


def _is_kept(before: Any, after: Any, place: Place) -> bool:
    return all(isinstance(_plain_at(tables, place), dict) for tables in (before, after))


def _with(tables: Any, place: Place, value: Any, depth: int) -> Any:
    if depth == len(place):
        return value
    key, table = place[depth], copy.copy(_as_table(tables, place[:depth]))
    if isinstance(key, int):
        table[key] = _with(table[key], place, value, depth + 1) or {}
        return table
    table = table if isinstance(table, dict) else {}
    table[key] = _with(table.get(key), place, value, depth + 1)
    if table[key] is None:
        del table[key]
    return table if table or depth < 2 else None  # an analysis runs if its table is there, even an empty one


def _by_tomlkit(text: str, place: Place, value: Any) -> str:
    document = tomlkit.parse(text)
    table: Any = document
    for key in place[:-1]:
        table = table[key]
    if value is None:
        del table[place[-1]]
    elif len(place) == 1 and isinstance(value, dict):
        table[place[0]] = {key: _inline(inner) for key, inner in value.items()}
    else:
        table[place[-1]] = _inline(value)
    return str(document.as_string())


def _inline(value: Any) -> Any:
    return tomlkit.value(as_toml(value)) if isinstance(value, dict | list) else value


def as_toml(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {as_toml(inner)}" for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return tomli_w.dumps({"x": value})[4:].strip()


def _without_its_to_do(text: str, place: Place) -> str:
    """A draft has a commented line for each thing that only the user knows."""
    keys = "|".join(re.escape(".".join(map(str, place[1:end]))) for end in range(2, len(place) + 1))
    return re.sub(rf"(?m)^# (?:{keys}) = .*# TO DO.*\n", "", text) if keys else text
