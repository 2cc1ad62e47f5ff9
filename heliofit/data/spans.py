"""Stretches of a test, as a study names them: its period, and what it excludes."""

import datetime as dt
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_serializer, model_validator

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.physics.calendar import DAY_S
from heliofit.settings import Settings

Moment = dt.datetime | dt.date | float  # a number counts seconds, in a log of elapsed times
_ROUNDING_S = 1e-3


class Period(Settings):
    """From `from` up to `to`, on the logger's clock unless they have an offset. A date stands for its whole day."""

    from_: Annotated[Any, Field(alias="from")] = None  # each end is a Moment, or None
    to: Any = None

    @field_validator("from_", "to", mode="after")
    @classmethod
    def _as_a_moment(cls, given: Any) -> Any:
        if (
            given is None
            or isinstance(given, dt.date)
            or (type(given) in (int, float) and np.isfinite(given))
        ):
            return given
        try:
            text = given.strip()
            return dt.date.fromisoformat(text) if len(text) <= 10 else dt.datetime.fromisoformat(text)
        except (ValueError, AttributeError):
            raise refusal(
                "span-end-invalid",
                "{given} is not a date and time",
                "Write it as 2024-05-03 12:00:00.",
                given=str(given),
            ) from None

    @model_serializer(mode="wrap")
    def _with_the_studys_key(self, dump: Any) -> dict[str, Any]:
        return {"from" if key == "from_" else key: value for key, value in dump(self).items()}

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        first, last = self.from_, self.to
        comparable = first is not None and last is not None and _has_offset(first) == _has_offset(last)
        if comparable and _seconds(first) > _seconds(last, end=True):
            raise refusal(
                "span-reversed",
                "it ends ({last}) before it begins ({first})",
                "Swap from and to.",
                first=first,
                last=last,
            )
        return self

    def holds(
        self, clock_s: Array | None, time_s: Array | None, dated: bool, with_end: bool = False
    ) -> Array:
        """Which readings lie within. `clock_s` are the times as the file shows them, and `time_s` in UTC."""
        if clock_s is None:
            raise refusal(
                "span-needs-times",
                "the data have no times",
                "Name the column with columns.time, or name rows instead.",
                page="Choose the column of times in the table of columns, or use “Rows to leave out”.",
            )
        inside = np.ones(len(clock_s), bool)
        for end, is_last in ((self.from_, False), (self.to, True)):
            if end is None:
                continue
            if isinstance(end, dt.date) != dated:
                raise refusal(
                    "span-kind-wrong",
                    "{given} is not of the same kind as the data's times",
                    "Write it as 2024-05-03 12:00:00."
                    if dated
                    else "Give seconds, or date the log with start.",
                    page="Write it as 2024-05-03 12:00:00."
                    if dated
                    else "Give seconds, or date the log with “Start”.",
                    given=end,
                )
            times = time_s if _has_offset(end) and time_s is not None else clock_s
            is_included = is_last and with_end and type(end) is not dt.date
            limit = _seconds(end, is_last) + (_ROUNDING_S if is_included else -_ROUNDING_S)
            inside &= ~(times > limit if is_last else times < limit)
        return inside


class Exclusion(Period):
    """Both ends are excluded. Data without times take `rows`, the first and the last."""

    reason: str = Field("", max_length=500)
    file: str | None = None
    rows: tuple[int, int] | None = None

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        if self.from_ is None and self.to is None and self.rows is None and self.file is None:
            raise refusal(
                "span-without-ends", "the span has neither from nor to", "Give one or both, or rows."
            )
        return self


def shown(clock_s: float, dated: bool, date_only: bool = False) -> str:
    """A time as a study would give it."""
    if not dated:
        return f"{clock_s:.10g}"
    moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=round(clock_s, 3))
    return f"{moment:%Y-%m-%d}" if date_only else moment.isoformat(" ", "milliseconds").removesuffix(".000")


def _has_offset(moment: Moment | None) -> bool:
    return isinstance(moment, dt.datetime) and moment.tzinfo is not None


def _seconds(moment: Any, end: bool = False) -> float:
    if isinstance(moment, dt.datetime):
        return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()
    if isinstance(moment, dt.date):
        return (moment - dt.date(1970, 1, 1)).days * DAY_S + end * DAY_S
    return float(moment)
