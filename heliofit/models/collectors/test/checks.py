"""Mistakes in collector data that would give plausible nonsense."""

import numpy as np

from heliofit.arrays import Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.models.base import Suspect
from heliofit.readings.flow import fluid_warnings
from heliofit.readings.selection import Selection

_ONE_LEVEL_K = 15.0


def check_collector_data(log: Log, selection: Selection, rows: Values, area_m2: float) -> list[str | Suspect]:
    """Refuses data that no collector can give, and warns of the rest."""
    _check_efficiency(log, rows)
    kept = selection.take(log.channels)
    return [
        *fluid_warnings(kept, selection.setup),
        *_conditions(rows),
        *_noisy_rates(kept, selection, rows),
        *_reported_columns(rows, area_m2),
    ]


def _conditions(rows: Values) -> list[Message]:
    low, high = np.quantile(rows["dt"], [0.02, 0.98])
    if high - low < _ONE_LEVEL_K or np.ptp(rows["t_in"]) < _ONE_LEVEL_K / 2:
        return [
            Message.doubt(
                "single-temperature-level",
                "The test has a single temperature level, with Tm − Ta from {low_k:.0f} to {high_k:.0f} K. "
                "It cannot tell a1 from a2, and losses at other temperatures are an extrapolation.",
                "Test at more inlet temperatures, from near ambient to the highest in use.",
                low_k=low,
                high_k=high,
            )
        ]
    return []


def _noisy_rates(kept: Values, selection: Selection, rows: Values) -> list[Message]:
    """Noise in a regressor pulls its coefficient toward zero. Only a fast log tells noise from real changes."""
    if selection.neighbours is None or not selection.average_s or np.median(selection.neighbours[2]) > 30:
        return []
    third = np.diff((kept["t_in"] + kept["t_out"]) / 2, 3)
    noise_k = np.quantile(np.abs(third), 0.95) / (1.96 * np.sqrt(20))
    share = (noise_k / selection.average_s) ** 2 / max(np.var(rows["dtm_dt"]), 1e-30)
    if not 0.002 < share < 1:
        return []
    if share < 0.01:
        return [
            Message.note(
                "temperature-noise-slight",
                "The mean temperature has a noise of {noise_k:.2g} K, which lowers a5 by under 1 %.",
                noise_k=noise_k,
            )
        ]
    return [
        Message.doubt(
            "temperature-noise-large",
            "The mean temperature has a noise of {noise_k:.2g} K, which lowers a5 by about {percent:.1f} %. "
            "The budgets leave that out.",
            "Use quieter thermometers, or a longer average_s.",
            page="Use quieter thermometers, or a longer “Averaging period”.",
            noise_k=noise_k,
            percent=100 * share,
        )
    ]


def _check_efficiency(log: Log, rows: Values) -> None:
    sunny = rows["g"] > 300
    if not sunny.any():
        return
    # The coolest sunny rows are the nearest to the optical efficiency.
    cool = sunny & (rows["dt"] <= np.quantile(rows["dt"][sunny], 0.5))
    efficiency = float(np.median(rows["q"][cool] / rows["g"][cool]))
    if efficiency < 0:
        raise refusal(
            "inlet-outlet-swapped",
            "the fluid leaves colder than it enters, even in the sun",
            "Inlet and outlet seem swapped: check the columns t_in and t_out.",
            file=log.files[0],
        )
    if not 0.04 < efficiency < 1.5:
        with np.errstate(all="ignore"):
            from_the_air = (
                rows["q"] / rows["g"] * (rows["t_out"] - rows["t_amb"]) / (rows["t_out"] - rows["t_in"])
            )
        if np.all(np.abs(np.quantile(from_the_air[sunny], [0.2, 0.8]) - 0.5) < 0.5) and efficiency > 1:
            raise refusal(
                "inlet-air-swapped",
                "the data give an efficiency of {efficiency:.2g}, but a usual one with t_in and t_amb swapped",
                "Check which column each of them reads.",
                file=log.files[0],
                efficiency=efficiency,
            )
        raise refusal(
            "efficiency-impossible",
            "the data give an efficiency of {efficiency:.2g} in the sun, which no collector has",
            "Check the unit of the flow (a slip gives a factor of 60 or 1000) and area_m2.",
            page="Check the unit of the flow (a slip gives a factor of 60 or 1000) and “Gross area”.",
            file=log.files[0],
            efficiency=efficiency,
        )


def _reported_columns(rows: Values, area_m2: float) -> list[str | Suspect]:
    """Compares a laboratory's own mean temperature and power with those that its readings give."""
    power = rows["q"] * area_m2
    pairs = [
        ("t_mean", rows["dt"] + rows["t_amb"], 0.5),
        ("power", power, 0.03 * float(np.abs(power).max())),
    ]
    warnings: list[str | Suspect] = []
    for name, computed, tolerance in pairs:
        odd = np.flatnonzero(np.abs(rows[name] - computed) > tolerance) if name in rows else np.array([], int)
        for i in odd[:3]:
            reason = phrase(
                "its readings give a power of {computed:.1f} W, but it reports {reported:.1f} W"
                if name == "power"
                else "its readings give a mean temperature of {computed:.1f} °C, but it reports {reported:.1f} °C",
                computed=computed[i],
                reported=rows[name][i],
            )
            warnings.append(Suspect(int(i), reason))
        if len(odd) > 3:
            warnings.append(
                Message.doubt(
                    "reported-column-disagrees",
                    "In all, {rows} rows disagree with their reported power."
                    if name == "power"
                    else "In all, {rows} rows disagree with their reported mean temperature.",
                    "Look at these readings, and exclude them if they are at fault.",
                    rows=len(odd),
                    channel=name,
                )
            )
    return warnings
