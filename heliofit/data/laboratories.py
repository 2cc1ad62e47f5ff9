"""A spreadsheet of a round robin: a row for each test, with its laboratory, its figures and their uncertainties.

A log's reader takes a row with few values for a note, and here that would lose a laboratory. So the layout and the
numbers are read as a log's are, but each row is kept unless it has no figure or is called a mean.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heliofit.arrays import Array
from heliofit.data.blocks import Block
from heliofit.data.cells import is_missing, is_time, is_value, name_key, split_unit
from heliofit.data.inputs import read_pieces
from heliofit.data.layout import SEPARATORS, below_header, find_layout, trim
from heliofit.data.lines import Lines
from heliofit.data.numbers import comma_in_every_cell, decimal_marks, parse_numbers
from heliofit.data.options import ReadOptions
from heliofit.data.remarks import is_summary_label
from heliofit.data.text import read_text
from heliofit.data.units import convert_difference, spelling, typeset
from heliofit.data.workbook import is_workbook, read_sheet
from heliofit.errors import InputError, naming, refusal
from heliofit.messages import Message, Phrase, at_line, phrase, verbatim

# By what they hold, the names of the columns that are no quantity, as `name_key` writes them.
_NAMES = (r"(lab(or\w*)?s?|participante?s?|teilnehmer|institute?)\.?(_.*)?", r"name|nombre|code|código|id")
_SPLITS = r"quantity|parameter|measurand|magnitud|parámetro|location|load(_l_day)?"
_VALUE, _UNIT, _DAYS = r"value|result|valor|wert", r"units?|unidad|einheit", r"(test_)?days|días|tage"
_LABELS = (
    r"#|n|(no|nr)\.?|number|(test|run|repeat|repetition|replicate|trial|ensayo|serial|sample)(_?(no|nr|number|id)\.?)?"
    r"|year|date|fecha|datum|remarks?|notes?|comments?"
)
_REFERENCE = r"(consensus|reference|assigned)([ _]value)?"
_MARK = r"(?P<mark>[uU](?:_?95)?|k|(?i:(?:expanded[ _]|standard[ _])?unc(?:ertainty|\.)?))"
_MARKED = (rf"{_MARK}", rf"{_MARK}\s*\((?P<of>.+)\)", rf"{_MARK}[ _](?P<of>.+)", rf"(?P<of>.+)[ _]{_MARK}")
_OF_A_QUANTITY = r"(eta|η)_?0.*|f_sol.*|u\(.+\)"  # no laboratory is called so
_NARROW = str.maketrans("（）［］％", "()[]%")
_LIKE_A_NUMBER = re.compile(r"[-+−±<>~]?\s*[.,]?\d")
_STATED_K = re.compile(r"[,;]?\s*[(\[]?\bk\s*=\s*(\d+(?:[.,]\d+)?)[)\]]?")


class Figure(NamedTuple):
    """`u` is the standard uncertainty and `expanded` that for 95 %. Both are 0 where none is stated."""

    value: float
    u: float
    expanded: float


class Row(NamedTuple):
    laboratory: str
    figures: dict[tuple[str, str], Figure]  # by quantity and unit
    days: float | None


@dataclass
class _Column:
    at: int
    name: str
    unit: str
    mark: str = ""  # u, U or k, for a column that belongs to a quantity
    k: float | None = None  # as the header states it
    marked: dict[str, "_Column"] = field(default_factory=dict)  # a quantity's own such columns


def read_laboratories(path: Path) -> tuple[list[Row], list[Message]]:
    with naming(path):
        sheet = _Sheet(path)
        return sheet.tests(), sheet.notes


def _matches(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, name_key(name)))


def _cells(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [" ".join(cell.translate(_NARROW).split()) for cell in cells]
    except csv.Error:
        raise _no_table() from None


def _no_table() -> InputError:
    return refusal(
        "laboratories-not-found",
        "found no table with a row for each laboratory",
        "Give it a line of column names, such as laboratory,eta0,U(eta0), and save it as CSV or as a workbook.",
    )


class _Sheet:
    def __init__(self, path: Path) -> None:
        self.notes: list[Message] = []
        raw = b"".join(read_pieces(path))
        if is_workbook(raw):
            book = read_sheet(raw, ReadOptions())
            left_out = {number for numbers in book.left_out.values() for number in numbers}
            lines = ["" if number in left_out else line for number, line in enumerate(book.lines, 1)]
            self.notes += book.warnings
        else:
            lines = read_text(path).splitlines()
        self._find_rows(lines, is_workbook(raw))
        cells = [row for _, row in self.rows]
        marks = decimal_marks(cell for row in cells for cell in row)
        has_commas = marks.count(",") > marks.count(".") if marks else comma_in_every_cell(cells)
        self.decimal = "," if has_commas else "."

    def _find_rows(self, lines: list[str], is_sheet: bool) -> None:
        try:
            found = find_layout(Lines.of(lines), ReadOptions(separator="tab" if is_sheet else None))
        except InputError:
            raise _no_table() from None
        if found.separator == "space" or not found.named:
            raise _no_table()
        numbered = list(_cells(lines, SEPARATORS[found.separator]))
        rows = [trim(cells) for _, cells in numbered]
        headed = (
            i
            for i, row in enumerate(rows[: found.header])
            if sum(map(bool, row)) > 1
            and any(is_value(cell) for below in rows[i + 1 : i + 3] for cell in below)
            and not any(map(is_value, row))
            if any(_matches(_NAMES[0], cell) for cell in row)
        )
        at = next(headed, sum(line <= found.header for line, _ in numbered))
        layout = below_header(rows, at, found.separator)
        below = rows[layout.first_row] if layout.first_row < len(rows) else []
        if (
            below
            and not layout.units
            and _matches(f"|-|{_UNIT}", below[0])
            and not any(map(_is_figure, below))
        ):
            layout = replace(layout, units=below, first_row=layout.first_row + 1)  # units that no log has
        self.headers, self.units = layout.headers, Block.of(layout, at + 1).units
        self.name_at = self._name_column(rows[layout.first_row :])
        self.rows: list[tuple[int, list[str]]] = []
        unused, width = [], len(self.headers)
        for line, cells in numbered[layout.first_row :]:
            if not (filled := trim(cells)) or filled == self.headers:
                continue
            row = filled + [""] * (width - len(filled))
            name, others = row[self.name_at], row[: self.name_at] + row[self.name_at + 1 :]
            is_remark = is_summary_label(name) or _matches(_REFERENCE, name) or name.startswith("# ")
            if is_remark or not any(map(_is_figure, others)):
                unused.append(line)
            elif len(filled) > width or (
                len(cells) < width and not is_sheet and not self._ends_in_label(cells)
            ):
                raise refusal(
                    "row-width-wrong",
                    "this row has {cells} cells, but the header on line {header_line} has {width}",
                    "Give every row one cell for each column, empty where there is no value. "
                    "Look for a lost or extra separator, or a decimal comma between commas.",
                    place=at_line(line),
                    cells=max(len(filled), min(len(cells), width)),
                    header_line=numbered[at][0],
                    width=width,
                )
            elif not name:
                raise refusal(
                    "laboratory-unnamed",
                    "this row has figures but no laboratory",
                    "Write the name in every row, also for a repeated test. Remove a row that is no test.",
                    place=at_line(line),
                )
            else:
                self.rows.append((line, row))
        if not self.rows:
            raise _no_table()
        if unused:
            self.notes.append(
                Message.note(
                    "laboratory-lines-unused",
                    "These lines have no figures, or sum up the others, and are not used: {lines}.",
                    "Check that this is as you expect.",
                    lines=unused,
                )
            )

    def _ends_in_label(self, cells: list[str]) -> bool:
        return all(_matches(_LABELS, header) for header in self.headers[len(cells) :])

    def _name_column(self, rows: list[list[str]]) -> int:
        named = (at for form in _NAMES for at, header in enumerate(self.headers) if _matches(form, header))
        worded = (
            at
            for at, header in enumerate(self.headers)
            if not _matches(f"{_SPLITS}|{_UNIT}|{_LABELS}", header)
            and _is_worded([row[at] for row in rows if at < len(row)])
        )
        found = next(named, next(worded, None))
        if any(_matches(_OF_A_QUANTITY, cell) for row in rows for cell in row[found or 0 :][:1]):
            raise refusal(
                "laboratories-in-columns",
                "the rows seem to be quantities, and the columns laboratories",
                "Transpose the table, so that each laboratory has a row, and name its first column laboratory.",
            )
        if found is None:
            raise refusal(
                "laboratory-column-missing",
                "no column names the laboratories",
                "Add a column named laboratory, or transpose the table if each laboratory has a column. "
                "If this is a test's log, compare its study or its results instead.",
            )
        return found

    def _texts(self, at: int) -> list[str]:
        return [row[at] for _, row in self.rows]

    def _place(self, row: int, at: int) -> str:
        return phrase("line {line}, column {column}", line=self.rows[row][0], column=f"'{self.headers[at]}'")

    def _numbers(self, at: int) -> Array:
        cells = [cell.removeprefix("±") for cell in self._texts(at)]
        if self._in_percent(at):
            cells = [cell.removesuffix("%") for cell in cells]
        try:
            numbers = parse_numbers(
                np.array(cells, object), self.decimal, ReadOptions(), lambda row: self._place(row, at)
            )
        except InputError as error:  # its remedy is a study's setting, and there is no study
            raise refusal(
                "laboratory-cell-unreadable",
                "{cause}",
                "Write one plain number, with the table's decimal mark and no thousands mark, or leave the cell empty.",
                place=error.place,
                cause=error.cause,
            ) from None
        return np.where(np.isfinite(numbers), numbers, np.nan)

    def _in_percent(self, at: int) -> bool:
        filled = [cell for cell in self._texts(at) if not is_missing(cell)]
        return bool(filled) and all(cell.endswith("%") for cell in filled)

    def _columns(self, pattern: str) -> list[int]:
        names = (split_unit(header)[0] for header in self.headers)
        return [at for at, name in enumerate(names) if at != self.name_at and _matches(pattern, name)]

    def tests(self) -> list[Row]:
        splits, units, days_at = (self._columns(pattern) for pattern in (_SPLITS, _UNIT, _DAYS))
        days = self._days(days_at[0]) if days_at else [None] * len(self.rows)
        spelt: dict[str, str] = {}  # "Lab A" and "lab a" are one laboratory
        names = [spelt.setdefault(name_key(name), name) for name in self._texts(self.name_at)]
        tests = [Row(name, {}, count) for name, count in zip(names, days, strict=True)]
        for column in self._quantities({self.name_at, *splits, *units, *days_at}):
            values, u = self._numbers(column.at), self._uncertainties(column)
            for i in np.flatnonzero(np.isfinite(values)):
                row = self.rows[i][1]
                own = [] if splits and _matches(_VALUE, column.name) else [column.name]
                quantity = ", ".join([*own, *(row[at] for at in splits if row[at])]) or column.name
                unit = column.unit or "".join(row[at] for at in units[:1] if not is_missing(row[at]))
                tests[i].figures[quantity, typeset(unit)] = Figure(float(values[i]), u[i], 2 * u[i])
        return tests

    def _days(self, at: int) -> list[float | None]:
        days = self._numbers(at)
        self._require(~(days < 1), at, phrase("a number of test days"), phrase("Give 1 or more."))
        return [float(count) if count > 0 else None for count in days]

    def _require(self, is_sound: Array, at: int, what: Phrase, remedy: Phrase) -> None:
        if not is_sound.all():
            row = int(np.argmin(is_sound))
            raise refusal(
                "laboratory-cell-impossible",
                "'{text}' cannot be {what}",
                "{remedy}",
                place=self._place(row, at),
                text=self.rows[row][1][at],
                what=what,
                remedy=remedy,
            )

    def _quantities(self, taken: set[int]) -> list[_Column]:
        """Each with its columns of u, U and k."""
        columns, unused = [], []
        for at, header in enumerate(self.headers):
            if at in taken or (not any(self._texts(at)) and not header):
                continue
            column = self._column(at)
            is_label = not header or _matches(f"{_LABELS}|{'|'.join(_NAMES)}", header)
            if is_label or (not column.mark and _is_worded(self._texts(at))):
                unused.append(verbatim(header or at + 1))
            else:
                columns.append(column)
        quantities = [column for column in columns if not column.mark]
        by_name = {name_key(column.name): column for column in quantities}
        for column in quantities:
            if by_name[name_key(column.name)] is not column:
                raise self._unclear(column, phrase("another column has this name too"))
        factors = [column for column in columns if column.mark == "k" and not column.name]
        for column in (column for column in columns if column.mark):
            before = [quantity for quantity in quantities if quantity.at < column.at]
            named = by_name.get(name_key(column.name)) if column.name else next(reversed(before), None)
            owners: list[_Column | None] = [*quantities] if factors == [column] else [named]
            for owner in owners:
                if owner is None:
                    raise self._unclear(
                        column, phrase("this uncertainty belongs to no quantity in the table")
                    )
                if owner.marked.setdefault(column.mark, column) is not column and factors != [column]:
                    raise self._unclear(column, phrase("this uncertainty's quantity has one already"))
        if unused:
            self.notes.append(
                Message.note(
                    "laboratory-columns-unused",
                    "These columns are not compared: {columns}.",
                    "Check that this is as you expect.",
                    columns=unused,
                )
            )
        return quantities

    def _unclear(self, column: _Column, cause: Phrase) -> InputError:
        return refusal(
            "laboratory-column-unclear",
            "{cause}",
            "Name each quantity once, and its uncertainty after it: eta0, and then u(eta0) or U(eta0).",
            place=phrase("column {number}, '{name}'", number=column.at + 1, name=self.headers[column.at]),
            cause=cause,
        )

    def _column(self, at: int) -> _Column:
        stated = _STATED_K.search(self.headers[at])
        header = re.sub(r"\s*\(95 ?%\)", "", _STATED_K.sub("", self.headers[at])).strip()
        name, unit = split_unit(header)
        # In "U(eta0)" the brackets hold a quantity, and in "U (W/K)" a unit.
        known = {name_key(split_unit(other)[0]) for other in self.headers}
        if (
            unit
            and re.fullmatch(_MARK, name)
            and (name_key(unit) in known or header == f"{name}({unit})" != f"{name}(%)")
        ):
            name, unit = header, None
        if self.units[at] != split_unit(self.headers[at])[1]:
            unit = self.units[at]  # from a row of units
        unit = "%" if self._in_percent(at) else "" if unit in (None, "-", "–", "1") else str(unit)
        match = next(filter(None, (re.fullmatch(form, name) for form in _MARKED)), None)
        if match is None:
            return _Column(at, name, unit)
        word, of = match["mark"], match.groupdict().get("of") or ""
        if word == "k" and of and name_key(of) not in known:
            return _Column(at, name, unit)  # such as k_50, a modifier
        k = float(stated[1].replace(",", ".")) if stated else None
        if word.lower().startswith("unc") and k is None and not self._columns("k"):
            raise self._unclear(
                _Column(at, name, unit), phrase("this could be a standard or an expanded uncertainty")
            )
        is_standard = (word == "u" or word.lower().startswith("standard")) and k is None
        return _Column(at, of, unit, "k" if word == "k" else "u" if is_standard else "U", k)

    def _uncertainties(self, quantity: _Column) -> list[float]:
        u = np.full(len(self.rows), np.nan)
        if expanded := quantity.marked.get("U"):
            k = np.full(len(u), expanded.k or np.nan)
            if factor := quantity.marked.get("k"):
                given = self._numbers(factor.at)
                self._require(
                    ~((given < 1) | (given > 14)),
                    factor.at,
                    phrase("a coverage factor"),
                    phrase("For 95 %, give 2."),
                )
                k = np.where(np.isnan(given), k, given)
            u = self._in_its_unit(expanded, quantity)
            if (np.isnan(k) & (u > 0)).any():
                self.notes.append(
                    Message.note("coverage-factor-assumed", "A U without its k is taken for k = 2.")
                )
            u = u / np.nan_to_num(k, nan=2.0)
        if standard := quantity.marked.get("u"):
            u = np.where(np.isnan(u), self._in_its_unit(standard, quantity), u)
        for row in np.flatnonzero((u == 0) & (np.abs(self._numbers(quantity.at)) > 0)):
            self.notes.append(
                Message.doubt(
                    "laboratory-uncertainty-zero",
                    "the uncertainty on line {line} is 0 for {quantity}, and counts as not stated.",
                    "Give the uncertainty, or leave the cell empty.",
                    line=self.rows[row][0],
                    quantity=verbatim(quantity.name),
                ).about(self.rows[row][1][self.name_at])
            )
        return [float(one) for one in np.nan_to_num(u)]

    def _in_its_unit(self, column: _Column, quantity: _Column) -> Array:
        sizes = self._numbers(column.at)
        self._require(
            ~(sizes < 0), column.at, phrase("an uncertainty"), phrase("Give its size, without a sign.")
        )
        if not column.unit or spelling(column.unit) == spelling(quantity.unit):
            return sizes
        if "%" in column.unit:
            self.notes.append(
                Message.note(
                    "uncertainty-taken-relative",
                    "The uncertainty of {quantity} is taken as a percentage of each value.",
                    quantity=verbatim(quantity.name),
                )
            )
            return sizes / 100 * np.abs(self._numbers(quantity.at))
        if column.name and not quantity.unit:
            return sizes
        try:
            return np.asarray(convert_difference(sizes, column.unit, quantity.unit))
        except InputError:
            raise self._unclear(
                column, phrase("this uncertainty has another unit than its quantity")
            ) from None


def _is_figure(cell: str) -> bool:
    """A cell that begins as a number counts as one, so that its slip is named."""
    return bool(_LIKE_A_NUMBER.match(cell)) and not (is_time(cell) and "e" not in cell.lower())


def _is_worded(cells: list[str]) -> bool:
    """Whether most cells are words or dates."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(_is_figure, filled)) < len(filled)
