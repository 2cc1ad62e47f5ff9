"""The yearly solar fraction for every location and load."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.errors import refusal
from heliofit.models.base import Model, Parameter
from heliofit.models.water_heater import AREA_GAIN, PREFIX, VARIABLE
from heliofit.models.year import OperatingConditions, Yearly, YearPlan
from heliofit.parallel import on_threads
from heliofit.predict.climates import Climate, Location, load_climate
from heliofit.weather.reference import REFERENCE, reference_weather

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
        share = ((self.yearly.ql_mj - qaux_mj).sum(axis=-1) - self.qpar_mj) / self.qd_mj.sum(axis=-1)
        return np.where(
            np.abs(share - 1) < 1e-6, np.minimum(share, 1), share
        )  # years are in single precision


@dataclass(frozen=True)
class Predictor:
    """A model with its climates loaded: parameters in, solar fractions out."""

    model: Model
    settings: PredictSettings
    climates: tuple[Climate, ...]
    plan: YearPlan | None = None
    area_gain: float = 0.0

    @classmethod
    def load(cls, model: Model, settings: PredictSettings, folder: Path) -> Self:
        labels = [location.label for location in settings.locations]
        for name, entries in (("locations", labels), ("loads_l_day", settings.loads_l_day)):
            if len(set(entries)) < len(entries):
                raise refusal(
                    "entry-repeated",
                    "an entry is listed twice",
                    "Remove or rename one.",
                    place=f"predict.{name}",
                )
        plane = (settings.tilt_deg, settings.azimuth_deg)
        built_in = {location.built_in for location in settings.locations if location.built_in}
        on_threads(reference_weather, list(built_in))  # fills its cache
        climates = tuple(load_climate(location, *plane, folder) for location in settings.locations)
        for climate in climates:
            if climate.year.t_cold.max() > settings.t_hot_c - 1:
                raise refusal(
                    "cold-water-too-warm",
                    "the cold water at {location} gets as warm as the hot water wanted",
                    "Raise t_hot_c, or check cold_water_c.",
                    page="Raise “Hot water”, or check the location's “Cold water”.",
                    place="[predict]",
                    setting="predict.t_hot_c",
                    location=climate.name,
                )
        return cls(model, settings, climates)

    @property
    def cases(self) -> list[tuple[str, float]]:
        """Location and load of each column of `f_sol`."""
        return [(climate.name, load) for climate in self.climates for load in self.settings.loads_l_day]

    @property
    def smooth(self) -> bool:
        """Whether slopes can be taken over tiny steps, and thousands of years are quick."""
        return self.model.smooth and self.settings.method != "hourly"

    @property
    def is_safe_on_threads(self) -> bool:
        """A user's model may not be."""
        return type(self.model).__module__.startswith("heliofit.")

    def planned(self, p: Values) -> Self:
        """With the method that suits the model at these parameters."""
        if self.plan:
            return self
        model = self.model.for_year(p, self.settings)
        plan = model.plan_year(p, self.settings)
        return replace(self.changed(plan.changes), model=model, plan=plan)

    def for_variant(self, model: Model, p: Values) -> Self:
        """The same years by the same method, for the tested model with other settings."""
        return replace(self, model=model.tested_as(self.model).for_year(p, self.settings))

    def changed(self, changes: Mapping[str, Any]) -> Self:
        return replace(self, settings=self.settings.model_copy(update=changes))

    def system_parameters(self, p: Values, names: Collection[str] = ()) -> tuple[Parameter, ...]:
        """The system's settings that have a u, and those named, as parameters that are given."""
        system = self.settings.system
        wanted = [name for name in VARIABLE if name in system.u or PREFIX + name in names]
        if wanted and self.model.rated_collector() is None:
            raise refusal(
                "system-needs-collector",
                "only a collector has a system built around it",
                "Remove it.",
                place="predict.system",
            )
        values = system.columns(p, self.model.settings.area_m2) if wanted else {}
        return tuple(
            Parameter(
                PREFIX + name,
                VARIABLE[name][0],
                float(values[name][0, 0]),
                *VARIABLE[name][1:],
                fitted=False,
                u=system.u.get(name),
            )
            for name in wanted
        )

    def with_more_sun(self, gain: float) -> Self:
        """The same years with the irradiance times 1 + gain."""
        return replace(
            self, climates=tuple(replace(c, year=c.year.with_more_sun(gain)) for c in self.climates)
        )

    def with_more_area(self, gain: float) -> Self:
        """The same collectors, store and flow, with the collectors' area counted as 1 + gain times as large."""
        return replace(self, area_gain=gain)

    def balance(self, p: Values, climate: Climate) -> Balance:
        loads = np.array(self.settings.loads_l_day)
        p = {**p, AREA_GAIN: np.full_like(next(iter(p.values())), self.area_gain)} if self.area_gain else p
        yearly = self.model.yearly(p, climate.year, loads, self.settings)
        settings = self.settings
        watt_hours = {"2000-h": np.full(yearly.ql_mj.shape[:2], settings.pump_w * _PUMP_HOURS)}
        if yearly.pump_h is not None:
            watt_hours["simulated"] = (
                settings.pump_w * yearly.pump_h.sum(axis=-1) + settings.controller_w * 8760
            )
        if settings.parasitic not in watt_hours:
            raise refusal(
                "pump-not-simulated",
                "this model does not simulate the pump",
                "Use '2000-h', or for a collector method = \"hourly\".",
                page="Choose “2000 h a year”, or for a collector choose “Hour by hour” under “Method”.",
                place="predict.parasitic",
            )
        qpar_mj = {rule: energy * 3600 / 1e6 for rule, energy in watt_hours.items()}
        return Balance(yearly, settings.demand_mj(climate.year, loads), qpar_mj, qpar_mj[settings.parasitic])

    def balances(self, p: Values) -> list[Balance]:
        """One for each climate."""
        p = self.model.for_all_climates(p)
        if self.is_safe_on_threads:
            return on_threads(partial(self.balance, p), self.climates)
        return [self.balance(p, climate) for climate in self.climates]

    def least_f_sol(self) -> Array:
        """By case: no heat from the sun, with the pump and the heater on for as long as they can be."""
        use, loads = self.settings, np.array(self.settings.loads_l_day)
        watt_hours = (
            use.pump_w * _PUMP_HOURS if use.parasitic == "2000-h" else (use.pump_w + use.controller_w) * 8760
        )
        watt_hours += use.heater.power_w * 8760 if use.heater else 0
        demand_mj = np.hstack([use.demand_mj(climate.year, loads).sum(axis=-1) for climate in self.climates])
        return 0.0 - watt_hours * 3600 / 1e6 / demand_mj

    def f_sol(self, p: Values) -> Array:
        """The solar fractions, of shape (batch, cases)."""
        return np.hstack([balance.f_sol for balance in self.balances(p)])
