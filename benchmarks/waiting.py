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
from validation.common import table, verdict
from validation.dst_fits import MODEL, PUBLISHED

_UNIT = ["-c", "import numpy, pandas, scipy.optimize"]
_YEARS = {0.5: 200, 0.1: 150, 0.05: 100, 0.012: 100, 0.0: 100}  # by sc, the target beside SAM
_COMMANDS = {
    "`inspect` on a small file": 1,
    "a run that ends in a misspelt key": 1,
    "`demo`": 5,
    "`graz-qdt`, with its Monte Carlo": 7,
}


def _python(*arguments: object, status: int = 0) -> None:
    ended = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if ended.returncode != status:
        raise SystemExit(ended.stderr)


def _command(*arguments: object, status: int = 0) -> partial[None]:
    return partial(_python, "-m", "heliofit", *arguments, status=status)


def measure(folder: Path) -> dict[str, float]:
    write_files(folder / "graz", case_files("graz-qdt"))
    (folder / "bad.toml").write_text('[model]\nkind = "cstg"\n[fit]\nmetod = "lm"\n')
    tables = {"model": MODEL, "parameters": PUBLISHED, "predict": {}, "sensors": {"preset": "iso-9459-5"}}
    (folder / "truth.toml").write_text(
        tomli_w.dumps(tables | {"uncertainty": {"methods": ["monte-carlo"], "trials": 1000}})
    )
    out, dst = ("--out", folder / "out", "--force"), heliofit.simulate(folder / "truth.toml", folder / "dst")
    works = [
        partial(_python, *_UNIT),
        _command("inspect", case_folder(DEMO) / "days.csv"),
        _command("run", folder / "bad.toml", status=2),
        _command("demo", *out),
        _command("run", folder / "graz", *out),
    ]
    unit, *commands = map(
        statistics.median, zip(*([seconds(work) for work in works] for _ in range(5)), strict=True)
    )
    batches = year_batches(list(_YEARS))
    sam, *years = best_of(3, sam_year(), *batches)
    budget = statistics.median(seconds(_command("run", dst, *out, "--jobs", 2)) for _ in range(3))
    return {
        **{name: took / unit for name, took in zip(_COMMANDS, commands, strict=True)},
        **{
            f"{sc}": sam * len(batch.args[1]) / took
            for sc, batch, took in zip(_YEARS, batches, years, strict=True)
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

    def row(label: str, key: str, target: float, most: bool, digits: int = 0) -> list[object]:
        met = [one[key] <= target if most else one[key] >= target for one in both]
        return [
            label,
            target,
            *(f"{one[key]:.{digits}f}, {verdict(ok)}" for one, ok in zip(both, met, strict=True)),
        ]

    commands = [row(name, name, target, True, 1) for name, target in _COMMANDS.items()]
    years = [
        row(f"DST years in a batch for each of SAM's, sc {sc:g}", f"{sc}", target, False)
        for sc, target in _YEARS.items()
    ]
    years.append(
        row("SAM years for a whole DST budget: 1000 trials, 40 predictions, two cores", "budget", 250, True)
    )
    return f"""## Waiting

Whole commands, as medians of five. The unit is `python -c "import numpy, pandas, scipy.optimize"`, which took
{both[0]["unit"]:.2f} s. The last column compiles the kernels with `NUMBA_CPU_NAME=haswell`, as for a laptop without AVX-512.

{table(["command", "target", "this processor", "without AVX-512"], commands)}

About half of `demo` and `graz-qdt` goes to importing libraries and drawing plots. Both use the second core.

The year is Würzburg's at 200 l a day, on one core. NREL SAM's solar water heater (`nrel-pysam`, `Swh`, weather in memory)
took {1e3 * both[0]["sam"]:.0f} ms for it. A smaller sc turns the store over more often, and costs more. Between 0 and 0.066, a year is interpolated between two runs, at those two values.

{table(["work", "target", "this processor", "without AVX-512"], years)}

The further goals, 300 years for each of SAM's and a budget in 100 of them, are not reached. The budget lets polynomials stand in for most refits and years, as it does by default.

Simulating a DST with 65 days of each kind takes {short:.1f} s, and with 200 days {long:.1f} s: {long / short:.1f} times as long
for 3.1 times the days."""


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps(measure(Path(name))))
