"""The lines below a header, checked so that no value can land in the wrong column."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_value
from heliofit.data.layout import SEPARATORS, Layout, split_line, trim
from heliofit.data.ledger import BLANK, HEADER, Account, Reasons
from heliofit.data.lines import Lines
from heliofit.errors import refusal
from heliofit.messages import phrase

QUOTED_SEPARATOR = "\x1f"  # stands for a separator inside a cell, so that rows need no quotes

_SUMMARY = re.compile(
    r"\W*(totals?|sum(me|a)?|mean|average|avg|media|mittel(wert)?|min(imum)?|max(imum)?|st(d|dev))\b", re.I
)
_COMMENT = re.compile(r"#(?![A-Z/0]+!?$|\d+$)")  # but not "#N/A", or "#3" as a row's label
_REMARKS = re.compile(r"comment|remark|note|bemerkung|kommentar|observa", re.I)
_FOOTER_LINES = 20


@dataclass(frozen=True)
class Rows:
    lines: Lines  # each with a cell for every header
    separator: str  # the character between those cells
    line_numbers: Array
    account: Account
    damaged: list[int]  # the numbers of lines with NUL bytes


def find_rows(lines: Lines, layout: Layout) -> Rows:
    width, body, split_by = len(layout.headers), lines.after(layout.first_row), layout.separator
    if split_by == "space":
        body, split_by = _with_tabs(body, width), "tab"
    separator = SEPARATORS[split_by]
    body = _without_needless_quotes(body, separator)
    # A last column for remarks may be left off; any other short row could have lost a cell anywhere.
    needed = width - bool(_REMARKS.match(layout.headers[-1]))
    last = next((i for i in reversed(range(len(body))) if body[i].strip(f" {separator}")), 0)
    changed: dict[int, str | None] = {}
    removed: dict[str, list[int]] = {}
    damaged = []
    for index in _unusual(body, separator, width).tolist():
        if index in changed:
            continue
        line, place = body[index], f"line {layout.first_row + index + 1}"
        if "\0" in line:
            changed[index] = None
            removed.setdefault(phrase("damaged line"), []).append(index)
            damaged.append(layout.first_row + index + 1)
            continue
        if line.count('"') % 2 and _opens_quote(line, separator):
            rest = range(index + 1, _closing_line(body, index, separator, width, place) + 1)
            line = " ".join([line, *(body[i] for i in rest)])
            changed |= dict.fromkeys(rest)
        cells = split_line(line, split_by)
        filled = trim(cells)
        reason = _reason_to_skip(filled, layout, in_footer=index > last - _FOOTER_LINES)
        if reason is None and len(cells) < needed and 0 < index == last:
            reason = phrase("last line cut short")
        if reason is not None:
            changed[index] = None
            removed.setdefault(reason or BLANK, []).append(index)
        elif len(filled) > width or len(cells) < needed:
            raise refusal(
                "row-width-wrong",
                "this row has {cells} cells, but the header on line {header_line} has {width}"
                if layout.named
                else "this row has {cells} cells, but the others have {width}",
                "Give every row one cell for each column, empty where there is no value. "
                "Look for a lost or extra separator, or a decimal comma between commas.",
                place=place,
                cells=max(len(filled), min(len(cells), width)),
                header_line=layout.header + 1,
                width=width,
            )
        else:
            cells = [cell.replace(separator, QUOTED_SEPARATOR) for cell in filled]
            changed[index] = separator.join(cells + [""] * (width - len(cells)))
    kept = np.delete(np.arange(len(body)), [index for index, line in changed.items() if line is None])
    if not len(kept):
        raise refusal(
            "table-without-rows",
            "there are no rows of data below the header",
            "Check that the export finished.",
        )
    reasons = Reasons.none(len(lines)).giving(HEADER, slice(0, layout.first_row))
    for reason, indices in removed.items():
        reasons = reasons.giving(reason, np.array(indices) + layout.first_row)
    rows = np.searchsorted(kept + layout.first_row, np.arange(len(lines)), "right").clip(1) * (
        reasons.codes == 0
    )
    account = Account(rows, reasons, Reasons.none(len(kept)))
    return Rows(body.replace(changed), separator, kept + layout.first_row + 1, account, damaged)


def _with_tabs(body: Lines, width: int) -> Lines:
    """Date and time are one column or two for the whole file: row by row, a lost cell would go unseen."""
    widths = Counter(len(split_line(line, "space")) for line in islice(body, 100))
    whole_stamps = widths[width] >= widths[width - 1]
    return Lines.of("\t".join(split_line(line, "space", whole_stamps)) for line in body)


def _unusual(body: Lines, separator: str, width: int) -> Array:
    """Nearly every line starts with a digit, has no quotes and is as wide as the header: find the rest."""
    first, last = body.outer_bytes()
    extra = body.count(separator) - (width - 1)
    fits = (extra == 0) | ((extra == 1) & (last == ord(separator)))
    return np.flatnonzero(
        ~fits | (first < ord("0")) | (first > ord("9")) | (body.count('"') > 0) | (body.count("\0") > 0)
    )


def _without_needless_quotes(body: Lines, separator: str) -> Lines:
    """Some loggers quote every stamp, which would make every line unusual."""
    if body.data.find(b'"', body.start) < 0:
        return body
    inside = f"[^{separator}\n]"
    quoted = re.compile(f'"(?<!{inside}")([^"{separator}\n]*)"(?!{inside})'.encode())
    return Lines.split(b"".join(quoted.split(body.data[body.start :])))


def _opens_quote(line: str, separator: str) -> bool:
    """False for a quote inside a cell, such as an inch mark."""
    return line[: line.rindex('"')].rstrip(" ")[-1:] in ("", separator)


def _closing_line(body: Lines, index: int, separator: str, width: int, place: str) -> int:
    """The end of a quoted remark of several lines, which must not swallow rows of data."""
    for end in range(index + 1, min(index + 20, len(body))):
        if body[end].partition('"')[0].count(separator) >= width - 1:
            break
        if '"' in body[end]:
            return end
    raise refusal(
        "quote-never-closed", "a quotation mark is never closed", "Close it or remove it.", place=place
    )


def _reason_to_skip(cells: list[str], layout: Layout, in_footer: bool) -> str | None:
    """None for a row of data. A blank line has an empty reason, and is not reported."""
    if not cells:
        return ""
    if cells in (layout.headers, layout.units):
        return phrase("repeated header")
    if in_footer and _SUMMARY.match(cells[0]):
        return phrase("summary row")
    if _COMMENT.match(cells[0]) or (len(cells) == 1 and not is_value(cells[0])):
        return phrase("line of text")
    return None
