"""The range for the real heater: each solar fraction's budget, with the method's own error."""

from collections.abc import Sequence

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.messages import Message, phrase
from heliofit.models.method_error import VOLUMES_A_DAY
from heliofit.results.records import Budget, WithMethod
from heliofit.study.file import UncertaintySettings
from heliofit.study.opened import OpenStudy


def applies(opened: OpenStudy) -> bool:
    chain, wanted = opened.chain, _wanted(opened)
    if chain.predictor is None or wanted is False:
        return False
    return isinstance(wanted, float) or chain.model.method_error(chain.predictor.settings) is not None


def analyse(opened: OpenStudy, budgets: Sequence[Budget]) -> Outcome[str]:
    """Gives each budget of a solar fraction its `with_method`. Returns a sentence on where the size comes from."""
    wanted, fractions = _wanted(opened), [budget for budget in budgets if budget.load_l_day]
    if not fractions or not applies(opened):
        return Outcome("", [_UNKNOWN] if fractions and wanted is True else [])
    beyond = []
    for budget in fractions:
        assert budget.load_l_day
        budget.with_method = with_method(
            opened, budget.value, budget.u, budget.interval, budget.load_l_day, budget.coverage
        )
        if budget.with_method is None:
            beyond.append(budget.load_l_day)
    if isinstance(wanted, float):
        source = phrase(
            "The study gives that error a standard uncertainty of {points:g} points.", points=100 * wanted
        )
    else:
        source = phrase(
            "The size of that error comes from simulated heaters, and was not measured on real ones."
        )
    return Outcome(source, [_beyond_its_loads(sorted(set(beyond)))] if beyond else [])


def with_method(
    opened: OpenStudy,
    value: float,
    u: float,
    interval: Sequence[float],
    load_l_day: float,
    coverage: float = 0.95,
) -> WithMethod | None:
    """Each side of the test's interval, with that side of the method's error added in quadrature."""
    sizes = _sizes(opened, value, load_l_day)
    if sizes is None:
        return None
    below, above = np.hypot(np.subtract(interval, value), special.ndtri((1 + coverage) / 2) * sizes)
    u_method = float(np.sqrt(np.mean(sizes**2)))
    # Only a pump's or a heater's energy can take a solar fraction below zero, and the test's interval then shows it.
    ends = (max(value - below, min(interval[0], 0.0)), min(value + above, max(interval[1], 1.0)))
    return WithMethod(u=np.hypot(u, u_method), interval=ends, u_method=u_method)


def _wanted(opened: OpenStudy) -> bool | float | None:
    return (opened.study.uncertainty or UncertaintySettings()).method_error


def _sizes(opened: OpenStudy, f_sol: float, load_l_day: float) -> Array | None:
    chain, wanted = opened.chain, _wanted(opened)
    if isinstance(wanted, float):
        return np.full(2, wanted)
    assert chain.predictor is not None
    error = chain.model.method_error(chain.predictor.settings)
    return error.at(f_sol, load_l_day / chain.model.store_litres(chain.best_columns)) if error else None


def _beyond_its_loads(loads_l_day: list[float]) -> Message:
    return Message.lack(
        "method-error-beyond-loads",
        "No range for the real heater is given at {loads_l_day:g} l a day. The method's error is known only from "
        "{least:g} to {most:g} store volumes a day.",
        "Predict a load within those, or give your own size as method_error under [uncertainty].",
        page="Predict a load within those, or give your own size as “Error of the method”.",
        python="Predict a load within those, or give your own size as method_error.",
        loads_l_day=loads_l_day,
        least=VOLUMES_A_DAY[0],
        most=VOLUMES_A_DAY[-1],
    )


_UNKNOWN = Message.lack(
    "method-error-unknown",
    "No size of the method's error is known for this model, so there is no range for the real heater.",
    "Give method_error a size of your own, such as 0.02.",
    page="Give “Error of the method” a size of your own, such as 0.02.",
)
