"""The fit that a posterior stands for, and whether it can be believed."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.beliefs import is_proper
from heliofit.identify.covariance import Covariance
from heliofit.identify.estimate import Fit
from heliofit.identify.identifiability import LOOK_AT_READINGS
from heliofit.identify.mcmc import ESS_ABOVE, R_HAT_BELOW, Chains
from heliofit.identify.priors import Prior
from heliofit.messages import Message, phrase

_FARTHEST = 4.0  # standard uncertainties from least squares


def by_mcmc(
    fit: Fit, priors: Mapping[str, Prior], sample: Callable[[Fit], Chains]
) -> tuple[Fit, Chains | None]:
    """The fit, centred on its posterior. Where there is none, the least-squares fit, which has no single solution."""
    if not is_proper(fit, priors):
        note = Message.fault(
            "posterior-improper",
            "There is no posterior, because the data leave some parameters open and no prior holds them. "
            "The least-squares fit is shown.",
            "Give them a prior or a fixed value.",
        )
        return _noting(replace(fit, settings=fit.settings.model_copy(update={"method": "lm"})), [note]), None
    chains = sample(fit)
    return _centred(fit, chains), chains


def _centred(fit: Fit, chains: Chains) -> Fit:
    """With the posterior's mean, and the part of its covariance that the noise and the priors make."""
    posterior, beliefs = chains.posterior, chains.posterior.beliefs(fit)
    theta = np.column_stack([chains.draws[name].ravel() for name in fit.names])
    matrix = np.atleast_2d(np.cov((theta - (theta - chains.alone) @ beliefs.response.T).T))
    if posterior.nuisance:
        # Priors narrow the nuisance too. A budget states it at its full size, so that much belongs here.
        narrowed = beliefs.response @ posterior.nuisance.of_parameters[:, beliefs.at]
        matrix = matrix + narrowed @ beliefs.precision @ narrowed.T
    centred = replace(
        fit,
        covariance=Covariance(
            matrix,
            fit.covariance.form,
            phrase("that of the posterior"),
            _unlimited,
            fit.covariance.of_noise,
            fit.noise,
        ),
        posterior_mean=theta.mean(axis=0),
        response=beliefs.response,
    )
    expected = np.clip(beliefs.pulled(fit.theta), fit.problem.low, fit.problem.high)
    # A prior at odds with the data may explain any distance that it pulls, but none beyond that.
    apart = np.abs(centred.theta - expected) - np.abs(expected - fit.theta) / 2
    far = apart > _FARTHEST * np.sqrt(np.diag(beliefs.covariance))
    notes = [] if chains.converged else [_not_converged(chains)]
    if far.any():
        i = int(np.argmax(apart / np.sqrt(np.diag(beliefs.covariance))))
        notes.append(
            Message.fault(
                "posterior-far-from-fit",
                "The posterior has {parameter} = {mean:.4g}, far from the {least_squares:.4g} of least "
                "squares, and no prior explains that.",
                "The noise does not follow the posterior's model: look at the residuals, and use least "
                "squares.",
                parameter=fit.names[i],
                mean=centred.theta[i],
                least_squares=fit.theta[i],
            )
        )
    if unused := int(fit.problem.kept.sum()) - len(posterior.rows):
        notes.append(
            Message.doubt(
                "posterior-omits-outliers",
                "The posterior leaves out {rows} rows that lie far from the others.",
                LOOK_AT_READINGS,
                rows=unused,
            )
        )
    sampled = chains.converged and not far.any()
    return _noting(replace(centred, sampled=sampled, reweighed=centred.theta - expected), notes)


def _not_converged(chains: Chains) -> Message:
    worst, fewest = (
        max(chains.r_hat, key=chains.r_hat.__getitem__),
        min(chains.ess, key=chains.ess.__getitem__),
    )
    return Message.fault(
        "mcmc-not-converged",
        "MCMC did not converge in {steps} steps: R-hat is {r_hat:.3f} for {worst} (needed: under "
        "{r_hat_limit}), and the effective sample size {ess:.0f} for {fewest} (needed: over {ess_limit}).",
        "Raise mcmc.max_steps, or give loose parameters a prior or a fixed value.",
        page="Give loose parameters a “Prior” or a fixed value, or raise “Most steps”.",
        python='Raise mcmc={{"max_steps": ...}}, or give loose parameters a prior or a fixed value.',
        steps=chains.steps,
        r_hat=chains.r_hat[worst],
        worst=worst,
        r_hat_limit=R_HAT_BELOW,
        ess=chains.ess[fewest],
        fewest=fewest,
        ess_limit=ESS_ABOVE,
    )


def _noting(fit: Fit, notes: list[Message]) -> Fit:
    return replace(fit, solution=replace(fit.solution, notes=(*fit.solution.notes, *notes)))


def _unlimited(_: Array) -> float:
    """A posterior's deviation already holds the doubt about the noise."""
    return float("inf")
