"""Libraries that take long to import, and are imported when they are first used.

A module that names their types in annotations needs `from __future__ import annotations`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        value = self.__dict__[attribute] = getattr(import_module(self._name), attribute)
        return value


if TYPE_CHECKING:
    import pandas as pd
    from scipy import linalg, optimize, special
else:
    pd, linalg, optimize, special = map(
        _Deferred, ("pandas", "scipy.linalg", "scipy.optimize", "scipy.special")
    )

__all__ = ["linalg", "optimize", "pd", "special"]
