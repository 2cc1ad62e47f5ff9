"""The errors that users are meant to see."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from heliofit.printable import printable


class InputError(ValueError):
    """Bad input. The command line prints it and ends with status 2.

    Attributes:
        cause: What is wrong.
        remedy: What to do about it.
        file: The file at fault, if there is one.
        place: Where in it, such as a line or a key of the study.
    """

    def __init__(
        self, cause: str, remedy: str = "", file: str | PathLike[str] | None = None, place: str | None = None
    ) -> None:
        super().__init__(cause, remedy, file, place)
        self.cause, self.remedy, self.file, self.place = cause, remedy, file, place

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        text = f"{self.cause.rstrip('.')}. {self.remedy}".strip()
        return printable(f"{where}: {text}" if where else text)


@contextmanager
def naming(file: Path | None) -> Iterator[None]:
    """Put the file's name on any InputError that has none."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.file or file, error.place) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.6)
    close = close or [name for name in names if name.startswith(f"{word.lower()}_")]
    if close:
        return f"Did you mean '{names[close[0]]}'?"
    return f"Use one of: {', '.join(names.values())}."
