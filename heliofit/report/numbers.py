"""Numbers as the GUM writes them: two digits of uncertainty, and the value to the same place."""

import math
from typing import Any

from heliofit.report.language import _


def decimals(u: float) -> int:
    """The decimal place of the second significant digit of `u`."""
    return 1 - math.floor(math.log10(float(f"{u:.1e}")))


def like(value: float, u: float) -> str:
    """`value`, rounded to the place that suits the uncertainty `u`."""
    if not u > 0:
        return plain(value)
    places = decimals(u)
    if places > 9 or places < -6:
        digits = math.floor(math.log10(max(abs(value), u))) + places
        return f"{value:.{min(digits, 9)}e}"
    return f"{round(value, places) + 0.0:.{max(places, 0)}f}"


def uncertainty(u: float) -> str:
    return like(u, u)


def plain(value: float, digits: int = 4) -> str:
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def span(interval: tuple[float, float], u: float, factor: float = 1.0) -> str:
    return from_to(*(like(end * factor, u * factor) for end in interval))


def from_to(low: str, high: str) -> str:
    return _("{low} to {high}", low=low, high=high)


def percent(fraction: float) -> str:
    """A coverage probability, such as 95 %."""
    return f"{100 * fraction:g} %"


def dof(value: float | None) -> str:
    return "∞" if value is None or value > 1e5 else f"{value:.0f}" if value >= 10 else f"{value:.1f}"


def with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit or '–'}]"


def with_uncertainty(value: float, u: float) -> str:
    return f"{like(value, u)} ({uncertainty(u)})" if u else plain(value)


def quantity_label(record: Any) -> str:
    """The short name of a record that has a quantity, a location and a load."""
    return f"f_sol, {record.location}, {record.load_l_day:g} l" if record.location else record.quantity
