"""Chooses the virtual test for a model."""

import numpy as np

from heliofit.arrays import Values
from heliofit.bench.collector import quasi_dynamic_test, steady_test
from heliofit.bench.record import Sheet, VirtualTest
from heliofit.bench.settings import BenchSettings, Noise
from heliofit.bench.steady_log import steady_log
from heliofit.bench.systems import cstg_test, dst_test
from heliofit.errors import InputError
from heliofit.models.base import Model
from heliofit.models.collectors.base import Collector
from heliofit.models.prepared import PreparedTest
from heliofit.models.systems.cstg import CSTG
from heliofit.models.systems.dst import DST


def has_bench(model: Model) -> bool:
    return isinstance(model, Collector | DST | CSTG)


def true_test(
    model: Model,
    p: Values,
    bench: BenchSettings,
    rng: np.random.Generator,
    design: PreparedTest | None = None,
) -> VirtualTest:
    """A test without noise or sensor errors. A model with no bench of its own repeats the test in `design`."""
    if isinstance(model, DST):
        return dst_test(model, p, bench, rng)
    if isinstance(model, CSTG):
        return cstg_test(model, p, bench, rng)
    if bench.plant:
        raise InputError("the other plant is for system tests", "Remove it.", place="simulate.plant")
    if isinstance(model, Collector) and bench.test:
        return steady_log(model, p, bench, rng)
    if isinstance(model, Collector):
        return (quasi_dynamic_test if model.quasi_dynamic else steady_test)(model, p, bench, rng)
    output = model.output.name
    if design is None or output not in design.log.channels:
        cause = f"the bench knows no test for {type(model).__name__}"
        raise InputError(cause, f"Add [data] with a column {output}: its conditions are then repeated.")
    channels = {name: design.rows[name] for name in design.log.channels if name in design.rows}
    channels[output] = model.evaluate(p, design.rows)[0]
    sheet = Sheet(channels, design.selection.time_s)
    noise = {output: Noise(white=0.01 * float(np.sqrt(np.mean(channels[output] ** 2))))}
    return VirtualTest({"simulated.csv": sheet}, noise, {"timezone": "UTC"})
