"""How often the checks of the readings cry wolf, and what estimates in place of sensors cost."""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from sunpeek_exampledata.FHW import DEMO_DATA_PATH_1YEAR

import heliofit
from heliofit.cases import case_files
from heliofit.results.folder import write_files
from validation.common import table, verdict
from validation.coverage import TRUTHS
from validation.virtual import bench

ALARMS = {
    *("clock-seems-off", "clock-changes", "logger-clocks-disagree", "sun-at-night", "tracker-contradicted"),
    *("sensor-jumps", "sensor-stuck", "sensors-disagree", "values-impossible", "reading-wild"),
    *("gap-interpolated", "beam-too-strong", "diffuse-too-strong"),
}
_SITES = [
    {"latitude": 37.4, "longitude": -6.0, "tilt_deg": 37},
    {"latitude": 59.3, "longitude": 18.1, "tilt_deg": 45, "azimuth_deg": 200},
    {"latitude": -33.9, "longitude": 151.2, "tilt_deg": 30},
    {"latitude": 45.0, "longitude": 9.0, "tilt_deg": 0, "tracker": "single-axis", "max_angle_deg": 55},
]
_FLAWS = [{}, {"shadows": {}}, {"log_every_s": 60}, {"nodes": 10, "delay_s": 20}, {"noise_scale": 3.0}]


def false_alarms(warnings: Any) -> list[str]:
    return [message for message in warnings if message.code in ALARMS]


def virtual_alarms(seed: int) -> list[str]:
    """Of one sound test: three in five are quasi-dynamic, and the others steady logs and system tests."""
    kind = ("qdt", "qdt", "qdt", "steady-log", "dst")[seed % 5]
    simulate: dict[str, Any] = {"test": kind} if kind == "steady-log" else {}
    if kind == "qdt":
        site = _SITES[seed % len(_SITES)]
        start = f"2024-{(4 + seed % 3 * 2 + 6 * (site['latitude'] < 0) - 1) % 12 + 1:02d}-10"
        simulate = {"site": site, "start": start, **_FLAWS[seed // 5 % len(_FLAWS)]}
    model, parameters = TRUTHS["dst" if kind == "dst" else "qdt"]
    with bench(model=model, parameters=parameters, simulate=simulate) as virtual:
        return false_alarms(virtual.fitting(virtual.run(np.random.default_rng(seed))[0]).prepared.warnings)


def section() -> str:
    alarmed = sum(bool(virtual_alarms(seed)) for seed in range(100))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder, case_files("graz-qdt"))
        study = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
        study["data"]["files"] = [str(DEMO_DATA_PATH_1YEAR)]
        study |= {"sensors": {}, "uncertainty": {}}
        study["predict"] |= {"locations": ["wurzburg"], "loads_l_day": [300]}
        runs = []
        for more in ({}, {"split": "erbs"}):
            (folder / "study.toml").write_text(
                tomli_w.dumps(study | {"data": study["data"] | more}), encoding="utf-8"
            )
            runs.append(heliofit.run(folder / "study.toml"))
    graz = len(false_alarms(runs[0].messages))
    rows = []
    for key in (("eta0b",), ("b0",), ("kd",), ("power_50k",), ("f_sol", "wurzburg", 300)):
        measured, estimated = (results.budget(*key) for results in runs)
        split = np.hypot.reduce(
            [row.contribution for row in estimated.rows if row.source.startswith("split")]
        )
        rows.append(
            [key[0], f"{measured.value:.3g}", f"{estimated.value:.3g}", f"{split:.2g}", f"{estimated.u:.2g}"]
        )
    return f"""# Checks of the readings

Warnings of a wrong clock, sunshine at night, impossible values, jumps, stuck sensors or a tracker, on data that have none
of these. The virtual tests are QDT at four sites with the harsh bench's flaws, steady logs, and DST.

{table(["data", "false alarms", "target"], [["100 virtual tests", alarmed, verdict(not alarmed)], ["the Graz year", graz, verdict(not graz)]])}

## Beam and diffuse from global irradiance alone

The Graz year, with its measured beam and with `split = "erbs"`, without sensor errors. The difference should be within twice the whole u.

{table(["quantity", "measured beam", "estimated", "u from `split`", "whole u"], rows)}"""
