"""Named columns of a file or a DataFrame, parsed only when they are asked for."""

from __future__ import annotations

import csv
import warnings
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from heliofit.arrays import Array
from heliofit.data.blocks import Blocks
from heliofit.data.cells import MISSING_WORDS, split_unit
from heliofit.data.inputs import on_disk, read_pieces
from heliofit.data.layout import SEARCHED_LINES, find_layout
from heliofit.data.ledger import Account, listed
from heliofit.data.lines import QUOTED_SEPARATOR, Lines
from heliofit.data.numbers import comma_in_every_cell, decimal_marks, parse_numbers
from heliofit.data.options import ReadOptions
from heliofit.data.plausibility import logger_codes
from heliofit.data.room import MANY_ROWS, give_back, require_memory
from heliofit.data.rows import ABOVE, DAMAGED, LABELLED, NOTE, SUMMARY, Piece, Rows, refuse_long
from heliofit.data.stamps import Stamps, iso_seconds
from heliofit.data.text import Text
from heliofit.data.units import convert
from heliofit.data.workbook import WORKBOOK, is_workbook, read_sheet
from heliofit.deferred import pd
from heliofit.errors import naming, refusal
from heliofit.messages import Message, Phrase, at_line, phrase, shown_spans, verbatim

SPREADSHEETS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_TEXT_MEMORY = 1.25  # times a file's size, with the places of its lines
_WORKING_COLUMNS = 10  # of numbers that a study needs beside those that it reads


class Columns(ABC):
    """What files and DataFrames have in common. Columns are addressed by position."""

    path: Path | None = None
    decimal = "."
    named = True  # False where the file has no column names
    step_s: float | None = None  # between rows, where the file gives that in place of times
    stamps: Stamps | None = None  # where the table has worked out its own times

    def __init__(self, headers: list[str], account: Account, options: ReadOptions) -> None:
        self.headers, self.account, self.options = headers, account, options
        self.rows = len(account.rows.codes)
        self.names = [split_unit(header)[0] for header in headers]
        self.units = [split_unit(header)[1] for header in headers]
        self.warnings: list[Message] = []
        self.other_names: list[list[str]] = [[] for _ in headers]  # from further header lines

    @abstractmethod
    def texts(self, column: int) -> Iterator[Array]:
        """The column's cells as strings, some rows at a time: all at once take ten times their file."""

    @abstractmethod
    def floats(self, column: int, flags: bool = False) -> Array:
        """The column as a new array, with NaN for missing values; `flags` reads true and false as 1 and 0."""

    @abstractmethod
    def place(self, row: int, column: int) -> Phrase:
        """Where a cell is, for messages."""

    def text(self, column: int) -> Array:
        return np.concatenate(list(self.texts(column)))

    def first_cells(self) -> list[list[str]]:
        """A few of each column's first cells, without the empty ones."""
        return [[cell for cell in next(self.texts(i))[:5] if cell] for i in range(len(self.headers))]

    def leading_stamps(self) -> Array | None:
        """The first column's times in seconds, where they can be had without parsing it as text."""
        return None

    def choose(self, needed: Collection[int], others: Collection[int]) -> None:  # noqa: B027
        """Says which columns will be read, and which of them every row must have."""

    def load(self, columns: Iterable[int], last: bool = False) -> None:  # noqa: B027
        """Makes ready for one call of `floats` on each. After the `last`, no other column can be had."""

    def _parsed(self, cells: Array, column: int, flags: bool, rows: Array | range) -> Array:
        with naming(self.path):
            return parse_numbers(
                cells, self.decimal, self.options, lambda r: self.place(rows[r], column), flags
            )

    def _without_codes(self, values: Array) -> Array:
        """In place."""
        values[np.isinf(values)] = np.nan
        for code in self.options.missing:
            number = pd.to_numeric(str(code).replace(",", "."), errors="coerce")
            values[np.isclose(values, number, rtol=1e-12, atol=0)] = np.nan
        return values


def in_unit(values: Array, unit: str, to: str) -> Array:
    """A logger's codes for no reading stay what they are, to be counted later."""
    return np.where(logger_codes(values, None, None), values, convert(values, unit, to))


class Table(Columns):
    """A table in a text file or a workbook. It holds its rows as UTF-8, once, in pieces."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        with closing(read_pieces(path)) as raw:
            first = next(raw, b"")
            require_memory(_TEXT_MEMORY * on_disk(path).stat().st_size)
            left_out: Mapping[str, Sequence[int]] = {}
            text, notes = Text(chain([first], raw), path, options.encoding), list[Message]()
            if is_workbook(first):
                sheet = read_sheet(b"".join([first, *raw]), options)
                options = options.model_copy(update={"separator": "tab"})
                left_out, notes = sheet.left_out, list(sheet.warnings)
                blanked = {number - 1: "" for numbers in left_out.values() for number in numbers}
                pieces = iter([Lines.of(sheet.lines).replace(blanked).data])
            else:
                pieces = iter(text)
            head = _head(pieces, (options.header_line or 0) + 2 * SEARCHED_LINES)
            layout = find_layout(head, options)
            rows = Rows(head, pieces, layout, options, left_out)
        self.encoding = WORKBOOK if is_workbook(first) else text.encoding
        self._pieces: list[Piece | None] = list(rows.pieces)
        self._starts = np.cumsum([0, *(len(piece.lines) for piece in rows.pieces)]).tolist()
        self._block_of = [piece.block for piece in rows.pieces]
        self._blocks = Blocks(list(dict.fromkeys(self._block_of)))
        super().__init__(self._blocks.headers, rows.account, options)
        self.units, self.other_names = self._blocks.units, self._blocks.other_names
        self.separator, self.header_line, self.named = layout.separator, layout.header + 1, layout.named
        self.step_s, self._between = layout.step_s, rows.separator
        self.warnings = [*notes, *_line_warnings(rows.account), *_summary_doubts(rows.doubted)]
        self.warnings += layout.records.warnings(self.rows) if layout.records else []
        every = 1 + self.rows // 200
        sample = [self._cells(lines[i]) for _, lines in rows.pieces for i in range(0, len(lines), every)]
        marks = decimal_marks(cell for row in sample for cell in row)
        comma = marks.count(",") > marks.count(".") if marks else comma_in_every_cell(sample)
        self.decimal = options.decimal or ("," if comma else ".")
        # By column: its numbers, and the pieces in which it holds something else.
        self._loaded: dict[int, tuple[Array, list[int]]] = {}

    @property
    def size_bytes(self) -> int:
        return sum(int(piece.lines.bounds[-1]) - piece.lines.start for piece in self._pieces if piece)

    def choose(self, needed: Collection[int], others: Collection[int]) -> None:
        for column in (*needed, *others):
            if conflict := self._blocks.conflict(column):
                raise conflict
            if (block := self._blocks.lacking(column)) is None:
                continue
            if column in needed:
                raise refusal(
                    "block-lacks-column",
                    "the block under this header has no column '{column}', which another block has",
                    "Give the column the same name in every header. Remove a block that holds no readings.",
                    place=at_line(block.line),
                    column=self.names[column],
                )
            self.warnings.append(
                Message.note(
                    "block-lacks-channel",
                    "The block under line {line} has no column {column}, so its rows count as missing it.",
                    "Check that this is as you expect.",
                    line=block.line,
                    column=verbatim(f"'{self.names[column]}'"),
                )
            )

    def load(self, columns: Iterable[int], last: bool = False) -> None:
        """One pass for several columns is much quicker than a pass for each."""
        wanted = sorted(set(columns) - set(self._loaded))
        require_memory(8 * self.rows * (len(wanted) + last * _WORKING_COLUMNS) - last * self.size_bytes)
        self._loaded |= {column: (np.empty(self.rows), []) for column in wanted}

        def parse(number: int) -> None:
            for column, cells in self._parse(number, wanted, as_text=False).items():
                values, worded = self._loaded[column]
                if cells.dtype.kind in "iuf":
                    values[self._starts[number] : self._starts[number + 1]] = cells
                else:
                    worded.append(number)
            if last and not any(number in worded for _, worded in self._loaded.values()):
                self._pieces[number] = None

        # pandas's parser lets other threads run, so a long file is parsed in pieces side by side.
        with (
            warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning),
            ThreadPoolExecutor(2) as pool,
        ):
            list((pool.map if len(self._pieces) > 1 else map)(parse, range(len(self._pieces))))
        if last and self.rows > MANY_ROWS:
            give_back()

    def _parse(self, number: int, columns: Sequence[int], as_text: bool) -> dict[int, Array]:
        piece = self._pieces[number]
        assert piece is not None
        places = {column: self._blocks.place(piece.block, column) for column in columns}
        blank = np.full(len(piece.lines), "", object) if as_text else np.full(len(piece.lines), np.nan)
        if not (present := sorted(at for at in places.values() if at is not None)):
            return dict.fromkeys(columns, blank)
        try:
            frame = pd.read_csv(
                piece.lines.stream(),
                nrows=len(piece.lines),
                sep=self._between,
                names=range(len(piece.block.headers)),
                index_col=False,
                usecols=present,
                dtype=object if as_text else None,
                decimal=QUOTED_SEPARATOR if self.decimal == self._between else self.decimal,
                quoting=csv.QUOTE_NONE,
                keep_default_na=False,
                na_values=[] if as_text else list(MISSING_WORDS),
                skip_blank_lines=False,
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            if "out of memory" in str(error):
                raise MemoryError from None
            raise
        return {column: blank if at is None else frame[at].to_numpy() for column, at in places.items()}

    def _text(self, number: int, column: int) -> Array:
        cells, piece = self._parse(number, [column], as_text=True)[column], self._pieces[number]
        if piece and QUOTED_SEPARATOR.encode() in piece.lines.data:
            return np.array([cell.replace(QUOTED_SEPARATOR, self._between) for cell in cells], dtype=object)
        return cells

    def texts(self, column: int) -> Iterator[Array]:
        return (self._text(number, column) for number in range(len(self._pieces)))

    def floats(self, column: int, flags: bool = False) -> Array:
        if conflict := self._blocks.conflict(column):
            raise conflict.at(self.path, conflict.place)
        if column not in self._loaded:
            self.load([column])
        values, worded = self._loaded.pop(column)
        for number in sorted(worded):
            rows = range(self._starts[number], self._starts[number + 1])
            values[rows.start : rows.stop] = self._parsed(self._text(number, column), column, flags, rows)
        self._without_codes(values)
        units = {block: self._blocks.unit_to_convert(block, column) for block in set(self._block_of)}
        for block, first, past in zip(self._block_of, self._starts, self._starts[1:], strict=False):
            if unit := units[block]:
                values[first:past] = in_unit(values[first:past], unit, self.units[column] or "")
        return values

    def place(self, row: int, column: int) -> Phrase:
        label = verbatim(f"'{self.headers[column]}'") if self.named else column + 1
        return phrase("line {line}, column {column}", line=self.account.line_number(row), column=label)

    def first_cells(self) -> list[list[str]]:
        return self._first_cells

    @cached_property
    def _first_cells(self) -> list[list[str]]:
        found: list[list[str]] = [[] for _ in self.headers]
        for piece in {piece.block: piece for piece in reversed(self._pieces) if piece}.values():
            rows = [self._cells(line) for line in piece.lines.before(5)]
            for column in range(len(found)):
                if (at := self._blocks.place(piece.block, column)) is not None:
                    found[column] = [row[at] for row in rows if row[at]]
        return found

    def leading_stamps(self) -> Array | None:
        seconds = np.empty(self.rows)
        for piece, first in zip(self._pieces, self._starts, strict=False):
            if piece is None or self.options.time_format or self._blocks.place(piece.block, 0) != 0:
                return None
            heads = piece.lines.heads(20)
            if heads is None or (own := iso_seconds(heads, self._between)) is None:
                return None
            seconds[first : first + len(own)] = own
        return seconds

    def _cells(self, line: str) -> list[str]:
        return [cell.replace(QUOTED_SEPARATOR, self._between).strip() for cell in line.split(self._between)]


def _head(pieces: Iterator[bytes], lines: int) -> Lines:
    head = Lines.of([])
    while len(head) < lines and (piece := next(pieces, None)) is not None:
        head = head.followed_by(Lines.split(piece))
        refuse_long(head)
    return head


def _line_warnings(account: Account) -> Iterator[Message]:
    """Lines that somebody may have meant as readings are named, and not only counted."""
    if not {ABOVE, DAMAGED, LABELLED, NOTE, SUMMARY} & set(account.lines.texts):
        return
    entries = {entry.reason: entry for entry in account.entries()}
    if damaged := entries.get(DAMAGED):
        yield Message.note(
            "lines-damaged",
            "{count} damaged lines, with NUL bytes, are left out; the first is line {line}.",
            "Check that this is as you expect.",
            count=damaged.lines,
            line=damaged.first[0][0],
        )
    if notes := [entries[reason] for reason in (NOTE, SUMMARY) if reason in entries]:
        yield Message.note(
            "lines-not-readings",
            "These lines are no readings, and are left out: {lines}.",
            "Check that this is as you expect.",
            lines=listed(notes),
        )
    if rows := [entries[reason] for reason in (ABOVE, LABELLED) if reason in entries]:
        yield Message.doubt(
            "lines-like-readings",
            "These lines look like readings, but are left out: {lines}.",
            "If they are readings, write them like the other rows, below a header. If they are not, remove them.",
            lines=listed(rows),
        )


def _summary_doubts(lines: list[int]) -> Iterator[Message]:
    if spans := [(line, line) for line in lines]:
        yield Message.doubt(
            "rows-like-summaries",
            "These lines may be sums or means of other rows, but are kept as readings: {lines}.",
            "If they are no readings, remove them.",
            lines=shown_spans(spans[:5], len(spans)),
            spans=spans,
        )


class FrameTable(Columns):
    """A DataFrame, whose DatetimeIndex counts as a column named time."""

    def __init__(self, frame: pd.DataFrame, options: ReadOptions) -> None:
        headers = [str(name).strip() for name in frame.columns]
        self._series = [frame.iloc[:, column] for column in range(len(headers))]
        if isinstance(frame.index, pd.DatetimeIndex) and "time" not in headers:
            headers.append("time")
            self._series.append(frame.index.to_series())
        super().__init__(headers, Account.of_rows(len(frame)), options)

    def series(self, column: int) -> pd.Series:
        return self._series[column]

    def texts(self, column: int) -> Iterator[Array]:
        yield _as_text(self._series[column])

    def first_cells(self) -> list[list[str]]:
        return [[cell for cell in _as_text(series.iloc[:5]) if cell] for series in self._series]

    def floats(self, column: int, flags: bool = False) -> Array:
        series = self._series[column]
        if series.dtype.kind in "iuf":
            return self._without_codes(np.array(series.to_numpy(dtype=float, na_value=np.nan)))
        return self._without_codes(self._parsed(self.text(column), column, flags, range(self.rows)))

    def place(self, row: int, column: int) -> Phrase:
        return phrase("row {row}, column '{column}'", row=row + 1, column=verbatim(self.headers[column]))


def _as_text(series: pd.Series) -> Array:
    cells = series.astype(object)
    return np.array([str(cell) for cell in cells.where(cells.notna(), "")], dtype=object)


def read_table(path: Path, options: ReadOptions | None = None) -> Table:
    """Find the table in a file. `table.floats(i)` then gives the column at position i."""
    with naming(path):
        return Table(Path(path), options or ReadOptions())
