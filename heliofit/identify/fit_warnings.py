"""What a reader must be told about a fit, in plain words."""

from collections.abc import Iterator

import numpy as np

from heliofit.identify.estimate import Fit
from heliofit.identify.identifiability import weakness_warnings
from heliofit.identify.parameters import value_warnings
from heliofit.identify.suspects import suspect_rows
from heliofit.messages import Message, as_message, phrase, verbatim

_NAMED_SUSPECTS = 3
_POOR_FIT = 0.1
SIMPLIFY = phrase("Fix the parameters that the data leave open, or add data.")
LOOK_AT_READINGS = phrase("Look at these readings, and exclude them if they are at fault.")


def fit_warnings(fit: Fit, suspects: bool = True) -> list[Message]:
    """A fit that is not `converged` always has a fault among them."""
    warnings = [*map(as_message, fit.prepared.warnings), *fit.solution.notes]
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
    return [
        *warnings,
        *_dropped_terms(fit),
        *_outliers(fit),
        *_standing(fit),
        *weakness_warnings(fit),
        *value_warnings(fit.problem.model, fit.problem.parameters, fit.values),
        *_quality(fit),
        *_misfit(fit),
        *(_suspects(fit) if suspects else ()),
    ]


def _misfit(fit: Fit) -> Iterator[Message]:
    prepared, problem = fit.prepared, fit.problem
    residuals = (problem.observed - problem.predicted(fit.solution.theta)[0]) * problem.kept
    p = problem.values(fit.solution.theta)
    found = problem.model.residual_warnings(p, prepared.log, prepared.selection, problem.rows, residuals)
    return map(as_message, found)


def _dropped_terms(fit: Fit) -> Iterator[Message]:
    for name, (value, u) in fit.dropped.items():
        if value < -max(fit.settings.t_ratio, 3) * u:
            yield Message.doubt(
                "term-negative",
                "{parameter} came out as {value:.3g} ± {u:.2g}, which is significantly negative.",
                "It cannot be, so the data or the model are at fault: check the sensors, and look for a "
                "trend in the residuals. It was fixed at zero and the fit repeated.",
                parameter=name,
                value=value,
                u=u,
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
            page="To set them aside, set “Weights” to robust.",
            rows=wild,
        )


def _standing(fit: Fit) -> Iterator[Message]:
    """Where the rows do not see a parameter at all, least squares has no single solution, and that is a fault."""
    for (name, status), blind in zip(fit.status.items(), fit.linearised.blind, strict=True):
        if status == "at bound" and name in fit.problem.model.often_zero and abs(fit.values[name]) < 1e-3:
            yield Message.note(
                "parameter-at-zero",
                "{parameter} came out as zero, as it does for many sound systems. Its interval is one-sided.",
                parameter=name,
            )
        elif status == "at bound":
            yield Message.doubt(
                "parameter-at-bound",
                "{parameter} is at its bound of {bound:.4g}. Its uncertainty is the one it would have "
                "without the bound, and its interval is cut there.",
                "Check that the bound is right.",
                parameter=name,
                bound=fit.values[name],
            )
        elif blind.any() and fit.sampled is None:
            yield Message.fault(
                "parameter-left-open",
                "{parameter} is undetermined: these data do not fix it, and its value means little.",
                SIMPLIFY,
                parameter=name,
            )
        elif status == "undetermined":
            yield Message.doubt(
                "parameter-undetermined",
                "{parameter} is undetermined: these data do not fix it, and its value means little.",
                SIMPLIFY,
                parameter=name,
            )


def _quality(fit: Fit) -> Iterator[Message]:
    observed = fit.problem.observed[fit.problem.kept]
    squares = np.sum((observed - fit.problem.predicted(fit.theta)[0, fit.problem.kept]) ** 2)
    unexplained = squares / max(np.var(observed) * len(observed), 1e-300)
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


def _suspects(fit: Fit) -> Iterator[Message]:
    prepared, doubted = fit.prepared, suspect_rows(fit)
    named = len(doubted) if len(doubted) <= _NAMED_SUSPECTS + 1 else _NAMED_SUSPECTS
    for suspect in doubted[:named]:
        yield Message.doubt(
            "row-suspect",
            "Suspect: {place}; {reason}. It is kept in the fit.",
            "Leave it out with: {line}",
            page="To leave it out, drag across it under Readings.",
            place=prepared.place(suspect.row),
            reason=suspect.reason,
            line=verbatim(prepared.log.excluding(*prepared.readings_of(suspect.row))),
            row=suspect.row + 1,
        )
    if len(doubted) > named:
        yield Message.doubt(
            "more-rows-suspect",
            "{rows} more rows are suspect; the report's plots ring them.",
            LOOK_AT_READINGS,
            rows=len(doubted) - named,
        )
