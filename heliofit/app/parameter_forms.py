"""The forms of the parameters that are given, not fitted."""

import re
from collections.abc import Iterator
from typing import Any

from heliofit.app.editing import table_at
from heliofit.app.forms import Form, fields_of
from heliofit.errors import InputError, refusal
from heliofit.identify.parameters import ParameterSettings
from heliofit.models.base import Model
from heliofit.models.kinds import BUILT_IN
from heliofit.report.names import meaning
from heliofit.report.own_words import Display

MEASURED_APART = ("khem_50", "a5")  # by many laboratories, from the points of a steady-state test
_NODE = re.compile(r"(k[blt]|khem)_\d+")
_SHEET_DEG = range(10, 90, 10)
_ROWS = {
    "kb": ("Beam modifier", "For a flat plate, in place of b0. The value at 50° alone is enough."),
    "kl": ("Modifier along the tubes", "For tubes, in place of b0 and the beam modifier."),
    "kt": ("Modifier across the tubes", ""),
    "khem": ("Modifier", "The value at 50° alone is enough."),
}
_NOTES = {
    "b0": "Give this, or the modifier below.",
    "a5": "Leave it empty if it is not known.",
    "us": "The solar fraction needs it. It comes from the cooling test.",
}


def modifier_faults(tables: dict[str, Any]) -> list[InputError]:
    stated = table_at(tables, ["parameters"])
    forms = {"b0": 0, "kb": 1, "kl": 2, "kt": 2}
    if len({forms[stem] for name in stated if (stem := name.split("_")[0]) in forms}) > 1:
        return [
            refusal(
                "modifier-given-twice",
                "the modifier is given in more than one way",
                "Keep b0, or the beam modifier, or the two rows for tubes, and empty the others.",
            )
        ]
    return []


def parameter_forms(kind: str, model: Model | None, tables: dict[str, Any]) -> Iterator[Form]:
    """A data sheet has the same forms whatever is typed into them."""
    known = {p.name: p for p in model.parameters} if model else {}
    symbols = BUILT_IN[kind].key_symbols if kind in BUILT_IN else {}
    stated = table_at(tables, ["parameters"])
    has_data, is_sheet = "data" in tables, "data" not in tables and kind in ("sst", "qdt")
    names = [name for name, p in known.items() if (not has_data or not p.fitted) and not p.u]
    if is_sheet:
        first = ["eta0b", "b0", "kd"] if kind == "qdt" else ["eta0hem"]
        names = [*first, "a1", "a2", "a5", *names]
    names += MEASURED_APART * (kind == "sst" and has_data)
    names = list(dict.fromkeys([*names, *stated]))
    for name in (name for name in names if not (is_sheet and _NODE.fullmatch(name))):
        fields = fields_of(ParameterSettings, ["parameters", name], tables)
        unit = known[name].unit if name in known else "J/(m² K)" * (name == "a5")
        for one in fields:
            one.unit = unit * (one.place[-1] in ("value", "u", "U", "min", "max"))
        note = _NOTES.get(name, "") * (is_sheet or kind == "cstg")
        if kind == "sst" and has_data and name in MEASURED_APART:
            note = "Only if it was measured apart from these points."
        yield Form(
            f"{Display(symbols)(name)}: {meaning(name, symbols)}", "describe", fields, note, is_small=True
        )
    for prefix in (("kb", "kl", "kt") if kind == "qdt" else ("khem",)) * is_sheet:
        angles = {
            *_SHEET_DEG,
            *(int(name.split("_")[1]) for name in stated if re.fullmatch(rf"{prefix}_\d+", name)),
        }
        fields = [
            one
            for key in ("value", "u")
            for angle in sorted(angles)
            for one in fields_of(ParameterSettings, ["parameters", f"{prefix}_{angle}"], tables)
            if one.place[-1] == key
        ]
        for one in fields:
            one.more = one.place[-1] == "u"
            one.label = "u at " * one.more + f"{str(one.place[1]).split('_')[1]}°"
        yield Form(_ROWS[prefix][0], "describe", fields, _ROWS[prefix][1], is_narrow=True)
