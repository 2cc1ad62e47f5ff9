"""An outside estimator beside least squares: how far they differ, and whether that is more than jitter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.identify.estimator import Answer, Estimator
from heliofit.identify.levenberg import resolve_from
from heliofit.identify.problem import Problem
from heliofit.messages import Message

# Distances are in standard deviations of least squares.
_JITTER_SMOOTH, _JITTER_ROUGH = 0.1, 0.5  # within this, an estimator is taken to be least squares
_LEAST_SLACK, _SLACK = 0.02, 10.0  # a refit may stray by so many times the jitter that the probes showed
_FAR, _LOOSEST = 2.0, 3.0
_OTHER_U, _OTHER_U_IF_UNSCALED = 2.0, 1.2  # times that of least squares, or as many times less
_RESOLUTION = 1e-4  # of a parameter; exact data would otherwise make any solver's tolerance look huge
_BAD_RMS, _BAD_MEDIAN, _WORTH_NAMING = 2.0, 1.5, 1e-3


@dataclass(frozen=True)
class Departure:
    estimator: Estimator
    problem: Problem
    theta: Array  # the estimator's
    least: Array  # that of least squares, and its covariance
    covariance: Array

    @cached_property
    def _axes(self) -> Array:
        """Rows of one standard deviation each, which are independent."""
        size = np.maximum(np.abs(self.least), 0.1 * self.problem.scale)
        values, vectors = np.linalg.eigh(self.covariance / np.outer(size, size))
        return (vectors * np.sqrt(np.maximum(values, _RESOLUTION**2))).T * size

    def distance(self, difference: Array) -> float:
        return float(np.linalg.norm(np.linalg.solve(self._axes.T, difference)))

    @property
    def _jitter(self) -> float:
        return _JITTER_SMOOTH if self.problem.model.smooth else _JITTER_ROUGH

    @cached_property
    def _probes(self) -> Array:
        """Its difference from least squares, once the data have moved up and down each axis: (2, axes, theta).

        Agreeing on the data as they are proves little: a ridge does, if its centre happens to be right.
        """
        problem, differences = self.problem, []
        for shift in np.vstack([self._axes, -self._axes]) @ np.nan_to_num(problem.jacobian(self.least)):
            moved = replace(
                problem, rows={**problem.rows, problem.model.output.name: problem.observed + shift}
            )
            differences.append(self.estimator(moved).theta - resolve_from(moved, self.least).theta)
        if not np.isfinite(differences).all():
            raise self.estimator.blamed(
                refusal(
                    "estimator-refit-not-finite",
                    "the estimator {name} returned values that are not finite, once the data had moved by their noise",
                    "It is called again for each source of error, so it must work on data like these.",
                    name=self.estimator.name,
                )
            )
        return np.reshape(differences, (2, *self._axes.shape))

    @cached_property
    def _roughness(self) -> float:
        """A true difference from least squares changes along a straight line. What does not is jitter."""
        return max(map(self.distance, self._probes.mean(axis=0) - (self.theta - self.least)))

    @cached_property
    def slack(self) -> float | None:
        """Within this of least squares, a refit differs by a solver's tolerance alone. None for any other kind."""
        if self.estimator.seeks_least_squares:
            return np.inf
        apart = max(map(self.distance, [self.theta - self.least, *self._probes[0], *self._probes[1]]))
        is_jitter = apart <= max(self._jitter, min(3 * self._roughness, _LOOSEST))
        return max(_SLACK * apart, _LEAST_SLACK) if is_jitter else None

    @cached_property
    def response(self) -> Array | None:
        """How it follows a shift of least squares, unless one for one."""
        if self.slack is not None:
            return None
        return (
            np.eye(len(self.theta)) + np.linalg.solve(self._axes, (self._probes[0] - self._probes[1]) / 2).T
        )

    def refit(self, problem: Problem) -> Array | None:
        """Its theta for a nearby problem, NaN if it fails; or None where least squares says the same more exactly."""
        if self.estimator.seeks_least_squares:
            return None
        answer = self.estimator(problem)
        if not (answer.converged and np.isfinite(answer.theta).all()):
            return np.full(len(self.theta), np.nan)
        if self.slack is None:
            return answer.theta
        exact = resolve_from(problem, self.least)
        if not exact.converged:
            return answer.theta
        if self.distance(answer.theta - exact.theta) <= self.slack:
            return None
        # A loose solver stalls now and then. Put at the minimum it stays, where one that truly differs leaves.
        starts = dict(zip(problem.names, exact.theta.tolist(), strict=True))
        there = tuple(replace(p, start=starts.get(p.name, p.start)) for p in problem.parameters)
        stays = (
            self.distance(self.estimator(replace(problem, parameters=there)).theta - exact.theta)
            <= self.slack
        )
        return None if stays else answer.theta

    def messages(self, own_covariance: Array | None) -> Iterator[Message]:
        """Refuses an estimator that does nothing, or whose answer is a matter of chance."""
        estimator = self.estimator
        apart = np.abs(self.theta - self.least) / np.linalg.norm(self._axes, axis=0)
        i = int(np.argmax(apart))
        name, value, least = self.problem.names[i], self.theta[i], self.least[i]
        yield from estimator.notes(self.problem)
        if not estimator.seeks_least_squares:
            self._require_a_move()
            yield from self._repeated()
        if own_covariance is not None:
            yield from self._covariance_doubts(own_covariance)
        else:
            yield Message.note(
                "estimator-without-covariance",
                "The covariance is that of least squares on the same rows, as {estimator} gives none here.",
                "" if estimator.seeks_least_squares else "A bootstrap shows the estimator's own scatter.",
                estimator=estimator.label,
            )
        is_near = self.distance(self.theta - self.least) <= self._jitter  # spares most fits the probes
        if (times := self._times_the_misfit()) is not None:
            yield Message.fault(
                "estimator-fits-badly",
                "The values of {estimator} miss the data by {times:.3g} times as much as those of least squares.",
                "Try another solver, or other start values."
                if estimator.seeks_least_squares
                else "Check that it converges, and that it returns the values in the order of problem.names.",
                estimator=estimator.label,
                times=times,
            )
        elif apart[i] > 2 * self._jitter and self.slack is not None:
            yield Message.doubt(
                "solver-stopped-short",
                "The solver {estimator} stopped at {parameter} = {value:.4g}, but the best fit has {least:.4g}.",
                "Try another solver or other start values, or tighten the tolerance of your own.",
                estimator=estimator.label,
                parameter=name,
                value=value,
                least=least,
            )
        elif apart[i] > _FAR:
            yield Message.doubt(
                "estimator-differs",
                "The estimator {estimator} gives {parameter} = {value:.4g}, and least squares {least:.4g}. One of "
                "them is biased, and no budget holds that.",
                "Count how often its intervals hold the truth, with `heliofit coverage`.",
                page="Count how often its intervals hold the truth, with “Coverage of the intervals” on "
                "given parameters.",
                estimator=estimator.label,
                parameter=name,
                value=value,
                least=least,
            )
        if not is_near and times is None and self.slack is None and self._roughness > self._jitter:
            yield Message.doubt(
                "estimator-jitters",
                "The values of {estimator} jump as the data change, by {roughness:.1f} standard uncertainties of "
                "the fit. The small lines of a budget are then mostly that jitter.",
                "Tighten its solver's tolerance.",
                estimator=estimator.label,
                roughness=self._roughness,
            )

    def _covariance_doubts(self, matrix: Array) -> Iterator[Message]:
        problem, own, least = self.problem, np.sqrt(np.diag(matrix)), np.sqrt(np.diag(self.covariance))
        floor = _RESOLUTION * np.maximum(np.abs(self.least), 0.1 * problem.scale)
        apart = np.abs(np.log(np.maximum(own, floor) / np.maximum(least, floor)))
        slopes = np.nan_to_num(problem.weigh(problem.jacobian(self.least))) * problem.scale[:, None]
        unscaled = np.linalg.norm(np.linalg.pinv(slopes), axis=0) * problem.scale
        limit = _OTHER_U_IF_UNSCALED if np.allclose(own, unscaled, rtol=0.03, atol=0) else _OTHER_U
        if apart[i := int(np.argmax(apart))] > np.log(limit):
            yield Message.doubt(
                "estimator-covariance-differs",
                "The covariance of {estimator} gives {parameter} a standard uncertainty of {u:.2g}, and that of "
                "least squares {least:.2g}. The budgets use the estimator's.",
                "If it is inv(J.T @ J), it lacks the variance of the residuals, and their correlation in time. "
                "Return the values alone to use that of least squares.",
                estimator=self.estimator.label,
                parameter=problem.names[i],
                u=own[i],
                least=least[i],
            )

    def _require_a_move(self) -> None:
        if np.array_equal(self.theta, self.problem.start) and self.distance(self.theta - self.least) > 1:
            raise self.estimator.blamed(
                refusal(
                    "estimator-returns-start",
                    "the estimator {name} returned the start values unchanged, and they are not the best fit",
                    "Return its solver's result. If the solver did not move, check its tolerances and steps.",
                    name=self.estimator.name,
                )
            )

    def _repeated(self) -> Iterator[Message]:
        apart = self.distance(self.estimator(self.problem).theta - self.theta)
        if not apart <= self._jitter:
            raise self.estimator.blamed(
                refusal(
                    "estimator-not-repeatable",
                    "the estimator {name} gave other values when it was called again on the same data",
                    "Seed its random numbers with problem.seed, and keep nothing from one call to the next.",
                    name=self.estimator.name,
                )
            )
        if apart > 1e-6:
            yield Message.doubt(
                "estimator-varies",
                "The estimator {estimator} gives slightly different values each time, so this result cannot be "
                "reproduced exactly.",
                "Seed its random numbers with problem.seed, and keep nothing from one call to the next.",
                estimator=self.estimator.label,
            )

    def _times_the_misfit(self) -> float | None:
        """None unless it is bad. A robust estimator may miss a few rows by far, but fits most of them better."""
        problem = self.problem
        both = np.abs(problem.residuals(np.array([self.theta, self.least])))
        both = both[:, both.any(axis=0)] if both.any() else both
        (own, least), medians = np.linalg.norm(both, axis=1), np.median(both, axis=1)
        floor = _WORTH_NAMING * np.linalg.norm(problem.weigh(problem.observed))
        is_bad = own > max(_BAD_RMS * least, floor) and medians[0] > _BAD_MEDIAN * medians[1]
        return float(own / max(least, 1e-9 * floor)) if is_bad else None


def sound_answer(estimator: Estimator, problem: Problem) -> Answer:
    """The estimator's answer, unless it cannot be one."""
    answer, name = estimator(problem), estimator.name
    theta, rounding = answer.theta, 1e-9 * problem.scale
    for parameter, value, slack in zip(problem.free, theta, rounding, strict=True):
        if not np.isfinite(value):
            raise estimator.blamed(
                refusal(
                    "estimator-answer-not-finite",
                    "the estimator {name} returned {parameter} = {value}",
                    "Look for a division by zero, or a solver that failed.",
                    name=name,
                    parameter=parameter.name,
                    value=str(value),
                )
            )
        if not parameter.min - slack <= value <= parameter.max + slack:
            raise estimator.blamed(
                refusal(
                    "estimator-answer-out-of-bounds",
                    "the estimator {name} returned {parameter} = {value:g}, outside {low:g} to {high:g}",
                    "Keep to problem.bounds, and to the order of problem.names.",
                    name=name,
                    parameter=parameter.name,
                    value=value,
                    low=parameter.min,
                    high=parameter.max,
                )
            )
    theta = np.clip(theta, problem.low, problem.high)
    if not np.isfinite(problem.cost(theta)[0]):
        raise estimator.blamed(
            refusal(
                "estimator-answer-not-finite",
                "the model's output is not finite at the values of the estimator {name}",
                "Check that it converges, or bound the parameters.",
                name=name,
            )
        )
    if answer.covariance is not None and not _is_covariance(answer.covariance, len(theta)):
        raise estimator.blamed(
            refusal(
                "estimator-covariance-invalid",
                "the second thing that the estimator {name} returned is no covariance of {count} parameters",
                "Return a symmetric, positive semi-definite matrix with variances above zero, or the values alone.",
                name=name,
                count=len(theta),
            )
        )
    return answer._replace(theta=theta)


def _is_covariance(matrix: Array, count: int) -> bool:
    if matrix.shape != (count, count) or not np.isfinite(matrix).all() or np.diag(matrix).min() <= 0:
        return False
    correlation = matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return bool(
        np.allclose(correlation, correlation.T, atol=1e-6) and np.linalg.eigvalsh(correlation)[0] > -1e-8
    )
