"""From a meter that adds up, or counts pulses, to its mean rate in each interval."""

from dataclasses import replace

import numpy as np
from numpy.polynomial.polynomial import polyval

from heliofit.arrays import Array, runs
from heliofit.data.channels import CHANNELS
from heliofit.data.intervals import usual_steps, windows
from heliofit.data.log import Correction, Log
from heliofit.data.options import Column
from heliofit.data.units import CUBIC_METRES, JOULES, JOULES_PER_M2, KILOGRAMS, spelling
from heliofit.deferred import pd
from heliofit.errors import refusal
from heliofit.messages import Message, phrase, verbatim

# By a channel's standard unit: its amounts, in that unit times seconds, and the unit in which its rate is then shown.
_AMOUNTS = {
    "m3/s": (CUBIC_METRES, "l/min"),
    "kg/s": (KILOGRAMS, "kg/min"),
    "W": (JOULES, "W"),
    "W/m2": (JOULES_PER_M2, "W/m2"),
    "m/s": ({"m": 1.0, "km": 1e3}, "m/s"),
    # A daily table holds amounts, not rates.
    "MJ": ({name: scale / 1e6 for name, scale in JOULES.items()}, "MJ"),
    "MJ/m2": ({name: scale / 1e6 for name, scale in JOULES_PER_M2.items()}, "MJ/m2"),
}
COUNTABLE = [name for name, channel in CHANNELS.items() if channel.unit in _AMOUNTS]
_MODULI = np.array(sorted([10.0**n for n in range(1, 13)] + [2.0**n for n in (8, 15, 16, 24, 31, 32)]))
_BREAK_S = 2 * 3600.0  # what a meter counts in a longer gap belongs to no reading


def is_amount(unit: str, channel: str) -> bool:
    return channel in COUNTABLE and spelling(unit) in map(spelling, _AMOUNTS[CHANNELS[channel].unit][0])


def check_countable(channel: str) -> None:
    if channel not in COUNTABLE:
        raise refusal(
            "channel-not-countable",
            "{channel} is not counted by a meter",
            "Remove counter.",
            page="Choose nothing under “Meter”.",
            place=f"data.columns.{channel}",
            channel=channel,
        )


def amount_in_standard(unit: str, channel: str) -> float:
    check_countable(channel)
    amounts = _AMOUNTS[CHANNELS[channel].unit][0]
    for name, scale in amounts.items():
        if spelling(name) == spelling(unit):
            return scale
    raise refusal(
        "meter-unit-refused",
        "'{unit}' is not an amount that a meter of {channel} counts",
        "Use one of: {units}. For pulses, add polynomial = [0, amount_of_one_pulse].",
        page="Use one of: {units}. For pulses, give the calibration as 0 and the amount of one pulse.",
        place=f"data.columns.{channel}",
        unit=unit,
        channel=channel,
        units=list(amounts),
    )


def as_rate(
    log: Log, key: str, channel: str, column: Column, powers: list[float] | None, stamp: str | None
) -> Log:
    """The log with the raw counts under `key` turned into the channel's readings."""
    raw, standard, unit = log.channels[key], CHANNELS[channel].unit, log.units[channel]
    known, scale = np.flatnonzero(np.isfinite(raw)), amount_in_standard(unit, channel)
    is_daily = standard.startswith("MJ")
    if (log.time_s is None and not is_daily) or len(known) < 2:
        raise refusal(
            "meter-rate-unknown",
            "a meter's rate cannot be worked out",
            "Give the data a column of times, and at least two readings of the meter.",
            file=log.files[0],
            place=f"data.columns.{channel}",
            channel=channel,
        )
    time_s = known.astype(float) if is_daily or log.time_s is None else log.time_s[known]
    texts, warnings, values = [], [], np.full(len(raw), np.nan)
    if column.counter == "total":
        seconds = np.diff(time_s)
        counts, rolled, lost = _increments(raw[known], seconds, column.rollover)
        counts[(seconds > _BREAK_S) & usual_steps(time_s)[1]] = np.nan
        at, powers = known[:-1] if stamp == "start" else known[1:], [0, powers[1] if powers else 1]
        texts.append(
            phrase(
                "A running total in {unit}, taken as its mean rate over each interval.", unit=verbatim(unit)
            )
        )
        if len(rolled):
            first = log.place(known[rolled[0] + 1])
            texts.append(
                phrase("It rolls over {count} times, first at {place}.", count=len(rolled), place=first)
            )
        if len(lost):
            warnings.append(
                Message.note(
                    "meter-reset",
                    "The meter of {channel} is reset or jumps {count} times, first at {place}. "
                    "What it counted in those intervals is not known, so they are left out.",
                    "Check that this is as you expect.",
                    channel=channel,
                    count=len(lost),
                    place=log.place(known[lost[0] + 1]),
                )
            )
    else:
        begins, ends = windows(time_s, stamp or "end")
        counts, seconds, at = raw[known], ends - begins, known
        texts.append(
            phrase("Increments in {unit}, taken as the mean rate over each interval.", unit=verbatim(unit))
        )
        _refuse_a_total(counts, log, channel)
    if not is_daily and (step := _coarse_step(counts)):
        counts = _evened(counts, seconds, step)
        size = abs(step * (powers or [0, 1])[1])
        texts.append(
            phrase(
                "The counts are evened out within the meter's resolution of {size:.3g} {unit}.",
                size=size,
                unit=verbatim(unit),
            )
        )
    values[at] = polyval(counts, powers or [0, 1]) * scale / seconds
    return replace(
        log,
        channels=log.channels | {key: values},
        corrections=(*log.corrections, *(Correction(channel, text) for text in texts)),
        warnings=(*log.warnings, *warnings),
        counted=log.counted | {channel},
    )


def rate_unit(channel: str) -> str:
    return _AMOUNTS[CHANNELS[channel].unit][1]


def _increments(total: Array, seconds: Array, rollover: float | None) -> tuple[Array, Array, Array]:
    """The count in each step, and the steps in which the meter rolled over, and in which its count is lost."""
    counts, before = np.diff(total), total[:-1]
    rising = counts > 0
    if np.sum(counts < 0) > max(0.3 * int(rising.sum()), 3):
        raise refusal(
            "meter-total-falls",
            "a running total goes down too often to be one",
            'Use counter = "increment" for the count in each interval, and no counter for a rate.',
            page="Under “Meter”, choose the count in each interval, or nothing for a rate.",
            place="data.columns",
        )
    rates = (counts / seconds)[rising] if rising.any() else np.zeros(1)
    most = 1.5 * np.quantile(rates, 0.99, method="lower") * seconds + counts[rising].min(initial=np.inf)
    is_backflow = (-counts <= most) & (total[1:] > before / 2)
    down = np.flatnonzero((counts < 0) & ~is_backflow)
    wrapped = counts[down, None] + (_MODULI if rollover is None else np.array([rollover]))
    fits = (wrapped >= 0) & (wrapped <= most[down, None] * (1 if rollover is None else 5))
    counts[down] = np.where(fits.any(axis=1), wrapped[np.arange(len(down)), fits.argmax(axis=1)], np.nan)
    counts[counts > 20 * most] = np.nan
    return counts, down[fits.any(axis=1)], np.flatnonzero(np.isnan(counts))


def _refuse_a_total(counts: Array, log: Log, channel: str) -> None:
    steps = np.diff(counts)
    if np.sum(steps > 0) > 20 * max(int(np.sum(steps < 0)), 1) and counts.max() > 20 * np.median(
        steps[steps > 0]
    ):
        raise refusal(
            "meter-increments-grow",
            "the increments of {channel} keep growing, as a running total does",
            'Use counter = "total".',
            page="Under “Meter”, choose the running total.",
            file=log.files[0],
            setting=f"data.columns.{channel}",
            channel=channel,
        )


def _coarse_step(counts: Array) -> float:
    """The meter's resolution, where a steady flow makes the counts flicker by it; else 0."""
    levels = np.unique(counts[counts >= 0].round(7))
    if len(levels) < 2:
        return 0.0
    step = float(np.diff(levels).min())
    middle, near = counts[1:-1], 0.01 * step
    flickers = (np.abs(counts[2:] - counts[:-2]) < near) & (np.abs(np.abs(middle - counts[2:]) - step) < near)
    return step if flickers.sum() >= 3 and step > 0.002 * np.median(counts[counts > 0]) else 0.0


def _evened(counts: Array, seconds: Array, step: float) -> Array:
    """Each stretch between two pauses keeps its sum."""
    from heliofit.data.taut_string import taut_slopes

    usable = np.nan_to_num(counts)
    first, past = runs(usable == 0)
    # Where single pulses come slowly, they make a chain of similar waits. Any other long wait is a pause.
    waits, between = past - first, np.diff(np.append(0, np.cumsum(usable))[first], prepend=-np.inf)
    chain = np.cumsum(between > 2.5 * step)
    usual = pd.Series(waits).groupby(chain).transform("median").to_numpy() * (np.bincount(chain)[chain] >= 5)
    is_pause = waits > 2 * usual + 1
    slack, lost = np.full(len(counts) + 1, step / 2), np.flatnonzero(np.isnan(counts))
    for begin, end in zip(first[is_pause], past[is_pause], strict=True):
        slack[begin : end + 1] = 0
    slack[[0, -1, *lost, *(lost + 1)]] = 0
    slopes = taut_slopes(np.append(0, np.cumsum(seconds)), np.append(0, np.cumsum(usable)), slack)
    return np.where(np.isnan(counts), np.nan, slopes * seconds)
