"""The step "analyses": what a study asks of its parameters."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from pydantic import BaseModel

from heliofit.app.conformity_forms import about_a_result
from heliofit.app.design_forms import option_forms, sensitivity_forms, variant_forms
from heliofit.app.editing import Place, table_at, value_at
from heliofit.app.entry_forms import adder, entries_at, entry_title, folded, list_forms, named_forms, picker
from heliofit.app.form_context import Context
from heliofit.app.forms import (
    ALSO,
    PICK,
    Field,
    Form,
    Names,
    choose,
    fields_of,
    in_percent,
    keys_of,
    label_of,
    make_field,
    unless_given,
    words_of,
)
from heliofit.app.sensor_forms import sensor_forms
from heliofit.bench.family import Plant
from heliofit.bench.settings import LOG_FLAWS, BenchSettings
from heliofit.data.options import JoinedLog, ReadOptions
from heliofit.identify.estimate import FitSettings
from heliofit.identify.mcmc import McmcSettings
from heliofit.models.systems.cstg import CSTG
from heliofit.models.systems.dst import DST
from heliofit.models.water_heater import VARIABLE, CollectorSystem
from heliofit.predict.climates import Location
from heliofit.predict.rating import RatingSettings
from heliofit.predict.yearly import PredictSettings
from heliofit.readings.rig import DataSettings
from heliofit.report.language import _, worded
from heliofit.report.names import PLACES, TERMS
from heliofit.study.check_settings import POWER_CHECK, CheckSettings
from heliofit.study.file import (
    AccuracyBound,
    CoverageSettings,
    PlanSettings,
    Reference,
    Study,
    Target,
    UncertaintySettings,
)

STEP = "analyses"
_OF_COLLECTOR_READINGS = ("average_s", "split", "flow_meter", "fluid", "shadow_band")


def analysis_forms(study: Context) -> Iterator[Form]:
    tables = study.tables
    yield from _year_forms(study)
    yield _budget_form(study)
    yield from _check_forms(study)
    yield from sensitivity_forms(study, _switched(study, "sensitivity", []))
    if study.has_data or "compare" in tables:
        yield _switched(study, "compare", [])
        yield from variant_forms(study)
    yield from option_forms(study)
    if study.has_data:
        yield from _fit_forms(study)
    if study.is_collector:
        fields = [*_climates(study, RatingSettings, "rating"), *fields_of(RatingSettings, ["rating"], tables)]
        yield _switched(study, "rating", fields, True)
        if "rating" in tables:
            yield from _location_forms(study, RatingSettings, "rating")
    if study.has_data or "accuracy" in tables:
        yield _switched(study, "accuracy", [], True)
        if "accuracy" in tables:
            *rows, another = named_forms(Study, ["accuracy"], tables, STEP, study.channels())
            yield from (*rows, Form("", STEP, another.fields))
    if study.has_data or "plan" in tables:
        yield from _plan_forms(study)
    yield from _reference_forms(study)
    yield from _virtual_forms(study)


def _switched(study: Context, key: str, fields: list[Field], is_seldom: bool = False) -> Form:
    """An analysis runs if its table is there."""
    said, is_on = words_of(Study, key), key in study.tables
    return Form(said.label, STEP, fields, said.help, [key], is_on, more=is_seldom and not is_on)


def _year_forms(study: Context) -> Iterator[Form]:
    tables, place = study.tables, ["predict"]
    methods = ("f-chart", "hourly") if study.is_collector else study.model_type.kind_of_test.year_methods
    fields = [
        *_climates(study, PredictSettings, "predict"),
        *fields_of(PredictSettings, place, tables, ["system"]),
    ]
    if not methods:
        fields = unless_given(fields, "method")
    if study.model_type is CSTG:
        fields = unless_given(fields, "heater")
    for one in (one for one in fields if one.place == ["predict", "method"] and methods):
        choose(one, {method: label_of("method", method) for method in methods})
        one.default = _("f-chart, within its range") if study.is_collector else one.labels[methods[0]]
    yield _switched(study, "predict", fields)
    if "predict" not in tables:
        return
    yield from _location_forms(study, PredictSettings, "predict")
    yield from list_forms(PredictSettings, [*place, "draws"], tables, STEP)
    if study.is_collector or value_at(tables, [*place, "system"]):
        said = words_of(PredictSettings, "system")
        yield Form(said.label, STEP, _system_fields(tables), said.help)


def _system_fields(tables: dict[str, Any]) -> list[Field]:
    system = plain_system(table_at(tables, ["predict", "system"]))
    sized = {key: (words_of(CollectorSystem, key).label, unit) for key, (unit, *_limits) in VARIABLE.items()}
    return fields_of(
        CollectorSystem, ["predict", "system"], {"predict": {"system": system}}, names={"u": sized}
    )


def plain_system(system: dict[str, Any]) -> dict[str, Any]:
    """With each { value, u } as a number, and its u in the table of those."""
    pairs = {key: one for key, one in system.items() if key in VARIABLE and isinstance(one, dict)}
    pairs = {key: one for key, one in pairs.items() if set(one) == {"value", "u"}}
    u = {key: one["u"] for key, one in pairs.items()} | table_at(system, ["u"])
    return system | {key: one["value"] for key, one in pairs.items()} | ({"u": u} if u else {})


def _are_built_in(study: Context, key: str) -> bool:
    return all(isinstance(one, str) and one in PLACES for one in entries_at(study.tables, [key, "locations"]))


def _climates(study: Context, schema: type[BaseModel], key: str) -> list[Field]:
    """Boxes to tick, until a location needs a row of its own."""
    if not _are_built_in(study, key):
        return []
    place, usual = [key, "locations"], list(PLACES) if key == "predict" else None
    said = words_of(schema, f"{ALSO}locations")
    return [make_field(place, said, "choices", value_at(study.tables, place), usual, _climate_labels())]


def _climate_labels() -> dict[str, str]:
    return {name: _("{place} (synthetic year)", place=worded(label)) for name, label in PLACES.items()}


def _location_forms(study: Context, schema: type[BaseModel], key: str) -> Iterator[Form]:
    tables, place = study.tables, [key, "locations"]

    def fields(at: Place) -> list[Field]:
        weather, own, also = value_at(tables, [*at, "weather"]), [*at, "weather"], [*at, f"{ALSO}weather"]
        file = weather if isinstance(weather, str) and not Location(weather=weather).built_in else None
        climate = None if file else weather
        said = words_of(Location, "weather")
        return [
            make_field(also if file else own, said, "choice", climate, None, _climate_labels()),
            make_field(own if file else also, words_of(Location, f"{ALSO}weather"), "text", file),
            *fields_of(Location, at, tables, ["weather"]),
        ]

    if _are_built_in(study, key):
        yield adder(place, tables, STEP, text=words_of(schema, "locations").help)
    else:
        yield from list_forms(schema, place, tables, STEP, fields)


def _budget_form(study: Context) -> Form:
    tables, place = study.tables, ["uncertainty", "target"]
    fields = fields_of(UncertaintySettings, ["uncertainty"], tables, ["target"])
    if "monte-carlo" not in entries_at(tables, ["uncertainty", "methods"]):
        fields = unless_given(fields, "trials", "max_trials", "digits", "stand_in")
    if not (study.is_collector and study.has_data):
        fields = unless_given(fields, "between_days")
    if study.is_collector and "predict" not in tables:
        fields = unless_given(fields, "method_error")
    said = words_of(UncertaintySettings, "target")
    target = about_a_result(study, place, fields_of(Target, place, tables), "f_sol")
    for one in target:
        one.label, one.more = f"{said.label}: {one.label}", True
    target[0].help = said.help
    return _switched(
        study, "uncertainty", [*fields, *(target if study.has_data else unless_given(target, "target"))]
    )


def _check_forms(study: Context) -> Iterator[Form]:
    tables, place = study.tables, ["check"]
    of_data = [key for key in keys_of(DataSettings) if key != "files"]
    fields = fields_of(CheckSettings, place, tables, of_data)
    fields = unless_given(fields, *(("method_error",) if study.is_collector else ("method", "area_m2")))
    if value_at(tables, [*place, "method"]) != POWER_CHECK:
        fields = unless_given(fields, "formula", "safety_factor")
    yield _switched(study, "check", fields)
    if "check" not in tables:
        return
    reading = fields_of(DataSettings, place, tables, ["files"])
    for one in reading if study.has_data else ():
        one.default = ""  # the test's own setting holds
    reading = unless_given(reading, *(() if study.is_collector else _OF_COLLECTOR_READINGS))
    note = _("What is left empty is as in the test.") if study.has_data else ""
    yield folded(Form(_("How the checked files are read"), STEP, reading, note))
    yield from column_forms(study, place, STEP)
    yield from named_forms(CheckSettings, [*place, "filters"], tables, STEP, study.channels(every=True))
    yield from list_forms(DataSettings, [*place, "exclude"], tables, STEP)
    yield from list_forms(
        DataSettings, [*place, "joined"], tables, STEP, lambda at: fields_of(JoinedLog, at, tables)
    )
    for number in range(len(entries_at(tables, [*place, "joined"]))):
        yield from column_forms(
            study, [*place, "joined", number], STEP, entry_title([*place, "joined", number])
        )
    yield from sensor_forms(study, [*place, "sensors"], STEP)


def column_forms(study: Context, place: Place, step: str, whose: str = "") -> Iterator[Form]:
    """For a file beside the test's own, whose headers do not say what its columns are."""
    names = {name: (study.sensor_label(name), "") for name in ("time", "date")} | study.channels(every=True)
    for form in named_forms(ReadOptions, [*place, "columns"], study.tables, step, names):
        if whose and form.row:
            form.row = f"{whose}: {form.row}"
        elif whose and form.title:
            form.title = f"{whose}: {form.title}"
        yield form


def _fit_forms(study: Context) -> Iterator[Form]:
    tables, said = study.tables, words_of(Study, "fit")
    fits = [table_at(one, ["fit"]) for one in (tables, *entries_at(tables, ["compare"]))]
    fields = fields_of(FitSettings, ["fit"], tables)
    if fits[0].get("method") != "lmfit":
        fields = unless_given(fields, "solver")
    if not any("bootstrap" in entries_at(fit, ["intervals"]) for fit in fits):
        fields = unless_given(fields, "bootstrap_samples", "bootstrap_by")
    for one in (one for one in fields if study.model_type is DST and one.value != "linear"):
        one.choices = [choice for choice in one.choices if choice != "linear"]
    fields += fields_of(Study, [], tables, [key for key in keys_of(Study) if key != "seed"])
    yield Form(said.label, STEP, fields, said.help, more=not fits[0])
    if fits[0].get("weights") == "effective-variance" or "row_uncertainty" in fits[0]:
        yield from named_forms(FitSettings, ["fit", "row_uncertainty"], tables, STEP, study.channels())
    if "mcmc" in tables or any(fit.get("method") == "mcmc" for fit in fits):
        said = words_of(Study, "mcmc")
        yield folded(Form(said.label, STEP, fields_of(McmcSettings, ["mcmc"], tables), said.help))


def _plan_forms(study: Context) -> Iterator[Form]:
    count, *others = fields_of(PlanSettings, ["plan"], study.tables)
    another = picker(["plan", "beside"], study.tables, label_of("beside", PICK), None)
    yield _switched(study, "plan", [count, another], True)
    for one in others:
        yield Form("", STEP, [one], clears=one.place)


def _reference_forms(study: Context) -> Iterator[Form]:
    tables, place = study.tables, ["reference"]
    names: Names = {
        "parameters": {name: entry for name, entry in study.quantities.items() if name != "f_sol"},
        "f_sol": {name: (label, "") for name, label in study.cases.get("location", {}).items()},
    }
    fields = fields_of(Reference, place, tables, names=names)
    fields[0].default = _("reference")
    for one in (one for one in fields if one.place[1] == "parameters"):
        one.label, one.more = (
            one.label.partition(": ")[2],
            one.place[-1] not in study.parameters and not one.value,
        )
    yield _switched(study, "reference", fields, True)

    def bound(at: Place) -> list[Field]:
        own = fields_of(AccuracyBound, at, tables)
        sources = product(study.channels().items(), ("offset", "gain"))
        choose(
            own[0], {f"{name}.{term}": f"{said[0]}, {worded(TERMS[term])}" for (name, said), term in sources}
        )
        if str(own[0].value).endswith(".gain"):
            own[1] = in_percent(own[1], tables)
        return own

    if "reference" in tables and ("accuracy" in tables or entries_at(tables, [*place, "accuracy"])):
        yield from list_forms(Reference, [*place, "accuracy"], tables, STEP, bound)


def _virtual_forms(study: Context) -> Iterator[Form]:
    tables, place = study.tables, ["simulate"]
    fields = fields_of(BenchSettings, place, tables, ["plant"])
    foreign = ("season",) if study.is_collector else ("test", "angles_deg", "between_days", *LOG_FLAWS)
    fields = unless_given(fields, *foreign, *(() if study.model_type is DST else ("sequences",)))
    yield _switched(study, "simulate", fields, True)
    if "simulate" in tables:
        at: list[str | int] = [*place, "plant"]
        is_on, said = value_at(tables, at) is not None, words_of(BenchSettings, "plant")
        if is_on or not study.is_collector:
            yield Form(said.label, STEP, fields_of(Plant, at, tables), said.help, at, is_on, more=not is_on)
        for key in ("noise", "errors"):
            yield from named_forms(BenchSettings, [*place, key], tables, STEP, study.channels(every=True))
    yield _switched(study, "coverage", fields_of(CoverageSettings, ["coverage"], tables), True)
