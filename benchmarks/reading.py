"""The Graz year from file to fit, beside pandas.read_csv."""

import itertools
import re
import subprocess
import sys
import tempfile
import tomllib
import tracemalloc
from collections.abc import Iterator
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
# On Linux, ru_maxrss starts from the peak of the parent, which has just written the file.
_COMMAND = """import pathlib, re, resource, sys
from heliofit.cli.commands import main
try:
    main()
finally:
    status = pathlib.Path("/proc/self/status")
    own = status.exists() and 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
    print(own or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"""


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


def _write_narrow(path: Path, megabytes: float) -> None:
    """The Graz year's seven channels with a logger's few digits, for as many years as it takes."""
    digits = {"vf": 5, "te_in": 2, "te_out": 2, "te_amb": 1, "rd_gti": 0, "rd_bti": 0, "is shadowed": 0}
    year = pd.read_csv(DEMO_DATA_PATH_1YEAR, sep=";", index_col=0, usecols=["timestamps_UTC", *digits])
    _write_years(path, year.round(digits).to_csv(sep=";", lineterminator="\n").encode(), megabytes)


def _write_years(path: Path, text: bytes, megabytes: float) -> None:
    header, _, rows = text.partition(b"\n")
    rows = rows[rows.index(b"2017-") :]
    years = [2017, 2018, 2019, 2021, 2022, 2023, 2025, 2026][: max(round(megabytes * 1e6 / len(rows)), 1)]
    path.write_bytes(header + b"\n" + b"".join(rows.replace(b"2017-", b"%d-" % year) for year in years))


def large_files(folder: Path, megabytes: float = 110) -> Iterator[tuple[str, Path]]:
    """The study's data file, written anew in one form after another."""
    path = folder / "graz_may_2017.csv"
    _write_years(path, DEMO_DATA_PATH_1YEAR.read_bytes(), megabytes)
    yield "17 columns", path
    path.write_bytes(path.read_bytes().decode().replace("\n", "\r\n").encode("utf-16"))
    yield "the same in UTF-16", path
    _write_narrow(path, megabytes)
    yield "8 short columns, all read", path
    text = path.read_bytes()
    path.write_bytes(re.sub(rb"(\d{4})-(\d\d)-(\d\d)", rb"\3/\2/\1", text.replace(b".", b",")))
    yield "the same with decimal commas and 23/04/2017", path
    path.write_bytes(b'"' + text.replace(b".", b",").replace(b";", b'","').replace(b"\n", b'"\n"')[:-1])
    yield "the same quoted, with commas for both", path


def peak_bytes(*arguments: object) -> int:
    """Of a whole command."""
    done = subprocess.run(
        [sys.executable, "-c", _COMMAND, *map(str, arguments)], capture_output=True, check=True
    )
    return int(done.stdout.split()[-1])


def _memory_table() -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder, case_files("graz-qdt"))
        commands = [
            ("run", folder / "study.toml", "--out", folder / "out", "--force", "--jobs", 1),
            ("inspect", folder / "graz_may_2017.csv"),
        ]
        small, rows = [peak_bytes(*command) for command in commands], []
        small_bytes = (folder / "graz_may_2017.csv").stat().st_size
        for label, path in large_files(folder):
            size = path.stat().st_size
            grown = (peak_bytes(*command) - base for command, base in zip(commands, small, strict=True))
            rows.append(
                [label, f"{size / 1e6:.0f} MB", *(f"{more / (size - small_bytes):.1f} ×" for more in grown)]
            )
    return table(["file", "size", "`heliofit run`", "`heliofit inspect`"], rows)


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
Start-up is aside. Both heliofit and `read_csv` of pandas 3.1 parse on two threads, and the target for the year is 1.5.

{table(["data", "rows", "time", "against `read_csv`", "allocated", "as two joined loggers"], rows)}

For the year, the whole process peaks at {peak_gb:.2f} GB.

Peak memory grows by these multiples of a large file's size, from that of the same command on one month:

{_memory_table()}"""
