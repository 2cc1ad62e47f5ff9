"""Full disks, files that another program holds, and file systems without locks."""

import errno
import os
import subprocess
import sys
import threading
import time
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from heliofit import InputError, disk
from heliofit.data.inputs import InputFiles
from heliofit.results import lock
from heliofit.results.checkpoint import CheckpointFolder
from heliofit.results.folder import NewFolder, claimed, write_files
from tests.helpers import fail, snapshot

pytestmark = pytest.mark.slow

OLD = {"report.html": b"old", "tables/a.csv": b"old", "results.json": b"old"}
NEW = dict.fromkeys([*OLD, "tables/b.csv"], b"new")


@pytest.fixture
def earlier(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "PATIENCE_S", 0.05)
    write_files(tmp_path, OLD)
    return tmp_path


def refused(call, *arguments, **options):
    with pytest.raises(InputError) as caught:
        call(*arguments, **options)
    return caught.value


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
@pytest.mark.parametrize(("name", "calls"), [("fsync", 4), ("mkdir", 6), ("replace", 7)])
def test_a_disk_that_is_full_at_any_step_is_named(earlier, monkeypatch, number, name, calls):
    for last in range(calls):
        steps = count()

        def is_last(path, *_, steps=steps, last=last):
            return not (name == "mkdir" and os.path.isdir(path)) and next(steps) == last

        with monkeypatch.context() as patch:
            fail(patch, os, name, number, is_last)
            assert refused(write_files, earlier, NEW, force=True).code == "disk-full"
        assert snapshot(earlier) == OLD


def test_a_checkpoint_on_a_full_disk(tmp_path, monkeypatch):
    checkpoint = CheckpointFolder(tmp_path, InputFiles())
    checkpoint.keep("first", np.arange(3.0))
    fail(monkeypatch, Path, "write_bytes", errno.ENOSPC)
    assert refused(checkpoint.keep, "second", np.arange(3.0)).code == "disk-full"
    assert checkpoint.recall("first").tolist() == [0, 1, 2]


@pytest.mark.parametrize("name", ["replace", "unlink"])
def test_a_file_that_is_held_for_a_moment_is_waited_for(earlier, monkeypatch, name):
    monkeypatch.setattr(disk, "PATIENCE_S", 5)
    steps = count()
    fail(
        monkeypatch,
        os,
        name,
        errno.EACCES,
        lambda path, *_: lock.LOCK not in str(path) and next(steps) % 2 == 0,
    )
    write_files(earlier, NEW, force=True)
    assert snapshot(earlier) == NEW and next(steps) > 3


def test_a_file_that_stays_held_is_named(earlier, monkeypatch):
    fail(monkeypatch, os, "replace", errno.EACCES, lambda source, _: source == earlier / "report.html")
    error = refused(write_files, earlier, NEW, force=True)
    assert Path(error.file).name == "report.html" and "Close the file" in error.remedy
    assert snapshot(earlier) == OLD


def test_an_old_file_that_cannot_be_deleted_does_not_undo_the_new_ones(earlier, monkeypatch):
    with monkeypatch.context() as patch:
        fail(patch, os, "unlink", errno.EACCES, lambda path: str(path).endswith("report.html"))
        write_files(earlier, NEW, force=True)
    with claimed(earlier):
        pass
    assert snapshot(earlier) == NEW


@pytest.mark.skipif(os.name != "nt", reason="only Windows keeps an open file from being moved")
def test_a_file_that_is_really_open(earlier, monkeypatch):
    with (earlier / "report.html").open("rb") as reader:
        assert "report.html" in str(refused(write_files, earlier, NEW, force=True))
        assert snapshot(earlier) == OLD
        monkeypatch.setattr(disk, "PATIENCE_S", 5)
        threading.Timer(0.5, reader.close).start()
        write_files(earlier, NEW, force=True)
    assert snapshot(earlier) == NEW


@pytest.fixture
def without_locks(request, tmp_path, monkeypatch):
    system = ("msvcrt", "locking") if os.name == "nt" else ("fcntl", "flock")
    fail(monkeypatch, __import__(system[0]), system[1], getattr(request, "param", errno.ENOLCK))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "without_locks", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EACCES, errno.EAGAIN], indirect=True
)
def test_without_locks_a_lone_run_works(without_locks, tmp_path):
    write_files(NewFolder("results"), OLD)
    write_files("results", NEW, force=True)
    assert os.listdir() == ["results"] and snapshot(tmp_path / "results") == NEW


def test_without_locks_runs_at_once_get_a_folder_each(without_locks):
    together, taken = threading.Barrier(3, timeout=20), []

    def run():
        together.wait()
        with claimed(NewFolder("results")) as folder:
            taken.append(folder.path.name)
            together.wait()

    threads = [threading.Thread(target=run) for _ in range(3)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert len(set(taken)) == 3


def test_without_locks_a_killed_run_does_not_keep_its_folder(without_locks, tmp_path):
    ended = subprocess.Popen([sys.executable, "-S", "-c", ""])
    ended.wait()
    Path(f"{lock.LOCK}-{lock._computer()}-{ended.pid}-0").touch()
    write_files(".", OLD)
    assert snapshot(tmp_path) == OLD


def test_without_locks_a_silent_run_loses_its_folder_and_then_writes_nothing(
    without_locks, tmp_path, monkeypatch
):
    with claimed(".") as asleep:
        monkeypatch.setattr("socket.gethostname", lambda: "another computer")
        assert refused(write_files, ".", NEW).code == "output-busy"
        (mark,) = tmp_path.glob(f"{lock.LOCK}-*")
        os.utime(mark, (time.time() - 600,) * 2)
        write_files(".", NEW)
        assert refused(asleep.replace, OLD).code == "output-busy"
    assert snapshot(tmp_path) == NEW


def test_a_share_whose_files_have_no_lasting_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "samestat", lambda *_: False)
    with lock.held(tmp_path):
        assert any(tmp_path.glob(f"{lock.LOCK}-*"))
    assert snapshot(tmp_path) == {}
