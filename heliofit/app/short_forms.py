"""The table that a study's short form stands for, so that a field can change one key and keep the rest."""

from collections.abc import Sequence
from typing import Any

FIGURES = ("offset", "gain", "drift", "directional")


def long_form(value: Any, place: Sequence[str | int]) -> Any:
    """What the schema's validators make of it. Anything else stays as it is."""
    if value is None or isinstance(value, dict):
        return value
    match list(place), value:
        case [*_, "sensors", _], _:
            return {"instrument": value}
        case [*_, "sensors", _, "corrections"], list() if all(_is_pair(pair) for pair in value):
            return {"at": [pair[0] for pair in value], "add": [pair[1] for pair in value]}
        case [*_, "sensors", _, key], _ if key in FIGURES:
            return {"value": value}
        case (([*_, "parameters", _] | ["options", _, "changes", _]), _):
            return {"value": value}
        case (([*_, "columns", _] | [*_, "fluid"]), _):
            return {"name": value}
        case [_, "locations", int()], _:
            return {"weather": value}
        case ["simulate", "plant"], _:
            return {"kind": value}
        case [*_, "model", "modifier"], True:
            return {}
        case [*_, "model", "f_profile" | "f_profile_low" | "g_profile" | "cooling"], _:
            if isinstance(value, list):
                return {"shares": value}
            return {"ideal": True} if value == "ideal" else {"file": value}
    return value


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2
