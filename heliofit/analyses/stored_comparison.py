"""Stored results side by side, with En and z scores."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations
from typing import Any

from heliofit.analyses.conversion import factor_of
from heliofit.analyses.differences import difference
from heliofit.analyses.entries import Entry, Key, sensors_of
from heliofit.analyses.one_basis import on_one_basis
from heliofit.analyses.outcome import NOT_FOR_A_PRODUCT, USE_A_WEATHER_FILE
from heliofit.analyses.round_robin import from_results
from heliofit.analyses.shared_errors import Shared, shared_errors
from heliofit.errors import refusal
from heliofit.messages import Message, phrase, verbatim
from heliofit.results.records import (
    Compared,
    Comparison,
    Difference,
    Provenance,
    Results,
    Score,
    told,
)
from heliofit.uncertainty.unseen import DROPPED


def compare_results(stored: Mapping[str, Results], same_rig: bool = False) -> Comparison:
    """Two results are scored by their difference, and so are several that all share errors with the first."""
    basis, (baseline, *rest) = on_one_basis(stored), stored
    shared = cache(lambda first, second: shared_errors(stored[first], stored[second], same_rig))
    in_pairs = len(rest) == 1 or same_rig or all(shared(baseline, name).ties for name in rest)
    if in_pairs:
        quantities = [_in_pairs(stored, *item, shared) for item in basis.quantities.items()]
        round_robin, notes = None, list[Message]()
    else:
        quantities, round_robin, notes = from_results(basis.quantities, stored)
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
    predicted = [name for name, results in stored.items() if results.predictions]
    met = {name for key, entries in basis.quantities.items() if key.location for name in entries}
    if len(predicted) > 1 and (alone := [verbatim(name) for name in predicted if name not in met]):
        warnings.append(
            Message.lack(
                "compared-cases-differ",
                "These results share no location and load with another, so their solar fractions are not compared: "
                "{names}.",
                "Predict them at the same locations and loads.",
                names=alone,
            )
        )
    differences = _differences([results.provenance for results in stored.values()])
    warnings += [*basis.warnings, *notes]
    for name in rest if in_pairs else ():
        warnings += [
            warning.about(name) if len(rest) > 1 else warning for warning in shared(baseline, name).warnings
        ]
    ids = [{sensor.get("id") for sensor in sensors_of(one).values()} - {None} for one in stored.values()]
    if not in_pairs and (repeated := {x for a, b in combinations(ids, 2) for x in a & b}):
        warnings.append(
            Message.note(
                "compared-ids-unused",
                "Only some of the results share these instruments, so all are scored as independent: {ids}.",
                "Compare those results by themselves.",
                ids=[verbatim(str(x)) for x in sorted(repeated, key=str)],
            )
        )
    first, *others = (results.model.symbols for results in stored.values())
    return Comparison(
        title=phrase("Comparison of {names}", names=[verbatim(name) for name in stored]),
        quantities=quantities,
        factors=[factor for pair in combinations(stored.items(), 2) if (factor := factor_of(dict(pair)))],
        symbols={key: entry for key, entry in first.items() if all(one.get(key) == entry for one in others)},
        differences=differences if len({results.kind for results in stored.values()}) == 1 else {},
        names=list(stored),
        round_robin=round_robin,
        **told(warnings),
    )


def _in_pairs(
    stored: Mapping[str, Results],
    key: Key,
    entries: Mapping[str, Entry],
    shared: Callable[[str, str], Shared],
) -> Compared:
    scored = {name: entry for name, entry in entries.items() if not entry.unscored}
    found = _from_the_first(stored, key, scored, shared)
    scores = _pair_scores(scored, found)
    scores = {
        name: scores.get(name) or Score(value=entry.value, u=entry.u, unscored=entry.unscored)
        for name, entry in entries.items()
    }
    return Compared(**key._asdict(), scores=scores, differences=found)


def _from_the_first(
    stored: Mapping[str, Results],
    key: Key,
    entries: Mapping[str, Entry],
    shared: Callable[[str, str], Shared],
) -> list[Difference]:
    found, names = [], list(entries)
    for name in names[1:]:
        if entries[names[0]].u and entries[name].u:
            # To assume a parameter in both results does not show that it is the same in both.
            estimate = stored[name].parameters.get(key.quantity)
            itself = {key.quantity, DROPPED if estimate and estimate.status == "dropped" else ""}
            found.append(
                difference((names[0], name), entries[names[0]], entries[name], shared(names[0], name), itself)
            )
    return found


def _pair_scores(entries: Mapping[str, Entry], found: Sequence[Difference]) -> dict[str, Score]:
    """Of two results, the first has the second's score with the other sign."""
    scores = {}
    for one in found:
        if expanded := (one.interval[1] - one.interval[0]) / 2:
            for name, sign in [(one.second, 1), (one.first, -1)][: 1 + (len(entries) == 2)]:
                z, en = sign * one.value / one.u, sign * one.value / expanded
                scores[name] = Score(value=entries[name].value, u=entries[name].u, z=z, en=en)
    return scores


def _caveats(results: Results) -> Iterator[Message]:
    if not results.trusted:
        yield Message.doubt(
            "compared-results-untrusted",
            "these results cannot be trusted.",
            "Read their own warnings, and run that study again.",
        )
    if results.simulated:
        yield Message.note("data-simulated", "the test data are simulated.", NOT_FOR_A_PRODUCT)
    if not (results.budgets or results.fit):
        yield Message.doubt(
            "compared-without-budget",
            "there is no budget and no fit, so its figures have only the u that its parameters were given, and f_sol "
            "has none. A figure without a u cannot be scored by En.",
            "Give the parameters their u, and add [uncertainty] to the study.",
            page="Give each parameter its “Standard uncertainty”, and switch on “Uncertainty budget”.",
        )
    elif not results.budgets:
        yield Message.doubt(
            "compared-without-budget",
            "there is no budget, so its u is from the fit alone and f_sol has none.",
            "Add [uncertainty] to the study.",
            page="Switch on “Uncertainty budget” in that test, and run it again.",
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
