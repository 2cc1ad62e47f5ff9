"""A stretch of a log that comes again under other times."""

from collections.abc import Iterator

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.data.log import Log
from heliofit.messages import Message

_LEAST, _LEAST_IF_LONG, _LONG = 6, 20, 1500  # readings in the stretch, and in the log
_TELLING_CHANNELS, _TURNS = 3, 0.4
_EXAMINED = 20
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def pasted_warnings(log: Log, index: Array) -> Iterator[Message]:
    """Of these readings. Both stretches are kept: nothing says which is the true one, and a simulation may repeat."""
    least = _LEAST_IF_LONG if len(index) > _LONG else _LEAST
    channels = [values for name, values in log.channels.items() if name not in log.joined]
    if log.time_s is None or len(index) < 2 * least:
        return
    rows = np.zeros(len(index), np.uint64)
    for values in channels:
        rows ^= np.asarray(values[index], float).view(np.uint64)
        rows *= _MIXER
        rows ^= rows >> np.uint64(29)
    threes = (rows[:-2] * _MIXER + rows[1:-1]) * _MIXER + rows[2:]
    if np.diff(np.sort(threes)).all():  # much quicker than finding the pairs
        return
    _, firsts, kinds = np.unique(threes, return_index=True, return_inverse=True)
    original = firsts[kinds]
    begins, ends = runs((np.diff(original) == 1) & (original < np.arange(len(original)))[:-1])
    for longest in np.argsort(begins - ends, kind="stable")[:_EXAMINED]:
        own = slice(begins[longest], ends[longest] + 3)
        copy = index[own]
        if len(np.unique(rows[own])) >= least and _is_measured([values[copy] for values in channels]):
            yield Message.doubt(
                "readings-pasted",
                "The {count} readings from {first} on equal those from {original} on, digit for digit. Both are kept.",
                "If they are a copy, leave them out with: {exclude}",
                page="If they are a copy, drag across them under “Readings”.",
                count=len(copy),
                first=log.place(copy[0]),
                original=log.place(index[original[own.start]]),
                exclude=log.excluding(copy[0], copy[-1]),
            )
            return


def _is_measured(channels: list[Array]) -> bool:
    """Noise bends a channel to and fro. The smooth days of a simulation without it may well be equal."""
    bends = [np.sign(np.round(np.diff(own, 2), 10)) for own in channels]
    turns = max(np.count_nonzero(own[1:] * own[:-1] < 0) for own in bends)
    varying = sum(bool((np.abs(np.diff(own)) > 0).any()) for own in channels)
    return varying >= _TELLING_CHANNELS and bool(turns >= _TURNS * (len(channels[0]) - 3))
