"""Written dates and clock times to seconds, with the order of day and month never guessed."""

from __future__ import annotations

import datetime as dt
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_missing
from heliofit.data.options import ReadOptions, find_zone
from heliofit.deferred import pd
from heliofit.errors import InputError, refusal
from heliofit.messages import phrase
from heliofit.physics.calendar import DAY_S

_YEARS = range(1900, 2201)
_STAMP = re.compile(
    r"(?:(?P<date>\d{8}|\w+[-/. ]+\w+[-/., ]+\d{1,4})\.?(?:[ t_,]+|$))?"
    r"(?P<clock>\d{1,6}:\d\d?(?::\d\d?(?:[.,:]\d+)?)?(?: ?[ap]\.? ?m\.?)?|(?<=\d{8}t)\d{6})?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)?",
    re.A,
)
_MONTH_NAMES = "jan|ene feb mar|mrz apr|abr may|mai jun jul aug|ago sep oct|okt nov dec|dez|dic"
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split("|")}
_GIVE_FORM = phrase('Correct it, or give its form under [data], such as time_format = "%d/%m/%Y %H:%M:%S".')
_GIVE_FORM_ON_THE_PAGE = phrase("Correct it, or give “Form of the times”, such as %d/%m/%Y %H:%M:%S.")
_GIVE_FORM_IN_PYTHON = phrase('Correct it, or pass its form, such as time_format="%d/%m/%Y %H:%M:%S".')
_ONE_ORDER = phrase("Write all dates in one order.")

Place = Callable[[int], str]


@dataclass(frozen=True)
class Stamps:
    clock_s: Array  # what the clock showed, since 1970 if dated; NaN where it is missing
    dated: bool = True
    offset_s: Array | None = None  # east of UTC, where the file says
    is_absolute: bool = False  # a count of seconds, which shows no clock


def seconds(times: pd.Series | pd.DatetimeIndex) -> Array:
    """Seconds since 1970 of times without a zone, whatever resolution pandas gave them."""
    return (times.to_numpy().astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def iso_seconds(heads: Array, separator: str) -> Array | None:
    """The times at the head of each line, if all have the form 2024-04-23 12:00:00 and are followed by `separator`."""
    form = np.frombuffer(f"0000-00-00{chr(heads[0, 10])}00:00:00{separator}".encode(), np.uint8)
    digits = np.ascontiguousarray(heads.T) - form[:, None]  # numpy is slow along a short axis
    if chr(heads[0, 10]) not in " T" or (digits.max(axis=1) > np.where(form == ord("0"), 9, 0)).any():
        return None
    hour, minute, second = (digits[at].astype(np.int32) * 10 + digits[at + 1] for at in (11, 14, 17))
    firsts = np.flatnonzero(np.append(True, (digits[:10, 1:] != digits[:10, :-1]).any(axis=0)))
    try:
        days = np.ascontiguousarray(heads[firsts, :10]).view("S10")[:, 0].astype("datetime64[D]")
    except ValueError:
        return None
    years = days.astype("datetime64[Y]").astype(int) + 1970
    if (
        hour.max() > 23
        or max(minute.max(), second.max()) > 59
        or years.min() not in _YEARS
        or years.max() not in _YEARS
    ):
        return None
    return np.repeat(days.astype(float) * DAY_S, np.diff(firsts, append=len(heads))) + (
        3600 * hour + 60 * minute + second
    )


def parse_stamps(pieces: Iterable[Array], options: ReadOptions, place: Place) -> Stamps:
    """The cells come some rows at a time. Only their distinct dates, clock times and offsets are kept as text."""
    placed = _placed(pieces, place)
    if not options.time_format:
        return _from_parts([_parts(*piece) for piece in placed], options, place)
    parsed = [_parse_format(cells, options.time_format, own) for cells, own in placed]
    offsets = [stamps.offset_s for stamps in parsed if stamps.offset_s is not None]
    clock_s = np.concatenate([stamps.clock_s for stamps in parsed])
    return Stamps(clock_s, offset_s=np.concatenate(offsets) if offsets else None)


def _placed(pieces: Iterable[Array], place: Place) -> Iterator[tuple[Array, Place]]:
    first = 0
    for cells in pieces:
        yield cells, partial(_later_place, place, first)
        first += len(cells)


def _later_place(place: Place, first: int, row: int) -> str:
    return place(first + row)


def _parts(cells: Array, place: Place) -> list[pd.Categorical]:
    parts = np.full((len(cells), 3), "", dtype=object)
    # A stamp whose two halves were both seen before needs no second look, and nearly all are such.
    dates: dict[str, str] = {}
    rests: dict[str, tuple[str, ...]] = {}
    for row, cell in enumerate(cells):
        head, _, tail = cell.replace("T", " ", 1).partition(" ")
        if head in dates and tail in rests:
            parts[row] = dates[head], *rests[tail]
            continue
        text = " ".join(cell.lower().split())
        if not is_missing(text):
            match = _STAMP.fullmatch(text)
            if not match or not (match["date"] or match["clock"]):
                raise refusal(
                    "time-unreadable",
                    "'{text}' is not a date or time",
                    _GIVE_FORM,
                    page=_GIVE_FORM_ON_THE_PAGE,
                    python=_GIVE_FORM_IN_PYTHON,
                    place=place(row),
                    text=cell[:40],
                )
            # Shared among the pieces: a new text would keep the memory of the cells around it from being freed.
            parts[row] = found = tuple(map(sys.intern, match.groups("")))
            if found[0] == head.lower() and ":" in found[1]:
                dates[head], rests[tail] = found[0], found[1:]
    return [pd.Categorical.from_codes(*_coded(part)) for part in parts.T]


def _coded(texts: Array) -> tuple[Array, pd.Index]:
    codes, distinct = pd.factorize(texts)
    return codes, pd.Index(distinct, dtype=object)


def _from_parts(pieces: list[list[pd.Categorical]], options: ReadOptions, place: Place) -> Stamps:
    dates, clocks, zones = (pd.api.types.union_categoricals(part) for part in zip(*pieces, strict=True))

    def shown(row: int) -> str:
        return " ".join(filter(None, (dates[row], clocks[row], zones[row])))

    present = (dates != "") | (clocks != "")
    for part, name in ((dates, phrase("date")), (zones, phrase("offset from UTC"))):
        lacking = present & (part == "")
        if lacking.any() and (part != "").any():
            row = int(np.argmax(lacking))
            raise refusal(
                "time-forms-mixed",
                "'{text}' has no {part}, though other rows have",
                "Write all times in one form.",
                place=place(row),
                text=shown(row),
                part=name,
            )
    clock_s = np.where(present, each_distinct(clocks, _clock_seconds, place), np.nan)
    if not (dates != "").any():
        return Stamps(clock_s, dated=False)
    if (clock_s > DAY_S).any():
        row = int(np.argmax(clock_s > DAY_S))
        raise refusal(
            "time-of-day-invalid",
            "'{text}' is not a time of day",
            "Correct it.",
            place=place(row),
            text=shown(row),
        )
    offsets = each_distinct(zones, _offset_seconds, place) if (zones != "").any() else None
    return Stamps(_date_seconds(dates, options.date_order, place) + clock_s, offset_s=offsets)


def _parse_format(cells: Array, form: str, place: Place) -> Stamps:
    def parse(text: str, zone: dt.tzinfo | None = None) -> float:
        if is_missing(text.strip()):
            return np.nan
        try:
            time = dt.datetime.strptime(text.strip(), form)
        except (ValueError, re.error):
            raise refusal(
                "time-unreadable",
                "'{text}' does not have the form {form}",
                _GIVE_FORM,
                page=_GIVE_FORM_ON_THE_PAGE,
                python=_GIVE_FORM_IN_PYTHON,
                text=text[:40],
                form=form,
            ) from None
        if time.year not in _YEARS:
            raise refusal(
                "time-unreadable",
                "'{text}' would be in the year {year}",
                _GIVE_FORM,
                page=_GIVE_FORM_ON_THE_PAGE,
                python=_GIVE_FORM_IN_PYTHON,
                text=text[:40],
                year=time.year,
            )
        return time.replace(tzinfo=zone or time.tzinfo).timestamp()

    clock_s = each_distinct(cells, partial(parse, zone=dt.UTC), place)
    return Stamps(clock_s, offset_s=clock_s - each_distinct(cells, parse, place) if "%z" in form else None)


def each_distinct(texts: Array | pd.Categorical, parse: Callable[[str], float], place: Place) -> Array:
    """Parse each distinct text once: a year of minutes has only 365 dates and 1440 clock times."""
    codes, distinct = (texts.codes, texts.categories) if isinstance(texts, pd.Categorical) else _coded(texts)
    values = np.empty(len(distinct))
    for index, text in enumerate(distinct):
        try:
            values[index] = parse(text)
        except InputError as error:
            row = int(np.argmax(codes == index))
            error.values = {**error.values, "row": row + 1}
            raise error.at(None, place(row)) from None
    return values[codes]


def _clock_seconds(text: str) -> float:
    fields = re.findall(r"\d\d" if text.isdigit() else r"\d+", text)
    hour, minute, second, fraction = fields + ["0"] * (4 - len(fields))
    hours, twelve_hour = float(hour), "m" in text
    if int(minute) > 59 or int(second) > 60 or (twelve_hour and hours > 12):
        raise refusal("time-of-day-invalid", "'{text}' is not a time of day", "Correct it.", text=text)
    if twelve_hour:
        hours = hours % 12 + 12 * ("p" in text)
    return 3600 * hours + 60 * int(minute) + int(second) + float(f"0.{fraction}")


def _offset_seconds(text: str) -> float:
    return (find_zone(text or "utc").utcoffset(None) or dt.timedelta()).total_seconds()


def _date_seconds(dates: pd.Categorical, order: str | None, place: Place) -> Array:
    readings, faults = [], []
    for tried in [order] if order else ["dmy", "mdy", "ymd"]:
        try:
            readings.append(each_distinct(dates, partial(_midnight, order=tried, stated=bool(order)), place))
        except InputError as fault:
            faults.append(copy(fault))  # without its traceback, which would keep whole columns alive
    if not readings:
        # The order that fits the most rows is the file's, so its fault is the one to show.
        raise max(faults, key=lambda fault: fault.values["row"])
    for other in readings[1:]:
        differs = np.abs(other - readings[0]) > 0
        if differs.any():
            row = int(np.argmax(differs))
            first, second = (np.datetime64(int(values[row]), "s").item() for values in (readings[0], other))
            raise refusal(
                "date-order-ambiguous",
                "'{text}' could be {first:%d %B %Y} or {second:%d %B %Y}",
                'Under [data], give date_order = "dmy" (day first), "mdy" (month first) or "ymd".',
                page="Choose the “Order of dates”.",
                python='Pass date_order="dmy" (day first), "mdy" (month first) or "ymd".',
                place=place(row),
                setting="data.date_order",
                text=dates[row],
                first=first,
                second=second,
            )
    return readings[0]


def _midnight(text: str, order: str, stated: bool) -> float:
    if not text:
        return np.nan
    fields = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\w+", text)
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif fields[0].isalpha():
        order = "mdy"
    elif fields[1].isalpha() and (order == "mdy" or not stated):
        order = "dmy"
    elif order == "ymd" and not stated and "." in text:
        order = "dmy"  # nobody who writes dots puts a two-digit year first
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    try:
        number = int(year) if len(year) != 2 else int(year) + (2000 if int(year) < 70 else 1900)
        if number in _YEARS:
            return dt.datetime(
                number, _MONTHS.get(month[:3]) or int(month), int(day), tzinfo=dt.UTC
            ).timestamp()
    except (ValueError, OverflowError):
        pass
    raise refusal(
        "date-invalid",
        "'{text}' is not a date, or not in the order of the others",
        "Correct it, or check date_order under [data]." if stated else _ONE_ORDER,
        page="Correct it, or check “Order of dates”." if stated else _ONE_ORDER,
        python="Correct it, or check date_order." if stated else _ONE_ORDER,
        setting="data.date_order" if stated else None,
        text=text,
    )
