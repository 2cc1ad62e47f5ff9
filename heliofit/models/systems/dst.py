"""The dynamic system test of ISO 9459-5, reconstructed from its published descriptions."""

import copy
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, Unpack

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.models.base import Exhibit, KindOfTest, Limits, Model, Parameter, Quantity, Suspect
from heliofit.models.energy import Energy
from heliofit.models.keywords import DstKeywords
from heliofit.models.method_error import OF_DST, OF_DST_WITH_MODIFIER, MethodError
from heliofit.models.systems import dst_modifier
from heliofit.models.systems.dst_checks import check_notes, check_sequences, sequence_table
from heliofit.models.systems.dst_log import DrawSelection, draw_rows, select_draws
from heliofit.models.systems.dst_misfit import misfit_warnings
from heliofit.models.systems.settings import STORE_LOSS_SYMBOL, SystemSettings
from heliofit.models.year import OperatingConditions, Year, Yearly
from heliofit.models.year_steps import Steps, year_steps
from heliofit.physics import plugflow
from heliofit.physics.fluids import LITRE_J_K
from heliofit.readings.flow import FLOW
from heliofit.readings.rig import Rig
from heliofit.readings.selection import Selection

# The diffusion per volume drawn is MIXING[0]·dl + MIXING[1]: set once, against the published predictions.
MIXING = (0.6, 0.007)
_LEAST_CS, _MOST_VOLUMES_A_DAY = 0.01, 200.0  # the work grows with the store volumes drawn
_AC_WITH_MODIFIER = ("A_C,n*", phrase("effective collector area at normal incidence, not the standard's"))
_USUAL = {"dl": (0.0, 3.0), "sc": (0.0, 5.0), "uv": (0.0, 15.0), "faux": (0.1, 1.0)}


class DstSettings(SystemSettings):
    wind: bool = False
    heater: bool = False
    modifier: dst_modifier.AngleModifier | None = None
    t_indoor_c: float | None = Field(None, ge=-20, le=50)  # during the test, if it was not logged
    filter_h: float = Field(4.0, ge=0, le=48)
    layers: int = Field(40, ge=8, le=512)
    steps_per_hour: int = Field(1, ge=1, le=60)


class DST(Model):
    """The dynamic system test of ISO 9459-5, reconstructed: a plug-flow store with a collector loop.

    Its parameters are ac in m², uc in W/(m² K), us in W/K, cs in MJ/K, dl and sc. It fits the load power of each
    piece of a draw.

    Keyword Args:
        volume_l: The store's volume in litres.
        area_m2: The collector's gross area in m².
        store: Where the store stands.
        t_indoor_c: The room's temperature during the test in °C, if it was not logged.
        wind, heater: Add the parameters uv and faux.
        modifier: The collector's `b0` and `kd`, which weigh the irradiance by its angle. That departs from the
            standard. It needs the channels aoi and gd, or the site.
        filter_h: The standard deviation of the residuals' Gaussian filter, in hours.
        layers, steps_per_hour: The grid of the simulation.

    Example:
        >>> heliofit.DST(volume_l=300, store="outdoor")
    """

    settings_type = DstSettings
    output = Quantity("p_load", "W")
    conditions = (Quantity("t_out - t_in", "K"), Quantity(phrase("drawn so far"), phrase("store volumes")))
    smooth = False
    releases_gil = True
    often_zero = ("dl", "sc")
    virtual_test = "dst"
    check_tolerance, check_error = 0.1, 0.03  # the second from simulated heaters: see docs/check.md
    is_fitted = True  # a check needs no filter, and so may have any number of rows
    test_method = phrase("Dynamic system test, after ISO 9459-5")
    kind_of_test = KindOfTest(("t_in", "t_out", "t_amb", "vdot", "g"), "readings", outlet_is_warmer=False)
    key_symbols: ClassVar = {
        "us": STORE_LOSS_SYMBOL,
        "ac": ("A_C*", phrase("effective collector area")),
        "uc": ("u_C*", phrase("effective collector loss")),
        "uv": ("u_v", phrase("wind dependence of the heat loss")),
        "cs": ("C_S", phrase("heat capacity of the store")),
        "dl": ("D_L", phrase("mixing during a draw")),
        "sc": ("S_C", phrase("stratification by the collector loop")),
        "faux": ("f_aux", phrase("heated share of the store")),
        "p_load": ("P_L", phrase("load power")),
    }

    def __init__(self, folder: Path = Path(), /, **settings: Unpack[DstKeywords]) -> None:
        super().__init__(folder, **settings)

    def configure(self, folder: Path) -> None:
        volume_l = self.settings.volume_l or 200.0
        area_m2, cs = self.settings.area_m2 or volume_l / 75, volume_l * LITRE_J_K / 1e6
        self.parameters = [
            Parameter(
                "ac",
                "m²",
                0.6 * area_m2,
                min=1e-3,
                usual=self.settings.usual_effective_area_m2,
                possible=self.settings.possible_effective_area_m2,
                advice=phrase("Add sunny A days, which keep the store cool."),
            ),
            Parameter(
                "uc",
                "W/(m² K)",
                8.0,
                min=0.01,
                usual=(1, 50),
                possible=(0, 300),
                advice=phrase("Add sunny B days, which make the store hot."),
            ),
            Parameter(
                "us",
                "W/K",
                3.0,
                min=0,
                usual=(0, 50),
                possible=(0, 500),
                advice=phrase("Add S-store: a hot store left shaded for 36 to 48 h."),
            ),
            Parameter(
                "cs",
                "MJ/K",
                cs,
                min=_LEAST_CS,
                usual=(0.5 * cs, 1.7 * cs) if self.settings.volume_l else (0.05, 50),
                possible=(cs / 4, 4 * cs) if self.settings.volume_l else (0, 200),
                advice=phrase("End each sequence by drawing three volumes from a hot store."),
            ),
            Parameter(
                "dl",
                "",
                0.08,
                min=0,
                max=20,
                scale=0.5,
                advice=phrase("Add A days, or lower filter_h to see the shape of each draw."),
            ),
            Parameter(
                "sc",
                "",
                0.2,
                min=0,
                max=10,
                scale=0.5,
                advice=phrase("Add B days, whose small draws show how hot the top gets."),
            ),
        ]
        self.channels = ["time", "t_in", "t_out", "t_amb", "g", FLOW]
        self.optional_channels = ["p_aux", *(["t_store_amb"] if self.settings.store == "indoor" else [])]
        if self.settings.modifier:
            self.optional_channels += dst_modifier.CHANNELS
            self.key_symbols = {**self.key_symbols, "ac": _AC_WITH_MODIFIER}  # type: ignore[misc]
        if self.settings.wind:
            self.parameters.append(
                Parameter(
                    "uv",
                    "J/(m³ K)",
                    0.5,
                    min=0,
                    scale=2,
                    optional=True,
                    advice=phrase("Add B days at other wind speeds."),
                )
            )
            self.channels.append("wind")
        if self.settings.heater:
            self.parameters.append(
                Parameter(
                    "faux",
                    "",
                    0.4,
                    min=0.02,
                    max=1,
                    advice=phrase("Add S-aux: shaded days with the heater on."),
                )
            )
            self.channels.append("p_aux")

    @classmethod
    def settings_for(cls, parameters: Collection[str]) -> dict[str, Any]:
        return {"wind": "uv" in parameters, "heater": "faux" in parameters}

    def equation_lines(self, parameters: Collection[str]) -> list[str]:
        loss = "(u_C* + u_v·v)" if "uv" in parameters else "u_C*"
        heater = " + P_aux" if "faux" in parameters else ""
        solar = [f"P_sol = A_C*·max(0, G − {loss}·(T(0) − T_a))"]
        if modifier := self.settings.modifier:
            solar = [
                f"P_sol = A_C,n*·max(0, K_b·G_b + K_d·G_d − {loss}·(T(0) − T_a))",
                f"K_b = 1 − {modifier.b0:.3g}·(1/cos θ − 1),  K_d = {modifier.diffuse:.3g}",
            ]
        return [
            f"C_S·∂T/∂t = P_sol{heater} − U_S·(T − T_a) − ṁc_p·∂T/∂h + ∂/∂h(D·ṁc_p·∂T/∂h)",
            *solar,
        ]

    def method_departures(self) -> list[str]:
        departures = [
            phrase("The model is a reconstruction from published descriptions, not the reference program.")
        ]
        if modifier := self.settings.modifier:
            departures.append(
                phrase(
                    "The irradiance is weighted by an angle modifier, with b0 = {b0:.3g} and kd = {kd:.3g}, in the "
                    "test and in the year. The standard has none: ac and uc then hold at normal incidence, and "
                    "must not be used without that modifier.",
                    b0=modifier.b0,
                    kd=modifier.diffuse,
                )
            )
        return [*departures]

    def select(self, log: Log, setup: Rig) -> Selection:
        if not self.settings.heater and np.nanmax(log.channels.get("p_aux", 0), initial=0) > 50:
            raise refusal(
                "heater-not-modelled",
                "the data show a heater at work",
                "Add heater = true.",
                place="[model]",
                setting="model.heater",
                page="Turn on “Fit the heater”.",
            )
        indoor = self.settings.store == "indoor"
        if indoor and "t_store_amb" not in log.channels and self.settings.t_indoor_c is None:
            raise refusal(
                "room-temperature-missing",
                "an indoor store's surroundings are not known",
                "Add a column t_store_amb, or give the room's temperature as t_indoor_c.",
                place="[model]",
                setting="model.t_indoor_c",
                page="Add a column t_store_amb, or give “Room temperature”.",
            )
        volume_l = self.settings.volume_needed(phrase("a fit" if self.is_fitted else "a check"))
        draws = (log, setup, volume_l, self.settings.filter_h if self.is_fitted else None)
        if not self.settings.modifier:
            return select_draws(*draws)
        return dst_modifier.with_sun(log, select_draws(*draws, dst_modifier.where_needed(log, setup)))

    def rows(self, readings: Values, selection: Selection) -> dict[str, Array]:
        assert isinstance(selection, DrawSelection)
        around: Array | float = readings["t_amb"]
        if self.settings.store == "indoor":
            around = readings.get("t_store_amb", self.settings.t_indoor_c)
        if self.settings.modifier:
            readings = {**readings, "g": self.settings.modifier.of_readings(readings, selection.setup)}
        return draw_rows(readings, around, selection, self.settings.heater)

    def check(self, log: Log, selection: Selection, rows: Values) -> Sequence[str | Suspect]:
        assert isinstance(selection, DrawSelection)
        return check_sequences(log, selection, rows, self.settings.volume_l, self.settings.heater)

    def for_check(self) -> Self:
        model = copy.copy(self)
        model.is_fitted = False
        return model

    def energy(self, log: Log, selection: Selection, rows: Values) -> Energy:
        assert isinstance(selection, DrawSelection)
        return Energy(rows["seconds"] / 1e6, "MJ", list(check_notes(log, selection, rows)))

    def limits(self, p: Values) -> dict[str, Limits]:
        """Not on the parameters themselves, where they would narrow the search."""
        return {name: Limits(float(p[name][0, 0]), usual) for name, usual in _USUAL.items() if name in p}

    def residual_warnings(
        self, p: Values, log: Log, selection: Selection, rows: Values, residuals: Array
    ) -> Sequence[str]:
        assert isinstance(selection, DrawSelection)
        return list(misfit_warnings(p, log, selection, rows, residuals))

    def method_error(self, use: OperatingConditions) -> MethodError:
        return OF_DST_WITH_MODIFIER if self.settings.modifier else OF_DST

    def store_litres(self, p: Values) -> float:
        return float(self.settings.volume_l or p["cs"][0, 0] * 1e6 / LITRE_J_K)

    def exhibits(self, p: Values, selection: Selection | None, log: Log | None) -> list[Exhibit]:
        if not isinstance(selection, DrawSelection) or log is None:
            return []
        return [sequence_table(log, selection, self.settings.heater)]

    def evaluate(self, p: Values, rows: Values) -> Array:
        sums, _ = self.run(p, Steps(rows["steps"], rows["drawn_j_k"], rows["bins"]))
        return sums[plugflow.DELIVERED_J, :, 0, : len(rows["seconds"])] / rows["seconds"]

    def regressors(self, rows: Values) -> dict[str, Array]:
        return {}

    def yearly(self, p: Values, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
        use.refuse(phrase("the DST prediction"), "system")
        use.require_method(phrase("the DST prediction"), "hourly", "plug-flow")
        if use.heater and not self.settings.heater:
            raise refusal(
                "heater-not-modelled",
                "this system has no heater",
                "Add heater = true under [model], and fit faux or give it.",
                place="predict.heater",
                setting="model.heater",
                page="Turn on “Fit the heater”, and fit faux or give it.",
                python="Make the model with heater=True, and fit faux or give it.",
            )
        if loads_l_day.max() * LITRE_J_K / 1e6 > _MOST_VOLUMES_A_DAY * p["cs"].max():
            raise refusal(
                "load-too-large",
                "a load is over {times:g} times the store's capacity",
                "Check the loads, and that cs is in MJ/K.",
                place="[predict]",
                times=_MOST_VOLUMES_A_DAY,
            )
        t_set = use.heater.t_set_c if use.heater else np.inf
        indoor, modifier = self.settings.store == "indoor", self.settings.modifier
        steps = year_steps(year, loads_l_day, use, indoor, 1 / self.settings.steps_per_hour, modifier)
        sums, _ = self.run(p, steps, use.t_hot_c, t_set, single=True)
        delivered_j, heater_j, pump_s = sums[..., :12]
        warnings = []
        if self.settings.wind and year.wind is None:
            warnings.append(
                Message.note(
                    "wind-assumed",
                    "Where the weather has no wind, {wind_m_s:g} m/s is assumed all year.",
                    "Use a weather file that has it.",
                    wind_m_s=use.wind_m_s,
                )
            )
        if self.settings.heater and not use.heater:
            warnings.append(
                Message.note(
                    "heater-off",
                    "The year is predicted with the heater off.",
                    "Add predict.heater to switch it on.",
                    page="Give “Heater” to switch it on.",
                    python="Give `heater` to switch it on.",
                )
            )
        method = phrase("Hour by hour, with a reconstruction of the plug-flow model of ISO 9459-5.")
        if modifier:
            method = phrase(
                "Hour by hour, with a reconstruction of the plug-flow model of ISO 9459-5 and an angle modifier, "
                "which departs from that standard."
            )
        return Yearly(
            delivered_j / 1e6, method, tuple(warnings), heater_j / 1e6, pump_s / 3600, draws_timed=True
        )

    def run(
        self, p: Values, steps: Steps, t_tap: float = np.inf, t_set: float = np.inf, single: bool = False
    ) -> tuple[Array, Array]:
        """The kernel's sums, of shape (3, batch, loads, bins), and its totals, of shape (3, batch, loads)."""
        one = np.ones_like(p["ac"])
        mixing, epsilon = MIXING[0] * p["dl"] + MIXING[1], -np.expm1(-p["sc"])
        columns = (
            p["ac"],
            p["uc"],
            p.get("uv", 0 * one),
            p["us"],
            np.maximum(p["cs"], _LEAST_CS) * 1e6,
            mixing,
            epsilon,
            p.get("faux", one),
        )
        arguments = (steps.steps, steps.drawn_j_k, steps.bins, self.settings.layers, t_tap, t_set)
        return plugflow.simulate(
            np.hstack(columns).T, *arguments, single=single, sway=steps.hours is not None
        )
