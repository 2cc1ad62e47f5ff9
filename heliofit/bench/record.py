"""What a virtual test gives, and what its sensors make of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heliofit.arrays import Array
from heliofit.bench.settings import BenchSettings, Noise, Shift
from heliofit.bench.sky import wander
from heliofit.data.channels import CHANNELS
from heliofit.data.log import Log
from heliofit.data.units import convert, convert_difference
from heliofit.deferred import pd
from heliofit.errors import refusal, suggest
from heliofit.readings.certificate import Certificates
from heliofit.readings.flow import FLOW

_WRITTEN_UNITS = {"vdot": "l/min"}


@dataclass(frozen=True)
class Sheet:
    """One file's readings, in standard units."""

    channels: dict[str, Array]
    time_s: Array | None = None


@dataclass(frozen=True)
class VirtualTest:
    """The files of a test, and what a study needs to say to fit them."""

    sheets: dict[str, Sheet]
    noise: Mapping[str, Noise]
    data: dict[str, Any] = field(default_factory=dict)  # for [data]
    side_sheets: dict[str, Sheet] = field(default_factory=dict)
    model: dict[str, Any] = field(default_factory=dict)  # for [model]
    drawn_mj_k: float | None = None  # where q is this capacity times the rise from inlet to outlet

    @property
    def channels(self) -> list[str]:
        return list(next(iter(self.sheets.values())).channels)

    @property
    def sensors(self) -> list[str]:
        """The channels, and an outlet thermometer that shows in q alone."""
        return [*self.channels, *(["t_out"] if self.drawn_mj_k else [])]

    def channel(self, name: str, place: str) -> str:
        """The channel that a sensor of this name acts on."""
        channel = "vdot" if name in FLOW and "vdot" in self.channels else name
        if channel not in self.sensors:
            raise refusal(
                "bench-channel-unknown",
                "the virtual test has no channel '{channel}'",
                suggest(name, self.channels),
                place=place,
                channel=name,
            )
        return channel

    def measured(
        self, bench: BenchSettings, errors: Mapping[str, Shift], rng: np.random.Generator
    ) -> VirtualTest:
        """The test as sensors with noise and calibration errors read it."""
        noise = {**self.noise, **{self.channel(k, f"simulate.noise.{k}"): v for k, v in bench.noise.items()}}
        shifts = {self.channel(name, f"simulate.errors.{name}"): shift for name, shift in errors.items()}

        def read(sheet: Sheet) -> Sheet:
            channels = {}
            for name, true in sheet.channels.items():
                entry, shift = noise.get(name, Noise()), shifts.get(name, Shift())
                scatter = entry.relative * true * rng.standard_normal(len(true))
                if name not in FLOW:
                    scatter += entry.white * _unit_noise(rng, len(true), entry.dof)
                    if entry.correlated and sheet.time_s is not None:
                        scatter += entry.correlated * wander(rng, sheet.time_s, entry.correlation_s)
                offset = shift.offset * standard_per_written(name)
                channels[name] = (true + bench.noise_scale * scatter) * (1 + shift.gain) + offset
            if self.drawn_mj_k and "q" in channels:
                inlet, outlet, t_in = (
                    shifts.get("t_in", Shift()),
                    shifts.get("t_out", Shift()),
                    sheet.channels["t_in"],
                )
                t_out = t_in + sheet.channels["q"] / self.drawn_mj_k
                channels["q"] += self.drawn_mj_k * (
                    outlet.offset + outlet.gain * t_out - inlet.offset - inlet.gain * t_in
                )
            return Sheet(channels, sheet.time_s)

        sheets, side = (
            {name: read(s) for name, s in group.items()} for group in (self.sheets, self.side_sheets)
        )
        return replace(self, sheets=sheets, side_sheets=side)

    def uncorrected(self, certificates: Certificates) -> VirtualTest:
        """The test as instruments show it that need these corrections."""

        def shown(name: str, true: Array) -> Array:
            values = true
            for table in filter(None, certificates.get(name, ())[:1]):
                for _ in range(8):
                    values = values + true - table.corrected(values, written_unit(name), CHANNELS[name].unit)
            return values

        sheets = {
            file: Sheet({name: shown(name, values) for name, values in sheet.channels.items()}, sheet.time_s)
            for file, sheet in self.sheets.items()
        }
        return replace(self, sheets=sheets)

    def log(self) -> Log:
        """What reading the files would give."""
        sheets = list(self.sheets.values())
        sizes = [len(sheet.channels[self.channels[0]]) for sheet in sheets]
        times = [sheet.time_s for sheet in sheets if sheet.time_s is not None]
        return Log(
            {name: np.concatenate([sheet.channels[name] for sheet in sheets]) for name in self.channels},
            np.concatenate(times) if times else None,
            tuple(self.sheets),
            np.repeat(np.arange(len(sheets)), sizes),
            np.concatenate([np.arange(1, size + 1) for size in sizes]),
            {name: written_unit(name) for name in self.channels if name in CHANNELS},
            clock_s=np.concatenate(times) if times else None,
        )

    def files(self) -> dict[str, str]:
        return {name: _csv(sheet) for name, sheet in (self.sheets | self.side_sheets).items()}


def _unit_noise(rng: np.random.Generator, count: int, dof: float | None) -> Array:
    return rng.standard_normal(count) if dof is None else rng.standard_t(dof, count) * np.sqrt(1 - 2 / dof)


def written_unit(name: str) -> str:
    return _WRITTEN_UNITS.get(name, CHANNELS[name].unit) if name in CHANNELS else ""


def standard_per_written(name: str, unit: str | None = None) -> float:
    """The standard units in one `unit`, by default the unit of the column written."""
    return (
        float(convert_difference(1.0, unit or written_unit(name), CHANNELS[name].unit))
        if name in CHANNELS
        else 1.0
    )


def _csv(sheet: Sheet) -> str:
    columns = {} if sheet.time_s is None else {"time": pd.to_datetime(sheet.time_s.round(3), unit="s")}
    for name, values in sheet.channels.items():
        unit = written_unit(name)
        columns[f"{name} [{unit}]" if unit else name] = (
            convert(values, CHANNELS[name].unit, unit) if unit else values
        )
    return str(pd.DataFrame(columns).to_csv(index=False, float_format="%.7g", lineterminator="\n"))
