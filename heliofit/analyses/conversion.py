"""DST against CSTG: the factor of each system that was tested by both, and that of all together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from heliofit.analyses.entries import Key
from heliofit.analyses.likeness import unlike_conditions
from heliofit.analyses.outcome import NOT_FOR_A_PRODUCT, USE_A_WEATHER_FILE
from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.errors import refusal
from heliofit.identify.conversion import conversion_factor, leaving_each_out
from heliofit.messages import Message, phrase, verbatim
from heliofit.results.records import Comparison, Factor, Prediction, Results, told

_ENOUGH_SYSTEMS = 5


class _Yields(NamedTuple):
    """Yearly heat in MJ, with each test's standard uncertainty, by case."""

    dst: Array
    cstg: Array
    u_dst: Array
    u_cstg: Array
    groups: Array  # cases of one group are not independent


def factor_of(pair: Mapping[str, Results]) -> Factor | None:
    """None unless one result's model converts to the other's kind of test, and they share two cases."""
    if not (names := _dst_first(pair)) or len(cases := _shared_cases(pair[names[0]], pair[names[1]])) < 2:
        return None
    sides = [[case[side] for case in cases] for side in (0, 1)]
    q_dst, q_cstg = (np.array([one.ql_mj for one in side]) for side in sides)
    if not q_cstg.any():
        return None
    u_dst, u_cstg = (
        np.array([_u_mj(pair[n], one) for one in side]) for n, side in zip(names, sides, strict=True)
    )
    places = np.array([one.location for one in sides[0]])
    yields = _Yields(q_dst, q_cstg, u_dst, u_cstg, places if len(set(places)) > 1 else np.arange(len(cases)))
    found = _regressed(yields, *names)
    # An error of a test moves all its yields the same way, so it does not average out.
    found.u_tests = float(np.hypot(q_cstg @ u_dst, found.value * q_cstg @ u_cstg) / (q_cstg @ q_cstg))
    found.u_whole = float(np.hypot(found.u_tests, max(_scatter(yields, _slope), found.u)))
    found.offset_u_mj = float(np.linalg.norm([u_dst.mean(), u_cstg.mean(), _scatter(yields, _offset)]))
    return found


def convert(systems: Mapping[str, Mapping[str, Results]], title: str | None = None) -> Comparison:
    """`systems` has the two results of each."""
    factors, warnings = [], []
    for system, pair in systems.items():
        if not (factor := factor_of(pair)):
            raise refusal(
                "factor-needs-pair",
                "{names} are not a DST and a CSTG result with two or more predictions in common",
                "Give each system's two results one after the other. Predict both at the same locations and loads, "
                "with the same weather and the same settings under [predict].",
                page="Give both tests the same locations, loads and other settings under “Solar fraction”.",
                names=list(pair),
            )
        factors.append(factor.model_copy(update={"system": system}))
        warnings += [warning.about(system) for warning in _caveats(pair, factor)]
    every = [results for pair in systems.values() for results in pair.values()]
    if any(one.synthetic_weather for results in every for one in results.predictions):
        warnings.append(
            Message.note(
                "weather-synthetic", "Solar fractions are for synthetic weather.", USE_A_WEATHER_FILE
            )
        )
    if 1 < len(factors) < _ENOUGH_SYSTEMS:
        warnings.append(
            Message.lack(
                "factor-few-systems",
                "Only {count} systems are pooled, which says little of how much systems differ.",
                "Add systems before you use the pooled factor for another one.",
                count=len(factors),
            )
        )
    return Comparison(
        title=verbatim(title) if title else phrase("DST against CSTG"),
        quantities=[],
        factors=factors,
        pooled=_pooled(factors) if len(factors) > 1 else None,
        names=list(systems),
        **told(warnings),
    )


def _pooled(factors: Sequence[Factor]) -> Factor:
    """Systems are the independent units. Two that agree by chance do not make it surer than each one is."""
    q_dst, q_cstg = np.hstack([(one.q_dst_mj, one.q_cstg_mj) for one in factors])
    counts = np.array([one.cases for one in factors])
    yields = _Yields(q_dst, q_cstg, 0 * q_dst, 0 * q_dst, np.repeat(np.arange(len(factors)), counts))
    found, among = _regressed(yields, "", ""), _scatter(yields, _slope)
    weights = np.array([np.dot(one.q_cstg_mj, one.q_cstg_mj) for one in factors]) / (q_cstg @ q_cstg)
    each = np.array([(one.u_tests, one.u_whole, one.offset_u_mj) for one in factors], float).T
    found.u_tests, within = (float(np.linalg.norm(weights * sizes)) for sizes in each[:2])
    found.u_whole = max(among, within)
    found.offset_u_mj = max(_scatter(yields, _offset), float(np.linalg.norm(counts / counts.sum() * each[2])))
    half_width = max(float(special.stdtrit(len(factors) - 1, 0.975)) * among, 1.96 * within)
    found.interval = (found.value - half_width, found.value + half_width)
    return found.model_copy(update={"q_dst_mj": [], "q_cstg_mj": []})


def _regressed(yields: _Yields, dst: str, cstg: str) -> Factor:
    value, u = conversion_factor(yields.dst, yields.cstg)
    return Factor(
        dst=dst,
        cstg=cstg,
        value=value,
        u=u,
        cases=len(yields.dst),
        offset_mj=_offset(yields.dst, yields.cstg),
        offset_scatter_mj=float(np.std(yields.dst - yields.cstg, ddof=1)),
        q_dst_mj=yields.dst.tolist(),
        q_cstg_mj=yields.cstg.tolist(),
    )


def _slope(q_dst: Array, q_cstg: Array) -> float:
    return float(q_cstg @ q_dst / (q_cstg @ q_cstg or 1.0))


def _offset(q_dst: Array, q_cstg: Array) -> float:
    return float(np.mean(q_dst - q_cstg))


def _scatter(yields: _Yields, figure: Callable[[Array, Array], float]) -> float:
    return leaving_each_out(lambda kept: figure(yields.dst[kept], yields.cstg[kept]), yields.groups)


def _dst_first(pair: Mapping[str, Results]) -> tuple[str, str] | None:
    orders = permutations(pair, 2)
    return next(((a, b) for a, b in orders if pair[b].model.converts_to == pair[a].kind.lower()), None)


def _shared_cases(dst: Results, cstg: Results) -> list[tuple[Prediction, Prediction]]:
    """One name may stand for other weather or another demand, which would pass for a difference of the methods."""
    others = {(one.location, one.load_l_day): one for one in cstg.predictions}
    return [
        (one, others[case])
        for one in dst.predictions
        if (case := (one.location, one.load_l_day)) in others
        and not unlike_conditions(dst, cstg, Key("f_sol", "", *case))
    ]


def _u_mj(results: Results, case: Prediction) -> float:
    budget = results.budget("f_sol", case.location, case.load_l_day)
    return budget.u * case.qd_mj if budget else 0.0


def _caveats(pair: Mapping[str, Results], factor: Factor) -> Iterator[Message]:
    both = list(pair.values())
    if not all(results.trusted for results in both):
        yield Message.doubt(
            "compared-results-untrusted",
            "these results cannot be trusted.",
            "Read their own warnings, and run that study again.",
        )
    if any(results.simulated for results in both):
        yield Message.note("data-simulated", "the test data are simulated.", NOT_FOR_A_PRODUCT)
    if (most := max(len(results.predictions) for results in both)) > factor.cases:
        yield Message.note(
            "factor-cases-unshared",
            "only {count} of {most} predictions are for the same location, load and conditions in both, and are used.",
            count=factor.cases,
            most=most,
        )
    if bare := [
        name for name, results in pair.items() if not any(b.load_l_day and b.u for b in results.budgets)
    ]:
        yield Message.lack(
            "factor-without-budget",
            "the whole uncertainty leaves out the errors of {tests}, for lack of a budget.",
            "Add [uncertainty] to the study.",
            page="Switch on “Uncertainty budget” in that test, and run it again.",
            tests=[verbatim(name) for name in bare],
        )
