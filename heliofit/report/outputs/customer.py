"""The customer's report, in the study's language."""

from heliofit.report.document import Document
from heliofit.report.language import in_language
from heliofit.report.outputs.files import language_of
from heliofit.report.outputs.html import render_html
from heliofit.report.outputs.pdf import render_pdf
from heliofit.report.sections.outline import outline
from heliofit.results.records import Results


def customer_html(results: Results, draft: bool = False) -> str:
    """A draft says so on every page, and has no date of issue."""
    return render_html(_document(results, draft), language_of(results))


def customer_pdf(results: Results, draft: bool = False) -> bytes:
    """As PDF/A-2b. Raises InputError for a character that no font has."""
    return render_pdf(_document(results, draft), language_of(results))


def _document(results: Results, draft: bool) -> Document:
    with in_language(language_of(results)):
        return outline(results, "customer", draft)
