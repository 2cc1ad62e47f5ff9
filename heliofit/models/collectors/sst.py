"""The steady-state collector test of ISO 9806."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.messages import Message, phrase
from heliofit.models.base import Exhibit, KindOfTest, Parameter, SheetForm, Suspect
from heliofit.models.collectors.base import NEAR_AMBIENT
from heliofit.models.collectors.conversion import ASSUMED_B0, TELLING_DEG, as_qdt, fixes_modifier
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.iso import SHEET_LOSSES, IsoCollector, IsoSettings, product_regressors
from heliofit.models.collectors.losses import LOSSES, TERMS, channels_for, steady_gain
from heliofit.models.collectors.qdt import QDT
from heliofit.models.collectors.test.steady_periods import SteadyLimits, SteadySelection, find_points
from heliofit.models.keywords import SstKeywords
from heliofit.readings.rig import Rig
from heliofit.readings.selection import Selection, typical_step_s

_RAW_STEP_S = 120.0  # rows closer than this are a logger's readings, not points
_ANGLE_GROUP_DEG, _LEVEL_GAP_K = 8.0, 3.0
_A5 = Parameter("a5", "J/(m² K)", 8000, min=0)


class SstSettings(IsoSettings):
    steady: SteadyLimits = SteadyLimits()
    angles_deg: list[float] = Field(default_factory=list)  # of a given Khem; in a test, the data decide


class SST(IsoCollector):
    """The steady-state collector test of ISO 9806: q = η0hem·Khem·G − a1·ΔT − a2·ΔT², in W per m² of gross area.

    Khem is 1 near normal incidence, and a parameter for each group of points at an angle. A row for
    the warming-up after uncovering adds a5. Each of them leaves the other parameters as they were.

    Keyword Args:
        area_m2: The gross area in m². Required.
        terms: Optional terms: "a3" and "a6" for wind, "a4" and "a7" for the sky, "a8" for high temperatures.
        power_at_k: The values of Tm − Ta, in K, at which the clear-sky power gets a budget.
        pressure_drop: A file with the columns vdot and dp.
        edition: The edition of ISO 9806 whose wind terms the parameters follow; 2017 by default.
        steady: The limits by which steady periods are found in a raw log.
        angles_deg: The angles at which Khem is given, in degrees. In a test, the data decide.

    Example:
        >>> heliofit.SST(area_m2=2.0)
    """

    settings_type = SstSettings
    test_method = phrase("Steady-state collector test, after ISO 9806")
    kind_of_test = KindOfTest(
        logged=("t_in", "t_out", "t_amb", "vdot", "g"),
        optional_columns=(
            'columns.aoi = { name = "...", unit = "deg" }    # for points at an angle; or give the site',
            'columns.covered = { name = "..." }    # 1 while the collector, but not the pyranometer, is covered',
        ),
        measured_apart=(Parameter("khem_50"), _A5),
        sheet=SheetForm(
            "It gives η0,hem",
            {"eta0hem": "", **SHEET_LOSSES},
            {"khem": ("Modifier", "The value at 50° alone is enough.")},
        ),
    )

    def __init__(self, folder: Path = Path(), /, **settings: Unpack[SstKeywords]) -> None:
        super().__init__(folder, **settings)

    @classmethod
    def settings_for(cls, parameters: Collection[str]) -> dict[str, Any]:
        angles = [float(name[5:]) for name in parameters if name.startswith("khem_") and name[5:].isdigit()]
        angles = [angle for angle in angles if 0 < angle < 90]
        return super().settings_for(parameters) | ({"angles_deg": angles} if angles else {})

    def configure(self, folder: Path) -> None:
        super().configure(folder)
        self.optional_channels = [*self.optional_channels, "gd", "covered"]
        self._declare(sorted(self.settings.angles_deg), capacity=False)

    def _declare(self, angles_deg: Sequence[float], capacity: bool) -> None:
        self.angles_deg = np.array(angles_deg)
        self.parameters = (
            Parameter("eta0hem", "", 0.75, min=0, usual=(0.2, 1.0), advice=NEAR_AMBIENT),
            *LOSSES,
            *(TERMS[name] for name in sorted(set(self.settings.terms))),
            *(Parameter(f"khem_{angle:.0f}", "", 0.9, min=0, times="eta0hem") for angle in angles_deg),
            *([_A5] if capacity else []),
        )

    def adapted(self, rows: Values, held: Collection[str]) -> Self:
        angles = np.sort(np.abs(rows.get("aoi", np.zeros(0))))
        angles = angles[angles > self.settings.steady.normal_within_deg]
        groups = []
        while len(angles):
            groups.append(round(angles[angles <= angles[0] + _ANGLE_GROUP_DEG].mean()))
            angles = angles[angles > angles[0] + _ANGLE_GROUP_DEG]
        model = copy.copy(self)
        given = [round(angle) for angle in self.angles_deg if f"khem_{angle:.0f}" in held]
        groups = [
            group for group in groups if all(abs(group - angle) > _ANGLE_GROUP_DEG / 2 for angle in given)
        ]
        model._declare(sorted(groups + given), capacity="dtm_dt" in rows or "a5" in held)
        return model

    def for_given(self, names: Collection[str]) -> Self:
        model = self._with_implied(names)
        angles = sorted(model.settings.angles_deg or self.angles_deg)
        model._declare(angles, capacity="a5" in names or "c5" in names)
        return model

    def select(self, log: Log, setup: Rig) -> Selection:
        settings = setup.settings
        if settings.site and not (log.time_s is not None and log.dated) and not settings.shadow_band:
            points = self.select(log, replace(setup, settings=settings.model_copy(update={"site": None})))
            if "aoi" in log.channels:
                return points
            note = Message.note(
                "points-without-angles",
                "The rows have no times, so the site gives no angles: all are taken at normal incidence.",
                "If any point was at an angle, add a column aoi.",
            )
            return replace(points, notes=[*points.notes, note])
        if log.time_s is None or typical_step_s(log.time_s) > _RAW_STEP_S:
            return super().select(log, setup)
        kept = super().select(
            log, replace(setup, settings=setup.settings.model_copy(update={"average_s": None}))
        )
        if not len(kept.index):
            return kept
        points = find_points(log, kept, self.settings.steady, "wind" in channels_for(self.settings.terms))
        if not setup.settings.average_s:
            return points
        if len(points.starts) > len(self.parameters):
            note = Message.note(
                "averaging-not-used",
                "average_s is not used: the log has steady periods of its own.",
                "Check that this is as you expect.",
            )
            return replace(points, notes=[*points.notes, note])
        means = super().select(log, setup)
        note = Message.doubt(
            "steady-periods-too-few",
            "The log has too few steady periods, so plain means over average_s are fitted. They may be biased.",
            "Measure steady points, or fit the log as a quasi-dynamic test.",
            periods=len(points.starts),
        )
        return replace(means, notes=[*means.notes, note])

    def instants(self, readings: Values, selection: Selection) -> dict[str, Array]:
        kept = super().instants(readings, selection)
        return kept | ({"aoi": np.abs(kept["aoi"])} if "aoi" in kept else {})

    def means(self, kept: Values, readings: Values, selection: Selection) -> dict[str, Array]:
        rows = super().means(kept, readings, selection)
        if isinstance(selection, SteadySelection) and selection.ends:
            t_mean, rows["dtm_dt"] = (readings["t_in"] + readings["t_out"]) / 2, np.zeros(len(rows["q"]))
            for row, (before, after, seconds) in selection.ends.items():
                rows["dtm_dt"][row] = (t_mean[after].mean() - t_mean[before].mean()) / seconds
        return rows

    def check(self, log: Log, selection: Selection, rows: Values) -> Sequence[str | Suspect]:
        normal = ~(rows.get("aoi", np.zeros(1)) > self.settings.steady.normal_within_deg) & (
            rows.get("dtm_dt", 0) == 0
        )
        inlets = np.sort(rows["t_in"][np.broadcast_to(normal, rows["t_in"].shape)])
        counts = np.bincount(np.cumsum(np.diff(inlets, prepend=inlets[:1]) > _LEVEL_GAP_K), minlength=1)
        warnings = list(super().check(log, selection, rows))
        idle = np.flatnonzero((rows["g"] > 500) & (rows["dt"] < 15) & (rows["q"] < 0.1 * rows["g"]))
        reason = phrase(
            "it gives no heat in the sun; if the collector was covered, name a flag column as covered"
        )
        warnings += [Suspect(int(row), reason) for row in idle]
        if not len(inlets):
            warnings.append(
                Message.doubt(
                    "normal-incidence-missing",
                    "No point lies near normal incidence.",
                    "If the collector followed the sun, name its tracker.",
                )
            )
        if len(self.angles_deg) and not fixes_modifier(self.angles_deg):
            warnings.append(
                Message.lack(
                    "angles-too-small",
                    "Points at {angle_deg:g}° lie too near the normal to fix the modifier, so b0 = {b0} is assumed.",
                    "Measure points at about 50°.",
                    angle_deg=self.angles_deg.max(),
                    b0=ASSUMED_B0,
                )
            )
        if np.sum(counts >= 4) < 4:
            warnings.append(
                Message.lack(
                    "steady-points-too-few",
                    "The test needs four points at each of four inlet temperatures. Its levels have: {counts}.",
                    "Add these measurements, or state the lack as a departure from the method.",
                    counts=counts.tolist(),
                )
            )
        return warnings

    def exhibits(self, p: Values, selection: Selection | None, log: Log | None) -> list[Exhibit]:
        exhibits = super().exhibits(p, selection, log)
        if not isinstance(selection, SteadySelection) or log is None or log.time_s is None:
            return exhibits
        rows = self.rows({**selection.extra, **log.channels}, selection)
        names = {
            "g": "W/m²",
            "t_in": "°C",
            "t_out": "°C",
            "t_amb": "°C",
            "q": "W/m²",
            "aoi": "°",
            "wind": "m/s",
        }
        starts_at, places = phrase("Starts at"), [log.place(i) for i in selection.index[selection.starts]]
        columns = {
            f"{name} [{unit}]": np.nan_to_num(rows[name]).round(2)
            for name, unit in names.items()
            if name in rows
        }
        exhibits.insert(0, Exhibit(phrase("Periods found"), {starts_at: places, **columns}))
        if selection.time_constants_s:
            table: dict[str, Any] = {
                starts_at: [places[row] for row in selection.ends],
                phrase("Time constant [s]"): np.round(selection.time_constants_s, 1),
                "u [s]": [round(typical_step_s(log.time_s) / 12**0.5, 1)] * len(selection.ends),
            }
            note = phrase("63.2 % of the rise after uncovering; u is from the logging step.")
            exhibits.insert(1, Exhibit(phrase("Time constant"), table, note=note))
        return exhibits

    def evaluate(self, p: Values, rows: Values) -> Array:
        modifier: Array | float = 1.0
        if len(self.angles_deg) and "aoi" in rows:
            values = np.hstack(
                [np.ones_like(p["a1"]), *(p[f"khem_{angle:.0f}"] for angle in self.angles_deg)]
            )
            nearest = 1 + np.abs(np.nan_to_num(rows["aoi"])[:, None] - self.angles_deg).argmin(axis=1)
            modifier = values[:, np.where(rows["aoi"] > self.settings.steady.normal_within_deg, nearest, 0)]
        q = steady_gain(p, self.at_reference_wind(rows), p["eta0hem"] * modifier * rows["g"])
        return q - p["a5"] * rows["dtm_dt"] if "a5" in p and "dtm_dt" in rows else q

    def equation_lines(self, parameters: Collection[str]) -> list[str]:
        return self._equation(parameters, "η_0,hem·K_hem(θ)·G")

    def regressors(self, rows: Values) -> dict[str, Array]:
        return product_regressors(self, rows, "eta0hem")

    def described(self, p: Values) -> Description:
        as_tested = replace(super().described(p), modifier_measured=fixes_modifier(self.angles_deg))
        if type(self).evaluate is not SST.evaluate:  # a user's own equation cannot be converted
            return as_tested
        same = QDT(area_m2=self.settings.area_m2, terms=self.settings.terms, edition=self.settings.edition)
        return replace(
            as_tested, converted=same.described({**p, **self.in_other_terms(p), "a5": 0 * p["a1"]})
        )

    def tested_angles(self, symbol: str, rows: Values | None) -> Array | None:
        return self.angles_deg if fixes_modifier(self.angles_deg) else np.zeros(0)

    def in_other_terms(self, p: Values) -> dict[str, Array]:
        return as_qdt(self.angles_deg, p)

    def rating_notes(self) -> list[str]:
        if fixes_modifier(self.angles_deg):
            return super().rating_notes()
        assumed = phrase(
            "No point was measured at {angle_deg:g}° or more: the modifier, hazy and grey powers, conversion and "
            "yields assume b0 = {b0}.",
            angle_deg=TELLING_DEG,
            b0=ASSUMED_B0,
        )
        return [*super().rating_notes(), assumed]
