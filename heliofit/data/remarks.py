"""What a line among the rows is, if it is no row: a note, a summary, or the header of another block."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from heliofit.data.cells import is_missing, is_time, is_value
from heliofit.data.layout import SEPARATORS, split_line

_LABEL = (
    r"\W*(totals?|totale|gesamt|sum(me|a|s)?|somme|means?|averages?|avg|median?|promedio|moyenne|mittel(wert)?"
    r"|durchschnitt|min(imum)?|max(imum)?|m[aáií][xn]imo|st(d|\.? ?dev)|subtotal|[øσ∑⌀])"
)
_SUMMARY, _ONLY_SUMMARY = re.compile(_LABEL + r"(?!\w)", re.I), re.compile(_LABEL + r"\W*", re.I)
_DESCRIBES = re.compile(r"\W*(mean|av|medi|promedio|moyenne|mittel\b|durchschnitt|m[aáií][xn])", re.I)
_COMMENT = re.compile(r"#(?![A-Z/0]+!?$|\d+$)")  # but not "#N/A", or "#3" as a row's label
_MOST = 0.6


@dataclass(frozen=True)
class Shape:
    """What the first rows of a block look like, against which its other lines are held."""

    numeric: list[bool]  # by column: whether it holds numbers or times
    codes: frozenset[str]  # the study's own words for no reading
    is_labelled: bool  # whether every row begins with a word such as "Avg"

    @classmethod
    def of(cls, rows: Iterable[list[str]], width: int, missing: Sequence[float | str]) -> Self:
        rows = [row for row in rows if any(map(is_value, row))]
        votes = [0] * width
        for row in rows:
            for column, cell in enumerate(row[:width]):
                votes[column] += 1 if is_value(cell) else 0 if is_missing(cell) else -1
        codes = frozenset(code.strip().lower() for code in missing if isinstance(code, str))
        return cls([vote > 0 for vote in votes], codes, bool(rows and _SUMMARY.match(rows[0][0])))

    def is_word(self, cell: str) -> bool:
        return not (is_value(cell) or is_missing(cell) or cell.lower() in self.codes)

    def is_full(self, cells: list[str]) -> bool:
        """Whether it has values in most of the columns that take them."""
        values = sum(numeric and is_value(cell) for numeric, cell in zip(self.numeric, cells, strict=False))
        return values >= max(min(_MOST * sum(self.numeric), sum(self.numeric) - 1), 1)

    def is_summary(self, cells: list[str], at_foot: bool) -> bool:
        """Among rows that have labels of their own, "max flow" may be one of those."""
        column, cell = next((i, cell) for i, cell in enumerate(cells) if cell)
        is_label = _SUMMARY if at_foot or self._takes_values(column) else _ONLY_SUMMARY
        found = is_label.match(cell) if is_label is _SUMMARY else is_label.fullmatch(cell)
        return bool(found) and not self.is_labelled

    def is_labelled_row(self, cells: list[str]) -> bool:
        """Whether it is like any row, with its first word in a column that is for words."""
        column = next(i for i, cell in enumerate(cells) if cell)
        is_sound = not any(self.is_word(cell) and self._takes_values(i) for i, cell in enumerate(cells))
        return not self._takes_values(column) and is_sound and self.is_full(cells) and not is_text(cells)

    def is_remark(self, cells: list[str]) -> bool:
        """Whether it begins with a word, and does not go on as a row with that label would."""
        column, first = next((i, cell) for i, cell in enumerate(cells) if cell)
        if not self.is_word(first):
            return False
        if is_text(cells) or (self.is_summary(cells, True) and not is_value(first)):
            return True
        if self.is_full(cells):
            return self._takes_values(column) and not re.match(r"[-+.,]?\d", first)
        return any(self.is_word(cell) and self._takes_values(i) for i, cell in enumerate(cells))

    def may_follow_remark(self, cells: list[str]) -> bool:
        return not cells or self.is_remark(cells) or not (self.is_full(cells) or is_time(cells[0]))

    def could_head(self, cells: list[str], below: list[str]) -> bool:
        """Whether these are names for the row below, whatever the names so far."""
        names = [cell for cell in cells if self.is_word(cell)]
        return (
            len(set(names)) >= max(2, _MOST * sum(self.numeric), _MOST * len(cells))
            and abs(len(cells) - len(below)) <= 1
            and 2 * sum(map(is_value, below)) > len(below)
        )

    def _takes_values(self, column: int) -> bool:
        return column >= len(self.numeric) or self.numeric[column]


def is_summary_label(cell: str) -> bool:
    return bool(_ONLY_SUMMARY.fullmatch(cell))


def may_describe(label: str) -> bool:
    """Whether a summary's label could be said of one reading, as "average" of the sky or "max" of the flow."""
    return bool(_DESCRIBES.match(label))


def is_text(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0])) or (len(cells) == 1 and not is_value(cells[0]))


def is_like_readings(line: str, least: int) -> bool:
    """Whether, with any separator, it begins with a value and holds mostly values."""
    for separator in SEPARATORS:
        cells = [cell for cell in split_line(line, separator) if cell]
        values = sum(map(is_value, cells))
        is_numbering = cells == [str(number) for number in range(1, len(cells) + 1)]
        if values >= least and is_value(cells[0]) and values > _MOST * len(cells) and not is_numbering:
            return True
    return False
