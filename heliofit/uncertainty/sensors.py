"""Sensors as certificates and data sheets describe them. Each error is one value for the whole test."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from heliofit.errors import refusal
from heliofit.messages import Message, plain_name
from heliofit.readings.certificate import Certificate
from heliofit.settings import Settings
from heliofit.uncertainty.factors import CoverageFactor
from heliofit.uncertainty.sources import DIVISORS, Distribution

Effect = Literal["offset", "gain", "directional"]
BY_THE_FLOW = ("area", "cp", "density")  # no channels: their errors act through the flow

# Gains from which a figure is more likely a percentage. Estimates and other channels can be as rough as they like.
_LIKELY_PERCENT = dict.fromkeys(("mdot", "vdot", "q", "t_in", "t_out", "t_amb", *BY_THE_FLOW), 0.1)
_LIKELY_PERCENT |= dict.fromkeys(("g", "gb", "gd", "ghi", "dhi", "dni", "h", "weather"), 0.2)


def _as_day(given: Any) -> str:
    """As text, which is how results store it."""
    try:
        return dt.date.fromisoformat(re.split("[ T]", str(given).strip())[0]).isoformat()
    except ValueError:
        raise refusal(
            "date-unreadable", "'{given}' is not a date", "Write it as 2024-03-31.", given=str(given)[:40]
        ) from None


Day = Annotated[str, BeforeValidator(_as_day)]


class Spread(Settings):
    """How a stated figure is meant: as a half-width, or for a normal or Student-t as k standard uncertainties."""

    distribution: Distribution | None = None
    k: CoverageFactor | None = None
    dof: float | None = Field(None, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _in_any_spelling(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(name := given.get("distribution"), str):
            name = name.lower().replace("_", "-").replace(" ", "-")
            known = {"uniform": "rectangular", "gaussian": "normal", "arcsine": "u-shaped", "t": "student-t"}
            return given | {"distribution": known.get(name, name)}
        return given

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.k is not None and self.distribution in DIVISORS:
            raise refusal(
                "coverage-factor-unused",
                "a {distribution} distribution takes a half-width, and no k",
                "Remove k.",
                page="Clear “Coverage factor k”.",
                distribution=self.distribution,
            )
        if self.distribution == "student-t" and self.dof is None:
            raise refusal(
                "degrees-of-freedom-missing",
                "a Student-t distribution needs its degrees of freedom",
                "Add dof.",
                page="Give “Degrees of freedom”.",
            )
        return self


class Figure(Spread):
    """One figure of a sensor: a bare number, or a table that says how it is meant."""

    value: float = Field(ge=0)
    relative: bool | None = None  # of a drift

    @model_validator(mode="wrap")
    @classmethod
    def _from_number(cls, given: Any, validate: Any) -> Any:
        if isinstance(given, int | float) and given < 0:
            raise refusal(
                "uncertainty-negative",
                "this figure is an uncertainty, so it has no sign and corrects nothing",
                "To correct the readings, use corrections = {{ at = [...], add = [...] }}, or the column's "
                "polynomial.",
                page="To correct the readings, use “Certificate's corrections”, or the calibration in the "
                "table of columns.",
                given=given,
            )
        return validate(given if isinstance(given, dict | Figure) else {"value": given})


class Term(NamedTuple):
    """One source of a sensor."""

    name: str
    effect: Effect
    stated: float
    divisor: float
    distribution: Distribution
    dof: float

    @property
    def u(self) -> float:
        return self.stated / self.divisor


class Sensor(Spread):
    """The sensor's own distribution, k and dof serve `offset` and `gain`; the other figures are limits."""

    offset: Figure | None = None
    gain: Figure | None = None
    drift: Figure | None = None  # since the calibration
    resolution: float | None = Field(None, ge=0)
    directional: Figure | None = None  # W/m² under a beam of 1000 W/m², as ISO 9060 states it
    unit: str | None = None  # of offsets; by default that of the channel's column
    description: str | None = Field(None, max_length=500)  # for the report: make and serial number
    id: str | None = Field(None, min_length=1, max_length=100)  # wherever it stands, one id is one error
    certificate: str | None = Field(None, max_length=200)  # its number
    calibrated: Day | None = None
    expires: Day | None = None  # the last day on which the certificate holds
    assumed: bool = False  # the figures are usual limits, and stand in for the instrument's own
    corrections: Certificate | None = None  # these change the readings; every other figure is an uncertainty
    correlation: dict[str, Annotated[float, Field(ge=-1, le=1)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.drift and self.drift.relative is None and bool(self.offset) == bool(self.gain):
            raise refusal(
                "drift-kind-unclear",
                "it is unclear whether the drift is relative",
                "Write drift = {{ value = ..., relative = true }} for a fraction, or false for an offset.",
                page="Empty it, and type it again as “Drift of the offset” or under “Or drift of the gain”.",
            )
        if self.calibrated and self.expires and self.expires < self.calibrated:
            raise refusal(
                "certificate-dates-crossed",
                "the certificate expires on {expires}, before the calibration on {calibrated}",
                "Check both dates.",
                expires=self.expires,
                calibrated=self.calibrated,
            )
        if not self.terms and not self.corrections:
            raise refusal(
                "sensor-without-error", "the sensor has no error", "Give an offset, a gain or both."
            )
        for term in self.terms:
            if term.effect == "gain" and term.stated >= 0.5:
                raise refusal(
                    "gain-too-large",
                    "a {term} of {stated:g} is {share:.0%}",
                    "Write 1 % as 0.01. Did you mean {meant:g}?",
                    page="Give it in percent, and under 50.",
                    meant=term.stated / 100,
                    term=term.name,
                    stated=term.stated,
                    share=term.stated,
                )
        return self

    @property
    def terms(self) -> list[Term]:
        limit = Spread(distribution="rectangular")
        relative = self.drift and (bool(self.gain) if self.drift.relative is None else self.drift.relative)
        figures: list[tuple[str, Effect, Figure | None, Spread]] = [
            ("offset", "offset", self.offset, self),
            ("gain", "gain", self.gain, self),
            ("drift", "gain" if relative else "offset", self.drift, limit),
            ("directional", "directional", self.directional, limit),
        ]
        terms = []
        for name, effect, figure, usual in figures:
            if figure:
                spread = figure if figure.distribution or figure.k else usual
                shape = spread.distribution or "normal"
                dof = figure.dof or spread.dof or float("inf")
                terms.append(
                    Term(name, effect, figure.value, DIVISORS.get(shape, spread.k or 1.0), shape, dof)
                )
        if self.resolution is not None:
            terms.append(
                Term(
                    "resolution",
                    "offset",
                    self.resolution,
                    2 * DIVISORS["rectangular"],
                    "rectangular",
                    float("inf"),
                )
            )
        return terms

    def standard(self, effect: Effect) -> float:
        """The standard uncertainty of all the terms with this effect."""
        return float(sum(term.u**2 for term in self.terms if term.effect == effect) ** 0.5)


def percent_warnings(sensors: Mapping[str, Sensor]) -> list[Message]:
    """A gain of 0.3 is possible, but a certificate's 0.3 % is far more likely."""
    return [
        Message.doubt(
            "gain-like-percent",
            "A relative error of {stated:g} is given for {sensor}. That is {share:.0%}.",
            "If {stated:g} % was meant, write {meant:g}.",
            page="Check “Gain, ±”, which is in percent.",
            sensor=plain_name(name),
            stated=term.stated,
            share=term.stated,
            meant=term.stated / 100,
        )
        for name, sensor in sensors.items()
        for term in sensor.terms
        if term.effect == "gain" and term.stated >= _LIKELY_PERCENT.get(name, 1)
    ]
