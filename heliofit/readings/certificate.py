"""A calibration certificate's table of corrections, and the log with them applied."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS
from heliofit.data.log import Correction, Log
from heliofit.data.redundant import mean_of
from heliofit.data.units import convert, typeset
from heliofit.errors import InputError, refusal
from heliofit.messages import Message, Phrase, joined, phrase
from heliofit.settings import Settings


class Certificate(Settings):
    """At each reading `at`: what to `add`, or the `error` to subtract, or the `factor` to multiply by."""

    at: list[float] = Field(min_length=1)
    add: list[float] | None = None
    error: list[float] | None = None
    factor: list[float] | None = None
    unit: str | None = None  # by default that of the channel's column

    @model_validator(mode="before")
    @classmethod
    def _from_pairs(cls, given: Any) -> Any:
        if isinstance(given, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in given):
            return {"at": [pair[0] for pair in given], "add": [pair[1] for pair in given]}
        return given

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        columns = [column for column in (self.add, self.error, self.factor) if column is not None]
        if len(columns) != 1 or len(columns[0]) != len(self.at) or len(set(self.at)) < len(self.at):
            raise refusal(
                "certificate-incomplete",
                "the table of corrections is not complete",
                "Give distinct readings under at, and as many values under one of add, error and factor.",
                page="Give distinct readings under “At the readings”, and as many values under one of "
                "“Corrections”, “Or its errors” and “Or its factors”.",
            )
        if self.factor and not all(0.5 < factor < 2 for factor in self.factor):
            raise refusal(
                "certificate-factor-implausible",
                "a factor lies far from 1",
                "Write a correction of +0.4 % as 1.004.",
            )
        return self

    def corrected(self, readings: Array, unit: str, standard: str) -> Array:
        """Linear between the points, and as at the last point beyond them. `readings` are in the `standard` unit."""
        order, shown = (
            np.argsort(self.at),
            convert(readings, standard, self.unit or unit) if standard else readings,
        )
        column = np.array(self.factor or self.add or self.error)[order]
        here = np.interp(shown, np.array(self.at)[order], column)
        shown = shown * here if self.factor else shown + here if self.add else shown - here
        return convert(shown, self.unit or unit, standard) if standard else shown

    def range(self, unit: str, standard: str) -> Array:
        ends = np.array([min(self.at), max(self.at)])
        return convert(ends, self.unit or unit, standard) if standard else ends

    def described(self, unit: str) -> Phrase:
        if self.factor:
            changes = [f"× {factor:g}" for factor in self.factor]
        else:
            changes = [f"{0.0 + change:+g}" for change in self.add or [-error for error in self.error or ()]]
        points = "; ".join(f"{at:g}: {change}" for at, change in zip(self.at, changes, strict=True))
        return phrase(
            "Corrected by its certificate, in {unit}. {points}.",
            unit=typeset(self.unit or unit or "1"),
            points=points,
        )


Certificates = Mapping[
    str, Sequence[Certificate | None]
]  # by channel: one for all its sensors, or one for each


def with_certificates(log: Log, certificates: Certificates) -> Log:
    channels, sensors, corrections = dict(log.channels), dict(log.sensors), list(log.corrections)
    for name, tables in certificates.items():
        unit, standard = _units(log, name)
        own = dict(log.sensors.get(name) or {"": log.channels[name]})
        if len(tables) not in (1, len(own)):
            raise refusal(
                "instruments-miscounted",
                "{instruments} instruments are named for {columns} columns",
                "Name one for all of them, or one for each.",
                place=f"sensors.{name}",
                instruments=len(tables),
                columns=len(own),
            )
        for number, column in enumerate(own):
            if table := tables[number % len(tables)]:
                _refuse_another_range(table, own[column], unit, standard, name)
                own[column] = table.corrected(own[column], unit, standard)
                label = column if len(tables) > 1 else ""
                corrections.append(Correction(name, joined([label, table.described(unit)], ": ")))
        channels[name] = mean_of(own.values())
        sensors |= {name: own} if len(own) > 1 else {}
    return replace(log, channels=channels, sensors=sensors, corrections=tuple(dict.fromkeys(corrections)))


def certificate_warnings(log: Log, certificates: Certificates, used: Array) -> list[Message]:
    warnings = []
    for name, tables in certificates.items():
        for table in (table for table in tables if table and len(table.at) > 1):
            (low, high), values = table.range(*_units(log, name)), log.channels[name][used]
            margin = 0.02 * (high - low)
            if (beyond := (values < low - margin) | (values > high + margin)).any():
                warnings.append(
                    Message.lack(
                        "certificate-range-exceeded",
                        "{count} readings of {channel} lie beyond its certificate's points, first at {place}. "
                        "They take the nearest point's correction.",
                        "Calibrate over the whole range.",
                        count=beyond.sum(),
                        channel=name,
                        place=log.place(used[np.argmax(beyond)]),
                    )
                )
    return warnings


def _units(log: Log, name: str) -> tuple[str, str]:
    return (log.units.get(name) or CHANNELS[name].unit, CHANNELS[name].unit) if name in CHANNELS else ("", "")


def _refuse_another_range(table: Certificate, values: Array, unit: str, standard: str, name: str) -> None:
    place = f"sensors.{name}.corrections"
    try:
        low, high = table.range(unit, standard)
    except InputError as error:
        raise error.at(None, place) from None
    margin = (high - low) / 2
    if len(table.at) > 1 and not np.any(
        (values >= low - margin / 2) & (values <= high + margin) & (values != 0)
    ):
        raise refusal(
            "certificate-range-elsewhere",
            "no reading lies near the points from {low:g} to {high:g} {unit}",
            'Give their unit in the table, such as unit = "degC".',
            page="Give “Unit of the certificate”, such as degC.",
            place=place,
            low=min(table.at),
            high=max(table.at),
            unit=table.unit or unit,
        )
