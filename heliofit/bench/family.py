"""The family of simulated water heaters: four kinds, each with as many members as there are numbers.

The ranges are recalled from data sheets, and are not those of any market. No member was checked against a real heater.
"""

from typing import Any, Literal, get_args

import numpy as np
from pydantic import Field, model_validator

from heliofit.messages import phrase
from heliofit.models.systems.settings import SystemSettings
from heliofit.settings import Settings

Kind = Literal["thermosiphon", "tubes", "pumped", "integrated"]
KINDS: tuple[Kind, ...] = get_args(Kind)


class Plant(Settings):
    """A heater that is not the fitted model. A `kind` draws what is not given; the defaults are a plain pumped one."""

    kind: Kind | None = None
    number: int = Field(1, ge=1)
    eta0b: float = Field(0.76, gt=0, le=1)
    b0: float = Field(0.12, ge=0, le=1)
    tube_gain: float = Field(0.0, ge=0, le=1)  # of the beam modifier across the tubes, at 60°
    kd: float = Field(0.92, gt=0, le=2)
    a1: float = Field(3.8, gt=0, le=50)  # in still air
    a2: float = Field(0.012, ge=0, le=1)
    a3: float = Field(0.0, ge=0, le=10)
    a4: float = Field(0.0, ge=0, le=1)
    a5: float = Field(7000.0, ge=1000)
    flow_kg_s_m2: float = Field(0.01, gt=0, le=0.1)  # without a pump: while the collector gives 500 W/m²
    reverse_share: float = Field(0.0, ge=0, le=1)  # of the flow that the same head would drive forwards
    riser_m: float = Field(0.5, ge=0.4, le=5)  # from the collector's top to the exchanger's
    on_k: float = Field(6.0, gt=0, le=30)
    off_k: float = Field(2.0, ge=0, le=30)
    pipe_m: float = Field(0.1, gt=0, le=100)  # each way
    coil_w_k_m2: float = Field(80.0, gt=0)  # of the coil or the mantle, for each m² of collector
    coil_share: float = Field(0.4, gt=0, le=1)  # of the store's height, from the bottom
    loss_w_k: float = Field(2.5, ge=0, le=100)
    loss_per_wind: float = Field(0.0, ge=0, le=1)  # the share by which 1 m/s raises it, outdoors
    wall_share: float = Field(0.0, ge=0, le=1)  # the wall's heat capacity over the water's
    conduction_w_k: float = Field(0.3, ge=0, le=20)  # from bottom to top, through water and wall
    stirred_share: float = Field(0.0, ge=0, le=1)  # of the store's height, by the incoming water
    layers: int = Field(12, ge=2, le=100)
    heater_share: float = Field(0.4, gt=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, given: Any) -> Any:
        return {"kind": given} if isinstance(given, str) else given


_Ranges = dict[str, tuple[float, float]]
_FLAT_PLATE: _Ranges = {
    "eta0b": (0.68, 0.81),
    "b0": (0.07, 0.24),
    "a1": (2.9, 5.2),
    "a2": (0.005, 0.02),
    "a3": (0.05, 0.4),
    "a4": (0.03, 0.15),
    "a5": (5000, 11000),
}
_OUTDOOR_STORE: _Ranges = {
    "loss_per_wind": (0.01, 0.05),
    "wall_share": (0.02, 0.08),
    "conduction_w_k": (0.3, 1.8),
    "stirred_share": (0.02, 0.22),
}
# The store's loss is that of 200 l. A share below zero is none: that thermosiphon has a check valve.
_RANGES: dict[Kind, _Ranges] = {
    "thermosiphon": _FLAT_PLATE
    | _OUTDOOR_STORE
    | {
        "volume_l": (140, 320),
        "litres_per_m2": (60, 95),
        "flow_kg_s_m2": (0.004, 0.013),
        "reverse_share": (-0.3, 0.7),
        "riser_m": (0.4, 0.8),
        "pipe_m": (1, 3),
        "coil_w_k_m2": (40, 160),
        "coil_share": (0.65, 1.0),
        "loss_w_k": (1.5, 3.2),
    },
    "tubes": _OUTDOOR_STORE
    | {
        "volume_l": (120, 300),
        "litres_per_m2": (60, 95),
        "eta0b": (0.52, 0.68),
        "b0": (0.06, 0.16),
        "tube_gain": (0.15, 0.45),
        "a1": (1.1, 2.3),
        "a2": (0.002, 0.01),
        "a3": (0.0, 0.04),
        "a4": (0.0, 0.02),
        "a5": (30000, 90000),
        "flow_kg_s_m2": (0.02, 0.04),
        "pipe_m": (0.05, 0.1),
        "coil_w_k_m2": (400, 800),
        "coil_share": (0.1, 0.35),
        "loss_w_k": (1.2, 2.6),
    },
    "pumped": _FLAT_PLATE
    | {
        "volume_l": (150, 420),
        "litres_per_m2": (50, 85),
        "flow_kg_s_m2": (0.005, 0.02),
        "on_k": (5, 10),
        "off_k": (1.5, 4),
        "pipe_m": (5, 15),
        "coil_w_k_m2": (45, 130),
        "coil_share": (0.25, 0.5),
        "loss_w_k": (1.3, 2.8),
        "wall_share": (0.03, 0.08),
        "conduction_w_k": (0.15, 0.4),
        "stirred_share": (0.02, 0.15),
    },
    "integrated": _OUTDOOR_STORE
    | {
        "volume_l": (100, 220),
        "litres_per_m2": (65, 100),
        "eta0b": (0.58, 0.74),
        "b0": (0.1, 0.3),
        "a1": (1.8, 4.0),
        "a2": (0.005, 0.02),
        "a3": (0.05, 0.3),
        "a4": (0.05, 0.2),
        "loss_w_k": (0.4, 1.2),
        "conduction_w_k": (0.2, 1.0),
    },
}


def member(plant: Plant, system: SystemSettings) -> tuple[Plant, SystemSettings]:
    """The heater and its size. What the study gives holds, and the rest is drawn from the kind and the number."""
    if plant.kind is None:
        volume_l = system.volume_needed(phrase("a virtual test"))
        return plant, system.model_copy(update={"area_m2": system.area_m2 or volume_l / 75})
    rng = np.random.default_rng([KINDS.index(plant.kind), plant.number])
    drawn = {name: max(rng.uniform(*ends), 0.0) for name, ends in _RANGES[plant.kind].items()}
    usual_l, litres_per_m2 = drawn.pop("volume_l"), drawn.pop("litres_per_m2")
    volume_l = system.volume_l or round(usual_l, -1)
    drawn["kd"] = (1 + 0.6 * drawn.get("tube_gain", 0)) / (1 + drawn["b0"]) * rng.uniform(0.98, 1.05)
    drawn["loss_w_k"] *= (volume_l / 200) ** (2 / 3)
    size = {
        "volume_l": volume_l,
        "area_m2": system.area_m2 or round(volume_l / litres_per_m2, 2),
        "store": "indoor"
        if plant.kind == "pumped" and "store" not in system.model_fields_set
        else system.store,
    }
    given = plant.model_dump(exclude_unset=True)
    return Plant(**drawn | {"layers": 24} | given), system.model_copy(update=size)
