"""A Plot as a matplotlib figure."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from heliofit.report.document import Plot
from heliofit.report.own_words import Display

_PAPER_WIDTH_IN = 8.6  # shrunk to the page, its letters are as large as those of the tables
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


class ShownFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return saved(self, format="png")


def drawn(plot: Plot, show: Display, width_in: float = 7.6) -> Figure:
    with _styled():
        figure = ShownFigure(figsize=(width_in, plot.height_in), layout="constrained")
        FigureCanvasAgg(figure)  # keeps one renderer for all measurements of text
        plot.draw(figure)
        for text in _texts(figure):
            text.set_text(show(text.get_text()))
        legends = filter(None, [*figure.legends, *(axes.get_legend() for axes in figure.axes)])
        for text in [*(axes.title for axes in figure.axes), *(t for one in legends for t in one.get_texts())]:
            text.set_text(_fitted(text.get_text()))
        for axes in figure.axes:
            if axes.get_position().width < 0.5:  # a long label would run into its neighbour
                axes.set_xlabel(textwrap.fill(axes.get_xlabel(), 42))
        # Named ticks get their text anew whenever the figure is drawn. Axes may share them, so read all first.
        named = {
            axis: [_fitted(show(label)) for label in formatter.format_ticks(list(axis.get_majorticklocs()))]
            for axes in figure.axes
            for axis in (axes.xaxis, axes.yaxis)
            if isinstance(formatter := axis.get_major_formatter(), StrCategoryFormatter | FuncFormatter)
        }
        for axis, labels in named.items():
            axis.set_ticks(axis.get_majorticklocs(), labels)
    return figure


def for_paper(plot: Plot, show: Display) -> tuple[bytes, list[str]]:
    """An SVG whose text is left to the typesetter, and that text. A user's own matplotlibrc plays no part."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams["svg.fonttype"] = "none"
        figure = drawn(plot, show, _PAPER_WIDTH_IN)
        svg = saved(laid_out(figure), format="svg", metadata={"Date": None, "Creator": None})
    return svg, ["".join(text.itertext()) for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def _fitted(name: str) -> str:
    """A very long name would leave the axes no room. The tables have it in full."""
    return textwrap.fill(name, 38, max_lines=3, placeholder="…") if len(name) > 45 else name


def _texts(artist: Artist) -> Iterator[Text]:
    """All but those of ticks, which would have to be made to be looked at."""
    if isinstance(artist, Text):
        yield artist
    for child in [artist.label] if isinstance(artist, Axis) else artist.get_children():
        yield from _texts(child)


def laid_out(figure: Figure) -> Figure:
    """With its layout fixed, which spares saving it a second drawing."""
    with _styled():
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def saved(figure: Figure, **options: Any) -> bytes:
    buffer = io.BytesIO()
    with _styled():
        figure.savefig(buffer, dpi=150, **options)
    return buffer.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
