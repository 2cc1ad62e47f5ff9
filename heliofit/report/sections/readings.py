"""The readings against time, with what was kept, filtered out, excluded and doubted."""

from collections.abc import Mapping
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from heliofit.messages import phrase
from heliofit.report import numbers
from heliofit.report.axes import COLOURS
from heliofit.report.document import Plot
from heliofit.report.language import _, worded
from heliofit.results.records import STATES, DayReadings, FitRecord, ReadingsRecord, Results

_SHADES = {
    "k": (phrase("Kept"), "#d5ecd9"),
    "f": (phrase("Filtered out, or not fitted"), "#dcdcdc"),
    "e": (phrase("Excluded"), "#b9a6dc"),
    "s": (phrase("Suspect"), "#f7a98b"),
}
_STRONG = _SHADES | {
    "k": (phrase("Kept"), "#5fb577"),
    "s": (phrase("Suspect"), "#d55e00"),
}  # where no curve lies on them
_PANELS = (("g", "gb", "gd", "ghi"), ("t_out", "t_in", "t_amb"), ("mdot", "vdot"))
_DAYS_A_ROW, _LONGEST_LINE_H = 5, 0.6


def reading_plots(results: Results) -> list[Plot]:
    readings, fit = results.readings, results.fit
    if fit is None:
        return []
    origin = _("Simulated") if results.simulated else _("Measured")
    if readings is None:
        return [
            Plot(
                _(
                    "Simulated and modelled output, row by row."
                    if results.simulated
                    else "Measured and modelled output, row by row."
                ),
                partial(_draw_rows, fit, origin),
                2.4,
                "readings",
            )
        ]
    plots, rows = [], -(-len(readings.days) // _DAYS_A_ROW)
    if readings.calendar:
        caption = _(
            "What became of each day's readings. The curves below show {shown} of the {days} days.",
            shown=len(readings.days),
            days=len(readings.calendar),
        )
        plots.append(Plot(caption, partial(_draw_calendar, readings.calendar), 2.8))
    for part in np.array_split(np.arange(len(readings.days)), rows):
        days = [readings.days[i] for i in part]
        caption = _(
            "Simulated readings against the logger's clock, in hours, and the output beside the model's."
            if results.simulated
            else "Measured readings against the logger's clock, in hours, and the output beside the model's."
        )
        plots.append(
            Plot(
                caption, partial(_draw_days, readings, days, fit, origin), 4.3, "" if part[0] else "readings"
            )
        )
    return plots


def _legend(figure: Any, states: str, shades: Mapping[str, tuple[str, str]] = _SHADES) -> None:
    from matplotlib.patches import Patch

    patches = [
        Patch(facecolor=shade, edgecolor="0.6", label=worded(label))
        for state, (label, shade) in shades.items()
        if state in states
    ]
    figure.legend(handles=patches, loc="outside upper center", ncols=4)


def _draw_calendar(calendar: dict[str, str], figure: Any) -> None:
    from matplotlib.colors import ListedColormap

    axis, labels = figure.subplots(), list(calendar)
    shades = ListedColormap(["white", *(_STRONG[state][1] for state in STATES[1:])])
    cells = np.array([[STATES.index(state) for state in day] for day in calendar.values()]).T
    extent = (-0.5, len(labels) - 0.5, 0, 24)
    axis.imshow(
        cells,
        cmap=shades,
        vmin=0,
        vmax=len(STATES) - 1,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="none",
    )
    some = range(0, len(labels), -(-len(labels) // 6))
    axis.set_xticks(some, [labels[i] for i in some], fontsize=8)
    axis.set(ylabel=_("Hour"), yticks=range(0, 25, 6))
    axis.grid(False)
    _legend(figure, "".join(calendar.values()), _STRONG)


def _draw_days(
    readings: ReadingsRecord, days: list[DayReadings], fit: FitRecord, origin: str, figure: Any
) -> None:
    """The days stand side by side, without the hours that have no readings."""
    panels = [names for group in _PANELS if (names := [name for name in group if name in readings.units])]
    heights = [*(0.55 if names[0] in _PANELS[2] else 1 for names in panels), 1.1]
    axes = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    lengths = np.array([len(day.states) * day.slot_h for day in days])
    lefts = np.cumsum(lengths + 0.012 * lengths.sum()) - lengths - 0.012 * lengths.sum()
    for axis, names in zip(axes, panels, strict=False):
        x = np.concatenate(
            [
                left + (np.arange(len(day.states) + 1) + 0.5) * day.slot_h
                for left, day in zip(lefts, days, strict=True)
            ]
        )
        for number, name in enumerate(names):
            y = np.array([value for day in days for value in (*day.channels[name], None)], float)
            alone = np.isnan(np.fmax(np.roll(y, 1), np.roll(y, -1)))
            axis.plot(
                x,
                y,
                lw=0.8,
                color=COLOURS[(1, 0, 2, 3)[number]],
                label=name,
                marker=".",
                ms=3,
                markevery=list(alone),
            )
        axis.set_ylabel(readings.units[names[0]], fontsize=8)
    _draw_output(axes[-1], days, lefts, fit, origin)
    bars: dict[str, list[tuple[float, float]]] = {}
    for left, day in zip(lefts, days, strict=True):
        at = left
        for state, slots in groupby(day.states):
            width = len(list(slots)) * day.slot_h
            bars.setdefault(state, []).append((at, width))
            at += width
        axes[0].text(
            left + (at - left) / 2,
            1.03,
            day.label,
            transform=axes[0].get_xaxis_transform(),
            ha="center",
            fontsize=8,
        )
    for axis in axes:
        for state in (state for state in _SHADES if state in bars):
            axis.broken_barh(
                bars[state],
                (0, 1),
                transform=axis.get_xaxis_transform(),
                color=_SHADES[state][1],
                lw=0,
                zorder=0,
            )
        axis.grid(False)
        axis.tick_params(labelsize=7.5)
        axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=7.5, handlelength=1.2)
    every = next((hours for hours in (0.5, 1, 2, 3, 6, 12) if lengths.sum() / hours <= 22), 12)
    ticks = {
        left + hour - day.start_h: f"{hour // 1:.0f}" + (":30" if hour % 1 else "")
        for left, length, day in zip(lefts, lengths, days, strict=True)
        for hour in np.arange(0, 24, every)
        if 0 <= hour - day.start_h <= length
    }
    axes[-1].set_xticks(list(ticks), list(ticks.values()))
    axes[-1].set_xlim(0, lefts[-1] + lengths[-1])
    _legend(figure, "".join(bars))


def _draw_output(axis: Any, days: list[DayReadings], lefts: Any, fit: FitRecord, origin: str) -> None:
    x = np.concatenate(
        [left + np.array(day.row_h) - day.start_h for left, day in zip(lefts, days, strict=True)]
    )
    observed, predicted = (
        np.array([value for day in days for value in day[key]]) for key in ("observed", "predicted")
    )
    firsts = np.cumsum([len(day.row_h) for day in days])[:-1]
    breaks = np.union1d(np.flatnonzero(np.diff(x) > _LONGEST_LINE_H) + 1, firsts).astype(int)
    marker = "_" if len(breaks) > len(x) / 8 else ""
    axis.plot(x, observed, "o", ms=4 if marker else 2.4, mew=0, color=COLOURS[0], label=origin)
    axis.plot(
        np.insert(x, breaks, np.nan),
        np.insert(predicted, breaks, np.nan),
        lw=0.7,
        color="black",
        marker=marker,
        ms=4,
        label=_("Model"),
    )
    axis.set_ylabel(numbers.with_unit(fit.observed.name, fit.observed.unit), fontsize=8)


def _draw_rows(fit: FitRecord, origin: str, figure: Any) -> None:
    axis, rows = figure.subplots(), np.arange(1, fit.rows + 1)
    many = fit.rows > 300
    axis.plot(
        rows,
        fit.observed.values,
        "o",
        ms=2 if many else 5,
        mew=0,
        color=COLOURS[0],
        label=origin,
        rasterized=many,
    )
    axis.plot(
        rows, fit.predicted, "_", ms=2 if many else 11, color="black", label=_("Model"), rasterized=many
    )
    for number, row in enumerate(fit.suspect_rows):
        axis.axvspan(
            row - 0.5,
            row + 0.5,
            color=_SHADES["s"][1],
            lw=0,
            zorder=0,
            label=None if number else _("Suspect"),
        )
    axis.xaxis.get_major_locator().set_params(integer=True)
    axis.set(xlabel=_("Fitted row [number]"), ylabel=numbers.with_unit(fit.observed.name, fit.observed.unit))
    figure.legend(loc="outside right upper")
