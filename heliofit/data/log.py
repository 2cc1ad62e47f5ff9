"""Sensor readings, as every model receives them."""

import json
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from heliofit.arrays import Array
from heliofit.data.ledger import Account
from heliofit.data.spans import shown
from heliofit.messages import Message, Phrase, joined, phrase, verbatim


class Correction(NamedTuple):
    """Something that was done to a channel's numbers, in a sentence for the report."""

    channel: str
    text: str


class Joined(NamedTuple):
    """Another logger's rows, and for each of the main log's readings the first and last that it draws on, or −1."""

    log: "Log"  # without its channels
    first: Array
    last: Array


@dataclass(frozen=True)
class Log:
    """The readings of one or more files, in standard units, with NaN where one is missing.

    With times, the readings are sorted by time and no time is repeated.
    """

    channels: dict[str, Array]
    time_s: Array | None  # seconds since 1970-01-01 UTC, as stamped in the file
    files: tuple[str, ...]
    file_index: Array
    row_number: Array  # within its file, from 1 at the first row of data
    units: dict[str, str] = field(default_factory=dict)  # as the first file gives each channel
    dated: bool = True  # False where time_s counts from an unknown start
    accounts: tuple[Account, ...] = ()  # of each file's lines; none where the readings were never in a file
    warnings: tuple[Message, ...] = ()
    clock_s: Array | None = (
        None  # as the logger's clock showed them; without time_s, dates that are only labels
    )
    corrections: tuple[Correction, ...] = ()
    sensors: dict[str, dict[str, Array]] = field(
        default_factory=dict
    )  # by column, where a channel is their mean
    counted: frozenset[str] = frozenset()  # channels that are a meter's mean rate over each interval
    joined: frozenset[str] = frozenset()  # channels from another logger
    wild: dict[str, Array] = field(default_factory=dict)  # by channel, a mask of impossible values, now NaN
    loggers: tuple[Joined, ...] = ()

    def __len__(self) -> int:
        return len(self.row_number)

    @property
    def removed(self) -> dict[str, int]:
        """The rows that were left out on reading, by reason."""
        return dict(sum((Counter(account.removed) for account in self.accounts), Counter[str]()))

    def noting(self, reason: str, which: Array) -> Self:
        """With the reason entered for these readings, a mask or an index. `taking` then leaves them out."""
        files, rows = self.file_index[which], self.row_number[which]
        accounts = (own.leaving_out(reason, rows[files == i]) for i, own in enumerate(self.accounts))
        return replace(self, accounts=tuple(accounts))

    def leaving_out(self, reason: str, which: Array) -> Self:
        """Without these readings, a mask or an index."""
        return self.noting(reason, which).taking(np.delete(np.arange(len(self)), which))

    def taking(self, index: Array) -> Self:
        """Only these readings, in this order. The others must have been given a reason."""
        return replace(
            self,
            channels={name: values[index] for name, values in self.channels.items()},
            time_s=None if self.time_s is None else self.time_s[index],
            clock_s=None if self.clock_s is None else self.clock_s[index],
            file_index=self.file_index[index],
            row_number=self.row_number[index],
            loggers=tuple(Joined(log, first[index], last[index]) for log, first, last in self.loggers),
        )

    def time(self, index: int) -> str | None:
        """A reading's time on the logger's clock, as a study would give it."""
        if self.clock_s is None or np.isnan(self.clock_s[index]):
            return None
        return shown(self.clock_s[index], self.dated, date_only=self.time_s is None)

    def file(self, number: int = 0) -> Phrase:
        """The name of one of the files, for messages."""
        name = self.files[number]
        return name if isinstance(name, Phrase) else verbatim(name)

    def place(self, index: int) -> Phrase:
        """Where a reading came from, for messages."""
        row = phrase(
            "row {row} of {file}", row=self.row_number[index], file=self.file(self.file_index[index])
        )
        if time := self.time(index):
            return joined([row, verbatim(f"({time})" if self.dated else f"({time} s)")])
        return row

    def excluding(self, first: int, last: int, *more: tuple[int, int]) -> Phrase:
        """The line under [data] that would leave out these readings and those between them."""
        spans = ", ".join(f'{{ {self._span(*ends)}, reason = "..." }}' for ends in ((first, last), *more))
        return verbatim(f"exclude = [{spans}]")

    def _span(self, first: int, last: int) -> str:
        by_rows = self.time_s is None or self.clock_s is None
        if by_rows:
            where = f"rows = [{self.row_number[first]}, {self.row_number[last]}]"
        else:
            where = f"from = {self.time(first)}, to = {self.time(last)}"
        if len(self.files) > 1 and (by_rows or not self.dated):
            where = f"file = {json.dumps(self.files[self.file_index[first]], ensure_ascii=False)}, {where}"
        return where
