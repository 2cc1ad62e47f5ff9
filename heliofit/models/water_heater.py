"""The water heater that a prediction builds around a tested collector: predict.system."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heliofit.arrays import Array, Values
from heliofit.errors import refusal, suggest
from heliofit.settings import Settings

PREFIX = "system."  # of a setting that is varied like a parameter
AREA_GAIN = f"{PREFIX}area_gain"  # the same collectors, with their area counted as 1 + this times as large
# The settings that can vary smoothly: unit, least and most.
VARIABLE = {
    "area_m2": ("m²", 1e-3, np.inf),
    "volume_l": ("l", 1.0, np.inf),
    "flow_kg_s_m2": ("kg/(s m²)", 1e-4, 1.0),
    "cp_j_kg_k": ("J/(kg K)", 1000.0, np.inf),
    "exchanger_effectiveness": ("", 0.01, 1.0),
    "loss_w_k": ("W/K", 0.0, np.inf),
    "pipe_loss_w_k": ("W/K", 0.0, np.inf),
    "on_k": ("K", 0.0, 50.0),
    "off_k": ("K", 0.0, 50.0),
    "t_max_c": ("°C", 30.0, 200.0),
}
HOURLY_ONLY = (
    "layers",
    "store",
    "loss_w_k",
    "pipe_loss_w_k",
    "on_k",
    "off_k",
    "t_max_c",
    "heater_share",
    "wind_factor",
)


class CollectorSystem(Settings):
    """A variable setting may be a table of its `value` and its `u`."""

    area_m2: float | None = Field(None, gt=0)  # by default, the tested collector's
    volume_l: float | None = Field(None, gt=0)  # by default, 75 l/m²
    flow_kg_s_m2: float = Field(0.02, gt=0)
    cp_j_kg_k: float = Field(4180.0, gt=1000)
    exchanger_effectiveness: float = Field(1.0, gt=0, le=1)
    mean_modifier: float | None = Field(None, gt=0, le=1.5)
    linearise_at_k: float = Field(40.0, gt=0)
    layers: int = Field(6, ge=1, le=100)
    store: Literal["indoor", "outdoor"] = "indoor"
    loss_w_k: float | None = Field(None, ge=0)  # by default 0.1·√litres
    pipe_loss_w_k: float = Field(0.0, ge=0)
    on_k: float = Field(6.0, ge=0, le=50)
    off_k: float = Field(2.0, ge=0, le=50)
    t_max_c: float = Field(95.0, ge=30, le=200)
    heater_share: float = Field(1 / 3, gt=0, le=1)  # of the store, from the top
    wind_factor: float = Field(1.0, ge=0, le=2)  # the wind at the collector over the weather file's
    fineness: int = Field(1, ge=1, le=30)  # divides every time step
    u: dict[str, float] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _with_uncertainties(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        tables = {
            name: entry for name, entry in given.items() if name in VARIABLE and isinstance(entry, dict)
        }
        for name, entry in tables.items():
            if set(entry) != {"value", "u"}:
                raise refusal(
                    "uncertain-value-malformed",
                    "{name} is a table of {keys}",
                    "Write a number, or {{ value = ..., u = ... }}.",
                    name=name,
                    keys=list(entry),
                )
        u = {name: entry["u"] for name, entry in tables.items()}
        return given | {name: entry["value"] for name, entry in tables.items()} | ({"u": u} if u else {})

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.off_k > self.on_k:
            raise refusal(
                "pump-thresholds-reversed",
                "off_k ({off_k:g}) is above on_k ({on_k:g})",
                "Lower it.",
                page="Lower “Pump stops at”.",
                off_k=self.off_k,
                on_k=self.on_k,
            )
        for name, u in self.u.items():
            if name not in VARIABLE or u < 0:
                raise refusal(
                    "system-uncertainty-refused",
                    "'{name}' cannot have a u of {u:g}",
                    suggest(name, VARIABLE),
                    name=name,
                    u=u,
                )
        return self

    def columns(self, p: Values, tested_area_m2: float) -> dict[str, Array]:
        """The variable settings for each parameter set: from `p` where it has them, with the defaults filled in."""
        one = np.ones_like(next(iter(p.values())), float)

        def setting(name: str, default: Array | float = 0.0) -> Array:
            stated = getattr(self, name)
            return p.get(PREFIX + name, default if stated is None else stated) * one

        columns = {name: setting(name) for name in VARIABLE} | {"area_m2": setting("area_m2", tested_area_m2)}
        columns["volume_l"] = setting("volume_l", 75 * columns["area_m2"])
        columns["loss_w_k"] = setting("loss_w_k", 0.1 * np.sqrt(columns["volume_l"]))
        columns["store_l_m2"] = columns["volume_l"] / columns["area_m2"]
        columns["area_m2"] = columns["area_m2"] * (1 + p.get(AREA_GAIN, 0))
        columns["rate_w_m2_k"] = columns["flow_kg_s_m2"] * columns["cp_j_kg_k"] / (1 + p.get(AREA_GAIN, 0))
        return columns
