"""Runs a study: read, prepare, fit, predict, and each analysis whose table is there."""

from heliofit.errors import InputError, suggest
from heliofit.identify.fit_warnings import fit_warnings
from heliofit.identify.identifiability import weaknesses
from heliofit.identify.parameters import unusual_warnings
from heliofit.models.collectors.base import Collector
from heliofit.study import records
from heliofit.study.accuracy import add_accuracy
from heliofit.study.bayesian import add_posterior
from heliofit.study.budgets import add_budgets
from heliofit.study.intervals import other_intervals
from heliofit.study.opened import OpenStudy
from heliofit.study.plan import add_plan
from heliofit.study.rating import add_rating
from heliofit.study.results import Results, WeaknessRecord
from heliofit.study.sensitivity import add_sensitivity
from heliofit.study.variants import add_comparison

_USUAL_LOAD_L_DAY = 200.0


def run_study(opened: OpenStudy) -> Results:
    study, chain, workers = opened.study, opened.chain, opened.workers
    estimates = records.estimates(chain, study.parameters)
    results = Results(
        title=study.title or opened.path.name,
        kind=study.model.kind,
        simulated=bool(study.data and study.data.simulated),
        parameters={name: estimates[name] for name in chain.names},
        derived={name: estimate for name, estimate in estimates.items() if name not in chain.names},
        warnings=_study_warnings(opened),
        exhibits=records.exhibits(chain),
        provenance=records.provenance(opened),
    )
    results.provenance.study["sensors"] = {
        k: v.model_dump(exclude_defaults=True) for k, v in opened.sensors.items()
    }
    if not results.simulated:  # a simulated test's truth may have parameters that its fit has not
        for name in study.reference.parameters if study.reference else ():
            if name not in estimates:
                raise InputError(
                    f"there is no result '{name}'", suggest(name, estimates), place="reference.parameters"
                )
    if chain.fit:
        results.fit, results.trusted = records.fit_record(chain.fit), chain.fit.converged
        results.warnings += fit_warnings(chain.fit)
        results.identifiability = [WeaknessRecord(**vars(weakness)) for weakness in weaknesses(chain.fit)]
    else:
        results.warnings += unusual_warnings(
            chain.parameters, dict(zip(chain.names, chain.best, strict=True))
        )
    if opened.least_squares:
        results.intervals, warnings = other_intervals(opened.least_squares, study.seed, workers)
        results.warnings += warnings
    if chain.predictor:
        values = dict(zip(chain.names, chain.best, strict=True))
        results.predictions, results.prediction_method, warnings = records.predictions(
            chain.predictor, values
        )
        results.warnings += warnings
        results.headline_load_l_day = headline_load(opened, chain.predictor.settings.loads_l_day)
    if opened.chains:
        coverage = study.uncertainty.coverage if study.uncertainty else 0.95
        add_posterior(results, chain, opened.chains, coverage, study.seed, workers)
    if study.uncertainty:
        add_budgets(results, chain, study.uncertainty, study.seed, workers)
    if isinstance(chain.model, Collector):
        add_rating(results, chain, study.rating, workers)
    if study.accuracy is not None:
        add_accuracy(results, chain, study.accuracy, workers)
    if study.sensitivity:
        add_sensitivity(results, opened, study.sensitivity)
    if study.plan:
        add_plan(results, chain, study.plan)
    if study.compare:
        add_comparison(results, opened, study.compare, workers)
    results.warnings = list(dict.fromkeys(results.warnings))
    return results


def headline_load(opened: OpenStudy, loads: list[float]) -> float:
    """The load that the summary shows: the reference's, or else the nearest to the store's volume."""
    reference = opened.study.reference
    volume_l = getattr(opened.model.settings, "volume_l", None)
    wanted = (reference and reference.load_l_day) or volume_l or _USUAL_LOAD_L_DAY
    return min(loads, key=lambda load: abs(load - wanted))


def _study_warnings(opened: OpenStudy) -> list[str]:
    study, warnings = opened.study, []
    if study.data and study.data.simulated:
        warnings.append("The test data are simulated, not measured.")
    if study.sensors and not (study.uncertainty or study.sensitivity or opened.chains):
        warnings.append("The study has [sensors] but no [uncertainty], so no budget was drawn up.")
    priors = [name for name, entry in study.parameters.items() if entry.prior]
    if priors and study.fit.method != "mcmc":
        warnings.append(f"The priors of {', '.join(priors)} are not used: only MCMC takes priors.")
    if ignored := [p.name for p in opened.parameters if p.fitted and p.u and p.name not in priors]:
        warnings.append(f"The u given for {', '.join(ignored)} is not used, because the data determine it.")
    return warnings
