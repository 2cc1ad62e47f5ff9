"""Repeatability and reproducibility as lines for a study's [uncertainty].

Neither goes in as it is. A result averages several days, and each day's effect moves every parameter. And the
reproducibility holds the errors that a budget has already.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import name_key
from heliofit.messages import Message, joined, phrase, verbatim
from heliofit.models.collectors.test.day_effects import ASSUMED_SIZES, DaySizes
from heliofit.results.records import Compared, Precision, StudyLine
from heliofit.study.file import UncertaintySettings

# The usual collector test, for which a day's effects are carried to the parameters.
_LEVELS_K = np.array([4.0, 25.0, 46.0, 67.0])
_STEADY_W_M2, _DYNAMIC_W_M2 = (900.0,), (400.0, 700.0, 1000.0)  # on each day
_ETA0, _ETA0B = r"(eta|η)_?[0o](,?_?hem)?", r"(eta|η)_?[0o],?_?b"
_F_SOL = r"(f_?sol|solar_fraction|fracción_solar)(?![a-z]).*"
_FEW_DOF = 8  # with fewer, a standard deviation may well be twice its estimate


def study_lines(
    quantities: Sequence[Compared], days: Sequence[float]
) -> tuple[list[StudyLine], list[Message]]:
    """`days` are those of the tests that state theirs."""
    repeated = [quantity for quantity in quantities if quantity.precision]
    found = [*_between_days(repeated, days), *_method_error(repeated)]
    if repeated and (dof := max(q.precision.dof for q in repeated if q.precision)) < _FEW_DOF:
        found.append(
            Message.lack(
                "repeats-too-few",
                "The repeatability has only {dof} degrees of freedom, so it may be half of the true one.",
                "Repeat more tests.",
                dof=dof,
            )
        )
    return [one for one in found if isinstance(one, StudyLine)], [
        one for one in found if isinstance(one, Message)
    ]


def _named(quantities: Sequence[Compared], pattern: str) -> list[tuple[Compared, Precision]]:
    return [
        (q, q.precision) for q in quantities if q.precision and re.fullmatch(pattern, name_key(q.quantity))
    ]


def _between_days(quantities: Sequence[Compared], days: Sequence[float]) -> Iterator[StudyLine | Message]:
    """The sizes with which the usual test would repeat eta0 and a1 as these did."""
    is_dynamic = bool(_named(quantities, _ETA0B))
    eta0, a1, a2 = (
        next((found for _, found in _named(quantities, name)), None)
        for name in (_ETA0B if is_dynamic else _ETA0, "a_?1", "a_?2")
    )
    if not eta0 or not eta0.repeatability or eta0.mean <= 0:
        return
    in_percent = 100 if eta0.mean > 1.5 else 1
    count = len(days) / sum(1 / one for one in days) if days else len(_LEVELS_K) + is_dynamic
    losses = [a1.mean if a1 and a1.mean else 4.0, a2.mean if a2 else 0.015]
    shares = _variances(eta0.mean / in_percent, losses, is_dynamic) * len(_LEVELS_K) / count
    observed = np.array([eta0.repeatability / in_percent, a1.repeatability if a1 else 0.0]) ** 2
    squares = np.linalg.solve(shares, observed)
    if (squares <= 0).any():  # one kind of effect explains both scatters, so the other's size does not show
        squares = np.where(squares > 0, observed / np.diag(shares), 0.0)
    scale, loss = np.sqrt(squares)
    sizes = {name: ASSUMED_SIZES[name] * scale for name in ASSUMED_SIZES} | {"loss": loss}
    sizes = {name: float(f"{size:.2g}") for name, size in sizes.items() if size}
    if DaySizes.faults(sizes):
        yield _too_large("between_days")
        return
    basis = [
        phrase(
            "The sizes of one day's effects with which a test of {days:.2g} days, at four temperatures up to "
            "{most:g} K above the air, repeats as these tests did.",
            days=count,
            most=_LEVELS_K[-1],
        ),
        "" if days else phrase("That number of days is assumed: give it in a column named days."),
        ""
        if scale and loss
        else phrase("A size that the figures do not show is left for each test to estimate."),
    ]
    inner = ", ".join(f"{name} = {size!r}" for name, size in sizes.items())
    yield StudyLine(line=f"between_days = {{ {inner} }}", basis=joined(basis))


def _variances(eta0: float, losses: Sequence[float], is_dynamic: bool) -> Array:
    """What a day at each level gives to the variances of eta0 and a1, which are the rows.

    The columns are for the assumed optics and offset together, which look alike in the results, and for a loss of 1.
    """
    g, dt = np.meshgrid(_DYNAMIC_W_M2 if is_dynamic else _STEADY_W_M2, _LEVELS_K)
    terms = np.stack([g, -dt, -(dt**2)][: 3 if losses[1] else 2], axis=-1)
    weights = np.linalg.pinv(terms.reshape(g.size, -1))[:2].reshape(2, *g.shape)
    effects = (
        ASSUMED_SIZES["optics"] * eta0 * g,
        ASSUMED_SIZES["offset_w_m2"],
        losses[0] * dt + losses[1] * dt**2,
    )
    optics, offset, loss = (np.sum(np.sum(weights * effect, axis=2) ** 2, axis=1) for effect in effects)
    return np.column_stack([optics + offset, loss])


def _method_error(quantities: Sequence[Compared]) -> Iterator[StudyLine | Message]:
    """What the stated uncertainties leave unexplained of the reproducibility, where that is largest."""
    unexplained, unstated = [], False
    for quantity, found in _named(quantities, _F_SOL):
        if found.reproducibility is not None:
            stated = [score.u**2 for score in quantity.scores.values() if score.u]
            excess = max(found.reproducibility**2 - float(np.mean(stated or [0.0])), 0.0)
            unexplained.append(excess**0.5 / (100 if quantity.unit == "%" or found.mean > 1.5 else 1))
            unstated |= not stated
    if not unexplained:
        return
    if not (size := float(f"{max(unexplained):.2g}")):
        yield Message.note(
            "reproducibility-within-budgets",
            "The stated uncertainties explain all of the solar fraction's reproducibility, so there is no line for "
            "method_error.",
        )
    elif UncertaintySettings.faults({"method_error": size}):
        yield _too_large("method_error")
    else:
        basis = [
            phrase("All of the solar fraction's reproducibility, since no uncertainties are stated.")
            if unstated
            else phrase(
                "The part of the solar fraction's reproducibility that the stated uncertainties do not hold."
            ),
            phrase(
                "An error that all laboratories share does not show in it. The line replaces the built-in size, "
                "which allows for such errors, so use it only where it widens the range for the real heater."
            ),
        ]
        yield StudyLine(line=f"method_error = {size!r}", basis=joined(basis))


def _too_large(setting: str) -> Message:
    return Message.doubt(
        "precision-implausible",
        "The tests differ by more than {setting} can describe, so there is no line for it.",
        "Check that the rows are of one product, and in one unit.",
        setting=verbatim(setting),
    )
