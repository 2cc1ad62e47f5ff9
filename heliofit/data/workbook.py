"""A sheet of an .xlsx, .xls or .ods workbook as lines of tab-separated text, one for each of its rows."""

import datetime as dt
import io
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from heliofit.arrays import runs
from heliofit.data.cells import is_value, name_key, split_unit
from heliofit.data.channels import CHANNELS
from heliofit.data.ledger import shown_spans
from heliofit.data.options import ReadOptions
from heliofit.data.sheet_layout import SheetLayout, xls_layouts, zipped_layouts
from heliofit.errors import InputError, refusal, suggest
from heliofit.messages import Message, phrase, verbatim

WORKBOOK = "workbook"  # stands for the encoding
MAX_UNPACKED_BYTES = 1_000_000_000
# The parser lays out every cell up to the farthest filled one, and ends the process if it cannot.
_FEW_CELLS, _MOST_CELLS, _MOST_EMPTY = 4_000_000, 60_000_000, 20
_MOST_PACKING = 300  # sheets pack to a tenth, or a thirtieth
_LISTED_SPANS = 100


class Sheet(NamedTuple):
    lines: list[str]
    left_out: Mapping[str, Sequence[int]]  # by reason, the numbers of the lines that are not to be read
    warnings: Sequence[Message]


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(raw: bytes, options: ReadOptions) -> Sheet:
    from python_calamine import CalamineWorkbook

    try:
        layouts = _checked_layouts(raw, options.sheet) if raw.startswith(b"PK") else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        title, cells = _chosen_cells(book, options.sheet)
        if layouts is None:
            layouts = dict(zip(book.sheet_names, xls_layouts(raw), strict=False))
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic of the parser is no Exception
        raise refusal(
            "workbook-unreadable",
            "this is not an .xlsx workbook, nor .xls or .ods, or it is damaged",
            "Save it as .xlsx or CSV, without a password.",
        ) from error
    lines = ["\t".join(map(_text, row)) if any(cell != "" for cell in row) else "" for row in cells] or [""]
    layout = layouts.get(title, SheetLayout())
    hidden = [
        number
        for span in layout.hidden_rows
        for number, row in enumerate(cells[span.start - 1 : span.stop - 1], span.start)
        if any(not isinstance(cell, str) or is_value(cell) for cell in row)
    ]
    warnings = _hidden_channels(cells, layout, options)
    if hidden and options.hidden_rows is None:
        warnings.append(_hidden_rows(hidden))
    skipped: dict[str, list[int]] = (
        {phrase("hidden in the workbook"): hidden} if hidden and options.hidden_rows == "skip" else {}
    )
    return Sheet(lines, skipped, warnings)


def _hidden_rows(lines: list[int]) -> Message:
    first, past = runs(np.isin(np.arange(lines[-1] + 1), lines))
    spans = list(zip(first.tolist(), (past - 1).tolist(), strict=True))
    return Message.doubt(
        "rows-hidden",
        "{count} rows are hidden or filtered out in the workbook, but they are read: the sheet's rows {where}.",
        'Under [data], give hidden_rows = "skip" to leave them out, or hidden_rows = "read" to keep them.',
        page="Under “Hidden rows”, choose “Skip them” or “Read them”.",
        python='Pass hidden_rows="skip" to leave them out, or hidden_rows="read" to keep them.',
        count=len(lines),
        where=verbatim(shown_spans(spans[:5], len(lines))),
        spans=spans if len(spans) <= _LISTED_SPANS else [(lines[0], lines[-1])],
    )


def _hidden_channels(cells: list[list[Any]], layout: SheetLayout, options: ReadOptions) -> list[Message]:
    """Hidden columns that are found by their names alone, so that nobody chose them."""
    named = {name for name, column in options.columns.items() if column.places}
    headers = [
        cell
        for span in layout.hidden_columns
        for row in cells[:300]
        for cell in row[span.start - 1 : span.stop - 1]
        if isinstance(cell, str) and name_key(split_unit(cell)[0]) in CHANNELS.keys() - named
    ]
    if not headers:
        return []
    return [
        Message.note(
            "columns-hidden",
            "These columns are hidden in the workbook, and are read like the others: {columns}.",
            "If a visible column has replaced one, name that under columns.",
            page="If a visible column has replaced one, choose that in the table of columns.",
            columns=list(map(verbatim, headers)),
        )
    ]


def _checked_layouts(raw: bytes, wanted: str | None) -> dict[str, SheetLayout]:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > min(MAX_UNPACKED_BYTES, max(MAX_UNPACKED_BYTES // 20, _MOST_PACKING * len(raw))):
        raise refusal(
            "workbook-too-large",
            "the workbook unpacks to more than 1 GB, or to hundreds of times its size",
            "Save the sheet as CSV.",
        )
    layouts = zipped_layouts(archive, _FEW_CELLS)
    for title, layout in layouts.items():
        # Of an .ods file, the parser lays out every sheet.
        is_read = (
            wanted is None or title.casefold() == wanted.casefold() or "content.xml" in archive.namelist()
        )
        if is_read and layout.height * layout.width > np.clip(
            _MOST_EMPTY * layout.filled, _FEW_CELLS, _MOST_CELLS
        ):
            raise refusal(
                "workbook-too-large",
                "sheet '{sheet}' has filled cells as far out as column {column} and row {row}",
                "Delete what lies beside and below the table, or save the table alone as CSV.",
                sheet=title,
                column=_letters(layout.width),
                row=layout.height,
            )
    return layouts


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


def _chosen_cells(book: Any, name: str | None) -> tuple[str, list[list[Any]]]:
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
    title = (filled or wanted)[0]
    return title, list(sheets[title])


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
