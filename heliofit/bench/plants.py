"""The systems that a virtual test can be run on."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.bench.layered_tank import run_plant
from heliofit.bench.settings import Plant
from heliofit.models.base import Model
from heliofit.models.systems.dst import DST
from heliofit.models.systems.settings import SystemSettings
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.models.year_steps import Steps, year_steps
from heliofit.physics import plugflow
from heliofit.physics.fluids import LITRE_J_K
from heliofit.physics.modifiers import souka_safwat


class System(Protocol):
    def effective_irradiance(self, g: Array, gb: Array, aoi: Array) -> Array:
        """What goes into the G column of the steps."""

    def respond(self, steps: Array, drawn_j_k: Array, t_set: float) -> tuple[Array, Array]:
        """Joules delivered, and from the heater, in each step."""


@dataclass(frozen=True)
class PlugFlow:
    """The fitted model itself."""

    model: DST
    p: Values

    def effective_irradiance(self, g: Array, gb: Array, aoi: Array) -> Array:
        return g

    def respond(self, steps: Array, drawn_j_k: Array, t_set: float) -> tuple[Array, Array]:
        sums, _ = self.model.run(self.p, Steps(steps, drawn_j_k[:, None], np.arange(len(steps))), t_set=t_set)
        return sums[plugflow.DELIVERED_J, 0, 0], sums[plugflow.HEATER_J, 0, 0]


class Detailed(Model):
    """The other plant. As a Model without parameters, it predicts its own true year."""

    def __init__(self, plant: Plant, system: SystemSettings) -> None:
        super().__init__()
        self.plant, self.indoor = plant, system.store == "indoor"
        self.volume_l = system.volume_needed("a virtual test")
        self.area_m2 = system.area_m2 or self.volume_l / 75

    def effective_irradiance(self, g: Array, gb: Array, aoi: Array) -> Array:
        return self.plant.eta0b * (souka_safwat(aoi, self.plant.b0) * gb + self.plant.kd * (g - gb))

    def heat(self, steps: Array, drawn_j_k: Array, t_tap: float = np.inf, t_set: float = np.inf) -> Array:
        plant, area = self.plant, self.area_m2
        loop = (plant.flow_kg_s_m2 * area * 3800.0, plant.coil_w_k_m2 * area)
        levels = (
            max(round(plant.coil_share * plant.layers), 1),
            int((1 - plant.heater_share) * plant.layers),
        )
        tank = (plant.layers, self.volume_l * LITRE_J_K, plant.loss_w_k)
        collector = (area, plant.a1, plant.a2, plant.a5)
        return run_plant(
            steps, np.ascontiguousarray(drawn_j_k), t_tap, t_set, collector, *loop, *levels, *tank
        )

    def respond(self, steps: Array, drawn_j_k: Array, t_set: float) -> tuple[Array, Array]:
        heat = self.heat(steps, drawn_j_k, t_set=t_set)
        return heat[:, 0], heat[:, 1]

    def yearly(self, p: Values, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
        absorbed = replace(year, g=self.effective_irradiance(year.g, year.gb, year.aoi))
        steps = year_steps(absorbed, loads_l_day, use, self.indoor)
        t_set = use.heater.t_set_c if use.heater else np.inf
        by_load = [self.heat(steps.steps, drawn, use.t_hot_c, t_set) for drawn in steps.drawn_j_k.T]
        ql, qaux = (
            np.array([[np.bincount(steps.bins, heat[:, i])[:12] for heat in by_load]]) / 1e6 for i in (0, 1)
        )
        return Yearly(ql, qaux_mj=qaux)
