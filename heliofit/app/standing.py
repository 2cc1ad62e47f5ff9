"""What holds for the next test too, and what belongs to one sample alone."""

from collections.abc import Collection
from typing import Any

from heliofit.app.editing import table_at, value_at

Tables = dict[str, Any]

_STANDING = ("format", "seed", "fit", "mcmc", "sensors", "uncertainty", "accuracy")
LETTERHEAD = ("language", "laboratory", "logo", "place", "signed_by")
_OF_THE_LABORATORY = (*LETTERHEAD, "departure_reasons")
# `simulated` is kept: a label too many is seen and removed, and a lost one would mislead.
_OF_THE_FILES = ("files", "exclude", "exclude_rows", "period", "start", "shift_s")
_OF_THE_SAMPLE = {
    "model": (
        *("area_m2", "volume_l", "pressure_drop", "modifier", "t_indoor_c", "store", "heater", "tubes"),
        *("f_profile", "f_profile_low", "g_profile", "cooling", "drawn_l"),
    ),
    "data": _OF_THE_FILES,
    "check": (*_OF_THE_FILES, "area_m2"),
    "predict": ("pump_w", "controller_w", "heater"),
    "rating": ("area_m2",),
    "sensitivity": ("changes", "ranges"),
}
# Of the water heater around a collector, all that was chosen to suit that collector.
_OF_ITS_SYSTEM = ("area_m2", "volume_l", "loss_w_k", "pipe_loss_w_k", "heater_share", "mean_modifier")


def standing(tables: Tables) -> Tables:
    """A table that is named nowhere here stays behind, so that nothing reaches another sample by oversight."""
    kept = {key: tables[key] for key in tables if key in _STANDING or key in _OF_THE_SAMPLE}
    for key in set(kept) & set(_OF_THE_SAMPLE):
        kept[key] = _without(table_at(tables, [key]), _OF_THE_SAMPLE[key])
        if isinstance(joined := kept[key].get("joined"), list):
            kept[key]["joined"] = [_without(logger, _OF_THE_FILES) for logger in joined]
    if value_at(tables, ["check", "files"]):
        del kept["check"]
    if "predict" in kept:
        system = _without(kept["predict"].pop("system", {}), _OF_ITS_SYSTEM)
        if u := _without(system.pop("u", {}), _OF_ITS_SYSTEM):
            system["u"] = u
        if system:
            kept["predict"]["system"] = system
    if report := {
        key: value for key, value in table_at(tables, ["report"]).items() if key in _OF_THE_LABORATORY
    }:
        kept["report"] = report
    if variants := [one for one in _variants(tables) if standing(one) == _without(one, ["name"])]:
        kept["compare"] = variants
    return kept


def _variants(tables: Tables) -> list[Tables]:
    entries = tables.get("compare")
    return [one for one in entries if isinstance(one, dict)] if isinstance(entries, list) else []


def _without(table: Any, keys: Collection[str]) -> Tables:
    return {key: value for key, value in table.items() if key not in keys} if isinstance(table, dict) else {}
