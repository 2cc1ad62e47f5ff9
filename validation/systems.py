"""Yearly predictions from published parameters, and the numerics of the plug-flow kernel."""

from pathlib import Path

import numpy as np
import pandas as pd

import heliofit
from heliofit.cases import SYSTEMS, case_folder
from heliofit.models.year import Heater, OperatingConditions
from heliofit.models.year_steps import year_steps
from heliofit.physics import plugflow
from heliofit.predict.climates import Location, load_climate
from validation.common import LOCATIONS, published, table, verdict
from validation.virtual import dst_parameters

BASE = {"ac": 1.442, "uc": 10.171, "us": 2.799, "cs": 0.794, "dl": 0.121, "sc": 0.369}
# Parameter: its new values, the published largest gains in %, and those at Athens where given.
GAINS = {
    "ac": ((1.739, 2.036, 2.431), (13, 25, 40), None),
    "uc": ((8.427, 6.683, 4.358), (4, 9, 15), None),
    "us": ((2.313, 1.826, 1.177), (3, 6, 11), (1, 2.5, 4)),
    "cs": ((0.971, 1.148, 1.385), (7, 12, 18), None),
    "dl": ((0.085, 0.049, 0.001), (1.5, 3, 7), (1, 2, 4)),
    "sc": ((0.550, 0.730, 0.971), (5, 10, 15), None),
}
# The system of yearly_by_load.csv.
BY_LOAD = {
    "dst": {"ac": 2.280, "uc": 5.986, "us": 4.172, "cs": 1.385, "dl": 0.051, "sc": 0.113},
    "cstg": {"a1": 1.89, "a2": 0.57, "a3": -2.11, "us": 4.6},
}
_PUMP_W = 25.0  # inferred: the source does not give it
_HEADS = [name.capitalize() for name in LOCATIONS]


def _percent(model: heliofit.Model, parameters: dict[str, float], **settings: object) -> np.ndarray:
    return 100 * heliofit.solar_fraction(model, parameters, **settings).f_sol.to_numpy().reshape(4, -1)


def system_fractions(
    method: str, kinds: str = "TIFC", **use: float
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Ours and the published solar fractions in %, by system. `kinds` are the first letters of their names."""
    found = {}
    for row in published(f"{method}_systems.csv").itertuples():
        if row.system[0] not in kinds:
            continue
        if method == "dst":
            model, parameters = heliofit.DST(store=row.store), dst_parameters(row)
        else:
            model = heliofit.CSTG(volume_l=row.volume_l)
            parameters = {"a1": row.a1_m2, "a2": row.a2_mj_k, "a3": row.a3_mj, "us": row.us_w_k}
        found[row.system] = (
            _percent(model, parameters, loads_l_day=[row.volume_l], **use)[:, 0],
            np.array(row[-4:]),
        )
    return found


def mean_difference(found: dict[str, tuple[np.ndarray, np.ndarray]], kinds: str) -> float:
    return float(
        np.mean([np.abs(ours - theirs) for name, (ours, theirs) in found.items() if name[0] in kinds])
    )


def bias(found: dict[str, tuple[np.ndarray, np.ndarray]], kinds: str) -> float:
    return float(np.mean([ours - theirs for name, (ours, theirs) in found.items() if name[0] in kinds]))


def differences_by_load(method: str) -> pd.DataFrame:
    """Our f_sol less the published one, in points, with a row for each load and a column for each location."""
    known = published("yearly_by_load.csv")
    known["f_sol"] = 100 * known[f"ql_{method}_mj"] / known.qd_mj
    theirs = known.pivot(index="load_l_day", columns="location", values="f_sol")[list(LOCATIONS)]
    model = heliofit.DST(store="outdoor") if method == "dst" else heliofit.CSTG(volume_l=300)
    return _percent(model, BY_LOAD[method], loads_l_day=theirs.index.tolist()).T - theirs


def gains() -> list[tuple[str, float, float, bool]]:
    """Each change, the published gain, ours, and whether that is within 3 points or a quarter."""
    model, rows = heliofit.DST(), []
    base = _percent(model, BASE)
    for name, (values, largest, athens) in GAINS.items():
        for i, value in enumerate(values):
            gain = 100 * (_percent(model, BASE | {name: value}) / base - 1)
            pairs = [
                ("", largest[i], gain.max()),
                *([(", Athens", athens[i], gain[0].max())] if athens else []),
            ]
            rows += [
                (f"{name} {value}{at}", known, ours, abs(ours - known) <= max(3, known / 4))
                for at, known, ours in pairs
            ]
    return rows


def energy_imbalance(parameters: dict[str, float], heater: bool) -> float:
    """The largest over three loads, as a share of the heat that came in."""
    year = load_climate(Location(weather="davos"), 45, None, Path()).year
    use = OperatingConditions(heater=Heater(power_w=2000) if heater else None)
    p = {name: np.array([[value]]) for name, value in (parameters | {"faux": 0.37}).items()}
    sums, totals = heliofit.DST().run(p, year_steps(year, np.array([50.0, 200, 600]), use, False), 45.0, 52.5)
    sums = sums.sum(axis=-1)
    into = totals[plugflow.SOLAR_J] + sums[plugflow.HEATER_J]
    out = sums[plugflow.DELIVERED_J] + totals[plugflow.LOST_J] + totals[plugflow.STORED_J]
    return float(np.max(np.abs(into - out) / into))


def grid_error(parameters: dict[str, float], store: str = "outdoor", **settings: object) -> np.ndarray:
    """The default grid against 256 layers and 10-minute steps, in points, by location and load."""
    fine = heliofit.DST(store=store, layers=256, steps_per_hour=6)
    return _percent(heliofit.DST(store=store), parameters, **settings) - _percent(
        fine, parameters, **settings
    )


def _factor_table() -> str:
    found = heliofit.factor(case_folder("dst-cstg-factor") / SYSTEMS)
    known = ((1.094, 0.006), (1.061, 0.008), (1.084, 0.005))
    rows = [
        [
            one.system or "pooled",
            f"{value} ± {u}",
            f"{one.value:.3f} ± {one.u:.3f}",
            f"{one.u_whole:.3f}",
            f"{one.offset_mj:.0f} ({one.offset_scatter_mj:.0f})",
            verdict(abs(one.value - value) <= 0.015),
        ]
        for one, (value, u) in zip([*found.factors, found.pooled], known, strict=True)
    ]
    (large, small), by_loss = found.factors, []
    for us in (2.7, 3.2, 3.65, 4.1, 4.6):
        parameters = {"a1": 0.98, "a2": 0.37, "a3": -0.17, "us": us}
        q = heliofit.solar_fraction(
            heliofit.CSTG(volume_l=180), parameters, loads_l_day=[140, 170, 200, 250, 300]
        ).ql_mj
        own = heliofit.conversion_factor(small.q_dst_mj, q)[0]
        pooled = heliofit.conversion_factor(large.q_dst_mj + small.q_dst_mj, [*large.q_cstg_mj, *q])[0]
        by_loss.append([us, f"{own:.3f}", f"{pooled:.3f}"])
    scaled = published("cstg_systems.csv").eval("us_w_k * (180 / volume_l) ** (2 / 3)")
    return f"""{table(["system", "published", "heliofit", "whole u", "offset (deviation), MJ", "within 0.015"], rows)}

The published offset is 492 (244) MJ a year. The 180 l system's Us was not published. The nine CSTG systems above, each scaled to
180 l by its volume to the power 2/3, give {scaled.mean():.2f} ± {scaled.std():.2f} W/K, and the case takes that mean. Within two
deviations of it, the factors move as follows.

{table(["Us, W/K", "180 l", "pooled"], by_loss)}"""


def _fraction_table(found: dict[str, tuple[np.ndarray, np.ndarray]]) -> str:
    rows = [
        [name, *(f"{a:.1f} ({a - b:+.1f})" for a, b in zip(*pair, strict=True))]
        for name, pair in found.items()
    ]
    return table(["system", *_HEADS], rows)


def _load_table(differences: dict[str, pd.DataFrame]) -> str:
    rows = [
        [method.upper(), load, *(f"{one:+.1f}" for one in row), f"{row.abs().mean():.1f}"]
        for method, frame in differences.items()
        for load, row in frame.iterrows()
    ]
    return table(["method", "load, l a day", *_HEADS, "mean distance"], rows)


def section() -> str:
    dst, cstg, systems = (
        system_fractions("dst"),
        system_fractions("cstg"),
        list(published("dst_systems.csv").itertuples()),
    )
    thermosiphons, daily, changes = mean_difference(dst, "TI"), mean_difference(cstg, "C"), gains()
    imbalance = max(
        energy_imbalance(dst_parameters(row), heater) for row in systems for heater in (False, True)
    )
    grid = np.abs([grid_error(dst_parameters(row), row.store) for row in systems])
    loads = published("yearly_by_load.csv")
    factor, u = heliofit.conversion_factor(loads.ql_dst_mj, loads.ql_cstg_mj)
    pumped = system_fractions("dst", "F", pump_w=_PUMP_W)
    by_load = {method: differences_by_load(method) for method in BY_LOAD}
    summary = [
        [
            "DST, T and I systems, mean difference, points",
            f"{thermosiphons:.2f}",
            1.6,
            verdict(thermosiphons <= 1.6),
        ],
        ["DST, F systems, mean difference, points", f"{mean_difference(dst, 'F'):.2f}", "none", ""],
        [
            f"the same with a pump of {_PUMP_W:g} W (inferred)",
            f"{mean_difference(pumped, 'F'):.2f}",
            "none",
            "",
        ],
        ["CSTG, mean difference, points", f"{daily:.2f}", 2.2, verdict(daily <= 2.2)],
        [
            "gains within tolerance",
            f"{sum(row[3] for row in changes)}",
            len(changes),
            verdict(all(row[3] for row in changes)),
        ],
        ["energy imbalance over throughput, largest", f"{imbalance:.0e}", "1e-9", verdict(imbalance < 1e-9)],
        ["default grid against a fine one, mean, points", f"{grid.mean():.3f}", "", ""],
        [
            "the same, largest of all systems, locations and loads",
            f"{grid.max():.3f}",
            0.1,
            verdict(grid.max() <= 0.1),
        ],
        [
            "DST/CSTG factor of the published yields",
            f"{factor:.3f} ± {u:.3f}",
            "1.094 ± 0.006",
            verdict(round(factor, 3) == 1.094),
        ],
    ]
    return f"""# Systems, from published parameters

No constant differs between systems or locations.
The DST mixing term, the default CSTG draw-off width and the
hourly cloudiness of the synthetic years were set with these tables in view (see [methods](../methods.md)).
The fine grid has 256 layers and ten-minute steps.

{table(["figure", "heliofit", "target", ""], summary)}

## DST against the reference program

f_sol in % at a daily load of one store volume, and in brackets heliofit minus InSitu 2.7. The source prints two sets of
results for the forced (F) systems, up to 6 points apart. From T7 on, its Stockholm sits about 2 points higher than
in the rows before, probably from another weather year.

{_fraction_table(dst)}

## The forced systems with their pump's energy

The table above counts no pump, and puts the F systems {
        bias(dst, "F"):+.1f} points from the published fractions on
average. Those include the pump's energy, but its power was not published. With {
        _PUMP_W:g} W for 2000 h a year the
average is {bias(pumped, "F"):+.1f}. That power is **inferred**, not known, so this table is no check of the
pump's part. It shows that a usual pump matters as much as the bias does.

{_fraction_table(pumped)}

## CSTG

The systems' own draw-off profiles were not published, so the default ones are used.

{_fraction_table(cstg)}

## By load

One 300 l thermosiphon was published at five loads, by both methods. The table gives heliofit's f_sol minus the
published one, in points. The largest distance is {by_load["dst"].abs().max(axis=None):.1f} for DST and
{
        by_load["cstg"]
        .abs()
        .max(
            axis=None
        ):.1f} for CSTG. The two methods share no model, yet their differences have a correlation of
{np.corrcoef(*(frame.to_numpy().ravel() for frame in by_load.values()))[0, 1]:.2f}. What they do share is the
synthetic weather, which is therefore the likely cause.

{_load_table(by_load)}

## DST against CSTG

The case `dst-cstg-factor` predicts two thermosiphons from their published parameters, at four locations and five loads. ± is the
regression's standard error. The whole u allows for the dependence between one system's predictions, and for the assumed draw-off
profiles and Us. It lacks the errors of the published parameters.

{_factor_table()}

## Gains from changing one parameter

The largest relative gain in f_sol over loads and locations, in %. The tolerance is 3 points, or a quarter of the gain.

{
        table(
            ["change", "published", "heliofit", "target"],
            [[n, known, f"{ours:.1f}", verdict(ok)] for n, known, ours, ok in changes],
        )
    }"""
