"""Paths beyond Windows' 260 characters."""

import genericpath
import ntpath
import os
import shutil
import sys
from pathlib import Path

import pytest

import heliofit
from heliofit import disk
from heliofit.app.actions import StudyActions
from heliofit.app.folder import Folder
from heliofit.app.laboratory import Laboratory
from heliofit.data.inputs import on_disk, only_within
from tests.helpers import DAYS, command, wait_until

DEEP = "\\".join(["a long name for a folder"] * 12)


@pytest.mark.parametrize(
    ("given", "taken"),
    [
        ("C:\\short", "C:\\short"),
        (f"C:/x/../{DEEP}", f"\\\\?\\C:\\{DEEP}"),
        (f"\\\\?\\C:\\x\\..\\{DEEP}", f"\\\\?\\C:\\{DEEP}"),
        (f"\\\\server\\share\\{DEEP}", f"\\\\?\\UNC\\server\\share\\{DEEP}"),
    ],
    ids=["short", "long", "marked", "share"],
)
def test_a_long_path_is_marked(monkeypatch, given, taken):
    with monkeypatch.context() as patch:
        patch.setattr(disk, "ON_WINDOWS", True)
        patch.setattr(os.path, "abspath", ntpath.normpath)
        marked = disk.of_any_length(Path(given))
    assert str(marked) == taken and disk.as_typed(marked) == ntpath.normpath(disk.as_typed(given))


@pytest.fixture
def limited(monkeypatch):
    """wine takes paths of any length, and so does Windows where its administrator allows them."""
    is_on = [True]

    def check(path):
        whole = os.path.abspath(path) if is_on and isinstance(path, str | Path) else ""
        if len(whole) >= 248 and not whole.startswith("\\\\?\\"):
            raise FileNotFoundError(2, "The path is too long", whole)

    def checked(function):
        return lambda path, **options: check(path) or function(path, **options)

    def hook(event, arguments):
        if event in ("open", "os.mkdir", "os.rmdir", "os.remove", "os.rename", "os.listdir", "os.scandir"):
            list(map(check, arguments[: 2 if event == "os.rename" else 1]))

    sys.addaudithook(hook)
    monkeypatch.setattr(os, "stat", checked(os.stat))
    monkeypatch.setattr(os, "lstat", checked(os.lstat))
    monkeypatch.setattr(os.path, "isdir", genericpath.isdir)
    yield
    is_on.clear()


@pytest.mark.skipif(os.name != "nt", reason="only Windows has the limit")
@pytest.mark.parametrize("length", [149, 215, 330])
def test_every_step_works_in_a_deep_folder(tmp_path, limited, capsys, length):
    folder = Path(str(tmp_path / DEEP)[: length - 1] + "x")
    on_disk(folder).mkdir(parents=True)
    shutil.copy(DAYS, on_disk(folder / "days.csv"))
    assert command("inspect", folder / "days.csv") == 0
    assert command("init", folder / "day*.csv", "--kind", "cstg", "--out", folder) == 0
    for _ in range(2):
        assert command("run", folder, "--out", folder, "--force") == 0
    assert command("report", folder) == 0
    assert list(heliofit.load(folder).provenance.inputs) == ["study.toml", "days.csv"]
    assert command("run", folder, "--out", folder) == 2
    assert "\\\\?\\" not in "".join(capsys.readouterr())
    if length > 260:
        place = Folder(on_disk(folder))
        page = StudyActions(Laboratory(place))
        with only_within(place.root):
            page.run("study.toml", page.show("study.toml")["revision"])
            wait_until(lambda: not page.lab.jobs.state["running"])
            assert [run["is_current"] for run in page.show("study.toml")["runs"]] == [True], (
                page.lab.jobs.state
            )
