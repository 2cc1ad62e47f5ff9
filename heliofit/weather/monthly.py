"""A table of twelve monthly means as checked weather."""

import re
import unicodedata

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_missing
from heliofit.data.table import Table
from heliofit.errors import refusal
from heliofit.messages import Message, at_line, either, phrase, verbatim
from heliofit.weather.rows import number
from heliofit.weather.seasons import temperature_warnings
from heliofit.weather.year import MONTH_NAMES, MonthlyWeather

_MJ_PER_KWH = 3.6
_RANGES = {
    "ghi_mj_m2_day": (0, 45),
    "ghi_kwh_m2_day": (0, 45 / _MJ_PER_KWH),
    "h45_mj_m2_day": (0, 45),
    "t_amb_c": (-70, 45),
    "t_swing_k": (0, 30),
}
# Yearly means in MJ/m² a day. The dullest places get about 6; the sunniest get about 7 kWh.
_DULL_WARN, _DULL_REFUSE = 7.0, 5.0
_TILT_GAIN = (0.6, 2.0)
_IF_IN_KWH = phrase("If the values are in kWh, name the column ghi_kwh_m2_day.")


def _titles(table: Table) -> list[str]:
    return [re.sub(r"[\s-]+", "_", header.strip().lower()) for header in table.headers]


def is_monthly(table: Table) -> bool:
    return any(title in _RANGES for title in _titles(table))


def monthly_weather(table: Table, fallback_name: str) -> MonthlyWeather:
    columns, warnings = _find_columns(table)
    name = _location(table, columns["location"]) if "location" in columns else ""
    order = _month_order(table, columns["month"])
    values = {title: _values(table, title, columns[title], order) for title in _RANGES if title in columns}
    places = {
        title.replace("kwh", "mj"): [table.place(row, columns[title]) for row in order] for title in values
    }
    ghi = values["ghi_mj_m2_day"] if "ghi_mj_m2_day" in values else values["ghi_kwh_m2_day"] * _MJ_PER_KWH
    t_amb, h45 = values["t_amb_c"], values.get("h45_mj_m2_day")
    warnings += [*_check_units(ghi, h45), *temperature_warnings(t_amb, places["t_amb_c"])]
    return MonthlyWeather(
        name or fallback_name, ghi, t_amb, h45, values.get("t_swing_k"), tuple(warnings), places
    )


def _find_columns(table: Table) -> tuple[dict[str, int], list[Message]]:
    known = ("location", "month", *_RANGES)
    columns: dict[str, int] = {}
    place, unused = at_line(table.header_line), []
    for column, title in enumerate(_titles(table)):
        if title in columns:
            raise refusal(
                "weather-column-repeated",
                "there are two columns '{column}'",
                "Keep one.",
                place=place,
                column=title,
            )
        if title in known:
            columns[title] = column
        elif title:
            unused.append(verbatim(f"'{table.headers[column]}'"))
    if "ghi_mj_m2_day" in columns and "ghi_kwh_m2_day" in columns:
        raise refusal(
            "weather-column-repeated",
            "the irradiation is given in both MJ and kWh",
            "Keep one column.",
            place=place,
        )
    for choices in (("month",), ("ghi_mj_m2_day", "ghi_kwh_m2_day"), ("t_amb_c",)):
        if not any(title in columns for title in choices):
            raise refusal(
                "weather-column-missing",
                "there is no column {column}",
                "Add it, or rename one of {unused}." if unused else "Add it.",
                place=place,
                column=either(choices),
                unused=unused,
            )
    if not unused:
        return columns, []
    return columns, [
        Message.note(
            "weather-columns-unused",
            "Not used: {unused}. The known columns are {known}.",
            "Check that this is as you expect.",
            unused=unused,
            known=known,
        )
    ]


def _location(table: Table, column: int) -> str:
    cells = (unicodedata.normalize("NFKC", str(cell)).strip() for cell in table.text(column)[::-1])
    names = {name.lower(): name for name in cells if name}
    if len(names) > 1:
        raise refusal(
            "weather-several-locations",
            "the table holds {count} locations ({names})",
            "Give each location its own file of 12 rows.",
            place=phrase("column '{column}'", column="location"),
            count=len(names),
            names=sorted(names.values())[:6],
        )
    return next(iter(names.values()), "")


def _month_order(table: Table, column: int) -> list[int]:
    """The row of each month, January first."""
    rows: dict[int, int] = {}
    for row, cell in enumerate(table.text(column)):
        month, place = _month(str(cell)), table.place(row, column)
        if month is None:
            raise refusal(
                "weather-month-unknown",
                "'{month}' is not a month",
                "Write 1 to 12 or the English name, and remove rows of totals.",
                place=place,
                month=str(cell),
            )
        if month in rows:
            raise refusal(
                "weather-month-repeated",
                "{month} is given twice",
                "Keep one row a month.",
                place=place,
                month=MONTH_NAMES[month],
            )
        rows[month] = row
    if absent := [name for month, name in enumerate(MONTH_NAMES) if month not in rows]:
        raise refusal(
            "weather-year-incomplete",
            "there is no row for {months}",
            "Give all twelve months.",
            months=absent,
        )
    return [rows[month] for month in range(12)]


def _month(cell: str) -> int | None:
    """Counted from 0."""
    word = cell.strip().lower().rstrip(".")
    if digits := re.fullmatch(r"0*([1-9]|1[0-2])([.,]0+)?", word):
        return int(digits[1]) - 1
    return next(
        (i for i, name in enumerate(MONTH_NAMES) if len(word) >= 3 and name.lower().startswith(word)), None
    )


def _values(table: Table, title: str, column: int, order: list[int]) -> Array:
    """No monthly mean reaches a thousand, so a point or a comma is always the decimal mark."""
    values, (low, high) = [], _RANGES[title]
    for month, row in zip(MONTH_NAMES, order, strict=True):
        cell, place = str(table.text(column)[row]).strip(), table.place(row, column)
        if is_missing(cell):
            raise refusal(
                "weather-value-missing",
                "the value is missing for {month}",
                "Give one for every month.",
                place=place,
                month=month,
            )
        values.append(number(cell, phrase("the value for {month}", month=month), place))
        if not low <= values[-1] <= high:
            raise refusal(
                "weather-value-impossible",
                "{value:g} is outside {low:g} to {high:g}, in {month}",
                "Look for a slipped digit. Give the mean for one day of the month, in the unit that the "
                "column's name says.",
                place=place,
                value=values[-1],
                low=low,
                high=high,
                month=month,
            )
    return np.array(values)


def _check_units(ghi: Array, h45: Array | None) -> list[Message]:
    """kWh under an MJ heading passes the range check of every single value."""
    mean = ghi.mean()
    if mean < _DULL_REFUSE:
        raise refusal(
            "weather-too-dull",
            "the irradiation averages only {mean_mj_m2_day:.1f} MJ/m² a day over the year",
            _IF_IN_KWH,
            mean_mj_m2_day=mean,
        )
    if h45 is not None and not _TILT_GAIN[0] <= (gain := h45.sum() / ghi.sum()) <= _TILT_GAIN[1]:
        raise refusal(
            "weather-tilt-gain-implausible",
            "the tilted plane gets {gain:.2f} times the horizontal irradiation over the year",
            "Check the units of both columns; h45_mj_m2_day is in MJ/m² a day.",
            gain=gain,
        )
    if mean >= _DULL_WARN:
        return []
    return [
        Message.doubt(
            "weather-dull",
            "The irradiation averages only {mean_mj_m2_day:.1f} MJ/m² a day over the year.",
            _IF_IN_KWH,
            mean_mj_m2_day=mean,
        )
    ]
