"""A year of a pumped water heater built around a tested collector, hour by hour."""

from typing import TYPE_CHECKING

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.errors import InputError
from heliofit.models.collectors.year.rows import at_difference, weather_warnings, year_rows
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.models.year_steps import year_steps
from heliofit.physics import pumped_system
from heliofit.physics.fluids import LITRE_J_K

if TYPE_CHECKING:
    from heliofit.models.collectors.base import Collector

_CHUNK = 32  # parameter sets whose hourly curves are in memory at once
_MOST_VOLUMES_A_DAY, _MOST_TURNOVERS_H = 200.0, 100.0  # the work grows with both
# Chebyshev nodes over the differences that a year can bring, in units of 100 K.
_NODES = 0.5 + 0.75 * np.cos(np.pi * (np.arange(8) + 0.5) / 8)
_MOST_MISFIT_W_M2 = 10.0


def hourly_year(
    model: "Collector", p: Values, year: Year, loads_l_day: Array, use: OperatingConditions
) -> Yearly:
    first = {name: values[:1] for name, values in p.items()}
    sums = np.concatenate(
        [
            run_year(
                model, {name: values[i : i + _CHUNK] for name, values in p.items()}, year, loads_l_day, use
            )[0]
            for i in range(0, len(next(iter(p.values()))), _CHUNK)
        ],
        axis=1,
    )
    delivered_j, heater_j, pump_s = sums[..., :12]
    warnings = [*weather_warnings(model.feels(first), year, use), *model.modifier_assumptions(first)]
    if not model.capacity(first).any():
        warnings.append(
            "The collector has no a5, so the year leaves out the heat that warms it each morning."
        )
    return Yearly(
        delivered_j / 1e6,
        _described(model, first, use),
        tuple(warnings),
        heater_j / 1e6,
        pump_s / 3600,
        draws_timed=True,
    )


def run_year(
    model: "Collector", p: Values, year: Year, loads_l_day: Array, use: OperatingConditions
) -> tuple[Array, Array]:
    """The kernel's sums and totals."""
    system, columns = use.system, use.system.columns(p, model.settings.area_m2)
    _check_sizes(columns, loads_l_day)
    area, (optical, split) = columns["area_m2"], model.beam_and_diffuse_form(p)
    rows = year_rows(optical, year, use, assume_modifier=not optical.has_modifier(split))
    systems = np.hstack(
        [
            area,
            columns["rate_w_m2_k"],
            columns["exchanger_effectiveness"],
            columns["pipe_loss_w_k"] / area,
            model.capacity(p),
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
        optical.power_curve(split, rows),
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


def fitted_curve(model: "Collector", p: Values, rows: dict[str, Array]) -> list[Array]:
    """Any model's power in each hour, as a polynomial of the fourth degree in ΔT."""
    with np.errstate(all="ignore"):  # a power law has no value below the air's temperature
        q = np.array([model.evaluate(p, at_difference(rows, 100 * node)) for node in _NODES])
    known = np.isfinite(q).all(axis=(1, 2))
    if known.sum() <= pumped_system.POWERS:
        remedy = "It must give a power at every hour of the year, also at night, up to 125 K above the air."
        raise InputError("the model's output is not finite in some hours", remedy, place="[predict]")
    design = np.vander(_NODES[known], pumped_system.POWERS, increasing=True)
    curve = np.tensordot(np.linalg.pinv(design), q[known], 1)
    # A collector delivers nothing where its power is far below zero, so a misfit there does no harm.
    misfit = np.abs(design @ curve[:, 0] - q[known, 0])[q[known, 0] > -50].max(initial=0)
    if misfit > _MOST_MISFIT_W_M2:
        cause = f"the model's power is {misfit:.0f} W/m² from a polynomial in Tm − Ta, which the hourly year needs"
        raise InputError(
            cause, "Smooth it, or give the model a `yearly` method of its own.", place="[predict]"
        )
    return [coefficient / 100**power for power, coefficient in enumerate(curve)]


def _heated_layers(use: OperatingConditions) -> int:
    return max(round(use.system.heater_share * use.system.layers), 1)


def _check_sizes(columns: Values, loads_l_day: Array) -> None:
    volume_l = columns["volume_l"]
    if loads_l_day.max() > _MOST_VOLUMES_A_DAY * volume_l.min():
        cause = f"a load is over {_MOST_VOLUMES_A_DAY:g} times the store's volume"
        raise InputError(cause, "Check the loads, and the system's area_m2 and volume_l.", place="[predict]")
    if np.max(columns["rate_w_m2_k"] * columns["area_m2"] / volume_l) * 3600 / LITRE_J_K > _MOST_TURNOVERS_H:
        cause = f"the loop would turn the store over more than {_MOST_TURNOVERS_H:g} times an hour"
        raise InputError(
            cause, "Check volume_l, and that the flow is in kg/s for each m².", place="predict.system"
        )


def _described(model: "Collector", p: Values, use: OperatingConditions) -> str:
    system, one = (
        use.system,
        {k: float(v[0, 0]) for k, v in use.system.columns(p, model.settings.area_m2).items()},
    )
    layers = "is fully mixed" if system.layers == 1 else f"has {system.layers} layers"
    text = (
        f"Hour by hour, for {one['area_m2']:g} m² of this collector. The {system.store} store of {one['volume_l']:g} l "
        f"{layers}, loses {one['loss_w_k']:.3g} W/K, and is charged up to {one['t_max_c']:g} °C. The loop has a flow "
        f"of {one['flow_kg_s_m2']:g} kg/(s m²), an exchanger effectiveness of {one['exchanger_effectiveness']:g} and a "
        f"pipe loss of {one['pipe_loss_w_k']:g} W/K. Its pump starts at {one['on_k']:g} K and stops at "
        f"{one['off_k']:g} K."
    )
    if use.heater:
        text += f" A heater warms the top {_heated_layers(use) * one['volume_l'] / system.layers:.0f} l."
    return text
