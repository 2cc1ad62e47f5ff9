"""Results to the files of an output folder."""

from heliofit.report.document import Document, Section
from heliofit.report.language import in_language
from heliofit.report.outputs.html import render_html
from heliofit.report.outputs.painters import pictures
from heliofit.report.outputs.participants import participant_files
from heliofit.report.outputs.tables import TABLES, csv_tables, shown_tables
from heliofit.report.outputs.workbook import WORKBOOK, workbook
from heliofit.report.own_words import Display, as_shown, symbols_of
from heliofit.report.sections.days import stability_section
from heliofit.report.sections.exhibits import exhibit_section
from heliofit.report.sections.fit import fit_section
from heliofit.report.sections.outline import outline
from heliofit.report.sections.readings import reading_plots
from heliofit.results.records import Comparison, Coverage, Results

REPORT = "report.html"
DRAWN = (REPORT, WORKBOOK, *TABLES)


def report_files(
    record: Results | Comparison | Coverage, language: str | None = None
) -> dict[str, str | bytes]:
    """Everything that is drawn from the results, by file name; by default in the study's language."""
    language = language or language_of(record)
    files: dict[str, str | bytes] = {}
    with in_language(language):
        document = outline(record)
        drawings = pictures(document, language)
        if isinstance(record, Results):
            files |= csv_tables(record) | shown_tables(document, Display(document.symbols), record.simulated)
            if book := workbook(record, document.banners):
                files[WORKBOOK] = book
        elif isinstance(record, Comparison):
            files |= participant_files(record, language)
    return {REPORT: render_html(document, language, drawings=drawings)} | files


def draw_ahead(so_far: Results, language: str | None = None) -> None:
    """Sets the painters to work on the test's plots. The report takes those that it would draw from the same values."""
    with in_language(language := language or language_of(so_far)):
        shown = as_shown(so_far)
        sections = [make(shown) for make in (exhibit_section, fit_section, stability_section)]
        parts = [Section("", detail=[*reading_plots(shown)]), *filter(None, sections)]
        pictures(Document("", [], parts, symbols_of(shown)), language)


def language_of(record: Results | Comparison | Coverage) -> str:
    study = {} if isinstance(record, Comparison) else record.provenance.study
    return str(study.get("report", {}).get("language", "en"))
