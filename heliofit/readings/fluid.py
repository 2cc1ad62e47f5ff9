"""The fluid of a test: water, a glycol, or properties that the user gives."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heliofit.arrays import Array
from heliofit.data.side_tables import account_for_table
from heliofit.data.table import read_table
from heliofit.data.units import convert
from heliofit.errors import naming, refusal, suggest
from heliofit.messages import Phrase, either, phrase, verbatim
from heliofit.physics.fluids import WATER, Fluid, Polynomial, Property, Tabulated
from heliofit.settings import Settings

# What liquids have in SI units. The ranges are narrow enough that a value in kg/l or kJ/(kg K) is unmistakable.
_PLAUSIBLE = {
    "density": (500.0, 2500.0, either(["kg/m³", "kg/l"])),
    "cp": (1000.0, 5000.0, either(["J/(kg K)", "kJ/(kg K)"])),
}


_GLYCOLS = {"propylene-glycol": ("PropyleneGlycol", 1036.0), "ethylene-glycol": ("EthyleneGlycol", 1113.0)}
_WATER_KG_M3, _MOST_GLYCOL = 998.2, 0.6  # the densities are those of the pure liquids at 20 °C


class FluidSettings(Settings):
    """A glycol by name; or each property as a constant, a polynomial in °C, or a file. Nothing means water."""

    name: Literal["water", "propylene-glycol", "ethylene-glycol"] | None = None
    mass_fraction: float | None = Field(None, gt=0)
    volume_fraction: float | None = Field(None, gt=0)
    density: float | str | list[float] | None = None
    cp: float | str | list[float] | None = None
    range_c: tuple[float, float] | None = None  # over which the polynomials hold

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        given = {"name": given} if isinstance(given, str) else given
        if isinstance(given, dict) and isinstance(name := given.get("name"), str):
            name = re.sub(r"[\s_]", "-", name.strip().lower())
            if name not in ("water", *_GLYCOLS):
                raise refusal(
                    "fluid-unknown",
                    "'{name}' is not built in",
                    '{suggestion} Or give its properties: fluid = {{ density = "density.csv", cp = "cp.csv" }}.',
                    page="{suggestion} Or give its “Density” and “Heat capacity”.",
                    name=given["name"],
                    suggestion=suggest(name, ["water", *_GLYCOLS]),
                )
            return given | {"name": name}
        return given

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.density is None) != (self.cp is None):
            raise refusal(
                "fluid-property-missing",
                "a fluid other than water needs both density and cp",
                "Add the other.",
            )
        if self.name and self.cp is not None:
            raise refusal(
                "fluid-given-twice", "the fluid has both a name and properties", "Keep one or the other."
            )
        if (self.mass_fraction is not None) + (self.volume_fraction is not None) != (self.name in _GLYCOLS):
            raise refusal(
                "glycol-incomplete",
                "a glycol needs its name and one concentration",
                "Give name, and mass_fraction or volume_fraction. Water takes neither.",
                page="Give “Fluid”, and “Glycol by mass” or “Glycol by volume”. Water takes neither.",
            )
        if max(self.glycol_share, self.volume_fraction or 0) > _MOST_GLYCOL:
            raise refusal(
                "glycol-too-strong",
                "the properties are known up to a mass fraction of {most:g}",
                "Write 40 % as 0.4. For more glycol, give density and cp from its data sheet.",
                page="For more glycol, give “Density” and “Heat capacity” from its data sheet.",
                most=_MOST_GLYCOL,
            )
        return self

    @property
    def glycol_share(self) -> float:
        """By mass."""
        if self.name not in _GLYCOLS or self.volume_fraction is None:
            return self.mass_fraction or 0.0
        glycol = self.volume_fraction * _GLYCOLS[self.name][1]
        return glycol / (glycol + (1 - self.volume_fraction) * _WATER_KG_M3)

    @property
    def files(self) -> list[str]:
        return [given for given in (self.density, self.cp) if isinstance(given, str)]

    @property
    def described(self) -> Phrase:
        if self.name in _GLYCOLS:
            return phrase(
                "propylene-glycol, {percent:.3g} % by mass in water"
                if self.name == "propylene-glycol"
                else "ethylene-glycol, {percent:.3g} % by mass in water",
                percent=100 * self.glycol_share,
            )
        if self.cp is None:
            return phrase("water")
        return phrase("density {density}; cp {cp}", density=verbatim(self.density), cp=verbatim(self.cp))


def load_fluid(settings: FluidSettings, folder: Path) -> Fluid:
    if settings.name in _GLYCOLS:
        return _glycol(settings.name, settings.glycol_share)
    if settings.density is None or settings.cp is None:
        return WATER
    return Fluid(
        *(
            _property(name, given, folder, settings.range_c)
            for name, given in (("density", settings.density), ("cp", settings.cp))
        )
    )


def _glycol(name: str, mass_fraction: float) -> Fluid:
    """Melinder's correlations, as tables: these go on beyond their ends, where the library would clamp."""
    mixture = getattr(import_module(f"scp.{name.replace('-', '_')}"), _GLYCOLS[name][0])(mass_fraction)
    t = np.arange(np.ceil(mixture.t_min), mixture.t_max + 0.5)
    return Fluid(
        *(Tabulated(t, np.array([at(x) for x in t])) for at in (mixture.density, mixture.specific_heat))
    )


def _property(
    name: str, given: float | str | list[float], folder: Path, range_c: tuple[float, float] | None
) -> Property:
    if not isinstance(given, str):
        powers = np.atleast_1d(given or 0.0)
        probed = Polynomial(tuple(powers))(np.linspace(*range_c or (20.0, 80.0), 4))
        return Polynomial(
            tuple(powers * round(_in_si(name, probed)[0] / probed[0])), range_c or (-np.inf, np.inf)
        )
    with naming(folder / given):
        table = read_table(folder / given)
        if len(table.headers) != 2:
            raise refusal(
                "fluid-table-columns",
                "a fluid table has two columns, not {columns}",
                "Give temperature and {property}, in one file for each property.",
                columns=len(table.headers),
                property=phrase("density") if name == "density" else name,
            )
        t, values = convert(table.floats(0), table.units[0] or "degC", "degC"), table.floats(1)
        if not np.isfinite(t + values).all() or len(np.unique(t)) != len(t) or len(t) < 2:
            raise refusal(
                "fluid-table-incomplete",
                "the table has gaps, repeats or a single row",
                "Give one value at each temperature.",
            )
        if t.min() > 200:
            raise refusal(
                "fluid-table-not-celsius",
                "the first column is not in °C",
                "Put the temperature first; for kelvin, head it 't [K]'.",
            )
        account_for_table(table)
        order = np.argsort(t)
        return Tabulated(t[order], _in_si(name, values)[order])


def _in_si(name: str, values: Array) -> Array:
    low, high, units = _PLAUSIBLE[name]
    for factor in (1.0, 1000.0):
        if np.all((values * factor >= low) & (values * factor <= high)):
            return values * factor
    raise refusal(
        "fluid-property-implausible",
        "no liquid has a {property} of {value:g}",
        "Give it in {units}. A polynomial takes ascending powers of °C.",
        place=f"data.fluid.{name}",
        property=phrase("density") if name == "density" else name,
        value=values[0],
        units=units,
    )
