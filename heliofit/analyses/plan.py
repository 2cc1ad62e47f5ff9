"""[plan]: the test days that make the solar fraction most certain."""

import datetime as dt

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.identify.estimate import Fit
from heliofit.identify.planning import Planner
from heliofit.identify.scores import row_days
from heliofit.messages import phrase, verbatim
from heliofit.results.records import Choice, PlanRecord
from heliofit.study.opened import OpenStudy

_USELESS = 30.0  # times the uncertainty with every unit


def analyse(opened: OpenStudy) -> Outcome[PlanRecord | None]:
    chain, fit, settings = opened.chain, opened.fit, opened.study.plan
    if settings is None:
        return Outcome(None)
    if fit is None or chain.predictor is None:
        raise refusal(
            "plan-lacks-tables",
            "planning needs test days and a solar fraction",
            "Add [predict]." if fit else "Add [data] and [predict].",
            page="It needs test data, and “Solar fraction” switched on.",
            place="[plan]",
        )
    unit, units, labels = _units(fit)
    if settings.choose > len(labels):
        raise refusal(
            "plan-chooses-too-many",
            "the test has only {count} {unit}",
            "Choose fewer.",
            place="plan.choose",
            count=len(labels),
            unit=unit,
        )
    free, cases = [chain.names.index(name) for name in fit.names], len(chain.predictor.cases)
    planner = Planner.of(fit, units, chain.tangent[1][free, -cases:].T)
    best = phrase("Best {count}", count=settings.choose)
    choices = {best: planner.best(settings.choose)}
    for name, listed in settings.beside.items():
        if unknown := [str(entry) for entry in listed if str(entry) not in labels]:
            raise refusal(
                "plan-entry-unknown",
                "{entry} is not one of the {unit}",
                "The {unit} are: {known}.",
                place=f"plan.beside.{name}",
                entry=unknown[0],
                unit=unit,
                known=labels,
            )
        choices[verbatim(name)] = sorted({labels.index(str(entry)) for entry in listed})
    choices[phrase("All {count}", count=len(labels))] = list(range(len(labels)))

    def u(chosen: list[int]) -> float:
        return float(planner.u(np.array([chosen]))[0])

    def record(name: str, chosen: list[int]) -> Choice:
        theta = fit.solve_again(fit.problem.repeating(np.isin(units, chosen)))
        values = dict(zip(fit.names, theta.tolist(), strict=True)) if np.isfinite(theta).all() else {}
        return Choice(
            name=name, chosen=[verbatim(labels[i]) for i in chosen], u_f_sol=u(chosen), parameters=values
        )

    curve = {size: u(chosen) for size, chosen in sorted(planner.shrinking().items())}
    curve[settings.choose] = u(choices[best])
    plan = PlanRecord(
        unit=unit,
        choices=[record(*entry) for entry in choices.items()],
        curve=[(size, value) for size, value in curve.items() if value < _USELESS * curve[len(labels)]],
    )
    return Outcome(plan)


def _units(fit: Fit) -> tuple[str, Array, list[str]]:
    """What can be chosen apart, each row's number among them, and their labels."""
    selection, log = fit.prepared.selection, fit.prepared.log
    first = selection.index[selection.starts]
    if selection.smoother is not None:  # the store carries heat from one day to the next
        files, units = np.unique(log.file_index[first], return_inverse=True)
        return phrase("sequences"), units, [log.files[i] for i in files]
    days = row_days(fit)
    if selection.time_s is None:
        return (
            phrase("days"),
            days,
            [str(n) for n in (log.row_number[first] if len(log.files) == 1 else days + 1)],
        )
    middles = np.bincount(days, selection.time_s) / np.bincount(days)
    dates = [dt.datetime.fromtimestamp(middle, dt.UTC).date().isoformat() for middle in middles]
    return phrase("days"), days, dates if log.dated else [str(day + 1) for day in range(len(dates))]
