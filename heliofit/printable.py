"""Users' text, made safe to show, and streams that can show it."""

import codecs
import io
import os
import re
import sys
import unicodedata

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SIGNS = dict(zip("−–—─━│┃·×≈‘’“”", "-----||*x~''\"\"", strict=True))
_SIGNS |= {"±": "+/-", "≤": "<=", "≥": ">=", "→": "->", "°": "deg", "√": "sqrt", "∞": "inf"}


def decoded(name: str) -> str:
    """A file's name as text. Python keeps as surrogates the bytes that the locale cannot decode."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def printable(text: str) -> str:
    """Control characters would steer a terminal, reorder a line, or break a plot's SVG."""
    return _CONTROLS.sub("\ufffd", re.sub("[\udc80-\udcff]+", lambda run: decoded(run[0]), text))


def prepare_streams() -> None:
    """A file or a pipe gets UTF-8, where Windows would choose a code page without Greek letters."""
    codecs.register_error("spelled", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="spelled")


def _spelled(error: UnicodeError) -> tuple[str | bytes, int]:
    """What an encoding lacks is written in plain letters: σ as sigma, and ² as 2."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    if "\udc80" <= sign <= "\udcff":  # a byte of a file's name
        return sign.encode(errors="surrogateescape"), error.start + 1
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name("μ" if sign == "µ" else sign, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title(), error.start + 1
    plain = "".join(_SIGNS.get(part, part) for part in unicodedata.normalize("NFKD", sign))
    lost = "" if unicodedata.combining(sign) else sign.encode("ascii", "backslashreplace").decode()
    return plain.encode("ascii", "ignore").decode() or lost, error.start + 1
