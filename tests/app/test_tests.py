"""The laboratory's tests: their list, their own files, and what issuing fixes."""

import json
import os
import shutil
import time

import pytest

import heliofit
from heliofit.app import job
from heliofit.app.headline import leading_figures
from heliofit.app.numbering import next_number
from heliofit.app.runs import basis
from tests.app.conftest import Desk, refused
from tests.helpers import DAYS, cstg_study, snapshot

pytestmark = pytest.mark.slow
REPORT = {"laboratory": "Solar Test Laboratory", "customer": "A & B", "sample": "T-300", "number": "24/017"}
STUDY = "first/study.toml"


@pytest.fixture(scope="module")
def issued_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("issued")
    (folder / "first").mkdir()
    shutil.copy(DAYS, folder / "first")
    report = REPORT | {"signed_by": "Head of the laboratory", "doubt_reasons": {"some-doubt": "Checked."}}
    heliofit.issue(
        cstg_study(folder / "first", data={"files": ["day*.csv"]}, report=report), folder / "issued"
    )
    return folder


@pytest.fixture
def lab(issued_once, tmp_path):
    return Desk(shutil.copytree(issued_once, tmp_path / "lab"))


def statuses(desk):
    return {row["study"]: row["status"] for row in desk.do("home")["tests"]}


def test_only_the_test_that_was_issued_is_marked_so(lab):
    shutil.copytree(lab.folder / "first", lab.folder / "copy")
    assert statuses(lab) == {STUDY: "issued", "copy/study.toml": "draft"}
    assert lab.do("home")["number"] == "24/018"
    shutil.rmtree(lab.folder / "copy")
    (lab.folder / "first").rename(lab.folder / "renamed")
    assert statuses(lab) == {"renamed/study.toml": "issued"}
    shutil.rmtree(lab.folder / "renamed")
    assert statuses(lab) == {"": "issued"}  # its report is still listed


def test_an_issued_test_cannot_be_changed_and_tells_of_changes_elsewhere(lab):
    before = snapshot(lab.folder)
    for attempt in (
        lambda: lab.set(STUDY, "model.volume_l", "200"),
        lambda: lab.do("include", study=STUDY, revision="of a tab that is behind", number=0),
        lambda: lab.change("write", STUDY, text=""),
        lambda: lab.change("issue", STUDY),
        lambda: lab.upload("days.csv", b"x", study=STUDY, replace=""),
    ):
        with refused("test-already-issued"):
            attempt()
    with refused("file-outside-folder"):
        lab.upload("first/days.csv", b"x", replace="")
    view = lab.do("show", study=STUDY)
    assert snapshot(lab.folder) == before and view["issued"]["changed"] == []
    (lab.folder / "first" / "notes.csv").touch()
    (added := lab.folder / "first" / "day-22.csv").touch()
    assert lab.do("show", study=STUDY)["issued"]["changed"] == [added.name]
    added.unlink()
    (lab.folder / "first" / "days.csv").write_bytes(DAYS.read_bytes() + b"\n")
    assert lab.do("show", study=STUDY)["issued"]["changed"] == ["days.csv"]
    figures = lab.do("record", source=view["issued"]["archive"])["figures"]
    assert figures[0]["value"].startswith("1.8") and len(figures) == 4


def test_a_headline_has_no_mere_default(lab):
    results = lab.page.lab.stored.results(lab.do("show", study=STUDY)["issued"]["archive"])
    parameters = {name: one for name, one in results.parameters.items() if name != "us"}
    figures = leading_figures(results.model_copy(update={"parameters": parameters}))
    assert "spread" in parameters and [one.label[-2:] for one in figures] == ["a1", "a2", "a3"]


def test_an_amendment_is_a_new_test_with_copies_of_the_files(lab):
    before = snapshot(lab.folder / "first")
    with refused("number-already-issued"):
        lab.do("amend", study=STUDY, number="24/017", reason="A slip.")
    with refused("amendment-incomplete"):
        lab.do("amend", study=STUDY, number="24/017-A1", reason=" ")
    new = lab.do("amend", study=STUDY, number="24/017-A1", reason="A slip.")["study"]
    report = lab.tables(new)["report"]
    assert (report["amends"], report["amendment_reason"]) == (
        "24/017",
        "A slip.",
    ) and "doubt_reasons" not in report
    heliofit.issue(lab.folder / new, lab.folder / "issued")
    assert statuses(lab) == {STUDY: "amended", new: "issued"} and snapshot(lab.folder / "first") == before
    assert (
        lab.do("show", study=STUDY)["issued"]["replaced_in"] == new and lab.do("home")["number"] == "24/018"
    )
    assert (lab.folder / new).with_name("days.csv").read_bytes() == DAYS.read_bytes()
    sources = lab.page.lab.comparing.of_results([STUDY, new])
    assert list(heliofit.compare(*sources["paths"]).quantities[0].scores) == ["24-017-replaced", "24-017-A1"]


def test_a_run_stays_current_while_only_the_reports_details_change(lab):
    study = lab.start({"days.csv": DAYS.read_bytes()}, origin=STUDY, details={"volume_l": "300"})["study"]
    with refused("run-not-current"):
        lab.change("issue", study)
    job.run(lab.page.folder, lab.folder / study, lab.page.lab.runs.next_folder(study))

    def hindrances():
        return [one["code"] for one in lab.do("hindrances", study=study)["hindrances"]]

    assert hindrances() == ["issue-details-missing"]
    for key, value in REPORT.items():
        lab.set(study, f"report.{key}", value, "text")
    assert hindrances() == ["number-already-issued"]
    lab.set(study, "report.number", "24/018", "text")
    assert hindrances() == [] and lab.page.lab.signing.draft_pdf(study).startswith(b"%PDF")
    assert not lab.set(study, "model.volume_l", "301")["runs"][0]["is_current"]
    assert lab.set(study, "model.volume_l", "300")["runs"][0]["is_current"]
    lab.upload("days.csv", DAYS.read_bytes() + b"\n", study=study, replace="")
    assert not lab.do("show", study=study)["runs"][0]["is_current"]


def test_the_dates_of_test_bear_on_a_run_where_a_certificate_has_dates(tmp_path):
    def on(day, **sensor):
        study = cstg_study(tmp_path, sensors={"h": {"gain": 0.01, **sensor}}, report={"tested": day})
        return basis(study.read_text(encoding="utf-8"), study)

    assert on("2024-05-01") == on("2025-05-01")
    assert on("2024-05-01", expires="2024-12-31") != on("2025-05-01", expires="2024-12-31")


@pytest.mark.parametrize(
    ("theirs", "name", "kept"),
    [
        ("days.csv", "days.csv", "days-2.csv"),
        ("days.csv", "DAYS.csv", "DAYS-2.csv"),
        ("day*.csv", "days.csv", "files-2/days.csv"),
        ("*.csv", "new.csv", "files-2/new.csv"),  # it would have joined their readings
        ("days.csv", "study.toml", "files-2/study.toml"),
    ],
)
def test_in_a_flat_folder_no_upload_reaches_another_test(desk, theirs, name, kept):
    shutil.copy(DAYS, desk.folder)
    cstg_study(desk.folder, data={"files": ["days.csv"]}).rename(desk.folder / "study-2.toml")
    cstg_study(desk.folder, data={"files": [theirs]})
    before, other = snapshot(desk.folder), DAYS.read_bytes() + b"\n"
    assert desk.upload(name, other, study="study-2.toml", replace="") == kept
    assert snapshot(desk.folder) == before | {kept: other}
    if name == "days.csv":
        desk.change("add", "study-2.toml", files=[kept], instead_of={kept: name})
        assert desk.tables("study-2.toml")["data"]["files"] == [kept]


def test_a_drafts_own_file_is_replaced_only_when_asked(desk):
    first, second = (desk.start({"a.csv": DAYS.read_bytes()}, kind="cstg")["study"] for _ in range(2))
    with refused("file-name-taken"):
        desk.upload("a.csv", b"new", study=second)
    assert desk.upload("a.csv", b"new", study=second, replace="") == "a.csv"
    contents = [(desk.folder / study).with_name("a.csv").read_bytes() for study in (first, second)]
    assert contents == [DAYS.read_bytes(), b"new"]


@pytest.mark.parametrize(
    ("files", "name", "kept"),
    [
        ("days.csv", "days.csv", "days-2.csv"),
        ("day*.csv", "days-later.csv", "files-2/days-later.csv"),
        ("days.csv", "study.toml", "study-2.toml"),
    ],
)
@pytest.mark.parametrize("field", ["check.files", "model.cooling.file", "predict.locations.0.=weather"])
def test_a_fields_upload_leaves_the_tests_other_files_alone(desk, files, name, kept, field):
    shutil.copy(DAYS, desk.folder)
    cstg_study(desk.folder, data={"files": [files]})
    before = snapshot(desk.folder)
    assert desk.upload(name, b"new", study="study.toml", field=field, replace="") == kept
    assert snapshot(desk.folder) == before | {kept: b"new"}


def test_a_fields_own_file_can_be_replaced_or_kept_beside_the_new_one(desk):
    cstg_study(desk.folder, data={"files": ["a.csv"]}, check={"files": ["b.csv"]})
    for content, clash in ((b"1", {}), (b"2", {"replace": ""})):
        assert desk.upload("b.csv", content, study="study.toml", field="check.files", **clash) == "b.csv"
    assert desk.upload("b.csv", b"3", study="study.toml", both="") == "b-2.csv"
    assert (desk.folder / "b.csv").read_bytes() == b"2"


def test_a_cstg_test_asks_for_the_stores_loss_and_the_dates(desk):
    def error(view):
        return next(
            one["error"] for form in view["forms"] for one in form["fields"] if "tested" in one["place"]
        )

    details = {"volume_l": "300", "tested": "1/5/2024 a 21/5/2024"}
    view = desk.start({"a.csv": DAYS.read_bytes()}, kind="cstg", details=details)
    study = view["study"]
    assert [one["step"] for one in view["missing"]] == ["describe"] and "certificates" in error(view)
    assert desk.set(study, "predict", False, "switch")["missing"] == []
    assert "no dates" in error(desk.set(study, "report.tested", "", "text"))
    details |= {"us": "5", "tested": "2024-05-01 a 2024-05-21"}
    view = desk.start({"a.csv": DAYS.read_bytes()}, kind="cstg", details=details)
    assert not view["missing"] and not error(view) and "predict" in desk.tables(view["study"])
    assert "Store volume" in desk.set(view["study"], "model.volume_l", "")["missing"][0]["text"]


def test_an_edit_leaves_the_list_in_its_order(desk):
    for age, name in enumerate(("new.toml", "old.toml"), 1):
        os.utime(cstg_study(desk.folder).rename(desk.folder / name), (1e9 / age,) * 2)
    for volume in ("200", "250"):
        desk.set("old.toml", "model.volume_l", volume)
        assert list(statuses(desk)) == ["new.toml", "old.toml"]


def test_five_hundred_tests_are_listed_quickly(lab):
    text, entry = (
        (lab.folder / STUDY).read_text(),
        json.loads(next(lab.folder.glob("issued/*/*.json")).read_text()),
    )
    for number in range(499):
        (lab.folder / f"t{number}").mkdir()
        (lab.folder / f"t{number}" / "study.toml").write_text(text)
        own = entry | {"number": f"R{number}", "study": f"../t{number}/study.toml", "date": "2020-01-01"}
        (lab.folder / "issued" / "register" / f"R{number}.json").write_text(json.dumps(own))
    start = time.process_time()
    rows = lab.do("home")["tests"]
    assert time.process_time() - start < 3 and len(rows) == 500 and rows[0]["study"] == STUDY


@pytest.mark.parametrize(
    ("earlier", "number"),
    [
        (["2024-017", "2024-019", "2023-120"], "2024-020"),
        (["", "099/2024"], "100/2024"),
        (["x", "R7b"], "R8b"),
    ],
)
def test_the_next_number_goes_on_from_the_last(earlier, number):
    assert next_number(earlier) == number
