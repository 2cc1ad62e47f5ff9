"""What else changes in the study when one field does."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from heliofit.app.analysis_forms import plain_system
from heliofit.app.editing import Place, changed, parsed, table_at, value_at
from heliofit.app.forms import ALSO, PICK, label_of
from heliofit.app.inheriting import inherited
from heliofit.app.sensor_forms import (
    DRIFTS,
    MEANINGS,
    MEANT,
    figures_beneath,
    instruments_in,
    is_relative,
    meaning_of,
)
from heliofit.app.short_forms import FIGURES, long_form
from heliofit.data.toml import read_toml
from heliofit.messages import LANGUAGES, phrase
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.beam import DEFAULT_BEAM, MODIFIERS
from heliofit.models.collectors.test.estimates import ESTIMATE_ERRORS
from heliofit.models.kinds import built_in_type
from heliofit.models.systems.dst import DST
from heliofit.readings.flow import FLOW
from heliofit.report.language import _, in_language, translator
from heliofit.report.names import PLACES
from heliofit.study.extending import merged
from heliofit.uncertainty.instruments import over_instrument

COLLECTOR_TEST, SYSTEM_TEST = phrase("Collector test"), phrase("System test")
SHEET = phrase("A collector, from its data sheet")


@dataclass
class _Study:
    text: str
    path: Path | None

    def put(self, place: Place, value: Any) -> None:
        self.text = changed(self.text, place, value)

    def at(self, place: Place) -> Any:
        return value_at(parsed(self.text), place)

    @cached_property
    def before(self) -> dict[str, Any] | None:
        return merged(read_toml(self.path), self.path) if self.path else None

    @cached_property
    def rig(self) -> dict[str, Any]:
        return inherited(read_toml(self.path), self.path) if self.path else {}


def with_consequences(text: str, place: Place, value: Any, study: Path | None = None) -> str:
    """`text` is the whole study, with its rig and with the change. The file `study` is still as it was."""
    edited, (*holder, key) = _Study(text, study), place
    if key == PICK and value is not None:
        entry = [*holder, *str(value).split("/")] if holder[0] == "compare" else [*holder, str(value)]
        if edited.at(entry) is None:
            edited.put(entry, {})
        edited.put(place, None)
    elif "sensors" in holder[:2] and len(place) > (depth := holder.index("sensors") + 2):
        _of_a_sensor(edited, place[:depth], place[depth:], value)
    elif str(key).startswith(ALSO):
        own = [*holder, str(key).removeprefix(ALSO)]
        edited.put(own, value)
        edited.put(place, None)
        _of_a_setting(edited, own, value)
    else:
        _of_a_setting(edited, place, value)
    return edited.text


def _of_a_setting(study: _Study, place: Place, value: Any) -> None:
    tables = parsed(study.text)
    model_type = built_in_type(value_at(tables, ["model", "kind"]))
    measured_apart = [p.name for p in model_type.kind_of_test.measured_apart]
    match place:
        case ["parameters", name, "value"] if name in measured_apart and "data" in tables:
            study.put(["parameters", name, "fixed"], None if value is None else True)
        case ["parameters", _, "u" | "U"] | ["conformity", int()] if value is not None:
            if "uncertainty" not in tables:
                study.put(["uncertainty"], {})
        case ["predict"] | ["sensitivity" | "plan"] | ["options", int()] if value is not None:
            if place[0] == "predict" or "predict" not in tables:
                study.put(["predict"], {"method": "hourly"} if issubclass(model_type, Collector) else {})
        case ["predict", "system", *keys]:
            system = table_at(study.before or parsed(study.text), ["predict", "system"])
            if (plain := plain_system(system)) != system:
                for key in (key for key in plain if plain[key] != system.get(key)):
                    study.put(["predict", "system", key], plain[key])
                study.put(["predict", "system", *keys], value)
        case [key, "locations", int()] if value is not None:
            *earlier, new = study.at([key, "locations"])
            earlier = earlier or (list(PLACES) if key == "predict" else [])  # as they were ticked
            study.put([key, "locations"], [*(long_form(one, [key, "locations", 0]) for one in earlier), new])
        case ["options", int(), "changes", _, _] if study.at(place[:-1]) is None:
            study.put(place[:-1], {})  # its row stays, for another way to say it
        case ["check", "joined", int(number)] if value is not None:
            logger = table_at(tables, ["data", "joined", number])  # most likely the test's, with other files
            for key in (key for key in logger if key not in ("files", "start", "period")):
                study.put([*place, key], logger[key])
        case ["compare"] if value is not None:
            study.put(["compare"], None)
            study.put(["compare"], _usual_estimators(tables))
        case [*holder, "fit", "method"] if value != "lmfit":
            study.put([*holder, "fit", "solver"], None)
        case ["report", "language"] if value in (None, *LANGUAGES):
            for title in map(str, (COLLECTOR_TEST, SYSTEM_TEST, SHEET)):
                if tables.get("title") in [translator(language)(title) for language in LANGUAGES]:
                    study.put(["title"], translator(value or "en")(title))


def _usual_estimators(tables: dict[str, Any]) -> list[dict[str, Any]]:
    """Those of `heliofit compare`, named in the report's language."""
    model, language = table_at(tables, ["model"]), value_at(tables, ["report", "language"])
    is_linear = (
        built_in_type(model.get("kind")) is not DST
        and model.get("dynamics", "regression") == "regression"
        and MODIFIERS.get(str(model.get("beam")), MODIFIERS[DEFAULT_BEAM]).is_linear
    )
    fits: list[dict[str, Any]] = [{"method": "linear"}] if is_linear else []
    fits += [{"method": "lm"}, *({"method": "lm", "intervals": [way]} for way in ("profile", "bootstrap"))]
    variants = []
    with in_language(language if language in LANGUAGES else "en"):
        for fit in (*fits, {"method": "mcmc"}):
            parts = [
                label_of("method", fit["method"]),
                *(label_of("intervals", way) for way in fit.get("intervals", ())),
            ]
            variants.append({"name": ", ".join(parts), "fit": fit})
        if value_at(tables, ["fit", "method"]) not in (None, "linear", "lm", "mcmc"):
            variants.append({"name": _("The study's own")})
    return variants


def _of_a_sensor(study: _Study, place: Place, keys: Place, value: Any) -> None:
    key, inner = str(keys[0]), list(keys[1:])
    if key.startswith(ALSO):
        study.put([*place, key], None)
    if key == "instrument":
        _take_instrument(study, place, value)
        return
    if value is not None:
        _begin_as_shown(study, place, keys)
    beneath, stated = _beneath(study, place), long_form(study.at(place), place) or {}
    if inner and value is not None and key in beneath and value_at(study.before, [*place, key]) is None:
        stated[key] = long_form(beneath[key], [*place, key]) | stated[key]  # it replaces the instrument's
        study.put([*place, key], stated[key])
    entry = over_instrument(beneath, stated)
    usual = over_instrument(beneath, long_form(value_at(study.rig, place), place) or {})
    if key == MEANT:
        _mean(study, place, entry, value or meaning_of(usual), "k" in beneath)
    elif key in DRIFTS and value is not None:
        drift = long_form(entry.get("drift"), [*place, "drift"]) or {}
        study.put([*place, "drift"], drift | {"value": value, "relative": DRIFTS[key]})
    elif key in DRIFTS and is_relative(entry) == DRIFTS[key]:
        study.put([*place, "drift"], None)
    elif key in FIGURES and inner == ["value"] and value is None:
        study.put([*place, key], None)
    elif key in ("offset", "gain") and inner in ([], ["value"]):
        if not isinstance(drift := entry.get("drift", {}), dict) and study.before is not None:
            # A bare drift is of the one figure that the sensor had.
            had = beneath | (long_form(value_at(study.before, place), place) or {})
            study.put([*place, "drift"], {"value": drift, "relative": is_relative(had)})
        if value is not None and key not in beneath and value_at(study.before, [*place, key]) is None:
            shown = meaning_of({name: one for name, one in entry.items() if name != key})
            if meaning_of(entry) != shown:  # the row's other figure said it for itself alone
                _mean(study, place, entry, shown, "k" in beneath)
        if usual.get("assumed") is True and key in usual and entry.get(key) == usual[key]:
            study.put([*place, "assumed"], True)  # it is the usual figure again
        elif (
            value is not None
            and entry.get("assumed") is True
            and not ({"offset", "gain"} - {key}) & set(entry)
        ):
            # While another figure may still be the usual one, only the user can say that it is not.
            study.put([*place, "assumed"], False if usual.get("assumed") else None)


def _beneath(study: _Study, place: Place, without_its_entry: bool = False) -> dict[str, Any]:
    name, table = str(place[-1]), _sensor_table(study, place)
    if without_its_entry:
        table.pop(name, None)
    # Those channels with which a preset would reach this one.
    channels = [name, "mdot" if name == "mdot" else "vdot", "dni" if name in ("ghi", "dhi") else "g"]
    return figures_beneath(table, name, study.path.parent if study.path else None, channels)


def _sensor_table(study: _Study, place: Place) -> dict[str, Any]:
    return {"file": study.at(["sensors", "file"])} | table_at(parsed(study.text), place[:-1])


def _begin_as_shown(study: _Study, place: Place, keys: Place) -> None:
    """A new entry replaces the preset's, or the instrument of its name, and so it must hold what the row showed."""
    name, entry = str(place[-1]), long_form(study.at(place), place) or {}
    is_new = not set(entry) & set(FIGURES) if study.before is None else value_at(study.before, place) is None
    if not is_new or "instrument" in entry:
        return
    known = instruments_in(_sensor_table(study, place), study.path.parent if study.path else None)
    if named := [other for other in (name, *(FLOW if name in FLOW else ())) if other in known]:
        study.put([*place, "instrument"], named[0])
    elif shown := _beneath(study, place, without_its_entry=True):
        for key, figure in (shown | {"assumed": name not in ESTIMATE_ERRORS}).items():
            if key != keys[0]:
                study.put([*place, key], figure)
            elif list(keys[1:]) not in ([], ["value"]):
                study.put([*place, key, "value"], figure)


def _take_instrument(study: _Study, place: Place, names: Any) -> None:
    """Usual limits would stand over the instrument's own figures."""
    if isinstance(names, list) and len(names) == 1:
        study.put([*place, "instrument"], names[0])
    if names and study.at([*place, "assumed"]) is True:
        for key in ("offset", "gain", "unit", "distribution", "k", "assumed"):
            study.put([*place, key], None)


def _mean(study: _Study, place: Place, entry: dict[str, Any], choice: str, has_k_beneath: bool) -> None:
    """Says it once for the whole row, so that it also holds for a figure that is typed later."""
    if choice not in MEANINGS:
        return
    distribution, k = MEANINGS[choice]
    study.put([*place, "distribution"], distribution)
    study.put([*place, "k"], k if k != 1 or (has_k_beneath and distribution == "normal") else None)
    for key in (key for key in ("offset", "gain") if key in entry):
        figure = long_form(entry[key], [*place, key])
        rest = {name: one for name, one in figure.items() if name not in ("distribution", "k")}
        if rest != figure:
            study.put([*place, key], rest.get("value") if len(rest) == 1 else rest)
