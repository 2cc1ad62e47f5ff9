"""One change to a study's text, which keeps its comments."""

import copy
import re
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w
import tomlkit

from heliofit.app.short_forms import long_form
from heliofit.data.toml import parse_toml

Place = Sequence[str | int]


def parsed(text: str) -> dict[str, Any]:
    return parse_toml(text, Path("study.toml"))


def value_at(tables: Any, place: Place) -> Any:
    """None where the study has nothing."""
    for depth, key in enumerate(place):
        tables = long_form(tables, place[:depth])
        if isinstance(key, int):
            tables = tables[key] if isinstance(tables, list) and key < len(tables) else None
        else:
            tables = tables.get(key) if isinstance(tables, dict) else None
    return tables


def table_at(tables: Any, place: Place) -> dict[str, Any]:
    """Empty where the study has nothing, or something else."""
    found = value_at(tables, place)
    return found if isinstance(found, dict) else {}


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


def rewritten(text: str, wanted: dict[str, Any]) -> str:
    """The text with just these tables, changed only where it differs from them."""

    def edit() -> str:
        edited = text
        for place, value in _differences(parsed(text), wanted, []):
            edited = _by_tomlkit(edited, place, value)
        return edited

    return _checked(text, wanted, edit)


def _differences(before: Any, after: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    if _is_list_of_tables(before) and _is_list_of_tables(after) and len(before) == len(after):
        before, after = dict(enumerate(before)), dict(enumerate(after))
    if isinstance(before, dict) and isinstance(after, dict):
        for key in dict.fromkeys([*before, *after]):
            yield from _differences(before.get(key), after.get(key), [*place, key])
    elif before != after:
        yield place, after


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(entry, dict) for entry in value)


def as_text(tables: dict[str, Any]) -> str:
    """A study laid out as the manual's are, with a line for each setting, column and sensor."""

    def block(head: str, table: dict[str, Any]) -> Iterator[str]:
        rest = dict(table)
        columns = rest.pop("columns") if table_at(rest, ["columns"]) else {}
        loggers = rest.pop("joined") if head == "[data]" and _is_list_of_tables(rest.get("joined")) else []
        yield f"\n{head}"
        yield from (_line(key, value) for key, value in rest.items())
        yield from (f"columns.{_line(key, value)}" for key, value in columns.items())
        for logger in loggers:
            yield from block("[[data.joined]]", logger)

    lines, blocks = [], list[str]()
    for key, value in tables.items():
        name = tomlkit.key(key).as_string()
        if isinstance(value, dict):
            blocks += block(f"[{name}]", value)
        elif _is_list_of_tables(value):
            blocks += [line for entry in value for line in block(f"[[{name}]]", entry)]
        else:
            lines.append(_line(key, value))
    return "\n".join([*lines, *blocks]).strip() + "\n"


def _line(key: str, value: Any) -> str:
    return f"{tomlkit.key(key).as_string()} = {as_toml(value)}"


def _checked(text: str, wanted: dict[str, Any], edit: Callable[[], str]) -> str:
    """tomlkit cannot follow every layout. Then the study is written anew, with its comments at the top."""
    with suppress(Exception):
        if tomllib.loads(edited := edit()) == wanted:
            return edited
    return written_anew(text, wanted)


def written_anew(text: str, wanted: dict[str, Any]) -> str:
    comments = re.findall(r"(?m)^(?:[^#\"'\n]|\"[^\"\n]*\"|'[^'\n]*')*(#.*)", text)
    return "\n".join([*comments, as_text(wanted)])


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
    key, table = place[depth], copy.copy(long_form(tables, place[:depth]))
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
        pairs = (_line(key, inner) for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return tomli_w.dumps({"x": value})[4:].strip()


def _without_its_to_do(text: str, place: Place) -> str:
    """A draft has a commented line for each thing that only the user knows."""
    keys = "|".join(re.escape(".".join(map(str, place[1:end]))) for end in range(2, len(place) + 1))
    return re.sub(rf"(?m)^# (?:{keys}) = .*# TO DO.*\n", "", text) if keys else text
