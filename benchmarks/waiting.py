"""Whole commands and DST years, on this processor and as if it had no AVX-512."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import tomli_w

import heliofit
from benchmarks.dst import sam_year, year_batches
from benchmarks.timing import best_of, seconds
from heliofit.cases import DEMO, case_files, case_folder
from heliofit.results.folder import write_files
from validation.common import table
from validation.dst_fits import MODEL, PUBLISHED

UNIT = ["-c", "import numpy, pandas, scipy.optimize"]
_SCS = [0.5, 0.1, 0.07, 0.012, 0.0]
_COMMANDS = (
    "`inspect` on a small file",
    "a run that ends in a misspelt key",
    "`demo`",
    "`graz-qdt`, with its Monte Carlo",
)


def python(*arguments: object, status: int = 0) -> None:
    ended = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if ended.returncode != status:
        raise SystemExit(ended.stderr)


def command(*arguments: object, status: int = 0) -> partial[None]:
    return partial(python, "-m", "heliofit", *arguments, status=status)


def measure(folder: Path) -> dict[str, float]:
    write_files(folder / "graz", case_files("graz-qdt"))
    (folder / "bad.toml").write_text('[model]\nkind = "cstg"\n[fit]\nmetod = "lm"\n')
    tables = {"model": MODEL, "parameters": PUBLISHED, "predict": {}, "sensors": {"preset": "iso-9459-5"}}
    (folder / "truth.toml").write_text(
        tomli_w.dumps(tables | {"uncertainty": {"methods": ["monte-carlo"], "trials": 1000}})
    )
    out, dst = ("--out", folder / "out", "--force"), heliofit.simulate(folder / "truth.toml", folder / "dst")
    works = [
        partial(python, *UNIT),
        command("inspect", case_folder(DEMO) / "days.csv"),
        command("run", folder / "bad.toml", status=2),
        command("demo", *out),
        command("run", folder / "graz", *out),
    ]
    unit, *commands = map(
        statistics.median, zip(*([seconds(work) for work in works] for _ in range(5)), strict=True)
    )
    batches = year_batches(_SCS)
    sam, *years = best_of(3, sam_year(), *batches)
    budget = statistics.median(seconds(command("run", dst, *out, "--jobs", 2)) for _ in range(3))
    return {
        **{name: took / unit for name, took in zip(_COMMANDS, commands, strict=True)},
        **{
            f"{sc}": sam * len(batch.args[1]) / took
            for sc, batch, took in zip(_SCS, batches, years, strict=True)
        },
        "budget": budget / sam,
        "unit": unit,
        "sam": sam,
    }


def _as_haswell() -> dict[str, float]:
    environment = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    ended = subprocess.run(
        [sys.executable, "-m", "benchmarks.waiting"], env=environment, capture_output=True, check=True
    )
    return dict(json.loads(ended.stdout))


def _simulating_s(folder: Path, days: int) -> float:
    study = folder / f"{days}.toml"
    study.write_text(tomli_w.dumps({"model": MODEL, "parameters": PUBLISHED, "simulate": {"days": days}}))
    return seconds(partial(heliofit.simulate, study, folder / f"{days}"))


def section() -> str:
    with tempfile.TemporaryDirectory() as name:
        both = (measure(Path(name)), _as_haswell())
        short, long = (_simulating_s(Path(name), days) for days in (65, 200))

    def row(label: str, key: str, digits: int = 0) -> list[str]:
        return [label, *(f"{one[key]:.{digits}f}" for one in both)]

    commands = [row(name, name, 1) for name in _COMMANDS]
    years = [row(f"DST years in a batch for each of SAM's, sc {sc:g}", f"{sc}") for sc in _SCS]
    years.append(row("SAM years for a whole DST budget: 1000 trials, 40 predictions, two cores", "budget"))
    return f"""## Waiting

Whole commands, as medians of five. The times are multiples of that of `python -c "import numpy, pandas, scipy.optimize"`, which took
{both[0]["unit"]:.2f} s. The last column compiles the kernels with `NUMBA_CPU_NAME=haswell`, as for a laptop without AVX-512.

{table(["command", "this processor", "without AVX-512"], commands)}

About half of `demo` and `graz-qdt` goes to importing libraries and drawing plots. Both use the second core.

The year is Würzburg's at 200 l a day, on one core. NREL SAM's solar water heater (`nrel-pysam`, `Swh`, weather in memory)
took {1e3 * both[0]["sam"]:.0f} ms for it. A smaller sc turns the store over more often, and costs more. Below 0.086, a year is interpolated between two runs.

{table(["work", "this processor", "without AVX-512"], years)}

The budget lets polynomials stand in for most refits and years, as it does by default.

Simulating a DST with 65 days of each kind takes {short:.1f} s, and with 200 days {long:.1f} s: {long / short:.1f} times as long
for 3.1 times the days."""


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps(measure(Path(name))))
