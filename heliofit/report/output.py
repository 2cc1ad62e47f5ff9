"""Results to the files of an output folder."""

from heliofit.report.html import render_html
from heliofit.report.outline import outline
from heliofit.study.results import Comparison, Coverage, Results

REPORT = "report.html"


def report_files(found: Results | Comparison | Coverage) -> dict[str, str | bytes]:
    """Everything that is drawn from the results, by file name."""
    return {REPORT: render_html(outline(found))}
