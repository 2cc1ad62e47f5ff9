"""What each source does: to a channel's readings, or to the prediction."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliofit.arrays import Array, Number
from heliofit.errors import refusal, suggest
from heliofit.models.prepared import PreparedTest
from heliofit.predict.yearly import Predictor
from heliofit.uncertainty.sensors import BY_THE_FLOW, Sensor, Term
from heliofit.uncertainty.sources import Correlations, Source


@dataclass(frozen=True)
class SensorError:
    """A source, with the gain and the offset that one unit of it gives a channel."""

    source: Source
    channel: str | None = None
    gain: Number = 0.0
    offset: Number = 0.0
    on_prediction: Callable[[Predictor, float], Predictor] | None = None


def sensor_errors(
    table: Mapping[str, Sensor], prepared: PreparedTest | None, heading: str = "sensors"
) -> list[SensorError]:
    return [
        _error(name, sensor, term, prepared, f"{heading}.{name}")
        for name, sensor in table.items()
        for term in sensor.terms
    ]


def _error(name: str, sensor: Sensor, term: Term, prepared: PreparedTest | None, place: str) -> SensorError:
    def source(unit: str = "") -> Source:
        single = Source.single(f"{name}.{term.name}", term.u, term.distribution, term.dof, unit)
        return replace(single, divisor=term.divisor)

    if name in ("weather", *BY_THE_FLOW) and term.effect != "gain":
        raise refusal(
            "sensor-needs-gain",
            "{sensor} takes a relative error only",
            "Give it as a gain, such as 0.005.",
            page="Give it as “Gain, ±”.",
            place=place,
            sensor=name,
        )
    if name == "weather":
        return SensorError(source(), on_prediction=Predictor.with_more_sun)
    if prepared is None:
        raise refusal(
            "sensor-without-data",
            "sensor errors act on test data, and the study has none",
            "Add [data], or remove the sensor and give each parameter its u.",
            place=place,
            page="Add a log, or remove the sensor and give each parameter its “Standard uncertainty”.",
            sensor=name,
        )
    # Power is flow × density × cp / area, so these errors act as one of the flow would.
    if name in BY_THE_FLOW:
        flow = prepared.flow(place)
        if name != "area":
            return SensorError(source(), flow, gain=float(name == "cp" or flow == "vdot"))
        if prepared.model.output_per_area:
            return SensorError(source(), flow, gain=-1.0, on_prediction=Predictor.with_more_area)
        return SensorError(source())
    channel = prepared.channel(name, place)
    if term.effect == "gain":
        return SensorError(source(), channel, gain=1.0)
    if term.effect == "directional":
        shape = prepared.model.slant_beam(prepared.readings, prepared.selection.setup)
        if shape is None or channel != "g":
            raise refusal(
                "directional-error-needs-beam",
                "a directional error needs the beam and its angle on this pyranometer",
                "That is g in a quasi-dynamic test. Otherwise count it in the gain.",
                place=place,
                sensor=name,
            )
        return SensorError(source("W/m²"), channel, offset=shape)
    if channel != name and sensor.unit is None:
        raise refusal(
            "flow-offset-misnamed",
            "an offset of {sensor} has no meaning here",
            "The data have {channel}, which has another unit. Name it so, and convert the offset to that unit.",
            place=place,
            sensor=name,
            channel=channel,
        )
    unit = sensor.unit or prepared.unit(channel)
    return SensorError(
        source("K" if unit in ("degC", "°C") else unit),
        channel,
        offset=prepared.difference(channel, 1.0, unit),
    )


def sensor_correlations(table: Mapping[str, Sensor]) -> Correlations:
    """A correlation between two sensors ties their offsets, their gains and their drifts."""
    correlations: dict[tuple[str, str], float] = {}
    for name, sensor in table.items():
        for other, r in sensor.correlation.items():
            place = f"sensors.{name}.correlation"
            if other not in table or other == name:
                raise refusal(
                    "correlated-sensor-unknown",
                    "there is no other sensor '{other}'",
                    suggest(other, set(table) - {name}),
                    place=place,
                    other=other,
                )
            shared = [
                key
                for key in ("offset", "gain", "drift")
                if getattr(sensor, key) and getattr(table[other], key)
            ]
            if not shared:
                raise refusal(
                    "correlation-without-effect",
                    "{sensor} and {other} have no kind of error in common",
                    "Remove it.",
                    place=place,
                    sensor=name,
                    other=other,
                )
            for key in shared:
                first, second = sorted((f"{name}.{key}", f"{other}.{key}"))
                if correlations.setdefault((first, second), r) != r:
                    raise refusal(
                        "correlations-contradict",
                        "{sensor} and {other} state different correlations",
                        "Keep one.",
                        place=place,
                        sensor=name,
                        other=other,
                    )
    return correlations


def rows_with(prepared: PreparedTest, errors: Sequence[SensorError], sizes: Array) -> dict[str, Array]:
    """The test's rows, with each error at the given size."""
    shifts: dict[str, tuple[Number, Number]] = {}
    for error, size in zip(errors, np.asarray(sizes), strict=True):
        if size and error.channel:
            gain, offset = shifts.get(error.channel, (0.0, 0.0))
            shifts[error.channel] = (gain + size * error.gain, offset + size * error.offset)
    return prepared.shifted(shifts)
