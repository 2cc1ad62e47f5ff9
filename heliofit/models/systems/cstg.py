"""The input–output system test of ISO 9459-2."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Self, Unpack

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, phrase, verbatim
from heliofit.models.base import Exhibit, KindOfTest, Model, Parameter, Quantity, Suspect
from heliofit.models.energy import Energy
from heliofit.models.keywords import CstgKeywords
from heliofit.models.method_error import OF_CSTG, OF_CSTG_BY_PLUG_FLOW, MethodError
from heliofit.models.systems import cstg_plug_flow_words as words
from heliofit.models.systems.cstg_plug_flow import STANDARD_DAYS, Days, Twin
from heliofit.models.systems.cstg_tests import Cooling, Profile, day_range_warnings, load_profile, store_loss
from heliofit.models.systems.dst import DST
from heliofit.models.systems.settings import STORE_LOSS_SYMBOL, SystemSettings
from heliofit.models.year import OperatingConditions, Year, Yearly, YearPlan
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
_BRIGHTEST_MJ_M2 = 37.0
_OF_TWIN = "plug-flow."
_PREDICTION = phrase("the CSTG prediction")
_US = Parameter("us", "W/K", 4.0, min=0, fitted=False, usual=(0.3, 50), possible=(0, 500))
# Set once, against the published predictions, whose own profiles are not known.
_SPREAD = Parameter("spread", phrase("store volumes"), 0.5, min=0.01, fitted=False, u=0.15, usual=(0.01, 2))


class CstgSettings(SystemSettings):
    f_profile: Profile | None = None
    f_profile_low: Profile | None = None  # for days under 16 MJ/m²; f_profile then holds for the others
    g_profile: Profile | None = None
    cooling: Cooling | None = None
    drawn_l: float | None = Field(None, gt=0)  # each evening; by default three store volumes
    t_indoor_c: float | None = Field(None, ge=-20, le=50)  # during the test, for the plug-flow year


class CSTG(Model):
    """The input–output system test of ISO 9459-2: Q = a1·H + a2·(Ta − Tin) + a3, one row a day.

    Q is in MJ and H in MJ/m². A prediction also needs the store's loss, us, in W/K.

    Keyword Args:
        volume_l: The store's volume in litres.
        area_m2: The collector's gross area in m².
        store: Where the store stands.
        f_profile, g_profile: The draw-off and mixing profiles: a log, shares by tenth of a volume, or "ideal".
        f_profile_low: The draw-off profile of a day under 16 MJ/m². `f_profile` then holds for the brighter days.
        cooling: The cooling test that gives us: a log, or `t_start_c`, `t_end_c`, `t_amb_c` and `hours`.
        drawn_l: The litres drawn off each evening, by which the thermometers' errors move Q. By default, three volumes.
        t_indoor_c: The room's temperature during the test in °C, for the plug-flow year of an indoor store.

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
            replace(_US, u=0.3, advice=phrase("The solar fraction needs it. It comes from the cooling test."))
        ],
        year_methods=("day-by-day", "plug-flow"),
    )
    converts_to = "dst"
    check_tolerance, check_error = 0.1, 0.04  # the second from simulated heaters: see docs/check.md
    key_symbols: ClassVar = {
        "us": STORE_LOSS_SYMBOL,
        "a1": ("a_1", phrase("output per unit of irradiation")),
        "a2": ("a_2", phrase("output per kelvin of air over inlet")),
        "a3": ("a_3", phrase("constant of the daily output")),
        "q": ("Q", phrase("daily output")),
        "h": ("H", phrase("daily irradiation")),
        "spread": ("σ_V", phrase("width of the default draw-off profile")),
    }
    days: Days | None = None  # of the test, once the model has seen them
    twin: Twin | None = None  # for the plug-flow year

    def __init__(self, folder: Path = Path(), /, **settings: Unpack[CstgKeywords]) -> None:
        super().__init__(folder, **settings)

    def configure(self, folder: Path) -> None:
        settings, us = self.settings, _US
        self.profiles: dict[str, Array] = {}
        self.notes: list[Message] = []
        if settings.f_profile_low and not settings.f_profile:
            raise refusal(
                "bright-profile-missing",
                "the profile of a dull day needs that of a bright day beside it",
                "Add f_profile, or give this one as f_profile for all days.",
                page="Give “Draw-off profile f” too, or give this one there for all days.",
                place="model.f_profile_low",
            )
        given = {"f": settings.f_profile, "f_low": settings.f_profile_low, "g": settings.g_profile}
        for name, profile in given.items():
            if profile:
                self.profiles[name], notes = load_profile(
                    profile, settings.volume_needed(phrase("a profile")), folder
                )
                self.notes += notes
        if settings.cooling:
            value, u = store_loss(settings.cooling, settings.volume_needed(phrase("a cooling test")), folder)
            us, self.measured_apart = replace(_US, start=value, u=u), ("us",)
        # The air cannot add more to a day's output than it would to that of the store's whole capacity.
        capacity = (settings.volume_l or 2000) * LITRE_J_K / 1e6
        a1, a2, a3 = _REGRESSION
        regression = (
            replace(a1, usual=settings.usual_effective_area_m2, possible=settings.possible_effective_area_m2),
            replace(a2, usual=(0, 1.5 * capacity), possible=(0, 5 * capacity)),
            replace(a3, usual=(-15 * capacity, 15 * capacity), possible=(-100 * capacity, 100 * capacity)),
        )
        self.parameters = (*regression, us, *([] if {"f", "g"} <= set(self.profiles) else [_SPREAD]))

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

    def adapted(self, rows: Values, held: Collection[str]) -> Self:
        model, around = copy.copy(self), rows["t_amb"]
        if self.settings.store == "indoor":
            room_c = self.settings.t_indoor_c
            around = np.full(len(around), words.ROOM_C if room_c is None else room_c)
        model.days = Days(rows["h"], rows["t_amb"], around, rows["t_in"])
        return model

    def tested_as(self, other: Self) -> Self:
        model = copy.copy(self)
        model.days = other.days
        return model

    def equation_lines(self, parameters: Collection[str]) -> list[str]:
        return [
            "Q = a_1·H + a_2·(T_a − T_in) + a_3",
            *(self.twin.model.equation_lines(()) if self.twin else []),
        ]

    def method_departures(self) -> list[str]:
        return [words.DEPARTURE] if self.twin else []

    def method_error(self, use: OperatingConditions) -> MethodError:
        return OF_CSTG_BY_PLUG_FLOW if use.method == "plug-flow" else OF_CSTG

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

    def implausible(self, rows: Values) -> list[str]:
        if (brightest := rows["h"].max()) <= _BRIGHTEST_MJ_M2:
            return []
        return [
            Message.doubt(
                "day-too-bright",
                "A day has {h:.0f} MJ/m², more than a fixed collector gets.",
                "Check the unit and the column of h.",
                h=brightest,
            )
        ]

    def evaluate(self, p: Values, rows: Values) -> Array:
        return p["a1"] * rows["h"] + p["a2"] * rows["t_amb - t_in"] + p["a3"]

    def energy(self, log: Log, selection: Selection, rows: Values) -> Energy:
        return Energy(np.ones(len(rows["q"])), "MJ")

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
        tables = [words.parameter_table(self.twin)] if self.twin else []
        if not self.profiles:
            return tables
        f, g = self.draw_off(p)
        columns = {phrase("Drawn [store volumes]"): VOLUMES, "f(V)": f[0], "g(V)": g[0]}
        if "f_low" in self.profiles:
            columns["f(V), H < 16 MJ/m²"] = self.profiles["f_low"]
        return [
            *tables,
            Exhibit(
                phrase("Draw-off profiles"), columns, phrase("Share of the heat in a tenth of a volume [–]")
            ),
        ]

    def for_year(self, p: Values, use: OperatingConditions) -> Self:
        if use.method != "plug-flow":
            return self
        use.refuse(_PREDICTION, "heater", "system")
        settings = self.settings
        plug_flow = DST(volume_l=settings.volume_needed(phrase("a prediction")), store=settings.store)
        model = copy.copy(self)
        model.twin = Twin(
            plug_flow,
            self.days or STANDARD_DAYS,
            self._profiles_to_match,
            frozenset(self.profiles),
            {name: values[:1] for name, values in p.items()},
        ).fitted()
        # Its year is as rough and slow as DST's, and is not what the conversion factor to DST applies to.
        vars(model).update(smooth=False, converts_to="", key_symbols={**DST.key_symbols, **self.key_symbols})
        return model

    def _profiles_to_match(self, p: Values) -> dict[str, Array]:
        """A measured f shows the store's mixing better than a default g does."""
        return self.profiles if "f" in self.profiles else dict(zip("fg", self.draw_off(p), strict=True))

    def for_all_climates(self, p: Values) -> Values:
        own = self.twin.parameters(p) if self.twin else {}
        return {**p, **{_OF_TWIN + name: values for name, values in own.items()}}

    def plan_year(self, p: Values, use: OperatingConditions) -> YearPlan:
        use.require_method(_PREDICTION, *self.kind_of_test.year_methods)
        uses_room = self.twin and self.days and self.settings.store == "indoor"
        gives_room = self.settings.t_indoor_c is not None
        warnings = [words.ROOM_UNUSED] if gives_room and not uses_room else []
        if self.twin is None:
            return YearPlan(warnings=warnings)
        warnings += words.misfit_warnings(self.twin)
        warnings += [words.ROOM_ASSUMED] if uses_room and not gives_room else []
        warnings += [] if self.days else [words.STANDARD_DAYS]
        standard = {"day-by-day": {"method": "day-by-day", "parasitic": "2000-h"}}
        return YearPlan(
            beside=standard if use.draws == OperatingConditions().draws else {}, warnings=warnings
        )

    def yearly(self, p: Values, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
        use.require_method(_PREDICTION, *self.kind_of_test.year_methods)
        warnings = (*self.notes, *self._profile_warnings(use))
        if use.method != "plug-flow":
            monthly = self._day_by_day(p, year, loads_l_day, use)
            return Yearly(monthly, phrase("Day by day, after ISO 9459-2."), warnings)
        twin = self.twin or self.for_year(p, use).twin
        assert twin is not None
        own = {name.removeprefix(_OF_TWIN): p[name] for name in p if name.startswith(_OF_TWIN)}
        yearly = twin.model.yearly(own or twin.parameters(p), year, loads_l_day, use)
        return replace(yearly, method=words.METHOD, warnings=(*yearly.warnings, *warnings))

    def _day_by_day(self, p: Values, year: Year, loads_l_day: Array, use: OperatingConditions) -> Array:
        use.refuse(_PREDICTION, "draws", "heater", "system")
        volume_l = self.settings.volume_needed(phrase("a prediction"))
        a1, a2, a3, us = (np.ascontiguousarray(p[name][:, 0]) for name in ("a1", "a2", "a3", "us"))
        t_day, t_night = year.memo.get("cstg") or year.memo.setdefault("cstg", _day_and_night_means(year))
        if self.settings.store == "indoor":
            t_night = np.full(365, use.t_indoor_c)
        h_mj_m2 = year.g.reshape(365, 24).sum(axis=1) * 3600 / 1e6
        store = (*self.draw_off(p), volume_l * LITRE_J_K / 1e6, loads_l_day / volume_l, use.t_hot_c)
        days = (h_mj_m2, t_day, t_night, year.t_cold, MONTH_OF_DAY)
        return daily_delivery(a1, a2, a3, us, *store, *days, self.profiles.get("f_low"))

    def _profile_warnings(self, use: OperatingConditions) -> list[Message]:
        missing = [verbatim(f"{name}(V)") for name in "fg" if name not in self.profiles]
        if not missing:
            return []
        if use.method == "plug-flow" and "f" in self.profiles:
            return [words.G_UNUSED]
        return [
            Message.lack(
                "profile-not-measured",
                "No draw-off profile was measured for {profiles}. A default is used, whose width is "
                "listed with the parameters.",
                "Measure the profiles, and give them as f_profile and g_profile.",
                page="Measure the profiles, and give them as “Draw-off profile f” and “Mixing profile g”.",
                profiles=missing,
            )
        ]


def _day_and_night_means(year: Year) -> tuple[Array, Array]:
    """Air temperature in the 12 h around solar noon, and in the 12 h after them."""
    hours = (24 * np.arange(365) + year.noon_h)[:, None] + np.arange(-5.5, 18)
    t_amb = np.interp(hours, np.arange(8760) + 0.5, year.t_amb, period=8760)
    return t_amb[:, :12].mean(axis=1), t_amb[:, 12:].mean(axis=1)
