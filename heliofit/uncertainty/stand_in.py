"""A polynomial in place of costly refits or years, used only where real ones bear it out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from heliofit.arrays import Array
from heliofit.messages import Phrase, phrase
from heliofit.parallel import Workers
from heliofit.uncertainty.bounds import Bounds, continued
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import Function
from heliofit.uncertainty.monte_carlo import evaluate

LEAST_TRIALS = 500  # fewer are not worth it
_CHECKS, _PER_TERM, _CHUNK, _MOST_RUNS = 16, 1.6, 16, 500
_ALLOWED, _FOR_REFITS = 1 / 20, 1 / 80  # of u: for both together, and the refits' share of that
# The share of the trials that a polynomial may serve. With few degrees of freedom, the others lie far out.
_REACHED = {"refits": 0.99, "years": 0.95}
_BENDS = (0.1, 0.3, 1.0, 3.0)  # per standard deviation of the input


@dataclass(frozen=True)
class StandIn:
    """Points that lie further out than those that it was fitted to, or that these fix poorly, get the real function."""

    real: Function
    centre: Array
    whiten: Array
    degree: int
    coefficients: Array
    reach: float
    bounds: Bounds | None = None  # beyond them it is continued as the real function is
    bends: Array | None = None  # each input counts as log(1 + bend·(x − lower bound))
    runs: int = 0  # of the real function, to fit and to check it
    error: float = 0.0  # the largest among the checks, in standard uncertainties
    to_leverage: Array | None = None  # from a point's terms to a vector whose square is its leverage
    most_leverage: float = 1.0
    known: tuple[Array, Array] | None = None  # the real runs, which may come again as trials

    def __bool__(self) -> bool:
        """One that failed its check serves no point, and only saves doing its real runs again."""
        return self.reach >= 0

    def polynomial(self, x: Array) -> Array:
        return self.terms(x) @ self.coefficients

    def terms(self, x: Array) -> Array:
        def within(x: Array) -> Array:
            return _terms(self._bent(x) @ self.whiten, self.degree)

        return continued(within, x, self.bounds) if self.bounds else within(x)

    def _bent(self, x: Array) -> Array:
        """Less the centre, and with a slope of 1 there."""
        apart = x - self.centre
        if self.bounds and self.bends is not None and (at := self.bends > 0).any():
            low, offset = self.bounds[0][at], 1 / self.bends[at]
            middle = np.maximum(self.centre[at] - low, 0) + offset
            apart[:, at] = middle * np.log((x[:, at] - low + offset) / middle)
        return apart

    def serves(self, x: Array) -> Array:
        """A mask of the points."""
        leverage = np.sum((self.terms(x) @ self.to_leverage) ** 2, axis=1)
        near = np.linalg.norm((x - self.centre) @ self.whiten, axis=1) <= self.reach
        return near & (leverage <= self.most_leverage)

    def __call__(self, x: Array) -> Array:
        y, wanted = self.polynomial(x), ~self.serves(x)
        if self.known:
            runs, results = self.known
            size = np.abs(runs).max(axis=0) + 1e-300
            nearest = np.abs((x / size).sum(axis=1)[:, None] - (runs / size).sum(axis=1)).argmin(axis=1)
            same = np.all(np.abs(x - runs[nearest]) <= 1e-12 * size, axis=1)  # but for rounding
            y[same], wanted[same] = results[nearest[same]], False
        if wanted.any():
            y[wanted] = self.real(x[wanted])
        return y


def with_stand_ins(chain: Chain, deviations: Array, trials: int, workers: Workers) -> Chain:
    """`deviations` are the first of the `trials` to come. The chain keeps what is real where a stand-in fails."""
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
                chain.refit_shifts,
                deviations[:, columns],
                in_u,
                phrase("refits"),
                _FOR_REFITS,
                trials,
                workers,
            ),
        )
    # A year by f-chart or by CSTG is quick, and has kinks that no polynomial follows.
    if chain.predictor and not chain.smooth:
        # The sample need only be like the trials, so it is not worth a real refit each.
        sampled = chain if chain.refits or not len(columns) else chain.with_quadratic_refits()
        sets = sampled.parameter_sets(deviations)
        sets = sets[np.isfinite(sets).all(axis=1)]
        if len(sets) < len(deviations) / 2:
            return chain
        left = _ALLOWED - (chain.refits.error if chain.refits else 0)
        years = _checked(
            chain.real_years,
            sets,
            lambda errors, y: np.abs(errors) / _spread(y),
            phrase("years"),
            left,
            trials,
            workers,
            chain.bounds,
        )
        chain = replace(chain, years=years)
    return chain


def _spread(y: Array) -> Array:
    return np.std(y, axis=0) + 1e-9 * np.abs(y).max(axis=0) + 1e-300


def _checked(
    real: Function,
    x: Array,
    in_u: Callable[[Array, Array], Array],
    what: Phrase,
    allowed: float,
    trials: int,
    workers: Workers,
    bounds: Bounds | None = None,
) -> StandIn | None:
    """Of the lowest degree that will do. The first points check it, and are never fitted."""
    centre, spread = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
    _, sizes, axes = np.linalg.svd((x - centre) / spread / np.sqrt(len(x)), full_matrices=False)
    if not np.any(sizes > 1e-9):
        return None
    whiten = (axes[sizes > 1e-9] / sizes[sizes > 1e-9, None]).T / spread[:, None]
    radius = np.linalg.norm((x - centre) @ whiten, axis=1)
    reach = float(np.quantile(radius, _REACHED[what]))
    found = StandIn(real, centre, whiten, 2, np.zeros(0), reach, bounds, np.zeros(x.shape[1]))
    order, known, worst = list(range(_CHECKS)), list[Array](), np.inf
    for degree in (2, 3, 4, 5):
        terms, done = comb(whiten.shape[1] + degree, degree), sum(map(len, known))
        count = _CHECKS + _CHUNK * max(int(np.ceil(_PER_TERM * terms / _CHUNK)), 2)
        if count > min(len(x) // 2, trials // 2, _MOST_RUNS):
            break
        found = replace(found, degree=degree, runs=count)
        order = _least_fixed(found.terms(x), radius <= reach, order, count)
        if count > done:
            known.append(evaluate(real, x[order[done:]], workers, phrase("Real {what}", what=what), _CHUNK))
        run, y = x[order], np.vstack(known)
        if not np.isfinite(y).all():
            return None
        found = _fitted(found, run[_CHECKS:], y[_CHECKS:], spread if degree <= 3 else None)
        found = replace(found, to_leverage=np.linalg.pinv(found.terms(run[_CHECKS:])), known=(run, y))
        errors = in_u(found.polynomial(run) - y, found.polynomial(x)).max(axis=1) * (radius[order] <= reach)
        # The error grows as the root of the leverage, so a close fit serves more points.
        margin = allowed / max(errors.max(), 1e-6 * allowed)
        found = replace(found, most_leverage=max(margin**2, 1.0))
        errors[:_CHECKS] *= found.serves(run[:_CHECKS])
        if errors[:_CHECKS].max() <= allowed and errors.max() <= 2 * allowed:
            found = replace(found, error=float(errors[:_CHECKS].max()))
            far = x[np.argsort(-radius)[:_CHECKS]]
            y = evaluate(real, far, workers, phrase("Farthest {what}", what=what), _CHUNK)
            return _reaching(
                found, far, y, in_u(found.polynomial(far) - y, found.polynomial(x)).max(), allowed
            )
        if degree > 3 and errors.max() > 0.7 * worst:  # a higher degree will not help either
            break
        worst = errors.max()
    return replace(found, reach=-1.0) if found.known else None


def _reaching(stand_in: StandIn, far: Array, y: Array, error: float, allowed: float) -> StandIn:
    """Where it holds at the farthest points too, it serves as far out as they lie."""
    assert stand_in.known
    known = (np.vstack([stand_in.known[0], far]), np.vstack([stand_in.known[1], y]))
    stand_in = replace(stand_in, known=known, runs=stand_in.runs + len(far))
    if not error <= 2 * allowed:  # as for the points that it was fitted to, which lie far out too
        return stand_in
    leverage = np.sum((stand_in.terms(far) @ stand_in.to_leverage) ** 2, axis=1).max()
    return replace(
        stand_in,
        reach=float(np.linalg.norm((far - stand_in.centre) @ stand_in.whiten, axis=1).max()),
        most_leverage=max(stand_in.most_leverage, float(leverage)),
    )


def _fitted(stand_in: StandIn, x: Array, y: Array, spread: Array | None) -> StandIn:
    """With its coefficients and, given the inputs' `spread`, the bends that suit these points best.

    A parameter's effect is often steepest at its lower bound, as that of dl is. A logarithm follows that where a
    polynomial of any low degree does not.
    """

    def solved(bends: Array | None) -> tuple[float, StandIn]:
        one = replace(stand_in, bends=bends)
        design = one.terms(x)
        coefficients = np.linalg.lstsq(design, y, rcond=None)[0]
        misfit = np.sum(((design @ coefficients - y) / _spread(y)) ** 2)
        return float(misfit), replace(one, coefficients=coefficients)

    least, best = solved(stand_in.bends)
    if spread is None or stand_in.bounds is None:
        return best
    for i in np.flatnonzero(np.isfinite(stand_in.bounds[0]) & np.isfinite(spread)):
        for bend in (0, *_BENDS):
            bends = np.array(best.bends)
            bends[i] = bend / spread[i]
            misfit, one = solved(bends)
            if misfit < 0.95 * least:
                least, best = misfit, one
    return best


def _least_fixed(design: Array, allowed: Array, order: list[int], count: int) -> list[int]:
    """The order, made up to `count`: each new point is the one that the points fitted before it fix least."""
    # On an orthonormal basis, a slight prior gives the directions that are still open a large but finite leverage.
    basis = np.linalg.qr(design * allowed[:, None])[0]
    fitted, order = basis[order[_CHECKS:]], list(order)
    inverse = np.linalg.inv(fitted.T @ fitted + 1e-6 * np.eye(basis.shape[1]))
    leverage = np.where(allowed, np.sum(basis @ inverse * basis, axis=1), -np.inf)
    leverage[order] = -np.inf
    while len(order) < count:
        order.append(new := int(np.argmax(leverage)))
        along = inverse @ basis[new]
        along /= np.sqrt(1 + along @ basis[new])
        inverse -= np.outer(along, along)
        leverage -= (basis @ along) ** 2
        leverage[new] = -np.inf
    return order


def _terms(z: Array, degree: int) -> Array:
    columns: dict[tuple[int, ...], Array] = {(): np.ones(len(z))}
    for order in range(1, degree + 1):
        for factors in combinations_with_replacement(range(z.shape[1]), order):
            columns[factors] = columns[factors[:-1]] * z[:, factors[-1]] / order
    return np.column_stack(list(columns.values()))
