"""What all plots share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from heliofit.report.language import _
from heliofit.results.records import Prediction

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def grid(figure: Any, count: int, columns: int = 2, **shared: Any) -> list[Any]:
    """`count` axes, in rows of at most `columns`."""
    columns = min(columns, count)
    axes = list(figure.subplots(math.ceil(count / columns), columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def grid_height_in(count: int, columns: int = 2, each_in: float = 2.5) -> float:
    return math.ceil(count / columns) * each_in + 0.3


def dots(axis: Any, x: Any, y: Any, **style: Any) -> None:
    """A scatter that stays light however many rows there are."""
    many = len(x) > 300
    look = {"markersize": 2 if many else 4.5, "alpha": 0.5 if many else 0.9, "color": COLOURS[0]}
    axis.plot(x, y, "o", markeredgewidth=0, rasterized=many, **(look | style))


def days(time_s: list[float]) -> Any:
    return (np.array(time_s) - time_s[0]) / 86400


def draw_intervals(axis: Any, names: list[str], entries: Sequence[Any], label: str) -> None:
    """A line for each name that has an entry: its value, low end and high end."""
    for row, entry in enumerate(entries):
        if entry:
            axis.plot(entry[1:], [row, row], color=COLOURS[0])
            axis.plot(entry[0], row, "o", markersize=4, color=COLOURS[0])
    axis.set_yticks(range(len(names)), names)
    axis.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
    axis.locator_params(axis="x", nbins=4)


def draw_against_load(
    axis: Any, cases: Sequence[Prediction], fractions: Sequence[float], style: str, named: bool = True
) -> None:
    """A line for each location, in percent."""
    for i, place in enumerate(dict.fromkeys(case.location for case in cases)):
        points = sorted(
            (case.load_l_day, 100 * y)
            for case, y in zip(cases, fractions, strict=True)
            if case.location == place
        )
        axis.plot(
            *zip(*points, strict=True), style, color=colour(i), label=place if named else None, lw=1, ms=3
        )
    axis.set(xlabel=_("Load [l/day]"))
