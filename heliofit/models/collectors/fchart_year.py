"""A year of a water heater built around a tested collector, by f-chart."""

import numpy as np

from heliofit.arrays import Array
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.physics import fchart
from heliofit.physics.calendar import DAY_S, MONTH_DAYS, monthly_mean


def fchart_year(
    eta0hem: Array,
    loss: Array,
    tested_area_m2: float,
    year: Year,
    loads_l_day: Array,
    use: OperatingConditions,
) -> Yearly:
    """`eta0hem` and `loss`, of shape (batch, 1), refer to the mean fluid temperature."""
    use.refuse("f-chart", "draws", "heater")
    system = use.system
    area = system.area_m2 or tested_area_m2
    volume_l = system.volume_l or 75 * area
    rate = system.flow_kg_s_m2 * system.cp_j_kg_k
    factor = fchart.inlet_factor(loss, rate)
    factor = factor * fchart.exchanger_factor(loss * factor, rate, system.exchanger_effectiveness)

    demand_mj = use.demand_mj(year, loads_l_day)
    demand_w = demand_mj * 1e6 / (MONTH_DAYS * DAY_S)
    t_cold, t_amb = monthly_mean(year.t_cold), monthly_mean(year.t_amb)
    x = fchart.loss_ratio(
        (loss * factor * area)[:, None], demand_w, volume_l / area, use.t_hot_c, t_cold, t_amb
    )
    y = (eta0hem * factor * area)[:, None] * system.mean_modifier * monthly_mean(year.g) / demand_w

    ranges = [
        ("η0hem", eta0hem[0, 0], 0.6, 0.9, ""),
        ("collector area", area, 5, 120, " m²"),
        ("loss coefficient", loss[0, 0], 2.1, 8.3, " W/(m² K)"),
        ("tilt", year.tilt_deg, 30, 90, "°"),
        ("store size", volume_l / area, 37.5, 300, " l/m²"),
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
        f"f-chart for {area:g} m² of this collector, a store of {volume_l:g} l, a flow of "
        f"{system.flow_kg_s_m2:g} kg/(s m²) and an exchanger effectiveness of "
        f"{system.exchanger_effectiveness:g}. The loss is linearised at {system.linearise_at_k:g} K, and the "
        f"mean angle modifier is {system.mean_modifier:g}."
    )
    return Yearly(np.asarray(fchart.solar_fraction(x, y) * demand_mj), method, tuple(warnings))
