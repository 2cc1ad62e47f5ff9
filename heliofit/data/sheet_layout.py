"""What the workbook parser does not tell: how far each sheet reaches, and which rows and columns are hidden."""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!\s*</)""")
_FAR_RIGHT, _FAR_DOWN = re.compile(rb"""r=["']([A-Z]{2,})\d"""), re.compile(rb"""r=["'][A-Z]*(\d{4,})""")
_TAG = re.compile(rb"<(?:\w+:)?(row|col)\s([^>]*)>")
_HIDING = re.compile(rb"""hidden=["'][1t]|\b(?:ht|width)=["']0(?:\.0*)?["']""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")


@dataclass
class SheetLayout:
    """Rows and columns count from 1. Without `filled`, the height and the width are only upper bounds."""

    height: int = 0
    width: int = 0
    filled: int = 0  # the cells that the file writes out
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


def zipped_layouts(archive: zipfile.ZipFile, small: int) -> dict[str, SheetLayout]:
    """By sheet, for .xlsx and .ods. The cells of a sheet that spans `small` at most need not be counted."""
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    if "content.xml" in parts:
        return _OdsScan(archive, parts["content.xml"]).sheets
    if "xl/workbook.xml" not in parts:
        return {}
    links, book = (
        ElementTree.fromstring(archive.read(parts[name]))
        for name in ("xl/_rels/workbook.xml.rels", "xl/workbook.xml")
    )
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lower() for link in links}
    layouts = {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if part := parts.get(posixpath.normpath(targets.get(link, "")).lstrip("/")):
            layouts[sheet.get("name", "")] = _xlsx_layout(archive.read(part), small)
    return layouts


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _xlsx_layout(xml: bytes, small: int) -> SheetLayout:
    layout = SheetLayout(
        max(map(int, set(_FAR_DOWN.findall(xml))), default=999),
        max(map(_column_number, set(_FAR_RIGHT.findall(xml))), default=26),
    )
    if layout.height * layout.width > small:
        # A row with only a height, or a cell with only a style, takes no room.
        layout, columns = SheetLayout(), set()
        for cell in _FILLED.finditer(xml):
            columns.add(cell[1])
            layout.height, layout.filled = max(layout.height, int(cell[2])), layout.filled + 1
        layout.width = max(map(_column_number, columns), default=0)
    row = 0
    for tag in _TAG.finditer(xml) if any(word in xml for word in (b"hidden=", b'ht="0', b'th="0')) else ():
        given, is_hidden = dict(_ATTRIBUTE.findall(tag[2])), _HIDING.search(tag[2])
        if tag[1] == b"row":
            row = int(given.get(b"r", row + 1))
            if is_hidden:
                layout.hidden_rows.append(range(row, row + 1))
        elif is_hidden:
            layout.hidden_columns.append(range(int(given[b"min"]), int(given[b"max"]) + 1))
    return layout


class _OdsScan:
    """An .ods file gives no addresses: it counts repeats, which cost it nothing."""

    def __init__(self, archive: zipfile.ZipFile, part: str) -> None:
        self.sheets: dict[str, SheetLayout] = {}
        self._sheet, self._row, self._column, self._styled = SheetLayout(), 0, 0, 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        with archive.open(part) as content:
            parser.ParseFile(content)

    def _start(self, tag: str, given: dict[str, str]) -> None:
        sheet, is_hidden = self._sheet, given.get("table:visibility", "visible") != "visible"
        columns = int(given.get("table:number-columns-repeated", 1))
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += columns
            if "office:value-type" in given or "office:value" in given or "table:formula" in given:
                sheet.height, sheet.width = self._row, max(sheet.width, self._column)
                sheet.filled += 1
        elif tag == "table:table-row":
            first, self._column = self._row + 1, 0
            self._row += int(given.get("table:number-rows-repeated", 1))
            if is_hidden:
                sheet.hidden_rows.append(range(first, self._row + 1))
        elif tag == "table:table-column":
            self._styled += columns
            if is_hidden:
                sheet.hidden_columns.append(range(self._styled - columns + 1, self._styled + 1))
        elif tag == "table:table":
            self._sheet = self.sheets.setdefault(given.get("table:name", ""), SheetLayout())
            self._row = self._styled = 0
        elif tag == "text:s" and int(given.get("text:c", 1)) > 2**15:
            raise ValueError("more spaces than a cell holds")


def xls_layouts(raw: bytes) -> list[SheetLayout]:
    """In the order of the sheets. An .xls sheet has at most 256 columns, so its size is no danger."""
    stream = _xls_stream(raw)
    layouts = []
    for kind, body in _records(stream, 0):
        if kind == 0x85:  # where a sheet begins
            layouts.append(layout := SheetLayout())
            for own, data in _records(stream, int.from_bytes(body[:4], "little")):
                if own == 0x208 and data[12] & 0x20:  # a row
                    row = int.from_bytes(data[:2], "little") + 1
                    layout.hidden_rows.append(range(row, row + 1))
                elif own == 0x7D and data[8] & 1:  # some columns
                    first, last = struct.unpack_from("<HH", data)
                    layout.hidden_columns.append(range(first + 1, last + 2))
    return layouts


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Up to the end of that part of the book."""
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == 0x0A:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _xls_stream(raw: bytes) -> bytes:
    """An .xls file is a small file system of chained sectors, and the book is one file in it."""
    size = 1 << raw[30]

    def numbers(data: bytes) -> list[int]:
        return list(struct.unpack(f"<{len(data) // 4}i", data))

    def chain(data: bytes, links: list[int], at: int, length: int) -> bytes:
        pieces: list[bytes] = []
        while 0 <= at < len(links) and len(pieces) * length < len(data):
            pieces.append(data[at * length : (at + 1) * length])
            at = links[at]
        return b"".join(pieces)

    header, body = numbers(raw[:512]), raw[size:]
    tables, more = header[19:], header[17]
    for _ in range(min(header[18], len(body) // size)):
        *listed, more = numbers(body[more * size : (more + 1) * size])
        tables += listed
    links = numbers(b"".join(body[at * size : (at + 1) * size] for at in dict.fromkeys(tables) if at >= 0))
    folder = chain(body, links, header[12], size)
    for at in range(0, len(folder), 128):
        if folder[at : at + 18].decode("utf-16-le", "ignore").partition("\0")[0] in ("Workbook", "Book"):
            first, length = struct.unpack_from("<iI", folder, at + 116)
            if length >= header[14]:
                return chain(body, links, first, size)
            short = chain(body, links, numbers(folder[116:120])[0], size)
            return chain(short, numbers(chain(body, links, header[15], size)), first, 64)
    return b""
