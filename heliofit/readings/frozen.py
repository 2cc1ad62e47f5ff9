"""Readings that no sensor made: a value that is held, or a straight line drawn across a gap."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.data.log import Log
from heliofit.messages import Message

_SUN = ("g", "gb", "gd", "ghi", "dhi", "dni")
_HELD = ("t_in", "mdot", "vdot")  # steady on purpose
_WATCHED = (*_HELD, "t_amb", "t_out", *_SUN)
_STUCK_READINGS, _STUCK_S, _BRIEF_S = 20, 3600.0, 120.0
_AROUND, _NEAR = 30, 15  # the readings on each side that show how a channel usually behaves
# Minus the logarithm of the chance of a stretch, were the readings like those around it and independent.
_UNLIKELY_HELD, _UNLIKELY = 12.0, 30.0
_LISTED = 10


class Stretches(NamedTuple):
    """Each one's first and last reading in the log."""

    first: Array
    last: Array
    warning: Message


class _Trace(NamedTuple):
    """A channel's readings in use. Each mask is about a reading and those before it."""

    values: Array
    digit: float  # its smallest step
    same: Array
    straight: Array
    rough: Array  # it bends the other way than before, as noise does, and by more than rounding


def made_up(log: Log, used: Array, fitted: Array) -> list[Stretches]:
    """Among the readings that are `used`. The fluid's sensors count only where they are `fitted`."""
    if log.time_s is None or len(fitted) < 4:
        return []
    names = [name for name in log.channels if name in _WATCHED]
    found, explained = [], np.zeros(len(log), bool)
    # A second logger has gaps of its own, and heliofit draws lines between its readings.
    own = [name for name in names if name not in log.joined | log.counted]
    sunny = used[
        np.any([log.channels[name][used] > 20 for name in names if name in _SUN] or [used < 0], axis=0)
    ]
    busy = used if len(used) == len(fitted) else np.union1d(sunny, fitted)
    traces = {name: _trace(log, name, busy) for name in own}
    for is_held in (True, False):
        first, last = _together(list(traces.values()), is_held)
        if one := _named(log, busy[first], busy[last], explained, None, is_held):
            found.append(one)
    for name in names:
        at = fitted if name in (*_HELD, "t_out") else used
        trace = traces[name] if name in traces and len(at) == len(busy) else _trace(log, name, at)
        for is_held in (True, False) if name in own and name not in _HELD else (True,):
            first, last = _stuck(name, trace, log.time_s[at]) if is_held else _ruled(name, trace)
            if one := _named(log, at[first], at[last], explained, name, is_held):
                found.append(one)
    return found


def _trace(log: Log, name: str, at: Array) -> _Trace:
    assert log.time_s is not None
    values = log.channels[name][at]
    steps, seconds = np.diff(values, prepend=np.nan), np.diff(log.time_s[at], prepend=np.nan)
    steps[np.diff(at, prepend=-2) != 1] = np.nan
    bends = np.diff(steps, prepend=np.nan)
    bends[np.abs(seconds - np.roll(seconds, 1)) > 0.1 * seconds] = np.nan
    least = 1e-9 * np.fmax.reduce(np.abs(values), initial=0)
    digit = float(np.min(np.abs(steps), where=np.abs(steps) > least, initial=np.inf))
    digit = digit if digit < np.inf else 0.0
    # Rounding bends a straight line by one digit at most.
    straight = np.abs(bends) <= 1.1 * digit + least
    rough = (np.abs(bends) > 2.5 * digit + least) & (bends * np.roll(bends, 1) < 0)
    return _Trace(values, digit, steps == 0, straight, rough)


def _around(mask: Array, first: Array, past: Array) -> Array:
    """How often it holds beside each run. Few readings cannot show that it never does."""
    total = np.append(0, np.cumsum(mask))
    before, after = np.maximum(first - _AROUND, 0), np.minimum(past + _AROUND, len(mask))
    hits = total[first] - total[before] + total[after] - total[past]
    return (hits + 1) / (first - before + after - past + 2)


def _together(traces: list[_Trace], is_held: bool) -> tuple[Array, Array]:
    """Where all of a logger's channels stand still, or run straight, although several are lively nearby."""
    traces = [trace for trace in traces if trace.digit]
    masks = [trace.same if is_held else trace.straight for trace in traces]
    joint = np.all(masks, axis=0) if len(masks) > 1 else np.zeros(0, bool)
    first, past = _long(joint, 2 if is_held else 3)
    if not len(first):
        return first, past
    usual = np.array([_around(mask, first, past) for mask in masks])
    surprise = -np.log(usual) * (usual < 0.6)
    is_odd = (surprise.sum(axis=0) * (past - first) > _UNLIKELY) & (np.count_nonzero(surprise, axis=0) > 1)
    is_odd &= _around(joint, first, past) < 0.25
    if is_held:
        return first[is_odd], past[is_odd] - 1
    return _lines(traces, first[is_odd], past[is_odd])


def _ruled(name: str, trace: _Trace) -> tuple[Array, Array]:
    """Where one noisy channel runs straight."""
    first, past = _long(trace.straight & (name not in _SUN or trace.values > 20), 10)
    if not len(first):
        return first, past
    usual = _around(trace.straight, first, past)
    is_odd = (usual < 0.4) & (-np.log(usual) * (past - first) > _UNLIKELY)
    # Beside a clear spell, the sun is rough too, but seldom on both sides and right up to it.
    total = np.append(0, np.cumsum(trace.rough))
    before, after = np.maximum(first - _NEAR, 0), np.minimum(past + _NEAR, len(trace.rough))
    is_odd &= np.minimum(total[first] - total[before], total[after] - total[past]) >= _NEAR / 5
    return _lines([trace], first[is_odd], past[is_odd])


def _lines(traces: list[_Trace], first: Array, past: Array) -> tuple[Array, Array]:
    """Of those runs, the ones that slope and are no gentle curve; without the real readings at their ends."""

    def parts(begin: int, end: int) -> Iterator[tuple[bool, bool]]:
        for trace in traces:
            values = trace.values[begin - 2 : end]
            line = np.linspace(values[0], values[-1], len(values))
            yield (
                np.abs(values - line).max() <= 3 * trace.digit,
                abs(values[-1] - values[0]) > 3 * trace.digit,
            )

    judged = [np.array(list(parts(begin, end))) for begin, end in zip(first, past, strict=True)]
    kept = np.array([one[:, 0].all() and one[:, 1].any() for one in judged], bool)
    return first[kept] - 1, past[kept] - 2


def _stuck(name: str, trace: _Trace, time_s: Array) -> tuple[Array, Array]:
    """An hour without change. In a slow log that is few readings, so the sensor must be lively beside them."""
    values, same = trace.values, trace.same & (name not in _SUN or trace.values > 20)
    first, past = _long(same, 3)
    lasting = time_s[past - 1] - time_s[first - 1] >= _STUCK_S
    first, past = first[lasting], past[lasting]
    if not len(first):
        return first, past
    count, is_long = past - first, past - first >= _STUCK_READINGS
    if name in _HELD:  # they count only if they hardly ever repeat a value elsewhere
        frozen = count[is_long].sum()
        is_long &= frozen <= 0.35 * len(same) and same.sum() - frozen <= 0.1 * (len(same) - frozen)
    # A rounded curve rests at its peak too, but it enters and leaves by one digit.
    edges = values[np.maximum(first - 2, 0)], values[np.minimum(past, len(values) - 1)]
    jumps = np.abs(np.array(edges) - values[first])
    is_abrupt, usual = np.fmax(*jumps) > 2.5 * trace.digit, _around(same, first, past)
    is_gentle = ~is_abrupt & (jumps > 0).all(axis=0) & (usual > 0.8)
    is_long &= ~is_gentle | (time_s[past - 1] - time_s[first - 1] > 3 * _STUCK_S)
    is_odd = (
        is_abrupt
        & (usual < 0.3)
        & (-np.log(usual) * count > (_UNLIKELY if name in _HELD else _UNLIKELY_HELD))
    )
    stuck = is_long | (is_odd & (count.sum() <= 0.35 * len(same)))
    return first[stuck] - 1, past[stuck] - 1


def _long(mask: Array, least: int) -> tuple[Array, Array]:
    first, past = runs(mask)
    return first[past - first >= least], past[past - first >= least]


def _named(
    log: Log, first: Array, last: Array, explained: Array, channel: str | None, is_held: bool
) -> Stretches | None:
    """Those that are not yet `explained` by the whole logger, which then marks its own."""
    assert log.time_s is not None
    seconds = log.time_s[last] - log.time_s[first - (first > 0) * (channel is None or not is_held)]
    new = np.array([explained[a : b + 1].mean() < 0.5 for a, b in zip(first, last, strict=True)], bool)
    new &= seconds >= _BRIEF_S
    first, last, seconds = first[new], last[new], seconds[new]
    if not len(first):
        return None
    spans = list(zip(first.tolist(), last.tolist(), strict=True))
    for begin, end in spans if channel is None else ():
        explained[begin : end + 1] = True
    facts: dict[str, Any] = {
        "channel": channel,
        "hours": seconds.sum() / 3600,
        "count": len(spans),
        "place": log.place(first[0]),
        "exclude": log.excluding(*spans[0], *spans[1:_LISTED]),
    }
    if not is_held:
        warning = Message.doubt(
            "gap-interpolated",
            "The logger seems to have filled gaps ({count}) by interpolation: all its channels run in straight "
            "lines for {hours:.2g} h in all, first from {place}. Those readings are kept."
            if channel is None
            else "The logger seems to have filled gaps ({count}) by interpolation: {channel} runs in a straight "
            "line for {hours:.2g} h in all, first from {place}. Those readings are kept.",
            "Leave that out with: {exclude}",
            page="To leave a stretch out, drag across it under “Readings”.",
            **facts,
        )
    else:
        warning = Message.doubt(
            "sensor-stuck",
            "The logger seems frozen: all its channels hold their last values for {hours:.2g} h in all, first "
            "from {place}. Those readings are kept."
            if channel is None
            else "{channel} seems stuck: it does not change for {hours:.1f} h in all, first from {place}. "
            "Those readings are kept.",
            "Leave that out with: {exclude}",
            page="To leave a stretch out, drag across it under “Readings”.",
            **facts,
        )
    return Stretches(first, last, warning)
