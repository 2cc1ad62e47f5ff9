"""What a reader must be told about a fit, in plain words."""

from heliofit.identify.estimate import Fit
from heliofit.identify.suspects import suspect_rows

_NAMED_SUSPECTS = 3


def fit_warnings(fit: Fit) -> list[str]:
    warnings = [*fit.prepared.warnings, *fit.solution.notes]
    if not fit.solution.converged:
        warnings.append(
            "The fit did not converge. Give better start values, raise fit.starts, or check the data."
        )
    for name, (value, u) in fit.dropped.items():
        warnings.append(
            f"{name} came out as {value:.3g} ± {u:.2g}, under {fit.settings.t_ratio:g} standard deviations. "
            "By the t-ratio rule it was fixed at zero and the fit repeated."
        )
    for name, status in fit.status.items():
        if status == "at bound":
            warnings.append(
                f"{name} is at its bound of {fit.values[name]:.4g}. Its uncertainty is the one it would "
                "have without the bound, and applies to one side only."
            )
        elif status == "undetermined":
            warnings.append(
                f"{name} is undetermined: these data do not fix it, and its value means little. "
                "Add test conditions that show it, or fix it at a known value."
            )
    if fit.linearised.dof < 3:
        warnings.append(
            "There are hardly more rows than parameters, so the uncertainties are themselves rough."
        )
    suspects = suspect_rows(fit)
    warnings += [
        f"Suspect: {fit.prepared.place(suspect.row)}; {suspect.reason}. It is kept in the fit."
        for suspect in suspects[:_NAMED_SUSPECTS]
    ]
    if len(suspects) > _NAMED_SUSPECTS:
        warnings.append(
            f"{len(suspects) - _NAMED_SUSPECTS} more rows are suspect; the report's plots ring them."
        )
    return warnings
