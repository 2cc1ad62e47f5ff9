"""Sensor errors and unseen errors as nuisance parameters of a posterior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.identify.estimate import Fit
from heliofit.identify.posterior import Nuisance
from heliofit.uncertainty.effects import SensorError, rows_with
from heliofit.uncertainty.sources import Correlations, Inputs
from heliofit.uncertainty.unseen import UnseenError


def as_nuisance(
    fit: Fit, errors: Sequence[SensorError], correlations: Correlations, unseen: Sequence[UnseenError] = ()
) -> Nuisance | None:
    """Refits at ± each standard uncertainty, so that the walkers need not make the rows again.

    The residuals of a time series are mostly the model's own faults, such as a delay. They would pull a sensor far from
    its certificate, so there they do not count as evidence on it.
    """
    every = Inputs(
        [*(one.source for one in unseen), *(one.source for one in errors)], correlations if errors else {}
    )
    errors = [error for error in errors if error.channel and error.source.u[0] > 0]
    if not errors and not unseen:
        return None
    problem = fit.problem
    best = problem.scaled_residuals(fit.theta)[0] * problem.kept

    def refitted(error: SensorError, size: Array) -> tuple[Array, Array]:
        again = replace(problem, rows=rows_with(fit.prepared, [error], size))
        theta = fit.refit(again.rows)
        if np.isnan(theta).any():
            raise refusal(
                "posterior-refit-failed",
                "the refit for {source} failed, so it cannot enter the posterior",
                "Check that the plain fit converges, or set sensors = false.",
                place="[mcmc]",
                setting="mcmc.sensors",
                page="Check that the fit converges with “Estimator” set to “Least squares”.",
                source=error.source.name,
            )
        return theta, (again.observed - again.predicted(theta)[0]) / problem.noise_scale

    shifts = [shift for one in unseen for shift in one.shifts]
    misfits = [np.zeros(len(best))] * len(shifts)
    for error in errors:
        up, down = (refitted(error, sign * error.source.u) for sign in (1, -1))
        shift, misfit = ((a - b) / (2 * error.source.u) for a, b in zip(up, down, strict=True))
        shifts.append(shift)
        # A gain scales the noise with the readings. Left in, that would pass for a better fit.
        misfits.append(misfit - best * (best @ misfit) / max(best @ best, 1e-300))
    inputs = every.only([*(one.source.name for one in unseen), *(one.source.name for one in errors)])
    return Nuisance(
        inputs.columns,
        inputs.draws,
        inputs.deviations,
        inputs.covariance,
        np.array(shifts),
        np.array(misfits) * (fit.noise is None),
    )
