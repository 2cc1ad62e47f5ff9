"""Effective samples per second, beside lmfit's own `emcee` method."""

import time
import warnings

import arviz
import lmfit
import numpy as np
import xarray

from heliofit.identify.estimate import Fit
from heliofit.identify.mcmc import McmcSettings, sample
from heliofit.parallel import Workers
from validation.common import table
from validation.coverage import TRUTHS
from validation.virtual import bench


def _fit(kind: str) -> Fit:
    with bench(model=TRUTHS[kind][0], parameters=TRUTHS[kind][1]) as virtual:
        return virtual.fitting(virtual.run(np.random.default_rng(1))[0]).fit


def _ours(fit: Fit, jobs: int) -> tuple[float, float, bool]:
    start = time.perf_counter()
    chains = sample(fit, {}, None, McmcSettings(), 1, Workers(jobs))
    return time.perf_counter() - start, min(chains.ess[name] for name in fit.names), chains.converged


def _lmfit(fit: Fit) -> tuple[float, float]:
    rows, parameters = fit.prepared.rows, lmfit.Parameters()
    excess = 1 / np.cos(np.radians(rows["aoi"])) - 1

    def residual(current: lmfit.Parameters) -> np.ndarray:
        p = current.valuesdict()
        gain = p["eta0b"] * ((1 - p["b0"] * excess) * rows["gb"] + p["kd"] * rows["gd"])
        return rows["q"] - gain + p["a1"] * rows["dt"] + p["a2"] * rows["dt2"] + p["a5"] * rows["dtm_dt"]

    for name, value in fit.values.items():
        parameters.add(name, value)
    parameters.add("__lnsigma", np.log(np.std(residual(parameters))))
    start = time.perf_counter()
    options = {"nwalkers": 32, "steps": 3000, "burn": 300, "is_weighted": False, "progress": False, "seed": 1}
    chain = lmfit.minimize(residual, parameters, method="emcee", **options).chain
    seconds = time.perf_counter() - start
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ess = arviz.ess(
            xarray.Dataset({name: (("chain", "draw"), chain[:, :, i].T) for i, name in enumerate(fit.names)})
        )
    return seconds, min(float(ess[name]) for name in fit.names)


def section() -> str:
    qdt = _fit("qdt")
    sample(qdt, {}, None, McmcSettings(max_steps=10), 1, Workers())
    (ours_s, ours_ess, _), (peer_s, peer_ess) = _ours(qdt, 1), _lmfit(qdt)
    dst_s, dst_ess, converged = _ours(_fit("dst"), 2)
    measured = {
        "QDT, lmfit's `emcee`": (peer_s, peer_ess),
        "QDT, heliofit": (ours_s, ours_ess),
        "DST, two cores, to convergence" if converged else "DST, two cores, not converged": (dst_s, dst_ess),
    }
    rows = [
        [name, f"{s:.1f} s", f"{ess:.0f}", f"{float(f'{ess / s:.2g}'):.0f}"]
        for name, (s, ess) in measured.items()
    ]
    return f"""## MCMC

Simulated tests, warm-up included, on one core unless stated. lmfit gets a plain numpy residual and independent noise;
heliofit also infers the correlation. The sample size is that of the worst parameter, by the same estimator for both.

{table(["posterior", "time", "effective samples", "for each second"], rows)}"""
