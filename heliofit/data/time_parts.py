"""A time that stands in several columns, such as a year, a day of the year and hhmm."""

import datetime as dt
import re
from functools import partial

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_clock, is_missing, is_time, is_value, name_key
from heliofit.data.columns import find_columns
from heliofit.data.stamps import Stamps, each_distinct
from heliofit.data.table import Columns
from heliofit.errors import InputError, refusal
from heliofit.messages import Message
from heliofit.physics.calendar import DAY_S

_NAMES = {
    "%Y": "year|yr|yyyy|jahr|año|ano",
    "%m": "month|monat|mes",
    "%j": "doy|day_?of_?(the_)?year|julian(_?day)?|j_?day|yday",
    "%d": "day|dd|tag|d[ií]a",
    "%H%M": r"hhmm|hour_?/?min(ute)?|hr_?mi?n",
    "%H": "(decimal_)?(hours?|hr|hh|stunde|hora|time|zeit)",
    "%M": "minutes?|min|minuto",
    "%S": "seconds?|sec|ss|sekunde|segundo",
}
_RANGES = {
    "Y": (1900, 2200),
    "y": (0, 99),
    "m": (1, 12),
    "d": (1, 31),
    "j": (1, 366),
    "H": (0, 24),
    "M": (0, 59),
    "S": (0, 60),
}
_SECONDS = {"d": DAY_S, "j": DAY_S, "H": 3600.0, "M": 60.0, "S": 1.0}
_FIELDS = {"Y": "Yy", "m": "mbBj", "d": "dj", "H": "HI", "M": "M", "S": "S"}  # the codes that give each


def time_parts(table: Columns) -> dict[int, str]:
    """The code of each column, as the study lists them or as their names show. Empty for a time in one or two."""
    options, given = table.options, table.options.column("time")
    if len(given.places) < 2:
        return (
            {}
            if table.stamps or given.places or options.time_format or "date" in options.columns
            else _by_name(table)
        )
    columns = find_columns(table, "time")
    if options.time_format is None and set(named := _by_name(table)) == set(columns):
        return named
    form = options.time_format or ""
    for codes in (form.split(), re.findall(r"(?:%\w)+", form), re.findall(r"%\w", form)):
        if len(codes) == len(columns) and not given.unit and "date" not in options.columns:
            return dict(zip(columns, codes, strict=True))
    raise _needs_codes(len(columns))


def _needs_codes(count: int) -> InputError:
    return refusal(
        "time-parts-unclear",
        "the time stands in {count} columns, which need a code each, and no unit or column of dates",
        'Give them in order under [data], such as time_format = "%Y %j %H%M" for year, day of the year and hhmm, '
        'or "%Y %m %d %H %M %S".',
        page="Give them from left to right as “Form of the times”, such as %Y %j %H%M for year, day of the year "
        "and hhmm, or %Y %m %d %H %M %S.",
        python='Pass them in order, such as time_format="%Y %j %H%M" for year, day of the year and hhmm, '
        'or "%Y %m %d %H %M %S".',
        setting="data.time_format",
        count=count,
    )


def _by_name(table: Columns) -> dict[int, str]:
    keys = [name_key(name).removesuffix("_rtm") for name in table.names]
    found = {
        code: [i for i, key in enumerate(keys) if re.fullmatch(names, key)] for code, names in _NAMES.items()
    }
    at = {code: columns[0] for code, columns in found.items() if len(columns) == 1}
    if "%Y" not in at:
        return {}
    if "%m" in at and "%d" in at:
        date = {at["%m"]: "%m", at["%d"]: "%d"}
    elif "%j" in at or "%d" in at:
        date = {at.get("%j", at.get("%d", 0)): "%j"}
    else:
        return {}
    cells = table.first_cells()
    if any(own and is_time(own[0]) and not is_clock(own[0]) for own in cells):
        return {}  # whole stamps stand beside them
    if "%H%M" in at:
        clock = {at["%H%M"]: "%H%M"}
    elif "%H" not in at or not cells[at["%H"]]:
        return {}
    elif is_clock(first := cells[at["%H"]][0]):
        return {at["%Y"]: "%Y", **date, at["%H"]: "%H:%M:%S" if first.count(":") > 1 else "%H:%M"}
    else:
        clock = {at["%H"]: "%H"} | ({at["%M"]: "%M"} if "%M" in at else {})
    if "%S" in at and "%M" in "".join(clock.values()):
        clock[at["%S"]] = "%S"
    return {at["%Y"]: "%Y", **date, **clock}


def stamps_from_parts(table: Columns, parts: dict[int, str]) -> Stamps:
    fields: dict[str, tuple[Array, int]] = {}
    for column, code in parts.items():
        own = _fields(table, column, code)
        if own.keys() & fields.keys():
            raise _needs_codes(len(parts))
        fields |= {letter: (values, column) for letter, values in own.items()}
    date, clock = ({*fields} & {*letters} for letters in ("Yymdj", "HMS"))
    if (
        date - {"Y", "y"} not in ({"j"}, {"m", "d"})
        or len(date & {"Y", "y"}) != 1
        or clock != {*"HMS"[: len(clock)]}
    ):
        raise _needs_codes(len(parts))
    finest = next(letter for letter in "SMHjd" if letter in fields)
    for letter, (values, column) in fields.items():
        low, high = _RANGES[letter]
        wrong = (values < low) | (values >= high + 1) | ((values % 1 > 0) & (letter != finest))
        _refuse(table, column, parts[column], wrong)

    value = {letter: values for letter, (values, _) in fields.items()}
    year = value["Y"] if "Y" in value else value["y"] + np.where(value["y"] < 70, 2000, 1900)
    months = np.nan_to_num(12 * (year - 1970) + value.get("m", 1) - 1).astype(int).astype("datetime64[M]")
    day = "j" if "j" in value else "d"
    first, past = ((months + n).astype("datetime64[D]").astype(int) for n in (0, 12 if day == "j" else 1))
    _refuse(table, fields[day][1], parts[fields[day][1]], value[day] >= past - first + 1)
    of_day = sum((value[letter] * _SECONDS[letter] for letter in sorted(clock)), np.zeros(table.rows))
    if clock:
        _refuse(table, fields["H"][1], parts[fields["H"][1]], of_day > DAY_S)  # 2400 is the day's end
    clock_s = (first + value[day] - 1) * DAY_S + of_day + 0 * (year + value.get("m", 0))
    if finest != "S" and (value[finest] % 1 > 0).any():
        return Stamps(_as_meant(clock_s, value[finest], _SECONDS[finest]))
    return Stamps(_spread(table, clock_s) if finest == "M" else clock_s)


def _fields(table: Columns, column: int, code: str) -> dict[str, Array]:
    """Numbers are not left to strptime, which would read the hhmm 130 as 13:00."""
    cells = table.first_cells()[column]
    if (
        re.fullmatch(r"(%[YymdHMS])+|%j", code)
        and not any(map(is_time, cells))
        and all(map(is_value, cells[:1]))
    ):
        rest, fields = table.floats(column), {}
        for letter in reversed(code[3::2]):
            rest, fields[letter] = np.divmod(rest, 10_000 if letter == "Y" else 100)
        if code == "%H%M":
            _refuse(table, column, code, fields["M"] % 1 > 0)
        return {code[1]: rest, **fields}
    texts, place = table.text(column), partial(table.place, column=column)
    letters = [field for field, codes in _FIELDS.items() if any(f"%{letter}" in code for letter in codes)]
    return {field: each_distinct(texts, partial(_field, code, field), place) for field in letters}


def _field(code: str, field: str, text: str) -> float:
    if is_missing(text := text.strip()):
        return np.nan
    is_day_end = code.startswith("%H") and text.startswith("24:")
    leap_year = ("", "") if "%y" in code.lower() else ("2000|", "%Y|")
    try:
        time = dt.datetime.strptime(
            leap_year[0] + (f"00{text[2:]}" if is_day_end else text), leap_year[1] + code
        )
    except (ValueError, re.error):
        raise _not_of_form(text, code) from None
    hour = 24 if is_day_end else time.hour
    values = (time.year, time.month, time.day, hour, time.minute, time.second + time.microsecond / 1e6)
    return values[list(_FIELDS).index(field)]


def _not_of_form(text: str, code: str) -> InputError:
    return refusal(
        "time-part-impossible",
        "'{text}' is not a possible {code} of a time",
        "Correct it, or check the order of columns.time and its codes in time_format: "
        "%j is the day of the year, %H the hour, which may have decimals, and %H%M is hhmm.",
        page="Correct it, or check “Form of the times”: "
        "%j is the day of the year, %H the hour, which may have decimals, and %H%M is hhmm.",
        setting="data.time_format",
        text=text[:40],
        code=code,
    )


def _refuse(table: Columns, column: int, code: str, wrong: Array) -> None:
    if wrong.any():
        row = int(np.argmax(wrong))
        raise _not_of_form(table.text(column)[row].strip(), code).at(None, table.place(row, column))


def _as_meant(clock_s: Array, decimals: Array, unit_s: float) -> Array:
    """12.02 hours is 12:01, if every time lies within its rounding of a whole minute."""
    digits = next((n for n in range(1, 9) if not (np.abs(decimals - decimals.round(n)) > 1e-9).any()), 9)
    rounding_s = unit_s * 10.0**-digits / 2
    for step_s in (600, 60, 10, 1):
        whole = np.round(clock_s / step_s) * step_s
        if 2 * rounding_s < step_s and not (np.abs(whole - clock_s) > rounding_s + 1e-3).any():
            return whole
    return clock_s.round(3)


def _spread(table: Columns, clock_s: Array) -> Array:
    """A logger that writes no seconds may still log several times a minute, and then does so evenly."""
    firsts = np.flatnonzero(np.diff(clock_s, prepend=np.nan) != 0)
    counts = np.diff(firsts, append=len(clock_s))
    usual = int(np.bincount(counts).argmax())
    is_minutely = len(firsts) > 1 and np.median(np.diff(clock_s[firsts])) == 60
    if usual == 1 or not is_minutely or np.mean(counts == usual) < 0.5:
        return clock_s
    # The first minute of a run lacks its first rows. One with too many stays as it is, for they are repeats.
    begins_run = np.diff(clock_s[firsts], prepend=-np.inf) != 60
    within = np.arange(len(clock_s)) - np.repeat(firsts - begins_run * (usual - counts), counts)
    table.warnings.append(
        Message.note(
            "seconds-assumed",
            "The times have no seconds, and each minute has {rows} rows. They are taken to be {step_s:.3g} s apart.",
            "Check that this is as you expect.",
            rows=usual,
            step_s=60 / usual,
        )
    )
    return clock_s + within * np.repeat(counts <= usual, counts) * 60 / usual
