"""Data files, or a DataFrame, to the checked Log that every model takes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS
from heliofit.data.columns import absent, column_unit, find_column, find_time
from heliofit.data.log import Log
from heliofit.data.merge import merge
from heliofit.data.options import ReadOptions
from heliofit.data.plausibility import check_channel, logger_codes
from heliofit.data.table import Columns, FrameTable, Table, read_table
from heliofit.data.times import read_times
from heliofit.data.units import convert
from heliofit.errors import InputError, naming
from heliofit.printable import decoded

Required = Sequence[str | tuple[str, ...]]


def read_log(
    paths: Sequence[Path], options: ReadOptions, required: Required, optional: Sequence[str] = ()
) -> Log:
    """Read the channels asked for, and those in `options.columns`. A tuple means any one of its channels."""
    if not paths:
        raise InputError("no data file is given", 'List them under [data], such as files = ["day1.csv"].')
    if options.start and len(paths) > 1:
        raise InputError(
            "one start cannot serve several files", "Remove start under [data], or join the files."
        )
    logs = []
    for path, name in zip(paths, short_names(paths), strict=True):
        with naming(path):
            table = read_table(path, options)
            required = _choose(table, required)  # the first file's choice binds the others
            logs.append(_read(table, name, required, optional))
    return merge(logs)


def log_from_frame(
    frame: pd.DataFrame, options: ReadOptions, required: Required, optional: Sequence[str] = ()
) -> Log:
    """As `read_log`; a column named exactly as a channel, with no unit, is in the standard unit."""
    if frame.empty:
        raise InputError("the DataFrame is empty", "Pass one with a column for each channel.")
    table = FrameTable(frame, options)
    return merge([_read(table, "the DataFrame", _choose(table, required), optional)])


def _choose(table: Columns, required: Required) -> list[str]:
    """One channel from each choice: one that the study names, else the first that the table has."""
    chosen = []
    for need in required:
        choices = (need,) if isinstance(need, str) else need
        for name in sorted(choices, key=lambda name: name not in table.options.columns):
            if (find_time(table) if name == "time" else find_column(table, name)) is not None:
                chosen.append(name)
                break
        else:
            raise absent(table, choices)
    return chosen


def _read(table: Columns, file: str, required: Sequence[str], optional: Sequence[str]) -> Log:
    columns = _find_columns(table, [*required, *optional, *table.options.columns])
    units = {name: column_unit(table, name, column) for name, column in columns.items() if name in CHANNELS}
    time_columns = find_time(table) if "time" in (*required, *optional) else None
    if isinstance(table, Table):
        table.load(columns.values(), text=[column for column in time_columns or () if column is not None])
    time_s, dated = read_times(table, time_columns) if time_columns else (None, True)
    channels, warnings = {}, []
    for name, column in columns.items():
        channels[name], notes = read_channel(table, name, column, units.get(name))
        warnings += [f"{file}: {note}" for note in notes]
    rows = np.arange(1, table.rows + 1)
    return Log(
        channels, time_s, (file,), np.zeros_like(rows), rows, units, dated, table.removed, tuple(warnings)
    )


def _find_columns(table: Columns, names: Sequence[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for name in dict.fromkeys(name for name in names if name not in ("time", "date")):
        column = find_column(table, name)
        if column is None:
            if name in table.options.columns:
                raise absent(table, (name,))
            continue
        twin = next((other for other in columns if columns[other] == column and other in CHANNELS), None)
        if twin and name in CHANNELS and {twin, name} != {"t_amb", "t_store_amb"}:
            cause = f"{twin} and {name} are both read from column '{table.headers[column]}'"
            raise InputError(cause, f"Correct columns.{twin} or columns.{name} under [data].")
        columns[name] = column
    return columns


def read_channel(table: Columns, name: str, column: int, unit: str | None) -> tuple[Array, list[str]]:
    """One column in its channel's standard unit, or as it is if `unit` is None, and warnings about it."""
    values = table.floats(column, flags=unit is None)
    coded, warnings = logger_codes(values, name, unit), []
    if coded.any():
        codes = ", ".join(f"{code:g}" for code in np.unique(values[coded])[:5])
        warnings.append(
            f"{coded.sum()} of {len(values)} values of {name} are a logger's code for missing ({codes})."
        )
        values[coded] = np.nan
    if unit is None:
        return values, warnings
    values = convert(values, unit, CHANNELS[name].unit)
    return values, warnings + check_channel(name, values, unit, partial(table.place, column=column))


def short_names(paths: Sequence[Path]) -> list[str]:
    """File names, with as many folders as it takes to tell them apart."""
    parts = [Path(path).parts for path in paths]
    depth = 1
    while len({path[-depth:] for path in parts}) < len(set(parts)):
        depth += 1
    return [decoded(Path(*path[-depth:]).as_posix()) for path in parts]
