"""What file systems do besides keeping files: they fill up, limit a path's length, and let others hold a file."""

import errno
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeVar

Done = TypeVar("Done")

ON_WINDOWS = sys.platform == "win32"
PATIENCE_S = 5.0
_LONG_PATH = 150  # of Windows' 260 characters, this leaves enough for the files below a folder of results
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FULL_ON_WINDOWS = (39, 112, 1295, 1816)  # a full disk, and a quota
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def is_full(error: BaseException) -> bool:
    """Also where a quota or a limit on a file's size is reached."""
    return getattr(error, "errno", None) in _FULL or getattr(error, "winerror", None) in _FULL_ON_WINDOWS


def is_held(error: BaseException) -> bool:
    """Windows and its shares say "access denied" of a file that another program has open."""
    return isinstance(error, PermissionError) or getattr(error, "errno", None) == errno.EBUSY


def patiently(step: Callable[..., Done], *arguments: object) -> Done:
    """Virus scanners, indexers and backup programs hold a new file for a moment. So a step is tried again."""
    end, pause_s = time.monotonic() + PATIENCE_S, 0.01
    while True:
        try:
            return step(*arguments)
        except OSError as error:
            if not (is_held(error) or error.errno == errno.ENOTEMPTY) or time.monotonic() >= end:
                raise
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.25)


def sync(file: IO[bytes]) -> None:
    """A share may admit that it is full only now. Some cannot sync at all."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP):
            raise


def write_new(path: Path, content: bytes) -> None:
    """No part of a file is left."""
    file = path.open("xb")
    try:
        with file:
            file.write(content)
            sync(file)
    except BaseException:
        patiently(path.unlink)
        raise


@contextmanager
def temporary(folder: Path, prefix: str) -> Iterator[Path]:
    """A new name in the folder. The file or folder that is left under it is removed."""
    path = folder / f"{prefix}{secrets.token_hex(8)}"
    try:
        yield path
    finally:
        with suppress(OSError):
            patiently(shutil.rmtree if path.is_dir() else Path.unlink, path)


def of_any_length(path: Path) -> Path:
    r"""Windows takes a long path only if it is whole and starts with \\?\."""
    if not ON_WINDOWS:
        return path
    whole = os.path.abspath(as_typed(path))
    if len(whole) < _LONG_PATH:
        return path
    return Path("\\\\?\\UNC" + whole[1:] if whole.startswith("\\\\") else "\\\\?\\" + whole)


def as_typed(path: str | os.PathLike[str]) -> str:
    """Without the mark that `of_any_length` adds."""
    return os.fspath(path).replace("\\\\?\\UNC\\", "\\\\").replace("\\\\?\\", "")


def windows_refuses(name: str) -> bool:
    """Whether this name of a file means a device there, holds a forbidden character, or would lose its end."""
    return bool(_DEVICE.fullmatch(name) or re.search(r'[<>:"|?*]|[. ]$', name))
