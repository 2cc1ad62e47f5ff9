"""Which of a quantity's budgets is stated, so that one figure has one uncertainty wherever it stands."""

from collections.abc import Iterable

from heliofit.results.records import Budget


def stated_among(
    budgets: Iterable[Budget], name: str, location: str | None = None, load_l_day: float | None = None
) -> Budget | None:
    """The first, unless Monte Carlo found it not valid."""
    own = [b for b in budgets if (b.quantity, b.location, b.load_l_day) == (name, location, load_l_day)]
    return next((b for b in own if b.linear_verdict == "not valid"), own[0] if own else None)
