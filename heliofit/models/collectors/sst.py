"""The steady-state collector test of ISO 9806."""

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
from heliofit.messages import Message, phrase
from heliofit.models.base import Exhibit, KindOfTest, Parameter, SheetForm, Suspect
from heliofit.models.collectors.assumed import ASSUMED_B0, TELLING_DEG, Assumption
from heliofit.models.collectors.base import NEAR_AMBIENT
from heliofit.models.collectors.beam import MODIFIERS
from heliofit.models.collectors.conversion import ONE_TABLE, TWO_TABLES, Table, as_qdt, table_assumptions
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.iso import SHEET_LOSSES, IsoCollector, IsoSettings, product_regressors
from heliofit.models.collectors.losses import LOSSES, TERMS, channels_for, steady_gain
from heliofit.models.collectors.qdt import QDT
from heliofit.models.collectors.test.steady_angles import angles_of, nodes_of, plane_warnings
from heliofit.models.collectors.test.steady_periods import SteadyLimits, SteadySelection, find_points
from heliofit.models.keywords import SstKeywords
from heliofit.readings.rig import Rig
from heliofit.readings.selection import Selection, typical_step_s

_RAW_STEP_S = 120.0  # rows closer than this are a logger's readings, not points
_LEVEL_GAP_K = 3.0
_NORMAL_ACROSS_DEG = 7.5  # across tubes, the modifier leaves 1 sooner than a cover's does
_ALONG_SHARE = 0.25  # where neither table is known, KL is far less uncertain than KT
_A5 = Parameter("a5", "J/(m² K)", 8000, min=0)


class SstSettings(IsoSettings):
    steady: SteadyLimits = SteadyLimits()
    # Of a given modifier; in a test, the data decide.
    angles_deg: list[Annotated[float, Field(gt=0, lt=90)]] = Field(default_factory=list)
    beam: Literal["piecewise-linear", "biaxial"] = "piecewise-linear"
    tubes: Literal["up-slope", "across-slope"] = "up-slope"


def _named_nodes(table: Table, names: Collection[str]) -> set[float]:
    parts = (name.partition("_") for name in names)
    angles = {float(angle) for prefix, _, angle in parts if prefix == table.prefix and angle.isdigit()}
    return {angle for angle in angles if 0 < angle < 90}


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
        beam: "biaxial" for tubes: Khem is then KL·KT, with the parameters kl_50, kt_50 and the like.
        tubes: The direction of the tubes, for a biaxial modifier.

    Example:
        >>> heliofit.SST(area_m2=2.0)
    """

    settings_type = SstSettings
    between_nodes = False  # a test's points lie at its own angles, and a check's anywhere
    test_method = phrase("Steady-state collector test, after ISO 9806")
    kind_of_test = KindOfTest(
        logged=("t_in", "t_out", "t_amb", "vdot", "g"),
        optional_columns=(
            'columns.aoi = { name = "...", unit = "deg" }    # for points at an angle; or give the site',
            'columns.covered = { name = "..." }    # 1 while the collector, but not the pyranometer, is covered',
        ),
        measured_apart=(Parameter("khem_50"), _A5),
        sheet=SheetForm(
            phrase("It gives η0,hem"),
            {"eta0hem": "", **SHEET_LOSSES},
            {
                "khem": (phrase("Modifier"), phrase("The value at 50° alone is enough.")),
                "kl": (
                    phrase("Modifier along the tubes"),
                    phrase("For tubes, in place of the modifier above."),
                ),
                "kt": MODIFIERS["biaxial"].sheet_rows["kt"],
            },
        ),
    )

    def __init__(self, folder: Path = Path(), /, **settings: Unpack[SstKeywords]) -> None:
        super().__init__(folder, **settings)

    @classmethod
    def settings_for(cls, parameters: Collection[str]) -> dict[str, Any]:
        implied = super().settings_for(parameters)
        if any(_named_nodes(table, parameters) for table in TWO_TABLES):
            implied["beam"] = "biaxial"
        angles = set().union(*(_named_nodes(table, parameters) for table in (*ONE_TABLE, *TWO_TABLES)))
        return implied | ({"angles_deg": sorted(angles)} if angles else {})

    @property
    def biaxial(self) -> bool:
        return bool(self.settings.beam == "biaxial")

    def configure(self, folder: Path) -> None:
        super().configure(folder)
        self.tubes_across_slope = self.settings.tubes == "across-slope"
        if self.tubes_across_slope and not self.biaxial:
            raise refusal(
                "tubes-without-tables",
                "the direction of the tubes needs a modifier with two tables",
                'Add beam = "biaxial", or remove it.',
                page="Choose the two tables under “Beam modifier”, or empty this field.",
                place="model.tubes",
            )
        self.optional_channels = [*self.optional_channels, "gd", "covered", "aoi_l", "aoi_t"]
        self._normal_deg = dict.fromkeys(("aoi", "aoi_l", "aoi_t"), self.settings.steady.normal_within_deg)
        self._declare([self.settings.angles_deg] * len(self._kinds), capacity=False)

    @property
    def _kinds(self) -> tuple[Table, ...]:
        return TWO_TABLES if self.biaxial else ONE_TABLE

    def _declare(self, nodes: Sequence[Collection[float]], capacity: bool) -> None:
        tables = [replace(kind, nodes=tuple(sorted(at))) for kind, at in zip(self._kinds, nodes, strict=True)]
        if self.biaxial and not tables[1].is_measured:
            tables[0] = replace(tables[0], level_share=_ALONG_SHARE)
        self.tables = tuple(tables)
        self.parameters = (
            Parameter("eta0hem", "", 0.75, min=0, usual=(0.2, 1.0), advice=NEAR_AMBIENT),
            *LOSSES,
            *(TERMS[name] for name in sorted(set(self.settings.terms))),
            *(Parameter(name, "", 0.9, min=0, times="eta0hem") for table in tables for name in table.names),
            *([_A5] if capacity else []),
        )

    def adapted(self, rows: Values, held: Collection[str]) -> Self:
        model, nodes = copy.copy(self), []
        is_stated = "normal_within_deg" in self.settings.steady.model_fields_set
        if self.biaxial and "aoi" in rows and not is_stated:
            near = (rows["aoi_t"] <= _NORMAL_ACROSS_DEG) & (rows["aoi_l"] <= self._normal_deg["aoi_l"])
            if near.any():
                model._normal_deg = self._normal_deg | {"aoi_t": _NORMAL_ACROSS_DEG}
        slanted = model._slanted(rows)
        for i, table in enumerate(self.tables):
            # A point that is slanted in both planes can give only one value: that at its larger angle.
            is_its = (slanted[i] > 0) & (slanted.argmax(axis=0) == i)
            nodes.append(nodes_of(slanted[i, is_its], _named_nodes(table, held)))
        model._declare(nodes, capacity="dtm_dt" in rows or "a5" in held)
        return model

    def _slanted(self, rows: Values) -> Array:
        """For each table and row its angle, or 0 where that counts as normal incidence."""
        angles = np.array([rows.get(table.angle, 0 * rows["g"]) for table in self.tables])
        limits = np.array([[self._normal_deg[table.angle]] for table in self.tables])
        return np.where(angles > limits, angles, 0.0)

    def for_given(self, names: Collection[str]) -> Self:
        model = self._with_implied(names)
        nodes = [_named_nodes(kind, names) for kind in model._kinds]
        # A stated angle that has no value is then asked for.
        nodes[-1] |= {round(angle) for angle in self.settings.angles_deg} - set().union(*nodes)
        model._declare(nodes, capacity="a5" in names or "c5" in names)
        return model

    def for_check(self) -> Self:
        model = copy.copy(self)
        model.between_nodes = True
        return model

    def needs(self, log: Log, extra: Values) -> set[str]:
        return {"aoi_l", "aoi_t"} & set(log.channels) if self.biaxial else set()

    def _angles(self, readings: Values) -> dict[str, Array]:
        return angles_of(readings, self.biaxial, self.tubes_across_slope)

    def _kept(self, log: Log, setup: Rig) -> Selection:
        """The readings that pass the filters. A site's angles stand back for those that were logged."""
        kept = super().select(log, setup)
        projected: dict[str, Array] = {
            name: kept.extra.pop(name) for name in ("aoi_l", "aoi_t") if name in kept.extra
        }
        if len(projected) == 2 and self.biaxial:
            along, across = ("aoi_t", "aoi_l") if self.tubes_across_slope else ("aoi_l", "aoi_t")
            kept.extra.update(aoi_l=projected[along], aoi_t=projected[across])
        if not self.biaxial:
            return kept
        notes = plane_warnings({*log.channels, *kept.extra}, self.tubes_across_slope)
        return replace(kept, notes=[*kept.notes, *notes])

    def select(self, log: Log, setup: Rig) -> Selection:
        settings = setup.settings
        if settings.site and not (log.time_s is not None and log.dated) and not settings.shadow_band:
            points = self.select(log, replace(setup, settings=settings.model_copy(update={"site": None})))
            if self._angles(log.channels):
                return points
            note = Message.note(
                "points-without-angles",
                "The rows have no times, so the site gives no angles: all are taken at normal incidence.",
                "If any point was at an angle, add a column aoi.",
            )
            return replace(points, notes=[*points.notes, note])
        if log.time_s is None or typical_step_s(log.time_s) > _RAW_STEP_S:
            return self._kept(log, setup)
        kept = self._kept(log, replace(setup, settings=setup.settings.model_copy(update={"average_s": None})))
        if not len(kept.index):
            return kept
        aoi = self._angles({**kept.extra, **log.channels}).get("aoi")
        points = find_points(
            log, kept, self.settings.steady, "wind" in channels_for(self.settings.terms), aoi
        )
        if not setup.settings.average_s:
            return points
        if len(points.starts) > len(self.parameters):
            note = Message.note(
                "averaging-not-used",
                "average_s is not used: the log has steady periods of its own.",
                "Check that this is as you expect.",
            )
            return replace(points, notes=[*points.notes, note])
        means = self._kept(log, setup)
        note = Message.doubt(
            "steady-periods-too-few",
            "The log has too few steady periods, so plain means over fixed periods are fitted. They may be biased.",
            "Measure steady points, or fit the log as a quasi-dynamic test.",
            periods=len(points.starts),
        )
        return replace(means, notes=[*means.notes, note])

    def instants(self, readings: Values, selection: Selection) -> dict[str, Array]:
        kept = super().instants(readings, selection)
        return kept | self._angles(kept)

    def means(self, kept: Values, readings: Values, selection: Selection) -> dict[str, Array]:
        rows = super().means(kept, readings, selection)
        if isinstance(selection, SteadySelection) and selection.ends:
            t_mean, rows["dtm_dt"] = (readings["t_in"] + readings["t_out"]) / 2, np.zeros(len(rows["q"]))
            for row, (before, after, seconds) in selection.ends.items():
                rows["dtm_dt"][row] = (t_mean[after].mean() - t_mean[before].mean()) / seconds
        return rows

    def check(self, log: Log, selection: Selection, rows: Values) -> Sequence[str | Suspect]:
        inlets = np.sort(rows["t_in"][~self._slanted(rows).any(axis=0) & (rows.get("dtm_dt", 0) == 0)])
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
        if too_near := [table.nodes[-1] for table in self.tables if table.nodes and not table.is_measured]:
            warnings.append(
                Message.lack(
                    "angles-too-small",
                    "Points at {angle_deg:g}° lie too near the normal to fix the modifier, so b0 = {b0} is assumed.",
                    "Measure points at about 50°.",
                    angle_deg=max(too_near),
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
            **({"aoi_l": "°", "aoi_t": "°"} if self.biaxial else {}),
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
        if self.biaxial or self.tables[0].nodes or self.between_nodes:
            for table, angles in zip(self.tables, self._slanted(rows), strict=True):
                modifier = modifier * self._at_points(table, p, angles)
        q = steady_gain(p, self.at_reference_wind(rows), p["eta0hem"] * modifier * rows["g"])
        return q - p["a5"] * rows["dtm_dt"] if "a5" in p and "dtm_dt" in rows else q

    def _at_points(self, table: Table, p: Values, angles: Array) -> Array:
        """A flat plate's point has its group's value. One on tubes may lie between the nodes of its other plane."""
        if self.between_nodes:
            return table.as_stated(p, angles)
        if not table.nodes:
            return table(p, angles)
        nodes = np.array(table.nodes)
        nearest = np.where(angles > 0, nodes[np.abs(angles[:, None] - nodes).argmin(axis=1)], 0)
        return table.linear(table.values(p), np.minimum(angles, nodes[-1]) if self.biaxial else nearest)

    def equation_lines(self, parameters: Collection[str]) -> list[str]:
        return self._equation(
            parameters, "η_0,hem·K_hem(θ)·G", "K_hem = K_L(θ_L)·K_T(θ_T)" if self.biaxial else ""
        )

    def regressors(self, rows: Values) -> dict[str, Array]:
        is_product = (
            self.biaxial and all(t.nodes for t in self.tables) and self._slanted(rows).all(axis=0).any()
        )
        return {} if is_product else product_regressors(self, rows, "eta0hem")

    @property
    def _is_convertible(self) -> bool:
        """A user's own equation is not."""
        return type(self).evaluate is SST.evaluate

    def described(self, p: Values) -> Description:
        is_measured = any(table.is_measured for table in self.tables)
        as_tested = replace(super().described(p), modifier_measured=is_measured or self.biaxial)
        if not self._is_convertible:
            return as_tested
        same = QDT(**self.settings.model_dump(include={"area_m2", "terms", "edition", "tubes"}))
        same.factors = self.tables  # type: ignore[assignment]
        converted = same.described({**p, **self.in_other_terms(p), "a5": 0 * p["a1"]})
        stated = {table.label: table.as_stated for table in self.tables}
        return replace(as_tested, converted=replace(converted, modifiers=stated))

    def assumptions(self, p: Values) -> list[Assumption]:
        if not self._is_convertible:
            return self.described(p).assumptions()
        return table_assumptions(self.tables, p, self.described(p).loss_coefficient())

    def tested_angles(self, symbol: str, rows: Values | None) -> Array | None:
        table = next(table for table in self.tables if table.label == symbol)
        return np.array(table.nodes if table.is_measured else ())

    def in_other_terms(self, p: Values) -> dict[str, Array]:
        return as_qdt(self.tables, p)

    def rating_notes(self) -> list[str]:
        notes = super().rating_notes()
        if self.tables[0].is_lone:
            notes.append(
                phrase(
                    "The modifier has one measured angle. Up to a value of 1, it is the curve 1 − b0·(1/cos θ − 1) "
                    "that gives this value under 15 % diffuse light."
                )
            )
        elif any(table.is_measured for table in self.tables):
            notes.append(
                phrase(
                    "The modifier is linear between its measured angles, 1 at 0° and 0 at 90°. Kd is its mean over "
                    "the hemisphere, in steps of 10°."
                )
            )
            if not self.biaxial:
                notes.append(phrase("The converted b0 is only the nearest curve: no other figure uses it."))
        else:
            notes.append(
                phrase(
                    "No point was measured at {angle_deg:g}° or more: the modifier, hazy and grey powers, conversion "
                    "and yields assume b0 = {b0}.",
                    angle_deg=TELLING_DEG,
                    b0=ASSUMED_B0,
                )
            )
        return notes
