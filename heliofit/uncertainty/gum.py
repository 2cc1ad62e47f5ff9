"""The GUM's law of propagation of uncertainty (JCGM 100)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.messages import phrase
from heliofit.parallel import Workers
from heliofit.uncertainty.sources import Inputs

Function = Callable[[Array], Array]  # deviations (batch, inputs) to results (batch, measurands)


@dataclass(frozen=True)
class LinearBudget:
    """Arrays run over the measurands first."""

    value: Array
    sensitivities: Array  # by input
    contributions: Array  # by source; never negative
    source_dof: Array  # by source
    correlation_terms: dict[tuple[str, str], Array]  # what each pair adds to the variance
    u: Array
    dof: Array
    k: Array

    @property
    def interval(self) -> Array:
        return np.column_stack([self.value - self.k * self.u, self.value + self.k * self.u])


def coverage_factor(dof: Array | float, coverage: float = 0.95) -> Array:
    return np.asarray(special.stdtrit(np.minimum(dof, 1e12), (1 + coverage) / 2))


def sensitivities(function: Function, inputs: Inputs, step: float, workers: Workers) -> tuple[Array, Array]:
    """The results, and their slopes from central differences over `step` standard uncertainties."""
    steps = step * np.concatenate([[], *(source.u for source in inputs.sources)])
    tasks = [np.vstack([shift, -shift]) for shift in np.diag(steps)]
    value = function(np.zeros((1, inputs.width)))[0]
    sides = np.reshape(workers.map(function, tasks, phrase("Linear budget")), (len(steps), 2, len(value)))
    return value, (sides[:, 0] - sides[:, 1]).T / np.where(steps > 0, 2 * steps, np.inf)


def combine(value: Array, slopes: Array, inputs: Inputs, coverage: float = 0.95) -> LinearBudget:
    """The combined uncertainty, with Welch–Satterthwaite degrees of freedom."""
    shape = (len(value), len(inputs.sources))
    variances, source_dof = np.zeros(shape), np.zeros(shape)
    for i, (source, columns) in enumerate(zip(inputs.sources, inputs.columns.values(), strict=True)):
        slope = slopes[:, columns]
        variances[:, i] = np.maximum(np.sum(slope @ source.covariance * slope, axis=1), 0)
        source_dof[:, i] = [source.dof_along(row) for row in slope] if source.dof_along else source.dof
    names, signed = (
        list(inputs.columns),
        slopes * np.concatenate([[], *(source.u for source in inputs.sources)]),
    )
    cross = {
        (a, b): 2 * r * signed[:, inputs.columns[a].start] * signed[:, inputs.columns[b].start]
        for (a, b), r in inputs.correlations.items()
    }
    variance, spread = np.zeros(len(value)), np.zeros(len(value))
    # Correlated sources count as one, with their fewest degrees of freedom (Willink and Hall).
    for group in inputs.groups:
        members = [names.index(name) for name in group]
        joint = np.maximum(
            variances[:, members].sum(axis=1) + sum(cross[p] for p in cross if p[0] in group), 0
        )
        variance, spread = variance + joint, spread + joint**2 / source_dof[:, members].min(axis=1)
    dof = np.divide(variance**2, spread, out=np.full(len(value), np.inf), where=spread > 1e-30 * variance**2)
    k = coverage_factor(dof, coverage)
    return LinearBudget(value, slopes, np.sqrt(variances), source_dof, cross, np.sqrt(variance), dof, k)


def linear_budget(
    function: Function, inputs: Inputs, coverage: float = 0.95, step: float = 0.01
) -> LinearBudget:
    """The budget of any function of the inputs."""
    return combine(*sensitivities(function, inputs, step, Workers()), inputs, coverage)
