"""The difference between two results' figures, in which the errors that they share cancel."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from heliofit.analyses.entries import Entry, Line, effective_dof
from heliofit.analyses.shared_errors import Shared
from heliofit.arrays import Array, Number
from heliofit.results.records import Difference, DifferenceRow, finite_or_none
from heliofit.uncertainty.gum import coverage_factor

POWER = 0.9  # the probability with which the least difference would be found


def difference(
    names: tuple[str, str], a: Entry, b: Entry, shared: Shared, unshared: Collection[str] = ()
) -> Difference:
    """The second less the first: u² = Σ shared (c_B − c_A)² + Σ others (c_A² + c_B²)."""
    a, b = (_with_season(entry, shared.season) for entry in (a, b))
    ties = {
        name: tie
        for name, tie in shared.ties.items()
        if name in a.lines
        and name not in unshared
        and tie.other in b.lines
        and None not in (a.lines[name].single, b.lines[tie.other].single)
    }
    others, count = [tie.other for tie in ties.values()], len(ties)
    own_a, own_b = [n for n in a.lines if n not in ties], [n for n in b.lines if n not in others]
    (x, dof_x), (y, dof_y) = a.loadings([*ties, *own_a]), b.loadings([*others, *own_b])
    r = np.array([tie.r for tie in ties.values()])
    variances = np.concatenate([_variance(x[:count], y[:count], r), x[count:] ** 2, y[count:] ** 2])
    dof = effective_dof(
        variances, np.concatenate([np.minimum(dof_x[:count], dof_y[:count]), dof_x[count:], dof_y[count:]])
    )
    if ties:
        u, scales = float(np.sqrt(variances.sum())), (1.0, 1.0)
        expanded = u * float(coverage_factor(dof))
    else:  # each result counts as it is stated, which may be by trials or a posterior
        u, expanded = float(np.hypot(a.u, b.u)), float(np.hypot(a.expanded, b.expanded))
        scales = (a.u / float(np.linalg.norm(x) or 1), b.u / float(np.linalg.norm(y) or 1))
    pairs: list[tuple[str | None, str | None, float]] = [(n, tie.other, tie.r) for n, tie in ties.items()]
    pairs += [(name, name if name in own_b else None, 0.0) for name in own_a]
    pairs += [(None, name, 0.0) for name in own_b if name not in own_a]
    rows = [_row(a.times(scales[0]), b.times(scales[1]), *pair) for pair in pairs]
    value, beside = b.value - a.value, u**2 - sum(row.contribution**2 for row in rows)
    real = float(np.hypot(expanded, 1.96 * np.hypot(a.u_method, b.u_method)))
    return Difference(
        first=names[0],
        second=names[1],
        value=value,
        u=u,
        dof=finite_or_none(dof),
        interval=(value - expanded, value + expanded),
        least=expanded + u * float(coverage_factor(dof, 2 * POWER - 1)),
        rows=sorted((row for row in rows if row.first or row.second), key=lambda row: -row.contribution),
        correlation_variance=beside if abs(beside) > 1e-6 * (a.u**2 + b.u**2) else 0.0,
        real_interval=(value - real, value + real) if a.u_method and b.u_method else None,
    )


def _with_season(entry: Entry, share: float) -> Entry:
    if not share * entry.u_method:
        return entry
    rest = replace(entry, u_method=entry.u_method * np.sqrt(1 - share**2))
    return rest.with_lines({**entry.lines, "season": Line(share * entry.u_method)})


def _variance(first: Number, second: Number, r: Number) -> Array:
    return np.maximum((second - first) ** 2 + 2 * (1 - r) * first * second, 0)


def _row(a: Entry, b: Entry, name: str | None, other: str | None, r: float) -> DifferenceRow:
    first, second = (
        0.0 if source is None else entry.lines[source].single or entry.lines[source].size
        for entry, source in ((a, name), (b, other))
    )
    return DifferenceRow(
        source=name or other,
        source_in_second=other if name and other != name else None,
        shared=r,
        first=first if r else abs(first),
        second=second if r else abs(second),
        contribution=float(np.sqrt(_variance(first, second, r))),
    )
