"""Three or more results, or a spreadsheet of them: each laboratory against the rest, without letting a stray decide."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from pathlib import Path

import numpy as np

from heliofit.analyses.entries import Entry, Key
from heliofit.analyses.laboratory_figures import Tests, in_one_unit, slips
from heliofit.analyses.precision import study_lines
from heliofit.data.laboratories import Figure, read_laboratories
from heliofit.errors import refusal
from heliofit.identify.consensus import FEWEST_FOR_CONSENSUS, algorithm_a, last_digit, precision
from heliofit.messages import Message, phrase, verbatim
from heliofit.printable import decoded
from heliofit.results.records import (
    Compared,
    Comparison,
    Consensus,
    Precision,
    Results,
    RoundRobin,
    Score,
    told,
)

_WARNING_Z, _ACTION_Z = 2, 3


def from_table(path: Path) -> Comparison:
    rows, notes = read_laboratories(path)
    tests, apart, about_units = in_one_unit(rows)
    notes += [*about_units, *(slip for key, own in tests.items() for slip in slips(key.quantity, own))]
    lone = [key for key, own in tests.items() if sum(map(len, own.values())) < 2 and key not in apart]
    if len(lone) == len(tests):
        raise refusal(
            "laboratories-too-few",
            "no quantity has more than one figure",
            "Give a row for each laboratory or repeated test, and a column for each quantity.",
            file=path,
        )
    if lone:
        notes.append(
            Message.note(
                "quantities-not-shared",
                "These have one figure only, and are not compared: {quantities}.",
                quantities=[verbatim(" ".join(filter(None, key[:2]))) for key in lone],
            )
        )
    participants = {row.laboratory: [row.laboratory] for row in rows}
    days = [row.days for row in rows if row.days]
    quantities, record, found = _judged(
        {k: v for k, v in tests.items() if k not in lone}, apart, participants, days
    )
    return Comparison(
        title=phrase("Round robin: {name}", name=verbatim(decoded(path.name))),
        quantities=quantities,
        factors=[],
        names=list(participants),
        round_robin=record,
        **told([*notes, *found]),
    )


def from_results(
    entries: Mapping[Key, Mapping[str, Entry]], stored: Mapping[str, Results]
) -> tuple[list[Compared], RoundRobin, list[Message]]:
    """`entries` are those of the results, on one basis."""
    participants = _participants(stored)
    tests: dict[Key, dict[str, list[Figure]]] = {key: {} for key in entries}
    apart: dict[Key, dict[str, Score]] = {key: {} for key in entries}
    for (participant, names), (key, own) in product(participants.items(), entries.items()):
        for name in filter(own.__contains__, names):
            entry, estimate = own[name], stored[name].parameters.get(key.quantity)
            is_dropped = estimate and estimate.status == "dropped" and not entry.u  # its 0 is no measurement
            if why := entry.unscored or (phrase("dropped") if is_dropped else ""):
                apart[key][participant] = Score(
                    value=entry.value, u=entry.u, expanded=entry.expanded, unscored=why
                )
            else:
                tests[key].setdefault(participant, []).append(Figure(entry.value, entry.u, entry.expanded))
    days = [results.between_days.days for results in stored.values() if results.between_days]
    return _judged(tests, apart, participants, days)


def _participants(stored: Mapping[str, Results]) -> dict[str, list[str]]:
    """Results that name one laboratory are its repeated tests. If all do, they may as well be of different products."""
    by_laboratory: dict[tuple[str, str], list[str]] = {}
    for name, results in stored.items():
        stated = str(results.provenance.study.get("report", {}).get("laboratory") or "").strip()
        key = (stated.splitlines()[0].strip(), "") if stated else ("", name)
        by_laboratory.setdefault(key, []).append(name)
    if len(by_laboratory) == 1:
        return {name: [name] for name in stored}
    participants = {}
    for (laboratory, _), names in by_laboratory.items():
        is_free = laboratory in names or laboratory not in stored
        participants[laboratory if len(names) > 1 and is_free else names[0]] = names
    return participants


def _judged(
    tests: Mapping[Key, Tests],
    apart: Mapping[Key, dict[str, Score]],
    participants: Mapping[str, list[str]],
    days: Sequence[float],
) -> tuple[list[Compared], RoundRobin, list[Message]]:
    quantities = [_compared(key, own) for key, own in tests.items()]
    lines, notes = study_lines(quantities, days)
    record = RoundRobin(participants=dict(participants), study_lines=lines)
    warnings = [*_warnings(quantities), *notes]
    for key, quantity in zip(tests, quantities, strict=True):
        every = apart.get(key, {}) | quantity.scores
        quantity.scores = {name: every[name] for name in participants if name in every}
    return quantities, record, warnings


def _compared(key: Key, tests: Tests) -> Compared:
    scores = {name: _mean_of(own) for name, own in tests.items()}
    consensus = _consensus([one.value for one in scores.values()])
    for score in scores.values():
        if consensus:
            _against_consensus(score, consensus)
        else:
            _against_each(score, [other for other in scores.values() if other is not score])
    found = precision([[figure.value for figure in own] for own in tests.values()])
    repeats = Precision(**found._asdict()) if found else None
    compared = Compared(**key._asdict(), scores=scores, consensus=consensus, precision=repeats)
    if _is_split(compared):
        _against_median(list(compared.scores.values()))
    return compared


def _mean_of(tests: Sequence[Figure]) -> Score:
    """Repeating a test does not lessen its instruments' errors, so the mean keeps the uncertainty of one test."""
    u, expanded = np.mean([figure[1:] for figure in tests if figure.u] or [(0.0, 0.0)], axis=0)
    return Score(value=np.mean([figure.value for figure in tests]), u=u, expanded=expanded, tests=len(tests))


def _consensus(values: Sequence[float]) -> Consensus | None:
    if len(values) < FEWEST_FOR_CONSENSUS:
        return None
    value, spread = algorithm_a(values)
    u = 1.25 * spread / len(values) ** 0.5
    return Consensus(value=value, u=u, spread=spread or last_digit(values), tied=not spread)


def _against_consensus(score: Score, consensus: Consensus) -> None:
    """A participant draws the consensus toward itself. Like the standard, En ignores that, and so is lenient."""
    difference = score.value - consensus.value
    if consensus.spread:
        score.z = difference / consensus.spread
        size = round(abs(score.z), 9)
        score.verdict = "differs" if size >= _ACTION_Z else "questionable" if size > _WARNING_Z else "agrees"
    if score.expanded:
        score.en = difference / float(np.hypot(score.expanded, 2 * consensus.u))
        score.verdict = "differs" if abs(score.en) > 1 else "agrees"


def _against_median(scores: Sequence[Score]) -> None:
    """A consensus that grew to take in its strays clears nobody. The usual U stands for the median's, and for none."""
    median = np.median([score.value for score in scores])
    usual = float(np.median([score.expanded for score in scores if score.expanded]))
    for score in scores:
        if score.verdict == "agrees" and abs(score.value - median) > np.hypot(score.expanded or usual, usual):
            score.verdict = "questionable"


def _against_each(score: Score, others: Sequence[Score]) -> None:
    """The middle one of its pairs, so that it differs only if it differs from most of the others."""
    pairs = sorted((pair for other in others if (pair := _pair(score, other))), key=lambda pair: abs(pair[1]))
    if pairs:
        score.z, score.en = pairs[(len(pairs) - 1) // 2]
        score.verdict = "differs" if abs(score.en) > 1 else "agrees"


def _pair(one: Score, other: Score) -> tuple[float, float] | None:
    """z and En."""
    if not (one.expanded and other.expanded):
        return None
    difference = one.value - other.value
    return difference / float(np.hypot(one.u, other.u)), difference / float(
        np.hypot(one.expanded, other.expanded)
    )


def _label(quantity: Compared) -> str:
    where = f", {quantity.location}, {quantity.load_l_day:g} l" if quantity.location else ""
    return verbatim(quantity.quantity + where)


def _warnings(quantities: Sequence[Compared]) -> Iterator[Message]:
    def labels(chosen: Iterator[Compared]) -> list[str]:
        return [verbatim(name) for name in dict.fromkeys(quantity.quantity for quantity in chosen)]

    varied = [q for q in quantities if len({score.value for score in q.scores.values()}) > 1]
    if few := labels(q for q in varied if not q.consensus and len(q.scores) > 2):
        yield Message.note(
            "consensus-too-few",
            "A robust consensus needs {least} laboratories, so these are compared in pairs: {quantities}.",
            least=FEWEST_FOR_CONSENSUS,
            quantities=few,
        )
    if tied := labels(q for q in varied if q.consensus and q.consensus.tied):
        yield Message.doubt(
            "consensus-without-spread",
            "Most laboratories give the very same figure for {quantities}, so their spread is unknown. The consensus "
            "counts as exact, and z is in units of the last digit.",
            "Give the figures with more digits.",
            quantities=tied,
        )
    if unscored := labels(q for q in varied if any(score.verdict is None for score in q.scores.values())):
        yield Message.lack(
            "scores-need-uncertainty",
            "Without a consensus, a result is scored only if it and another state an uncertainty. Some do not, in: "
            "{quantities}.",
            "Give each result its uncertainty.",
            quantities=unscored,
        )
    for quantity in varied:
        if unsettled := _unsettled(quantity):
            yield Message.doubt(
                "round-robin-unsettled",
                "In {quantity}, {one} and {other} differ from each other, and the rest cannot say which is off.",
                "Add laboratories, or repeat those two tests.",
                quantity=_label(quantity),
                one=verbatim(unsettled[0]),
                other=verbatim(unsettled[1]),
            )
    if split := labels(q for q in varied if _is_split(q)):
        yield Message.doubt(
            "consensus-too-wide",
            "The laboratories scatter far more than their uncertainties allow in {quantities}, so the consensus is "
            "wide and agreeing with it proves little.",
            "Look in the plot for two groups or several strays, and for what the budgets lack.",
            quantities=split,
        )
    if strays := labels(q for q in quantities if q.precision and q.consensus and _has_outlier(q)):
        yield Message.doubt(
            "precision-holds-stray",
            "The reproducibility of {quantities} includes a laboratory with |z| of 3 or more.",
            "If that laboratory made a mistake, leave its tests out and compare again.",
            quantities=strays,
        )


def _unsettled(quantity: Compared) -> tuple[str, str] | None:
    agreeing = [name for name, score in quantity.scores.items() if score.verdict == "agrees"]
    for one, other in combinations([] if quantity.consensus else agreeing, 2):
        if (pair := _pair(quantity.scores[one], quantity.scores[other])) and abs(pair[1]) > 1:
            return one, other
    return None


def _is_split(quantity: Compared) -> bool:
    """Algorithm A resists about one stray in four. Beyond that, its spread grows to take them in."""
    stated = [score.u for score in quantity.scores.values() if score.u]
    consensus = quantity.consensus
    return bool(consensus and stated and consensus.u > 2 * np.median(stated))


def _has_outlier(quantity: Compared) -> bool:
    return any(abs(score.z or 0) >= _ACTION_Z for score in quantity.scores.values())
