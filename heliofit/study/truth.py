"""A study taken as the truth, from which virtual tests are made."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from heliofit.arrays import Array
from heliofit.bench.choice import true_test
from heliofit.bench.plants import Detailed
from heliofit.bench.record import VirtualTest, standard_per_written
from heliofit.bench.settings import BenchSettings, Shift
from heliofit.identify.parameters import require_values, resolve
from heliofit.messages import phrase
from heliofit.models.collectors.iso import IsoSettings
from heliofit.models.systems.cstg_tests import draw_off_shares
from heliofit.study.extending import stacked
from heliofit.study.file import Study
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.effects import sensor_correlations
from heliofit.uncertainty.instruments import certificates, resolve_sensors
from heliofit.uncertainty.sensors import BY_THE_FLOW
from heliofit.uncertainty.sources import Inputs, Source


@dataclass(frozen=True)
class Bench:
    """A study taken as the truth."""

    opened: OpenStudy

    @property
    def settings(self) -> BenchSettings:
        return self.opened.study.simulate or BenchSettings()

    @cached_property
    def truth(self) -> dict[str, float]:
        """The parameters that make the data. The other plant has none."""
        if self.settings.plant:
            return {}
        model = self.opened.declared_model
        parameters = resolve(model, self.opened.study.parameters, with_data=False)
        require_values(
            tuple(p for p, own in zip(parameters, model.parameters, strict=True) if own.fitted),
            phrase("a virtual test"),
        )
        return {p.name: p.start for p in parameters if not np.isnan(p.start)}

    @cached_property
    def _tables(self) -> dict[str, Any]:
        return stacked(self.opened.layers)

    @property
    def _columns(self) -> dict[str, Array]:
        return {name: np.array([[value]]) for name, value in self.truth.items()}

    @property
    def true_derived(self) -> dict[str, float]:
        """The derived quantities, unless the test is fitted by another method than the truth's."""
        model = self.opened.declared_model
        if not self.truth or self.settings.test:
            return {}
        derived = model.derived(self._columns)
        return {quantity.name: float(derived[quantity.name][0, 0]) for quantity in model.derived_quantities}

    @cached_property
    def true_f_sol(self) -> dict[tuple[str, float], float]:
        """By location and load."""
        predictor, plant = self.opened.predictor, self.settings.plant
        if predictor is None:
            return {}
        if plant:
            predictor = replace(predictor, model=Detailed(plant, self.opened.declared_model.settings))
        else:
            require_values(
                resolve(predictor.model, self.opened.study.parameters, with_data=False),
                phrase("a prediction"),
            )
        return dict(
            zip(
                predictor.cases,
                predictor.planned(self._columns).f_sol(self._columns)[0].tolist(),
                strict=True,
            )
        )

    def run(self, rng: np.random.Generator) -> tuple[VirtualTest, dict[str, Shift]]:
        """A test as its sensors read it, and the calibration errors that they had."""
        model = self.opened.declared_model
        test = true_test(
            model, self._columns, self.settings, rng, None if model.virtual_test else self.opened.as_test
        )
        errors = self._drawn_errors(test, rng) if self.settings.errors is None else self.settings.errors
        tables = certificates(self.opened.study.sensors, self.opened.folder, test.channels)
        return test.measured(self.settings, errors, rng).uncorrected(tables), errors

    def _drawn_errors(self, test: VirtualTest, rng: np.random.Generator) -> dict[str, Shift]:
        """One draw of every source of [sensors] that gives a channel an offset or a gain."""
        sensors = resolve_sensors(self.opened.study.sensors, self.opened.folder, test.sensors)
        terms = [(name, term) for name, sensor in sensors.items() for term in sensor.terms]
        if not terms:
            return {}
        sources = [Source.single(f"{name}.{t.name}", t.u, t.distribution, t.dof) for name, t in terms]
        inputs = Inputs(sources, sensor_correlations(sensors))
        sizes = inputs.deviations(rng.standard_normal((1, inputs.draws)))[0]
        errors: dict[str, dict[str, float]] = {}
        for (name, term), size in zip(terms, sizes, strict=True):
            if name != "weather" and term.effect != "directional":
                channel = test.channel("vdot" if name in BY_THE_FLOW else name, f"sensors.{name}")
                if term.effect == "offset":
                    size *= standard_per_written(channel, sensors[name].unit) / standard_per_written(channel)
                errors.setdefault(channel, {"offset": 0.0, "gain": 0.0})[term.effect] += size
        return {channel: Shift(**error) for channel, error in errors.items()}

    def fitting_tables(self, test: VirtualTest) -> dict[str, Any]:
        """The study's tables, changed to fit the test from the default starts."""
        opened = self.opened
        tables = {
            name: table
            for name, table in self._tables.items()
            if name not in ("simulate", "coverage", "check")
        }
        tables["model"] = (
            opened.declared_model.settings_for(opened.study.parameters) | tables["model"] | test.model
        )
        tables["model"] = {"kind": tables["model"]["kind"]} | {
            k: v for k, v in tables["model"].items() if v is not False
        }
        tables["data"] = {"files": list(test.sheets), "simulated": True, **test.data}
        if opened.study.data and opened.study.data.average_s and opened.declared_model.virtual_test:
            tables["data"]["average_s"] = opened.study.data.average_s
        fitted = {p.name for p in opened.declared_model.parameters if p.fitted}
        parameters = {}
        for name, entry in opened.given.items():
            free = name in fitted and not entry.fixed
            if kept := entry.model_dump(exclude_defaults=True, exclude={"value", "u"} if free else None):
                parameters[name] = kept
        tables["parameters"] = {} if self.settings.plant else parameters
        if "kind" in test.model:  # another method's test of the same collector
            tables["model"] = {
                key: value
                for key, value in tables["model"].items()
                if key in (*test.model, *IsoSettings.model_fields)
            }
            tables["parameters"] = {}
        return tables

    def fitting(self, test: VirtualTest) -> OpenStudy:
        """The study that fits the test, without the detour through files."""
        opened, tables = self.opened, self.fitting_tables(test)
        for key, name in test.model.items():
            if isinstance(name, str) and name in test.side_sheets:
                log = replace(test, sheets={name: test.side_sheets[name]}).log()
                tables["model"][key] = draw_off_shares(log, test.model["volume_l"], None)[0].tolist()
        study = Study.parse(tables)
        climates = opened.predictor.climates if opened.predictor else ()
        return OpenStudy(opened.path, study, test.log(), inputs=opened.inputs, climates=climates)
