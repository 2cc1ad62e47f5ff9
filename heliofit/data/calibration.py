"""One column's numbers as a channel's readings: the logger's codes, the polynomial, and the unit."""

from functools import partial

import numpy as np
from numpy.polynomial.polynomial import polyval

from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS
from heliofit.data.plausibility import check_channel, logger_codes
from heliofit.data.table import Columns
from heliofit.data.units import can_mean, convert, is_plain_gallon, spelling, typeset
from heliofit.messages import Message, Phrase, phrase, verbatim


def read_channel(
    table: Columns,
    name: str,
    column: int,
    unit: str | None,
    powers: list[float] | None,
    checked: Array | None = None,
) -> tuple[Array, list[Message]]:
    """The readings in the standard unit, and warnings about the `checked` rows. Flags and counts stay as they are."""
    values, is_counted = table.floats(column, flags=unit is None), bool(table.options.column(name).counter)
    if checked is not None:
        values[~checked] = np.nan
    coded = logger_codes(values, name, None if is_counted else unit, powers)
    warnings = _unit_warnings(table, name, column, unit, powers) if unit else []
    if coded.any():
        warnings.append(
            Message.note(
                "values-coded-missing",
                "{count} of {total} values of {channel} are a logger's code for missing ({codes:g}).",
                "Check that this is as you expect.",
                count=coded.sum(),
                total=len(values),
                channel=name,
                codes=np.unique(values[coded])[:5].tolist(),
            )
        )
        values[coded] = np.nan
    if is_counted:
        return values, warnings
    if powers:
        with np.errstate(over="ignore", invalid="ignore"):
            values = polyval(values, powers)
    if unit is None:
        return values, warnings
    values = convert(values, unit, CHANNELS[name].unit)
    return values, warnings + check_channel(name, values, unit, partial(table.place, column=column))


def _unit_warnings(
    table: Columns, name: str, column: int, unit: str, powers: list[float] | None
) -> list[Message]:
    """What had to be taken on trust."""
    written, facts = table.units[column], {"column": verbatim(table.headers[column]), "key": verbatim(name)}
    if is_plain_gallon(unit):
        return [
            Message.lack(
                "gallons-taken-as-us",
                "Column '{column}' is read in US gallons of 3.785 l. Imperial gallons are 20 % larger.",
                'Say which it is: in columns.{key}, give unit = "{us}" or unit = "{imperial}".',
                page="Say which it is: give its “Unit” as {us} or {imperial}.",
                us=verbatim(f"US{spelling(unit)}"),
                imperial=verbatim(f"UK{spelling(unit)}"),
                **facts,
            )
        ]
    if written and not powers and not can_mean(written, unit):
        return [
            Message.note(
                "unit-relabelled",
                "Column '{column}' is headed '{written}', which is not a known unit. Its numbers are taken "
                "as {unit}, unchanged.",
                "If that is another unit, convert them with a polynomial.",
                written=verbatim(written),
                unit=verbatim(unit),
                **facts,
            )
        ]
    return []


def describe(powers: list[float], header: str, unit: str | None) -> Phrase:
    terms = (f"{c:.10g}{'' if n == 0 else '·x' if n == 1 else f'·x^{n}'}" for n, c in enumerate(powers) if c)
    formula = " + ".join(terms).replace("+ -", "− ") + (f" [{typeset(unit)}]" if unit else "")
    return phrase(
        "Calibrated as {formula}, where x is {column}.",
        formula=verbatim(formula),
        column=header if isinstance(header, Phrase) else verbatim(header),
    )
