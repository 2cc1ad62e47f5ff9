"""The range for the real heater: each solar fraction's budget, with the method's own error."""

from collections.abc import Sequence

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.messages import Message, phrase
from heliofit.models.method_error import VOLUMES_A_DAY
from heliofit.predict.yearly import PredictSettings
from heliofit.results.records import Budget, WithMethod
from heliofit.study.file import UncertaintySettings
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.chain import Chain

_SCORED_CONDITIONS = ("heater", "draws", "t_hot_c")


def applies(opened: OpenStudy) -> bool:
    chain, wanted = opened.chain, _wanted(opened)
    if chain.predictor is None or wanted is False:
        return False
    return isinstance(wanted, float) or chain.model.method_error(chain.predictor.settings) is not None


def analyse(opened: OpenStudy, budgets: Sequence[Budget]) -> Outcome[str]:
    """Gives each budget of a solar fraction its `with_method`. Returns a sentence on where the size comes from."""
    wanted, fractions = _wanted(opened), [budget for budget in budgets if budget.load_l_day]
    if wanted and opened.chain.predictor is None:
        return Outcome("", [_WITHOUT_A_YEAR])
    if not fractions or not applies(opened):
        return Outcome("", [_UNKNOWN] if fractions and wanted is True else [])
    chain, beyond = opened.chain, set()
    assert chain.predictor is not None
    use, cases = chain.predictor.settings, chain.predictor.cases
    error, least, pumped = chain.model.method_error(use), chain.predictor.least_f_sol(), _pump_shares(chain)
    for budget in fractions:
        case = cases.index((budget.location or "", budget.load_l_day or 0))
        if isinstance(wanted, float):
            sizes: Array | None = np.full(2, wanted)
        else:
            assert error is not None
            # The error is one of the heat delivered. The pump's energy only shifts the fraction.
            volumes = cases[case][1] / chain.model.store_litres(chain.best_columns)
            sizes = error.at(budget.value + pumped[case], volumes)
        if sizes is None:
            beyond.add(cases[case][1])
        else:
            budget.with_method = _widened(budget, sizes, least[case], 1 - pumped[case])
    if isinstance(wanted, float):
        return Outcome(
            phrase(
                "The study gives that error a standard uncertainty of {points:g} points.", points=100 * wanted
            )
        )
    warnings = [_beyond_its_loads(sorted(beyond))] if beyond else []
    reference = PredictSettings()
    if unlike := [key for key in _SCORED_CONDITIONS if getattr(use, key) != getattr(reference, key)]:
        warnings.append(
            Message.lack(
                "method-error-conditions",
                "The range for the real heater was checked only under the reference conditions, and these differ: "
                "{settings}. It may hold the heater less often.",
                "If you know the method's error for these conditions, give it as method_error.",
                page="If you know the method's error for these conditions, give it as “Own error of the method”.",
                settings=unlike,
            )
        )
    source = phrase("The size of that error comes from simulated heaters, and was not measured on real ones.")
    return Outcome(source, warnings)


def _widened(budget: Budget, sizes: Array, least: float, most: float) -> WithMethod:
    """Each side of the test's interval, with that side of the method's error added in quadrature."""
    value, (low, high) = budget.value, budget.interval
    below, above = np.hypot([value - low, high - value], special.ndtri((1 + budget.coverage) / 2) * sizes)
    u_method = float(np.sqrt(np.mean(sizes**2)))
    ends = (max(value - below, min(low, least)), min(value + above, max(high, most)))
    return WithMethod(u=np.hypot(budget.u, u_method), interval=ends, u_method=u_method)


def _pump_shares(chain: Chain) -> Array:
    """Qpar/Qd, by case."""
    assert chain.predictor is not None
    use = chain.predictor.settings
    if not (use.pump_w or use.controller_w):
        return np.zeros(len(chain.predictor.cases))
    balances = chain.predictor.balances(chain.best_columns)
    return np.hstack([balance.qpar_mj[0] / balance.qd_mj.sum(axis=-1) for balance in balances])


def _wanted(opened: OpenStudy) -> bool | float | None:
    return (opened.study.uncertainty or UncertaintySettings()).method_error


def _beyond_its_loads(loads_l_day: list[float]) -> Message:
    return Message.lack(
        "method-error-beyond-loads",
        "No range for the real heater is given at {loads_l_day:g} l a day. The method's error is known only from "
        "{least:g} to {most:g} store volumes a day.",
        "Predict a load within those, or give your own size as method_error under [uncertainty].",
        page="Predict a load within those, or give your own size as “Own error of the method”.",
        python="Predict a load within those, or give your own size as method_error.",
        loads_l_day=loads_l_day,
        least=VOLUMES_A_DAY[0],
        most=VOLUMES_A_DAY[-1],
    )


_UNKNOWN = Message.lack(
    "method-error-unknown",
    "No size of the method's error is known for this model, so there is no range for the real heater.",
    "Give method_error a size of your own, such as 0.02.",
    page="Give “Own error of the method”, such as 2 %.",
)
_WITHOUT_A_YEAR = Message.note(
    "method-error-unused",
    "method_error is not used, because no year is predicted.",
    "Add [predict].",
    page="",
    python="Pass predict.",
)
