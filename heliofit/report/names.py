"""The field's symbols and plain names for a study's keys. A subscript stands between SUB and BUS."""

import re
from functools import cache

from heliofit.report.language import Translate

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
}
_COLLECTOR = {
    "eta0b": ("η_0,b", "peak efficiency for beam irradiance"),
    "eta0hem": ("η_0,hem", "peak efficiency for hemispherical irradiance"),
    "b0": ("b_0", "constant of the incidence angle modifier"),
    "b1": ("b_1", "constant of the incidence angle modifier"),
    "b2": ("b_2", "constant of the incidence angle modifier"),
    "kd": ("K_d", "modifier for diffuse irradiance"),
    "a1": ("a_1", "heat loss coefficient"),
    "a2": ("a_2", "temperature dependence of the heat loss"),
    "a3": ("a_3", "wind dependence of the heat loss"),
    "a4": ("a_4", "sky temperature dependence"),
    "a5": ("a_5", "effective thermal capacity"),
    "a6": ("a_6", "wind dependence of the peak efficiency"),
    "a7": ("a_7", "wind dependence of the long-wave exchange"),
    "a8": ("a_8", "radiation loss"),
    "dt": ("ΔT", "mean fluid less air temperature"),
    "dtm_dt": ("dT_m/dt", "rate of change of the fluid's temperature"),
}
_STORE_LOSS = {"us": ("U_S", "heat loss of the store")}
_BY_KIND = {
    "sst": _COLLECTOR,
    "qdt": _COLLECTOR,
    "dst": _STORE_LOSS
    | {
        "ac": ("A_C*", "effective collector area"),
        "uc": ("u_C*", "effective collector loss"),
        "uv": ("u_v", "wind dependence of the heat loss"),
        "cs": ("C_S", "heat capacity of the store"),
        "dl": ("D_L", "mixing during a draw"),
        "sc": ("S_C", "stratification by the collector loop"),
        "faux": ("f_aux", "heated share of the store"),
        "p_load": ("P_L", "load power"),
    },
    "cstg": _STORE_LOSS
    | {
        "a1": ("a_1", "output per unit of irradiation"),
        "a2": ("a_2", "output per kelvin of air over inlet"),
        "a3": ("a_3", "constant of the daily output"),
        "q": ("Q", "daily output"),
    },
}
# These are also ordinary words, so they are known only where they stand alone.
_ALONE = {
    "h": ("H", "daily irradiation"),
    "el": ("E_L", "long-wave irradiance"),
    "rh": ("RH", "relative humidity"),
    "wind": ("wind", "wind speed"),
    "spread": ("σ_V", "width of the default draw-off profile"),
}
_NUMBERED = {
    r"power_(-?[\d.]+)k": ("q({}\u00a0K)", "power under a clear sky"),
    r"loss_(50)k": ("q_loss({}\u00a0K)", "heat loss"),
    r"kb_(\d+)": ("K_b({}°)", "incidence angle modifier"),
    r"kl_(\d+)": ("K_L({}°)", "longitudinal modifier"),
    r"kt_(\d+)": ("K_T({}°)", "transversal modifier"),
    r"khem_(\d+)": ("K_hem({}°)", "incidence angle modifier"),
}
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
    rf"(?<![\w./'\"-])(?:(\w+)\.({'|'.join(TERMS)})|power_-?[\d.]+k|(?:W|MJ)/m2|m3/s|\w+)(?![\w'\"]|\.\w|\(V|/[sm]\b)"
)


def subscripted(symbol: str) -> str:
    return re.sub(r"_([A-Za-z0-9]+(?:,[a-z]+)?)", rf"{SUB}\1{BUS}", symbol)


def plain(text: str) -> str:
    """With subscripts on the line."""
    return text.replace(SUB, "").replace(BUS, "")


def source(name: str) -> str:
    """A budget's line. Those of sensors are known by their form wherever they stand."""
    return _LINES.get(name, name.replace("+", " + "))


@cache
def described(key: str, kind: str) -> tuple[str, str] | None:
    """The symbol and the meaning. A model of the user's own gives its parameters a meaning of its own."""
    for pattern, (symbol, meaning) in _NUMBERED.items():
        if match := re.fullmatch(pattern, key):
            return symbol.format(match[1]), meaning
    alone = {} if key == "h" and kind != "cstg" else _ALONE
    return (_SHARED | alone | _BY_KIND.get(kind, {})).get(key)


def meaning(key: str, kind: str) -> str:
    """Of a parameter, a channel or a sensor; the key itself if nothing is known."""
    return _SENSORS.get(key) or (described(key, kind) or ("", key))[1]


def renamed(text: str, kind: str, translate: Translate, used: dict[str, str]) -> str:
    """The text with symbols and names for its keys, which are noted in `used`. Lines for a study stay as they are."""
    prose, code, rest = text.partition("exclude = [")

    def name(match: re.Match[str]) -> str:
        key = match[0]
        if key in _WRITTEN:
            return subscripted(_WRITTEN[key])
        if match[1]:
            shown = f"{translate(meaning(match[1], kind))}, {translate(TERMS[match[2]])}"
        elif key in PLACES:
            shown = translate(PLACES[key])
        elif (entry := described(key, kind)) and (
            key not in _ALONE or re.fullmatch(rf"{key}( \[.*\])?", prose)
        ):
            shown = subscripted(entry[0])
        else:
            return key
        used[key] = shown
        return shown

    return _WORD.sub(name, prose) + code + rest
