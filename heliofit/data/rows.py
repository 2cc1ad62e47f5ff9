"""Each line below a header as a row or as something else, checked so that no value can land in the wrong column."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from heliofit.arrays import Array
from heliofit.data.blocks import Block
from heliofit.data.cells import is_value, split_unit
from heliofit.data.layout import (
    SEPARATORS,
    Layout,
    below_header,
    is_units_row,
    shared_names,
    split_line,
    trim,
)
from heliofit.data.ledger import BLANK, HEADER, TITLE, Account, Reasons
from heliofit.data.lines import QUOTED_SEPARATOR, Lines
from heliofit.data.options import ReadOptions
from heliofit.data.remarks import Shape, is_like_readings, is_text, may_describe
from heliofit.data.summaries import MOST_ROWS, summary_rows
from heliofit.data.units import find_unit
from heliofit.errors import InputError, refusal
from heliofit.messages import Phrase, at_line, phrase

MAX_LINE_BYTES = 20_000

ABOVE = phrase("row above the header")
DAMAGED = phrase("damaged line")
LABELLED = phrase("row with a word for its first value")
NOTE = phrase("note below the table")
SUMMARY = phrase("summary row")
_CUT_SHORT, _OTHER_KIND = phrase("last line cut short"), phrase("record of another kind")
_REPEATED, _TEXT = phrase("repeated header"), phrase("line of text")

_REMARKS = re.compile(r"comment|remark|note|bemerkung|kommentar|observa", re.I)
_AHEAD = 300  # lines that are held back from each piece, so that what follows a line is always known
_FOOT_LINES = 30


class Piece(NamedTuple):
    block: Block
    lines: Lines  # rows, each with a cell for every header of the block


class Rows:
    """Goes through a file once, piece by piece. Plain rows are passed over in bulk."""

    def __init__(
        self,
        head: Lines,
        rest: Iterable[bytes],
        layout: Layout,
        options: ReadOptions,
        left_out: Mapping[str, Sequence[int]],
    ) -> None:
        """`left_out` has the numbers of lines that were blanked beforehand, by reason."""
        self._layout, self._options, self._records = layout, options, layout.records
        self._split_by = "tab" if layout.separator == "space" else layout.separator
        self.separator = SEPARATORS[self._split_by]
        self.pieces: list[Piece] = []
        self._blocks = [Block.of(layout, layout.header + 1)]
        self._block = self._blocks[0]
        self._reasons: dict[str, array[int]] = defaultdict(partial(array, "i"))
        for reason, numbers in left_out.items():
            self._reasons[reason].extend(number - 1 for number in numbers)
        self._continued: list[int] = []  # lines that go on with the row above
        self._labels: dict[int, str] = {}  # by line number, of rows that call themselves a summary
        self.doubted: list[int] = []  # the line numbers of rows that may be one
        self._whole_stamps = _has_whole_stamps(head.after(layout.first_row), layout)

        self._lines, self._offset = self._tidied(head.after(layout.first_row)), layout.first_row
        self._shape = self._shape_from(0)
        self._top = [
            self._cells(i, self._tidied(head.before(layout.first_row)))
            for i in range(min(layout.first_row, 50))
        ]
        self._enter_top(head)
        for data in rest:
            done = self._scan(len(self._lines) - _AHEAD, False)
            self._lines = self._lines.after(done).followed_by(self._tidied(Lines.split(data)))
            self._offset += done
        self._scan(len(self._lines), True)
        count = self._offset + len(self._lines)
        del self._lines
        if not self.pieces:
            raise refusal(
                "table-without-rows",
                "there are no rows of data below the header",
                "Check that the export finished.",
            )
        self.account = self._account(count)
        if len(self.account.rows.codes) <= MOST_ROWS:
            self._leave_out_summaries()
            self.account = self._account(count)
        else:
            self.doubted = [line for line, label in self._labels.items() if not may_describe(label)]

    def _tidied(self, lines: Lines) -> Lines:
        if self._layout.separator == "space":
            return Lines.of("\t".join(split_line(line, "space", self._whole_stamps)) for line in lines)
        return lines.unquoted(self.separator)

    def _cells(self, index: int, lines: Lines | None = None) -> list[str]:
        lines = self._lines if lines is None else lines
        return trim(self._split(lines[index][:MAX_LINE_BYTES])) if index < len(lines) else []

    def _split(self, line: str) -> list[str]:
        return [cell.replace(QUOTED_SEPARATOR, self.separator) for cell in split_line(line, self._split_by)]

    def _shape_from(self, index: int) -> Shape:
        rows = (self._cells(i) for i in range(index, index + 20))
        own = (row for row in rows if row and not (self._records and self._records.is_other(row)))
        return Shape.of(islice(own, 9), len(self._block.headers), self._options.missing)

    def _place(self, index: int) -> str:
        return at_line(self._offset + index + 1)

    def _enter_top(self, head: Lines) -> None:
        layout, least = self._layout, max(min(3, sum(self._shape.numeric)), 2)
        for index in range(layout.first_row):
            if layout.named and index >= layout.header - len(layout.above):
                reason = HEADER
            elif not head[index].strip(f" {self.separator}"):
                reason = BLANK
            else:
                reason = ABOVE if is_like_readings(head[index], least) else TITLE
            self._reasons[reason].append(index)
        if len(above := self._reasons[ABOVE]) > 1 and layout.named and self._options.header_line is None:
            raise refusal(
                "rows-above-header",
                "{count} lines from here on look like readings, but stand above the header on line {header_line}",
                "If they are readings, give them a header with the same names and separator as that one. "
                "If they are not, remove them.",
                place=at_line(above[0] + 1),
                count=len(above),
                header_line=layout.header + 1,
            )

    def _scan(self, stop: int, is_end: bool) -> int:
        """Takes in the lines before `stop`, and any that belong to them. Returns the first that is left."""
        refuse_long(self._lines, self._offset)
        self._is_end, self._no_foot_before, index = is_end, 0, 0
        while index < stop:
            block, first = self._block, index
            self._changed: dict[int, str | None] = {}
            for unusual in (first + self._unusual(self._lines.before(stop).after(first))).tolist():
                if unusual >= index:
                    index = self._take(unusual)
                    if self._block is not block:
                        break
            else:
                index = max(index, stop)
            changed = {at - first: line for at, line in self._changed.items()}
            if len(rows := self._lines.before(index).after(first).replace(changed)):
                self.pieces.append(Piece(block, rows))
        return index

    def _unusual(self, lines: Lines) -> Array:
        """Nearly every line starts with a digit, has no quotes and is as wide as the header: find the rest."""
        first, last = lines.outer_bytes()
        extra = lines.count(self.separator) - (len(self._block.headers) - 1)
        plain = (extra == 0) | ((extra == 1) & (last == ord(self.separator)))
        plain &= (
            (first >= ord("0")) & (first <= ord("9")) & (lines.count('"') == 0) & (lines.count("\0") == 0)
        )
        if self._records:
            plain &= lines.begin_with(self._records.id + self.separator)
        elif (name := self._block.headers[0])[:1].isdigit():
            plain &= ~lines.begin_with(name + self.separator)
        if self._is_end:
            plain[-_FOOT_LINES:] = False
        return np.flatnonzero(~plain)

    def _leave_out(self, reason: str, first: int, past: int | None = None) -> int:
        for index in range(first, past or first + 1):
            self._changed[index] = None
            self._reasons[reason].append(self._offset + index)
        return past or first + 1

    def _take(self, index: int) -> int:
        """Decides on one line, and on those that belong to it. Returns the next."""
        line, past = self._lines[index], index + 1
        if "\0" in line:
            return self._leave_out(DAMAGED, index)
        if line.count('"') % 2 and _opens_quote(line, self.separator):
            past = self._closing_line(index) + 1
            line = " ".join(self._lines[i] for i in range(index, past))
        cells = self._split(line)
        if not (filled := trim(cells)):
            return self._leave_out(BLANK, index, past)
        if self._records and self._records.is_other(filled):
            self._records.others[filled[0]] += 1
            return self._leave_out(_OTHER_KIND, index, past)
        if layout := self._header_at(index, filled):
            return self._begin_block(index, layout)
        if self._shape.is_remark(filled) and not self._is_left_to_its_values(index, cells):
            if foot := self._end_of_foot(index):
                return self._take_foot(index, foot)
            if self._shape.is_summary(filled, False):
                return self._leave_out(SUMMARY, index, past)
            if is_text(filled) or not self._shape.is_full(filled):
                self._refuse_other_separator(index, filled)
                return self._leave_out(_TEXT, index, past)
        return self._take_row(index, past, cells)

    def _is_left_to_its_values(self, index: int, cells: list[str]) -> bool:
        """A row's label may be a word for a summary and not mean one. Such a row is noted, and judged later."""
        filled, label = trim(cells), next(filter(None, cells)).lower()
        if self._is_short(cells) or not self._shape.is_labelled_row(filled):
            return False
        if at_foot := bool(self._end_of_foot(index)):
            is_attached = index > 0 and bool(self._cells(index - 1)) and self._offset + index <= MOST_ROWS
            if label not in self._labels.values() and not (is_attached and may_describe(label)):
                return False
        if self._shape.is_summary(filled, at_foot):
            self._labels[self._offset + index + 1] = label
        return True

    def _is_short(self, cells: list[str]) -> bool:
        """A last column for remarks may be left off; any other short row could have lost a cell anywhere."""
        return len(cells) < len(self._block.headers) - bool(_REMARKS.match(self._block.headers[-1]))

    def _take_row(self, index: int, past: int, cells: list[str]) -> int:
        filled, width, is_short = trim(cells), len(self._block.headers), self._is_short(cells)
        if is_short:
            self._refuse_other_separator(index, filled)
        if is_short and (index or self.pieces) and self._is_last_row(past):
            return self._leave_out(_CUT_SHORT, index, past)
        if is_short or len(filled) > width:
            raise refusal(
                "row-width-wrong",
                "this row has {cells} cells, but the header on line {header_line} has {width}"
                if self._layout.named
                else "this row has {cells} cells, but the others have {width}",
                "Give every row one cell for each column, empty where there is no value. "
                "Look for a lost or extra separator, or a decimal comma between commas.",
                place=self._place(index),
                cells=max(len(filled), min(len(cells), width)),
                header_line=self._block.line,
                width=width,
            )
        cells = [cell.replace(self.separator, QUOTED_SEPARATOR) for cell in filled]
        self._changed[index] = self.separator.join(cells + [""] * (width - len(cells)))
        self._changed |= dict.fromkeys(range(index + 1, past))
        self._continued += range(self._offset + index + 1, self._offset + past)
        return past

    def _is_last_row(self, past: int) -> bool:
        following = next((i for i in range(past, len(self._lines)) if self._cells(i)), None)
        if following is None:
            return self._is_end
        cells = self._cells(following)
        return bool(
            self._header_at(following, cells)
            or (self._shape.is_remark(cells) and self._end_of_foot(following))
        )

    def _closing_line(self, index: int) -> int:
        """The end of a quoted remark of several lines, which must not swallow rows of data."""
        for end in range(index + 1, min(index + 20, len(self._lines))):
            if self._lines[end].partition('"')[0].count(self.separator) >= len(self._block.headers) - 1:
                break
            if '"' in self._lines[end]:
                return end
        raise refusal(
            "quote-never-closed",
            "a quotation mark is never closed",
            "Close it or remove it.",
            place=self._place(index),
        )

    def _end_of_foot(self, index: int) -> int | None:
        """Where the notes that begin here end, unless further rows of this block follow them."""
        if index < self._no_foot_before:
            return None
        for end in range(index + 1, len(self._lines)):
            cells = self._cells(end)
            if cells and self._header_at(end, cells):
                return end
            if not self._shape.may_follow_remark(cells):
                self._no_foot_before = end
                return None
        self._no_foot_before = 0 if self._is_end else len(self._lines)
        return len(self._lines) if self._is_end else None

    def _take_foot(self, first: int, past: int) -> int:
        for index in range(first, past):
            if not (cells := self._cells(index)):
                reason = BLANK
            elif "\0" in self._lines[index]:
                reason = DAMAGED
            elif cells in self._top:
                reason = _REPEATED
            elif self._shape.is_summary(cells, True):
                reason = SUMMARY
            else:
                self._refuse_other_separator(index, cells)
                is_row = self._shape.is_full(cells) and sum(map(self._shape.is_word, cells)) == 1
                reason = LABELLED if is_row else NOTE if past == len(self._lines) else _TEXT
            self._leave_out(reason, index)
        return past

    def _refuse_other_separator(self, index: int, cells: list[str]) -> None:
        is_one_cell, numeric = (
            len(cells) == 1 or ";" in cells[0] or "\t" in cells[0],
            sum(self._shape.numeric),
        )
        is_number = re.fullmatch(r"[-+\d]*,\d*", cells[0])
        if (
            is_one_cell
            and not is_number
            and is_like_readings(self._lines[index], max(numeric - 1, min(numeric, 3), 2))
        ):
            raise refusal(
                "separator-changes",
                "this line holds readings, but with another separator than the rows above",
                "Put each block in a file of its own, with its header.",
                place=self._place(index),
            )

    def _header_at(self, index: int, cells: list[str]) -> Layout | None:
        """The header that begins on this line, with `first_row` counted from it."""
        cells = [re.sub(r"^#\s*", "", cells[0]) if cells[0] != "#" else "#", *cells[1:]]
        is_known = any(cells == block.headers for block in self._blocks)
        if not is_known and (
            len(cells) < 2 or is_value(cells[0]) or 2 * sum(map(is_value, cells)) >= len(cells)
        ):
            return None
        rows = [cells, *(self._cells(index + ahead) for ahead in range(1, 8))]
        layout = below_header(rows, 0, self._layout.separator)
        below = next(filter(None, rows[layout.first_row :]), [])
        has_rows = any(map(is_value, below))
        if is_known or (has_rows and any(shared_names(cells, block.headers) > 1 for block in self._blocks)):
            return layout
        if (
            is_units_row(cells)
            and any(map(find_unit, cells))
            and has_rows
            and len(cells) <= len(self._block.headers)
        ):
            is_whole = self._shape.is_full(below) and 2 * sum(map(bool, cells)) >= sum(self._shape.numeric)
            pairs = zip_longest(self._block.headers, cells, fillvalue="")
            names = [split_unit(header)[0] if unit else header for header, unit in pairs]
            return replace(layout, headers=names, units=cells, first_row=1) if is_whole else None
        return layout if not any(map(is_value, cells)) and self._shape.could_head(cells, below) else None

    def _begin_block(self, index: int, layout: Layout) -> int:
        past, cells = index + layout.first_row, self._cells(index)
        if not self._layout.named:
            if cells not in self._top:
                raise self._unreadable_header(index, phrase("the rows above this header have none"))
            return self._leave_out(_REPEATED, index, past)
        follows_text = index - 1 in self._changed and self._changed[index - 1] is None
        if layout.headers[0] == "X_Value" and follows_text:
            raise self._unreadable_header(
                index, phrase("a second LabVIEW segment begins here, with settings of its own")
            )
        if self._layout.above and follows_text:
            rows = [self._cells(i) for i in range(max(index - len(self._layout.above), 0), index + 1)]
            layout = replace(layout, above=below_header(rows, len(rows) - 1, layout.separator).above)
        try:
            new = Block.of(layout, self._offset + index + 1)
        except InputError as error:
            raise error.at(None, self._place(index)) from None
        # A header that is repeated without its row of units keeps them.
        is_bare = not layout.units and not layout.above
        for block in (self._block, *reversed(self._blocks)):
            is_alike = (block.units, block.other_names) == (new.units, new.other_names)
            if block.headers == new.headers and (is_bare or is_alike):
                new = block
                break
        else:
            self._blocks.append(new)
        reason = _REPEATED if new is self._block else HEADER
        if new is not self._block:
            self._block, self._no_foot_before = new, 0
            self._shape = self._shape_from(past)
        return self._leave_out(reason, index, past)

    def _unreadable_header(self, index: int, cause: Phrase) -> InputError:
        return refusal(
            "block-unreadable",
            "{cause}",
            "Put each block in a file of its own, with its header.",
            place=self._place(index),
            cause=cause,
        )

    def _account(self, count: int) -> Account:
        reasons = Reasons.none(count)
        for reason, indices in self._reasons.items():
            reasons = reasons.giving(reason, np.array(indices, dtype=np.intp)) if indices else reasons
        begins = reasons.codes == 0
        begins[self._continued] = False
        row_of_line = np.cumsum(begins, dtype=np.int32)
        rows = sum(len(piece.lines) for piece in self.pieces)
        assert row_of_line[-1] == rows, "the rows and the other lines do not add up to the file"
        row_of_line[reasons.codes > 0] = 0
        return Account(row_of_line, reasons, Reasons.none(rows))

    def _leave_out_summaries(self) -> None:
        lines, first, pieces = self.account.line_numbers, 0, []
        for block, rows in self.pieces:
            own = lines[first : first + len(rows)]
            cells = [self._split(row)[: len(block.headers)] for row in rows]
            labels = {
                row: self._labels[line] for row, line in enumerate(own.tolist()) if line in self._labels
            }
            judged = dict(summary_rows(cells, (np.flatnonzero(np.diff(own) > 1) + 1).tolist(), labels))
            found = [row for row, is_sure in judged.items() if is_sure]
            self.doubted += [int(own[row]) for row, is_sure in judged.items() if not is_sure]
            for row in found:
                self._reasons[SUMMARY].extend(
                    np.flatnonzero(self.account.row_of_line == first + row + 1).tolist()
                )
            pieces.append(Piece(block, rows.replace(dict.fromkeys(found))))
            first += len(rows)
        self.pieces = pieces


def refuse_long(lines: Lines, offset: int = 0) -> None:
    lengths = np.diff(lines.bounds)
    if lengths.max(initial=0) > MAX_LINE_BYTES:
        raise refusal(
            "line-too-long",
            "this line is longer than {limit_bytes} bytes",
            "Export fewer columns, and one row to a line.",
            place=at_line(offset + lengths.argmax() + 1),
            limit_bytes=MAX_LINE_BYTES,
        )


def _has_whole_stamps(body: Lines, layout: Layout) -> bool:
    """Date and time are one column or two for the whole file: row by row, a lost cell would go unseen."""
    if layout.separator != "space":
        return True
    widths = Counter(len(split_line(line, "space")) for line in islice(body, 100))
    return widths[len(layout.headers)] >= widths[len(layout.headers) - 1]


def _opens_quote(line: str, separator: str) -> bool:
    """False for a quote inside a cell, such as an inch mark."""
    return line[: line.rindex('"')].rstrip(" ")[-1:] in ("", separator)
