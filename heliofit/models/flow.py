"""From flow and temperatures to heat: shared by collector and system tests."""

import numpy as np

from heliofit.arrays import Array
from heliofit.models.base import Values
from heliofit.models.setup import Setup

FLOW = ("mdot", "vdot")


def flow_channel(readings: Values) -> str:
    """The name of the flow channel in use."""
    return next(name for name in FLOW if name in readings)


def mass_flow(readings: Values, setup: Setup) -> Array:
    """ṁ in kg/s; a volume flow takes the density at the flow meter."""
    if "mdot" in readings:
        return readings["mdot"]
    return readings["vdot"] * setup.fluid.density(_at_meter(readings, setup))


def capacity_rate(readings: Values, setup: Setup) -> Array:
    """ṁ·cp in W/K, with cp at the mean of inlet and outlet."""
    return mass_flow(readings, setup) * setup.fluid.cp((readings["t_in"] + readings["t_out"]) / 2)


def fluid_warnings(readings: Values, setup: Setup) -> list[str]:
    """Counts the readings for which a fluid property is extrapolated."""
    uses = [("heat capacity", setup.fluid.cp, (readings["t_in"] + readings["t_out"]) / 2)]
    if "mdot" not in readings:
        uses.append(("density", setup.fluid.density, _at_meter(readings, setup)))
    return [
        f"The fluid's {name} is known from {known.range_c[0]:g} to {known.range_c[1]:g} °C. It was "
        f"extrapolated for {count} readings (the test spans {t.min():.0f} to {t.max():.0f} °C)."
        for name, known, t in uses
        if (count := np.sum((t < known.range_c[0]) | (t > known.range_c[1])))
    ]


def _at_meter(readings: Values, setup: Setup) -> Array:
    return readings["t_in" if setup.settings.flow_meter == "inlet" else "t_out"]
