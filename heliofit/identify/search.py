"""The search for the lowest of a cost's minima."""

from dataclasses import replace

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.identify.levenberg import resolve_from, solve_from
from heliofit.identify.problem import Problem, Solution
from heliofit.identify.scouts import explore, shares_basin
from heliofit.messages import Message

_SCOUTS_SMOOTH, _SCOUTS_ROUGH = 4, 15  # for each start beyond the first; a rough cost has more minima
_WORTH_FINISHING = 4.0  # times the lowest cost


def search(problem: Problem, starts: int) -> Solution:
    """The best of the fits from the declared start, and from up to `starts` − 1 basins that scouts have found."""
    minima = [solve_from(problem, problem.start)] if np.isfinite(problem.cost(problem.start)[0]) else []
    declared, arrivals = len(minima), [0] * len(minima)
    if starts > 1:
        minima, arrivals = _with_other_basins(problem, minima, starts)
    if not minima:
        raise refusal(
            "start-not-finite",
            "the model's output is not finite at the start values",
            "Give other start values under [parameters], or filter out the rows that cause it.",
            place="[model]",
            page="Give other start values, or filter out the rows that cause it.",
            python="Give other start values in `parameters`, or filter out the rows that cause it.",
        )
    if starts == 1:
        return minima[0]
    costs = problem.cost(np.array([solution.theta for solution in minima]))
    # Among equally good ends the earliest wins, so that mirror solutions keep the declared order.
    best = np.flatnonzero(costs <= problem.as_low_as(costs.min()))
    chosen = next((i for i in best if minima[i].converged), best[0])
    others = [minima[i].theta for i in np.argsort(costs, kind="stable") if i != chosen]
    rivals = tuple(theta for theta in others if _basin_of(problem, theta, [minima[chosen]]) is None)
    # A minimum that the start values missed, and that only one scout met, was found by luck.
    is_lucky = starts > 2 and best[0] >= declared and sum(arrivals[i] for i in best) == 1
    return replace(minima[chosen], rivals=rivals, notes=(_unconfirmed(),) if is_lucky else ())


def _with_other_basins(
    problem: Problem, declared: list[Solution], starts: int
) -> tuple[list[Solution], list[int]]:
    """The distinct minima, and how many descents led to each."""
    scouts = (starts - 1) * (_SCOUTS_SMOOTH if problem.model.smooth else _SCOUTS_ROUGH)
    known = np.reshape([solution.theta for solution in declared], (-1, len(problem.start)))
    ends, counts = explore(problem, scouts, starts, known)
    minima, arrivals, fits = list(declared), [0] * len(declared), 1
    if not len(ends):
        return minima, arrivals
    costs = problem.cost(ends)
    homes: list[int | None] = []
    for end, count, cost in zip(ends, counts.tolist(), costs, strict=True):
        if cost > problem.as_low_as(_WORTH_FINISHING * costs[0]):
            break
        home = _basin_of(problem, end, minima)
        # A curved valley hides the minimum from an end, but not the ends that lie further down.
        if home is None and homes and (lower := shares_basin(problem, end, ends[: len(homes)])).any():
            home = homes[lower.argmax()]
        if home is None and fits < starts:
            found, fits = resolve_from(problem, end), fits + 1
            home = _basin_of(problem, found.theta, minima)
            if home is None:
                home, minima, arrivals = len(minima), [*minima, found], [*arrivals, 0]
        homes.append(home)
        if home is not None:
            arrivals[home] += count
    return minima, arrivals


def _basin_of(problem: Problem, theta: Array, minima: list[Solution]) -> int | None:
    """The first of the minima that lies downhill of `theta`."""
    if not minima:
        return None
    thetas = np.array([solution.theta for solution in minima])
    costs = problem.cost(np.vstack([theta, thetas]))
    below = shares_basin(problem, theta, thetas) & (costs[1:] <= problem.as_low_as(costs[0]))
    return int(below.argmax()) if below.any() else None


def _unconfirmed() -> Message:
    return Message.doubt(
        "minimum-unconfirmed",
        "Only one of the search's many descents reached the best fit, so it may have missed a better one.",
        "Raise fit.starts to confirm it.",
        page="Raise “Starts” to confirm it.",
        python="Raise `starts` to confirm it.",
    )
