"""DST fits to virtual tests."""

import numpy as np

from heliofit.uncertainty.effects import rows_with, sensor_errors
from heliofit.uncertainty.sensors import Sensor
from validation.common import published, table, verdict
from validation.measured import run_case
from validation.virtual import bench, dst_parameters

PUBLISHED = {"ac": 2.619, "uc": 8.191, "us": 2.504, "cs": 1.114, "dl": 0.125, "sc": 0.515}
MODEL = {"kind": "dst", "volume_l": 300, "area_m2": 4.46}


def recovery(row: object, layers: int = 40) -> tuple[bool, np.ndarray]:
    """Whether the fit converged, and each parameter's error in its stated standard uncertainties."""
    truth = dst_parameters(row)
    model = {"kind": "dst", "volume_l": row.volume_l, "area_m2": row.aperture_m2, "store": row.store}
    with bench(model=model | {"layers": layers}, parameters=truth) as source:
        test = source.run(np.random.default_rng(row.Index))[0]
    with bench(model=model, parameters=truth) as fitting:
        fit = fitting.fitting(test).fit
    return fit.converged, (fit.theta - list(truth.values())) / fit.covariance.u


def gain_identity_error(gain: float = 0.03) -> float:
    """The largest relative departure of a refitted parameter from the two exact rules."""
    k = 1 + gain
    rules = {"g": [1 / k, k, 1, 1, 1, 1], "vdot": [k, 1, k, k, 1, 1]}
    with bench(model=MODEL, parameters=PUBLISHED) as virtual:
        fit = virtual.fitting(virtual.run(np.random.default_rng(1))[0]).fit
        errors = {name: sensor_errors({name: Sensor(gain=gain)}, fit.prepared) for name in rules}
        refits = {name: fit.refit(rows_with(fit.prepared, errors[name], np.array([gain]))) for name in rules}
    return max(float(np.max(np.abs(refits[name] / fit.theta / rule - 1))) for name, rule in rules.items())


def section() -> str:
    systems, rows = list(published("dst_systems.csv").itertuples()), []
    for label, layers in (("the default grid", 40), ("128 layers", 128)):
        converged, z = zip(*(recovery(row, layers) for row in systems), strict=True)
        worst = np.abs(z).max()
        rows.append(
            [
                label,
                f"{sum(converged)} of {len(z)}",
                f"{np.sqrt(np.mean(np.square(z))):.2f}",
                f"{worst:.1f}",
                verdict(all(converged) and worst < 4),
            ]
        )
    study = run_case("dst-input-accuracy")
    bounds = {
        (b["source"], level): b
        for b in study.provenance.study["reference"]["accuracy"]
        for level in b["levels"]
    }
    accuracy = [
        [
            f"{a.source} ±{a.level:g} {a.unit}".strip(),
            f"{100 * a.largest_change:.2f} / {100 * a.mean_relative_change:.2f}",
            "{points:g} / {relative_percent:g}".format(**bounds[a.source, a.level]),
        ]
        for a in study.accuracy
    ]
    return f"""# DST fits to simulated tests

Every test here is simulated. For measured logs, see [the store tests](store-tests.md).

## Recovery of the published parameter sets

One noisy test of each set, fitted from the default starts on the default grid. z is a parameter's error over its stated
standard uncertainty; its root mean square should be near 1, and none should pass 4.

{table(["test simulated on", "converged", "rms z", "largest z", "target"], rows)}

A gain of 3 % on irradiance or on flow moves the refitted parameters as the two exact rules say, to within
{gain_identity_error():.0e} of their values.

## Input accuracy (`dst-input-accuracy`)

Largest change in f_sol in points / mean relative change in %. The published bounds come from a measured test of the
same system, and one bound covers both relaxed levels of a channel.

{table(["shift", "heliofit", "published bound"], accuracy)}"""
