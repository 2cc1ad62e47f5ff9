"""Statements of conformity with limits that the study gives."""

from heliofit.messages import phrase
from heliofit.report import numbers
from heliofit.report.document import Section, Table
from heliofit.report.language import _, joined, worded
from heliofit.results.records import Conformity, Results

_DECISIONS = {True: phrase("accepted"), False: phrase("not accepted"), None: phrase("no decision")}
_PROBABILITY_FROM = {
    "gum": phrase("The probability is from the t-distribution of the linear budget."),
    "monte-carlo": phrase("The probability is the share of the Monte Carlo trials within the limits."),
    "mcmc": phrase("The probability is the share of the posterior within the limits."),
}


def conformity_section(results: Results) -> Section | None:
    if not results.conformity:
        return None
    columns = [
        _("Quantity"),
        _("Decision"),
        _("Result"),
        _("Declared"),
        _("Limits"),
        _("Guard band"),
        _("Accepted if"),
        _("Probability of conforming"),
    ]
    note = joined(
        _(
            "The decision rule is that of JCGM 106: a result is accepted if it lies inside each limit by the guard "
            "band. A result that is not accepted may still conform. The decisions concern these limits alone."
        ),
        _("Where the guard bands overlap, the acceptance interval is empty: U is too large for these limits.")
        if any(map(accepts_nothing, results.conformity))
        else "",
        *dict.fromkeys(worded(_PROBABILITY_FROM.get(entry.method, "")) for entry in results.conformity),
    )
    table = Table(_("Statement of conformity"), columns, list(map(_row, results.conformity)), note, 2)
    return Section(_("Statement of conformity"), [table.without_empty_columns()])


def accepts_nothing(entry: Conformity) -> bool:
    low, high = entry.acceptance
    return low is not None and high is not None and low > high


def _row(entry: Conformity) -> list[str]:
    factor = 100 if entry.location else 1

    def between(ends: tuple[float | None, float | None]) -> str:
        low, high = ("" if end is None else numbers.like(factor * end, factor * entry.u) for end in ends)
        return numbers.from_to(low, high) if low and high else f"≥ {low}" if low else f"≤ {high}"

    chance = 100 * entry.probability
    return [
        numbers.with_unit(numbers.quantity_label(entry), "%" if entry.location else entry.unit),
        worded(_DECISIONS[entry.accepted]),
        numbers.like(factor * entry.value, factor * entry.u),
        "" if entry.declared is None else f"{factor * entry.declared:g}",
        between(entry.limits),
        f"{entry.guard_band:g} U",
        _("never: empty") if accepts_nothing(entry) else between(entry.acceptance),
        "–"
        if entry.accepted is None
        else "> 99 %"
        if chance > 99
        else "< 1 %"
        if chance < 1
        else f"{chance:.0f} %",
    ]
