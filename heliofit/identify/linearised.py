"""A fit seen through its Jacobian: what the rows determine, and how each row moves the estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.linear import EXACT_RANK_TOLERANCE
from heliofit.identify.problem import Problem, Solution

_NUMERICAL_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Linearised:
    """Errors e of the weighed rows move the estimate by `to_theta` @ `influence`.T @ e."""

    residuals: Array  # by row, weighed
    basis: Array  # (rows, rank): orthonormal, spanning what the model can fit
    influence: Array  # (rows, rank)
    to_theta: Array  # (parameters, rank)
    blind: Array  # (parameters, parameters − rank): directions that change no row

    @property
    def dof(self) -> int:
        return len(self.residuals) - self.basis.shape[1]

    @classmethod
    def at(cls, problem: Problem, solution: Solution) -> Self:
        exact = solution.jacobian is not None
        jacobian = problem.jacobian(solution.theta) if solution.jacobian is None else solution.jacobian
        weighed = np.nan_to_num(problem.weigh(jacobian).T, nan=0, posinf=0, neginf=0)
        norms = np.linalg.norm(weighed, axis=0)
        norms[norms == 0] = 1
        left, singular, right = np.linalg.svd(weighed / norms, full_matrices=False)
        seen = singular > singular[0] * (EXACT_RANK_TOLERANCE if exact else _NUMERICAL_RANK_TOLERANCE)
        to_theta = right[seen].T / singular[seen] / norms[:, None]
        blind = np.where(np.abs(right[~seen]) > 1e-4, right[~seen], 0).T / norms[:, None]
        return cls(problem.residuals(solution.theta)[0], left[:, seen], left[:, seen], to_theta, blind)
