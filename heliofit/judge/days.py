"""Whether the days of a test agree as well as those of sound tests do."""

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.days import DayScatter, Size
from heliofit.identify.estimate import Fit
from heliofit.messages import Message, Phrase, joined, phrase, verbatim

_LIKELY, _SURELY = 5.0, 2.8  # times an effect's assumed size: its estimate, or the low end of its interval
_NAMED = 3


def times_assumed(days: DayScatter | None) -> float:
    """Of the largest day effect that was estimated."""
    return max((size.used / size.assumed for size in _estimated(days)), default=0.0)


def disagree(days: DayScatter | None) -> bool:
    is_sure = any(size.interval[0] > _SURELY * size.assumed for size in _estimated(days))
    return is_sure or times_assumed(days) > _LIKELY


def _estimated(days: DayScatter | None) -> list[Size]:
    return [size for size in days.sizes.values() if not size.given] if days else []


def day_warnings(fit: Fit, days: DayScatter | None) -> list[Message]:
    if days is None or not disagree(days):
        return []
    problem = fit.problem
    residuals = (problem.observed - problem.predicted(fit.solution.theta)[0]) * problem.kept
    misses = np.sqrt(np.bincount(days.days, residuals**2) / np.bincount(days.days))
    unit = verbatim(problem.model.output.unit)
    worst = [
        joined([day_name(fit, days.days == day), verbatim(f"({misses[day]:.2g} {unit})")])
        for day in np.argsort(-misses)[:_NAMED]
    ]
    return [
        Message.doubt(
            "days-disagree",
            "The test's days differ {times:.0f} times as much as those of a sound test, which widens "
            "the budgets. The fit misses these most: {days}.",
            "Check that each pyranometer is named for its plane and its part of the light, that no sensor is stuck "
            "or swapped, and that the collector was the same, clean and unshaded on every day.",
            times=times_assumed(days),
            days=joined(worst, ", "),
        )
    ]


def day_name(fit: Fit, rows: Array) -> Phrase:
    """Of the day that has the rows in this mask."""
    prepared, at = fit.prepared, np.flatnonzero(rows)
    log, first = prepared.log, prepared.readings_of(int(at[0]))[0]
    if log.time_s is not None and log.dated and prepared.selection.neighbours:
        return verbatim(str(log.time(prepared.readings_of(int(at[len(at) // 2]))[0]))[:10])
    return phrase("the rows from {place}", place=log.place(first))
