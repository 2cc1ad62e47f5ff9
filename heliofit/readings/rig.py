"""How a test was set up, and how its log becomes rows: the study's [data] table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from heliofit.data.options import JoinedLog, ReadOptions
from heliofit.data.spans import Exclusion
from heliofit.errors import refusal
from heliofit.physics.fluids import Fluid
from heliofit.readings.fluid import FluidSettings, load_fluid
from heliofit.settings import Settings
from heliofit.weather.sun import toward_equator


class Filter(Settings):
    """Keeps the readings of a channel that lie within limits, given in the unit of its column."""

    min: float | None = None
    max: float | None = None
    unit: str | None = None
    settle_s: float = Field(0.0, ge=0)  # also leaves out this long after each reading outside
    on: Literal["readings", "means"] = "readings"

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min is None and self.max is None:
            raise refusal(
                "filter-without-limit",
                "the filter has no limit",
                "Give min, max or both.",
                page="Give “Lowest”, “Highest” or both.",
            )
        if self.min is not None and self.max is not None and self.min > self.max:
            raise refusal("limits-swapped", "min is above max", "Swap them.")
        if self.settle_s and self.on == "means":
            raise refusal(
                "filter-settles-on-means",
                "settle_s acts on readings",
                "Remove it, or remove on = 'means'.",
                page="Empty “Settling time”, or choose “Each reading” under “Limits act on”.",
            )
        return self


class Site(Settings):
    """Where the collector stood. Azimuth is clockwise from north, by default toward the equator."""

    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    tilt_deg: float = Field(ge=0, le=90)
    azimuth_deg: float | None = Field(None, ge=0, le=360)
    # With a single axis, tilt and azimuth are those of the axis.
    tracker: Literal["azimuth", "single-axis", "two-axis"] | None = None
    max_angle_deg: float | None = Field(None, gt=0, le=180)  # how far the tracker turns to each side
    ground_cover_ratio: float | None = Field(None, gt=0, lt=1)  # a row's width over the rows' spacing
    albedo: float = Field(0.2, ge=0, le=1)

    @model_validator(mode="after")
    def _has_such_a_tracker(self) -> Self:
        if self.max_angle_deg and self.tracker not in ("azimuth", "single-axis"):
            raise refusal(
                "tracker-needs-one-axis",
                "max_angle_deg needs a tracker with one axis",
                'Add tracker = "single-axis" or "azimuth".',
                page="Choose “Single axis” or “In azimuth” under “Tracker”.",
            )
        if self.ground_cover_ratio and self.tracker != "single-axis":
            raise refusal(
                "tracker-cannot-backtrack",
                "only a single-axis tracker backtracks",
                'Add tracker = "single-axis".',
                page="Choose “Single axis” under “Tracker”.",
            )
        return self

    @property
    def facing_deg(self) -> float:
        return toward_equator(self.latitude) if self.azimuth_deg is None else self.azimuth_deg


class ShadowBand(Settings):
    """The band over the horizontal diffuse pyranometer, whose readings are then corrected."""

    width_m: float = Field(gt=0)
    radius_m: float = Field(gt=0)

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if self.width_m >= self.radius_m:
            raise refusal("shadow-band-too-wide", "the band is as wide as its radius", "Give both in metres.")
        return self


class DataSettings(ReadOptions):
    """The [data] table."""

    files: list[str] = Field(default_factory=list)
    simulated: bool = False
    joined: list[JoinedLog] = Field(default_factory=list, max_length=20)
    average_s: float | None = Field(None, gt=0)
    filters: dict[str, Filter] = Field(default_factory=dict)
    exclude_rows: list[int] = Field(default_factory=list)
    exclude: list[Exclusion] = Field(default_factory=list, max_length=2000)
    split: Literal["erbs"] | None = None  # beam and diffuse from global irradiance alone
    site: Site | None = None
    shadow_band: ShadowBand | None = None
    fluid: FluidSettings = FluidSettings()
    flow_meter: Literal["inlet", "outlet"] = "inlet"


@dataclass(frozen=True)
class Rig:
    """The [data] table, with the files that it names loaded."""

    settings: DataSettings
    fluid: Fluid

    @classmethod
    def load(cls, settings: DataSettings, folder: Path) -> Self:
        return cls(settings, load_fluid(settings.fluid, folder))
