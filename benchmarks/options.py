"""Ten options with all their combinations, at the four reference locations."""

import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from benchmarks.timing import seconds
from benchmarks.waiting import UNIT, command, python
from validation.common import table


def _given(**values: float) -> dict[str, Any]:
    return {name: {"value": value, "u": 0.03 * abs(value)} for name, value in values.items()}


def _options(**changes: Any) -> list[dict[str, Any]]:
    """No two change the same thing, so there are 1024 combinations."""
    assert len(changes) == 10
    return [
        {"name": f"new {name}", "cost": 5 + 7 * i % 31, "changes": {name: change}}
        for i, (name, change) in enumerate(changes.items())
    ]


_LOOP = {"pump_w": 30, "controller_w": 3, "parasitic": "simulated"}
_COLLECTOR = {
    "model": {"kind": "qdt", "area_m2": 2.0},
    "parameters": _given(eta0b=0.75, b0=0.15, kd=0.9, a1=3.8, a2=0.015, a5=8000),
    "options": _options(
        eta0b=0.78,
        b0=0.1,
        kd=0.94,
        a1=3.3,
        a2=0.01,
        area_m2=5,
        volume_l=350,
        flow_kg_s_m2=0.025,
        exchanger_effectiveness=0.9,
        cp_j_kg_k=4100,
    ),
}
_SYSTEM = {"area_m2": 4, "volume_l": 300, "exchanger_effectiveness": 0.7, "cp_j_kg_k": 3800}
STUDIES: dict[str, dict[str, Any]] = {
    "DST": {
        "model": {"kind": "dst"},
        "parameters": _given(ac=1.442, uc=10.171, us=2.799, cs=0.794, dl=0.121, sc=0.369, uv=0.5),
        "predict": _LOOP,
        "options": _options(
            ac=1.7,
            uc=8.5,
            us=2.0,
            cs=0.95,
            dl=0.05,
            sc=0.6,
            uv=0.2,
            store="indoor",
            pump_w=15,
            controller_w=1,
        ),
    },
    "CSTG": {
        "model": {"kind": "cstg", "volume_l": 300},
        "parameters": _given(a1=1.89, a2=0.57, a3=-2.11, us=4.6),
        "predict": {"pump_w": 30},
        "options": _options(
            a1=2.1,
            a2=0.5,
            a3=-1.5,
            us=3.5,
            spread=0.3,
            f_profile="ideal",
            g_profile="ideal",
            volume_l=350,
            store="indoor",
            pump_w=15,
        ),
    },
    "collector, f-chart": _COLLECTOR | {"predict": {"method": "f-chart", "system": _SYSTEM}},
    "collector, hourly": _COLLECTOR | {"predict": {"method": "hourly", "system": _SYSTEM}},
}


def _start_ups(folder: Path, study: dict[str, Any]) -> list[float]:
    """Of the whole command: at one load with the options and without, and then at ten loads."""
    works, at_one = [partial(python, *UNIT)], study | {"predict": study["predict"] | {"loads_l_day": [200]}}
    for i, tables in enumerate((at_one, at_one | {"options": []}, study)):
        (folder / f"{i}.toml").write_text(tomli_w.dumps(tables))
        works.append(command("run", folder / f"{i}.toml", "--out", folder / f"{i}", "--force"))
    rounds = [[seconds(work) for work in works] for _ in range(4)]
    unit, *took = map(statistics.median, zip(*rounds[1:], strict=True))
    return [one / unit for one in took]


def section() -> str:
    with tempfile.TemporaryDirectory() as name:
        found = {label: _start_ups(Path(name), study) for label, study in STUDIES.items()}
    found["the worst"] = [max(column) for column in zip(*found.values(), strict=True)]
    rows = [[label, *(f"{one:.1f}" for one in times)] for label, times in found.items()]
    return f"""## Design options

Ten options and their 1024 combinations, at four locations, from given parameters that each have a u. The times are those of the
whole command, in start-ups as under Waiting. The target is under 5.

{table(["study", "one load", "the same without options", "ten loads"], rows)}

Each option's uncertainty takes two years for each uncertain parameter, at every location and load."""
