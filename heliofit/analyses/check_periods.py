"""The days and months of a check, by name."""

import numpy as np

from heliofit.arrays import Array
from heliofit.messages import phrase
from heliofit.models.prepared import PreparedTest

_DAYS_FOR_MONTHS = 45  # from the first to the last


def _dates(prepared: PreparedTest, days: Array) -> list[str] | None:
    """On the logger's clock, at each day's middle row."""
    log, selection = prepared.log, prepared.selection
    rows = (np.flatnonzero(days == day) for day in range(days.max() + 1))
    times = [log.time(selection.index[selection.starts[own[len(own) // 2]]]) for own in rows]
    return [str(time)[:10] for time in times] if log.dated and all(times) else None


def day_labels(prepared: PreparedTest, days: Array) -> list[str]:
    dates = _dates(prepared, days)
    if dates and len(set(dates)) == len(dates):
        return dates
    if prepared.selection.time_s is not None and not dates:
        return [phrase("day {number}", number=day + 1) for day in range(days.max() + 1)]
    return [prepared.place(row) for row in np.unique(days, return_index=True)[1]]


def months_of(prepared: PreparedTest, days: Array) -> tuple[Array, list[str]] | None:
    """Each day's month, and the months' names. A short check has none."""
    dates = _dates(prepared, days)
    if not dates or np.ptp(np.array(dates, "datetime64[D]")).astype(int) < _DAYS_FOR_MONTHS:
        return None
    names, months = np.unique([date[:7] for date in dates], return_inverse=True)
    return months, names.tolist()
