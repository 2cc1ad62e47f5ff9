"""A first study file for a data file, with comments on what is still to be said."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from heliofit.data.channels import CHANNELS
from heliofit.data.inspection import ColumnSummary, Inspection
from heliofit.data.units import find_unit
from heliofit.errors import InputError, suggest
from heliofit.models.kinds import BUILT_IN
from heliofit.printable import decoded

_NEEDED = {
    "sst": ("t_in", "t_out", "t_amb", "vdot", "g"),
    "qdt": ("t_in", "t_out", "t_amb", "vdot", "g", "gd"),
    "dst": ("t_in", "t_out", "t_amb", "vdot", "g"),
    "cstg": ("h", "t_in", "t_amb", "q"),
}
_SETTLED_BY = {
    "date_order": ("dmy", 'day first, or "mdy" for month first'),
    "decimal": (",", "the decimal mark"),
}
_INSTEAD = {"vdot": ("mdot",), "g": ("gb",), "gd": ("gb", "dni", "dhi")}
# Parts of the names that laboratories give these channels. A match is only ever offered, marked as a guess.
_HINTS = {
    "t_in": r"(^|[^a-z]|^te?)(in|inlet|ein|ent|entrada|cold|cw)($|[^a-z])",
    "t_out": r"(^|[^a-z]|^te?)(out|outlet|aus|sal|salida|hot)($|[^a-z])",
    "t_amb": r"amb|air|umg|^ta$",
    "vdot": r"flow|caudal|durchfl|^v_?f|vol",
    "mdot": r"flow|mass|caudal|^m_?f",
    "g": r"gti|glob|poa|^g_?(t|avg|hem)?$|irr",
    "gd": r"dti|diff|difus|^g_?d",
    "h": r"irr|rad|^h",
    "q": r"energ|heat|^q",
}


def seen_from(study: Path, file: Path) -> Path:
    """The data file's path as the study file must give it."""
    try:
        return Path(os.path.relpath(file.resolve(), study.resolve().parent))
    except ValueError:  # on another drive
        return file.resolve()


def draft_study(inspection: Inspection, files: Sequence[Path], kind: str, given: Mapping[str, Any]) -> str:
    """`given` may hold area_m2, volume_l and timezone. What only the user knows is left as a comment."""
    if kind not in BUILT_IN:
        raise InputError(f"'{kind}' is not a model", suggest(kind, BUILT_IN), place="--kind")
    collector = kind in ("sst", "qdt")

    def setting(key: str, example: object, meaning: str) -> str:
        if given.get(key) is None:
            return f"# {key} = {json.dumps(example)}    # TO DO: {meaning}"
        return f"{key} = {json.dumps(given[key])}    # {meaning}"

    size = (
        setting("area_m2", 2.0, "the gross area")
        if collector
        else setting("volume_l", 300, "the store's volume")
    )
    names = json.dumps([decoded(file.as_posix()) for file in files], ensure_ascii=False)
    data = [f"files = {names}    # relative to this file"]
    unsettled = {key for key in _SETTLED_BY if any(key in note for note in inspection.notes)}
    if kind == "cstg":
        unsettled -= {"date_order"}
    elif (
        given.get("timezone")
        or "date_order" in unsettled
        or (inspection.time and inspection.time.needs_timezone)
    ):
        data.append(
            setting("timezone", "+01:00", 'the clock of the logger; "Europe/Madrid" follows summer time')
        )
    elif kind != "sst" and not inspection.time:
        data.append(
            '# columns.time = { name = "..." }    # TO DO: the column with the times, and its timezone'
        )
    data += [setting(key, *_SETTLED_BY[key]) for key in sorted(unsettled)]
    if kind == "sst":
        data.append(
            '# columns.aoi = { name = "...", unit = "deg" }    # for points at an angle; or give the site'
        )
        data.append(
            '# columns.covered = { name = "..." }    # 1 while the collector, but not the pyranometer, is covered'
        )
    if kind == "qdt" and not any(column.channel == "aoi" for column in inspection.columns):
        data.append(
            "# site = { latitude = 47.0, longitude = 15.4, tilt_deg = 45 }    # TO DO: where it stood"
        )
    channels, lines = _columns(inspection.columns, kind)
    fractional = ("g", "h", "q", "vdot", "mdot")
    sensors = [
        f'{name} = {{ gain = 0.01, distribution = "rectangular" }}'
        if name in fractional
        else f'{name} = {{ offset = {0.5 if name == "t_amb" else 0.1}, unit = "K", distribution = "rectangular" }}'
        for name in channels
        if name in fractional or name.startswith("t_")
    ]
    predict = [
        "[predict]",
        'locations = ["athens", "wurzburg"]    # also davos, stockholm, or a weather file',
    ]
    predict.append("loads_l_day = [110, 200, 300]")
    if collector:
        predict.append('method = "hourly"')
        predict.append(
            "# system = { area_m2 = 5.0, volume_l = 375 }    # the water heater; by default one collector"
        )
    if kind == "cstg":
        needs = ["# TO DO, for a solar fraction: remove the # from these lines, and give volume_l above."]
        predict = [
            *needs,
            *(f"# {line}" for line in ["[parameters]", "us = { value = 4.0, u = 0.3 }    # W/K", *predict]),
        ]
    blocks = [
        [
            "# Drafted by heliofit init. Settle each TO DO and check each GUESS, then run it with: heliofit run"
        ],
        ["[model]", f'kind = "{kind}"', size, *([] if collector else ['store = "outdoor"    # or "indoor"'])],
        [
            "[data]",
            *data,
            *lines,
            *(f"# Note: {' '.join(note.split())}" for note in inspection.notes if "timezone" not in note),
        ],
        ["[sensors]    # TO DO: these are usual limits. Put in your own certificates' figures.", *sensors],
        predict,
        ["[uncertainty]", 'methods = ["gum"]    # add "monte-carlo" to check it'],
    ]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _columns(columns: tuple[ColumnSummary, ...], kind: str) -> tuple[list[str], list[str]]:
    """The channels that the draft reads, and a line for each that its header does not settle."""
    known = {column.channel: column for column in columns if column.channel}
    free = [column for column in columns if not column.channel]
    channels, lines = [], []
    for needed in _NEEDED[kind]:
        name = next(
            (name for name in (needed, *_INSTEAD.get(needed, ())) if name in known and name not in channels),
            None,
        )
        column, mark = known.get(name or ""), ""
        if name is None:
            choices = ("vdot", "mdot") if needed == "vdot" else (needed,)
            name, column = next(((n, c) for n in choices for c in free if _may_be(c, n)), (needed, None))
            free, mark = [other for other in free if other is not column], "    # GUESS"
        channels.append(name)
        unit, label = CHANNELS[name].unit, json.dumps(column.name if column else "...", ensure_ascii=False)
        if column is None:
            lines.append(
                f'# columns.{name} = {{ name = {label}, unit = "{unit}" }}    # TO DO: {CHANNELS[name].meaning}'
            )
        elif not find_unit(column.unit or ""):
            span = (
                ""
                if column.minimum is None
                else f", for values from {column.minimum:.4g} to {column.maximum:.4g}"
            )
            lines.append(
                f'columns.{name} = {{ name = {label}, unit = "?" }}{mark}    # TO DO: the unit{span}'
            )
        elif mark:
            lines.append(f"columns.{name} = {{ name = {label} }}{mark}")
    if free and any("TO DO" in line for line in lines):
        lines.append(f"# Other columns: {', '.join(' '.join(column.name.split()) for column in free)}")
    return channels, lines


def _may_be(column: ColumnSummary, channel: str) -> bool:
    unit, standard = find_unit(column.unit or ""), find_unit(CHANNELS[channel].unit)
    fits = unit is None or (standard is not None and unit.kind == standard.kind)
    return fits and bool(
        re.search(_HINTS[channel], column.name.lower()) or (unit and channel in ("vdot", "mdot"))
    )
