"""Named columns of a file or a DataFrame, parsed only when they are asked for."""

from __future__ import annotations

import csv
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import MISSING_WORDS, split_unit
from heliofit.data.inputs import read_bytes
from heliofit.data.layout import find_layout
from heliofit.data.ledger import Account
from heliofit.data.lines import Lines
from heliofit.data.numbers import comma_in_every_cell, decimal_marks, parse_numbers
from heliofit.data.options import ReadOptions
from heliofit.data.rows import QUOTED_SEPARATOR, find_rows
from heliofit.data.stamps import iso_seconds
from heliofit.data.text import to_utf8
from heliofit.data.units import find_unit
from heliofit.data.workbook import WORKBOOK, is_workbook, read_sheet
from heliofit.deferred import pd
from heliofit.errors import naming, refusal
from heliofit.messages import Message, Phrase, phrase, verbatim

MAX_LINE_BYTES = 20_000

_ROWS_A_PIECE = 20_000


class Columns(ABC):
    """What files and DataFrames have in common. Columns are addressed by position."""

    path: Path | None = None
    decimal = "."
    named = True  # False where the file has no column names
    step_s: float | None = None  # between rows, where the file gives that in place of times

    def __init__(self, headers: list[str], units_row: list[str], rows: int, options: ReadOptions) -> None:
        self.headers, self.rows, self.options = headers, rows, options
        self.names = [split_unit(header)[0] for header in headers]
        self.units = [split_unit(header)[1] for header in headers]
        for column, unit in enumerate(units_row[: len(headers)]):
            unit = unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit
            self.units[column] = _one_unit(headers[column], self.units[column], unit)
        self.account = Account.of_rows(rows)
        self.warnings: list[Message] = []
        self.other_names: list[list[str]] = [[] for _ in headers]  # from further header lines

    @abstractmethod
    def series(self, column: int) -> pd.Series:
        """The column, with a numeric type if every cell is plainly a number or missing."""

    @abstractmethod
    def text(self, column: int) -> Array:
        """The column's cells as strings."""

    @abstractmethod
    def place(self, row: int, column: int) -> Phrase:
        """Where a cell is, for messages."""

    @property
    def leading_stamps(self) -> Array | None:
        """The first column's times in seconds, where they can be had without parsing it as text."""
        return None

    def first_cells(self) -> list[list[str]]:
        """A few of each column's first cells, without the empty ones."""
        return [[cell for cell in self.text(i)[:5] if cell] for i in range(len(self.headers))]

    def floats(self, column: int, flags: bool = False) -> Array:
        """The column as numbers, with NaN for missing values; `flags` reads true and false as 1 and 0."""
        series = self.series(column)
        if series.dtype.kind in "iuf":
            values = series.to_numpy(dtype=float, na_value=np.nan)
        else:
            with naming(self.path):
                cells = self.text(column)
                values = parse_numbers(
                    cells, self.decimal, self.options, lambda r: self.place(r, column), flags
                )
        absent = ~np.isfinite(values)
        for code in self.options.missing:
            number = pd.to_numeric(str(code).replace(",", "."), errors="coerce")
            absent |= np.isclose(values, number, rtol=1e-12, atol=0)
        return np.where(absent, np.nan, values)


def _one_unit(header: str, in_header: str | None, in_row: str) -> str | None:
    first, second = find_unit(in_header or ""), find_unit(in_row)
    if first and second and first != second:
        raise refusal(
            "column-has-two-units",
            "column '{column}' has the unit '{unit}' below its name",
            "Remove the wrong one.",
            column=header,
            unit=in_row,
        )
    return in_header if first or in_row in ("", "-") else in_row


class Table(Columns):
    """A table in a text file or a workbook."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.encoding, lines = _read_lines(path, options)
        if self.encoding == WORKBOOK:
            options = options.model_copy(update={"separator": "tab"})
        layout = find_layout(lines, options)
        rows = find_rows(lines, layout)
        super().__init__(layout.headers, layout.units, len(rows.lines), options)
        self.separator, self.header_line = layout.separator, layout.header + 1
        self.account, self.line_numbers = rows.account, rows.line_numbers
        self.named = layout.named
        for line in layout.above:
            for column, cell in enumerate(line):
                if find_unit(cell.strip("[]()")) and not self.units[column] and len(cell) > 1:
                    self.units[column] = cell.strip("[]()")
                elif cell and cell != self.headers[column]:
                    self.other_names[column].append(cell)
        if rows.damaged:
            self.warnings.append(
                Message.note(
                    "lines-damaged",
                    "{count} damaged lines, with NUL bytes, are left out; the first is line {line}.",
                    "Check that this is as you expect.",
                    count=len(rows.damaged),
                    line=rows.damaged[0],
                )
            )
        self.step_s, self._between = layout.step_s, rows.separator
        sample = [rows.lines[i].split(rows.separator) for i in range(0, self.rows, 1 + self.rows // 200)]
        marks = decimal_marks(self._restore(cell).strip() for row in sample for cell in row)
        comma = marks.count(",") > marks.count(".") if marks else comma_in_every_cell(sample)
        self.decimal = options.decimal or ("," if comma else ".")
        self._body = rows.lines
        self._series: dict[int, pd.Series] = {}
        self._text: dict[int, Array] = {}

    def load(self, numeric: Iterable[int], text: Iterable[int] = ()) -> None:
        """Parse several columns in one pass, which is much quicker than a pass for each."""
        text = set(text) - set(self._text)
        numeric = set(numeric) - set(self._series) - text
        if not numeric and not text:
            return

        def parse(first: int) -> pd.DataFrame:
            return pd.read_csv(
                self._body.after(first).stream(),
                nrows=_ROWS_A_PIECE,
                sep=self._between,
                names=range(len(self.headers)),
                index_col=False,
                usecols=sorted(numeric | text),
                dtype=dict.fromkeys(text, object),
                decimal=QUOTED_SEPARATOR if self.decimal == self._between else self.decimal,
                quoting=csv.QUOTE_NONE,
                keep_default_na=False,
                na_values={column: list(MISSING_WORDS) for column in numeric},
                skip_blank_lines=False,
            )

        # pandas's parser lets other threads run, so a long file is parsed in pieces side by side.
        with (
            warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning),
            ThreadPoolExecutor(2) as pool,
        ):
            frame = pd.concat(pool.map(parse, range(0, max(self.rows, 1), _ROWS_A_PIECE)), ignore_index=True)
        self._series |= {column: frame[column] for column in numeric}
        for column in text:
            self._text[column] = frame[column].to_numpy()
            if QUOTED_SEPARATOR.encode() in self._body.data:
                self._text[column] = np.array(
                    [self._restore(cell) for cell in self._text[column]], dtype=object
                )

    def series(self, column: int) -> pd.Series:
        self.load([column])
        return self._series[column]

    def text(self, column: int) -> Array:
        self.load([], [column])
        return self._text[column]

    def place(self, row: int, column: int) -> Phrase:
        label = verbatim(f"'{self.headers[column]}'") if self.named else column + 1
        return phrase("line {line}, column {column}", line=self.line_numbers[row], column=label)

    def first_cells(self) -> list[list[str]]:
        rows = [self._body[i].split(self._between) for i in range(min(self.rows, 5))]
        return [[row[i].strip() for row in rows if row[i].strip()] for i in range(len(self.headers))]

    @cached_property
    def leading_stamps(self) -> Array | None:
        heads = None if self.options.time_format else self._body.heads(20)
        return None if heads is None else iso_seconds(heads, self._between)

    def _restore(self, cell: str) -> str:
        return cell.replace(QUOTED_SEPARATOR, self._between)


class FrameTable(Columns):
    """A DataFrame, whose DatetimeIndex counts as a column named time."""

    def __init__(self, frame: pd.DataFrame, options: ReadOptions) -> None:
        headers = [str(name).strip() for name in frame.columns]
        self._series = [frame.iloc[:, column] for column in range(len(headers))]
        if isinstance(frame.index, pd.DatetimeIndex) and "time" not in headers:
            headers.append("time")
            self._series.append(frame.index.to_series())
        super().__init__(headers, [], len(frame), options)

    def series(self, column: int) -> pd.Series:
        return self._series[column]

    def text(self, column: int) -> Array:
        cells = self._series[column].astype(object)
        return np.array([str(cell) for cell in cells.where(cells.notna(), "")], dtype=object)

    def place(self, row: int, column: int) -> Phrase:
        return phrase("row {row}, column '{column}'", row=row + 1, column=verbatim(self.headers[column]))


def read_table(path: Path, options: ReadOptions | None = None) -> Table:
    """Find the table in a file. `table.floats(i)` then gives the column at position i."""
    with naming(path):
        return Table(Path(path), options or ReadOptions())


def _read_lines(path: Path, options: ReadOptions) -> tuple[str, Lines]:
    raw = read_bytes(path)
    if is_workbook(raw):
        encoding, lines = WORKBOOK, Lines.of(read_sheet(raw, options).lines)
    else:
        data, encoding = to_utf8(raw, path, options.encoding)
        lines = Lines.split(data)
    lengths = np.diff(lines.bounds)
    if lengths.max() > MAX_LINE_BYTES:
        raise refusal(
            "line-too-long",
            "this line is longer than {limit_bytes} bytes",
            "Export fewer columns, and one row to a line.",
            place=f"line {lengths.argmax() + 1}",
            limit_bytes=MAX_LINE_BYTES,
        )
    return encoding, lines
