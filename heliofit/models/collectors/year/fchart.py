"""A year of a water heater built around a tested collector, by f-chart."""

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.messages import Message, Phrase, phrase
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.year.rows import at_difference, year_rows
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.physics import fchart
from heliofit.physics.calendar import DAY_S, MONTH_DAYS, MONTH_OF_DAY, monthly_mean

_LOSS_W_M2_K = (2.1, 8.3)  # the correlation's range
_FLAT_PLATE_MODIFIER = 0.94


def beyond_fchart(collector: Description, use: OperatingConditions) -> Phrase | None:
    """Why f-chart cannot describe the collector, at one parameter set."""
    loss = float(collector.efficiency_line(use.system.linearise_at_k)[1][0, 0])
    low, high = _LOSS_W_M2_K
    if not low <= loss <= high:
        return phrase(
            "its loss of {loss:.3g} W/(m² K) lies outside {low:g} to {high:g}", loss=loss, low=low, high=high
        )
    return phrase("it has terms for the wind or the sky") if collector.feels() else None


def _monthly_optics(
    collector: Description, eta0hem: Array, year: Year, use: OperatingConditions
) -> tuple[Array, Phrase]:
    """The absorbed irradiance by parameter set and month, and a sentence on where its modifier is from."""
    given = use.system.mean_modifier
    if given or not collector.has_modifier():
        modifier = given or _FLAT_PLATE_MODIFIER
        source = phrase("The mean angle modifier is {modifier:g}.", modifier=modifier)
        return eta0hem * modifier * monthly_mean(year.g), source
    optics, lit = collector.optics, np.flatnonzero(year.g > 0)
    rows = at_difference({name: values[lit] for name, values in year_rows(optics, year, use).items()}, 0.0)
    by_month = (MONTH_OF_DAY[lit // 24, None] == np.arange(12)) / (24 * MONTH_DAYS)
    source = phrase("Each month's mean modifier follows from the collector's optics.")
    return optics.power(rows) @ by_month, source


def fchart_year(collector: Description, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
    has_own_draws = use.draws != OperatingConditions.model_fields["draws"].default
    if has_own_draws or use.heater:
        raise refusal(
            "setting-needs-hourly",
            "f-chart cannot take this into account",
            'Add method = "hourly", or remove it.',
            page="Choose hourly under “Method”, or empty this field.",
            place="predict.draws" if has_own_draws else "predict.heater",
        )
    system, columns = use.system, use.system.columns(collector.p, collector.area_m2)
    eta0hem, loss = collector.efficiency_line(system.linearise_at_k)  # on the mean fluid temperature
    absorbed, optics = _monthly_optics(collector, eta0hem, year, use)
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
        (phrase("collector area"), area[0, 0], 5, 120, " m²"),
        (phrase("loss coefficient"), loss[0, 0], *_LOSS_W_M2_K, " W/(m² K)"),
        (phrase("tilt"), year.tilt_deg, 30, 90, "°"),
        (phrase("store size"), store_l_m2[0, 0], 37.5, 300, " l/m²"),
    ]
    warnings = [
        Message.doubt(
            "fchart-extrapolated",
            "f-chart is extrapolated: it holds for a {quantity} of {low:g} to {high:g}{unit}, not {value:.3g}{unit}.",
            'Use method = "hourly" under [predict].',
            page="Choose hourly under “Method”.",
            python='Use method="hourly".',
            quantity=name,
            value=value,
            low=low,
            high=high,
            unit=unit,
        )
        for name, value, low, high, unit in ranges
        if not low <= value <= high
    ]
    if np.any((x[0] > fchart.X_MAX) | (y[0] > fchart.Y_MAX)):
        warnings.append(
            Message.doubt(
                "fchart-extrapolated",
                "f-chart is extrapolated: at the smallest loads, the collector is so large that some months "
                "lie off the chart (X over 18 or Y over 3).",
                'Use method = "hourly" under [predict].',
                page="Choose hourly under “Method”.",
                python='Use method="hourly".',
            )
        )
    method = phrase(
        "f-chart for {area_m2:g} m² of this collector, a store of {volume_l:g} l, a flow of {flow:g} kg/(s m²) and an "
        "exchanger effectiveness of {effectiveness:g}. The loss is linearised at {dt_k:g} K. {optics}",
        area_m2=area[0, 0],
        volume_l=columns["volume_l"][0, 0],
        flow=system.flow_kg_s_m2,
        effectiveness=system.exchanger_effectiveness,
        dt_k=system.linearise_at_k,
        optics=optics,
    )
    return Yearly(np.asarray(fchart.solar_fraction(x, y) * demand_mj), method, tuple(warnings))
