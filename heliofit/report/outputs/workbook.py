"""The linear budgets as a workbook with live formulas: change a sensor's figure, and every result follows."""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import xlsxwriter

from heliofit.groups import connected_groups
from heliofit.report.language import _
from heliofit.report.names import source
from heliofit.report.own_words import Display, as_shown
from heliofit.report.sections.gum_table import title
from heliofit.report.terms import term
from heliofit.results.records import Budget, Results

WORKBOOK = "budget.xlsx"


class _Formula(NamedTuple):
    """The only text that a cell may run. Its value is stored too, for programs that do not recalculate."""

    text: str
    value: float | str


class _Sheet:
    def __init__(self, book: Any, name: str, widths: Sequence[int], named: Display) -> None:
        self.sheet, self.row = book.add_worksheet(name), 0
        # Cells keep the study's keys, by which programs find them. The names stand in the last column.
        self.show, self.named = Display(), named
        self.bold, self.shaded = book.add_format({"bold": True}), book.add_format({"bg_color": "#FFF7E0"})
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)

    def add(self, *values: Any, bold: bool = False, editable: Sequence[int] = (), name: str = "") -> int:
        """Appends a row, and returns its number."""
        for column, value in enumerate(values):
            look = self.shaded if column + 1 in editable else self.bold if bold else None
            if isinstance(value, _Formula):
                self.sheet.write_formula(self.row, column, f"={value.text}", look, value.value)
            elif isinstance(value, str) and value:
                self.sheet.write_string(self.row, column, self.show(value), look)
            elif isinstance(value, int | float):
                self.sheet.write_number(self.row, column, value, look)
        if name:
            self.sheet.write_string(self.row, len(values), self.named(name))
        self.row += 1
        return self.row

    def cell(self, column: str, row: int, value: float | str) -> _Formula:
        return _Formula(f"'{self.sheet.name}'!${column}${row}", value)


def workbook(results: Results, banners: Sequence[str]) -> bytes | None:
    results = as_shown(results, keep_keys=True)
    budgets = [budget for budget in results.budgets if budget.method == "gum" and budget.rows]
    if not budgets:
        return None
    stream, named = io.BytesIO(), Display(results.model.symbols)
    book = xlsxwriter.Workbook(stream, {"in_memory": True})
    summary = _Sheet(book, _("Summary"), [16, 16, 12, 14, 14, 14, 10, 14, 14, 30], named)
    sources = _Sheet(book, _("Sources"), [24, 16, 14, 12, 14, 12, 40], named)
    detail = _Sheet(book, _("Budgets"), [34, 14, 14, 14, 14, 14, 14, 10, 10, 14, 40], named)
    inputs = _add_sources(sources, budgets[0])
    summary.add(results.title, bold=True)
    for line in (
        *banners,
        _(
            "Solar fractions are fractions of 1. Change the shaded cells of the second sheet to try other sensors."
        ),
    ):
        summary.add(line)
    summary.add()
    summary.add(
        _("Quantity"),
        _("Location"),
        _("Load [l/day]"),
        _("Value"),
        "u",
        "ν",
        "k",
        "U",
        _("Unit"),
        _("Name"),
        bold=True,
    )
    for budget in budgets:
        cells = _add_budget(detail, budget, inputs)
        summary.add(
            budget.quantity, budget.location, budget.load_l_day, *cells, budget.unit, name=title(budget)
        )
    if results.method_error:
        summary.add()
        summary.add(_("The range for the real heater. It does not follow changes to the sources."), bold=True)
        summary.add(results.method_error)
        summary.add(_("Quantity"), _("Location"), _("Load [l/day]"), _("Least"), _("Most"), bold=True)
    for budget in budgets:
        if budget.with_method:
            summary.add("with_method", budget.location, budget.load_l_day, *budget.with_method.interval)
    for heading, lines in (
        (_("The budgets leave out:"), results.left_out),
        (_("Warnings"), results.warnings),
    ):
        summary.add()
        summary.add(heading, bold=True)
        for line in lines:
            summary.add(line)
    book.close()
    return stream.getvalue()


def _add_sources(sheet: _Sheet, budget: Budget) -> dict[Any, _Formula]:
    """The cells of each source's u, each correlation and the coverage."""
    cells: dict[Any, _Formula] = {}
    sheet.add(
        _("Source"), _("Distribution"), _("Stated figure"), _("Divisor"), "u", _("Unit"), _("Name"), bold=True
    )
    for row in budget.rows:
        if row.u is not None:
            u = _Formula(f"C{sheet.row + 1}/D{sheet.row + 1}", row.u)
            number = sheet.add(
                row.source,
                term(row.distribution),
                row.u * row.divisor,
                row.divisor,
                u,
                row.unit,
                editable=(3, 4),
                name=row.source,
            )
            cells[row.source] = sheet.cell("E", number, row.u)
    sheet.add()
    for pair in budget.correlations:
        cells[pair.sources] = sheet.cell(
            "C", sheet.add(f"r({', '.join(pair.sources)})", None, pair.r, editable=(3,)), pair.r
        )
    cells[None] = sheet.cell(
        "C", sheet.add(_("Coverage probability"), None, budget.coverage, editable=(3,)), budget.coverage
    )
    return cells


def _add_budget(sheet: _Sheet, budget: Budget, inputs: dict[Any, _Formula]) -> list[_Formula]:
    """Returns references to the value, u, ν, k and U."""
    sheet.add(title(budget), bold=True)
    heads = (
        _("Source"),
        _("Type"),
        _("Distribution"),
        "u",
        _("Sensitivity coefficient"),
        _("Contribution"),
        _("Variance"),
        _("Share"),
        "ν",
        _("Variance²/ν"),
        _("Name"),
    )
    first = sheet.add(*heads, bold=True) + 1
    rows = {row.source: first + i for i, row in enumerate(budget.rows)}
    pairs = {pair.sources: first + len(rows) + i for i, pair in enumerate(budget.correlations)}
    last = first + len(rows) + len(pairs) - 1
    u, dof, k = (f"B{last + i}" for i in (2, 3, 4))
    groups = {group[0]: group for group in connected_groups(list(rows), list(pairs))}

    variances = {rows[row.source]: row.contribution**2 for row in budget.rows}
    variances |= {pairs[pair.sources]: pair.variance for pair in budget.correlations}

    def share(n: int) -> _Formula:
        return _Formula(f"IF({u}>0,G{n}/{u}^2,0)", variances[n] / budget.u**2 if budget.u else 0)

    def spread(group: list[str]) -> _Formula:
        """Correlated sources enter the Welch–Satterthwaite formula as one, with their fewest degrees of freedom."""
        lines = [*(rows[name] for name in group), *(n for pair, n in pairs.items() if pair[0] in group)]
        variance, dofs = "+".join(f"G{n}" for n in lines), ",".join(f"I{rows[name]}" for name in group)
        fewest = min((row.dof for row in budget.rows if row.source in group and row.dof), default=0)
        value = sum(variances[n] for n in lines) ** 2 / fewest if fewest else 0
        return _Formula(f"IF(COUNT({dofs})>0,({variance})^2/MIN({dofs}),0)", value)

    for row, n in zip(budget.rows, rows.values(), strict=True):
        # The fit is a group of inputs: its row holds their joint effect.
        size, slope = (row.contribution, 1) if row.u is None else (inputs[row.source], row.sensitivity)
        amounts = (_Formula(f"ABS(D{n}*E{n})", row.contribution), _Formula(f"F{n}^2", variances[n]), share(n))
        weight = spread(groups[row.source]) if row.source in groups else None
        sheet.add(
            row.source,
            row.type,
            term(row.distribution),
            size,
            slope,
            *amounts,
            row.dof or "∞",
            weight,
            name=source(row.source),
        )
    for pair, n in pairs.items():
        a, b = (rows[name] for name in pair)
        variance = _Formula(f"2*D{n}*D{a}*E{a}*D{b}*E{b}", variances[n])
        sheet.add(f"r({', '.join(pair)})", None, None, inputs[pair], None, None, variance, share(n))
    # TINV would round ν down; the beta function gives Student's t for any ν.
    coverage, spreads = inputs[None].text, f"SUM(J{first}:J{last})"
    z = f"NORMSINV((1+{coverage})/2)"
    student = f"IF({dof}>1E5,{z}*(1+({z}^2+1)/4/{dof}),SQRT({dof}*(1/BETAINV(1-{coverage},{dof}/2,0.5)-1)))"
    totals = {
        "u": _Formula(f"SQRT(MAX(SUM(G{first}:G{last}),0))", budget.u),
        "ν": _Formula(f'IF({spreads}>{u}^4/1E9,{u}^4/{spreads},"∞")', budget.dof or "∞"),
        "k": _Formula(f"IF(ISNUMBER({dof}),{student},{z})", budget.k or 0),
        "U": _Formula(f"{k}*{u}", (budget.k or 0) * budget.u),
    }
    cells = [sheet.cell("B", sheet.add(_("Value"), budget.value, budget.unit, bold=True), budget.value)]
    for name, total in totals.items():
        cells.append(sheet.cell("B", sheet.add(name, total, bold=name in "uU"), total.value))
    sheet.add()
    return cells
