"""A file's bytes as text, however Windows or a logger saved it."""

import codecs
import re
from pathlib import Path

from heliofit.data.inputs import read_bytes
from heliofit.errors import refusal

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, without a byte-order mark and with every line ending as "\\n"."""
    text = _decode(read_bytes(path), path, encoding)[0].rstrip("\0")
    if "\0" in text:
        place = f"line {text.count(chr(10), 0, text.index(chr(0))) + 1}"
        raise refusal(
            "file-damaged",
            "the file is damaged: this line holds NUL bytes",
            "Fetch the file again.",
            file=path,
            place=place,
        )
    return text


def to_utf8(raw: bytes, path: Path, encoding: str | None) -> tuple[bytes, str]:
    """As `read_text`, but in UTF-8 bytes and with the name of the file's encoding. A damaged line keeps one NUL."""
    plain = encoding is None and raw.isascii() and raw[:100].strip() and raw[-1:] != b"\x1a"
    if plain and b"\0" not in raw and b"\r" not in raw:  # spares a large file two copies
        return raw, "utf-8"
    text, name = _decode(raw, path, encoding)
    return text.encode(errors="replace"), name


def _decode(raw: bytes, path: Path, encoding: str | None) -> tuple[str, str]:
    """The text and the name of its encoding. A byte-order mark overrules `encoding`."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(raw)
    for name in [known] if known else ["utf-8", "windows-1252", "latin-1"]:
        try:
            text = raw.decode(name)
            break
        except LookupError:
            raise refusal(
                "encoding-unknown",
                "'{encoding}' is not a text encoding",
                'Use a name such as encoding = "windows-1250".',
                page="Give “Encoding” as a name such as windows-1250.",
                file=path,
                setting="data.encoding",
                encoding=name,
            ) from None
        except UnicodeError:
            continue
    else:
        raise refusal(
            "encoding-wrong",
            "the file is not valid {encoding} text",
            "Save it again as UTF-8.",
            file=path,
            encoding=known,
        )
    # Loggers pad a file with zeros after a power cut, and DOS programs end it with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        text = re.sub(r"(?<=[\r\n])\0\Z", "", re.sub(r"\0+", "\0", text))
        if text.count("\0") > max(text.count("\n") / 10, 1) or re.search("[\x01-\x08]", text[:2000]):
            raise refusal(
                "file-not-text",
                "this is not a text file, or it is damaged",
                "Save or export it as text.",
                file=path,
            )
    if not text or text.isspace() or text == "\0":
        raise refusal(
            "file-empty", "the file is empty", "Check that it was saved or copied completely.", file=path
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, name


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and Latin letters in UTF-16 leave every second byte zero."""
    even, odd = raw[:400:2], raw[1:400:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) <= 0.05 * len(low):
            return name
    return None
