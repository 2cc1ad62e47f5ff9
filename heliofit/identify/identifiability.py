"""What the data leave open, and which test condition would settle it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heliofit.identify.estimate import Fit
from heliofit.messages import Message, Phrase, joined, phrase

_POOR = 0.3  # u over the larger of a parameter's value and its typical size
_TIED = 0.9
SIMPLIFY = phrase("Fix the parameters that the data leave open, or add data.")
LOOK_AT_READINGS = phrase("Look at these readings, and exclude them if they are at fault.")
_ADD_CONDITIONS = phrase("Add test conditions that show it, or fix it at a known value.")


@dataclass(frozen=True)
class Weakness:
    parameters: list[str]
    finding: Phrase
    advice: Phrase


def weaknesses(fit: Fit) -> list[Weakness]:
    return [
        Weakness(one.values["parameters"], one.finding, one.remedies["study"])
        for one in weakness_warnings(fit)
    ]


def weakness_warnings(fit: Fit) -> list[Message]:
    """Each poorly determined parameter, together with those that it trades against."""
    looseness = fit.covariance.u / np.maximum(np.abs(fit.theta), fit.problem.scale)
    blind = fit.linearised.blind.any(axis=1) & (looseness > _POOR)
    correlation, seen, weak = fit.covariance.correlation, set(), []
    # Three or more parameters can share a blind direction with no two of them closely correlated.
    shared = fit.linearised.blind @ fit.linearised.blind.T
    tied = (np.abs(correlation) > _TIED) | (shared**2 > 1e-6 * np.outer(np.diag(shared), np.diag(shared)))
    for i in np.argsort(-looseness):
        if looseness[i] < _POOR or i in seen:
            continue
        group = [int(i), *(j for j in range(len(looseness)) if j != i and tied[i, j])]
        seen |= set(group)
        names = [fit.names[j] for j in group]
        advice = joined(dict.fromkeys(fit.problem.free[j].advice for j in group if looseness[j] >= _POOR))
        values: dict[str, Any] = {"parameter": names[0], "parameters": names, "advice": advice}
        if len(group) > 1:
            warning = Message.lack(
                "parameters-tied",
                "The data do not tell {parameter} from {others}: they fix only a combination (correlation "
                "{correlation:+.2f}).",
                "{advice}" if advice else _ADD_CONDITIONS,
                others=names[1:],
                correlation=correlation[i, group[1]],
                **values,
            )
        elif blind[i]:
            warning = Message.lack(
                "parameter-without-effect",
                "{parameter} has no effect on these data.",
                "{advice}" if advice else _ADD_CONDITIONS,
                **values,
            )
        else:
            warning = Message.lack(
                "parameter-rough",
                "The data determine {parameter} only roughly: {value:.3g} ± {u:.2g}.",
                "{advice}" if advice else _ADD_CONDITIONS,
                value=fit.theta[i],
                u=fit.covariance.u[i],
                **values,
            )
        weak.append(warning)
    return weak
