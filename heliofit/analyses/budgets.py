"""[uncertainty]: budgets for every parameter and solar fraction."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heliofit.analyses import real_heater
from heliofit.analyses.outcome import Collected, Outcome
from heliofit.analyses.samples import Samples, samples_of
from heliofit.analyses.target import allowances
from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS
from heliofit.errors import refusal
from heliofit.identify.identifiability import SIMPLIFY
from heliofit.identify.matrices import symmetric_root
from heliofit.messages import Message, joined, phrase, plain_name, verbatim
from heliofit.parallel import Workers
from heliofit.results.records import (
    Budget,
    BudgetRow,
    CorrelationTerm,
    StandInCheck,
    TargetRecord,
    finite_or_none,
)
from heliofit.study.file import UncertaintySettings
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.bounds import cut, if_cut
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import combine, sensitivities
from heliofit.uncertainty.monte_carlo import Trials, linear_verdicts, run_until_stable
from heliofit.uncertainty.sensors import BY_THE_FLOW, percent_warnings
from heliofit.uncertainty.sources import Inputs, Source
from heliofit.uncertainty.stand_in import LEAST_TRIALS, with_stand_ins
from heliofit.uncertainty.unseen import DAYS

_BATCH = 1008
_WIDEST, _FURTHEST_BEYOND = 0.5, 0.1  # a solar fraction's interval that is still of use


class BudgetSet(NamedTuple):
    budgets: Sequence[Budget] = ()
    left_out: Sequence[str] = ()
    uncalibrated: Sequence[str] = ()
    target: TargetRecord | None = None
    trials: Array | None = None  # of Monte Carlo or the posterior, by measurand


def together(sampled: BudgetSet, drawn_up: BudgetSet) -> dict[str, Any]:
    """The fields of a Budgets record, from the posterior's budgets and those of [uncertainty]."""
    fullest = drawn_up if drawn_up.left_out else sampled
    return {
        "budgets": [*sampled.budgets, *drawn_up.budgets],
        "left_out": fullest.left_out,
        "uncalibrated": fullest.uncalibrated,
        "target": drawn_up.target,
    }


def analyse(opened: OpenStudy) -> Outcome[BudgetSet]:
    settings, workers = opened.study.uncertainty, opened.workers
    # A study that asks for the parameters alone lacks nothing by what a year or a rating assumes.
    counts = settings or opened.study.predict or "rating" in opened.study.model_fields_set
    assumed: list[str] = [one.message for one in opened.chain.assumed if counts]
    if settings is None:
        return Outcome(BudgetSet(), assumed)
    chain, collected, linear, drawn, target = opened.chain, Collected(assumed), [], BudgetSet(), None
    is_exact = not chain.inputs.sources  # its budget then only carries the range for the real heater
    if is_exact and not real_heater.applies(opened):
        if opened.has_check:  # which has a budget of its own
            return collected.outcome(BudgetSet())
        raise refusal(
            "nothing-is-uncertain",
            "nothing in this study has an uncertainty",
            "Give the parameters their u, or remove [uncertainty].",
            page="Give each parameter its “Standard uncertainty”, or switch off “Uncertainty budget”.",
            place="[uncertainty]",
        )
    if chain.lacks_sensors:
        collected.warnings.append(
            Message.doubt(
                "sensors-not-described",
                "No sensors are described, so the budgets leave out every calibration error.",
                "Describe the instruments under [sensors].",
                page="Describe the sensors under “Instruments”.",
                python="Describe the instruments with the argument sensors.",
            )
        )
    collected.warnings += percent_warnings(opened.sensors)
    if "gum" in settings.methods or settings.target or is_exact:
        linear = collected.take(linear_budgets(chain, settings.coverage, workers))
    if settings.target and linear and (chain.fit is None or chain.fit.converged):
        target = allowances(linear, chain, settings.target)
    if "monte-carlo" in settings.methods and is_exact:
        collected.warnings.append(
            Message.note(
                "monte-carlo-needless",
                "Monte Carlo was not run, because every parameter is taken as exact.",
                "Give the parameters their u.",
                page="Give each parameter its “Standard uncertainty”.",
            )
        )
    elif "monte-carlo" in settings.methods:
        drawn = collected.take(_monte_carlo(opened, settings, linear))
    collected.warnings += too_wide([*linear, *drawn.budgets])
    return collected.outcome(
        BudgetSet([*linear, *drawn.budgets], *left_out(chain, chain.inputs), target, drawn.trials)
    )


def too_wide(budgets: Sequence[Budget]) -> list[Message]:
    """Cut at 0 and 100 %, an absurd interval would look like a merely wide one."""
    absurd = [
        (whole[1] - whole[0], whole, budget)
        for budget in budgets
        if budget.location
        and (
            np.ptp(whole := budget.uncut_interval or budget.interval) > _WIDEST
            or np.abs(np.subtract(whole, budget.interval)).max() > _FURTHEST_BEYOND
        )
    ]
    if not absurd:
        return []
    _, (low, high), worst = max(absurd, key=lambda one: one[0])
    return [
        Message.fault(
            "solar-fraction-undetermined",
            "The solar fraction is too uncertain to be of use. For {location} at {load_l_day:g} l a day, its interval "
            "runs from {low:.0f} to {high:.0f} % before it is cut at what is possible.",
            "Find the largest line of its budget, and improve that part of the test.",
            location=verbatim(worst.location or ""),
            load_l_day=worst.load_l_day,
            low=100 * low,
            high=100 * high,
        )
    ]


def _for_short_work(chain: Chain, workers: Workers) -> Workers:
    return replace(workers, threads=chain.model.releases_gil)


def linear_budgets(chain: Chain, coverage: float, workers: Workers) -> Outcome[list[Budget]]:
    inputs = chain.inputs
    value, slopes = sensitivities(chain.first_order, inputs, chain.step, _for_short_work(chain, workers))
    if failed := [name for name, columns in inputs.columns.items() if np.isnan(slopes[:, columns]).any()]:
        fault = Message.fault(
            "linear-budget-failed",
            "There is no linear budget: the refit failed for {sources}.",
            SIMPLIFY,
            sources=failed,
        )
        return Outcome([], [fault])
    budget, records = combine(value, slopes, inputs, coverage), []
    signed = [
        slopes[:, inputs.columns[one.name]] @ symmetric_root(one.covariance).T for one in inputs.sources
    ]
    for i in range(len(value)):
        rows = _rows(inputs, budget.contributions[i], [parts[i] for parts in signed], budget.u[i])
        for row, columns, dof in zip(rows, inputs.columns.values(), budget.source_dof[i], strict=True):
            row.dof = finite_or_none(dof)
            row.sensitivity = None if row.u is None else float(slopes[i, columns][0])
        record = _budget(chain, i, "gum", coverage, value[i], budget.u[i], budget.interval[i], rows)
        record.dof, record.k = finite_or_none(budget.dof[i]), float(budget.k[i])
        record.correlations = [
            CorrelationTerm(sources=pair, r=inputs.correlations[pair], variance=variance[i])
            for pair, variance in budget.correlation_terms.items()
        ]
        records.append(record)
    return Outcome(records)


def measurands_and_bounds(chain: Chain, sets: Array) -> Array:
    """The measurands, then for each parameter whether it lay beyond its bound."""
    return np.hstack([chain.outputs(sets), (sets < chain.bounds[0]) | (sets > chain.bounds[1])])


def _trial(chain: Chain, deviations: Array) -> Array:
    outputs = measurands_and_bounds(chain, chain.parameter_sets(deviations))
    outputs[:, : len(chain.measurands)] += chain.outside_effects(deviations)
    return outputs


def _monte_carlo(
    opened: OpenStudy, settings: UncertaintySettings, linear: list[Budget]
) -> Outcome[BudgetSet]:
    chain, seed, workers = opened.chain, opened.study.seed, opened.workers

    def is_stable(trials: Trials) -> bool:
        return bool(trials.is_stable(settings.coverage, settings.digits)[: len(chain.measurands)].all())

    most = (
        settings.trials
        or settings.max_trials
        or _BATCH * (10 if chain.smooth else 3 if chain.model.smooth else 1)
    )
    stop = (lambda _: False) if settings.trials else is_stable
    if settings.stand_in and most >= LEAST_TRIALS:
        sample = np.random.default_rng([seed, 0]).standard_normal((_BATCH, chain.inputs.draws))
        chain = with_stand_ins(chain, chain.inputs.deviations(sample), most, _for_short_work(chain, workers))
    if chain.years is not None:
        workers = _for_short_work(chain, workers)
    # With stand-ins, a task holds more trials, so that it is still worth handing out.
    used = [one for one in (chain.refits, chain.years) if one is not None]
    chunk = 336 if used and all(used) else 48
    trials = run_until_stable(
        partial(_trial, chain), chain.inputs, (_BATCH, most), stop, seed, workers, chunk
    )
    samples_of(opened)["monte-carlo"] = Samples.of(chain, trials)
    collected = Collected()
    if trials.failed:
        collected.warnings.append(
            Message.doubt(
                "monte-carlo-refits-failed",
                "The refit failed in {failed} of {trials} Monte Carlo trials.",
                SIMPLIFY,
                failed=trials.failed,
                trials=trials.failed + len(trials.results),
            )
        )
    if trials.too_many_failed:
        collected.warnings.append(
            Message.fault(
                "monte-carlo-failed", "Too many trials failed, so there is no Monte Carlo budget.", SIMPLIFY
            )
        )
        return collected.outcome(BudgetSet())
    if any(source.dof <= 4 for source in chain.inputs.sources):
        collected.warnings.append(
            Message.note(
                "monte-carlo-erratic",
                "A source has four degrees of freedom or fewer, so Monte Carlo's standard uncertainty is erratic.",
                "Go by its interval.",
            )
        )
    drawn = collected.take(trial_budgets(chain, trials, "monte-carlo", settings.coverage))
    tried = {"refits": chain.refits, "years": chain.years}
    stand_ins = {what: StandInCheck(runs=one.runs, error=one.error) for what, one in tried.items() if one}
    for budget, error in zip(drawn, trials.sampling_error(settings.coverage), strict=False):
        budget.sampling_error, budget.stand_ins = float(error), stand_ins
    if not settings.trials and not is_stable(trials):
        worst = max(
            budget.sampling_error / budget.u for budget in drawn if budget.sampling_error and budget.u
        )
        collected.warnings.append(
            Message.note(
                "monte-carlo-unsettled",
                "Monte Carlo stopped at its limit of {trials} trials, with the ends of its intervals good to "
                "{share:.0%} of u.",
                "Raise uncertainty.max_trials to settle them further.",
                page="Raise “Most trials” to settle them further.",
                python="Raise max_trials to settle them further.",
                trials=most,
                share=worst,
            )
        )
    if linear:
        verdicts = linear_verdicts(
            np.array([budget.uncut_interval or budget.interval for budget in linear]),
            trials,
            settings.coverage,
            settings.digits,
        )
        for budget, verdict in zip(drawn, verdicts, strict=True):
            budget.linear_verdict = verdict
        if invalid := [budget for budget in drawn if budget.linear_verdict == "not valid"]:
            collected.warnings.append(
                Message.note(
                    "linear-budget-invalid",
                    "By the check of JCGM 101, the linear budget is not valid for: {quantities}.",
                    "Quote the Monte Carlo interval there.",
                    quantities=_listed(invalid),
                )
            )
    return collected.outcome(BudgetSet(drawn, trials=trials.results))


def _listed(budgets: list[Budget]) -> str:
    loads: dict[str, list[str]] = {}
    for budget in budgets:
        name = f"f_sol, {budget.location}" if budget.location else budget.quantity
        loads.setdefault(name, []).extend([f"{budget.load_l_day:g}"] if budget.location else [])
    return joined((f"{name}, {', '.join(at)} l" if at else name for name, at in loads.items()), "; ")


def _bound_warning(name: str, beyond: int, trials: int, coverage: float, is_usual: bool) -> Message:
    if beyond < 0.1 * trials * (1 - coverage) / 2:  # a tenth of one tail
        return Message.note(
            "trials-touch-bound",
            "In {beyond} of {trials} trials, {parameter} lay beyond its bound. These are too few to move an interval.",
            beyond=beyond,
            trials=trials,
            parameter=name,
        )
    if is_usual:
        return Message.note(
            "trials-below-zero",
            "In {beyond} of {trials} trials, {parameter} lay below zero. The prediction was continued there as the "
            "mirror image of that above, so the bound does not move the mean.",
            beyond=beyond,
            trials=trials,
            parameter=name,
        )
    return Message.doubt(
        "trials-beyond-bound",
        "In {beyond} of {trials} trials, {parameter} lay beyond its bound. The prediction was continued there as the "
        "mirror image of that inside, so the bound does not move the mean. Intervals are cut at what is possible.",
        "Check that the bound is right.",
        beyond=beyond,
        trials=trials,
        parameter=name,
    )


def trial_budgets(chain: Chain, trials: Trials, method: str, coverage: float) -> Outcome[list[Budget]]:
    """Budgets from trials whose results are those of `measurands_and_bounds`."""
    count, records, warnings = len(chain.measurands), [], []
    for p, best, beyond in zip(
        chain.parameters, chain.best, trials.results[:, count:].sum(axis=0), strict=False
    ):
        if beyond and chain.predictor:
            is_usual = p.name in chain.model.often_zero and p.min == 0 and best < p.max - best
            warnings.append(_bound_warning(p.name, round(beyond), len(trials.results), coverage, is_usual))
    mean, u, contributions = trials.results.mean(axis=0), trials.u, trials.contributions()
    symmetric = trials.symmetric_interval(coverage)
    shortest = cut(trials.shortest_interval(coverage)[:count], chain.limits)
    signed, curvature = trials.signed_contributions()
    for i in range(count):
        rows = _rows(trials.inputs, contributions[i], [parts[i] for parts in signed], u[i])
        record = _budget(chain, i, method, coverage, mean[i], u[i], symmetric[i], rows)
        record.shortest_interval = (float(shortest[i, 0]), float(shortest[i, 1]))
        record.u_curvature = float(curvature[i])
        record.trials, record.failed_trials = len(trials.results), trials.failed
        records.append(record)
    return Outcome(records, warnings)


def budget_row(source: Source, contribution: float, u: float, dof: float, **more: Any) -> BudgetRow:
    """`u` is the whole budget's, and `dof` that of this contribution."""
    return BudgetRow(
        source=source.name,
        contribution=contribution,
        share=(contribution / u) ** 2 if u else 0.0,
        type=source.evaluation,
        distribution=source.distribution,
        u=source.u[0] if source.width == 1 else None,
        unit=source.unit,
        divisor=source.divisor,
        dof=finite_or_none(dof),
        **more,
    )


def _rows(inputs: Inputs, contributions: Array, signed: Sequence[Array], u: float) -> list[BudgetRow]:
    return [
        budget_row(source, contribution, u, source.dof, signed=parts.tolist())
        for source, contribution, parts in zip(inputs.sources, contributions, signed, strict=True)
    ]


def _budget(
    chain: Chain,
    i: int,
    method: str,
    coverage: float,
    value: float,
    u: float,
    interval: Array,
    rows: list[BudgetRow],
) -> Budget:
    measurand, low, high = chain.measurands[i], chain.limits[0][i], chain.limits[1][i]
    stated = np.clip(interval, low, high)
    return Budget(
        **measurand.where,
        unit=measurand.unit,
        method=method,
        coverage=coverage,
        value=np.clip(value, low, high),
        u=u,
        interval=(stated[0], stated[1]),
        uncut_interval=if_cut(interval, stated),
        rows=rows,
    )


def left_out(chain: Chain, inputs: Inputs) -> tuple[list[str], list[str]]:
    """Sentences on what the budgets leave out, and the channels whose calibration is among it."""
    left: list[str] = [
        phrase("Error of the model itself, beyond the scatter that it leaves in the residuals.")
    ]
    uncalibrated = []
    if chain.fit:
        listed = [
            (e.source.name.partition(".")[0], e.channel)
            for e in chain.errors
            if e.source.name in inputs.columns
        ]
        # An error of the area or the fluid is applied to the flow, but is no calibration of the flow meter.
        covered = {channel for sensor, channel in listed if sensor not in BY_THE_FLOW}
        prepared = chain.fit.prepared
        measured = [
            name
            for name in dict.fromkeys([*prepared.log.channels, *({"t_out"} & set(prepared.readings))])
            if name in CHANNELS or name in chain.model.channels
        ]
        if uncalibrated := [name for name in measured if name not in covered]:
            channels = [plain_name(key) for key in uncalibrated]
            left.append(phrase("Calibration errors of these channels: {channels}.", channels=channels))
        fluid = prepared.selection.setup.settings.fluid
        if (fluid.glycol_share or fluid.cp is not None) and "cp" not in dict(listed):
            left.append(phrase("Any error in the fluid's heat capacity."))
        left += chain.model.budget_gaps()
        if prepared.log.joined and "a5" in chain.fit.names:
            left.append(
                phrase(
                    "Any difference between the loggers' clocks. A few seconds move a5 by several percent."
                )
            )
        if chain.model.output_per_area and DAYS not in inputs.columns:
            left.append(phrase("What differs from one test day to the next, beyond what the residuals show."))
    dropped = chain.fit.dropped if chain.fit else {}
    if exact := [p.name for p in chain.parameters if not p.fitted and not p.u and p.name not in dropped]:
        left.append(phrase("Any error in these parameters, which are taken as exact: {names}.", names=exact))
    if chain.predictor:
        left.append(phrase("Error of the prediction method."))
        if not any(name.startswith("weather.") for name in inputs.columns):
            left.append(phrase("The difference between the prediction's weather and a real year."))
    return left, uncalibrated
