"""The HTML report: one file that needs no network."""

import base64
import re
from functools import cache, partial
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from heliofit.report.document import Document
from heliofit.report.language import _, in_language
from heliofit.report.names import BUS, SUB, subscripted
from heliofit.report.outputs.painters import Drawing, Picture, pictures
from heliofit.report.own_words import Display, glossary


def render_html(
    document: Document,
    language: str,
    template: str = "report.html.j2",
    drawings: dict[int, Drawing] | None = None,
) -> str:
    """`language` is the one in which the document was worded.

    The template "notebook.html.j2" gives the brief parts alone, to stand within another page.
    """
    show = Display(document.symbols)
    drawings = drawings or pictures(document, language)
    helpers = {
        "t": lambda text: _with_subscripts(show.with_subscripts(text)),
        "_": _,
        "text": show,
        "symbols": lambda text: _with_subscripts(subscripted(text)),
        "css": lambda text: _css_string(show(text)),
        "image": lambda plot: _image(show, drawings[id(plot)]()),
        "glossary": partial(glossary, show),
    }
    with in_language(language):
        parts = vars(document) | {"headings": document.headings()}
        return _environment().get_template(template).render(parts, language=language, **helpers)


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment


def _with_subscripts(text: str) -> Markup:
    return Markup(re.sub(f"{SUB}([^{SUB}{BUS}]*){BUS}", r"<sub>\1</sub>", str(escape(text))))


def _css_string(text: str) -> Markup:
    """Escaped so that it can end neither its string nor the style sheet."""
    return Markup('"' + re.sub(r"[^A-Za-z0-9 ./-]", lambda match: f"\\{ord(match[0]):06x} ", text) + '"')


def _image(show: Display, picture: Picture) -> str:
    show.used.update(picture.keys_shown)
    return "data:image/svg+xml;base64," + base64.b64encode(picture.svg).decode()
