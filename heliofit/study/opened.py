"""A study file with its model, data and climates loaded: every input is checked before any long work."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pydantic import ValidationError

from heliofit.data.log import Log
from heliofit.errors import InputError, naming
from heliofit.identify.estimate import Fit, FitSettings, estimate
from heliofit.identify.mcmc import Chains, centred_on_posterior, sample
from heliofit.identify.parameters import require_values, resolve
from heliofit.identify.weights import RowUncertainty
from heliofit.models.base import Model, Parameter
from heliofit.models.kinds import blaming, make_model, model_file
from heliofit.models.prepared import PreparedTest, load_log, prepare_log
from heliofit.parallel import Workers, single_threaded
from heliofit.predict.yearly import Predictor
from heliofit.readings.flow import FLOW
from heliofit.readings.rig import Rig
from heliofit.study.file import Study, read_study
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.effects import SensorError, sensor_correlations, sensor_errors
from heliofit.uncertainty.instruments import instrument_file, resolve_sensors
from heliofit.uncertainty.nuisance import as_nuisance
from heliofit.uncertainty.sensors import Sensor
from heliofit.uncertainty.sources import Correlations

_USUAL_LOAD_L_DAY = 200.0


@dataclass
class OpenStudy:
    """Each part is made when it is first asked for."""

    path: Path
    study: Study
    log: Log | None = None  # in place of the data files
    workers: Workers = field(default_factory=Workers)

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def simulated(self) -> bool:
        return bool(self.study.data and self.study.data.simulated)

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

    @property
    def model(self) -> Model:
        return self.prepared.model if self.prepared else self.declared_model

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        # A start value for a node that the data do not reach is no fault.
        unreached = {p.name for p in self.declared_model.parameters} - {p.name for p in self.model.parameters}
        table = {name: entry for name, entry in self.study.parameters.items() if name not in unreached}
        parameters = resolve(self.model, table, with_data=self.study.data is not None)
        if self.study.predict:
            require_values(parameters, "a prediction")
        require_values(self._tested(parameters), "a study without [data]")
        return parameters

    @cached_property
    def prepared(self) -> PreparedTest | None:
        if self.study.data is None:
            return None
        setup = Rig.load(self.study.data, self.folder)
        log = self.log or load_log(self.declared_model, self.study.data, self.folder)
        return prepare_log(
            self.declared_model, log, setup, [name for name, p in self.study.parameters.items() if p.fixed]
        )

    @cached_property
    def sensors(self) -> dict[str, Sensor]:
        return resolve_sensors(
            self.study.sensors, self.folder, self.prepared.readings if self.prepared else ()
        )

    @cached_property
    def errors(self) -> list[SensorError]:
        return sensor_errors(self.sensors, self.prepared)

    @cached_property
    def correlations(self) -> Correlations:
        return sensor_correlations(self.sensors)

    @cached_property
    def predictor(self) -> Predictor | None:
        return Predictor.load(self.model, self.study.predict, self.folder) if self.study.predict else None

    @cached_property
    def fit_settings(self) -> FitSettings:
        """The [fit] table; effective-variance weights take the sensors' figures unless it has its own."""
        settings = self.study.fit
        if settings.weights == "equal" or settings.row_uncertainty:
            return settings
        table = {
            name: RowUncertainty(offset=sensor.standard("offset"), gain=sensor.standard("gain"))
            for name, sensor in self.sensors.items()
            if any(error.channel == name for error in self.errors) or name in FLOW
        }
        return settings.model_copy(update={"row_uncertainty": table})

    @cached_property
    def least_squares(self) -> Fit | None:
        return (
            estimate(self.prepared, self.parameters, self.fit_settings, self.study.seed)
            if self.prepared
            else None
        )

    def sample(self, fit: Fit) -> Chains:
        priors = {name: entry.prior for name, entry in self.study.parameters.items() if entry.prior}
        nuisance = as_nuisance(fit, self.errors if self.study.mcmc.sensors else [], self.correlations)
        return sample(fit, priors, nuisance, self.study.mcmc, self.study.seed, self.workers)

    @cached_property
    def chains(self) -> Chains | None:
        return (
            self.sample(self.least_squares)
            if self.least_squares and self.study.fit.method == "mcmc"
            else None
        )

    @cached_property
    def fit(self) -> Fit | None:
        fit = self.least_squares
        return centred_on_posterior(fit, self.chains) if fit and self.chains else fit

    @cached_property
    def chain(self) -> Chain:
        parameters, predictor, errors = self.parameters, self.predictor, self.errors
        return Chain.of(self.model, parameters, self.fit, predictor, errors, self.correlations)

    @property
    def supporting_files(self) -> list[str]:
        """The files that the study reads besides its test data, as it names them."""
        study = self.study
        files = [study.model.kind.rpartition(":")[0]] if model_file(study.model.kind, self.folder) else []
        files += filter(None, [instrument_file(study.sensors)])
        locations = self.predictor.settings.locations if self.predictor else []
        return [
            *files,
            *self.declared_model.files,
            *(location.weather for location in locations if not location.built_in),
        ]

    @property
    def input_files(self) -> list[str]:
        data = self.study.data
        return [
            self.path.name,
            *([*data.files, *data.fluid.files] if data and not self.log else []),
            *self.supporting_files,
        ]

    def _tested(self, parameters: tuple[Parameter, ...]) -> tuple[Parameter, ...]:
        return tuple(
            p for p, declared in zip(parameters, self.model.parameters, strict=True) if declared.fitted
        )


@contextmanager
def open_study(path: Path) -> Iterator[OpenStudy]:
    """Within this context, errors name the study file unless they name another."""
    if path.is_dir():
        path = path / "study.toml"
    with naming(path), single_threaded():
        study = read_study(path)
        with blaming(model_file(study.model.kind, path.parent)):
            try:
                yield OpenStudy(path, study)
            except ValidationError as invalid:
                fault = invalid.errors()[0]
                if fault["type"] != "finite_number":
                    raise
                cause = f"a result ({'.'.join(map(str, fault['loc']))}) is not a finite number"
                raise InputError(cause, "Check the parameters' values and units.") from None
