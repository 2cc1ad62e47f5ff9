"""Which option is best for its cost, and which combination for each budget."""

from collections.abc import Collection, Sequence

import numpy as np

from heliofit.arrays import Array

MOST_COMBINATIONS = 4096
NO_GAIN = 1e-6  # of the solar fraction: the rounding of a year in single precision

Members = tuple[int, ...]


def _merit(gains: Array, costs: Array) -> tuple[Array, Array]:
    """A class, and the merit within it. Gains that cost nothing come first, and losses last; both by their size."""
    has_ratio = (gains > NO_GAIN) & (costs > 0)
    return (gains > NO_GAIN) * (1 + (costs <= 0)), gains / np.where(has_ratio, costs, 1)


def ranks(gains: Array, costs: Array) -> Array:
    """From 1, along the last axis. Equals share a rank."""
    group, merit = (part[..., None] for part in _merit(gains, costs))
    other_group, other_merit = group.swapaxes(-1, -2), merit.swapaxes(-1, -2)
    is_ahead = (other_group > group) | ((other_group == group) & (other_merit > merit + 1e-9 * np.abs(merit)))
    return np.asarray(1 + is_ahead.sum(axis=-1))


def chances_of_first(drawn_gains: Array, costs: Array) -> Array:
    is_first = ranks(drawn_gains, costs) == 1
    return np.asarray(np.mean(is_first / is_first.sum(axis=1, keepdims=True), axis=0))


def combinations(changed: Sequence[Collection[str]], order: Sequence[int]) -> tuple[list[Members], list[int]]:
    """Every choice of options that change nothing twice, the empty one first; and the options that found no room."""
    found: list[tuple[Members, frozenset[str]]] = [((), frozenset())]
    left_out = []
    for i in order:
        more = [
            ((*members, i), names.union(changed[i]))
            for members, names in found
            if names.isdisjoint(changed[i])
        ]
        if len(found) + len(more) > MOST_COMBINATIONS:
            left_out.append(i)
        else:
            found += more
    return [tuple(sorted(members)) for members, _ in found], left_out


def best_for_each_budget(gains: Array, costs: Array, sizes: Sequence[int]) -> list[int]:
    """By rising cost, those that gain more than any that is no dearer. Of equals, that with the fewest options."""
    best: list[int] = []
    for i in np.lexsort(np.array([sizes, -np.round(gains / NO_GAIN), costs])).tolist():
        if not best or gains[i] > gains[best[-1]] + NO_GAIN:
            best.append(i)
    return best
