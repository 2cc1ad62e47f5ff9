"""Test planning: which days, or sequences, make a result most certain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.estimate import Fit
from heliofit.identify.scores import whitened

_EXHAUSTIVE = 200_000


@dataclass(frozen=True)
class Planner:
    """The information that each unit of a test adds, and the results that are to be certain."""

    information: Array  # (units, parameters, parameters)
    interest: Array  # the mean of g·gᵀ over the results' gradients g

    @classmethod
    def of(cls, fit: Fit, units: Array, gradients: Array) -> Self:
        """`units` numbers each row's unit from 0. With all of them, `u` is the fit's own."""
        masks, size = [units == unit for unit in range(units.max() + 1)], fit.covariance.u
        parts = [part[:, :-1] * size for part in whitened(fit, masks)]
        information = np.array([part.T @ part for part in parts])
        information /= np.trace(information.sum(axis=0))
        interest = gradients.T @ gradients / len(gradients)
        rough = cls(information, interest * np.outer(size, size))
        everything = rough.u(np.arange(len(parts))[None])[0]
        return cls(information, rough.interest * np.sum(interest * fit.covariance.matrix) / everything**2)

    def u(self, choices: Array) -> Array:
        """The root-mean-square uncertainty of the results, for each row of unit numbers."""
        total = sum(self.information[column] for column in choices.T) + 1e-13 * np.eye(len(self.interest))
        return np.sqrt(np.abs(np.sum(np.linalg.inv(total) * self.interest, axis=(1, 2))))

    def best(self, count: int) -> list[int]:
        """Tries every choice where that is quick, and otherwise exchanges units until no swap helps."""
        units = range(len(self.information))
        if math.comb(len(units), count) <= _EXHAUSTIVE:
            return self._pick(list(combinations(units, count)))
        chosen = self.shrinking()[count]
        while True:
            others = [unit for unit in units if unit not in chosen]
            swaps = [[*chosen[:i], other, *chosen[i + 1 :]] for i in range(count) for other in others]
            if (better := self._pick([chosen, *swaps])) == chosen:
                return chosen
            chosen = better

    def shrinking(self) -> dict[int, list[int]]:
        """A good choice of every size, by leaving out the least useful unit again and again."""
        chosen = list(range(len(self.information)))
        by_size = {len(chosen): chosen}
        while len(chosen) > 1:
            chosen = by_size[len(chosen) - 1] = self._pick(
                [chosen[:i] + chosen[i + 1 :] for i in range(len(chosen))]
            )
        return by_size

    def _pick(self, choices: Sequence[Sequence[int]]) -> list[int]:
        u = self.u(np.array(choices))
        return sorted(choices[int(np.argmax(u <= u.min() * (1 + 1e-9)))])
