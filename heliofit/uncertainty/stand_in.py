"""A polynomial in place of costly refits or years, used only where real ones bear it out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from heliofit.arrays import Array
from heliofit.parallel import Workers
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import Function
from heliofit.uncertainty.monte_carlo import evaluate

LEAST_TRIALS = 500  # fewer are not worth it
_CHECKS, _PER_TERM, _CHUNK, _MOST_RUNS = 16, 1.6, 16, 500
_ALLOWED, _FOR_REFITS = 1 / 20, 1 / 80  # of u: for both together, and the refits' share of that


@dataclass(frozen=True)
class StandIn:
    """Points further out than those that it was fitted to go to the real function."""

    real: Function
    centre: Array
    whiten: Array
    degree: int
    coefficients: Array
    reach: float
    runs: int = 0  # of the real function, to fit and to check it
    error: float = 0.0  # the largest among the checks, in standard uncertainties

    def polynomial(self, x: Array) -> Array:
        return _terms((x - self.centre) @ self.whiten, self.degree) @ self.coefficients

    def __call__(self, x: Array) -> Array:
        y, far = self.polynomial(x), np.linalg.norm((x - self.centre) @ self.whiten, axis=1) > self.reach
        if far.any():
            y[far] = self.real(x[far])
        return y


def with_stand_ins(chain: Chain, deviations: Array, trials: int, workers: Workers) -> Chain:
    """`deviations` are a sample like the `trials` to come. The chain keeps what is real where a stand-in fails."""
    columns, slopes = chain.refit_columns, chain.tangent[1]
    if len(columns):
        others = (
            chain.parameter_sets(deviations * ~np.isin(np.arange(deviations.shape[1]), columns)) - chain.best
        )

        def in_u(errors: Array, shifts: Array) -> Array:
            return np.abs(errors @ slopes) / _spread((shifts + others) @ slopes + chain.tangent[0])

        chain = replace(
            chain,
            refits=_checked(
                chain.refit_shifts, deviations[:, columns], in_u, "refits", _FOR_REFITS, trials, workers
            ),
        )
    # A year by f-chart or by CSTG is quick, and has kinks that no polynomial follows.
    if chain.predictor and not chain.smooth and (chain.refits or not len(columns)):
        sets = np.clip(chain.parameter_sets(deviations), *chain.bounds)
        sets = sets[np.isfinite(sets).all(axis=1)]
        left = _ALLOWED - (chain.refits.error if chain.refits else 0)
        years = _checked(
            chain.real_years,
            sets,
            lambda errors, y: np.abs(errors) / _spread(y),
            "years",
            left,
            trials,
            workers,
        )
        chain = replace(chain, years=years)
    return chain


def _spread(y: Array) -> Array:
    return np.std(y, axis=0) + 1e-9 * np.abs(y).max(axis=0) + 1e-300


def _checked(
    real: Function,
    x: Array,
    in_u: Callable[[Array, Array], Array],
    what: str,
    allowed: float,
    trials: int,
    workers: Workers,
) -> StandIn | None:
    """Of the lowest degree that will do. The first points check it, and are never fitted."""
    centre, spread = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
    _, sizes, axes = np.linalg.svd((x - centre) / spread / np.sqrt(len(x)), full_matrices=False)
    if not np.any(sizes > 1e-9):
        return None
    whiten = (axes[sizes > 1e-9] / sizes[sizes > 1e-9, None]).T / spread[:, None]
    z = (x - centre) @ whiten
    radius, order = np.linalg.norm(z, axis=1), _spread_out(z, min(len(x), trials // 2, _MOST_RUNS))
    known: list[Array] = []
    worst = np.inf
    for degree in (2, 3, 4, 5):
        terms = comb(z.shape[1] + degree, degree)
        count, done = (
            _CHECKS + _CHUNK * max(int(np.ceil(_PER_TERM * terms / _CHUNK)), 2),
            sum(map(len, known)),
        )
        if count > len(order):
            return None
        if count > done:
            known.append(evaluate(real, x[order[done:count]], workers, f"Real {what}", _CHUNK))
        y, fitted = np.vstack(known), order[_CHECKS:count]
        if not np.isfinite(y).all():
            return None
        design = _terms(z[fitted], degree)
        coefficients = np.linalg.lstsq(design, y[_CHECKS:], rcond=None)[0]
        found = StandIn(real, centre, whiten, degree, coefficients, float(radius[fitted].max()), count)
        inside = radius[order[:count]] <= found.reach
        errors = in_u(found.polynomial(x[order[:count]]) - y, found.polynomial(x)).max(axis=1) * inside
        if errors[:_CHECKS].max() <= allowed and errors.max() <= 2 * allowed:
            return replace(found, error=float(errors[:_CHECKS].max()))
        if errors.max() > 0.7 * worst:  # a higher degree will not help either
            break
        worst = errors.max()
    return None


def _spread_out(z: Array, count: int) -> Array:
    """After the checks, every second point is the furthest from those fitted before it, so no direction is missed."""
    radius, order = np.linalg.norm(z, axis=1), list(range(_CHECKS))
    apart = np.where(radius < np.quantile(radius, 0.996), radius, -1.0)
    apart[:_CHECKS] = -1
    while len(order) < count:
        order.append(int(np.argmax(apart > 0 if len(order) % 2 else apart)))
        apart = np.minimum(apart, np.linalg.norm(z - z[order[-1]], axis=1))
    return np.array(order)


def _terms(z: Array, degree: int) -> Array:
    columns: dict[tuple[int, ...], Array] = {(): np.ones(len(z))}
    for order in range(1, degree + 1):
        for factors in combinations_with_replacement(range(z.shape[1]), order):
            columns[factors] = columns[factors[:-1]] * z[:, factors[-1]] / order
    return np.column_stack(list(columns.values()))
