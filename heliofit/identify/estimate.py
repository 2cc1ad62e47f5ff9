"""The fit as a whole: method, weights, the t-ratio rule, covariance, and each parameter's standing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, field_serializer, field_validator, model_validator

from heliofit.arrays import Array, Values
from heliofit.errors import refusal, suggest
from heliofit.identify.covariance import Covariance, Form, estimate_covariance
from heliofit.identify.departure import Departure, sound_answer
from heliofit.identify.estimator import Estimator, name_of
from heliofit.identify.levenberg import resolve_from
from heliofit.identify.linear import solve_linear
from heliofit.identify.linearised import Linearised
from heliofit.identify.lmfit_parameters import to_lmfit
from heliofit.identify.lmfit_solvers import OTHER_NAMES, Solver, lmfit_solver
from heliofit.identify.noise_model import Noise, best_noise, fit_noise
from heliofit.identify.problem import Problem, Solution
from heliofit.identify.search import search
from heliofit.identify.weights import RowUncertainty, effective_weights
from heliofit.messages import Message, phrase
from heliofit.models.base import Parameter
from heliofit.models.kinds import model_file
from heliofit.models.prepared import PreparedTest, too_few_rows
from heliofit.settings import Settings

_REWEIGHTINGS = 30
_ROBUST_FALSE_ALARM = 0.01

Method = Literal["linear", "lm", "mcmc", "lmfit"]


class FitSettings(Settings):
    """The [fit] table."""

    method: Method | Annotated[str, Field(pattern=r"\.py:\w+$")] = "lm"  # in a script, also a function
    solver: Solver | None = None
    covariance: Form = "auto"
    starts: int = Field(5, ge=1, le=1000)
    t_ratio: float = Field(3.0, ge=0)
    weights: Literal["equal", "effective-variance", "robust"] = "equal"
    intervals: list[Literal["profile", "bootstrap"]] = Field(default_factory=list)
    bootstrap_samples: int = Field(1000, ge=50, le=100_000)
    bootstrap_by: Literal["auto", "days", "blocks"] = "auto"
    row_uncertainty: dict[str, RowUncertainty] = Field(default_factory=dict)

    @field_validator("method", mode="wrap")
    @classmethod
    def _is_a_method(cls, given: Any, _: Any) -> Any:
        if callable(given) or (
            isinstance(given, str) and (given in get_args(Method) or model_file(given, Path()))
        ):
            return given
        if given in get_args(Solver):
            hint = phrase('Use method = "lmfit" with solver = "{solver}".', solver=given)
        elif ".py" in str(given) or ":" in str(given):
            hint = phrase('An estimator of your own is named as "file.py:name".')
        else:
            hint = suggest(str(given), get_args(Method))
        raise refusal("choice-unknown", "{given!r} is not a choice here", "{hint}", given=given, hint=hint)

    @field_serializer("method")
    def _method_by_name(self, method: str | Callable[..., Any]) -> str:
        return name_of(method) if callable(method) else method

    @field_validator("solver", mode="before")
    @classmethod
    def _is_a_minimiser(cls, given: Any) -> Any:
        if given == "emcee":
            raise refusal(
                "solver-samples", "emcee samples a posterior, and seeks no best fit", 'Use method = "mcmc".'
            )
        return OTHER_NAMES.get(given.lower(), given.lower()) if isinstance(given, str) else given

    @model_validator(mode="after")
    def _solver_is_used(self) -> Self:
        if self.solver and self.method != "lmfit":
            raise refusal(
                "solver-without-lmfit",
                "only lmfit has a choice of solver",
                'Set method = "lmfit", or remove solver.',
                page="Set “Estimator” to “A solver of lmfit”, or empty “Solver”.",
            )
        return self

    def estimator(self, folder: Path, seed: int) -> Estimator | None:
        """None for a built-in method."""
        if callable(self.method):
            return Estimator.of(self.method, seed)
        if self.method == "lmfit":
            return lmfit_solver(self.solver or "leastsq", seed)
        return None if self.method in get_args(Method) else Estimator.from_file(self.method, folder, seed)


@dataclass(frozen=True)
class Fit:
    """An estimate of the fitted parameters, in the order of `names`."""

    prepared: PreparedTest
    problem: Problem
    settings: FitSettings
    solution: Solution
    linearised: Linearised
    covariance: Covariance
    dropped: dict[str, tuple[float, float]]  # by the t-ratio rule: each one's value and deviation
    posterior_mean: Array | None = None  # after MCMC, it stands in for the least-squares solution
    sampled: bool | None = None  # whether that MCMC converged, and can be trusted
    response: Array | None = (
        None  # how the posterior's mean follows the least-squares one, where priors hold it
    )
    reweighed: Array | None = None  # how far the posterior's mean lies from least squares, priors aside
    full: "Fit | None" = None  # the fit before any term was dropped
    departure: Departure | None = None  # of an estimator from outside
    beside: "Fit | None" = None  # the least-squares fit that it departs from

    @property
    def by_least_squares(self) -> "Fit":
        """What the data are judged by, whichever estimator gave the values."""
        return self.beside or self

    def to_lmfit(self) -> Any:
        """The fit as `lmfit.Parameters`, with bounds, `vary`, `stderr` and `correl`. `heliofit.fit` takes them back.

        In a name that lmfit does not accept, "_" replaces each sign, or follows a word that Python reserves.
        """
        return to_lmfit(self.problem, self.values, self.covariance)

    @property
    def names(self) -> list[str]:
        return self.problem.names

    @property
    def theta(self) -> Array:
        return self.solution.theta if self.posterior_mean is None else self.posterior_mean

    @property
    def values(self) -> dict[str, float]:
        """Every parameter that has a value, fitted or not."""
        values = self.problem.values(self.theta)
        return {p.name: float(values[p.name][0, 0]) for p in self.problem.parameters if not np.isnan(p.start)}

    @property
    def u(self) -> dict[str, float]:
        """The fitted parameters' standard uncertainties."""
        return dict(zip(self.names, self.covariance.u.tolist(), strict=True))

    @property
    def converged(self) -> bool:
        """Whether the search ended at a minimum, and the rows single that one out."""
        if self.sampled is not None:
            return self.sampled
        return self.solution.converged and not self.linearised.blind.size

    @cached_property
    def status(self) -> dict[str, str]:
        """Each fitted parameter is "fitted", "at bound" or "undetermined"."""
        problem, theta, u = self.problem, self.theta, self.covariance.u
        loose = u > np.maximum(np.abs(theta), problem.scale)
        if self.posterior_mean is None:  # a posterior has priors for those directions
            loose |= self.linearised.blind.any(axis=1)
        near = np.maximum(1e-3 * np.minimum(u, problem.scale), 1e-10 * problem.scale)
        bounded = (np.minimum(theta - problem.low, problem.high - theta) <= near) & (
            self.posterior_mean is None
        )
        status = np.where(loose, "undetermined", np.where(bounded, "at bound", "fitted"))
        return dict(zip(self.names, status.tolist(), strict=True))

    @cached_property
    def is_linear(self) -> bool:
        """Whether a plain regression gives this fit; it is then the quick way to refit."""
        regression = _regression(self.problem, self.settings)
        return bool(
            regression and np.all(np.abs(regression.theta - self.solution.theta) <= 1e-6 * self.covariance.u)
        )

    def refit(self, rows: Values, held: Mapping[str, float] | None = None) -> Array:
        """Theta for other rows or other held values, keeping the weights and the terms dropped."""
        moved = self.solve_again(replace(self.problem, rows=rows).holding(held or {}))
        return (
            moved
            if self.posterior_mean is None
            else self.posterior_mean + self.following(moved - self.solution.theta)
        )

    def following(self, shifts: Array) -> Array:
        """The shifts of this estimate, from those of the least-squares one."""
        response = self.departure.response if self.departure else self.response
        return shifts if response is None else shifts @ response.T

    @cached_property
    def noise(self) -> Noise | None:
        """The noise's correlation in time, unless the rows are taken as independent."""
        time_s = self.prepared.selection.time_s
        if time_s is None or self.covariance.form == "independent":
            return None
        return self.covariance.noise or fit_noise(time_s, self.linearised)

    def solve_again(self, problem: Problem) -> Array:
        """The theta of a nearby problem, by least squares or the estimator from outside; NaN if that fails."""
        if self.departure and self.beside:
            own = self.departure.refit(problem)
            return self.beside.solve_again(problem) + self.theta - self.beside.theta if own is None else own
        solution = _linear_within_bounds(problem) if self.is_linear else None
        solution = solution or resolve_from(problem, self.solution.theta)
        return solution.theta if solution.converged else np.full(len(self.names), np.nan)


def estimate(
    prepared: PreparedTest,
    parameters: tuple[Parameter, ...],
    settings: FitSettings,
    estimator: Estimator | None = None,
) -> Fit:
    """Least squares settles the terms and the weights. An estimator from outside then solves that same problem."""
    fit = _by_least_squares(prepared, parameters, settings)
    return _by_estimator(fit, estimator) if estimator else fit


def _by_estimator(plain: Fit, estimator: Estimator) -> Fit:
    problem, settings = plain.problem, plain.settings
    answer = sound_answer(estimator, problem)
    nearest = resolve_from(problem, answer.theta)
    if problem.as_low_as(problem.cost(nearest.theta))[0] < problem.cost(plain.theta)[0]:  # a better minimum
        nearest = replace(nearest, rivals=(plain.theta, *plain.solution.rivals))
        plain = replace(_fit_at(plain.prepared, problem, settings, nearest, plain.dropped), full=plain.full)
    departure = Departure(estimator, problem, answer.theta, plain.theta, plain.covariance.matrix)
    covariance = plain.covariance
    if answer.covariance is not None:
        matrix = (answer.covariance + answer.covariance.T) / 2
        covariance = replace(covariance, matrix=matrix, description=phrase("as the estimator gave it"))
    solution = Solution(
        answer.theta,
        answer.converged and plain.solution.converged,
        notes=(*plain.solution.notes, *departure.messages(answer.covariance)),
        rivals=plain.solution.rivals,
    )
    return replace(plain, solution=solution, covariance=covariance, departure=departure, beside=plain)


def _by_least_squares(
    prepared: PreparedTest, parameters: tuple[Parameter, ...], settings: FitSettings
) -> Fit:
    """Fits, and drops optional terms under the t-ratio one at a time, the weakest first."""
    problem = Problem(prepared.model, prepared.rows, parameters, smoother=prepared.selection.smoother)
    if not problem.free:
        raise refusal(
            "parameters-all-fixed",
            "every parameter is fixed",
            "Free one, or remove [data].",
            place="[parameters]",
            page="Turn off “Hold it fixed” for one of them.",
            python="Free one, or give them to heliofit.check.",
        )
    if len(prepared) <= len(problem.free):
        cause = phrase(
            "too few rows: {rows}, and {count} parameters need {least} or more",
            rows=len(prepared),
            count=len(problem.free),
            least=len(problem.free) + 1,
        )
        raise too_few_rows(prepared.log, prepared.selection, cause)
    dropped: dict[str, tuple[float, float]] = {}
    full = None
    while True:
        fit = replace(_fit_once(prepared, problem, settings, dropped), full=full)
        values, u = fit.values, _deviations_for_t_ratio(fit)
        ratios = {
            p.name: values[p.name] / max(u[p.name], 1e-100)
            for p in problem.free
            if p.optional
            and p.min <= 0 <= p.max
            and values[p.name] < settings.t_ratio * max(u[p.name], 1e-100)
        }
        if not (ratios and settings.t_ratio and len(problem.free) > 1):
            return fit
        full = full or fit
        weakest = min(ratios, key=ratios.__getitem__)
        dropped = dropped | {weakest: (values[weakest], u[weakest])}
        problem = problem.holding({weakest: 0.0})
        problem = replace(
            problem,
            parameters=tuple(replace(p, u=None) if p.name == weakest else p for p in problem.parameters),
        )


def _deviations_for_t_ratio(fit: Fit) -> dict[str, float]:
    """The regression's own, as the standard has it: wider ones would drop real terms.

    A system test is no plain regression. Its rows are so alike that it needs the fit's covariance.
    """
    if not fit.linearised.is_plain:
        return fit.u
    size = np.maximum(fit.problem.scale, np.abs(fit.theta))
    plain = estimate_covariance(fit.linearised, None, size, "independent")
    return dict(zip(fit.names, plain.u.tolist(), strict=True))


def _fit_once(
    prepared: PreparedTest,
    problem: Problem,
    settings: FitSettings,
    dropped: dict[str, tuple[float, float]],
) -> Fit:
    solution = _solve(problem, settings)
    if settings.weights == "effective-variance":
        for _ in range(_REWEIGHTINGS):
            previous = problem.weights
            weights = effective_weights(prepared, problem, solution.theta, settings.row_uncertainty)
            if previous is not None and np.allclose(weights, previous, rtol=1e-7):
                break
            problem = replace(problem, weights=weights)
            solution = _solve(problem, settings)
        else:
            solution = replace(solution, converged=False)
    if "noise_growth" in problem.rows and problem.weights is None:
        problem = _with_likeliest_growth(problem, solution, prepared.selection.time_s)
    if settings.weights == "robust":
        problem, solution = _without_outliers(problem, solution, settings)
    return _fit_at(prepared, problem, settings, solution, dropped)


def _fit_at(
    prepared: PreparedTest,
    problem: Problem,
    settings: FitSettings,
    solution: Solution,
    dropped: dict[str, tuple[float, float]],
) -> Fit:
    linearised = Linearised.at(problem, solution)
    size = np.maximum(problem.scale, np.abs(solution.theta))
    covariance = estimate_covariance(linearised, prepared.selection.time_s, size, settings.covariance)
    return Fit(prepared, problem, settings, solution, linearised, covariance, dropped)


def _without_outliers(whole: Problem, solution: Solution, settings: FitSettings) -> tuple[Problem, Solution]:
    """A nonlinear fit that the outliers pulled far may show more of them once it has moved back."""
    problem = whole
    for _ in range(5):
        outliers = Linearised.at(whole, solution).outliers(_ROBUST_FALSE_ALARM)
        if np.array_equal(outliers, ~problem.kept):
            break
        problem = replace(whole, set_aside=outliers)
        solution = _solve(problem, settings)
    return problem, solution


def _with_likeliest_growth(problem: Problem, solution: Solution, time_s: Array | None) -> Problem:
    """Lets the residuals say how much the noise grows with the signal."""
    known = replace(solution, jacobian=problem.jacobian(solution.theta))
    candidates = [replace(problem, noise_growth=growth) for growth in (0.0, 0.3, 0.6, 1.0, 2.0, 4.0)]
    return max(
        candidates,
        key=lambda one: best_noise(time_s, Linearised.at(one, known).residuals, one.noise_scale)[0],
    )


def _solve(problem: Problem, settings: FitSettings) -> Solution:
    linear = _regression(problem, settings)
    if settings.method != "linear":
        # A linear problem has one minimum: once the first start has reached it, more would add nothing.
        if (
            linear
            and (first := search(problem, 1)).converged
            and np.allclose(first.theta, linear.theta, 1e-6, 0)
        ):
            return first
        return search(problem, settings.starts)
    if linear:
        return linear
    if solve_linear(problem) is None and not (
        problem.model.has_regressors and problem.model.regressors(problem.rows)
    ):
        raise refusal(
            "model-not-linear",
            "this model is not linear in its parameters",
            'Use method = "lm".',
            place="fit.method",
            page="Set “Estimator” to “Least squares”.",
        )
    solution = search(problem, settings.starts)
    note = Message.note(
        "regression-out-of-bounds",
        "The plain regression left the model's bounds, so the fit was finished by Levenberg–Marquardt.",
        "Check that this is as you expect.",
    )
    return replace(solution, notes=(*solution.notes, note))


def _regression(problem: Problem, settings: FitSettings) -> Solution | None:
    """Probing runs a model with parameters of zero, which it may not survive: that is done only on request."""
    may_solve = problem.model.has_regressors or settings.method == "linear"
    return _linear_within_bounds(problem) if may_solve else None


def _linear_within_bounds(problem: Problem) -> Solution | None:
    solution = solve_linear(problem)
    if solution and np.all((solution.theta >= problem.low) & (solution.theta <= problem.high)):
        return solution
    return None
