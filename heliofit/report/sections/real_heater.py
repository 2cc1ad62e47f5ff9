"""The range for the real heater, beside the test's own figure."""

from heliofit.report import numbers
from heliofit.report.language import _, joined
from heliofit.report.sections.expanded import stated_budget
from heliofit.results.records import Prediction, Results


def has_ranges(results: Results) -> bool:
    return any(budget.with_method for budget in results.budgets)


def real_range(results: Results, p: Prediction) -> tuple[float, float] | None:
    budget = stated_budget(results, "f_sol", p.location, p.load_l_day)
    return budget.with_method.interval if budget and budget.with_method else None


def range_text(results: Results, p: Prediction) -> str:
    if ends := real_range(results, p):
        return numbers.span(ends, max((ends[1] - ends[0]) / 2, 0.01), 100)
    return "–" if has_ranges(results) else ""


def two_ranges_note(results: Results) -> str:
    if not has_ranges(results):
        return ""
    note = _(
        "The test's figure is what the method gives for this heater, and conformity is judged on it. The real "
        "heater, under this weather and load, lies in the wider range with a probability of about {coverage}. That "
        "range adds the error of the method itself, whose model lacks some of a heater's physics.",
        coverage=numbers.percent(results.budgets[0].coverage),
    )
    return joined(note, results.method_error)
