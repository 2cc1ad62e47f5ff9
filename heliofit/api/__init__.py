"""What `import heliofit` offers."""

from heliofit.api.checking import check
from heliofit.api.commands import compare, coverage, load, redraw, run, simulate
from heliofit.api.conversion import factor
from heliofit.api.issuing import issue, verify
from heliofit.api.steps import budget, fit, prepare, solar_fraction

__all__ = [
    "budget",
    "check",
    "compare",
    "coverage",
    "factor",
    "fit",
    "issue",
    "load",
    "prepare",
    "redraw",
    "run",
    "simulate",
    "solar_fraction",
    "verify",
]
