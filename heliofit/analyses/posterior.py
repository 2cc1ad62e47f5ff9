"""method = "mcmc": the posterior, and its flow into f_sol."""

from dataclasses import replace
from functools import partial

import numpy as np

from heliofit.analyses.budgets import BudgetSet, left_out, measurands_and_bounds, too_wide, trial_budgets
from heliofit.analyses.outcome import Outcome
from heliofit.analyses.samples import Samples, samples_of
from heliofit.arrays import Array
from heliofit.identify.mcmc import Chains
from heliofit.messages import phrase
from heliofit.parallel import Workers
from heliofit.results.records import Marginal, PosteriorRecord, short
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.monte_carlo import Trials, evaluate

_PREDICTED_DRAWS, _PLOTTED_DRAWS, _TRACE_POINTS = 2000, 1200, 150


def posterior_trials(chain: Chain, chains: Chains, seed: int, workers: Workers) -> Trials:
    """Every measurand at draws from the posterior; given parameters are drawn from their own u."""
    assert chain.fit is not None
    fit, nuisance = chain.fit, chains.posterior.nuisance
    sampled = nuisance.columns if nuisance else {}
    errors = [error for error in chain.errors if error.source.name in sampled or not error.channel]
    kept = chain.inputs.only([error.source.name for error in errors]).correlations
    chain = replace(chain, errors=errors, correlations=kept)
    inputs, rows, theta = (
        chain.inputs,
        chains.some_rows(_PREDICTED_DRAWS),
        chains.some(_PREDICTED_DRAWS, fit.names),
    )
    deviations = inputs.deviations(np.random.default_rng(seed).standard_normal((len(theta), inputs.draws)))
    deviations[:, inputs.columns["fit"]] = theta - fit.following(theta - chains.alone[rows])
    for name, at in sampled.items():
        deviations[:, inputs.columns[name]] = chains.errors[rows, at]
    sets = np.tile(chain.best, (len(theta), 1))
    sets[:, [chain.names.index(name) for name in fit.names]] = theta
    for error in chain.unseen:
        if error.source.name not in sampled:
            shifts = deviations[:, inputs.columns[error.source.name]] @ error.shifts
            sets[:, [chain.names.index(name) for name in fit.names]] += fit.following(shifts)
        if error.held:
            sets[:, [chain.names.index(name) for name in error.held]] = deviations[
                :, inputs.columns[error.source.name]
            ]
    for source in inputs.sources:
        if source.name in chain.direct_sources:
            step = np.zeros((1, inputs.width))
            step[:, inputs.columns[source.name]] = source.u
            sets += (
                deviations[:, inputs.columns[source.name]]
                / source.u
                * (chain.parameter_sets(step) - chain.best)
            )
    results = evaluate(partial(measurands_and_bounds, chain), sets, workers, phrase("Posterior predictions"))
    results[:, : len(chain.measurands)] += chain.outside_effects(deviations)
    return Trials.sorted_out(inputs, deviations, results)


def analyse(opened: OpenStudy) -> Outcome[tuple[PosteriorRecord | None, BudgetSet]]:
    chain, chains, study = opened.chain, opened.chains, opened.study
    if chains is None:
        return Outcome((None, BudgetSet()))
    trials = posterior_trials(chain, chains, study.seed, opened.workers)
    samples_of(opened)["mcmc"] = Samples.of(chain, trials)
    coverage = study.uncertainty.coverage if study.uncertainty else 0.95
    budgets = trial_budgets(chain, trials, "mcmc", coverage)
    sampled = BudgetSet(budgets.record, *left_out(chain, trials.inputs), trials=trials.results)
    return Outcome((_marginals(chains, study.seed), sampled), [*budgets.warnings, *too_wide(budgets.record)])


def _marginals(chains: Chains, seed: int) -> PosteriorRecord:
    names, ensembles = chains.posterior.problem.names, len(chains.draws["noise.sd"])
    problem = chains.posterior.problem
    bounds = dict(zip(names, zip(problem.low, problem.high, strict=True), strict=True))
    marginals = {
        name: Marginal(
            mean=values.mean(),
            sd=values.std(ddof=1),
            r_hat=chains.r_hat[name],
            ess=chains.ess[name],
            interval=tuple(
                np.clip(np.quantile(values, [0.025, 0.975]), *bounds.get(name, (-np.inf, np.inf)))
            ),
        )
        for name, values in chains.draws.items()
    }
    stride = max(chains.draws["noise.sd"].shape[1] // _TRACE_POINTS, 1)
    return PosteriorRecord(
        converged=chains.converged,
        ensembles=ensembles,
        walkers=chains.draws["noise.sd"].shape[2],
        steps=chains.steps,
        parameters={name: marginals[name] for name in names},
        nuisance={name: marginal for name, marginal in marginals.items() if name not in names},
        traces={name: [short(walker) for walker in chains.draws[name][:, ::stride, 0]] for name in names},
        draws={
            name: short(column)
            for name, column in zip(names, chains.some(_PLOTTED_DRAWS, names).T, strict=True)
        },
        predictive=[short(end) for end in _predictive_band(chains, seed)],
    )


def _predictive_band(chains: Chains, seed: int) -> Array:
    """The 95 % range of a new reading of each row."""
    problem, draws = chains.posterior.problem, chains.some(400, ["noise.sd"])
    theta = np.clip(
        chains.alone[:: max(len(chains.alone) // len(draws), 1)][: len(draws)], *problem.declared_bounds
    )
    scale = problem.noise_scale / np.sqrt(np.mean(problem.noise_scale**2))
    noise = draws * scale * np.random.default_rng(seed).standard_normal((len(draws), len(scale)))
    return np.quantile(problem.predicted(theta) + noise, [0.025, 0.975], axis=0)
