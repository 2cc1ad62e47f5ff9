"""The study's [simulate] table."""

import datetime as dt
import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heliofit.bench.family import Plant
from heliofit.errors import refusal
from heliofit.messages import Phrase
from heliofit.models.collectors.test.day_effects import DaySizes
from heliofit.readings.rig import Site
from heliofit.settings import Settings


class Noise(Settings):
    """Standard deviations of a channel's random noise. Flow takes relative noise only.

    `white` and `relative` are new in each reading; `correlated` fades over `correlation_s`.
    """

    white: float = Field(0.0, ge=0)
    relative: float = Field(0.0, ge=0, lt=0.5)
    correlated: float = Field(0.0, ge=0)
    correlation_s: float = Field(1200.0, ge=1)
    dof: float | None = Field(None, gt=2)  # heavy tails: `white` is then a Student-t of the same variance


class Shift(Settings):
    """A sensor's calibration error, in the unit of the column written."""

    offset: float = 0.0
    gain: float = Field(0.0, gt=-0.5, lt=0.5)


class Shadows(Settings):
    """A mast or a bird that hides the sun from the pyranometer, but not from the collector."""

    per_day: int = Field(1, ge=1, le=100)
    seconds: float = Field(90.0, gt=0, le=3600)


LOG_FLAWS = ("nodes", "delay_s", "log_every_s", "shadows")  # of a quasi-dynamic test only
_MONTHS = {"winter": 1, "spring": 4, "summer": 7, "autumn": 10}  # in the north
_SEASONAL_SWING_K = 8.0
Sequence = Literal["s-sol", "s-store", "s-aux"]


class BenchSettings(Settings):
    """Without a setting, each model gets the test that its standard asks for."""

    test: Literal["steady-log", "steady-points"] | None = None  # an SST of a quasi-dynamic collector
    angles_deg: list[Annotated[float, Field(gt=0, le=80)]] | None = None  # of its points at an angle
    days: int | None = Field(None, ge=1, le=366)
    start: dt.date = dt.date(2024, 3, 25)
    season: Literal["winter", "spring", "summer", "autumn"] | None = (
        None  # of a system test, in place of `start`
    )
    site: Site = Site(latitude=37.4, longitude=0.0, tilt_deg=37.0)
    step_s: float = Field(10.0, ge=1, le=600)
    inlet_c: list[float] | None = Field(None, min_length=1)
    sequences: list[Sequence] | None = Field(None, min_length=1)
    plant: Plant | None = None
    noise: dict[str, Noise] = Field(default_factory=dict)  # replaces a channel's usual noise
    noise_scale: float = Field(1.0, ge=0, le=100)
    errors: dict[str, Shift] | None = None  # by default drawn from [sensors]
    between_days: DaySizes | None = None
    nodes: int | None = Field(None, ge=2, le=200)  # the collector is a row of so many cells along the flow
    delay_s: float = Field(0.0, ge=0, le=600)  # from the collector to the outlet thermometer
    log_every_s: float | None = Field(None, ge=1, le=1800)  # keeps single readings this far apart
    shadows: Shadows | None = None

    @property
    def first_day(self) -> dt.date:
        if self.season is None:
            return self.start
        month = _MONTHS[self.season] if self.site.latitude >= 0 else (_MONTHS[self.season] + 6) % 12
        return dt.date(self.start.year, month, 10)

    @property
    def warmer_k(self) -> float:
        """How far the air is from its yearly mean. Only a `season`, or a heater of the family, brings that in."""
        if not (self.season or (self.plant and self.plant.kind)):
            return 0.0
        phase = 2 * math.pi * (self.first_day.timetuple().tm_yday - 20) / 365
        return -math.copysign(_SEASONAL_SWING_K, self.site.latitude) * math.cos(phase)

    def refuse(self, test: Phrase, *names: str) -> None:
        """Stops a test from passing over settings that it cannot follow."""
        for name in names:
            if getattr(self, name):
                raise refusal(
                    "bench-setting-unused",
                    "{test} cannot take this into account",
                    "Remove it.",
                    place=f"simulate.{name}",
                    test=test,
                )

    @model_validator(mode="after")
    def _has_one_date(self) -> Self:
        if self.season and "start" in self.model_fields_set:
            raise refusal(
                "bench-setting-unused", "a season sets the first day", "Give season or start, not both."
            )
        return self

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if (self.days or 1) * 86400 / self.step_s > 5e6:
            raise refusal(
                "bench-test-too-long",
                "the test would have millions of readings",
                "Give fewer days, or a longer step_s.",
            )
        return self
