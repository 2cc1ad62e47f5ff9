"""What a reader must be told about a fit, in plain words."""

import numpy as np

from heliofit.identify.estimate import Fit
from heliofit.identify.identifiability import weaknesses
from heliofit.identify.parameters import value_warnings
from heliofit.identify.suspects import suspect_rows

_NAMED_SUSPECTS = 3
_POOR_FIT = 0.1


def fit_warnings(fit: Fit, suspects: bool = True) -> list[str]:
    warnings = [*fit.prepared.warnings, *fit.solution.notes]
    if not fit.solution.converged and fit.sampled is None:
        warnings.append(
            "The fit did not converge. Give better start values, raise fit.starts, or check the data."
        )
    for name, (value, u) in fit.dropped.items():
        if value < -max(fit.settings.t_ratio, 3) * u:
            warnings.append(
                f"{name} came out as {value:.3g} ± {u:.2g}, which is significantly negative. It cannot be, so the "
                "data or the model are at fault: check the sensors, and look for a trend in the residuals. It was "
                "fixed at zero and the fit repeated."
            )
        else:
            warnings.append(
                f"{name} came out as {value:.3g} ± {u:.2g}, under {fit.settings.t_ratio:g} standard deviations. "
                "By the t-ratio rule it was fixed at zero and the fit repeated."
            )
    if aside := int(np.sum(~fit.problem.kept)):
        warnings.append(
            f"Robust weights set {aside} of {len(fit.prepared)} rows aside. The report lists them: find their cause."
        )
    if (
        (noise := fit.covariance.noise)
        and fit.posterior_mean is None
        and (wild := int(np.sum(fit.problem.kept & ~noise.used)))
    ):
        warnings.append(
            f"{wild} rows lie far from the others. They are kept, and their pull on the result is part of its "
            'uncertainty. To set them aside, use weights = "robust".'
        )
    for name, status in fit.status.items():
        if status == "at bound":
            warnings.append(
                f"{name} is at its bound of {fit.values[name]:.4g}. Its uncertainty is the one it would "
                "have without the bound, and applies to one side only."
            )
        elif status == "undetermined":
            warnings.append(f"{name} is undetermined: these data do not fix it, and its value means little.")
    warnings += [f"{weakness.finding} {weakness.advice}" for weakness in weaknesses(fit)]
    warnings += value_warnings(fit.problem.model, fit.problem.parameters, fit.values)
    observed = fit.problem.observed[fit.problem.kept]
    unexplained = np.sum((observed - fit.problem.predicted(fit.theta)[0, fit.problem.kept]) ** 2) / max(
        np.var(observed) * len(observed), 1e-300
    )
    if unexplained > _POOR_FIT:
        warnings.append(
            f"The fit is poor: it leaves {min(unexplained, 1):.0%} of the data's variance unexplained. Check the "
            "columns, the clock and the filters before using it."
        )
    if fit.linearised.dof < 3:
        warnings.append(
            "There are hardly more rows than parameters, so the uncertainties are themselves rough."
        )
    doubted = suspect_rows(fit) if suspects else []
    named = len(doubted) if len(doubted) <= _NAMED_SUSPECTS + 1 else _NAMED_SUSPECTS
    warnings += [
        f"Suspect: {fit.prepared.place(suspect.row)}; {suspect.reason}. It is kept in the fit. Leave it out "
        f"with: {fit.prepared.log.excluding(*fit.prepared.readings_of(suspect.row))}"
        for suspect in doubted[:named]
    ]
    if len(doubted) > named:
        warnings.append(f"{len(doubted) - named} more rows are suspect; the report's plots ring them.")
    return warnings
