"""Rows of sums or means that carry no label. They look like readings, and only their arithmetic gives them away."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_time

MOST_ROWS = 5000  # nobody adds up a longer table by hand
_LAST_ROWS = 6
_CHANCE = 1e-4  # that a row of readings would match so well


def summary_rows(rows: Sequence[Sequence[str]], breaks: Sequence[int]) -> Iterator[int]:
    """Those of the last rows before each break, and before the end, that sum up the rows above them."""
    ends = [*breaks, len(rows)]
    last = {row for end in ends for row in range(max(end - _LAST_ROWS, 3), end)}
    candidates = sorted(row for row in last if not any(map(is_time, rows[row])))
    if not candidates:
        return
    values = np.array([[_number(cell) for cell in row] for row in rows])
    is_reading = np.ones(len(rows), bool)
    for row in candidates:
        # It may sum up the whole table, or the group that it ends, or that from which a blank line parts it.
        begins = {0, *[end for end in ends if end <= row][-3:]}
        groups = (values[begin:row][is_reading[begin:row]] for begin in begins)
        rounding = np.array([_rounding(cell) for cell in rows[row]])
        if any(len(above) > 2 and _sums_up(values[row], rounding, above) for above in groups):
            is_reading[row] = False
            yield row


def _number(cell: str) -> float:
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return np.nan
    return number if abs(number) < 1e30 else np.nan


def _rounding(cell: str) -> float:
    """Half of the last digit. A workbook's numbers come with an exponent, and with digits that nobody typed."""
    if np.isnan(number := _number(cell)):
        return np.nan
    digits = Decimal(f"{number:.12g}" if "e" in cell.lower() else cell.replace(",", "."))
    return max(0.5 * 10.0 ** min(int(digits.as_tuple().exponent), 0), 1e-11 * abs(number), 1e-20)


def _sums_up(row: Array, rounding: Array, above: Array) -> bool:
    filled = np.isfinite(row) & (np.isfinite(above).sum(axis=0) > 2)
    if filled[0] and row[0] == above[-1, 0] + 1 == above[-2, 0] + 2:
        filled[0] = False  # the rows' numbering was carried on
    row, rounding, above = row[filled], rounding[filled], above[:, filled]
    spread = np.nanstd(above, axis=0, ddof=1)
    varies = spread > rounding
    if varies.sum() < 2 or (above == row).all(axis=1).any():
        return False
    # A reading matches by chance the more easily, the closer its neighbours lie: points are often repeated.
    third_nearest = np.sort(np.abs(above - row), axis=0)[2]
    if np.prod(3 * rounding / np.maximum(third_nearest, 3 * rounding)) > _CHANCE:
        return False
    count = np.sqrt(len(above))  # the rows above may have been rounded after they were summed up
    sums = np.abs(row - np.nansum(above, axis=0)) <= rounding * (1 + count)
    figures = [np.nanmean(above, axis=0), np.nanstd(above, axis=0), spread]
    # A point that repeats the highest so far is no row of maxima.
    if not (np.abs(above - row) <= 0.05 * spread + rounding).all(axis=1).any():
        figures += [figure(above, axis=0) for figure in (np.nanmedian, np.nanmin, np.nanmax)]
    return any((sums | (np.abs(row - one) <= rounding * (1 + 1 / count))).all() for one in figures)
