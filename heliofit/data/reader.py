"""Data files, or a DataFrame, to the checked Log that every model takes."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heliofit.data.calibration import describe, read_channel
from heliofit.data.channels import CHANNELS
from heliofit.data.columns import absent, column_unit, find_columns
from heliofit.data.counters import as_rate, check_countable, rate_unit
from heliofit.data.join import join
from heliofit.data.log import Correction, Log
from heliofit.data.long_table import by_sensor
from heliofit.data.merge import merge, require_one_origin
from heliofit.data.options import ReadOptions
from heliofit.data.plausibility import check_channel
from heliofit.data.redundant import channel_of, sensor_key, with_means
from heliofit.data.repeats import DAILY
from heliofit.data.table import Columns, FrameTable, read_table
from heliofit.data.time_parts import time_parts
from heliofit.data.times import Times, read_stamps, read_times, time_columns
from heliofit.deferred import pd
from heliofit.errors import InputError, naming, refusal
from heliofit.messages import Message, Phrase, phrase, verbatim
from heliofit.printable import decoded

Required = Sequence[str | tuple[str, ...]]
Joined = Sequence[tuple[Sequence[Path], ReadOptions]]  # other loggers: their files, and how to read them


def read_log(
    paths: Sequence[Path],
    options: ReadOptions,
    required: Required,
    optional: Sequence[str] = (),
    joined: Joined = (),
) -> Log:
    """Read the channels asked for, and those in `options.columns`. A tuple means any one of its channels."""
    return _assemble(_Logger.of_files(paths, options), required, optional, joined)


def log_from_frame(
    frame: pd.DataFrame,
    options: ReadOptions,
    required: Required,
    optional: Sequence[str] = (),
    joined: Joined = (),
) -> Log:
    """As `read_log`; a column named exactly as a channel, with no unit, is in the standard unit."""
    if frame.empty:
        raise refusal(
            "data-frame-empty", "the DataFrame is empty", "Pass one with a column for each channel."
        )
    return _assemble(
        _Logger(options, by_sensor(FrameTable(frame, options)), [phrase("the DataFrame")]),
        required,
        optional,
        joined,
    )


@dataclass
class _Logger:
    """Its first file decides which channels it gives."""

    options: ReadOptions
    first: Columns
    names: Sequence[Phrase]
    later: Sequence[Path] = ()

    @classmethod
    def of_files(cls, paths: Sequence[Path], options: ReadOptions) -> _Logger:
        if not paths:
            raise refusal(
                "data-file-unnamed",
                "no data file is given",
                'List them under [data], such as files = ["day1.csv"].',
                page="Drop one on the page, and give its name under “Files”.",
                python='Pass one as data, or several as files=["day1.csv", "day2.csv"].',
                setting="data.files",
            )
        return cls(
            options,
            by_sensor(read_table(paths[0], options)),
            list(map(verbatim, short_names(paths))),
            paths[1:],
        )

    def tables(self) -> Iterator[Columns]:
        yield self.first
        yield from (by_sensor(read_table(path, self.options)) for path in self.later)

    def has(self, channel: str) -> bool:
        with naming(self.first.path):
            return _has(self.first, channel)

    def read(self, required: Sequence[str], optional: Sequence[str], stamp: str | None) -> Log:
        logs = []
        for table, name in zip(self.tables(), self.names, strict=True):
            with naming(table.path):
                if lacking := [channel for channel in required if not _has(table, channel)]:
                    raise absent(table, (lacking[0],))
                logs.append(_read(table, name, required, optional))
        if not any(map(len, logs)):
            raise refusal(
                "period-without-readings",
                "no reading lies in this period",
                "Check its dates.",
                place="data.period",
            )
        if self.options.start:
            require_one_origin(logs)
        return _with_rates(merge(logs), self.options, stamp)


def _has(table: Columns, channel: str) -> bool:
    return bool(time_columns(table) if channel == "time" else find_columns(table, channel))


def _assemble(main: _Logger, required: Required, optional: Sequence[str], joined: Joined) -> Log:
    loggers = [main]
    for number, entry in enumerate(joined):
        with _in_joined(number):
            loggers.append(_Logger.of_files(*entry))
    stated = _stated_sources(loggers)

    def source(channel: str) -> int | None:
        """The logger for which the study names the channel, else the first that has it."""
        if len(loggers) == 1 or channel in stated:
            return stated.get(channel, 0)
        return next((i for i, logger in enumerate(loggers) if logger.has(channel)), None)

    chosen = []
    for need in required:
        choices = (need,) if isinstance(need, str) else need
        ranked = sorted(choices, key=lambda name: name not in stated)
        chosen.append(next((name for name in ranked if loggers[source(name) or 0].has(name)), ""))
        if not chosen[-1]:
            with naming(main.first.path):
                raise absent(main.first, choices)

    def of_logger(number: int, channels: Iterable[str]) -> list[str]:
        return [name for name in channels if (source(name) or 0) == number]

    timed = ["time"] if joined else []
    log = main.read([*timed, *of_logger(0, chosen)], of_logger(0, optional), main.options.stamp)
    for number, logger in enumerate(loggers[1:], 1):
        stamp = logger.options.stamp or main.options.stamp
        with _in_joined(number - 1):
            other = logger.read([*timed, *of_logger(number, chosen)], of_logger(number, optional), stamp)
        if not other.channels:
            raise refusal(
                "joined-log-unused",
                "it gives no channel that is still needed",
                "Name its columns under [[data.joined]].",
                page="Say what its columns are, or remove this logger.",
                python="Name its columns in its entry of joined.",
                file=logger.names[0],
            )
        log = join(log, other, main.options.stamp, stamp)
    return with_means(log)


@contextmanager
def _in_joined(number: int) -> Iterator[None]:
    """A joined logger has reading settings of its own, so an error must point to those."""
    try:
        yield
    except InputError as error:
        if error.setting:
            error.setting = f"data.joined.{number}{error.setting.removeprefix('data')}"
        raise


def _stated_sources(loggers: Sequence[_Logger]) -> dict[str, int]:
    sources = {"time": 0}
    for number, logger in enumerate(loggers):
        for channel in logger.options.columns.keys() - {"time", "date"}:
            if sources.setdefault(channel, number) != number:
                raise refusal(
                    "channel-in-two-loggers",
                    "{channel} is named both for {first} and for {other}",
                    "Take it from one logger.",
                    place="data.joined",
                    channel=channel,
                    first=loggers[sources[channel]].names[0],
                    other=logger.names[0],
                )
    return sources


def _read(table: Columns, file: Phrase, required: Sequence[str], optional: Sequence[str]) -> Log:
    options = table.options
    columns = _find_columns(table, [*required, *optional, *options.columns])
    units = {
        key: column_unit(table, channel_of(key), at)
        for key, at in columns.items()
        if channel_of(key) in CHANNELS
    }
    is_timed = _is_timed(options, required, optional)
    # A table of points may have columns of years, days and hours that nobody meant to be read.
    is_meant = "time" in required or options.period or options.timezone or "time" in options.columns
    timing = time_columns(table) if is_timed and (is_meant or not time_parts(table)) else None
    needed = [at for key, at in columns.items() if channel_of(key) in (*required, *options.columns)]
    if timing:
        needed += time_parts(table) or [at for at in timing if at is not None]
    table.choose(needed, [at for at in columns.values() if at not in needed])
    times = read_times(table, timing, "time" in required) if timing else Times(None, None)
    if not is_timed and columns.keys() >= DAILY:
        times = Times(None, _dates(table))
    table.load(columns.values(), last=len(set(columns.values())) == len(columns))
    inside = _in_period(options, times)
    channels, warnings, corrections = {}, list(table.warnings), []
    for key, column in columns.items():
        channel = channel_of(key)
        powers = options.column(channel).powers(_sensor_number(key, columns))
        channels[key], notes = read_channel(table, channel, column, units.get(key), powers, inside)
        warnings += notes
        if powers:
            corrections.append(Correction(channel, describe(powers, table.headers[column], units.get(key))))
    if options.start and is_timed and times.clock_s is not None and not times.from_start:
        warnings.append(
            Message.note(
                "start-not-used",
                "start is not used: the file has dates of its own.",
                "Check that this is as you expect.",
            )
        )
    if options.shift_s:
        moved = phrase("The logger's times are moved by {shift_s:+g} s.", shift_s=options.shift_s)
        corrections.append(Correction("time", moved))
    rows = np.arange(1, table.rows + 1, dtype=np.int32)
    log = Log(
        channels,
        times.time_s,
        (file,),
        np.broadcast_to(np.int32(0), len(rows)),
        rows,
        {channel_of(key): unit for key, unit in reversed(units.items())},
        times.dated,
        (table.account,),
        tuple(warning.about(file) for warning in warnings),
        times.clock_s,
        tuple(corrections),
    )
    return log if inside is None else log.leaving_out(phrase("outside the period"), ~inside)


def _is_timed(options: ReadOptions, required: Sequence[str], optional: Sequence[str]) -> bool:
    return "time" in (*required, *optional) or bool(options.period)


def _dates(table: Columns) -> np.ndarray | None:
    """Of a table of days. Nothing needs them, so those that cannot be read are no error."""
    with suppress(InputError):
        if (timing := time_columns(table)) and (stamps := read_stamps(table, timing)).dated:
            return stamps.clock_s
    return None


def _in_period(options: ReadOptions, times: Times) -> np.ndarray | None:
    try:
        return options.period.holds(times.clock_s, times.time_s, times.dated) if options.period else None
    except InputError as error:
        raise error.at(None, "data.period") from None


def _sensor_number(key: str, keys: Collection[str]) -> int:
    return [other for other in keys if channel_of(other) == channel_of(key)].index(key)


def _with_rates(log: Log, options: ReadOptions, stamp: str | None) -> Log:
    """A meter runs on from file to file, so its rate is taken once they are merged."""
    for key in list(log.channels):
        channel = channel_of(key)
        if (column := options.column(channel)).counter:
            log = as_rate(log, key, channel, column, column.powers(_sensor_number(key, log.channels)), stamp)
            log = replace(
                log,
                warnings=(
                    *log.warnings,
                    *check_channel(channel, log.channels[key], log.units[channel], log.place),
                ),
            )
    return replace(log, units=log.units | {channel: rate_unit(channel) for channel in log.counted})


def _find_columns(table: Columns, names: Sequence[str]) -> Mapping[str, int]:
    columns: dict[str, int] = {}
    for name in dict.fromkeys(name for name in names if name not in ("time", "date")):
        found, given = find_columns(table, name), table.options.column(name)
        if not found and name in table.options.columns:
            raise absent(table, (name,))
        if given.counter and name not in CHANNELS:
            check_countable(name)
        for number, column in enumerate(found):
            twin = next(
                (channel_of(k) for k, at in columns.items() if at == column and channel_of(k) in CHANNELS),
                None,
            )
            if twin and name in CHANNELS and {twin, name} != {"t_amb", "t_store_amb"}:
                raise refusal(
                    "column-used-twice",
                    "{first} and {other} are both read from column '{column}'",
                    "Correct columns.{first} or columns.{other} under [data].",
                    page="Correct the column for {first} or for {other} in the table of columns.",
                    python="Correct the entry for {first} or for {other} in columns.",
                    first=twin,
                    other=name,
                    column=table.headers[column],
                )
            columns[sensor_key(name, given.places[number]) if len(found) > 1 else name] = column
    return columns


def short_names(paths: Sequence[Path]) -> list[str]:
    """File names, with as many folders as it takes to tell them apart."""
    parts = [Path(path).parts for path in paths]
    depth = 1
    while len({path[-depth:] for path in parts}) < len(set(parts)):
        depth += 1
    return [decoded(Path(*path[-depth:]).as_posix()) for path in parts]
