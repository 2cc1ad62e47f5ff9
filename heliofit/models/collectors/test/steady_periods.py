"""The steady periods of a raw log, and the warming-up after the collector is uncovered."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from heliofit.arrays import Array
from heliofit.data.log import Log
from heliofit.deferred import pd
from heliofit.messages import Phrase, phrase
from heliofit.readings.flow import flow_channel
from heliofit.readings.selection import Selection, typical_step_s
from heliofit.settings import Settings

_BLOCK_S = 30.0
_LEAST_SLANT = 0.3  # toward grazing incidence a point still needs sun
_COVERED_W_M2, _SUNNY_W_M2 = 50.0, 600.0
_SETTLED_S, _LONGEST_RISE_S = 300.0, 3 * 3600.0


class SteadyLimits(Settings):
    """How far each 30 s mean may stray from the period's, and the conditions that a point needs."""

    period_s: float = Field(600.0, ge=60)
    conditioning_s: float = Field(900.0, ge=0)
    t_in_k: float = Field(0.1, gt=0)
    t_amb_k: float = Field(1.5, gt=0)
    g_w_m2: float = Field(50.0, gt=0)
    flow: float = Field(0.01, gt=0)
    least_g_w_m2: float = Field(700.0, ge=0)  # at normal incidence; at an angle, times its cosine
    most_diffuse: float = Field(0.3, gt=0)
    wind_m_s: tuple[float, float] = (2.0, 4.0)
    normal_within_deg: float = Field(20.0, ge=0, le=90)  # where the modifier is taken as within 2 % of 1


@dataclass(frozen=True, kw_only=True)
class SteadySelection(Selection):
    """Rows are steady periods and, where `ends` are set, transients from one steady state to the next."""

    ends: dict[int, tuple[Array, Array, float]]  # by row: readings before, readings at the end, seconds
    time_constants_s: list[float]


def find_points(
    log: Log, kept: Selection, limits: SteadyLimits, any_wind: bool, aoi: Array | None = None
) -> SteadySelection:
    """`kept` holds the readings that passed the filters, one to a row. `aoi` is that of every reading."""
    assert log.time_s is not None
    index, time_s = kept.index, log.time_s[kept.index]
    step_s = typical_step_s(time_s)
    block_s = max(_BLOCK_S, step_s)
    read = kept.take({**log.channels, **({} if aoi is None else {"aoi": aoi})})
    read["g"] = read["g"] * (read.get("covered", 0) < 0.5)
    new_run = np.diff(time_s, prepend=-np.inf) > 2.5 * step_s
    slot = (time_s - np.maximum.accumulate(np.where(new_run, time_s, -np.inf)) + step_s / 2) // block_s
    block = np.cumsum(new_run | (np.diff(slot, prepend=-1) != 0)) - 1
    means = (
        pd.DataFrame({name: values for name, values in read.items() if np.isfinite(values).any()})
        .groupby(block)
        .mean()
    )
    run = np.cumsum(new_run)[np.flatnonzero(np.diff(block, prepend=-1))]

    length, before = (
        int(np.ceil(seconds / block_s - 1e-6)) for seconds in (limits.period_s, limits.conditioning_s)
    )
    faults = _faults(means, run, length, before, limits, flow_channel(log.channels), any_wind)
    point, free_from = np.full(len(means), -1), 0
    for end in np.flatnonzero(~np.any(list(faults.values()), axis=0)).tolist():
        if end - length + 1 >= free_from:
            point[end - length + 1 : end + 1], free_from = end, end + 1
    rises = _rises(time_s, read, np.cumsum(new_run))
    groups = sorted(
        [*_without(point[block], rises), *(np.arange(first, past) for first, past in rises)],
        key=lambda group: group[0],
    )

    tally = copy(kept.tally)
    unused = np.ones(len(index), bool)
    for group in groups:
        unused[group] = False
    faults[phrase("too short for another period")] = np.ones(len(means), bool)
    for reason, fault in faults.items():
        tally.remove(reason, np.isin(np.arange(len(log)), index[unused & fault[block]]))

    ends, time_constants, settled = {}, [], max(round(60 / step_s), 1)
    for first, past in rises:
        number = next(i for i, group in enumerate(groups) if group[0] == first)
        ends[number] = (index[first - settled : first], index[past - settled : past], (past - first) * step_s)
        time_constants.append(_time_constant(read["t_out"] - read["t_amb"], first, past, settled) * step_s)
    sizes = np.array([len(group) for group in groups], int)
    return SteadySelection(
        kept.setup,
        index[np.concatenate([np.array([], int), *groups])],
        np.cumsum(sizes) - sizes,
        np.array([time_s[group].mean() for group in groups]),
        tally,
        extra=kept.extra,
        notes=kept.notes,
        ends=ends,
        time_constants_s=time_constants,
    )


def _without(point: Array, rises: list[tuple[int, int]]) -> list[Array]:
    """The readings of each period that no transient reaches into."""
    touched = {end for first, past in rises for end in point[first:past]}
    return [np.flatnonzero(point == end) for end in np.unique(point[point >= 0]) if end not in touched]


def _faults(
    means: pd.DataFrame, run: Array, length: int, before: int, limits: SteadyLimits, flow: str, any_wind: bool
) -> dict[Phrase, Array]:
    """By reason, whether it bars the period that ends at each block."""
    mean = means.rolling(length, min_periods=1).mean()

    def strays(name: str, blocks: int, allowed: object) -> Array:
        window = means[name].rolling(blocks, min_periods=1)
        return np.asarray(np.maximum(window.max() - mean[name], mean[name] - window.min()) > allowed)

    slant = (
        np.cos(np.radians(mean["aoi"].where(mean["aoi"].abs() > limits.normal_within_deg, 0)))
        if "aoi" in mean
        else 1
    )
    started = np.arange(len(run)) - np.searchsorted(run, run) + 1
    faults = {
        phrase("irradiance too low"): np.asarray(
            mean["g"] <= limits.least_g_w_m2 * np.maximum(slant, _LEAST_SLANT)
        ),
        phrase("irradiance not steady"): strays("g", length, limits.g_w_m2),
        phrase("inlet not steady"): strays("t_in", length, limits.t_in_k),
        phrase("flow not steady"): strays(flow, length, limits.flow * mean[flow]),
        phrase("air not steady"): strays("t_amb", length, limits.t_amb_k),
        # The collector must have been at this inlet, flow and sun for the conditioning too, if less strictly.
        phrase("conditioning"): (started < length + before)
        | strays("t_in", length + before, 5 * limits.t_in_k)
        | strays(flow, length + before, 5 * limits.flow * mean[flow])
        | strays("g", length + before, 3 * limits.g_w_m2),
    }
    if "gd" in mean:
        faults[phrase("too much diffuse")] = np.asarray(mean["gd"] * slant > limits.most_diffuse * mean["g"])
    if "wind" in mean and not any_wind:
        faults[phrase("wind out of range")] = np.asarray(
            (mean["wind"] < limits.wind_m_s[0]) | (mean["wind"] > limits.wind_m_s[1])
        )
    return faults


def _rises(time_s: Array, read: Mapping[str, Array], run: Array) -> list[tuple[int, int]]:
    """From each uncovering, after 5 min in the shade, to where the outlet has stopped rising."""
    g, rise, rises = read["g"], read["t_out"] - read["t_in"], []
    if len(g) < 2:
        return []
    count = max(round(_SETTLED_S / typical_step_s(time_s)), 2)
    # The first lit reading may have been only partly so.
    for first in (
        np.flatnonzero((g[:-2] < _COVERED_W_M2) & (g[1:-1] >= _COVERED_W_M2) & (g[2:] > _SUNNY_W_M2)) + 1
    ):
        if (
            first < count
            or g[first - count : first].max() >= _COVERED_W_M2
            or run[first - count] != run[first]
        ):
            continue
        past = first + 2 * count
        while past <= len(g) and time_s[past - 1] - time_s[first] < _LONGEST_RISE_S:
            if (
                run[past - 1] != run[first]
                or g[first + 1 : past].min() < _SUNNY_W_M2
                or np.ptp(read["t_in"][first:past]) > 1
            ):
                break
            if rise[past - count : past].mean() < 1.02 * rise[past - 2 * count : past - count].mean():
                rises.append((int(first), int(past)))
                break
            past += count // 2
    return rises


def _time_constant(rise: Array, first: int, past: int, settled: int) -> float:
    """The steps until 63.2 % of the rise, each reading standing at the middle of its step."""
    start, end = rise[first - settled : first].mean(), rise[past - settled : past].mean()
    share = np.maximum.accumulate(np.append(0, (rise[first:past] - start) / (end - start)))
    return float(np.interp(0.632, share, np.append(0, np.arange(past - first) + 0.5)))
