"""The quasi-dynamic collector test of ISO 9806, with the research models beyond it."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, Unpack

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.base import Exhibit, KindOfTest, Parameter, Quantity, SheetForm, Suspect
from heliofit.models.collectors.base import NEAR_AMBIENT, Collector
from heliofit.models.collectors.beam import (
    DEFAULT_BEAM,
    MODIFIERS,
    Formula,
    beam_modifier,
    given_factor,
    implied_beam,
    modifier_tables,
)
from heliofit.models.collectors.data_sheet import NAMES_2013
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.diffuse import DiffuseKind, effective_diffuse, hemispherical_mean
from heliofit.models.collectors.iso import SHEET_LOSSES, IsoCollector, IsoSettings, product_regressors
from heliofit.models.collectors.losses import LOSSES, TERMS, steady_gain, with_weather
from heliofit.models.collectors.test import dynamics, irradiance
from heliofit.models.collectors.test.day_types import (
    coverage_exhibits,
    coverage_warnings,
    short_mean_warnings,
)
from heliofit.models.collectors.test.dynamics import Dynamics
from heliofit.models.keywords import QdtKeywords
from heliofit.readings.flow import capacity_rate
from heliofit.readings.rig import Rig
from heliofit.readings.selection import Selection, local_steps_s

_READING = "reading."  # marks what the rows keep of each reading, for a simulation
_KD = Parameter(
    "kd",
    "",
    0.9,
    min=0,
    usual=(0.6, 1.8),
    times="eta0b",
    advice=phrase("Add data under cloud, so that the diffuse share varies."),
)
_A5 = Parameter(
    "a5",
    "J/(m² K)",
    8000,
    min=0,
    advice=phrase("Add a day of broken cloud, so that the temperature changes quickly."),
)


class QdtSettings(IsoSettings):
    beam: Literal[*MODIFIERS] = DEFAULT_BEAM  # type: ignore[valid-type]
    angles_deg: list[Annotated[float, Field(gt=0, lt=90)]] = Field(
        [10, 20, 30, 40, 50, 60, 70, 80], min_length=1
    )
    tubes: Literal["up-slope", "across-slope"] = "up-slope"
    diffuse: DiffuseKind = "fitted"
    dynamics: Dynamics = "regression"
    segments: int = Field(1, ge=1, le=100)
    step_s: float | None = Field(None, ge=0.01, le=600)  # by default 5 s over the root of the segments


class QDT(IsoCollector):
    """The quasi-dynamic collector test of ISO 9806.

    q = η0b·(Kb(θ)·Gb + Kd·Gd) − a1·ΔT − a2·ΔT² − a5·dTm/dt, in W per m² of gross area.

    Keyword Args:
        area_m2: The gross area in m². Required.
        terms: Optional terms: "a3" and "a6" for wind, "a4" and "a7" for the sky, "a8" for high temperatures.
        power_at_k: The values of Tm − Ta, in K, at which the clear-sky power gets a budget.
        pressure_drop: A file with the columns vdot and dp.
        edition: The edition of ISO 9806 whose wind terms the parameters follow; 2017 by default.
        beam: The form of Kb; by default 1 − b0·(1/cos θ − 1).
        angles_deg: The nodes of a modifier that is a table, in degrees.
        tubes: The direction of the tubes, for a biaxial modifier.
        diffuse: Whether Kd is fitted, or follows from Kb.
        dynamics: A regression on period means, or a simulation of the outlet.
        segments, step_s: That simulation's cells along the flow, and its time step in seconds.

    Example:
        >>> heliofit.QDT(area_m2=2.0, beam="piecewise-linear")
    """

    settings_type = QdtSettings
    test_method = phrase("Quasi-dynamic collector test, after ISO 9806")
    kind_of_test = KindOfTest(
        logged=("t_in", "t_out", "t_amb", "vdot", "g", "gd"),
        rows="readings",
        sheet=SheetForm(
            phrase("It gives η0,b and Kd"),
            {"eta0b": "", "b0": phrase("Give this, or the modifier below."), "kd": "", **SHEET_LOSSES},
            modifier_tables(),
        ),
    )
    quasi_dynamic = True
    conditions = (*Collector.conditions, Quantity("aoi", "°"), Quantity("dtm_dt", "K/s"))
    derived_quantities = (Quantity("eta0hem", min=0), *Collector.derived_quantities)

    def __init__(self, folder: Path = Path(), /, **settings: Unpack[QdtKeywords]) -> None:
        super().__init__(folder, **settings)

    @classmethod
    def settings_for(cls, parameters: Collection[str]) -> dict[str, Any]:
        settings = super().settings_for(parameters)
        if beam := implied_beam(parameters):
            settings["beam"] = beam
        return settings | ({"dynamics": "two-node"} if "h" in parameters else {})

    def configure(self, folder: Path) -> None:
        super().configure(folder)
        if self.settings.segments > 1 and not self.simulated:
            raise refusal(
                "segments-without-simulation",
                "segments need a simulation",
                'Add dynamics = "one-node".',
                page="Choose “Simulation with one node” under “Dynamics”.",
                place="model.segments",
            )
        self.tubes_across_slope = self.settings.tubes == "across-slope"
        self.splits_diffuse = self.settings.diffuse in ("sky-ground", "anisotropic")
        self.factors = MODIFIERS[self.settings.beam].factors_at(self.settings.angles_deg)
        if len(self.factors) > 1:
            self.optional_channels = [*self.optional_channels, "aoi_l", "aoi_t"]
        self._declare()

    def _declare(self, capacity: bool = True) -> None:
        self.parameters = (
            Parameter("eta0b", "", 0.75, min=0, usual=(0.2, 1.0), advice=NEAR_AMBIENT),
            *(parameter for factor in self.factors for parameter in factor.parameters),
            *([_KD] if self.settings.diffuse == "fitted" else []),
            *LOSSES,
            *([_A5] if capacity else []),
            *(TERMS[name] for name in sorted(set(self.settings.terms))),
            *(dynamics.PLATE if self.settings.dynamics == "two-node" else ()),
        )

    @property
    def simulated(self) -> bool:
        return bool(self.settings.dynamics != "regression")

    def adapted(self, rows: Values, held: Collection[str]) -> Self:
        model = copy.copy(self)
        model.factors = tuple(factor.fitted_to(rows, held) for factor in self.factors)
        model._declare()
        return model

    def parameter_warnings(self, p: Values) -> list[str]:
        across = self.factors[-1]
        if isinstance(across, Formula) and "kt_50" in p and p["kt_50"][0, 0] > 1:
            raise refusal(
                "modifier-needs-table",
                "one value cannot describe a modifier that rises across the tubes",
                "Give the whole table, kt_10 to kt_80.",
                place="parameters.kt_50",
            )
        return super().parameter_warnings(p)

    def for_given(self, names: Collection[str]) -> Self:
        model = self._with_implied(names)
        names = {NAMES_2013.get(name, name) for name in names}
        factors = MODIFIERS[model.settings.beam].factors_at(model.settings.angles_deg)
        is_stated = "angles_deg" in self.settings.model_fields_set
        model.factors = factors if is_stated else tuple(given_factor(factor, names) for factor in factors)
        model._declare(capacity="a5" in names or model.simulated)
        return model

    def needs(self, log: Log, extra: Values) -> set[str]:
        available = {*log.channels, *extra}
        needed = {factor.angle for factor in self.factors}
        if self.splits_diffuse:
            needed |= {
                "tilt",
                *(("dni", "dhi") if "ghi" not in available and "dhi" in available else ("ghi",)),
            }
        if missing := sorted(needed - available):
            is_angle = missing[0] in ("tilt", "aoi_l", "aoi_t")
            raise refusal(
                "modifier-needs-channel",
                "this choice of modifiers needs {channel}",
                "Add the site under [data]." if is_angle else "Add that column.",
                page="Add the site." if is_angle else "Add that column.",
                python="Give the site to heliofit.prepare." if is_angle else "Add that column.",
                place="[model]",
                channel=missing[0],
            )
        return needed

    def select(self, log: Log, setup: Rig) -> Selection:
        selection = super().select(log, setup)
        if self.tubes_across_slope and "aoi_l" in selection.extra:
            selection.extra.update(aoi_l=selection.extra["aoi_t"], aoi_t=selection.extra["aoi_l"])
        if self.simulated and selection.neighbours and len(selection.index):
            # The simulation starts again, from the measured state, wherever readings are missing.
            joined = (np.diff(selection.index, prepend=-2) == 1) & (selection.neighbours[0] < selection.index)
            restart = np.zeros(len(log))
            restart[selection.index[~joined]] = 1
            selection.extra.update(restart=restart, seconds=local_steps_s(log))
        return selection

    def instants(self, readings: Values, selection: Selection) -> dict[str, Array]:
        kept = super().instants(readings, selection)
        return kept | irradiance.diffuse_parts(kept, selection.setup) if self.splits_diffuse else kept

    def means(self, kept: Values, readings: Values, selection: Selection) -> dict[str, Array]:
        rows = super().means(kept, readings, selection)
        if not self.simulated:
            return rows
        each = {**kept, "capacity_rate": capacity_rate(kept, selection.setup) / self.settings.area_m2}
        each |= {
            "t_restart": np.where(kept["restart"] > 0, kept["t_out"], np.nan),
            "starts": selection.starts,
        }
        return rows | {_READING + name: values for name, values in each.items()}

    def check(self, log: Log, selection: Selection, rows: Values) -> Sequence[str | Suspect]:
        biased = [] if self.simulated else short_mean_warnings(selection)
        return [*super().check(log, selection, rows), *biased, *coverage_warnings(log, selection, rows)]

    def exhibits(self, p: Values, selection: Selection | None, log: Log | None) -> list[Exhibit]:
        shared = super().exhibits(p, selection, log)
        if selection is None or log is None:
            return shared
        return [
            *coverage_exhibits(log, selection, self.rows({**selection.extra, **log.channels}, selection)),
            *shared,
        ]

    def equation_lines(self, parameters: Collection[str]) -> list[str]:
        gain = "η_0,b·(K_b(θ)·G_b + K_d·G_d)"
        return self._equation(parameters, gain, MODIFIERS[self.settings.beam].equation)

    def method_departures(self) -> list[str]:
        if not self.simulated:
            return []
        return [phrase("The outlet is simulated, in place of the regression on means.")]

    def budget_gaps(self) -> list[str]:
        return [
            phrase(
                "What a5 takes up without the readings showing a delay: a delay that they are too slow or too steady "
                "to show, or a capacity that is spread otherwise than in the model."
            )
        ]

    def rows_for_finer_logging(self, selection: Selection, readings: Values, rows: Values) -> Values | None:
        return None if self.simulated else super().rows_for_finer_logging(selection, readings, rows)

    def absorbed(self, p: Values, rows: Values) -> Array:
        """η0b·(Kb·Gb + Kd·Gd)."""
        kb = beam_modifier(self.factors, p, rows)
        diffuse = effective_diffuse(self.settings.diffuse, self.factors, self.tubes_across_slope, p, rows, kb)
        return p["eta0b"] * (kb * rows["gb"] + diffuse)

    def simulated_outlet(self, p: Values, readings: Values) -> Array | None:
        return self.outlet(p, readings) if self.simulated else None

    def outlet(self, p: Values, readings: Values) -> Array:
        segments = self.settings.segments
        step_s = self.settings.step_s or 5 / segments**0.5
        return dynamics.simulated_outlet(
            p, self.at_reference_wind(readings), self.absorbed(p, readings), segments, step_s
        )

    def evaluate(self, p: Values, rows: Values) -> Array:
        each = {
            name.removeprefix(_READING): values for name, values in rows.items() if name.startswith(_READING)
        }
        if each:
            q = each["capacity_rate"] * (self.outlet(p, each) - each["t_in"])
            return np.add.reduceat(q, each["starts"], axis=1) / np.diff(each["starts"], append=q.shape[1])
        steady = dynamics.steady_with_plate if "h" in p else steady_gain
        return (
            steady(p, self.at_reference_wind(rows), self.absorbed(p, rows))
            - p.get("a5", 0.0) * rows["dtm_dt"]
        )

    def described(self, p: Values) -> Description:
        is_polynomial = "h" not in p and type(self).evaluate is QDT.evaluate
        return replace(
            super().described(p),
            modifiers={factor.label: factor for factor in self.factors},
            polynomial=self._polynomial if is_polynomial else None,
            tubes_across_slope=self.tubes_across_slope,
            splits_diffuse=self.splits_diffuse,
        )

    def _polynomial(self, p: Values, rows: Values) -> list[Array]:
        gain, a1 = with_weather(p, self.at_reference_wind(rows), self.absorbed(p, rows))
        return [gain, -a1, -p["a2"], 0 * p["a2"], -p.get("a8", 0 * p["a2"])]

    def regressors(self, rows: Values) -> dict[str, Array]:
        if self.simulated or not MODIFIERS[self.settings.beam].is_linear:
            return {}
        return product_regressors(self, rows, "eta0b")

    def tested_angles(self, symbol: str, rows: Values | None) -> Array | None:
        factor = next(factor for factor in self.factors if factor.label == symbol)
        if rows is None:
            return factor.given_at
        return factor.fitted_at(rows[factor.angle][rows["gb"] > 50])

    def in_other_terms(self, p: Values) -> dict[str, Array]:
        integrated = {} if "kd" in p else {"kd": hemispherical_mean(self.factors, p)}
        return super().in_other_terms(p) | integrated
