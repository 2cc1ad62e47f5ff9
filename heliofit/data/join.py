"""A second logger's readings at the times of the first."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from heliofit.arrays import Array
from heliofit.data.intervals import usual_steps, windows
from heliofit.data.log import Correction, Joined, Log
from heliofit.data.redundant import channel_of
from heliofit.errors import refusal
from heliofit.messages import Message, joined, phrase

_ROUNDING_S = 1e-3
_SUN = ("g", "gb", "gd", "dni", "ghi", "dhi")
_SLOW_SUN_S = 120.0


def join(main: Log, other: Log, stamp: str | None, other_stamp: str | None) -> Log:
    """A slower logger is interpolated, and a faster one averaged. Neither reaches across one of its gaps."""
    assert main.time_s is not None and other.time_s is not None
    name = joined([other.file(), "…"]) if len(other.files) > 1 else other.file()
    _refuse_mismatch(main, other, name)
    steps, is_gap = usual_steps(other.time_s)
    run, step_s = np.append(0, np.cumsum(is_gap)), float(np.median(steps))
    spans = {
        counted: (windows(main.time_s, stamp or default), windows(other.time_s, other_stamp or default))
        for counted, default in ((False, None), (True, "end"))
        if not counted or other.counted
    }
    channels = {}
    for key, values in other.channels.items():
        counted = channel_of(key) in other.counted
        mine, theirs = spans[counted]
        # A missing reading ends a run too.
        runs = run + np.cumsum(np.isnan(values) | np.isnan(np.roll(values, 1)) & (np.arange(len(values)) > 0))
        channels[key] = (
            _means(values, runs, theirs, mine)
            if counted
            else _resampled(values, runs, theirs, mine, bool(other_stamp))
        )
    unmatched = np.all([np.isnan(values) for values in channels.values()], axis=0)
    if unmatched.all():
        raise refusal(
            "joined-times-apart",
            "it has no readings at the times of {main}",
            "It runs from {first} to {last}, and that file from {main_first} to {main_last}. Check both time zones.",
            file=name,
            main=main.files[0],
            first=other.time(0),
            last=other.time(-1),
            main_first=main.time(0),
            main_last=main.time(-1),
        )
    warnings = [*other.warnings]
    if other.removed:
        reasons = [joined([reason, f"({count})"]) for reason, count in other.removed.items()]
        warnings.append(
            Message.note(
                "joined-rows-removed",
                "{count} rows were left out: {reasons}.",
                "Check that this is as you expect.",
                count=sum(other.removed.values()),
                reasons=joined(reasons, "; "),
            ).about(name)
        )
    if unmatched.any():
        warnings.append(
            Message.note(
                "joined-log-gap",
                "{file} has a gap, or has not begun or has ended, at {count} of {total} readings; the first is "
                "{place}. Nothing is filled in.",
                "Check that this is as you expect.",
                file=name,
                count=unmatched.sum(),
                total=len(main),
                place=main.place(int(np.argmax(unmatched))),
            )
        )
    added = list(dict.fromkeys(map(channel_of, channels)))
    if step_s > max(_SLOW_SUN_S, 1.5 * np.median(np.diff(main.time_s))) and set(added) & set(_SUN):
        warnings.append(
            Message.doubt(
                "joined-irradiance-slow",
                "{file} has the irradiance only every {step_s:.0f} s. Between its readings, clouds are not seen, "
                "which biases a dynamic fit.",
                "Log it as often as the temperatures.",
                file=name,
                step_s=step_s,
            )
        )
    text = phrase("From {file}, logged every {step_s:.4g} s, and joined by time.", file=name, step_s=step_s)
    return replace(
        main,
        channels=main.channels | channels,
        units=main.units | other.units,
        warnings=(*main.warnings, *warnings),
        corrections=(
            *main.corrections,
            *(Correction(channel, text) for channel in added),
            *other.corrections,
        ),
        counted=main.counted | other.counted,
        joined=main.joined | set(added),
        loggers=(*main.loggers, _drawn_on(other, spans.values(), unmatched)),
    )


def _drawn_on(other: Log, spans: Iterable[tuple[tuple[Array, Array], ...]], unmatched: Array) -> Joined:
    """A reading draws on the rows on either side of its middle, and on those whose middles lie within it."""
    first, last = np.full(len(unmatched), len(other) - 1, np.int32), np.zeros(len(unmatched), np.int32)
    for mine, theirs in spans:
        at, wanted = (theirs[0] + theirs[1]) / 2, (mine[0] + mine[1]) / 2
        before = np.searchsorted(at, wanted + _ROUNDING_S) - 1
        after = np.searchsorted(at, wanted - _ROUNDING_S)
        first[:] = np.minimum(first, np.minimum(before, np.searchsorted(at, mine[0] - _ROUNDING_S))).clip(0)
        last[:] = np.maximum(last, np.maximum(after, np.searchsorted(at, mine[1] + _ROUNDING_S) - 1)).clip(
            0, len(at) - 1
        )
    first[unmatched] = -1
    is_empty = np.all([np.isnan(values) for values in other.channels.values()], axis=0)
    rows = replace(other.noting(phrase("no value"), is_empty), channels={}, time_s=None, clock_s=None)
    return Joined(rows, first, last)


def _refuse_mismatch(main: Log, other: Log, name: str) -> None:
    if main.dated != other.dated or (not main.dated and len(main.files) + len(other.files) > 2):
        raise refusal(
            "joined-times-undated",
            "its times cannot be laid beside those of {main}",
            "Give both loggers dates, or give each start, the moment at which its elapsed time is zero.",
            page="Give both loggers dates, or give each its “Start”, the moment at which its elapsed time is zero.",
            file=name,
            main=main.files[0],
        )
    if len(other) < 2 or len(main) < 2:
        raise refusal(
            "joined-single-row", "a single row cannot be joined by time", "Check the files.", file=name
        )


def _resampled(
    values: Array, run: Array, theirs: tuple[Array, Array], mine: tuple[Array, Array], are_means: bool
) -> Array:
    at, wanted = (theirs[0] + theirs[1]) / 2, (mine[0] + mine[1]) / 2
    after = np.clip(np.searchsorted(at, wanted), 1, len(at) - 1)
    share = (wanted - at[after - 1]) / (at[after] - at[after - 1])
    nearest = after - (share < 0.5)
    between = (run[after] == run[after - 1]) & (share >= 0) & (share <= 1)
    # At the edge of a run, only an interval's mean says anything of the time around its middle.
    reach = (theirs[1] - theirs[0])[nearest] / 2 * are_means + _ROUNDING_S
    at_edge = np.where(np.abs(wanted - at[nearest]) <= reach, values[nearest], np.nan)
    points = np.where(between, values[after - 1] + share * (values[after] - values[after - 1]), at_edge)
    is_faster = mine[1] - mine[0] > 1.5 * (theirs[1] - theirs[0])[nearest]
    if not is_faster.any():
        return points
    means = _means(values, run, theirs, mine)
    return np.where(is_faster & np.isfinite(means), means, points)


def _means(values: Array, run: Array, theirs: tuple[Array, Array], mine: tuple[Array, Array]) -> Array:
    """Each value holds over its interval. NaN where one of my intervals is not within a single run of theirs."""
    begins, ends = theirs
    first = np.clip(np.searchsorted(ends, mine[0] + _ROUNDING_S), 0, len(ends) - 1)
    last = np.clip(np.searchsorted(ends, mine[1] - _ROUNDING_S), 0, len(ends) - 1)
    begins = np.where(np.diff(run, prepend=-1) == 0, np.roll(ends, 1), begins)
    known = np.nan_to_num(values)
    total = np.cumsum(known * (ends - begins))
    amount = (
        total[last]
        - known[last] * (ends[last] - mine[1])
        - total[first]
        + known[first] * (ends[first] - mine[0])
    )
    covered = (
        (run[first] == run[last])
        & (begins[first] <= mine[0] + _ROUNDING_S)
        & (mine[1] <= ends[last] + _ROUNDING_S)
    )
    return np.where(covered, amount / (mine[1] - mine[0]) + 0 * values[first], np.nan)
