"""What a column's name says of the channel that it holds, in the languages of the laboratories."""

import re
import unicodedata
from collections.abc import Iterable

# All patterns are for names as `_words` writes them.
_PLANE = r"poa|gti|dti|tilt|plane|plano|piano|\bplan\b|inclin|geneigt|ebene|coll|koll|colec|capt|\bg ?t\b"
_SUGGESTS = {
    "t_in": r"(\b|^te?)(in|inlet|ein|eintritt|ent|entrada|entree|ingresso|cold|cw|rl|rue?cklauf)\b",
    "t_out": r"(\b|^te?)(out|outlet|aus|austritt|sal|salida|sortie|uscita|hot|vl|vorlauf)\b",
    "t_amb": r"amb|air|umg|aussen|luft|outdoor|outside|exter|estern|\baria\b|^t ?a$",
    "vdot": r"flow|caudal|durchfl|debit|portata|^v ?f|vol(?!t)|v ?pkt|vdot|meter|puls",
    "mdot": r"flow|mass|caudal|debit|portata|^m ?(f|dot|pkt)",
    "g": r"gti|glob|poa|^g ?(t|avg|hem)?$|irr|pyr|piran|slr|strahl",
    "gd": r"dti|diff|difus|^g ?d",
    "h": r"irr|rad|^h",
    "q": r"energ|heat|^q",
}
_HORIZONTAL = r"hori[sz]|orizz|(\b|^[ghie])hor\b|waa?ge?recht|[gdb]hi\b|^(g|gd|d|i|h) ?h\b|(?<![\d.] )\b0 deg"
_NOT_SUNLIGHT = (
    r"long|langw|larga|lunga|pyrg|pirg|infra|\b(ir|lw|lwd|uv|uva|uvb|par|net|netto|neta)\b"
    r"|refle|rifle|albedo|ground|boden|\b(rear|back)|extrater|clear ?sky"
)
_BEAM = r"beam|dire[ckt]|dir\b|dni|bti|normal|pyrh|pirh|pirel|^g ?(b|bn|n)\b"
_DIFFUSE = r"dif|dti|shad|schatt|sombr|ombr|^g ?d"
_INDOORS = r"room|indoor|inside|raum|innen|inter(i|n)|\blab|\bsala\b|salle|stanza|local[e ]|halle|keller"
_STORE = (
    r"stor(e|age)|tank|speicher|puffer|deposito|acumul|accumul|tanque|ballon|cuve|serbatoio|boiler|bollit"
)
_COLLECTOR = r"\bcol\b|coll|koll|colec|capt|absorb"
_NEITHER_AIR_NOR_FLUID = (
    r"logger|cabinet|schrank|junction|cjc|\bp ?temp|dew|taupunkt|rocio|rosee|rugiada|\bwet|sky|himmel|ciel"
    r"|soil|ground|boden|suelo|pyr|piran|delta|diff"
)
_AIR = r"amb|\bair|luft|\baria\b|umg|aussen|out ?(door|side)|exter|estern"
_NO_FLOW = r"wind|viento|\bvent|\bair|luft|rain|regen|lluvia|\bgas|pyr|anemo|thermo|baro|hygro|radio|temp"
_NO_READING = r"\b(std|stdev|sd|sigma|max|setpoint|set|soll|sollwert|consigna|consigne)\b|(?<!l )\bmin$"
_DENIES = {
    **dict.fromkeys(("t_in", "t_out"), f"{_AIR}|{_INDOORS}|{_NEITHER_AIR_NOR_FLUID}"),
    "t_amb": rf"hum|press|speed|inlet|outlet|water|wasser|agua|{_INDOORS}|{_STORE}|{_NEITHER_AIR_NOR_FLUID}",
    "vdot": rf"mass|masico|^m ?(f|dot|pkt)|kg|{_NO_FLOW}",
    "mdot": _NO_FLOW,
    **dict.fromkeys(("g", "h"), f"{_HORIZONTAL}|{_NOT_SUNLIGHT}|{_BEAM}|{_DIFFUSE}"),
    "gd": f"{_HORIZONTAL}|{_NOT_SUNLIGHT}|{_BEAM}",
    "q": r"aux|ele[ck]tr|elettr|heater|heizstab|loss|verlust|perdida|perte|pump",
}


def suggests(channel: str, names: Iterable[str]) -> bool:
    return _says(_SUGGESTS.get(channel), names)


def denies(channel: str, names: Iterable[str], of_collector: bool | None = None) -> bool:
    """Whether a name says that it is something else. A collector's inlet is not a store's, nor the reverse."""
    names = list(names)
    if channel in ("t_in", "t_out"):
        elsewhere = None if of_collector is None else _STORE if of_collector else _COLLECTOR
        # In "T in tank", the word is no inlet.
        is_within = channel == "t_in" and any(re.search(r"\bin\s+[^\W\d]", name.lower()) for name in names)
        other_end = "t_out" if channel == "t_in" else "t_in"
        if (
            is_within
            or _says(elsewhere, names)
            or (suggests(other_end, names) and not suggests(channel, names))
        ):
            return True
    return _says(_DENIES.get(channel), names) or _says(_NO_READING, names)


def names_the_plane(names: Iterable[str]) -> bool:
    return _says(_PLANE, names)


def _says(pattern: str | None, names: Iterable[str]) -> bool:
    return pattern is not None and any(re.search(pattern, _words(name)) for name in names)


def _words(name: str) -> str:
    """Lower case without accents, and a space between words and numbers: "tAußen_2" is "t aussen 2"."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("°", " deg ")).casefold()
    name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", name))
