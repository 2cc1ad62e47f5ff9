"""The side tests of ISO 9459-2: draw-off profiles from their logs, and Us from a cooling test."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from heliofit.arrays import Array
from heliofit.data.log import Log
from heliofit.data.options import ReadOptions
from heliofit.data.reader import read_log
from heliofit.data.side_tables import account_for_log
from heliofit.errors import refusal
from heliofit.messages import Message, as_message, phrase
from heliofit.models.systems.settings import ADD_MEASUREMENTS
from heliofit.physics.drawoff import TENTHS
from heliofit.physics.fluids import LITRE_J_K, WATER
from heliofit.readings.flow import FLOW, capacity_rate, drawing_mask, mass_flow, reading_durations
from heliofit.readings.rig import DataSettings, Rig


class SideTest(ReadOptions):
    """A log of its own, with the reading settings of [data]. A bare string is the file."""

    file: str | None = None
    timezone: str | None = "UTC"  # only lengths of time matter

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, given: Any) -> Any:
        if isinstance(given, list):
            return {"shares": given}
        return {"ideal": True} if given == "ideal" else {"file": given} if isinstance(given, str) else given


class Profile(SideTest):
    """A draw-off profile: from a log, as shares by tenth of a volume, or that of a perfect plug."""

    shares: list[float] | None = Field(None, min_length=1, max_length=TENTHS)
    ideal: bool = False

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is not None) + (self.shares is not None) + self.ideal != 1:
            raise refusal(
                "profile-source-unclear",
                "a profile has one source",
                'Give a file, a list of shares, or "ideal".',
                page="Give only one of “Its log”, “Or its shares” and “Or a store that does not mix”.",
            )
        if self.shares is not None and not 0.9 <= sum(self.shares) <= 1.1:
            raise refusal(
                "profile-sum-not-one",
                "the shares add up to {total:.3g}",
                "Give fractions that add up to 1.",
                page="Give shares that add up to 100 %.",
                total=sum(self.shares),
            )
        return self


class Cooling(SideTest):
    """The mixed store's temperature before and after a night: as numbers, or `t_out` and `t_amb` in a log."""

    t_start_c: float | None = None
    t_end_c: float | None = None
    t_amb_c: float | None = None
    hours: float | None = Field(None, gt=0)
    u_store_k: float = Field(0.1, ge=0)  # of each of the two temperatures
    u_amb_k: float = Field(0.5, ge=0)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = [value is not None for value in (self.t_start_c, self.t_end_c, self.t_amb_c, self.hours)]
        if any(given) if self.file else not all(given):
            raise refusal(
                "cooling-source-unclear",
                "a cooling test has one source",
                "Give a file, or t_start_c, t_end_c, t_amb_c and hours.",
                page="Give either “Its log”, or the three temperatures and the “Duration”.",
            )
        return self


def load_profile(profile: Profile, volume_l: float, folder: Path) -> tuple[Array, list[Message]]:
    """The share of energy in each tenth of a store volume, and warnings."""
    if profile.file is not None:
        log = read_log([folder / profile.file], profile, ["time", "t_in", "t_out", FLOW])
        lacking = ~np.isfinite(sum(log.channels.values()))
        account_for_log(folder / profile.file, log.noting(phrase("a value is missing"), lacking))
        return draw_off_shares(log, volume_l, profile.stamp)
    shares = np.zeros(TENTHS)
    given = profile.shares or [1.0] * 10
    shares[: len(given)] = given
    return shares / shares.sum(), []


def draw_off_shares(log: Log, volume_l: float, stamp: str | None) -> tuple[Array, list[Message]]:
    assert log.time_s is not None
    file, water = log.files[0], Rig(DataSettings(), WATER)
    whole = np.isfinite(sum(log.channels.values()))
    read = {name: values[whole] for name, values in log.channels.items()}
    if whole.sum() < 10:
        raise refusal(
            "profile-rows-too-few",
            "too few rows: {rows}",
            "Log at least every tenth of a store volume.",
            file=file,
            rows=int(whole.sum()),
        )
    counted = bool(log.counted & set(FLOW))
    _, seconds, warnings = reading_durations(
        log.time_s[whole], np.zeros(whole.sum()), drawing_mask(read, counted), stamp, counted
    )
    if not whole.all():
        warnings.append(
            Message.note(
                "readings-bridged",
                "{readings} readings have a missing value, and are bridged by the next.",
                "Check that this is as you expect.",
                readings=np.sum(~whole),
            )
        )
    volumes = np.append(0, np.cumsum(mass_flow(read, water) * seconds)) / volume_l
    heat_j = np.append(0, np.cumsum(capacity_rate(read, water) * seconds * (read["t_out"] - read["t_in"])))
    shares = np.diff(np.interp(np.arange(TENTHS + 1) / 10, volumes, heat_j))
    if shares.sum() <= 0:
        raise refusal(
            "temperatures-swapped",
            "the draw-off gives no heat",
            "Check that t_in and t_out are not swapped.",
            file=file,
        )
    if not 2.9 <= volumes[-1] <= 12:
        last = shares[max(int(10 * volumes[-1]) - 1, 0)] if volumes[-1] < 3 else np.inf
        if last > 0.05 * shares.max():
            raise refusal(
                "draw-off-volume-wrong",
                "the draw-off holds {volumes:.2g} store volumes",
                "It should hold three. Check volume_l and the unit of the flow.",
                file=file,
                page="It should hold three. Check “Store volume” and the unit of the flow.",
                volumes=volumes[-1],
            )
        warnings.append(
            Message.note(
                "draw-off-ends-early",
                "The draw-off ends, cold, after {volumes:.1f} volumes; the rest is taken as zero.",
                "Check that this is as you expect.",
                volumes=volumes[-1],
            )
        )
    return shares / shares.sum(), [as_message(warning).about(file) for warning in (*log.warnings, *warnings)]


def store_loss(test: Cooling, volume_l: float, folder: Path) -> tuple[float, float]:
    """Us = (C/Δt)·ln((Ti − Ta)/(Tf − Ta)) in W/K, and its standard uncertainty."""
    start, end, air, hours = test.t_start_c, test.t_end_c, test.t_amb_c, test.hours
    if test.file is not None:
        log = read_log([folder / test.file], test, ["time", "t_out", "t_amb"])
        start, end, air, hours = _from_cooling_log(folder / test.file, log)
    assert start is not None and end is not None and air is not None and hours is not None
    if not start > end > air:
        raise refusal(
            "store-not-cooling",
            "the store goes from {start_c:.1f} to {end_c:.1f} °C in air at {air_c:.1f} °C",
            "It must cool, and stay warmer than the air.",
            place="model.cooling",
            start_c=start,
            end_c=end,
            air_c=air,
        )
    rate = volume_l * LITRE_J_K / (3600 * hours)
    before, after = 1 / (start - air), 1 / (end - air)
    u = np.hypot(test.u_store_k * np.hypot(before, after), test.u_amb_k * (after - before))
    return float(rate * np.log(after / before)), float(rate * u)


def _from_cooling_log(path: Path, log: Log) -> tuple[float, float, float, float]:
    assert log.time_s is not None
    store, air = (np.flatnonzero(np.isfinite(log.channels[name])) for name in ("t_out", "t_amb"))
    if len(store) < 2 or not len(air):
        raise refusal(
            "cooling-rows-too-few",
            "too few rows for a cooling test",
            "Give t_out at the start and at the end, and t_amb between them.",
            file=log.files[0],
        )
    first, last = store[[0, -1]]
    at = np.arange(len(log))
    noted = log.noting(
        phrase("before the store's first temperature, or after its last"), (at < first) | (at > last)
    )
    account_for_log(path, noted.noting(phrase("a value is missing"), ~np.isin(at, [first, last, *air])))
    times_s = np.linspace(log.time_s[first], log.time_s[last], 2001)
    t_amb = np.interp(times_s, log.time_s[air], log.channels["t_amb"][air]).mean()
    return log.channels["t_out"][first], log.channels["t_out"][last], t_amb, np.ptp(times_s) / 3600


def day_range_warnings(h: Array, difference: Array) -> list[Message]:
    """Whether the days span the irradiation and the differences Ta − Tin that the method asks for."""
    warnings = []
    if h.min() > 8 + 17 / 3 or h.max() < 25 - 17 / 3:
        warnings.append(
            Message.lack(
                "irradiation-range-narrow",
                "The days span {least_mj_m2:.1f} to {most_mj_m2:.1f} MJ/m², and should reach toward both 8 "
                "and 25. Without that, a1 and a3 are poorly told apart.",
                ADD_MEASUREMENTS,
                least_mj_m2=h.min(),
                most_mj_m2=h.max(),
            )
        )
    if outside := int(np.sum((difference.round() < -5) | (difference.round() > 20))):
        warnings.append(
            Message.lack(
                "inlet-outside-range",
                "Days on which t_amb − t_in lies outside −5 to 20 K: {days}.",
                ADD_MEASUREMENTS,
                days=outside,
            )
        )
    alike = np.abs(difference[:, None] - difference) <= 2
    centres = alike @ difference / alike.sum(axis=1)
    apart = np.abs(centres[:, None] - difference) >= 9
    if not np.any((alike.sum(axis=1) >= 4) & (apart.sum(axis=1) >= 2)):
        warnings.append(
            Message.lack(
                "inlet-range-narrow",
                "The test needs four days with about the same t_amb − t_in, and two more at least 9 K away. "
                "Without them, a2 is poorly determined.",
                ADD_MEASUREMENTS,
            )
        )
    return warnings
