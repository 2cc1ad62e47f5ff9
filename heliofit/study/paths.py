"""Where a study names files, so that its tables can be moved to another folder."""

import copy
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from heliofit.data.inputs import on_disk
from heliofit.weather.reference import built_in_name

_LOGS = ("files.*", "joined.*.files.*", "fluid.density", "fluid.cp")
_SIDE_TESTS = ("f_profile", "f_profile_low", "g_profile", "cooling")
_OF_A_VARIANT = (
    *(f"data.{key}" for key in _LOGS),
    *(f"model.{test}{key}" for test in _SIDE_TESTS for key in ("", ".file")),
    "model.pressure_drop",
)
_FILES = (
    *_OF_A_VARIANT,
    *(f"compare.*.{key}" for key in _OF_A_VARIANT),
    *(f"check.{key}" for key in _LOGS),
    *("extends", "sensors.file", "check.sensors.file", "report.logo"),
)
_CODE = ("model.kind", "fit.method", "compare.*.model.kind", "compare.*.fit.method")  # as file.py:Name
_LOCATIONS = ("predict.locations.*", "rating.locations.*")
_OWN_SETTINGS = ("model.*", "model.*.*", "compare.*.model.*", "compare.*.model.*.*")


def moved(
    tables: Mapping[str, Any], change: Callable[[str], str], folder: Path | None = None
) -> dict[str, Any]:
    """A copy, with each path changed. With the tables' `folder`, an own model's settings that name files count too."""
    tables, done = copy.deepcopy(dict(tables)), set()

    def texts(places: Sequence[str]) -> Iterator[tuple[Any, Any, str]]:
        for holder, key in _entries(tables, places):
            if isinstance(holder[key], str) and holder[key] and (id(holder), key) not in done:
                done.add((id(holder), key))
                yield holder, key, holder[key]

    for holder, key, text in texts(_FILES):
        holder[key] = text if text == "ideal" else change(text)
    for holder, key, text in texts(_CODE):
        file, _, name = text.rpartition(":")
        holder[key] = f"{change(file)}:{name}" if file.endswith(".py") else text
    for holder, key in _entries(tables, _LOCATIONS):
        holder[key] = _moved_location(holder[key], change)
    for holder, key, text in texts(_OWN_SETTINGS) if folder else ():
        if folder and _names_a_file(text, folder):
            holder[key] = change(text)
    return tables


def paths_in(tables: Mapping[str, Any], folder: Path | None = None) -> list[str]:
    """Each may be a pattern."""
    found: dict[str, str] = {}
    moved(tables, lambda text: found.setdefault(text, text), folder)
    return list(found)


def is_absolute(text: str) -> bool:
    """On any system."""
    return PurePosixPath(text).is_absolute() or bool(PureWindowsPath(text).root)


def _entries(tables: Any, places: Sequence[str]) -> Iterator[tuple[Any, Any]]:
    def below(holder: Any, steps: list[str]) -> Iterator[tuple[Any, Any]]:
        keys = holder if isinstance(holder, dict) else range(len(holder)) if isinstance(holder, list) else ()
        for key in [key for key in keys if steps[0] in ("*", key)]:
            yield from below(holder[key], steps[1:]) if steps[1:] else [(holder, key)]

    for place in places:
        yield from below(tables, place.split("."))


def _moved_location(given: Any, change: Callable[[str], str]) -> Any:
    """It keeps its name, by which other tables and the report know it."""
    entry = {"weather": given} if isinstance(given, str) else given
    weather = entry.get("weather") if isinstance(entry, dict) else None
    if not isinstance(weather, str) or built_in_name(weather) or change(weather) == weather:
        return given
    return {"name": weather} | entry | {"weather": change(weather)}


def _names_a_file(text: str, folder: Path) -> bool:
    if "\0" in text or not PurePosixPath(text).suffix:
        return False
    return is_absolute(text) or os.path.isfile(on_disk(folder / text))
