"""Rows that stand out from the rest."""

import numpy as np

from heliofit.deferred import special
from heliofit.identify.estimate import Fit
from heliofit.messages import phrase
from heliofit.models.base import Suspect

_FALSE_ALARM = 0.05  # for the whole test, not for each row
_BEHIND_A_FILTER = 9.0  # such a fit does not follow the shape of a draw, so rows of sound tests reach 7


def suspect_rows(fit: Fit) -> list[Suspect]:
    """The rows that the model's own checks doubt, then those far from a fit to the others, worst first."""
    linearised, suspects = fit.linearised, [one for one in fit.prepared.suspects if fit.problem.kept[one.row]]
    residuals, dof = linearised.residuals, linearised.dof
    squares = float(residuals @ residuals)
    # Residuals at the level of rounding error have no outliers.
    if dof < 3 or squares <= len(residuals) * linearised.rounding**2:
        return suspects
    spare = np.maximum(1 - np.sum(linearised.basis**2, axis=1), 1e-9)
    without = np.maximum(squares - residuals**2 / spare, 1e-12 * squares) / (dof - 1)
    t = np.abs(residuals) / np.sqrt(without * spare)
    limit = special.stdtrit(dof - 1, 1 - _FALSE_ALARM / (2 * len(t)))
    rows = np.flatnonzero(t > (max(limit, _BEHIND_A_FILTER) if linearised.filtered else limit))
    worst_first = rows[np.argsort(-t[rows])].tolist()
    return suspects + [
        Suspect(row, phrase("it lies {t:.1f} standard deviations from the fit", t=t[row]))
        for row in worst_first
    ]
