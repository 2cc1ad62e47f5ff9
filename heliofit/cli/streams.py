"""Output that is sent to a file or a pipe, which may not take it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from heliofit.disk import is_full
from heliofit.errors import refusal


class _Checked:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            written = self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            discard(self._stream)
            if not is_full(error):  # its reader has left, as after `| head`
                sys.exit(1)
            raise refusal(
                "disk-full",
                "the disk that the output is sent to is full ({why})",
                "Make room, or send the output elsewhere. The command's own files are whole.",
                why=error.strerror,
            ) from None
        return written


@contextmanager
def printed_whole() -> Iterator[None]:
    """Within it, output that cannot be written is an error of its own, and never passes unnoticed."""
    with redirect_stdout(sys.stdout and _Checked(sys.stdout)):
        yield


def discard(stream: TextIO) -> None:
    """Otherwise Python tries again as it ends, and complains."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
