"""[model]: what a report says of the model."""

from collections.abc import Collection
from typing import Any

from heliofit.models.base import Model
from heliofit.results.records import ModelRecord


def model_record(model: Model, parameters: Collection[str]) -> ModelRecord:
    return ModelRecord(
        method=_stated(model, "test_method"),
        symbols=dict(_stated(model, "key_symbols")),
        equation=_stated(model, "equation_lines", parameters),
        departures=_stated(model, "method_departures"),
        converts_to=_stated(model, "converts_to"),
    )


def _stated(model: Model, hook: str, *arguments: Any) -> Any:
    """A user's class may have changed the equation, so it does not inherit what a built-in model says of itself."""
    definer = next(kind for kind in type(model).__mro__ if hook in vars(kind))
    is_inherited = _is_built_in(definer) and not _is_built_in(type(model)) and hook not in vars(model)
    stated = getattr(Model() if is_inherited else model, hook)
    return stated(*arguments) if callable(stated) else stated


def _is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("heliofit.")
