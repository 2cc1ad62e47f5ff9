"""Priors and narrow bounds as normal distributions: how they would move a least-squares estimate.

The posterior itself uses them as they are. This approximation starts the walkers, checks where they end, and tells
how much of a sensor's error reaches the posterior's mean.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.estimate import Fit
from heliofit.identify.priors import Prior


@dataclass(frozen=True)
class Beliefs:
    """`at` are the parameters that have one, among the fitted ones."""

    at: list[int]
    means: Array
    variances: Array
    covariance: Array  # of the least-squares estimate, from every source that the posterior holds

    @classmethod
    def of(cls, fit: Fit, priors: Mapping[str, Prior], of_nuisance: Array | float = 0.0) -> Self:
        problem = fit.problem
        covariance = fit.covariance.matrix + of_nuisance + np.diag((1e-10 * problem.scale) ** 2)
        beliefs = {}
        for i, name in enumerate(fit.names):
            prior, width = priors.get(name), problem.high[i] - problem.low[i]
            stated = [(prior.sd**2, prior.mean)] if prior and prior.mean is not None and prior.sd else []
            if width**2 / 12 < covariance[i, i]:
                stated.append((width**2 / 12, problem.low[i] + width / 2))
            if stated:
                beliefs[i] = min(stated)
        variances, means = np.reshape(list(beliefs.values()), (-1, 2)).T
        return cls(list(beliefs), means, variances, covariance)

    @property
    def precision(self) -> Array:
        """Of the difference between the estimate and the beliefs."""
        return np.linalg.inv(self.covariance[np.ix_(self.at, self.at)] + np.diag(self.variances))

    @property
    def gain(self) -> Array:
        """The Kalman gain, of shape (parameters, beliefs)."""
        return self.covariance[:, self.at] @ self.precision

    @property
    def response(self) -> Array:
        """The slope of the posterior's mean by the least-squares estimate."""
        identity = np.eye(len(self.covariance))
        return identity - self.gain @ identity[self.at]

    def pulled(self, theta: Array, rng: np.random.Generator | None = None) -> Array:
        """Estimates, moved by the beliefs. With `rng`, draws of the estimate become draws of the posterior."""
        apart = self.means - theta[..., self.at]
        if rng:
            apart = apart + np.sqrt(self.variances) * rng.standard_normal(apart.shape)
        return theta + apart @ self.gain.T


def is_proper(fit: Fit, priors: Mapping[str, Prior]) -> bool:
    """Whether priors or bounds close every direction that the rows leave open. If not, there is no posterior."""
    problem, blind = fit.problem, fit.linearised.blind
    stated = [name in priors and priors[name].sd is not None for name in fit.names]
    closed = np.isfinite(problem.high - problem.low) | stated
    seen = (blind / problem.scale[:, None])[closed]
    return not blind.size or (seen.size > 0 and np.linalg.matrix_rank(seen) == blind.shape[1])
