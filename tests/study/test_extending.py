import datetime as dt
import json
import os
from pathlib import Path

import pytest
import tomli_w

import heliofit
from heliofit.cases import case_files
from heliofit.study.extending import inherited_leftovers, merged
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
        report={
            "place": "yard",
            "remarks": ["one", "two"],
            "doubt_reasons": {"sensor-stuck": "Seen."},
            "issued": "2020",
        },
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
    assert (report.remarks, report.doubt_reasons, report.issued) == (["three"], {}, None)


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


METER = {"description": "Old", "certificate": "C-1", "expires": "2030-01-01", "gain": 0.01, "k": 2}


@pytest.mark.parametrize(
    ("own", "kept"),
    [
        ({"sensors": {"q": {"gain": 0.02}}}, []),
        ({"sensors": {"q": {"description": "New", "gain": 0.02}}}, ["certificate", "expires", "k"]),
        ({"sensors": {"q": {"certificate": "C-2"}}}, ["expires"]),
        ({"sensors": {"q": METER | {"description": "New"}}}, []),
        ({"sensors": {"q": {"description": "New", "gain": 0.02}}, "without": ["sensors.q"]}, []),
        ({"data": {"columns": {"h": {"name": "Hcal"}}}}, ["polynomial"]),
        ({"data": {"columns": {"h": "Hcal"}}}, []),
    ],
)
def test_another_instrument_or_column_does_not_silently_keep_the_old_calibration(tmp_path, own, kept):
    columns = {"h": {"name": "Hraw", "unit": "MJ/m2", "polynomial": [0, 1.04]}}
    write(tmp_path / "rig.toml", sensors={"q": METER}, data={"columns": columns})
    study = write(tmp_path / "study.toml", extends="rig.toml", model={"kind": "cstg"}, **own)
    for path in (study, write(tmp_path / "amended.toml", extends="study.toml")):
        with open_study(path) as opened:
            assert [key for one in inherited_leftovers(opened.layers) for key in one.keys] == kept


def test_a_table_that_clashes_with_the_rigs_can_be_left_out(tmp_path):
    write(tmp_path / "rig.toml", model={"kind": "cstg"}, data={"fluid": {"cp": 3800, "density": 1030}})
    own = {"extends": "rig.toml", "data": {"fluid": {"name": "water"}}}
    assert 'without = ["data.fluid"]' in refused(write(tmp_path / "study.toml", **own)).remedy
    assert read_study(write(tmp_path / "study.toml", **own, without=["data.fluid"])).data.fluid.cp is None
    assert "data.fluid" in refused(write(tmp_path / "study.toml", **own, without=["data.fliud"])).remedy


def test_given_parameters_need_none_of_the_rigs_columns(tmp_path):
    write(tmp_path / "rig.toml", model={"kind": "cstg"}, data={"joined": [{"columns": {"h": "H"}}]})
    study = write(tmp_path / "study.toml", extends="rig.toml", parameters={"a1": 1.9, "a2": 0.6, "a3": -2})
    assert read_study(heliofit.simulate(study, tmp_path / "virtual")).data.simulated


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege there")
def test_a_link_leaves_unclear_where_the_rigs_files_lie(tmp_path):
    rig = write(tmp_path / "2024" / "rig.toml", sensors={"file": "instruments.toml"})
    (tmp_path / "rig.toml").symlink_to(rig)
    assert refused(write(tmp_path / "study.toml", extends="rig.toml")).code == "extends-file-is-link"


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
    for text in ("", "2024-05-01 to 05-21", "2024-05-01 to 2024-13-41"):
        assert on_a_rig({"tested": text}, expires="2024-05-20") == [("certificate-dates-unchecked", "doubt")]
