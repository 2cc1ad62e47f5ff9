"""Writes docs/validation.md. Naming modules, as in `python -m validation nist`, renews only their sections."""

import sys
from importlib import import_module
from pathlib import Path

MODULES = ("measured", "systems", "dst_fits", "nist", "worked_examples")
PAGE = Path(__file__).parent.parent / "docs" / "validation.md"
HEAD = """# Validation

`make validate` writes this page; it needs `HELIOFIT_REFERENCE_DATA`, the folder with NIST's files and the measured
steady-state points. Published system results are from J. Vera Medina's doctoral thesis (Universidad de Sevilla, 2017).
Every prediction here uses the built-in synthetic weather. Nothing here shows conformity with a standard."""


def main(wanted: list[str]) -> int:
    if unknown := set(wanted) - set(MODULES):
        raise SystemExit(f"There is no validation {unknown.pop()}. Use: {', '.join(MODULES)}.")
    kept = PAGE.read_text(encoding="utf-8").split("\n\n<!-- ")[1:] if wanted else []
    sections = dict(part.strip().split(" -->\n", 1) for part in kept)
    for name in wanted or MODULES:
        print(f"Validating: {name}", flush=True)
        sections[name] = import_module(f"validation.{name}").section()
    page = "\n\n".join(
        [HEAD, *(f"<!-- {name} -->\n{sections[name]}" for name in MODULES if name in sections)]
    )
    PAGE.write_text(page + "\n", encoding="utf-8")
    print(f"Targets missed: {page.count('**missed**')}")
    return int("**missed**" in page)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
