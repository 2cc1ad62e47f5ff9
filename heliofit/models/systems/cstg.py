"""The input–output system test of ISO 9459-2."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Unpack

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, phrase, verbatim
from heliofit.models.base import Exhibit, KindOfTest, Model, Parameter, Quantity, Suspect
from heliofit.models.keywords import CstgKeywords
from heliofit.models.method_error import OF_CSTG, MethodError
from heliofit.models.systems.cstg_tests import Cooling, Profile, day_range_warnings, load_profile, store_loss
from heliofit.models.systems.settings import STORE_LOSS_SYMBOL, SystemSettings
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.physics.calendar import MONTH_OF_DAY
from heliofit.physics.drawoff import VOLUMES, after_solar_day, daily_delivery, smoothed_step
from heliofit.physics.fluids import LITRE_J_K
from heliofit.readings.rig import Rig
from heliofit.readings.selection import Selection

_DULL_AND_BRIGHT = phrase("Add dull and bright days, from 8 to 25 MJ/m².")
_REGRESSION = (
    Parameter("a1", "m²", 1.5, min=0, advice=_DULL_AND_BRIGHT),
    Parameter(
        "a2",
        "MJ/K",
        0.5,
        min=0,
        advice=phrase("Add days with the inlet 9 K or more warmer, against the air."),
    ),
    Parameter("a3", "MJ", -1.0, scale=10, advice=_DULL_AND_BRIGHT),
)
_US = Parameter("us", "W/K", 4.0, min=0, fitted=False)
# Set once, against the published predictions, whose own profiles are not known.
_SPREAD = Parameter("spread", phrase("store volumes"), 0.5, min=0.01, fitted=False, u=0.15)


class CstgSettings(SystemSettings):
    f_profile: Profile | None = None
    g_profile: Profile | None = None
    cooling: Cooling | None = None
    drawn_l: float | None = Field(None, gt=0)  # each evening; by default three store volumes


class CSTG(Model):
    """The input–output system test of ISO 9459-2: Q = a1·H + a2·(Ta − Tin) + a3, one row a day.

    Q is in MJ and H in MJ/m². A prediction also needs the store's loss, us, in W/K.

    Keyword Args:
        volume_l: The store's volume in litres.
        area_m2: The collector's gross area in m².
        store: Where the store stands.
        f_profile, g_profile: The draw-off and mixing profiles: a log, shares by tenth of a volume, or "ideal".
        cooling: The cooling test that gives us: a log, or `t_start_c`, `t_end_c`, `t_amb_c` and `hours`.
        drawn_l: The litres drawn off each evening, by which the thermometers' errors move Q. By default, three volumes.

    Example:
        >>> heliofit.CSTG(volume_l=300)
    """

    settings_type = CstgSettings
    channels = ("h", "t_in", "t_amb", "q")
    optional_channels = ()
    virtual_test = "cstg"
    if_not_read: ClassVar = {
        "t_out": refusal(
            "channel-not-read",
            "no channel '{channel}' is read",
            "Give volume_l or drawn_l under [model]: the outlet then follows from q.",
            page="Give “Store volume” or “Drawn each evening”: the outlet then follows from q.",
            python="Give the model volume_l or drawn_l: the outlet then follows from q.",
            channel="t_out",
        )
    }
    output = Quantity("q", "MJ")
    conditions = (Quantity("h", "MJ/m²"), Quantity("t_amb - t_in", "K"))
    test_method = phrase("Input–output system test, after ISO 9459-2")
    kind_of_test = KindOfTest(
        logged=channels,
        rows="days",
        given_for_a_year=[
            replace(_US, u=0.3, advice="The solar fraction needs it. It comes from the cooling test.")
        ],
    )
    converts_to = "dst"
    key_symbols: ClassVar = {
        "us": STORE_LOSS_SYMBOL,
        "a1": ("a_1", phrase("output per unit of irradiation")),
        "a2": ("a_2", phrase("output per kelvin of air over inlet")),
        "a3": ("a_3", phrase("constant of the daily output")),
        "q": ("Q", phrase("daily output")),
        "h": ("H", phrase("daily irradiation")),
        "spread": ("σ_V", phrase("width of the default draw-off profile")),
    }

    def __init__(self, folder: Path = Path(), /, **settings: Unpack[CstgKeywords]) -> None:
        super().__init__(folder, **settings)

    def configure(self, folder: Path) -> None:
        settings, us = self.settings, _US
        self.profiles: dict[str, Array] = {}
        self.notes: list[Message] = []
        for name, profile in (("f", settings.f_profile), ("g", settings.g_profile)):
            if profile:
                self.profiles[name], notes = load_profile(
                    profile, settings.volume_needed("a profile"), folder
                )
                self.notes += notes
        if settings.cooling:
            value, u = store_loss(settings.cooling, settings.volume_needed("a cooling test"), folder)
            us = replace(_US, start=value, u=u)
        a1 = replace(_REGRESSION[0], usual=settings.usual_effective_area_m2)
        self.parameters = (a1, *_REGRESSION[1:], us, *([] if len(self.profiles) == 2 else [_SPREAD]))

    @property
    def drawn_mj_k(self) -> float | None:
        """The heat capacity of a day's draw-off, if it is known."""
        litres = self.settings.drawn_l or 3 * (self.settings.volume_l or 0)
        return litres * LITRE_J_K / 1e6 if litres else None

    def select(self, log: Log, setup: Rig) -> Selection:
        """q was measured as capacity × (Tout − Tin), so the outlet's mean follows from it if it is not logged."""
        selection, read = super().select(log, setup), log.channels
        if self.drawn_mj_k is None:
            return selection
        t_out = read.get("t_out", read["t_in"] + read["q"] / self.drawn_mj_k)
        return replace(selection, extra={"t_out": t_out, "rise_as_read": t_out - read["t_in"]})

    def rows(self, readings: Values, selection: Selection) -> dict[str, Array]:
        rows = super().rows(readings, selection)
        if self.drawn_mj_k:
            rows["q"] = rows["q"] + self.drawn_mj_k * (
                rows["t_out"] - rows["t_in"] - rows.pop("rise_as_read")
            )
        return rows | {"t_amb - t_in": rows["t_amb"] - rows["t_in"]}

    def equation_lines(self, parameters: Collection[str]) -> list[str]:
        return ["Q = a_1·H + a_2·(T_a − T_in) + a_3"]

    def method_error(self, use: OperatingConditions) -> MethodError:
        return OF_CSTG

    def budget_gaps(self) -> list[str]:
        if self.drawn_mj_k:
            return []
        return [
            phrase(
                "The effect of the inlet and outlet thermometers on q. Give volume_l or drawn_l to include "
                "it."
            )
        ]

    def check(self, log: Log, selection: Selection, rows: Values) -> Sequence[str | Suspect]:
        return day_range_warnings(rows["h"], rows["t_amb - t_in"])

    def evaluate(self, p: Values, rows: Values) -> Array:
        return p["a1"] * rows["h"] + p["a2"] * rows["t_amb - t_in"] + p["a3"]

    def regressors(self, rows: Values) -> dict[str, Array]:
        return {"a1": rows["h"], "a2": rows["t_amb - t_in"], "a3": np.ones(len(rows["h"]))}

    def draw_off(self, p: Values) -> tuple[Array, Array]:
        """f and g for each parameter set: as given, or else the default."""
        profiles = {name: np.tile(shares, (len(p["a1"]), 1)) for name, shares in self.profiles.items()}
        if "spread" in p:
            step = smoothed_step(p["spread"])
            profiles = {"f": after_solar_day(step), "g": step} | profiles
        return profiles["f"], profiles["g"]

    def exhibits(self, p: Values, selection: Selection | None, log: Log | None) -> list[Exhibit]:
        if not self.profiles:
            return []
        f, g = self.draw_off(p)
        columns = {phrase("Drawn [store volumes]"): VOLUMES, "f(V)": f[0], "g(V)": g[0]}
        return [
            Exhibit(
                phrase("Draw-off profiles"), columns, phrase("Share of the heat in a tenth of a volume [–]")
            )
        ]

    def yearly(self, p: Values, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
        use.refuse("the CSTG prediction", "draws", "heater", "system", "method")
        volume_l = self.settings.volume_needed("a prediction")
        a1, a2, a3, us = (np.ascontiguousarray(p[name][:, 0]) for name in ("a1", "a2", "a3", "us"))
        t_day, t_night = year.memo.get("cstg") or year.memo.setdefault("cstg", _day_and_night_means(year))
        if self.settings.store == "indoor":
            t_night = np.full(365, use.t_indoor_c)
        h_mj_m2 = year.g.reshape(365, 24).sum(axis=1) * 3600 / 1e6
        store = (*self.draw_off(p), volume_l * LITRE_J_K / 1e6, loads_l_day / volume_l, use.t_hot_c)
        monthly = daily_delivery(a1, a2, a3, us, *store, h_mj_m2, t_day, t_night, year.t_cold, MONTH_OF_DAY)
        warnings = list(self.notes)
        if missing := [verbatim(f"{name}(V)") for name in "fg" if name not in self.profiles]:
            warnings.append(
                Message.lack(
                    "profile-not-measured",
                    "No draw-off profile was measured for {profiles}. A default is used, whose width is the "
                    "parameter spread.",
                    "Measure the profiles, and give them as f_profile and g_profile.",
                    page="Measure the profiles, and give them as “Draw-off profile f” and “Mixing profile "
                    "g”.",
                    profiles=missing,
                )
            )
        return Yearly(monthly, phrase("Day by day, after ISO 9459-2."), tuple(warnings))


def _day_and_night_means(year: Year) -> tuple[Array, Array]:
    """Air temperature in the 12 h around solar noon, and in the 12 h after them."""
    hours = (24 * np.arange(365) + year.noon_h)[:, None] + np.arange(-5.5, 18)
    t_amb = np.interp(hours, np.arange(8760) + 0.5, year.t_amb, period=8760)
    return t_amb[:, :12].mean(axis=1), t_amb[:, 12:].mean(axis=1)
