"""The files that a study names, where a name may be a pattern such as "day_*.csv"."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from heliofit.data.inputs import on_disk
from heliofit.errors import refusal


def matching(folder: Path, names: Sequence[str]) -> list[Path]:
    """A pattern's files come in natural order: day_2 before day_10."""
    paths: list[Path] = []
    for name in names:
        if not re.search(r"[*?\[]", name) or os.path.exists(on_disk(folder / name)):
            paths.append(folder / name)
            continue
        found = [folder / match for match in sorted(glob.glob(name, root_dir=on_disk(folder)), key=_natural)]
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


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
