"""What the data leave open, and which test condition would settle it."""

from dataclasses import dataclass

import numpy as np

from heliofit.identify.estimate import Fit

_POOR = 0.3  # u over the larger of a parameter's value and its typical size
_TIED = 0.9


@dataclass(frozen=True)
class Weakness:
    parameters: list[str]
    finding: str
    advice: str


def weaknesses(fit: Fit) -> list[Weakness]:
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
        if len(group) > 1:
            finding = f"The data do not tell {names[0]} from {', '.join(names[1:])}"
            finding += f": they fix only a combination (correlation {correlation[i, group[1]]:+.2f})."
        elif blind[i]:
            finding = f"{names[0]} has no effect on these data."
        else:
            finding = (
                f"The data determine {names[0]} only roughly: {fit.theta[i]:.3g} ± {fit.covariance.u[i]:.2g}."
            )
        helps = dict.fromkeys(fit.problem.free[j].advice for j in group if looseness[j] >= _POOR)
        advice = (
            " ".join(filter(None, helps)) or "Add test conditions that show it, or fix it at a known value."
        )
        weak.append(Weakness(names, finding, advice))
    return weak
