import hashlib
import json
import shutil
import zipfile
from fnmatch import fnmatchcase
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import heliofit
from heliofit.issuing.lines import line_sums, what_changed
from heliofit.issuing.manifest import Origin
from tests.helpers import DAYS, command, snapshot
from tests.issuing.laboratory import set_up

pytestmark = pytest.mark.slow
LOG = "inputs/tests/señal/días_1.csv"


def rewrite(archive, change, hash_anew=False):
    with zipfile.ZipFile(archive) as zipped:
        files = {name: zipped.read(name) for name in zipped.namelist()}
    files = change(files)
    if hash_anew:
        lines = (
            f"{hashlib.sha256(one).hexdigest()}  {name}\n"
            for name, one in files.items()
            if name != "SHA256SUMS"
        )
        files["SHA256SUMS"] = "".join(lines)
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return archive


def outcome(archive, **options):
    found = heliofit.verify(archive, **options)
    return found.whole, found.reproduced, [message.code for message in found.messages]


def test_an_archive_verifies_with_the_laboratory_gone(archive, capsys):
    before = snapshot(archive.parent)
    assert command("verify", archive) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "is whole" in said and "gave the same" in said and "not a signature" in said
    assert snapshot(archive.parent) == before
    rewrite(
        archive, lambda files: {f"unzipped/{name}": one for name, one in files.items()} | {"unzipped/": b""}
    )
    assert outcome(archive) == (True, True, [])


def test_an_archive_that_another_program_zipped_again_is_whole(archive):
    # That program wrote UTF-8 without saying so.
    masked = {"señal": "seNNal", "días": "dIIas"}
    rewrite(
        archive,
        lambda files: (
            {reduce(lambda n, pair: n.replace(*pair), masked.items(), k): v for k, v in files.items()}
            | {"__MACOSX/._x": b"", ".DS_Store": b""}
        ),
    )
    content = archive.read_bytes()
    for name, mask in masked.items():
        content = content.replace(mask.encode(), name.encode())
    archive.write_bytes(content)
    assert outcome(archive) == (True, True, [])


def test_an_archive_of_format_1_still_verifies():
    found = heliofit.verify(Path(__file__).parents[1] / "study" / "format1_archive" / "2024-017.zip")
    assert found.whole and found.reproduced and found.figures > 50


@pytest.mark.parametrize("hash_anew", [False, True])
def test_one_changed_reading_is_named_with_what_it_moves(archive, capsys, hash_anew):
    rewrite(archive, lambda files: files | {LOG: files[LOG].replace(b",40.03", b",41.03")}, hash_anew)
    assert command("verify", archive) == 3
    said = " ".join(capsys.readouterr().out.split())
    assert f"{LOG} is not as it was issued. Line 3 differs, and now reads “2,24.16,32.97,29.17,41.03”" in said
    # The fit is linear, so the change of a1 is known.
    _, h, t_in, t_amb, _ = np.loadtxt(DAYS, delimiter=",", skiprows=1).T
    expected = np.linalg.pinv(np.c_[h, t_amb - t_in, np.ones_like(h)])[0, 1]
    (a1,) = [one for one in heliofit.verify(archive).differences if one.figure == "parameters.a1"]
    assert a1.now - a1.issued == pytest.approx(expected, rel=1e-6)
    assert f"{expected:+.2g}" in said


@pytest.mark.parametrize(("shift_u", "is_reproduced"), [(0.002, True), (0.05, False)])
def test_a_figure_is_reproduced_within_a_hundredth_of_its_uncertainty(archive, shift_u, is_reproduced):
    def change(files):
        results = json.loads(files["results/results.json"])
        results["budgets"][0]["value"] += shift_u * results["budgets"][0]["u"]
        return files | {"results/results.json": json.dumps(results).encode()}

    assert outcome(rewrite(archive, change, hash_anew=True))[:2] == (True, is_reproduced)


@pytest.mark.parametrize(
    ("change", "codes"),
    [
        (lambda files: files | {"report/2024-017.pdf": b"%PDF other"}, ["archive-file-changed"]),
        (lambda files: files | {LOG.replace("_1", "_2"): files[LOG]}, ["archive-file-added"]),
        (
            lambda files: {k: v for k, v in files.items() if k != LOG},
            ["archive-file-lost", "archive-study-fails"],
        ),
        (lambda files: files | {"results/results.json": b"{"}, ["archive-file-lost"]),
    ],
)
def test_any_other_change_is_named(archive, change, codes):
    whole, _, found = outcome(rewrite(archive, change))
    assert (whole, found) == (False, codes)


def test_a_damaged_byte_and_another_pdf_are_named(archive):
    archive.with_suffix(".pdf").write_bytes(b"%PDF other")
    assert outcome(archive) == (False, True, ["issued-pdf-changed"])
    content = bytearray(archive.read_bytes())
    content[content.index(LOG.encode()) + len(LOG.encode()) + 100] ^= 1
    archive.write_bytes(content)
    assert "archive-file-lost" in outcome(archive)[2]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda files: files | {"../outside.txt": b""}, "archive-member-refused"),
        (lambda files: files | {"/outside.txt": b""}, "archive-member-refused"),
        (lambda files: files | {"C:/outside.txt": b""}, "archive-member-refused"),
        (lambda files: files | {"zeros": bytes(3_000_000)}, "archive-too-large"),
        (lambda files: files | {"manifest.json": b'{"format": 2}'}, "archive-too-new"),
        (lambda files: files | {"manifest.json": b"[]"}, "archive-incomplete"),
        (lambda files: {"notes.txt": b""}, "archive-incomplete"),
    ],
)
def test_what_is_no_plain_archive_is_refused(archive, change, code):
    with pytest.raises(heliofit.InputError) as caught:
        heliofit.verify(rewrite(archive, change, hash_anew=True), max_gb=0.002)
    assert (caught.value.code, caught.value.file) == (code, archive)


def test_a_file_that_is_cut_short_is_refused(archive):
    archive.write_bytes(archive.read_bytes()[:-200])
    assert command("verify", archive) == 2


def test_whole_paths_are_read_from_the_archive_and_nowhere_else(tmp_path, quickly):
    (share := tmp_path / "share").mkdir()
    shutil.copy(DAYS, share / "days.csv")
    rig = tmp_path / "lab" / "rigs" / "yard" / "rig.toml"
    study = set_up(tmp_path / "lab", extends=str(rig), data={"files": [str(share / "d*.csv")]})
    archive = heliofit.issue(study, tmp_path / "out").archive
    shutil.rmtree(tmp_path / "lab")
    (share / "days.csv").write_text("another test")
    assert outcome(archive) == (True, True, [])
    shutil.copy(DAYS, share / "days.csv")
    rewrite(
        archive, lambda files: {name: one for name, one in files.items() if not name.endswith("days.csv")}
    )
    assert "archive-study-fails" in outcome(archive)[2]


def test_paths_of_windows_are_found_on_any_system():
    origin = Origin(windows=True, folder=r"C:\Lab\tests\17", root=[])
    assert origin.relocated(r"..\..\rig.toml") == "../../rig.toml"
    assert origin.name(r"\\server\logs\a.csv") == "inputs/server/logs/a.csv"
    assert origin.relocated("D:/logs/a.csv") == "../../../../D/logs/a.csv"
    assert fnmatchcase("DAY1.CSV", origin.relocated("day*.csv"))
    within = Origin(windows=True, folder=r"C:\Lab\tests\17", root=["C", "Lab"])
    assert within.name("c:/lab/rig.toml") == "inputs/rig.toml"
    assert within.name("../../../secret.csv") == "not-archived/secret.csv"


@pytest.mark.parametrize("variant", [False, True])
def test_python_from_an_archive_runs_only_when_asked(tmp_path, quickly, variant):
    mark, own = tmp_path / "ran", {"method": "own.py:solve"}
    study = set_up(
        tmp_path / "lab", **({"compare": [{"name": "own", "fit": own}]} if variant else {"fit": own})
    )
    study.with_name("own.py").write_text(
        f"open({str(mark)!r}, 'w').close()\n"
        "from scipy.optimize import least_squares\n"
        "def solve(problem):\n    open(__file__ + '.txt').close()\n"
        "    return least_squares(problem.residuals, problem.start).x\n"
    )
    study.with_name("own.py.txt").touch()  # read only as it solves
    archive = heliofit.issue(study, tmp_path / "out").archive
    mark.unlink()
    assert outcome(archive) == (True, False, ["archive-holds-code"]) and not mark.exists()
    assert outcome(archive, run_code=True) == (True, True, []) and mark.exists()


def test_the_sums_tell_one_changed_line_from_other_changes(tmp_path):
    file, lines = tmp_path / "log.csv", [f"{n},{n % 7}" for n in range(1, 5001)]

    def after(lines, end="\n"):
        file.write_bytes(end.join(lines).encode())
        return what_changed(file, issued)

    file.write_bytes("\n".join(lines).encode())
    issued = line_sums(file)
    assert after([*lines[:-1], "x"]) == "Line 5000 differs, and now reads “x”."
    assert (
        after(["x", *lines[1:-1], "y"])
        == after([lines[1], lines[0], *lines[2:]])
        == "More than one line differs."
    )
    assert after(lines[1:]) == "It has 4999 lines, and had 5000."
    assert after(lines, "\r\n") == "Only the ends of its lines differ."
