"""Sentences and warnings as data: a template with its values, to which the words are added last.

Each is also a str, its English text. Templates are literals at the place that finds the matter, where
`tools/catalogue.py` collects them for the translators and for the manual's table of codes.
"""

import re
from collections.abc import Iterable, KeysView, Mapping, ValuesView
from functools import reduce
from os import PathLike
from pathlib import Path
from string import Formatter
from typing import Any, Literal, Self, get_args

Severity = Literal["fault", "doubt", "lack", "note"]
Front = Literal["study", "page", "python"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)  # the gravest first
FRONTS: tuple[Front, ...] = get_args(Front)

TRANSLATIONS = Path(__file__).with_name("translations")
LANGUAGES = ("en", *sorted(path.stem for path in TRANSLATIONS.glob("*.po")))

_FIELD = re.compile(r"\{\{|\}\}|\{(\w+)\}")
_SEVERAL = (list, tuple, KeysView, ValuesView)


class Language:
    """How phrases become text. This one gives the English that is stored; a report derives its own."""

    name = "en"

    def template(self, english: str) -> str:
        return english

    def verbatim(self, text: str) -> str:
        return text

    def plain_name(self, key: str) -> str:
        return key


ENGLISH = Language()


class Phrase(str):
    """Text that remembers its template, and the text of each field."""

    template: str
    parts: Mapping[str, str]

    def __new__(cls, template: str, parts: Mapping[str, str]) -> Self:
        made = super().__new__(cls, _filled(template, parts, ENGLISH))
        made.template, made.parts = template, parts
        return made

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.template, self.parts

    def worded(self, language: Language) -> str:
        return _filled(self.template, self.parts, language)


def _filled(template: str, parts: Mapping[str, str], language: Language) -> str:
    """Not by str.format: a template may come from a stored file."""

    def field(match: re.Match[str]) -> str:
        name = match[1]
        if name is None:
            return match[0][0]
        part = parts.get(name, match[0])
        if name == "verbatim":
            return language.verbatim(part)
        if name == "plain_name":
            return language.plain_name(part)
        return part.worded(language) if isinstance(part, Phrase) else part

    return _FIELD.sub(field, language.template(template))


def without_formats(template: str) -> str:
    """The template as translators see it: {share} for {share:.1f}."""
    return "".join(
        fixed.replace("{", "{{").replace("}", "}}") + (f"{{{name}}}" if name else "")
        for fixed, name, _, _ in Formatter().parse(template)
    )


def phrase(template: str, /, **values: Any) -> Phrase:
    """Fills a literal template, as str.format does. A list is joined by commas, and a path is verbatim."""
    if isinstance(template, Phrase):
        return template
    parts = {
        name: _text(values[name], spec or "", conversion)
        for _, name, spec, conversion in Formatter().parse(template)
        if name
    }
    return Phrase(without_formats(template), parts)


def _text(value: Any, spec: str, conversion: str | None) -> str:
    if conversion:
        return verbatim(repr(value))
    if isinstance(value, _SEVERAL):
        return joined([_text(item, spec, None) for item in value], ", ")
    if isinstance(value, PathLike):
        return verbatim(value)
    return value if isinstance(value, Phrase) else format(value, spec)


def joined(parts: Iterable[str], by: str = " ") -> Phrase:
    """Parts that are translated one by one. Empty ones are passed over."""
    named = {str(i): part for i, part in enumerate(filter(None, parts))}
    return Phrase(by.join(f"{{{name}}}" for name in named), named)


def either(choices: Iterable[str]) -> str:
    """As "a or b or c"."""
    return reduce(lambda one, other: phrase("{one} or {other}", one=one, other=other), choices)


_LINE = phrase("line {number}", number=0)


def at_line(number: object) -> Phrase:
    """The place of an error. It spares the work of `phrase`, since every row of a weather file asks for one."""
    return Phrase(_LINE.template, {"number": str(number)})


def shown_spans(spans: list[tuple[int, int]], lines: int) -> str:
    """The first spans of so many lines, as "3–5, 9, …"."""
    texts = [f"{first}" if first == last else f"{first}–{last}" for first, last in spans]
    is_whole = sum(last - first + 1 for first, last in spans) == lines
    return ", ".join(texts if is_whole else [*texts, "…"])


def verbatim(text: object) -> Phrase:
    """A user's own words, or a line for a study: never translated, and its keys never shown as symbols."""
    return Phrase("{verbatim}", {"verbatim": str(text)})


def plain_name(key: str) -> Phrase:
    """A channel's or a sensor's key, which a report spells out: "air temperature" for t_amb."""
    return Phrase("{plain_name}", {"plain_name": key})


def remedies_of(
    study: str, page: str | None, python: str | None, values: Mapping[str, Any]
) -> dict[Front, Phrase]:
    """A front without a remedy of its own has the study's."""
    own = zip(FRONTS, (study, page, python), strict=True)
    return {front: phrase(study if template is None else template, **values) for front, template in own}


class _Maker:
    def __init__(self, severity: Severity) -> None:
        self.severity = severity

    def __call__(
        self,
        code: str,
        finding: str,
        remedy: str = "",
        /,
        *,
        page: str | None = None,
        python: str | None = None,
        **values: Any,
    ) -> "Message":
        remedies = remedies_of(remedy, page, python, values)
        return Message(code, self.severity, phrase(finding, **values), remedies, values)


class Message(Phrase):
    """A warning. Its text is the finding, followed by the remedy for a study file.

    Example:
        >>> Message.doubt("sensor-stuck", "{channel} seems stuck for {hours:.1f} h.", "Check it.", channel="g", hours=2)
    """

    code: str
    severity: Severity
    finding: Phrase
    remedies: Mapping[Front, Phrase]
    values: Mapping[str, Any]

    fault = _Maker("fault")  # the figures cannot be used
    doubt = _Maker("doubt")  # the figures may be wrong
    lack = _Maker("lack")  # the test departs from its method, or something is assumed
    note = _Maker("note")  # what was done

    def __new__(
        cls,
        code: str,
        severity: Severity,
        finding: Phrase,
        remedies: Mapping[Front, Phrase],
        values: Mapping[str, Any],
    ) -> Self:
        whole = joined([finding, remedies["study"]])
        made = super().__new__(cls, whole.template, whole.parts)
        made.code, made.severity, made.finding, made.remedies = code, severity, finding, remedies
        made.values = {name: _plain(value) for name, value in values.items()}
        return made

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.severity, self.finding, self.remedies, self.values

    @property
    def text(self) -> str:
        return str(self)

    def on(self, front: Front) -> Phrase:
        """The text with that front's remedy."""
        return joined([self.finding, self.remedies[front]])

    def adding(self, sentence: Phrase) -> "Message":
        """The same, with one more sentence in its finding."""
        return Message(self.code, self.severity, joined([self.finding, sentence]), self.remedies, self.values)

    def about(self, subject: object, at_most: Severity = "fault") -> "Message":
        """The same, after the name of the file, location or variant that it concerns."""
        name = subject if isinstance(subject, Phrase) else verbatim(subject)
        severity = max(self.severity, at_most, key=SEVERITIES.index)
        finding = joined([name, self.finding], ": ")
        return Message(self.code, severity, finding, self.remedies, {**self.values, "about": name})


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, _SEVERAL):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    is_number = isinstance(value, int | float) and abs(value) < float("inf")
    return value if is_number or value is None else str(value)


def as_message(warning: str) -> Message:
    """A user's model gives its warnings as plain sentences."""
    if isinstance(warning, Message):
        return warning
    return Message.doubt("own-model", "{warning}", warning=verbatim(warning))


def ranked(warnings: Iterable[str]) -> list[Message]:
    """Each warning once, the gravest first."""
    by_weight = sorted(map(as_message, warnings), key=lambda message: SEVERITIES.index(message.severity))
    return list(dict.fromkeys(by_weight))


def has_fault(warnings: Iterable[str]) -> bool:
    return any(as_message(warning).severity == "fault" for warning in warnings)
