"""What a test report states besides its results: [report] and [[conformity]]."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from heliofit.errors import refusal
from heliofit.messages import LANGUAGES
from heliofit.settings import Settings


def _as_text(given: Any) -> Any:
    return str(given) if isinstance(given, dt.date) or type(given) is int else given


Text = Annotated[str, Field(max_length=2000), BeforeValidator(_as_text)]
Number = Annotated[str, Field(max_length=80), BeforeValidator(_as_text)]


def _in_words(reason: str) -> str:
    if not any(map(str.isalpha, reason)):
        raise refusal("reason-empty", "this reason says nothing", "Give it in words: the report prints it.")
    return reason


Reason = Annotated[Text, AfterValidator(_in_words)]


class ReportSettings(Settings):
    """The [report] table. Names and addresses may have several lines."""

    language: Literal[LANGUAGES] = "en"  # type: ignore[valid-type]
    laboratory: Text | None = None
    logo: str | None = None  # a PNG or JPEG file
    customer: Text | None = None
    sample: Text | None = None
    number: Number | None = None
    received: Text | None = None
    tested: Text | None = None  # by default, from the log
    issued: Text | None = None  # by default, the day of the run
    place: Text | None = None
    signed_by: Text | None = None
    departures: list[Text] = Field(default_factory=list, max_length=100)
    remarks: list[Text] = Field(default_factory=list, max_length=100)
    departure_reasons: dict[str, Reason] = Field(default_factory=dict)  # by the code of a lack
    doubt_reasons: dict[str, Reason] = Field(default_factory=dict)  # the signer's, by the code of a doubt
    amends: Number | None = None  # the issued report that this one replaces
    amendment_reason: Reason | None = None

    @model_validator(mode="after")
    def _says_what_it_amends_and_why(self) -> Self:
        if bool(self.amends) != bool(self.amendment_reason):
            raise refusal(
                "amendment-incomplete",
                "an amendment names the report that it replaces, and why",
                "Give both amends and amendment_reason, or neither.",
                page="Give both the report that is replaced and the reason, or neither.",
            )
        return self


class Requirement(Settings):
    """An entry of [[conformity]]: limits, or a declared value with its tolerance."""

    quantity: str
    location: str | None = None
    load_l_day: float | None = None
    min: float | None = None
    max: float | None = None
    declared: float | None = None
    tolerance: float | None = Field(None, ge=0, lt=1)  # as a fraction of the declared value
    side: Literal["both", "lower", "upper"] = "both"  # of the declared value, on which there is a limit
    guard_band: float = Field(1.0, ge=-3, le=3)  # in expanded uncertainties, inside each limit

    @field_validator("guard_band", mode="before")
    @classmethod
    def _is_no_percentage(cls, given: Any) -> Any:
        if isinstance(given, int | float) and abs(given) > 3:
            raise refusal(
                "guard-band-in-percent",
                "{given:g} cannot be a guard band, which counts expanded uncertainties",
                "Write 1 for the whole of U, and 0 for none. The probability is coverage under [uncertainty].",
                page="Write 1 for the whole of U, and 0 for none.",
                given=given,
            )
        return given

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        has_limits = self.min is not None or self.max is not None
        if has_limits == (self.declared is not None) or (self.declared is None) != (self.tolerance is None):
            raise refusal(
                "requirement-incomplete",
                "the requirement is not complete",
                "Give min, max or both; or declared with tolerance.",
                page="Give a “Declared value” with its “Tolerance”; or a lower limit, an upper limit or both.",
            )
        low, high = self.limits
        if low is not None and high is not None and low >= high:
            raise refusal(
                "requirement-limits-crossed",
                "no value lies between the limits",
                "Check them, or the tolerance.",
            )
        if self.quantity == "f_sol" and max(self.min or 0, self.max or 0, self.declared or 0) > 1:
            raise refusal(
                "f-sol-in-percent",
                "f_sol is a fraction of 1",
                "Write 60 % as 0.6.",
                page="Give it in percent, up to 100.",
            )
        return self

    @property
    def limits(self) -> tuple[float | None, float | None]:
        if self.declared is None or self.tolerance is None:
            return self.min, self.max
        allowed = abs(self.declared) * self.tolerance
        return (
            None if self.side == "upper" else self.declared - allowed,
            None if self.side == "lower" else self.declared + allowed,
        )
