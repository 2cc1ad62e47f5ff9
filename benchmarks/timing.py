"""Clocks."""

import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(repeats: int, *works: Callable[[], object]) -> list[float]:
    """The shortest time of each, taken in turns so that a busy spell hits all alike."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats + 1)]
    return [min(times) for times in zip(*rounds[1:], strict=True)]
