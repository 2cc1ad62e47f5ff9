"""[sensitivity]: changes one at a time, Morris and Sobol."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from heliofit.analyses.outcome import Collected, Outcome, T
from heliofit.arrays import Array
from heliofit.errors import refusal, suggest
from heliofit.messages import Message, phrase
from heliofit.results.records import (
    Change,
    MorrisEffect,
    MorrisRecord,
    SobolIndex,
    SobolPair,
    SobolRecord,
)
from heliofit.sensitivity.changes import Design, check_value
from heliofit.sensitivity.design import Range, design_factors
from heliofit.sensitivity.factors import Factors, FailedEvaluations
from heliofit.sensitivity.morris import morris_effects
from heliofit.sensitivity.sobol import sobol_indices
from heliofit.study.file import SensitivitySettings
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.chain import Chain, Measurand
from heliofit.uncertainty.gum import Function

_USUAL_RANGE = 0.2
_MOST_CASES = 8  # beyond it, Morris and Sobol keep to the headline load


class _Space(NamedTuple):
    measurands: list[Measurand]
    function: Function
    factors: Factors


@dataclass
class Influences:
    changes: list[Change] = field(default_factory=list)
    morris: list[MorrisRecord] = field(default_factory=list)
    sobol: list[SobolRecord] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def analyse(opened: OpenStudy) -> Outcome[Influences]:
    settings, influences, collected = opened.study.sensitivity, Influences(), Collected()
    if settings is None:
        return Outcome(influences)
    settings = _with_full_names(opened, settings)
    over_sources = (settings.over or ("sensors" if opened.errors else "parameters")) == "sensors"
    if opened.predictor is None and (not over_sources or "oat" in settings.methods):
        raise refusal(
            "prediction-needed",
            "changing a design parameter needs a solar fraction",
            "Add [predict].",
            page="Switch on “Solar fraction”.",
            place="[sensitivity]",
        )
    if "oat" in settings.methods:
        influences.changes = _one_at_a_time(opened, settings)
    if not {"morris", "sobol"} & set(settings.methods):
        return Outcome(influences)
    chain = _at_fewer_loads(
        opened.chain if over_sources else _design_chain(opened, settings), opened.headline_load_l_day
    )
    function, factors, notes = (
        _over_sources(chain, settings) if over_sources else _over_design(opened, chain, settings)
    )
    influences.notes = notes
    # Over design parameters, a parameter's dependence on itself is no finding.
    wanted = [
        i
        for i, m in enumerate(chain.measurands)
        if m.location or (over_sources and m.name not in factors.names)
    ]
    space = _Space([chain.measurands[i] for i in wanted], partial(_columns, function, wanted), factors)
    if "morris" in settings.methods:
        influences.morris = collected.take(
            _unless_failed("Morris", partial(_morris, space, settings, opened))
        )
    if "sobol" in settings.methods:
        influences.sobol = collected.take(_unless_failed("Sobol", partial(_sobol, space, settings, opened)))
    return collected.outcome(influences)


def _unless_failed(method: str, run: Callable[[], Outcome[list[T]]]) -> Outcome[list[T]]:
    try:
        return run()
    except FailedEvaluations as error:
        fault = Message.fault(
            "sensitivity-failed",
            "There are no {method} results: {why}.",
            "Narrow the ranges.",
            method=method,
            why=error.args[0],
        )
        return Outcome([], [fault])


def _design_chain(opened: OpenStudy, settings: SensitivitySettings) -> Chain:
    return opened.chain.varying_system(settings.ranges)


def _with_full_names(opened: OpenStudy, settings: SensitivitySettings) -> SensitivitySettings:
    if opened.predictor is None:
        return settings
    full = opened.designer.full_name
    tables = {
        key: {full(name): entry for name, entry in getattr(settings, key).items()}
        for key in ("changes", "ranges")
    }
    return settings.model_copy(update=tables)


def _at_fewer_loads(chain: Chain, load: float | None) -> Chain:
    predictor = chain.predictor
    if predictor is None or len(predictor.cases) <= _MOST_CASES:
        return chain
    return replace(
        chain,
        predictor=predictor.changed({"loads_l_day": [load]}),
    )


def _over_sources(chain: Chain, settings: SensitivitySettings) -> tuple[Function, Factors, list[str]]:
    if not chain.inputs.sources:
        raise refusal(
            "nothing-is-uncertain",
            "nothing in this study has an uncertainty",
            "Add [sensors].",
            page="Describe the sensors under “Instruments”.",
            place="sensitivity.over",
        )
    notes: list[str] = [
        phrase(
            "The factors are the budget's sources. Correlated inputs, such as the fitted parameters, "
            "form one factor."
        )
    ]
    if chain.fit and (settings.refits or ("every" if chain.model.smooth else "quadratic")) == "quadratic":
        chain = chain.with_quadratic_refits()
        notes.append(
            phrase(
                "Each sensor's effect on the parameters is a parabola through refits at ± twice its uncertainty."
            )
        )
    return chain, Factors.of(chain.inputs), notes


def _over_design(
    opened: OpenStudy, chain: Chain, settings: SensitivitySettings
) -> tuple[Function, Factors, list[str]]:
    ranges = _ranges(opened, settings)
    listed = [
        phrase("{name} ± {u:g} (normal)", name=name, u=r.u) if r.u else f"{name} {r.low:.4g}–{r.high:.4g}"
        for name, r in ranges.items()
    ]
    note = phrase(
        "The factors are design parameters, varied independently and not as the fit ties them: {ranges}.",
        ranges=listed,
    )
    return chain.outputs, design_factors(chain, ranges), [note]


def _ranges(opened: OpenStudy, settings: SensitivitySettings) -> dict[str, Range]:
    """Those of [sensitivity]; or else those of given parameters; or else ±20 % on each that the test is about."""
    chain = _design_chain(opened, settings)
    for name, ends in settings.ranges.items():
        for end in ends:
            _check_value(chain, name, end, f"sensitivity.ranges.{name}")
    ranges = {name: Range(min(ends), max(ends)) for name, ends in settings.ranges.items()}
    if not ranges and chain.fit is None:
        for p in chain.parameters:
            entry = opened.given.get(p.name)
            if entry and entry.min is not None and entry.max is not None:
                ranges[p.name] = Range(entry.min, entry.max)
            elif entry and entry.u:
                ranges[p.name] = Range(p.min, p.max, entry.u)
    if not ranges:
        for p, value in zip(chain.parameters, chain.values.values(), strict=True):
            if value and (p.fitted or p.name in opened.given):
                ends = np.clip(value * np.array([1 - _USUAL_RANGE, 1 + _USUAL_RANGE]), p.min, p.max)
                ranges[p.name] = Range(ends.min(), ends.max())
    return ranges


def _check_value(chain: Chain, name: str, value: Any, place: str) -> None:
    if name not in chain.names:
        raise refusal(
            "parameter-unknown",
            "the model has no parameter '{name}'",
            suggest(name, chain.names),
            place=place,
            name=name,
        )
    parameter = chain.parameters[chain.names.index(name)]
    check_value(value, (parameter.min, parameter.max), place)


def _one_at_a_time(opened: OpenStudy, settings: SensitivitySettings) -> list[Change]:
    designer = opened.designer
    values = opened.chain.varying_system([*settings.changes, *settings.ranges]).values
    changes = settings.changes or {
        name: list(r.ends(values[name])) for name, r in _ranges(opened, settings).items()
    }
    designs = [
        designer.design({name: level}, "sensitivity.changes")
        for name, levels in changes.items()
        for level in levels
    ]
    typed = [name for name, levels in changes.items() for _ in levels]
    base, *changed = designer.best_years([Design(), *designs])
    return [
        Change(
            name=key,
            start=values.get(name),
            value=value,
            gain=(f_sol - base).tolist(),
            relative_gain=np.divide(f_sol - base, base, out=np.zeros_like(base), where=base > 0).tolist(),
        )
        for key, design, f_sol in zip(typed, designs, changed, strict=True)
        for name, value in designer.new_values(design).items()
    ]


def _columns(function: Function, wanted: list[int], inputs: Array) -> Array:
    return function(inputs)[:, wanted]


def _morris(space: _Space, settings: SensitivitySettings, opened: OpenStudy) -> Outcome[list[MorrisRecord]]:
    measurands, function, factors = space
    effects = morris_effects(function, factors, settings.trajectories, opened.study.seed, opened.workers)
    records = []
    for column, effect in effects.items():
        by_name = {
            name: MorrisEffect(mu_star=mean, mu_star_conf=conf, sigma=sigma if np.isfinite(sigma) else None)
            for name, mean, conf, sigma in zip(factors.names, *effect.values(), strict=True)
        }
        records.append(MorrisRecord(**measurands[column].where, effects=by_name))
    return Outcome(records)


def _sobol(space: _Space, settings: SensitivitySettings, opened: OpenStudy) -> Outcome[list[SobolRecord]]:
    measurands, function, factors = space
    largest = settings.max_base or (8192 if opened.chain.smooth else 2048)
    bases = (settings.base, settings.base) if settings.base else (min(256, largest), largest)
    arguments = (settings.tolerance, settings.second_order, opened.study.seed, opened.workers)
    sobol, names = sobol_indices(function, factors, bases, *arguments), factors.names
    records, warnings = [], []
    for column, estimates in sobol.indices.items():
        keys = {"s1": "S1", "s1_conf": "S1_conf", "st": "ST", "st_conf": "ST_conf"}
        indices = {
            name: SobolIndex(**{k: estimates[key][i] for k, key in keys.items()})
            for i, name in enumerate(names)
        }
        pairs = [
            SobolPair(
                between=(names[i], names[j]), s2=estimates["S2"][i, j], s2_conf=estimates["S2_conf"][i, j]
            )
            for i, j in (combinations(range(len(names)), 2) if "S2" in estimates else ())
        ]
        size = {"base": sobol.base, "evaluations": sobol.evaluations, "converged": sobol.converged}
        records.append(SobolRecord(**measurands[column].where, **size, indices=indices, second_order=pairs))
    if not sobol.converged:
        warnings.append(
            Message.note(
                "sobol-unsettled",
                "At a base sample of {base}, some Sobol intervals are still wider than ±{tolerance:g}.",
                "Raise sensitivity.max_base, or the base.",
                page="Raise “Sobol's largest sample”.",
                base=sobol.base,
                tolerance=settings.tolerance,
            )
        )
    return Outcome(records, warnings)
