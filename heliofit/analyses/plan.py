"""[plan]: the test days that make the solar fraction most certain."""

import datetime as dt

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.errors import InputError
from heliofit.identify.estimate import Fit
from heliofit.identify.planning import Planner
from heliofit.identify.scores import row_days
from heliofit.results.records import Choice, PlanRecord
from heliofit.study.opened import OpenStudy

_USELESS = 30.0  # times the uncertainty with every unit


def analyse(opened: OpenStudy) -> Outcome[PlanRecord | None]:
    chain, fit, settings = opened.chain, opened.fit, opened.study.plan
    if settings is None:
        return Outcome(None)
    if fit is None or chain.predictor is None:
        raise InputError(
            "planning needs test days and a solar fraction",
            f"Add {'[predict]' if fit else '[data] and [predict]'}.",
            place="[plan]",
        )
    unit, units, labels = _units(fit)
    if settings.choose > len(labels):
        raise InputError(f"the test has only {len(labels)} {unit}", "Choose fewer.", place="plan.choose")
    free, cases = [chain.names.index(name) for name in fit.names], len(chain.predictor.cases)
    planner = Planner.of(fit, units, chain.tangent[1][free, -cases:].T)
    choices = {f"Best {settings.choose}": planner.best(settings.choose)}
    for name, listed in settings.beside.items():
        if unknown := [str(entry) for entry in listed if str(entry) not in labels]:
            remedy = f"The {unit} are: {', '.join(labels)}."
            raise InputError(f"{unknown[0]} is not one of the {unit}", remedy, place=f"plan.beside.{name}")
        choices[name] = sorted({labels.index(str(entry)) for entry in listed})
    choices[f"All {len(labels)}"] = list(range(len(labels)))

    def u(chosen: list[int]) -> float:
        return float(planner.u(np.array([chosen]))[0])

    def record(name: str, chosen: list[int]) -> Choice:
        theta = fit.solve_again(fit.problem.repeating(np.isin(units, chosen)))
        values = dict(zip(fit.names, theta.tolist(), strict=True)) if np.isfinite(theta).all() else {}
        return Choice(name=name, chosen=[labels[i] for i in chosen], u_f_sol=u(chosen), parameters=values)

    curve = {size: u(chosen) for size, chosen in sorted(planner.shrinking().items())}
    curve[settings.choose] = u(choices[f"Best {settings.choose}"])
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
        return "sequences", units, [log.files[i] for i in files]
    days = row_days(fit)
    if selection.time_s is None:
        return "days", days, [str(n) for n in (log.row_number[first] if len(log.files) == 1 else days + 1)]
    middles = np.bincount(days, selection.time_s) / np.bincount(days)
    dates = [dt.datetime.fromtimestamp(middle, dt.UTC).date().isoformat() for middle in middles]
    return "days", days, dates if log.dated else [str(day + 1) for day in range(len(dates))]
