"""Readings that a logger stamps one after the other, gathered into its scans."""

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import pd

_ANOTHER_PASS_S = 1e10  # sets apart readings whose stamp was seen before, as when summer time ends


def scans(time_s: Array, sensors: list[Array]) -> tuple[Array, Array]:
    """The scan of each reading, or −1, and the earliest reading of each scan. `sensors` index their readings."""
    sensors = sorted((own for own in sensors if len(own)), key=lambda own: own[0])
    scan = np.full(len(time_s), -1, np.int32)
    if not sensors:
        return scan, np.zeros(0, int)
    times = [time_s[own] + _ANOTHER_PASS_S * _passes(time_s[own]) for own in sensors]
    most = max(map(len, times))
    reference = np.sort(next(own for own in times if len(own) >= 0.9 * most))
    step_s = float(np.median(np.diff(reference))) if len(reference) > 1 else np.inf
    anchors, count = np.zeros(0), 0
    for own, moved in zip(sensors, map(np.subtract, times, _delays(times, reference, step_s)), strict=True):
        found = np.full(len(own), -1)
        if count:
            order = np.argsort(anchors)
            nearest = order[_nearest(anchors[order], moved)]
            apart = np.abs(anchors[nearest] - moved)
            # Of two readings near one scan, the nearer belongs to it.
            by_distance = np.argsort(apart, kind="stable")
            best = by_distance[np.unique(nearest[by_distance], return_index=True)[1]]
            best = best[apart[best] < min(step_s, _ANOTHER_PASS_S) / 2]
            found[best] = nearest[best]
        is_new = found < 0
        found[is_new] = count + np.arange(is_new.sum())
        anchors = np.append(anchors, moved[is_new])
        scan[own], count = found, len(anchors)

    leads, firsts, earliest = np.zeros(count, int), np.full(count, len(time_s)), np.full(count, np.inf)
    for own in sensors:
        sooner = own[time_s[own] < earliest[scan[own]]]
        leads[scan[sooner]], earliest[scan[sooner]] = sooner, time_s[sooner]
        firsts[scan[own]] = np.minimum(firsts[scan[own]], own)
    # Where a clock goes back, only the order of the file can show it.
    order = np.argsort(firsts if np.ptp(anchors) > _ANOTHER_PASS_S / 2 else earliest, kind="stable")
    return np.append(np.argsort(order), -1).astype(np.int32)[scan], leads[order]


def _passes(time_s: Array) -> Array | int:
    return 0 if (np.diff(time_s) > 0).all() else pd.Series(time_s).groupby(time_s).cumcount().to_numpy()


def _nearest(ordered: Array, wanted: Array) -> Array:
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)


def _delays(times: list[Array], reference: Array, step_s: float) -> Array:
    """Of each sensor after the reference. A scan begins after the longest pause in the round of the sensors."""
    if not np.isfinite(step_s):
        return np.zeros(len(times))
    turns = [(own - reference[_nearest(reference, own)]) / step_s for own in times]
    phases = (
        np.array(
            [np.angle(np.exp(2j * np.pi * turn[:100_000]).mean()) / (2 * np.pi) for turn in turns]
        ).round(4)
        % 1
    )
    ordered = np.sort(phases)
    pauses = np.diff(ordered, append=ordered[0] + 1)
    last = ordered[np.flatnonzero(pauses > 0.9 * pauses.max())[-1]]
    return (phases - (phases > last)) * step_s
