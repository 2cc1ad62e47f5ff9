"""The forms of the parameters that are given, not fitted."""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from heliofit.app.editing import table_at
from heliofit.app.forms import Form, fields_of
from heliofit.errors import InputError, refusal
from heliofit.identify.parameters import ParameterSettings
from heliofit.models.base import Model
from heliofit.models.collectors.beam import MODIFIERS
from heliofit.report.names import meaning
from heliofit.report.own_words import Display

_SHEET_DEG = range(10, 90, 10)


def modifier_faults(model_type: type[Model], tables: dict[str, Any]) -> Iterator[InputError]:
    """The parameters of the beam modifier must all belong to one of its forms."""
    stated = table_at(tables, ["parameters"])
    keys = {*stated, *(name.partition("_")[0] for name in stated)}
    shares = [keys & modifier.keys for modifier in MODIFIERS.values()]
    if "beam" in model_type.settings_type.model_fields and set().union(*shares) not in shares:
        yield refusal(
            "modifier-given-twice",
            "the modifier is given in more than one way",
            "Keep b0, or the beam modifier, or the two rows for tubes, and empty the others.",
        )


def parameter_forms(model_type: type[Model], model: Model | None, tables: dict[str, Any]) -> Iterator[Form]:
    """A data sheet has the same forms whatever is typed into them."""
    test, symbols, has_data = model_type.kind_of_test, model_type.key_symbols, "data" in tables
    declared, stated = model.parameters if model else (), table_at(tables, ["parameters"])
    units = {p.name: p.unit for p in (*test.measured_apart, *declared)}
    names = [p.name for p in declared if not (has_data and p.fitted) and not p.u]
    helps = {p.name: p.advice for p in test.given_for_a_year}
    rows = test.sheet.rows if test.sheet and not has_data else {}
    if has_data:
        names += [p.name for p in test.measured_apart]
        helps |= {p.name: "Only if it was measured apart from these points." for p in test.measured_apart}
    elif test.sheet:
        names = [*test.sheet.parameters, *names]
        helps |= test.sheet.parameters
    for name in dict.fromkeys([*names, *stated]):
        if any(re.fullmatch(rf"{prefix}_\d+", name) for prefix in rows):
            continue
        fields = fields_of(ParameterSettings, ["parameters", name], tables)
        for one in fields:
            one.unit = units.get(name, "") if one.place[-1] in ("value", "u", "U", "min", "max") else ""
        title = f"{Display(symbols)(name)}: {meaning(name, symbols)}"
        yield Form(title, "describe", fields, helps.get(name, ""), is_small=True)
    for prefix, (title, text) in rows.items():
        given = (int(node[1]) for name in stated if (node := re.fullmatch(rf"{prefix}_(\d+)", name)))
        angles, fields = sorted({*_SHEET_DEG, *given}), []
        for key, angle in product(("value", "u"), angles):
            own = fields_of(ParameterSettings, ["parameters", f"{prefix}_{angle}"], tables)
            one = next(one for one in own if one.place[-1] == key)
            one.more, one.label = key == "u", f"u at {angle}°" if key == "u" else f"{angle}°"
            fields.append(one)
        yield Form(title, "describe", fields, text, is_narrow=True)
