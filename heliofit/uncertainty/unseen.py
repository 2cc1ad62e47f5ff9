"""Errors of a fit that leave little trace in its residuals: `days`, `dropped`, `logging`, `delay`, `weighting`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.days import DayScatter
from heliofit.identify.delay import outlet_delay
from heliofit.identify.estimate import Fit
from heliofit.identify.matrices import excess
from heliofit.identify.noise import decorrelated
from heliofit.messages import Message
from heliofit.uncertainty.sources import Source

DAYS, DROPPED, LOGGING, DELAY, WEIGHTING = "days", "dropped", "logging", "delay", "weighting"
ALLOWANCES = (LOGGING, DELAY)  # for a bias of known sign; a posterior must not take them for beliefs
_NEGLIGIBLE = 0.05  # of the fit's own uncertainty


@dataclass(frozen=True)
class UnseenError:
    """A source, and how one unit of each of its inputs moves the least-squares estimate."""

    source: Source
    shifts: Array  # (inputs, fitted parameters)
    held: tuple[str, ...] = ()  # where its inputs are themselves parameters that the fit held at zero
    found: float = 0.0  # where the readings show its one input, which the fit leaves in


def unseen_errors(fit: Fit, days: DayScatter | None) -> list[UnseenError]:
    fit = fit.by_least_squares
    logging = _logging(fit)
    errors = [_days(fit, days) if days else None, _dropped(fit, days), logging, _delay(fit, logging)]
    return [error for error in errors if error and np.isfinite(error.shifts).all()]


def days_covariance(fit: Fit, days: DayScatter, sampled: bool = False) -> Array:
    """Less what the fit's own covariance already holds of them, as slow noise or as scatter between days."""
    linearised = fit.linearised
    influence, own = linearised.influence, fit.covariance.of_noise
    if sampled and fit.noise:  # a posterior weighs the rows by their noise
        tau_s, share, variance = fit.noise.likeliest
        used, influence = fit.noise.used, np.zeros_like(influence)
        weighed = decorrelated(
            np.asarray(fit.prepared.selection.time_s)[used], tau_s, share, linearised.basis[used]
        )
        inverse = np.linalg.pinv(linearised.basis[used].T @ weighed)
        influence[used], own = weighed @ inverse, variance * inverse
    assert own is not None
    inner = excess(days.between_days(influence), excess(own, days.within_days(influence)))
    return linearised.to_theta @ inner @ linearised.to_theta.T


def whole_covariance(fit: Fit, days: DayScatter | None) -> Array:
    """Of the fit's scatter and the days together: the measure of whether a term truly differs from zero."""
    return fit.covariance.matrix + (days_covariance(fit, days) if days else 0)


def _days(fit: Fit, days: DayScatter) -> UnseenError:
    return UnseenError(
        Source(DAYS, days_covariance(fit, days, fit.settings.method == "mcmc")), np.eye(len(fit.names))
    )


def _dropped(fit: Fit, days: DayScatter | None) -> UnseenError | None:
    """A dropped term is uncertain by what the full model gave it: its variance, and its value squared."""
    full = fit.full
    if full is None:
        return None
    at = [full.names.index(name) for name in fit.dropped]
    matrix = whole_covariance(full, days)
    value, variance, scale = full.theta[at], matrix[np.ix_(at, at)], full.problem.scale[at]
    moments = variance + np.outer(value, value)
    # Where the data say nothing, the term is still no larger than such terms are.
    shrink = np.where(np.diag(variance) > scale**2, scale / np.sqrt(np.maximum(np.diag(moments), 1e-300)), 1)
    unit = full.problem.free[at[0]].unit if len(at) == 1 else ""
    source = Source(DROPPED, moments * np.outer(shrink, shrink), unit=unit)
    steps = np.maximum(source.u * (0.01 if fit.problem.model.smooth else 1), 1e-6 * scale)
    shifts = [
        (fit.solve_again(fit.problem.holding({name: step})) - fit.solution.theta) / step
        for name, step in zip(fit.dropped, steps, strict=True)
    ]
    return UnseenError(source, np.array(shifts), tuple(fit.dropped))


def _logging(fit: Fit) -> UnseenError | None:
    """The readings show only a third to two thirds of this bias, so twice their shift is its standard uncertainty."""
    prepared = fit.prepared
    rows = prepared.model.rows_for_finer_logging(prepared.selection, prepared.readings, prepared.rows)
    if rows is None:
        return None
    shift = fit.solve_again(replace(fit.problem, rows=rows)) - fit.solution.theta
    if np.all(np.abs(shift) < _NEGLIGIBLE * fit.covariance.u):
        return None
    return UnseenError(Source.single(LOGGING, 1.0), 2 * shift[None])


def _delay(fit: Fit, logging: UnseenError | None) -> UnseenError | None:
    """A capacity that is spread along the flow looks like a delay too, so the shift is a bound and no correction."""
    delay = outlet_delay(fit)
    if delay is None:
        return None
    source = Source.single(DELAY, 2 / 3 * abs(delay.seconds), unit="s")
    shift = delay.shift[None] + (logging.shifts if logging else 0)  # two biases add up, and not in squares
    return UnseenError(source, shift / delay.seconds, found=delay.seconds)


def weighting_errors(fit: Fit, days: DayScatter | None) -> list[UnseenError]:
    """A posterior of correlated rows leans on their quick changes, which a real collector's delay distorts most."""
    if days is None or fit.reweighed is None or fit.noise is None:
        return []
    return [UnseenError(Source.single(WEIGHTING, 1.0), fit.reweighed[None])]


def logging_warnings(fit: Fit, errors: Sequence[UnseenError]) -> list[Message]:
    """Names the parameters that slow logging or a delay moves by more than the fit's own uncertainty."""
    notes = []
    for error in (error for error in errors if error.source.name in ALLOWANCES):
        moved = np.abs(error.shifts[0]) * error.source.u > fit.covariance.u
        names = [name for name, is_moved in zip(fit.names, moved, strict=True) if is_moved]
        if names and error.source.name == LOGGING:
            notes.append(
                Message.note(
                    "logging-too-slow",
                    "The readings are too far apart to follow quick changes, which biases {parameters}. The budgets "
                    "allow for it.",
                    "To avoid it, log every 10 s.",
                    parameters=names,
                )
            )
        elif names:
            notes.append(
                Message.note(
                    "outlet-delayed",
                    "The outlet fits best with a delay of {seconds:.0f} s, which the equation lacks. That biases "
                    "{parameters}. The budgets allow for it.",
                    "To lessen it, put the thermometer close to the outlet, and log all channels on one clock.",
                    seconds=error.found,
                    parameters=names,
                )
            )
    return notes
