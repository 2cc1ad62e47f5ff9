"""The keys of [model], as keywords that an editor can check. A test keeps them equal to the table."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Required, TypedDict


class _CollectorKeywords(TypedDict, total=False):
    area_m2: Required[float]
    terms: Sequence[str]
    edition: Literal[2013, 2017, 2025]
    power_at_k: Sequence[float]
    pressure_drop: str | None
    angles_deg: Sequence[float]


class SstKeywords(_CollectorKeywords, total=False):
    steady: Mapping[str, Any]
    beam: Literal["piecewise-linear", "biaxial"]
    tubes: Literal["up-slope", "across-slope"]


class QdtKeywords(_CollectorKeywords, total=False):
    beam: str  # a key of MODIFIERS, in collectors/beam.py
    tubes: Literal["up-slope", "across-slope"]
    diffuse: Literal["fitted", "integrated", "sky-ground", "anisotropic"]
    dynamics: Literal["regression", "one-node", "two-node"]
    segments: int
    step_s: float | None


class _SystemKeywords(TypedDict, total=False):
    area_m2: float | None
    volume_l: float | None
    store: Literal["outdoor", "indoor"]


class DstKeywords(_SystemKeywords, total=False):
    wind: bool
    heater: bool
    modifier: Mapping[str, float] | None
    t_indoor_c: float | None
    filter_h: float
    layers: int
    steps_per_hour: int


class CstgKeywords(_SystemKeywords, total=False):
    f_profile: str | Sequence[float] | Mapping[str, Any] | None
    f_profile_low: str | Sequence[float] | Mapping[str, Any] | None
    g_profile: str | Sequence[float] | Mapping[str, Any] | None
    cooling: str | Mapping[str, Any] | None
    drawn_l: float | None
    t_indoor_c: float | None
