"""The log in little, for plots: what was kept, filtered out, excluded or doubted, day by day."""

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS, SHOWN_UNITS
from heliofit.data.intervals import usual_steps
from heliofit.data.spans import shown
from heliofit.data.units import convert
from heliofit.models.prepared import PreparedTest
from heliofit.physics.calendar import DAY_S
from heliofit.readings.exclusions import excluded_mask, listed_rows
from heliofit.results.records import STATES, DayReadings, FitRecord, ReadingsRecord
from heliofit.study.opened import OpenStudy

_CHANNELS = ("g", "gb", "gd", "ghi", "t_out", "t_in", "t_amb", "mdot", "vdot")
_ALL_DAYS_UP_TO, _DAYS_OF_A_LONG_TEST, _SLOTS = 24, 10, 200
_FILTERED, _KEPT, _EXCLUDED, _SUSPECT = range(1, 5)


def analyse(opened: OpenStudy, fit: FitRecord | None) -> Outcome[ReadingsRecord | None]:
    prepared = opened.prepared
    if prepared is None or fit is None or prepared.log.time_s is None:
        return Outcome(None)
    log = prepared.log
    clock_s = log.clock_s if log.dated and log.clock_s is not None else prepared.log.time_s
    if not log.dated:
        clock_s = _a_day_for_each_file(clock_s, log.file_index)
    states, day = reading_states(prepared, fit), (clock_s // DAY_S).astype(np.int32)
    numbers = np.unique(day[np.append(True, day[1:] != day[:-1])])
    day = np.searchsorted(numbers, day).astype(np.int32)
    labels = [
        shown(float(number) * DAY_S, True, True) if log.dated else f"{number + 1:.0f}" for number in numbers
    ]
    hours = clock_s % DAY_S / 3600
    calendar = _slot_states(day * 96 + (hours * 4).astype(np.int8), states, 96 * len(labels))
    units = {name: SHOWN_UNITS.get(name, CHANNELS[name].unit) for name in _CHANNELS if name in log.channels}
    days = [
        _day(prepared, fit, labels[number], day == number, hours, states, units)
        for number in _chosen(day, states)
    ]
    whole = {label: calendar[96 * i : 96 * i + 96] for i, label in enumerate(labels)}
    return Outcome(ReadingsRecord(units=units, days=days, calendar=whole if len(days) < len(labels) else {}))


def _a_day_for_each_file(time_s: Array, file_index: Array) -> Array:
    """Elapsed times have no midnight, so each file begins a day."""
    parts, midnight_s = [], 0.0
    for part in np.split(time_s, np.flatnonzero(np.diff(file_index)) + 1):
        parts.append(midnight_s + part - part[0])
        midnight_s = (parts[-1][-1] // DAY_S + 1) * DAY_S
    return np.concatenate(parts)


def reading_states(prepared: PreparedTest, fit: FitRecord | None = None) -> Array:
    """For each reading, its place in STATES."""
    log, settings = prepared.log, prepared.selection.setup.settings
    states = np.full(len(log), _FILTERED, np.int8)
    states[prepared.selection.used] = _KEPT
    states[excluded_mask(log, settings) | listed_rows(log, settings.exclude_rows)] = _EXCLUDED
    rows = [*fit.suspect_rows, *(aside.row for aside in fit.set_aside)] if fit else []
    for first, last in (
        *(doubt[:2] for doubt in prepared.doubts),
        *(prepared.readings_of(row - 1) for row in rows),
    ):
        states[first : last + 1] = _SUSPECT
    return states


def _chosen(day: Array, states: Array) -> list[int]:
    """Of a long test: the days with most to look at, and others spread evenly."""
    if day.max() < _ALL_DAYS_UP_TO:
        return list(range(day.max() + 1))
    marked, used = np.bincount(day, states >= _EXCLUDED), np.flatnonzero(np.bincount(day, states == _KEPT))
    worst = [
        number
        for number in np.argsort(-marked, kind="stable")[: _DAYS_OF_A_LONG_TEST // 2].tolist()
        if marked[number]
    ]
    others = np.setdiff1d(used, worst)
    spread = np.linspace(0, len(others) - 1, min(_DAYS_OF_A_LONG_TEST - len(worst), len(others))).astype(int)
    return sorted([*worst, *others[spread].tolist()])


def _slot_states(slot: Array, states: Array, count: int) -> str:
    worst = np.zeros(count, np.int8)
    for state in range(1, len(STATES)):
        worst[slot[states == state]] = state
    return "".join(np.array(list(STATES))[worst])


def _longest_usual_step(hours: Array) -> float:
    """A logger may speed up for a draw, but no slot should be empty while it runs."""
    return float(usual_steps(np.sort(hours))[0].max()) if len(hours) > 1 else 0.25


def _day(
    prepared: PreparedTest,
    fit: FitRecord,
    label: str,
    today: Array,
    hours: Array,
    states: Array,
    units: dict[str, str],
) -> DayReadings:
    at, selection = np.flatnonzero(today), prepared.selection
    own = hours[at]
    slot_h = max(np.ptp(own) / _SLOTS, _longest_usual_step(own), 1 / 3600)
    slot = ((own - own.min()) / slot_h + 0.5).astype(int)
    channels = {}
    for name, unit in units.items():
        values = convert(prepared.log.channels[name][at], CHANNELS[name].unit, unit)
        known = np.isfinite(values)
        sums, counts = np.bincount(slot, np.where(known, values, 0)), np.bincount(slot, known)
        channels[name] = [
            float(f"{total / count:.4g}") if count else None
            for total, count in zip(sums, counts, strict=True)
        ]
    rows = np.flatnonzero(today[selection.index[selection.starts]])
    rows = rows[:: -(-len(rows) // _SLOTS) or 1]
    return DayReadings(
        label=label,
        start_h=own.min() - slot_h / 2,
        slot_h=slot_h,
        states=_slot_states(slot, states[at], slot.max() + 1),
        channels=channels,
        row_h=selection.mean(hours[selection.index])[rows].round(3).tolist(),
        observed=[fit.observed.values[row] for row in rows],
        predicted=[fit.predicted[row] for row in rows],
    )
