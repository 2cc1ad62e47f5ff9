"""Results as CSV tables."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from heliofit.printable import printable
from heliofit.results.records import Results

_WHERE = ("quantity", "location", "load_l_day")
_PREDICTION = (
    "location",
    "load_l_day",
    "qd_mj",
    "ql_mj",
    "qaux_mj",
    "qpar_mj",
    "pump_h",
    "f_sol",
    "synthetic_weather",
)
_BUDGET = ("method", "value", "u", "unit", "dof", "k")
_ROW = ("source", "type", "distribution", "u", "unit", "sensitivity", "contribution", "share", "dof")
_INDEX = ("s1", "s1_conf", "st", "st_conf")
_NAMES = ("parameters", "predictions", "budgets", "budget_rows", "changes", "sobol")
TABLES = tuple(f"tables/{name}.csv" for name in _NAMES)


def csv_tables(results: Results) -> dict[str, str]:
    """Those that have rows, by file name."""
    return {f"tables/{name}.csv": _csv(rows) for name, rows in table_rows(results).items() if len(rows) > 1}


def table_rows(results: Results) -> dict[str, list[list[Any]]]:
    """Each table's header, then its rows."""

    def cells(record: Any, keys: Sequence[str]) -> list[Any]:
        return [record[key] for key in keys]

    estimate = ("value", "u", "unit", "status")
    budget_rows = []
    for b in results.budgets:
        budget_rows += [[*cells(b, _WHERE), b.method, *cells(row, _ROW)] for row in b.rows]
        for term in b.correlations:
            share = term.variance / b.u**2 if b.u else 0
            budget_rows.append(
                [*cells(b, _WHERE), b.method, f"r({' '.join(term.sources)})", *[None] * 6, share, None]
            )
    tables = [
        (
            ("name", *estimate),
            [[name, *cells(e, estimate)] for name, e in (results.parameters | results.derived).items()],
        ),
        (_PREDICTION, [cells(p, _PREDICTION) for p in results.predictions]),
        (
            (*_WHERE, *_BUDGET, "low", "high"),
            [[*cells(b, _WHERE + _BUDGET), *b.interval] for b in results.budgets],
        ),
        ((*_WHERE, "method", *_ROW), budget_rows),
        (
            ("name", "value", "location", "load_l_day", "gain", "relative_gain"),
            [
                [c.name, c.value, p.location, p.load_l_day, *gains]
                for c in results.changes
                for p, *gains in zip(results.predictions, c.gain, c.relative_gain, strict=True)
            ],
        ),
        (
            (*_WHERE, "factor", *_INDEX),
            [
                [*cells(s, _WHERE), name, *cells(index, _INDEX)]
                for s in results.sobol
                for name, index in s.indices.items()
            ],
        ),
    ]
    return {
        name: [[*header, "simulated_data"], *([*row, results.simulated] for row in rows)]
        for name, (header, rows) in zip(_NAMES, tables, strict=True)
    }


def _as_text(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return "'" * cell.lstrip().startswith(tuple("=+-@")) + printable(cell)


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return "\ufeff" + text.getvalue()  # the mark tells Excel that this is UTF-8
