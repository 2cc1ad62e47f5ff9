"""The uncertainty of a rating's figures, by the same method and coverage as that of the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from heliofit.analyses.budgets import BudgetSet
from heliofit.arrays import Array
from heliofit.parallel import Workers
from heliofit.predict.rating import SKIES, Rating
from heliofit.results.records import Estimate, Figures, ParameterSet, finite_or_none
from heliofit.results.stated import stated_among
from heliofit.uncertainty.bounds import cut, if_cut
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import LinearBudget, combine, sensitivities

_MOST_TRIALS = 20_000


@dataclass(frozen=True)
class Spread:
    """Arrays run over the chain's measurands, and then over the rating's figures."""

    chain: Chain
    rating: Rating
    where: dict[str, Array]  # by block of the rating
    coverage: float
    linear: LinearBudget
    u: Array
    interval: Array

    @classmethod
    def by_slopes(cls, chain: Chain, rating: Rating, coverage: float, workers: Workers) -> Self | None:
        """None where a refit fails."""
        value, slopes = sensitivities(partial(_figures, chain, rating), chain.inputs, chain.step, workers)
        if not np.isfinite(slopes).all():
            return None
        sizes = {name: block.shape[1] for name, block in rating(chain.best_columns).items()}
        places = np.split(np.arange(len(chain.measurands), len(value)), np.cumsum(list(sizes.values()))[:-1])
        linear = combine(value, slopes, chain.inputs, coverage)
        return cls(
            chain, rating, dict(zip(sizes, places, strict=True)), coverage, linear, linear.u, linear.interval
        )

    def as_stated(self, drawn_up: Sequence[BudgetSet]) -> Self:
        """From the trials, where those give the stated interval of the peak efficiency or of a power."""
        chain, value = self.chain, self.linear.value
        at_dt = {"eta0hem": 0.0} | {f"power_{dt:g}k": dt for dt in self.rating.dt_k}
        budgets = [budget for part in drawn_up for budget in part.budgets]
        stated = {name: budget for name in at_dt if (budget := stated_among(budgets, name))}
        drawn = [budget for budget in stated.values() if budget.method != "gum"]
        trials = next((part.trials for part in drawn_up if any(b in part.budgets for b in drawn)), None)
        u, interval = self.u.copy(), self.interval.copy()
        if trials is not None:
            sets = trials[:: -(-len(trials) // _MOST_TRIALS), : len(chain.names)]
            # The trials do not keep the errors of what is assumed, which are independent of the parameters.
            sizes = [one.u for one in chain.assumed]
            sets = np.hstack([sets, np.random.default_rng(0).normal(0, sizes, (len(sets), len(sizes)))])
            steps = 1e-4 * np.maximum(np.abs(chain.best), [*(p.scale or 1 for p in chain.parameters), *sizes])
            slopes = (_outputs(chain, self.rating, chain.best + np.diag(steps)) - value) / steps[:, None]
            moved = (sets - chain.best) @ slopes
            tails = [(1 - self.coverage) / 2, (1 + self.coverage) / 2]
            u, interval = moved.std(axis=0), value[:, None] + np.quantile(moved, tails, axis=0).T
        names = [measurand.name for measurand in chain.measurands]
        for name, budget in stated.items():
            own, factor = names.index(name), sum(SKIES["clear"]) if name == "eta0hem" else 1.0
            twin = self.where["power clear"][self.rating.dt_k == at_dt[name]][0]
            # With terms for the wind or the sky, the table's power is for other conditions.
            if np.allclose(
                [value[twin], self.u[twin]], factor * np.array([value[own], self.u[own]]), rtol=1e-4
            ):
                u[twin] = factor * budget.u
                interval[twin] = factor * np.array(budget.uncut_interval or budget.interval)
        return replace(self, u=u, interval=interval)

    def blocks(self, prefix: str) -> dict[str, Array]:
        start = f"{prefix} "
        return {name.removeprefix(start): at for name, at in self.where.items() if name.startswith(start)}

    def plain(self, at: Array) -> Figures:
        return Figures(values=self.linear.value[at].tolist(), u=self.u[at].tolist())

    def figures(self, at: Array) -> Figures:
        """Where u is from trials, the sources share it as they do to first order."""
        linear_u = self.linear.u[at]
        scaled = self.linear.contributions[at].T * np.divide(
            self.u[at], linear_u, where=linear_u > 0, out=0 * linear_u
        )
        by_source = dict(zip(self.chain.inputs.columns, scaled.tolist(), strict=True))
        return Figures(
            values=self.linear.value[at].tolist(),
            u=self.u[at].tolist(),
            contributions=by_source,
            intervals=self.interval[at].tolist(),
        )

    def of_one_collector(self, at: Array) -> Figures:
        """An error of the area moves the power for each m², but not the collector's."""
        inputs, area = self.chain.inputs, self.rating.model.settings.area_m2
        value, moved = self.linear.value[at], self.linear.sensitivities[at].copy()
        for error in self.chain.errors:
            if error.source.name.startswith("area."):
                moved[:, inputs.columns[error.source.name]] += value[:, None]
        whole, each = combine(value, moved, inputs, self.coverage), self.linear
        less = np.divide(whole.u, each.u[at], out=np.ones(len(at)), where=each.u[at] > 0)
        reach = (self.interval[at] - value[:, None]) * (less * whole.k / each.k[at])[:, None]
        return Figures(
            values=(area * value).tolist(),
            u=(area * less * self.u[at]).tolist(),
            intervals=(area * (value[:, None] + reach)).tolist(),
        )

    def parameter_set(self, prefix: str) -> ParameterSet:
        at = np.concatenate(list(self.blocks(prefix).values()))
        slopes, u = self.linear.sensitivities[at], self.linear.u[at]
        slopes = slopes * np.divide(self.u[at], u, out=np.ones(len(at)), where=u > 0)[:, None]
        covariance = (slopes @ self.chain.inputs.covariance @ slopes.T).tolist()
        return ParameterSet(
            names=list(self.blocks(prefix)), **self.figures(at).model_dump(), covariance=covariance
        )

    def quantities(self) -> dict[str, Estimate]:
        """The parameters and derived quantities, with the same sources as the figures."""
        whole = self.interval[: len(self.chain.measurands)]
        possible = cut(whole, self.chain.limits)
        return {
            name: Estimate(
                value=self.linear.value[i],
                u=self.u[i],
                unit=unit,
                status="derived",
                dof=finite_or_none(self.linear.dof[i]),
                interval=tuple(possible[i]),
                uncut_interval=if_cut(whole[i], possible[i]),
            )
            for i, (name, unit, _, _) in enumerate(self.chain.measurands)
        }


def _outputs(chain: Chain, rating: Rating, sets: Array) -> Array:
    return np.hstack([chain.outputs(sets), *rating(chain.columns(sets)).values()])


def _figures(chain: Chain, rating: Rating, deviations: Array) -> Array:
    sets = chain.parameter_sets(deviations)
    valid = np.isfinite(sets).all(axis=1, keepdims=True)
    return np.where(valid, _outputs(chain, rating, np.where(valid, sets, chain.best)), np.nan)
