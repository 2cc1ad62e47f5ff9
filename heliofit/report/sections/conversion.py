"""DST against CSTG: each system's factor, and the pooled one."""

from functools import partial
from typing import Any

from heliofit.report import numbers
from heliofit.report.axes import colour, dots
from heliofit.report.document import Block, Plot, Section, Table
from heliofit.report.language import _, own
from heliofit.results.records import Comparison, Factor


def conversion_sections(comparison: Comparison) -> list[Section]:
    pooled = comparison.pooled
    named = [(own(one.system), one) for one in comparison.factors] + (
        [(_("pooled"), pooled)] if pooled else []
    )
    brief: list[Block] = [
        Table(
            _("The factor Q_DST/Q_CSTG"),
            [_("System"), _("Predictions"), _("Factor"), _("u, regression"), _("u, tests"), _("u, whole")],
            [
                [name, str(one.cases), f"{one.value:.3f}", *(f"{u:.4f}" if u else "" for u in _sizes(one))]
                for name, one in named
            ],
            _(
                "The factor is the slope through the origin. The regression's u takes every prediction as independent, "
                "as published factors do, though one system's all come from the same two tests. Quote the whole u. "
                "It holds the tests' budgets and the differences between locations, and when pooled those "
                "between systems."
            ),
        ).without_empty_columns(),
        Table(
            _("The offset Q_DST − Q_CSTG, in MJ a year"),
            [_("System"), _("Mean"), _("Standard deviation"), _("u, whole")],
            [
                [name, *(f"{mj or 0:.0f}" for mj in (one.offset_mj, one.offset_scatter_mj, one.offset_u_mj))]
                for name, one in named
            ],
            _("The standard deviation is that of single predictions about the mean."),
        ),
    ]
    if pooled and pooled.interval:
        brief.append(
            _(
                "With {count} systems, the 95 % interval of the pooled factor is {interval}. A single system may lie "
                "further off.",
                count=len(comparison.factors),
                interval=numbers.from_to(*(f"{end:.3f}" for end in pooled.interval)),
            )
        )
    caption = _("Each location and load. The lines are the factors, and the dashes the pooled one.")
    return [
        Section(
            _("Conversion"), brief, [Plot(caption, partial(_draw, comparison.factors, pooled), name="factor")]
        )
    ]


def factor_sentences(comparison: Comparison) -> list[str]:
    """For a comparison of results that holds a DST and a CSTG."""
    return [
        _(
            "Q_DST/Q_CSTG of {dst} and {cstg} is {factor}, from {cases} predictions. That uncertainty is the "
            "regression's. With the tests' budgets and the differences between locations, it is {whole}.",
            dst=own(one.dst),
            cstg=own(one.cstg),
            factor=numbers.with_uncertainty(one.value, one.u),
            cases=one.cases,
            whole=numbers.uncertainty(one.u_whole or one.u),
        )
        for one in comparison.factors
    ]


def _sizes(factor: Factor) -> tuple[float | None, ...]:
    return factor.u, factor.u_tests, factor.u_whole


def _draw(factors: list[Factor], pooled: Factor | None, figure: Any) -> None:
    axis = figure.subplots()
    for i, one in enumerate(factors):
        cases = [(x, y / x) for x, y in zip(one.q_cstg_mj, one.q_dst_mj, strict=True) if x]
        dots(axis, *zip(*cases, strict=True), color=colour(i), label=own(one.system))
        axis.plot([min(one.q_cstg_mj), max(one.q_cstg_mj)], [one.value] * 2, color=colour(i), lw=1)
    if pooled:
        axis.axhline(pooled.value, color="black", ls="--", lw=1)
    axis.set(xlabel=_("Q_CSTG [MJ a year]"), ylabel="Q_DST/Q_CSTG")
    figure.legend(loc="outside right upper")
