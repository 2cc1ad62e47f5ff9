"""A fit or a set of budgets by itself, as a notebook shows it."""

from collections.abc import Mapping, Sequence

from heliofit.messages import has_fault, ranked
from heliofit.report import numbers
from heliofit.report.document import Document, Section, Table
from heliofit.report.language import _
from heliofit.report.sections.budget import share_plot
from heliofit.report.sections.check import section_of
from heliofit.report.sections.fit import fit_plots
from heliofit.report.sections.gum_table import scale, title
from heliofit.report.sections.outline import banners
from heliofit.report.sections.warnings import warning_section
from heliofit.report.terms import term
from heliofit.results.records import Budgets, CheckRecord, Estimate, FitRecord, MessageRecord


def fit_outline(
    fit: FitRecord, estimates: Mapping[str, Estimate], warnings: Sequence[str], simulated: bool
) -> Document:
    rows = [
        [
            name,
            e.unit or "–",
            term(e.status),
            numbers.like(e.value, e.u),
            numbers.uncertainty(e.u) if e.u else "–",
        ]
        for name, e in estimates.items()
    ]
    columns = [_("Name"), _("Unit"), _("Status"), _("Value"), _("u, fit alone")]
    table = Table(_("Parameters"), columns, rows, _("u is a standard uncertainty."), 3)
    sections = [
        Section(_("Fit"), [table], fit_plots(fit, simulated)),
        *_warnings([MessageRecord.of(message) for message in ranked(warnings)]),
    ]
    return Document(_("Fit"), banners(fit.converged and not has_fault(warnings), simulated), sections)


def budgets_outline(record: Budgets) -> Document:
    shown = [budget for budget in record.budgets if budget.u > 0 or budget.with_method]
    rows = [
        [
            title(b),
            "%" if b.location else b.unit or "–",
            b.method,
            numbers.like(scale(b) * b.value, scale(b) * b.u),
            numbers.uncertainty(scale(b) * b.u),
            numbers.span(b.interval, b.u, scale(b)),
            numbers.span(b.with_method.interval, b.with_method.u, 100) if b.with_method else "",
        ]
        for b in shown
    ]
    sections = []
    if shown:
        columns = [
            _("Quantity"),
            _("Unit"),
            _("Method"),
            _("Value"),
            "u",
            _("{coverage} interval", coverage=numbers.percent(shown[0].coverage)),
            _("Real heater [%]"),
        ]
        first = [budget for budget in shown if budget.method == shown[0].method and budget.u]
        sections.append(
            Section(
                _("Uncertainty budget"),
                [Table("", columns, rows, record.method_error, 3).without_empty_columns()],
                [share_plot(first)] if first else [],
            )
        )
    return Document(
        _("Uncertainty budget"), banners(record.trusted, False), [*sections, *_warnings(record.messages)]
    )


def check_outline(
    check: CheckRecord, messages: Sequence[MessageRecord], trusted: bool, simulated: bool
) -> Document:
    section = section_of(check)
    return Document(section.title, banners(trusted, simulated), [section, *_warnings(messages)])


def _warnings(messages: Sequence[MessageRecord]) -> list[Section]:
    return list(filter(None, [warning_section(messages, "python")]))
