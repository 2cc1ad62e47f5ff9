"""Changes to a study that extends a rig. They are written into its own file, and the rig stays as it is."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from heliofit.app.editing import as_text, parsed, rewritten, table_at, value_at
from heliofit.study.extending import merged
from heliofit.study.leftovers import leftovers

Tables = dict[str, Any]
_FOLDED_AWAY = {"corrections", "id"}


def inherited(own: Tables, path: Path) -> Tables:
    return merged({"extends": own["extends"]}, path) if "extends" in own else {}


def edited(text: str, path: Path, edit: Callable[[str], str]) -> str:
    """`edit` is given the whole study's text. What it leaves is what this study then means."""
    own = parsed(text)
    if "extends" not in own:
        return edit(text)
    return rewritten(text, own_part(parsed(edit(as_text(merged(own, path)))), own, path))


def own_part(wanted: Tables, own: Tables, path: Path) -> Tables:
    """The least that the study must say."""
    if "extends" not in own:
        return wanted
    base = inherited(own, path)
    least, without = _beyond(wanted, base, own), list(_removed(wanted, base))
    for place, keys in list(leftovers(base, least)):
        # What the page shows beside the change has been seen. The rest is left to raise its doubt.
        table_at(least, place).update(
            {key: value for key, value in table_at(wanted, place).items() if key in set(keys) - _FOLDED_AWAY}
        )
    if "data" in wanted:
        least.setdefault("data", {})
    if joined := value_at(least, ["data", "joined"]):
        if all("columns" in logger for logger in joined):
            least["data"] = least["data"] | {"joined": _joined_beyond(joined, base)}
        elif value_at(base, ["data", "joined"]):  # it would take the columns of the rig's logger
            without.append("data.joined")
    return {"extends": own["extends"]} | ({"without": without} if without else {}) | least


def _removed(wanted: Tables, base: Tables) -> Iterator[str]:
    for key, value in base.items():
        if key not in wanted:
            yield key
        elif isinstance(value, dict) and isinstance(wanted[key], dict):
            yield from (f"{key}.{inner}" for inner in _removed(wanted[key], value))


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
