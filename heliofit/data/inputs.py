"""The one gate through which every input file is opened, and the record of what passed it."""

import errno
import hashlib
import os
import re
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, BinaryIO

from heliofit.disk import as_typed, of_any_length
from heliofit.errors import refusal
from heliofit.foreign import recognised
from heliofit.messages import Message, phrase

MAX_BYTES = 2_000_000_000
PIECE_BYTES = 1 << 21
_TOO_LONG_TO_RESOLVE = 234  # wine's answer for a path beyond 260 characters
USE_SLASHES = phrase("Write paths with / in place of \\.")
_CHECK_NAME = phrase("Check its name and folder.")

_recording: ContextVar["InputFiles | None"] = ContextVar("recording", default=None)
_only_within: ContextVar[Path | None] = ContextVar("only_within", default=None)
_opened_by_user: ContextVar[list[Path] | None] = ContextVar("opened_by_user", default=None)


@dataclass
class InputFiles:
    """The SHA-256 of the very bytes that were read, by the path that was opened."""

    sha256: dict[Path, str] = field(default_factory=dict)
    side_tables: dict[Path, tuple[list[Any], list[Message]]] = field(
        default_factory=dict
    )  # ledger and warnings

    @contextmanager
    def recording(self) -> Iterator[None]:
        token = _recording.set(self)
        try:
            yield
        finally:
            _recording.reset(token)

    def note(self, path: Path, digest: str) -> None:
        if self.sha256.setdefault(path, digest) != digest:
            raise refusal(
                "file-changed-meanwhile",
                "the file changed while the study was running",
                "Run the study again.",
                file=path,
            )


def note_side_table(path: Path, entries: list[Any], warnings: list[Message]) -> None:
    if inputs := _recording.get():
        inputs.side_tables[path] = entries, warnings


@contextmanager
def only_within(folder: Path) -> Iterator[None]:
    """Within this context, no input is read from elsewhere, also not through a link."""
    token = _only_within.set(real(folder))
    try:
        yield
    finally:
        _only_within.reset(token)


def read_bytes(path: Path) -> bytes:
    return b"".join(read_pieces(path))


def read_pieces(path: Path) -> Generator[bytes, None, None]:
    """A file's bytes, without holding them all. It is recorded once its end has been reached."""
    digest, inputs = hashlib.sha256(), _recording.get()

    def fetch(file: BinaryIO) -> bytes:
        piece = file.read(PIECE_BYTES)
        if inputs:
            digest.update(piece)
        return piece

    with _opened(path) as file, ThreadPoolExecutor(1) as pool:
        piece = fetch(file)
        while piece:
            following = pool.submit(fetch, file)  # on another core, while this one is looked through
            yield piece
            piece = following.result()
    if inputs:
        inputs.note(Path(path), digest.hexdigest())


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    stored = on_disk(Path(path))
    if (folder := _only_within.get()) and not real(stored).is_relative_to(folder):
        raise refusal(
            "file-outside-folder",
            "this file lies outside the folder that may be read",
            "Copy it into that folder.",
            file=path,
        )
    try:
        if stored.is_dir():
            raise refusal(
                "file-is-folder", "this is a folder, not a file", "Name the file inside it.", file=path
            )
        if stored.stat().st_size > MAX_BYTES:
            raise refusal(
                "file-too-large",
                "the file is larger than {limit_gb:g} GB",
                "Split it into parts.",
                file=path,
                limit_gb=MAX_BYTES / 1e9,
            )
        with stored.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise refusal(
            "file-not-found",
            "there is no such file",
            USE_SLASHES if _had_backslash(path) else _CHECK_NAME,
            file=path,
        ) from None
    except OSError as error:
        raise refusal(
            "file-unreadable",
            "the file cannot be read ({reason})",
            "Close it in other programs, and check that you may open it."
            if error.errno != errno.EINVAL
            else USE_SLASHES
            if _had_backslash(path)
            else _CHECK_NAME,
            file=path,
            reason=recognised(error),
        ) from None


def _had_backslash(path: Path) -> bool:
    """In a TOML string, the backslash of a Windows path makes a control character of the letter after it."""
    return bool(re.search(r"[\x00-\x1f]" if os.sep == "\\" else r"[\x00-\x1f\\]", str(path)))


def on_disk(path: Path) -> Path:
    """The path as the system takes it."""
    return of_any_length(spellable(path))


def spellable(path: Path) -> Path:
    """A name that the locale cannot spell is taken to be stored in UTF-8."""
    if "\0" in str(path):
        raise refusal(
            "file-name-invalid", "a file's name cannot hold a NUL character", "Correct the name.", file=path
        )
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        return Path(os.fsdecode(str(path).encode(errors="surrogateescape")))
    return path


def real(path: Path) -> Path:
    """Without links, and in one spelling however long it is."""
    try:
        return Path(as_typed(os.path.realpath(on_disk(path))))
    except OSError as error:
        if getattr(error, "winerror", None) != _TOO_LONG_TO_RESOLVE:
            raise
    whole = Path(os.path.abspath(as_typed(path)))
    return real(whole.parent) / whole.name


def seen_from(folder: Path, path: Path) -> str:
    """The path as a study in that folder must give it."""
    try:
        return Path(os.path.relpath(real(path), real(folder))).as_posix()
    except ValueError:  # on another drive
        return real(path).as_posix()


def same_file(a: Path, b: Path) -> bool:
    """Also through links, and whatever the case of the names."""
    try:
        return on_disk(a).samefile(on_disk(b))
    except OSError:
        return False


@contextmanager
def watching(*folders: Path) -> Iterator[None]:
    """A user's code opens files by itself. Those under `folders` are inputs too, so they pass the gate after it."""
    _listen()
    opened: list[Path] = []
    token = _opened_by_user.set(opened)
    try:
        yield
    finally:
        _opened_by_user.reset(token)
    for path in dict.fromkeys(opened):
        with suppress(ValueError):
            path = Path(source_from_cache(path))
        if own := next(filter(None, (_as_input(path, folder) for folder in folders)), None):
            read_bytes(own)


def _as_input(path: Path, folder: Path) -> Path | None:
    home = Path(as_typed(folder)).absolute()
    if not path.is_relative_to(home) or not on_disk(path).is_file():
        return None
    within = path.relative_to(home)
    is_cache = any(part.startswith((".", "__pycache__")) and part != ".." for part in within.parts)
    installed = (Path(sys.prefix), Path(sys.base_prefix), Path(__file__).parent.parent)
    is_installed = any(path.is_relative_to(one) and not home.is_relative_to(one) for one in installed)
    return None if is_cache or is_installed else folder / within


@cache
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (opened := _opened_by_user.get()) is not None:
            path, _, flags = arguments
            if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
                opened.append(Path(as_typed(os.fsdecode(path))).absolute())

    sys.addaudithook(hook)
