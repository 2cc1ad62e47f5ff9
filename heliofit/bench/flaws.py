"""What a real collector test has, and the fitted equation lacks."""

from collections.abc import Callable

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.bench.record import Sheet
from heliofit.bench.settings import BenchSettings
from heliofit.models.collectors.base import Collector

Power = Callable[[Values], Array]  # rows to q


def drawn_days(bench: BenchSettings, count: int, rng: np.random.Generator) -> Array:
    """The gain on the optics, the gain on the loss and the offset, each for so many days."""
    sizes = bench.between_days
    if sizes is None:
        return np.zeros((3, count))
    return np.array([[sizes.optics or 0], [sizes.loss or 0], [sizes.offset_w_m2 or 0]]) * rng.standard_normal(
        (3, count)
    )


def power_on_a_day(model: Collector, p: Values, day: Array) -> Power:
    """`day` is a column of `drawn_days`, or has one for each row."""

    def power(rows: Values) -> Array:
        q = model.evaluate(p, rows)[0]
        if not day.any():
            return q
        steady = {**rows, "dtm_dt": 0 * q}
        absorbed = model.evaluate(p, steady | {"dt": 0 * q, "dt2": 0 * q, "t_in": rows["t_amb"]})[0]
        return q + day[0] * absorbed + day[1] * (model.evaluate(p, steady)[0] - absorbed) + day[2]

    return power


def as_logged(
    readings: dict[str, Array], time_s: Array, bench: BenchSettings, rng: np.random.Generator
) -> Sheet:
    """A day's readings after the pipe to the outlet thermometer, the shadows and a slow logger."""
    if bench.delay_s:
        readings = readings | {"t_out": np.interp(time_s - bench.delay_s, time_s, readings["t_out"])}
    if shadows := bench.shadows:
        since_s = time_s - rng.uniform(time_s[0], time_s[-1] - shadows.seconds, (shadows.per_day, 1))
        hidden = ((since_s >= 0) & (since_s < shadows.seconds)).any(axis=0)
        readings = readings | {"g": np.where(hidden, readings["gd"], readings["g"])}
    some = slice(None, None, max(round((bench.log_every_s or 0) / bench.step_s), 1))
    return Sheet({name: values[some] for name, values in readings.items()}, time_s[some])
