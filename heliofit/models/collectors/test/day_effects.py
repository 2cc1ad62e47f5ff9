"""What differs from one test day to the next, and is not in a collector's equation."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from heliofit.arrays import Array, Values
from heliofit.settings import Settings

_LEVEL_SPAN_K = 5.0
_STEP = 1e-3
_FAINT = 1e-3  # parameters that hardly move the steady power, such as the plate's, stand for no effect


class DaySizes(Settings):
    """Standard deviations from day to day: of the absorbed power and the heat loss as fractions, and an offset."""

    optics: float | None = Field(None, ge=0, lt=0.5)  # dust, dew, the spectrum
    loss: float | None = Field(None, ge=0, lt=0.5)  # wind
    offset_w_m2: float | None = Field(None, ge=0, le=200)  # the sky's temperature


ASSUMED_SIZES = {"optics": 0.005, "loss": 0.02, "offset_w_m2": 2.0}


def effect_columns(evaluate: Callable[[Values, Values], Array], p: Values, rows: Values) -> dict[str, Array]:
    """How one unit of each effect moves the rows.

    A model that simulates keeps its readings in the rows as "prefix.name". Its outlet follows an effect late, and
    only in part. Steady columns would differ from that by the model's dynamics, and any misfit of those would
    pass for huge effects. So the gains go through the simulation as the change of parameters that has the same
    steady effect, and the offset as colder air.
    """
    zero = np.zeros(len(rows["q"]))
    steady = {name: values for name, values in rows.items() if "." not in name} | {"dtm_dt": zero}
    absorbed = evaluate(p, steady | {"dt": zero, "dt2": zero, "t_in": rows["t_amb"]})[0]
    gains, offset = np.array([absorbed, evaluate(p, steady)[0] - absorbed]), zero + 1
    if any("." in name for name in rows):
        factors = 1 + _STEP * np.eye(len(p) + 1)
        nudged = {name: value * factors[:, [i]] for i, (name, value) in enumerate(p.items())}
        settled, simulated = evaluate(nudged, steady), evaluate(nudged, rows)
        slow, quick = ((q[:-1] - q[-1]) / _STEP for q in (settled, simulated))
        gains = gains + gains @ np.linalg.pinv(slow, _FAINT) @ (quick - slow)
        cooled = evaluate(p, _in_colder_air(steady))[0] - settled[-1]
        followed = evaluate(p, _in_colder_air(rows))[0] - simulated[-1]
        if cooled.all() and followed.any():
            offset = np.clip(followed / cooled, 0, 1)
    return {"optics": gains[0], "loss": gains[1], "offset_w_m2": offset}


def _in_colder_air(rows: Values) -> Values:
    colder = dict(rows)
    for name, values in rows.items():
        match name.rpartition(".")[2]:
            case "t_amb":
                colder[name] = values - _STEP
            case "dt":
                colder[name] = values + _STEP
            case "dt2":
                colder[name] = values + 2 * _STEP * rows.get(name.removesuffix("2"), 0.0)
    return colder


def inlet_levels(t_in: Array) -> Array:
    """Numbers the levels of inlet temperature from 0."""
    levels, lowest, count = np.zeros(len(t_in), int), -np.inf, -1
    for row in np.argsort(t_in):
        if t_in[row] > lowest + _LEVEL_SPAN_K:
            lowest, count = t_in[row], count + 1
        levels[row] = count
    return levels
