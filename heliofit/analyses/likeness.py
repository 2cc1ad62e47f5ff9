"""Whether figures of one name are one quantity: parameters of one meaning, solar fractions of one year."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from heliofit.analyses.entries import Entry, Key
from heliofit.messages import Message, phrase, verbatim
from heliofit.predict.climates import Location
from heliofit.predict.yearly import PredictSettings
from heliofit.results.records import Results

SAME_AREA = 0.02  # as far as laboratories' measurements of one area lie apart
# By cause, the settings that make a figure what it is. A water heater's sizes only describe it, and may be rough.
_Traits = dict[tuple[str, str], Any]
_ROUGH = {"model.volume_l": 0.05, "model.area_m2": 0.2}
_BY_AREA = tuple(f"predict.system.{key}" for key in ("area_m2", "volume_l", "flow_kg_s_m2"))
_OF_USE = ("t_hot_c", "t_indoor_c", "draws", "draw_l_min", "heater", "wind_m_s", "parasitic")
_OF_ANY_FORM = re.compile(r"eta0.*|kd|a\d|h|fr_.*|(loss|power)_.*|system\..*")
_REASONS = {
    "meaning": phrase("another meaning"),
    "method": phrase("another method"),
    "system": phrase("another system"),
    "weather": phrase("other weather"),
    "conditions": phrase("other conditions"),
}


def area_of(results: Results) -> float | None:
    """The area that a collector's figures refer to. A water heater has none."""
    is_collector = "loss_50k" in results.derived or results.rating
    return results.provenance.study.get("model", {}).get("area_m2") if is_collector else None


def set_apart(
    stored: Mapping[str, Results], quantities: Mapping[Key, dict[str, Entry]], per_collector: bool
) -> list[Message]:
    """Marks the entries that are unlike most of the others, and says why."""
    found: dict[str, dict[str, None]] = {}
    for key, entries in quantities.items():
        traits = {
            name: _of_year(stored[name], key, per_collector) if key.location else _meaning(stored[name], key)
            for name in entries
        }
        unlike = {a: {b: _unlike(traits[a], traits[b]) for b in entries} for a in entries}
        usual = min(entries, key=lambda name: sum(map(bool, unlike[name].values())))
        causes = {name: own for name, own in unlike[usual].items() if own}
        if len(causes) == len(entries) - 1:
            causes[usual] = next(iter(causes.values()))
        for name, own in causes.items():
            entries[name] = replace(entries[name], unscored=_REASONS[own[0][0]])
            for cause, setting in own:
                if cause == own[0][0] or own[0][0] != "method":  # other methods have other settings
                    found.setdefault(cause, {})[key.quantity if cause == "meaning" else setting] = None
        if unconverted := [entry.unscored for name, entry in entries.items() if name not in causes]:
            found.setdefault("basis", {}).update({key.quantity: None} if any(unconverted) else {})
    if per_collector and _BY_AREA[0] in found.get("system", {}):
        found["area"] = found.pop("system")
    return [_message(cause, [verbatim(name) for name in names]) for cause, names in found.items() if names]


def unlike_conditions(a: Results, b: Results, key: Key) -> list[str]:
    """The settings of weather and use in which two results' years differ."""
    found = _unlike(_of_year(a, key, False), _of_year(b, key, False))
    return [setting for cause, setting in found if cause in ("weather", "conditions")]


def _unlike(a: _Traits, b: _Traits) -> list[tuple[str, str]]:
    """A trait that only one of them has tells nothing."""

    def is_alike(setting: str, x: Any, y: Any) -> bool:
        if setting in _ROUGH or setting in _BY_AREA:
            return math.isclose(x, y, rel_tol=_ROUGH.get(setting, SAME_AREA))
        return bool(x == y)

    return [trait for trait in a if trait in b and not is_alike(trait[1], a[trait], b[trait])]


def _meaning(results: Results, key: Key) -> _Traits:
    name, model = key.quantity, results.provenance.study.get("model", {})
    traits: dict[str, Any] = {}
    if name in results.model.symbols:
        traits["symbol"] = results.model.symbols[name][0]
    if name in ("ac", "uc"):
        traits["modifier"] = model.get("modifier")
    if area_of(results) and name == "a5":
        traits["nodes"] = "h" in results.parameters
    if area_of(results) and not _OF_ANY_FORM.fullmatch(name) and "beam" in model:
        traits["form"] = (results.kind, model["beam"])
    return {("meaning", trait): value for trait, value in traits.items()}


@cache
def _defaults() -> dict[str, Any]:
    """Results of an earlier release lack the settings that came later."""
    return PredictSettings().model_dump(mode="json")


def _of_year(results: Results, key: Key, per_collector: bool) -> _Traits:
    study, area = results.provenance.study, area_of(results)
    model, use = study.get("model", {}), _defaults() | study.get("predict", {})
    year = next(p for p in results.predictions if (p.location, p.load_l_day) == key[2:])
    usual = "day-by-day" if not area else "f-chart" if year.pump_h is None else "hourly"
    traits: _Traits = {
        ("method", "model.kind"): "collector" if area else results.kind,
        ("method", "predict.method"): use["method"] or usual,
        ("method", "model.modifier"): bool(model.get("modifier")),
    }
    if area:
        system = _defaults()["system"] | use["system"]
        field_m2 = system["area_m2"] or area
        system |= {
            "area_m2": field_m2 / area if per_collector else field_m2,
            "volume_l": system["volume_l"] or 75 * field_m2,
            "flow_kg_s_m2": system["flow_kg_s_m2"] * field_m2,
        }
        settings = {f"predict.system.{k}": v for k, v in system.items() if k not in ("u", "fineness")}
        settings |= {f"predict.{name}": use[name] for name in ("pump_w", "controller_w")}
    else:
        settings = {f"model.{k}": model[k] for k in ("volume_l", "area_m2", "store") if model.get(k)}
    traits |= {("system", setting): value for setting, value in settings.items()}
    places = (Location.model_construct(**place) for place in use["locations"])
    if place := next((place for place in places if place.label == key.location), None):
        weather = place.built_in or results.provenance.inputs.get(place.weather, place.weather)
        traits["weather", "predict.locations"] = (weather, place.latitude)
        traits["conditions", "predict.tilt_deg"] = (
            use["tilt_deg"] if place.tilt_deg is None else place.tilt_deg
        )
        cold = (place.cold_water_c, place.cold_water_amplitude_k, place.cold_water_rising_day)
        traits["conditions", "cold_water_c"] = cold
    traits["conditions", "predict.azimuth_deg"] = 180 if use["azimuth_deg"] is None else use["azimuth_deg"]
    return traits | {("conditions", f"predict.{name}"): use[name] for name in _OF_USE}


def _message(cause: str, names: list[str]) -> Message:
    match cause:
        case "meaning":
            return Message.doubt(
                "compared-meanings-differ",
                "These parameters mean different things in these results, so they are not scored: {parameters}.",
                "Fit both tests with the same model.",
                parameters=names,
            )
        case "basis":
            return Message.doubt(
                "compared-basis-unknown",
                "These parameters cannot be converted to the others' area or edition, so they are not scored: "
                "{parameters}.",
                "Run the studies again with one area and one edition, or go by the powers.",
                parameters=names,
            )
        case "method":
            return Message.lack(
                "compared-methods-differ",
                "The solar fractions come from different methods ({settings}), so they are not scored.",
                "Predict them by one method, or compare their ranges for the real heater.",
                settings=names,
            )
        case "system":
            return Message.doubt(
                "compared-systems-differ",
                "The solar fractions are for different systems ({settings}), so they are not scored.",
                "To compare collectors, give both the same area, store and flow under [predict.system].",
                page="To compare collectors, give both the same area, store and flow under “The water heater”.",
                settings=names,
            )
        case "area":
            return Message.doubt(
                "compared-systems-differ",
                "The solar fractions are for different systems ({settings}), so they are not scored. The area is of "
                "another kind in each study, such as gross and aperture, so equal areas hold unequal numbers of "
                "collectors.",
                "Run the studies again with one kind of area under [model], and the same [predict.system].",
                page="Run the tests again with one kind of area, and the same settings under “The water heater”.",
                settings=names,
            )
        case "weather":
            return Message.doubt(
                "compared-weather-differs",
                "The solar fractions are for different weather under one name, so they are not scored.",
                "Predict them with the same weather file.",
            )
    return Message.doubt(
        "compared-conditions-differ",
        "The solar fractions are for different conditions ({settings}), so they are not scored.",
        "Predict them under the same conditions.",
        settings=names,
    )
