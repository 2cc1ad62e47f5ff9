"""Whether values are possible, and whether they are usual."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from heliofit.messages import Message, as_message, phrase
from heliofit.models.base import Limits, Model, Parameter

_COPIED = phrase("Check it against its source, with its unit and decimal point.")
_PER_CENT = (100.0, phrase("If it is in per cent, divide it by 100."))
_PREFIX = (1000.0, phrase("If its unit lacks a kilo or a mega, divide it by 1000."))
_SIGN = (-1.0, phrase("Some sources give it with the other sign."))


def value_warnings(
    model: Model, parameters: Sequence[Parameter], values: Mapping[str, float], u: Mapping[str, float]
) -> list[Message]:
    """A value that was fitted has a `u`, and gets the benefit of twice that."""
    p = {name: np.array([[value]]) for name, value in values.items()}
    own = model.limits(p)
    declared = {
        one.name: Limits(values[one.name], one.usual, one.possible)
        for one in parameters
        if one.name in values
    }
    nearest = p | {
        one.name: np.clip(one.start, *(values[one.name] + np.array([-2, 2]) * u[one.name]))[None, None]
        for one in model.parameters
        if one.name in u
    }
    further = [as_message(warning) for warning in model.parameter_warnings(p)]
    sure = {as_message(warning).code for warning in model.parameter_warnings(nearest)} if further else ()
    beyond = [found for name, limits in (declared | own).items() for found in _beyond(model, name, limits, u)]
    return [
        *beyond,
        *_given_too_loosely(model, parameters, u),
        *(warning for warning in further if warning.code in sure),
    ]


def _given_too_loosely(
    model: Model, parameters: Sequence[Parameter], fitted: Collection[str]
) -> Iterator[Message]:
    for one in parameters:
        is_loose = one.name not in fitted and (one.u or 0) > max(abs(one.start), one.scale or 0)
        if is_loose and not model.is_minor(one):
            yield Message.fault(
                "given-u-too-large",
                "{parameter} is given as {value:.3g} with a u of {u:.3g}, which leaves it undetermined.",
                "Give the uncertainty in the parameter's own unit, and not in per cent.",
                parameter=one.name,
                value=one.start,
                u=one.u,
            )


def _beyond(model: Model, name: str, limits: Limits, u: Mapping[str, float]) -> Iterator[Message]:
    value, (low, high) = limits.value, limits.usual
    margin = min(2 * u.get(name, 0.0), high - low)  # no uncertainty excuses an absurd value

    def is_outside(ends: tuple[float, float]) -> bool:
        return value + margin < ends[0] or value - margin > ends[1]

    if not (is_outside(limits.usual) or is_outside(limits.possible)):
        return
    was_fitted = name in u or any(source in u for source in limits.made_of)
    if was_fitted:
        remedy = model.likely_mistakes
    else:
        has_unit = any(one.name == name and one.unit for one in model.parameters)
        slips = (_PREFIX if has_unit else _PER_CENT, _SIGN)
        fitting = (hint for by, hint in slips if low < value / by < high and abs(value / by) > 0.01 * high)
        remedy = limits.slip or next(fitting, _COPIED)
    facts: dict[str, Any] = {"parameter": name, "value": value, "remedy": remedy}
    facts["low"], facts["high"] = np.clip(limits.usual, *limits.possible)
    if is_outside(limits.possible):
        yield Message.fault(
            "parameter-impossible",
            "{parameter} is {value:.3g}, which is not possible: {low:.3g} to {high:.3g} is usual.",
            "{remedy}",
            **facts,
        )
    else:
        yield Message.doubt(
            "parameter-unusual",
            "{parameter} is {value:.3g}, where {low:.3g} to {high:.3g} is usual.",
            "{remedy}",
            **facts,
        )
