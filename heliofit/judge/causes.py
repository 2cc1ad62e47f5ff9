"""Tries the usual suspects on the data, and names the one without which the test is sound."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import InputError
from heliofit.identify.covariance import estimate_covariance
from heliofit.identify.days import DayScatter, day_scatter
from heliofit.identify.estimate import Fit
from heliofit.identify.levenberg import refine
from heliofit.identify.linear import least_squares, solve_linear
from heliofit.identify.linearised import Linearised
from heliofit.identify.problem import Problem, Solution
from heliofit.judge.days import disagree, times_assumed
from heliofit.judge.suspects import Suspicion
from heliofit.judge.values import value_warnings
from heliofit.messages import Message, has_fault, phrase, verbatim

# Shares of the misfit that are left with the mistake undone.
_BY_ITSELF, _WITH_SYMPTOMS, _NO_WORSE = 0.65, 0.8, 1.05
_UNCONFIRMED = 0.5  # for a model without day effects, which cannot show that the days then agree
_WORTH_NAMING = 0.004  # of the largest output
_RIVAL = 1.15  # another day that helps nearly as much leaves the matter open
_LEAST_SPARE_ROWS = 3
_STEPS = 2  # of Gauss–Newton: enough to rank the suspects, as the models are nearly linear
_SLOW_S = 3600.0


@dataclass(frozen=True)
class Trial:
    """The test fitted again with one mistake undone."""

    suspicion: Suspicion
    problem: Problem
    solution: Solution
    misfits: Array  # as `Inquiry.misfits`
    shares: Array  # of the test's own

    @property
    def score(self) -> float:
        if self.suspicion.is_quick:
            return float(self.shares[0] * self.suspicion.handicap)
        return float(self.shares.min() * self.suspicion.handicap) if self.shares.max() < _NO_WORSE else np.inf


@dataclass(frozen=True)
class Inquiry:
    fit: Fit  # before any term was dropped
    days: DayScatter | None
    has_symptoms: bool

    @cached_property
    def before(self) -> Array:
        return np.maximum(self.misfits(self.fit.problem, self.fit.solution.theta), 1e-100)

    @property
    def least(self) -> float:
        """A smaller misfit is not worth a doubt."""
        return _WORTH_NAMING * float(np.abs(self.fit.problem.observed).max())

    def misfits(self, problem: Problem, theta: Array, more: Array | None = None) -> Array:
        """The root mean square of the residuals, and of their hourly means. `more` columns are fitted too.

        A real collector's delay gives large, quick residuals. In the means they cancel, and a slow mistake shows.
        """
        residuals, fitted = (problem.observed - problem.predicted(theta)[0])[problem.kept], len(theta)
        if more is not None:
            design = np.column_stack([problem.jacobian(theta).T, more])[problem.kept]
            residuals, fitted = residuals - design @ least_squares(design, residuals), design.shape[1]
        selection, squares = self.fit.prepared.selection, [residuals @ residuals] * 2
        if selection.neighbours is not None and selection.time_s is not None:
            hour = np.unique(selection.time_s[problem.kept] // _SLOW_S, return_inverse=True)[1]
            squares[1] = np.sum(np.bincount(hour, residuals) ** 2 / np.bincount(hour))
        return np.sqrt(np.array(squares) / max(len(residuals) - fitted, 1))

    def explanation(self, suspicions: Iterable[Suspicion]) -> list[Message]:
        """At most one message."""
        trials = sorted(filter(None, map(self.tried, suspicions)), key=lambda trial: trial.score)
        best = next((trial for trial in trials[:3] if self._explains(trial)), None)
        if best is None:
            return []
        message, which = best.suspicion.message, 0 if best.suspicion.is_quick else np.argmin(best.shares)
        if message.code == "day-odd" and any(
            one is not best and one.suspicion.message.code == message.code and one.score < _RIVAL * best.score
            for one in trials
        ):
            return []
        if best.shares[which] > 0.95:
            return [message]
        evidence = phrase(
            "With that allowed for, the fit misses by {after:.2g} {unit} in place of {before:.2g}.",
            after=best.misfits[which],
            before=self.before[which],
            unit=verbatim(self.fit.problem.model.output.unit),
        )
        return [message.adding(evidence)]

    def tried(self, suspicion: Suspicion) -> Trial | None:
        # A repaired test may be one that the model refuses, or that overflows it.
        with suppress(InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            problem, solution, steps = self._repaired(suspicion), self.fit.solution, None
            if problem.kept.mean() < 0.5 or problem.kept.sum() < len(problem.free) + _LEAST_SPARE_ROWS:
                return None
            if suspicion.later is not None and self.days:
                steps = self.days.columns[:, :2] * suspicion.later[:, None]
            else:
                linear = solve_linear(problem) if problem.model.has_regressors else None
                start = np.append(solution.theta, problem.start[len(solution.theta) :])
                solution = linear or refine(problem, min(start, problem.start, key=problem.cost), _STEPS)
            if np.isfinite(misfits := self.misfits(problem, solution.theta, steps)).all():
                return Trial(suspicion, problem, solution, misfits, misfits / self.before)
        return None

    def _repaired(self, suspicion: Suspicion) -> Problem:
        problem, prepared = self.fit.problem, self.fit.prepared
        left_out = ~problem.kept if suspicion.left_out is None else ~problem.kept | suspicion.left_out
        if suspicion.model:
            known = {parameter.name for parameter in problem.parameters}
            added = [replace(p, start=0.0) for p in suspicion.model.parameters if p.name not in known]
            problem = replace(problem, model=suspicion.model, parameters=(*problem.parameters, *added))
        if suspicion.readings:
            read, selection = prepared.readings, prepared.selection
            unknown = np.any(
                [np.isnan(values) & ~np.isnan(read[k]) for k, values in suspicion.readings.items()], 0
            )
            left_out = left_out | (selection.mean(1.0 * unknown[selection.index]) > 0)
            for name, values in suspicion.readings.items():
                read[name] = np.where(unknown, read[name], values) if unknown.any() else values
            problem = replace(problem, rows=problem.model.rows(read, selection))
        return replace(problem, set_aside=left_out if left_out.any() else None)

    def _explains(self, trial: Trial) -> bool:
        """It must leave a sound test: by a far better fit, or by a fit as good that is rid of a symptom."""
        model, rows = trial.problem.model, trial.problem.rows
        if trial.shares.max() > _NO_WORSE and not trial.suspicion.is_quick:
            return False
        if trial.suspicion.readings and model.implausible(rows):
            return False
        is_cure = bool(trial.suspicion.readings and model.implausible(self.fit.problem.rows))
        is_worth = self.has_symptoms or np.max(self.before**2 - trial.misfits**2) > self.least**2
        enough = _UNCONFIRMED if self.days is None else _WITH_SYMPTOMS if self.has_symptoms else _BY_ITSELF
        is_better = is_worth and trial.score < enough
        if not (is_cure or is_better or (disagree(self.days) and trial.shares.min() < 0.95)):
            return False
        linearised = Linearised.at(trial.problem, trial.solution)
        covariance = estimate_covariance(linearised, None, trial.problem.scale)
        fit = Fit(
            self.fit.prepared, trial.problem, self.fit.settings, trial.solution, linearised, covariance, {}
        )
        later = trial.suspicion.later
        if later is None and has_fault(value_warnings(model, fit.problem.parameters, fit.values, fit.u)):
            return False
        if is_cure or trial.score < 0.4 or self.days is None:
            return is_cure or is_better
        days = day_scatter(fit, {}, None if later is None else later.astype(int))
        return not disagree(days) and (is_better or times_assumed(days) < 0.4 * times_assumed(self.days))
