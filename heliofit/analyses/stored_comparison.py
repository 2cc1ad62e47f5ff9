"""Stored results side by side, with En and z scores."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations
from typing import Any

import numpy as np

from heliofit.analyses.outcome import NOT_FOR_A_PRODUCT, USE_A_WEATHER_FILE
from heliofit.errors import refusal
from heliofit.identify.conversion import conversion_factor
from heliofit.messages import Message, phrase, verbatim
from heliofit.results.records import Compared, Comparison, Factor, Provenance, Results, Score, told

_Key = tuple[str, str, str | None, float | None]  # quantity, unit, location, load
_OF_USE = tuple(f"predict.{key}" for key in ("tilt_deg", "azimuth_deg", "t_hot_c"))


def compare_results(stored: Mapping[str, Results]) -> Comparison:
    """Each result is scored against the weighted mean of the others; of two, against the other."""
    tables = {name: _quantities(results) for name, results in stored.items()}
    quantities = []
    for key in dict.fromkeys(key for table in tables.values() for key in table):
        entries = {name: table[key] for name, table in tables.items() if key in table}
        if len(entries) > 1:
            scores = {name: _score(name, entries) for name in entries}
            quantities.append(
                Compared(quantity=key[0], unit=key[1], location=key[2], load_l_day=key[3], scores=scores)
            )
    if not quantities:
        raise refusal(
            "results-share-nothing",
            "these results have no quantity in common",
            "Predict them at the same locations and loads.",
        )
    warnings = [warning.about(name) for name, results in stored.items() for warning in _caveats(results)]
    if any(p.synthetic_weather for results in stored.values() for p in results.predictions):
        warnings.append(
            Message.note(
                "weather-synthetic", "Solar fractions are for synthetic weather.", USE_A_WEATHER_FILE
            )
        )
    differences = _differences([results.provenance for results in stored.values()])
    if any(q.quantity == "f_sol" for q in quantities) and (
        unlike := [key for key in _OF_USE if key in differences]
    ):
        warnings.append(
            Message.doubt(
                "compared-conditions-differ",
                "The solar fractions are for different conditions ({settings}), so they need not agree.",
                "Predict them under the same conditions.",
                settings=unlike,
            )
        )
    warnings += _unlike_models(list(stored.values()), quantities)
    first, *others = (results.model.symbols for results in stored.values())
    return Comparison(
        title=phrase("Comparison of {names}", names=[verbatim(name) for name in stored]),
        quantities=quantities,
        factors=[factor for pair in combinations(stored, 2) if (factor := _factor(stored, pair))],
        symbols={key: entry for key, entry in first.items() if all(one.get(key) == entry for one in others)},
        differences=differences if len({results.kind for results in stored.values()}) == 1 else {},
        names=list(stored),
        **told(warnings),
    )


def _unlike_models(stored: Sequence[Results], quantities: Sequence[Compared]) -> Iterator[Message]:
    names = dict.fromkeys(quantity.quantity for quantity in quantities)
    symbols = {
        name: {one.model.symbols[name][0] for one in stored if name in one.model.symbols} for name in names
    }
    if unlike := [name for name in names if len(symbols[name]) > 1]:
        yield Message.doubt(
            "compared-meanings-differ",
            "These parameters mean different things in these results, so they need not agree: {parameters}.",
            "Compare the solar fractions instead.",
            parameters=[verbatim(name) for name in unlike],
        )
    methods = {one.prediction_method for one in stored if one.method_error}
    if "f_sol" in names and len(methods) > 1:
        yield Message.lack(
            "compared-methods-differ",
            "The solar fractions come from different methods, and the scores leave out each method's own error.",
            "To see whether they describe one heater, compare their ranges for the real heater.",
        )


def _caveats(results: Results) -> Iterator[Message]:
    if not results.trusted:
        yield Message.doubt(
            "compared-results-untrusted",
            "these results cannot be trusted.",
            "Read their own warnings, and run that study again.",
        )
    if results.simulated:
        yield Message.note("data-simulated", "the test data are simulated.", NOT_FOR_A_PRODUCT)
    if not results.budgets:
        yield Message.doubt(
            "compared-without-budget",
            "there is no budget, so its u is from the fit alone and f_sol has none.",
            "Add [uncertainty] to the study.",
        )


def _differences(made_from: Sequence[Provenance]) -> dict[str, list[str]]:
    """The settings, and the input files of one name, that are not the same in all."""
    shared = [file for file in made_from[0].inputs if all(file in one.inputs for one in made_from)]
    files = [file for file in shared if not file.endswith(".toml")]
    tables = [dict(_flat(one.study)) | {file: one.inputs[file][:8] for file in files} for one in made_from]
    keys = dict.fromkeys(
        key for table in tables for key in table if key.partition(".")[0] not in ("title", "report")
    )
    values = {key: [table.get(key, "–") for table in tables] for key in keys}
    return {key: own for key, own in values.items() if len(set(own)) > 1}


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = dict(enumerate(value, 1))
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value != []:
            yield f"{prefix}{key}", ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _quantities(results: Results) -> dict[_Key, tuple[float, float, float]]:
    """Value, standard uncertainty and 95 % expanded uncertainty, from the whole budget where there is one."""
    quantities: dict[_Key, tuple[float, float, float]] = {}
    for name, estimate in (results.parameters | results.derived).items():
        if estimate.status != "default":
            ends = estimate.uncut_interval or estimate.interval or (0.0, 0.0)
            quantities[name, estimate.unit, None, None] = (
                estimate.value,
                estimate.u,
                (ends[1] - ends[0]) / 2,
            )
    quantities |= {("f_sol", "", p.location, p.load_l_day): (p.f_sol, 0.0, 0.0) for p in results.predictions}
    for key, (value, _, _) in quantities.items():
        if budget := results.budget(key[0], key[2], key[3]):
            half_width = float(np.ptp(budget.uncut_interval or budget.interval)) / 2
            quantities[key] = (value, budget.u, half_width if budget.coverage == 0.95 else 1.96 * budget.u)
    return quantities


def _score(name: str, entries: Mapping[str, tuple[float, float, float]]) -> Score:
    value, u, expanded = entries[name]
    others = np.array([entry for other, entry in entries.items() if other != name and entry[1] > 0])
    if not u or not len(others):
        return Score(value=value, u=u)
    weights = others[:, 1] ** -2 / np.sum(others[:, 1] ** -2)
    difference = value - weights @ others[:, 0]
    z, en = (
        difference / np.hypot(own, np.linalg.norm(weights * others[:, i]))
        for i, own in ((1, u), (2, expanded))
    )
    return Score(value=value, u=u, z=z, en=en)


def _factor(stored: Mapping[str, Results], pair: tuple[str, str]) -> Factor | None:
    """The conversion factor, where one result's model converts to the other's kind of test."""
    for source, target in permutations(pair):
        if stored[source].model.converts_to == stored[target].kind.lower():
            wanted, given = (
                {(p.location, p.load_l_day): p.ql_mj for p in stored[name].predictions}
                for name in (target, source)
            )
            if len(cases := [case for case in wanted if case in given]) >= 2:
                value, u = conversion_factor(
                    [wanted[case] for case in cases], [given[case] for case in cases]
                )
                return Factor(dst=target, cstg=source, value=value, u=u, cases=len(cases))
    return None
