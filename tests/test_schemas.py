import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema.validators import validator_for

import heliofit
from heliofit.errors import InputError
from heliofit.models.kinds import BUILT_IN
from heliofit.settings import Settings
from heliofit.study.file import Study
from heliofit.uncertainty.sensors import Sensor
from tests.helpers import cstg_study
from tools.schemas import PACKAGE, SCHEMAS, SHORT_FORMS

ROOT = Path(__file__).parent.parent
STUDY, RESULTS = (json.loads(path.read_text(encoding="utf-8")) for path in SCHEMAS)
CSTG, QDT = 'model = { kind = "cstg" }\n', 'model = { kind = "qdt", area_m2 = 2 }\n'


def faults(schema, content):
    """Dates become text, as in an editor."""
    content = json.loads(json.dumps(content, default=str))
    return [error.message for error in validator_for(schema)(schema).iter_errors(content)]


def read_by_heliofit(tables):
    settings = Study.parse(tables).model.model_dump()
    if model := BUILT_IN.get(settings.pop("kind")):
        model.settings_type.parse(settings)
    for entry in tables.get("sensors", {}).values():
        if isinstance(entry, dict):
            Sensor.parse({key: value for key, value in entry.items() if key != "instrument"})


@pytest.mark.parametrize("path", SCHEMAS, ids=lambda path: path.name)
def test_the_schemas_are_current(path):
    stored = json.loads(path.read_text(encoding="utf-8"))
    validator_for(stored).check_schema(stored)
    is_current = stored == SCHEMAS[path]()
    assert is_current, "Run: make generated"


def test_the_built_in_and_the_released_studies_are_valid():
    paths = [*PACKAGE.glob("cases/*/*.toml"), *ROOT.glob("tests/study/format1/**/*.toml")]
    studies = {path: tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}
    found = {path: faults(STUDY, study) for path, study in studies.items() if "model" in study}
    assert len(found) > 10
    assert {path: messages for path, messages in found.items() if messages} == {}


def test_the_studies_in_the_manual_are_valid():
    """A piece of a study is given a model, and a piece of [data] its table."""
    checked = 0
    for page in ROOT.glob("docs/*.md"):
        for text in re.findall(r"(?s)```toml\n(.*?)```", page.read_text(encoding="utf-8")):
            is_lines = text.startswith("columns.")  # which may be alternatives for one key
            for tables in map(tomllib.loads, text.splitlines() if is_lines else [text]):
                if not tables.keys() & STUDY["properties"].keys():
                    is_data = tables.keys() <= STUDY["properties"]["data"]["properties"].keys()
                    tables = {"data" if is_data else "sensors": tables}
                assert faults(STUDY, {"model": {"kind": "cstg"}} | tables) == [], page.name
                checked += 1
    assert checked > 15


@pytest.mark.parametrize(
    "text",
    [
        'model = { kind = "own.py:Own", layers = "any", colour = 3 }',
        'model = { kind = "cstg", f_profile = [0.5, 0.5], g_profile = "ideal", cooling = "night.csv" }',
        'model = { kind = "cstg", f_profile = { file = "draw.csv", columns.t_in = "T1" } }',
        CSTG + 'parameters = { us = 5, a1 = { value = 2, u = 0.1, prior = "normal" } }',
        CSTG + 'data.columns = { t_in = "T1", t_out = ["T2", "T3"], g = { number = 4, unit = "W/m2" } }',
        CSTG + 'data = { fluid = "water", separator = "\\t", missing = ["off", -1] }',
        CSTG + "data = { start = 2024-04-23 09:00:00, period = { from = 2024-05-01 } }",
        CSTG + "data.period = { from = 0, to = 3600 }",
        CSTG + "data.exclude = [{ from = 2024-05-03 12:00:00, to = 2024-05-03T12:20:00+02:00 }]",
        CSTG + 'predict.locations = ["athens", { weather = "here.epw", tilt_deg = 30 }]',
        CSTG + "report = { number = 17, received = 2024-04-22 }",
        CSTG
        + 'sensors = { preset = "iso-9459-5", h = "p1", t_in = ["a", "b"], q = { instrument = "m", gain = 0.01 } }',
        CSTG + 'sensors.h = { gain = { value = 0.01, distribution = "uniform" }, corrections = [[0, 1]] }',
        QDT + "predict.system = { volume_l = { value = 300, u = 5 }, area_m2 = 4 }",
        QDT + 'sensitivity = { methods = ["one-at-a-time"], changes = { a1 = [3], system.layers = [2] } }',
        QDT + "uncertainty.between_days = false",
        QDT + "uncertainty.between_days.loss = 0.03",
        QDT + 'compare = [{ name = "a", model.beam = "binned", data.site.tilt_deg = 30 }]',
    ],
)
def test_short_forms_are_valid(text):
    read_by_heliofit(tomllib.loads(text))
    assert faults(STUDY, tomllib.loads(text)) == []


@pytest.mark.parametrize(
    "text",
    [
        'title = "no model"',
        'model = { kind = "qdt" }',
        'model = { kind = "qdt", area_m2 = 2, volume_l = 300 }',
        'model = { kind = "qdt", area_m2 = 2, beam = "biaxal" }',
        'model = { kind = "dst", layers = 4 }',
        'model = { kind = "cstg", cooling = { hour = 12 } }',
        CSTG + "predcit = {}",
        CSTG + 'fit.metod = "lm"',
        CSTG + "fit.starts = 2.5",
        CSTG + 'parameters.us = "five"',
        CSTG + "parameters.us.vaule = 5",
        CSTG + 'data.files = "days.csv"',
        CSTG + "data.columns.t_in = 3",
        CSTG + 'data.fluid = "oil"',
        CSTG + 'data.period.from = "yesterday"',
        CSTG + "predict.locations = [{ tilt_deg = 30 }]",
        CSTG + "sensors.h.gian = 0.01",
        CSTG + "sensors.h.gain = -0.01",
        CSTG + "rating.longwave_w_m2 = [-100, -50]",
        QDT + "predict.system.volume_l.value = 300",
    ],
)
def test_what_heliofit_refuses_is_not_valid(text):
    with pytest.raises(InputError):
        read_by_heliofit(tomllib.loads(text))
    assert faults(STUDY, tomllib.loads(text))


@pytest.mark.parametrize(
    "text", ['model.kind = "qtd"', CSTG + 'compare = [{ name = "a", fit.metod = "lm" }]']
)
def test_what_heliofit_refuses_later_is_not_valid(text):
    assert faults(STUDY, tomllib.loads(text))


def test_a_study_on_a_rig_may_leave_out_what_is_needed_but_misspell_nothing():
    own = {"extends": "rig.toml", "model": {"kind": "qdt"}, "data": {"site": {"tilt_deg": 30}}}
    assert faults(STUDY, own) == [] and faults(STUDY, own | {"model": {"kind": "qdt", "aera_m2": 2}})


def test_every_key_has_words():
    def wordless(schema, place):
        for key, entry in schema.get("properties", {}).items():
            if not entry.get("description", "").rpartition(": ")[2]:
                yield f"{place}.{key}"
            yield from wordless(entry, f"{place}.{key}")
        for inner in (schema.get("items"), schema.get("additionalProperties"), *schema.get("anyOf", ())):
            if isinstance(inner, dict):
                yield from wordless(inner, place)

    assert list(wordless(STUDY, "")) == [], "Describe them in tools/schema_help.toml"


def test_every_table_that_reshapes_its_input_has_its_short_forms():
    def tables(kind):
        return [found for sub in kind.__subclasses__() for found in (sub, *tables(sub))]

    covered = {name.partition(".")[0] for name in SHORT_FORMS}
    for table in tables(Settings):
        validators = table.__pydantic_decorators__.model_validators
        reshapes = any(v.info.mode != "after" and name in vars(table) for name, v in validators.items())
        if reshapes and table.__module__.startswith("heliofit."):
            assert table.__name__ in covered


def test_new_and_released_results_are_valid_and_damaged_ones_are_not(tmp_path):
    study = cstg_study(tmp_path, predict={"locations": ["athens"], "loads_l_day": [300]}, uncertainty={})
    heliofit.run(study, tmp_path / "out")
    for path in [*ROOT.glob("tests/study/format1/**/results.json"), tmp_path / "out" / "results.json"]:
        results = json.loads(path.read_text(encoding="utf-8"))
        assert faults(RESULTS, results) == [], path
    assert results["wording"]
    assert faults(RESULTS, results | {"wording": {"text": {"tempalte": "text"}}})
    assert faults(RESULTS, results | {"messages": [results["messages"][0] | {"severity": "grave"}]})
    assert faults(RESULTS, results | {"parameters": {"a1": results["parameters"]["a1"] | {"u": "small"}}})
    results["paramters"] = results.pop("parameters")
    assert faults(RESULTS, results)
