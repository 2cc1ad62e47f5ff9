"""Copies the files that a study names, so that a rig or a new test has its own."""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from heliofit.app.folder import digest
from heliofit.data.inputs import on_disk, read_pieces, real, seen_from
from heliofit.data.patterns import is_pattern, matching
from heliofit.disk import as_typed, sync
from heliofit.errors import InputError
from heliofit.study.paths import moved


def carried(tables: dict[str, Any], source: Path, target: Path, shared: Path | None = None) -> dict[str, Any]:
    """The tables as seen from `target`. A file under `shared` never changes, and so stays where it is."""

    def carry(text: str) -> str:
        if shared and real(source / text).is_relative_to(real(shared)):
            return seen_from(target, source / text)
        start, rest = _split(source, text)
        files: list[Path] = []
        with suppress(InputError):  # the new test will say that the file is missing
            files = [path for path in matching(start, [rest]) if on_disk(path).is_file()]
        names = [Path(as_typed(path)).relative_to(as_typed(start)) for path in files]
        places = (Path(f"files-{number}" if number > 1 else "") for number in count(1))
        place = next(
            place
            for place in places
            if all(digest(target / place / name) in (None, digest(start / name)) for name in names)
        )
        for name in names:
            copy_file(start / name, target / place / name)
        return (place / rest).as_posix() if names else text

    return moved(tables, carry, source)


def _split(source: Path, text: str) -> tuple[Path, str]:
    """The folder to copy from, and the name or pattern below it, which the copy keeps."""
    parts = Path(text).parts
    if not Path(text).is_absolute() and ".." not in parts:
        return source, text
    first = next((i for i, part in enumerate(parts) if is_pattern(part)), len(parts) - 1)
    return source.joinpath(*parts[:first]), "/".join(parts[first:])


def copy_file(source: Path, target: Path) -> None:
    """Through the gate for inputs, so that nothing comes from outside the page's folder. It replaces nothing."""
    if not os.path.lexists(target := on_disk(target)):
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.writelines(read_pieces(source))
            sync(file)
