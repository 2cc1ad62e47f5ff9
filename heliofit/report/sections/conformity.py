"""Statements of conformity with limits that the study gives."""

from heliofit.report import numbers
from heliofit.report.document import Section, Table
from heliofit.report.own_words import joined
from heliofit.results.records import Conformity, Results

_DECISIONS = {True: "accepted", False: "not accepted", None: "no decision"}
_PROBABILITY_FROM = {
    "gum": "The probability is from the t-distribution of the linear budget.",
    "monte-carlo": "The probability is the share of the Monte Carlo trials within the limits.",
    "mcmc": "The probability is the share of the posterior within the limits.",
}


def conformity_section(results: Results) -> Section | None:
    if not results.conformity:
        return None
    columns = [
        "Quantity",
        "Decision",
        "Result",
        "Declared",
        "Limits",
        "Guard band",
        "Accepted if",
        "Probability of conforming",
    ]
    note = joined(
        "The decision rule is that of JCGM 106: a result is accepted if it lies inside each limit by the guard band. "
        "A result that is not accepted may still conform. The decisions concern these limits alone.",
        *dict.fromkeys(_PROBABILITY_FROM.get(entry.method, "") for entry in results.conformity),
    )
    table = Table("Statement of conformity", columns, list(map(_row, results.conformity)), note, 2)
    return Section("Statement of conformity", [table.without_empty_columns()])


def _row(entry: Conformity) -> list[str]:
    factor = 100 if entry.location else 1

    def between(ends: tuple[float | None, float | None]) -> str:
        low, high = (None if end is None else numbers.like(factor * end, factor * entry.u) for end in ends)
        return f"≥ {low}" if high is None else f"≤ {high}" if low is None else f"{low} to {high}"

    chance = 100 * entry.probability
    return [
        joined(numbers.quantity_label(entry), f"[{'%' if entry.location else entry.unit or '–'}]"),
        _DECISIONS[entry.accepted],
        numbers.like(factor * entry.value, factor * entry.u),
        "" if entry.declared is None else f"{factor * entry.declared:g}",
        between(entry.limits),
        f"{entry.guard_band:g} U",
        between(entry.acceptance),
        "–"
        if entry.accepted is None
        else "> 99 %"
        if chance > 99
        else "< 1 %"
        if chance < 1
        else f"{chance:.0f} %",
    ]
