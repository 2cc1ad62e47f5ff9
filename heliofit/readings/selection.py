"""Which readings make which rows: filters, gaps and averaging periods, with a count of what is left out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS
from heliofit.data.intervals import GAP_STEPS
from heliofit.data.ledger import Reasons
from heliofit.data.log import Log
from heliofit.data.units import convert
from heliofit.errors import refusal, suggest
from heliofit.messages import Phrase, phrase
from heliofit.readings.exclusions import EXCLUDED, excluded_mask, listed_rows
from heliofit.readings.rig import Filter, Rig


class Tally:
    """The readings still kept, and for each of the others the first reason that applied."""

    def __init__(self, log: Log) -> None:
        self.keep, self.reasons = np.ones(len(log), bool), Reasons.none(len(log))
        self.still_used: dict[
            str, str
        ] = {}  # reasons that leave a reading a part to play, and the ledger's words
        self._on_reading, self._wild = log.removed, log.wild

    @property
    def removed(self) -> dict[str, int]:
        counts = dict(self._on_reading)
        for reason, count in self.reasons.counts().items():
            counts[reason] = counts.get(reason, 0) + count
        return counts

    def remove(self, reason: str, unwanted: Array, always_listed: bool = False, used_as: str = "") -> None:
        if always_listed or np.any(self.keep & unwanted):
            self.reasons = self.reasons.giving(reason, unwanted)
            self.keep = self.reasons.codes == 0
            self.still_used = self.still_used | ({reason: used_as} if used_as else {})

    def remove_missing(self, channel: str, missing: Array) -> None:
        wild = self._wild.get(channel, False)
        self.remove(phrase("{channel} has an impossible value", channel=channel), missing & wild)
        self.remove(missing_reason(channel), missing)


@dataclass(frozen=True)
class Selection:
    """The readings kept, grouped into rows."""

    setup: Rig
    index: Array  # into the log
    starts: Array  # into `index`: the first reading of each row
    time_s: Array | None  # of each row
    tally: Tally
    average_s: float | None = None
    neighbours: tuple[Array, Array, Array] | None = None  # of each kept reading: before, after, seconds apart
    extra: dict[str, Array] = field(default_factory=dict)  # over the whole log, and free of sensor errors
    notes: Sequence[str] = ()  # warnings that arose in choosing
    smoother: Array | None = None  # a matrix that filters the rows' residuals before they are squared

    @property
    def removed(self) -> dict[str, int]:
        """The readings that are not fitted, by reason."""
        return self.tally.removed

    @property
    def used(self) -> Array:
        """The readings that bear on the fit, as an index into the log."""
        return self.index

    def take(self, readings: Mapping[str, Array]) -> dict[str, Array]:
        """The kept readings of each channel."""
        return {name: values[self.index] for name, values in {**self.extra, **readings}.items()}

    def mean(self, kept: Array) -> Array:
        """Each row's mean of values given for the kept readings."""
        return np.add.reduceat(kept, self.starts, axis=-1) / np.diff(self.starts, append=len(self.index))

    def rates(self, values: Array | Callable[[Array], Array]) -> Array:
        """The change per second at each kept reading. A row's mean of it is end minus start, over length.

        A function that gives the values at an index spares working them out for the whole log.
        """
        assert self.neighbours is not None
        before, after, seconds = self.neighbours
        at = values if callable(values) else values.__getitem__
        return (at(after) - at(before)) / seconds

    def sharper_rates(self, values: Array | Callable[[Array], Array]) -> Array:
        """The same to fourth order. Central differences smooth over quick changes, the more the slower the logger."""
        assert self.neighbours is not None
        before, after, _ = self.neighbours
        rates, central = self.rates(values), (before < self.index) & (self.index < after)
        inner = central[1:-1] & central[:-2] & central[2:] & (self.index[2:] - self.index[:-2] == 2)
        rates[1:-1] -= inner * np.diff(rates, 2) / 6
        return rates


def missing_reason(channel: str) -> Phrase:
    """The key of `removed` for the readings that lack this channel."""
    return phrase("{channel} is missing", channel=channel)


def typical_step_s(time_s: Array) -> float:
    """The logger's usual interval."""
    return float(np.median(np.diff(time_s))) if len(time_s) > 1 else 1.0


def local_steps_s(log: Log) -> Array:
    """The usual interval of each reading's own file: files may be logged at different rates."""
    assert log.time_s is not None
    if len(log.files) == 1:
        return np.broadcast_to(typical_step_s(log.time_s), len(log))
    order = np.argsort(log.file_index, kind="stable")
    by_file = np.split(log.time_s[order], np.cumsum(np.bincount(log.file_index))[:-1])
    steps = [typical_step_s(time_s) for time_s in by_file]
    return np.array(steps)[log.file_index]


def select_readings(
    log: Log,
    setup: Rig,
    *,
    extra: Mapping[str, Array] | None = None,
    default_filters: Mapping[str, Filter] | None = None,
    default_average_s: float | None = None,
    unused: tuple[str, ...] = (),
    running: str | None = None,
) -> Selection:
    """Applies the filters and forms whole averaging periods.

    `extra` adds computed columns that filters may name. Channels in `unused` may be missing.
    With `running`, the name of the flow channel, rows also get rates of change, which reach across
    neither a gap in time nor a reading that this channel's filter refuses.
    """
    settings, columns = setup.settings, {**log.channels, **(extra or {})}
    # A user's filter replaces the default on its channel. A one-sided default stays if the user leaves that side open.
    filters = [
        (name, rule)
        for name, rule in (default_filters or {}).items()
        if name not in settings.filters
        or (rule.max is None and settings.filters[name].min is None)
        or (rule.min is None and settings.filters[name].max is None)
    ]
    filters += settings.filters.items()
    average_s = settings.average_s or default_average_s
    if log.time_s is None and (average_s or any(rule.settle_s for _, rule in filters)):
        raise refusal(
            "times-needed",
            "average_s and settle_s need times, and the data have none",
            'Name the column with columns.time = {{ name = "..." }}, or remove the setting.',
            page="Choose the time in the table of columns, or empty “Averaging period” and “Settling time”.",
            place="[data]",
        )
    tally = Tally(log)
    tally.remove(phrase("excluded by its row number"), listed_rows(log, settings.exclude_rows))
    tally.remove(EXCLUDED, excluded_mask(log, settings))
    for name, values in log.channels.items():
        if name not in unused or name in dict(filters):
            tally.remove_missing(name, ~np.isfinite(values))
    continuous = tally.keep.copy()
    for name, rule in filters:
        if rule.on == "readings":
            reason, outside = filtered_out(name, rule, log, columns)
            tally.remove(reason, outside, always_listed=True)
            continuous &= ~outside if name == running else True
            if rule.settle_s and log.time_s is not None:
                since_s = log.time_s - np.maximum.accumulate(np.where(outside, log.time_s, -np.inf))
                reason = phrase(
                    "within {seconds:g} s after that ({channel})", seconds=rule.settle_s, channel=name
                )
                tally.remove(reason, since_s <= rule.settle_s)
                del since_s

    period, neighbours = np.arange(len(log), dtype=np.int32), None
    if log.time_s is not None and (running or average_s):
        steps_s = local_steps_s(log)
        joined = np.diff(log.time_s, prepend=-np.inf) <= GAP_STEPS * steps_s
        if running:
            has_before = joined & continuous & np.roll(continuous, 1)
            neighbours = (period - has_before, period + np.roll(has_before, -1))
            tally.remove(phrase("alone between gaps, so no rate of change"), neighbours[0] == neighbours[1])
        if average_s:
            period = _periods(log.time_s, steps_s, joined, average_s, tally)
    for name, rule in filters:
        if rule.on == "means":
            limits = _limits(name, rule, log, columns)
            own, periods = period[tally.keep], int(period[-1]) + 1
            sums = np.bincount(own, columns[name][tally.keep], periods)
            means = sums / np.maximum(np.bincount(own, minlength=periods), 1)
            reason = phrase("mean {outside}", outside=_describe(name, rule, log))
            tally.remove(reason, _outside(means, limits)[period], always_listed=True)

    index = np.flatnonzero(tally.keep)
    starts = np.flatnonzero(np.diff(period[index], prepend=-1))
    time_s, spans = None, None
    if log.time_s is not None and len(index):
        time_s = np.add.reduceat(log.time_s[index], starts) / np.diff(starts, append=len(index))
        if neighbours is not None:
            before, after = neighbours[0][index], neighbours[1][index]
            spans = (before, after, log.time_s[after] - log.time_s[before])
    return Selection(setup, index, starts, time_s, tally, average_s, spans, dict(extra or {}))


def _periods(time_s: Array, steps_s: Array, joined: Array, average_s: float, tally: Tally) -> Array:
    """Numbers the periods, laid end to end from the start of each unbroken run, and removes short ones."""
    if average_s < steps_s.min() / GAP_STEPS:
        raise refusal(
            "averaging-under-step",
            "{average_s:g} s is shorter than the {step_s:g} s between readings",
            "Give a longer period, or remove the setting.",
            place="data.average_s",
            average_s=average_s,
            step_s=steps_s.min(),
        )
    begins = ~(joined & tally.keep & np.roll(tally.keep, 1))
    # Only the kept readings are worked on: in a long log they are the few.
    at = np.flatnonzero(tally.keep)
    time_s, steps_s = time_s[at], steps_s[at]
    since_s = time_s - np.maximum.accumulate(np.where(begins[at], time_s, -np.inf))
    begins[at] |= np.diff(np.floor((since_s + steps_s / 2) / average_s), prepend=-1) != 0
    period = np.cumsum(begins & tally.keep, dtype=np.int32)
    # The allowance is for a logger's jitter; it never admits a period of ten readings with nine.
    needed = 0.98 * (np.floor(average_s / steps_s + 0.02) - 0.5)
    reason = phrase("not in a whole period of {seconds:g} s", seconds=average_s)
    is_short = np.zeros_like(begins)
    is_short[at] = np.bincount(period[at])[period[at]] < needed
    tally.remove(reason, is_short)
    return period


def filtered_out(
    name: str,
    rule: Filter,
    log: Log,
    columns: Mapping[str, Array],
    mean: Callable[[Array], Array] | None = None,
) -> tuple[Phrase, Array]:
    """A filter in words, and the readings that it refuses; or the means, given how to take them."""
    limits, words = _limits(name, rule, log, columns), _describe(name, rule, log)
    if mean is None:
        return words, _outside(columns[name], limits)
    return phrase("mean {outside}", outside=words), _outside(mean(columns[name]), limits)


def _unit(name: str, rule: Filter, log: Log) -> str:
    return (rule.unit or log.units.get(name) or CHANNELS[name].unit) if name in CHANNELS else ""


def _limits(name: str, rule: Filter, log: Log, columns: Mapping[str, Array]) -> Array:
    if name not in columns:
        raise refusal(
            "channel-not-read",
            "no channel '{channel}' is read",
            suggest(name, columns),
            place=f"data.filters.{name}",
            channel=name,
        )
    limits = np.array([-np.inf if rule.min is None else rule.min, np.inf if rule.max is None else rule.max])
    return convert(limits, _unit(name, rule, log), CHANNELS[name].unit) if name in CHANNELS else limits


def _outside(values: Array, limits: Array) -> Array:
    return (values < limits[0]) | (values > limits[1])


def _describe(name: str, rule: Filter, log: Log) -> Phrase:
    last = f"{rule.min if rule.max is None else rule.max:.6g} {_unit(name, rule, log)}".strip()
    if rule.max is None:
        return phrase("{channel} below {low}", channel=name, low=last)
    if rule.min is None:
        return phrase("{channel} above {high}", channel=name, high=last)
    return phrase("{channel} below {low:.6g} or above {high}", channel=name, low=rule.min, high=last)
