"""Writes docs/validation.md and the pages behind it. `python -m validation nist` renews only the page named."""

import re
import sys
from collections.abc import Sequence
from importlib import import_module

from validation.common import table
from validation.pages import DOCS, MISSED, chosen, status, wrapped

# By module: its question, and what it is checked against.
MODULES = {
    "measured": ("Do measured tests give the known parameters?", "a published system test, a certificate"),
    "systems": (
        "Do system parameters give the published solar fraction?",
        "the reference DST program, CSTG results",
    ),
    "dst_fits": ("Does a DST fit find the true parameters?", "simulated tests"),
    "store_tests": ("Does a DST fit of measured logs find the known parameters?", "five tests of a store"),
    "search": ("Does a fit find the lowest minimum?", "a wider search, on simulated heaters"),
    "heaters": ("Does the range for the real heater hold it?", "simulated heaters that set no constant"),
    "coverage": ("Do 95 % intervals hold the truth that often?", "thousands of simulated tests"),
    "check": ("Does a check tell a sample that differs?", "simulated pairs of tests, a measured year"),
    "comparisons": ("Does a comparison tell prototypes apart?", "simulated pairs of tests"),
    "modifiers": ("Does the interval hold where the optics are assumed?", "simulated steady-state tests"),
    "days": ("How much do real days differ?", "a measured year"),
    "mistakes": (
        "Are a collector test's mistakes named?",
        "mistakes made in simulated tests and a measured month",
    ),
    "checks": ("Do clean readings raise false alarms?", "simulated tests, a measured year"),
    "estimators": ("How much do the method and the averaging matter?", "a measured month"),
    "collectors": ("Is a collector's rating right?", "two published collectors"),
    "hourly": ("Is a collector's year right?", "NREL SAM, finer time steps"),
    "store_draws": ("Do the stores empty as a real one does?", "five measured draws"),
    "archives": ("Does an archive give its figures again?", "every ready study, with other rounding"),
    "nist": ("Is the regression's arithmetic right?", "NIST's certified values"),
    "worked_examples": ("Is the budget's arithmetic right?", "examples in the GUM and JCGM 101"),
    "pdf": ("Is the customer's report a valid PDF/A?", "veraPDF"),
}
SUMMARY = """# Validation

Each question leads to a page with its method, its figures and their targets.

{table}

Every prediction uses the built-in synthetic weather unless its page says otherwise. The measured DST logs are of a
store without a collector. No DST log of a whole heater, raw steady-state log or set of quasi-dynamic day types was at
hand, so those are checked on simulated tests alone. Nothing
here shows conformity with a standard. Published system results are from J. Vera Medina's doctoral thesis (Universidad de
Sevilla, 2017).

`make validate` writes these pages. It needs the [reference data](reference-data.md)."""


def _tally(page: str) -> str:
    met, missed = len(re.findall(r"(?:[|:;] )met(?= \||\))", page)), page.count(MISSED)
    return f"{met} met, **{missed} missed**" if missed else f"{met} met" if met else "none set"


def main(wanted: Sequence[str]) -> int:
    paths = {module: DOCS / "validation" / f"{module.replace('_', '-')}.md" for module in MODULES}
    for module in chosen(MODULES, wanted):
        print(f"Running: {module}", flush=True)
        paths[module].write_text(wrapped(import_module(f"validation.{module}").section()) + "\n", "utf-8")
    pages = {module: path.read_text("utf-8") for module, path in paths.items()}
    rows = [
        [f"[{question}](validation/{paths[module].name})", against, _tally(pages[module])]
        for module, (question, against) in MODULES.items()
    ]
    summary = SUMMARY.format(table=table(["question", "checked against", "targets"], rows))
    (DOCS / "validation.md").write_text(wrapped(summary) + "\n", "utf-8")
    return status("".join(pages.values()))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
