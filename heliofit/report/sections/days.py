"""What differs between the days of a test, and between its periods."""

from functools import partial
from typing import Any

import numpy as np

from heliofit.messages import phrase
from heliofit.report import numbers
from heliofit.report.axes import colour, grid, grid_height_in
from heliofit.report.document import Block, Plot, Section, Table
from heliofit.report.language import _, worded
from heliofit.results.records import Course, DaysRecord, Results, StabilityRecord

_EFFECTS = {
    "optics": (phrase("Absorbed power [%]"), 100),
    "loss": (phrase("Heat loss [%]"), 100),
    "offset_w_m2": (phrase("Offset [W/m²]"), 1),
}


def day_blocks(record: DaysRecord) -> list[Block]:
    rows = []
    for name, size in record.sizes.items():
        label, factor = _EFFECTS.get(name, (name, 1))
        low, high, used, assumed = (
            numbers.plain(factor * x, 2) for x in (*size.interval, size.used, size.assumed)
        )
        rows.append(
            [
                worded(label),
                "" if size.given else assumed,
                used,
                _("given") if size.given else numbers.from_to(low, high),
            ]
        )
    columns = [_("What differs"), _("Assumed beforehand"), _("Used"), _("95 % interval")]
    text = _(
        "One line is for what differs from one test day to the next, such as wind, sky temperature and dust."
    )
    if all(size.given for size in record.sizes.values()):
        origin = _("Its size is the laboratory's own.")
    else:
        origin = _(
            "Its size is part assumption and part data: it starts from assumed sizes, and the {days} days "
            "or inlet levels of this test correct them as far as they can.",
            days=record.days,
        )
    note = _("What the scatter of the fit already holds of these effects is not counted again.")
    return [
        text,
        origin,
        Table(_("Standard deviations from day to day"), columns, rows, note).without_empty_columns(),
    ]


def stability_section(results: Results) -> Section | None:
    record = results.stability
    if record is None:
        return None
    shown = {name: course for name, course in record.quantities.items() if name in results.derived}
    rows = [
        [period, str(days), *(numbers.with_uncertainty(c.values[i], c.u[i]) for c in shown.values())]
        for i, (period, days) in enumerate(zip(record.periods, record.days, strict=True))
    ]
    columns = [
        _("Period from"),
        _("Days"),
        *(numbers.with_unit(name, course.unit) for name, course in shown.items()),
    ]
    drifting = [name for name, course in shown.items() if course.drifts]
    verdict = (
        _("The periods differ by more than their uncertainty allows in: {quantities}.", quantities=drifting)
        if drifting
        else _("The periods agree within their uncertainty.")
    )
    note = _(
        "Standard uncertainties are in brackets. They leave out calibration errors, which all periods share."
    )
    caption = _(
        "Each period fitted by itself, with twice its standard uncertainty. The line is the whole test."
    )
    plot = Plot(caption, partial(_draw, record), grid_height_in(len(record.quantities), 3, 2.2), "stability")
    return Section(
        _("Drift"), [verdict], [plot, Table(_("Period by period"), columns, rows, note)], annex=True
    )


def _draw(record: StabilityRecord, figure: Any) -> None:
    axes, periods = grid(figure, len(record.quantities), 3), record.periods
    for axis, (name, course) in zip(axes, record.quantities.items(), strict=True):
        _draw_course(axis, periods, course)
        axis.set(ylabel=numbers.with_unit(name, course.unit), xticks=[])
        axis.locator_params(axis="y", nbins=4)
    some = range(0, len(periods), -(-len(periods) // 5))
    for axis in axes[-3:]:  # the lowest of each column
        axis.set_xticks(some, [periods[i] for i in some], rotation=40, ha="right", fontsize=7.5)


def _draw_course(axis: Any, periods: list[str], course: Course) -> None:
    axis.axhline(course.whole, color="0.3", linewidth=0.8)
    axis.errorbar(
        range(len(periods)),
        course.values,
        2 * np.array(course.u),
        fmt="o",
        ms=3.5,
        color=colour(course.drifts),
    )
