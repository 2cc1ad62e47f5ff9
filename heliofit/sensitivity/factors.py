"""Independent factors, each made from one or more numbers between 0 and 1."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.messages import phrase
from heliofit.uncertainty.sources import DIVISORS, Inputs


class FailedEvaluations(ArithmeticError):
    """Some outputs are not finite. Indices from the others would be wrong, so there are none."""


@dataclass(frozen=True)
class Factors:
    """`groups` names the factor of each uniform number, and `transform` turns rows of them into inputs."""

    groups: Sequence[str]
    transform: Callable[[Array], Array]
    unbounded: Collection[str] = ()  # the factors whose distribution has no ends

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        """A budget's sources. Correlated ones make one factor, since the methods need independence."""
        group_of = {name: "+".join(group) for group in inputs.groups for name in group}
        groups = [group_of[source.name] for source in inputs.sources for _ in range(source.draws)]
        unbounded = {
            group_of[s.name] for s in inputs.sources if s.distribution not in DIVISORS or s.dof < np.inf
        }
        return cls(
            groups,
            lambda uniform: inputs.deviations(special.ndtri(np.clip(uniform, 1e-12, 1 - 1e-12))),
            unbounded,
        )

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.groups))

    @property
    def problem(self) -> dict[str, Any]:
        """As SALib describes it."""
        count = len(self.groups)
        problem = {
            "num_vars": count,
            "names": [f"x{i}" for i in range(count)],
            "bounds": [[0.0, 1.0]] * count,
        }
        return problem | {"groups": list(self.groups)} if len(self.names) < count else problem


def require_finite(outputs: Array) -> Array:
    if failed := int(np.sum(~np.isfinite(outputs).all(axis=1))):
        raise FailedEvaluations(
            phrase("{failed} of {total} evaluations failed", failed=failed, total=len(outputs))
        )
    return outputs


def varying(outputs: Array) -> list[int]:
    """The columns that change by more than rounding error."""
    return np.flatnonzero(np.ptp(outputs, axis=0) > 1e-10 * np.abs(outputs).max(axis=0)).tolist()


def salib_seed(seed: int) -> int:
    """SALib takes a seed of 0 for none."""
    return seed % (2**32 - 1) + 1
