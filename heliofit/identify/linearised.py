"""A fit seen through its Jacobian: what the rows determine, and how each row moves the estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.linear import EXACT_RANK_TOLERANCE
from heliofit.identify.outliers import find_outliers
from heliofit.identify.problem import Problem, Solution

_NUMERICAL_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Filtered:
    """White noise of the rows, of the size that gives the residuals theirs behind the fit's filter."""

    absorbed: Array  # (terms, rank): orthonormal, spanning what the model can fit of the filtered terms
    squares: float  # of the rest
    variance: float  # of a row, over its noise scale
    dof: float  # Satterthwaite's

    @classmethod
    def of(cls, residuals: Array, absorbed: Array, passed: Array) -> Self:
        """`passed` takes the residuals, each over its noise scale, to the terms."""
        passed = passed - passed @ absorbed @ absorbed.T
        overlap, squares = passed @ passed.T, float(np.sum((residuals @ passed) ** 2))
        expected = float(np.trace(overlap)) + 1e-100
        return cls(
            absorbed, squares, squares / expected, max(expected**2 / (np.sum(overlap**2) + 1e-200), 1.0)
        )


@dataclass(frozen=True)
class Linearised:
    """Errors e of the rows, each over its noise scale, move the estimate by `to_theta` @ `influence`.T @ e."""

    residuals: Array  # over the noise scale, and less what the parameters could still absorb
    basis: Array  # (rows, rank): orthonormal, spanning what the model can fit
    influence: Array  # (rows, rank)
    to_theta: Array  # (parameters, rank)
    blind: Array  # (parameters, parameters − rank): directions that change no row
    kept: Array  # a mask of the rows that count; the others are zero throughout
    rounding: float  # residuals of this size are rounding error
    filtered: Filtered | None = None  # where a filter links the rows

    @property
    def dof(self) -> int:
        return int(self.kept.sum()) - self.basis.shape[1]

    @property
    def is_plain(self) -> bool:
        """Whether the fit's terms are the rows themselves."""
        return self.influence is self.basis

    def outliers(self, false_alarm: float) -> Array:
        """A mask of those among the kept rows; see `find_outliers`."""
        mask, residuals = np.zeros(len(self.kept), bool), self.residuals[self.kept]
        if self.basis.shape[1]:
            mask[self.kept] = find_outliers(residuals, self.basis[self.kept], false_alarm, self.rounding)
        return mask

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
        kept, rounding = (
            problem.kept,
            1e-7 * float(np.sqrt(np.mean((problem.observed / problem.noise_scale) ** 2))),
        )
        residuals = problem.scaled_residuals(solution.theta)[0] * kept
        if problem.smoother is None and "noise_scale" not in problem.rows:
            basis = left[:, seen]
            return cls(residuals, basis, basis, to_theta, blind, kept, rounding)
        # The fit's terms are not the rows: take the one back to the other.
        passed, filtered = problem.weigh(np.diag(problem.noise_scale)), None
        if np.count_nonzero(passed) > len(passed):
            filtered = Filtered.of(residuals, left[:, seen], passed)
        basis = np.linalg.qr((np.nan_to_num(jacobian) * kept / problem.noise_scale).T @ to_theta)[0]
        residuals = residuals - basis @ (basis.T @ residuals)
        return cls(residuals, basis, passed @ left[:, seen], to_theta, blind, kept, rounding, filtered)
