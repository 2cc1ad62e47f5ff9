"""The linear budgets as a workbook with live formulas: change a sensor's figure, and every result follows."""

import io
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font, PatternFill

from heliofit.groups import connected_groups
from heliofit.report.gum_table import title
from heliofit.report.language import Translate
from heliofit.results.records import Budget, Results

WORKBOOK = "budget.xlsx"
_EDITABLE = PatternFill("solid", fgColor="FFF7E0")


class _Formula(str):
    """The only text that a cell may run."""


class _Verbatim(str):
    """The user's own words, which are not translated."""


class _Sheet:
    def __init__(self, sheet: Any, name: str, widths: Sequence[int], translate: Translate) -> None:
        self.sheet, self.translate, self.row = sheet, translate, 0
        sheet.title = translate(name)
        for letter, width in zip("ABCDEFGHIJ", widths, strict=False):
            sheet.column_dimensions[letter].width = width

    def add(self, *values: Any, bold: bool = False, editable: Sequence[int] = ()) -> int:
        """Appends a row, and returns its number."""
        self.row += 1
        for column, value in enumerate(values, 1):
            cell = self.sheet.cell(self.row, column)
            if isinstance(value, _Formula):
                cell.value = f"={value}"
            elif isinstance(value, str):
                cell.value, cell.data_type = (
                    ILLEGAL_CHARACTERS_RE.sub(
                        "?", value if isinstance(value, _Verbatim) else self.translate(value)
                    ),
                    "s",
                )
            else:
                cell.value = value
            cell.font = Font(bold=bold)
            if column in editable:
                cell.fill = _EDITABLE
        return self.row

    def cell(self, column: str, row: int) -> _Formula:
        return _Formula(f"'{self.sheet.title}'!${column}${row}")


def workbook(results: Results, banners: Sequence[str], translate: Translate) -> bytes | None:
    budgets = [budget for budget in results.budgets if budget.method == "gum"]
    if not budgets:
        return None
    book = Workbook()
    summary = _Sheet(book.active, "Summary", [16, 16, 12, 14, 14, 14, 10, 14, 14], translate)
    sources = _Sheet(book.create_sheet(), "Sources", [34, 16, 14, 12, 14, 12], translate)
    detail = _Sheet(book.create_sheet(), "Budgets", [34, 14, 14, 14, 14, 14, 14, 10, 10, 14], translate)
    inputs = _add_sources(sources, budgets[0])
    summary.add(_Verbatim(results.title), bold=True)
    for line in (
        *banners,
        "Solar fractions are fractions of 1. Change the shaded cells of the second sheet to try other sensors.",
    ):
        summary.add(line)
    summary.add()
    summary.add("Quantity", "Location", "Load [l/day]", "Value", "u", "ν", "k", "U", "Unit", bold=True)
    for budget in budgets:
        first = _add_budget(detail, budget, inputs)
        cells = [detail.cell("B", first + i) for i in range(5)]
        summary.add(budget.quantity, budget.location, budget.load_l_day, *cells, budget.unit)
    for heading, lines in (("The budgets leave out:", results.left_out), ("Warnings", results.warnings)):
        summary.add()
        summary.add(heading, bold=True)
        for line in lines:
            summary.add(line)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _add_sources(sheet: _Sheet, budget: Budget) -> dict[Any, _Formula]:
    """The cells of each source's u, each correlation and the coverage."""
    cells: dict[Any, _Formula] = {}
    sheet.add("Source", "Distribution", "Stated figure", "Divisor", "u", "Unit", bold=True)
    for row in budget.rows:
        if row.u is not None:
            u = _Formula(f"C{sheet.row + 1}/D{sheet.row + 1}")
            number = sheet.add(
                row.source, row.distribution, row.u * row.divisor, row.divisor, u, row.unit, editable=(3, 4)
            )
            cells[row.source] = sheet.cell("E", number)
    sheet.add()
    for term in budget.correlations:
        cells[term.sources] = sheet.cell(
            "C", sheet.add(f"r({', '.join(term.sources)})", None, term.r, editable=(3,))
        )
    cells[None] = sheet.cell("C", sheet.add("Coverage probability", None, budget.coverage, editable=(3,)))
    return cells


def _add_budget(sheet: _Sheet, budget: Budget, inputs: dict[Any, _Formula]) -> int:
    """Returns the row of the value, which u, ν, k and U follow."""
    sheet.add(title(budget), bold=True)
    heads = (
        "Source",
        "Type",
        "Distribution",
        "u",
        "Sensitivity coefficient",
        "Contribution",
        "Variance",
        "Share",
        "ν",
        "Variance²/ν",
    )
    first = sheet.add(*heads, bold=True) + 1
    rows = {row.source: first + i for i, row in enumerate(budget.rows)}
    pairs = {term.sources: first + len(rows) + i for i, term in enumerate(budget.correlations)}
    last = first + len(rows) + len(pairs) - 1
    u, dof, k = (f"B{last + i}" for i in (2, 3, 4))
    groups = {group[0]: group for group in connected_groups(list(rows), list(pairs))}

    def share(n: int) -> _Formula:
        return _Formula(f"IF({u}>0,G{n}/{u}^2,0)")

    for row, n in zip(budget.rows, rows.values(), strict=True):
        term = None
        if group := groups.get(
            row.source
        ):  # correlated sources count as one, with their fewest degrees of freedom
            variance = "+".join(
                f"G{i}" for i in [*map(rows.get, group), *(m for p, m in pairs.items() if p[0] in group)]
            )
            dofs = ",".join(f"I{rows[name]}" for name in group)
            term = _Formula(f"IF(COUNT({dofs})>0,({variance})^2/MIN({dofs}),0)")
        # The fit is a group of inputs: its row holds their joint effect.
        size, slope = (row.contribution, 1) if row.u is None else (inputs[row.source], row.sensitivity)
        amounts = (_Formula(f"ABS(D{n}*E{n})"), _Formula(f"F{n}^2"), share(n))
        sheet.add(row.source, row.type, row.distribution, size, slope, *amounts, row.dof or "∞", term)
    for pair, n in pairs.items():
        a, b = (rows[name] for name in pair)
        variance = _Formula(f"2*D{n}*D{a}*E{a}*D{b}*E{b}")
        sheet.add(f"r({', '.join(pair)})", None, None, inputs[pair], None, None, variance, share(n))
    sheet.add("Value", budget.value, budget.unit, bold=True)
    sheet.add("u", _Formula(f"SQRT(MAX(SUM(G{first}:G{last}),0))"), bold=True)
    sheet.add("ν", _Formula(f'IF(SUM(J{first}:J{last})>{u}^4/1E9,{u}^4/SUM(J{first}:J{last}),"∞")'))
    # TINV would round ν down; the beta function gives Student's t for any ν.
    z = f"NORMSINV((1+{inputs[None]})/2)"
    student = (
        f"IF({dof}>1E5,{z}*(1+({z}^2+1)/4/{dof}),SQRT({dof}*(1/BETAINV(1-{inputs[None]},{dof}/2,0.5)-1)))"
    )
    sheet.add("k", _Formula(f"IF(ISNUMBER({dof}),{student},{z})"))
    sheet.add("U", _Formula(f"{k}*{u}"), bold=True)
    sheet.add()
    return last + 1
