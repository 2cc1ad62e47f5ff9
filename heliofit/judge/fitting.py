"""How a fit went, and how much it leaves unexplained."""

from collections.abc import Iterator

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.days import DayScatter
from heliofit.identify.estimate import Fit
from heliofit.judge.standing import whole_u
from heliofit.messages import Message, as_message

_POOR_FIT = 0.1
_SURELY_NEGATIVE = 1.7  # times the u that holds the days too: a risk of 5 % for a term that is truly zero


def course_warnings(fit: Fit, days: DayScatter | None) -> list[Message]:
    warnings = list(fit.solution.notes)
    if not fit.solution.converged and fit.sampled is None:
        warnings.append(
            Message.fault(
                "fit-not-converged",
                "The fit did not converge.",
                "Give better start values, raise fit.starts, or check the data.",
                page="Give better start values, raise “Starts”, or check the data.",
                python="Give better start values, raise `starts`, or check the data.",
            )
        )
    return [*warnings, *_dropped_terms(fit, days), *_outliers(fit)]


def misfit_warnings(fit: Fit) -> Iterator[Message]:
    prepared, problem = fit.prepared, fit.problem
    residuals = (problem.observed - problem.predicted(fit.solution.theta)[0]) * problem.kept
    yield from _quality(fit, residuals)
    p = problem.values(fit.solution.theta)
    found = problem.model.residual_warnings(p, prepared.log, prepared.selection, problem.rows, residuals)
    yield from map(as_message, found)


def _dropped_terms(fit: Fit, days: DayScatter | None) -> Iterator[Message]:
    whole = whole_u(fit.full, days) if fit.full else {}
    for name, (value, u) in fit.dropped.items():
        if value < -max(fit.settings.t_ratio * u, 3 * u, _SURELY_NEGATIVE * whole[name]):
            yield Message.doubt(
                "term-negative",
                "{parameter} came out as {value:.3g} ± {u:.2g}, which is significantly negative.",
                "It cannot be, so the data or the model are at fault: check the sensors, and look for a "
                "trend in the residuals. It was fixed at zero and the fit repeated.",
                parameter=name,
                value=value,
                u=whole[name],
            )
        else:
            yield Message.note(
                "term-dropped",
                "{parameter} came out as {value:.3g} ± {u:.2g}, under {t_ratio:g} standard deviations. By "
                "the t-ratio rule it was fixed at zero and the fit repeated.",
                "To keep the term, set t_ratio = 0 under [fit].",
                page="To keep the term, set “t-ratio” to 0.",
                python="To keep the term, give t_ratio=0.",
                parameter=name,
                value=value,
                u=u,
                t_ratio=fit.settings.t_ratio,
            )


def _outliers(fit: Fit) -> Iterator[Message]:
    kept, noise = fit.problem.kept, fit.covariance.noise
    if aside := int(np.sum(~kept)):
        yield Message.note(
            "outliers-set-aside",
            "Robust weights set {rows} of {total} rows aside.",
            "The report lists them: find their cause.",
            rows=aside,
            total=len(kept),
        )
    if noise and fit.posterior_mean is None and (wild := int(np.sum(kept & ~noise.used))):
        yield Message.note(
            "outliers-kept",
            "{rows} rows lie far from the others. They are kept, and their pull on the result is part of "
            "its uncertainty.",
            'To set them aside, use weights = "robust".',
            page="To set them aside, choose the robust “Weights”.",
            rows=wild,
        )


def _quality(fit: Fit, residuals: Array) -> Iterator[Message]:
    observed = fit.problem.observed[fit.problem.kept]
    unexplained = residuals @ residuals / max(np.var(observed) * len(observed), 1e-300)
    if unexplained > _POOR_FIT:
        yield Message.doubt(
            "fit-poor",
            "The fit is poor: it leaves {unexplained:.0%} of the data's variance unexplained.",
            "Check the columns, the clock and the filters before using it.",
            unexplained=min(unexplained, 1),
        )
    if fit.linearised.dof < 3:
        yield Message.lack(
            "rows-barely-enough",
            "There are hardly more rows than parameters, so the uncertainties are themselves rough.",
            "Add these measurements, or state the lack as a departure from the method.",
            dof=fit.linearised.dof,
        )
