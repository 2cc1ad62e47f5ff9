"""Two sums over the lines of a text file, from which a single changed line can be found again.

With a checksum h for each line n, they are Σh and Σn·h. One changed line moves them by Δh and n·Δh.
"""

import zlib
from pathlib import Path

from heliofit.data.inputs import on_disk
from heliofit.messages import Phrase, phrase, verbatim
from heliofit.results.records import Record

_PRIME = 2**61 - 1
_LONGEST_LINE = 1 << 20
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89PNG", b"\xff\xd8\xff")  # workbooks and pictures


class LineSums(Record):
    lines: int
    plain: str  # in hexadecimal, which any reader of JSON keeps whole
    weighted: str


def line_sums(path: Path) -> LineSums | None:
    count = plain = weighted = 0
    with on_disk(path).open("rb") as file:
        if file.peek(4).startswith(_NOT_TEXT):
            return None
        while line := file.readline(_LONGEST_LINE):
            count, checksum = count + 1, zlib.crc32(line.rstrip(b"\r\n"))
            plain, weighted = plain + checksum, weighted + count * checksum
    return LineSums(lines=count, plain=f"{plain % _PRIME:x}", weighted=f"{weighted % _PRIME:x}")


def what_changed(path: Path, issued: LineSums | None) -> Phrase:
    """A sentence on a file that is not as it was issued; empty if nothing more can be said."""
    now = line_sums(path)
    if issued is None or now is None:
        return phrase("")
    if now == issued:
        return phrase("Only the ends of its lines differ.")
    if now.lines != issued.lines:
        return phrase("It has {now} lines, and had {before}.", now=now.lines, before=issued.lines)
    plain = (int(now.plain, 16) - int(issued.plain, 16)) % _PRIME
    weighted = (int(now.weighted, 16) - int(issued.weighted, 16)) % _PRIME
    number = weighted * pow(plain, -1, _PRIME) % _PRIME if plain else 0
    if not 1 <= number <= now.lines:
        return phrase("More than one line differs.")
    return phrase(
        "Line {number} differs, and now reads “{text}”.", number=number, text=verbatim(_line(path, number))
    )


def _line(path: Path, number: int) -> str:
    with on_disk(path).open("rb") as file:
        for _ in range(number):
            line = file.readline(_LONGEST_LINE)
    text = line.replace(b"\0", b"").decode(errors="replace").strip()
    return text if len(text) <= 200 else f"{text[:200]}…"
