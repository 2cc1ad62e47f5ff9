"""What a model receives and returns when it predicts a year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.messages import Phrase
from heliofit.models.water_heater import CollectorSystem
from heliofit.physics.calendar import monthly_sum
from heliofit.physics.fluids import LITRE_J_K
from heliofit.settings import Settings

Hour = Annotated[float, Field(ge=0, le=24)]


@dataclass(frozen=True)
class Year:
    """One place and one collector plane: 8760 hours of local standard time, and 365 days."""

    tilt_deg: float
    g: Array
    gb: Array
    aoi: Array
    aoi_l: Array
    aoi_t: Array
    t_amb: Array
    wind: Array | None
    noon_h: Array  # by day: the clock time of solar noon
    t_cold: Array  # by day
    ghi: Array
    dni: Array
    cos_zenith: Array
    longwave: Array  # net, on the plane
    longwave_is_estimated: bool
    memo: dict[Any, Any] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )  # what follows from it

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"memo": {}}

    def with_more_sun(self, gain: float) -> Self:
        return replace(self, **{name: getattr(self, name) * (1 + gain) for name in ("g", "gb", "ghi", "dni")})


class Draw(Settings):
    """A part of the daily load. Shares are scaled to add up to one."""

    solar_hour: float = Field(ge=0, le=24)
    share: float = Field(1.0, gt=0)


class Heater(Settings):
    """The auxiliary heater, which may run between the pairs of `hours`, in local standard time."""

    power_w: float = Field(gt=0)
    t_set_c: float = Field(52.5, ge=20, le=95)
    hours: list[tuple[Hour, Hour]] = Field([(0.0, 24.0)], min_length=1)


class OperatingConditions(Settings):
    """How the system is installed and used; the defaults are the reference conditions of EN 12976-2."""

    t_hot_c: float = Field(45.0, ge=30, le=95)
    t_indoor_c: float = Field(15.0, ge=-20, le=50)
    draws: list[Draw] = Field([Draw(solar_hour=18)], min_length=1, max_length=100)
    draw_l_min: float = Field(10.0, ge=0.5)
    heater: Heater | None = None
    wind_m_s: float = Field(3.0, ge=0, le=30)  # where the weather has none
    system: CollectorSystem = CollectorSystem()
    method: Literal["f-chart", "hourly", "day-by-day", "plug-flow"] | None = (
        None  # a collector's two, then CSTG's
    )

    def refuse(self, method: Phrase, *names: str) -> None:
        """Stops a method from passing over settings that it cannot follow."""
        for name in names:
            if getattr(self, name) != OperatingConditions.model_fields[name].default:
                raise refusal(
                    "setting-not-followed",
                    "{method} cannot take this into account",
                    "Remove it.",
                    place=f"predict.{name}",
                    method=method,
                )

    def require_method(self, whose: Phrase, *methods: str) -> None:
        if self.method not in (None, *methods):
            raise refusal(
                "setting-not-followed",
                "{method} cannot take this into account",
                "Remove it, or choose one of: {choices}.",
                place="predict.method",
                method=whose,
                choices=list(methods),
            )

    def demand_mj(self, year: Year, loads_l_day: Array) -> Array:
        """Qd by load and month."""
        return loads_l_day[:, None] * LITRE_J_K * monthly_sum(self.t_hot_c - year.t_cold) / 1e6


@dataclass(frozen=True)
class Yearly:
    """A prediction; arrays have the shape (batch, loads, 12 months)."""

    ql_mj: Array
    method: str = ""  # a sentence for the report, with the assumptions made
    warnings: tuple[str, ...] = ()
    qaux_mj: Array | None = None
    pump_h: Array | None = None
    draws_timed: bool = False  # whether the hours of the draws play a part


@dataclass(frozen=True)
class YearPlan:
    """Changes to the conditions: those that the answer takes, and by label those for figures to show beside it."""

    changes: Mapping[str, Any] = field(default_factory=dict)
    beside: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    rival: str | None = None  # where the study names no method: the one that it might have had instead
