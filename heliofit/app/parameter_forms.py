"""The tables of parameters: those that are given, and where the fit of the others starts."""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from heliofit.app.editing import table_at
from heliofit.app.entry_forms import picker
from heliofit.app.form_context import Context
from heliofit.app.forms import Field, Form, fields_of, key_fields, unless_given
from heliofit.errors import InputError, refusal
from heliofit.identify.parameters import ParameterSettings
from heliofit.models.base import Model
from heliofit.models.collectors.beam import MODIFIERS
from heliofit.models.collectors.inlet_basis import ON_THE_INLET, ON_THE_MEAN
from heliofit.models.collectors.sst import SST
from heliofit.report.language import _, worded
from heliofit.report.terms import term

_SHEET_DEG = range(10, 90, 10)
_IN_ITS_UNIT = ("value", "u", "U", "min", "max", "mean", "sd")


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


def parameter_forms(study: Context) -> Iterator[Form]:
    """A data sheet has the same forms whatever is typed into them."""
    test, stated = study.model_type.kind_of_test, table_at(study.tables, ["parameters"])
    declared = study.outline.parameters if study.outline else ()
    units = {p.name: p.unit for p in (*ON_THE_INLET.values(), *test.measured_apart, *declared)}
    helps = {p.name: worded(p.advice) for p in test.given_for_a_year}
    given = [p.name for p in declared if not (study.has_data and p.fitted) and not p.u]
    rows = test.sheet.rows if test.sheet and not study.has_data else {}
    if study.has_data:
        given += [p.name for p in test.measured_apart]
        helps |= {p.name: _("Only if it was measured apart from these points.") for p in test.measured_apart}
    elif test.sheet:
        given = [*test.sheet.parameters, *given]
        helps |= {name: worded(text) for name, text in test.sheet.parameters.items()}
    inlet = list(ON_THE_INLET) if study.model_type is SST and not study.has_data else []
    is_on_the_inlet = any(name in stated for name in inlet)
    if is_on_the_inlet:
        given = [name for name in given if name in stated or name not in ON_THE_MEAN]
    fitted = [p.name for p in declared if study.has_data and p.fitted and p.name not in given]
    others = [
        name for name in (*(p.name for p in declared), *stated) if name not in (*given, *fitted, *inlet)
    ]
    if is_on_the_inlet:
        others = [name for name in others if name in stated or name not in ON_THE_MEAN]
    if study.has_data and study.outline is None:  # a model of one's own, whose parameters are not known here
        fitted, others = others, []
    for table, names, is_folded in (
        (_("Given parameters"), [*given, *(name for name in others if name in stated)], False),
        (_("Or a certificate's FR(τα) and FR·UL"), inlet, not is_on_the_inlet),
        (_("Parameters with a usual value"), [name for name in others if name not in stated], True),
        (_("Start values, bounds and held parameters"), fitted, not set(fitted) & set(stated)),
    ):
        for name in dict.fromkeys(names):
            if not any(re.fullmatch(rf"{prefix}_\d+", name) for prefix in rows):
                fields = parameter_fields(study, ["parameters", name], units.get(name, ""), name in fitted)
                yield Form(
                    study.label(name), "describe", fields, helps.get(name, ""), row=table, more=is_folded
                )
    for prefix, (title, text) in rows.items():
        nodes = [int(node[1]) for name in stated if (node := re.fullmatch(rf"{prefix}_(\d+)", name))]
        fields = [_node(study, prefix, *at) for at in product(("value", "u"), sorted({*_SHEET_DEG, *nodes}))]
        is_folded = not nodes and prefix != next(iter(rows))
        yield Form(worded(title), "describe", fields, worded(text), is_narrow=True, more=is_folded)
    another = picker(["parameters"], study.tables, _("Its name"), None)
    note = _("For a modifier at another angle, such as kb_55, or for a model of your own.")
    yield Form(_("Another parameter"), "describe", [another], note, more=study.outline is not None)


def parameter_fields(study: Context, place: list[str | int], unit: str, is_fitted: bool) -> list[Field]:
    fields = fields_of(ParameterSettings, place, study.tables)
    if not study.has_data:
        fields = unless_given(fields, "fixed", "prior")
    for one in fields:
        key = one.place[-1]
        one.unit = term(unit) if key in _IN_ITS_UNIT else ""
        if is_fitted:
            one.more = key not in ("value", "fixed", "min", "max")
    return fields


def _node(study: Context, prefix: str, key: str, angle: int) -> Field:
    (one,) = key_fields(ParameterSettings, key, ["parameters", f"{prefix}_{angle}", key], study.tables)
    one.more, one.label = key == "u", _("u at {angle}°", angle=angle) if key == "u" else f"{angle}°"
    return one
