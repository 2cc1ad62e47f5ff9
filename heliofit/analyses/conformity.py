"""[[conformity]]: the probability of meeting a requirement, and the decision under a guard band (JCGM 106)."""

from collections.abc import Sequence

import numpy as np

from heliofit.analyses.budgets import BudgetSet
from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.errors import refusal, suggest
from heliofit.results.records import Budget, Conformity
from heliofit.results.stated import stated_among
from heliofit.study.opened import OpenStudy
from heliofit.study.report_settings import Requirement
from heliofit.uncertainty.chain import Measurand

_BEST_FIRST = ("mcmc", "monte-carlo", "gum")
_PERCENT_FROM = 10.0


def measurands(opened: OpenStudy) -> list[int]:
    """Which of the chain's outputs each requirement is for."""
    chain = opened.chain
    found = [_find(requirement, chain.measurands) for requirement in opened.study.conformity]
    for requirement, at in zip(opened.study.conformity, found, strict=True):
        largest = max(abs(limit) for limit in requirement.limits if limit is not None)
        if not chain.measurands[at].unit and largest > _PERCENT_FROM and abs(chain.tangent[0][at]) < 2:
            raise refusal(
                "limit-in-percent",
                "{quantity} is a plain ratio, so a limit of {limit:g} is far beyond it",
                "Write 60 % as 0.6.",
                place="[[conformity]]",
                quantity=requirement.quantity,
                limit=largest,
            )
    return found


def _find(requirement: Requirement, known: Sequence[Measurand]) -> int:
    wanted, place = requirement, "[[conformity]]"
    named = [i for i, measurand in enumerate(known) if measurand.name == wanted.quantity]
    if not named:
        raise refusal(
            "quantity-unknown",
            "'{quantity}' has no budget",
            suggest(wanted.quantity, [m.name for m in known]),
            place=place,
            quantity=wanted.quantity,
        )
    found = [
        i
        for i in named
        if wanted.location in (None, known[i].location) and wanted.load_l_day in (None, known[i].load_l_day)
    ]
    if len(found) != 1:
        raise refusal(
            "conformity-case-ambiguous",
            "{count} results match the requirement on {quantity}",
            "For f_sol, give one of the locations and one of the loads of [predict]; otherwise give neither.",
            page="For the solar fraction, give a “Location” and a “Daily load” that are predicted; otherwise "
            "give neither.",
            place=place,
            count=len(found),
            quantity=wanted.quantity,
        )
    return found[0]


def analyse(opened: OpenStudy, drawn_up: Sequence[BudgetSet], trusted: bool) -> Outcome[list[Conformity]]:
    """Trials, where there are any, show a skew that the linear budget cannot."""
    records = []
    for requirement, at in zip(opened.study.conformity, measurands(opened), strict=True):
        measurand = opened.chain.measurands[at]
        choices = [
            (budget, None if budget.method == "gum" or part.trials is None else part.trials[:, at])
            for part in drawn_up
            for budget in part.budgets
            if (budget.quantity, budget.location, budget.load_l_day) == (measurand.name, *measurand[2:])
        ]
        if choices:
            budget, trials = min(choices, key=lambda choice: _BEST_FIRST.index(choice[0].method))
            if not budget.u:
                raise refusal(
                    "conformity-without-uncertainty",
                    "{quantity} has no uncertainty",
                    "Give it a u, or remove the requirement.",
                    place="[[conformity]]",
                    quantity=measurand.name,
                )
            # An undetermined parameter's value says too little for a decision.
            status = opened.fit.status.get(measurand.name) if opened.fit else None
            stated = stated_among([one for one, _ in choices], measurand.name, *measurand[2:])
            records.append(
                _judged(
                    requirement,
                    budget,
                    stated or budget,
                    opened.chain.tangent[0][at],
                    trials,
                    trusted and status != "undetermined",
                )
            )
    return Outcome(records)


def _judged(
    requirement: Requirement,
    budget: Budget,
    stated: Budget,
    value: float,
    trials: Array | None,
    trusted: bool,
) -> Conformity:
    low, high = requirement.limits
    ends = np.array([-np.inf if low is None else low, np.inf if high is None else high])
    if trials is None:
        probability = np.diff(special.stdtr(budget.dof or 1e12, (ends - value) / budget.u))[0]
    else:
        probability = np.mean((trials >= ends[0]) & (trials <= ends[1]))
    # Each side of the interval guards the limit that it reaches toward.
    acceptance = ends + requirement.guard_band * (value - np.array(stated.uncut_interval or stated.interval))
    least, most = (float(end) if np.isfinite(end) else None for end in acceptance)
    return Conformity(
        quantity=budget.quantity,
        location=budget.location,
        load_l_day=budget.load_l_day,
        unit=budget.unit,
        method=budget.method,
        value=value,
        u=stated.u,
        declared=requirement.declared,
        limits=(low, high),
        guard_band=requirement.guard_band,
        acceptance=(least, most),
        probability=probability,
        accepted=bool(acceptance[0] <= value <= acceptance[1]) if trusted else None,
    )
