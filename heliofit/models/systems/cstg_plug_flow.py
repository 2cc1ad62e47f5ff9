"""The plug-flow model that gives the records of a CSTG test: its regression, its profiles and its store loss.

The model is put through the test's days, and the regression of its outputs is matched to the test's. So it depends on
the days' outputs through a1, a2 and a3 alone, and follows those, whatever the weights or priors of their fit.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.models.systems.dst import DST
from heliofit.models.year_steps import Steps
from heliofit.physics import plugflow
from heliofit.physics.drawoff import BRIGHT_MJ_M2, DULL_MJ_M2, TENTHS
from heliofit.physics.fluids import LITRE_J_K

_SUN_HOURS, _MOST_DAYS, _AIR_C = 12, 24, 20.0
# By profile: the irradiation of its day, and how much warmer than the inlet the store begins.
_PROFILE_DAYS = {"f": (BRIGHT_MJ_M2, 0.0), "f_low": (DULL_MJ_M2, 0.0), "g": (0.0, 40.0)}
# Misfits that weigh alike: rms shares of the output and of the heat drawn so far, and a share of the capacity.
_OUTPUT, _DEFAULT, _CAPACITY = 0.005, 0.02, 0.05
# g weighs less: a mantle or tubes that begin hot add heat to it, which they do not after a solar day.
_MEASURED = {"f": 0.005, "f_low": 0.005, "g": 0.015}
# The unknowns, in which the records are nearly linear: ac over a1; ac·uc over the store's capacity per day of sun;
# dl; sc over that loss, which is about 1 over the loop's turnovers a day; and cs over the water's capacity.
_LEAST, _MOST = np.array([0.05, 0.005, 0.0, 0.0, 0.5]), np.array([20.0, 20.0, 20.0, 20.0, 2.0])
_STEPS = np.array([0.02, 0.02, 0.01, 0.04, 0.02])
_SHAPE = np.array([False, False, True, True, True])
_START_SC = (0.0, 0.3, 1.0)
_MOST_ITERATIONS, _CORRECTIONS, _MOST_SC = 15, 4, 10.0
_SHARES = np.array([1.0, 0.5, 0.2, 0.05])  # of a step, tried at once


class Days(NamedTuple):
    """The conditions of test days."""

    h: Array
    t_amb: Array
    t_around: Array  # the store
    t_in: Array


# Over the ranges that the method asks for.
STANDARD_DAYS = Days(
    np.tile([10.0, 15.0, 20.0, 25.0], 3), *np.full((2, 12), _AIR_C), _AIR_C - np.repeat([-5.0, 5.0, 15.0], 4)
)


class Misfit(NamedTuple):
    output: float  # rms over the days, as a share of their mean output
    profile: float  # the largest, as a share of a day's heat; of a measured f, or else g


@dataclass(frozen=True)
class Twin:
    """`profiles` gives those to match, by name, for a batch of CSTG parameters; the others are defaults."""

    model: DST
    days: Days
    profiles: Callable[[Values], Mapping[str, Array]]
    measured: frozenset[str]
    best: Values
    unknowns: Array | None = None  # at the best parameters

    def fitted(self) -> Self:
        """By Gauss–Newton from a mixed, a usual and a stratified store, side by side."""
        loss = np.clip(self.best["a2"][0, 0] * 1e6 / self._water_j_k, 0.05, 2.0)
        x = np.array([[1.2, loss, 0.05, sc, 1.0] for sc in _START_SC])
        costs = np.sum(self._residuals(x, self.best) ** 2, axis=1)
        for _ in range(_MOST_ITERATIONS):
            slopes = self._slopes(x)
            step = _bounded_step(slopes, _pull(slopes, self._residuals(x, self.best)), x)
            tried = x + _SHARES[:, None, None] * step
            tried = np.where(tried < _LEAST + 1e-9, _LEAST, tried)
            found = np.sum(self._residuals(np.vstack(tried), self.best) ** 2, axis=1).reshape(-1, len(x))
            gain = np.maximum(costs - found.min(axis=0), 0)
            x = np.where(gain[:, None] > 0, tried[found.argmin(axis=0), np.arange(len(x))], x)
            costs = costs - gain
            if np.all(gain < 1e-3 * (costs + 1)):
                break
        return replace(self, unknowns=x[[np.argmin(costs)]])

    def parameters(self, p: Values) -> dict[str, Array]:
        """The plug-flow parameters for each set of CSTG parameters."""
        return self._named(self._following(p), p)

    @cached_property
    def misfit(self) -> Misfit:
        x = self._following(self.best)
        outputs, shapes = self._misses(x, self.best)
        judged = self.measured - {"g"} or self.measured
        worst = [np.abs(shapes[name]).max() for name in judged]
        return Misfit(float(np.linalg.norm(outputs)), float(max(worst, default=0.0)))

    def _following(self, p: Values) -> Array:
        """The store's shape follows the profiles by the fit's linear response. Then ac and uc follow the regression, by
        a fixed number of steps with the fit's slopes: so large changes are met too, and there are no jumps.
        """
        assert self.unknowns is not None
        slopes, residuals = self._at_best
        x, outputs = np.tile(self.unknowns, (len(p["a1"]), 1)), self._axes.shape[1]
        passes = [(slice(outputs, None), _SHAPE), *[(slice(outputs), ~_SHAPE)] * _CORRECTIONS]
        for rows, movable in passes[self.measured >= set(self.profiles(self.best)) :]:
            own = slopes[:, rows] * movable
            # An unknown at a bound stays there until the records have changed enough to pull it free.
            pull = _pull(own, residuals[:, rows])
            pressed = np.where(self.unknowns <= _LEAST, np.minimum(pull, 0), 0)
            x = x + _bounded_step(own, pressed + _pull(own, (self._residuals(x, p) - residuals)[:, rows]), x)
        return x

    @cached_property
    def _at_best(self) -> tuple[Array, Array]:
        assert self.unknowns is not None
        return self._slopes(self.unknowns), self._residuals(self.unknowns, self.best)

    def _slopes(self, x: Array) -> Array:
        """Of shape (batch, residuals, unknowns), over steps wide enough to pass over the grid's ripples."""
        ends = np.clip(x[:, None, None] + [np.diag(_STEPS), -np.diag(_STEPS)], _LEAST, _MOST)
        residuals = self._residuals(ends.reshape(-1, len(_STEPS)), self.best).reshape(*ends.shape[:3], -1)
        widths = np.sum(ends[:, 0] - ends[:, 1], axis=2, keepdims=True)
        return ((residuals[:, 0] - residuals[:, 1]) / widths).swapaxes(1, 2)

    def _residuals(self, x: Array, p: Values) -> Array:
        outputs, shapes = self._misses(x, p)
        weighed = [
            miss / np.sqrt(TENTHS) / (_MEASURED[name] if name in self.measured else _DEFAULT)
            for name, miss in shapes.items()
        ]
        # Only a measured profile can show that the store holds more or less heat than its volume of water.
        capacity = (x[:, [-1]] - 1) / (_CAPACITY if self.measured else 1e-3 * _CAPACITY)
        return np.hstack([outputs / _OUTPUT, *weighed, capacity])

    def _misses(self, x: Array, p: Values) -> tuple[Array, dict[str, Array]]:
        """The model less the records: along each axis of the regression, and in the heat drawn so far."""
        heat_mj = self.model.run(self._named(x, p), self._steps)[0][plugflow.DELIVERED_J, :, 0] / 1e6
        count, wanted = len(self._days.h), self.profiles(p)
        size = np.sqrt(count) * max(float(np.abs(self._regression(self.best)).mean()), 1e-9)
        outputs = (heat_mj[:, :count] - self._regression(p)) @ self._axes / size
        drawn = np.cumsum(heat_mj[:, count:].reshape(len(x), len(wanted), TENTHS), axis=2)
        shares = drawn / np.maximum(drawn[..., -1:], 1e-12)
        return outputs, {
            name: shares[:, i] - np.cumsum(profile, axis=-1)
            for i, (name, profile) in enumerate(wanted.items())
        }

    def _named(self, x: Array, p: Values) -> dict[str, Array]:
        gain, loss, dl, stratified, capacity = x.T[:, :, None]
        ac = gain * max(self.best["a1"][0, 0], 1e-3)
        return {
            "ac": ac,
            "uc": loss * self._water_j_k / (3600 * _SUN_HOURS) / ac,
            "us": p["us"] * capacity,  # the cooling test measures us over cs
            "cs": capacity * self._water_j_k / 1e6,
            "dl": dl,
            "sc": np.minimum(stratified * loss, _MOST_SC),
        }

    def _regression(self, p: Values) -> Array:
        return p["a1"] * self._days.h + p["a2"] * (self._days.t_amb - self._days.t_in) + p["a3"]

    @property
    def _water_j_k(self) -> float:
        return float(self.model.settings.volume_l * LITRE_J_K)

    @cached_property
    def _days(self) -> Days:
        """Of a long test, enough days to span its conditions."""
        order = np.argsort(self.days.h, kind="stable")
        chosen = order[np.unique(np.linspace(0, len(order) - 1, _MOST_DAYS).round().astype(int))]
        return Days(*(column[chosen] for column in self.days))

    @cached_property
    def _axes(self) -> Array:
        h, t_amb, _, t_in = self._days
        return np.linalg.qr(np.column_stack([h, t_amb - t_in, np.ones(len(h))]))[0]

    @cached_property
    def _steps(self) -> Steps:
        """A bin for each test day, and then one for each tenth of a volume of each profile."""
        days = [_day(h, air, around, t_in, t_in, 1) for h, air, around, t_in in zip(*self._days, strict=True)]
        for name in self.profiles(self.best):
            h, warmer_k = _PROFILE_DAYS[name]
            days.append(_day(h, _AIR_C, _AIR_C, _AIR_C, _AIR_C + warmer_k, TENTHS))
        steps, volumes = (np.concatenate(parts) for parts in zip(*days, strict=True))
        return Steps(steps, volumes[:, None] * self._water_j_k, np.cumsum(volumes > 0) - (volumes > 0))


def _day(
    h_mj_m2: float, t_amb: float, t_around: float, t_in: float, t_start: float, pieces: int
) -> tuple[Array, Array]:
    """The steps, and the store volumes drawn in each: hours of sin² irradiance, and then three volumes."""
    hours = _SUN_HOURS if h_mj_m2 > 0 else 0
    angle = np.linspace(0, 2 * np.pi, hours + 1)
    steps = np.zeros((hours + pieces, 8))
    steps[:hours, plugflow.DT_S] = 3600.0
    steps[:hours, plugflow.G] = np.diff(angle - np.sin(angle)) / (2 * np.pi) * h_mj_m2 * 1e6 / 3600
    steps[:, [plugflow.T_AMB, plugflow.T_STORE_AMB, plugflow.T_IN]] = t_amb, t_around, t_in
    steps[:, plugflow.T_RESET] = np.nan
    steps[0, plugflow.T_RESET] = t_start
    return steps, np.append(np.zeros(hours), np.full(pieces, 3 / pieces))


def _pull(slopes: Array, residuals: Array) -> Array:
    return -(residuals[:, None] @ slopes)[:, 0]


def _bounded_step(slopes: Array, pull: Array, x: Array) -> Array:
    """The least-squares step for each row that stays within the bounds: where one unknown stops, the others make up."""
    slopes, pull = slopes * _STEPS, pull * _STEPS
    normal = slopes.swapaxes(1, 2) @ slopes + 1e-4 * np.eye(len(_STEPS))
    low, high = (_LEAST - x) / _STEPS, (_MOST - x) / _STEPS
    step, held = np.zeros_like(x), np.zeros(x.shape, bool)
    for _ in range(2 * len(_STEPS)):
        matrix = np.where(held[:, :, None], np.eye(len(_STEPS)), normal)
        free = np.linalg.solve(matrix, np.where(held, step, pull)[..., None])[..., 0]
        step, force = np.clip(free, low, high), pull - (normal @ free[..., None])[..., 0]
        was_held, held = held, np.where(held, force * (2 * step - low - high) > 0, step != free)
        step = np.where(was_held & held, np.where(2 * step > low + high, high, low), step)
        if np.array_equal(held, was_held):
            break
    return step * _STEPS
