"""The usual suspects: each is a mistake, with the test as it would be without it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from heliofit.arrays import Array, Values, runs
from heliofit.data.log import Log
from heliofit.identify.days import DayScatter
from heliofit.identify.estimate import Fit
from heliofit.judge.days import day_name
from heliofit.judge.rows import suspect_rows
from heliofit.messages import Message, Phrase, phrase, verbatim
from heliofit.models.base import Model

_ALIKE = (("t_in", "t_out", "t_amb"), ("g", "gb", "gd", "dni", "ghi", "dhi"), ("h", "q"))
_FROZEN_READINGS, _FROZEN_S = 10, 1200.0
_FALSE_ALARM = 0.001
_LEAST_DAYS, _DAYS_TRIED = 3, 6


@dataclass(frozen=True)
class Suspicion:
    """A mistake in words, and what undoes it.

    Attributes:
        readings: Channels of the whole log, in place of those read.
        left_out: A mask of the rows that the mistake spoiled.
        later: A mask of the rows that come after a change in what is tested.
        model: One with further terms.
        handicap: Leaving rows out, or adding parameters, helps any fit. So it must help this much more.
        is_quick: Whether it shows from row to row, and not in hourly means.
    """

    message: Message
    readings: Values = field(default_factory=dict)
    left_out: Array | None = None
    later: Array | None = None
    model: Model | None = None
    handicap: float = 1.0
    is_quick: bool = False


def swaps(fit: Fit) -> Iterator[Suspicion]:
    channels = fit.prepared.log.channels
    for names in _ALIKE:
        for first, second in combinations([name for name in names if name in channels], 2):
            message = Message.doubt(
                "columns-swapped",
                "The columns of {channel} and {other} seem swapped.",
                "Check which column each of them reads.",
                channel=first,
                other=second,
            )
            yield Suspicion(message, {first: channels[second], second: channels[first]}, handicap=1.1)


def frozen_sensors(fit: Fit) -> Iterator[Suspicion]:
    """An inlet or a flow is held steady on purpose, so a constant reading is a suspect only, and no proof."""
    log, selection = fit.prepared.log, fit.prepared.selection
    if log.time_s is None:
        return
    for name, values in log.channels.items():
        first, last = runs((np.diff(values[selection.index]) == 0) & (np.diff(selection.index) == 1))
        time_s, frozen = log.time_s[selection.index], np.zeros(len(selection.index))
        long = (last - first >= _FROZEN_READINGS) & (time_s[last] - time_s[first] >= _FROZEN_S)
        for begin, end in zip(first[long], last[long], strict=True):
            frozen[begin : end + 1] = 1
        rows = selection.mean(frozen) > 0
        if 0 < rows.mean() < 0.5:
            message = Message.doubt(
                "sensor-stuck",
                "{channel} seems stuck: it does not change for {hours:.1f} h in all, first from {place}.",
                "Leave that out with: {exclude}",
                page="To leave a stretch out, drag across it under “Readings”.",
                channel=name,
                hours=np.sum(time_s[last[long]] - time_s[first[long]]) / 3600,
                **_stretches(fit, rows),
            )
            yield Suspicion(message, left_out=rows, handicap=1.05)


def wild_rows(fit: Fit) -> Iterator[Suspicion]:
    """A row that is far out in its conditions too can hide from the robust search, so the worst is tried alone."""
    worst = np.isin(np.arange(len(fit.problem.observed)), [one.row for one in suspect_rows(fit)[:1]])
    for rows in filter(np.any, (worst, fit.linearised.outliers(_FALSE_ALARM))):
        facts = {"rows": rows.sum(), **_stretches(fit, rows)}
        message = Message.doubt(
            "rows-spoil-fit",
            "One row spoils the fit: {place}."
            if rows.sum() == 1
            else "{rows} rows spoil the fit, the first of them at {place}.",
            "Look for a slip, a shadow or a faulty sensor there, and leave it out with: {exclude}",
            page="Look for a slip, a shadow or a faulty sensor there. To leave it out, drag across it "
            "under “Readings”.",
            **facts,
        )
        yield Suspicion(message, left_out=rows, handicap=1.1 + 2 * float(rows.mean()), is_quick=True)


def odd_days(fit: Fit, days: DayScatter) -> Iterator[Suspicion]:
    """One day that differs from the others, or a change from one day on."""
    count, linearised = int(days.days.max()) + 1, fit.linearised
    if count < _LEAST_DAYS:
        return
    for day in np.argsort(-np.bincount(days.days, linearised.residuals**2))[:_DAYS_TRIED]:
        rows = days.days == day
        message = Message.doubt(
            "day-odd",
            "One day differs from the others: {day}.",
            "Look for dirt, dew, shade or a disturbed sensor on that day, and leave it out with: {exclude}",
            page="Look for dirt, dew, shade or a disturbed sensor on that day. To leave it out, drag across it "
            "under “Readings”.",
            day=day_name(fit, rows),
            **_stretches(fit, rows),
        )
        yield Suspicion(message, left_out=rows, handicap=1.25)
    if fit.prepared.selection.time_s is None:
        return
    for day in np.unique(np.linspace(2, count - 2, max(min(count - 3, 40), 0)).round()):
        message = Message.doubt(
            "collector-changes",
            "The collector, or a sensor, seems to be another from {day} on.",
            "Check whether the files hold two tests, or something was cleaned or replaced. Fit each part by itself.",
            day=day_name(fit, days.days == day),
        )
        yield Suspicion(message, later=days.days >= day, handicap=1.25)


def further_terms(fit: Fit) -> Iterator[Suspicion]:
    for channel, (model, terms) in fit.problem.model.with_further_terms(fit.problem.rows).items():
        message = Message.doubt(
            "term-missing",
            "The residuals follow {channel}, which is logged but not fitted.",
            "Fit it: under [model], give {line}",
            page="Fit it: choose {terms} under “Further terms”.",
            python="Fit it: give the model {line}",
            channel=channel,
            terms=terms,
            line=verbatim("terms = [" + ", ".join(f'"{term}"' for term in terms) + "]"),
        )
        yield Suspicion(message, model=model, handicap=1.15)


def _stretches(fit: Fit, rows: Array) -> dict[str, Any]:
    """Where the rows begin, and the line of a study that leaves them out."""
    prepared = fit.prepared
    spans = [
        (prepared.readings_of(first)[0], prepared.readings_of(past - 1)[1])
        for first, past in zip(*runs(rows), strict=True)
    ]
    return {"place": prepared.log.place(spans[0][0]), "exclude": _line(prepared.log, spans)}


def _line(log: Log, spans: list[tuple[int, int]]) -> Phrase:
    return (
        log.excluding(*spans[0], *spans[1:6]) if len(spans) <= 6 else phrase('weights = "robust" under [fit]')
    )
