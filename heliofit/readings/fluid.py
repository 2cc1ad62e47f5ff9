"""The fluid of a test: water, or properties that the user gives as numbers or tables."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from heliofit.arrays import Array
from heliofit.data.table import read_table
from heliofit.data.units import convert
from heliofit.errors import InputError, naming
from heliofit.physics.fluids import WATER, Fluid, Polynomial, Property, Tabulated
from heliofit.settings import Settings

# What liquids have in SI units. The ranges are narrow enough that a value in kg/l or kJ/(kg K) is unmistakable.
_PLAUSIBLE = {"density": (500.0, 2500.0, "kg/m³ or kg/l"), "cp": (1000.0, 5000.0, "J/(kg K) or kJ/(kg K)")}


class FluidSettings(Settings):
    """Each property is a constant, or a file of two columns: temperature and value. Neither means water."""

    density: float | str | None = None
    cp: float | str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, str) and given.lower() != "water":
            remedy = 'Give its properties: fluid = { density = "density.csv", cp = "cp.csv" }.'
            raise InputError(f"'{given}' is not built in; only water is", remedy)
        return {} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.density is None) != (self.cp is None):
            raise InputError("a fluid other than water needs both density and cp", "Add the other.")
        return self

    @property
    def files(self) -> list[str]:
        return [given for given in (self.density, self.cp) if isinstance(given, str)]


def load_fluid(settings: FluidSettings, folder: Path) -> Fluid:
    if settings.density is None or settings.cp is None:
        return WATER
    return Fluid(_property("density", settings.density, folder), _property("cp", settings.cp, folder))


def _property(name: str, given: float | str, folder: Path) -> Property:
    if not isinstance(given, str):
        return Polynomial((float(_in_si(name, np.array([given]))[0]),))
    with naming(folder / given):
        table = read_table(folder / given)
        if len(table.headers) != 2:
            cause = f"a fluid table has two columns, not {len(table.headers)}"
            raise InputError(cause, f"Give temperature and {name}, in one file for each property.")
        t, values = convert(table.floats(0), table.units[0] or "degC", "degC"), table.floats(1)
        if not np.isfinite(t + values).all() or len(np.unique(t)) != len(t) or len(t) < 2:
            raise InputError(
                "the table has gaps, repeats or a single row", "Give one value at each temperature."
            )
        if t.min() > 200:
            raise InputError(
                "the first column is not in °C", "Put the temperature first; for kelvin, head it 't [K]'."
            )
        order = np.argsort(t)
        return Tabulated(t[order], _in_si(name, values)[order])


def _in_si(name: str, values: Array) -> Array:
    low, high, units = _PLAUSIBLE[name]
    for factor in (1.0, 1000.0):
        if np.all((values * factor >= low) & (values * factor <= high)):
            return values * factor
    raise InputError(
        f"no liquid has a {name} of {values[0]:g}", f"Give it in {units}.", place=f"data.fluid.{name}"
    )
