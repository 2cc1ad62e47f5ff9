"""Sentences in stored results. Each is stored in English, with its template in the file's `wording` table."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator

from heliofit.messages import Phrase


def _kept(value: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> str:
    text = value if isinstance(value, Phrase) else validate(value)
    return (info.context or {}).get("prose", lambda same: same)(text)


Prose = Annotated[str, WrapValidator(_kept)]


def each_prose(change: Callable[[str], str]) -> dict[str, Any]:
    """The context under which validation passes every Prose field of a record through `change`."""
    return {"prose": change}


class Wording(BaseModel):
    """A template, and the text or the wording of each of its fields."""

    template: str
    parts: dict[str, "str | Wording"] = {}

    def phrase(self) -> Phrase:
        parts = {name: part if isinstance(part, str) else part.phrase() for name, part in self.parts.items()}
        return Phrase(self.template, parts)


def wording_table(dumped: Mapping[str, Any]) -> dict[str, Any]:
    """By its English text, the wording of each phrase in a record."""
    return {str(phrase): _wording(phrase) for phrase in _phrases(dumped)}


def _wording(phrase: Phrase) -> dict[str, Any]:
    parts = {
        name: _wording(part) if isinstance(part, Phrase) else part for name, part in phrase.parts.items()
    }
    return {"template": phrase.template, "parts": parts} if parts else {"template": phrase.template}


def _phrases(value: Any) -> Iterator[Phrase]:
    if isinstance(value, Phrase):
        yield value
    elif isinstance(value, dict | list | tuple):
        for inner in [*value, *value.values()] if isinstance(value, dict) else value:
            if not isinstance(inner, float):
                yield from _phrases(inner)
