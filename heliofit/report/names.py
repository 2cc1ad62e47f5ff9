"""The field's symbols and plain names for a study's keys. A subscript stands between SUB and BUS."""

import re
from collections.abc import Mapping

from heliofit.messages import phrase
from heliofit.report.language import worded

Symbols = Mapping[str, tuple[str, str]]  # a model's: by key, the symbol and the meaning
SUB, BUS = "\ufdd2", "\ufdd3"  # noncharacters, which no text holds
_SHARED = {
    "f_sol": ("f_sol", phrase("solar fraction")),
    "t_in": ("T_in", phrase("inlet temperature")),
    "t_out": ("T_out", phrase("outlet temperature")),
    "t_amb": ("T_a", phrase("air temperature")),
    "t_store_amb": ("T_a,s", phrase("air around the store")),
    "t_dew": ("T_dew", phrase("dew point")),
    "mdot": ("ṁ", phrase("mass flow")),
    "vdot": ("V̇", phrase("volume flow")),
    "g": ("G", phrase("irradiance")),
    "gb": ("G_b", phrase("beam irradiance")),
    "gd": ("G_d", phrase("diffuse irradiance")),
    "ghi": ("G_h", phrase("horizontal irradiance")),
    "dhi": ("G_d,h", phrase("horizontal diffuse irradiance")),
    "dni": ("G_b,n", phrase("direct normal irradiance")),
    "aoi": ("θ", phrase("angle of incidence")),
    "p_aux": ("P_aux", phrase("heater power")),
    "el": ("E_L", phrase("long-wave irradiance")),
    "rh": ("RH", phrase("relative humidity")),
    "wind": ("wind", phrase("wind speed")),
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
    "KL": "K_L",
    "KT": "K_T",
    "degC": "°C",
    "W/m2": "W/m²",
    "MJ/m2": "MJ/m²",
    "m3/s": "m³/s",
    "η0hem": "η_0,hem",
}
PLACES = {
    "athens": phrase("Athens"),
    "davos": phrase("Davos"),
    "wurzburg": phrase("Würzburg"),
    "stockholm": phrase("Stockholm"),
}
_SENSORS = {
    "area": phrase("collector area"),
    "cp": phrase("fluid's heat capacity"),
    "density": phrase("fluid's density"),
    "weather": phrase("yearly irradiation"),
    "split": phrase("estimated split"),
    "sky": phrase("estimated sky"),
}
TERMS = {
    "gain": phrase("calibration"),
    "offset": phrase("offset"),
    "drift": phrase("drift"),
    "resolution": phrase("resolution"),
    "directional": phrase("directional response"),
}
_LINES = {
    "fit": phrase("scatter of the fit"),
    "days": phrase("differences between days"),
    "dropped": phrase("terms fixed at zero"),
    "logging": phrase("slow logging"),
    "delay": phrase("delay of the outlet"),
    "weighting": phrase("weighting of the rows"),
    "season": phrase("season of the test"),
    "curvature": phrase("curvature in the trials"),
    "modifier": phrase("assumed modifier"),
    "modifier_shape": phrase("assumed shape of the modifier"),
    "modifier_beam": phrase("modifier taken for the beam's"),
    "modifier_kd": phrase("assumed diffuse modifier"),
}
_WORD = re.compile(
    rf"(?<![\w./'\"-])(?:(\w+)\.({'|'.join(TERMS)})|system\.\w+|\w+_{_NUMBER}\w*|(?:W|MJ)/m2|m3/s|\w+)(?![\w'\"]|\.\w|\(V|/[sm]\b)"
)


def subscripted(symbol: str) -> str:
    return re.sub(r"_([A-Za-z0-9]+(?:,[a-z]+)?)", rf"{SUB}\1{BUS}", symbol)


def plain(text: str) -> str:
    """With subscripts on the line."""
    return text.replace(SUB, "").replace(BUS, "")


def source(name: str) -> str:
    """A budget's line. Those of sensors are known by their form wherever they stand."""
    return worded(_LINES.get(name, name.replace("+", " + ")))


def described(key: str, symbols: Symbols) -> tuple[str, str] | None:
    """The symbol and the meaning."""
    if entry := symbols.get(key) or _SHARED.get(key):
        return entry
    for number in re.finditer(_NUMBER, key):
        if entry := symbols.get(f"{key[: number.start()]}{{}}{key[number.end() :]}"):
            return entry[0].replace("{}", number[0]), entry[1]
    return None


def explained(key: str, symbols: Symbols) -> str:
    """What a symbol means; empty for a key that has none."""
    entry = described(key, symbols)
    return worded(entry[1]) if entry else ""


def meaning(key: str, symbols: Symbols) -> str:
    """Of a parameter, a channel or a sensor; the key itself if nothing is known."""
    return worded(_SENSORS.get(key, "")) or explained(key, symbols) or key


def renamed(text: str, symbols: Symbols, used: dict[str, str]) -> str:
    """The text with symbols and names for its keys, which are noted in `used`."""
    alone = re.split(" [+×] ", text.partition(" [")[0])  # without its unit, or as one of several sources

    def name(match: re.Match[str]) -> str:
        key = match[0]
        if key in _WRITTEN:
            return subscripted(_WRITTEN[key])
        if match[1]:
            shown = f"{meaning(match[1], symbols)}, {worded(TERMS[match[2]])}"
        elif key in PLACES:
            shown = worded(PLACES[key])
        elif (entry := described(key, symbols)) and (key not in _ALSO_WORDS or key in alone):
            shown = subscripted(entry[0])
        else:
            return key
        used[key] = shown
        return shown

    return _WORD.sub(name, text)
