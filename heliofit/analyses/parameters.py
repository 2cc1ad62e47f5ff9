"""[parameters]: each value with its standing."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.errors import refusal, suggest
from heliofit.identify.parameters import ParameterSettings, priors_of
from heliofit.messages import Message
from heliofit.models.water_heater import PREFIX
from heliofit.results.records import Estimate, finite_or_none
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.bounds import cut, if_cut
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import linear_budget


def analyse(opened: OpenStudy) -> Outcome[dict[str, Estimate]]:
    """The parameters, then the derived quantities."""
    study, chain = opened.study, opened.chain
    records = estimates(chain, opened.given)
    if study.reference and not opened.simulated:  # a simulated truth may have parameters that its fit has not
        for name in study.reference.parameters:
            if name not in records:
                raise refusal(
                    "quantity-unknown",
                    "there is no result '{quantity}'",
                    suggest(name, records),
                    place="reference.parameters",
                    quantity=name,
                )
    return Outcome(records, [*warnings_of(opened), *opened.verdict])


def warnings_of(opened: OpenStudy) -> list[str]:
    warnings: list[str] = []
    priors = priors_of(opened.given)
    if priors and opened.study.fit.method != "mcmc":
        warnings.append(
            Message.note(
                "prior-unused",
                "The priors of {parameters} are not used: only MCMC takes priors.",
                "Check that this is as you expect.",
                parameters=list(priors),
            )
        )
    if ignored := [p.name for p in opened.parameters if p.fitted and p.u and p.name not in priors]:
        warnings.append(
            Message.note(
                "given-u-unused",
                "The u given for {parameters} is not used, because the data determine it.",
                "Check that this is as you expect.",
                parameters=ignored,
            )
        )
    return warnings


def estimates(chain: Chain, given: Mapping[str, ParameterSettings]) -> dict[str, Estimate]:
    """The parameters and the derived quantities, with the uncertainty that the fit alone gives them."""
    fit = chain.fit
    alone = replace(chain.of_the_fit_alone() if fit else chain, predictor=None)
    budget = linear_budget(alone.first_order, alone.inputs)
    known = {*given, *chain.model.measured_apart}
    status = {
        name: "given" if name in known or name.startswith(PREFIX) else "default" for name in chain.names
    }
    if fit:
        status |= {name: "fixed" for name, entry in given.items() if entry.fixed}
        status |= dict.fromkeys(fit.dropped, "dropped") | fit.status
    stated = {p.name: p.u or 0.0 for p in chain.parameters if not p.fitted} | (fit.u if fit else {})
    u = np.array([stated.get(m.name, own) for m, own in zip(alone.measurands, budget.u, strict=True)])
    whole = replace(budget, u=u).interval
    intervals = cut(whole, alone.limits)
    return {
        name: Estimate(
            value=budget.value[i],
            u=u[i],
            unit=unit,
            status=status.get(name, "derived"),
            dof=finite_or_none(budget.dof[i]),
            interval=tuple(intervals[i]),
            uncut_interval=if_cut(whole[i], intervals[i]),
        )
        for i, (name, unit, _, _) in enumerate(alone.measurands)
    }
