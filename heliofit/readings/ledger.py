"""What became of every line of a test's files, from reading to the rows that are fitted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heliofit.arrays import Array
from heliofit.data.ledger import Account, Entry
from heliofit.data.log import Joined, Log
from heliofit.messages import Message, Phrase, phrase
from heliofit.readings.selection import Selection

LOST = phrase("for no known reason")
_FITTED, _NO_WEIGHT = phrase("fitted"), phrase("given no weight by the robust fit")


def ledger(
    log: Log, selection: Selection, set_aside: Array | None = None, used_as: Phrase = _FITTED
) -> dict[Phrase, list[Entry]]:
    """By file. `set_aside` marks rows of the selection."""
    tally = selection.tally
    reasons, still_used = tally.reasons, {**tally.still_used, _NO_WEIGHT: _NO_WEIGHT}
    is_fitted = np.zeros(len(log), bool)
    is_fitted[selection.index] = True
    if set_aside is not None and set_aside.any():
        sizes = np.diff(selection.starts, append=len(selection.index))
        reasons = reasons.giving(_NO_WEIGHT, selection.index[np.repeat(set_aside, sizes)])
    reasons = reasons.giving(phrase("not chosen by the model"), ~is_fitted)
    is_used = np.zeros(len(log), bool)
    for reason, which in reasons.masks():
        log = log.noting(reason, which)
        is_used |= which & (reason in still_used)
    found = [
        (log.file(number), replace(account, still_used=still_used).entries(used_as))
        for number, account in enumerate(_checked(log))
    ]
    for other in log.loggers:
        found += _of_joined(other, is_used | is_fitted)
    files: dict[Phrase, list[Entry]] = {}
    for name, entries in found:
        while name in files:
            name = phrase("{file}, read again", file=name)
        files[name] = entries
    return files


def _checked(log: Log) -> Iterator[Account]:
    """A row that is not in the log, and was given no reason, must not pass for used."""
    for number, account in enumerate(log.accounts):
        is_absent = np.ones(len(account.rows.codes), bool)
        is_absent[log.row_number[log.file_index == number] - 1] = False
        yield account.leaving_out(LOST, np.flatnonzero(is_absent & (account.rows.codes == 0)) + 1)


def _of_joined(other: Joined, is_used: Array) -> Iterator[tuple[Phrase, list[Entry]]]:
    def reached(by: Array) -> Array:
        edges = np.zeros(len(other.log) + 1, np.int32)
        np.add.at(edges, other.first[by], 1)
        np.add.at(edges, other.last[by] + 1, -1)
        return np.cumsum(edges[:-1]) > 0

    is_matched = other.first >= 0
    log = other.log.noting(phrase("at no time of the main logger"), ~reached(is_matched))
    log = log.noting(phrase("beside readings that are left out"), ~reached(is_matched & is_used))
    for number, account in enumerate(_checked(log)):
        yield log.file(number), account.entries(phrase("joined by time"))


def lost_warnings(files: dict[Phrase, list[Entry]]) -> Iterator[Message]:
    for name, entries in files.items():
        for entry in (entry for entry in entries if entry.reason == LOST):
            yield Message.doubt(
                "lines-unaccounted",
                "{count} lines were not used, and no reason is known: {lines}.",
                "This is a fault in heliofit. Please report it, with the file.",
                count=entry.lines,
                lines=entry.where,
            ).about(name)
