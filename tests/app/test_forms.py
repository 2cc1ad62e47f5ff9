"""What the forms hold: every key of a study, in words, and what filling them in does to it."""

import re
import tomllib
from pathlib import Path
from typing import get_args, get_origin

import pytest
import tomli_w
from pydantic import BaseModel

from heliofit import InputError
from heliofit.app.consequences import with_consequences
from heliofit.app.editing import changed, value_at, without_entry
from heliofit.app.forms import ALSO, PICK, options_of, typed, words
from heliofit.app.study_forms import study_faults, study_forms
from heliofit.models.kinds import BUILT_IN, make_model
from heliofit.report.language import Translation, in_language
from heliofit.sensitivity.changes import Amount
from heliofit.study.extending import merged
from heliofit.study.file import Study
from heliofit.study.opened import open_study
from heliofit.uncertainty.instruments import resolve_sensors
from heliofit.uncertainty.sensors import Sensor

UNITS = {"t_in": "degC", "t_out": "degC", "vdot": "l/min", "g": "W/m2"}
# The page handles these otherwise: when a test is started, under Columns and Readings, and when issuing.
NOT_BY_FORMS = (
    r"format|extends|without|model\.kind|data\.(joined\.\*\.)?columns\..*|data\.exclude\..*|report\.(doubt|departure)_reasons.*"
    r"|.*sensors\.\*\.\w+\.relative"  # the field in which a drift is typed says it
)


class Filled:
    """A study that is changed only through its forms' fields and buttons."""

    def __init__(self, tables, folder=None):
        self.text, self.path = tomli_w.dumps(tables), folder and folder / "study.toml"
        if self.path:
            self.path.write_text(self.text, encoding="utf-8")
            self.text = tomli_w.dumps(merged(tables, self.path))

    @property
    def tables(self):
        return tomllib.loads(self.text)

    def forms(self):
        tables = self.tables
        kind = tables["model"]["kind"]
        model = make_model(kind, {"area_m2": 1.0}, list(tables.get("parameters", ())), Path())
        units = UNITS if "data" in tables else {}
        return list(study_forms(BUILT_IN[kind], model, tables, units, self.path and self.path.parent))

    def field(self, key):
        (found,) = [one for form in self.forms() for one in form.fields if dotted(one.place) == key]
        return found

    def put(self, place, new):
        if not isinstance(place[-1], int):
            text = changed(self.text, place, new)
        elif new is None:
            text = without_entry(self.text, place[:-1], place[-1])
        else:
            text = changed(self.text, place[:-1], [*(value_at(self.tables, place[:-1]) or ()), new])
        self.text = with_consequences(text, place, new, self.path)
        if self.path and "extends" not in self.path.read_text(encoding="utf-8"):
            self.path.write_text(self.text, encoding="utf-8")

    def fill(self, steps):
        """True presses the switch or the button of that place."""
        for key, value in steps.items():
            if value is True:
                buttons = [place for form in self.forms() for place in (form.switch, form.adds) if place]
                self.put(next(place for place in buttons if dotted(place) == key), {})
            else:
                one = self.field(key)
                assert not one.choices or set([value] if isinstance(value, str) else value) <= {
                    "",
                    *one.choices,
                }
                self.put(one.place, typed(one.kind, value))
        return self

    def faults(self):
        tables = self.tables
        found = [*Study.faults(tables), *study_faults(BUILT_IN[tables["model"]["kind"]], tables)]
        return [fault.setting or fault.place for fault in found]


def dotted(place):
    return ".".join(map(str, place))


def keys_in(schema, place=()):
    """Each key that holds a value. * stands for an entry's number or name."""
    for name, info in schema.model_fields.items():
        at = (*place, info.alias or name)
        for option in options_of(info.annotation):
            inner = at
            if get_origin(option) in (dict, list):
                entry = options_of(get_args(option)[-1])[0]
                if at[-1] == "sensors" or at == ("options", "*", "changes"):
                    entry = Sensor if at[-1] == "sensors" else Amount
                if is_table(entry) or get_origin(option) is dict:
                    option, inner = entry, (*at, "*")
            if is_table(option):
                yield from keys_in(option, inner)
            else:
                yield inner


def is_table(annotation):
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


# Choices that other fields wait for.
LEADS = {"fit.method": "lmfit", "fit.weights": "effective-variance", "check.method": "iso-24194"}
LEADS |= {"uncertainty.target.quantity": "f_sol", "conformity.0.quantity": "f_sol"}


def openings(form):
    """What would make more fields show: its switch, its button, and the leads among its fields."""
    for place in (None if form.is_on else form.switch, form.adds):
        if place:
            yield place, {}
    for one in form.fields if form.is_on else ():
        first, last = one.place[0], one.place[-1]
        if first == "compare" and one.place[1] > 0:
            return
        if last == PICK:
            yield one.place, "g" if "g" in one.choices or not one.choices else one.choices[0]
        elif last in ("methods", "intervals"):
            yield one.place, one.choices
        elif dotted(one.place) in LEADS or (first, last) == ("model", "file"):
            yield one.place, LEADS.get(dotted(one.place), "log.csv")
        elif re.search(r"sensors\.g\.(offset|gain|=drift|directional)$", dotted(one.place)):
            yield one.place, 0.01


def explored(kind, has_data, within=""):
    """Every form that shows as the openings of the tables `within` are taken, each once."""
    data = {"data": {"files": ["a.csv"], "joined": [{"files": ["b.csv"]}]}} if has_data else {}
    study, seen, taken = Filled({"model": {"kind": kind}, **data}), [], set()
    while True:
        forms, count = study.forms(), len(taken)
        seen += forms
        for place, value in (step for form in forms for step in openings(form)):
            if (key := re.sub(r"\.\d+$", "", dotted(place))) not in taken and re.match(within, key):
                taken.add(key)
                study.put(place, value)
        if len(taken) == count:
            return seen


@pytest.fixture(scope="module")
def all_forms():
    return {
        "qdt": explored("qdt", True),
        "dst": explored("dst", True, "model|simulate|check"),
        "cstg": explored("cstg", True, "model"),
        "sst": explored("sst", True, "model") + explored("sst", False, "model"),
    }


def places_of(forms):
    places = {tuple(one.place) for form in forms if form.is_on for one in form.fields}
    return {
        ".".join(map(str, place)).replace(ALSO, "").replace("relative_drift", "drift") for place in places
    }


def unreached(keys, places):
    lines = "\n".join(places)
    for key in sorted(set(map(dotted, keys))):
        # A figure's own place is that of its value.
        pattern = re.escape(re.sub(r"(sensors\.\*\.\w+)\.value$", r"\1", key)).replace(r"\*", r"[^.+\n]+")
        if not re.fullmatch(NOT_BY_FORMS, key) and not re.search(f"(?m)^{pattern}$", lines):
            yield key


def test_every_key_of_a_study_has_a_field(all_forms):
    everywhere = places_of([form for forms in all_forms.values() for form in forms])
    keys = [key for key in keys_in(Study) if key[0] != "compare"]
    assert len(keys) > 300 and list(unreached(keys, everywhere)) == []
    for kind, model in BUILT_IN.items():
        assert list(unreached(keys_in(model.settings_type, ("model",)), places_of(all_forms[kind]))) == []


def test_a_variant_can_change_any_setting_of_the_fit_and_the_model():
    study = Filled({"model": {"kind": "qdt"}, "data": {"files": ["a.csv"]}}).fill({"compare": True})
    offered = set(study.field("compare.0.+").choices)
    fit = set(Study.model_fields["fit"].annotation.model_fields) - {"method", "intervals", "row_uncertainty"}
    assert offered >= {f"fit/{key}" for key in fit} | {"data/average_s", "data/filters/g", "parameters/a2"}
    assert offered >= {f"model/{key}" for key in BUILT_IN["qdt"].settings_type.model_fields}


def shown_words(forms):
    for form in forms:
        yield from (form.title, form.row, form.add_label)
        for one in form.fields:
            assert one.kind != "toml" and set(one.choices) <= set(one.labels), one
            yield from (*one.label.split(": ")[:1], one.label, one.default, *one.labels.values())


def test_nothing_shows_a_raw_key_or_value(all_forms):
    shown = {text for forms in all_forms.values() for text in shown_words(forms)}
    ours = r"needed|reference|t-ratio|g|[ab]\d|a\d: .*|u of .*|u at .*"  # g is the name that was typed
    raw = [text for text in shown if re.search(r"^[a-z][\w-]*$|\w_\w|[{}=]\s*\S+\s*=|True|False", text)]
    assert len(shown) > 500 and [text for text in raw if not re.fullmatch(ours, text)] == []


def test_the_words_follow_the_language_each_time(monkeypatch):
    monkeypatch.setattr(
        Translation, "template", lambda self, text: f"‹{text}›" if self.name == "es" and text else text
    )
    study = Filled({"model": {"kind": "qdt"}, "data": {"files": ["a.csv"]}, "predict": {}, "sensitivity": {}})
    with in_language("es"):
        forms = study.forms()
    texts = {*shown_words(forms), *(one.help for form in forms for one in (form, *form.fields))}
    assert [text for text in texts if re.search("[a-z]{4}", re.sub(r"‹.*›|^.*: |^q\w+\(", "", text))] == []
    assert not any("‹" in text for text in shown_words(study.forms()))


def test_the_words_are_for_keys_that_exist():
    def schemas(kind):
        return [kind, *(found for sub in kind.__subclasses__() for found in schemas(sub))]

    keys = {
        s.__name__: {i.alias or key for key, i in s.model_fields.items()} for s in schemas(Study.__base__)
    }
    own = ((name, key) for name, table in words().items() if name != "choices" for key in table)
    assert [(name, key) for name, key in own if key not in keys[name] and key[0] != ALSO] == []


@pytest.mark.parametrize(
    ("text", "fraction"), [("1.1", 0.011), ("0,35 %", 0.0035), ("7", 0.07), ("1e-3", 1e-5)]
)
def test_percent_goes_in_and_out_exactly(text, fraction):
    study = Filled({"model": {"kind": "qdt"}, "data": {}}).fill({"sensors.g.gain": text})
    shown = study.field("sensors.g.gain")
    assert study.tables["sensors"]["g"] == {"gain": fraction} and shown.unit == "%"
    assert shown.value == text.replace(",", ".").removesuffix(" %").replace("1e-3", "0.001")


@pytest.mark.parametrize(
    ("key", "good", "bad", "error"),
    [
        ("uncertainty.coverage", "99", "0.95", "at least 50 %"),
        ("uncertainty.coverage", "50", "100", "under 100 %"),
        ("check.safety_factor", "50", "49", "at least 50 %"),
        ("check.tolerance", "49", "50", "under 50 %"),
        ("uncertainty.=method_error", "25", "26", "at most 25 %"),
    ],
)
def test_an_error_beside_a_field_in_percent_is_in_percent(key, good, bad, error):
    tables = {"model": {"kind": "qdt"}, "predict": {}, "uncertainty": {}, "check": {"method": "iso-24194"}}
    for text, is_good in ((good, True), (bad, False)):
        study = Filled(tables).fill({key: text})
        shown = study.field(key.replace(ALSO, "")).error
        assert (study.faults() == []) == is_good and (shown == "" if is_good else error in shown)


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("value", "12,5", 12.5),
        ("value", "1050, -0.6", [1050, -0.6]),
        ("value", "2024-05-01 09:00", "2024-05-01 09:00"),
        ("values", "3, 2024-05-01, day 4.csv", [3, "2024-05-01", "day 4.csv"]),
        ("pairs", "6-8, 18–22.5", [[6, 8], [18, 22.5]]),
        ("percents", "1 %, 1.5 %", [0.01, 0.015]),
    ],
)
def test_what_each_kind_of_field_reads(kind, text, value):
    assert typed(kind, text) == value


@pytest.mark.parametrize(("kind", "text"), [("date", "03/04/2024"), ("pairs", "6"), ("percent", "1,234")])
def test_what_is_unclear_is_refused(kind, text):
    with pytest.raises(InputError):
        typed(kind, text)


def test_a_heater_is_given_and_changed_by_forms_alone(tmp_path):
    values = {"ac": "1.4", "uc": "10", "us": "2.8", "cs": "0.8", "dl": "0.1", "sc": "0.4"}
    study = Filled({"model": {"kind": "dst"}}, tmp_path)
    study.fill({f"parameters.{name}.value": value for name, value in values.items()} | {"options.0": True})
    assert study.faults() == ["options.0.name", "options.0.changes"]
    assert study.field("options.0.name").default == study.field("options.0.changes.+").default == "needed"
    study.fill({"options.0.name": "Foam", "options.0.changes.+": "us"})
    assert study.faults() == ["options.0.changes.us"]
    study.fill({"options.0.changes.us.value": "2"}).fill({"options.0.changes.us.value": ""})
    study.fill({"options.0.changes.us.factor": "0.8", "options.0.changes.+": "store"})
    study.fill(
        {"options.0.changes.store": "indoor", "predict.locations": ["davos"], "predict.locations.1": True}
    )
    assert study.faults() == ["predict.locations.1.weather"]
    study.fill({"predict.locations.1.=weather": "x.epw"}).fill({"predict.locations.1.=weather": "athens"})
    study.fill({"predict.locations.1.cold_water_c": "14", "predict.locations.0.name": "Alps"})
    with open_study(study.path) as opened:
        design = opened.designer.design(opened.study.options[0].changes, "")
        assert opened.designer.new_values(design) == {"us": pytest.approx(2.24), "store": "indoor"}
        assert [climate.name for climate in opened.predictor.climates] == ["Alps", "athens"]


def test_a_location_of_ones_own_keeps_those_that_were_ticked_by_default():
    study = Filled({"model": {"kind": "dst"}, "predict": {}}).fill({"predict.locations.0": True})
    assert [one.get("weather") for one in study.tables["predict"]["locations"]][3:] == ["stockholm", None]


@pytest.mark.parametrize(
    ("model", "has_regression"),
    [({"kind": "qdt"}, True), ({"kind": "qdt", "beam": "ambrosetti"}, False), ({"kind": "dst"}, False)],
)
def test_one_click_gives_the_estimators_that_suit(model, has_regression):
    study = Filled({"model": model, "data": {}}).fill({"compare": True})
    methods = [variant["fit"]["method"] for variant in study.tables["compare"]]
    assert methods == ["linear", "lm", "lm", "lm", "mcmc"][not has_regression :] and study.faults() == []


def test_a_certificate_on_the_inlet_temperature_replaces_the_usual_three():
    study = Filled({"model": {"kind": "sst"}}).fill({"parameters.fr_tau_alpha.value": "0.7"})
    shown = {form.fields[0].place[1] for form in study.forms() if form.row and not form.more}
    assert shown == {"fr_tau_alpha", "fr_ul", "test_flow_kg_s_m2", "a5"}


def test_the_systems_uncertainties_survive_a_change():
    system = {"volume_l": {"value": 300, "u": 5}, "on_k": {"value": 7, "u": 1}}
    study = Filled({"model": {"kind": "qdt"}, "predict": {"system": system}})
    parsed = Study.parse(study.fill({"predict.system.u.off_k": "0.5"}).tables).predict.system
    assert (parsed.volume_l, parsed.u) == (300, {"volume_l": 5, "on_k": 1, "off_k": 0.5})


USUAL = {"offset": 0.1, "unit": "K", "distribution": "rectangular", "assumed": True}
INSTRUMENTS = "[pt100]\noffset = 0.04\nk = 2\n[vdot]\ngain = 0.005\n"
ROOT_3 = 3**0.5
LIMITS_THEN_GAIN = {"=distribution": "limits", "gain": "0.3"}


@pytest.mark.parametrize(
    ("sensors", "steps", "u_offset", "u_gain", "assumed"),
    [
        ({"t_in": USUAL}, {"offset": "0.04", "=distribution": "expanded"}, 0.02, 0, False),
        ({"t_in": USUAL}, {"certificate": "C-1", "expires": "2026-03-01"}, 0.1 / ROOT_3, 0, True),
        ({"t_in": USUAL}, {"gain": "0.3"}, 0.1 / ROOT_3, 0.003 / ROOT_3, True),
        ({"t_in": USUAL, "file": "i.toml"}, {"instrument": ["pt100"]}, 0.02, 0, False),
        ({"preset": "iso-9459-5"}, {"certificate": "C-1"}, 0.1 / ROOT_3, 0, True),
        ({"preset": "iso-9459-5"}, {"gain": "0.3"}, 0.1 / ROOT_3, 0.003 / ROOT_3, True),
        ({"preset": "iso-9459-5"}, {"offset": "0.03", "=distribution": "standard"}, 0.03, 0, False),
        ({"t_in": "pt100", "file": "i.toml"}, {"=distribution": "limits"}, 0.04 / ROOT_3, 0, False),
        ({"t_in": "pt100", "file": "i.toml"}, {"=distribution": "standard"}, 0.04, 0, False),
        ({"t_in": "pt100", "file": "i.toml"}, LIMITS_THEN_GAIN, 0.04 / ROOT_3, 0.003 / ROOT_3, False),
        ({"t_in": {"offset": {"value": 0.04, "k": 2}}}, {"gain": "0.3"}, 0.02, 0.0015, False),
        ({"t_in": {"offset": 0.03}}, {"=relative_drift": "0.3"}, 0.03, 0.003 / ROOT_3, False),
        ({"t_in": {"gain": 0.0, "drift": 0.003}}, {"offset": "0.03"}, 0.03, 0.003 / ROOT_3, False),
    ],
)
def test_the_budget_takes_what_the_row_shows(tmp_path, sensors, steps, u_offset, u_gain, assumed):
    (tmp_path / "i.toml").write_text(INSTRUMENTS)
    study = Filled({"model": {"kind": "qdt"}, "data": {}, "sensors": sensors}, tmp_path)
    study.fill({f"sensors.t_in.{key}": value for key, value in steps.items()})
    sensor = resolve_sensors(study.tables["sensors"], tmp_path, UNITS)["t_in"]
    assert (sensor.standard("offset"), sensor.standard("gain")) == pytest.approx((u_offset, u_gain))
    assert sensor.assumed == assumed
    row = next(form for form in study.forms() if form.step == "instruments")
    divisor = {"expanded": 2, "standard": 1, "limits": ROOT_3}[row.fields[3].value]
    assert float(row.fields[1].value) / divisor == pytest.approx(u_offset) and bool(row.caution) == assumed


def test_all_instruments_have_the_same_columns_and_the_figures_in_force(tmp_path):
    (tmp_path / "i.toml").write_text(INSTRUMENTS)
    sensors = {"preset": "collector-lab", "file": "i.toml", "t_out": {"instrument": "pt100", "offset": 0.06}}
    rows = Filled({"model": {"kind": "qdt"}, "data": {}, "sensors": sensors}, tmp_path).forms()
    rows = {
        form.title: [one for one in form.fields if not one.more] for form in rows if form.row == "Instruments"
    }
    # These have no readings, and so no offset.
    area, cp = (rows.pop(title) for title in list(rows)[-2:])
    assert area[1].place == ["sensors", "area", "gain"] and [one.value for one in cp[1:3]] == [
        "0.5",
        "limits",
    ]
    assert len({tuple(one.label for one in row) for row in rows.values()}) == 1
    figures = {title: [one.value for one in row[1:4]] for title, row in rows.items()}
    assert figures["Inlet temperature"] == ["0.02", "", "standard"]
    assert figures["Outlet temperature"] == ["0.06", "", "expanded"]
    assert figures["Flow"] == ["", "0.5", "standard"]


def test_going_back_to_the_rigs_usual_figure_marks_it_again(tmp_path):
    (tmp_path / "rig.toml").write_text(tomli_w.dumps({"sensors": {"t_in": USUAL}}))
    own = {"t_in": {"offset": 0.04, "assumed": False}}
    study = Filled({"extends": "rig.toml", "model": {"kind": "qdt"}, "data": {}, "sensors": own}, tmp_path)
    assert study.fill({"sensors.t_in.offset": "0.1"}).tables["sensors"]["t_in"] == USUAL


def test_a_fraction_typed_as_percent_gets_a_caution():
    for gain, glycol, count in (("0.02", "0.4", 2), ("0.05", "40", 0)):
        study = Filled({"model": {"kind": "qdt"}, "data": {}})
        study.fill({"sensors.vdot.gain": gain, "data.fluid.mass_fraction": glycol})
        assert sum("in percent" in form.caution for form in study.forms()) == count


def test_a_checks_other_logger_begins_as_the_tests():
    logger = {"timezone": "UTC", "columns": {"g": "Pyr1"}}
    study = Filled(
        {"model": {"kind": "qdt"}, "data": {"joined": [logger | {"files": ["b.csv"]}]}, "check": {}}
    )
    assert study.fill({"check.joined.0": True}).tables["check"]["joined"] == [logger]
