"""Parameters and yearly solar fraction, with their uncertainties, from solar thermal test data.

`run` does a whole study file. `prepare`, `fit`, `solar_fraction` and `budget` do its steps one at a time.

The names in `__all__` are the public interface. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from heliofit.version import __version__ as __version__

__all__ = [
    "CSTG",
    "DST",
    "QDT",
    "SST",
    "Collector",
    "InputError",
    "Model",
    "Parameter",
    "Quantity",
    "Results",
    "Yearly",
    "budget",
    "check",
    "compare",
    "conversion_factor",
    "coverage",
    "factor",
    "fit",
    "issue",
    "load",
    "prepare",
    "redraw",
    "run",
    "simulate",
    "solar_fraction",
    "verify",
]

if TYPE_CHECKING:
    from heliofit.api import (
        budget,
        check,
        compare,
        coverage,
        factor,
        fit,
        issue,
        load,
        prepare,
        redraw,
        run,
        simulate,
        solar_fraction,
        verify,
    )
    from heliofit.api.notebook import Results
    from heliofit.errors import InputError
    from heliofit.identify.conversion import conversion_factor
    from heliofit.models.base import Model, Parameter, Quantity
    from heliofit.models.collectors.base import Collector
    from heliofit.models.collectors.qdt import QDT
    from heliofit.models.collectors.sst import SST
    from heliofit.models.systems.cstg import CSTG
    from heliofit.models.systems.dst import DST
    from heliofit.models.year import Yearly
else:  # hidden from type checkers, which would otherwise accept any name
    _HOMES = {
        **dict.fromkeys(__all__, "api"),
        **dict.fromkeys(("Model", "Parameter", "Quantity"), "models.base"),
        "Results": "api.notebook",
        "InputError": "errors",
        "conversion_factor": "identify.conversion",
        "Collector": "models.collectors.base",
        "QDT": "models.collectors.qdt",
        "SST": "models.collectors.sst",
        "CSTG": "models.systems.cstg",
        "DST": "models.systems.dst",
        "Yearly": "models.year",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'heliofit' has no attribute '{name}'")
        return getattr(import_module(f"heliofit.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
