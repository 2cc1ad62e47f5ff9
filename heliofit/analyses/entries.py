"""A stored result's quantities, each with the signed lines of its budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from heliofit.arrays import Array
from heliofit.identify.matrices import symmetric_root
from heliofit.results.records import Budget, BudgetRow, Estimate, Results
from heliofit.uncertainty.gum import coverage_factor
from heliofit.uncertainty.sources import Correlations

CURVATURE = "curvature"  # what the trials scatter by, beyond the straight lines of their budget


class Key(NamedTuple):
    quantity: str
    unit: str
    location: str | None = None
    load_l_day: float | None = None


@dataclass(frozen=True)
class Line:
    """A source's contribution. `signed` has one for each of its independent parts, where those were stored."""

    size: float
    dof: float = np.inf
    signed: tuple[float, ...] | None = None

    def times(self, factor: float) -> Self:
        signed = self.signed and tuple(factor * part for part in self.signed)
        return replace(self, size=abs(factor) * self.size, signed=signed)

    @property
    def single(self) -> float | None:
        """The contribution with its sign, for a source of one input."""
        return self.signed[0] if self.signed and len(self.signed) == 1 else None


@dataclass(frozen=True)
class Entry:
    """`u` and `expanded` (95 %) are as the result states them. The lines are the linear budget's if there is one."""

    value: float
    u: float
    expanded: float
    lines: Mapping[str, Line] = field(default_factory=dict)
    correlations: Correlations = field(default_factory=dict)
    u_method: float = 0.0
    unscored: str = ""  # why it is not the quantity that the others have

    def times(self, factor: float) -> Self:
        lines = {name: line.times(factor) for name, line in self.lines.items()}
        return replace(
            self, value=factor * self.value, u=factor * self.u, expanded=factor * self.expanded, lines=lines
        )

    def loadings(self, names: Sequence[str]) -> tuple[Array, Array]:
        """The contributions of independent errors, and their degrees of freedom.

        The first n of them make up the first n sources, so sources that two results share are named first.
        """
        matrix, lines = np.eye(len(names)), [self.lines[name] for name in names]
        for (a, b), r in self.correlations.items():
            if a in names and b in names and None not in (self.lines[a].single, self.lines[b].single):
                matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = r
        root = np.linalg.cholesky((matrix + 1e-8 * np.eye(len(names))) / (1 + 1e-8))  # r may be 1
        sizes = np.array([line.single or line.size for line in lines])
        # Without signs, a correlation is taken at its worst.
        for (a, b), r in self.correlations.items():
            if a in names and b in names and None in (self.lines[a].single, self.lines[b].single):
                for name in (a, b):
                    sizes[names.index(name)] *= np.sqrt(1 + abs(r))
        dofs = np.where(matrix != 0, [line.dof for line in lines], np.inf).min(axis=1, initial=np.inf)
        return sizes @ root, dofs

    def with_lines(self, lines: Mapping[str, Line]) -> Self:
        """With the uncertainties that these lines give."""
        entry = replace(self, lines=lines)
        sizes, dofs = entry.loadings(list(lines))
        u = float(np.linalg.norm(sizes))
        return replace(entry, u=u, expanded=u * float(coverage_factor(effective_dof(sizes**2, dofs))))


def effective_dof(variances: Array, dofs: Array) -> float:
    """After Welch and Satterthwaite."""
    spread = np.sum(variances**2 / dofs)
    return float(variances.sum() ** 2 / spread) if spread else np.inf


def combined(value: float, slopes: Sequence[tuple[float, Entry]]) -> Entry | None:
    """A function of one result's quantities, from its slopes. None where a sign was not stored."""
    lines = {}
    for name in dict.fromkeys(name for _, entry in slopes for name in entry.lines):
        parts = [e.lines[name].times(slope) for slope, e in slopes if name in e.lines and e.lines[name].size]
        if len(parts) > 1 and name == CURVATURE:
            lines[name] = Line(sum(part.size for part in parts))
        elif len(parts) > 1:
            if any(part.signed is None for part in parts):
                return None
            signed = np.sum([part.signed or () for part in parts], axis=0)
            lines[name] = Line(float(np.linalg.norm(signed)), min(p.dof for p in parts), tuple(signed))
        elif parts:
            lines[name] = parts[0]
    return replace(slopes[0][1], value=value).with_lines(lines)


def sensors_of(results: Results) -> dict[str, dict[str, Any]]:
    table = results.provenance.study.get("sensors") or {}
    return {name: sensor for name, sensor in table.items() if isinstance(sensor, dict)}


def entries_of(results: Results) -> dict[Key, Entry]:
    """From the whole budget where there is one."""
    entries = {
        Key(name, estimate.unit): _of_the_fit(results, name, estimate)
        for name, estimate in (results.parameters | results.derived).items()
        if estimate.status != "default"
    }
    entries |= {Key("f_sol", "", p.location, p.load_l_day): Entry(p.f_sol, 0, 0) for p in results.predictions}
    correlations = {
        (f"{min(name, other)}.{term}", f"{max(name, other)}.{term}"): r
        for name, sensor in sensors_of(results).items()
        for other, r in sensor.get("correlation", {}).items()
        for term in ("offset", "gain", "drift")
    }
    for key, entry in entries.items():
        if budget := results.budget(key.quantity, key.location, key.load_l_day):
            linear = results.budget(key.quantity, key.location, key.load_l_day, "gum")
            half_width = float(np.ptp(budget.uncut_interval or budget.interval)) / 2
            entries[key] = Entry(
                entry.value,
                budget.u,
                half_width if budget.coverage == 0.95 else 1.96 * budget.u,
                _lines(linear or budget, entry),
                correlations,
                budget.with_method.u_method if budget.with_method else 0.0,
            )
    return entries


def _of_the_fit(results: Results, name: str, estimate: Estimate) -> Entry:
    ends, fit, dof = (
        estimate.uncut_interval or estimate.interval or (0, 0),
        results.fit,
        estimate.dof or np.inf,
    )
    if fit and name in fit.names:
        parts = symmetric_root(np.array(fit.covariance))[:, fit.names.index(name)]
        lines = {"fit": Line(estimate.u, dof, tuple(parts))}
    elif name in results.parameters:
        lines = {name: Line(estimate.u, dof, (estimate.u,))}
    else:
        lines = {"fit" if fit else "parameters": Line(estimate.u, dof)}
    return Entry(estimate.value, estimate.u, (ends[1] - ends[0]) / 2, lines)


def _lines(budget: Budget, of_the_fit: Entry) -> dict[str, Line]:
    def line(row: BudgetRow) -> Line:
        signed = None if row.signed is None else tuple(row.signed)
        if signed is None and row.sensitivity is not None:
            signed = (float(np.copysign(row.contribution, row.sensitivity)),)
        elif signed is None and row.source == "fit" == next(iter(of_the_fit.lines), "") and budget.k:
            signed = of_the_fit.lines["fit"].signed
        # Trials have already scattered more widely for their degrees of freedom.
        return Line(row.contribution, row.dof if row.dof and budget.method == "gum" else np.inf, signed)

    lines = {row.source: line(row) for row in budget.rows}
    if budget.method != "gum":
        rest = max(budget.u**2 - sum(row.contribution**2 for row in budget.rows), 0) ** 0.5
        lines[CURVATURE] = Line(rest if budget.u_curvature is None else budget.u_curvature)
    return lines
