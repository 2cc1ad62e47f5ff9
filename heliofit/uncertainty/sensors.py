"""The study's [sensors] table: each sensor's calibration error, one value for the whole test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from heliofit.arrays import Array, Number
from heliofit.errors import InputError
from heliofit.models.prepared import Prepared
from heliofit.settings import Settings
from heliofit.uncertainty.sources import DIVISORS, Distribution, Source


class Sensor(Settings):
    """`offset` and `gain` are half-widths, or for a normal distribution k times the standard uncertainty."""

    offset: float | None = Field(None, ge=0)
    gain: float | None = Field(None, ge=0)
    unit: str | None = None  # of the offset; by default that of the channel's column
    distribution: Distribution = "normal"
    k: float | None = Field(None, gt=0)
    dof: float | None = Field(None, ge=1)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.offset is None and self.gain is None:
            raise InputError("the sensor has no error", "Give an offset, a gain or both.")
        if self.gain is not None and self.gain >= 0.5:
            raise InputError(f"a gain of {self.gain:g} is {self.gain:.0%}", "Write 1 % as 0.01.")
        if self.k is not None and self.distribution in DIVISORS:
            raise InputError(f"a {self.distribution} distribution takes a half-width, and no k", "Remove k.")
        if self.distribution == "student-t" and self.dof is None:
            raise InputError("a Student-t distribution needs its degrees of freedom", "Add dof.")
        return self

    def standard(self, stated: float) -> float:
        """The standard uncertainty of a figure stated for this sensor."""
        return stated / DIVISORS.get(self.distribution, self.k or 1.0)


@dataclass(frozen=True)
class SensorError:
    """A source, and what one unit of it does to a channel's readings."""

    source: Source
    channel: str
    gain: Number = 0.0
    offset: Number = 0.0


def sensor_errors(
    table: Mapping[str, Sensor], prepared: Prepared, heading: str = "sensors"
) -> list[SensorError]:
    errors = []
    for name, sensor in table.items():
        place = f"{heading}.{name}"
        channel = prepared.channel(name, place)
        spread = (sensor.distribution, sensor.dof or float("inf"))
        if sensor.offset is not None:
            if channel != name and sensor.unit is None:
                remedy = f"The data have {channel}: name the sensor so."
                raise InputError(f"an offset of {name} has no meaning here", remedy, place=place)
            unit = sensor.unit or prepared.unit(channel)
            source = Source.single(
                f"{name}.offset", sensor.standard(sensor.offset), *spread, _of_difference(unit)
            )
            errors.append(SensorError(source, channel, offset=prepared.difference(channel, 1.0, unit)))
        if sensor.gain is not None:
            source = Source.single(f"{name}.gain", sensor.standard(sensor.gain), *spread)
            errors.append(SensorError(source, channel, gain=1.0))
    return errors


def rows_with(prepared: Prepared, errors: Sequence[SensorError], sizes: Array) -> dict[str, Array]:
    """The test's rows, with each error at the given size."""
    shifts: dict[str, tuple[Number, Number]] = {}
    for error, size in zip(errors, sizes, strict=True):
        if size:
            gain, offset = shifts.get(error.channel, (0.0, 0.0))
            shifts[error.channel] = (gain + size * error.gain, offset + size * error.offset)
    return prepared.shifted(shifts)


def _of_difference(unit: str) -> str:
    return "K" if unit in ("degC", "°C") else unit
