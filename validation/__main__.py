"""Writes docs/validation.md. Naming modules, as in `python -m validation nist`, renews only their sections."""

import sys

from validation.pages import write_page

MODULES = (
    "measured",
    "systems",
    "dst_fits",
    "coverage",
    "days",
    "checks",
    "estimators",
    "collectors",
    "hourly",
    "store_draws",
    "nist",
    "worked_examples",
)
HEAD = """# Validation

`make validate` writes this page; it needs `HELIOFIT_REFERENCE_DATA`, the folder with NIST's files and the measured
steady-state points. Published system results are from J. Vera Medina's doctoral thesis (Universidad de Sevilla, 2017).
Every prediction here uses the built-in synthetic weather. Nothing here shows conformity with a standard."""


if __name__ == "__main__":
    sys.exit(write_page("validation.md", HEAD, "validation", MODULES, sys.argv[1:]))
