"""The errors that users are meant to see."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Self

from heliofit.disk import as_typed
from heliofit.messages import FRONTS, Front, Language, Phrase, joined, phrase, remedies_of, verbatim
from heliofit.printable import printable

File = str | PathLike[str] | None

_UNITS_IN_KEYS = {
    *("ms", "s", "min", "minutes", "h", "hr", "hours", "d", "day", "days", "c", "f", "k", "deg", "rad"),
    *(
        "mm",
        "cm",
        "m",
        "km",
        "ft",
        "inch",
        "cm2",
        "m2",
        "ft2",
        "sqft",
        "ml",
        "l",
        "m3",
        "gal",
        "gallons",
        "ft3",
    ),
    *("kg", "lb", "gpm", "w", "kw", "j", "kj", "mj", "wh", "kwh", "btu", "pa", "kpa", "bar", "psi"),
    *("percent", "pct", "mph", "kmh"),
}


class InputError(ValueError):
    """Bad input. The command line prints it and ends with status 2.

    Attributes:
        cause: What is wrong.
        remedy: What to do about it.
        file: The file at fault, if there is one.
        place: Where in it, such as a line or a key of the study.
        code: What kind of error it is. Unlike the words, it stays the same from release to release.
        values: The names and numbers in the text.
        remedies: The remedy for each front: "study", "page" and "python".
        setting: The dotted key that puts it right, where `place` is not that key.
    """

    code = "own-model"
    severity = "fault"
    setting: str | None = None

    def __init__(self, cause: str, remedy: str = "", file: File = None, place: str | None = None) -> None:
        super().__init__(cause, remedy, file, place)
        self.cause, self.remedy, self.file, self.place = cause, remedy, file, place
        self.values: Mapping[str, Any] = {}
        self.remedies: Mapping[Front, str] = dict.fromkeys(FRONTS, remedy)

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        text = f"{self.cause.rstrip('.')}. {self.remedy}".strip()
        return printable(f"{as_typed(where)}: {text}" if where else text)

    def at(self, file: File, place: str | None) -> Self:
        """The same error, in another file or place."""
        return self._with(file=file, place=place)

    def on(self, front: Front) -> Self:
        """The same error, with that front's remedy."""
        return self._with(remedy=self.remedies[front])

    def within(self, part: Phrase) -> Self:
        """The same error, after the words that say which part of the study it is in."""
        return self._with(cause=joined([part, self.cause], ", "))

    def advising(self, sentence: Phrase) -> Self:
        """The same error, with one more sentence in its remedy for a study file."""
        remedy = joined([self.remedies["study"], sentence])
        return self._with(remedy=remedy, remedies={**self.remedies, "study": remedy})

    def worded(self, language: Language) -> Self:
        """The same error in that language, ready to be shown: it keeps its keys, and nothing in it is marked."""
        templates = _TemplatesOf(language)

        def said(text: Any) -> Any:
            return text.worded(templates) if isinstance(text, Phrase) else text

        return self._with(
            cause=said(self.cause),
            remedy=said(self.remedy),
            place=said(self.place),
            remedies={front: said(remedy) for front, remedy in self.remedies.items()},
        )

    def _with(self, **changes: Any) -> Self:
        # Not by copy.copy: once dask is loaded, its copy of an exception shares the original's attributes.
        other = type(self).__new__(type(self))
        vars(other).update(vars(self) | changes)
        other.args = (other.cause, other.remedy, other.file, other.place)
        return other


class _TemplatesOf(Language):
    def __init__(self, language: Language) -> None:
        self.language = language

    def template(self, english: str) -> str:
        return self.language.template(english)


def refusal(
    code: str,
    cause: str,
    remedy: str,
    /,
    *,
    file: File = None,
    place: str | None = None,
    setting: str | None = None,
    page: str | None = None,
    python: str | None = None,
    **values: Any,
) -> InputError:
    """An error with its code. The cause and the remedies are literal templates, filled from `values`."""
    remedies = remedies_of(remedy, page, python, values)
    error = InputError(phrase(cause, **values), remedies["study"], file, place)
    error.code, error.values, error.remedies, error.setting = code, values, remedies, setting
    return error


@contextmanager
def naming(file: Path | None) -> Iterator[None]:
    """Put the file's name on any InputError that has none."""
    try:
        yield
    except InputError as error:
        raise error.at(error.file or file, error.place) from None


def suggest(word: str, known: Iterable[str]) -> Phrase:
    """A sentence that offers the nearest known word, or else lists them. It never offers another meaning."""
    word, names = word.lower(), {name.lower(): name for name in known}
    close = difflib.get_close_matches(word, names, n=1, cutoff=0.6)
    close = close or [name for name in names if name.startswith(f"{word}_")]
    if close and _units_in(word) - _units_in(close[0]):
        return phrase(
            "There is '{name}', in another unit: convert the value.", name=verbatim(names[close[0]])
        )
    if close and not _are_siblings(word, close[0]):
        return phrase("Did you mean '{name}'?", name=verbatim(names[close[0]]))
    return phrase("Use one of: {names}.", names=verbatim(", ".join(names.values())))


def _units_in(key: str) -> set[str]:
    return set(key.split("_")[1:]) & _UNITS_IN_KEYS


def _are_siblings(one: str, other: str) -> bool:
    """As day2 and day3 are, or mdot and vdot: the one is no slip for the other."""
    changed = [(i, a, b) for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b]
    if len(one) != len(other) or sorted(one) == sorted(other):
        return False
    return any(
        (a + b).isdigit() or (i == 0 and len(one) <= 4) or (i == 1 and len(one) <= 3) for i, a, b in changed
    )
