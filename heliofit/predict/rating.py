"""What a collector's test report states, as functions of its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.errors import InputError, refusal
from heliofit.models.collectors.base import Collector
from heliofit.models.water_heater import PREFIX
from heliofit.models.year import OperatingConditions
from heliofit.predict.climates import Climate, Location, load_climate
from heliofit.predict.yearly import Predictor, PredictSettings
from heliofit.predict.yields import KEYMARK_TILTS_DEG, monthly_yields
from heliofit.settings import Settings

SKIES = {"clear": (850.0, 150.0), "hazy": (440.0, 260.0), "grey": (0.0, 400.0)}
ANGLES_DEG = np.arange(0.0, 91, 10)
_PER_AREA: tuple[str, ...] = ("eta0b", "eta0hem", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "a8", "h")
_PER_AREA += ("fr_tau_alpha", "fr_ul", "test_flow_kg_s_m2")
_STAGNATION_K = np.arange(0.0, 601, 2)


class RatingSettings(Settings):
    """The [rating] table."""

    area_m2: float | None = Field(None, gt=0)  # another reference area, such as the aperture
    yield_at_c: list[Annotated[float, Field(ge=-20, le=300)]] = Field([25.0, 50.0, 75.0], max_length=10)
    locations: list[Location] | None = Field(None, min_length=1, max_length=200)  # of the yields
    yield_method: Literal["steady", "keymark"] = "steady"
    wind_m_s: float = Field(1.3, ge=0, le=30)  # of the power table
    longwave_w_m2: tuple[float, float, float] = (-100.0, -50.0, 0.0)  # net, under each of its skies


def yield_climates(
    settings: RatingSettings, is_asked_for: bool, predictor: Predictor | None, folder: Path
) -> Sequence[Climate]:
    """The rating's own locations, or else those of [predict], or else the four reference ones."""
    keymark = settings.yield_method == "keymark"
    if predictor and not keymark and not settings.locations:
        return predictor.climates
    if not is_asked_for or not settings.yield_at_c:
        return ()
    plane = predictor.settings if predictor and not settings.locations else PredictSettings()
    locations = settings.locations or plane.locations
    if len({location.label for location in locations}) < len(locations):
        raise refusal(
            "entry-repeated", "an entry is listed twice", "Remove or rename one.", place="rating.locations"
        )
    tilts = KEYMARK_TILTS_DEG if keymark and "tilt_deg" not in plane.model_fields_set else {}
    try:
        return [
            load_climate(
                one, tilts.get(one.built_in or one.label, plane.tilt_deg), plane.azimuth_deg, folder, keymark
            )
            for one in locations
        ]
    except InputError as error:
        if error.place == "predict.locations":
            error.place = error.setting = "rating.locations"
        raise


@dataclass(frozen=True)
class Rating:
    """Calling it gives blocks of figures, each of shape (batch, figures)."""

    model: Collector
    settings: RatingSettings
    dt_k: Array
    climates: Sequence[Climate]
    use: OperatingConditions

    def __call__(self, p: Values) -> dict[str, Array]:
        model, optics = self.model, self.model.described(p).optics
        blocks = {
            f"power {sky}": optics.steady_power(
                *SKIES[sky], self.dt_k, wind=self.settings.wind_m_s, longwave=longwave
            )
            for sky, longwave in zip(SKIES, self.settings.longwave_w_m2, strict=True)
        }
        blocks["stagnation"] = self._stagnation(p)
        blocks |= {f"modifier {label}": k for label, k in optics.beam_modifiers(ANGLES_DEG).items()}
        keymark = self.settings.yield_method == "keymark"
        for climate in self.climates:
            months = monthly_yields(optics, climate.year, self.use, self.settings.yield_at_c, keymark)
            blocks[f"yield {climate.name}"] = months.sum(axis=2)
            blocks[f"months {climate.name}"] = months.reshape(len(months), -1)
        blocks |= {f"converted {name}": values for name, values in model.in_other_terms(p).items()}
        if self.settings.area_m2:
            ratio = model.settings.area_m2 / self.settings.area_m2
            blocks |= {
                f"rescaled {name}": values * (ratio if name in _PER_AREA else 1)
                for name, values in p.items()
                if not name.startswith(PREFIX)
            }
        return blocks

    def _stagnation(self, p: Values) -> Array:
        """1.2·(30 °C + the ΔT at which q = 0 under 1000 W/m²); the grid's end if q never gets there."""
        q = np.minimum.accumulate(self.model.steady_power(p, *SKIES["clear"], _STAGNATION_K), axis=1)
        return np.array([[1.2 * (30 + np.interp(0, -row, _STAGNATION_K))] for row in q])
