"""A year of a water heater built around a tested collector, by f-chart."""

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.messages import Message, Phrase, joined, phrase
from heliofit.models.collectors.assumed import KD, MODIFIER, error_of
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.year.rows import at_difference, year_rows
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.physics import fchart
from heliofit.physics.calendar import DAY_S, MONTH_DAYS, MONTH_OF_DAY, monthly_mean

_LOSS_W_M2_K = (2.1, 8.3)  # the correlation's range
_OPTICS, _AREA_M2 = (0.6, 0.9), (5.0, 120.0)
_FLAT_PLATE_MODIFIER = 0.94
_BY_K50, _BY_KD = 0.65, 0.25  # how a year's mean modifier follows a relative error of each


def beyond_fchart(collector: Description, use: OperatingConditions) -> Phrase | None:
    """Why f-chart cannot describe the collector, at one parameter set."""
    eta0hem, loss = (float(x[0, 0]) for x in collector.efficiency_line(use.system.linearise_at_k))
    low, high = _LOSS_W_M2_K
    if not low <= round(loss, 9) <= high:
        return phrase(
            "its loss of {loss:.3g} W/(m² K) lies outside {low:g} to {high:g}", loss=loss, low=low, high=high
        )
    low, high = _OPTICS
    if not low <= round(eta0hem, 9) <= high:
        return phrase(
            "its peak efficiency of {eta0:.3g} lies outside {low:g} to {high:g}",
            eta0=eta0hem,
            low=low,
            high=high,
        )
    return None


def settings_beyond_fchart(use: OperatingConditions) -> list[str]:
    """Those that are set, and that only the hourly year can follow."""
    usual = OperatingConditions.model_fields
    return [name for name in ("draws", "heater") if getattr(use, name) != usual[name].default]


def _monthly_optics(
    collector: Description, eta0hem: Array, year: Year, use: OperatingConditions
) -> tuple[Array, Phrase]:
    """The absorbed irradiance by parameter set and month, and a sentence on where its modifier is from."""
    given = use.system.mean_modifier
    if given or not collector.has_modifier():
        modifier = given or _FLAT_PLATE_MODIFIER
        source = phrase("The mean angle modifier is {modifier:g}.", modifier=modifier)
        error = (
            0.0 if given else _BY_K50 * error_of(MODIFIER, collector.p) + _BY_KD * error_of(KD, collector.p)
        )
        return eta0hem * modifier * (1 + error) * monthly_mean(year.g), source
    optics, lit = collector.optics, np.flatnonzero(year.g > 0)
    rows = at_difference({name: values[lit] for name, values in year_rows(optics, year, use).items()}, 0.0)
    by_month = (MONTH_OF_DAY[lit // 24, None] == np.arange(12)) / (24 * MONTH_DAYS)
    source = phrase("Each month's mean modifier follows from the collector's optics.")
    return optics.power(rows) @ by_month, source


def fchart_year(collector: Description, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
    if unfollowed := settings_beyond_fchart(use):
        raise refusal(
            "setting-needs-hourly",
            "f-chart cannot take this into account",
            'Add method = "hourly", or remove it.',
            page="Choose “Hour by hour” under “Method”, or empty this field.",
            place=f"predict.{unfollowed[0]}",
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
        (phrase("tilt"), year.tilt_deg, 30, 90, "°"),
        (phrase("store size"), store_l_m2[0, 0], 37.5, 300, " l/m²"),
    ]
    warnings = [
        Message.doubt(
            "fchart-extrapolated",
            "f-chart is extrapolated: it holds for a {quantity} of {low:g} to {high:g}{unit}, not {value:.3g}{unit}.",
            'Use method = "hourly" under [predict].',
            page="Choose “Hour by hour” under “Method”.",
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
    if not _AREA_M2[0] <= area[0, 0] <= _AREA_M2[1]:  # X and Y are ratios, so the size alone does no harm
        warnings.append(
            Message.note(
                "fchart-area-unusual",
                "f-chart was derived for a collector area of 5 to 120 m². It is applied to {area_m2:.3g} m² by its "
                "ratios to the load.",
                area_m2=area[0, 0],
            )
        )
    if np.any((x[0] > fchart.X_MAX) | (y[0] > fchart.Y_MAX)):
        warnings.append(
            Message.doubt(
                "fchart-extrapolated",
                "f-chart is extrapolated: at the smallest loads, the collector is so large that some months "
                "lie off the chart (X over 18 or Y over 3).",
                'Use method = "hourly" under [predict].',
                page="Choose “Hour by hour” under “Method”.",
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
    if collector.some(slice(1)).feels():
        method = joined([method, phrase("The loss is that at a wind of 3 m/s.")])
    return Yearly(np.asarray(fchart.solar_fraction(x, y) * demand_mj), method, tuple(warnings))
