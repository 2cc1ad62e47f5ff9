"""The report of a coverage study."""

from functools import partial
from typing import Any

import numpy as np

from heliofit.report.axes import colour
from heliofit.report.document import Plot, Section, Table
from heliofit.report.language import _
from heliofit.report.numbers import plain, quantity_label
from heliofit.results.records import Coverage


def coverage_sections(coverage: Coverage) -> list[Section]:
    if not coverage.rows:
        return []
    methods, labels = (
        list(dict.fromkeys(map(key, coverage.rows))) for key in (lambda row: row.method, quantity_label)
    )
    shares = {(row.method, quantity_label(row)): 100 * row.held / row.tests for row in coverage.rows}
    rows = [
        [label, *(f"{shares[m, label]:.1f}" if (m, label) in shares else "–" for m in methods)]
        for label in labels
    ]
    chance = 196 * np.sqrt(0.95 * 0.05 / max(row.tests for row in coverage.rows))
    note = _(
        "By chance alone, an exact interval scores within {chance:.1f} points of 95 nineteen times in twenty.",
        chance=chance,
    )
    table = Table(
        _("Share of the tests whose interval holds the truth, in %"), [_("Quantity"), *methods], rows, note
    )
    plot = Plot(
        _("The band is what chance allows."),
        partial(_draw, coverage, methods, chance),
        1.2 + 0.25 * len(labels),
        "coverage",
    )
    ratios = {
        (row.method, quantity_label(row)): f"{row.half_width / row.needed_half_width:.2f}"
        for row in coverage.rows
        if row.half_width is not None and row.needed_half_width
    }
    widths = Table(
        _("Median width, over the width that the actual errors need"),
        [_("Quantity"), *methods],
        [[label, *(ratios.get((m, label), "–") for m in methods)] for label in labels],
    )
    biases = {
        quantity_label(row): [plain(row.true, 4), plain(row.bias, 2), plain(row.scatter, 2)]
        for row in coverage.rows
        if row.method == methods[0] and row.bias is not None and row.scatter is not None
    }
    errors = Table(
        _("Errors of the estimates"),
        [_("Quantity"), _("True value"), _("Bias"), _("Standard deviation")],
        [[label, *cells] for label, cells in biases.items()],
    )
    return [Section(_("Coverage"), [table, widths, *([errors] if biases else [])], [plot])]


def _draw(coverage: Coverage, methods: list[str], chance: float, figure: Any) -> None:
    axis = figure.subplots()
    axis.axvspan(95 - chance, min(95 + chance, 100), color="0.88")
    for i, method in enumerate(methods):
        rows = [row for row in coverage.rows if row.method == method]
        axis.plot(
            [100 * row.held / row.tests for row in rows],
            list(map(quantity_label, rows)),
            "o",
            color=colour(i),
            label=method,
        )
    axis.invert_yaxis()
    axis.set(xlabel=_("Coverage [%]"))
    figure.legend(loc="outside right upper")
