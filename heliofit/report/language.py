"""Reports in another language. Results are stored in English, and worded as their report is made."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from heliofit.messages import TRANSLATIONS, Language, Phrase, phrase

# Noncharacters, which no text holds. A label that starts with one also stays in matplotlib's legend.
OPEN, CLOSE = "\ufdd0", "\ufdd1"
_language = ContextVar("language", default="en")


def own(text: str) -> str:
    """Marks a user's text, which a Display then shows as it is."""
    return OPEN + re.sub("[\ufdd0-\ufdef]", "", text) + CLOSE


class Translation(Language):
    """By default, into the language of the report that is being made."""

    def __init__(self, name: str | None = None) -> None:
        self.name = name or _language.get()

    def template(self, english: str) -> str:
        return catalogue(self.name).get(english, english)

    def verbatim(self, text: str) -> str:
        return own(text)


def translator(language: str) -> Callable[[str], str]:
    """For texts without fields, outside a report."""
    return Translation(language).template


@cache
def catalogue(language: str) -> dict[str, str]:
    """Translations by their English. Obsolete entries count, because stored results may hold their templates."""
    if language == "en":
        return {}
    from babel.messages.pofile import read_po

    with (TRANSLATIONS / f"{language}.po").open("rb") as file:
        read = read_po(file)
    entries = (*read.obsolete.values(), *read)
    return {str(e.id): str(e.string) for e in entries if e.id and e.string and not e.fuzzy}


@contextmanager
def in_language(language: str) -> Iterator[None]:
    """Within it, `_` and `worded` give this language."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def _(template: str, /, **values: Any) -> str:
    """A literal template, filled as by `phrase` and translated at once. At the top of a module, use `phrase`."""
    return worded(phrase(template, **values))


def worded(text: str) -> str:
    """A plain str has no template, and stays as it is."""
    return text.worded(Translation()) if isinstance(text, Phrase) else text


def joined(*parts: str, by: str = " ") -> str:
    """Those of the worded parts that are not empty."""
    return by.join(filter(None, parts))
