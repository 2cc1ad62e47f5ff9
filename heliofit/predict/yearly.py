"""The yearly solar fraction for every location and load."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.errors import InputError
from heliofit.models.base import Model
from heliofit.models.year import OperatingConditions, Yearly
from heliofit.predict.climates import Climate, Location, load_climate
from heliofit.weather.reference import REFERENCE

_REFERENCE_LOADS = [50.0, 80.0, 110.0, 140.0, 170.0, 200.0, 250.0, 300.0, 400.0, 600.0]
_PUMP_HOURS = 2000.0


class PredictSettings(OperatingConditions):
    """The [predict] table."""

    locations: list[Location] = Field(
        [Location(weather=name) for name in REFERENCE], min_length=1, max_length=200
    )
    loads_l_day: list[Annotated[float, Field(ge=1, le=1e7)]] = Field(
        _REFERENCE_LOADS, min_length=1, max_length=200
    )
    tilt_deg: float = Field(45.0, ge=0, le=90)
    azimuth_deg: float | None = Field(None, ge=0, le=360)
    pump_w: float = Field(0.0, ge=0)
    controller_w: float = Field(0.0, ge=0)
    parasitic: Literal["2000-h", "simulated"] = "2000-h"


@dataclass(frozen=True)
class Balance:
    """A year at one location. Arrays are by parameter set and load, and `qd_mj` by load and month."""

    yearly: Yearly
    qd_mj: Array
    qpar_by_rule_mj: dict[str, Array]
    qpar_mj: Array

    @property
    def f_sol(self) -> Array:
        """(QL − Qaux − Qpar)/Qd."""
        qaux_mj = 0.0 if self.yearly.qaux_mj is None else self.yearly.qaux_mj
        return ((self.yearly.ql_mj - qaux_mj).sum(axis=-1) - self.qpar_mj) / self.qd_mj.sum(axis=-1)


@dataclass(frozen=True)
class Predictor:
    """A model with its climates loaded: parameters in, solar fractions out."""

    model: Model
    settings: PredictSettings
    climates: tuple[Climate, ...]

    @classmethod
    def load(cls, model: Model, settings: PredictSettings, folder: Path) -> Self:
        labels = [location.label for location in settings.locations]
        for name, entries in (("locations", labels), ("loads_l_day", settings.loads_l_day)):
            if len(set(entries)) < len(entries):
                raise InputError("an entry is listed twice", "Remove or rename one.", place=f"predict.{name}")
        plane = (settings.tilt_deg, settings.azimuth_deg)
        climates = tuple(load_climate(location, *plane, folder) for location in settings.locations)
        for climate in climates:
            if climate.year.t_cold.max() > settings.t_hot_c - 1:
                cause = f"the cold water at {climate.name} gets as warm as the hot water wanted"
                raise InputError(cause, "Raise t_hot_c, or check cold_water_c.", place="[predict]")
        return cls(model, settings, climates)

    @property
    def cases(self) -> list[tuple[str, float]]:
        """Location and load of each column of `f_sol`."""
        return [(climate.name, load) for climate in self.climates for load in self.settings.loads_l_day]

    def with_more_sun(self, gain: float) -> Self:
        """The same years with the irradiance times 1 + gain."""
        years = [replace(c.year, g=c.year.g * (1 + gain), gb=c.year.gb * (1 + gain)) for c in self.climates]
        return replace(
            self, climates=tuple(replace(c, year=year) for c, year in zip(self.climates, years, strict=True))
        )

    def with_more_area(self, gain: float) -> Self:
        """The same collectors, store and flow, with the collectors' area counted as 1 + gain times as large."""
        system = self.settings.system
        area = system.area_m2 or self.model.settings.area_m2
        changes = {"area_m2": area * (1 + gain), "flow_kg_s_m2": system.flow_kg_s_m2 / (1 + gain)}
        # f-chart's store correction goes by litres for each m², which this relabelling must not move.
        changes["volume_l"] = (system.volume_l or 75 * area) * (1 + gain)
        return replace(
            self, settings=self.settings.model_copy(update={"system": system.model_copy(update=changes)})
        )

    def balance(self, p: Values, climate: Climate) -> Balance:
        loads = np.array(self.settings.loads_l_day)
        yearly = self.model.yearly(p, climate.year, loads, self.settings)
        settings = self.settings
        watt_hours = {"2000-h": np.full(yearly.ql_mj.shape[:2], settings.pump_w * _PUMP_HOURS)}
        if yearly.pump_h is not None:
            watt_hours["simulated"] = (
                settings.pump_w * yearly.pump_h.sum(axis=-1) + settings.controller_w * 8760
            )
        if settings.parasitic not in watt_hours:
            raise InputError(
                "this model does not simulate the pump", "Use '2000-h'.", place="predict.parasitic"
            )
        qpar_mj = {rule: energy * 3600 / 1e6 for rule, energy in watt_hours.items()}
        return Balance(yearly, settings.demand_mj(climate.year, loads), qpar_mj, qpar_mj[settings.parasitic])

    def f_sol(self, p: Values) -> Array:
        """The solar fractions, of shape (batch, cases)."""
        return np.hstack([self.balance(p, climate).f_sol for climate in self.climates])
