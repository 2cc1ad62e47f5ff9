"""The tables and plots that a model adds of its own."""

from functools import partial
from typing import Any

from heliofit.report import numbers
from heliofit.report.axes import colour, dots, grid, grid_height_in
from heliofit.report.document import Block, Folded, Plot, Section, Table
from heliofit.report.language import _
from heliofit.results.records import ExhibitRecord, Results


def exhibit_section(results: Results) -> Section | None:
    blocks: list[Block] = []
    for exhibit in results.exhibits:
        if exhibit.scatter:
            continue
        rows = list(zip(*exhibit.columns.values(), strict=True))
        cells = [[cell if isinstance(cell, str) else numbers.plain(cell) for cell in row] for row in rows]
        labels = len(exhibit.columns) if rows and isinstance(rows[0][-1], str) else 1
        table = Table(exhibit.title, list(exhibit.columns), cells, exhibit.note, labels)
        blocks += (
            [Plot(exhibit.title, partial(_draw, exhibit), 2.8), Folded(_("As a table"), [table])]
            if exhibit.y_label
            else [table]
        )
    if scatters := [exhibit for exhibit in results.exhibits if exhibit.scatter]:
        blocks.append(
            Plot(
                _("The conditions that the test covers."),
                partial(_draw_scatters, scatters),
                grid_height_in(len(scatters)),
            )
        )
    return Section(_("Details of the test"), detail=blocks, annex=True) if blocks else None


def _draw_scatters(exhibits: list[ExhibitRecord], figure: Any) -> None:
    for axis, exhibit in zip(grid(figure, len(exhibits)), exhibits, strict=True):
        dots(axis, *exhibit.columns.values())
        axis.set(xlabel=next(iter(exhibit.columns)), ylabel=exhibit.y_label)
        axis.set_title(exhibit.title, fontsize=9)


def _draw(exhibit: ExhibitRecord, figure: Any) -> None:
    axis = figure.subplots()
    (x_label, x), *curves = exhibit.columns.items()
    for i, (label, y) in enumerate(curves):
        axis.plot(x, y, ".-", color=colour(i), label=label)
    axis.set(xlabel=x_label, ylabel=exhibit.y_label)
    axis.legend()
