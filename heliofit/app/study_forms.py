"""Which forms a study has, and on which step each stands."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heliofit.app.columns import logger_places
from heliofit.app.conformity_forms import conformity_faults, conformity_forms
from heliofit.app.editing import table_at, value_at
from heliofit.app.forms import Field, Form, fields_of
from heliofit.app.parameter_forms import modifier_faults, parameter_forms
from heliofit.app.sensor_forms import sensor_forms
from heliofit.data.channels import CHANNELS
from heliofit.data.options import JoinedLog, ReadOptions
from heliofit.data.units import typeset
from heliofit.errors import InputError
from heliofit.identify.estimate import FitSettings
from heliofit.models.base import Model
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.beam import MODIFIERS
from heliofit.models.water_heater import CollectorSystem
from heliofit.predict.rating import RatingSettings
from heliofit.predict.yearly import PredictSettings
from heliofit.readings.fluid import FluidSettings
from heliofit.readings.rig import DataSettings, Filter, ShadowBand, Site
from heliofit.report.names import Symbols, meaning
from heliofit.study.file import UncertaintySettings
from heliofit.study.report_settings import ReportSettings

_OWN_FORMS = ("columns", "joined", "exclude", "site", "fluid", "filters", "shadow_band")
_OF_READING = (*ReadOptions.model_fields, "files", "simulated")


def study_faults(model_type: type[Model], tables: dict[str, Any]) -> Iterator[InputError]:
    """What the forms lack that the schema cannot tell, and that would otherwise be met only in a run."""
    yield from conformity_faults(tables)
    yield from modifier_faults(model_type, tables)


def study_forms(
    model_type: type[Model],
    model: Model | None,
    tables: dict[str, Any],
    units: dict[str, str],
    folder: Path | None = None,
) -> Iterator[Form]:
    """`units` are those of the channels that the columns give. `folder` is the study's."""
    has_data, is_collector = "data" in tables, issubclass(model_type, Collector)
    for number, place in enumerate(logger_places(tables)):
        schema = JoinedLog if number else DataSettings
        fields = [one for one in fields_of(schema, place, tables, _OWN_FORMS) if one.place[-1] in _OF_READING]
        yield Form(f"Logger {number + 1}", "columns", fields)
    own = fields_of(model_type.settings_type, ["model"], tables)
    for one in (one for one in own if one.place[-1] == "beam"):
        one.labels = {beam: f"{beam}: {modifier.label}" for beam, modifier in MODIFIERS.items()}
        one.more = not has_data  # a sheet's parameters say which it is
    yield Form("The model", "describe", own, model_type.test_method)
    if has_data and not is_collector and value_at(tables, ["model", "modifier"]) is not None:
        note = "It gives the sun's position, which the modifier needs unless aoi and gd were logged."
        yield Form("The site", "describe", fields_of(Site, ["data", "site"], tables), note)
    if has_data and is_collector:
        yield Form(
            "The site",
            "describe",
            [
                *fields_of(Site, ["data", "site"], tables),
                *fields_of(ShadowBand, ["data", "shadow_band"], tables),
            ],
            "It gives the sun's position, which a quasi-dynamic test needs unless the angle of incidence was logged.",
        )
        yield Form("The fluid", "describe", fields_of(FluidSettings, ["data", "fluid"], tables))
    if has_data:
        rig = fields_of(DataSettings, ["data"], tables, (*_OWN_FORMS, *_OF_READING))
        yield Form(
            "The fit", "describe", [*(rig if is_collector else ()), *fields_of(FitSettings, ["fit"], tables)]
        )
        yield _filter_form(model_type.key_symbols, tables, units)
    yield from parameter_forms(model_type, model, tables)
    yield from sensor_forms(model_type.key_symbols, tables, units, has_data and is_collector)
    for heading, key, schema_, note in (
        (
            "Solar fraction",
            "predict",
            PredictSettings,
            "The share of a year's hot water that the sun would heat.",
        ),
        (
            "Uncertainty budget",
            "uncertainty",
            UncertaintySettings,
            "Carries the sensors' errors through to each result.",
        ),
    ):
        methods = ("f-chart", "hourly") if is_collector else model_type.kind_of_test.year_methods
        fields = fields_of(schema_, [key], tables, ["system"] if methods else ["system", "method"])
        for one in (one for one in fields if one.place == ["predict", "method"]):
            one.default = "f-chart, within its range" if is_collector else methods[0]
            one.choices = list(methods)
        yield Form(heading, "describe", fields, note, [key], key in tables)
        if key == "predict" and is_collector and key in tables:
            system = fields_of(CollectorSystem, [key, "system"], tables, ["u"])
            yield Form("The water heater", "describe", system, "The system that the year is predicted for.")
    if is_collector:
        yield Form("Power table and yields", "describe", fields_of(RatingSettings, ["rating"], tables))
    title = Field(["title"], "Title", "text", str(tables.get("title", "")), help="The report's heading.")
    yield Form("The report", "run", [title, *fields_of(ReportSettings, ["report"], tables)])
    yield from conformity_forms(model, tables)


def _filter_form(symbols: Symbols, tables: dict[str, Any], units: dict[str, str]) -> Form:
    fields = []
    names = [*(name for name in CHANNELS if name in units), *table_at(tables, ["data", "filters"])]
    for name in dict.fromkeys(names):
        place = ["data", "filters", name]
        for one in fields_of(Filter, place, tables):
            if one.place[-1] in ("min", "max") or one.value:
                one.label = f"{meaning(name, symbols).capitalize()}: {one.label}"
                if one.place[-1] in ("min", "max"):
                    one.unit = typeset(str(value_at(tables, [*place, "unit"]) or units.get(name, "")))
                fields.append(one)
    return Form("Filters", "describe", fields, "Only readings within these limits are fitted.")
