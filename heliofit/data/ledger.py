"""What became of each line of a file. A line has room for one fate only, so the counts add up to the file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.messages import Phrase, joined, phrase, shown_spans

Fate = Literal["header", "used", "left out"]

HEADER = phrase("names and units")
TITLE = phrase("title or settings")
BLANK = phrase("blank line")
NOT_READ = phrase("of a sensor that is not read")
_NO_READINGS = (HEADER, TITLE, BLANK)
_SHOWN_SPANS = 5


class Entry(NamedTuple):
    """The lines of a file that share a fate and a reason."""

    fate: Fate
    reason: str
    lines: int
    first: list[tuple[int, int]]  # the first few unbroken spans of line numbers, with both ends

    @property
    def where(self) -> str:
        return shown_spans(self.first, self.lines)


@dataclass(frozen=True)
class Reasons:
    """For each of some lines or rows, the first reason that was given to it."""

    codes: Array  # 0 for none, or else a place in `texts`, from 1
    texts: tuple[str, ...] = ()

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(np.zeros(count, np.uint8))

    def giving(self, reason: str, which: Array | slice) -> Self:
        """`which` is a mask or an index. The reason is listed even if it falls to none."""
        texts = self.texts if reason in self.texts else (*self.texts, reason)
        codes = self.codes.astype(np.min_scalar_type(len(texts)))
        chosen = np.zeros(len(codes), bool)
        chosen[which] = True
        codes[chosen & (codes == 0)] = texts.index(reason) + 1
        return type(self)(codes, texts)

    def masks(self) -> Iterator[tuple[str, Array]]:
        return ((text, self.codes == code) for code, text in enumerate(self.texts, 1))

    def counts(self) -> dict[str, int]:
        return {text: int(np.count_nonzero(self.codes == code)) for code, text in enumerate(self.texts, 1)}


@dataclass(frozen=True)
class Account:
    """One file's lines. Most belong to a row of its table, and share that row's fate."""

    row_of_line: Array  # from 1, and 0 for a line that belongs to no row
    lines: Reasons  # why a line belongs to no row
    rows: Reasons  # why a row is left out, or is used without being fitted
    still_used: Mapping[str, str] = field(default_factory=dict)  # the reasons of the second kind, reworded

    def __post_init__(self) -> None:
        assert np.array_equal(self.row_of_line == 0, self.lines.codes > 0), "a line has no fate, or two"

    @classmethod
    def of_rows(cls, count: int) -> Self:
        """For a table that has nothing but rows, such as a DataFrame."""
        return cls(np.arange(1, count + 1, dtype=np.int32), Reasons.none(count), Reasons.none(count))

    @property
    def line_numbers(self) -> Array:
        """Where each row begins."""
        rows, firsts = np.unique(self.row_of_line, return_index=True)
        return firsts[rows > 0] + 1

    def line_number(self, row: int) -> int:
        """The same for one row, counted from 0."""
        return int(np.argmax(self.row_of_line == row + 1)) + 1

    def leaving_out(self, reason: str, row_numbers: Array) -> Self:
        return replace(self, rows=self.rows.giving(reason, row_numbers - 1)) if len(row_numbers) else self

    @property
    def removed(self) -> dict[str, int]:
        """How many rows are left out, by reason. A line that could have been a row counts as one."""
        counts = self.lines.counts()
        for reason, count in self.rows.counts().items():
            counts[reason] = counts.get(reason, 0) + count
        return {reason: n for reason, n in counts.items() if n and reason not in (*_NO_READINGS, NOT_READ)}

    def entries(self, used: str = "") -> list[Entry]:
        """Every line, once. `used` words the rows that were given no reason."""
        of_row = np.append(self.rows.codes[:1], self.rows.codes)[self.row_of_line]
        is_row = self.row_of_line > 0
        codes = {reason: code for code, reason in enumerate((used, *self.rows.texts))}
        found = []
        for reason in dict.fromkeys((used, *self.lines.texts, *self.rows.texts)):
            mask = is_row & (of_row == codes[reason]) if reason in codes else np.zeros_like(is_row)
            if reason in self.lines.texts:
                mask |= self.lines.codes == self.lines.texts.index(reason) + 1
            is_used = reason == used or reason in self.still_used
            fate: Fate = "used" if is_used else "header" if reason in _NO_READINGS else "left out"
            firsts, pasts = (ends[:_SHOWN_SPANS].tolist() for ends in runs(mask))
            spans = [(first + 1, past) for first, past in zip(firsts, pasts, strict=True)]
            if spans:
                found.append(Entry(fate, self.still_used.get(reason, reason), int(mask.sum()), spans))
        return sorted(found, key=lambda entry: ("header", "used", "left out").index(entry.fate))


def listed(entries: list[Entry]) -> Phrase:
    """Their reasons and lines, for a message."""
    return joined(
        (
            phrase(
                "{reason} (line {lines})" if entry.lines == 1 else "{reason} (lines {lines})",
                reason=entry.reason,
                lines=entry.where,
            )
            for entry in entries
        ),
        "; ",
    )
