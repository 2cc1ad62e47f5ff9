"""Which of a rig's loggers wrote a file, told by its columns."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from heliofit.app.columns import column_rows, inspection_of, logger_places
from heliofit.app.editing import table_at
from heliofit.errors import InputError

Shape = dict[str, Any]  # what a logger's files looked like; empty where that is not known
_NOT_READINGS = (".toml", ".png", ".jpg", ".jpeg", ".py", ".epw", ".pdf")


def may_hold_readings(name: str) -> bool:
    return not name.lower().endswith(_NOT_READINGS)


def shapes_of(tables: dict[str, Any], folder: Path) -> list[Shape]:
    return [_shape(table_at(tables, place), folder) for place in logger_places(tables)]


def _shape(logger: dict[str, Any], folder: Path) -> Shape:
    try:
        inspection = inspection_of(logger, folder)
    except InputError:
        return {}
    rows = column_rows(inspection, logger)
    has_header = bool(inspection.header_line)
    with suppress(InputError):  # told that there is none, the reader would take a header for a row
        has_header = has_header or bool(inspection_of({"files": logger["files"]}, folder).header_line)
    return {
        "file": inspection.file,
        "has_header": has_header,
        "names": [row["name"] for row in rows],
        "channels": sorted({row["channel"] for row in rows} - {""}),
    }


def assigned(
    tables: dict[str, Any], shapes: Sequence[Shape], files: Mapping[str, Path]
) -> dict[str, int | None]:
    """For each file of readings, the number of its logger from 0, or None if it fits none."""
    loggers = [table_at(tables, place) for place in logger_places(tables)]
    known = [shapes[i] if i < len(shapes) else {} for i in range(len(loggers))]
    seen: dict[object, list[Shape]] = {}
    found = {}
    for name, path in files.items():
        if not may_hold_readings(name):
            continue
        own = {"files": [path.name]}
        alike = tuple(
            _shape(own, path.parent).get("names", [name])
        )  # of such files, one is enough to look at
        if alike not in seen:
            seen[alike] = [_shape(logger | own, path.parent) for logger in loggers]
        fitting = [i for i, logger in enumerate(loggers) if _fits(seen[alike][i], logger, known[i])]
        likeness = {i: _likeness(name, seen[alike][i], loggers[i], known[i]) for i in fitting}
        found[name] = max(fitting, key=likeness.__getitem__, default=None)
    return found


def _fits(shape: Shape, logger: dict[str, Any], known: Shape) -> bool:
    stated = table_at(logger, ["columns"])
    needed = {*stated, *known.get("channels", ())}
    if not set(shape.get("channels", ())) - {"time", "date"} or not needed <= set(shape["channels"]):
        return False
    if not known:
        return logger.get("header_line") != 0 or not shape["has_header"]
    # Any file has a third column, so a column that goes by its number needs the whole layout to be the same.
    by_number = any(isinstance(entry, dict) and "number" in entry for entry in stated.values())
    return not by_number or all(shape[key] == known[key] for key in ("has_header", "names"))


def _likeness(name: str, shape: Shape, logger: dict[str, Any], known: Shape) -> tuple[float, ...]:
    if not known:
        return 0, len(table_at(logger, ["columns"]))
    names, theirs = set(shape["names"]), set(known["names"])
    return len(names & theirs) / len(names | theirs), SequenceMatcher(None, name, known["file"]).ratio()
