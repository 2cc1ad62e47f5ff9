"""The input–output system test of ISO 9459-2."""

from typing import Literal

import numpy as np
from pydantic import Field

from heliofit.arrays import Array
from heliofit.errors import InputError
from heliofit.models.base import Model, Parameter, Quantity, Values
from heliofit.models.selection import Selection
from heliofit.models.year import Use, Year, Yearly
from heliofit.physics.calendar import monthly_sum
from heliofit.physics.drawoff import daily_delivery, default_profiles
from heliofit.physics.fluids import LITRE_J_K
from heliofit.settings import Settings


class SystemSettings(Settings):
    """What is known of a tested system before the test."""

    area_m2: float | None = Field(None, gt=0)
    volume_l: float | None = Field(None, ge=5)
    store: Literal["outdoor", "indoor"] = "outdoor"


class CSTG(Model):
    """Q = a1·H + a2·(Ta − Tin) + a3, one row a day."""

    settings_type = SystemSettings
    parameters = (
        Parameter("a1", "m²", 1.5, min=0),
        Parameter("a2", "MJ/K", 0.5, min=0),
        Parameter("a3", "MJ", -1.0, scale=10),
        Parameter("us", "W/K", 4.0, min=0, fitted=False),
        Parameter("spread", "store volumes", 0.5, min=0.01, fitted=False, u=0.15),
    )
    channels = ("h", "t_in", "t_amb", "q")
    optional_channels = ()
    output = Quantity("q", "MJ")
    conditions = (Quantity("h", "MJ/m²"), Quantity("t_amb - t_in", "K"))

    def rows(self, readings: Values, selection: Selection) -> dict[str, Array]:
        rows = super().rows(readings, selection)
        return rows | {"t_amb - t_in": rows["t_amb"] - rows["t_in"]}

    def evaluate(self, p: Values, rows: Values) -> Array:
        return p["a1"] * rows["h"] + p["a2"] * rows["t_amb - t_in"] + p["a3"]

    def yearly(self, p: Values, year: Year, loads_l_day: Array, use: Use) -> Yearly:
        volume_l = self.settings.volume_l
        if volume_l is None:
            raise InputError("a prediction needs the store's volume", "Add volume_l.", place="[model]")
        a1, a2, a3, us, spread = (np.ascontiguousarray(p[x.name][:, 0]) for x in self.parameters)
        t_day, t_night = _day_and_night_means(year)
        if self.settings.store == "indoor":
            t_night = np.full(365, use.t_indoor_c)
        h_mj_m2 = year.g.reshape(365, 24).sum(axis=1) * 3600 / 1e6
        store = (*default_profiles(spread), volume_l * LITRE_J_K / 1e6, loads_l_day / volume_l, use.t_hot_c)
        daily = daily_delivery(a1, a2, a3, us, *store, h_mj_m2, t_day, t_night, year.t_cold)
        method = "Day by day, after ISO 9459-2."
        warning = (
            "No draw-off profiles were measured: default ones are used, whose width is the parameter spread."
        )
        return Yearly(monthly_sum(daily), method, (warning,))


def _day_and_night_means(year: Year) -> tuple[Array, Array]:
    """Air temperature in the 12 h around solar noon, and in the 12 h after them."""
    hours = (24 * np.arange(365) + year.noon_h)[:, None] + np.arange(-5.5, 18)
    t_amb = np.interp(hours, np.arange(8760) + 0.5, year.t_amb, period=8760)
    return t_amb[:, :12].mean(axis=1), t_amb[:, 12:].mean(axis=1)
