"""Nothing in a results folder is lost or mixed up."""

import os
import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.data.inputs import InputFiles
from heliofit.results import replacement
from heliofit.results.checkpoint import CheckpointFolder
from heliofit.results.folder import NewFolder, claimed, write_files
from tests.helpers import DAYS, command, cstg_study, process, snapshot, wait_until, write_study

pytestmark = pytest.mark.slow

BUDGETED = {"sensors": {"h": {"gain": 0.01}}, "uncertainty": {}}
TRUTH = {
    "model": {"kind": "cstg", "volume_l": 300},
    "parameters": {"a1": 1.9, "a2": 0.6, "a3": -2, "us": 4.5},
}
WAITING = """
import pathlib, time
from heliofit import CSTG

class Waiting(CSTG):
    def exhibits(self, *arguments):
        pathlib.Path("started").touch()
        while not pathlib.Path("go").exists():
            time.sleep(0.02)
        return []
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    heliofit.run(cstg_study(folder, title="earlier", **BUDGETED), folder / "out")
    return folder / "out"


@pytest.fixture
def earlier(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "earlier"))


def interrupted(monkeypatch, *arguments, after=2):
    """Runs the command until it has kept so many tasks."""
    keep, calls = CheckpointFolder.keep, count(1)

    def keep_and_stop(self, key, outcome):
        keep(self, key, outcome)
        if next(calls) == after:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(CheckpointFolder, "keep", keep_and_stop)
        assert command(*arguments) != 0


def test_runs_at_once_get_a_folder_each_and_a_named_one_is_locked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text(WAITING)
    slow = process("run", cstg_study(tmp_path, name="slow.toml", model={"kind": "m.py:Waiting"}))
    try:
        wait_until(Path("started").exists)
        assert command("run", cstg_study(tmp_path, name="quick.toml")) == 0
        assert command("run", "quick.toml", "--out", "results", "--force") == 2
        assert "another run is writing" in capsys.readouterr().err
    finally:
        Path("go").touch()
        slow.communicate()
    assert [heliofit.load(name).title for name in ("results", "results-2")] == ["slow.toml", "quick.toml"]


def test_a_folder_that_is_claimed_but_still_empty_is_not_taken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with claimed(NewFolder("results")) as first, claimed(NewFolder("results")) as second:
        assert (first.path.name, second.path.name) == ("results", "results-2")
    assert os.listdir() == []


@pytest.mark.parametrize("out", [["--out", "results"], []])
def test_another_study_leaves_a_checkpoint_alone(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    interrupted(monkeypatch, "run", cstg_study(tmp_path, name="a.toml", **BUDGETED), *out)
    kept = snapshot(tmp_path / "results" / ".checkpoint")
    assert len(kept) == 2
    assert command("run", cstg_study(tmp_path, name="b.toml"), *out) == 0
    assert snapshot(tmp_path / "results" / ".checkpoint") == kept
    assert command("run", "a.toml", "--force", *out) == 0
    assert heliofit.load("results").title == "a.toml"
    assert not Path("results/.checkpoint").exists()


def test_a_file_that_only_a_variant_names_is_an_input(tmp_path, monkeypatch, capsys):
    other = Path(shutil.copy(DAYS, tmp_path / "other.csv"))
    fit = {"intervals": ["bootstrap"], "bootstrap_samples": 100}
    study = cstg_study(tmp_path, compare=[{"name": "other", "data": {"files": ["other.csv"]}, "fit": fit}])
    interrupted(monkeypatch, "run", study, "--out", tmp_path / "out", after=4)
    days = pd.read_csv(other)
    days.iloc[:, 4] *= 1.2
    days.to_csv(other, index=False)
    resumed = heliofit.run(study, tmp_path / "out")
    assert "other.csv" in resumed.provenance.inputs
    assert resumed.comparison[0].estimates == heliofit.run(study).comparison[0].estimates
    low, high = resumed.comparison[0].estimates["a1"].interval
    assert low < 1.2 * 1.866 < high

    shutil.copy(other, tmp_path / "out" / "tables" / "sobol.csv")
    study = cstg_study(tmp_path, compare=[{"name": "other", "data": {"files": ["out/tables/sobol.csv"]}}])
    assert command("run", study, "--out", tmp_path / "out", "--force") == 2
    assert "would replace this input" in capsys.readouterr().err
    assert (tmp_path / "out" / "tables" / "sobol.csv").read_bytes() == other.read_bytes()


def test_a_damaged_checkpoint_is_computed_again(tmp_path):
    checkpoint = CheckpointFolder(tmp_path, InputFiles())
    checkpoint.keep("task", np.arange(3.0))
    assert checkpoint.recall("task").tolist() == [0, 1, 2]
    (file,) = tmp_path.iterdir()
    sound = file.read_bytes()
    for i in range(len(sound)):
        file.write_bytes(sound[:i] + bytes([sound[i] ^ 1 << i % 8]) + sound[i + 1 :])
        assert checkpoint.recall("task") is None


@pytest.mark.parametrize("mark", ["~$budget.xlsx", ".~lock.budget.xlsx#", None])
def test_an_open_workbook_is_found_before_the_long_work(earlier, tmp_path, monkeypatch, capsys, mark):
    def open_unless_in_use(path, mode="r", *arguments, **options):
        if path.name == "budget.xlsx" and mode != "rb":
            raise PermissionError(13, "Permission denied")
        return plain_open(path, mode, *arguments, **options)

    plain_open = Path.open
    if mark:
        (earlier / mark).touch()
    else:
        monkeypatch.setattr(Path, "open", open_unless_in_use)  # as Windows answers
        monkeypatch.setattr("heliofit.disk.PATIENCE_S", 0)
    before = snapshot(earlier)
    monkeypatch.setattr("heliofit.api.commands.run_study", lambda *_: pytest.fail("the work began"))
    assert command("run", cstg_study(tmp_path, **BUDGETED), "--out", earlier, "--force") == 2
    assert "budget.xlsx" in capsys.readouterr().err
    assert snapshot(earlier) == before


@pytest.mark.parametrize("killed", [False, True])
def test_a_replacement_that_stops_at_any_step_leaves_the_earlier_files(earlier, monkeypatch, killed):
    before, move = snapshot(earlier), Path.replace
    files = {"report.html": "new", "tables/sobol.csv": "new", "budget.xlsx": "new", "results.json": "new"}
    for last in range(8):
        steps = count()

        def move_until_last(path, target, steps=steps, last=last):
            if next(steps) == last:
                raise OSError(5, "Input/output error")
            return move(path, target)

        with claimed(earlier) as folder, monkeypatch.context() as patch:
            patch.setattr(Path, "replace", move_until_last)
            if killed:
                patch.setattr(replacement, "finish_or_undo", lambda folder: None)
            with pytest.raises(heliofit.InputError, match="cannot write here"):
                folder.replace(files, ["tables/budgets.csv"])
        assert heliofit.load(earlier).title == "earlier"
        assert {name: content for name, content in snapshot(earlier).items() if name[0] != "."} == before
    write_files(earlier, files, force=True)
    assert snapshot(earlier) == before | dict.fromkeys(files, b"new")


def test_no_other_command_takes_a_results_folder(earlier, tmp_path, capsys):
    before, other = snapshot(earlier), tmp_path / "other"
    heliofit.run(cstg_study(tmp_path), other)
    truth = write_study(tmp_path, "truth.toml", **TRUTH, coverage={"tests": 2})
    for arguments in (["compare", earlier, other], ["coverage", truth], ["report", other]):
        assert command(*arguments, "--out", earlier, "--force") == 2
        assert "holds results.json" in capsys.readouterr().err
        assert snapshot(earlier) == before


@pytest.mark.parametrize("named", [True, False])
def test_a_virtual_test_replaces_no_data_file(tmp_path, monkeypatch, named):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DAYS, "simulated_days.csv")
    write_study(
        tmp_path, "truth.toml", **TRUTH, **({"data": {"files": ["simulated_days.csv"]}} if named else {})
    )
    before = snapshot(tmp_path)
    assert command("simulate", "truth.toml", "--out", ".", "--force") == 2
    assert snapshot(tmp_path) == before


def test_a_virtual_test_can_be_made_again_beside_its_truth(tmp_path):
    assert command("case", "accreditation-budget", tmp_path) == 0
    before = snapshot(tmp_path)
    assert command("simulate", tmp_path / "truth.toml", "--out", tmp_path, "--force") == 0
    assert snapshot(tmp_path) == before


def test_weather_files_of_one_name_get_a_copy_each(tmp_path):
    places = {"a/tmy.csv": 20, "b/tmy.csv": 8, "tmy.csv": 14}
    for name, h in places.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(
            "month,ghi_mj_m2_day,t_amb_c\n" + "".join(f"{m + 1},{h},18\n" for m in range(12))
        )
    predict = {"locations": [{"weather": name, "latitude": 5} for name in places], "loads_l_day": [300]}
    truth = write_study(tmp_path, "truth.toml", **TRUTH, predict=predict, simulate={"noise_scale": 0.001})
    fitted = heliofit.run(heliofit.simulate(truth, tmp_path / "virtual"))
    expected = [p.f_sol for p in heliofit.run(truth).predictions]
    assert [p.f_sol for p in fitted.predictions] == pytest.approx(expected, abs=0.001)
    assert expected[0] > expected[2] > expected[1]


@pytest.mark.skipif(os.name == "nt", reason="Windows has neither these modes nor such links")
@pytest.mark.parametrize("out", ["file/out", "file", "x" * 300, "loop/out", "closed/out"])
def test_a_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    Path("loop").symlink_to("loop")  # leads nowhere, as a missing drive does
    Path("closed").mkdir(mode=0)
    is_root = os.geteuid() == 0
    try:
        if is_root:
            write_files("warm", {"a": ""})  # the libraries load while they can still be read
            os.seteuid(65534)
        with pytest.raises(heliofit.InputError, match=f"^{out}: .*Choose another"):
            write_files(out, {"results.json": ""})
    finally:
        if is_root:
            os.seteuid(0)
