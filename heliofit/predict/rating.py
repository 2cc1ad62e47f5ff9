"""What a collector's test report states, as functions of its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.models.collectors.base import Collector
from heliofit.predict.climates import Climate
from heliofit.settings import Settings

SKIES = {"clear": (850.0, 150.0), "hazy": (440.0, 260.0), "grey": (0.0, 400.0)}
ANGLES_DEG = np.arange(0.0, 91, 10)
_PER_AREA = ("eta0b", "eta0hem", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "a8", "h")
_STAGNATION_K = np.arange(0.0, 601, 2)


class RatingSettings(Settings):
    """The [rating] table."""

    area_m2: float | None = Field(None, gt=0)  # another reference area, such as the aperture
    yield_at_c: list[Annotated[float, Field(ge=-20, le=300)]] = Field([25.0, 50.0, 75.0], max_length=10)


@dataclass(frozen=True)
class Rating:
    """Calling it gives blocks of figures, each of shape (batch, figures)."""

    model: Collector
    settings: RatingSettings
    dt_k: Array
    climates: Sequence[Climate]

    def __call__(self, p: Values) -> dict[str, Array]:
        model = self.model
        optical, split = model.beam_and_diffuse_form(p)
        blocks = {f"power {sky}": optical.steady_power(split, *SKIES[sky], self.dt_k) for sky in SKIES}
        blocks["stagnation"] = self._stagnation(p)
        blocks |= {f"modifier {label}": k for label, k in optical.beam_modifiers(split, ANGLES_DEG).items()}
        blocks |= {f"yield {climate.name}": self._yield(optical, split, climate) for climate in self.climates}
        blocks |= {f"converted {name}": values for name, values in model.in_other_terms(p).items()}
        if self.settings.area_m2:
            ratio = model.settings.area_m2 / self.settings.area_m2
            blocks |= {
                f"rescaled {name}": values * (ratio if name in _PER_AREA else 1) for name, values in p.items()
            }
        return blocks

    def _stagnation(self, p: Values) -> Array:
        """1.2·(30 °C + the ΔT at which q = 0 under 1000 W/m²); the grid's end if q never gets there."""
        q = np.minimum.accumulate(self.model.steady_power(p, *SKIES["clear"], _STAGNATION_K), axis=1)
        return np.array([[1.2 * (30 + np.interp(0, -row, _STAGNATION_K))] for row in q])

    def _yield(self, model: Collector, p: Values, climate: Climate) -> Array:
        """kWh/m² in a year at each fixed mean temperature, in the hours that give any heat."""
        year = climate.year
        lit = year.g > 0
        weather = {"t_amb": year.t_amb[lit], "aoi_l": year.aoi_l[lit], "aoi_t": year.aoi_t[lit]}
        if model.tubes_across_slope:
            weather |= {"aoi_l": weather["aoi_t"], "aoi_t": weather["aoi_l"]}
        weather |= {} if year.wind is None else {"wind": year.wind[lit]}
        sun = (year.gb[lit], year.g[lit] - year.gb[lit])
        hours = (
            model.steady_power(p, *sun, t - weather["t_amb"], year.aoi[lit], **weather)
            for t in self.settings.yield_at_c
        )
        return np.reshape(
            [np.maximum(q, 0).sum(axis=1) / 1000 for q in hours], (-1, len(next(iter(p.values()))))
        ).T
