"""The HTML report: one file that needs no network."""

import base64
from functools import partial
from pathlib import Path

import jinja2

from heliofit.report.document import Document, Plot
from heliofit.report.figures import drawn, saved
from heliofit.report.language import Translate, translator
from heliofit.report.own_words import displayed


def render_html(document: Document, language: str, template: str = "report.html.j2") -> str:
    """The template "notebook.html.j2" gives the brief parts alone, to stand within another page."""
    show = partial(displayed, translate=translator(language, document.own_words))
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "image": partial(_image, show),
        "t": show,
        "kind": lambda block: type(block).__name__,
    }
    return environment.get_template(template).render(vars(document), language=language)


def _image(show: Translate, plot: Plot) -> str:
    svg = saved(drawn(plot, show), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
