"""The [sensors] table: a preset, a shared file of instruments, and the study's own entries, in that order."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from heliofit.data.toml import read_toml
from heliofit.errors import naming, refusal, suggest
from heliofit.models.collectors.test.estimates import ESTIMATE_ERRORS
from heliofit.models.collectors.test.irradiance import sensor_set
from heliofit.readings.certificate import Certificates
from heliofit.readings.flow import FLOW
from heliofit.uncertainty.sensors import BY_THE_FLOW, Sensor
from heliofit.uncertainty.sources import DIVISORS

_LIMIT = {"distribution": "rectangular"}
PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "iso-9459-5": {
        "t_amb": {"offset": 0.5, "unit": "K", **_LIMIT},
        **{name: {"offset": 0.1, "unit": "K", **_LIMIT} for name in ("t_in", "t_out")},
        **{name: {"gain": 0.01, **_LIMIT} for name in (*FLOW, "q", "g", "h")},
    },
    # Standard uncertainties of the Laboratorio de Energía Solar, Uruguay. The pyranometer's is a usual figure.
    "collector-lab": {
        **{name: {"offset": 0.02, "unit": "K"} for name in ("t_in", "t_out", "t_amb")},
        **{name: {"gain": 0.005} for name in FLOW},
        "wind": {"offset": 0.25, "unit": "m/s"},
        "cp": {"gain": 0.005, **_LIMIT},
        "g": {"gain": 0.01},
    },
}


def instrument_file(table: Mapping[str, Any]) -> str | None:
    file = table.get("file")
    if file is not None and not isinstance(file, str):
        raise refusal(
            "not-a-file-name",
            "{given!r} is not a file name",
            "Put it in quotes.",
            place="sensors.file",
            given=file,
        )
    return file


def _pyranometers(channels: Collection[str]) -> tuple[str, ...]:
    """Those that give beam and diffuse irradiance. An error of g is shared between gb and gd, and stands for both."""
    names = sensor_set(channels) or ()
    return () if names == ("gb", "gd") else names


def resolve_sensors(table: Mapping[str, Any], folder: Path, channels: Collection[str]) -> dict[str, Sensor]:
    """A preset, and instruments named after a channel, apply where the test has that channel."""
    described = {
        name: sensors[0].model_copy(
            update={
                "description": "; ".join(filter(None, (s.description for s in sensors))) or None,
                "id": _id_of_all(sensors),
                "certificate": "; ".join(filter(None, (s.certificate for s in sensors))) or None,
                "calibrated": max(filter(None, (s.calibrated for s in sensors)), default=None),
                "expires": min(filter(None, (s.expires for s in sensors)), default=None),
            }
        )
        for name, sensors in _instruments(table, folder, channels).items()
    }
    return _flow_as_logged(described, channels)


def _id_of_all(sensors: Sequence[Sensor]) -> str | None:
    """A mean of several instruments has another test's error only if they are all the same ones."""
    ids = {sensor.id or "" for sensor in sensors}
    return " + ".join(sorted(ids)) if all(ids) else None


def _flow_as_logged(sensors: dict[str, Sensor], channels: Collection[str]) -> dict[str, Sensor]:
    """A flow meter may be described under either name, but is called by what it measures."""
    logged, named = ([name for name in FLOW if name in among] for among in (channels, sensors))
    if len(logged) != 1 or len(named) != 1:
        return sensors
    meter = sensors[named[0]]
    if meter.unit is None and any(term.effect == "offset" for term in meter.terms):
        return sensors  # an offset in the other flow's unit is refused under its own name

    def called(name: str) -> str:
        return logged[0] if name in FLOW else name

    return {
        called(name): sensor.model_copy(
            update={"correlation": {called(other): r for other, r in sensor.correlation.items()}}
        )
        for name, sensor in sensors.items()
    }


def certificates(table: Mapping[str, Any], folder: Path, channels: Collection[str]) -> Certificates:
    """The corrections of each channel's instruments."""
    found = {}
    for name, sensors in _instruments(table, folder, channels).items():
        if any(sensor.corrections for sensor in sensors):
            if name not in channels:
                raise refusal(
                    "corrected-channel-not-read",
                    "no channel '{channel}' is read, so it cannot be corrected",
                    "Name the sensor as its column's channel. {suggestion}",
                    place=f"sensors.{name}",
                    channel=name,
                    suggestion=suggest(name, channels),
                )
            found[name] = [sensor.corrections for sensor in sensors]
    return found


def over_instrument(instrument: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Limits have no k, so a study that calls the figures limits leaves the instrument's k behind."""
    are_limits = str(own.get("distribution")) in DIVISORS
    return {key: value for key, value in instrument.items() if key != "k" or not are_limits} | dict(own)


def _described(name: str, entry: Any, instruments: Mapping[str, Any]) -> list[Sensor]:
    """Several instruments of one channel share their errors, as when they were calibrated together."""
    place = f"sensors.{name}"
    entry = {"instrument": entry} if isinstance(entry, str | list) else entry
    if not isinstance(entry, dict) or "instrument" not in entry:
        return [Sensor.parse(entry, place)]
    own, sensors = {key: value for key, value in entry.items() if key != "instrument"}, []
    for wanted in map(
        str, entry["instrument"] or [""] if isinstance(entry["instrument"], list) else [entry["instrument"]]
    ):
        if wanted not in instruments:
            raise refusal(
                "instrument-unknown",
                "there is no instrument '{name}'",
                suggest(wanted, instruments)
                if instruments
                else 'Name their file with file = "instruments.toml".',
                place=place,
                name=wanted,
            )
        sensors.append(
            Sensor.parse({"description": wanted} | over_instrument(instruments[wanted], own), place)
        )
    if any(sensor.terms != sensors[0].terms for sensor in sensors):
        raise refusal(
            "instruments-differ",
            "these instruments have different uncertainties",
            "Give the uncertainty of their mean here, as in {{ instrument = [...], offset = 0.05 }}.",
            place=place,
            page="Give the uncertainty of their mean, as “Offset, ±” or “Gain, ±”.",
        )
    return sensors


def _instruments(
    table: Mapping[str, Any], folder: Path, channels: Collection[str]
) -> dict[str, list[Sensor]]:
    preset, file = table.get("preset"), instrument_file(table)
    if preset is not None and str(preset) not in PRESETS:
        raise refusal(
            "preset-unknown",
            "there is no preset {preset!r}",
            suggest(str(preset), PRESETS),
            place="sensors.preset",
            preset=preset,
        )
    instruments = read_toml(folder / file) if file else {}
    instruments = instruments.get("sensors", instruments)
    with naming(folder / file if file else None):
        known = {name: Sensor.parse(entry, name) for name, entry in instruments.items()}

    has_flow = any(name in channels for name in FLOW)
    present = {*channels, "weather", *(BY_THE_FLOW if has_flow else ())}
    sensors = {
        name: Sensor.parse(entry) for name, entry in PRESETS.get(str(preset), {}).items() if name in present
    }
    sensors |= {name: Sensor.parse(PRESETS[str(preset)]["g"]) for name in _pyranometers(channels) if preset}
    sensors |= {name: Sensor.parse(entry) for name, entry in ESTIMATE_ERRORS.items() if name in channels}
    named = {
        name: [sensor] for name, sensor in known.items() if name in present or (name in FLOW and has_flow)
    }
    named |= {
        name: _described(name, entry, instruments)
        for name, entry in table.items()
        if name not in ("preset", "file")
    }
    # There is one flow meter, under either name: the last description of it holds.
    merged = {name: [sensor] for name, sensor in sensors.items()} | named
    flows = [name for name in (*sensors, *named) if name in FLOW]
    return {name: sensor for name, sensor in merged.items() if name not in FLOW or name == flows[-1]}
