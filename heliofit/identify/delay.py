"""How late a collector's outlet is read. To first order a delay passes for capacity, so it raises a5.

Only the shape of quick changes tells the two apart. So the outlet's readings are moved in time and fitted again,
and each trial is judged by its residuals' changes from row to row, which the days' effects hardly touch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.estimate import Fit
from heliofit.identify.levenberg import refine
from heliofit.identify.problem import Problem
from heliofit.readings.selection import local_steps_s

_FIRST_S, _LONGEST_S = 5.0, 320.0
_WIDTH = 0.75  # in logging steps: the least at which the smoothing does not depend on the delay
_FINEST = 0.1  # in logging steps; slow logging alone can look like so small a delay
_SIGNIFICANT = 16.0  # an F ratio; high, since a few cloud edges hold most of the evidence


@dataclass(frozen=True)
class Delay:
    seconds: float  # negative where the outlet leads, as it does on a slow pyranometer
    shift: Array  # of the least-squares estimate, once the delay is taken out


def outlet_delay(fit: Fit) -> Delay | None:
    """None unless the rows have rates of change, and show a delay."""
    prepared, selection, time_s = fit.prepared, fit.prepared.selection, fit.prepared.log.time_s
    if selection.neighbours is None or time_s is None or "dtm_dt" not in prepared.rows:
        return None
    sound = np.unique(np.concatenate([selection.index, *selection.neighbours[:2]]))
    # The other readings play no part, and in a long log they are most.
    readings = {name: values[sound] for name, values in prepared.readings.items()}
    time_s, steps_s = time_s[sound], local_steps_s(prepared.log)[sound]
    before, after, seconds_apart = selection.neighbours
    selection = replace(
        selection,
        index=np.searchsorted(sound, selection.index),
        neighbours=(np.searchsorted(sound, before), np.searchsorted(sound, after), seconds_apart),
        extra={name: readings[name] for name in selection.extra},
    )
    # Interpolation would calm the noise of some trials only, and they would win. So all are smoothed alike, and with
    # them every logged channel, so that the equation still holds.
    smoothed, logged = _smoother(time_s, steps_s, 0.0), prepared.log.channels.values()
    alike = {
        name: smoothed(readings[name])
        for name, values in prepared.readings.items()
        if any(values is x for x in logged)
    }
    costs: dict[float, float] = {}
    thetas = {}

    def cost(seconds: float) -> float:
        if seconds not in costs:
            earlier = {"t_out": _smoother(time_s, steps_s, seconds)(readings["t_out"])}
            problem = replace(fit.problem, rows=prepared.model.rows(readings | alike | earlier, selection))
            # One step of Gauss–Newton covers so small a move, and a simulated outlet makes each one costly.
            theta = (
                fit.solve_again(problem) if fit.is_linear else refine(problem, fit.solution.theta, 1).theta
            )
            thetas[seconds] = theta
            costs[seconds] = np.inf if np.isnan(theta).any() else _roughness(problem, theta)
        return costs[seconds]

    def is_significant(least: float) -> bool:
        noise = max(least / fit.linearised.dof, fit.linearised.rounding**2)
        return costs[0.0] - least > _SIGNIFICANT * noise

    best, trial = 0.0, _FIRST_S if cost(_FIRST_S) < cost(0.0) else -_FIRST_S
    while abs(trial) <= _LONGEST_S and cost(trial) < cost(best):
        best, trial = trial, 2 * trial
    for _ in range(2):
        tried = sorted(costs)
        at = tried.index(best)
        around = tried[max(at - 1, 0) : at + 2]
        if len(around) < 3 or not np.isfinite([costs[one] for one in around]).all():
            break
        parabola = np.polyfit(around, [costs[one] for one in around], 2)
        vertex = round(float(-parabola[1] / (2 * parabola[0])), 1) if parabola[0] > 0 else best
        if not is_significant(float(np.polyval(parabola, vertex))):
            break
        best = min(best, vertex, key=cost)
    if abs(best) < _FINEST * np.median(steps_s) or not is_significant(costs[best]):
        return None
    return Delay(best, thetas[best] - fit.solution.theta)


def _smoother(times: Array, steps_s: Array, later_s: float) -> Callable[[Array], Array]:
    """Gives each reading the Gaussian mean of those around a later time."""
    near = np.searchsorted(times, times + later_s) + np.arange(-3, 4)[:, None]
    inside = np.clip(near, 0, len(times) - 1)
    squares = np.where(near == inside, ((times[inside] - times - later_s) / (_WIDTH * steps_s)) ** 2, np.inf)
    weights = np.exp((squares.min(axis=0) - squares) / 2)
    weights /= weights.sum(axis=0)
    return lambda values: np.einsum("ij,ij->j", weights, values[inside])


def _roughness(problem: Problem, theta: Array) -> float:
    return float(np.sum(np.diff(problem.scaled_residuals(theta)[0, problem.kept]) ** 2))
