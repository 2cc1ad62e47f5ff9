"""Units as people write them, and conversion between those of one kind."""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.messages import phrase

Values = TypeVar("Values", float, Array)


class Unit(NamedTuple):
    """A value v in this unit is (v + zero) * scale in the standard unit of its kind."""

    name: str
    kind: str
    scale: float
    zero: float = 0.0


_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_FOOT, _POUND, _BTU, _LANGLEY, _WATER_PA_M = 0.3048, 0.45359237, 1055.05585262, 41840.0, 9806.65
# A plain gallon is taken as the US one, and `is_plain_gallon` lets that be said.
_GALLONS = {"gal": 3.785411784e-3, "USgal": 3.785411784e-3, "UKgal": 4.54609e-3}
CUBIC_METRES = {"m3": 1.0, "l": 1e-3, "ml": 1e-6, **_GALLONS, "ft3": _FOOT**3}
KILOGRAMS = {"kg": 1.0, "g": 1e-3, "t": 1e3, "lb": _POUND}
_METRIC_JOULES = {"MJ": 1e6, "kJ": 1e3, "J": 1.0, "MWh": 3.6e9, "kWh": 3.6e6, "Wh": 3600.0}
# MBtu is left out: it is a thousand Btu to some, and a million to others.
JOULES = _METRIC_JOULES | {"Btu": _BTU, "kBtu": 1e3 * _BTU, "MMBtu": 1e6 * _BTU, "therm": 1e5 * _BTU}
JOULES_PER_M2 = {f"{name}/m2": scale for name, scale in _METRIC_JOULES.items()} | {
    "J/cm2": 1e4,
    "Btu/ft2": _BTU / _FOOT**2,
    "kBtu/ft2": 1e3 * _BTU / _FOOT**2,
    "langley": _LANGLEY,
}


def _rates(amounts: dict[str, float], *names: str) -> dict[str, float]:
    return {f"{name}/{per}": amounts[name] / s for name in names for per, s in _SECONDS.items()}


_SCALES = {
    phrase("mass flow"): _rates(KILOGRAMS, "kg", "lb") | {"g/s": 1e-3, "t/h": 1 / 3.6},
    phrase("volume flow"): _rates(CUBIC_METRES, "m3", "l", *_GALLONS, "ft3"),
    phrase("irradiance"): {
        "W/m2": 1.0,
        "kW/m2": 1e3,
        "W/ft2": 1 / _FOOT**2,
        "Btu/(h ft2)": _BTU / 3600 / _FOOT**2,
        "langley/min": _LANGLEY / 60,
        "langley/h": _LANGLEY / 3600,
    },
    phrase("angle"): {"deg": 1.0, "rad": 180 / math.pi},
    phrase("speed"): {
        "m/s": 1.0,
        "km/h": 1 / 3.6,
        "mph": 0.44704,
        "kn": 1852 / 3600,
        "ft/s": _FOOT,
        "ft/min": _FOOT / 60,
    },
    phrase("pressure"): {
        "Pa": 1.0,
        "hPa": 100.0,
        "kPa": 1e3,
        "mbar": 100.0,
        "bar": 1e5,
        "psi": _POUND * 9.80665 / 0.0254**2,
        "inHg": 3386.389,
        **{f"{name}H2O": m * _WATER_PA_M for name, m in (("in", 0.0254), ("ft", _FOOT), ("mm", 1e-3))},
    },
    phrase("power"): {"W": 1.0, "kW": 1e3, "Btu/h": _BTU / 3600, "kBtu/h": _BTU / 3.6},
    phrase("irradiation"): {name: scale / 1e6 for name, scale in JOULES_PER_M2.items()},
    phrase("energy"): {name: scale / 1e6 for name, scale in JOULES.items()},
    phrase("humidity"): {"%": 1.0, "fraction": 100.0},
    phrase("time"): _SECONDS | {"ms": 1e-3, "d": 86400.0},
}
_TEMPERATURE = phrase("temperature")
_UNITS = {
    re.sub("[() ]", "", unit.name.lower()): unit
    for unit in (
        Unit("degC", _TEMPERATURE, 1.0),
        Unit("K", _TEMPERATURE, 1.0, -273.15),
        Unit("degF", _TEMPERATURE, 5 / 9, -32.0),
        Unit("degR", _TEMPERATURE, 5 / 9, -491.67),
        *(Unit(name, kind, scale) for kind, scales in _SCALES.items() for name, scale in scales.items()),
    )
}
# Applied in order, to lower case without spaces.
_SPELLINGS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"\^|\*\*|[*·⋅.]", ""),
    (r"degrees?|grados?|grad(?=c)|â?°", "deg"),
    (r"^(oc|c|(deg)?celsius)$", "degc"),
    (r"^(f|(deg)?fahrenheit)$", "degf"),
    (r"^(degk|kelvin)$", "k"),
    (r"^(deg)?rankine$", "degr"),
    (r"feet|foot", "ft"),
    (r"sq(uare)?ft|(?<=/)sf$", "ft2"),
    (r"^cu(bic)?ft|^cf$", "ft3"),
    (r"^btus", "btu"),
    (r"^(k?btu)[-/]?(hours?|hr?)(-1)?[-/]?ft-?2$|^(k?btu)/?ft-?2[-/]?(hours?|hr?)(-1)?$", r"\1\4/hft2"),
    (r"/?(m|cm|ft)-2", r"/\1 2"),
    (r"/?(s|min|h)-1$", r"/\1"),
    (r"[ â]", ""),
    (r"^(langleys|ly|cal/cm2)\b", "langley"),
    (r"^therms", "therm"),
    (r"(?<=m2|t2)[-/]?d(ay)?$|(?:(?<=j)|(?<=wh|tu|ey|rm))/d(ay)?$", ""),  # daily sums
    (r"^(lit(re|er|ro)s?|ltr?|dm3)(?=/|$)", "l"),
    (r"gal(lon)?s?", "gal"),
    (r"^(imp(erial)?|uk|i)-?(?=gal|gp[smh]$)", "uk"),
    (r"^us-(?=g)", "us"),
    (
        r"^(gal(?:/[a-z]+?)??|gp[smh]),?(us|uk|imp(?:erial)?)\b",
        lambda m: ("us" if m[2] == "us" else "uk") + m[1],
    ),
    (r"^(us|uk|)gp([smh])$", r"\1gal/\2"),
    (r"^cf([smh])$", r"ft3/\1"),
    (r"^fp([sm])$", r"ft/\1"),
    (r"^(lbm|lbs|pounds?)\b", "lb"),
    (r"^(k?btu)h$", r"\1/h"),
    (r"^mbh$", "kbtu/h"),
    (r"^mi(les?)?/h(ou)?r?$", "mph"),
    (r"^(psid|lbf?/in2)$", "psi"),
    (r"^(inch(es)?|\"|”)", "in"),
    (r"^(in|ft|mm)(of)?(wc|wg|water|ws)$", r"\1h2o"),
    (r"^lp([smh])$", r"l/\1"),
    (r"(^l|gal|^ft3?)/m$", r"\1/min"),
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


@lru_cache(maxsize=4096)
def spelling(text: str) -> str:
    """One key for all the ways to write a unit."""
    key = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).lower().replace("−", "-")
    key = re.sub(r"[\s_()\[\]]", "", re.sub(r"\s(per|pro|por|je)\s", "/", key))
    for pattern, replacement in _SPELLINGS:
        key = re.sub(pattern, replacement, key)
    return key


def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, if any."""
    return _UNITS.get(spelling(text))


def units_like(unit: str) -> list[str]:
    """All those of its kind."""
    return [one.name for one in _UNITS.values() if one.kind == _pair(unit, unit)[0].kind]


def is_plain_gallon(text: str) -> bool:
    """Whether it leaves open which gallon is meant."""
    return spelling(text).partition("/")[0] == "gal"


def can_mean(written: str, stated: str) -> bool:
    """Whether a header's unit can be the one that a study states."""
    own = spelling(written)
    return spelling(stated) in ((own, f"us{own}", f"uk{own}") if is_plain_gallon(written) else (own,))


def typeset(unit: str) -> str:
    """As a report writes it."""
    unit = re.sub("^deg(?=[CFR])", "°", unit)
    return re.sub("(m|ft)([23])", lambda power: power[1] + "²³"[int(power[2]) - 2], unit)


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
            "unit-unknown",
            "'{unit}' is not a known unit",
            "Convert the values to one of these, and name that: {units}.",
            unit=to,
            units=units,
        )
    if source is None:
        raise refusal(
            "unit-unknown",
            "'{unit}' is not a known unit of {kind}",
            "Convert the values to one of these, and name that: {units}.",
            unit=unit,
            kind=target.kind,
            units=units,
        )
    raise refusal(
        "unit-of-other-kind",
        "'{unit}' is a unit of {other_kind}, not of {kind}",
        "Convert the values to one of these, and name that: {units}.",
        unit=unit,
        kind=target.kind,
        other_kind=source.kind,
        units=units,
    )
