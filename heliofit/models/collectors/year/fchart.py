"""A year of a water heater built around a tested collector, by f-chart."""

from typing import TYPE_CHECKING

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.models.collectors.year.rows import at_difference, year_rows
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.physics import fchart
from heliofit.physics.calendar import DAY_S, MONTH_DAYS, MONTH_OF_DAY, monthly_mean

if TYPE_CHECKING:
    from heliofit.models.collectors.base import Collector


_LOSS_W_M2_K = (2.1, 8.3)  # the correlation's range
_FLAT_PLATE_MODIFIER = 0.94


def beyond_fchart(model: "Collector", p: Values, use: OperatingConditions) -> str | None:
    """Why f-chart cannot describe the collector, at one parameter set."""
    loss = float(model.efficiency_line(p, use.system.linearise_at_k)[1][0, 0])
    if not _LOSS_W_M2_K[0] <= loss <= _LOSS_W_M2_K[1]:
        return f"its loss of {loss:.3g} W/(m² K) lies outside {_LOSS_W_M2_K[0]:g} to {_LOSS_W_M2_K[1]:g}"
    return "it has terms for the wind or the sky" if model.feels(p) else None


def _monthly_optics(
    model: "Collector", p: Values, eta0hem: Array, year: Year, use: OperatingConditions
) -> tuple[Array, str]:
    """The absorbed irradiance by parameter set and month, and a sentence on where its modifier is from."""
    given = use.system.mean_modifier
    if given or not model.has_modifier(p):
        modifier = given or _FLAT_PLATE_MODIFIER
        return eta0hem * modifier * monthly_mean(year.g), f"The mean angle modifier is {modifier:g}."
    optical, split = model.beam_and_diffuse_form(p)
    lit = np.flatnonzero(year.g > 0)
    rows = at_difference({name: values[lit] for name, values in year_rows(optical, year, use).items()}, 0.0)
    by_month = (MONTH_OF_DAY[lit // 24, None] == np.arange(12)) / (24 * MONTH_DAYS)
    return optical.evaluate(
        split, rows
    ) @ by_month, "Each month's mean modifier follows from the collector's optics."


def fchart_year(
    model: "Collector", p: Values, year: Year, loads_l_day: Array, use: OperatingConditions
) -> Yearly:
    use.refuse("f-chart", "draws", "heater", remedy='Add method = "hourly", or remove it.')
    system, columns = use.system, use.system.columns(p, model.settings.area_m2)
    eta0hem, loss = model.efficiency_line(p, system.linearise_at_k)  # on the mean fluid temperature
    absorbed, optics = _monthly_optics(model, p, eta0hem, year, use)
    area, rate, store_l_m2 = columns["area_m2"], columns["rate_w_m2_k"], columns["store_l_m2"]
    factor = fchart.inlet_factor(loss, rate)
    factor = factor * fchart.exchanger_factor(loss * factor, rate, columns["exchanger_effectiveness"])

    demand_mj = use.demand_mj(year, loads_l_day)
    demand_w = demand_mj * 1e6 / (MONTH_DAYS * DAY_S)
    t_cold, t_amb = monthly_mean(year.t_cold), monthly_mean(year.t_amb)
    x = fchart.loss_ratio(
        (loss * factor * area)[:, None], demand_w, store_l_m2[:, None], use.t_hot_c, t_cold, t_amb
    )
    y = (absorbed * factor * area)[:, None] / demand_w

    ranges = [
        ("η0hem", eta0hem[0, 0], 0.6, 0.9, ""),
        ("collector area", area[0, 0], 5, 120, " m²"),
        ("loss coefficient", loss[0, 0], *_LOSS_W_M2_K, " W/(m² K)"),
        ("tilt", year.tilt_deg, 30, 90, "°"),
        ("store size", store_l_m2[0, 0], 37.5, 300, " l/m²"),
    ]
    warnings = [
        f"f-chart is extrapolated: it holds for a {name} of {low:g} to {high:g}{unit}, not {value:.3g}{unit}."
        for name, value, low, high, unit in ranges
        if not low <= value <= high
    ]
    off_chart = ((x[0] > fchart.X_MAX) | (y[0] > fchart.Y_MAX)).any(axis=1)
    if off_chart.any():
        warnings.append(
            "f-chart is extrapolated: at the smallest loads, the collector is so large that some months "
            "lie off the chart (X over 18 or Y over 3)."
        )
    method = (
        f"f-chart for {area[0, 0]:g} m² of this collector, a store of {columns['volume_l'][0, 0]:g} l, a flow of "
        f"{system.flow_kg_s_m2:g} kg/(s m²) and an exchanger effectiveness of "
        f"{system.exchanger_effectiveness:g}. The loss is linearised at {system.linearise_at_k:g} K. {optics}"
    )
    return Yearly(np.asarray(fchart.solar_fraction(x, y) * demand_mj), method, tuple(warnings))
