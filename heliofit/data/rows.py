"""The lines below a header, checked so that no value can land in the wrong column."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_value
from heliofit.data.layout import SEPARATORS, Layout, split_line, trim
from heliofit.errors import InputError

QUOTED_SEPARATOR = "\x1f"  # stands for a separator inside a cell, so that rows need no quotes

_SUMMARY = re.compile(
    r"\W*(totals?|sum(me|a)?|mean|average|avg|media|mittel(wert)?|min(imum)?|max(imum)?|st(d|dev))\b", re.I
)


@dataclass(frozen=True)
class Rows:
    lines: list[str]  # each with one cell for every header
    separator: str  # the character between those cells
    line_numbers: Array
    removed: dict[str, int]


def find_rows(lines: list[str], layout: Layout) -> Rows:
    width, body = len(layout.headers), lines[layout.first_row :]
    separator = "\t" if layout.separator == "space" else SEPARATORS[layout.separator]
    if layout.separator == "space":
        body = ["\t".join(split_line(line, "space", width)) for line in body]
    # Nearly every line starts with a digit, has no quotes and is as wide as the header: check the rest.
    unusual = [
        index
        for index, line in enumerate(body)
        if not line[:1].isdigit() or line.count(separator) != width - 1 or '"' in line
    ]
    keep = np.ones(len(body), dtype=bool)
    removed: Counter[str] = Counter()
    split_by = "tab" if layout.separator == "space" else layout.separator
    last = _last_filled(body, separator)
    needed = _needed_width(layout.headers)
    for index in unusual:
        if not keep[index]:
            continue
        place = f"line {layout.first_row + index + 1}"
        cells = split_line(body[index], split_by)
        if body[index].count('"') % 2 and _opens_quote(body[index], separator):
            end = _closing_line(body, index, separator, width, place)
            cells = split_line(" ".join(body[index : end + 1]), split_by)
            keep[index + 1 : end + 1] = False
        filled = trim(cells)
        reason = _reason_to_skip(filled, layout)
        if reason is None and len(cells) < needed and index == last and index > 0:
            reason = "last line cut short"
        if reason is not None:
            keep[index] = False
            removed[reason] += 1
        elif len(filled) > width or len(cells) < needed:
            raise InputError(
                f"this row has {max(len(filled), min(len(cells), width))} cells, but the header on line "
                f"{layout.header + 1} has {width}",
                "Give every row one cell for each column, empty where there is no value. "
                "Look for a lost or extra separator, or a decimal comma between commas.",
                place=place,
            )
        else:
            cells = [cell.replace(separator, QUOTED_SEPARATOR) for cell in filled]
            body[index] = separator.join(cells + [""] * (width - len(cells)))
    kept = np.flatnonzero(keep)
    if not len(kept):
        raise InputError("there are no rows of data below the header", "Check that the export finished.")
    del removed["blank"]
    return Rows([body[i] for i in kept.tolist()], separator, kept + layout.first_row + 1, dict(removed))


def _last_filled(body: list[str], separator: str) -> int:
    return next((i for i in reversed(range(len(body))) if body[i].strip(f" {separator}")), 0)


def _needed_width(headers: list[str]) -> int:
    """A last column for remarks may be left off; any other short row could have lost a cell anywhere."""
    remarks = re.match(r"comment|remark|note|bemerkung|kommentar|observa", headers[-1], re.I)
    return len(headers) - bool(remarks)


def _opens_quote(line: str, separator: str) -> bool:
    """False for a quote inside a cell, such as an inch mark."""
    return line[: line.rindex('"')].rstrip(" ")[-1:] in ("", separator)


def _closing_line(body: list[str], index: int, separator: str, width: int, place: str) -> int:
    """The end of a quoted remark of several lines, which must not swallow rows of data."""
    for end in range(index + 1, min(index + 20, len(body))):
        if body[end].partition('"')[0].count(separator) >= width - 1:
            break
        if '"' in body[end]:
            return end
    raise InputError("a quotation mark is never closed", "Close it or remove it.", place=place)


def _reason_to_skip(cells: list[str], layout: Layout) -> str | None:
    if not cells:
        return "blank"
    if cells in (layout.headers, layout.units):
        return "repeated header"
    if _SUMMARY.match(cells[0]):
        return "summary row"
    if re.match(r"#(?![A-Z/0]+!?$|\d+$)", cells[0]) or (len(cells) == 1 and not is_value(cells[0])):
        return "line of text"
    return None
