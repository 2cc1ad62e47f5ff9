"""Saved rigs, and the tests that start from them."""

import datetime as dt

import pytest

from heliofit.app.inheriting import own_part
from heliofit.study.extending import inherited_leftovers, layers, merged, stacked
from heliofit.uncertainty.sensors import Sensor
from tests.app.conftest import refused
from tests.helpers import snapshot, write_study

pytestmark = pytest.mark.slow
LOOP = "".join(f"2024-05-03 10:0{i}:00,20,25,2\n" for i in range(9)).encode()
AIR = b"time,Air [degC],Pyr [mV]\n" + b"".join(b"2024-05-03 10:0%d:00,20,8\n" % i for i in range(9))
UNITS = {"t_in": "degC", "t_out": "degC", "vdot": "l/min"}
COLUMNS = {"time": {"number": 1}} | {
    name: {"number": i, "unit": UNITS[name]} for i, name in enumerate(UNITS, 2)
}
WEATHER = {"t_amb": {"name": "Air"}, "g": {"name": "Pyr", "unit": "W/m2", "polynomial": [0, 100]}}
STANDING = {
    "model": {"kind": "sst"},
    "data": {
        "header_line": 0,
        "timezone": "UTC",
        "columns": COLUMNS,
        "filters": {"g": {"min": 700}},
        "joined": [{"timezone": "UTC", "columns": WEATHER}],
    },
    "sensors": {"file": "shelf/instruments.toml", "g": "P1", "t_in": {"offset": 0.1, "assumed": True}},
    "uncertainty": {"coverage": 0.9},
    "predict": {"loads_l_day": [200], "system": {"layers": 3, "u": {"on_k": 1}}},
    "sensitivity": {},
    "report": {"laboratory": "Solar Test Laboratory", "departure_reasons": {"no-fan": "We have no fan."}},
}
DAY = {"from": dt.date(2024, 5, 3), "to": dt.date(2024, 5, 3)}
OF_THE_SAMPLE = {
    "model": {"area_m2": 2.5, "pressure_drop": "air.csv"},
    "data": {"files": ["loop.csv"], "exclude": [DAY | {"reason": "Rain"}], "period": DAY, "shift_s": 5},
    "parameters": {"a5": {"value": 7000, "fixed": True}},
    "rating": {"area_m2": 2.3},
    "predict": {
        "pump_w": 60,
        "system": {"layers": 3, "area_m2": 6, "loss_w_k": 3, "u": {"on_k": 1, "area_m2": 0.1}}
        | {"volume_l": {"value": 400, "u": 5}},
    },
    "reference": {"parameters": {"a1": 3}},
    "report": {
        **dict.fromkeys(("customer", "sample", "number", "received", "tested", "issued"), "Theirs"),
        "remarks": ["Dented"],
        "amends": "1",
        "amendment_reason": "Slip",
        "doubt_reasons": {"a-b": "Fine"},
    },
}


@pytest.fixture
def rig(desk):
    (desk.folder / "shelf").mkdir()
    for name, content in {
        "loop.csv": LOOP,
        "air.csv": AIR,
        "shelf/instruments.toml": b"[P1]\ngain = 0.02",
    }.items():
        (desk.folder / name).write_bytes(content)
    tables = {key: STANDING.get(key, {}) | OF_THE_SAMPLE.get(key, {}) for key in STANDING | OF_THE_SAMPLE}
    tables["data"]["joined"] = [STANDING["data"]["joined"][0] | {"files": ["air.csv"]}]
    write_study(desk.folder, title="Their collector", conformity=[{"quantity": "a1", "max": 4}], **tables)
    return desk.do("save_rig", study="study.toml", name="Stand <1>")["rig"]


@pytest.fixture
def study(desk, rig):
    return desk.start({"b.csv": AIR, "a.csv": LOOP}, origin=rig, details={"area_m2": "2,2"})["study"]


def whole(desk, study):
    return merged(desk.tables(study), desk.folder / study)


def test_a_rig_has_the_standing_settings_with_their_files_and_nothing_of_the_sample(desk, rig):
    assert desk.tables(rig) == STANDING | {"rating": {}}
    assert sorted(snapshot((desk.folder / rig).parent)) == [
        "about.json",
        "rig.toml",
        "shelf/instruments.toml",
    ]


def test_a_new_test_says_only_what_is_its_own(desk, rig, study):
    assert desk.tables(study) == {
        "extends": f"../{rig}",
        "title": "Collector test",
        "model": {"area_m2": 2.2},
        "data": {"files": ["a.csv"], "joined": [{"files": ["b.csv"]}]},
    }
    forms = desk.do("show", study=study)["forms"]
    marks = {".".join(map(str, one["place"])): one["inherited"] for form in forms for one in form["fields"]}
    assert marks["report.laboratory"] and marks["data.joined.0.timezone"] and not marks["model.area_m2"]


@pytest.mark.parametrize("on_the_rig", [False, True])
def test_an_earlier_test_gives_the_same_settings(desk, study, on_the_rig):
    origin = study if on_the_rig else "study.toml"
    new = desk.start({"a.csv": LOOP, "b.csv": AIR}, origin=origin, details={"area_m2": "2.2"})["study"]
    ours, theirs = whole(desk, new), whole(desk, study)
    assert (desk.folder / new).parent.joinpath(ours["sensors"].pop("file")).is_file()
    del theirs["sensors"]["file"]
    assert ours == theirs and ("extends" in desk.tables(new)) == on_the_rig


def test_files_are_told_by_their_columns(desk, rig):
    wider, renamed = LOOP.replace(b",2\n", b",2,9\n"), AIR.replace(b"Pyr", b"Wind")
    headed = b"time,a,b,c\n" + LOOP
    files = {"1.csv": AIR, "2.csv": LOOP, "3.csv": wider, "4.csv": renamed, "5.csv": headed, "logo.png": b""}
    names = [desk.upload(name, content, batch="newfiles") for name, content in files.items()]
    found = desk.do("match", files=names, batch="newfiles")[rig]["loggers"]
    assert found == {"1.csv": 1, "2.csv": 0, "3.csv": None, "4.csv": None, "5.csv": None}
    with refused("files-fit-no-logger"):
        desk.do("start", files=["3.csv"], batch="newfiles", origin=rig)


def test_saving_again_makes_a_new_version(desk, rig, study):
    before = snapshot(desk.folder / "rigs")
    desk.set(study, "report.laboratory", "Another name", "text")
    newer = desk.do("save_rig", study=study, name="stand <1>")
    assert [(one["rig"], one["version"]) for one in desk.do("home")["rigs"]] == [(newer["rig"], 2)]
    assert before.items() < snapshot(desk.folder / "rigs").items()
    assert (
        (desk.folder / newer["rig"]).parent.joinpath(desk.tables(newer["rig"])["sensors"]["file"]).is_file()
    )


def test_changes_go_into_the_tests_own_file(desk, rig, study):
    before, own = snapshot(desk.folder / "rigs"), desk.tables(study)
    desk.set(study, "data.filters.g.min", "600")
    assert desk.tables(study)["data"]["filters"] == {"g": {"min": 600}}
    desk.set(study, "data.filters.g.min", "")
    assert desk.tables(study) == own  # and so has the rig's value again
    desk.set(study, "sensors.t_in.offset", "0.03")
    row = {"number": 3, "channel": "g", "stated_unit": "W/m2", "polynomial": "0, 90", "counter": ""}
    desk.change("column", study, logger=["data", "joined", 0], change=row)
    tables = whole(desk, study)
    assert tables["sensors"]["t_in"] == {"offset": 0.03, "assumed": False}
    columns = WEATHER | {"g": WEATHER["g"] | {"polynomial": [0, 90]}}
    assert tables["data"]["joined"] == [{"timezone": "UTC", "columns": columns, "files": ["b.csv"]}]
    assert len(desk.change("remove", study, number=0)["loggers"]) == 1
    assert "extends" in desk.tables(study) and snapshot(desk.folder / "rigs") == before


@pytest.mark.parametrize(
    ("logger", "number", "key", "other"),
    [(["data"], 4, "stated_unit", "l/h"), (["data", "joined", 0], 3, "polynomial", "0, 90")],
)
def test_an_emptied_column_gets_the_rigs_value_back(desk, rig, study, logger, number, key, other):
    def row_in(view):
        return view["loggers"][len(logger) > 1]["columns"][number - 1]

    def put(value):
        return row_in(desk.change("column", study, logger=logger, change=row | {key: value}))[key]

    own, row = desk.tables(study), row_in(desk.do("show", study=study))
    assert put(other) == other and put("") == row[key] != "" and desk.tables(study) == own
    assert put("") == ""  # the rig's own is removed


def test_limits_hold_for_the_whole_row_although_the_rig_has_a_k(desk):
    write_study(desk.folder, "rig.toml", model={"kind": "cstg"}, sensors={"t_in": {"offset": 0.06, "k": 2}})
    write_study(desk.folder, extends="rig.toml")

    def divisors():
        return [term.divisor for term in Sensor.parse(whole(desk, "study.toml")["sensors"]["t_in"]).terms]

    desk.set("study.toml", "sensors.t_in.=distribution", "limits", "choice")
    forms = desk.set("study.toml", "sensors.t_in.gain", "0.1", "percent")["forms"]
    assert divisors() == pytest.approx([3**0.5] * 2)
    assert [one["value"] for form in forms for one in form["fields"] if "=distribution" in one["place"]] == [
        "limits"
    ]
    desk.set("study.toml", "sensors.t_in.=distribution", "", "choice")
    assert divisors() == [2, 2]


def test_what_is_inherited_can_be_switched_off(desk, study):
    wanted = {key: value for key, value in whole(desk, study).items() if key != "uncertainty"}
    desk.set(study, "uncertainty", False, "switch")
    assert whole(desk, study) == wanted and desk.tables(study)["without"] == ["uncertainty"]


def test_another_column_keeps_the_calibration_that_is_shown_without_a_doubt(desk, tmp_path):
    columns = {"g": {"name": "Pyr", "polynomial": [0, 100]}}
    sensors = {"g": {"description": "P1", "gain": 0.02, "corrections": [[0, 1]]}}
    write_study(tmp_path, "rig.toml", data={"columns": columns}, sensors=sensors)
    wanted = {
        "data": {"columns": {"g": columns["g"] | {"name": "Pyr 2"}}},
        "sensors": {"g": sensors["g"] | {"description": "P2"}},
    }
    found = layers(
        own_part(wanted, {"extends": "rig.toml"}, tmp_path / "study.toml"), tmp_path / "study.toml"
    )
    assert stacked(found) == wanted
    assert inherited_leftovers(found) == [(("sensors", "g"), ["corrections"])]  # which are folded away


@pytest.mark.parametrize(
    "tables",
    [
        {"model": {"kind": "own.py:Own"}},
        {"fit": {"method": "own.py:solve"}},
        {"compare": [{"name": "x", "fit": {"method": "own.py:solve"}}]},
    ],
)
def test_python_in_a_rig_needs_consent(desk, tables):
    (desk.folder / "rig").mkdir()
    (desk.folder / "rig" / "own.py").write_text("raise SystemExit")
    write_study(desk.folder / "rig", "rig.toml", **{"model": {"kind": "cstg"}} | tables)
    write_study(desk.folder, extends="rig/rig.toml")
    assert desk.do("show", study="study.toml")["code"]["files"] == {"own.py": "raise SystemExit"}
    for action in ("run", "simulate", "coverage"):
        with refused("code-needs-consent"):
            desk.change(action, "study.toml")


def test_a_reports_language_follows_the_page_unless_the_rig_says(desk, rig):
    assert desk.do("words", preferred=["fr", "es-MX"])["language"] == "es"
    spanish = desk.start({"a.csv": LOOP}, origin=rig)
    assert (spanish["report"]["language"], spanish["title"]) == ("es", "Ensayo de captador")
    saved = desk.do("save_rig", study=spanish["study"], name="Banco")["rig"]
    desk.do("words", chosen="en")
    assert desk.start({"a.csv": LOOP}, origin=saved)["report"]["language"] == "es"
