"""A collector apart from its test: all that its year and its rating need."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from heliofit.arrays import Array, Number, Values
from heliofit.models.collectors.assumed import Assumption, derived_kd, no_modifier
from heliofit.models.collectors.losses import REFERENCE_WIND_M_S
from heliofit.physics.sky import air_radiation

CLEAR_SKY = (850.0, 150.0)  # beam and diffuse irradiance


@dataclass(frozen=True)
class Description:
    """A collector's equation, with a batch of parameter sets. Arrays that it gives have a row for each set.

    Attributes:
        equation: q in W/m², from parameters and rows.
        modifiers: By its symbol, each factor of the beam modifier, from parameters and angles.
        polynomial: The equation's steady q in ascending powers of ΔT, if it has that form.
        modifier_measured: Whether a steady-state test fixed the modifier. With None, the equation is tried.
        splits_diffuse: Whether it tells the sky's diffuse light from the ground's.
        converted: The same collector in quasi-dynamic terms, where the equation has only global irradiance.
    """

    area_m2: float
    p: Values
    equation: Callable[[Values, Values], Array]
    modifiers: Mapping[str, Callable[[Values, Array], Array]] = field(default_factory=dict)
    polynomial: Callable[[Values, Values], list[Array]] | None = None
    modifier_measured: bool | None = None
    tubes_across_slope: bool = False
    splits_diffuse: bool = False
    converted: "Description | None" = None

    @property
    def sets(self) -> int:
        return len(next(iter(self.p.values())))

    @property
    def optics(self) -> "Description":
        """The form that tells beam from diffuse irradiance as well as the parameters allow."""
        return self.converted or self

    def some(self, sets: slice) -> "Description":
        p = {name: values[sets] for name, values in self.p.items()}
        return replace(self, p=p, converted=self.converted.some(sets) if self.converted else None)

    def power(self, rows: Values) -> Array:
        return self.equation(self.p, rows)

    def steady_power(self, gb: Number, gd: Number, dt: Number, aoi: Number = 0.0, **more: Number) -> Array:
        return self.power(steady_rows(gb, gd, dt, aoi, **more))

    def beam_modifiers(self, angles_deg: Array) -> dict[str, Array]:
        return {symbol: modifier(self.p, angles_deg) for symbol, modifier in self.modifiers.items()}

    def efficiency_line(self, dt_k: float) -> tuple[Array, Array]:
        """η0hem, and the loss coefficient in W/(m² K) of the straight line through `dt_k`."""
        q = self.steady_power(*CLEAR_SKY, np.array([0.0, dt_k]), longwave=0.0)
        return q[:, :1] / sum(CLEAR_SKY), (q[:, :1] - q[:, 1:]) / dt_k

    def loss_coefficient(self) -> float:
        """In W/(m² K) at 50 K, of the first parameter set."""
        return float(self.efficiency_line(50.0)[1][0, 0])

    def assumptions(self) -> list[Assumption]:
        """What the year assumes of an equation that knows no angles."""
        return [] if self.has_modifier() else [no_modifier(self.loss_coefficient()), derived_kd()]

    def capacity(self) -> Array:
        """a5 in J/(m² K)."""
        steady, warming = (self.steady_power(*CLEAR_SKY, 30.0, dtm_dt=rate) for rate in (0.0, 0.01))
        return np.maximum(steady - warming, 0) / 0.01

    def feels(self) -> set[str]:
        """Of "wind" and "sky", those that change the power."""
        usual = self.steady_power(*CLEAR_SKY, 30.0)
        others = {"wind": {"wind": 1.0}, "sky": {"longwave": 0.0}}
        return {
            name
            for name, more in others.items()
            if np.any(self.steady_power(*CLEAR_SKY, 30.0, **more) != usual)
        }

    def has_modifier(self) -> bool:
        """Whether it is known how the power changes with the sun's angle."""
        if self.modifier_measured is not None:
            return self.modifier_measured
        return bool(self.modifiers or np.ptp(self.steady_power(*CLEAR_SKY, 0.0, np.array([0.0, 60.0]))[0]))


def steady_rows(gb: Number, gd: Number, dt: Number, aoi: Number = 0.0, **more: Number) -> dict[str, Array]:
    """Rows of steady conditions.

    Unless `more` says otherwise, the wind is 3 m/s, the air 20 °C, the net long-wave irradiance
    −100 W/m², and the sun moves along any tubes.
    """
    given = {"gb": gb, "gd": gd, "aoi": aoi, "aoi_l": aoi, "aoi_t": 0.0, "dt": dt, "dtm_dt": 0.0}
    given |= {"wind": REFERENCE_WIND_M_S, "t_amb": 20.0, "longwave": -100.0, **more}
    given["el"] = given["longwave"] + air_radiation(given["t_amb"])
    rows = dict(zip(given, np.broadcast_arrays(*map(np.atleast_1d, given.values())), strict=True))
    return rows | {"g": rows["gb"] + rows["gd"], "dt2": rows["dt"] ** 2, "t_in": rows["dt"] + rows["t_amb"]}
