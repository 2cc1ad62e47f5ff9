"""TOML files, as any editor saves them."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from heliofit.data.inputs import USE_SLASHES
from heliofit.data.text import read_text
from heliofit.errors import refusal
from heliofit.foreign import recognised
from heliofit.messages import phrase

_MOST_BYTES = 1_000_000


def read_toml(path: Path) -> dict[str, Any]:
    if os.path.isfile(path) and os.path.getsize(path) > _MOST_BYTES:
        raise refusal(
            "toml-too-large",
            "this is too large for a study or instrument file (over 1 MB)",
            "Is it a data file?",
            file=path,
        )
    return parse_toml(read_text(path), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise refusal(
            "toml-too-deep", "the tables are nested too deeply", "Flatten them.", file=path
        ) from None
    except tomllib.TOMLDecodeError as error:
        parts = re.fullmatch(
            r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", str(error), re.DOTALL
        )
        reason, place = (parts[1], phrase("end of document")) if parts else (str(error), None)
        line = ""
        if parts and parts[2]:
            place = phrase("line {line}, column {column}", line=parts[2], column=parts[3])
            line = text.split("\n")[int(parts[2]) - 1]
        raise refusal(
            "toml-invalid",
            "this is not valid TOML: {reason}",
            "If it is a data file, `heliofit init FILE --kind KIND` drafts a study for it."
            if path.suffix.lower() != ".toml"
            else USE_SLASHES
            if "\\" in line
            else "The line has a no-break space, as pasted text often does: type its spaces again."
            if "\u00a0" in line
            else 'Use straight quotes (") in place of curly ones.'
            if re.search("[“”„‘’]", line)
            else "Write numbers with a decimal point."
            if re.search(r"= *-?\d+,\d", line)
            else 'Put text in "quotes", write numbers as 0.5, and give each key and [table] once.',
            file=path,
            place=place,
            reason=recognised(reason),
        ) from None
