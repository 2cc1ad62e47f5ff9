"""The power check of a collector field, after ISO 24194: clock hours that qualify, and the power expected in them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.data.channels import CHANNELS
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, Phrase, joined, phrase
from heliofit.models.base import Quantity, Suspect
from heliofit.models.collectors.assumed import DIFFUSE_SHARE
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.description import steady_rows
from heliofit.models.collectors.test import irradiance
from heliofit.models.collectors.test.checks import check_collector_data
from heliofit.models.collectors.test.estimates import ESTIMATED, SPLIT, diffuse_share
from heliofit.models.collectors.test.geometry import geometry
from heliofit.models.collectors.test.pump import pump_filter
from heliofit.models.collectors.test.tracker import tracker_warnings
from heliofit.models.energy import Energy
from heliofit.readings.clock import clock_warnings
from heliofit.readings.exclusions import EXCLUDED, excluded_mask, listed_rows
from heliofit.readings.flow import capacity_rate, flow_channel
from heliofit.readings.rig import Rig
from heliofit.readings.selection import Selection, Tally, filtered_out, local_steps_s

LEAST_HOURS = 20
SHADED = "shaded"  # a column that is not zero while any part of the field is in shade
_HOUR_S = 3600.0
_LEAST_W_M2 = {1: 800.0, 2: 600.0}  # by formula: of global, and of beam irradiance
_COLDEST_C, _MOST_WIND_M_S, _FASTEST_K_H = 5.0, 10.0, 5.0
# These are SunPeek's, as is the window of the rate of change.
_LEAST_READINGS, _MOST_MISSING, _LONGEST_GAP_S, _WIDEST_DEG = 10, 0.1, 600.0, 80.0
_REACH = 7
_SLOPE = np.linalg.pinv(np.vander(np.arange(-_REACH, _REACH + 1.0), 4, increasing=True))[1]
_ANGLES, _EACH = ("aoi", "aoi_l", "aoi_t"), "each_"


@dataclass(frozen=True, kw_only=True)
class Hours(Selection):
    formula: int
    refused: dict[Phrase, int]  # hours, by the first reason that applies


class Field(Collector):
    """Selects and averages as the power check does, and predicts with the optics and losses of `collector`."""

    quasi_dynamic = True
    conditions = (*Collector.conditions, Quantity("aoi", "°"))

    def __init__(self, collector: Collector, formula: Literal[1, 2] | None) -> None:
        super().__init__(area_m2=collector.settings.area_m2)
        self.collector, self.formula = collector, formula
        self.tubes_across_slope = collector.tubes_across_slope
        self.is_biaxial = getattr(collector.settings, "beam", "") == "biaxial"
        self.optional_channels = [*self.optional_channels, SHADED, *(_ANGLES[1:] if self.is_biaxial else ())]

    def select(self, log: Log, setup: Rig) -> Selection:
        assert log.time_s is not None
        settings, extra = setup.settings, geometry(log, setup, self.is_biaxial)
        if settings.split:
            extra[SPLIT] = diffuse_share(log, extra, settings.site)
        if {"gb", "gd"} <= set(log.channels):
            extra["g"] = extra["g_as_read"] = log.channels.get("g", log.channels["gb"] + log.channels["gd"])
        extra["seconds"] = local_steps_s(log)
        extra["after_break"] = np.diff(log.time_s, prepend=log.time_s[0]) > _longest_gap_s(extra)
        read = {**extra, **log.channels}
        formula = self.formula or (2 if irradiance.sensor_set(read) else 1)
        is_plain = formula == 1 and "g" in read
        sun = ("g",) if is_plain else irradiance.require_sensor_set(log, extra)
        angles = _ANGLES if self.is_biaxial else _ANGLES[:1]
        if not set(angles) <= set(read) or ({"ghi", "dhi"} & set(sun) and "cos_zenith" not in extra):
            raise refusal(
                "site-required", "the power check needs the sun's position", "Add the site.", place="[check]"
            )
        flow = flow_channel(log.channels)
        needed = ["t_in", "t_out", "t_amb", flow, *sun, *angles, "wind", SHADED, *settings.filters]
        tally = Tally(log)
        for name in (name for name in dict.fromkeys(needed) if name in log.channels):
            tally.remove_missing(name, ~np.isfinite(log.channels[name]))
        whole, hour = tally.keep.copy(), _hours(log, setup)
        refused, is_left = dict[Phrase, int](), np.ones(hour[-1] + 1, bool)
        for reason, fails in _requirements(log, setup, read, formula, hour, whole):
            refused[reason] = refused.get(reason, 0) + int(np.sum(fails & is_left))
            tally.remove(phrase("its hour: {reason}", reason=reason), (fails & is_left)[hour])
            is_left &= ~fails
        if not is_left.any():
            counts = (phrase("{reason} ({count})", reason=why, count=n) for why, n in refused.items() if n)
            raise refusal(
                "no-hour-qualifies",
                "no hour qualifies for the power check: {reasons}",
                "Check the columns and their units, or add sunny days.",
                place="[check]",
                reasons=joined(counts, "; "),
            )
        index = np.flatnonzero(tally.keep)
        starts = np.flatnonzero(np.diff(hour[index], prepend=-1))
        time_s = np.add.reduceat(log.time_s[index], starts) / np.diff(starts, append=len(index))
        notes = clock_warnings(log, settings.site, extra.get("cos_zenith"), excluded_mask(log, settings))
        notes += [*irradiance.excess_warnings(log, index), *([ESTIMATED[SPLIT]] if settings.split else [])]
        hours = Hours(
            setup, index, starts, time_s, tally, _HOUR_S, None, extra, notes, formula=formula, refused=refused
        )
        notes += [*tracker_warnings(log, hours), *_remarks(log, hours, self.settings.area_m2)]
        return hours

    def rows(self, readings: Values, selection: Selection) -> dict[str, Array]:
        assert isinstance(selection, Hours)
        kept = selection.take(readings)
        gb, gd = _irradiance(kept, selection.setup, selection.formula)
        power = capacity_rate(kept, selection.setup) * (kept["t_out"] - kept["t_in"])
        each = {name: kept[name] for name in ("t_in", "t_out", "t_amb")} | {
            "q": power / self.settings.area_m2,
            "gb": gb,
            "gd": gd,
            "g": gb + gd,
            "aoi": np.abs(kept["aoi"]),
            "dt": (kept["t_in"] + kept["t_out"]) / 2 - kept["t_amb"],
            "dtm_dt": _rates(readings)[selection.index],
        }
        rows = {name: selection.mean(values) for name, values in each.items()}
        angles = {name: np.abs(kept[name]) for name in _ANGLES if name in kept}
        if self.tubes_across_slope and "aoi_l" in selection.extra:
            angles |= {"aoi_l": angles["aoi_t"], "aoi_t": angles["aoi_l"]}
        rows["readings"] = np.diff(selection.starts, append=len(selection.index))
        return rows | {_EACH + name: values for name, values in angles.items()}

    def evaluate(self, p: Values, rows: Values) -> Array:
        """The equation on the hour's means. Only Kb is taken reading by reading, and then averaged."""
        counts, described = rows["readings"], self.collector.described(p)
        angles = {name: rows[_EACH + name] for name in _ANGLES if _EACH + name in rows}
        gb, gd, dt = (np.repeat(rows[name], counts) for name in ("gb", "gd", "dt"))
        q = described.optics.power(steady_rows(gb, gd, dt, longwave=0.0, **angles))
        steady = np.add.reduceat(q, np.cumsum(counts) - counts, axis=1) / counts
        return np.asarray(steady - p.get("a5", 0.0) * rows["dtm_dt"])

    def check(self, log: Log, selection: Selection, rows: Values) -> Sequence[str | Suspect]:
        return check_collector_data(log, selection, rows, self.settings.area_m2)

    def implausible(self, rows: Values) -> list[str]:
        return [] if np.allclose(rows["gd"], DIFFUSE_SHARE * rows["g"]) else super().implausible(rows)

    def slant_beam(self, readings: Values, setup: Rig) -> Array | None:
        return super().slant_beam(readings, setup) if irradiance.sensor_set(readings) else None

    def energy(self, log: Log, selection: Selection, rows: Values) -> Energy:
        names, notes = {parameter.name for parameter in self.collector.parameters}, []
        if unused := sorted(names & {"a3", "a4", "a6", "a7"}):
            notes.append(
                Message.lack(
                    "power-check-without-weather",
                    "The formula has no wind or sky, so {terms} are taken at 3 m/s and a sky as warm as the air.",
                    "For an unglazed collector, use the plain check.",
                    terms=unused,
                )
            )
        if "a5" not in names:
            notes.append(
                Message.lack(
                    "power-check-without-capacity",
                    "The collector's capacity is not known, so the formula takes it as zero.",
                    "Give a5.",
                )
            )
        return Energy(np.full(len(rows["q"]), 1e-3), "kWh/m²", notes)


def _clock_s(log: Log, setup: Rig) -> Array:
    """Times whose full hours are the logger's. A reading on the full hour ends it, unless it marks a start."""
    assert log.time_s is not None
    offset_s = 0.0 if log.clock_s is None else round(log.clock_s[0] - log.time_s[0]) % _HOUR_S
    return log.time_s + offset_s + (1e-3 if setup.settings.stamp == "start" else -1e-3)


def _hours(log: Log, setup: Rig) -> Array:
    """Each reading's number, among the hours that have any."""
    hour = _clock_s(log, setup) // _HOUR_S
    return np.cumsum(np.diff(hour, prepend=hour[0]) != 0)


def _is_slow(read: Values) -> Array:
    """For each reading, whether its logger gives too few in an hour for SunPeek's rules."""
    return read["seconds"] > 1.01 * _HOUR_S / _LEAST_READINGS


def _longest_gap_s(read: Values) -> Array:
    return np.where(_is_slow(read), np.maximum(1.05 * read["seconds"], _LONGEST_GAP_S), _LONGEST_GAP_S)


def _gaps_s(log: Log, setup: Rig, hour: Array) -> Array:
    """The longer of the pauses before and after each reading, as far as they lie in its hour."""
    within_s = _clock_s(log, setup) % _HOUR_S
    before = np.where(np.diff(hour, prepend=-1), within_s, np.diff(within_s, prepend=0))
    return np.maximum(before, np.where(np.diff(hour, append=-1), _HOUR_S - within_s, 0))


def _irradiance(readings: Values, setup: Rig, formula: int) -> tuple[Array, Array]:
    """Gb and Gd as the formula takes them."""
    if formula == 2:
        return irradiance.beam_and_diffuse(readings, setup)
    g = readings["g"] if "g" in readings else np.add(*irradiance.beam_and_diffuse(readings, setup))
    return (1 - DIFFUSE_SHARE) * g, DIFFUSE_SHARE * g


def _rates(readings: Values) -> Array:
    """dTm/dt from a cubic through each reading's neighbours, so that an hour's mean does not rest on two readings."""
    t_mean = (readings["t_in"] + readings["t_out"]) / 2
    known = np.isfinite(t_mean)
    last = np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))
    changes = np.diff(t_mean[last], prepend=t_mean[last[0]])
    unbroken = np.cumsum(np.where(readings["after_break"], 0, changes))
    slopes = np.correlate(np.pad(unbroken, _REACH, "reflect"), _SLOPE)
    if (is_slow := _is_slow(readings)).any():  # there the cubic would span hours, so take the two neighbours
        steps = np.append(np.diff(unbroken, prepend=unbroken[0]), 0)
        is_joined = np.append(1.0 - readings["after_break"], 0) * (np.arange(len(steps)) > 0)
        slopes = np.where(
            is_slow, (steps[:-1] + steps[1:]) / np.maximum(is_joined[:-1] + is_joined[1:], 1), slopes
        )
    return np.asarray(slopes / readings["seconds"])


def _requirements(
    log: Log, setup: Rig, read: Values, formula: int, hour: Array, whole: Array
) -> Iterator[tuple[Phrase, Array]]:
    """Each reason, with the hours that it refuses. `whole` marks the readings that lack nothing."""
    assert log.time_s is not None
    count, complete = np.bincount(hour), np.bincount(hour, whole)

    def mean(values: Array) -> Array:
        return np.bincount(hour, np.where(whole, values, 0)) / np.maximum(complete, 1)

    def ever(mask: Array) -> Array:
        return np.bincount(hour, mask) > 0

    settings = setup.settings
    yield EXCLUDED, ever(excluded_mask(log, settings) | listed_rows(log, settings.exclude_rows))
    step_s = np.bincount(hour, read["seconds"]) / count
    least = np.minimum(_LEAST_READINGS, np.floor(_HOUR_S / step_s + 0.1))
    yield phrase("too few readings"), (count < least) | (least < 1)
    yield (
        phrase("over {share:.0%} of the readings incomplete", share=_MOST_MISSING),
        count - complete > _MOST_MISSING * count + 1e-9,
    )
    yield (
        phrase("a gap of over {minutes:g} min", minutes=_LONGEST_GAP_S / 60),
        ever(_gaps_s(log, setup, hour) > _longest_gap_s(read) + 1e-2),
    )
    gb, gd = _irradiance(read, setup, formula)
    name, sun = ("g", gb + gd) if formula == 1 else ("gb", gb)
    yield (
        phrase("{channel} below {low}", channel=name, low=f"{_LEAST_W_M2[formula]:g} W/m²"),
        mean(sun) < _LEAST_W_M2[formula] - 1e-9,
    )
    if SHADED in read:
        yield phrase("shade on the field"), ever(np.nan_to_num(read[SHADED]) != 0)
    yield (
        phrase("{channel} above {high}", channel="aoi", high=f"{_WIDEST_DEG:g}°"),
        ever(np.abs(read["aoi"]) > _WIDEST_DEG),
    )
    yield (
        phrase("{channel} below {low}", channel="t_amb", low=f"{_COLDEST_C:g} °C"),
        mean(read["t_amb"]) < _COLDEST_C,
    )
    if "wind" in read:
        yield (
            phrase("{channel} above {high}", channel="wind", high=f"{_MOST_WIND_M_S:g} m/s"),
            mean(read["wind"]) > _MOST_WIND_M_S,
        )
    yield (
        phrase("Tm changes by over {rate:g} K/h", rate=_FASTEST_K_H),
        np.abs(mean(_rates(read))) > _FASTEST_K_H / _HOUR_S,
    )
    for name, rule in settings.filters.items():
        reason, outside = filtered_out(name, rule, log, read, mean if rule.on == "means" else None)
        if rule.on == "readings" and rule.settle_s:
            last_s = np.maximum.accumulate(np.where(outside, log.time_s, -np.inf))
            outside = log.time_s - last_s <= rule.settle_s
        yield reason, outside if rule.on == "means" else ever(outside)


def _remarks(log: Log, hours: Hours, area_m2: float) -> Iterator[Message]:
    settings, flow = hours.setup.settings, flow_channel(log.channels)
    own_flags = set(settings.filters) - set(CHANNELS) - set(hours.extra)
    if SHADED not in log.channels and not own_flags:
        yield Message.lack(
            "shade-not-logged",
            "No column tells when the field is shaded, so every hour counts as free of shade.",
            "Name such a column as shaded, or exclude those times.",
        )
    if _is_slow(hours.extra)[hours.index].any():
        yield Message.lack(
            "field-logged-slowly",
            "The readings are up to {minutes:.0f} min apart. They are taken as means over that time, so brief shade "
            "and stops of the pump do not show, and the change of Tm is rough.",
            "Log every 5 min or faster.",
            minutes=hours.extra["seconds"][hours.index].max() / 60,
        )
    if "wind" not in log.channels:
        yield Message.lack(
            "wind-not-logged",
            "The wind is not logged, so no hour is refused for it.",
            "Name such a column as wind, if there is one.",
        )
    if settings.average_s not in (None, _HOUR_S):
        yield Message.note("power-check-hourly", "average_s is not used: the power check takes clock hours.")
    is_off = log.channels[flow][hours.index] < (pump_filter(log, area_m2, hours.setup)[0].min or 0)
    if len(stood := np.flatnonzero(hours.mean(is_off.astype(float)) > 0.1)):
        yield Message.doubt(
            "pump-off-in-hours",
            "The pump stood for a part of {hours} hours that qualify, first at {place}. They count, and lower "
            "the ratio.",
            "If the field was stopped on purpose, leave them out with a filter on the flow.",
            hours=len(stood),
            place=log.place(hours.index[hours.starts[stood[0]]]),
        )
