"""Operations on one number for each of several parameter sets. `vectors` makes them, when a kernel needs them."""

from importlib import import_module
from typing import Any

from heliofit.physics.compiled import OnFirstUse


def _operation(name: str) -> Any:
    return OnFirstUse(lambda: getattr(import_module("heliofit.physics.vectors"), name))


any_positive, exceeds, greater, lesser, load, store = map(
    _operation, ("any_positive", "exceeds", "greater", "lesser", "load", "store")
)
