"""The covariance of an estimate, with its degrees of freedom."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.identify.linearised import Linearised
from heliofit.identify.matrices import excess
from heliofit.identify.noise_model import Noise, fit_noise
from heliofit.messages import Phrase, phrase
from heliofit.physics.calendar import DAY_S

Form = Literal["auto", "independent", "autocorrelated", "by-day", "filtered"]

_DAYS_TO_CLUSTER = 20
_ROWS_TO_MODEL_NOISE = 10  # beyond the parameters
_INSTRUMENTS_K = 0.3  # a DST's residuals, over their noise scale, are temperatures
_UNKNOWN_SCALES = 10.0  # the deviation, in typical sizes, along a direction that the rows do not see


@dataclass(frozen=True)
class Covariance:
    """`dof(g)` gives the effective degrees of freedom of the combination g·theta."""

    matrix: Array
    form: str
    description: Phrase
    dof: Callable[[Array], float]
    of_noise: Array | None = None  # in the coordinates of `Linearised`, and without the outliers' part
    noise: Noise | None = None

    @property
    def u(self) -> Array:
        return np.sqrt(np.diag(self.matrix))

    @property
    def correlation(self) -> Array:
        u = np.where(self.u > 0, self.u, 1)
        return np.where(np.eye(len(u)), 1.0, self.matrix / np.outer(u, u))


def estimate_covariance(
    fit: Linearised, time_s: Array | None, size: Array, form: Form = "auto"
) -> Covariance:
    """The covariance in the form asked for. `size` is each parameter's typical size."""
    if form == "auto":
        form = _choose(fit, time_s)
    if form == "independent" or not fit.basis.shape[1]:
        inner, dof, description, noise = _independent(fit)
    elif form == "filtered":
        inner, dof, description, noise = _filtered(fit)
    elif time_s is None:
        raise refusal(
            "covariance-needs-times",
            "'{form}' needs rows with times",
            "Use 'independent'.",
            place="fit.covariance",
            form=form,
        )
    else:
        inner, dof, description, noise = (_by_day if form == "by-day" else _autocorrelated)(fit, time_s)
    blind = np.linalg.qr(fit.blind / size[:, None])[0] * size[:, None] * _UNKNOWN_SCALES
    pulled = _of_outliers(fit, noise.used) if noise and (noise.used != fit.kept).any() else 0
    matrix = fit.to_theta @ (inner + pulled) @ fit.to_theta.T + blind @ blind.T

    def combination_dof(gradient: Array) -> float:
        direction = gradient @ fit.to_theta
        length = np.linalg.norm(direction)
        return float(np.clip(dof(direction / length), 1, fit.dof)) if length else float(fit.dof)

    return Covariance(matrix, form, description, combination_dof, inner, noise)


def day_numbers(time_s: Array) -> Array:
    """Numbers the test days from 0. They part at the hour with the fewest rows, wherever the site is."""
    counts = np.bincount((time_s % DAY_S // 3600).astype(int), minlength=24)
    quiet_h = np.argmin(100 * counts + sum(np.roll(counts, shift) for shift in range(-3, 4)))
    return np.unique((time_s - (quiet_h + 0.5) * 3600) // DAY_S, return_inverse=True)[1]


_Inner = tuple[Array, Callable[[Array], float], Phrase, Noise | None]


def _choose(fit: Linearised, time_s: Array | None) -> Form:
    # Rows that miss by more than instruments do hold the shape of each draw, which the filter is there to ignore.
    if fit.filtered and time_s is not None and fit.residuals @ fit.residuals > fit.dof * _INSTRUMENTS_K**2:
        return "filtered"
    if time_s is None or fit.dof < _ROWS_TO_MODEL_NOISE or not fit.basis.shape[1]:
        return "independent"
    days = day_numbers(time_s)
    # A day that alone determines something leaves no residual to judge it by.
    if (
        fit.is_plain
        and days.max() + 1 >= _DAYS_TO_CLUSTER
        and np.linalg.eigvalsh(_day_leverages(fit, days)).max() < 0.8
    ):
        return "by-day"
    return "autocorrelated"


def _independent(fit: Linearised) -> _Inner:
    variance = fit.residuals @ fit.residuals / fit.dof
    description = phrase("rows taken as independent")
    return variance * fit.influence.T @ fit.influence, lambda _: fit.dof, description, None


def _filtered(fit: Linearised) -> _Inner:
    if (noise := fit.filtered) is None:
        raise refusal(
            "covariance-needs-filter",
            "only a dynamic system test has a filter, and only with a filter_h over 0",
            "Use 'auto'.",
            place="fit.covariance",
        )
    description = phrase("from the residuals behind the fit's filter")
    return noise.variance * fit.influence.T @ fit.influence, lambda _: noise.dof, description, None


def _autocorrelated(fit: Linearised, time_s: Array) -> _Inner:
    noise = fit_noise(time_s, fit)
    return noise.covariance, noise.dof, phrase("allowing for residuals that are correlated in time"), noise


def _of_outliers(fit: Linearised, used: Array) -> Array:
    """What the outliers do to the estimate: their scatter, or the pull of them all where that is more."""
    residuals = (
        fit.residuals - fit.basis @ np.linalg.lstsq(fit.basis[used], fit.residuals[used], rcond=None)[0]
    )
    pulls = (fit.influence * residuals[:, None])[~used]
    together = np.outer(pulls.sum(axis=0), pulls.sum(axis=0))
    return pulls.T @ pulls + excess(together, pulls.T @ pulls)


def _day_leverages(fit: Linearised, days: Array) -> Array:
    parts = np.split(fit.basis, np.flatnonzero(np.diff(days)) + 1)
    return np.array([part.T @ part for part in parts])


def _by_day(fit: Linearised, time_s: Array) -> _Inner:
    """Clustered by day, with the bias correction and degrees of freedom of Bell and McCaffrey."""
    if not fit.is_plain:
        raise refusal(
            "days-linked-by-filter",
            "a filter links the days of this test",
            "Use 'autocorrelated'.",
            place="fit.covariance",
        )
    days = day_numbers(time_s)
    leverages = _day_leverages(fit, days)
    values, vectors = np.linalg.eigh(leverages)
    if len(leverages) <= fit.basis.shape[1] or values.max() > 0.999:
        raise refusal(
            "covariance-days-too-few",
            "{days} days are too few, or too unlike, to estimate the covariance day by day",
            "Use 'autocorrelated'.",
            place="fit.covariance",
            days=len(leverages),
        )
    corrections = (vectors / np.sqrt(1 - values)[:, None, :]) @ vectors.transpose(0, 2, 1)
    scores = np.add.reduceat(fit.basis * fit.residuals[:, None], np.flatnonzero(np.diff(days, prepend=-1)))
    scores = np.einsum("dij,dj->di", corrections, scores)

    def dof(direction: Array) -> float:
        corrected = corrections @ direction
        shared = np.einsum("dij,dj->di", leverages, corrected)
        gram = np.diag(np.sum(corrected * shared, axis=1)) - shared @ shared.T
        return float(np.trace(gram) ** 2 / np.sum(gram**2))

    return scores.T @ scores, dof, phrase("from the scatter between {days} days", days=len(leverages)), None
