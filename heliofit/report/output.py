"""Results to the files of an output folder, and to the terminal."""

from heliofit.report.document import Section
from heliofit.report.outline import banners, sections
from heliofit.report.terminal import console, print_blocks
from heliofit.study.results import Results

REPORT = "report.html"


def report_files(results: Results) -> dict[str, str | bytes]:
    """Everything that is drawn from the results, by file name."""
    from heliofit.report.html import render_html

    return {REPORT: render_html(results.title, banners(results), sections(results))}


def print_summary(results: Results) -> None:
    print_sections(results.title, banners(results), sections(results))


def print_sections(title: str, notices: list[str], parts: list[Section]) -> None:
    console().print(title, style="bold underline", end="\n\n")
    print_blocks(notices, "bold red")
    for section in sorted(parts, key=lambda section: section.alert):
        print_blocks(section.brief, "yellow" if section.alert else "")
