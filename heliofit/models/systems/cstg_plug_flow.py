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
from heliofit.models.systems.dst import DST, MIXING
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
# the root of the mixing, which is a front's width; sc over that loss,
# which is about 1 over the loop's turnovers a day; and cs over the water's capacity.
_OWN_DL = MIXING[1] / MIXING[0]  # what the model mixes at dl = 0
_LEAST, _MOST = np.array([0.05, 0.005, np.sqrt(_OWN_DL), 0.0, 0.5]), np.array([20.0, 20.0, 4.4, 20.0, 2.0])
_STEPS = np.array([0.02, 0.02, 0.02, 0.08, 0.02])
_SHAPE = np.array([False, False, True, True, True])
_START_SC = (0.0, 0.3, 1.0)
# A profile is the mean for these multiples of sc. With one, it would hang on where the loop's last turn ends.
_SWAYS = np.array([0.7, 0.85, 1.0, 1.15, 1.3])
_MOST_ITERATIONS, _MOST_SC = 15, 10.0
_SHARES = np.array([1.0, 0.5, 0.2, 0.05, 0.0])  # of a step, tried at once


class Days(NamedTuple):
    """The conditions of test days."""

    h: Array
    t_amb: Array
    t_around: Array  # the store
    t_in: Array


# Over the ranges that the method asks for.
STANDARD_DAYS = Days(
    np.tile([10.0, 15.0, 20.0, 25.0], 3),
    np.full(12, _AIR_C),
    np.full(12, _AIR_C),
    _AIR_C - np.repeat([-5.0, 5.0, 15.0], 4),
)


class Misfit(NamedTuple):
    output: float  # rms over the days, as a share of their mean output
    profile: float  # the largest, as a share of a day's heat; of a measured f, or else g


_Residuals = Callable[[Array, Values], Array]


class _Response(NamedTuple):
    residuals: _Residuals
    slopes: Array
    at_best: Array
    pressed: Array  # how hard the records hold each unknown to its bound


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
        """From a mixed, a usual and a stratified store, side by side.

        ac and uc are fitted to the regression, and the store's shape to the profiles, in turn. In one sum of
        squares, the store would be bent out of shape to make up for what the model lacks of the collector.
        """
        loss = np.clip(self.best["a2"][0, 0] * 1e6 / self._water_j_k, 0.05, 2.0)
        x = np.array([[1.2, loss, 0.25, sc, 1.0] for sc in _START_SC])
        for _ in range(_MOST_ITERATIONS):
            before = x
            x = self._improved(self._of_shape, _SHAPE, self._improved(self._of_outputs, ~_SHAPE, x))
            if np.all(np.abs(x - before) < 0.02 * _STEPS):
                break
        x = x[[np.argmin(np.sum(self._of_shape(x, self.best) ** 2, axis=1))]]
        return replace(self, unknowns=self._improved(self._of_outputs, ~_SHAPE, x))

    def _improved(self, residuals: _Residuals, movable: Array, x: Array) -> Array:
        """After the best share of a Gauss–Newton step."""
        slopes = self._slopes(residuals, movable, x)
        tried = x + _SHARES[:, None, None] * _bounded_step(slopes, _pull(slopes, residuals(x, self.best)), x)
        tried = np.where(tried < _LEAST + 1e-9, _LEAST, tried)
        costs = np.sum(residuals(tried.reshape(-1, len(_STEPS)), self.best) ** 2, axis=1).reshape(-1, len(x))
        return tried[costs.argmin(axis=0), np.arange(len(x))]

    def parameters(self, p: Values) -> dict[str, Array]:
        """The plug-flow parameters for each set of CSTG parameters."""
        return self._named(self._following(p), p)

    @cached_property
    def misfit(self) -> Misfit:
        assert self.unknowns is not None
        outputs, shapes = (
            self._of_outputs(self.unknowns, self.best),
            self._profile_misses(self.unknowns, self.best),
        )
        worst = [np.abs(shapes[name]).max() for name in self.measured - {"g"} or self.measured]
        return Misfit(_OUTPUT * float(np.linalg.norm(outputs)), float(max(worst, default=0.0)))

    def _following(self, p: Values) -> Array:
        """ac and uc follow the regression, and the store's shape the profiles, in turn.

        The steps take the fit's slopes and their number is fixed: so large changes are met, and there are no jumps.
        """
        assert self.unknowns is not None
        x, (outputs, shape) = np.tile(self.unknowns, (len(p["a1"]), 1)), self._responses
        for response in (outputs, outputs, shape, outputs, outputs):
            pull = _pull(response.slopes, response.residuals(x, p) - response.at_best)
            x = x + _bounded_step(response.slopes, pull + response.pressed, x)
        return x

    @cached_property
    def _responses(self) -> list[_Response]:
        assert self.unknowns is not None
        x, responses = self.unknowns, []
        for residuals, movable in ((self._of_outputs, ~_SHAPE), (self._of_shape, _SHAPE)):
            slopes, at_best = self._slopes(residuals, movable, x), residuals(x, self.best)
            pressed = np.where(x <= _LEAST, np.minimum(_pull(slopes, at_best), 0), 0)
            responses.append(_Response(residuals, slopes, at_best, pressed))
        return responses

    def _slopes(self, residuals: _Residuals, movable: Array, x: Array) -> Array:
        """Of shape (batch, residuals, unknowns), over steps wide enough to pass over the grid's ripples."""
        steps = np.diag(_STEPS)[movable]
        ends = np.clip(x[:, None, None] + [steps, -steps], _LEAST, _MOST)
        found = residuals(ends.reshape(-1, len(_STEPS)), self.best).reshape(*ends.shape[:3], -1)
        widths = np.sum(ends[:, 0] - ends[:, 1], axis=2, keepdims=True)
        return ((found[:, 0] - found[:, 1]) / widths).swapaxes(1, 2) @ np.eye(len(_STEPS))[movable]

    def _of_outputs(self, x: Array, p: Values) -> Array:
        """The model less the regression, along each axis of the regression."""
        heat_mj = self.model.run(self._named(x, p), self._test_steps)[0][plugflow.DELIVERED_J, :, 0] / 1e6
        size = np.sqrt(heat_mj.shape[1]) * max(float(np.abs(self._regression(self.best)).mean()), 1e-9)
        return (heat_mj - self._regression(p)) @ self._axes / size / _OUTPUT

    def _of_shape(self, x: Array, p: Values) -> Array:
        weighed = [
            miss / np.sqrt(TENTHS) / (_MEASURED[name] if name in self.measured else _DEFAULT)
            for name, miss in self._profile_misses(x, p).items()
        ]
        # Only a measured profile can show that the store holds more or less heat than its volume of water.
        capacity = (x[:, [-1]] - 1) / (_CAPACITY if self.measured else 1e-3 * _CAPACITY)
        return np.hstack([*weighed, capacity])

    def _profile_misses(self, x: Array, p: Values) -> dict[str, Array]:
        """The model less each profile, in the share of the heat drawn so far."""
        wanted = self.profiles(p)
        several = {name: np.repeat(values, len(_SWAYS), axis=0) for name, values in self._named(x, p).items()}
        several["sc"] = several["sc"] * np.tile(_SWAYS, len(x))[:, None]
        heat = self.model.run(several, self._profile_steps)[0][plugflow.DELIVERED_J]
        drawn = np.cumsum(heat.reshape(len(x), len(_SWAYS), len(wanted), TENTHS).sum(axis=1), axis=2)
        shares = drawn / np.maximum(drawn[..., -1:], 1e-12)
        return {
            name: shares[:, i] - np.cumsum(profile, axis=-1)
            for i, (name, profile) in enumerate(wanted.items())
        }

    def _named(self, x: Array, p: Values) -> dict[str, Array]:
        gain, loss, width, stratified, capacity = x.T[:, :, None]
        ac = gain * max(self.best["a1"][0, 0], 1e-3)
        return {
            "ac": ac,
            "uc": loss * self._water_j_k / (3600 * _SUN_HOURS) / ac,
            "us": p["us"] * capacity,  # the cooling test measures us over cs
            "cs": capacity * self._water_j_k / 1e6,
            "dl": np.maximum(width**2 - _OWN_DL, 0),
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
    def _test_steps(self) -> Steps:
        return self._joined(
            [_day(h, air, around, t_in, t_in, 1) for h, air, around, t_in in zip(*self._days, strict=True)]
        )

    @cached_property
    def _profile_steps(self) -> Steps:
        days = (_PROFILE_DAYS[name] for name in self.profiles(self.best))
        return self._joined(
            [_day(h, _AIR_C, _AIR_C, _AIR_C, _AIR_C + warmer_k, TENTHS) for h, warmer_k in days]
        )

    def _joined(self, days: list[tuple[Array, Array]]) -> Steps:
        """With a bin for each piece of a draw."""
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
