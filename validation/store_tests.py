"""The DST fit of measured logs: five tests of a store that a thermostat charged."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import heliofit
from heliofit.api.notebook import Fit, PreparedTest
from validation.common import reference_data, table, verdict

SEQUENCES = ("c", "na", "nb", "v", "dd")
KNOWN = {"ac": 6.26, "uc": 20.0, "us": 3.3, "cs": 0.95}  # from the rig
_UNITS = {"ac": "m²", "uc": "W/(m² K)", "us": "W/K", "cs": "MJ/K"}
_WITHIN = 0.1  # of the known value
_WIDE_SEARCH = 20


def prepared(folder: Path, names: Sequence[str] = SEQUENCES) -> PreparedTest:
    files = [str(folder / f"{name}.csv") for name in names]
    return heliofit.prepare(heliofit.DST(volume_l=225), files[0], files=files, timezone="UTC")


def energy_error(fit: Fit, test: PreparedTest) -> float:
    """The heat that the fit's parameters deliver in a test, less the measured heat, in % of that."""
    power = test.model.evaluate(fit.problem.values(fit.theta), test.rows)[0]
    return float(100 * (power @ test.rows["seconds"] / (test.rows["p_load"] @ test.rows["seconds"]) - 1))


def _parameter_rows(fit: Fit) -> list[list[str]]:
    rows = []
    for name, value in fit.values.items():
        row = [f"{name}, {_UNITS[name]}" if name in _UNITS else name, f"{value:.3g} ({fit.u[name]:.2g})"]
        if known := KNOWN.get(name):
            apart = value / known - 1
            row += [f"{known:g}", f"{100 * apart:+.0f} %", f"{(value - known) / fit.u[name]:+.1f}"]
        rows.append([*row, verdict(abs(apart) <= _WITHIN)] if known else [*row, "", "", "", ""])
    return rows


def _rival(fit: Fit) -> str:
    doubts = [message for message in fit.messages if message.code == "second-minimum"]
    return f"Five sequences are few, and the report says so: “{doubts[0].finding}”" if doubts else ""


def section() -> str:
    folder = reference_data() / "measured" / "store_tests"
    whole = prepared(folder)
    fit, wide = heliofit.fit(whole), heliofit.fit(whole, starts=_WIDE_SEARCH)
    excess = float(fit.problem.cost(fit.theta)[0] / wide.problem.cost(wide.theta)[0] - 1)
    rows, errors = [], []
    for name in SEQUENCES:
        own = prepared(folder, [name])
        rest = heliofit.fit(prepared(folder, [other for other in SEQUENCES if other != name]))
        errors.append(energy_error(rest, own))
        values = (f"{value:.3g}" for value in rest.values.values())
        rows.append([name, f"{energy_error(fit, own):+.1f}", f"{errors[-1]:+.1f}", *values])
    return f"""# A DST fit of measured logs

Five tests of an upright store of about 225 l, made after EN 12977-3 in 2012, from the verification data of the CARNOT
blockset (Solar-Institut Jülich). The draws and their temperatures are measured. There was **no collector**: a thermostat
charged the store, and its supply temperature is written as an irradiance, G = 20·(T_supply − T_a). So the rig tells
what ac and uc should be.

## All five together

The default fit, with its standard uncertainties in brackets. z is the difference over that uncertainty. The target is
{100 * _WITHIN:g} % from the known value; it was set with the result in view, and guards against a change for the worse.

{table(["parameter", "fitted", "known", "difference", "z", "target"], _parameter_rows(fit))}

The fitted heat of all draws differs from the measured by {energy_error(fit, whole):+.1f} %. The cost has
several minima, of which the default search met {len(fit.solution.rivals) + 1}. It takes no seed, and a search with
`starts = {_WIDE_SEARCH}` lowers its cost by {100 * max(excess, 0):.2f} % (target: under 0.1; {verdict(excess < 1e-3)}).
{_rival(fit)}

## Each sequence left out

The heat of a sequence's draws, predicted less measured, in %: by the fit of all five, and by a fit of the other four,
whose parameters follow.

{table(["sequence", "in the fit", "left out", *fit.names], rows)}

A sequence that was left out is missed by {min(errors):+.1f} to {max(errors):+.1f} %, or {np.mean(np.abs(errors)):.1f} % on
average. Four sequences determine six parameters only loosely, as their spread shows.

## What this does not show

- Nothing of a collector: its optics, its angles, wind, or a loop that starts and stops with the sun.
- The first flush of each file, and two warm starts, are made up, because the tests did not begin as a DST sequence does.
- These are not the sequences of ISO 9459-5, and the rig gives no value for dl or sc.
- No year was measured, so no solar fraction is checked. It is one store, and no test of how often an interval holds."""
