"""What all collector tests share: useful power from the log, and what follows from their equation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Number, Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.base import DayEffect, Exhibit, Limits, Model, Quantity, Suspect
from heliofit.models.collectors.data_sheet import (
    CHECKED_DEG,
    capacity_warnings,
    loss_warnings,
    modifier_warnings,
)
from heliofit.models.collectors.description import CLEAR_SKY, Description, steady_rows
from heliofit.models.collectors.limits import LIKELY_MISTAKES, optical_limits
from heliofit.models.collectors.losses import channels_for, net_longwave
from heliofit.models.collectors.test import irradiance
from heliofit.models.collectors.test.checks import check_collector_data
from heliofit.models.collectors.test.day_effects import ASSUMED_SIZES, effect_columns, inlet_levels
from heliofit.models.collectors.test.estimates import (
    ESTIMATED,
    SKY,
    SPLIT,
    cloud_cover,
    diffuse_share,
    net_longwave_estimate,
)
from heliofit.models.collectors.test.geometry import geometry
from heliofit.models.collectors.test.pressure_drop import pressure_drop
from heliofit.models.collectors.test.pump import pump_filter
from heliofit.models.collectors.test.tracker import tracker_warnings
from heliofit.models.collectors.year.fchart import fchart_year
from heliofit.models.collectors.year.hourly import hourly_year
from heliofit.models.collectors.year.method import plan_year
from heliofit.models.energy import Energy
from heliofit.models.sequences import TIME, each_by_itself, with_marked_starts, with_sequences
from heliofit.models.year import OperatingConditions, Year, Yearly, YearPlan
from heliofit.physics.modifiers import secant_excess
from heliofit.physics.sky import air_radiation
from heliofit.readings.clock import clock_warnings, lag_warnings
from heliofit.readings.exclusions import excluded_mask
from heliofit.readings.flow import FLOW, capacity_rate, flow_channel
from heliofit.readings.rig import Filter, Rig
from heliofit.readings.selection import Selection, local_steps_s, select_readings, typical_step_s
from heliofit.settings import Settings

NEAR_AMBIENT = phrase("Add clear-sky data with the fluid near the temperature of the air.")
_SLOW_LOGGING_S = 20.0
_LONGWAVE = ("el", "t_dew", "rh")  # measured, or else estimated


class CollectorSettings(Settings):
    area_m2: float = Field(gt=0)
    power_at_k: list[float] = Field([50.0], max_length=20)  # ΔT at which the clear-sky power gets a budget
    pressure_drop: str | None = None  # a file of vdot and dp


class Collector(Model):
    """A model of useful power per area, `q`.

    Its rows hold `q`, `g`, `dt` (Tm − Ta), `dt2` (the mean of its square), `t_in`, `t_amb` and `wind`
    if measured. A `quasi_dynamic` one also has `gb`, `gd`, `aoi` and `dtm_dt`. One that lists "time" in its
    `channels` also has `time` and `sequence_start`, and must begin each sequence in the steady state.
    """

    settings_type: ClassVar[type[Settings]] = CollectorSettings
    quasi_dynamic = False
    has_memory = False  # whether it has asked for time, so that a row may depend on earlier ones
    tubes_across_slope = False
    splits_diffuse = False  # whether it tells the sky's diffuse light from the ground's
    virtual_test = "collector"
    output_per_area = True
    likely_mistakes = LIKELY_MISTAKES
    output = Quantity("q", "W/m²")
    conditions: Sequence[Quantity] = (Quantity("dt", "K"), Quantity("g", "W/m²"))
    derived_quantities: Sequence[Quantity] = (Quantity("loss_50k", "W/m²", min=0),)
    key_symbols: ClassVar[Mapping[str, tuple[str, str]]] = {
        "power_{}k": ("q({}\u00a0K)", phrase("power under a clear sky")),
        "loss_{}k": ("q_loss({}\u00a0K)", phrase("heat loss")),
        "khem_{}": ("K_hem({}°)", phrase("incidence angle modifier")),
    }

    def __init__(self, folder: Path = Path(), /, **settings: Any) -> None:
        super().__init__(folder, **settings)
        if not hasattr(self, "_pressure_drop"):  # a user's `configure` has not called this one
            Collector.configure(self, folder)

    def configure(self, folder: Path) -> None:
        powers = [Quantity(f"power_{dt:g}k", "W/m²") for dt in dict.fromkeys(self.settings.power_at_k)]
        self.derived_quantities = [*self.derived_quantities, *powers]
        self.has_memory = TIME in self.channels
        needed: list[str | tuple[str, ...]] = ["t_in", "t_out", "t_amb", FLOW, *self.channels]
        needed += channels_for(getattr(self.settings, "terms", ()))
        needed = [_LONGWAVE if name == "el" else name for name in needed]
        table = self.settings.pressure_drop
        self._pressure_drop = pressure_drop(folder / table) if table else []
        if self.quasi_dynamic:
            self.channels = list(dict.fromkeys([TIME, *needed]))
            self.optional_channels = [*irradiance.IRRADIANCE, "aoi", "wind", "tracker_angle"]
        else:
            self.channels = [*needed, "g"]
            self.optional_channels = ["time", "aoi", "wind", "t_mean", "power", "tracker_angle"]

    @property
    def feels_the_sky(self) -> bool:
        return _LONGWAVE in self.channels

    def simulated_outlet(self, p: Values, readings: Values) -> Array | None:
        """The outlet temperature at each reading, where the model simulates it."""
        return None

    def needs(self, log: Log, extra: Values) -> set[str]:
        """Optional channels that this model cannot do without."""
        return set()

    def select(self, log: Log, setup: Rig) -> Selection:
        flow, extra = flow_channel(log.channels), geometry(log, setup, "aoi_l" in self.optional_channels)
        site = setup.settings.site
        notes = clock_warnings(log, site, extra.get("cos_zenith"), excluded_mask(log, setup.settings))
        notes += lag_warnings(log)
        used = {
            next(n for n in ((need,) if isinstance(need, str) else need) if n in log.channels or n == "time")
            for need in self.channels
        }
        used |= {"tracker_angle"} if site else set()
        if setup.settings.split and self.quasi_dynamic:
            extra[SPLIT] = diffuse_share(log, extra, site)
        if self.feels_the_sky and "el" not in log.channels:
            extra["cloud"] = cloud_cover(log, extra, site)
            extra[SKY] = extra["sky_as_estimated"] = net_longwave_estimate({**extra, **log.channels})
        pump, flushing = pump_filter(log, self.settings.area_m2, setup)
        filters, average_s = {flow: pump}, None
        notes += flushing
        if self.quasi_dynamic:
            assert log.time_s is not None
            names = irradiance.require_sensor_set(log, extra)
            if "aoi" not in {**log.channels, **extra} or ({"ghi", "dhi"} & set(names) and not extra):
                raise refusal(
                    "sun-position-unknown",
                    "the sun's position is not known",
                    "Add site = {{ latitude = ..., longitude = ..., tilt_deg = ... }}, or a column aoi.",
                    page="Give the site, or a column with the angle of incidence.",
                    place="[data]",
                    setting="data.site",
                )
            if names == ("gb", "gd"):
                total = log.channels["gb"] + log.channels["gd"]
                extra["g"] = extra["g_as_read"] = log.channels.get("g", total)
            used |= {*names, "aoi", "g"}
            filters["aoi"] = Filter(min=-80, max=80, unit="deg")
            average_s = 300.0 if typical_step_s(log.time_s) <= 150 else None
        elif "aoi" in log.channels or "aoi" in extra:
            filters["aoi"] = Filter(min=-85, max=85, unit="deg")  # no steady point without sun
        used |= self.needs(log, extra)
        selection = select_readings(
            log,
            setup,
            extra=extra,
            default_filters=filters,
            default_average_s=average_s,
            unused=tuple(name for name in log.channels if name not in used),
            running=flow if self.quasi_dynamic else None,
        )
        selection = with_sequences(selection, log) if self.has_memory else selection
        notes += [*irradiance.excess_warnings(log, selection.index), *tracker_warnings(log, selection)]
        return replace(
            selection, notes=[*notes, *(note for name, note in ESTIMATED.items() if name in extra)]
        )

    def rows(self, readings: Values, selection: Selection) -> dict[str, Array]:
        return self.means(self.instants(readings, selection), readings, selection)

    def instants(self, readings: Values, selection: Selection) -> dict[str, Array]:
        """The kept readings, with what follows from each."""
        kept = selection.take(readings)
        dt = (kept["t_in"] + kept["t_out"]) / 2 - kept["t_amb"]
        power = capacity_rate(kept, selection.setup) * (kept["t_out"] - kept["t_in"])
        kept |= {"q": power / self.settings.area_m2, "dt": dt, "dt2": dt**2}
        if SKY in kept:
            error = kept[SKY] - kept["sky_as_estimated"]
            kept["el"] = net_longwave_estimate(kept) + error + air_radiation(kept["t_amb"])
        if "el" in kept:
            kept["longwave"] = net_longwave(kept["el"], kept["t_amb"])
        if self.quasi_dynamic:
            kept["gb"], kept["gd"] = irradiance.beam_and_diffuse(kept, selection.setup)
            kept["g"] = kept["gb"] + kept["gd"]
        return kept

    def means(self, kept: Values, readings: Values, selection: Selection) -> dict[str, Array]:
        """The rows, from the `instants` and, for rates of change, the whole log's readings."""
        rows = with_marked_starts({name: selection.mean(values) for name, values in kept.items()})
        if self.quasi_dynamic:
            rates = selection.rates(lambda at: (readings["t_in"][at] + readings["t_out"][at]) / 2)
            rows["dtm_dt"], rows["fastest_k_s"] = (
                selection.mean(rates),
                np.maximum.reduceat(np.abs(rates), selection.starts),
            )
            rows["aoi_trend"] = selection.mean(selection.rates(lambda at: np.abs(readings["aoi"][at])))
            # The angles count by their beam; `aoi` is the one that gives the period's mean of Gb/cos θ.
            weight = np.maximum(kept["gb"], 1e-3)
            angles = {name: np.abs(kept[name]) for name in ("aoi_l", "aoi_t") if name in kept} | {
                "aoi": secant_excess(kept["aoi"])
            }
            rows |= {
                name: selection.mean(weight * values) / selection.mean(weight)
                for name, values in angles.items()
            }
            rows["aoi"] = np.degrees(np.arccos(1 / (1 + rows["aoi"])))
        return rows

    def check(self, log: Log, selection: Selection, rows: Values) -> Sequence[str | Suspect]:
        return check_collector_data(log, selection, rows, self.settings.area_m2)

    def implausible(self, rows: Values) -> list[str]:
        return list(irradiance.sky_warnings(rows)) if self.quasi_dynamic else []

    def exhibits(self, p: Values, selection: Selection | None, log: Log | None) -> list[Exhibit]:
        return list(self._pressure_drop)

    def day_effects(self, p: Values, rows: Values) -> dict[str, DayEffect]:
        columns = effect_columns(self.evaluate, p, rows)
        return {name: DayEffect(column, ASSUMED_SIZES[name]) for name, column in columns.items()}

    def test_days(self, rows: Values, days: Array | None) -> Array:
        """The steady points of one inlet level are measured in one sitting, also where several share a day."""
        if self.quasi_dynamic or self.has_memory:
            return super().test_days(rows, days)
        levels = inlet_levels(rows["t_in"])
        return levels if days is None else np.unique(days * len(levels) + levels, return_inverse=True)[1]

    def energy(self, log: Log, selection: Selection, rows: Values) -> Energy:
        """Steady points have no length."""
        if not self.quasi_dynamic:
            return super().energy(log, selection, rows)
        return Energy(
            np.add.reduceat(local_steps_s(log)[selection.index], selection.starts) / 3.6e6, "kWh/m²"
        )

    def rows_for_finer_logging(self, selection: Selection, readings: Values, rows: Values) -> Values | None:
        if selection.neighbours is None or np.median(selection.neighbours[2]) / 2 < _SLOW_LOGGING_S:
            return None
        rates = selection.sharper_rates(lambda at: (readings["t_in"][at] + readings["t_out"][at]) / 2)
        return {**rows, "dtm_dt": selection.mean(rates)}

    def slant_beam(self, readings: Values, setup: Rig) -> Array | None:
        """What a pyranometer's directional error scales with: the beam in kW/m², times its angle over 80°."""
        if not self.quasi_dynamic:
            return None
        aoi = np.minimum(np.abs(readings["aoi"]), 80)
        normal = irradiance.beam_and_diffuse(readings, setup)[0] / np.cos(np.radians(aoi))
        return np.clip(normal, 0, 1400) / 1000 * aoi / 80

    def steady_power(
        self, p: Values, gb: Number, gd: Number, dt: Number, aoi: Number = 0.0, **more: Number
    ) -> Array:
        """q in W/m² under the conditions of `steady_rows`."""
        return self.settled(p, steady_rows(gb, gd, dt, aoi, **more))

    def settled(self, p: Values, rows: Values) -> Array:
        """`evaluate` for conditions that do not follow each other in time."""
        return self.evaluate(p, each_by_itself(rows) if self.has_memory else rows)

    def derived(self, p: Values) -> dict[str, Array]:
        eta0hem, loss = Description(self.settings.area_m2, p, self.settled).efficiency_line(50.0)
        powers = {f"power_{dt:g}k": self.steady_power(p, *CLEAR_SKY, dt) for dt in self.settings.power_at_k}
        return {"eta0hem": eta0hem, "loss_50k": 50 * loss, **powers}

    def rated_collector(self) -> "Collector":
        return self

    def described(self, p: Values) -> Description:
        """The collector with these parameter sets, for its year and its rating."""
        modifiers = {"Kb": self._beam_modifier} if self.quasi_dynamic else {}
        return Description(self.settings.area_m2, p, self.settled, modifiers)

    def _beam_modifier(self, p: Values, angles_deg: Array) -> Array:
        q = self.steady_power(p, 1000.0, 0.0, 0.0, np.append(0, angles_deg), longwave=0.0)
        return np.maximum(q[:, 1:] / q[:, :1], 0) * (angles_deg < 90)

    def tested_angles(self, symbol: str, rows: Values | None) -> Array | None:
        """The angles at which the test saw that modifier; None where there was no test."""
        return None if rows is None else rows["aoi"][rows["gb"] > 50]

    def in_other_terms(self, p: Values) -> dict[str, Array]:
        """The optical parameters as the other test method states them: here eta0hem, and Khem at three angles."""
        angles_deg = np.array([0.0, 30.0, 50.0, 70.0])
        q = self.steady_power(p, *CLEAR_SKY, 0.0, angles_deg, longwave=0.0)
        khem = {f"khem_{angle:.0f}": q[:, [i]] / q[:, :1] for i, angle in enumerate(angles_deg) if i}
        return {"eta0hem": q[:, :1] / sum(CLEAR_SKY)} | khem

    def rating_notes(self) -> list[str]:
        """What the rating assumes of this collector."""
        return []

    def limits(self, p: Values) -> dict[str, Limits]:
        return optical_limits(self.described(p))

    def parameter_warnings(self, p: Values) -> list[str]:
        modifiers = self.described(p).optics.beam_modifiers(CHECKED_DEG)
        return [*modifier_warnings(modifiers, p), *loss_warnings(p), *capacity_warnings(p)]

    def plan_year(self, p: Values, use: OperatingConditions) -> YearPlan:
        has_its_own = type(self).yearly is not Collector.yearly
        return YearPlan() if has_its_own else plan_year(self.described(p), use)

    def yearly(self, p: Values, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
        return (hourly_year if use.method == "hourly" else fchart_year)(
            self.described(p), year, loads_l_day, use
        )
