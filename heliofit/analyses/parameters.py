"""[parameters]: each value with its standing."""

from collections.abc import Mapping
from dataclasses import replace

from heliofit.analyses.outcome import Outcome
from heliofit.errors import InputError, suggest
from heliofit.identify.parameters import ParameterSettings, priors_of, value_warnings
from heliofit.models.water_heater import PREFIX
from heliofit.results.records import Estimate, finite_or_none
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import linear_budget


def analyse(opened: OpenStudy) -> Outcome[dict[str, Estimate]]:
    """The parameters, then the derived quantities."""
    study, chain = opened.study, opened.chain
    records = estimates(chain, opened.given)
    if study.reference and not opened.simulated:  # a simulated truth may have parameters that its fit has not
        for name in study.reference.parameters:
            if name not in records:
                raise InputError(
                    f"there is no result '{name}'", suggest(name, records), place="reference.parameters"
                )
    warnings = []
    priors = priors_of(opened.given)
    if priors and study.fit.method != "mcmc":
        warnings.append(f"The priors of {', '.join(priors)} are not used: only MCMC takes priors.")
    if ignored := [p.name for p in opened.parameters if p.fitted and p.u and p.name not in priors]:
        warnings.append(f"The u given for {', '.join(ignored)} is not used, because the data determine it.")
    if chain.fit is None:
        warnings += value_warnings(chain.model, chain.parameters, chain.values)
    return Outcome(records, warnings)


def estimates(chain: Chain, given: Mapping[str, ParameterSettings]) -> dict[str, Estimate]:
    """The parameters and the derived quantities, with the uncertainty that the fit alone gives them."""
    fit = chain.fit
    alone = replace(chain.of_the_fit_alone() if fit else chain, predictor=None)
    budget = linear_budget(alone.first_order, alone.inputs)
    status = {
        name: "given" if name in given or name.startswith(PREFIX) else "default" for name in chain.names
    }
    if fit:
        status |= {name: "fixed" for name, entry in given.items() if entry.fixed}
        status |= dict.fromkeys(fit.dropped, "dropped") | fit.status
    stated = {p.name: p.u or 0.0 for p in chain.parameters if not p.fitted} | (fit.u if fit else {})
    return {
        name: Estimate(
            value=budget.value[i],
            u=(u := stated.get(name, budget.u[i])),
            unit=unit,
            status=status.get(name, "derived"),
            dof=finite_or_none(budget.dof[i]),
            interval=(budget.value[i] - budget.k[i] * u, budget.value[i] + budget.k[i] * u),
        )
        for i, (name, unit, _, _) in enumerate(alone.measurands)
    }
