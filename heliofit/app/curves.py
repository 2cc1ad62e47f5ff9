"""The readings of a stretch of time, thinned to what a screen can show."""

import datetime as dt
from typing import Any

import numpy as np

from heliofit.analyses.readings import reading_states
from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS, SHOWN_UNITS
from heliofit.data.log import Log
from heliofit.data.units import convert, typeset
from heliofit.errors import refusal
from heliofit.models.prepared import PreparedTest
from heliofit.physics.calendar import DAY_S
from heliofit.report.language import worded
from heliofit.results.records import STATES

_SLOTS = 900


def axis_of(log: Log) -> tuple[Array, bool]:
    """Seconds on the logger's clock and True; or else each reading's number, from 1."""
    if log.time_s is not None and log.dated and log.clock_s is not None:
        return log.clock_s, True
    return np.arange(1.0, len(log) + 1), False


def curves(prepared: PreparedTest, begin: float | None, end: float | None) -> dict[str, Any]:
    """Each slot shows its lowest and highest reading, so that no spike is lost."""
    log, (x, dated) = prepared.log, axis_of(prepared.log)
    begin, end = float(x.min()) if begin is None else begin, float(x.max()) if end is None else end
    at = np.flatnonzero((x >= begin) & (x <= end))
    at = at[np.argsort(x[at], kind="stable")]
    shown: dict[str, Any] = {
        "dated": dated,
        "lines": [],
        "bands": [],
        "kept": len(prepared.selection.used),
        "readings": len(log),
        "days": _days(x) if dated else [],
    }
    if not len(at):
        return shown
    x, states = x[at], reading_states(prepared)[at]
    width = max((end - begin) / _SLOTS, 1e-9)
    starts = np.flatnonzero(np.diff((x - begin) // width, prepend=-1))
    step = max(width, float(np.quantile(np.diff(x), 0.95)) if len(x) > 1 else 1.0)
    first, last = x[starts], np.append(x[starts[1:] - 1], x[-1])
    gaps = np.flatnonzero(first[1:] - last[:-1] > 2.5 * step) + 1
    along = np.insert(np.column_stack([first, last]).ravel(), 2 * gaps, first[gaps])
    for name, values in log.channels.items():
        unit = SHOWN_UNITS.get(name, CHANNELS[name].unit) if name in CHANNELS else ""
        own = convert(values[at], CHANNELS[name].unit, unit) if unit else values[at]
        ends = np.column_stack([extreme.reduceat(own, starts) for extreme in (np.fmin, np.fmax)]).ravel()
        y = [
            None if np.isnan(value) else float(f"{value:.5g}") for value in np.insert(ends, 2 * gaps, np.nan)
        ]
        shown["lines"].append(
            {"name": worded(CHANNELS[name].meaning) if unit else name, "unit": typeset(unit), "y": y}
        )
    worst = np.maximum.reduceat(states, starts)
    edges = np.union1d(np.flatnonzero(np.diff(worst, prepend=-1)), gaps).astype(int)
    shown["bands"] = [
        [STATES[worst[a]], first[a] - step / 2, last[b - 1] + step / 2]
        for a, b in zip(edges, [*edges[1:], len(worst)], strict=True)
    ]
    return shown | {"x": along.tolist()}


def _days(x: Array) -> list[tuple[float, float]]:
    """The first and the last reading of each."""
    x = np.sort(x)
    starts = np.flatnonzero(np.diff(x // DAY_S, prepend=-np.inf))
    return list(zip(x[starts].tolist(), x[np.append(starts[1:], len(x)) - 1].tolist(), strict=True))


def span_between(log: Log, begin: float, end: float, reason: str) -> dict[str, Any]:
    """An entry for `exclude` that holds the readings between two places on the axis."""
    x, dated = axis_of(log)
    at = np.flatnonzero((x >= begin) & (x <= end))
    if not len(at):
        raise refusal("span-without-readings", "no reading lies in this span", "Choose a wider one.")
    if dated:
        first, last = (
            dt.datetime(1970, 1, 1) + dt.timedelta(seconds=round(s, 3)) for s in (x[at].min(), x[at].max())
        )
        return {"from": first, "to": last, "reason": reason}
    if np.ptp(log.file_index[at]):
        raise refusal(
            "span-over-two-files", "this span reaches over two files", "Exclude each file's part by itself."
        )
    file = {"file": log.files[log.file_index[at[0]]]} if len(log.files) > 1 else {}
    return {**file, "rows": [int(log.row_number[at].min()), int(log.row_number[at].max())], "reason": reason}
