"""A round robin's pages, one for each participant."""

import re
import unicodedata
from pathlib import Path

from heliofit.report.language import worded
from heliofit.report.outputs.html import render_html
from heliofit.report.sections.outline import SIMULATED
from heliofit.report.sections.round_robin import participant_pages
from heliofit.results.records import Comparison

PARTICIPANTS = "participants"


def participant_files(comparison: Comparison, language: str = "en") -> dict[str, str]:
    """A file is named after its own participant, and has no number that would tell its place among the others."""
    files: dict[str, str] = {}
    for name, page in participant_pages(comparison, worded(SIMULATED)).items():
        words = re.findall(r"\w+", unicodedata.normalize("NFKC", name).casefold())
        stem = f"{PARTICIPANTS}/for-{'-'.join(words)[:50]}"
        while f"{stem}.html" in files:
            stem += "_"
        files[f"{stem}.html"] = render_html(page, language)
    return files


def earlier_participant_files(folder: Path) -> list[str]:
    return sorted(f"{PARTICIPANTS}/{path.name}" for path in folder.glob(f"{PARTICIPANTS}/for-*.html"))
