"""What a check shows, and what is amiss with its readings."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from heliofit.arrays import Array
from heliofit.messages import Message, phrase, plain_name, verbatim
from heliofit.models.base import Model, Quantity
from heliofit.models.prepared import PreparedTest

Verdict = Literal["agrees", "differs", "cannot tell"]

_MARGIN, _MANY = 0.05, 0.2  # of the tested range; of the rows
_FAR, _NAMED = 8.0, 3  # robust standard deviations
# Of what a test must hold to determine the parameters. A check determines none.
_OF_A_TESTS_DESIGN = {
    *(
        "single-temperature-level",
        "temperature-noise-slight",
        "temperature-noise-large",
        "averaging-too-short",
    ),
    *("day-type-incomplete", "rows-not-steady", "inlet-not-held", "normal-incidence-missing"),
    *("angles-too-small", "steady-points-too-few", "irradiation-range-narrow", "inlet-outside-range"),
    *("inlet-range-narrow", "a-days-too-few", "b-days-too-few", "store-sequence-missing"),
    *("heater-days-too-few", "sequence-unconditioned", "sequence-unfinished"),
}


def verdict(interval: tuple[float, float], tolerance: float) -> Verdict:
    """Only a narrow interval can agree: holding 1 is not enough."""
    low, high = interval
    if 1 - tolerance <= low and high <= 1 + tolerance:
        return "agrees"
    return "cannot tell" if low <= 1 <= high else "differs"


def reading_warnings(prepared: PreparedTest) -> list[Message]:
    return [warning for warning in prepared.warnings if warning.code not in _OF_A_TESTS_DESIGN]


def conditions_of(model: Model, prepared: PreparedTest) -> list[Quantity]:
    """Those that the model names, and the angle and the wind wherever they were read."""
    named = {quantity.name: quantity for quantity in model.conditions}
    if model.output_per_area:
        named = named | {name: Quantity(name, unit) for name, unit in (("aoi", "°"), ("wind", "m/s"))}
    rows = prepared.rows
    return [one for name, one in named.items() if name in rows and np.isfinite(rows[name]).all()]


def tested_ranges(test: PreparedTest, conditions: list[Quantity]) -> dict[str, tuple[float, float]]:
    known = {one.name for one in conditions_of(test.model, test)}
    ranges = {
        one.name: (float(test.rows[one.name].min()), float(test.rows[one.name].max()))
        for one in conditions
        if one.name in known
    }
    if "aoi" not in known and test.model.output_per_area and any(one.name == "aoi" for one in conditions):
        ranges["aoi"] = (0.0, 20.0)  # points without angles are taken near the normal
    return ranges


def outside(values: Array, tested: tuple[float, float]) -> Array:
    margin = _MARGIN * (tested[1] - tested[0]) + 1e-9 * max(map(abs, tested))
    return (values < tested[0] - margin) | (values > tested[1] + margin)


def outside_warnings(by_condition: dict[str, Array], rows: int) -> Iterator[Message]:
    names = [plain_name(name) for name, mask in by_condition.items() if mask.any()]
    if not names:
        return
    count = int(np.any(list(by_condition.values()), axis=0).sum())
    if count > _MANY * rows:
        yield Message.doubt(
            "check-extrapolates",
            "{count} of {rows} checked rows lie outside the tested conditions, in: {conditions}. There, a "
            "difference may be the model's, which the budget leaves out.",
            "To check the tested conditions alone, add filters.",
            count=count,
            rows=rows,
            conditions=names,
        )
    else:
        yield Message.note(
            "check-leaves-range",
            "{count} of {rows} checked rows lie outside the tested conditions, in: {conditions}. They are kept.",
            count=count,
            rows=rows,
            conditions=names,
        )


def row_warnings(check: PreparedTest, residuals: Array, pulls: Array) -> Iterator[Message]:
    """`pulls` are how far each row moves the ratio, over what would matter."""
    distance = np.abs(residuals - np.median(residuals))
    spread = 1.483 * np.median(distance)
    is_far = (distance > _FAR * spread) & (np.abs(pulls) > 1)
    far: list[int] = np.flatnonzero(is_far).tolist() if len(pulls) > 4 and spread else []
    reasons = {suspect.row: suspect.reason for suspect in check.suspects}
    for row in sorted(far, key=lambda row: -distance[row]):
        reasons.setdefault(
            row, phrase("it lies {t:.1f} standard deviations from the others", t=distance[row] / spread)
        )
    for row, reason in list(reasons.items())[:_NAMED]:
        yield Message.doubt(
            "checked-row-suspect",
            "Suspect: {place}; {reason}. It is kept in the check, which has {count} such rows.",
            "Leave it out with: {line}",
            place=check.place(row),
            reason=reason,
            count=len(reasons),
            line=verbatim(check.log.excluding(*check.readings_of(row))),
        )
