"""The input-accuracy study: shift one channel by ± a level, fit again, and predict with unchanged weather."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.prepared import PreparedTest
from heliofit.parallel import Workers
from heliofit.settings import Settings
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.effects import sensor_errors
from heliofit.uncertainty.monte_carlo import evaluate
from heliofit.uncertainty.sensors import Sensor


class Levels(Settings):
    """Offsets in the unit of the channel's column, and gains as fractions."""

    offset: list[Annotated[float, Field(gt=0)]] = Field(default_factory=list)
    gain: list[Annotated[float, Field(gt=0, lt=0.5)]] = Field(default_factory=list)
    unit: str | None = None


# The accuracy that ISO 9459-5 asks for, then two relaxed ones.
_FLUID = Levels(offset=[0.1, 0.2, 0.5], unit="K")
_FLOW, _SUN = Levels(gain=[0.01, 0.02, 0.03]), Levels(gain=[0.01, 0.015, 0.03])
_USUAL = {"t_amb": Levels(offset=[0.5, 1, 2], unit="K"), "t_in": _FLUID, "t_out": _FLUID}
_USUAL |= {"mdot": _FLOW, "vdot": _FLOW, "q": _FLOW, "g": _SUN, "h": _SUN}


@dataclass(frozen=True)
class Shifted:
    """The measurands with one source at +level and at −level; NaN where the refit failed."""

    source: str
    level: float
    unit: str
    plus: Array
    minus: Array


def usual_levels(prepared: PreparedTest) -> dict[str, Levels]:
    usual = {name: levels for name, levels in _USUAL.items() if name in prepared.readings}
    if not usual:
        raise refusal(
            "accuracy-levels-missing",
            "this model has no usual accuracy levels",
            "List its channels, as in x = {{ offset = [0.1, 0.5] }}.",
            page="Use “Add a sensor's errors”.",
            place="[accuracy]",
        )
    return usual


def accuracy_study(chain: Chain, table: Mapping[str, Levels], workers: Workers) -> list[Shifted]:
    assert chain.fit is not None
    table = table or usual_levels(chain.fit.prepared)
    # The sensors' sizes play no part: the levels set the deviations.
    sensors = {
        name: Sensor.parse({"offset": 0.0 if levels.offset else None, "gain": 0.0, "unit": levels.unit})
        for name, levels in table.items()
    }
    chain = replace(chain, correlations={}, errors=sensor_errors(sensors, chain.fit.prepared, "accuracy"))
    cases = [
        (f"{name}.{kind}", level)
        for name, levels in table.items()
        for kind, sizes in (("offset", levels.offset), ("gain", levels.gain))
        for level in sizes
    ]
    if not cases:
        raise refusal(
            "accuracy-levels-missing",
            "no level is listed",
            "Give each channel an offset or a gain list.",
            place="[accuracy]",
        )
    deviations = np.zeros((len(cases), 2, chain.inputs.width))
    for i, (source, level) in enumerate(cases):
        deviations[i, :, chain.inputs.columns[source]] = [[level], [-level]]
    results = evaluate(
        chain, deviations.reshape(2 * len(cases), -1), workers, phrase("Accuracy study"), chunk=16
    )
    units = {source.name: source.unit for source in chain.inputs.sources}
    return [
        Shifted(name, level, units[name], *results[2 * i : 2 * i + 2])
        for i, (name, level) in enumerate(cases)
    ]
