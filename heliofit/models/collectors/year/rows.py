"""A year of weather as the rows that a collector model takes."""

import numpy as np

from heliofit.arrays import Array
from heliofit.models.collectors.conversion import assumed_effective_irradiance
from heliofit.models.collectors.description import Description
from heliofit.models.year import OperatingConditions, Year
from heliofit.physics.sky import air_radiation, circumsolar_weight, ground_share
from heliofit.weather.plane import ALBEDO


def year_rows(
    collector: Description, year: Year, use: OperatingConditions, assume_modifier: bool = False
) -> dict[str, Array]:
    """Every column but those of the fluid's temperature."""
    gb, gd, zero = year.gb, year.g - year.gb, np.zeros(8760)
    wind = use.wind_m_s + zero if year.wind is None else use.system.wind_factor * year.wind
    along, across = (year.aoi_t, year.aoi_l) if collector.tubes_across_slope else (year.aoi_l, year.aoi_t)
    rows = {
        "g": year.g,
        "gb": gb,
        "gd": gd,
        "aoi": np.minimum(year.aoi, 89.9),
        "aoi_l": along,
        "aoi_t": across,
    }
    rows |= {"t_amb": year.t_amb, "wind": wind, "longwave": year.longwave, "dtm_dt": zero}
    rows["el"] = year.longwave + air_radiation(year.t_amb)
    if collector.splits_diffuse:
        tilt, ground = year.tilt_deg + zero, ALBEDO * year.ghi * ground_share(year.tilt_deg)
        around, rest = circumsolar_weight(year.dni, year.aoi, year.cos_zenith, tilt)
        rows |= {
            "tilt": tilt,
            "g_ground": ground,
            "g_circumsolar": (gd - ground) * around / (around + rest + 1e-9),
        }
    if assume_modifier:
        rows["g"] = assumed_effective_irradiance(gb, gd, year.aoi)
    return rows


def at_difference(rows: dict[str, Array], dt_k: Array | float) -> dict[str, Array]:
    """The rows with the fluid so much warmer than the air."""
    dt = dt_k + 0 * rows["t_amb"]
    return rows | {"dt": dt, "dt2": dt**2, "t_in": rows["t_amb"] + dt}
