"""The table of instruments: a row for each sensor, with the figures that are in force."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from heliofit.app.editing import Place, table_at, value_at
from heliofit.app.entry_forms import picker
from heliofit.app.form_context import Context
from heliofit.app.forms import (
    ALSO,
    Field,
    Form,
    fields_of,
    key_fields,
    label_of,
    make_field,
    unless_given,
    words_of,
)
from heliofit.app.short_forms import FIGURES, long_form
from heliofit.data.toml import read_toml
from heliofit.data.units import typeset
from heliofit.errors import InputError
from heliofit.models.collectors.test.estimates import ESTIMATE_ERRORS
from heliofit.readings.flow import FLOW
from heliofit.report.language import _
from heliofit.uncertainty.instruments import PRESETS, over_instrument, resolve_sensors
from heliofit.uncertainty.sensors import BY_THE_FLOW, Figure, Sensor

NOT_SENSORS = ("preset", "file")
MEANT = f"{ALSO}distribution"
# How a certificate or a data sheet states its figures: the distribution, and k.
MEANINGS = {"expanded": ("normal", 2), "standard": ("normal", 1), "limits": ("rectangular", 1)}
DRIFTS = {f"{ALSO}drift": False, f"{ALSO}relative_drift": True}
_COLUMNS = ("description", "offset", "gain", "distribution", "assumed", "certificate", "expires")
_DECISIVE = ("t_in", "t_out", "t_amb", "mdot", "vdot", "g", "gb", "gd", "dni", "h", "q")


def sensor_forms(study: Context, place: Place = ("sensors",), step: str = "instruments") -> Iterator[Form]:
    """A check has a row only for those instruments that are its own."""
    stated, is_the_tests = table_at(study.tables, place), len(place) == 1
    table = {"file": value_at(study.tables, ["sensors", "file"])} | stated
    # There is one flow meter, under either name.
    flow = next((name for name in FLOW if name in stated), None)
    usual = [flow if flow and name in FLOW else name for name in study.channels()]
    usual += ["area", "cp"] if study.has_data and study.is_collector else []
    names = [
        name for name in dict.fromkeys([*(usual if is_the_tests else ()), *stated]) if name not in NOT_SENSORS
    ]
    heading = _("Instruments") if is_the_tests else _("The check's own instruments")
    known = instruments_in(table, study.folder)
    for name in names:
        at = [*place, name]
        entry = long_form(stated.get(name), at) or {}
        beneath = figures_beneath(table, name, study.folder, study.units)
        in_force = over_instrument(beneath, entry)
        subject = _("Flow") if name in FLOW else study.sensor_label(name)
        fields = _fields(
            study, at, in_force, [other for other in dict.fromkeys([*usual, *names]) if other != name], known
        )
        form = Form(subject, step, fields, clears=at if name in stated else None, row=heading)
        form.subject = subject[:1].lower() + subject[1:]
        if beneath:
            form.help = _(
                "What is not typed here comes from the file of instruments, or from the usual figures."
            )
        if in_force.get("assumed") is True:
            form.caution = _(
                "These are usual limits, and the report says so. Type your certificate's figures."
            )
        elif name in _DECISIVE and not in_force and (study.folder or not table["file"]):
            form.caution = _("Without figures, the budget leaves this out.")
        elif name in _DECISIVE and not name.startswith("t_") and _is_like_a_fraction(in_force.get("gain")):
            form.caution = _("This gain is very small. The field is in percent.")
        yield form
    yield _sources_form(study, place, step, names)


def _is_like_a_fraction(gain: Any) -> bool:
    """As when 0.02 was typed for 2 %. No flow meter or pyranometer is that good."""
    gain = gain.get("value") if isinstance(gain, dict) else gain
    return isinstance(gain, float) and 0 < gain <= 0.0003


def _sources_form(study: Context, place: Place, step: str, shown: list[str]) -> Form:
    offered = [*study.channels(every=True)] if len(place) > 1 or "check" in study.tables else []
    if study.has_data or offered:
        offered += [*BY_THE_FLOW, *ESTIMATE_ERRORS] if study.is_collector else ["cp", "density"]
    offered += ["weather"] if len(place) == 1 else []
    labels = {name: study.sensor_label(name) for name in offered if name not in shown}
    stated, presets = table_at(study.tables, place), {name: label_of("preset", name) for name in PRESETS}
    fields = [
        picker(place, study.tables, _("Add a row for"), labels),
        make_field(
            [*place, "preset"],
            words_of(Sensor, f"{ALSO}preset"),
            "choice",
            stated.get("preset"),
            None,
            presets,
        ),
        make_field([*place, "file"], words_of(Sensor, f"{ALSO}file"), "text", stated.get("file")),
    ]
    if not study.has_data and "check" not in study.tables:
        fields = unless_given(fields, *NOT_SENSORS)
    title = _("More instruments") if len(place) == 1 else _("The check's own instruments")
    return Form(
        title, step, fields, more=bool(shown or len(place) > 1) and not set(NOT_SENSORS) & set(stated)
    )


def figures_beneath(
    table: Mapping[str, Any], name: str, folder: Path | None, channels: Collection[str]
) -> dict[str, Any]:
    """What a preset or the file of instruments says of this sensor, as a study would write it."""
    entry = long_form(table.get(name), ["sensors", name])
    if entry is not None and "instrument" not in entry:
        return {}  # an entry of its own replaces the preset's
    asked = {key: table.get(key) for key in (NOT_SENSORS if folder else ("preset",))}
    asked |= {name: entry["instrument"]} if entry else {}
    with suppress(InputError):  # the view says what is wrong
        sensors = resolve_sensors(asked, folder or Path(), channels)
        for found in (name, *(FLOW if name in FLOW else ())):
            if found in sensors:
                figures = sensors[found].model_dump(exclude_defaults=True)
                return {
                    key: value["value"] if key in FIGURES and len(value) == 1 else value
                    for key, value in figures.items()
                }
    return {}


def instruments_in(table: Mapping[str, Any], folder: Path | None) -> list[str]:
    if folder and isinstance(table.get("file"), str):
        with suppress(InputError):
            instruments = read_toml(folder / table["file"])
            return list(table_at(instruments, ["sensors"]) or instruments)
    return []


def _fields(
    study: Context, place: Place, entry: dict[str, Any], others: list[str], known: list[str]
) -> list[Field]:
    name, tables = str(place[-1]), entry
    for key in reversed(place):
        tables = {str(key): tables}
    names = {"correlation": {other: (study.sensor_label(other), "") for other in others}}
    columns = [one for key in _COLUMNS for one in key_fields(Sensor, key, [*place, key], tables)]
    columns[_COLUMNS.index("distribution")] = _meant(place, entry)
    rest = [*_instrument(place, entry, known), *_drifts(place, entry)]
    rest += fields_of(
        Sensor, place, tables, [key for key in (*_COLUMNS, "drift") if key != "distribution"], names
    )
    given = [key for key in FIGURES if entry.get(key) is not None]
    for key in given:
        if len(given) > 1 or isinstance(entry[key], dict) or key not in _COLUMNS:
            for one in fields_of(Figure, [*place, key], tables, ("value", "relative")):
                one.label, one.default, one.help = f"{words_of(Sensor, key).label}: {one.label}", "", ""
                rest.append(one)
    rest = unless_given(rest, *(() if name == "g" else ("directional",)))
    if name in (*BY_THE_FLOW, "weather"):  # no readings, and so only a gain
        rest = unless_given(rest, "corrections", "resolution", "unit", "drift")
        columns = unless_given(columns, "offset")
    for one in columns:
        one.more = False
    for one in rest:
        one.more = True
    for one in (*columns, *rest):
        key, *inner = one.place[len(place) :]
        is_sized = key in ("offset", "resolution", "drift", f"{ALSO}drift") and inner in ([], ["value"])
        if (is_sized and one.unit != "%") or inner in (["at"], ["add"], ["error"]):
            holder = entry if is_sized else table_at(tables, one.place[:-1])
            one.unit = typeset(str(holder.get("unit") or study.units.get(name, "")))
    return [*columns, *rest]


def meaning_of(entry: Mapping[str, Any]) -> str:
    """One choice for the distribution and k, as the budget will take them."""
    figures = [entry[key] for key in ("offset", "gain") if key in entry] or [None]
    spreads = [
        one if isinstance(one, dict) and (one.get("distribution") or one.get("k")) else entry
        for one in figures
    ]
    found = [(one.get("distribution", "normal"), one.get("k", 1)) for one in spreads]
    return next((name for name, spread in MEANINGS.items() if all(one == spread for one in found)), "other")


def _meant(place: Place, entry: dict[str, Any]) -> Field:
    value = meaning_of(entry)
    labels = {name: label_of("distribution", name) for name in dict.fromkeys([*MEANINGS, value])}
    return make_field(
        [*place, MEANT], words_of(Sensor, MEANT), "choice", value if entry else None, "standard", labels
    )


def is_relative(entry: Mapping[str, Any]) -> bool:
    """Of its drift, as Sensor takes it."""
    stated = entry["drift"].get("relative") if isinstance(entry.get("drift"), dict) else None
    return "gain" in entry and "offset" not in entry if stated is None else bool(stated)


def _drifts(place: Place, entry: dict[str, Any]) -> Iterator[Field]:
    """One field in the sensor's unit and one in percent, so that a figure is never read in the other."""
    drift = entry.get("drift")
    for key, relative in DRIFTS.items():
        value = drift.get("value") if isinstance(drift, dict) else drift
        yield make_field(
            [*place, key], words_of(Sensor, key), "number", value if relative == is_relative(entry) else None
        )


def _instrument(place: Place, entry: dict[str, Any], known: list[str]) -> Iterator[Field]:
    named = entry.get("instrument")
    if known or named:
        said, labels = words_of(Sensor, f"{ALSO}instrument"), {name: name for name in known}
        yield make_field(
            [*place, "instrument"],
            said,
            "choices",
            [named] if isinstance(named, str) else named,
            None,
            labels,
        )
