"""The values that each channel can take, and what it means when it takes others."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS
from heliofit.data.units import convert
from heliofit.errors import refusal
from heliofit.messages import Message, phrase, verbatim

# In standard units. Wide enough for stagnation, night offsets and diffuse found by subtraction.
RANGES = {
    **dict.fromkeys(("t_in", "t_out", "t_mean"), (-60.0, 260.0)),
    **dict.fromkeys(("t_amb", "t_store_amb", "t_dew"), (-60.0, 65.0)),
    "rh": (0.0, 110.0),
    **dict.fromkeys(("g", "gb", "ghi", "dni"), (-50.0, 2000.0)),
    **dict.fromkeys(("gd", "dhi"), (-1000.0, 2000.0)),
    "mdot": (-1.0, 500.0),
    "vdot": (-1e-3, 0.5),
    **dict.fromkeys(("aoi", "aoi_l", "aoi_t", "tracker_angle"), (-180.0, 180.0)),
    "el": (50.0, 800.0),
    "dp": (-1e3, 1e7),
    "wind": (-1.0, 75.0),
    "power": (-1e8, 1e8),
    "p_aux": (-100.0, 1e6),
    "h": (0.0, 55.0),
    "q": (-100.0, 2000.0),
}
# A channel that never rises above this is probably in the other unit.
_TOO_SMALL = {
    **dict.fromkeys(("g", "gb", "gd", "ghi", "dhi", "dni"), (2.0, "kW/m2")),
    "aoi": (np.pi, "rad"),
    "rh": (1.1, "fraction"),
    "h": (8.0, "kWh/m2"),
    "q": (0.5, "MJ"),
}
_CODES = (-99999.0, -9999.9, -9999.0, -7999.0, -6999.0, -999.99, -999.9, -999.0)
# Codes that are also fair readings of some channels: 888.8 W/m² is sunshine, 888.8 °C is no sensor.
_CODES_IF_IMPOSSIBLE = (-99.99, -99.9, -99.0, -88.8, 888.8, 999.0, 999.9, 6999.0, 7999.0, 9999.0, 99999.0)
_OVERLOAD = 9e37
_ON_THE_PAGE = phrase("Check its unit and any calibration in the table of columns.")
_IN_PYTHON = phrase("Check the unit in the header, or the unit and any polynomial that you pass in columns.")


def logger_codes(
    values: Array, channel: str | None, unit: str | None, powers: list[float] | None = None
) -> Array:
    """Where `values`, in the file's `unit`, are a logger's number for "no reading"."""
    codes = list(_CODES)
    if channel in RANGES and unit:
        low, high = RANGES[channel]
        readings = convert(
            polyval(np.array(_CODES_IF_IMPOSSIBLE), powers or [0, 1]), unit, CHANNELS[channel].unit
        )
        codes += [
            code for code, x in zip(_CODES_IF_IMPOSSIBLE, readings, strict=True) if not low <= x <= high
        ]
    coded = np.abs(values) >= _OVERLOAD
    least, most = np.fmin.reduce(values, initial=np.inf) - 1, np.fmax.reduce(values, initial=-np.inf) + 1
    for code in (code for code in codes if least < code < most):
        coded |= (values > code - 1e-6) & (values < code + 1e-6)
    return coded


def check_channel(channel: str, values: Array, unit: str, place: Callable[[int], str]) -> list[Message]:
    """Warnings about `values`, in standard units, that were read as `unit`; an error if the bulk is wrong.

    Single impossible values are counted later, among the readings that the filters keep.
    """
    (low, high), standard = RANGES[channel], CHANNELS[channel].unit
    known = values[np.isfinite(values)]
    if not known.any():
        return []
    facts: dict[str, Any] = {"channel": channel, "key": verbatim(channel), "unit": unit, "standard": standard}
    outside = (values < low) | (values > high)
    if count := int(outside.sum()):
        first = int(np.argmax(outside))
        # A third, because a day of irradiance in the wrong unit still has a plausible night.
        if count > len(known) / 3:
            raise refusal(
                "values-mostly-impossible",
                "{count} of {total} values of {channel}, read as {unit}, lie outside {low:g} to {high:g} {standard}, "
                "such as {example:.5g} {standard}{hint}",
                "Check the unit in the header, or the unit and any polynomial in columns.{key} under [data].",
                page=_ON_THE_PAGE,
                python=_IN_PYTHON,
                place=place(first),
                count=count,
                total=len(known),
                low=low,
                high=high,
                example=values[first],
                hint=_temperature_hint(values[outside], unit, low, high) if standard == "degC" else "",
                **facts,
            )
        return []
    limit, likely = _TOO_SMALL.get(channel, (0.0, ""))
    peak = np.abs(known).max()
    if peak >= limit:
        return []
    # Global irradiance this low is otherwise a night, whose readings go negative; beam is low under cloud.
    if (channel in ("g", "ghi") and peak > 0.2 and known.min() > -0.05) or (channel == "h" and peak < 0.1):
        raise refusal(
            "values-too-small",
            "{channel}, read as {unit}, never exceeds {peak:.3g} {standard}{hint}",
            "Check the unit in the header, or the unit and any polynomial in columns.{key} under [data].",
            page=_ON_THE_PAGE,
            python=_IN_PYTHON,
            place=place(int(np.nanargmax(values))),
            peak=peak,
            hint=phrase(". The values may be in {unit}", unit=likely) if likely != unit else "",
            **facts,
        )
    return [
        Message.doubt(
            "values-seem-small",
            "{channel}, read as {unit}, never exceeds {peak:.3g} {standard}."
            if likely == unit
            else "{channel}, read as {unit}, never exceeds {peak:.3g} {standard}. The values may be in {likely}.",
            "Check the unit in the header, or the unit and any polynomial in columns.{key} under [data].",
            page=_ON_THE_PAGE,
            python=_IN_PYTHON,
            peak=peak,
            likely=likely,
            **facts,
        )
    ]


def _temperature_hint(values: Array, unit: str, low: float, high: float) -> str:
    written = convert(float(np.median(values)), "degC", unit)
    fits = [name for name in ("degC", "K", "degF") if low <= convert(written, name, "degC") <= high]
    names = {
        "degC": phrase("degrees Celsius (degC)"),
        "K": phrase("kelvin (K)"),
        "degF": phrase("degrees Fahrenheit (degF)"),
    }
    return phrase(". They look like {unit}", unit=names[fits[0]]) if fits else ""
