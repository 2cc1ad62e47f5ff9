"""A first study file for a data file, with comments on what is still to be said."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from heliofit.data.channels import CHANNELS
from heliofit.data.counters import is_amount
from heliofit.data.inspection import Inspection
from heliofit.data.units import find_unit, is_raw
from heliofit.errors import refusal, suggest
from heliofit.models.base import KindOfTest, Model
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.test.irradiance import sensor_set
from heliofit.models.kinds import BUILT_IN
from heliofit.printable import decoded
from heliofit.study.guesses import Mapped, is_counter, map_columns

_OF_A_REPORT = ("laboratory", "customer", "sample", "number")
_SETTLED_BY = {
    "date_order": ("dmy", 'day first, or "mdy" for month first'),
    "decimal": (",", "the decimal mark"),
}
_WITHOUT_A_CLOCK = ("dates-only-labels", "time-of-day-missing", "time-past-midnight")
# The draft has a line of its own for each of these, so it does not repeat them as notes.
_DRAFTED_FOR = (
    "channel-times-differ",
    "columns-unnamed",
    "meter-not-declared",
    "signal-uncalibrated",
    "time-column-empty",
    "time-column-undeclared",
    "time-of-day-missing",
    "time-unit-missing",
    "time-zone-missing",
)


def draft_study(
    files: Mapping[Path, Inspection], kind: str, given: Mapping[str, Any], year: bool = False
) -> str:
    """`given` may hold area_m2, volume_l and timezone. What only the user knows is left as a comment.

    With `year`, it asks for the solar fraction even where that needs a figure that is still to be given.
    """
    if kind not in BUILT_IN:
        raise refusal(
            "model-unknown", "'{kind}' is not a model", suggest(kind, BUILT_IN), place="--kind", kind=kind
        )
    model = BUILT_IN[kind]
    collector, test = issubclass(model, Collector), model.kind_of_test
    loggers = _by_logger(files)
    mapped = map_columns([inspection for inspection, _ in loggers], test, collector)
    # The logger of the fluid's temperatures sets the times.
    main = next((entry.logger for entry in mapped if entry.channel == "t_in" and entry.columns), 0)
    size = (
        _setting(given, "area_m2", 2.0, "the gross area")
        if collector
        else _setting(given, "volume_l", 300, "the store's volume")
    )
    logs = []
    for number in sorted(range(len(loggers)), key=lambda number: number != main):
        inspection, paths = loggers[number]
        own = [entry for entry in mapped if entry.logger == number or (not entry.columns and number == main)]
        lines = [*_reading(inspection, paths, test, given), *_column_lines(own, inspection)]
        if number == main:
            logs.append(["[data]", *lines, *_rig(model, [inspection for inspection, _ in loggers], mapped)])
        else:
            logs.append(["[[data.joined]]    # GUESS: another logger, joined by time", *lines])
    channels = [entry.channel for entry in mapped if entry.columns or entry.channel != "gd"]
    blocks = [
        [
            "# Drafted by heliofit init. Settle each TO DO and check each GUESS, then run it with: heliofit run"
        ],
        ["[model]", f'kind = "{kind}"', size, *([] if collector else ['store = "outdoor"    # or "indoor"'])],
        *logs,
        _sensors(channels, model),
        _predict(model, year),
        ["[uncertainty]", 'methods = ["gum"]    # add "monte-carlo" to check it'],
        [
            "[report]    # to send it, remove the # from these lines",
            *(f'# {key} = "..."' for key in _OF_A_REPORT),
        ],
    ]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def are_of_one_logger(one: Inspection, other: Inspection) -> bool:
    """Whether they share most of their columns."""
    names, theirs = ({column.name for column in file.columns} for file in (one, other))
    return 2 * len(names & theirs) > len(names | theirs)


def _by_logger(files: Mapping[Path, Inspection]) -> list[tuple[Inspection, list[Path]]]:
    loggers: list[tuple[Inspection, list[Path]]] = []
    for path, inspection in files.items():
        for first, paths in loggers:
            if are_of_one_logger(first, inspection):
                paths.append(path)
                break
        else:
            loggers.append((inspection, [path]))
    return loggers


def _setting(given: Mapping[str, Any], key: str, example: object, meaning: str) -> str:
    if given.get(key) is None:
        return f"# {key} = {json.dumps(example)}    # TO DO: {meaning}"
    return f"{key} = {json.dumps(given[key])}    # {meaning}"


def _reading(
    inspection: Inspection, paths: Sequence[Path], test: KindOfTest, given: Mapping[str, Any]
) -> list[str]:
    names = json.dumps([decoded(path.as_posix()) for path in paths], ensure_ascii=False)
    lines = [f'files = {names}    # relative to this file; a pattern such as "day_*.csv" works too']
    if not inspection.header_line:
        lines.append("header_line = 0    # the file has no column names")
    unsettled = {key for key in _SETTLED_BY if f"data.{key}" in inspection.unsettled}
    if test.rows == "days":
        return lines + [_setting(given, key, *_SETTLED_BY[key]) for key in unsettled - {"date_order"}]
    unclaimed = [column for column in inspection.columns if column.holds and not column.channel]
    lacks_clock = not inspection.time or any(note.code in _WITHOUT_A_CLOCK for note in inspection.notes)
    guessed = unclaimed[-2:] if lacks_clock else []
    for column in guessed:
        is_date = column.holds == "stamps" and any(other.holds == "clock" for other in guessed)
        if is_date or column is guessed[-1]:
            lines.append(f"columns.{'date' if is_date else 'time'} = {{ {column.setting} }}    # GUESS")
    if not inspection.time and not guessed and test.rows == "readings":
        lines.append('# columns.time = { number = 1, unit = "s" }    # TO DO: the column with the times')
    if (
        given.get("timezone")
        or guessed
        or "date_order" in unsettled
        or (inspection.time and inspection.time.needs_timezone)
    ):
        lines.append(
            _setting(
                given, "timezone", "+01:00", 'the clock of the logger; "Europe/Madrid" follows summer time'
            )
        )
    return lines + [_setting(given, key, *_SETTLED_BY[key]) for key in sorted(unsettled)]


def _is_quasi_dynamic(model: type[Model]) -> bool:
    return issubclass(model, Collector) and model.quasi_dynamic


def _rig(model: type[Model], inspections: Sequence[Inspection], mapped: Sequence[Mapped]) -> list[str]:
    lines = [f"# {line}" for line in model.kind_of_test.optional_columns]
    if _is_quasi_dynamic(model) and not any(
        column.channel == "aoi" for one in inspections for column in one.columns
    ):
        lines.append(
            "# site = { latitude = 47.0, longitude = 15.4, tilt_deg = 45 }    # TO DO: where it stood"
        )
    if any(entry.channel == "gd" and not entry.columns for entry in mapped):
        lines.append(
            '# split = "erbs"    # if only global irradiance was measured: estimates beam and diffuse'
        )
    if issubclass(model, Collector):
        lines.append('# fluid = { name = "propylene-glycol", mass_fraction = 0.4 }    # by default, water')
    if model.kind_of_test.rows != "days":
        lines.append(
            '# exclude = [{ from = 2024-05-03 12:00:00, to = 2024-05-03 12:20:00, reason = "glass cleaned" }]'
        )
    return lines


def _column_lines(mapped: Sequence[Mapped], inspection: Inspection) -> list[str]:
    """A line for each channel that its header does not settle."""
    lines = [line for entry in mapped if (line := _column_line(entry, inspection))]
    taken = [column for entry in mapped for column in entry.columns]
    free = [
        column
        for column in inspection.columns
        if column not in taken and not column.channel and not column.holds
    ]
    if free and any("TO DO" in line for line in lines):
        lines.append(f"# Other columns: {', '.join(' '.join(column.name.split()) for column in free)}")
    return lines + [
        f"# Note: {' '.join(note.split())}" for note in inspection.notes if note.code not in _DRAFTED_FOR
    ]


def _column_line(entry: Mapped, inspection: Inspection) -> str | None:
    name, unit = entry.channel, CHANNELS[entry.channel].unit
    mark = "    # GUESS" if entry.guessed else ""
    if not entry.columns:
        where = 'name = "..."' if inspection.header_line else "number = ..."
        return f'# columns.{name} = {{ {where}, unit = "?" }}    # TO DO: {CHANNELS[name].meaning}'
    column, *others = entry.columns
    if others:
        mark += (
            f"; or also {', '.join(' '.join(other.name.split()) for other in others)}. "
            "If they measure the same, a list of names takes their mean"
        )
    span = "" if column.minimum is None else f", for values from {column.minimum:.4g} to {column.maximum:.4g}"
    start = f"columns.{name} = {{ {column.setting}"
    if is_counter(column, name):
        start += f', counter = "{"total" if column.keeps_rising else "increment"}"'
        if is_amount(column.unit or "", name):
            return f"{start} }}{mark or '    # GUESS'}"
        return f'{start}, unit = "?", polynomial = [0, 1] }}{mark}    # TO DO: the unit, and the amount of one count'
    if is_raw(column.unit):
        return (
            f'# {start}, unit = "{unit}", polynomial = [offset, slope] '
            f"}}{mark}    # TO DO: from {column.unit}, by the certificate"
        )
    if not find_unit(column.unit or ""):
        return f'{start}, unit = "?" }}{mark}    # TO DO: the unit{span}'
    return f"{start} }}{mark}" if mark else None


def _sensors(channels: Sequence[str], model: type[Model]) -> list[str]:
    pyranometers = sensor_set(channels) if _is_quasi_dynamic(model) else None
    fractional = ("g", "h", "q", "vdot", "mdot", *(pyranometers or ()))
    usual = 'distribution = "rectangular", assumed = true'
    return [
        "[sensors]    # TO DO: these are usual limits. Put in your certificates' figures, and remove assumed.",
        "# An offset or a gain here is an uncertainty, and corrects nothing. "
        "A certificate's corrections are written as",
        "# corrections = { at = [20, 80], add = [0.03, -0.05] }",
        *(
            f"{name} = {{ gain = 0.01, {usual} }}"
            if name in fractional
            else f'{name} = {{ offset = {0.5 if name == "t_amb" else 0.1}, unit = "K", {usual} }}'
            for name in channels
            if name in fractional or name.startswith("t_")
        ),
    ]


def _predict(model: type[Model], year: bool) -> list[str]:
    lines = [
        "[predict]",
        'locations = ["athens", "wurzburg"]    # also davos, stockholm, or a weather file',
        "loads_l_day = [110, 200, 300]",
    ]
    if issubclass(model, Collector):
        lines.append('method = "hourly"')
        lines.append(
            "# system = { area_m2 = 5.0, volume_l = 375 }    # the water heater; by default one collector"
        )
    given = [
        f"{p.name} = {{ value = {p.start}, u = {p.u} }}    # {p.unit}"
        for p in model.kind_of_test.given_for_a_year
    ]
    if year or not given:
        return lines
    return [
        "# TO DO, for a solar fraction: remove the # from these lines, and give volume_l above.",
        *(f"# {line}" for line in ["[parameters]", *given, *lines]),
    ]
