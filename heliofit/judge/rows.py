"""Rows that stand out from the rest."""

from dataclasses import dataclass, replace

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.identify.days import DayScatter
from heliofit.identify.estimate import Fit
from heliofit.identify.identifiability import LOOK_AT_READINGS
from heliofit.messages import Message, phrase, verbatim
from heliofit.models.base import Suspect

_FALSE_ALARM, _RARE_FALSE_ALARM = 0.05, 0.005  # for the whole test, not for each row
_BEHIND_A_FILTER = 9.0  # such a fit does not follow the shape of a draw, so rows of sound tests reach 7
_GROSS = 12.0  # standard deviations
_MATTERS = 1.0  # the pull on a parameter, over its uncertainty
_NAMED = 3


@dataclass(frozen=True)
class _Far:
    """The rows that are far from a fit to the others, worst first."""

    rows: Array
    t: Array
    is_chance: bool  # whether sound tests have such rows now and then


def suspect_rows(fit: Fit) -> list[Suspect]:
    """The rows that the model's own checks doubt, then the far ones."""
    return _suspects(fit, _far_rows(fit))


def _suspects(fit: Fit, far: _Far) -> list[Suspect]:
    return [
        *(one for one in fit.prepared.suspects if fit.problem.kept[one.row]),
        *(
            Suspect(row, phrase("it lies {t:.1f} standard deviations from the fit", t=t))
            for row, t in zip(far.rows.tolist(), far.t, strict=True)
        ),
    ]


def _far_rows(fit: Fit) -> _Far:
    linearised = fit.linearised
    residuals, dof = linearised.residuals, linearised.dof
    squares = float(residuals @ residuals)
    # Residuals at the level of rounding error have no outliers.
    if dof < 3 or squares <= len(residuals) * linearised.rounding**2:
        return _Far(np.zeros(0, int), np.zeros(0), True)
    spare = np.maximum(1 - np.sum(linearised.basis**2, axis=1), 1e-9)
    without = np.maximum(squares - residuals**2 / spare, 1e-12 * squares) / (dof - 1)
    t = np.abs(residuals) / np.sqrt(without * spare)
    limit, rare = special.stdtrit(dof - 1, 1 - np.array([_FALSE_ALARM, _RARE_FALSE_ALARM]) / (2 * len(t)))
    rows = np.flatnonzero(t > (max(limit, _BEHIND_A_FILTER) if linearised.filtered else limit))
    rows = rows[np.argsort(-t[rows])]
    return _Far(rows, t[rows], t.max() < rare)


def row_warnings(fit: Fit, days: DayScatter | None) -> list[Message]:
    """A far row is a doubt unless chance explains it, or it hardly moves the result."""
    prepared, far = fit.prepared, _far_rows(fit)
    if not (doubted := _suspects(fit, far)):
        return []
    if len(doubted) == len(far.rows) and (far.is_chance or _is_harmless(fit, far, days)):
        return [
            Message.note(
                "rows-stand-out",
                "Some rows ({rows}) stand out a little, the worst at {place}: {reason}. They are kept.",
                rows=len(doubted),
                place=prepared.place(doubted[0].row),
                reason=doubted[0].reason,
                row=doubted[0].row + 1,
            )
        ]
    named = len(doubted) if len(doubted) <= _NAMED + 1 else _NAMED
    warnings = [
        Message.doubt(
            "row-suspect",
            "Suspect: {place}; {reason}. It is kept in the fit.",
            "Leave it out with: {line}",
            page="To leave it out, drag across it under “Readings”.",
            place=prepared.place(suspect.row),
            reason=suspect.reason,
            line=verbatim(prepared.log.excluding(*prepared.readings_of(suspect.row))),
            row=suspect.row + 1,
        )
        for suspect in doubted[:named]
    ]
    if len(doubted) > named:
        warnings.append(
            Message.doubt(
                "more-rows-suspect",
                "{rows} more rows are suspect; the report's plots ring them.",
                LOOK_AT_READINGS,
                rows=len(doubted) - named,
            )
        )
    return warnings


def _is_harmless(fit: Fit, far: _Far, days: DayScatter | None) -> bool:
    """Beside what sound days do to the parameters: the estimated sizes would have taken the rows in."""
    if days is None or fit.covariance.of_noise is None or far.t[0] > _GROSS:
        return False
    linearised = fit.linearised
    basis, residuals = linearised.basis, linearised.residuals
    others = np.delete(basis, far.rows, axis=0)
    shift = np.linalg.lstsq(others, np.delete(residuals, far.rows))[0]
    sound = replace(days, sizes={name: replace(size, used=size.assumed) for name, size in days.sizes.items()})
    inner = sound.between_days(basis) + fit.covariance.of_noise
    u = np.sqrt(np.diag(linearised.to_theta @ inner @ linearised.to_theta.T))
    pulled = np.abs(linearised.to_theta @ shift)
    return bool(np.all(pulled <= np.maximum(_MATTERS * u, 0.03 * np.abs(fit.theta))))
