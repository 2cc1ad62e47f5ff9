"""The input-accuracy study as tables and plots."""

from functools import partial
from typing import Any

import numpy as np

from heliofit.report import numbers
from heliofit.report.axes import colour, draw_against_load, grid, grid_height_in
from heliofit.report.document import Block, Folded, Plot, Section, Table
from heliofit.report.language import _
from heliofit.results.records import AccuracyLevel, Results


def accuracy_section(results: Results) -> Section | None:
    if not results.accuracy or results.fit is None:
        return None
    names, parameters = results.fit.names, _parameter_table(results, results.fit.names)
    caption = _(
        "Each parameter with a channel at + its level (filled) and − its level (open). The band is ±u of the fit."
    )
    height_in = grid_height_in(len(names), 3, 0.9 + 0.16 * len(results.accuracy))
    plot = Plot(caption, partial(_draw_parameters, results, names), height_in)
    if not results.predictions:
        return Section(_("Input accuracy"), [parameters], [plot])
    sources = list(dict.fromkeys(level.source for level in results.accuracy))
    caption = _(
        "Change in f_sol against load, with each channel at + (solid) and − (dashed) its largest level."
    )
    detail: list[Block] = [
        Plot(caption, partial(_draw_changes, results, sources), grid_height_in(len(sources), 3, 2.3) + 0.4),
        Plot(
            _("Mean relative change in f_sol, at the worst location."),
            partial(_draw_relative, results),
            0.9 + 0.18 * len(results.accuracy),
        ),
        parameters,
        plot,
        Folded(
            _("Change in f_sol at every location and load"),
            [_change_table(results, source) for source in sources],
        ),
    ]
    return Section(_("Input accuracy"), [_summary_table(results)], detail)


def _size(level: AccuracyLevel) -> str:
    return (
        f"{100 * level.level:g} %"
        if level.source.endswith(".gain")
        else f"{level.level:g} {level.unit}".strip()
    )


def _summary_table(results: Results) -> Table:
    published = results.provenance.study.get("reference", {}).get("accuracy", [])
    rows = []
    for level in results.accuracy:
        bound = next(
            (b for b in published if b["source"] == level.source and level.level in b["levels"]), None
        )
        ours = (level.largest_change or 0, level.mean_relative_change or 0)
        theirs = [f"{bound[key]:g}" if bound else "" for key in ("points", "relative_percent")]
        rows.append(
            [
                level.source,
                f"±{_size(level)}",
                f"{100 * ours[0]:.2f}",
                theirs[0],
                f"{100 * ours[1]:.2f}",
                theirs[1],
            ]
        )
    columns = [_("Channel"), _("Level"), _("Largest change [points]"), _("Published bound [points]")]
    columns += [_("Mean relative change [%]"), _("Published bound [%]")]
    note = _("Over all locations and both signs. The relative change is averaged over the loads.")
    return Table(_("What each sensor's accuracy does to f_sol"), columns, rows, note).without_empty_columns()


def _parameter_table(results: Results, names: list[str]) -> Table:
    best = [results.parameters[name] for name in names]
    rows = [[_("As fitted"), *(numbers.like(p.value, p.u / 10) for p in best)]]
    for level in results.accuracy:
        for sign, side in (("+", level.plus), ("−", level.minus)):
            cells = [
                numbers.like(side.parameters[name], p.u / 10) for name, p in zip(names, best, strict=True)
            ]
            rows.append([f"{level.source} {sign}{_size(level)}", *cells])
    columns = [numbers.with_unit(name, p.unit) for name, p in zip(names, best, strict=True)]
    return Table(_("Parameters after each shift"), [_("Shift"), *columns], rows)


def _change_table(results: Results, source: str) -> Table:
    levels = [level for level in results.accuracy if level.source == source]
    columns = [f"{sign}{_size(level)}" for level in levels for sign in "+−"]
    changes = 100 * np.array([side.f_sol_change for level in levels for side in (level.plus, level.minus)])
    rows = [
        [p.location, f"{p.load_l_day:g}", *(f"{change:+.2f}" for change in column)]
        for p, column in zip(results.predictions, changes.T, strict=True)
    ]
    return Table(_("{source}, in points", source=source), [_("Location"), _("Load [l/day]"), *columns], rows)


def _draw_changes(results: Results, sources: list[str], figure: Any) -> None:
    axes = grid(figure, len(sources), 3, sharey=True)
    for axis, source in zip(axes, sources, strict=True):
        level = max(
            (level for level in results.accuracy if level.source == source), key=lambda level: level.level
        )
        draw_against_load(axis, results.predictions, level.plus.f_sol_change, ".-")
        draw_against_load(axis, results.predictions, level.minus.f_sol_change, ".--", named=False)
        axis.set(title=f"{source} ±{_size(level)}")
    for axis in axes[::3]:
        axis.set(ylabel=_("Change in f_sol [points]"))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def _labels(results: Results) -> list[str]:
    return [f"{level.source} ±{_size(level)}" for level in results.accuracy]


def _draw_relative(results: Results, figure: Any) -> None:
    axis = figure.subplots()
    sources = list(dict.fromkeys(level.source for level in results.accuracy))
    colours = [colour(sources.index(level.source)) for level in results.accuracy]
    axis.barh(
        _labels(results),
        [100 * (level.mean_relative_change or 0) for level in results.accuracy],
        color=colours,
    )
    axis.invert_yaxis()
    axis.set(xlabel=_("Mean relative change [%]"))


def _draw_parameters(results: Results, names: list[str], figure: Any) -> None:
    axes = grid(figure, len(names), 3, sharey=True)
    for axis, name in zip(axes, names, strict=True):
        best = results.parameters[name]
        axis.axvspan(best.value - best.u, best.value + best.u, color="0.85")
        for side, fill in (("plus", "full"), ("minus", "none")):
            values = [level[side].parameters[name] for level in results.accuracy]
            axis.plot(values, _labels(results), "o", markersize=4, color=colour(0), fillstyle=fill)
        axis.set(xlabel=numbers.with_unit(name, best.unit))
        axis.locator_params(axis="x", nbins=4)
    axes[0].invert_yaxis()
