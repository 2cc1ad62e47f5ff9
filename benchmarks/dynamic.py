"""A dynamic collector fit, beside the same fit with scipy's solve_ivp."""

from dataclasses import replace
from functools import partial

import numpy as np

import heliofit
from benchmarks.timing import best_of, seconds
from validation.collector_ode import outlet_by_scipy
from validation.common import table
from validation.coverage import COLLECTOR
from validation.virtual import bench

_MODEL = {"area_m2": 2.0, "dynamics": "one-node"}


class _ByScipy(heliofit.QDT):
    def outlet(self, p: dict[str, np.ndarray], readings: dict[str, np.ndarray]) -> np.ndarray:
        sets = [{name: column[i, 0] for name, column in p.items()} for i in range(len(p["a1"]))]
        return np.array(
            [
                outlet_by_scipy(one, readings, sun, 1)
                for one, sun in zip(sets, self.absorbed(p, readings), strict=True)
            ]
        )


def section() -> str:
    simulate = {"step_s": 120, "days": 3, "inlet_c": [20, 50, 80]}
    with bench(model={"kind": "qdt", **_MODEL}, parameters=COLLECTOR, simulate=simulate) as virtual:
        prepared = virtual.fitting(virtual.run(np.random.default_rng(1))[0]).prepared
    fit, fits = partial(heliofit.fit, starts=1, t_ratio=0), []
    (ours,) = best_of(3, partial(fit, prepared))
    peer = seconds(lambda: fits.append(fit(replace(prepared, model=_ByScipy(**_MODEL)))))
    mine = fit(prepared)
    apart = np.max(np.abs(fits[0].theta - mine.theta) / mine.covariance.u)
    rows = [
        ["`solve_ivp`, default tolerances", f"{peer:.1f} s", "1"],
        ["heliofit", f"{ours:.3f} s", f"{peer / ours:.0f}"],
    ]
    return f"""## Dynamic collector fit

One node, {len(prepared.log)} simulated readings, the same Levenberg–Marquardt from one start. The two
estimates differ by at most {apart:.2f} standard deviations.

{table(["integrator", "time", "relative speed"], rows)}"""
