"""The readings that a study leaves out by hand, each stretch with its reason."""

from typing import NamedTuple

import numpy as np

from heliofit.arrays import Array
from heliofit.data.log import Log
from heliofit.data.spans import Exclusion
from heliofit.errors import InputError, refusal, suggest
from heliofit.messages import Message, phrase
from heliofit.readings.rig import DataSettings

EXCLUDED = phrase("in an excluded span")


class ExcludedSpan(NamedTuple):
    reason: str
    readings: Array  # an index into the log


def excluded_spans(log: Log, settings: DataSettings) -> list[ExcludedSpan]:
    spans = []
    for number, entry in enumerate(settings.exclude, 1):
        try:
            spans.append(ExcludedSpan(entry.reason, np.flatnonzero(_within(log, entry))))
        except InputError as error:
            raise error.at(None, phrase("data.exclude, span {number}", number=number)) from None
    return spans


def excluded_mask(log: Log, settings: DataSettings) -> Array:
    mask = np.zeros(len(log), bool)
    for span in excluded_spans(log, settings):
        mask[span.readings] = True
    return mask


def empty_span_warnings(log: Log, settings: DataSettings) -> list[Message]:
    return [
        Message.doubt(
            "excluded-span-empty",
            "Excluded span {span} holds no reading.",
            "Check its times against the logger's clock.",
            span=number,
        )
        for number, span in enumerate(excluded_spans(log, settings), 1)
        if not len(span.readings)
    ]


def _within(log: Log, entry: Exclusion) -> Array:
    has_times = entry.from_ is not None or entry.to is not None
    inside = (
        entry.holds(log.clock_s, log.time_s, log.dated, with_end=True)
        if has_times
        else np.ones(len(log), bool)
    )
    if entry.file is not None:
        named = [i for i, name in enumerate(log.files) if f"/{entry.file}".endswith(f"/{name}")]
        if not named:
            raise refusal(
                "span-file-unknown",
                "'{name}' is none of the data files",
                suggest(entry.file, log.files),
                name=entry.file,
            )
        inside &= log.file_index == named[0]
    elif len(log.files) > 1 and (entry.rows or not log.dated):
        raise refusal(
            "span-needs-file",
            "rows and elapsed times count within one file",
            'Add file = "...", with the one that is meant: {names}.',
            page="Remove this span, and drag across the readings under “Readings”.",
            names=log.files,
        )
    if entry.rows:
        inside &= (log.row_number >= min(entry.rows)) & (log.row_number <= max(entry.rows))
    return inside


def listed_rows(log: Log, rows: list[int]) -> Array:
    """Those of exclude_rows."""
    if rows and len(log.files) > 1:
        raise refusal(
            "rows-need-one-file",
            "row numbers need a single file",
            'With several files, write exclude = [{{ file = "...", rows = [first, last], reason = "..." }}].',
            page="With several files, empty “Rows to leave out”, and drag across the readings under “Readings”.",
            place="data.exclude_rows",
        )
    # A row that was left out on reading, such as a repeated one, may be listed too.
    last = len(log.accounts[0].rows.codes) if log.accounts else len(log)
    if absent := sorted(row for row in rows if not 1 <= row <= last):
        raise refusal(
            "row-unknown",
            "there is no row {row}",
            "Rows count from 1 to {last}.",
            place="data.exclude_rows",
            row=absent[0],
            last=last,
        )
    return np.isin(log.row_number, rows)
