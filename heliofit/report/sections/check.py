"""The check: whether the parameters predict readings that were not fitted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from heliofit.messages import phrase
from heliofit.report import numbers
from heliofit.report.axes import COLOURS, dots, grid, grid_height_in
from heliofit.report.document import Block, Folded, Items, Plot, Section, Table
from heliofit.report.language import _, joined, worded
from heliofit.report.names import source
from heliofit.report.sections.rig import CHECKS_OWN, check_set_up
from heliofit.report.sections.warnings import doubt_count
from heliofit.report.terms import term
from heliofit.results.records import CheckedPeriod, CheckRecord, PowerCheck, Results

_VERDICTS = {"agrees": phrase("agrees"), "differs": phrase("differs"), "cannot tell": phrase("cannot tell")}
_OWN_LINES = {"scatter": phrase("its days and noise"), "method": phrase("error of the method")}
_OPEN_DAYS, _DRAWN_DAYS, _TICKS = 16, 8, 8


def check_section(results: Results) -> Section | None:
    if results.check is None:
        return None
    section = section_of(results.check)
    if results.fit:
        return replace(section, detail=[*section.detail, *check_set_up(results, results.check)])
    # Where nothing was fitted, the report opens with it, and its set-up is that of the test.
    return replace(section, brief=[*doubt_count(results.messages), *section.brief])


def section_of(check: CheckRecord) -> Section:
    brief: list[Block] = [joined(check_line(check), _reason(check)), _counts(check)]
    if check.power:
        brief += [_decision(check, check.power), _hours_table(check, check.power)]
    days = _period_table(check, check.days, _("Day"), _("The check, day by day"))
    if check.months:
        brief.append(_period_table(check, check.months, _("Month"), _("The check, month by month")))
    elif len(check.days) <= _OPEN_DAYS:
        brief.append(days)
    brief.append(_budget_table(check))
    detail: list[Block] = [Items(check.left_out, _("This budget leaves out"))] if check.left_out else []
    detail += _plots(check)
    if days not in brief:
        detail.append(Folded(days.caption, [days], opened=len(check.days) <= 2 * _OPEN_DAYS))
    title = _("Power check, after ISO 24194") if check.power else _("Check against measurements")
    return Section(title, brief, detail)


def check_line(check: CheckRecord) -> str:
    """The result in a sentence, which page one has too."""
    big_u = check.k * check.u
    return _(
        "Measured over predicted energy is {ratio} ± {big_u} (95 %). Verdict: {verdict}.",
        ratio=numbers.like(check.ratio, big_u),
        big_u=numbers.uncertainty(big_u),
        verdict=_VERDICTS[check.verdict],
    )


def decision_line(check: CheckRecord) -> str:
    if check.power is None:
        return ""
    if check.power.passed is None:
        return _("The power check gives no decision. See the warnings.")
    if check.power.passed:
        return _(
            "The field passes the power check, with a safety factor of {factor:g}.",
            factor=check.power.safety_factor,
        )
    return _(
        "The field fails the power check, with a safety factor of {factor:g}.",
        factor=check.power.safety_factor,
    )


def _reason(check: CheckRecord) -> str:
    (low, high), tolerance = check.interval, numbers.percent(check.tolerance)
    holds_one, is_narrow = low <= 1 <= high, max(1 - low, high - 1) <= check.tolerance
    if check.verdict == "agrees":
        return joined(
            _("The whole interval lies within {tolerance} of 1.", tolerance=tolerance),
            "" if holds_one else _("There is a difference, but it is smaller than that."),
        )
    if check.verdict == "differs":
        return _(
            "The interval leaves out 1, and the difference may be over {tolerance}.", tolerance=tolerance
        )
    if holds_one and not is_narrow:
        return _("The interval holds 1, but also differences of over {tolerance}.", tolerance=tolerance)
    return _("The warnings say why there is no verdict.")


def _counts(check: CheckRecord) -> str:
    band = check.points
    measured = np.array(band.measured.values)
    inside = np.mean((np.array(band.low) <= measured) & (measured <= np.array(band.high)))
    return joined(
        _(
            "Rows: {rows}; days: {days}. Of the rows, {share:.0f} % lie within their 95 % band.",
            rows=check.rows,
            days=len(check.days),
            share=100 * inside,
        ),
        _("The parameters were given, so the conditions of their test are not known.")
        if check.outside is None
        else _("Rows outside the tested conditions: {count}.", count=check.outside),
    )


def _decision(check: CheckRecord, power: PowerCheck) -> str:
    is_close = power.passed is not None and check.interval[0] < power.safety_factor < check.interval[1]
    return joined(
        decision_line(check),
        _(
            "The mean measured power is {measured:.1f} W/m². Formula {formula} gives {estimated:.1f} W/m², and "
            "{required:.1f} W/m² with the safety factor.",
            measured=power.measured_w_m2,
            formula=power.formula,
            estimated=power.estimated_w_m2,
            required=power.safety_factor * power.estimated_w_m2,
        ),
        _("The ratio's interval holds the safety factor, so other instruments could decide otherwise.")
        if is_close
        else "",
    )


def _hours_table(check: CheckRecord, power: PowerCheck) -> Table:
    rows = [[_("In the files"), str(check.rows + sum(power.refused.values()))]]
    rows += [[f"− {reason}", str(count)] for reason, count in power.refused.items() if count]
    rows.append([_("Kept"), str(check.rows)])
    note = _(
        "Each hour counts under the first reason that applies. The decision needs {least}.",
        least=power.least_hours,
    )
    return Table(_("Hours that qualify"), [_("Step"), _("Hours")], rows, note)


def _period_table(check: CheckRecord, periods: Sequence[CheckedPeriod], heading: str, caption: str) -> Table:
    def row(label: str, one: CheckedPeriod | CheckRecord) -> list[str]:
        figures = ["–", "–"]
        if one.ratio is not None and one.u is not None:
            figures = [f"{one.ratio:.3f}", numbers.uncertainty(one.u)]
        return [label, str(one.rows), numbers.plain(one.measured), numbers.plain(one.predicted), *figures]

    energies = [numbers.with_unit(name, check.unit) for name in (_("Measured"), _("Predicted"))]
    note = joined(
        _("Measured and predicted are means over the rows.") if check.is_mean else "",
        _(
            "u is a standard uncertainty. Its part from the parameters and the sensors is common to all lines."
        ),
    )
    rows = [*(row(one.label, one) for one in periods), row(_("All"), check)]
    return Table(caption, [heading, _("Rows"), *energies, _("Ratio"), "u"], rows, note)


def _budget_table(check: CheckRecord) -> Table:
    def name(key: str) -> str:
        key = key.removeprefix(CHECKS_OWN)
        return worded(_OWN_LINES[key]) if key in _OWN_LINES else source(key)

    def origin(key: str) -> str:
        return (
            _("both")
            if key in check.shared
            else _("the check")
            if key.startswith(CHECKS_OWN)
            else _("the parameters")
        )

    rows = [
        [name(row.source), origin(row.source), f"{100 * row.contribution:.2f}", f"{100 * row.share:.1f}"]
        for row in check.budget
    ]
    rows += [
        [
            f"r({'; '.join(map(name, one.sources))}) = {one.r:g}",
            "",
            "",
            f"{100 * one.variance / check.u**2:z.1f}",
        ]
        for one in check.correlations
        if check.u
    ]
    rows.append([_("Combined"), "", f"{100 * check.u:.2f}", "100"])
    note = joined(
        _("k = {k:.2f}, for {dof} effective degrees of freedom.", k=check.k, dof=numbers.dof(check.dof)),
        _("An instrument that served both the test and the check largely cancels. Its error is not checked.")
        if check.shared
        else "",
    )
    columns = [_("Source"), _("Belongs to"), _("u of the ratio [%]"), _("Share of the variance [%]")]
    return Table(_("Budget of the ratio"), columns, rows, note, 2)


def _plots(check: CheckRecord) -> list[Plot]:
    shown = _("The checked rows in their order, with the prediction and its 95 % band for a new reading.")
    if _is_long(check):
        shown = joined(shown, _("Only {days} days are shown, spread over the check.", days=_DRAWN_DAYS))
    plots = [Plot(shown, partial(_draw_band, check), 4.4, "check")]
    if len(check.days) > 1:
        caption = _("The ratio as time goes on, with ± 2 u. The shaded strip is the tolerance.")
        plots.append(Plot(caption, partial(_draw_ratios, check), 2.8, "check_days"))
    if panels := len(check.conditions):
        caption = _("Measured less predicted, against each condition.")
        if check.outside is not None:
            caption = joined(caption, _("The tested range is shaded."))
        plots.append(
            Plot(caption, partial(_draw_conditions, check), grid_height_in(panels), "check_conditions")
        )
    return plots


def _is_long(check: CheckRecord) -> bool:
    return len(check.days) > _DRAWN_DAYS and check.rows > 600


def _label_days(axis: Any, at: Any, labels: Sequence[str]) -> None:
    step = -(-len(labels) // _TICKS)
    axis.set_xticks(at[::step], labels[::step], rotation=25, horizontalalignment="right")


def _draw_band(check: CheckRecord, figure: Any) -> None:
    """Nights are left out, or the days would be thin lines."""
    points, day = check.points, np.array(check.points.day)
    shown = np.arange(len(check.days))
    if _is_long(check):
        shown = np.linspace(0, len(shown) - 1, _DRAWN_DAYS).round().astype(int)
    at = np.flatnonzero(np.isin(day, shown))
    measured, predicted, low, high = (
        np.array(values)[at] for values in (points.measured.values, points.predicted, points.low, points.high)
    )
    x, (upper, lower) = np.arange(1, len(at) + 1), figure.subplots(2, 1, sharex=True)
    band = {"color": COLOURS[1], "alpha": 0.25, "linewidth": 0, "step": "mid"}
    upper.fill_between(x, low, high, label=_("95 % band"), **band)
    upper.plot(x, predicted, drawstyle="steps-mid", color=COLOURS[1], linewidth=0.7, label=_("Predicted"))
    dots(upper, x, measured, label=_("Measured"))
    upper.set(ylabel=numbers.with_unit(points.measured.name, points.measured.unit))
    figure.legend(loc="outside upper center", ncols=3)
    lower.fill_between(x, low - predicted, high - predicted, **band)
    lower.axhline(0, color="0.3", linewidth=0.8)
    dots(lower, x, measured - predicted)
    lower.set(ylabel=numbers.with_unit(_("Residual"), points.measured.unit))
    if points.time_s:
        _label_days(lower, x[np.unique(day[at], return_index=True)[1]], [check.days[i].label for i in shown])
    else:
        lower.set(xlabel=_("Checked row [number]"))
        lower.xaxis.get_major_locator().set_params(integer=True)


def _draw_ratios(check: CheckRecord, figure: Any) -> None:
    axis, periods = figure.subplots(), check.months or check.days
    x = np.arange(1, len(periods) + 1)
    if check.months:
        x = np.array([one.label for one in periods], "datetime64[M]").astype(int)
    ratio, u = np.array([(one.ratio, one.u) for one in periods], float).T
    axis.axhspan(1 - check.tolerance, 1 + check.tolerance, color="0.5", alpha=0.15, linewidth=0)
    axis.axhline(1, color="0.3", linewidth=0.8)
    axis.errorbar(x, ratio, 2 * u, fmt="o", color=COLOURS[0], markersize=4, linewidth=1)
    if check.power:
        axis.axhline(check.power.safety_factor, color=COLOURS[1], linestyle="--", label=_("Safety factor"))
        axis.legend()
    axis.set(ylabel=numbers.with_unit(_("Ratio"), ""))
    if check.months or check.points.time_s:
        _label_days(axis, x, [one.label for one in periods])
    else:
        axis.set(xlabel=_("Day [number]"))
        axis.xaxis.get_major_locator().set_params(integer=True)


def _draw_conditions(check: CheckRecord, figure: Any) -> None:
    points = check.points
    residuals = np.array(points.measured.values) - points.predicted
    for axis, column in zip(grid(figure, len(check.conditions)), check.conditions, strict=True):
        if column.tested:
            axis.axvspan(*column.tested, color="0.5", alpha=0.15, linewidth=0)
        axis.axhline(0, color="0.3", linewidth=0.8)
        dots(axis, column.values, residuals)
        axis.set(
            xlabel=numbers.with_unit(term(column.name), column.unit),
            ylabel=numbers.with_unit(_("Residual"), points.measured.unit),
        )
        axis.locator_params(axis="x", nbins=5)
