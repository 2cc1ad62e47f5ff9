"""The Graz year from file to fit, beside pandas.read_csv."""

import itertools
import subprocess
import sys
import tempfile
import tomllib
import tracemalloc
from functools import partial
from pathlib import Path

import pandas as pd
import tomli_w
from sunpeek_exampledata.FHW import DEMO_DATA_PATH_1YEAR

from benchmarks.timing import best_of
from heliofit.cases import case_files
from heliofit.results.folder import write_files
from heliofit.study.opened import open_study
from validation.common import table

_PEAK = """import resource, sys
from pathlib import Path
from benchmarks.reading import fit
fit(Path(sys.argv[1]))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9)"""


def fit(folder: Path) -> int:
    with open_study(folder) as opened:
        return len(opened.fit.prepared.log)


def _allocated_gb(folder: Path) -> float:
    tracemalloc.start()
    fit(folder)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e9


def _with_the_weather_apart(folder: Path) -> Path:
    """The same study, with the weather's channels joined from the same file as if from another logger."""
    study = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
    data = study["data"]
    weather = {name: data["columns"].pop(name) for name in ("t_amb", "g", "gb")}
    data["joined"] = [{"files": data["files"], "timezone": "UTC", "columns": weather}]
    (folder / "joined.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return folder / "joined.toml"


def section() -> str:
    with tempfile.TemporaryDirectory() as name:
        folder, found = Path(name), {}
        write_files(folder, case_files("graz-qdt"))
        data = folder / "graz_may_2017.csv"
        two, joined = _with_the_weather_apart(folder), {}
        for label, lines in (
            ("May", slice(172_801, 217_441)),
            ("April to June", slice(129_601, 260_641)),
            ("the year", slice(1, None)),
        ):
            with DEMO_DATA_PATH_1YEAR.open("rb") as source:
                header = source.readline()
                data.write_bytes(
                    header
                    + b"".join(itertools.islice(source, lines.start - 1, lines.stop and lines.stop - 1))
                )
            found[label] = (
                fit(folder),
                *best_of(5, partial(fit, folder), partial(pd.read_csv, data, sep=";")),
                _allocated_gb(folder),
            )
            joined[label] = (best_of(3, partial(fit, two))[0], _allocated_gb(two))
        peak_gb = float(
            subprocess.run([sys.executable, "-c", _PEAK, folder], capture_output=True, check=True).stdout
        )
    rows = [
        [
            label,
            count,
            f"{ours:.2f} s",
            f"{ours / peer:.1f} ×",
            f"{gb:.2f} GB",
            "{:.2f} s, {:.2f} GB".format(*joined[label]),
        ]
        for label, (count, ours, peer, gb) in found.items()
    ]
    return f"""## From file to fit

The Graz array: reading, sun, filters, ten-minute means and a Levenberg–Marquardt fit.
Start-up is aside, and the file is parsed on two threads.

{table(["data", "rows", "time", "against `read_csv`", "allocated", "as two joined loggers"], rows)}

For the year, the whole process peaks at {peak_gb:.2f} GB."""
