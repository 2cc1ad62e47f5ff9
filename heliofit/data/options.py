"""The settings of a study's [data] table that say how files are read."""

import datetime as dt
import re
import zoneinfo
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from heliofit.data.spans import Period
from heliofit.errors import refusal
from heliofit.settings import Settings


class Column(Settings):
    """Which column holds a channel, and how its numbers become readings. Several columns are averaged."""

    name: str | list[str] | None = None
    number: int | list[int] | None = None  # from 1
    unit: str | None = None  # after the polynomial
    polynomial: list[float] | list[list[float]] | None = None  # in ascending powers; or one for each column
    counter: Literal["total", "increment"] | None = None
    rollover: float | None = Field(None, gt=0)  # the raw total at which the meter shows 0 again

    @model_validator(mode="wrap")
    @classmethod
    def _from_name(cls, given: Any, validate: Any) -> Any:
        return validate({"name": given} if isinstance(given, str | list) else given)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.name is not None and self.number is not None:
            raise refusal("column-named-twice", "the column has both a name and a number", "Keep one.")
        places, polynomials = _listed(self.number if self.name is None else self.name), self.polynomials
        if not places or len(set(places)) < len(places):
            raise refusal(
                "column-list-invalid",
                "the list of columns is empty, or names one twice",
                "List each sensor once.",
            )
        if any(isinstance(place, int) and place < 1 for place in places):
            raise refusal(
                "column-number-invalid", "there is no such column number", "Count from 1 at the left."
            )
        if len(polynomials) not in (0, 1, len(places)):
            raise refusal(
                "polynomial-count-wrong",
                "there are {polynomials} polynomials for {columns} columns",
                "Give one for all of them, or one for each.",
                polynomials=len(polynomials),
                columns=len(places),
            )
        if not all(any(powers[1:]) for powers in polynomials):
            raise refusal(
                "polynomial-constant",
                "the polynomial is a constant",
                "Give ascending powers, as in [offset, slope].",
                page="Type the offset and then the slope, as in 0, 108.7.",
            )
        if self.counter == "total" and any(any(powers[2:]) for powers in polynomials):
            raise refusal(
                "meter-polynomial-curved",
                "a running total takes a factor only",
                "Write polynomial = [0, amount_of_one_pulse].",
                page="For pulses, give the calibration as 0 and the amount of one pulse.",
            )
        if self.rollover and self.counter != "total":
            raise refusal(
                "rollover-without-total",
                "only a running total rolls over",
                'Add counter = "total".',
                page="Under “Meter”, choose the running total.",
            )
        return self

    @property
    def polynomials(self) -> list[list[float]]:
        given: Any = self.polynomial
        return [] if given is None else given if given and isinstance(given[0], list) else [given]

    @property
    def places(self) -> list[str | int]:
        """The names or numbers of its columns; none where the channel's own name finds it."""
        return [place for place in _listed(self.name or self.number) if place is not None]

    def powers(self, sensor: int) -> list[float] | None:
        return self.polynomials[sensor % len(self.polynomials)] if self.polynomials else None


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


class ReadOptions(Settings):
    """Each setting but `columns` is needed only where the file leaves the matter open."""

    timezone: str | None = None
    columns: dict[str, Column] = Field(default_factory=dict)
    encoding: str | None = None
    separator: Literal[",", ";", "|", "tab", "space"] | None = None
    decimal: Literal[".", ","] | None = None
    header_line: int | None = Field(default=None, ge=0, le=100_000)  # 0 where the columns have no names
    sheet: str | None = None
    hidden_rows: Literal["read", "skip"] | None = None  # of a workbook
    array_id: int | None = Field(default=None, ge=1, le=999)  # where a logger mixes kinds of record
    sensor_column: str | None = None  # these two, where each row holds one sensor's value
    value_column: str | None = None
    missing: tuple[float | str, ...] = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: str | None = None  # "serial", "unix" or strptime codes
    start: dt.datetime | None = None  # the moment at which elapsed time is zero
    shift_s: float = Field(0.0, ge=-1e9, le=1e9)  # added to every time, for a clock that was wrong
    stamp: Literal["start", "middle", "end"] | None = None
    period: Period | None = None

    def column(self, channel: str) -> Column:
        return self.columns.get(channel) or Column()

    @field_validator("columns")
    @classmethod
    def _plain_times(cls, columns: dict[str, Column]) -> dict[str, Column]:
        for name in {"time", "date"} & set(columns):
            is_list = name == "date" and len(columns[name].places) > 1
            if is_list or columns[name].polynomial or columns[name].counter:
                raise refusal(
                    "time-column-not-plain",
                    "columns.{channel} takes no polynomial or counter, and only the time takes a list",
                    "List a year, a day and the like under columns.time. Use shift_s for a wrong clock.",
                    page="Choose one column as the date. For a wrong clock, use “Move the clock by”.",
                    channel=name,
                )
        return columns

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            find_zone(name)
        return name

    @field_validator("separator", mode="before")
    @classmethod
    def _name_blanks(cls, given: Any) -> Any:
        return "tab" if given in ("\t", "\\t") else "space" if given == " " else given

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, given: str | None) -> str | None:
        if given not in (None, "serial", "unix") and not re.search("%[Yy]", given or ""):
            raise refusal(
                "time-format-unknown",
                "'{given}' is not a time format",
                'Use "serial", "unix", or codes with a year, such as "%d/%m/%Y %H:%M:%S".',
                given=given,
            )
        if given and ("%I" in given) != ("%p" in given):
            raise refusal(
                "time-format-half-day",
                "'{given}' would read the afternoon as the night",
                "A 12-hour clock takes %I together with %p, and a 24-hour clock %H alone.",
                given=given,
            )
        return given


class JoinedLog(ReadOptions):
    """An entry of [[data.joined]]: another logger, with reading settings of its own."""

    files: list[str] = Field(min_length=1)


def find_zone(name: str) -> dt.tzinfo:
    """The zone for an IANA name, or for an offset east of Greenwich such as "+01:00" or "UTC+1"."""
    key = name.strip().lower().replace("−", "-")
    if key in ("utc", "gmt", "z"):
        return dt.UTC
    offset = re.fullmatch(r"(?:utc|gmt)? *([+-]) *(0?\d|1[0-4])(?::?([0-5]\d))?", key)
    if offset:
        east = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return dt.timezone(east if offset[1] == "+" else -east)
    # "CET" would bring summer time unasked, and "Etc/GMT+1" lies west of Greenwich.
    if "/" in key and not key.startswith("etc/gmt"):
        for known in zoneinfo.available_timezones():
            if known.lower() == key.replace(" ", "_"):
                return zoneinfo.ZoneInfo(known)
    raise refusal(
        "time-zone-unclear",
        "'{given}' is not a clear time zone",
        'Use "UTC", an offset such as "+01:00" for a clock that ignores summer time, '
        'or a place such as "Europe/Madrid" for one that follows it.',
        given=name,
    )
