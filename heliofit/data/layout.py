"""Where in a text file the table is: its separator, header, units row and first row of data."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

from heliofit.data.array_ids import Records
from heliofit.data.cells import is_missing, is_unit, is_value, name_key, split_unit
from heliofit.data.lines import Lines
from heliofit.data.options import ReadOptions
from heliofit.data.units import find_unit
from heliofit.errors import refusal
from heliofit.messages import phrase

SEPARATORS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " "}
SEARCHED_LINES = 300

_WORD = r'"[^"]*"|[\[(][^\])]*[\])]|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|\S+'
_WORDS = re.compile(_WORD)
_WORDS_AND_STAMPS = re.compile(r"\d+[-/.]\w+[-/.]\d+ +\d+:\S+(?: [AP]M)?|" + _WORD)
_STATISTICS = {"avg", "smp", "max", "min", "tot", "std", "wvc", "tmx", "tmn"}


@dataclass(frozen=True)
class Layout:
    separator: str  # a key of SEPARATORS
    header: int  # index of the line, or −1 where the columns have no names
    first_row: int
    headers: list[str]
    units: list[str]  # from a units row; may be shorter than the header
    step_s: float | None = None  # where LabVIEW states a step and leaves its time column empty
    above: tuple[list[str], ...] = ()  # further lines of names
    records: Records | None = None  # where each line begins with an array id

    @property
    def named(self) -> bool:
        return self.header >= 0


def split_line(line: str, separator: str, whole_stamps: bool = True) -> list[str]:
    """The trimmed cells of a line. With `whole_stamps`, a space between date and time separates nothing."""
    if separator == "space":
        return [cell.strip('"') for cell in (_WORDS_AND_STAMPS if whole_stamps else _WORDS).findall(line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=SEPARATORS[separator], skipinitialspace=True))
    else:
        cells = line.split(SEPARATORS[separator])
    return [cell.strip() for cell in cells]


def trim(cells: list[str]) -> list[str]:
    """Without the empty cells that trailing separators leave."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def find_layout(lines: Lines, options: ReadOptions) -> Layout:
    head = list(islice(lines, (options.header_line or 0) + SEARCHED_LINES))
    layout, most = None, 0
    for separator in [options.separator] if options.separator else SEPARATORS:
        if separator != "space" and not any(SEPARATORS[separator] in line for line in head):
            continue
        rows = [trim(split_line(re.sub(r"^#\s*", "", line), separator)) for line in head]
        values = sum(is_value(cell) for row in rows for cell in row)
        # Commas and spaces come last and must do far better, because they also occur inside cells.
        is_better = not layout or values > 1.5 * most
        if not is_better and layout and (layout.named or values < 0.7 * most):
            continue
        found = _layout_of(rows, separator, options.header_line)
        if found and (is_better or found.named):
            layout, most = found, values
    if layout:
        return _with_records(layout, head, options)
    raise refusal(
        "table-not-found",
        "found no line of column names with rows of numbers below it",
        "Check that the file holds a table of two or more columns with a name above each. If it does, "
        'give header_line = 1 (the number of that line) and separator = ";" (or the one used) under [data].',
        page="Check that the file holds a table of two or more columns with a name above each. If it does, "
        "give “Line of the column names” and “Separator”.",
        python="Check that the file holds a table of two or more columns with a name above each. If it does, "
        'pass header_line=1 (the number of that line) and separator=";" (or the one used).',
    )


def _with_records(layout: Layout, head: list[str], options: ReadOptions) -> Layout:
    if layout.named and options.array_id is None:
        return layout
    rows = [trim(split_line(line, layout.separator)) for line in head]
    records = Records.among(rows, options)
    if records is None or layout.named:
        return replace(layout, records=records)
    first = next(i for i, row in enumerate(rows) if row and (row[0] == records.id or records.is_other(row)))
    own = _without_names([row for row in rows if row and not records.is_other(row)] * 2, layout.separator)
    return replace(own or layout, first_row=min(first, layout.first_row), records=records)


def _layout_of(rows: list[list[str]], separator: str, header_line: int | None) -> Layout | None:
    if header_line == 0:
        return _without_names(rows, separator)
    header = header_line - 1 if header_line else _logger_header(rows) or _likeliest_header(rows)
    if header is None or header >= len(rows) or len(rows[header]) < 2:
        return None if header_line else _without_names(rows, separator)
    layout = below_header(rows, header, separator)
    # A line of words that is much narrower than the rows is a title. Decimal commas can also widen rows.
    bare = None if header_line or separator == "," else _without_names(rows, separator)
    return bare if bare and len(bare.headers) > len(layout.headers) + 1 else layout


def _without_names(rows: list[list[str]], separator: str) -> Layout | None:
    numeric = [i for i, row in enumerate(rows) if len(row) > 1 and 2 * sum(map(is_value, row)) > len(row)]
    if len(numeric) < 2:
        return None
    widths = Counter(len(rows[i]) for i in numeric)
    usual = widths.most_common(1)[0][0]
    width = max(width for width, count in widths.items() if width == usual or count > 1)
    first = next(i for i in numeric if len(rows[i]) >= usual - 1)
    return Layout(separator, -1, first, [phrase("column {number}", number=n + 1) for n in range(width)], [])


def _logger_header(rows: list[list[str]]) -> int | None:
    """Campbell, LabVIEW and BenchLink put tables of settings above the readings."""
    if rows[0][:1] == ["TOA5"]:
        return 1
    return next(
        (i for i, row in enumerate(rows) if row[:1] == ["X_Value"] or row[:2] == ["Scan", "Time"]), None
    )


def _likeliest_header(rows: list[list[str]]) -> int | None:
    """The row of names that has the most values below it."""
    values: dict[int, int] = {}
    header = None
    for index, row in enumerate(rows):
        count = sum(map(is_value, row))
        names = sum(not is_missing(cell) for cell in row) - count
        is_like_a_row = (
            header is not None and count and len(row) <= len(rows[header]) and _has_twin(rows, index)
        )
        if names > max(1, count) and not is_value(row[0]) and not is_like_a_row:
            fresh = header is not None and header not in values and len(row) <= len(rows[header])
            if fresh and (is_units_row(row) or _is_statistics_row(row)):
                continue
            if (
                header is not None
                and len(row) == len(rows[header])
                and all(map(find_unit, filter(None, row)))
            ):
                continue  # the same columns go on in other units
            # A remark among the rows is narrower than the names above it.
            if header is None or len(row) >= len(rows[header]) or _heads_next_row(rows, index):
                header = index
        elif header is not None and count and (len(row) > 1 or not values):
            values[header] = values.get(header, 0) + count
    if not values:
        return None
    # The table begins with its first block, whichever is the longest.
    best = rows[max(values, key=lambda index: values[index])]
    return next(index for index in values if rows[index] is best or shared_names(rows[index], best) > 1)


def _has_twin(rows: list[list[str]], index: int) -> bool:
    """Whether the line before or after has its values and words in the same columns, as rows of data have."""
    return any(
        len(other) > 1
        and all(
            is_value(a) == is_value(b) or is_missing(a) or is_missing(b)
            for a, b in zip(rows[index], other, strict=False)
        )
        for other in (*rows[index - 1 : index], *rows[index + 1 : index + 2])
        if any(map(is_value, other))
    )


def _heads_next_row(rows: list[list[str]], index: int) -> bool:
    below = next((row for row in rows[index + 1 :] if any(map(is_value, row))), [])
    return len(rows[index]) >= len(below) - 1


def shared_names(one: list[str], other: list[str]) -> int:
    names = ({name_key(split_unit(cell)[0]) for cell in row if cell} for row in (one, other))
    return len(set.intersection(*names))


def is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    # Columns of flags and counts may repeat their names there. A unit that occurs twice is no name.
    units = [unit for cell in cells if len(cell) > 1 and (unit := find_unit(cell))]
    is_mostly_units = bool(cells) and 2 * sum(map(is_unit, cells)) >= len(cells)
    return (is_mostly_units or len(set(units)) < len(units) or len(units) > 2) and not _is_statistics_row(row)


def _is_statistics_row(row: list[str]) -> bool:
    return all(cell.lower() in _STATISTICS for cell in row if cell)


def below_header(rows: list[list[str]], header: int, separator: str) -> Layout:
    headers, units = rows[header], list[str]()
    if rows[0][:1] == ["TOA5"] and header == 1 and len(rows) > 2:
        return Layout(separator, header, 4, headers, rows[2])
    if headers[0] == "X_Value":
        stated = {row[0]: row[1:] for row in rows[:header] if row}
        units, step = ["s", *stated.get("Y_Unit_Label", [])], "".join(stated.get("Delta_X", [])[:1])
        implied = stated.get("X_Columns") == ["No"] and re.fullmatch(r"\d+[.,]?\d*(E[-+]\d)?", step)
        return Layout(
            separator, header, header + 1, headers, units, float(step.replace(",", ".")) if implied else None
        )
    first = header + 1
    while first < len(rows) and not any(is_value(cell) and cell != "1" for cell in rows[first]):
        if not units and is_units_row(rows[first]):
            units = rows[first]
        elif not _is_statistics_row(rows[first]):
            break
        first += 1
    if separator == "space" and len(units) != len(headers):
        units = []  # with a cell left blank, nothing says which unit is whose
    above = []
    for row in reversed(rows[max(header - 3, 0) : header]):
        if not 0.6 * len(headers) < len(row) <= len(headers) or 2 * sum(map(is_value, row)) > len(row):
            break
        if separator != "space" or len(row) == len(headers):
            above.append(row)
    return Layout(separator, header, first, headers, units, above=tuple(above))
