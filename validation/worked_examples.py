"""The worked examples of JCGM 100 (the GUM) and JCGM 101."""

import tempfile
from typing import NamedTuple

import numpy as np

import heliofit
from heliofit.parallel import Workers
from heliofit.results.folder import write_files
from heliofit.uncertainty.gum import linear_budget
from heliofit.uncertainty.monte_carlo import run_trials
from heliofit.uncertainty.sources import Inputs, Source
from validation.common import table, verdict

MASS_INPUTS = Inputs(
    [
        Source.single("m", 0.050),
        Source.single("d", 0.020),
        *(
            Source.single(name, a / np.sqrt(3), "rectangular")
            for name, a in (("a", 0.1), ("w", 1000), ("r", 50))
        ),
    ]
)


class Row(NamedTuple):
    name: str
    published: float
    found: float
    tolerance: float


def mass(deviations: np.ndarray) -> np.ndarray:
    m, d, a, w, r = (deviations + np.array([100000, 1.234, 1.2, 8000, 8000])).T
    return ((m + d) * (1 + (a - 1.2) * (1 / w - 1 / r)) - 100000)[:, None]


def total(deviations: np.ndarray) -> np.ndarray:
    return deviations.sum(axis=1, keepdims=True)


GAUGE_MODEL = """
from heliofit import Model, Parameter, Quantity

class EndGauge(Model):
    parameters = [Parameter(name, scale=scale) for name, scale in
                  dict(ls=1e7, d=100, alpha=1e-5, theta=1, d_alpha=1e-6, d_theta=1).items()]
    derived_quantities = [Quantity("l", "nm")]

    def evaluate(self, p, rows):
        return self.derived(p)["l"]

    def derived(self, p):
        return {"l": p["ls"] + p["d"] - p["ls"] * (p["d_alpha"] * p["theta"] + p["alpha"] * p["d_theta"])}
"""
GAUGE_STUDY = """
model = { kind = "gauge.py:EndGauge" }
uncertainty = { coverage = 0.99 }

[parameters]
ls = { value = 50000623, u = 25, dof = 18 }
d = { value = 215, u = 9.7, dof = 25.6 }
alpha = { value = 11.5e-6, u = 1.2e-6 }
theta = { value = -0.1, u = 0.41 }
d_alpha = { value = 0, u = 0.58e-6, dof = 50 }
d_theta = { value = 0, u = 0.029, dof = 2 }
"""


def end_gauge() -> list[Row]:
    """GUM H.1, as a study file. The GUM rounds u to 32 nm and ν down to 16 before it states 93 nm."""
    with tempfile.TemporaryDirectory() as folder:
        write_files(folder, {"gauge.py": GAUGE_MODEL, "study.toml": GAUGE_STUDY})
        length = heliofit.run(folder).budget("l")
    return [
        Row("GUM H.1, l − 50 mm, nm", 838, length.value - 5e7, 0.5),
        Row("GUM H.1, u(l), nm", 32, length.u, 0.5),
        Row("GUM H.1, effective degrees of freedom", 16.7, length.dof, 0.1),
        Row("GUM H.1, U at 99 %, nm", 93, length.k * length.u, 1.5),
    ]


def worked_examples(trials: int) -> list[Row]:
    """Tolerances are the published rounding, or for Monte Carlo the documents' numerical tolerance."""
    readings = np.array(
        [
            [5.007, 4.994, 5.005, 4.990, 4.999],
            [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
            [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
        ]
    )

    def resistance(deviations: np.ndarray) -> np.ndarray:
        v, i, phase = (readings.mean(axis=1) + deviations).T
        return (v * np.cos(phase) / i)[:, None]

    h2 = linear_budget(resistance, Inputs([Source("readings", np.cov(readings) / 5, "student-t", 4)]))
    rows = [Row("GUM H.2, R", 127.732, h2.value[0], 5e-4), Row("GUM H.2, u(R)", 0.071, h2.u[0], 5e-4)]
    for name, shape, last, half_width, tolerance in (
        ("normal", "normal", 1, 3.92, 0.05),
        ("rectangular", "rectangular", 1, 3.88, 0.05),
        ("one wide rectangular", "rectangular", 10, 17.0, 0.5),
    ):
        inputs = Inputs([Source.single(f"x{i}", u, shape) for i, u in enumerate((1, 1, 1, last))])
        interval = run_trials(total, inputs, trials, 1, Workers(), chunk=trials).symmetric_interval(0.95)
        rows.append(
            Row(f"JCGM 101 9.2, {name}, 95 % half-width", half_width, np.ptp(interval) / 2, tolerance)
        )
    rows.append(Row("the same, first order", 19.9, np.ptp(linear_budget(total, inputs).interval) / 2, 0.05))
    linear, drawn = (
        linear_budget(mass, MASS_INPUTS),
        run_trials(mass, MASS_INPUTS, trials, 1, Workers(), chunk=trials),
    )
    low, high = drawn.shortest_interval(0.95)[0]
    return [
        *end_gauge(),
        *rows,
        Row("JCGM 101 9.3, value", 1.2340, linear.value[0], 5e-5),
        Row("JCGM 101 9.3, u, first order", 0.0539, linear.u[0], 5e-5),
        Row("JCGM 101 9.3, u, Monte Carlo", 0.0755, drawn.u[0], 5e-4),
        Row("JCGM 101 9.3, shortest 95 %, low", 1.083, low, 5e-3),
        Row("JCGM 101 9.3, shortest 95 %, high", 1.383, high, 5e-3),
    ]


def section() -> str:
    rows = [
        [
            row.name,
            row.published,
            f"{row.found:.6g}",
            row.tolerance,
            verdict(abs(row.found - row.published) <= row.tolerance),
        ]
        for row in worked_examples(2_000_000)
    ]
    return f"""# Worked examples of the GUM and JCGM 101

Monte Carlo uses two million trials. The tests also reproduce the calibration line of GUM H.3 to its printed digits.

{table(["figure", "published", "heliofit", "tolerance", "target"], rows)}"""
