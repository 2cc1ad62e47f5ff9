"""The logs of single files joined into one, in order of time and without repeats."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from heliofit.arrays import Array
from heliofit.data.log import Log
from heliofit.data.repeats import REPEATED, agree, preference, rounding, without_copies
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.physics.calendar import DAY_S

_SHARED_ROWS = 5  # fewer may agree by chance
_TWO_LOGGERS = phrase("If the files are from two loggers, use [[data.joined]].")
_ON_THE_PAGE = phrase(
    "If the files are from two loggers, list only one logger's under “Files”, and add the others again."
)
_IN_PYTHON = phrase("If the files are from two loggers, pass the second's as joined.")


def merge(logs: list[Log]) -> Log:
    _refuse_mismatch(logs)
    names = list(dict.fromkeys(name for log in logs for name in log.channels))
    warnings = [warning for log in logs for warning in log.warnings]
    warnings += [
        Message.doubt(
            "file-lacks-channel",
            "{file} has no column for {channel}, so its {count} rows count as missing that channel.",
            _TWO_LOGGERS,
            page=_ON_THE_PAGE,
            python=_IN_PYTHON,
            file=log.file(),
            channel=name,
            count=len(log),
        )
        for log in logs
        for name in names
        if name not in log.channels
    ]
    times = [log.time_s for log in logs if log.time_s is not None]
    clocks = [log.clock_s for log in logs if log.clock_s is not None]
    if len(logs) == 1:  # which spares a large log a copy
        return (
            without_copies(logs[0], logs)
            if logs[0].time_s is None
            else _in_order(logs[0], logs[0].time_s, logs)
        )
    joined = Log(
        channels={
            name: np.concatenate([log.channels.get(name, np.broadcast_to(np.nan, len(log))) for log in logs])
            for name in names
        },
        time_s=np.concatenate(times if logs[0].dated else _end_to_end(logs)) if times else None,
        files=tuple(log.files[0] for log in logs),
        file_index=np.repeat(np.arange(len(logs)), [len(log) for log in logs]),
        row_number=np.concatenate([log.row_number for log in logs]),
        units={name: unit for log in reversed(logs) for name, unit in log.units.items()},
        dated=logs[0].dated,
        accounts=tuple(account for log in logs for account in log.accounts),
        warnings=tuple(warnings),
        clock_s=np.concatenate(clocks) if len(clocks) == len(logs) else None,
        corrections=tuple(dict.fromkeys(entry for log in logs for entry in log.corrections)),
    )
    return without_copies(joined, logs) if joined.time_s is None else _in_order(joined, joined.time_s, logs)


def require_one_origin(logs: list[Log]) -> None:
    """Elapsed times that share a `start` follow each other. Files may overlap only by repeating their rows."""
    timed = [(log, log.time_s) for log in logs if log.time_s is not None and np.isfinite(log.time_s).any()]
    timed.sort(key=lambda entry: np.nanmin(entry[1]))
    for (first, earlier), (other, later) in pairwise(timed):
        if np.nanmin(later) > np.nanmax(earlier):
            continue
        same = _shared_rows(first, other)
        if not len(same) or not same.all():
            raise refusal(
                "start-with-several-files",
                "the times of {first} and {other} overlap, so they do not count from one start",
                "Remove start under [data], or make each file's times count from the same moment.",
                page="Clear “Start”, or make each file's times count from the same moment.",
                python="Do not pass start, or make each file's times count from the same moment.",
                setting="data.start",
                first=first.files[0],
                other=other.files[0],
            )


def _refuse_mismatch(logs: list[Log]) -> None:
    kinds = [
        phrase("no times" if log.time_s is None else "dates" if log.dated else "elapsed times")
        for log in logs
    ]
    seen: dict[bytes, str] = {}
    for log, kind in zip(logs, kinds, strict=True):
        if kind != kinds[0]:
            raise refusal(
                "file-times-mixed",
                "{first} has {first_kind}, but {other} has {other_kind}",
                "Give all files of a study the same kind of time column.",
                first=logs[0].files[0],
                first_kind=kinds[0],
                other=log.files[0],
                other_kind=kind,
            )
        # Without dates, nothing else would show that a file is listed twice.
        if (log.time_s is None or not log.dated) and len(logs) > 1 and len(log):
            content = b"".join(values.tobytes() for values in log.channels.values())
            if content in seen:
                raise refusal(
                    "files-identical",
                    "{first} and {other} hold the same readings",
                    "Remove one of them from files under [data].",
                    page="Remove one of them from “Files”.",
                    python="Remove one of them from files.",
                    setting="data.files",
                    first=seen[content],
                    other=log.files[0],
                )
            seen[content] = log.files[0]


def _shared_rows(one: Log, other: Log) -> Array:
    """For each time that both files have, whether their readings agree."""
    assert one.time_s is not None and other.time_s is not None
    _, here, there = np.intersect1d(one.time_s, other.time_s, return_indices=True)
    same = np.ones(len(here), bool)
    for key in one.channels.keys() & other.channels.keys():
        same &= agree(
            one.channels[key][here], other.channels[key][there], rounding(one, key), rounding(other, key)
        )
    return same


def _is_copy(one: Log, other: Log) -> bool:
    """Whether two files of elapsed times hold the same run, or parts of it."""
    assert one.time_s is not None and other.time_s is not None
    # A glance at one row spares most pairs the comparison.
    late = np.nanmin([np.nanmax(one.time_s), np.nanmax(other.time_s)])
    here, there = np.argmax(one.time_s == late), np.argmax(other.time_s == late)
    for key in one.channels.keys() & other.channels.keys():
        if abs(one.channels[key][here] - other.channels[key][there]) > 0.5 + 0.01 * abs(
            one.channels[key][here]
        ):
            return False
    same = _shared_rows(one, other)
    varies = any(np.nanmax(np.abs(np.diff(values)), initial=0) > 0 for values in other.channels.values())
    return varies and len(same) >= _SHARED_ROWS and same.mean() >= 0.9


def _end_to_end(logs: list[Log]) -> list[Array]:
    """Each file counts from its own start; a day's gap keeps anything from being averaged across two.

    A copy is laid over the file that it repeats, so that their rows meet.
    """
    timed = [(log, log.time_s) for log in logs if log.time_s is not None and len(log)]
    shifts: list[float] = []
    end_s = -np.inf
    for log, time_s in timed:
        copied = (shift for (other, _), shift in zip(timed, shifts, strict=False) if _is_copy(other, log))
        shifts.append(next(copied, end_s + DAY_S - np.nanmin(time_s)) if shifts else 0.0)
        end_s = max(end_s, np.nanmax(time_s) + shifts[-1])
    return [time_s + shift for (_, time_s), shift in zip(timed, shifts, strict=True)]


def _steps(log: Log, logs: list[Log], key: str, rows: Array) -> Array:
    """What the last digit is worth in these rows. A block within a file may be rounded more than the rest."""
    files, steps = log.file_index[rows], np.zeros(len(rows))
    for number in np.unique(files):
        own = rows[files == number] - sum(map(len, logs[:number]))
        is_block = len(own) >= _SHARED_ROWS and key in logs[number].channels
        steps[files == number] = rounding(logs[number].taking(own) if is_block else logs[number], key)
    return steps


def _in_order(log: Log, time_s: Array, logs: list[Log]) -> Log:
    if np.isfinite(time_s[0]) and (np.diff(time_s) > 0).all():
        return log
    order = np.lexsort((preference(logs)[log.file_index], time_s))[: np.isfinite(time_s).sum()]
    repeats = np.flatnonzero(np.diff(time_s[order]) == 0) + 1
    earlier, later = order[repeats - 1], order[repeats]
    for name, values in log.channels.items() if len(repeats) else ():
        steps = (_steps(log, logs, name, rows) for rows in (earlier, later))
        differs = ~agree(values[earlier], values[later], *steps)
        if differs.any():
            a, b = earlier[differs][0], later[differs][0]
            raise refusal(
                "time-repeated",
                "{first} and {other} have the same time but different {channel} "
                "({first_value:.8g} and {other_value:.8g})",
                "Remove the wrong row, or export the times with their seconds. If the clock went back from "
                'summer time, give a place under [data], such as timezone = "Europe/Madrid".',
                page="Remove the wrong row, or export the times with their seconds. If the clock went back from "
                "summer time, give a place as “Time zone”, such as Europe/Madrid.",
                python="Remove the wrong row, or export the times with their seconds. If the clock went back from "
                'summer time, pass a place, such as timezone="Europe/Madrid".',
                first=log.place(a),
                other=log.place(b),
                channel=name,
                first_value=values[a],
                other_value=values[b],
            )
    keep = np.delete(order, repeats)
    log = log.noting(phrase("no time"), ~np.isfinite(time_s)).noting(REPEATED, later)
    warnings = log.warnings
    if np.count_nonzero(np.diff(log.file_index[keep])) > 2 * len(log.files):
        warnings += (
            Message.doubt(
                "files-interleaved",
                "Files cover the same period with different times, and their rows now alternate.",
                _TWO_LOGGERS,
                page=_ON_THE_PAGE,
                python=_IN_PYTHON,
            ),
        )
    return replace(log.taking(keep), warnings=warnings)
