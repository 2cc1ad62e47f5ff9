"""Long studies through the command line, on two cores."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import tomli_w

import heliofit
from validation.common import table
from validation.dst_fits import MODEL, PUBLISHED


def measured_run(study: Path, jobs: int = 2) -> tuple[float, float]:
    """Seconds, and the peak memory in GB of all the processes together, shared pages counted once."""
    start, peak = time.perf_counter(), 0
    arguments = ["run", study, "--out", study.parent / "out", "--force", "--jobs", str(jobs)]
    process = psutil.Popen([sys.executable, "-m", "heliofit", *arguments], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            family = [member.memory_full_info() for member in (process, *process.children(recursive=True))]
            peak = max(peak, sum(getattr(memory, "pss", memory.rss) for memory in family))
        except psutil.Error:
            pass  # one ended while it was being read
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"{study} ended with status {process.returncode}")
    return time.perf_counter() - start, peak / 1e9


def _study(folder: Path, **tables: object) -> Path:
    folder.mkdir()
    (folder / "study.toml").write_text(tomli_w.dumps({"model": MODEL, "parameters": PUBLISHED, **tables}))
    return folder / "study.toml"


def section() -> str:
    with tempfile.TemporaryDirectory() as name:
        folder, refits = Path(name), {}
        for trials in (100, 1000):
            tables = {
                "sensors": {"preset": "iso-9459-5"},
                "uncertainty": {"methods": ["monte-carlo"], "trials": trials, "stand_in": False},
            }
            truth = _study(folder / f"truth{trials}", predict={}, **tables)
            refits[trials] = measured_run(heliofit.simulate(truth, folder / f"test{trials}"))
        one_case = {"locations": ["wurzburg"], "loads_l_day": [200]}
        sobol = measured_run(
            _study(folder / "sobol", predict=one_case, sensitivity={"methods": ["sobol"], "base": 1024})
        )
    measured = {
        "100 DST refits with 40 predictions each": refits[100],
        "1000 DST refits with 40 predictions each": refits[1000],
        "Sobol, six DST parameters, base 1024, with second order": sobol,
    }
    rows = [[name, f"{seconds:.0f} s", f"{gb:.2f} GB"] for name, (seconds, gb) in measured.items()]
    return f"""## Long studies

With real refits and years throughout. The whole command with `--jobs 2`, from start-up to the report. The memory is the peak of all its
processes together.

{table(["study", "time", "memory"], rows)}"""
