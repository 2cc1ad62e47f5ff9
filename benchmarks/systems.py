"""The whole budget of each published DST system, beside NREL SAM's year."""

import statistics
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

import heliofit
from benchmarks.dst import sam_year
from benchmarks.scale import measured_run
from benchmarks.timing import best_of
from validation.common import published, table
from validation.virtual import dst_parameters


class Cost(NamedTuple):
    system: str
    seconds: float
    sam_years: float
    gigabytes: float
    stood_in: bool  # for both the refits and the years


def cost(row: Any, folder: Path) -> Cost:
    """Of a row of dst_systems.csv."""
    tables = {
        "model": {"kind": "dst", "volume_l": row.volume_l, "area_m2": row.aperture_m2, "store": row.store},
        "parameters": dst_parameters(row),
        "predict": {},
        "sensors": {"preset": "iso-9459-5"},
        "uncertainty": {"methods": ["monte-carlo"], "trials": 1000},
    }
    (folder / "truth.toml").write_text(tomli_w.dumps(tables))
    study = heliofit.simulate(folder / "truth.toml", folder / row.system)
    seconds, gigabytes = measured_run(study)
    stand_ins = heliofit.load(study.parent / "out").budgets[-1].stand_ins
    return Cost(row.system, seconds, seconds / best_of(2, sam_year())[0], gigabytes, len(stand_ins) == 2)


def section() -> str:
    systems = list(published("dst_systems.csv").itertuples())
    with tempfile.TemporaryDirectory() as folder:
        heliofit.solar_fraction(heliofit.DST(), dst_parameters(systems[0]))  # compiles the year's kernel
        costs = [cost(row, Path(folder)) for row in systems]
    slowest, largest = max(costs, key=lambda c: c.sam_years), max(costs, key=lambda c: c.gigabytes)
    seconds, sam_years, gigabytes = (statistics.median(c[i] for c in costs) for i in (1, 2, 3))
    over = ", ".join(f"{c.system} ({c.sam_years:.0f})" for c in costs if c.sam_years > 250)
    rows = [
        ["time, s", f"{seconds:.1f}", f"{max(c.seconds for c in costs):.1f}", ""],
        [
            "time, SAM years",
            f"{sam_years:.0f}",
            f"{slowest.sam_years:.0f} ({slowest.system})",
            "150, and 250 at worst",
        ],
        ["peak memory, GB", f"{gigabytes:.2f}", f"{largest.gigabytes:.2f} ({largest.system})", "1"],
    ]
    return f"""## Every published system

A simulated test of each of the {len(costs)} DST systems, and its budget of 1000 trials and 40 predictions. The whole command with
`--jobs 2`, from start-up to the report, one run each. The memory is that of all its processes together.

{table(["figure", "median", "worst", "target"], rows)}

Polynomials stood in for both the refits and the years of {sum(c.stood_in for c in costs)} systems.
Over 250 SAM years: {over or "none"}. A stand-in fails its check where strong mixing meets a small sc, and the trials are then real."""
