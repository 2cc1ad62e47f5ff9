"""How every kernel is compiled: on its first call, so that a command without one never loads numba."""

import sys
import threading
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

LANES, SINGLE_LANES = 16, 32  # parameter sets run at once: as many bytes in double and in single precision

_announce = False
_making = threading.RLock()


class OnFirstUse:
    """Stands for a kernel, or for one of the operations on lanes."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    @cached_property
    def made(self) -> Any:
        with _making:
            return self._make()

    def __call__(self, *arguments: Any) -> Any:
        return self.made(*arguments)


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """numba's njit. The machine code is kept for the next run, unless there is nowhere to write it."""
    return lambda function: OnFirstUse(partial(_jitted, function, options))


def announce_compiling() -> None:
    """From now on, says so on the terminal when a kernel is not in the cache."""
    global _announce
    _announce = True


def _jitted(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    from numba import njit

    _listen()
    names = function.__globals__
    for name in function.__code__.co_names:
        if isinstance(names.get(name), OnFirstUse):
            names[name] = names[name].made
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)


@cache
def _listen() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            global _announce
            if _announce:
                _announce = False
                print(
                    "Compiling the numerical kernels. This takes a while, but only on first use.",
                    file=sys.stderr,
                )

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
