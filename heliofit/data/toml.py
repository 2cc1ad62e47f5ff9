"""TOML files, as any editor saves them."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from heliofit.data.text import read_text
from heliofit.errors import InputError

_MOST_BYTES = 1_000_000


def read_toml(path: Path) -> dict[str, Any]:
    if os.path.isfile(path) and os.path.getsize(path) > _MOST_BYTES:
        raise InputError(
            "this is too large for a study or instrument file (over 1 MB)", "Is it a data file?", path
        )
    return parse_toml(read_text(path), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the tables are nested too deeply", "Flatten them.", path) from None
    except tomllib.TOMLDecodeError as error:
        parts = re.fullmatch(r"(.*) \(at (line (\d+), column \d+|end of document)\)", str(error), re.DOTALL)
        cause, place = (parts[1], parts[2]) if parts else (str(error), None)
        line = text.split("\n")[int(parts[3]) - 1] if parts and parts[3] else ""
        raise InputError(f"this is not valid TOML: {cause}", _toml_remedy(line, path), path, place) from None


def _toml_remedy(line: str, path: Path) -> str:
    if path.suffix.lower() != ".toml":
        return "If it is a data file, `heliofit init FILE --kind KIND` drafts a study for it."
    if "\\" in line:
        return "Write paths with / in place of \\."
    if "\u00a0" in line:
        return "The line has a no-break space, as pasted text often does: type its spaces again."
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes (") in place of curly ones.'
    if re.search(r"= *-?\d+,\d", line):
        return "Write numbers with a decimal point."
    return 'Put text in "quotes", write numbers as 0.5, and give each key and [table] once.'
