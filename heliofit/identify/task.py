"""The public face of a problem: what an estimator of the user's own is given."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from heliofit.arrays import Array
from heliofit.identify.problem import Problem


class Bounds(optimize.Bounds):
    """scipy's solvers disagree on how to read a plain pair, and all take this. It also unpacks as (low, high)."""

    def __iter__(self) -> Iterator[Array]:
        return iter((self.lb, self.ub))

    def __getitem__(self, side: int) -> Array:
        return (self.lb, self.ub)[side]

    def __len__(self) -> int:
        return 2


class Task:
    """The `problem` that an estimator of your own is given. `x` is one vector of the fitted parameters.

    Attributes:
        names: The fitted parameters, in the order of `x`. Those that are held, or that the t-ratio rule has
            dropped, are not among them.
        start: Their start values, in the refits too.
        bounds: For the `bounds` of scipy's solvers, or to unpack as `low, high`. An open side is infinite.
        scale: Each parameter's typical size.
        seed: The study's seed, for an estimator that draws random numbers.

    Example:
        >>> from scipy.optimize import least_squares
        >>> def own(problem):
        ...     return least_squares(problem.residuals, problem.start, bounds=problem.bounds).x
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        self.names, self.seed = list(problem.names), seed
        self.start, self.scale = problem.start.copy(), problem.scale.copy()
        self.bounds = Bounds(problem.low.copy(), problem.high.copy())
        self._problem = problem
        # Least squares leaves a row out, or repeats it, by its weight. Any other loss needs the rows themselves.
        times = (problem.kept * (1 if problem.times is None else problem.times)).astype(int)
        self._terms = np.repeat(np.arange(len(times)), times) if problem.smoother is None else slice(None)
        self._over = np.sqrt(times[self._terms]) if problem.smoother is None else 1.0

    def residuals(self, x: ArrayLike) -> Array:
        """Measured less predicted, one for each row, with the fit's weights and a system test's filter applied."""
        return self._problem.residuals(self._vector(x))[0, self._terms] / self._over

    def jacobian(self, x: ArrayLike) -> Array:
        """The slopes of the residuals, of shape (residuals, parameters). Its steps suit a model with kinks too."""
        slopes = self._problem.weigh(self._problem.jacobian(self._vector(x)))
        return -(slopes[:, self._terms] / self._over).T

    def cost(self, x: ArrayLike) -> float:
        """The sum of the squared residuals; infinite where the model fails."""
        return float(self._problem.cost(self._vector(x))[0])

    def _vector(self, x: ArrayLike) -> Array:
        vector = np.atleast_1d(np.asarray(x, float))
        if vector.shape != self._problem.start.shape:
            raise ValueError(f"x has the shape {vector.shape}, but needs one value for each of {self.names}")
        return vector
