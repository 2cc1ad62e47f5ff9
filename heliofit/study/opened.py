"""A study file with its model, data and climates loaded: every input is checked before any long work."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from heliofit.data.inputs import InputFiles, on_disk
from heliofit.data.log import Log
from heliofit.data.options import ReadOptions
from heliofit.data.toml import read_toml
from heliofit.errors import naming, refusal
from heliofit.identify.days import DayScatter
from heliofit.identify.estimate import Fit, FitSettings, estimate
from heliofit.identify.estimator import Estimator
from heliofit.identify.mcmc import Chains, sample
from heliofit.identify.parameters import (
    ParameterSettings,
    priors_of,
    require_values,
    resolve,
    under_own_names,
)
from heliofit.identify.posterior_fit import by_mcmc
from heliofit.identify.weights import RowUncertainty
from heliofit.judge.values import value_warnings
from heliofit.judge.verdict import judged_fit
from heliofit.messages import Message, phrase
from heliofit.models.base import Model, Parameter
from heliofit.models.collectors.inlet_basis import as_given
from heliofit.models.kinds import blaming, make_model, model_file
from heliofit.models.prepared import PreparedTest, load_log, prepare_log, wants_times
from heliofit.parallel import Workers, single_threaded
from heliofit.predict.climates import Climate
from heliofit.predict.yearly import Predictor
from heliofit.printable import decoded
from heliofit.readings.flow import FLOW
from heliofit.readings.rig import DataSettings, Rig
from heliofit.sensitivity.changes import Designer
from heliofit.study.check_settings import CheckSettings
from heliofit.study.checked import Checked, Origin, open_check
from heliofit.study.extending import Layer, blaming_layers, layers
from heliofit.study.file import Study, UncertaintySettings, study_of
from heliofit.study.logo import logo_png
from heliofit.study.variants import blaming_variant, variant_study
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.effects import SensorError, sensor_correlations, sensor_errors
from heliofit.uncertainty.instruments import certificates, resolve_sensors
from heliofit.uncertainty.nuisance import as_nuisance
from heliofit.uncertainty.sensors import Sensor
from heliofit.uncertainty.sources import Correlations
from heliofit.uncertainty.unseen import ALLOWANCES, UnseenError, unseen_errors, weighting_errors

_USUAL_LOAD_L_DAY = 200.0


@dataclass
class OpenStudy:
    """Each part is made when it is first asked for. A script sets the parts that its earlier steps have made."""

    path: Path
    study: Study
    log: Log | None = None  # in place of the data files
    workers: Workers = field(default_factory=Workers)
    inputs: InputFiles = field(default_factory=InputFiles)
    logs: dict[str, Log] = field(default_factory=dict)  # already read, and shared with the variants
    climates: tuple[Climate, ...] = ()  # in place of the locations' files
    instruments: dict[str, Any] | None = None  # a variant has no [sensors], but takes their corrections
    may_check: bool = False  # whether readings with nothing to fit are checked, though no [check] asks for it
    layers: Sequence[Layer] = ()  # the study's own file, and those that it extends

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def simulated(self) -> bool:
        tables = (self.study.data, self.checked.prepared.selection.setup.settings if self.checked else None)
        return any(table and table.simulated for table in tables)

    @property
    def headline_load_l_day(self) -> float | None:
        """The load that the summary shows: the reference's, or else the nearest to the store's volume."""
        if self.study.predict is None:
            return None
        reference = self.study.reference
        volume_l = getattr(self.declared_model.settings, "volume_l", None)
        wanted = (reference and reference.load_l_day) or volume_l or _USUAL_LOAD_L_DAY
        return min(self.study.predict.loads_l_day, key=lambda load: abs(load - wanted))

    @cached_property
    def declared_model(self) -> Model:
        """The model before it has seen any data."""
        table = self.study.model
        return make_model(table.kind, table.model_extra or {}, self.study.parameters, self.folder)

    @cached_property
    def given(self) -> dict[str, ParameterSettings]:
        """The [parameters] table, under the model's own names."""
        return under_own_names(self.declared_model, self.study.parameters)

    @property
    def held(self) -> list[str]:
        return [name for name, entry in self.given.items() if entry.fixed]

    @cached_property
    def model(self) -> Model:
        return self.prepared.model if self.prepared else as_given(self.declared_model, self.study.parameters)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        # A start value for a node that the data do not reach is no fault.
        unreached = {p.name for p in self.declared_model.parameters} - {p.name for p in self.model.parameters}
        table = {name: entry for name, entry in self.given.items() if name not in unreached}
        parameters = resolve(self.model, table, with_data=self.prepared is not None)
        check = self.study.check
        if check and self.study.data and not check.files:
            require_values(
                self._tested(parameters), phrase("a [check] without files of its own fits nothing, and so")
            )
        if self.study.predict:
            require_values(parameters, phrase("a prediction"))
        require_values(self._tested(parameters), phrase("a study without [data]"))
        return parameters

    @cached_property
    def _test_data(self) -> tuple[Log, Rig] | None:
        data = self.study.data
        if data is None:
            return None
        rig = Rig.load(data, self.folder)
        return self._read_log(self.declared_model, data) if self.log is None else self.log, rig

    @cached_property
    def prepared(self) -> PreparedTest | None:
        """The test that is fitted. There is none where [data] only serves a check."""
        check, data = self.study.check, self.study.data
        if check and data and not (check.files and (data.files or self.log is not None)):
            return None
        test = self.as_test
        if (
            test
            and (check or self.may_check)
            and all(p.name in self.held for p in test.model.parameters if p.fitted)
        ):
            return None
        return test

    @property
    def has_check(self) -> bool:
        return self.study.check is not None or (self.study.data is not None and self.prepared is None)

    @cached_property
    def checked(self) -> Checked | None:
        if not self.has_check:
            return None
        settings = self.study.check or CheckSettings()
        data = settings.over(self.study.data)
        if not data.files and self.log is None:
            raise refusal(
                "check-files-missing",
                "no file to check is named",
                'Add files = ["my_data.csv"].',
                page="Choose the “Files to check”.",
                place="[check]",
            )
        return self.checking(settings, data, None if settings.files else self.log)

    def checking(self, settings: CheckSettings, data: DataSettings, log: Log | None = None) -> Checked:
        """These readings against the study's parameters. A `log` stands in for the files."""
        origin = Origin(self.declared_model, self.model, self.prepared, self.study.sensors, self.folder)
        return open_check(origin, settings, data, self._read_log if log is None else lambda *_: log)

    @cached_property
    def as_test(self) -> PreparedTest | None:
        if self._test_data is None:
            return None
        log, rig = self._test_data
        tables = certificates(self.instruments or self.study.sensors, self.folder, log.channels)
        return prepare_log(self.declared_model, log, rig, self.held, tables)

    @cached_property
    def sensors(self) -> dict[str, Sensor]:
        """Those of the test. Where nothing is fitted, all but the year's weather belong to the check."""
        sensors = resolve_sensors(
            self.study.sensors, self.folder, self.prepared.readings if self.prepared else ()
        )
        if self.prepared is None and self.has_check:
            return {name: sensor for name, sensor in sensors.items() if name == "weather"}
        return sensors

    @cached_property
    def errors(self) -> list[SensorError]:
        return sensor_errors(self.sensors, self.prepared)

    @cached_property
    def correlations(self) -> Correlations:
        return sensor_correlations(self.sensors)

    @cached_property
    def predictor(self) -> Predictor | None:
        if self.study.predict is None:
            return None
        if self.climates:
            return Predictor(self.model, self.study.predict, self.climates)
        return Predictor.load(self.model, self.study.predict, self.folder)

    @cached_property
    def logo(self) -> str | None:
        return logo_png(self.folder / self.study.report.logo) if self.study.report.logo else None

    @cached_property
    def fit_settings(self) -> FitSettings:
        """The [fit] table; effective-variance weights take the sensors' figures unless it has its own."""
        settings = self.study.fit
        if settings.weights != "effective-variance" or settings.row_uncertainty:
            return settings
        table = {
            name: RowUncertainty(offset=sensor.standard("offset"), gain=sensor.standard("gain"))
            for name, sensor in self.sensors.items()
            if any(error.channel == name for error in self.errors) or name in FLOW
        }
        return settings.model_copy(update={"row_uncertainty": table})

    @cached_property
    def estimator(self) -> Estimator | None:
        """One from outside: lmfit's, or the user's own."""
        return self.study.fit.estimator(self.folder, self.study.seed)

    @cached_property
    def least_squares(self) -> Fit | None:
        """The fit before any sampling. With an `estimator`, it has that one's values."""
        if not self.prepared:
            return None
        return estimate(self.prepared, self.parameters, self.fit_settings, self.estimator)

    @cached_property
    def days(self) -> DayScatter | None:
        settings = self.study.uncertainty or UncertaintySettings()
        return settings.day_scatter(self.least_squares) if self.least_squares else None

    @cached_property
    def unseen(self) -> list[UnseenError]:
        return unseen_errors(self.least_squares, self.days) if self.least_squares else []

    @cached_property
    def verdict(self) -> list[Message]:
        """What is amiss with the parameters, fitted or given."""
        if self.fit is None:
            return value_warnings(self.chain.model, self.chain.parameters, self.chain.values, {})
        return judged_fit(self.fit, self.days)

    def sample(self, fit: Fit) -> Chains:
        priors = priors_of(self.given)
        unseen = [error for error in self.unseen if error.source.name not in ALLOWANCES]
        nuisance = as_nuisance(fit, self.errors if self.study.mcmc.sensors else [], self.correlations, unseen)
        return sample(fit, priors, nuisance, self.study.mcmc, self.study.seed, self.workers)

    @cached_property
    def fit_and_chains(self) -> tuple[Fit | None, Chains | None]:
        fit = self.least_squares
        if fit is None or self.study.fit.method != "mcmc":
            return fit, None
        return by_mcmc(fit, priors_of(self.given), self.sample)

    @property
    def fit(self) -> Fit | None:
        return self.fit_and_chains[0]

    @property
    def chains(self) -> Chains | None:
        return self.fit_and_chains[1]

    @cached_property
    def chain(self) -> Chain:
        _ = self.parameters, self.predictor, self.errors  # a fault in these is met before the fit
        return self.chain_of(self.fit)

    @property
    def described_model(self) -> Model:
        """The model that a report describes: with the route that its year takes."""
        return self.chain.predictor.model if self.chain.predictor else self.model

    def chain_of(self, fit: Fit | None) -> Chain:
        """The one place where a chain is built: for studies, scripts and coverage alike."""
        parameters = fit.problem.parameters if fit else self.parameters
        chain = Chain(
            self.model,
            tuple(p for p in parameters if not math.isnan(p.start)),
            fit,
            errors=self.errors,
            correlations=self.correlations,
            unseen=[*self.unseen, *weighting_errors(fit, self.days)] if fit else [],
        ).assuming()
        return chain.predicting(self.predictor) if self.predictor else chain

    @cached_property
    def designer(self) -> Designer:
        """For years with changed parameters or settings. The study must predict."""
        chain, table = self.chain, self.study.model
        assert chain.predictor is not None

        def model_with(settings: Mapping[str, Any]) -> Model:
            names = self.study.parameters | chain.values
            model = make_model(table.kind, {**(table.model_extra or {}), **settings}, names, self.folder)
            return as_given(model, chain.values)

        return Designer(chain, chain.predictor, model_with)

    def with_tables(self, **tables: Any) -> "OpenStudy":
        """The same model and readings, with these tables in place of the study's."""
        other = replace(self, study=self.study.model_copy(update=tables))
        other.declared_model = self.declared_model
        return other

    def variants(self) -> Iterator[tuple[str, "OpenStudy"]]:
        """Each entry of [[compare]] as a study of its own, by name."""
        for number, variant in enumerate(self.study.compare, 1):
            with blaming_variant(variant.name):
                study = variant_study(self.study, variant, self.headline_load_l_day)
            workers = self.workers.within(f"variant-{number}")
            yield (
                variant.name,
                replace(self, study=study, workers=workers, instruments=self.study.sensors, may_check=False),
            )

    def open_inputs(self) -> None:
        """Reads every file that the study names, so that a bad one is met before any long work."""
        _ = self.declared_model, self.prepared, self.sensors, self.predictor, self.logo, self.checked
        _ = self.estimator
        for name, variant in self.variants() if self.study.data else ():
            with blaming_variant(name):
                _ = variant._test_data, variant.estimator

    @property
    def named_files(self) -> list[Path]:
        """The files read so far, and all that any text of the study could name."""
        return [
            *self.inputs.sha256,
            *(self.folder / text for text in _texts(self.study.model_dump()) if "\0" not in text),
        ]

    @property
    def input_hashes(self) -> dict[str, str]:
        """The SHA-256 of each file read so far, by the name that the study gives it."""
        texts = [self.study.model.kind.rpartition(":")[0], *_texts(self.study.model_dump(exclude={"title"}))]
        given = {self.folder / text: text for text in texts}
        return {
            decoded(given.get(path) or _seen_from(self.folder, path)): digest
            for path, digest in self.inputs.sha256.items()
        }

    def _read_log(self, model: Model, data: DataSettings) -> Log:
        reading = data.model_dump(include={"files", "joined", *ReadOptions.model_fields})
        key = repr((reading, model.channels, model.optional_channels, list(data.filters), wants_times(data)))
        if key not in self.logs:
            self.logs[key] = load_log(model, data, self.folder)
        return self.logs[key]

    def _tested(self, parameters: tuple[Parameter, ...]) -> tuple[Parameter, ...]:
        return tuple(
            p for p, declared in zip(parameters, self.model.parameters, strict=True) if declared.fitted
        )


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _texts(inner)


def _seen_from(folder: Path, path: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


@contextmanager
def open_study(path: Path) -> Iterator[OpenStudy]:
    """Within this context, errors name the study file unless they name another, and files read are recorded."""
    if os.path.isdir(on_disk(path)):
        path = path / "study.toml"
    inputs = InputFiles()
    with naming(path), inputs.recording():
        found = layers(read_toml(path), path)
        study = study_of(found)
        with blaming_layers(found), blaming(model_file(study.model.kind, path.parent)), computing():
            yield OpenStudy(path, study, inputs=inputs, may_check=True, layers=found)


@contextmanager
def computing() -> Iterator[None]:
    """Within this context BLAS has one thread, and a result that is not finite is taken for bad input."""
    try:
        with single_threaded():
            yield
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        if fault["type"] != "finite_number":
            raise
        raise refusal(
            "result-not-finite",
            "a result ({result}) is not a finite number",
            "Check the parameters' values and units.",
            result=".".join(map(str, fault["loc"])),
        ) from None
