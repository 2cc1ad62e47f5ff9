"""The systems that a virtual test can be run on."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.bench import heater_kernel as kernel
from heliofit.bench.family import Plant, member
from heliofit.models.base import Model
from heliofit.models.systems.dst import DST
from heliofit.models.systems.settings import SystemSettings
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.models.year_steps import Steps
from heliofit.physics import plugflow
from heliofit.physics.calendar import MONTH_OF_DAY
from heliofit.physics.fluids import LITRE_J_K

_PIPE_J_K_M, _PIPE_W_K_M, _LOOP_J_KG_K = 1000.0, 0.25, 3800.0
_WARM_UP_DAYS = 14
_CIRCULATION: dict[str | None, int] = {
    "thermosiphon": kernel.BUOYANT,
    "tubes": kernel.BUOYANT,
    "integrated": kernel.INTEGRATED,
}
# The columns of the plug-flow model's steps, in its order.
_STEP_COLUMNS = ("seconds", "g", "t_amb", "t_around", "wind", "t_in", "heater_w", "t_start")


class System(Protocol):
    def respond(self, steps: Values, drawn_j_k: Array, t_set: float) -> tuple[Array, Array]:
        """Joules delivered, and from the heater, in each step.

        Beside the `_STEP_COLUMNS`, the steps have gb, aoi, aoi_l, aoi_t and the net long-wave irradiance, sky.
        """


@dataclass(frozen=True)
class PlugFlow:
    """The fitted model itself."""

    model: DST
    p: Values

    def respond(self, steps: Values, drawn_j_k: Array, t_set: float) -> tuple[Array, Array]:
        if modifier := self.model.settings.modifier:
            steps = {**steps, "g": modifier.weighted(steps["g"], steps["gb"], steps["aoi"])}
        table = np.column_stack([steps[name] for name in _STEP_COLUMNS])
        sums, _ = self.model.run(self.p, Steps(table, drawn_j_k[:, None], np.arange(len(table))), t_set=t_set)
        return sums[plugflow.DELIVERED_J, 0, 0], sums[plugflow.HEATER_J, 0, 0]


class Detailed(Model):
    """A heater of the family. As a Model without parameters, it predicts its own true year."""

    def __init__(self, plant: Plant, system: SystemSettings) -> None:
        super().__init__()
        self.plant, sized = member(plant, system)
        assert sized.volume_l and sized.area_m2
        self.volume_l, self.area_m2, self.indoor = sized.volume_l, sized.area_m2, sized.store == "indoor"
        self.described: dict[str, Any] = sized.model_dump(include={"volume_l", "area_m2", "store"})

    @property
    def build(self) -> kernel.Build:
        plant, area = self.plant, self.area_m2
        circulation = _CIRCULATION.get(plant.kind, kernel.PUMPED)
        loop_w_k = plant.flow_kg_s_m2 * _LOOP_J_KG_K * area
        if circulation == kernel.BUOYANT:
            loop_w_k /= kernel.usual_head(500 * area / loop_w_k, plant.riser_m)
        return kernel.Build(
            circulation=circulation,
            area=float(area),
            **plant.model_dump(
                include={"a1", "a2", "a3", "a4", "a5", "reverse_share", "riser_m", "on_k", "off_k"}
            ),
            pipe_j_k=_PIPE_J_K_M * plant.pipe_m,
            pipe_w_k=_PIPE_W_K_M * plant.pipe_m,
            loop_w_k=loop_w_k,
            exchanger_w_k=plant.coil_w_k_m2 * area,
            exchanger_layers=max(round(plant.coil_share * plant.layers), 1),
            finds_level=plant.kind == "thermosiphon",
            layers=plant.layers,
            store_j_k=self.volume_l * LITRE_J_K * (1 + plant.wall_share),
            loss_w_k=plant.loss_w_k,
            loss_per_wind=0.0 if self.indoor else plant.loss_per_wind,
            conduction_w_k=plant.conduction_w_k,
            stirred_layers=plant.stirred_share * plant.layers,
            heater_layer=int((1 - plant.heater_share) * plant.layers),
        )

    def absorbed(self, steps: Values) -> Array:
        plant, across = self.plant, np.abs(steps["aoi_t"])
        angle = np.minimum(np.abs(steps["aoi_l" if plant.tube_gain else "aoi"]), 89.9)
        kb = np.maximum(1 - plant.b0 * (1 / np.cos(np.radians(angle)) - 1), 0)
        if plant.tube_gain:  # round absorbers catch the slant sun, until they shade each other
            kb *= (1 + plant.tube_gain * np.sin(np.radians(1.5 * across)) ** 2) * np.clip(
                (90 - across) / 15, 0, 1
            )
        return plant.eta0b * (kb * steps["gb"] + plant.kd * (steps["g"] - steps["gb"]))

    def run(self, steps: Values, drawn_j_k: Array, t_tap: float = np.inf, t_set: float = np.inf) -> Array:
        """The kernel's outcome for each step."""
        columns = {**steps, "absorbed": self.absorbed(steps), "drawn_w_k": drawn_j_k / steps["seconds"]}
        drive = np.column_stack([columns[name] for name in kernel.DRIVE])
        return kernel.run_heater(self.build, drive, float(t_tap), float(t_set))

    def respond(self, steps: Values, drawn_j_k: Array, t_set: float) -> tuple[Array, Array]:
        outcome = self.run(steps, drawn_j_k, t_set=t_set)
        return outcome[:, kernel.DELIVERED], outcome[:, kernel.AUXILIARY]

    def yearly(self, p: Values, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
        months = np.empty((3, 1, len(loads_l_day), 12))
        for i, load in enumerate(loads_l_day):
            hour, steps, drawn_j_k = _true_year(year, load, use, self.indoor)
            outcome = self.run(steps, drawn_j_k, use.t_hot_c, use.heater.t_set_c if use.heater else np.inf)
            for k, column in enumerate((kernel.DELIVERED, kernel.AUXILIARY, kernel.PUMP_S)):
                months[k, 0, i] = np.bincount(MONTH_OF_DAY[hour[hour >= 0] // 24], outcome[hour >= 0, column])
        return Yearly(months[0] / 1e6, qaux_mj=months[1] / 1e6, pump_h=months[2] / 3600)


def _true_year(
    year: Year, load_l_day: float, use: OperatingConditions, indoor: bool
) -> tuple[Array, dict[str, Array], Array]:
    """Each step's hour of the year, the steps, and their draws. The last days of December come first, to warm up."""
    days, shares = np.arange(-_WARM_UP_DAYS, 365), np.array([draw.share for draw in use.draws])
    solar_h = np.array([draw.solar_hour for draw in use.draws])
    begins_h = ((24 * days + year.noon_h[days] - 12)[:, None] + solar_h).ravel()
    litres = np.tile(load_l_day * shares / shares.sum(), len(days))
    lasts_h = np.minimum(litres / use.draw_l_min / 60, 24.0)
    windows = use.heater.hours if use.heater else []
    switches_h = (24 * days[:, None] + np.ravel(windows)).ravel()
    edges_h = np.concatenate([np.arange(24 * days[0], 8761), begins_h, begins_h + lasts_h, switches_h])
    edges_h = np.unique(np.clip(edges_h, 24 * days[0], 8760).round(6))
    middle_h, seconds = (edges_h[1:] + edges_h[:-1]) / 2, np.diff(edges_h) * 3600
    flow_l_h, heater_w = np.zeros((2, len(edges_h)))
    for sign, at_h in ((1, begins_h), (-1, begins_h + lasts_h)):
        np.add.at(flow_l_h, np.searchsorted(middle_h, at_h), sign * litres / lasts_h)
    for begin, end in windows:
        is_on = (middle_h - begin) % 24 < ((end - begin) % 24 or 24)
        heater_w[:-1][is_on] = use.heater.power_w if use.heater else 0.0
    hour = np.floor(middle_h).astype(int)
    steps = {name: getattr(year, name)[hour] for name in ("g", "gb", "aoi", "aoi_l", "aoi_t", "t_amb")}
    steps |= {
        "seconds": seconds,
        "t_around": np.full(len(hour), use.t_indoor_c) if indoor else steps["t_amb"],
        "wind": np.full(len(hour), use.wind_m_s) if year.wind is None else year.wind[hour],
        "sky": year.longwave[hour],
        "t_in": year.t_cold[hour // 24],
        "heater_w": heater_w[:-1],
        "t_start": np.append(year.t_cold[days[0]], np.full(len(hour) - 1, np.nan)),
    }
    return hour, steps, np.cumsum(flow_l_h)[:-1].round(6) * seconds / 3600 * LITRE_J_K
