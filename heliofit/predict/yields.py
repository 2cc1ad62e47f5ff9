"""A collector's yield at fixed mean temperatures, month by month."""

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.year.rows import at_difference, year_rows
from heliofit.models.year import OperatingConditions, Year
from heliofit.physics.calendar import MONTH_OF_DAY
from heliofit.physics.modifiers import between_nodes
from heliofit.physics.sky import ground_share
from heliofit.weather.plane import ALBEDO, extraterrestrial

KEYMARK_TILTS_DEG = {"athens": 25.0, "davos": 30.0, "stockholm": 45.0, "wurzburg": 35.0}
_TABLE_DEG = np.arange(0.0, 91, 10)
_LOWEST_SUN = np.cos(np.radians(89.0))


def monthly_yields(
    collector: Description, year: Year, use: OperatingConditions, t_mean_c: list[float], keymark: bool
) -> Array:
    """kWh/m², of shape (batch, temperatures, 12), from the hours that give any heat. Keymark counts warm nights too."""
    counted = np.arange(8760) if keymark else np.flatnonzero(year.g > 0)
    hours = year_rows(collector, year, use) | (_keymark_irradiance(year) if keymark else {})
    rows = {name: values[counted] for name, values in hours.items()}
    power = _keymark_power if keymark else Description.power
    by_month = (MONTH_OF_DAY[counted // 24, None] == np.arange(12)) / 1000
    months = [
        np.maximum(power(collector, at_difference(rows, t - rows["t_amb"])), 0) @ by_month for t in t_mean_c
    ]
    return np.reshape(months, (len(t_mean_c), collector.sets, 12)).swapaxes(0, 1)


def _keymark_irradiance(year: Year) -> dict[str, Array]:
    """Hay and Davies's sky from global horizontal and beam irradiance, with the circumsolar part as diffuse."""
    height, slant = np.maximum(year.cos_zenith, 0), np.maximum(np.cos(np.radians(year.aoi)), 0)
    slant, ground = slant * (height > 0), ground_share(year.tilt_deg)
    anisotropy, diffuse = year.dni / extraterrestrial(), np.maximum(year.ghi - year.dni * height, 0)
    from_sky = anisotropy * slant / np.maximum(height, _LOWEST_SUN) + (1 - anisotropy) * (1 - ground)
    gb, gd = year.dni * slant, diffuse * from_sky + ALBEDO * year.ghi * ground
    return {"gb": gb, "gd": gd, "g": gb + gd}


def _keymark_power(collector: Description, rows: Values) -> Array:
    """Kb is the product of the 10° table's values at the two projected angles, for flat plates too."""
    tables, zero = list(collector.beam_modifiers(_TABLE_DEG).values()), 0 * rows["g"]
    even_sky = {name: values for name, values in rows.items() if name != "g_ground"}
    normal = even_sky | dict.fromkeys(("aoi", "aoi_l", "aoi_t"), zero)
    whole = collector.power(normal)
    if not tables:
        return whole
    kb = between_nodes(rows["aoi_l"], _TABLE_DEG, tables[0]) * between_nodes(
        rows["aoi_t"], _TABLE_DEG, tables[-1]
    )
    return whole - (1 - kb) * (whole - collector.power(normal | {"gb": zero}))
