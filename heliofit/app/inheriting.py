"""Changes to a study that extends a rig. They are written into its own file, and the rig stays as it is."""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any

from heliofit.app.editing import as_text, parsed, rewritten, table_at, value_at, written_anew
from heliofit.study.extending import merged

Tables = dict[str, Any]


def inherited(own: Tables, path: Path) -> Tables:
    return merged({"extends": own["extends"]}, path) if "extends" in own else {}


def edited(text: str, path: Path, edit: Callable[[str], str]) -> str:
    """`edit` is given the whole study's text. What it leaves is what this study then means."""
    own = parsed(text)
    if "extends" not in own:
        return edit(text)
    wanted = own_part(parsed(edit(as_text(merged(own, path)))), own, path)
    return rewritten(text, wanted) if "extends" in wanted else written_anew(text, wanted)


def own_part(wanted: Tables, own: Tables, path: Path) -> Tables:
    """The least that the study must say. TOML cannot remove an inherited key: then that is all, without `extends`."""
    if "extends" not in own:
        return wanted
    base = inherited(own, path)
    said = _saying_no(wanted, base)
    least = {"extends": own["extends"]} | _beyond(said, base, own)
    if joined := value_at(least, ["data", "joined"]):
        least["data"] = least["data"] | {"joined": _joined_beyond(joined, base)}
    return least if merged(least, path) == said else wanted


def _saying_no(wanted: Tables, base: Tables) -> Tables:
    """Two everyday removals have a value that says the same, and so need not part the study from its rig."""
    said = copy.deepcopy(wanted)
    if value_at(base, ["data", "joined"]) and "data" in said:
        said["data"].setdefault("joined", [])
    for name, sensor in table_at(said, ["sensors"]).items():
        if isinstance(sensor, dict) and value_at(base, ["sensors", name, "assumed"]):
            sensor.setdefault("assumed", False)
    return said


def _beyond(wanted: Tables, base: Tables, own: Tables) -> Tables:
    """A value that the study already states stays in it, even if the rig has the same."""
    found = {}
    for key, value in wanted.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            if inner := _beyond(value, base[key], table_at(own, [key])):
                found[key] = inner
        elif key not in base or value != base[key] or value == own.get(key):
            found[key] = value
    return found


def _joined_beyond(loggers: list[Tables], base: Tables) -> list[Tables]:
    """A logger with columns of its own inherits nothing, so it must then say all."""
    entries = []
    for number, logger in enumerate(loggers):
        rigs = table_at(base, ["data", "joined", number])
        has_its_columns = logger.get("columns") == rigs.get("columns") and set(rigs) <= set(logger)
        entries.append(_beyond(logger, rigs, {}) if has_its_columns else logger)
    return entries
