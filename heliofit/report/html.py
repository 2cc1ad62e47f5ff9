"""The HTML report: one file that needs no network."""

import base64
import io
import warnings
from functools import partial
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from heliofit.report.document import Document, Plot
from heliofit.report.language import Translate, translator

_STYLE = {
    "font.size": 9.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.hashsalt": "heliofit",  # the same results give the same file
    "text.parse_math": False,  # a $ in a user's name is a $
}


def render_html(document: Document, language: str) -> str:
    translate = translator(language)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "image": partial(_image, translate),
        "t": translate,
        "kind": lambda block: type(block).__name__,
    }
    template = environment.from_string(Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8"))
    return template.render(vars(document), language=language)


def _image(translate: Translate, plot: Plot) -> str:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(7.6, plot.height_in), layout="constrained")
        plot.draw(figure)
        for text in figure.findobj(Text):
            text.set_text(translate(text.get_text()))
        figure.savefig(buffer, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
