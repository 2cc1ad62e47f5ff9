"""A sheet of an .xlsx, .xls or .ods workbook as lines of tab-separated text, one for each of its rows."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from heliofit.data.options import ReadOptions
from heliofit.errors import InputError, refusal, suggest
from heliofit.messages import Message

WORKBOOK = "workbook"  # stands for the encoding
MAX_UNPACKED_BYTES = 1_000_000_000
_MOST_CELLS = 60_000_000
_FILLED_FAR_RIGHT = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"')


class Sheet(NamedTuple):
    lines: list[str]
    left_out: Mapping[str, Sequence[int]]  # by reason, the numbers of the lines that are not to be read
    warnings: Sequence[Message]


def read_sheet(raw: bytes, options: ReadOptions) -> Sheet:
    return Sheet(sheet_lines(raw, options.sheet), {}, [])


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_lines(raw: bytes, sheet: str | None) -> list[str]:
    from python_calamine import CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _refuse_vast(zipfile.ZipFile(io.BytesIO(raw)))
        cells = _chosen_cells(CalamineWorkbook.from_filelike(io.BytesIO(raw)), sheet)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the parser is no Exception
        raise refusal(
            "workbook-unreadable",
            "this is not an .xlsx workbook, nor .xls or .ods, or it is damaged",
            "Save it as .xlsx or CSV, without a password.",
        ) from error
    return ["\t".join(map(_text, row)) if any(cell != "" for cell in row) else "" for row in cells] or [""]


def _refuse_vast(archive: zipfile.ZipFile) -> None:
    """The parser lays out every cell up to the farthest filled one, and ends the process if it cannot."""
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise refusal(
            "workbook-too-large", "the workbook unpacks to more than 1 GB", "Save the sheet as CSV."
        )
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            xml = archive.read(name)
            letters = max(set(_FILLED_FAR_RIGHT.findall(xml)), key=lambda s: (len(s), s), default=b"Z")
            width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
            if width * max(map(int, _ROW.findall(xml)), default=0) > _MOST_CELLS:
                raise refusal(
                    "workbook-too-large",
                    "a sheet has a filled cell as far out as column {column}, and very many rows",
                    "Delete what lies beside and below the table, or save it as CSV.",
                    column=letters.decode(),
                )


def _chosen_cells(book: Any, name: str | None) -> list[list[Any]]:
    titles = [sheet.name for sheet in book.sheets_metadata if "WorkSheet" in str(sheet.typ)]
    wanted = [title for title in titles if name is None or title.casefold() == name.casefold()]
    if name is not None and not wanted:
        raise refusal(
            "sheet-not-found",
            "there is no sheet '{sheet}'",
            suggest(name, titles),
            setting="data.sheet",
            sheet=name,
        )
    sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in wanted}
    filled = [
        title
        for title, rows in sheets.items()
        if any(isinstance(cell, int | float) for row in rows for cell in row)
    ]
    if len(filled) > 1:
        raise refusal(
            "sheet-ambiguous",
            "several sheets hold numbers: {sheets}",
            'Choose one under [data], such as sheet = "{first}".',
            page="Choose one as “Sheet”, such as {first}.",
            python='Choose one, such as sheet="{first}".',
            setting="data.sheet",
            sheets=filled,
            first=filled[0],
        )
    return list(sheets[(filled or wanted)[0]])


def _text(value: Any) -> str:
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(value) is dt.date:  # also a stamp at midnight
        return f"{value} 00:00:00"
    if isinstance(value, float):
        # In the second form, the point cannot be taken for a thousands mark.
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.16e}"
    return " ".join(str(value).replace('"', "'").split())
