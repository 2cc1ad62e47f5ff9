"""What the text of one cell is: a number, a time, a code for no reading, or a column's name."""

import re
import unicodedata

from heliofit.data.units import find_unit, is_raw

MISSING_WORDS = (
    *("", "NaN", "NAN", "nan", "-nan", "NA", "N/A", "n.a.", "null", "None", "NaT", "missing"),
    *("-", "--", "---", "----", "–", "—", "?", "INF", "-INF", "+INF"),
    *("OverRange", "UnderRange", "NotYetSet", "RefError", "Error", "OVLD", "Overload", "+OVER", "-OVER"),
    *("#N/A", "#NV", "#DIV/0!", "#VALUE!", "#WERT!", "#NUM!", "#REF!"),
)
_MISSING = frozenset(word.lower() for word in MISSING_WORDS)
_NUMBER = re.compile(r"(?:[-+−] *)?[.,]?\d(?:[\d.,]*\d)?\.?(e[-+]?\d+)?", re.I)
_DATE = r"\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}\.?|(\d{1,2} \w{3,9}|\w{3,9} \d{1,2}),? \d{4}"
_CLOCK = r"\d+:\d\d?(:\d\d?([.,:]\d+)?)?( ?[a-z.]{1,4})?( ?[-+][\d:]+)?"
_TIME = re.compile(rf"({_DATE})([ T_,]+{_CLOCK})?|{_CLOCK}|\d{{8}}[ T][\d:]{{5,}}\S*", re.I)
# Units of other sensors, and placeholders: they mark a units row but no channel takes them.
_OTHER_UNIT = re.compile(
    r"[\[(].*[\])]|%.*|-|m?bar|[hkm]?pa|m?[va]|ohm|hz|mm?|l|kg|ts|rn|utc|units?|yy.*|hh:.*"
)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell))


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or is_time(cell)


def is_clock(cell: str) -> bool:
    return bool(re.fullmatch(_CLOCK, cell, re.I))


def is_unit(cell: str) -> bool:
    return bool(_OTHER_UNIT.fullmatch(cell.lower()) or find_unit(cell) or is_raw(cell))


def split_unit(header: str) -> tuple[str, str | None]:
    """The name and unit in "t_in [K]", "t_in (K)" or "t_in / K". An array's number stays in the name."""
    if re.search(r"[\[(][\d, ]+[\])]$", header) and not header.endswith(" [1]"):
        return header, None
    # A unit before a remark, as in "Temp, °C (S/N: 1)" and "<Flow in l/min>".
    match = re.fullmatch(r"(.+?)(?:,|\s+in)\s+([^,()<>]+?)(\s*\(.*\)|>)", header)
    if match and find_unit(match[2]):
        return match[1] + match[3], match[2]
    match = re.fullmatch(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))", header)
    if match:
        return match[1], (match[2] or match[3] or "").strip() or None
    match = re.fullmatch(r"(.+?)(?:\s*[/,]\s*|\s+in\s+|\s+(?=°))(.+)", header)
    return (match[1], match[2]) if match and find_unit(match[2]) else (header, None)


def name_key(name: str) -> str:
    """A name without the differences that people do not mean: letter case, and spaces for underscores."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())
