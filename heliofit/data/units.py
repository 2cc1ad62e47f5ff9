"""Units as people write them, and conversion between those of one kind."""

import math
import re
import unicodedata
from typing import NamedTuple, TypeVar

from heliofit.arrays import Array
from heliofit.errors import refusal

Values = TypeVar("Values", float, Array)


class Unit(NamedTuple):
    """A value v in this unit is (v + zero) * scale in the standard unit of its kind."""

    name: str
    kind: str
    scale: float
    zero: float = 0.0


_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
JOULES = {"MJ": 1e6, "kJ": 1e3, "J": 1.0, "MWh": 3.6e9, "kWh": 3.6e6, "Wh": 3600.0}
JOULES_PER_M2 = {f"{name}/m2": scale for name, scale in JOULES.items()} | {"J/cm2": 1e4}
_SCALES = {
    "mass flow": {f"kg/{per}": 1 / s for per, s in _SECONDS.items()} | {"g/s": 1e-3, "t/h": 1 / 3.6},
    "volume flow": {
        f"{volume}/{per}": m3 / s for volume, m3 in (("m3", 1.0), ("l", 1e-3)) for per, s in _SECONDS.items()
    },
    "irradiance": {"W/m2": 1.0, "kW/m2": 1e3},
    "angle": {"deg": 1.0, "rad": 180 / math.pi},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600},
    "pressure": {"Pa": 1.0, "hPa": 100.0, "kPa": 1e3, "mbar": 100.0, "bar": 1e5},
    "power": {"W": 1.0, "kW": 1e3},
    "irradiation": {name: scale / 1e6 for name, scale in JOULES_PER_M2.items()},
    "energy": {name: scale / 1e6 for name, scale in JOULES.items()},
    "humidity": {"%": 1.0, "fraction": 100.0},
    "time": _SECONDS | {"ms": 1e-3, "d": 86400.0},
}
_UNITS = {
    unit.name.lower(): unit
    for unit in (
        Unit("degC", "temperature", 1.0),
        Unit("K", "temperature", 1.0, -273.15),
        Unit("degF", "temperature", 5 / 9, -32.0),
        *(Unit(name, kind, scale) for kind, scales in _SCALES.items() for name, scale in scales.items()),
    )
}
# Applied in order, to lower case without spaces.
_SPELLINGS = (
    (r"\^|\*\*|[*·⋅.]", ""),
    (r"degrees?|grados?|grad(?=c)|â?°", "deg"),
    (r"^(oc|c|(deg)?celsius)$", "degc"),
    (r"^(f|(deg)?fahrenheit)$", "degf"),
    (r"^(degk|kelvin)$", "k"),
    (r"/?(m|cm)-2", r"/\1 2"),
    (r"/?(s|min|h)-1$", r"/\1"),
    (r"[ â]", ""),
    (r"(?<=m2)/?d(ay)?$|(?<=j)/d(ay)?$|(?<=wh)/d(ay)?$", ""),  # daily sums
    (r"^(lit(re|er)s?|ltr?|dm3)/", "l/"),
    (r"^lp([smh])$", r"l/\1"),
    (r"^l/m$", "l/min"),
    (r"\b(sec(ond)?s?)$", "s"),
    (r"\b(minutes?|mins)$", "min"),
    (r"\b(hours?|hrs?)$", "h"),
    (r"^days?$", "d"),
    (r"^radians?$", "rad"),
    (r"^(knots?|kts?)$", "kn"),
    (r"^watts?\b", "w"),
    (r"^met(er|re)s?/", "m/"),
    (r"^(%(rh|rf|hr)|(rh|rf|hr)%|percent)$", "%"),
)


def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, if any."""
    key = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).lower().replace("−", "-")
    key = re.sub(r"[\s_()\[\]]", "", re.sub(r"\s(per|pro|por|je)\s", "/", key))
    for pattern, replacement in _SPELLINGS:
        key = re.sub(pattern, replacement, key)
    return _UNITS.get(key)


def typeset(unit: str) -> str:
    """As a report writes it."""
    return re.sub("^deg(?=[CF])", "°", unit).replace("m2", "m²").replace("m3", "m³")


def is_raw(text: str | None) -> bool:
    """Whether it is the unit of an electrical signal, or of a count."""
    return bool(
        re.fullmatch(
            r"[mµμu]?(v|volts?|a)(dc)?|mv/v|k?(ohms?|ω)|k?hz|(pulse|count|imp|impulse|pulso)s?",
            (text or "").lower().replace(" ", ""),
        )
    )


def convert(values: Values, unit: str, to: str) -> Values:
    """`values`, given in `unit`, in the unit `to`."""
    source, target = _pair(unit, to)
    if source == target:
        return values
    return (values + source.zero) * (source.scale / target.scale) - target.zero


def convert_difference(value: Values, unit: str, to: str) -> Values:
    """As `convert`, for an offset or an uncertainty: 1 K is 1 °C."""
    source, target = _pair(unit, to)
    return value * (source.scale / target.scale)


def _pair(unit: str, to: str) -> tuple[Unit, Unit]:
    source, target = find_unit(unit), find_unit(to)
    if source and target and source.kind == target.kind:
        return source, target
    known = target or source
    units = [one.name for one in _UNITS.values() if known is None or one.kind == known.kind]
    if target is None:
        raise refusal(
            "unit-unknown", "'{unit}' is not a known unit", "Use one of: {units}.", unit=to, units=units
        )
    if source is None:
        raise refusal(
            "unit-unknown",
            "'{unit}' is not a known unit of {kind}",
            "Use one of: {units}.",
            unit=unit,
            kind=target.kind,
            units=units,
        )
    raise refusal(
        "unit-of-other-kind",
        "'{unit}' is a unit of {other_kind}, not of {kind}",
        "Use one of: {units}.",
        unit=unit,
        kind=target.kind,
        other_kind=source.kind,
        units=units,
    )
