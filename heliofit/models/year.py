"""What a model receives and returns when it predicts a year."""

from dataclasses import dataclass

from pydantic import Field

from heliofit.arrays import Array
from heliofit.physics.calendar import monthly_sum
from heliofit.physics.fluids import LITRE_J_K
from heliofit.settings import Settings


@dataclass(frozen=True)
class Year:
    """One place and one collector plane: 8760 hours of local standard time, and 365 days."""

    tilt_deg: float
    g: Array
    gb: Array
    aoi: Array
    t_amb: Array
    wind: Array | None
    noon_h: Array  # by day: the clock time of solar noon
    t_cold: Array  # by day


class CollectorSystem(Settings):
    """The water heater that f-chart builds around a tested collector."""

    area_m2: float | None = Field(None, gt=0)  # by default, the tested collector's
    volume_l: float | None = Field(None, gt=0)  # by default, 75 l/m²
    flow_kg_s_m2: float = Field(0.02, gt=0)
    cp_j_kg_k: float = Field(4180.0, gt=1000)
    exchanger_effectiveness: float = Field(1.0, gt=0, le=1)
    mean_modifier: float = Field(0.94, gt=0, le=1.5)
    linearise_at_k: float = Field(40.0, gt=0)


class Use(Settings):
    """How the system is installed and used; the defaults are the reference conditions of EN 12976-2."""

    t_hot_c: float = Field(45.0, ge=30, le=95)
    t_indoor_c: float = Field(15.0, ge=-20, le=50)
    system: CollectorSystem = CollectorSystem()

    def demand_mj(self, year: Year, loads_l_day: Array) -> Array:
        """Qd by load and month."""
        return loads_l_day[:, None] * LITRE_J_K * monthly_sum(self.t_hot_c - year.t_cold) / 1e6


@dataclass(frozen=True)
class Yearly:
    """A prediction; arrays have the shape (batch, loads, 12 months)."""

    ql_mj: Array
    method: str = ""  # a sentence for the report, with the assumptions made
    warnings: tuple[str, ...] = ()
