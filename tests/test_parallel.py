import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from distributed import LocalCluster

import heliofit
from tests.helpers import DAYS, cstg_study, process, wait_until, write_study

pytestmark = pytest.mark.slow

# The model dies once, in whichever worker process first finds the file.
MODEL = """
import os, pathlib, signal
from heliofit import CSTG

class Mortal(CSTG):
    def evaluate(self, p, rows):
        order = pathlib.Path({folder!r}) / "die"
        if os.getpid() != {parent} and order.exists():
            order.unlink(missing_ok=True)
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return super().evaluate(p, rows)
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scale")
    (folder / "m.py").write_text(MODEL.format(folder=str(folder), parent=os.getpid()))
    path = write_study(
        folder,
        model={"kind": "m.py:Mortal", "volume_l": 300},
        data={"files": [str(DAYS)]},
        parameters={"us": 5.07},
        sensors={"h": {"gain": 0.01}, "t_amb": {"offset": 0.3}},
        predict={"locations": ["athens"], "loads_l_day": [200]},
        uncertainty={"methods": ["gum", "monte-carlo"], "trials": 2000},
        sensitivity={"methods": ["sobol"], "base": 64},
    )
    return path, heliofit.run(path)


def test_two_cores_give_the_same_numbers_though_a_worker_is_killed(study):
    path, expected = study
    (path.parent / "die").touch()
    assert heliofit.run(path, jobs=2) == expected
    assert not (path.parent / "die").exists()


@pytest.mark.long
def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(study):
    path, expected = study
    (path.parent / "die").touch()
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert heliofit.run(path, scheduler=cluster.scheduler_address) == expected
    assert not (path.parent / "die").exists()


def test_a_killed_run_resumes_to_the_same_numbers(study, tmp_path):
    path, expected = study
    run = subprocess.Popen([sys.executable, "-m", "heliofit", "run", path, "--out", tmp_path])
    while len(list(tmp_path.glob(".checkpoint/*/*.npz"))) < 12 and run.poll() is None:
        time.sleep(0.01)
    run.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    run.wait()
    assert not (tmp_path / "results.json").exists()
    assert heliofit.run(path, tmp_path) == expected


def long_study(folder):
    uncertainty = {"methods": ["monte-carlo"], "trials": 200_000}
    return cstg_study(folder, sensors={"h": {"gain": 0.01}}, uncertainty=uncertainty)


def is_alive(worker):
    with suppress(psutil.NoSuchProcess):
        return worker.status() != psutil.STATUS_ZOMBIE
    return False


def test_the_workers_of_a_killed_run_end(tmp_path):
    run = process("run", long_study(tmp_path), "--out", tmp_path, "--jobs", 2)
    wait_until(lambda: any(tmp_path.glob(".checkpoint/*/*.npz")))
    workers = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    assert len(workers) >= 2
    wait_until(lambda: not any(map(is_alive, workers)), 20)
    run.communicate()


def test_a_scheduler_that_dies_ends_the_run_with_a_message(tmp_path):
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        run = process(
            "run", long_study(tmp_path), "--out", tmp_path, "--scheduler", cluster.scheduler_address
        )
        wait_until(lambda: any(tmp_path.glob(".checkpoint/*/*.npz")))
    error = run.communicate(timeout=120)[1]
    assert (run.returncode, error.count("\n")) == (2, 1), error
    assert "scheduler was lost" in error
    assert any(tmp_path.glob(".checkpoint/*/*.npz"))
