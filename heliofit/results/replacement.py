"""Replaces a set of files all or nothing, also where the process is killed half way.

The new files wait under new/ in a hidden folder. The ones that they replace move to old/, and a name that had
no file gets a mark under added/. While a file still waits, the replacement can be undone from those two.
"""

import os
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from heliofit.data.inputs import spellable
from heliofit.disk import patiently, write_new

REPLACING = ".heliofit-replacing"


def replace_files(folder: Path, files: Mapping[str, str | bytes], stale: Collection[str]) -> None:
    """The last of `files` is the first to go and the last to come, so it never stands beside a mixture."""
    new, old, added = (folder / REPLACING / part for part in ("new", "old", "added"))
    contents = {spellable(Path(name)): content for name, content in files.items()}
    finish_or_undo(folder)
    try:
        for name, content in contents.items():
            write_new(_with_parents(new / name), content.encode() if isinstance(content, str) else content)
        for name in reversed([*map(Path, stale), *contents]):
            if os.path.lexists(folder / name):
                _move(folder / name, old / name)
            elif name in contents:
                _with_parents(added / name).touch()
        for name in contents:
            _move(new / name, folder / name)
    finally:
        with suppress(OSError):  # what is left of it is done when the folder is next opened
            finish_or_undo(folder)


def finish_or_undo(folder: Path) -> None:
    """Call it with the folder locked. It may itself be cut short, and called again."""
    new, old, added = (folder / REPLACING / part for part in ("new", "old", "added"))
    if not (folder / REPLACING).exists():
        return
    if _files(new):
        for name in _files(added):
            with suppress(FileNotFoundError):
                patiently((folder / name).unlink)
            patiently((added / name).unlink)
            if name.parent != Path():
                with suppress(OSError):
                    (folder / name.parent).rmdir()
        for name in sorted(_files(old), key=lambda name: name.suffix == ".json"):
            _move(old / name, folder / name)
    patiently(shutil.rmtree, folder / REPLACING)


def _move(source: Path, target: Path) -> None:
    patiently(source.replace, _with_parents(target))


def _files(root: Path) -> list[Path]:
    return [path.relative_to(root) for path in root.rglob("*") if not path.is_dir()]


def _with_parents(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
