"""The field's symbols and plain names for a study's keys. A subscript stands between SUB and BUS."""

import re
from collections.abc import Mapping

from heliofit.report.language import Translate

Symbols = Mapping[str, tuple[str, str]]  # a model's: by key, the symbol and the meaning
SUB, BUS = "\ufdd2", "\ufdd3"  # noncharacters, which no text holds
_SHARED = {
    "f_sol": ("f_sol", "solar fraction"),
    "t_in": ("T_in", "inlet temperature"),
    "t_out": ("T_out", "outlet temperature"),
    "t_amb": ("T_a", "air temperature"),
    "t_store_amb": ("T_a,s", "air around the store"),
    "t_dew": ("T_dew", "dew point"),
    "mdot": ("ṁ", "mass flow"),
    "vdot": ("V̇", "volume flow"),
    "g": ("G", "irradiance"),
    "gb": ("G_b", "beam irradiance"),
    "gd": ("G_d", "diffuse irradiance"),
    "ghi": ("G_h", "horizontal irradiance"),
    "dhi": ("G_d,h", "horizontal diffuse irradiance"),
    "dni": ("G_b,n", "direct normal irradiance"),
    "aoi": ("θ", "angle of incidence"),
    "p_aux": ("P_aux", "heater power"),
    "el": ("E_L", "long-wave irradiance"),
    "rh": ("RH", "relative humidity"),
    "wind": ("wind", "wind speed"),
}
# These keys are also ordinary words, so they are known only where they stand alone.
_ALSO_WORDS = {"h", "el", "rh", "wind", "spread"}
_NUMBER = r"-?\d+(?:\.\d+)?"
_WRITTEN = {
    "Tm": "T_m",
    "Ta": "T_a",
    "Qd": "Q_d",
    "QL": "Q_L",
    "Qaux": "Q_aux",
    "Qpar": "Q_par",
    "Kb": "K_b",
    "Kd": "K_d",
}
_WRITTEN |= {
    "KL": "K_L",
    "KT": "K_T",
    "degC": "°C",
    "W/m2": "W/m²",
    "MJ/m2": "MJ/m²",
    "m3/s": "m³/s",
    "η0hem": "η_0,hem",
}
PLACES = {"athens": "Athens", "davos": "Davos", "wurzburg": "Würzburg", "stockholm": "Stockholm"}
_SENSORS = {"area": "collector area", "cp": "fluid's heat capacity", "density": "fluid's density"}
_SENSORS |= {"weather": "yearly irradiation", "split": "estimated split", "sky": "estimated sky"}
TERMS = {
    "gain": "calibration",
    "offset": "offset",
    "drift": "drift",
    "resolution": "resolution",
}
TERMS |= {"directional": "directional response"}
_LINES = {"fit": "scatter of the fit", "days": "differences between days", "dropped": "terms fixed at zero"}
_LINES |= {"logging": "slow logging", "weighting": "weighting of the rows"}
_WORD = re.compile(
    rf"(?<![\w./'\"-])(?:(\w+)\.({'|'.join(TERMS)})|\w+_{_NUMBER}\w*|(?:W|MJ)/m2|m3/s|\w+)(?![\w'\"]|\.\w|\(V|/[sm]\b)"
)


def subscripted(symbol: str) -> str:
    return re.sub(r"_([A-Za-z0-9]+(?:,[a-z]+)?)", rf"{SUB}\1{BUS}", symbol)


def plain(text: str) -> str:
    """With subscripts on the line."""
    return text.replace(SUB, "").replace(BUS, "")


def source(name: str) -> str:
    """A budget's line. Those of sensors are known by their form wherever they stand."""
    return _LINES.get(name, name.replace("+", " + "))


def described(key: str, symbols: Symbols) -> tuple[str, str] | None:
    """The symbol and the meaning."""
    if entry := symbols.get(key) or _SHARED.get(key):
        return entry
    for number in re.finditer(_NUMBER, key):
        if entry := symbols.get(f"{key[: number.start()]}{{}}{key[number.end() :]}"):
            return entry[0].replace("{}", number[0]), entry[1]
    return None


def meaning(key: str, symbols: Symbols) -> str:
    """Of a parameter, a channel or a sensor; the key itself if nothing is known."""
    return _SENSORS.get(key) or (described(key, symbols) or ("", key))[1]


def renamed(text: str, symbols: Symbols, translate: Translate, used: dict[str, str]) -> str:
    """The text with symbols and names for its keys, which are noted in `used`. Lines for a study stay as they are."""
    prose, code, rest = text.partition("exclude = [")

    def name(match: re.Match[str]) -> str:
        key = match[0]
        if key in _WRITTEN:
            return subscripted(_WRITTEN[key])
        if match[1]:
            shown = f"{translate(meaning(match[1], symbols))}, {translate(TERMS[match[2]])}"
        elif key in PLACES:
            shown = translate(PLACES[key])
        elif (entry := described(key, symbols)) and (
            key not in _ALSO_WORDS or re.fullmatch(rf"{key}( \[.*\])?", prose)
        ):
            shown = subscripted(entry[0])
        else:
            return key
        used[key] = shown
        return shown

    return _WORD.sub(name, prose) + code + rest
