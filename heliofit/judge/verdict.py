"""The whole judgement of a result. Impossible or undetermined is a fault, and unusual is a doubt."""

from collections.abc import Iterator, Sequence

from heliofit.identify.days import DayScatter
from heliofit.identify.estimate import Fit
from heliofit.judge import sun_suspects, suspects
from heliofit.judge.causes import Inquiry
from heliofit.judge.days import day_warnings, disagree
from heliofit.judge.fitting import course_warnings, misfit_warnings
from heliofit.judge.rows import row_warnings
from heliofit.judge.standing import standing_warnings, whole_u
from heliofit.judge.values import value_warnings
from heliofit.messages import Message, as_message


def judged_fit(fit: Fit, days: DayScatter | None, with_causes: bool = True) -> list[Message]:
    """A fit that is not `converged` always has a fault among the messages. A cause stands before its symptoms."""
    problem, u = fit.problem, whole_u(fit, days)
    symptoms = [
        *standing_warnings(fit, u),
        *value_warnings(problem.model, problem.parameters, fit.values, u),
        *misfit_warnings(fit),
        *(day_warnings(fit, days) if with_causes else ()),
    ]
    course, of_data = course_warnings(fit, days), [*map(as_message, fit.prepared.warnings)]
    if not with_causes:
        return [*of_data, *course, *symptoms]
    plain = fit.by_least_squares  # what an estimator from outside misses is no fault of the data
    rows = row_warnings(plain, days)
    has_symptoms = any(message.severity in ("fault", "doubt") for message in (*symptoms, *course, *rows))
    inquiry = Inquiry(
        plain.full or plain, days, has_symptoms or bool(problem.model.implausible(problem.rows))
    )
    causes = inquiry.explanation(_suspects(inquiry))
    # A cause replaces the guess that was made before the fit, and accounts for the rows that stand out.
    named = {(cause.code, cause.values.get("channel")) for cause in causes}
    of_data = [
        one for one in of_data if not named & {(one.code, one.values.get("channel")), (one.code, None)}
    ]
    return [*causes, *of_data, *course, *symptoms, *(rows if not causes or _blames_rows(causes) else ())]


def _blames_rows(causes: Sequence[Message]) -> bool:
    return causes[0].code == "rows-spoil-fit"


def _suspects(inquiry: Inquiry) -> Iterator[suspects.Suspicion]:
    """Without a symptom, only those that a collector's parameters can absorb, and only if there is a misfit."""
    fit, days = inquiry.fit, inquiry.days
    if not inquiry.has_symptoms and (days is None or inquiry.before[0] < inquiry.least):
        return
    yield from suspects.further_terms(fit)
    yield from sun_suspects.pyranometers(fit)
    yield from sun_suspects.lags(inquiry)
    if fit.problem.smoother is None:  # behind a filter, a row cannot be left out by itself
        yield from suspects.frozen_sensors(fit)
    if inquiry.has_symptoms:
        yield from suspects.swaps(fit)
        yield from suspects.wild_rows(fit) if fit.problem.smoother is None else ()
        yield from suspects.odd_days(fit, days) if days and disagree(days) else ()
