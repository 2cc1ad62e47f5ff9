"""The stretch of time that each reading stands for, in a log that may have gaps and may change its rate."""

import numpy as np

from heliofit.arrays import Array

GAP_STEPS = 1.5  # one lost reading is a gap; a logger's jitter is not
_NEIGHBOURS = 7


def usual_steps(time_s: Array) -> tuple[Array, Array]:
    """For each step between two readings: the logger's interval around there, and whether the step is a gap."""
    from scipy.ndimage import median_filter

    steps = np.diff(time_s)
    usual = (
        median_filter(steps, _NEIGHBOURS, mode="mirror")
        if len(steps) > 2
        else np.full(len(steps), steps.min(initial=np.inf))
    )
    is_gap = steps > GAP_STEPS * usual
    return np.where(is_gap, usual, steps), is_gap


def windows(time_s: Array, stamp: str | None) -> tuple[Array, Array]:
    """When each reading's interval begins and ends. None reaches across a gap."""
    steps = usual_steps(time_s)[0] if len(time_s) > 1 else np.ones(0)
    before, after = (
        np.append(steps[:1] if len(steps) else 1, steps),
        np.append(steps, steps[-1:] if len(steps) else 1),
    )
    if stamp == "start":
        return time_s, time_s + after
    if stamp == "end":
        return time_s - before, time_s
    half = np.minimum(before, after) / 2
    return time_s - half, time_s + half
