"""A sheet of an .xlsx workbook as lines of tab-separated text, one for each of its rows."""

import datetime as dt
import io
import warnings
import zipfile
from typing import Any

from heliofit.errors import InputError, suggest

MAX_UNPACKED_BYTES = 1_000_000_000


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_lines(raw: bytes, sheet: str | None) -> list[str]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError("the workbook unpacks to more than 1 GB", "Save the sheet as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            chosen = _choose(book.worksheets, sheet)
            chosen.reset_dimensions()  # some programs record a size that cuts rows off
            rows = [[_text(value) for value in row] for row in chosen.iter_rows(values_only=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        remedy = "Save it as .xlsx or CSV, without a password."
        raise InputError("this is not an .xlsx workbook, or it is damaged", remedy) from error
    width = max(map(len, rows), default=0)
    return ["\t".join(row + [""] * (width - len(row))) for row in rows] or [""]


def _choose(sheets: list[Any], name: str | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        for sheet in sheets:
            if sheet.title.casefold() == name.casefold():
                return sheet
        raise InputError(f"there is no sheet '{name}'", suggest(name, titles))
    filled = [sheet for sheet in sheets if _has_numbers(sheet)] or sheets[:1]
    if len(filled) > 1:
        raise InputError(
            f"several sheets hold numbers: {', '.join(sheet.title for sheet in filled)}",
            f'Choose one under [data], such as sheet = "{filled[0].title}".',
        )
    return filled[0]


def _has_numbers(sheet: Any) -> bool:
    return any(isinstance(value, int | float) for row in sheet.iter_rows(values_only=True) for value in row)


def _text(value: Any) -> str:
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float):
        return f"{value:.16e}"  # a form in which the point cannot be taken for a thousands mark
    return "" if value is None else " ".join(str(value).replace('"', "'").split())
