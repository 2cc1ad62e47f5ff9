import errno
import hashlib
import os
import shutil
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

import heliofit
from heliofit.issuing import register
from heliofit.issuing.unpacking import open_archive
from tests.helpers import command, fail, snapshot, write_study
from tests.issuing.laboratory import DETAILS, set_up

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quickly")]
LATE = {"tested": "2025-01-01"}


def refusal_of(study, out):
    before = snapshot(out)
    with pytest.raises(heliofit.InputError) as caught:
        heliofit.issue(study, out)
    assert snapshot(out) == before
    return caught.value


def test_the_archive_holds_every_input_with_its_hash(tmp_path):
    issued = heliofit.issue(set_up(tmp_path), tmp_path / "out")
    assert (issued.number, issued.pdf.name, issued.archive.name) == (
        "2024/017",
        "2024-017.pdf",
        "2024-017.zip",
    )
    with zipfile.ZipFile(issued.archive) as zipped:
        files = {name: zipped.read(name) for name in zipped.namelist()}
    inputs = {name.removeprefix("inputs/"): one for name, one in files.items() if name.startswith("inputs/")}
    assert inputs == {name: one for name, one in snapshot(tmp_path).items() if not name.startswith("out/")}
    listed = sorted(files.pop("SHA256SUMS").decode().splitlines())
    assert listed == sorted(f"{hashlib.sha256(one).hexdigest()}  {name}" for name, one in files.items())
    assert files["report/2024-017.pdf"] == issued.pdf.read_bytes()
    assert {b"numpy", b"llvmlite", b"typst"} <= {
        one.split(b"==")[0] for one in files["requirements.txt"].split()
    }
    assert register.issued_in(tmp_path / "out") == [issued]


def test_a_number_is_never_written_again(tmp_path):
    out = tmp_path / "out"
    issued = heliofit.issue(set_up(tmp_path, report={"number": "Ré/17"}), out)
    for number in ("Ré/17", "ré-17 ", "Re\u0301\\17"):
        assert refusal_of(set_up(tmp_path, report={"number": number}), out).code == "number-already-issued"
    issued.pdf.unlink()
    issued.archive.unlink()
    assert command("issue", set_up(tmp_path, report={"number": "Ré/17"}), "--out", out) == 2
    (out / "18.PDF").write_text("made by another program")
    assert refusal_of(set_up(tmp_path, report={"number": 18}), out).code == "number-already-issued"


@pytest.mark.parametrize(
    ("number", "stem"), [("../../x", "-..-x"), ("AUX", "_AUX"), ('a#*<="b".', "a#--=-b-"), ("..", "_")]
)
def test_any_number_gives_a_plain_name(number, stem):
    assert register.file_stem(number) == stem


def test_an_amendment_replaces_an_issued_report_once(tmp_path):
    out = tmp_path / "out"

    def amendment(number, amends):
        return set_up(tmp_path, report={"number": number, "amends": amends, "amendment_reason": "A slip."})

    first = heliofit.issue(set_up(tmp_path), out)
    before = first.pdf.read_bytes(), first.archive.read_bytes()
    assert refusal_of(amendment("A1", "2024/016"), out).code == "amended-report-unknown"
    assert refusal_of(set_up(tmp_path, report={"amends": "2024/017"}), out).code == "amendment-incomplete"
    heliofit.issue(amendment("A1", "2024/017"), out)
    assert refusal_of(amendment("A2", "2024/017"), out).code == "report-already-amended"
    assert [(one.number, one.amended_by) for one in register.issued_in(out)] == [
        ("2024/017", "A1"),
        ("A1", None),
    ]
    assert before == (first.pdf.read_bytes(), first.archive.read_bytes())
    heliofit.issue(amendment("A2", "A1"), out)
    (replaced,) = heliofit.verify(first.archive).messages
    assert (replaced.code, replaced.values) == ("report-replaced", {"number": "A1", "latest": "A2"})


def test_a_doubt_needs_its_own_reason_and_a_signer(tmp_path):
    out, reason = tmp_path / "out", {"doubt_reasons": {"certificate-expired": "Calibrated since: no drift."}}
    error = refusal_of(set_up(tmp_path, report=LATE | {"doubt_reasons": {"sensor-stuck": "Seen."}}), out)
    assert error.code == "issue-doubt-unexplained" and "doubt_reasons.certificate-expired" in error.remedy
    assert refusal_of(set_up(tmp_path, report=LATE | reason), out).values["keys"] == ["signed_by"]
    blank = {"doubt_reasons": {"certificate-expired": "..."}}
    assert refusal_of(set_up(tmp_path, report=LATE | blank), out).code == "reason-empty"
    assert heliofit.issue(set_up(tmp_path, report=LATE | reason | {"signed_by": "Head"}), out).pdf.exists()


def test_a_fault_is_not_issued(tmp_path, capsys):
    given = {"model": {"kind": "sst", "area_m2": 2}, "parameters": {"eta0hem": 1.5, "a1": 3.5, "a2": 0.01}}
    study = write_study(tmp_path, **given, report=DETAILS | {"laboratory": "Solar Test Laboratory"})
    assert command("issue", study, "--out", tmp_path / "out") == 3
    assert "issue-has-fault" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_details_are_asked_for_before_the_run(tmp_path):
    study = set_up(tmp_path, report={"customer": " "}, data={"files": ["gone.csv"]})
    assert refusal_of(study, tmp_path / "out").values["keys"] == ["customer"]


def test_a_reading_that_changes_after_the_run_is_not_archived(tmp_path, monkeypatch):
    study = set_up(tmp_path)

    def meanwhile(_):
        with study.with_name("días_1.csv").open("a") as file:
            file.write("22,20,20,20,30\n")
        return {}

    monkeypatch.setattr("heliofit.issuing.issuer.report_files", meanwhile)
    assert refusal_of(study, tmp_path / "out").code == "file-changed-meanwhile"


def test_a_full_disk_issues_nothing(tmp_path, monkeypatch):
    fail(monkeypatch, register, "write_new", errno.ENOSPC)
    assert refusal_of(set_up(tmp_path), tmp_path / "out").code == "disk-full"


def test_a_failure_after_the_issue_says_that_it_is_issued(tmp_path, monkeypatch):
    with monkeypatch.context() as patched:
        fail(patched, Path, "rename", errno.EIO, lambda _, target: target.suffix == ".pdf")
        with pytest.raises(heliofit.InputError, match="is issued, but"):
            heliofit.issue(set_up(tmp_path), tmp_path / "out")
    heliofit.issue(set_up(tmp_path, report={"number": "18"}), tmp_path / "out")
    assert (tmp_path / "out" / "2024-017.pdf").exists()


def entering(archive, out):
    with open_archive(archive) as opened:
        entry = opened.manifest.report
    with register.holding(out) as folder:
        return register.enter(folder, entry, lambda path: shutil.copyfile(archive, path))


def test_of_several_issuers_at_once_one_issues(archive, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        tries = [pool.submit(entering, archive, tmp_path / "out") for _ in range(4)]
    codes = sorted(one.exception().code if one.exception() else "issued" for one in tries)
    assert codes == ["issued", *["number-already-issued"] * 3]
    assert sorted(snapshot(tmp_path / "out")) == ["2024-017.pdf", "2024-017.zip", "register/2024-017.json"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="`make windows` kills an issuer there")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_step_leaves_one_whole_report_or_none(archive, tmp_path):
    entering(archive, tmp_path / "whole")
    whole, outcomes = snapshot(tmp_path / "whole"), set()
    for step in count():
        out, steps = tmp_path / f"out-{step}", count()

        def die(event, _, step=step, steps=steps):
            if event in ("open", "os.rename", "os.remove", "os.mkdir") and next(steps) == step:
                os._exit(9)

        if not (child := os.fork()):
            try:
                sys.addaudithook(die)
                entering(archive, out)
            finally:
                os._exit(0)
        if not os.waitpid(child, 0)[1]:
            break
        is_issued = bool(register.issued_in(out))
        outcomes.add(is_issued)
        assert {k: v for k, v in snapshot(out).items() if not k.startswith(".")}.items() <= whole.items()
        if is_issued:
            with pytest.raises(heliofit.InputError, match="already issued"):
                entering(archive, out)
        else:
            assert not list(out.glob("*.pdf"))
            entering(archive, out)
        assert snapshot(out) == whole
    assert outcomes == {False, True}
