"""The usual suspects among a dynamic test's irradiance: its time, its plane, and its part of the light."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.data.intervals import GAP_STEPS
from heliofit.identify.estimate import Fit
from heliofit.judge.causes import Inquiry
from heliofit.judge.suspects import Suspicion
from heliofit.messages import Message, phrase, verbatim
from heliofit.models.collectors.test.irradiance import IRRADIANCE, sensor_set
from heliofit.readings.clock import outlet_lag_s
from heliofit.readings.selection import typical_step_s

_LAGS_S = (-300.0, 300.0)  # the search also starts from these
_LOW_SUN, _PIECE = 0.1, 100_000
_ANGLES = ("aoi", "cos_zenith")
_WRONG_ANGLES = ("clock-seems-off", "clock-changes", "collector-faces-pole", "tracker-contradicted")
_MEANINGS = {
    "g": phrase("the global irradiance in the collector's plane"),
    "gb": phrase("the beam irradiance in the collector's plane"),
    "gd": phrase("the diffuse irradiance in the collector's plane"),
    "ghi": phrase("the global irradiance on the horizontal"),
    "dni": phrase("the beam irradiance normal to the sun"),
}


def lags(inquiry: Inquiry) -> Iterator[Suspicion]:
    """The shift of the irradiance that fits best, unless the fluid's way to the outlet accounts for it."""
    fit = inquiry.fit
    log, selection = fit.prepared.log, fit.prepared.selection
    sun = [name for name in IRRADIANCE if name in log.channels]
    if (time_s := log.time_s) is None or selection.neighbours is None or not sun:
        return
    step_s, is_apart = typical_step_s(time_s), (sun[0] in log.joined) != ("t_out" in log.joined)
    moved = (
        [name for name in log.channels if (name in log.joined) == (sun[0] in log.joined)] if is_apart else sun
    )

    def suspicion(shift_s: float) -> Suspicion:
        readings = {
            name: _moved(time_s, log.channels[name], selection.index, shift_s, step_s) for name in moved
        }
        return Suspicion(_lag_message(fit, sun[0], shift_s, is_apart), readings, is_quick=True)

    @cache
    def score(shift_s: float) -> float:
        trial = inquiry.tried(suspicion(shift_s)) if shift_s else None
        return trial.score if trial else np.inf if shift_s else 1.0

    if not (inquiry.has_symptoms or is_apart or score(-60.0) < 1):
        return
    best_s = min(0.0, outlet_lag_s(log, sun[0]) or 0.0, *_LAGS_S, key=score)
    for stride_s in (60.0, *([20.0] if step_s < 30 else [])):
        while (nearer_s := min(best_s, best_s - stride_s, best_s + stride_s, key=score)) != best_s:
            best_s = nearer_s
    if not 0 <= best_s <= _longest_delay_s(fit, is_apart):
        yield suspicion(best_s)


def _longest_delay_s(fit: Fit, is_apart: bool) -> float:
    """Part of the time that the flow takes to renew the collector's heat. With one clock, a long pipe is likelier."""
    rows = fit.problem.rows
    flow_w_m2k = np.sum(np.abs(rows["q"])) / np.sum(np.abs(rows["t_out"] - rows["t_in"]))
    return max(90.0, 0.4 * fit.values.get("a5", 0.0) / flow_w_m2k) * (1 if is_apart else 1.5)


def _lag_message(fit: Fit, channel: str, shift_s: float, is_apart: bool) -> Message:
    others = fit.prepared.selection.setup.settings.joined
    if not is_apart or len(others) > 1:
        return Message.doubt(
            "logger-clocks-disagree",
            "{channel} seems out of step with the fluid's temperatures: its times need {shift_s:+g} s.",
            "If another logger read it, join that logger's own file, and set its clock right with shift_s.",
            page="If another logger read it, add that logger's own file, and set “Move the clock by”.",
            channel=channel,
            shift_s=shift_s,
        )
    needed_s = others[0].shift_s + (shift_s if channel in fit.prepared.log.joined else -shift_s)
    return Message.doubt(
        "logger-clocks-disagree",
        "The loggers' clocks seem to differ by about {lag_s:.0f} s.",
        "Compare the clocks. The fit is best with this under [[data.joined]]: {line}",
        page="Compare the clocks. The fit is best with the second logger's “Move the clock by” at {shift_s:g}.",
        python="Compare the clocks. The fit is best if the joined logger has {line}",
        lag_s=abs(shift_s),
        shift_s=needed_s,
        line=verbatim(f"shift_s = {needed_s:g}"),
    )


def _moved(time_s: Array, values: Array, at: Array, shift_s: float, step_s: float) -> Array:
    """With the readings `at` as they would be with that added to the logger's clock. NaN where it has none."""
    moved = values.copy()
    for part in np.array_split(at, len(at) // _PIECE + 1):
        wanted = time_s[part] - shift_s
        after = np.clip(np.searchsorted(time_s, wanted), 1, len(time_s) - 1)
        nearest_s = np.minimum(np.abs(time_s[after] - wanted), np.abs(time_s[after - 1] - wanted))
        moved[part] = np.where(nearest_s <= GAP_STEPS * step_s / 2, np.interp(wanted, time_s, values), np.nan)
    return moved


def pyranometers(fit: Fit) -> Iterator[Suspicion]:
    """Each sensor in the collector's plane, taken for one that is often logged beside it."""
    read = fit.prepared.readings
    names = sensor_set(read)
    if fit.prepared.selection.neighbours is None or names is None or "aoi" not in read:
        return
    if any(warning.code in _WRONG_ANGLES for warning in fit.prepared.warnings):
        return
    kept = fit.prepared.selection.index
    for channel, other, values in _taken_for(
        {name: read[name][kept] for name in (*names, *_ANGLES) if name in read}, names
    ):
        whole = read[channel].copy()
        whole[kept] = values
        message = Message.doubt(
            "irradiance-misnamed",
            "The column that is read as {channel} seems to hold {meaning}.",
            "Read it as {key}, or name the column that holds {wanted}.",
            channel=channel,
            other=other,
            meaning=_MEANINGS[other],
            key=verbatim(other),
            wanted=verbatim(channel),
        )
        yield Suspicion(message, {channel: whole})


def _taken_for(read: Values, names: tuple[str, ...]) -> Iterator[tuple[str, str, Array]]:
    """A channel, what it may hold instead, and what it would then be."""
    slant = np.maximum(np.cos(np.radians(read["aoi"])), 0)
    height = np.maximum(read["cos_zenith"], _LOW_SUN) if "cos_zenith" in read else None
    if names == ("g", "gd"):
        if height is not None:
            yield "g", "ghi", (read["g"] - read["gd"]) * slant / height + read["gd"]
        yield "g", "dni", read["g"] * slant + read["gd"]
        yield "g", "gb", read["g"] + read["gd"]
        yield "gd", "gb", read["g"] - read["gd"]
    if names in (("g", "gb"), ("g", "dni")) and height is not None:
        beam = read["gb"] if "gb" in names else read["dni"] * slant
        yield "g", "ghi", read["g"] + beam * (1 - height / np.maximum(slant, _LOW_SUN))
    if names == ("g", "gb"):
        yield "gb", "gd", read["g"] - read["gb"]
    if names == ("gb", "gd"):
        yield "gb", "g", read["gb"] - read["gd"]
    if "gb" in names:
        yield "gb", "dni", read["gb"] * slant
    if "dni" in names:
        yield "dni", "gb", read["dni"] / np.maximum(slant, _LOW_SUN)
