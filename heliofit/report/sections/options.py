"""Design options: the ranking by gain for the cost, and the best combination for each budget."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from heliofit.report import numbers
from heliofit.report.axes import colour, dots
from heliofit.report.document import Block, Folded, Plot, Section, Table
from heliofit.report.language import _, joined, own
from heliofit.report.sections.gum_table import case
from heliofit.results.records import (
    Combination,
    OptionChange,
    OptionChoice,
    OptionGain,
    OptionRecord,
    Results,
)

_LIKELY = 0.8  # the usual power asked of a test
_NO_GAIN = 1e-6  # a year's rounding


def options_section(results: Results) -> Section | None:
    choice = results.option_choice
    if choice is None:
        return None
    options = sorted(results.options, key=lambda option: option.rank or np.inf)
    brief: list[Block] = [*_verdict(options, choice), _ranking(options, choice)]
    if any(option.retest for option in options):
        brief.append(_retests(options, choice, results.fit is not None))
    detail: list[Block] = []
    if len(choice.costs) > 2:
        caption = _(
            "The best combination for each budget, for {case}, with its {coverage} interval. The dots are all {count} "
            "choices, each from a year of its own. The bars show the options to take.",
            case=case(choice.location, choice.load_l_day),
            coverage=numbers.percent(choice.coverage),
            count=len(choice.costs),
        )
        taken = [i for i in range(len(options)) if any(i in one.options for one in choice.best)]
        detail.append(
            Plot(caption, partial(_draw, results.options, choice, taken), 3 + 0.2 * len(taken), "options")
        )
        detail.append(Folded(_("The best combinations"), [_combinations(results, choice)]))
    detail.append(_changes(options))
    detail.append(Folded(_("Every option, location and load"), [_by_case(option) for option in options]))
    return Section(_("Options"), brief, detail)


def _at(option: OptionRecord, choice: OptionChoice) -> OptionGain:
    return next(one for one in option.cases if one.load_l_day == choice.load_l_day)


def _has_costs(options: Sequence[OptionRecord]) -> bool:
    return any(option.cost is not None for option in options)


def _points(one: OptionGain) -> str:
    return _stated(100 * one.gain, 100 * one.u, 2)


def _kwh(one: OptionGain) -> str:
    return _stated(one.kwh, one.u_kwh, 0)


def _stated(value: float, u: float, places: int) -> str:
    """An uncertainty far below the last useful place does not earn more digits."""
    if u < 10 ** -(places + 1):
        return f"{value:z.{places}f}"
    return (
        numbers.with_uncertainty(value, u)
        if u >= 10**-places
        else f"{value:z.{places + 1}f} ({u:.{places + 1}f})"
    )


def _chance(probability: float | None) -> str:
    if probability is None:
        return ""
    return "> 99" if probability > 0.99 else "< 1" if probability < 0.01 else f"{100 * probability:.0f}"


def _verdict(options: Sequence[OptionRecord], choice: OptionChoice) -> Iterator[str]:
    first, where = options[0], case(choice.location, choice.load_l_day)
    gain = _at(first, choice)
    if gain.gain < _NO_GAIN:
        yield _("No ranked option raises f_sol for {case}.", case=where)
        return
    facts = {"option": own(first.name), "points": 100 * gain.gain, "kwh": gain.kwh, "case": where}
    sentences = [
        _(
            "{option} is the best for its cost: {points:.1f} points of f_sol, or {kwh:.0f} kWh a year, for {case}.",
            **facts,
        )
        if _has_costs(options)
        else _(
            "{option} gains most: {points:.1f} points of f_sol, or {kwh:.0f} kWh a year, for {case}.", **facts
        )
    ]
    rivals = [option for option in options[1:] if option.rank]
    if rivals and first.probability_first is not None:
        sentences.append(
            _(
                "The probability that it really is first is {chance} %.",
                chance=_chance(first.probability_first),
            )
        )
    if gain.interval[0] <= 0:
        sentences.append(_("But that gain, {gain} points, cannot be told from none.", gain=_points(gain)))
        if sure := [one for one in options[1:] if one.rank and _at(one, choice).interval[0] > _NO_GAIN]:
            sentences.append(_("The first with a clear gain is {option}.", option=own(sure[0].name)))
    elsewhere = [
        own(option.name)
        for option in rivals
        if any(
            one.rank == 1 != its.rank and one.gain > _NO_GAIN
            for one, its in zip(option.cases, first.cases, strict=True)
        )
    ]
    if elsewhere:
        sentences.append(_("At other locations or loads, the first is: {options}.", options=elsewhere))
    yield joined(*sentences)


def _ranking(options: Sequence[OptionRecord], choice: OptionChoice) -> Table:
    rows = []
    for option in options:
        gain, cost = _at(option, choice), option.cost
        rows.append(
            [
                str(option.rank or "–"),
                own(option.name),
                "" if cost is None else numbers.plain(cost),
                _points(gain),
                _kwh(gain),
                numbers.plain(gain.kwh / cost if abs(gain.gain) > _NO_GAIN else 0, 3)
                if cost and cost > 0
                else "",
                _chance(option.probability_first) if len(options) > 1 else "",
            ]
        )
    columns = [
        _("Rank"),
        _("Option"),
        _("Cost"),
        _("Gain [points]"),
        _("Gain [kWh/year]"),
        _("kWh/year for a cost of 1"),
        _("Is first [%]"),
    ]
    notes = [_("The uncertainties leave out the error of the model itself, and of the costs.")]
    if any(_at(option, choice).u for option in options):
        notes.insert(0, _("In brackets is the standard uncertainty, with the same errors before and after."))
    if any(option.cost is not None and option.cost <= 0 for option in options):
        notes.append(_("A gain that costs nothing ranks first, and a loss last."))
    caption = _("Options for {case}", case=case(choice.location, choice.load_l_day))
    return Table(caption, columns, rows, joined(*notes), 2).without_empty_columns()


def _retests(options: Sequence[OptionRecord], choice: OptionChoice, was_fitted: bool) -> Table:
    rows = []
    for option in options:
        if test := option.retest:
            answer = (
                _("yes")
                if test.probability >= _LIKELY
                else _("perhaps")
                if test.probability >= 0.5
                else _("no")
            )
            figures = [f"{100 * test.gain:z.2f}", f"{100 * test.least:.2f}", _chance(test.probability)]
            rows.append([own(option.name), answer, *figures])
    columns = [
        _("Option"),
        _("Answer"),
        _("Gain [points]"),
        _("Least difference [points]"),
        _("Chance to show it [%]"),
    ]
    notes = [
        _("For two tests like this one on one rig, the scatter counts twice, and the sensors largely cancel.")
        if was_fitted
        else _(
            "The parameters' u count twice. Two tests on one rig do better, since their sensors largely cancel."
        ),
        _(
            "The least difference is significant at {coverage}. Only the changes of parameters count here.",
            coverage=numbers.percent(choice.coverage),
        ),
    ]
    return Table(_("Could a second test confirm the gain?"), columns, rows, joined(*notes), 2)


def _changes(options: Sequence[OptionRecord]) -> Table:
    def shown(value: float | str | None) -> str:
        return "…" if value is None else own(value) if isinstance(value, str) else numbers.plain(value)

    def label(change: OptionChange) -> str:
        start = "" if change.start is None else f" {shown(change.start)}"
        return f"{change.name}{start} → {shown(change.value)}"

    rows = [[own(option.name), "; ".join(map(label, option.changes))] for option in options]
    return Table(_("What each option changes"), [_("Option"), _("Change")], rows, labels=2)


def _by_case(option: OptionRecord) -> Table:
    rows = [
        [one.location, f"{one.load_l_day:g}", _points(one), _kwh(one), str(one.rank or "")]
        for one in option.cases
    ]
    columns = [_("Location"), _("Load [l/day]"), _("Gain [points]"), _("Gain [kWh/year]"), _("Rank")]
    return Table(own(option.name), columns, rows).without_empty_columns()


def _cost_label(options: Sequence[OptionRecord]) -> str:
    return _("Cost") if _has_costs(options) else _("Number of options")


def _combinations(results: Results, choice: OptionChoice) -> Table:
    def row(one: Combination) -> list[str]:
        names = " + ".join(own(results.options[i].name) for i in one.options) or _("no change")
        others = (f"{100 * gain:z.2f}" for gain in one.by_location[1:])
        return [names, numbers.plain(one.cost), _kwh(one.gain), _points(one.gain), *others]

    places = [one.location for one in results.predictions if one.load_l_day == choice.load_l_day]
    columns = [_("Options"), _cost_label(results.options), _("Gain [kWh/year]")]
    columns += [_("{location} [points]", location=place) for place in places]
    caption = _("The best combinations for {case}", case=case(choice.location, choice.load_l_day))
    return Table(caption, columns, list(map(row, choice.best)))


def _draw(options: Sequence[OptionRecord], choice: OptionChoice, taken: Sequence[int], figure: Any) -> None:
    above, below = figure.subplots(2, sharex=True, height_ratios=[2.4, 0.2 * len(taken) + 0.1])
    costs = [one.cost for one in choice.best]
    edges = [*costs, max(choice.costs) + 0.05 * (np.ptp(choice.costs) or 1)]
    gains, low, high = 100 * np.array([[one.gain.gain, *one.gain.interval] for one in choice.best]).T
    dots(above, choice.costs, 100 * np.array(choice.gains), color="0.55")
    above.stairs(high, edges, baseline=low, fill=True, color=colour(0), alpha=0.2, lw=0)
    above.stairs(gains, edges, baseline=None, color=colour(0), lw=1.5, zorder=3)
    above.use_sticky_edges = False
    above.set(ylabel=_("Gain [points]"))
    for row, i in enumerate(taken):
        spans = [(edges[j], edges[j + 1] - edges[j]) for j, one in enumerate(choice.best) if i in one.options]
        below.broken_barh(spans, (row - 0.3, 0.6), color=colour(0), lw=0.3)
    below.set_yticks(range(len(taken)), [own(options[i].name) for i in taken])
    below.set(xlabel=_cost_label(options), ylim=(max(len(taken), 1) - 0.5, -0.5))
