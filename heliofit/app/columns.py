"""How each logger's columns are read, and the changes that the page makes to that."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from heliofit.app.editing import Place, changed, parsed, table_at, value_at, with_logger
from heliofit.app.forms import typed
from heliofit.data.inspection import ColumnSummary, Inspection, inspect_file
from heliofit.data.options import Column, ReadOptions
from heliofit.data.patterns import matching
from heliofit.errors import refusal
from heliofit.study.draft import are_of_one_logger

_inspected: dict[Path, tuple[object, Inspection]] = {}


def logger_places(tables: dict[str, Any]) -> list[Place]:
    joined = value_at(tables, ["data", "joined"])
    others = range(len(joined)) if isinstance(joined, list) else ()
    return [("data",), *(("data", "joined", number) for number in others)] if "data" in tables else []


def inspection_of(table: Any, folder: Path) -> Inspection:
    """Of the logger's first file, with those of its reading settings that are sound."""
    files = table.get("files") if isinstance(table, dict) else None
    if not (isinstance(files, list) and files and all(isinstance(name, str) for name in files)):
        raise refusal(
            "data-file-unnamed",
            "no data file is named",
            "Drop one on the page, and give its name under “Files”.",
        )
    sound = {key: value for key, value in table.items() if key in ReadOptions.model_fields}
    sound = {key: value for key, value in sound.items() if not ReadOptions.faults({key: value})}
    path = matching(folder, files)[0]
    key = (repr(sound), path.is_file() and (path.stat().st_mtime_ns, path.stat().st_size))
    if _inspected.get(path, (None,))[0] != key:
        _inspected[path] = key, inspect_file(path, ReadOptions.parse(sound))
    return _inspected[path][1]


def column_rows(inspection: Inspection, table: dict[str, Any]) -> list[dict[str, Any]]:
    rows = []
    for column in inspection.columns:
        channel = _channel_of(column, table)
        entry = _entry(table, channel)
        at = next((i for i, place in enumerate(entry.places) if _names(place, column)), 0)
        own = {
            "channel": channel or "",
            "stated_unit": "" if entry.unit in (None, "?") else entry.unit,
            "polynomial": ", ".join(f"{c:.12g}" for c in entry.powers(at) or ()),
            "counter": entry.counter or "",
        }
        rows.append(asdict(column) | own)
    return rows


def _entry(table: dict[str, Any], channel: str | None) -> Column:
    given = value_at(table, ["columns", channel or ""])
    return Column.parse(given) if given and not Column.faults(given) else Column()


def _names(place: str | int, column: ColumnSummary) -> bool:
    return place in (column.number, column.name, *column.other_names)


def _channel_of(column: ColumnSummary, table: dict[str, Any]) -> str | None:
    stated = table.get("columns")
    for channel in stated if isinstance(stated, dict) else ():
        if any(_names(place, column) for place in _entry(table, channel).places):
            return str(channel)
    return column.channel


def with_column(text: str, folder: Path, logger: Place, change: dict[str, Any], rig: dict[str, Any]) -> str:
    """`change` has a column's `number` and all of its row. With `also`, it joins the channel's other columns.

    A field that overruled the `rig` goes back to the rig's value when it is emptied.
    """
    table = value_at(parsed(text), logger)
    inspection = inspection_of(table, folder)
    rows = {column.number: column for column in inspection.columns}
    numbers = {row["number"]: row for row in column_rows(inspection, table)}
    number, channel, before = (
        int(change["number"]),
        str(change["channel"]),
        numbers[int(change["number"])]["channel"],
    )
    rigs = next(row for row in column_rows(inspection, table_at(rig, logger)) if row["number"] == number)
    for key in ("stated_unit", "polynomial", "counter") if rigs["channel"] == channel == before else ():
        if not str(change[key]).strip() and numbers[number][key] not in ("", rigs[key]):
            change = change | {key: rigs[key]}

    def entry(own: list[dict[str, Any]]) -> dict[str, Any] | None:
        if not own:
            return None
        columns = [rows[row["number"]] for row in own]
        key = "name" if all(column.setting.startswith("name") for column in columns) else "number"
        places, powers = (
            [getattr(column, key) for column in columns],
            [typed("numbers", row["polynomial"]) for row in own],
        )
        powers = [one or [0, 1] for one in powers] if any(powers) else []
        whole = {
            key: places if len(places) > 1 else places[0],
            "unit": next(
                (unit for row in reversed(own) if (unit := typed("text", row["stated_unit"]))), None
            ),
            "polynomial": powers if len(powers) > 1 else next(iter(powers), None),
            "counter": own[-1]["counter"] or None,
            "rollover": value_at(table, ["columns", before, "rollover"])
            if own[-1]["counter"] == "total"
            else None,
        }
        found = {key: value for key, value in whole.items() if value is not None}
        Column.parse(found)
        return found

    def others(of: str) -> list[dict[str, Any]]:
        return [row for row in numbers.values() if row["channel"] == of and row["number"] != number]

    if before and before != channel:
        text = changed(text, [*logger, "columns", before], entry(others(before)))
        if not others(before) and value_at(parsed(text), ["sensors", before, "assumed"]) is True:
            text = changed(text, ["sensors", before], None)  # its usual limits were ours
    if channel:
        kept = others(channel) if before == channel or change.get("also") else []
        text = changed(text, [*logger, "columns", channel], entry([*kept, change | {"number": number}]))
    return text


def with_file(text: str, folder: Path, name: str, instead_of: str | None = None) -> str:
    """The file joins the logger whose columns it has, or else becomes another logger."""
    tables, new = parsed(text), inspect_file(folder / name)
    loggers = {place: table_at(tables, place) for place in logger_places(tables)}
    for place, table in loggers.items():
        files = matching(folder, table["files"]) if table.get("files") else []
        if folder / name in files:
            return text
        if instead_of and folder / instead_of in files:
            names = [Path(os.path.relpath(file, folder)).as_posix() for file in files]
            return changed(text, [*place, "files"], [name if one == instead_of else one for one in names])
    for place, table in loggers.items():
        if table.get("files") and are_of_one_logger(inspection_of(table, folder), new):
            return changed(text, [*place, "files"], [*table["files"], name])
    for place, table in loggers.items():
        if not table.get("files"):  # a rig's logger that still waits for its file
            return changed(text, [*place, "files"], [name])
    logger = {"files": [name]} | ({} if new.header_line else {"header_line": 0})
    return with_logger(text, logger)
