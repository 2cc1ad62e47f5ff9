"""Expanded uncertainties, as certificates state them."""

from collections.abc import Iterable
from typing import NamedTuple

from heliofit.report import numbers
from heliofit.report.language import _, joined
from heliofit.results.records import Budget, Estimate, Figures, Results
from heliofit.results.stated import stated_among


class Expanded(NamedTuple):
    """How far the interval reaches below and above the value."""

    below: float
    above: float
    u: float
    uncut: tuple[float, float] | None = None  # the interval, before it was cut at what is possible

    @property
    def big_u(self) -> float:
        return (self.below + self.above) / 2

    @property
    def k(self) -> float:
        return ((self.uncut[1] - self.uncut[0]) / 2 if self.uncut else self.big_u) / self.u

    def text(self, factor: float = 1.0) -> str:
        """Both reaches, where they differ much or one was cut."""
        size = factor * self.big_u
        if not self.uncut and abs(self.above - self.below) < 0.3 * self.big_u:
            return numbers.uncertainty(size)
        return f"−{numbers.like(factor * self.below, size)}/+{numbers.like(factor * self.above, size)}"

    def around(self, value: float, factor: float = 1.0) -> str:
        text = self.text(factor)
        return f"{numbers.like(factor * value, factor * self.big_u)} {'' if '/' in text else '± '}{text}"


def stated_budget(
    results: Results, name: str, location: str | None, load_l_day: float | None
) -> Budget | None:
    return stated_among(results.budgets, name, location, load_l_day)


def stated_estimates(results: Results) -> dict[str, Estimate]:
    """For a study without budgets. A collector's parameters then have the sources that its rating has."""
    return results.parameters | results.derived | (results.rating.quantities if results.rating else {})


def is_withheld(figures: Figures, i: int) -> bool:
    return bool(figures.withheld) and figures.withheld[i]


def withheld_note(figures: Iterable[Figures]) -> str:
    is_any = any(any(one.withheld) for one in figures)
    return _("A dash stands for a figure that the test does not determine.") if is_any else ""


def expanded(
    results: Results, name: str, location: str | None = None, load_l_day: float | None = None
) -> Expanded | None:
    """From the stated budget; without one, from the estimate's interval."""
    budget = stated_budget(results, name, location, load_l_day)
    estimate = stated_estimates(results).get(name)
    if budget:
        cases = (p.f_sol for p in results.predictions if (p.location, p.load_l_day) == (location, load_l_day))
        value, u, (low, high) = estimate.value if estimate else next(cases), budget.u, budget.interval
    elif estimate:
        value, u = estimate.value, estimate.u
        low, high = estimate.interval or (value - 2 * u, value + 2 * u)
    else:
        return None
    uncut = budget.uncut_interval if budget else estimate and estimate.uncut_interval
    return (
        Expanded(value - low, high - value, u, uncut or None)
        if u > 1e-9 * abs(value) and high > low
        else None
    )


def coverage_note(results: Results) -> str:
    coverage = numbers.percent(results.budgets[0].coverage if results.budgets else 0.95)
    note = _(
        "U is the expanded uncertainty, k times the standard one, for a coverage of about {coverage}.",
        coverage=coverage,
    )
    estimates = stated_estimates(results).values()
    if any([b.uncut_interval for b in results.budgets] or [e.uncut_interval for e in estimates]):
        note = joined(note, _("A side that would pass a bound, or what is possible, is cut there."))
    if results.fit and not results.budgets and not (results.rating and results.rating.quantities):
        return joined(note, _("It is from the scatter of the fit alone, and leaves out the instruments."))
    return note
