"""Rows of sums or means. They look like readings, and a label may mislead, so their arithmetic decides."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_time
from heliofit.data.remarks import may_describe

MOST_ROWS = 5000  # nobody adds up a longer table by hand
_LAST_ROWS, _MOST_IN_GROUPS = 6, 300
_CHANCE, _CHANCE_TO_DOUBT = 1e-4, 1e-2  # that a row of readings would match so well
_NEAR = 0.35  # standard deviations


def summary_rows(
    rows: Sequence[Sequence[str]], breaks: Sequence[int], labels: Mapping[int, str]
) -> Iterator[tuple[int, bool]]:
    """The rows that sum up others, each with whether that is sure. `labels` has those that say so, by row."""
    ends = [*breaks, len(rows)]
    last = {row for end in ends for row in range(max(end - _LAST_ROWS, 3), end)}
    sought = range(3, len(rows)) if len(rows) <= _MOST_IN_GROUPS else last
    candidates = sorted({*labels, *(row for row in sought if not any(map(is_time, rows[row])))})
    if not candidates:
        return
    values = np.array([[_number(cell) for cell in row] for row in rows])
    is_reading, summed = np.ones(len(rows), bool), 0
    sure, unsure = _of_labelled(rows, values, ends, labels)
    is_reading[list(sure)] = False
    yield from ((row, True) for row in sure)
    for row in candidates:
        if row in sure:
            summed = row
            continue
        own, rounding = values[row], np.array([_rounding(cell) for cell in rows[row]])
        chance, past = np.inf, row
        if row in last:
            # It may sum up the whole table, or the group that it ends, or that from which a blank line parts it.
            begins = {0, summed, *[end for end in ends if end <= row][-3:]}
            chance = min(_chance(own, rounding, values[begin:row][is_reading[begin:row]]) for begin in begins)
            if chance > _CHANCE and row + 1 not in ends:
                chance *= _LAST_ROWS
        if chance > _CHANCE and len(rows) <= _MOST_IN_GROUPS:
            readings = np.flatnonzero(is_reading[:row])
            chance, past = min((chance, past), _of_a_group(own, rounding, values, readings, summed))
        if chance <= _CHANCE_TO_DOUBT:
            is_reading[row], summed = False, past
        if chance <= _CHANCE_TO_DOUBT or row in unsure:
            yield row, bool(chance <= _CHANCE)


def _of_labelled(
    rows: Sequence[Sequence[str]], values: Array, ends: Sequence[int], labels: Mapping[int, str]
) -> tuple[set[int], set[int]]:
    """Those whose values bear their label out; and the others, unless their label is a class, as of the sky."""
    is_plain, sure, near = ~np.isin(np.arange(len(rows)), list(labels)), set(), set()
    parts = sorted({0, *ends, *(row + 1 for row in labels if row + 1 not in labels)})
    for row in labels:
        at = bisect_right(parts, row)
        spans = [(begin, row) for begin in (0, *parts[max(at - 3, 0) : at])]
        spans += [(row, end) for end in (*parts[at : at + 2], len(rows))]  # it may head its group
        groups = [values[begin:end][is_plain[begin:end]] for begin, end in set(spans)]
        rounding = np.array([_rounding(cell) for cell in rows[row]])
        if any(_bears_out(values[row], rounding, group, is_labelled=True) for group in groups):
            sure.add(row)
        elif any(_is_near_mean(values[row], group) for group in groups):
            near.add(row)
    counts, meant = Counter(labels.values()), {labels[row] for row in sure}
    has_classes = all(row[0].strip() for row in rows)
    classes = {
        word for word in counts.keys() - meant if has_classes and counts[word] > 1 and may_describe(word)
    }
    return sure, near | {row for row, word in labels.items() if word not in classes and row not in sure}


def _of_a_group(
    row: Array, rounding: Array, values: Array, readings: Array, summed: int
) -> tuple[float, int]:
    """As `_chance`, for the mean of rows that nothing sets apart; and where they end.

    They stand just above it, or follow the last that were `summed`, as when each level's mean stands below the table.
    """
    count, first = len(readings), int(np.searchsorted(readings, summed))
    spans = [(begin, count) for begin in range(count - 2)] + [(first, end) for end in range(first + 3, count)]
    if not spans:
        return np.inf, 0
    begins, ends = np.transpose(spans)
    above = np.vstack([np.zeros(len(row)), values[readings]])
    sums, counts = np.nancumsum(above, axis=0), np.cumsum(np.isfinite(above), axis=0)
    means = (sums[ends] - sums[begins]) / np.maximum(counts[ends] - counts[begins], 1)
    misses = (np.abs(means - row) > 2 * rounding)[:, 1:].any(axis=1)  # the first column may number the rows
    tries = len(spans) * len(values)
    found = [
        (tries * _chance(row, rounding, values[readings[begin:end]]), int(readings[end - 1]) + 1)
        for begin, end in zip(begins[~misses][-_LAST_ROWS:], ends[~misses][-_LAST_ROWS:], strict=True)
    ]
    return min(found, default=(np.inf, 0))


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


def _shared(row: Array, above: Array, least: int) -> Array:
    """The columns in which the row has a number, and so many of those above."""
    filled = np.isfinite(row) & (np.isfinite(above).sum(axis=0) >= least)
    if filled[0] and row[0] == above[-1, 0] + 1 == above[-2, 0] + 2:
        filled[0] = False  # the rows' numbering was carried on
    return filled


def _chance(row: Array, rounding: Array, above: Array) -> float:
    """That a reading would sum up those above as well as this row does. Infinite if it does not."""
    if (filled := _shared(row, above, 3)).sum() < 2:
        return np.inf
    row, rounding, above = row[filled], rounding[filled], above[:, filled]
    varies = np.nanstd(above, axis=0, ddof=1) > rounding
    if varies.sum() < 2 or (above == row).all(axis=1).any():
        return np.inf
    # A reading matches by chance the more easily, the closer its neighbours lie: points are often repeated.
    third_nearest = np.sort(np.abs(above - row), axis=0)[2]
    chance = float(np.prod(3 * rounding / np.maximum(third_nearest, 3 * rounding)))
    is_match = chance <= _CHANCE_TO_DOUBT and _bears_out(row, rounding, above, chance <= _CHANCE)
    return chance if is_match else np.inf


def _bears_out(
    row: Array, rounding: Array, above: Array, any_figure: bool = True, is_labelled: bool = False
) -> bool:
    """Whether it holds their sums and means, or another figure of theirs."""
    if not (filled := _shared(row, above, 2)).any():
        return False
    row, rounding, above = row[filled], rounding[filled], above[:, filled]
    spread = np.nanstd(above, axis=0, ddof=1)
    count = np.sqrt(len(above))  # the rows above may have been rounded after they were summed up
    sums = np.abs(row - np.nansum(above, axis=0)) <= rounding * (1 + count)
    figures = [np.nanmean(above, axis=0), *((np.nanstd(above, axis=0), spread) if any_figure else ())]
    # A point that repeats the highest so far is no row of maxima.
    if is_labelled or (
        any_figure and not (np.abs(above - row) <= 0.05 * spread + rounding).all(axis=1).any()
    ):
        figures += [figure(above, axis=0) for figure in (np.nanmedian, np.nanmin, np.nanmax)]
    matches, varies = (
        sums | (np.abs(row - np.array(figures)) <= rounding * (1 + 1 / count)),
        spread > 5 * rounding,
    )
    # Beside a label, a cell or two may hold something else, such as the count of rows.
    is_mostly = is_labelled and matches[:, varies].sum(axis=1).max() >= max(3, 0.6 * varies.sum())
    return bool(matches.all(axis=1).any() or is_mostly)


def _is_near_mean(row: Array, above: Array) -> bool:
    """As a mean is that leaves one of them out, or was not worked out again after a correction."""
    filled = _shared(row, above, 3)
    own = above[:, filled]
    apart = np.abs(row[filled] - np.nanmean(own, axis=0)) if filled.any() else None
    return apart is not None and bool((apart <= _NEAR * np.nanstd(own, axis=0, ddof=1) + 1e-9).all())
