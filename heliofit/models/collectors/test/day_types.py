"""Whether a quasi-dynamic test is steady enough, and covers the conditions that ISO 9806 asks for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.messages import Message, Phrase, joined, phrase
from heliofit.models.base import Exhibit
from heliofit.readings.flow import flow_channel
from heliofit.readings.selection import Selection, typical_step_s

_HOURS_NEEDED, _PIECE_S = 3.0, 1800.0
_CLEAR_DNI, _BROKEN_SWING = 500.0, 200.0  # W/m²: a beam under a clear sky, and its swing under broken cloud
_LEVEL_GAP_K = 5.0
_INLET_K, _BREAK_S = 1.0, 7200.0  # the limit to each side, and the pause that ends a sequence
_PLOTTED_ROWS = 3000


@dataclass(frozen=True)
class DayType:
    name: Phrase
    hours: float
    lacks: list[Phrase]


def short_mean_warnings(selection: Selection) -> list[Message]:
    if selection.time_s is None or (period_s := typical_step_s(selection.time_s)) >= 290:
        return []
    return [
        Message.doubt(
            "averaging-too-short",
            "Means over {period_s:.0f} s bias the regression: the outlet lags the sun by the time that the fluid "
            "takes to pass, so eta0b, a1 and a5 come out too low, by more than their uncertainty shows.",
            "Set average_s to 300 or more, and to 600 for an array.",
            page="Set “Averaging period” to 300 or more, and to 600 for an array.",
            period_s=period_s,
        )
    ]


def unsteady_rows(log: Log, selection: Selection, rows: Values) -> dict[Phrase, Array]:
    """By limit, the rows that break it."""

    def swing(name: str) -> Array:
        kept = log.channels[name][selection.index]
        highest, lowest = (extreme.reduceat(kept, selection.starts) for extreme in (np.maximum, np.minimum))
        return np.maximum(highest - rows[name], rows[name] - lowest)

    flow = flow_channel(log.channels)
    broken = {
        phrase("t_in beyond ±1 K"): swing("t_in") > _INLET_K,
        phrase("flow beyond ±1 %"): swing(flow) > 0.01 * rows[flow],
    }
    return broken | ({phrase("wind over 4 m/s"): rows["wind"] > 4} if "wind" in rows else {})


def drifting_inlet_warnings(log: Log, selection: Selection, rows: Values) -> list[Message]:
    """The limit holds for a whole sequence, which ends at a pause or at a step to another temperature."""
    assert selection.time_s is not None
    t_in = rows["t_in"]
    ends = (np.diff(selection.time_s) > _BREAK_S) | (np.abs(np.diff(t_in)) > 2 * _INLET_K)
    sequence = np.cumsum(np.append(0, ends))
    counts = np.bincount(sequence)
    firsts, ranked = np.cumsum(counts) - counts, t_in[np.lexsort((t_in, sequence))]
    # The few rows in which a thermostat settles are no drift.
    low, high = (ranked[firsts + np.around((counts - 1) * share).astype(int)] for share in (0.05, 0.95))
    swings = (high - low) / 2
    if swings.max() <= _INLET_K:
        return []
    worst = np.flatnonzero(sequence == swings.argmax())
    return [
        Message.lack(
            "inlet-not-held",
            "The inlet temperature is not held within ±1 K in {count} of the test's sequences. It drifts by "
            "±{swing_k:.1f} K in the one that starts at {place}.",
            "Hold t_in steady through each day, or state this as a departure from the method.",
            count=int(np.sum(swings > _INLET_K)),
            swing_k=np.ptp(t_in[worst]) / 2,
            place=log.place(selection.index[selection.starts[worst[0]]]),
        )
    ]


def signed_incidence(rows: Values) -> Array:
    """Negative before noon; without a site, while the angle falls."""
    return np.copysign(rows["aoi"], rows.get("afternoon", rows["aoi_trend"]))


def day_types(selection: Selection, rows: Values) -> list[DayType]:
    """The hours of each type, counted in pieces of 30 min or more."""
    assert selection.time_s is not None
    period_s = selection.average_s or typical_step_s(selection.time_s)
    joined = np.diff(selection.time_s, prepend=-np.inf) < 1.5 * period_s

    def in_pieces(mask: Array) -> Array:
        piece = np.cumsum(~(joined & mask & np.roll(mask, 1)))
        return mask & (np.bincount(piece)[piece] * period_s >= 0.99 * _PIECE_S)

    def day_type(name: Phrase, mask: Array, *wants: tuple[object, Phrase]) -> DayType:
        hours = float(mask.sum() * period_s / 3600)
        enough = (hours >= _HOURS_NEEDED - 0.05, phrase("{hours:.1f} h more", hours=_HOURS_NEEDED - hours))
        return DayType(name, hours, [what for met, what in (enough, *wants) if not met])

    dni, dt, angle = (
        rows["gb"] / np.maximum(np.cos(np.radians(rows["aoi"])), 0.1),
        rows["dt"],
        signed_incidence(rows),
    )
    clear = (dni > _CLEAR_DNI) & (rows["gd"] < 0.5 * rows["g"])
    reach = max(round(_PIECE_S / 2 / period_s), 1)
    changes = np.abs(np.diff(dni, prepend=dni[0])) * joined
    broken = in_pieces(np.convolve(changes > _BROKEN_SWING, np.ones(2 * reach + 1))[reach:-reach] > 0)
    hot_k = max(0.8 * np.quantile(dt, 0.98), 20.0)
    first, middle, hot = (
        in_pieces(clear & mask) for mask in (np.abs(dt) <= 3, (dt > 3) & (dt < hot_k), dt >= hot_k)
    )
    levels = 1 + np.sum(np.diff(np.sort(rows["t_in"][middle])) > _LEVEL_GAP_K)
    spread_out = middle.any() and np.ptp(rows["t_in"][middle]) > 2 * _LEVEL_GAP_K
    return [
        day_type(
            phrase("1: near ambient, clear sky"),
            first,
            (np.any(np.abs(angle[first]) < 20), phrase("near-normal incidence")),
            (np.any(np.abs(angle[first]) > 60), phrase("incidence over 60°")),
            (np.any(angle[first] < 0) and np.any(angle[first] > 0), phrase("both morning and afternoon")),
        ),
        day_type(
            phrase("2: broken cloud"),
            broken,
            (np.any(rows["fastest_k_s"][broken] > 0.005), phrase("dTm/dt over 0.005 K/s")),
        ),
        day_type(
            phrase("3: intermediate temperatures, clear sky"),
            middle,
            (levels > 1 or spread_out, phrase("a second temperature")),
        ),
        day_type(phrase("4: high temperature, clear sky"), hot),
    ]


def coverage_warnings(log: Log, selection: Selection, rows: Values) -> list[Message]:
    warnings = [
        Message.lack(
            "day-type-incomplete",
            "Day type {day_type} is incomplete. Missing: {lacks}.",
            "Add these measurements, or state the lack as a departure from the method.",
            day_type=number,
            lacks=kind.lacks,
            hours=kind.hours,
        )
        for number, kind in enumerate(day_types(selection, rows), 1)
        if kind.lacks
    ]
    unsteady = [
        joined([limit, f"({mask.sum()})"])
        for limit, mask in unsteady_rows(log, selection, rows).items()
        if mask.any()
    ]
    if unsteady:
        warnings.append(
            Message.lack(
                "rows-not-steady",
                "Of {rows} rows, some break the limits of stability and are kept: {limits}.",
                "Hold these conditions steadier, or filter those rows out.",
                rows=len(rows["q"]),
                limits=joined(unsteady, "; "),
            )
        )
    return [*warnings, *drifting_inlet_warnings(log, selection, rows)]


def coverage_exhibits(log: Log, selection: Selection, rows: Values) -> list[Exhibit]:
    types, unsteady = day_types(selection, rows), unsteady_rows(log, selection, rows)
    table: dict[str, list[Any]] = {
        phrase("Day type"): [entry.name for entry in types],
        phrase("Hours"): [round(entry.hours, 1) for entry in types],
        phrase("Missing"): [joined(entry.lacks, ", ") or "–" for entry in types],
    }
    some = slice(None, None, -(-len(rows["q"]) // _PLOTTED_ROWS))
    g, angle = rows["g"][some], signed_incidence(rows)[some]
    return [
        Exhibit(phrase("Day types"), table, note=phrase("Each needs 3 h, in pieces of 30 min or more.")),
        Exhibit(
            phrase("Stability"),
            {
                phrase("Limit"): list(unsteady),
                phrase("Rows"): [int(mask.sum()) for mask in unsteady.values()],
            },
        ),
        Exhibit(
            phrase("Diffuse against global irradiance"),
            {"g [W/m²]": g, "gd": rows["gd"][some]},
            "gd [W/m²]",
            scatter=True,
        ),
        Exhibit(
            phrase("Temperature difference against irradiance"),
            {"g [W/m²]": g, "dt": rows["dt"][some]},
            "Tm − Ta [K]",
            scatter=True,
        ),
        Exhibit(
            phrase("Beam against incidence, negative before noon"),
            {"aoi [°]": angle, "gb": rows["gb"][some]},
            "gb [W/m²]",
            scatter=True,
        ),
    ]
