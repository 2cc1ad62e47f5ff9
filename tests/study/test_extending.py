import datetime as dt
import json
from pathlib import Path

import pytest
import tomli_w

import heliofit
from heliofit.cases import case_files
from heliofit.study.extending import merged
from heliofit.study.file import read_study
from heliofit.study.opened import open_study
from heliofit.study.paths import moved, paths_in

SCHEMA = Path(heliofit.__file__).parent / "schemas" / "study.schema.json"


def write(path, **tables):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return path


def refused(path):
    with pytest.raises(heliofit.InputError) as caught, open_study(path) as opened:
        opened.open_inputs()
    return caught.value


def test_tables_merge_key_by_key_and_the_study_wins(tmp_path):
    write(tmp_path / "lab.toml", report={"laboratory": "Lab", "place": "roof", "logo": "art/logo.png"})
    write(
        tmp_path / "rigs" / "a" / "rig.toml",
        extends="../../lab.toml",
        model={"kind": "qdt", "area_m2": 1.0},
        sensors={"g": {"gain": 0.02, "id": "P1"}, "file": "instruments.toml"},
        report={"place": "yard", "remarks": ["one", "two"], "doubt_reasons": {"sensor-stuck": "Seen."}},
    )
    study = read_study(
        write(
            tmp_path / "tests" / "study.toml",
            extends="../rigs/a/rig.toml",
            model={"area_m2": 2.0},
            sensors={"g": {"gain": 0.01}},
            report={"remarks": ["three"]},
        )
    )
    assert study.model.model_dump() == {"kind": "qdt", "area_m2": 2.0}
    assert study.sensors == {"g": {"gain": 0.01, "id": "P1"}, "file": "../rigs/a/instruments.toml"}
    report = study.report
    assert (report.laboratory, report.place, report.logo) == ("Lab", "yard", "../art/logo.png")
    assert (report.remarks, report.doubt_reasons) == (["three"], {})


def test_a_second_logger_takes_the_rigs_columns_unless_it_has_its_own(tmp_path):
    write(tmp_path / "rig.toml", data={"joined": [{"timezone": "UTC", "columns": {"g": "Pyr"}}]})

    def loggers(*own):
        return merged({"extends": "rig.toml", "data": {"joined": list(own)}}, tmp_path / "study.toml")["data"]

    assert loggers({"files": ["a.csv"]})["joined"] == [
        {"timezone": "UTC", "columns": {"g": "Pyr"}, "files": ["a.csv"]}
    ]
    other = {"files": ["a.csv"], "columns": {"wind": "v"}}
    assert loggers(other, other)["joined"] == [other, other]
    assert loggers()["joined"] == []


def test_paths_move_and_other_texts_stay(tmp_path):
    (tmp_path / "table.csv").touch()
    tables = {
        "title": "a.csv",
        "model": {
            "kind": "own.py:M",
            "f_profile": "ideal",
            "cooling": {"file": "c.csv"},
            "x": "table.csv",
            "y": "1.5",
        },
        "data": {
            "files": ["d*.csv"],
            "fluid": {"cp": "cp.csv", "density": 1030},
            "exclude": [{"file": "d1.csv"}],
        },
        "fit": {"method": "lm"},
        "compare": [{"name": "v", "fit": {"method": "solver.py:solve"}}],
        "predict": {"locations": ["Würzburg", "m.epw", {"weather": "n.epw", "name": "N"}]},
    }
    after = moved(tables, "up/{}".format, tmp_path)
    assert sorted(paths_in(after, tmp_path)) == [
        f"up/{name}" for name in ("c.csv", "cp.csv", "d*.csv", "m.epw", "n.epw", "own.py", "solver.py")
    ]
    assert (after["title"], after["data"]["exclude"]) == ("a.csv", [{"file": "d1.csv"}])
    assert [after["model"][key] for key in ("f_profile", "x", "y")] == ["ideal", "up/table.csv", "1.5"]
    assert after["predict"]["locations"][:2] == ["Würzburg", {"name": "m.epw", "weather": "up/m.epw"}]


def test_every_setting_that_is_called_a_file_moves():
    schema = json.loads(SCHEMA.read_text(encoding="utf-8"))

    def examples(node, key=""):
        if "$ref" in node:
            yield from examples(schema["definitions"][node["$ref"].rpartition("/")[2]], key)
        for option in (*node.get("anyOf", ()), *node.get("allOf", ()), *filter(None, [node.get("then")])):
            yield from examples(option, key)
        if node.get("type") == "string" and key in ("file", "files", "weather", "logo"):
            yield "x.csv"
        if isinstance(node.get("items"), dict):
            yield from ([inner] for inner in examples(node["items"], key))
        for name, entry in node.get("properties", {}).items():
            if name != "exclude":  # its file is only a name among the files that were read
                yield from ({name: inner} for inner in examples(entry, name))

    studies = list(examples(schema))
    assert len(studies) > 15
    assert [tables for tables in studies if paths_in(tables) != ["x.csv"]] == []


@pytest.mark.parametrize(
    ("rig", "code", "file"),
    [
        ({"extends": "study.toml"}, "extends-in-a-circle", "rig.toml"),
        ({"extends": "./rig.toml"}, "extends-in-a-circle", "rig.toml"),
        ({"extends": "gone.toml"}, "extends-file-missing", "rig.toml"),
        ({"extends": ["a.toml", "b.toml"]}, "not-a-file-name", "rig.toml"),
        ({"report": {"labratory": "x"}}, "key-unknown", "rig.toml"),
        ({"model": {"aera_m2": 2}}, "key-unknown", "rig.toml"),
        ({"sensors": {"weather": {"gain": 2}}}, "gain-too-large", "rig.toml"),
        ({"sensors": {"weather": {"gain": 0.02, "expires": "03/04/2025"}}}, "date-unreadable", "rig.toml"),
        ({"report": {"logo": "logo.png"}}, "file-not-found", "logo.png"),
    ],
)
def test_an_error_names_the_file_that_holds_the_mistake(tmp_path, rig, code, file):
    write(tmp_path / "rig.toml", **rig)
    study = write(
        tmp_path / "study.toml", extends="rig.toml", model={"kind": "sst", "area_m2": 2}, report={"number": 1}
    )
    error = refused(study)
    assert (error.code, Path(error.file).name) == (code, file)


def test_a_mistake_of_the_study_is_not_laid_on_the_rig(tmp_path):
    write(tmp_path / "rig.toml", seed=1)
    study = write(tmp_path / "study.toml", extends="rig.toml", model={"kind": "sst"}, seed=-1)
    assert refused(study).file == study


@pytest.fixture
def on_a_rig(tmp_path):
    """The demo's days, from a rig whose pyranometer has these dates."""
    (tmp_path / "days.csv").write_bytes(case_files("cstg-300l")["days.csv"])

    def run(tested, **dates):
        sensors = {"h": {"gain": 0.02, **dates}}
        write(tmp_path / "rig" / "rig.toml", model={"kind": "cstg"}, sensors=sensors, uncertainty={})
        tables = {"model": {"volume_l": 300}, "data": {"files": ["days.csv"]}, "report": tested}
        results = heliofit.run(write(tmp_path / "study.toml", extends="rig/rig.toml", **tables))
        assert "rig/rig.toml" in results.provenance.inputs
        return [(one.code, one.severity) for one in results.messages if one.code.startswith("certificate")]

    return run


def test_a_certificate_must_hold_until_the_last_day(on_a_rig):
    tested = {"tested": "2024-05-01 to 2024-05-21"}
    assert on_a_rig(tested, calibrated=dt.date(2024, 5, 1), expires=dt.date(2024, 5, 21)) == []
    assert on_a_rig(tested, expires="2024-05-20") == [("certificate-expired", "doubt")]
    assert on_a_rig(tested, calibrated="2024-05-02") == [("certificate-after-test", "lack")]
    assert on_a_rig({}, expires="2024-05-20") == [("certificate-dates-unchecked", "lack")]
