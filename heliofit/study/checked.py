"""The readings of a check, with the model that predicts them and the instruments that took them."""

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.models.base import Model
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.field import Field
from heliofit.models.collectors.test.estimates import ESTIMATE_ERRORS
from heliofit.models.prepared import PreparedTest, prepare_log
from heliofit.readings.flow import FLOW
from heliofit.readings.rig import DataSettings, Rig
from heliofit.study.check_settings import POWER_CHECK, CheckSettings
from heliofit.uncertainty.instruments import certificates, resolve_sensors
from heliofit.uncertainty.sensors import BY_THE_FLOW, Sensor

_NOT_SENSORS = ("preset", "file")


@dataclass(frozen=True)
class Checked:
    settings: CheckSettings
    prepared: PreparedTest
    model: Model  # predicts the rows
    sensors: dict[str, Sensor]
    shared: dict[str, str]  # by the check's name of an instrument that served the test too, the test's name


@dataclass(frozen=True)
class Origin:
    """Where the parameters come from. Given ones have no `test`, and the study's sensors are then the check's."""

    declared: Model
    model: Model
    test: PreparedTest | None
    sensors: Mapping[str, Any]
    folder: Path


def open_check(
    origin: Origin, settings: CheckSettings, data: DataSettings, read: Callable[[Model, DataSettings], Log]
) -> Checked:
    selecting, predicting = _models(origin, settings)
    log, folder = read(selecting, data), origin.folder
    table = _with_the_studys_file(settings.sensors, origin.sensors)
    own = _own(table, settings.sensors, folder, log.channels)
    inherited = _inherited(origin, log.channels)
    tables = {k: v for k, v in certificates(inherited, folder, log.channels).items() if not _among(k, own)}
    tables |= {k: v for k, v in certificates(table, folder, log.channels).items() if k in own}
    prepared = prepare_log(selecting, log, Rig.load(data, folder), (), tables)

    channels = prepared.readings
    own = _own(table, settings.sensors, folder, channels)
    kept = resolve_sensors(_inherited(origin, channels), folder, channels)
    kept = {name: one for name, one in kept.items() if name != "weather" and not _among(name, own)}
    # A correlation goes with an instrument that is replaced, or that only the test has.
    gone = {*own, *(FLOW if _among("vdot", own) else ()), *(origin.sensors if origin.test else ())} - set(
        kept
    )
    sensors = {name: _uncorrelated_with(one, gone) for name, one in kept.items()} | own
    return Checked(settings, prepared, predicting, sensors, _shared(origin, settings, data, sensors, own))


def _models(origin: Origin, settings: CheckSettings) -> tuple[Model, Model]:
    """The one that selects the readings and makes the rows, and the one that predicts those."""
    declared, model = origin.declared.for_check(), origin.model.for_check()
    if settings.area_m2:
        if not model.output_per_area:
            raise refusal(
                "check-area-unused",
                "only a collector's parameters hold for another area",
                "Remove it.",
                place="check.area_m2",
            )
        declared, model = _with_area(declared, settings.area_m2), _with_area(model, settings.area_m2)
    if settings.method != POWER_CHECK:
        return declared, model
    if not isinstance(model, Collector):
        raise refusal(
            "power-check-needs-collector",
            "the power check is for collector fields",
            "Remove the method: the plain check serves every model.",
            place="check.method",
        )
    field = Field(model, settings.formula)
    return field, field


def _with_area(model: Model, area_m2: float) -> Model:
    model = copy.copy(model)
    model.settings = model.settings.model_copy(update={"area_m2": area_m2})
    return model


def _among(name: str, names: Collection[str]) -> bool:
    """There is one flow meter, under either name."""
    return name in names or (name in FLOW and any(flow in names for flow in FLOW))


def _with_the_studys_file(table: Mapping[str, Any], study: Mapping[str, Any]) -> dict[str, Any]:
    return ({"file": study["file"]} if table and "file" in study else {}) | dict(table)


def _own(
    table: Mapping[str, Any], stated: Mapping[str, Any], folder: Path, channels: Collection[str]
) -> dict[str, Sensor]:
    """The instruments that [check] itself names."""
    if "weather" in stated:
        raise refusal(
            "check-without-weather",
            "a check takes its weather from the readings",
            "Remove it.",
            place="check.sensors.weather",
        )
    takes_all = any(key in stated for key in _NOT_SENSORS)
    sensors = resolve_sensors(table, folder, channels)
    return {
        name: one
        for name, one in sensors.items()
        if _among(name, stated) or (takes_all and name not in ("weather", *ESTIMATE_ERRORS))
    }


def _inherited(origin: Origin, channels: Collection[str]) -> dict[str, Any]:
    """The study's [sensors], without the test's instruments that the check has no channel for."""
    if origin.test is None:
        return dict(origin.sensors)
    known = {*channels, *_NOT_SENSORS, *(BY_THE_FLOW if _among("vdot", channels) else ())}
    return {name: entry for name, entry in origin.sensors.items() if _among(name, known)}


def _uncorrelated_with(sensor: Sensor, others: Collection[str]) -> Sensor:
    kept = {name: r for name, r in sensor.correlation.items() if name not in others}
    return sensor if kept == sensor.correlation else sensor.model_copy(update={"correlation": kept})


def _shared(
    origin: Origin,
    settings: CheckSettings,
    data: DataSettings,
    sensors: Mapping[str, Sensor],
    own: Collection[str],
) -> dict[str, str]:
    if origin.test is None:
        return {}
    tested = resolve_sensors(origin.sensors, origin.folder, origin.test.readings)
    # These are no instruments. Their errors are the test's only while the collector and the fluid are.
    apart = set(ESTIMATE_ERRORS)
    if settings.area_m2 and settings.area_m2 != origin.declared.settings.area_m2:
        apart.add("area")
    if data.fluid != origin.test.selection.setup.settings.fluid:
        apart |= {"cp", "density"}
    shared = {}
    for name, sensor in sensors.items():
        same_channel = [other for other in tested if _among(other, [name])]
        entry = settings.sensors.get(name)
        is_named_alike = (
            isinstance(entry, str | list)
            and entry == origin.sensors.get(name)
            and "file" not in settings.sensors
        )
        if name not in own or is_named_alike:
            found = [] if name in apart else same_channel
        else:
            found = [
                other for other in (*same_channel, *tested) if sensor.id and tested[other].id == sensor.id
            ]
        if found:
            shared[name] = found[0]
    return shared
