"""A file's bytes as text, however Windows or a logger saved it."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from heliofit.data.inputs import PIECE_BYTES, read_pieces
from heliofit.errors import InputError, refusal
from heliofit.messages import at_line

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MARK_WITHIN_LINE = re.compile(rb"\xef\xbb\xbf(?<=[0-9]...)")
_GUESSES = ("utf-8", "windows-1252", "latin-1")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, without a byte-order mark and with every line ending as "\\n"."""
    text = b"".join(Text(read_pieces(path), path, encoding)).decode().rstrip("\0")
    if "\0" in text:
        place = at_line(text.count(chr(10), 0, text.index(chr(0))) + 1)
        raise refusal(
            "file-damaged",
            "the file is damaged: this line holds NUL bytes",
            "Fetch the file again.",
            file=path,
            place=place,
        )
    return text


class Text:
    """As `read_text`, but in pieces of UTF-8 that end with a line. A damaged line keeps one NUL."""

    def __init__(self, raw: Iterable[bytes], path: Path, encoding: str | None) -> None:
        self._raw, self._path, self._stated = iter(raw), path, encoding
        self.encoding = "utf-8"  # as far as the pieces so far show

    def __iter__(self) -> Iterator[bytes]:
        first = next(self._raw, b"")
        # A byte-order mark overrules the setting.
        marked = next((name for mark, name in _MARKS if first.startswith(mark)), None)
        known = marked or self._stated or _unmarked_utf16(first)
        raw = chain([first], self._raw)
        pieces = _whole_lines(self._decoded(raw, known)) if known else map(self._guessed, _whole_lines(raw))
        is_empty = True
        for piece in pieces:
            if b"\xef" in piece:  # files that were joined keep their marks, and may lack a last newline
                piece = _MARK_WITHIN_LINE.sub(b"\n", piece).replace(codecs.BOM_UTF8, b"")
            # Loggers pad a file with zeros after a power cut, and DOS programs end it with Ctrl-Z.
            piece = piece.rstrip(b"\x1a")
            if b"\r" in piece:
                piece = piece.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if b"\0" in piece:
                piece = self._with_single_nuls(piece, is_empty)
            is_empty = is_empty and (not piece or piece.isspace())
            yield piece
        if is_empty:
            raise refusal(
                "file-empty",
                "the file is empty",
                "Check that it was saved or copied completely.",
                file=self._path,
            )

    def _with_single_nuls(self, piece: bytes, is_first: bool) -> bytes:
        piece = re.sub(rb"(?:(?<=\n)|\A)\0\Z", b"", re.sub(rb"\0+", b"\0", piece))
        has_controls = is_first and re.search(b"[\x01-\x08]", piece[:2000])
        if has_controls or piece.count(b"\0") > max(piece.count(b"\n") / 10, 1):
            raise refusal(
                "file-not-text",
                "this is not a text file, or it is damaged",
                "Save or export it as text.",
                file=self._path,
            )
        return piece

    def _guessed(self, piece: bytes) -> bytes:
        if piece.isascii():
            return piece
        for name in _GUESSES[_GUESSES.index(self.encoding) :]:
            self.encoding = name
            with suppress(UnicodeError):
                return piece.decode(self.encoding).encode()
        raise AssertionError("Latin-1 takes any bytes")

    def _decoded(self, raw: Iterable[bytes], name: str) -> Iterator[bytes]:
        self.encoding = name
        try:
            "x".encode(name)  # which refuses codecs that are not for text
            decoder = codecs.getincrementaldecoder(name)()
        except (LookupError, ValueError):
            raise _unknown(name, self._path) from None
        try:
            yield from (decoder.decode(piece).encode(errors="replace") for piece in raw)
            yield decoder.decode(b"", final=True).encode(errors="replace")
        except UnicodeError:
            raise refusal(
                "encoding-wrong",
                "the file is not valid {encoding} text",
                "Save it again as UTF-8.",
                file=self._path,
                encoding=name,
            ) from None


def _unknown(name: str, path: Path) -> InputError:
    return refusal(
        "encoding-unknown",
        "'{encoding}' is not a text encoding",
        'Use a name such as encoding = "windows-1250".',
        page="Give “Encoding” as a name such as windows-1250.",
        file=path,
        setting="data.encoding",
        encoding=name,
    )


def _whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Each is cut after a line, once it is known that more follows."""
    held = b""
    for piece in filter(None, pieces):
        end = held.rfind(b"\n") + 1 or held.rstrip(b"\r").rfind(b"\r") + 1
        if end:
            yield held[:end]
        held = held[end:] + piece
        if len(held) > 2 * PIECE_BYTES and not end:
            held = re.sub(rb"\0+", b"\0", held)
            if len(held) > 4 * PIECE_BYTES:  # no table, but its reader says so
                yield held
                held = b""
    yield held


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and Latin letters in UTF-16 leave every second byte zero."""
    even, odd = raw[:400:2], raw[1:400:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) <= 0.05 * len(low):
            return name
    return None
