"""How much more memory this process can have, so that work that cannot fit is refused before it begins."""

import ctypes
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from heliofit.errors import refusal

MANY_ROWS = 600_000  # from which `give_back` is worth its time
_UNCHECKED_BYTES = 50e6
_FOR_LIBRARIES_BYTES = 600e6  # of address space, which scipy, numba and the threads take later


def require_memory(needed_bytes: float) -> None:
    if needed_bytes > _UNCHECKED_BYTES and needed_bytes > (free := free_bytes()):
        raise refusal(
            "file-exceeds-memory",
            "reading this takes about {needed_gb:.2g} GB of memory, and {free_gb:.2g} GB are free",
            "Export fewer columns, a shorter period or means over a longer step, or free some memory.",
            needed_gb=needed_bytes / 1e9,
            free_gb=max(free, 0) / 1e9,
        )


def give_back() -> None:
    """glibc keeps the memory of a file's pieces once they are freed, and cannot use it for whole columns."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def free_bytes() -> float:
    """The least that the machine and any limit on this process allow. Infinite where the system does not say."""
    return min(_on_windows() if sys.platform == "win32" else _on_linux(), default=float("inf"))


def _on_linux() -> Iterator[float]:
    def field(file: str | Path, name: str) -> float:
        match = re.search(
            rf"^{name}:?\s+(\d+)( kB)?", Path(file).read_text(encoding="ascii", errors="replace"), re.M
        )
        if match is None:
            raise ValueError(name)  # as where a limit is "unlimited"
        return int(match[1]) * (1024 if match[2] else 1)

    with suppress(OSError, ValueError):
        yield field("/proc/meminfo", "MemAvailable") + field("/proc/meminfo", "SwapFree")
    for limit, used in (("Max address space", "VmSize"), ("Max data size", "VmData")):
        with suppress(OSError, ValueError):
            yield field("/proc/self/limits", limit) - field("/proc/self/status", used) - _FOR_LIBRARIES_BYTES
    with suppress(OSError):
        own = Path("/proc/self/cgroup").read_text(encoding="utf-8").partition("0::/")[2].strip()
        for group in (Path(own), *Path(own).parents):  # a container's or a batch job's limit
            with suppress(OSError, ValueError):
                folder = "/sys/fs/cgroup" / group
                yield int((folder / "memory.max").read_bytes()) - field(folder / "memory.stat", "anon")


def _on_windows() -> list[float]:
    """MEMORYSTATUSEX: its length, and then sizes. Its free page file is what this process may still commit."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            return [status[4], status[6]]
    return []
