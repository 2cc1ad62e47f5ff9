"""Time and the starts of sequences, for a model that lists "time" among its channels."""

from dataclasses import replace

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.data.intervals import GAP_STEPS
from heliofit.data.log import Log
from heliofit.readings.selection import Selection, local_steps_s

TIME, START = "time", "sequence_start"


def with_sequences(selection: Selection, log: Log) -> Selection:
    """A sequence is a run of kept readings with none missing between them."""
    if log.time_s is None or not len(selection.index):
        return selection
    steps_s = np.diff(log.time_s, prepend=-np.inf)
    # A logger that slows down as a curve flattens leaves no gaps, so a step is also held against those around it.
    around = np.clip(np.arange(len(log))[:, None] + np.arange(-2, 3), 0, len(log) - 1)
    usual_s = np.median(np.nan_to_num(steps_s, posinf=0)[around], axis=1)
    breaks = steps_s > GAP_STEPS * np.maximum(local_steps_s(log), usual_s)
    if not log.dated:
        breaks |= np.diff(log.file_index, prepend=-1) != 0
    starts = np.zeros(len(log))
    starts[selection.index] = breaks[selection.index] | (np.diff(selection.index, prepend=-2) != 1)
    time_s = log.time_s - (log.time_s[0] if log.dated else 0)
    return replace(selection, extra={**selection.extra, TIME: time_s, START: starts})


def with_marked_starts(means: dict[str, Array]) -> dict[str, Array]:
    """A row starts a sequence if its first reading does."""
    return means | {START: means[START] > 0} if START in means else means


def each_by_itself(rows: Values) -> dict[str, Array]:
    """Conditions that do not follow each other: each row starts a sequence of its own, at time 0."""
    count = np.broadcast_shapes(*map(np.shape, rows.values()))[-1]
    return {**rows, TIME: np.zeros(count), START: np.ones(count, bool)}
