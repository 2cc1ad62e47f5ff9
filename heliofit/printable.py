"""Users' text, made safe to show."""

import re

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def decoded(name: str) -> str:
    """A file's name as text. Python keeps as surrogates the bytes that the locale cannot decode."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def printable(text: str) -> str:
    """Control characters would steer a terminal, reorder a line, or break a plot's SVG."""
    return _CONTROLS.sub("\ufffd", re.sub("[\udc80-\udcff]+", lambda run: decoded(run[0]), text))
