"""The files that a study names, where a name may be a pattern such as "day_*.csv"."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from heliofit.data.inputs import on_disk
from heliofit.disk import as_typed
from heliofit.errors import refusal

_MAGIC = re.compile(r"[*?\[]")


def is_pattern(name: str) -> bool:
    return bool(_MAGIC.search(as_typed(name)))


def matching(folder: Path, names: Sequence[str]) -> list[Path]:
    """A pattern's files come in natural order: day_2 before day_10."""
    paths: list[Path] = []
    for name in names:
        if not is_pattern(name) or os.path.exists(on_disk(folder / name)):
            paths.append(folder / name)
            continue
        found = _found(folder, Path(as_typed(name)).parts)
        # A spreadsheet program leaves a lock file beside the one that is open.
        found = [path for path in found if on_disk(path).is_file() and not path.name.startswith("~$")]
        if not found:
            raise refusal(
                "pattern-matches-nothing",
                "no file matches this pattern",
                "Check the pattern and its folder, and write paths with /.",
                file=folder / name,
            )
        paths += [path for path in found if path not in paths]
    return paths


def _found(folder: Path, parts: tuple[str, ...]) -> list[Path]:
    """The search starts in the last folder that is named in full, whose path may be a long one."""
    first = next(number for number, part in enumerate(parts) if _MAGIC.search(part))
    start = folder.joinpath(*parts[:first])
    matches = glob.glob(os.path.join(*parts[first:]), root_dir=on_disk(start))
    return [start / match for match in sorted(matches, key=_natural)]


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
