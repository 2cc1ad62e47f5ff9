"""Chooses the virtual test for a model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heliofit.arrays import Values
from heliofit.bench.collector import quasi_dynamic_test, steady_test
from heliofit.bench.record import Sheet, VirtualTest
from heliofit.bench.settings import LOG_FLAWS, BenchSettings, Noise
from heliofit.bench.steady_log import steady_log, steady_points
from heliofit.bench.systems import cstg_test, dst_test
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.base import Model
from heliofit.models.collectors.base import Collector
from heliofit.models.prepared import PreparedTest
from heliofit.models.sequences import START, TIME, with_sequences
from heliofit.physics.fluids import WATER
from heliofit.readings.rig import DataSettings, Rig
from heliofit.readings.selection import select_readings


def _collector_test(
    model: Collector, p: Values, bench: BenchSettings, rng: np.random.Generator
) -> VirtualTest:
    if model.has_memory:
        bench.refuse(phrase("a collector that asks for time"), "test", "nodes")
    if bench.test:
        return (steady_log if bench.test == "steady-log" else steady_points)(model, p, bench, rng)
    return (quasi_dynamic_test if model.quasi_dynamic or model.has_memory else steady_test)(
        model, p, bench, rng
    )


_SYSTEM_TESTS: dict[str | None, Callable[..., VirtualTest]] = {"dst": dst_test, "cstg": cstg_test}
_TESTS: dict[str | None, Callable[..., VirtualTest]] = _SYSTEM_TESTS | {"collector": _collector_test}


def true_test(
    model: Model,
    p: Values,
    bench: BenchSettings,
    rng: np.random.Generator,
    design: PreparedTest | None = None,
) -> VirtualTest:
    """A test without noise or sensor errors. A model with no bench of its own repeats the test in `design`."""
    if model.virtual_test not in _SYSTEM_TESTS:
        bench.refuse(phrase("this test"), "plant", "season")
    if not bench.test or model.virtual_test != "collector":
        bench.refuse(phrase("this test"), "angles_deg")
    if model.virtual_test != "collector":
        bench.refuse(phrase("this test"), "between_days", *LOG_FLAWS)
    if model.virtual_test:
        return _TESTS[model.virtual_test](model, p, bench, rng)
    output = model.output.name
    if design is None or output not in design.log.channels:
        raise refusal(
            "bench-test-unknown",
            "the bench knows no test for {model}",
            "Add [data] with a column {output}: its conditions are then repeated.",
            model=type(model).__name__,
            output=output,
        )
    channels = {name: design.rows[name] for name in design.log.channels if name in design.rows}
    sheet, rows = Sheet(channels, design.selection.time_s), design.rows
    if START in rows:  # as the fit will find them in the one file, whose clock begins with the first row
        log = VirtualTest({"simulated.csv": sheet}, {}).log()
        found = with_sequences(select_readings(log, Rig(DataSettings(), WATER)), log).extra
        rows = rows | {TIME: found[TIME], START: found[START] > 0}
    channels[output] = model.evaluate(p, rows)[0]
    sheet = replace(sheet, channels=channels)
    noise = {output: Noise(white=0.01 * float(np.sqrt(np.mean(channels[output] ** 2))))}
    return VirtualTest({"simulated.csv": sheet}, noise, {"timezone": "UTC"})
