"""Which checked readings the fit had too. A copy may be rounded, corrected or averaged since."""

from collections.abc import Iterator

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.data.log import Log
from heliofit.data.repeats import digit_steps, rounding
from heliofit.messages import Message
from heliofit.models.prepared import PreparedTest

# Two samples side by side share their weather, and perhaps their inlet. These they cannot share.
_OF_THE_SAMPLE = ("t_out", "t_mean", "power", "q")
_RUN, _SAMPLES, _NEIGHBOURS = 3, 2000, 3
_LEAST_TIMES, _NEARLY_ALL, _RUN_SIDE_BY_SIDE = 10, 0.97, 60


def also_fitted(check: PreparedTest, test: PreparedTest) -> Array:
    """Their places in the check's log."""
    names = [name for name in check.log.channels if name in test.log.channels]
    if not names:
        return np.zeros(0, int)
    same, meanwhile = _same_values(check, test, names), _meanwhile(check, test)
    own = next((name for name in (*_OF_THE_SAMPLE, check.model.output.name) if name in names), None)
    if own and (meanwhile & ~same).any():
        if _is_one_record(check.log, test.log, own):
            same |= meanwhile
        elif check.log.dated and same[meanwhile].mean() < _NEARLY_ALL:
            # A like sample beside the fitted one often reads the same, but not for long.
            for first, past in zip(*runs(same & meanwhile), strict=True):
                same[first:past] = past - first >= _RUN_SIDE_BY_SIDE
    return check.selection.index[same]


def _same_values(check: PreparedTest, test: PreparedTest, names: list[str]) -> Array:
    """For each checked reading, whether a fitted one has its values but for rounding, at whatever time."""
    from scipy.spatial import KDTree

    def values(of: PreparedTest) -> Array:
        return np.nan_to_num(np.column_stack([of.log.channels[name][of.selection.index] for name in names]))

    def steps(of: PreparedTest, rows: Array | slice) -> Array:
        index = of.selection.index[rows]
        return np.nan_to_num(np.column_stack([digit_steps(of.log, name, index) for name in names]))

    ours, theirs = values(check), values(test)
    exact = 1e-7 * np.abs(theirs).max(axis=0) + 1e-30
    samples = (
        steps(one, slice(None, None, len(one.selection.index) // _SAMPLES + 1)) for one in (check, test)
    )
    scale = exact + np.max([np.quantile(sample, 0.85, axis=0, method="lower") for sample in samples], axis=0)
    nearest = KDTree(theirs / scale).query(ours / scale, _NEIGHBOURS, p=np.inf, distance_upper_bound=1.01)[1]
    rows, ranks = np.nonzero(np.reshape(nearest, (len(ours), -1)) < len(theirs))
    twins = np.asarray(nearest)[rows, ranks]
    apart, own, other = np.abs(ours[rows] - theirs[twins]), steps(check, rows), steps(test, twins)
    rounded = np.where(np.isclose(own, other, atol=0), 0, 0.5 * (own + other))
    equal, alike = (
        np.isin(np.arange(len(ours)), rows[(apart <= exact + by).all(axis=1)]) for by in (0, rounded)
    )
    if alike.mean() >= _NEARLY_ALL:
        return alike
    # Coarse readings are alike by chance now and then, but not one after the other in the same order.
    pairs = (rows * (len(theirs) + _RUN) + twins)[(apart <= exact + rounded).all(axis=1)]
    follows = [np.isin(pairs + ahead * (len(theirs) + _RUN + 1), pairs) for ahead in range(1, _RUN)]
    firsts = pairs[np.all(follows, axis=0)] // (len(theirs) + _RUN)
    equal[firsts[:, None] + np.arange(_RUN)] = True
    return equal


def _step_s(log: Log) -> float:
    return float(np.median(np.diff(log.time_s))) if log.time_s is not None and len(log) > 1 else 0.0


def _meanwhile(check: PreparedTest, test: PreparedTest) -> Array:
    """For each checked reading, whether a fitted one was taken at that time."""
    if check.log.time_s is None or test.log.time_s is None:
        return np.zeros(len(check.selection.index), bool)
    ours, theirs = check.log.time_s[check.selection.index], np.sort(test.log.time_s[test.selection.index])
    reach = 0.5 * max(_step_s(check.log), _step_s(test.log))
    return np.searchsorted(theirs, ours + reach, "right") > np.searchsorted(theirs, ours - reach)


def _is_one_record(one: Log, other: Log, name: str) -> bool:
    """Whether the slower log holds the other's readings of this channel or their means, perhaps recalibrated."""
    fast, slow = sorted((one, other), key=_step_s)
    assert fast.time_s is not None and slow.time_s is not None
    known = np.isfinite(fast.channels[name])
    time_s, values = fast.time_s[known], fast.channels[name][known]
    sums, step_s = np.append(0, np.cumsum(values)), _step_s(slow)
    allowed = 0.55 * (rounding(fast, name) + rounding(slow, name)) + 1e-7 * np.abs(values).max(initial=0)
    # The moment itself, and the intervals that begin, end and are centred there.
    for before, after in ((0, 1e-3), (0, step_s), (step_s - 1e-3, 1e-3), (step_s / 2, step_s / 2)):
        first, past = np.searchsorted(time_s, [slow.time_s - before, slow.time_s + after])
        shared = (past > first) & np.isfinite(slow.channels[name])
        means, own = (sums[past] - sums[first])[shared] / (past - first)[shared], slow.channels[name][shared]
        if len(own) < _LEAST_TIMES or np.ptp(means) <= _LEAST_TIMES * allowed:
            continue
        for expected in (means, np.polyval(np.polyfit(means, own, 1), means)):
            if np.mean(np.abs(own - expected) <= allowed) >= _NEARLY_ALL:
                return True
    return False


def fitted_warnings(check: PreparedTest, test: PreparedTest, fitted: Array) -> Iterator[Message]:
    if len(fitted):
        yield Message.doubt(
            "checked-readings-fitted",
            "{count} of the {readings} checked readings were also fitted, from {first} to {last}. A fit agrees "
            "with its own readings, so they prove nothing.",
            "Check other files, or another period.",
            count=len(fitted),
            readings=len(check.selection.index),
            first=check.log.place(fitted[0]),
            last=check.log.place(fitted[-1]),
        )
    elif check.log.dated and test.log.dated and _meanwhile(check, test).mean() > 0.5:
        yield Message.note(
            "check-shares-times",
            "The checked readings have the times of the fitted ones, but other values, so they count as another "
            "sample's. If they are of the same sample, they prove nothing.",
        )
