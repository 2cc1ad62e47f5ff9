"""The posterior density, for a batch of points at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.identify.beliefs import Beliefs
from heliofit.identify.estimate import Fit
from heliofit.identify.noise import whitened_squares
from heliofit.identify.noise_model import LOGIT_SHARE, correlated_share, correlation_time_range_s, log_prior
from heliofit.identify.priors import Prior
from heliofit.identify.problem import Problem


@dataclass(frozen=True)
class Nuisance:
    """Errors beside the noise, such as the sensors', through their first-order effect on a refit.

    An input moves the best parameters along `shifts`, and what the refit cannot absorb moves the
    residuals along `misfits`. Both have a row for each input.
    """

    columns: dict[str, slice]  # each source's inputs
    draws: int  # the standard normal numbers that `from_normal` takes
    from_normal: Callable[[Array], Array]
    covariance: Array  # of the inputs
    shifts: Array
    misfits: Array

    @property
    def of_parameters(self) -> Array:
        """The covariance that they give the least-squares estimate."""
        return self.shifts.T @ self.covariance @ self.shifts


@dataclass(frozen=True)
class FilteredLikelihood:
    """That of the filtered residuals, as the least-squares fit sees them, so that the two agree.

    The part that the parameters can absorb has the fit's covariance. The rest only grows where the model bends, and
    that counts against a point as it does in least squares. The distribution is a normal one with the 95 % range of
    the fit's Student-t, whose own tails would lose the walkers where a large dl or sc no longer changes anything.
    """

    absorbed: Array
    precision: Array
    dof: float
    least_rest: float

    @classmethod
    def of(cls, fit: Fit) -> Self:
        filtered, inner = fit.linearised.filtered, fit.covariance.of_noise
        assert filtered is not None and inner is not None
        return cls(filtered.absorbed, np.linalg.pinv(inner), filtered.dof, max(filtered.squares, 1e-300))

    def __call__(self, terms: Array) -> Array:
        along = terms @ self.absorbed
        growth = np.maximum((np.sum(terms**2, axis=1) - np.sum(along**2, axis=1)) / self.least_rest - 1, 0)
        distance = np.sum(along @ self.precision * along, axis=1)
        widening = special.stdtrit(self.dof, 0.975) / special.ndtri(0.975)
        return -(distance + self.dof * growth) / (2 * widening**2)


@dataclass(frozen=True)
class Posterior:
    """A point is the parameters less the nuisance's shift, then the nuisance as standard normal numbers,
    then, for rows with times, ln tau and the logit of the correlated share.

    The noise level has Jeffreys's prior and is integrated out.
    """

    problem: Problem
    priors: Mapping[str, Prior]
    time_s: Array | None = None
    nuisance: Nuisance | None = None
    used: Array | None = None  # a mask of the rows that count, if not all do
    noise_near: tuple[float, float] | None = None  # holds ln tau and the logit close to these
    filtered: FilteredLikelihood | None = None  # in place of the rows' own likelihood

    @property
    def normals(self) -> int:
        return self.nuisance.draws if self.nuisance else 0

    @cached_property
    def rows(self) -> Array:
        return np.flatnonzero(self.problem.kept if self.used is None else self.used)

    @cached_property
    def noise_bounds(self) -> Array:
        """Of shape (noise parameters, 2)."""
        if self.time_s is None:
            return np.empty((0, 2))
        if self.noise_near:
            return np.add.outer(self.noise_near, [-0.1, 0.1])
        return np.array([np.log(correlation_time_range_s(self.time_s)), LOGIT_SHARE])

    def beliefs(self, fit: Fit) -> Beliefs:
        return Beliefs.of(fit, self.priors, self.nuisance.of_parameters if self.nuisance else 0.0)

    def split(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """The parameters from the fit alone, the true ones, the nuisance's inputs and the noise parameters."""
        k = len(self.problem.names)
        alone, normal, noise = np.split(points, [k, k + self.normals], axis=1)
        if self.nuisance is None:
            return alone, alone, normal, noise
        errors = self.nuisance.from_normal(normal)
        return alone, alone + errors @ self.nuisance.shifts, errors, noise

    def residuals(self, alone: Array, errors: Array) -> Array:
        """Of every row, over its noise scale, for the parts of a point that `split` gives."""
        residuals = self.problem.scaled_residuals(np.clip(alone, *self.problem.declared_bounds))
        return residuals + errors @ self.nuisance.misfits if self.nuisance else residuals

    def __call__(self, points: Array) -> Array:
        """Two columns: the log density, and the whitened sum of squares."""
        problem, k = self.problem, len(self.problem.names)
        alone, theta, errors, noise = self.split(points)
        density = -0.5 * np.sum(points[:, k : k + self.normals] ** 2, axis=1)
        for name, prior in self.priors.items():
            density += prior.log_density(theta[:, problem.names.index(name)])
        for i, name in enumerate(problem.names):
            # Large values of these all fit alike, so a flat prior would put most of the posterior there.
            if name in problem.model.often_zero and name not in self.priors:
                density -= theta[:, i] / problem.scale[i]
        inside = np.all((theta >= problem.low) & (theta <= problem.high), axis=1) & np.isfinite(density)
        inside &= np.all((noise >= self.noise_bounds[:, 0]) & (noise <= self.noise_bounds[:, 1]), axis=1)
        columns = np.full((len(points), 2), [-np.inf, 1.0])
        if not inside.any():
            return columns
        residuals = self.residuals(alone[inside], errors[inside])
        terms = problem.weigh(residuals * problem.noise_scale) if self.filtered else residuals
        residuals = residuals if len(self.rows) == residuals.shape[1] else residuals[:, self.rows]
        with np.errstate(all="ignore"):
            if self.time_s is None:
                squares, extra = np.sum(residuals**2, axis=1), 0.0
            else:
                log_tau, logit = noise[inside].T
                share = correlated_share(self.time_s, np.exp(log_tau), logit)
                squares, log_det = whitened_squares(self.time_s[self.rows], np.exp(log_tau), share, residuals)
                extra = log_prior(log_tau, logit) - log_det / 2
            likelihood = extra - residuals.shape[1] / 2 * np.log(np.maximum(squares, 1e-300))
            total = density[inside] + (self.filtered(terms) if self.filtered else likelihood)
        columns[inside] = np.column_stack([np.where(np.isfinite(total), total, -np.inf), squares])
        return columns
