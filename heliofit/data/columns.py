"""Which column holds which channel, and in what unit."""

import difflib
import json
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from heliofit.data.cells import is_time, name_key
from heliofit.data.channels import CHANNELS
from heliofit.data.counters import COUNTABLE, amount_in_standard, is_amount
from heliofit.data.names import denies, names_the_plane, suggests
from heliofit.data.table import Columns, FrameTable
from heliofit.data.units import can_mean, convert, find_unit, is_raw, units_like
from heliofit.errors import InputError, refusal, suggest
from heliofit.messages import either, phrase, verbatim

_ZONE = r"(,?_(utc|gmt|local)([_+][\d:]+)?)?"
# Best first: a whole stamp, then a time that may need a date beside it, then elapsed time.
_TIME_NAMES = (
    r"(time_?stamps?|date_?\W?_?time|datum_?\W?_?(uhr)?zeit|zeitstempel|fecha\W?_?hora)" + _ZONE,
    r"(time|zeit|uhrzeit|hora|heure)" + _ZONE,
    r"(elapsed(_time)?|time)(_(s|sec|seconds|min|h))?|seconds|x_value",
)
_DATE_NAME = r"(date|datum|fecha)(_utc|_local)?"


class TimeColumns(NamedTuple):
    time: int
    date: int | None  # used where the time column has no date of its own


def find_columns(table: Columns, channel: str) -> list[int]:
    """The columns that the study names for `channel`, else the one headed by the channel's name."""
    if places := table.options.column(channel).places:
        return [_stated(table, channel, place) for place in places]
    names = (channel, *CHANNELS[channel].aliases) if channel in CHANNELS else (channel,)
    matches = _named(table, "|".join(re.escape(name_key(name)) for name in names))
    if channel in CHANNELS and matches:
        # A column that the study gives to another channel is not this one's, whatever its header.
        stated = (place for key, c in table.options.columns.items() if key in CHANNELS for place in c.places)
        taken = {i for place in stated for i in _matches(table, place)}
        matches = [i for i in matches if i not in taken]
    return [] if (column := _only(table, channel, matches)) is None else [column]


def _stated(table: Columns, channel: str, place: str | int) -> int:
    column = _only(table, channel, _matches(table, place))
    if column is not None:
        return column
    if isinstance(place, int):
        nearest = phrase("The file has {count}.", count=len(table.headers))
    elif table.named:
        nearest = suggest(place, filter(None, table.names))
    else:
        raise _needs_number(f"{place!r}", channel)
    raise refusal(
        "column-not-found",
        "there is no column {column!r}",
        "{nearest} Correct columns.{channel} under [data].",
        page="{nearest} Choose the column for {channel} in the table of columns.",
        python="{nearest} Correct the entry for {channel} in columns.",
        setting=f"data.columns.{channel}",
        column=place,
        channel=channel,
        nearest=nearest,
    )


def _needs_number(wanted: str, channel: str) -> InputError:
    return refusal(
        "column-number-needed",
        "there is no column {wanted}",
        "The file has no column names. Under [data], give their positions: "
        'columns.{channel} = {{ number = 2, unit = "..." }}.',
        page="The file has no column names. Say what each is in the table of columns.",
        python="The file has no column names. Pass their positions: "
        'columns={{"{channel}": {{"number": 2, "unit": "..."}}}}.',
        setting=f"data.columns.{channel}",
        wanted=wanted,
        channel=channel,
    )


def _matches(table: Columns, place: str | int) -> list[int]:
    if isinstance(place, int):
        return [place - 1] if place <= len(table.headers) else []
    key = name_key(place)
    return (
        [i for i, header in enumerate(table.headers) if header == place]
        or [i for i, name in enumerate(table.names) if name == place]
        or [i for i, header in enumerate(table.headers) if name_key(header) == key]
        or _named(table, re.escape(key))
        or [i for i, others in enumerate(table.other_names) if key in map(name_key, others)]
        or _named(table, re.escape(key) + r"_?\(.*\)")
    )


def find_time(table: Columns) -> TimeColumns | None:
    def find(name: str, *forms: str) -> int | None:
        if table.options.column(name).places:
            return find_columns(table, name)[0]
        matches = next(filter(None, (_named(table, form) for form in forms)), [])
        if len(matches) > 1 and table.headers[matches[0]] == "X_Value":
            return _shared_time(table, matches)
        return _only(table, name, matches)

    date, time = find("date", _DATE_NAME), find("time", *_TIME_NAMES)
    if time is None or time == date:
        return None if date is None else TimeColumns(date, None)
    return TimeColumns(time, date)


def _shared_time(table: Columns, columns: list[int]) -> int:
    """LabVIEW can write the times once for each channel."""
    first = table.floats(columns[0])
    for other in columns[1:]:
        apart = np.abs(table.floats(other) - first) > np.nanmax(np.diff(first), initial=0) / 2
        if apart.any():
            raise refusal(
                "channel-times-differ",
                "the channels have different times",
                "List the file again under [[data.joined]] for those channels, "
                "with columns.time = {{ number = ... }}.",
                page="Export those channels to a file of their own, and add it as another logger.",
                python="Pass the file again in joined for those channels, "
                'with "time": {{"number": ...}} in its columns.',
                place=table.place(int(np.argmax(apart)), other),
            )
    return columns[0]


def columns_like(table: Columns, test: Callable[[str], bool]) -> list[int]:
    """Those whose first cells all pass the test."""
    return [i for i, cells in enumerate(table.first_cells()) if cells and all(map(test, cells))]


def naming_column(table: Columns, column: int) -> str:
    """How a study names it, within braces."""
    name = table.names[column]
    if table.named and name and table.names.count(name) == 1:
        return f"name = {json.dumps(name, ensure_ascii=False)}"
    return f"number = {column + 1}"


def column_unit(table: Columns, channel: str, column: int) -> str:
    """The unit of a known channel's column after its polynomial. The header or the study must state it."""
    header, standard, given = table.headers[column], CHANNELS[channel].unit, table.options.column(channel)
    in_file, place = table.units[column], phrase("column '{column}'", column=verbatim(header))
    unit = (
        given.unit or in_file or (standard if isinstance(table, FrameTable) and header == channel else None)
    )
    facts: dict[str, Any] = {
        "setting": f"data.columns.{channel}",
        "channel": channel,
        "column": header,
        "number": column + 1,
        "where": naming_column(table, column),
        "standard": standard,
    }
    if unit is None:
        raise refusal(
            "unit-missing",
            "column '{column}' has no unit",
            'Give the unit that it was logged in, under [data] as columns.{channel} = {{ {where}, unit = "..." }}, '
            "or in the header, in square brackets. These are known: {units}.",
            page="Give it under “Unit” in the table of columns.",
            python='Pass the unit that it was logged in, as columns={{"{channel}": {{"number": {number}, '
            '"unit": "..."}}}}, or give it in the header, in square brackets. These are known: {units}.',
            units=units_like(standard),
            **facts,
        )
    is_known = find_unit(in_file or "") or is_amount(in_file or "", channel)
    if is_known and not given.polynomial and not can_mean(in_file or "", unit):
        raise unit_conflict(channel, header, in_file, given.unit)
    if given.counter:
        amount_in_standard(unit, channel)
        return unit
    if is_raw(in_file) and not given.polynomial and find_unit(in_file or "") is None:
        are_pulses = channel in COUNTABLE and "puls" in f"{in_file}".lower()
        raise refusal(
            "signal-uncalibrated",
            "{unit} is the sensor's raw signal",
            'Calibrate it under [data]: columns.{channel} = {{ {where}, unit = "{standard}", '
            "polynomial = [offset, slope] }}, with the figures of the sensor's certificate, and its unit if "
            "that is another.{pulses}",
            page="Give its unit and its calibration in the table of columns. "
            "Say under “Meter” whether it is a running total, or the count in each interval."
            if are_pulses
            else "Give its unit and its calibration in the table of columns.",
            python='Calibrate it: columns={{"{channel}": {{"number": {number}, "unit": "{standard}", '
            '"polynomial": [offset, slope]}}}}, with the figures of the sensor\'s certificate, and its unit '
            "if that is another.{pulses}",
            place=place,
            unit=in_file,
            pulses=phrase(' For pulses, add counter = "total" or "increment".') if are_pulses else "",
            **facts,
        )
    try:
        convert(0.0, unit, standard)
    except InputError as error:
        facts |= {**error.values, "cause": error.cause}
        if is_amount(unit, channel):
            raise refusal(
                "meter-not-declared",
                "{cause}",
                'For a meter that adds up, give columns.{channel} = {{ {where}, counter = "total" }} or "increment".',
                page="Say under “Meter” whether it is a running total, or the count in each interval.",
                place=place,
                **facts,
            ) from None
        raise _unit_refused(unit, place, facts) from None
    return unit


def _unit_refused(unit: str, place: str, facts: dict[str, Any]) -> InputError:
    """Another label on the same numbers would give a wrong result, so none is advised."""
    if facts["channel"] in ("mdot", "vdot") and facts.get("other_kind") in ("mass flow", "volume flow"):
        return refusal(
            "column-unit-refused",
            "{cause}",
            "Read it as {key}: under [data], give columns.{key} = {{ {where} }}, and no columns.{channel}.",
            page="Choose it as the {other_kind} in the table of columns.",
            python='Read it as {key}: pass columns={{"{key}": {{"number": {number}}}}}, and none for {channel}.',
            place=place,
            key="mdot" if facts["channel"] == "vdot" else "vdot",
            **facts,
        )
    if find_unit(unit):
        return refusal(
            "column-unit-refused",
            "{cause}",
            "It cannot be {channel}, which is in one of: {units}. Name the right column with columns.{channel}.",
            page="It cannot be {channel}, which is in one of: {units}. Choose another in the table of columns.",
            python="It cannot be {channel}, which is in one of: {units}. Name the right column in columns.",
            place=place,
            **facts,
        )
    return refusal(
        "column-unit-refused",
        "{cause}",
        'Convert it under [data]: columns.{channel} = {{ {where}, unit = "{standard}", polynomial = [0, factor] }}, '
        "where factor is one {unit} in {standard}. Only if it is another spelling of a known unit, give that "
        "unit and no polynomial: {units}.",
        page="In the table of columns, give {standard} as its “Unit”, and as its calibration 0 and one {unit} in "
        "{standard}. Only if it is another spelling of a known unit, give that unit alone: {units}.",
        python='Convert it: columns={{"{channel}": {{"number": {number}, "unit": "{standard}", "polynomial": '
        "[0, factor]}}}}, where factor is one {unit} in {standard}. Only if it is another spelling of a known "
        "unit, give that unit and no polynomial: {units}.",
        place=place,
        **facts,
    )


def unit_conflict(channel: str, header: str, in_file: str | None, stated: str | None) -> InputError:
    return refusal(
        "unit-conflict",
        "column '{column}' is in {unit}, but the study says {stated}",
        "Remove the unit from columns.{channel} under [data], or correct the header.",
        page="Clear its “Unit” in the table of columns, or correct the header.",
        python="Remove the unit from the entry for {channel} in columns, or correct the header.",
        setting=f"data.columns.{channel}",
        channel=channel,
        column=header,
        unit=in_file,
        stated=stated,
    )


def absent(table: Columns, choices: tuple[str, ...]) -> InputError:
    """The error for a channel, or a choice of channels, that no column holds."""
    if choices == ("time",) and (stamped := columns_like(table, is_time)):
        return refusal(
            "time-column-undeclared",
            "there is no column for time",
            "Column {number} holds times{unnamed}. Under [data], give columns.time = {{ {where} }}.",
            page="Column {number} holds times{unnamed}. Set this in the table of columns.",
            python='Column {number} holds times{unnamed}. Pass columns={{"time": {{"number": {number}}}}}.',
            setting="data.columns.time",
            number=stamped[0] + 1,
            unnamed="" if table.named and table.names[stamped[0]] else phrase(", but has no name"),
            where=naming_column(table, stamped[0]),
        )
    wanted = either(
        phrase("{name} ({meaning})", name=name, meaning=CHANNELS[name].meaning) if name in CHANNELS else name
        for name in choices
    )
    channel = choices[0]
    if not table.named:
        return _needs_number(phrase("for {wanted}", wanted=wanted), channel)
    likely = _likely_column(table, channel)
    return refusal(
        "channel-missing",
        "there is no column for {wanted}",
        'Name its column under [data]: columns.{channel} = {{ name = "...", unit = "..." }}. {nearest}'
        if channel in CHANNELS
        else 'Name its column under [data]: columns.{channel} = {{ name = "..." }}. {nearest}',
        page="Choose it in the table of columns. {nearest}",
        python='Name its column: columns={{"{channel}": {{"name": "...", "unit": "..."}}}}. {nearest}'
        if channel in CHANNELS
        else 'Name its column: columns={{"{channel}": "..."}}. {nearest}',
        setting=f"data.columns.{channel}",
        wanted=wanted,
        channel=channel,
        choices=choices,
        likely=likely,
        nearest=suggest(likely, [likely])
        if likely
        else phrase("The columns are: {names}.", names=verbatim(", ".join(table.names))),
    )


def _likely_column(table: Columns, channel: str) -> str | None:
    """The only one whose name and unit speak for the channel. Like letters do not: t_outdoor is no t_out."""
    free = {i: name for i, name in enumerate(table.names) if name and name_key(name) not in CHANNELS}
    if channel not in CHANNELS:
        return next(iter(difflib.get_close_matches(channel, free.values(), n=1)), None)
    kind = units_like(CHANNELS[channel].unit)
    likely = [
        name
        for i, name in free.items()
        if (unit := find_unit(table.units[i] or "")) is None or unit.name in kind
        if suggests(channel, [name]) and not denies(channel, [name, *table.other_names[i]])
    ]
    likely = [name for name in likely if names_the_plane([name]) and kind[0].endswith("/m2")] or likely
    return likely[0] if len(likely) == 1 else None


def _named(table: Columns, pattern: str) -> list[int]:
    return [i for i, name in enumerate(table.names) if re.fullmatch(pattern, name_key(name))]


def _only(table: Columns, channel: str, matches: list[int]) -> int | None:
    if len(matches) > 1:
        named = [phrase("'{name}' (column {number})", name=table.headers[i], number=i + 1) for i in matches]
        raise refusal(
            "column-ambiguous",
            "{channel} could be {columns}",
            "Choose one under [data], by its whole name or as columns.{channel} = {{ number = ... }}.",
            page="Choose one in the table of columns.",
            python='Choose one by its whole name, or as columns={{"{channel}": {{"number": ...}}}}.',
            setting=f"data.columns.{channel}",
            channel=channel,
            columns=reduce(lambda one, other: phrase("{one} and {other}", one=one, other=other), named),
            numbers=[i + 1 for i in matches],
        )
    return matches[0] if matches else None
