"""Pages of the manual that are written by modules."""

import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"
MISSED = "**missed**"


def wrapped(markdown: str) -> str:
    """Fills each paragraph of prose to one width, whatever the figures put into it did to its lines."""
    return "\n\n".join(map(_filled, markdown.split("\n\n")))


def _filled(part: str) -> str:
    if part.startswith(("|", "#", "- ", "    ")):
        return part
    indent = "> " if part.startswith(">") else ""
    return textwrap.fill(" ".join(part.split()), 120, subsequent_indent=indent, break_on_hyphens=False)


def chosen(modules: Collection[str], wanted: Sequence[str]) -> Sequence[str]:
    """Those wanted, or all."""
    if unknown := set(wanted) - set(modules):
        raise SystemExit(f"There is no section {unknown.pop()}. Use: {', '.join(modules)}.")
    return wanted or list(modules)


def status(text: str) -> int:
    """1 if the text shows a missed target."""
    print(f"Targets missed: {text.count(MISSED)}")
    return int(MISSED in text)
