"""A year of a pumped water heater built around a tested collector, hour by hour."""

from collections.abc import Iterator

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.errors import refusal
from heliofit.messages import Message, Phrase, joined, phrase
from heliofit.models.collectors.assumed import no_modifier_message
from heliofit.models.collectors.conversion import assumed_effective_irradiance
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.year.rows import at_difference, year_rows
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.models.year_steps import year_steps
from heliofit.physics import pumped_system
from heliofit.physics.fluids import LITRE_J_K

_CHUNK = 32  # parameter sets whose hourly curves are in memory at once
_MOST_VOLUMES_A_DAY, _MOST_TURNOVERS_H = 200.0, 100.0  # the work grows with both
# Chebyshev nodes over the differences that a year can bring, in units of 100 K.
_NODES = 0.5 + 0.75 * np.cos(np.pi * (np.arange(8) + 0.5) / 8)
_MOST_MISFIT_W_M2 = 10.0


def hourly_year(collector: Description, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
    chunks = (collector.some(slice(i, i + _CHUNK)) for i in range(0, collector.sets, _CHUNK))
    sums = np.concatenate([run_year(chunk, year, loads_l_day, use)[0] for chunk in chunks], axis=1)
    delivered_j, heater_j, pump_s = sums[..., :12]
    first = collector.some(slice(1))
    method, warnings = _method(first, use), tuple(_assumptions(first, year, use))
    return Yearly(delivered_j / 1e6, method, warnings, heater_j / 1e6, pump_s / 3600, draws_timed=True)


def run_year(
    collector: Description, year: Year, loads_l_day: Array, use: OperatingConditions
) -> tuple[Array, Array]:
    """The kernel's sums and totals."""
    system, columns = use.system, use.system.columns(collector.p, collector.area_m2)
    _check_sizes(columns, loads_l_day)
    area, optics = columns["area_m2"], collector.optics
    rows = year_rows(optics, year, use, assume_modifier=not optics.has_modifier())
    curve = _power_curve(optics, rows)
    if not optics.has_modifier():  # the errors of the assumed one differ between the sets, and rows cannot
        more = assumed_effective_irradiance(rows["gb"], rows["gd"], year.aoi, optics.p) - rows["g"]
        curve[0] = curve[0] + optics.efficiency_line(50.0)[0] * more
    systems = np.hstack(
        [
            area,
            columns["rate_w_m2_k"],
            columns["exchanger_effectiveness"],
            columns["pipe_loss_w_k"] / area,
            collector.capacity(),
            columns["volume_l"] * LITRE_J_K,
            columns["loss_w_k"],
            columns["on_k"],
            np.minimum(columns["off_k"], columns["on_k"]),
            columns["t_max_c"],
        ]
    ).T
    steps = year_steps(year, loads_l_day, use, system.store == "indoor", 1 / system.fineness)
    assert steps.hours is not None
    return pumped_system.simulate(
        systems,
        curve,
        steps.steps,
        steps.hours,
        steps.drawn_j_k,
        steps.bins,
        np.zeros(system.layers),
        _heated_layers(use),
        use.t_hot_c,
        use.heater.t_set_c if use.heater else np.inf,
        system.fineness,
    )


def _power_curve(collector: Description, rows: dict[str, Array]) -> list[Array]:
    """The steady power in each hour, in ascending powers of ΔT up to the fourth. It is fitted if it is not given."""
    if collector.polynomial:
        return collector.polynomial(collector.p, rows)
    with np.errstate(all="ignore"):  # a power law has no value below the air's temperature
        q = np.array([collector.power(at_difference(rows, 100 * node)) for node in _NODES])
    known = np.isfinite(q).all(axis=(1, 2))
    if known.sum() <= pumped_system.POWERS:
        raise refusal(
            "yearly-power-not-finite",
            "the model's output is not finite in some hours",
            "It must give a power at every hour of the year, also at night, up to 125 K above the air.",
            place="[predict]",
        )
    design = np.vander(_NODES[known], pumped_system.POWERS, increasing=True)
    curve = np.tensordot(np.linalg.pinv(design), q[known], 1)
    # A collector delivers nothing where its power is far below zero, so a misfit there does no harm.
    misfit = np.abs(design @ curve[:, 0] - q[known, 0])[q[known, 0] > -50].max(initial=0)
    if misfit > _MOST_MISFIT_W_M2:
        raise refusal(
            "power-not-polynomial",
            "the model's power is {misfit_w_m2:.0f} W/m² from a polynomial in Tm − Ta, which the hourly year needs",
            "Smooth it, or give the model a `yearly` method of its own.",
            place="[predict]",
            misfit_w_m2=misfit,
        )
    return [coefficient / 100**power for power, coefficient in enumerate(curve)]


def _heated_layers(use: OperatingConditions) -> int:
    return max(round(use.system.heater_share * use.system.layers), 1)


def _check_sizes(columns: Values, loads_l_day: Array) -> None:
    volume_l = columns["volume_l"]
    if loads_l_day.max() > _MOST_VOLUMES_A_DAY * volume_l.min():
        raise refusal(
            "load-too-large",
            "a load is over {times:g} times the store's volume",
            "Check the loads, and the system's area_m2 and volume_l.",
            page="Check “Daily loads”, “Collector area” and “Store volume”.",
            place="[predict]",
            times=_MOST_VOLUMES_A_DAY,
        )
    if np.max(columns["rate_w_m2_k"] * columns["area_m2"] / volume_l) * 3600 / LITRE_J_K > _MOST_TURNOVERS_H:
        raise refusal(
            "loop-flow-too-large",
            "the loop would turn the store over more than {times:g} times an hour",
            "Check volume_l, and that the flow is in kg/s for each m².",
            page="Check “Store volume”, and that “Flow in the loop” is in kg/s for each m².",
            place="predict.system",
            times=_MOST_TURNOVERS_H,
        )


def _assumptions(collector: Description, year: Year, use: OperatingConditions) -> Iterator[Message]:
    """What is not known of the weather or the collector, at one parameter set."""
    feels = collector.feels()
    if "wind" in feels and year.wind is None:
        yield Message.note(
            "weather-wind-assumed",
            "Where the weather has no wind, {wind_m_s:g} m/s is assumed all year.",
            "Use a weather file that has it.",
            wind_m_s=use.wind_m_s,
        )
    if "sky" in feels and year.longwave_is_estimated:
        yield Message.note(
            "weather-longwave-estimated",
            "Where the weather has no long-wave irradiance, it is estimated from the air temperature and each "
            "day's sunshine.",
            "Use a weather file that has it.",
        )
    if not collector.has_modifier():
        yield no_modifier_message()
    if not collector.capacity().any():
        yield Message.note(
            "a5-missing",
            "The collector has no a5, so the year leaves out the heat that warms it each morning.",
            "Give a5 if it is known.",
        )


def _method(collector: Description, use: OperatingConditions) -> Phrase:
    system = use.system
    one = {name: float(v[0, 0]) for name, v in system.columns(collector.p, collector.area_m2).items()}
    text = phrase(
        "Hour by hour, for {area_m2:g} m² of this collector. The {store} store of {volume_l:g} l {layers}, loses "
        "{loss_w_k:.3g} W/K, and is charged up to {t_max_c:g} °C. The loop has a flow of {flow_kg_s_m2:g} kg/(s m²), "
        "an exchanger effectiveness of {exchanger_effectiveness:g} and a pipe loss of {pipe_loss_w_k:g} W/K. "
        "Its pump starts at {on_k:g} K and stops at {off_k:g} K.",
        store=phrase("indoor" if system.store == "indoor" else "outdoor"),
        layers=phrase("is fully mixed" if system.layers == 1 else "has {count} layers", count=system.layers),
        **one,
    )
    if not use.heater:
        return text
    heated_l = _heated_layers(use) * one["volume_l"] / system.layers
    return joined([text, phrase("A heater warms the top {volume_l:.0f} l.", volume_l=heated_l)])
