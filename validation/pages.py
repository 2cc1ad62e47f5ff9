"""A page of the manual whose sections are written by modules."""

import textwrap
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path


def wrapped(markdown: str) -> str:
    """Fills each paragraph of prose to one width, whatever the figures put into it did to its lines."""
    parts = markdown.split("\n\n")
    return "\n\n".join(
        part
        if part.startswith(("|", "#", "- ", "    "))
        else textwrap.fill(" ".join(part.split()), 120, break_on_hyphens=False)
        for part in parts
    )


def write_page(name: str, head: str, package: str, modules: Sequence[str], wanted: Sequence[str]) -> int:
    """Renews the sections `wanted`, or all. Returns 1 if the page shows a missed target."""
    if unknown := set(wanted) - set(modules):
        raise SystemExit(f"There is no section {unknown.pop()}. Use: {', '.join(modules)}.")
    path = Path(__file__).parent.parent / "docs" / name
    kept = path.read_text(encoding="utf-8").split("\n\n<!-- ")[1:] if wanted and path.exists() else []
    sections = dict(part.strip().split(" -->\n", 1) for part in kept)
    for module in wanted or modules:
        print(f"Running: {module}", flush=True)
        sections[module] = import_module(f"{package}.{module}").section()
        sections[module] = wrapped(sections[module])
    page = "\n\n".join(
        [head, *(f"<!-- {module} -->\n{sections[module]}" for module in modules if module in sections)]
    )
    path.write_text(page + "\n", encoding="utf-8")
    print(f"Targets missed: {page.count('**missed**')}")
    return int("**missed**" in page)
