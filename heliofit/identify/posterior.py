"""The posterior density, for a batch of points at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.noise_model import LOGIT_SHARE, correlated_share, correlation_time_range_s, log_prior
from heliofit.identify.priors import Prior
from heliofit.identify.problem import Problem
from heliofit.physics.noise import whitened_squares


@dataclass(frozen=True)
class Nuisance:
    """Sensor errors, through their first-order effect on a refit.

    An error moves the best parameters along `shifts`, and what the refit cannot absorb moves the
    residuals along `misfits`. Both have a row for each error.
    """

    names: list[str]
    from_normal: Callable[[Array], Array]
    shifts: Array
    misfits: Array


@dataclass(frozen=True)
class Posterior:
    """A point is the parameters less the sensors' shift, then the sensors as standard normal numbers,
    then, for rows with times, ln tau and the logit of the correlated share.

    The noise level has Jeffreys's prior and is integrated out.
    """

    problem: Problem
    priors: Mapping[str, Prior]
    time_s: Array | None = None
    nuisance: Nuisance | None = None

    @property
    def sensors(self) -> int:
        return len(self.nuisance.names) if self.nuisance else 0

    @cached_property
    def noise_bounds(self) -> Array:
        """Of shape (noise parameters, 2)."""
        if self.time_s is None:
            return np.empty((0, 2))
        return np.array([np.log(correlation_time_range_s(self.time_s)), LOGIT_SHARE])

    def split(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """The parameters from the fit alone, the true ones, the sensor errors and the noise parameters."""
        k = len(self.problem.names)
        alone, normal, noise = np.split(points, [k, k + self.sensors], axis=1)
        if self.nuisance is None:
            return alone, alone, normal, noise
        errors = self.nuisance.from_normal(normal)
        return alone, alone + errors @ self.nuisance.shifts, errors, noise

    def __call__(self, points: Array) -> Array:
        """Two columns: the log density, and the whitened sum of squares."""
        problem, k = self.problem, len(self.problem.names)
        alone, theta, errors, noise = self.split(points)
        density = -0.5 * np.sum(points[:, k : k + self.sensors] ** 2, axis=1)
        for name, prior in self.priors.items():
            density += prior.log_density(theta[:, problem.names.index(name)])
        inside = np.all((theta >= problem.low) & (theta <= problem.high), axis=1) & np.isfinite(density)
        inside &= np.all((noise >= self.noise_bounds[:, 0]) & (noise <= self.noise_bounds[:, 1]), axis=1)
        columns = np.full((len(points), 2), [-np.inf, 1.0])
        if not inside.any():
            return columns
        within = np.clip(alone[inside], *problem.declared_bounds)
        residuals = problem.scaled_residuals(within)
        if self.nuisance:
            residuals = residuals + errors[inside] @ self.nuisance.misfits
        with np.errstate(all="ignore"):
            if self.time_s is None:
                squares, extra = np.sum(residuals**2, axis=1), 0.0
            else:
                log_tau, logit = noise[inside].T
                share = correlated_share(self.time_s, np.exp(log_tau), logit)
                squares, log_det = whitened_squares(self.time_s, np.exp(log_tau), share, residuals)
                extra = log_prior(log_tau, logit) - log_det / 2
            total = density[inside] + extra - residuals.shape[1] / 2 * np.log(np.maximum(squares, 1e-300))
        columns[inside] = np.column_stack([np.where(np.isfinite(total), total, -np.inf), squares])
        return columns
