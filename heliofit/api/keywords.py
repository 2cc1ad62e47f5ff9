"""The keys of the study's tables, as keywords that an editor can check. A test keeps them equal to the tables."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from heliofit.identify.lmfit_solvers import Solver

Table = Mapping[str, Any]


class DataKeywords(TypedDict, total=False):
    files: Sequence[str]
    timezone: str | None
    columns: Mapping[str, str | list[str] | Table]
    joined: Sequence[Table]
    period: Table | None
    exclude: Sequence[Table]
    shift_s: float
    split: Literal["erbs"] | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    header_line: int | None
    sheet: str | None
    hidden_rows: Literal["read", "skip"] | None
    array_id: int | None
    sensor_column: str | None
    value_column: str | None
    missing: Sequence[float | str]
    date_order: Literal["dmy", "mdy", "ymd"] | None
    time_format: str | None
    start: dt.datetime | str | None
    simulated: bool
    stamp: Literal["start", "middle", "end"] | None
    average_s: float | None
    filters: Mapping[str, Table]
    exclude_rows: Sequence[int]
    site: Table | None
    shadow_band: Table | None
    fluid: str | Table
    flow_meter: Literal["inlet", "outlet"]


class FitKeywords(TypedDict, total=False):
    method: Literal["linear", "lm", "mcmc", "lmfit"] | Callable[[Any], Any]
    solver: Solver | None
    covariance: Literal["auto", "independent", "autocorrelated", "by-day"]
    starts: int
    t_ratio: float
    weights: Literal["equal", "effective-variance", "robust"]
    row_uncertainty: Mapping[str, Table]
    intervals: Sequence[Literal["profile", "bootstrap"]]
    bootstrap_samples: int
    bootstrap_by: Literal["auto", "days", "blocks"]


class McmcKeywords(TypedDict, total=False):
    ensembles: int
    walkers: int
    max_steps: int
    sensors: bool


class PredictKeywords(TypedDict, total=False):
    locations: Sequence[str | Table]
    loads_l_day: Sequence[float]
    tilt_deg: float
    azimuth_deg: float | None
    t_hot_c: float
    t_indoor_c: float
    pump_w: float
    controller_w: float
    parasitic: Literal["2000-h", "simulated"]
    draws: Sequence[Table]
    draw_l_min: float
    heater: Table | None
    wind_m_s: float
    system: Table
    method: Literal["f-chart", "hourly", "day-by-day", "plug-flow"] | None


class CheckKeywords(TypedDict, total=False):
    method: Literal["energy", "iso-24194"]
    formula: Literal[1, 2] | None
    safety_factor: float
    tolerance: float | None
    method_error: bool | float
    sensors: Mapping[str, Any]


class UncertaintyKeywords(TypedDict, total=False):
    methods: Sequence[Literal["gum", "monte-carlo"]]
    coverage: float
    trials: int | None
    max_trials: int | None
    digits: int
    stand_in: bool
    target: Table | None
    between_days: bool | Table | None
    method_error: bool | float | None
