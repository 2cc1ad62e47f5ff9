"""Keeps a shortage of memory an error that can be caught. Compiled libraries abort or hang when they meet one."""

import errno
import mmap
import os
import sys
from contextlib import suppress

_M_ARENA_MAX = -8  # of glibc's mallopt
# What the loader, a new thread, pandas' parser and C++ say in place of a MemoryError.
_SIGNS = (
    "failed to map segment",
    "cannot allocate memory",
    "can't start new thread",
    "out of memory",
    "bad_alloc",
)


def memory_cap() -> int | None:
    """The bytes of address space that this process may have, as `ulimit -v` or a batch system sets them."""
    if sys.platform == "win32":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def spare_memory() -> None:
    """For a process of heliofit's own, before it loads numpy. Its workers take the settings over."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # a study uses no more, and idle ones spin and reserve memory
    if memory_cap():  # glibc reserves 64 MB for each thread, which counts against the cap
        import ctypes

        os.environ["MALLOC_ARENA_MAX"] = "1"
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def require_room(megabytes: int) -> None:
    """Call it before a library that cannot fail cleanly takes about so much."""
    if memory_cap():
        try:
            mmap.mmap(-1, megabytes << 20).close()
        except OSError:
            raise MemoryError from None


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return any(sign in str(error).lower() for sign in _SIGNS)
