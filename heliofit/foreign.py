"""The usual sentences of the system and of libraries, as templates: an error that quotes one is translated whole."""

import re

from heliofit.messages import Phrase

TEMPLATES = (
    # The system
    "Permission denied",
    "Access is denied",
    "Operation not permitted",
    "No such file or directory",
    "Is a directory",
    "Not a directory",
    "File exists",
    "File name too long",
    "File too large",
    "Read-only file system",
    "No space left on device",
    "Disk quota exceeded",
    "Input/output error",
    "Invalid argument",
    # tomllib
    "Invalid value",
    "Invalid statement",
    "Invalid date or datetime",
    "Invalid hex value",
    "Invalid initial character for a key part",
    "Expected newline or end of document after a statement",
    "Expected '=' after a key in a key/value pair",
    "Expected ']' at the end of a table declaration",
    "Expected ']]' at the end of an array declaration",
    "Cannot overwrite a value",
    "Cannot declare {key} twice",
    "Duplicate inline table key {key}",
    "Illegal character {character}",
    "Unescaped '\\' in a string",
    "Unterminated string",
    "Unclosed array",
    "Unclosed inline table",
    # pydantic, with "It" for its "Input"
    "It should be greater than or equal to {limit}",
    "It should be greater than {limit}",
    "It should be less than or equal to {limit}",
    "It should be less than {limit}",
    "It should be a finite number",
    "It should be a valid number",
    "It should be a valid number, unable to parse string as a number",
    "It should be a valid integer",
    "It should be a valid integer, got a number with a fractional part",
    "It should be a valid integer, unable to parse string as an integer",
    "It should be a valid boolean",
    "It should be a valid boolean, unable to interpret input",
    "It should be a valid string",
    "It should be a valid date",
    "It should be a valid date or datetime, {detail}",
    "It should be a valid datetime",
    "It should be a valid datetime or date, {detail}",
    "Datetimes provided to dates should have zero time - e.g. be exact dates",
    "String should have at least 1 character",
    "String should have at most {limit} characters",
    "String should match pattern {pattern}",
    "List should have at least 1 item after validation, not 0",
    "List should have at least {limit} items after validation, not {count}",
    "List should have at most {limit} items after validation, not {count}",
    "Tuple should have at most {limit} items after validation, not {count}",
    "Dictionary should have at least 1 item after validation, not 0",
    "Dictionary should have at most {limit} items after validation, not {count}",
    "input is too short",
    "invalid character in year",
    "invalid date separator, expected `-`",
    "month value is outside expected range of 1-12",
    "day value is outside expected range",
)


def recognised(said: object) -> str:
    """The same words, with the first template that fits them. An OSError gives its reason alone."""
    text = str(getattr(said, "strerror", None) or said)
    for template in TEMPLATES:
        pattern = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+)", re.escape(template))
        if match := re.fullmatch(pattern, text):
            return Phrase(template, {name: recognised(part) for name, part in match.groupdict().items()})
    return text
