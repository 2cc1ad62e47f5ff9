"""Which forms a study has, and on which step each stands."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heliofit.app.analysis_forms import analysis_forms, column_forms
from heliofit.app.columns import logger_places
from heliofit.app.conformity_forms import conformity_faults, conformity_forms
from heliofit.app.design_forms import unfilled_faults
from heliofit.app.editing import value_at
from heliofit.app.entry_forms import folded, named_forms
from heliofit.app.form_context import Context
from heliofit.app.forms import Form, fields_of, key_fields, keys_of, options_of, unless_given, words_of
from heliofit.app.parameter_forms import modifier_faults, parameter_forms
from heliofit.app.sensor_forms import sensor_forms
from heliofit.data.options import JoinedLog, ReadOptions
from heliofit.errors import InputError
from heliofit.messages import phrase
from heliofit.models.base import Model
from heliofit.models.systems.cstg import CSTG
from heliofit.models.systems.dst import DST
from heliofit.models.systems.settings import SystemSettings
from heliofit.readings.fluid import FluidSettings
from heliofit.readings.rig import DataSettings, Site
from heliofit.report.language import _, worded
from heliofit.study.file import Study
from heliofit.study.report_settings import ReportSettings

_OF_READING = (*keys_of(ReadOptions), "files", "simulated")
_OWN_FORMS = ("steady", "modifier", "f_profile", "f_profile_low", "g_profile", "cooling")  # of [model]
_OF_A_TEST = ("steady", "filter_h", "drawn_l")
_ASKED_WHEN_ISSUING = ("departure_reasons", "doubt_reasons")


def study_faults(model_type: type[Model], tables: dict[str, Any]) -> Iterator[InputError]:
    """What the forms lack that the schema cannot tell, and that would otherwise be met only in a run."""
    yield from conformity_faults(tables)
    yield from modifier_faults(model_type, tables)
    yield from unfilled_faults(tables)
    if model_type is CSTG and "predict" in tables and value_at(tables, ["model", "volume_l"]) is None:
        try:
            SystemSettings().volume_needed(phrase("a prediction"))
        except InputError as error:
            yield error


def study_forms(
    model_type: type[Model],
    model: Model | None,
    tables: dict[str, Any],
    units: dict[str, str],
    folder: Path | None = None,
) -> Iterator[Form]:
    """`units` are those of the channels that the columns give. `folder` is the study's."""
    study = Context(model_type, model, tables, units, folder)
    for number, place in enumerate(logger_places(tables)):
        schema = JoinedLog if number else DataSettings
        fields = fields_of(schema, place, tables, [key for key in keys_of(schema) if key not in _OF_READING])
        yield Form(_("Logger {number}", number=number + 1), "columns", fields)
    yield _model_form(study)
    if study.has_data:
        yield from _test_forms(study)
    yield from parameter_forms(study)
    yield from _side_forms(study)
    yield from sensor_forms(study)
    yield from analysis_forms(study)
    report = fields_of(ReportSettings, ["report"], tables, _ASKED_WHEN_ISSUING)
    yield Form(
        words_of(Study, "report").label, "run", [*key_fields(Study, "title", ["title"], tables), *report]
    )
    yield from conformity_forms(study)


def _model_form(study: Context) -> Form:
    fields = study.with_modifiers(
        fields_of(study.model_type.settings_type, ["model"], study.tables, _OWN_FORMS)
    )
    for one in (one for one in fields if one.place[-1] == "beam"):
        one.more = not study.has_data  # a sheet's parameters say which it is
    fields = fields if study.has_data else unless_given(fields, *_OF_A_TEST)
    return Form(words_of(Study, "model").label, "describe", fields, worded(study.model_type.test_method))


def _test_forms(study: Context) -> Iterator[Form]:
    tables, is_dst = study.tables, study.model_type is DST
    needs_site = study.is_collector or value_at(tables, ["model", "modifier"]) is not None
    if needs_site or value_at(tables, ["data", "site"]) is not None or study.model_type is Model:
        said = words_of(DataSettings, "site")
        fields = fields_of(Site, ["data", "site"], tables)
        fields += key_fields(DataSettings, "shadow_band", ["data", "shadow_band"], tables)
        yield Form(said.label, "describe", fields, said.help)
    fluid = Form(
        words_of(DataSettings, "fluid").label, "describe", fields_of(FluidSettings, ["data", "fluid"], tables)
    )
    for key in ("mass_fraction", "volume_fraction"):
        if isinstance(share := value_at(tables, ["data", "fluid", key]), float) and 0 < share < 0.01:
            fluid.caution = _("That is under 1 % of glycol. The field is in percent.")
    yield fluid if study.is_collector else folded(fluid)
    fields = fields_of(DataSettings, ["data"], tables, (*_OF_READING, "site", "shadow_band", "fluid"))
    if not study.is_collector:
        fields = unless_given(fields, "split", *(("average_s", "exclude_rows") if is_dst else ()))
    readings = Form(_("The readings"), "describe", fields)
    yield readings if study.is_collector else folded(readings)
    if not is_dst or value_at(tables, ["data", "filters"]):  # its model needs the whole history
        yield from named_forms(DataSettings, ["data", "filters"], tables, "describe", study.channels())


def _side_forms(study: Context) -> Iterator[Form]:
    """The tables within [model]: limits, a modifier, and the tests beside the main one."""
    schema, tables = study.model_type.settings_type, study.tables
    for key in (key for key in _OWN_FORMS if key in keys_of(schema)):
        place: list[str | int] = ["model", key]
        info, said, is_given = (
            keys_of(schema)[key],
            words_of(schema, key),
            value_at(tables, place) is not None,
        )
        if key in _OF_A_TEST and not (study.has_data or is_given):
            continue
        fields = fields_of(options_of(info.annotation)[0], place, tables)
        has_log = value_at(tables, [*place, "file"]) is not None
        reading = [one for one in fields if one.place[2] in keys_of(ReadOptions)]
        fields = [one for one in fields if one not in reading]
        for one in reading if has_log else unless_given(reading, *keys_of(ReadOptions)):
            one.more = True
            fields.append(one)
        form = Form(said.label, "describe", fields, said.help, more=said.more and not is_given)
        if key == "modifier":  # an empty table asks for it
            form.switch, form.is_on = place, is_given
        yield form
        if has_log:
            yield from column_forms(study, place, "describe", said.label)
