"""Results to the files of an output folder."""

from heliofit.report.language import in_language
from heliofit.report.outputs.html import render_html
from heliofit.report.outputs.painters import pictures
from heliofit.report.outputs.tables import TABLES, csv_tables, shown_tables
from heliofit.report.outputs.workbook import WORKBOOK, workbook
from heliofit.report.own_words import Display
from heliofit.report.sections.outline import outline
from heliofit.results.records import Comparison, Coverage, Results

REPORT = "report.html"
DRAWN = (REPORT, WORKBOOK, *TABLES)


def report_files(
    record: Results | Comparison | Coverage, language: str | None = None
) -> dict[str, str | bytes]:
    """Everything that is drawn from the results, by file name; by default in the study's language."""
    study = {} if isinstance(record, Comparison) else record.provenance.study
    language = language or study.get("report", {}).get("language", "en")
    files: dict[str, str | bytes] = {}
    with in_language(language):
        document = outline(record)
        drawings = pictures(document, language)
        if isinstance(record, Results):
            files |= csv_tables(record) | shown_tables(document, Display(document.symbols), record.simulated)
            if book := workbook(record, document.banners):
                files[WORKBOOK] = book
    return {REPORT: render_html(document, language, drawings=drawings)} | files
