"""Results as CSV tables."""

import csv
import datetime as dt
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from heliofit.printable import printable
from heliofit.report.document import Block, Document, Folded, Table
from heliofit.report.own_words import Display
from heliofit.report.sections.conditions import synthetic_yields
from heliofit.report.sections.conformity import accepts_nothing
from heliofit.report.sections.expanded import is_withheld
from heliofit.results.records import Budget, CheckRecord, Conformity, Figures, Results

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
_WITH_METHOD = ("u_with_method", "low_with_method", "high_with_method")
_ROW = ("source", "type", "distribution", "u", "unit", "sensitivity", "contribution", "share", "dof")
_CONFORMITY = ("value", "u", "unit", "method", "declared", "guard_band", "probability", "accepted")
_INDEX = ("s1", "s1_conf", "st", "st_conf")
_NAMES: tuple[str, ...] = ("parameters", "predictions", "budgets", "budget_rows", "changes", "sobol")
_NAMES += ("power", "modifiers", "yields", "fitted_points", "conformity", "check", "checked_points")
_NAMES += ("options", "combinations")
AS_SHOWN = "tables/report"  # the folder of the report's own tables, rounded and translated
TABLES = tuple(f"tables/{name}.csv" for name in _NAMES)

_Rows = tuple[Sequence[str], list[list[Any]]]


def csv_tables(results: Results) -> dict[str, str]:
    """Those that have rows, by file name."""
    return {f"tables/{name}.csv": _csv(rows) for name, rows in table_rows(results).items() if len(rows) > 1}


def table_rows(results: Results) -> dict[str, list[list[Any]]]:
    """Each table's header, then its rows."""

    def cells(record: Any, keys: Sequence[str]) -> list[Any]:
        return [record[key] for key in keys]

    def with_method(budget: Budget) -> list[float | None]:
        if budget.with_method:
            return [budget.with_method.u, *budget.with_method.interval]
        return [None] * len(_WITH_METHOD) if results.method_error else []

    def whole_u(name: str) -> float | None:
        whole = results.budget(name) or (results.rating.quantities.get(name) if results.rating else None)
        return whole.u if whole else None

    estimate = ("value", "u", "unit", "status")
    budget_rows = []
    for b in results.budgets:
        budget_rows += [[*cells(b, _WHERE), b.method, *cells(row, _ROW)] for row in b.rows]
        for term in b.correlations:
            share = term.variance / b.u**2 if b.u else 0
            budget_rows.append(
                [*cells(b, _WHERE), b.method, f"r({' '.join(term.sources)})", *[None] * 6, share, None]
            )
    tables: list[_Rows] = [
        (
            ("name", *estimate, "u_whole_budget"),
            [
                [name, *cells(e, estimate), whole_u(name)]
                for name, e in (results.parameters | results.derived).items()
            ],
        ),
        (_PREDICTION, [cells(p, _PREDICTION) for p in results.predictions]),
        (
            (*_WHERE, *_BUDGET, "low", "high", *(_WITH_METHOD if results.method_error else ())),
            [[*cells(b, _WHERE + _BUDGET), *b.interval, *with_method(b)] for b in results.budgets],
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
        *_rating_tables(results),
        _fitted_points(results),
        (
            (*_WHERE, *_CONFORMITY, "min", "max", "accepted_from", "accepted_to"),
            [[*cells(c, _WHERE + _CONFORMITY), *c.limits, *_acceptance(c)] for c in results.conformity],
        ),
        _checked_periods(results.check),
        checked_points(results.check),
        *_option_tables(results),
    ]
    return {
        name: [[*header, "simulated_data"], *([*row, results.simulated] for row in rows)]
        for name, (header, rows) in zip(_NAMES, tables, strict=True)
    }


def _option_tables(results: Results) -> list[_Rows]:
    keys = ("location", "load_l_day", "gain", "u", "kwh", "u_kwh")
    each = [
        [option.name, option.cost, *(one[key] for key in keys), *one.interval, one.rank]
        for option in results.options
        for one in option.cases
    ]
    best = [
        [" + ".join(results.options[i].name for i in one.options), one.cost, *(one.gain[key] for key in keys)]
        for one in (results.option_choice.best if results.option_choice else ())
    ]
    return [(("name", "cost", *keys, "low", "high", "rank"), each), (("options", "cost", *keys), best)]


def _checked_periods(check: CheckRecord | None) -> _Rows:
    keys, rows = ("rows", "measured", "predicted", "ratio", "u"), []
    if check:
        rows.append(["all", "", *(check[key] for key in keys), check.unit, check.verdict])
        for kind, periods in (("month", check.months), ("day", check.days)):
            rows += [[kind, str(one.label), *(one[key] for key in keys), check.unit, ""] for one in periods]
    return ("period", "label", *keys, "unit", "verdict"), rows


def checked_points(check: CheckRecord | None) -> _Rows:
    header = ("time", "day", "measured", "predicted", "low", "high")
    if check is None:
        return header, []
    points = check.points
    times: Sequence[Any] = points.time_s or [None] * check.rows
    if points.dated:
        times = [dt.datetime.fromtimestamp(round(time_s), dt.UTC).isoformat() for time_s in times]
    columns: list[Sequence[Any]] = [
        times,
        [str(check.days[day].label) for day in points.day],
        points.measured.values,
    ]
    columns += [points.predicted, points.low, points.high, *(one.values for one in check.conditions)]
    names = (f"{one.name} [{one.unit or '–'}]" for one in check.conditions)
    return (*header, *names), [list(row) for row in zip(*columns, strict=True)]


def _with_u(figures: Figures | None, i: int) -> tuple[float | None, float | None]:
    return (None, None) if figures is None or is_withheld(figures, i) else (figures.values[i], figures.u[i])


def _acceptance(entry: Conformity) -> Sequence[float | str | None]:
    return ("empty", "empty") if accepts_nothing(entry) else entry.acceptance


def _rating_tables(results: Results) -> list[_Rows]:
    rating, power, modifiers, yields = results.rating, [], [], list[list[Any]]()
    if rating:
        for sky, figures in rating.power.items():
            watts = rating.power_w.get(sky)
            power += [
                [
                    sky,
                    *rating.skies_w_m2[sky],
                    dt,
                    *_with_u(figures, i),
                    *_with_u(watts, i),
                ]
                for i, dt in enumerate(rating.dt_k)
            ]
        for label, figures in rating.modifiers.items():
            columns = (rating.angles_deg, figures.values, figures.u, rating.extrapolated[label])
            modifiers += [[label, *row] for row in zip(*columns, strict=True)]
        synthetic = synthetic_yields(results, rating)
        for place, year in rating.yields_kwh_m2.items():
            for i, t in enumerate(rating.yield_at_c):
                months = rating.monthly_yields_kwh_m2.get(place)
                periods = [
                    ("year", year.values[i], year.u[i]),
                    *(zip(range(1, 13), months[i].values, months[i].u, strict=True) if months else ()),
                ]
                if not is_withheld(year, i):
                    yields += [[place, t, *period, place in synthetic] for period in periods]
    return [
        (("sky", "gb_w_m2", "gd_w_m2", "dt_k", "power_w_m2", "u_w_m2", "power_w", "u_w"), power),
        (("modifier", "angle_deg", "value", "u", "extrapolated"), modifiers),
        (("location", "t_mean_c", "month", "yield_kwh_m2", "u_kwh_m2", "synthetic_weather"), yields),
    ]


def _fitted_points(results: Results) -> _Rows:
    fit = results.fit
    if fit is None:
        return ("row", "time_s", "observed", "predicted", "residual", "suspect", "set_aside"), []
    times: Sequence[float | None] = fit.time_s or [None for _ in range(fit.rows)]
    suspect, aside = set(fit.suspect_rows), {entry.row for entry in fit.set_aside}
    header = ["row", "time_s", *(f"{c.name} [{c.unit}]" for c in fit.conditions)]
    header += [f"{name} [{fit.observed.unit}]" for name in ("observed", "predicted", "residual")]
    columns: tuple[Sequence[Any], ...] = (
        times,
        *(c.values for c in fit.conditions),
        fit.observed.values,
        fit.predicted,
    )
    rows = [
        [number, *row, float(f"{row[-2] - row[-1]:.6g}"), number in suspect, number in aside]
        for number, row in enumerate(zip(*columns, strict=True), 1)
    ]
    return [*header, "suspect", "set_aside"], rows


def shown_tables(document: Document, show: Display, simulated: bool) -> dict[str, str]:
    """Every table of the report as it stands there, numbered in its order."""
    found = [entry for s in document.sections for entry in _tables_in([*s.brief, *s.detail], s.title)]
    files = {}
    for number, (caption, table) in enumerate(found, 1):
        words = re.findall(
            "[a-z0-9]+",
            unicodedata.normalize("NFKD", show(caption).lower().replace("η", "eta"))
            .encode("ascii", "ignore")
            .decode(),
        )
        rows: list[list[Any]] = [
            [*map(show, table.columns), "simulated_data"],
            *([*map(show, row), simulated] for row in table.rows),
        ]
        files[f"{AS_SHOWN}/{number:02d}-{'-'.join(words)[:40].strip('-')}.csv"] = _csv(rows)
    return files


def earlier_shown_tables(folder: Path) -> list[str]:
    return sorted(f"{AS_SHOWN}/{path.name}" for path in folder.glob(f"{AS_SHOWN}/[0-9][0-9]*-*.csv"))


def _tables_in(blocks: Sequence[Block], heading: str) -> Iterator[tuple[str, Table]]:
    for block in blocks:
        if isinstance(block, Table):
            yield block.caption or heading, block
        elif isinstance(block, Folded):
            yield from _tables_in(block.blocks, block.summary)


def _as_text(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    is_number = re.fullmatch(r"[-+]\d+\.?\d*(e[-+]\d+)?", cell)
    if cell.lstrip().startswith(tuple("=+-@")) and not is_number:
        return "'" + printable(cell)
    return printable(cell)


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return "\ufeff" + text.getvalue()  # the mark tells Excel that this is UTF-8
