"""What a plot of one channel would show: impossible values, jumps, a stuck sensor, and twins that disagree."""

from typing import NamedTuple

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.data.channels import CHANNELS
from heliofit.data.log import Log
from heliofit.data.plausibility import RANGES

_STUCK_READINGS, _STUCK_S = 20, 3600.0
# The least jump in K that is impossible: if the sensor comes back from it, and if it does not.
_JUMPS_K = {"t_in": (5.0, np.inf), "t_out": (5.0, 30.0), "t_amb": (5.0, 12.0), "t_store_amb": (5.0, 12.0)}
_BACK_WITHIN_S, _SLOWEST_STEP_S = 3600.0, 900.0
_NAMED = 3
_AGREEMENT = {"t_in": 0.1, "t_out": 0.1, "t_amb": 1.0, "t_store_amb": 2.0, "t_dew": 1.5, "wind": 1.0}
_RELATIVE_AGREEMENT = 0.03


class Doubt(NamedTuple):
    """A stretch of readings, and the warning about it if it is among those that are named."""

    first: int
    last: int
    warning: str = ""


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
        jumps = _jumps(log, name, own, at)
        found += [*jumps, *_impossible(log, name, own, at, jumps), *_stuck(log, name, own, at)]
    return found


def _impossible(log: Log, name: str, values: Array, used: Array, known: list[Doubt]) -> list[Doubt]:
    low, high = RANGES.get(name, (-np.inf, np.inf))
    outside = (values < low) | (values > high)
    for doubt in known:
        outside &= (used < doubt.first) | (used > doubt.last)
    if not outside.any():
        return []
    firsts, pasts = runs(outside)
    first, last, unit = used[firsts[0]], used[pasts[0] - 1], CHANNELS[name].unit
    warning = (
        f"{outside.sum()} values of {name} lie outside {low:g} to {high:g} {unit}, such as {values[firsts[0]]:.5g} at "
        f"{log.place(first)}. They are kept. List the logger's code in missing, or leave them out with: "
        f"{log.excluding(first, last)}"
    )
    return [
        Doubt(first, last, warning),
        *(Doubt(used[a], used[b - 1]) for a, b in zip(firsts[1:], pasts[1:], strict=True)),
    ]


def _jumps(log: Log, name: str, values: Array, used: Array) -> list[Doubt]:
    """A jump is far larger than nearly all of the channel's changes from one reading to the next."""
    if log.time_s is None or name not in (*_JUMPS_K, "mdot", "vdot") or name in log.counted or len(used) < 30:
        return []
    time_s = log.time_s[used]
    adjacent = (np.diff(used) == 1) & (np.diff(time_s) <= _SLOWEST_STEP_S)
    steps = np.nan_to_num(np.diff(values)) * adjacent
    returning, lasting = _JUMPS_K.get(name) or (
        np.abs(values[np.isfinite(values)]).sum() / len(values),
        np.inf,
    )
    large = np.flatnonzero(np.abs(steps) > returning)
    if len(large):
        large = large[np.abs(steps[large]) > 8 * np.quantile(np.abs(steps[adjacent]), 0.97)]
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
        is_caused = name == "t_out" and np.ptp(inlet) > 0.5 * abs(steps[at])
        if not is_caused and (len(back) or abs(steps[at]) > lasting):
            free_from = int(back[0]) + 1 if len(back) else int(np.searchsorted(run, run[at], "right"))
            found.append((at, free_from - 1))
    return [
        Doubt(
            used[at + 1],
            used[last],
            f"{name} jumps from {values[at]:.4g} to {values[at + 1]:.4g} {CHANNELS[name].unit} at "
            f"{log.place(used[at + 1])}, "
            f"which is not possible. Such stretches ({len(found)}) are kept. Check the sensor, and leave this one out "
            f"with: {log.excluding(used[at + 1], used[last])}" * (number < _NAMED),
        )
        for number, (at, last) in enumerate(found)
    ]


def _stuck(log: Log, name: str, values: Array, used: Array) -> list[Doubt]:
    """A reading that does not change in an hour of use. Inlet and flow are held steady on purpose."""
    if log.time_s is None or name not in ("t_amb", "t_out", "g", "gb", "gd", "ghi", "dhi", "dni"):
        return []
    same = (np.diff(values) == 0) & (np.diff(used) == 1) & (name.startswith("t_") | (values[1:] > 20))
    first, last = (used[ends] for ends in runs(same))
    hours = (log.time_s[last] - log.time_s[first]) / 3600
    stuck = np.flatnonzero((last - first >= _STUCK_READINGS) & (hours >= _STUCK_S / 3600))
    return [
        Doubt(
            first[i],
            last[i],
            f"{name} seems stuck: it does not change for {hours[stuck].sum():.1f} h in all, first from "
            f"{log.place(first[i])}. Those readings are kept. Leave out the first stretch with: "
            f"{log.excluding(first[i], last[i])}" * (i == int(stuck[0])),
        )
        for i in stuck.tolist()
    ]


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


def twin_warnings(log: Log, used: Array) -> list[str]:
    warnings = []
    for entry in disagreements(log, used):
        channel, sensors = entry.channel, log.sensors[entry.channel]
        allowed = _AGREEMENT.get(channel) or _RELATIVE_AGREEMENT * np.nanmean(
            np.abs(log.channels[channel][used])
        )
        if channel in CHANNELS and (abs(entry.mean) > allowed or entry.rms > 3 * allowed):
            worst = used[np.nanargmax(np.abs(sensors[entry.other] - sensors[entry.first])[used])]
            warnings.append(
                f"The sensors of {channel} disagree: "
                f"{entry.other} less {entry.first} is {entry.mean:.3g} on average, and "
                f"{entry.largest:.3g} {difference_unit(channel)} at {log.place(worst)}. Their mean is used. Check "
                "both, and that the budget allows for this."
            )
    for channel, sensors in log.sensors.items():
        some_lack = np.isnan(sum(sensors.values()))[used] & np.isfinite(log.channels[channel][used])
        if some_lack.any():
            warnings.append(
                f"A sensor of {channel} has no value in {some_lack.sum()} readings, first at "
                f"{log.place(used[np.argmax(some_lack)])}. There, the others stand alone."
            )
    return warnings


def difference_unit(channel: str) -> str:
    return CHANNELS[channel].unit.replace("degC", "K") if channel in CHANNELS else ""
