"""From flow and temperatures to heat: shared by collector and system tests."""

import numpy as np

from heliofit.arrays import Array, Values, runs
from heliofit.messages import Message
from heliofit.readings.rig import Rig

FLOW = ("mdot", "vdot")
_SLOWEST_DRAW = {"mdot": 1 / 60, "vdot": 1e-3 / 60}  # a litre a minute
_BRIDGED_S = 1800.0  # a shorter gap is not worth a warning


def flow_channel(readings: Values) -> str:
    """The name of the flow channel in use."""
    return next(name for name in FLOW if name in readings)


def mass_flow(readings: Values, setup: Rig) -> Array:
    """ṁ in kg/s; a volume flow takes the density at the flow meter."""
    if "mdot" in readings:
        return readings["mdot"]
    return readings["vdot"] * setup.fluid.density(_at_meter(readings, setup))


def capacity_rate(readings: Values, setup: Rig) -> Array:
    """ṁ·cp in W/K, with cp at the mean of inlet and outlet."""
    return mass_flow(readings, setup) * setup.fluid.cp((readings["t_in"] + readings["t_out"]) / 2)


def fluid_warnings(readings: Values, setup: Rig) -> list[Message]:
    """Counts the readings for which a fluid property is extrapolated."""
    uses = [("cp", setup.fluid.cp, (readings["t_in"] + readings["t_out"]) / 2)]
    if "mdot" not in readings:
        uses.append(("density", setup.fluid.density, _at_meter(readings, setup)))
    return [
        Message.note(
            "fluid-extrapolated",
            "The fluid's heat capacity is known from {low_c:g} to {high_c:g} °C. It was extrapolated for "
            "{count} readings (the test spans {coldest_c:.0f} to {hottest_c:.0f} °C)."
            if name == "cp"
            else "The fluid's density is known from {low_c:g} to {high_c:g} °C. It was extrapolated for "
            "{count} readings (the test spans {coldest_c:.0f} to {hottest_c:.0f} °C).",
            "If these readings matter, give properties that cover them.",
            property=name,
            low_c=known.range_c[0],
            high_c=known.range_c[1],
            count=count,
            coldest_c=t.min(),
            hottest_c=t.max(),
        )
        for name, known, t in uses
        if (count := np.sum((t < known.range_c[0]) | (t > known.range_c[1])))
    ]


def drawing_mask(readings: Values, counted: bool = False) -> Array:
    """Where water is drawn: the flow is over 2 % of the draw rate."""
    flow = np.nan_to_num(readings[flow_channel(readings)])
    drawing = np.asarray(flow > 0.02 * _draw_rate(flow, _SLOWEST_DRAW[flow_channel(readings)]))
    if not counted:
        return drawing
    # A meter spreads a draw's first and last litres over their whole intervals, however long.
    return drawing | ((flow > 0) & (np.append(drawing[1:], False) | np.append(False, drawing[:-1])))


def _draw_rate(flow: Array, slowest: float) -> float:
    """The highest usual flow, unless that is a flush far above the other draws."""
    highest = float(np.percentile(flow, 99.9))
    first, past = runs(flow > max(slowest, highest / 200, 3 * float(np.median(flow))))
    if not len(first):
        return highest
    total = np.append(0, np.cumsum(flow))
    amounts = total[past] - total[first]
    peaks = np.maximum.reduceat(flow, first)[amounts >= 0.01 * amounts.max()]
    usual = float(np.quantile(peaks, 0.25, method="lower"))
    return usual if usual < highest / 3 else highest


def reading_durations(
    time_s: Array, sequence: Array, drawing: Array, stamp: str | None, counted: bool = False
) -> tuple[Array, Array, list[Message]]:
    """How long each reading stands for, and for how much of that the water flows."""
    stamp = stamp or ("end" if counted else None)
    between = np.where(np.diff(sequence) == 0, np.diff(time_s), np.nan)
    before, after = np.append(np.nan, between), np.append(between, np.nan)
    before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
    options = {"end": np.nan_to_num(before, nan=1.0), "start": np.nan_to_num(after, nan=1.0)}
    options["middle"] = (options["end"] + options["start"]) / 2
    notes = []
    if stamp is None:
        # A logger speeds up for the draw, so the wrong convention stretches each draw's first or last reading.
        stamp = "start" if options["start"][drawing].sum() < 0.99 * options["end"][drawing].sum() else "end"
        if stamp == "start":
            notes.append(
                Message.note(
                    "stamp-guessed",
                    "The times seem to mark the start of each interval.",
                    'Set stamp = "start" or "end" to be sure.',
                    page="Choose “The start” or “The end” under “A time marks” to be sure.",
                )
            )
    seconds = options[stamp]
    draw_seconds = seconds * drawing
    first, past = runs(drawing)
    several = past - first > 2
    edges = np.concatenate([first[several], past[several] - 1])
    inner = seconds[np.concatenate([first[several] + 1, past[several] - 2])]
    stretched = (seconds[edges] > 3 * inner) & (not counted)
    draw_seconds[edges[stretched]] = inner[stretched]
    if stretched.any():
        notes.append(
            Message.note(
                "draw-beside-long-interval",
                "{count} draws begin or end beside a long interval. The water is taken to flow there "
                "for one of the draw's own intervals only.",
                "Check that this is as you expect.",
                count=stretched.sum(),
            )
        )
    if gaps := int(np.sum(between > max(_BRIDGED_S, 3 * np.percentile(seconds, 90)))):
        notes.append(
            Message.note(
                "gaps-bridged",
                "{count} gaps of up to {longest_min:.0f} min are bridged by the reading beside them.",
                "Check that this is as you expect.",
                count=gaps,
                longest_min=np.nanmax(between) / 60,
            )
        )
    return seconds, draw_seconds, notes


def _at_meter(readings: Values, setup: Rig) -> Array:
    return readings["t_in" if setup.settings.flow_meter == "inlet" else "t_out"]
