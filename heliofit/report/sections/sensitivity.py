"""What to improve: a ranking in words, and tornado, gain and index plots."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from heliofit.report import numbers
from heliofit.report.axes import colour, draw_against_load, grid, grid_height_in
from heliofit.report.document import Block, Folded, Plot, Section, Table
from heliofit.report.language import _, joined
from heliofit.report.names import source
from heliofit.report.numbers import quantity_label
from heliofit.report.sections.gum_table import case
from heliofit.results.records import Change, MorrisRecord, Results, SobolRecord


def design_section(results: Results) -> Section | None:
    if not results.changes:
        return None
    ranked = ranking(results)
    rows = []
    for place, change in enumerate(ranked, 1):
        i = int(np.argmax(change.relative_gain))
        where = case(results.predictions[i].location, results.predictions[i].load_l_day)
        rows.append(
            [
                str(place),
                _label(change),
                where,
                f"{100 * change.relative_gain[i]:+z.1f}",
                f"{100 * change.gain[i]:+z.1f}",
            ]
        )
    columns = [
        _("Rank"),
        _("Change"),
        _("Where it helps most"),
        _("Largest gain [%]"),
        _("Gain there [points]"),
    ]
    note = _("The ranking holds for changes of these sizes; it says nothing of their cost.")
    first, gain = ranked[0], 100 * max(ranked[0].relative_gain)
    brief: list[Block] = [
        _(
            "Improve {name} first: {change} raises f_sol by up to {gain:.1f} % of its value.",
            name=first.name,
            change=_label(first),
            gain=gain,
        )
    ]
    if len(ranked) > 1:
        brief.append(_("After it come, in order: {names}.", names=[change.name for change in ranked[1:]]))
    detail: list[Block] = [
        Plot(
            _(
                "Change in f_sol at {load:g} l a day, averaged over the locations.",
                load=results.headline_load_l_day,
            ),
            partial(_draw_tornado, results, ranked),
            0.9 + 0.22 * len(results.changes),
            "changes",
        ),
        Plot(
            _("Relative gain against load, for the best change of each."),
            partial(_draw_gains, results, ranked),
            grid_height_in(len(ranked), 3, 2.3) + 0.4,
        ),
        Folded(
            _("Every change, location and load"), [_gain_table(results, change.name) for change in ranked]
        ),
    ]
    return Section(_("What to improve"), [*brief, Table(_("Ranking"), columns, rows, note, 3)], detail)


def ranking(results: Results) -> list[Change]:
    """The best change of each parameter, by its largest relative gain."""
    ranked: dict[str, Change] = {}
    for change in sorted(results.changes, key=lambda change: -max(change.relative_gain)):
        ranked.setdefault(change.name, change)
    return list(ranked.values())


def _label(change: Change) -> str:
    value = numbers.plain(change.value) if isinstance(change.value, int | float) else str(change.value)
    return (
        f"{change.name} → {value}"
        if change.start is None
        else f"{change.name} {numbers.plain(change.start)} → {value}"
    )


def _gain_table(results: Results, name: str) -> Table:
    changes = [change for change in results.changes if change.name == name]
    rows = [
        [
            p.location,
            f"{p.load_l_day:g}",
            *(f"{100 * c.relative_gain[i]:+z.1f} / {100 * c.gain[i]:+z.1f}" for c in changes),
        ]
        for i, p in enumerate(results.predictions)
    ]
    return Table(
        _("{name}: gain in % / in points", name=name),
        [_("Location"), _("Load [l/day]"), *map(_label, changes)],
        rows,
    )


def _draw_tornado(results: Results, ranked: list[Change], figure: Any) -> None:
    axis = figure.subplots()
    shown = [p.load_l_day == results.headline_load_l_day for p in results.predictions]
    points = {id(change): 100 * np.mean(change.gain, where=shown) for change in results.changes}
    changes = sorted(results.changes, key=lambda change: -abs(points[id(change)]))
    order = [change.name for change in ranked]
    colours = [colour(order.index(change.name)) for change in changes]
    axis.barh(list(map(_label, changes)), [points[id(change)] for change in changes], color=colours)
    axis.axvline(0, color="0.2", linewidth=0.8)
    axis.invert_yaxis()
    axis.set(xlabel=_("Change in f_sol [points]"))


def _draw_gains(results: Results, ranked: list[Change], figure: Any) -> None:
    axes = grid(figure, len(ranked), 3)
    for axis, change in zip(axes, ranked, strict=True):
        draw_against_load(axis, results.predictions, change.relative_gain, ".-")
        axis.set(title=_label(change), ylabel=_("Gain [%]"))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def index_section(results: Results) -> Section | None:
    if not (results.sobol or results.morris):
        return None
    brief: list[Block] = list(results.sensitivity_notes)
    detail: list[Block] = []
    if sobol := _shown(results, results.sobol):
        leader = max(sobol[0].indices, key=lambda name: sobol[0].indices[name].st)
        share = f"{100 * sobol[0].indices[leader].st:.0f} %"
        brief.append(
            _(
                "What matters most is {source}: it has a part in {share} of the variance of {quantity}.",
                source=source(leader),
                share=share,
                quantity=quantity_label(sobol[0]),
            )
        )
        brief.append(_sobol_table(sobol))
        height_in = grid_height_in(len(sobol), 2, 0.9 + 0.3 * len(sobol[0].indices)) + 0.3
        detail.append(
            Plot(
                _("Sobol indices with their 95 % intervals."), partial(_draw_sobol, sobol), height_in, "sobol"
            )
        )
        if pairs := sorted(sobol[0].second_order, key=lambda pair: -pair.s2)[:5]:
            rows = [
                [joined(*map(source, pair.between), by=" × "), f"{pair.s2:z.3f} ± {pair.s2_conf:.3f}"]
                for pair in pairs
            ]
            detail.append(
                Table(
                    _("Largest second-order indices of {quantity}", quantity=quantity_label(sobol[0])),
                    [_("Pair"), "S2"],
                    rows,
                )
            )
        if others := [record for record in results.sobol if record not in sobol]:
            detail.append(
                Folded(
                    _("Other quantities"), [_sobol_table(others[i : i + 4]) for i in range(0, len(others), 4)]
                )
            )
    if morris := _shown(results, results.morris):
        (detail if sobol else brief).append(_morris_table(morris))
    return Section(_("Sensitivity"), brief, detail)


def _shown(results: Results, records: Sequence[Any]) -> list[Any]:
    return [r for r in records if r.location and r.load_l_day == results.headline_load_l_day] or list(
        records[:4]
    )


def _sobol_table(records: list[SobolRecord]) -> Table:
    names = sorted(records[0].indices, key=lambda name: -records[0].indices[name].st)
    rows = [
        [source(name), *(f"{r.indices[name].s1:z.2f} / {r.indices[name].st:.2f}" for r in records)]
        for name in names
    ]
    widest = max(max(index.s1_conf, index.st_conf) for r in records for index in r.indices.values())
    note = _(
        "From {evaluations} evaluations; the widest 95 % interval is ±{widest:.2f}.",
        evaluations=records[0].evaluations,
        widest=widest,
    )
    return Table(
        _("Sobol indices: first-order / total"), [_("Factor"), *map(quantity_label, records)], rows, note
    )


def _morris_table(records: list[MorrisRecord]) -> Table:
    def cell(record: MorrisRecord, name: str) -> str:
        effect, factor = record.effects[name], 100 if record.location else 1
        return " / ".join(
            "–" if x is None else numbers.plain(factor * x, 2) for x in (effect.mu_star, effect.sigma)
        )

    names = sorted(records[0].effects, key=lambda name: -records[0].effects[name].mu_star)
    note = _(
        "μ* is the mean effect of a factor's whole range, for f_sol in points. A large σ shows nonlinearity."
    )
    return Table(
        _("Morris screening: μ* / σ"),
        [_("Factor"), *map(quantity_label, records)],
        [[source(n), *(cell(r, n) for r in records)] for n in names],
        note,
    )


def _draw_sobol(records: list[SobolRecord], figure: Any) -> None:
    names = sorted(records[0].indices, key=lambda name: -records[0].indices[name].st)
    axes, rows = grid(figure, len(records), 2, sharey=True, sharex=True), np.arange(len(names))
    for axis, record in zip(axes, records, strict=True):
        for i, (key, label) in enumerate((("s1", _("First-order")), ("st", _("Total")))):
            values, errors = ([record.indices[name][k] for name in names] for k in (key, f"{key}_conf"))
            axis.barh(
                rows + 0.4 * i - 0.2,
                values,
                0.4,
                xerr=errors,
                color=colour(i),
                label=label,
                error_kw={"lw": 0.8},
            )
        axis.set_yticks(rows, list(map(source, names)))
        axis.set(title=quantity_label(record), xlabel=_("Share of the variance [–]"))
    axes[0].invert_yaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
