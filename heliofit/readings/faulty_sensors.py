"""What a plot of one channel would show: impossible values, jumps, and twins that disagree."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.data.channels import CHANNELS
from heliofit.data.log import Log
from heliofit.data.plausibility import RANGES
from heliofit.data.units import convert
from heliofit.messages import Message, phrase, verbatim
from heliofit.readings.frozen import made_up

# The least jump in K that is impossible: if the sensor comes back from it, and if it does not.
_JUMPS_K = {"t_in": (5.0, np.inf), "t_out": (5.0, 30.0), "t_amb": (5.0, 12.0), "t_store_amb": (5.0, 12.0)}
_BACK_WITHIN_S, _SLOWEST_STEP_S, _SUDDEN_K = 3600.0, 900.0, 15.0
_NAMED = 3
_BRIEF, _FAR = 3, 5.0  # a wild stretch has at most so many readings; a wild flow is so many times all others
_FASTEST_FLUSH = 100.0  # times the other flows
_AS_A_CODE = phrase("Check the sensor. If this is the logger's code for no reading, list it in missing.")
_AS_A_CODE_ON_THE_PAGE = phrase(
    "Check the sensor. If this is the logger's code for no reading, list it in “Codes for no reading”."
)
_AGREEMENT = {"t_in": 0.1, "t_out": 0.1, "t_amb": 1.0, "t_store_amb": 2.0, "t_dew": 1.5, "wind": 1.0}
_RELATIVE_AGREEMENT = 0.03


class Doubt(NamedTuple):
    """A stretch of readings, with a warning for the first few of their kind."""

    first: int
    last: int
    warning: Message | None = None
    wild: str | None = None  # the channel, if it cannot have had these values


class Disagreement(NamedTuple):
    """One sensor less the first of its channel, in the standard unit."""

    channel: str
    first: str
    other: str
    readings: int
    mean: float
    rms: float
    largest: float


def doubts(log: Log, used: Array, fitted: Array) -> list[Doubt]:
    """Among the readings that are `used`. The fluid's sensors count only where they are `fitted`."""
    found: list[Doubt] = []
    for name, values in log.channels.items():
        at = fitted if name in ("t_in", "t_out", "mdot", "vdot") else used
        own = values[at]
        found += _impossible(log, name, own, at) or _jumps(log, name, own, at)
    for first, last, warning in made_up(log, used, fitted):
        found += [Doubt(first[0], last[0], warning), *map(Doubt, first[1:], last[1:])]
    return found


def far_above_the_rest(log: Log, excluded: Array) -> list[Doubt]:
    """Such a flow would set the limit below which the pump counts as off, so it is sought before any selection."""
    found = []
    for name in ("mdot", "vdot", "q"):
        values = np.where(excluded, 0, np.nan_to_num(log.channels.get(name, 0.0)))
        most = min(max(_BRIEF, len(values) // 2000), len(values) // 5)
        if not most or name in log.counted:
            continue
        top = np.sort(np.partition(values, -most - 1)[-most - 1 :])
        if len(gaps := np.flatnonzero((top[:-1] > 0) & (top[1:] > _FAR * top[:-1]))):
            far = values > top[gaps[0]]
            for begin, past in zip(*runs(far), strict=True) if name != "q" else ():
                far[begin:past] = not _is_flush(log, values[begin:past].max() / top[gaps[0]], begin, past)
            if not far.any():
                continue
            first, *others = np.flatnonzero(far).tolist()
            warning = Message.doubt(
                "reading-wild",
                "{channel} is {times:.3g} times any other reading at {place}. Such readings ({count}) are left out.",
                _AS_A_CODE,
                page=_AS_A_CODE_ON_THE_PAGE,
                channel=name,
                times=values[first] / top[gaps[0]],
                place=log.place(first),
                count=1 + len(others),
            )
            found += [Doubt(first, first, warning, name), *(Doubt(at, at, None, name) for at in others)]
    return found


def _is_flush(log: Log, times: float, first: int, past: int) -> bool:
    """Whether a flow so many times the usual one is real: the outlet then comes close to the inlet."""
    if log.time_s is None or times > _FASTEST_FLUSH or not {"t_in", "t_out"} <= log.channels.keys():
        return False
    beside = [at for at in (first - 1, past) if 0 <= at < len(log)]
    inside, *outside = np.abs(
        log.channels["t_out"][[past - 1, *beside]] - log.channels["t_in"][[past - 1, *beside]]
    )
    return bool(inside < 0.5 * max(outside, default=0) or (past - first > _BRIEF and inside < 2))


def without_wild(log: Log, found: Sequence[Doubt]) -> Log:
    """The log with the wild values missing, and marked as such."""
    channels, wild = dict(log.channels), dict(log.wild)
    for name in {doubt.wild for doubt in found if doubt.wild}:
        wild[name] = wild.get(name, np.zeros(len(log), bool)).copy()
        for first, last, _, channel in found:
            wild[name][first : last + 1] |= channel == name
        channels[name] = np.where(wild[name], np.nan, channels[name])
    return replace(log, channels=channels, wild=wild)


def _impossible(log: Log, name: str, values: Array, used: Array) -> list[Doubt]:
    low, high = RANGES.get(name, (-np.inf, np.inf))
    outside = (values < low) | (values > high)
    if not outside.any():
        return []
    firsts, pasts = runs(outside)
    first, last = used[firsts[0]], used[pasts[0] - 1]
    warning = Message.doubt(
        "values-impossible",
        "{count} values of {channel} lie outside {low:g} to {high:g} {unit}, such as {value:.5g} at {place}. "
        "They are left out.",
        _AS_A_CODE,
        page=_AS_A_CODE_ON_THE_PAGE,
        count=outside.sum(),
        channel=name,
        low=low,
        high=high,
        unit=CHANNELS[name].unit,
        value=values[firsts[0]],
        place=log.place(first),
    )
    return [
        Doubt(first, last, warning, name),
        *(Doubt(used[a], used[b - 1], None, name) for a, b in zip(firsts[1:], pasts[1:], strict=True)),
    ]


def _jumps(log: Log, name: str, values: Array, used: Array) -> list[Doubt]:
    """A jump is far larger than nearly all of the channel's changes from one reading to the next."""
    if log.time_s is None or name not in (*_JUMPS_K, "mdot", "vdot") or name in log.counted or len(used) < 30:
        return []
    time_s, unit = log.time_s[used], log.units.get(name) or CHANNELS[name].unit
    adjacent = (np.diff(used) == 1) & (np.diff(time_s) <= _SLOWEST_STEP_S)
    steps = np.nan_to_num(np.diff(values)) * adjacent
    returning, lasting = _JUMPS_K.get(name) or (
        np.abs(values[np.isfinite(values)]).sum() / len(values),
        np.inf,
    )
    large = np.flatnonzero(np.abs(steps) > returning)
    usual = 8 * np.quantile(np.abs(steps[adjacent]), 0.97) if len(large) else 0.0
    # However lively a temperature is, it does not go so far and back within a minute or two.
    is_sudden = (np.abs(steps) > _SUDDEN_K) & (np.diff(time_s) <= 61) & (name in _JUMPS_K)
    large = large[(np.abs(steps[large]) > usual) | is_sudden[large]]
    run, found, free_from = np.append(0, np.cumsum(~adjacent)), [], 0
    for number, at in enumerate(large.tolist()):
        if at < free_from:
            continue
        later = large[number + 1 : number + 4]
        back = later[
            (np.abs(steps[later] + steps[at]) < 0.3 * abs(steps[at]))
            & (time_s[later] - time_s[at] <= _BACK_WITHIN_S)
            & (run[later] == run[at])
        ]
        # The outlet follows a real step of the inlet.
        inlet = log.channels.get("t_in", log.channels[name])[used[max(at - 30, 0) : at + 2]]
        is_brief = bool(len(back)) and back[0] - at <= _BRIEF
        is_caused = name == "t_out" and np.ptp(np.diff(inlet) if is_brief else inlet) > 0.5 * abs(steps[at])
        is_unusual = abs(steps[at]) > usual or (is_brief and back[0] == at + 1)
        if name not in _JUMPS_K and len(back):
            times = values[at + 1] / values[at] if values[at] > 0 else np.inf
            is_caused = times > 1 and _is_flush(log, times, used[at + 1], used[back[0]] + 1)
        if is_unusual and not is_caused and (len(back) or abs(steps[at]) > lasting):
            free_from = int(back[0]) + 1 if len(back) else int(np.searchsorted(run, run[at], "right"))
            found.append((at, free_from - 1, is_brief))
    # Spikes come first. Once they are left out, the lasting jumps are sought again.
    found = [jump for jump in found if jump[2]] or found
    stretches = [Doubt(used[at + 1], used[last], None, name if brief else None) for at, last, brief in found]
    for number, (at, _, brief) in enumerate(found[:_NAMED]):
        first, last = stretches[number][:2]
        facts: dict[str, Any] = {
            "channel": name,
            "unit": unit,
            "place": log.place(first),
            "count": len(found),
        }
        facts["before"], facts["after"] = convert(values[at : at + 2], CHANNELS[name].unit, unit)
        if brief:
            warning = Message.doubt(
                "reading-wild",
                "{channel} leaps from {before:.4g} to {after:.5g} {unit} and back at {place}, which is not "
                "possible. Such spikes ({count}) are left out.",
                _AS_A_CODE,
                page=_AS_A_CODE_ON_THE_PAGE,
                **facts,
            )
        else:
            warning = Message.doubt(
                "sensor-jumps",
                "{channel} jumps from {before:.4g} to {after:.4g} {unit} at {place}, which is not possible. "
                "Such stretches ({count}) are kept.",
                "Check the sensor, and leave this one out with: {exclude}",
                page="Check the sensor. To leave this one out, drag across it under “Readings”.",
                exclude=verbatim(log.excluding(first, last)),
                **facts,
            )
        stretches[number] = stretches[number]._replace(warning=warning)
    return stretches


def disagreements(log: Log, used: Array) -> list[Disagreement]:
    found = []
    for channel, sensors in log.sensors.items():
        (first, reference), *others = sensors.items()
        for other, values in others:
            apart = (values - reference)[used]
            if len(apart := apart[np.isfinite(apart)]):
                rms, largest = np.sqrt(np.mean(apart**2)), apart[np.argmax(np.abs(apart))]
                found.append(Disagreement(channel, first, other, len(apart), apart.mean(), rms, largest))
    return found


def twin_warnings(log: Log, used: Array) -> list[Message]:
    warnings = []
    for entry in disagreements(log, used):
        channel, sensors = entry.channel, log.sensors[entry.channel]
        allowed = _AGREEMENT.get(channel) or _RELATIVE_AGREEMENT * np.nanmean(
            np.abs(log.channels[channel][used])
        )
        if channel in CHANNELS and (abs(entry.mean) > allowed or entry.rms > 3 * allowed):
            worst = used[np.nanargmax(np.abs(sensors[entry.other] - sensors[entry.first])[used])]
            warnings.append(
                Message.doubt(
                    "sensors-disagree",
                    "The sensors of {channel} disagree: {other} less {first} is {mean:.3g} on average, and "
                    "{largest:.3g} {unit} at {place}. Their mean is used.",
                    "Check both, and that the budget allows for this.",
                    **entry._asdict(),
                    unit=difference_unit(channel),
                    place=log.place(worst),
                )
            )
    for channel, sensors in log.sensors.items():
        some_lack = np.isnan(sum(sensors.values()))[used] & np.isfinite(log.channels[channel][used])
        if some_lack.any():
            warnings.append(
                Message.note(
                    "twin-sensor-missing",
                    "A sensor of {channel} has no value in {count} readings, first at {place}. "
                    "There, the others stand alone.",
                    "Check that this is as you expect.",
                    channel=channel,
                    count=some_lack.sum(),
                    place=log.place(used[np.argmax(some_lack)]),
                )
            )
    return warnings


def difference_unit(channel: str) -> str:
    return CHANNELS[channel].unit.replace("degC", "K") if channel in CHANNELS else ""
