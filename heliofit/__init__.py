"""Parameters and yearly solar fraction, with their uncertainties, from solar thermal test data.

The names in `__all__` are the public interface. They load on first use, so that the command
line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    **dict.fromkeys(
        (
            "run",
            "compare",
            "coverage",
            "simulate",
            "redraw",
            "load",
            "prepare",
            "fit",
            "solar_fraction",
            "budget",
        ),
        "api",
    ),
    **dict.fromkeys(("Model", "Parameter", "Quantity"), "models.base"),
    "Collector": "models.collectors.base",
    "SST": "models.collectors.sst",
    "QDT": "models.collectors.qdt",
    "DST": "models.systems.dst",
    "CSTG": "models.systems.cstg",
    "Yearly": "models.year",
    "conversion_factor": "identify.conversion",
    "Results": "results.records",
    "InputError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'heliofit' has no attribute '{name}'")
    return getattr(import_module(f"heliofit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
