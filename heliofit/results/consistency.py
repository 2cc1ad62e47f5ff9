"""Whether the parts of stored results fit each other, as they do when heliofit writes them."""

import re
from collections.abc import Iterable, Iterator, Sized

from heliofit.messages import LANGUAGES
from heliofit.results.records import STATES, Figures, FitRecord, ParameterSet, RatingRecord, Results

_Check = tuple[str, object]  # a place, and whether it is sound


def damaged_places(results: Results) -> Iterator[str]:
    """Take the first only: each check relies on those before it."""
    return (place for place, sound in _checks(results) if not sound)


def _all_have(length: int, parts: Iterable[Sized]) -> bool:
    return all(len(part) == length for part in parts)


def _is_square(size: int, matrix: list[list[float]]) -> bool:
    return _all_have(size, [matrix, *matrix])


def _checks(results: Results) -> Iterator[_Check]:
    known, cases = {*results.parameters, *results.derived}, len(results.predictions)
    report = results.provenance.study.get("report", {})
    yield (
        "provenance.study.report.language",
        isinstance(report, dict) and report.get("language", "en") in LANGUAGES,
    )
    yield "parameters", results.parameters
    if results.fit:
        yield "parameters", set(results.fit.names) <= set(results.parameters)
        yield from _fit_checks(results.fit)
    for i, p in enumerate(results.predictions):
        yield (
            f"predictions.{i}.monthly",
            {"qd_mj", "ql_mj"} <= set(p.monthly) and _all_have(12, p.monthly.values()),
        )
    yield (
        "headline_load_l_day",
        not cases or results.headline_load_l_day in {p.load_l_day for p in results.predictions},
    )
    sources: dict[str, list[str]] = {}
    for i, budget in enumerate(results.budgets):
        names = [row.source for row in budget.rows]
        yield "parameters", budget.location or budget.quantity in known
        yield f"budgets.{i}.rows", names == sources.setdefault(budget.method, names)
        yield (
            f"budgets.{i}.correlations",
            all(set(term.sources) <= set(names) for term in budget.correlations),
        )
    for i, change in enumerate(results.changes):
        yield f"changes.{i}", _all_have(cases, [change.gain, change.relative_gain])
    if choice := results.option_choice:
        loads, known_options = [p.load_l_day for p in results.predictions], set(range(len(results.options)))
        yield (
            "options",
            results.options and all([c.load_l_day for c in o.cases] == loads for o in results.options),
        )
        yield (
            "option_choice",
            choice.best and choice.load_l_day in loads and len(choice.costs) == len(choice.gains),
        )
        yield "option_choice.best", all(set(one.options) <= known_options for one in choice.best)
        yield (
            "option_choice.best",
            _all_have(loads.count(choice.load_l_day), [one.by_location for one in choice.best]),
        )
    for i, level in enumerate(results.accuracy):
        yield f"accuracy.{i}", _all_have(cases, [level.plus.f_sol_change, level.minus.f_sol_change])
    for i, exhibit in enumerate(results.exhibits):
        yield f"exhibits.{i}", len({len(cells) for cells in exhibit.columns.values()}) == 1
    if posterior := results.posterior:
        names = results.fit.names if results.fit else []
        yield (
            "posterior",
            list(posterior.parameters) == list(posterior.traces) == list(posterior.draws) == names,
        )
        yield "posterior.draws", len({len(draws) for draws in posterior.draws.values()}) == 1
        yield (
            "posterior.predictive",
            results.fit
            and len(posterior.predictive) == 2
            and _all_have(results.fit.rows, posterior.predictive),
        )
    if check := results.check:
        points = check.points
        columns: list[Sized] = [points.measured.values, points.predicted, points.low, points.high, points.day]
        columns += [points.time_s or points.day, *(condition.values for condition in check.conditions)]
        yield "check.points", check.rows and _all_have(check.rows, columns)
        yield "check.days", set(points.day) == set(range(len(check.days)))
        yield "check.months", all(re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", one.label) for one in check.months)
    if stability := results.stability:
        courses = [part for course in stability.quantities.values() for part in (course.values, course.u)]
        yield "stability", _all_have(len(stability.periods), [stability.days, *courses])
    for i, day in enumerate(results.readings.days if results.readings else ()):
        slots, rows = _all_have(len(day.states), day.channels.values()), (day.observed, day.predicted)
        yield (
            f"readings.days.{i}",
            slots and _all_have(len(day.row_h), rows) and set(day.states) <= set(STATES),
        )
    if results.rating:
        yield from _rating_checks(results.rating)


def _fit_checks(fit: FitRecord) -> Iterator[_Check]:
    yield "fit.covariance", _is_square(len(fit.names), fit.covariance)
    yield "fit.correlation", _is_square(len(fit.names), fit.correlation)
    yield "fit.u_if_independent", len(fit.u_if_independent) == len(fit.names)
    yield "fit.observed", len(fit.observed.values) == fit.rows
    yield "fit.predicted", len(fit.predicted) == fit.rows
    yield "fit.time_s", fit.time_s is None or len(fit.time_s) == fit.rows
    yield "fit.conditions", _all_have(fit.rows, [column.values for column in fit.conditions])
    yield "fit.suspect_rows", all(1 <= row <= fit.rows for row in fit.suspect_rows)
    yield "fit.set_aside", all(1 <= aside.row <= fit.rows for aside in fit.set_aside)


def _rating_checks(rating: RatingRecord) -> Iterator[_Check]:
    def hold(length: int, blocks: Iterable[Figures]) -> bool:
        return _all_have(
            length,
            [part for block in blocks for part in (block.values, block.u, *block.contributions.values())],
        )

    def is_whole(one: ParameterSet | None) -> bool:
        return one is None or (hold(len(one.names), [one]) and _is_square(len(one.names), one.covariance))

    angles = len(rating.angles_deg)
    yield (
        "rating.power",
        set(rating.power) == set(rating.skies_w_m2) and hold(len(rating.dt_k), rating.power.values()),
    )
    yield "rating.stagnation_c", hold(1, filter(None, [rating.stagnation_c]))
    yield (
        "rating.modifiers",
        set(rating.modifiers) == set(rating.extrapolated) and hold(angles, rating.modifiers.values()),
    )
    yield "rating.extrapolated", _all_have(angles, rating.extrapolated.values())
    yield "rating.yields_kwh_m2", hold(len(rating.yield_at_c), rating.yields_kwh_m2.values())
    yield (
        "rating.power_w",
        set(rating.power_w) <= set(rating.power) and hold(len(rating.dt_k), rating.power_w.values()),
    )
    months = rating.monthly_yields_kwh_m2.values()
    yield (
        "rating.monthly_yields_kwh_m2",
        _all_have(len(rating.yield_at_c), months) and all(hold(12, m) for m in months),
    )
    yield "rating.yield_places", len(rating.yield_places) in (0, len(rating.yields_kwh_m2))
    stated = [*rating.power.values(), *rating.power_w.values(), *rating.modifiers.values()]
    stated += [*rating.yields_kwh_m2.values(), *filter(None, [rating.stagnation_c])]
    yield "rating", all({len(one.intervals), len(one.withheld)} <= {0, len(one.values)} for one in stated)
    yield "rating.converted", is_whole(rating.converted)
    yield "rating.rescaled", is_whole(rating.rescaled)
