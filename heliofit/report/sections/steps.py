"""A fit or a set of budgets by itself, as a notebook shows it."""

from collections.abc import Mapping, Sequence

from heliofit.report import numbers
from heliofit.report.document import Document, Section, Table
from heliofit.report.sections.budget import share_plot
from heliofit.report.sections.fit import fit_plots
from heliofit.report.sections.gum_table import scale, title
from heliofit.report.sections.outline import SIMULATED, UNTRUSTED
from heliofit.report.sections.warnings import warning_section
from heliofit.results.records import Budgets, Estimate, FitRecord


def fit_outline(
    fit: FitRecord, estimates: Mapping[str, Estimate], warnings: Sequence[str], simulated: bool
) -> Document:
    rows = [
        [name, e.unit or "–", e.status, numbers.like(e.value, e.u), numbers.uncertainty(e.u) if e.u else "–"]
        for name, e in estimates.items()
    ]
    columns = ["Name", "Unit", "Status", "Value", "u, fit alone"]
    table = Table("Parameters", columns, rows, "u is a standard uncertainty.", 3)
    banners = [UNTRUSTED] * (not fit.converged) + [SIMULATED] * simulated
    return Document(
        "Fit", banners, [Section("Fit", [table], fit_plots(fit, simulated)), *_warnings(warnings)]
    )


def budgets_outline(record: Budgets) -> Document:
    shown = [budget for budget in record.budgets if budget.u > 0]
    rows = [
        [
            title(b),
            "%" if b.location else b.unit or "–",
            b.method,
            numbers.like(scale(b) * b.value, scale(b) * b.u),
            numbers.uncertainty(scale(b) * b.u),
            numbers.span(b.interval, b.u, scale(b)),
        ]
        for b in shown
    ]
    sections = []
    if shown:
        columns = [
            "Quantity",
            "Unit",
            "Method",
            "Value",
            "u",
            f"{numbers.percent(shown[0].coverage)} interval",
        ]
        plot = share_plot([budget for budget in shown if budget.method == shown[0].method])
        sections.append(Section("Uncertainty budget", [Table("", columns, rows, labels=3)], [plot]))
    return Document(
        "Uncertainty budget", [UNTRUSTED] * (not record.trusted), [*sections, *_warnings(record.warnings)]
    )


def _warnings(warnings: Sequence[str]) -> list[Section]:
    return list(filter(None, [warning_section(warnings)]))
