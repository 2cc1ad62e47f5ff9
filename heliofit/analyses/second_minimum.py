"""Another minimum of the fit that the data cannot rule out, and that the stated uncertainty leaves out."""

from collections.abc import Sequence

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.identify.estimate import Fit
from heliofit.identify.parameters import priors_of
from heliofit.messages import Message, phrase
from heliofit.results.records import Budget
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.chain import Chain

CODE = "second-minimum"
_ONE_SIDE = 0.975


def analyse(opened: OpenStudy, budgets: Sequence[Budget] = ()) -> Outcome[None]:
    """Judges by the solar fractions, or without any by the parameters."""
    fit = opened.least_squares
    if fit is None or not fit.solution.rivals:
        return Outcome(None)
    rivals = _fitting_as_well(opened, fit)
    if opened.predictor is None:
        rivals = [theta for theta in rivals if not _is_relabelled(fit.theta, theta)]
    if not rivals:
        return Outcome(None)
    chain = opened.chain
    free = [chain.names.index(name) for name in fit.names]
    sets = np.tile(chain.best, (len(rivals) + 1, 1))
    sets[1:, free] = rivals
    outputs = chain.outputs(sets)
    judged = [i for i, measurand in enumerate(chain.measurands) if measurand.load_l_day] or free
    low, high = _stated(chain, budgets, free, judged)
    beyond = np.maximum(low - outputs[1:, judged], outputs[1:, judged] - high) / (high - low + 1e-300)
    if not np.any(beyond > 0):
        return Outcome(None)
    rival, worst = divmod(int(np.nanargmax(beyond)), len(judged))
    return Outcome(
        None, [_doubt(chain, rivals[rival], judged[worst], outputs[[0, rival + 1], judged[worst]])]
    )


def _is_relabelled(theta: Array, other: Array) -> bool:
    """Like terms of a sum can swap places. That is the same solution, and the start values say which is which."""
    return bool(np.allclose(np.sort(theta), np.sort(other), rtol=1e-4, atol=0))


def _fitting_as_well(opened: OpenStudy, fit: Fit) -> list[Array]:
    """The other minima that pass a likelihood-ratio test at 95 %.

    A filter or correlated noise makes the rows fewer than they seem. The covariance knows that, so the noise of one
    independent term is taken from it: the variance that it gives the model's output, along the directions of the fit.
    """
    problem, covariance = fit.problem, fit.covariance
    slopes = np.nan_to_num(problem.weigh(problem.jacobian(fit.theta)))
    of_output = slopes @ slopes.T @ covariance.matrix
    variance = np.trace(of_output @ of_output) / max(np.trace(of_output), 1e-300)

    def passes(theta: Array) -> bool:
        both = np.array([fit.theta, theta])
        costs = problem.cost(both)
        if opened.chains is not None:
            for name, prior in priors_of(opened.given).items():
                if name in fit.names:
                    costs -= 2 * variance * prior.log_density(both[:, fit.names.index(name)])
        t = special.stdtrit(covariance.dof(slopes @ slopes.T @ (theta - fit.theta)), _ONE_SIDE)
        return bool(costs[1] - costs[0] <= t**2 * variance)

    return [theta for theta in fit.solution.rivals if passes(theta)]


def _stated(chain: Chain, budgets: Sequence[Budget], free: list[int], judged: list[int]) -> Array:
    """The ends of each measurand's intervals in the budgets, or without any of the fit's own 95 % interval."""
    assert chain.fit is not None
    covariance, ends = chain.fit.covariance, []
    for i in judged:
        name, _, location, load = chain.measurands[i]
        own = [
            b.interval for b in budgets if (b.quantity, b.location, b.load_l_day) == (name, location, load)
        ]
        if not own:
            value, slopes = chain.tangent[0][i], chain.tangent[1][free, i]
            half = special.stdtrit(covariance.dof(slopes), _ONE_SIDE) * np.sqrt(
                slopes @ covariance.matrix @ slopes
            )
            own = [(value - half, value + half)]
        ends.append((np.min(own), np.max(own)))
    return np.transpose(ends)


def _doubt(chain: Chain, rival: Array, index: int, values: Array) -> Message:
    fit, measurand = chain.fit, chain.measurands[index]
    assert fit is not None
    first, second = (
        [
            phrase("{parameter} = {value:.4g}", parameter=n, value=v)
            for n, v in zip(fit.names, theta, strict=True)
        ]
        for theta in (fit.theta, rival)
    )
    if measurand.load_l_day:
        outcome = phrase(
            "It gives a solar fraction of {other:.1f} % in place of {reported:.1f} % for {location} at "
            "{load_l_day:g} l a day, which is outside the stated uncertainty.",
            other=100 * values[1],
            reported=100 * values[0],
            location=measurand.location,
            load_l_day=measurand.load_l_day,
        )
    else:
        outcome = phrase("Its {parameter} is outside the stated uncertainty.", parameter=measurand.name)
    apart = fit.problem.free[int(np.argmax(np.abs(rival - fit.theta) / np.maximum(fit.covariance.u, 1e-100)))]
    return Message.doubt(
        "second-minimum",
        "A second solution fits the data as well as the one reported: {second}, in place of {first}. {outcome}",
        "{advice} Or bound {parameter}, if you know which value is right.",
        second=second,
        first=first,
        outcome=outcome,
        advice=apart.advice or phrase("Add measurements at conditions where the two solutions differ."),
        parameter=apart.name,
    )
