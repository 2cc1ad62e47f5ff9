"""The settings of a study's [data] table that say how files are read."""

import datetime as dt
import re
import zoneinfo
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from heliofit.errors import InputError
from heliofit.settings import Settings


class Column(Settings):
    """Which column holds a channel, and its unit. A bare string is the name."""

    name: str | None = None
    unit: str | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _from_name(cls, given: Any, validate: Any) -> Any:
        return validate({"name": given} if isinstance(given, str) else given)


class ReadOptions(Settings):
    """Each setting but `columns` is needed only where the file leaves the matter open."""

    timezone: str | None = None
    columns: dict[str, Column] = Field(default_factory=dict)
    encoding: str | None = None
    separator: Literal[",", ";", "|", "tab", "space"] | None = None
    decimal: Literal[".", ","] | None = None
    header_line: int | None = Field(default=None, ge=1, le=100_000)
    sheet: str | None = None
    missing: tuple[float | str, ...] = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: str | None = None  # "serial", "unix" or strptime codes
    start: dt.datetime | None = None  # the moment at which elapsed time is zero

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
            remedy = 'Use "serial", "unix", or codes with a year, such as "%d/%m/%Y %H:%M:%S".'
            raise InputError(f"'{given}' is not a time format", remedy)
        return given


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
    raise InputError(
        f"'{name}' is not a clear time zone",
        'Use "UTC", an offset such as "+01:00" for a clock that ignores summer time, '
        'or a place such as "Europe/Madrid" for one that follows it.',
    )
