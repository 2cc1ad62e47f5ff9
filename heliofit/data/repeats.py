"""Which rows are copies of others, even where one of the two was rounded."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.data.channels import CHANNELS
from heliofit.data.log import Log
from heliofit.data.redundant import channel_of
from heliofit.data.units import convert, convert_difference, find_unit, units_like
from heliofit.messages import Message, phrase

REPEATED = phrase("repeated row")
DAILY = {"h", "q"}  # the channels of a table of days
_MOST_DECIMALS, _SAMPLES = 8, 2000
_ALL_PAIRS_UP_TO = 1500  # rows; in a longer table, only exact blocks are sought
# The shortest run of equal rows that is no chance: where conditions are measured, are set, and in a long table.
_BLOCK, _BLOCK_IF_SET, _BLOCK_IF_LONG = 3, 6, 20
_TELLING_CHANNELS = 3


def digit_steps(log: Log, key: str, rows: Array | slice = slice(None)) -> Array:
    """What the last digit of each value is worth, in the standard unit. It is 0 for unrounded values."""
    values, size, channel = log.channels[key][rows], 1.0, channel_of(key)
    unit = find_unit(log.units.get(channel, ""))
    if unit and unit.name in units_like(standard := CHANNELS[channel].unit):
        values, size = convert(values, standard, unit.name), convert_difference(1.0, unit.name, standard)
    steps = np.where(np.isfinite(values), 0.0, np.nan)
    for decimals in range(_MOST_DECIMALS, -1, -1):
        is_whole = np.abs(values - np.round(values, decimals)) <= 1e-13 * np.maximum(np.abs(values), 300)
        steps[is_whole] = size * 10.0**-decimals
    return steps


def rounding(log: Log, key: str) -> float:
    """What the last digit is worth in one file's column."""
    if key not in log.channels:
        return 0.0
    steps = digit_steps(log, key, slice(None, None, len(log) // _SAMPLES + 1))
    return float(np.nanmin(steps)) if np.isfinite(steps).any() else 0.0


def agree(one: Array, other: Array, step: Array | float, other_step: Array | float) -> Array:
    """Whether they can be one reading. Values that are rounded alike must be equal."""
    allowed = np.where(np.isclose(step, other_step, atol=0), 0, 0.5001 * (step + other_step))
    return (np.abs(one - other) <= allowed + 1e-12 * np.abs(one)) | (np.isnan(one) & np.isnan(other))


def preference(logs: Sequence[Log]) -> Array:
    """Each file's rank as the one whose copy of a row is kept: the finer, then the longer, then the earlier."""
    coarseness = [sum(np.log10(rounding(log, key) + 1e-15) for key in log.channels) for log in logs]
    lacking = [-len(log.channels) for log in logs]
    return np.argsort(np.lexsort(np.array([[-len(log) for log in logs], np.round(coarseness, 3), lacking])))


def without_copies(log: Log, logs: Sequence[Log]) -> Log:
    """For a table without times, made of these files. Equal rows may be copies, or a test that repeats well."""
    order = np.argsort(preference(logs)[log.file_index], kind="stable")
    # An older copy may lack a column.
    shared = {
        key: values
        for key, values in log.channels.items()
        if all(np.isfinite(own.channels.get(key, np.nan)).any() for own in logs if len(own))
    }
    known = sum((np.isfinite(values) for values in shared.values()), np.zeros(len(log)))
    order = order[known[order] > len(shared) / 2]
    if len(order) < 2:
        return log
    table = replace(log, channels=shared).taking(order)
    if len(order) > _ALL_PAIRS_UP_TO:
        original, differing = _exact_blocks(table), np.empty((0, 2), int)
    else:
        steps = {key: np.concatenate([digit_steps(own, key) for own in logs if len(own)]) for key in shared}
        steps = {key: np.nan_to_num(own, nan=np.nanmin(own))[order] for key, own in steps.items()}
        original, differing = _copies(table, steps)
    copies = np.flatnonzero(original >= 0)
    warnings = [*log.warnings]
    if len(copies):
        warnings.append(
            Message.note(
                "rows-repeated",
                "{count} rows repeat others, and are counted once. The first is {place}, which repeats {original}.",
                "Check that this is as you expect.",
                count=len(copies),
                place=table.place(copies[0]),
                original=table.place(original[copies[0]]),
            )
        )
    if len(differing):
        warnings.append(_disagreement(table, differing))
    return replace(log.leaving_out(REPEATED, order[copies]), warnings=tuple(warnings))


def _exact_blocks(table: Log) -> Array:
    rows = np.column_stack(list(table.channels.values()))
    _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    first, original = firsts[kinds.ravel()], np.full(len(table), -1)
    for begin, end in zip(*runs((np.diff(first) == 1) & (first < np.arange(len(table)))[:-1]), strict=True):
        if end - begin + 1 >= _BLOCK_IF_LONG:
            original[begin : end + 1] = first[begin : end + 1]
    return original


def _copies(table: Log, steps: dict[str, Array]) -> tuple[Array, Array]:
    """Of each row, the earlier one that it copies, or -1; and the pairs that should be equal, but are not."""
    count, files = len(table), table.file_index
    varying = {key: values for key, values in table.channels.items() if len(np.unique(values)) > 1}
    alike, roughly = np.zeros((count, count), np.int16), np.tri(count, k=-1, dtype=bool)
    for key, values in varying.items():
        by_file = np.array([steps[key][files == i].min(initial=np.inf) for i in range(len(table.files))])[
            files
        ]
        alike += agree(values[:, None], values, by_file[:, None], by_file)
        roughly &= agree(values[:, None], values, steps[key][:, None], steps[key])
    earlier = np.tri(count, k=-1, dtype=bool)
    days = np.full(count, np.nan) if table.clock_s is None else table.clock_s
    same_day, other_day = days[:, None] == days, np.abs(days[:, None] - days) > 0
    equal, near = (alike == len(varying)) & earlier, alike == len(varying) - 1
    same_file = files[:, None] == files
    # Where rows often differ in one channel alone, or follow their twin, conditions are set and equal rows are chance.
    is_set = (
        len(varying) < _TELLING_CHANNELS
        or not any(channel_of(key) in CHANNELS for key in varying)  # a design of the user's own
        or np.mean((near & same_file).any(axis=1)) > 0.4
        or np.mean(np.diagonal(equal, -1)) > 0.3
    )
    is_daily = table.channels.keys() >= DAILY
    copied = equal & ~other_day & ((same_day & is_daily) | (not is_set))
    copied |= _blocks((equal | roughly) & ~other_day, varying, steps, _BLOCK_IF_SET if is_set else _BLOCK)
    if is_set:
        copied |= _copied_files(equal & ~other_day, files)
    original = np.where(copied.any(axis=1), copied.argmax(axis=1), -1)

    # A row that is changed in the copy lies between rows that are not, or differs in one value.
    beside = np.zeros_like(copied)
    beside[1:, 1:] |= copied[:-1, :-1]
    beside[:-1, :-1] |= copied[1:, 1:]
    overlap = np.zeros((len(table.files),) * 2, bool)
    overlap[files[original >= 0], files[original[original >= 0]]] = True
    changed = beside & (alike >= len(varying) / 2) & ~equal
    if not is_set:
        changed |= equal | (near & (is_daily | (~same_file & overlap[files[:, None], files])))
    changed = (changed & (equal | ~other_day) & ~copied.any(axis=0) | (same_day & is_daily)) & earlier
    changed &= (original < 0)[:, None] & (original < 0)
    lacking = np.isnan(np.column_stack(list(table.channels.values()))).sum(axis=1)
    changed &= lacking[:, None] == lacking  # a value that was filled in later contradicts nothing
    later = np.flatnonzero(changed.any(axis=1))
    return original, np.column_stack([later, changed.argmax(axis=1)[later]])


def _blocks(similar: Array, channels: dict[str, Array], steps: dict[str, Array], least: int) -> Array:
    """The pairs in runs of unlike rows that come again in the same order."""
    copied = np.zeros_like(similar)
    for lag in range(least, len(similar) - least + 1):
        pairs = np.diagonal(similar, -lag)
        for begin, end in zip(*runs(pairs), strict=True) if pairs.sum() >= least else ():
            rows = np.arange(begin, end)
            if len(rows) < least or not channels:
                continue
            same = np.ones(len(rows), bool)
            for key, values in channels.items():
                # A value that ends in 0 looks coarser than it is, so the block is judged by its finer ones.
                own, other = (np.quantile(steps[key][at], 0.3, method="lower") for at in (rows, rows + lag))
                same &= agree(values[rows], values[rows + lag], own, other)
            rows = rows[same]
            if len({tuple(values[row] for values in channels.values()) for row in rows[:lag]}) >= least:
                copied[rows + lag, rows] = True
    return copied


def _copied_files(equal: Array, files: Array) -> Array:
    """The pairs of a file that holds nothing but rows of others, and several different ones."""
    across = equal & (files[:, None] != files)
    is_new = ~(equal & ~across).any(axis=1)
    copies = [
        i
        for i in np.unique(files)
        if across[files == i].any(axis=1).all() and is_new[files == i].sum() >= _BLOCK
    ]
    return across & np.isin(files, copies)[:, None]


def _disagreement(table: Log, pairs: Array) -> Message:
    (later, earlier), *others = pairs.tolist()
    return Message.doubt(
        "rows-disagree",
        "{place} and {other} seem to be one measurement, but they disagree. Both are kept, as in {count} such "
        "pairs in all.",
        "Remove the wrong one of each pair. If that is the first named, leave it out with: {exclude}",
        page="Remove the wrong one of each pair, or drag across it under “Readings”.",
        place=table.place(later),
        other=table.place(earlier),
        count=len(pairs),
        exclude=table.excluding(later, later, *((row, row) for row, _ in others[:9])),
    )
