"""How every kernel is compiled: on its first call, so that a command without one never loads numba."""

import errno
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import Any

from heliofit.memory import require_room
from heliofit.sources import module_digest

LANES, SINGLE_LANES = 16, 32  # parameter sets run at once: as many bytes in double and in single precision

_unsaid: set[str] = set()
_COMPILING = "Compiling the numerical kernels. This takes a while, but only on first use."
_UNKEPT = "The disk is full, so the compiled kernels cannot be kept, and the next run compiles them again."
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
    # The digest is taken on import: an upgrade may replace the files while this process lives.
    return lambda function: OnFirstUse(
        partial(_jitted, function, options, module_digest(function.__module__))
    )


def announce_compiling() -> None:
    """From now on, says so on the terminal when a kernel is not in the cache, or finds no room there."""
    _unsaid.update((_COMPILING, _UNKEPT))


def _say_once(text: str) -> None:
    with suppress(KeyError, OSError):
        _unsaid.remove(text)
        print(text, file=sys.stderr)


def _unkept(error: OSError) -> None:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        _say_once(_UNKEPT)


def _jitted(function: Callable[..., Any], options: dict[str, Any], sources: str) -> Any:
    require_room(60 if "numba" in sys.modules else 300)
    from numba import njit

    from heliofit.physics.kernel_cache import KernelCache

    _listen()
    names = function.__globals__
    for name in function.__code__.co_names:
        if isinstance(names.get(name), OnFirstUse):
            names[name] = names[name].made
    jitted = njit(**options)(function)
    jitted._cache = KernelCache(function, sources, _unkept)
    return jitted


@cache
def _listen() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            require_room(100)
            _say_once(_COMPILING)

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
