"""[coverage]: repeat a virtual test, and count how often each method's interval holds the truth."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from heliofit.analyses import budgets, real_heater
from heliofit.analyses.intervals import other_intervals
from heliofit.analyses.model import model_record
from heliofit.analyses.posterior import posterior_trials
from heliofit.analyses.provenance import provenance
from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.identify.covariance import estimate_covariance
from heliofit.identify.identifiability import SIMPLIFY
from heliofit.messages import Message, phrase, verbatim
from heliofit.parallel import Workers
from heliofit.results.records import Coverage, CoverageRow, told
from heliofit.study.file import CoverageSettings
from heliofit.study.opened import OpenStudy
from heliofit.study.truth import Bench
from heliofit.uncertainty.bounds import cut
from heliofit.uncertainty.chain import Chain, Measurand
from heliofit.uncertainty.gum import linear_budget

_CHUNK = 5


def run_coverage(opened: OpenStudy, settings: CoverageSettings, workers: Workers) -> Coverage:
    bench = Bench(opened)
    _ = opened.estimator  # its file is an input, though only the workers call it
    fitted = {p.name for p in opened.model.parameters if p.fitted}
    fitted -= set(opened.held)
    truth = {Measurand(name): value for name, value in bench.truth.items() if name in fitted}
    truth |= {Measurand(name): value for name, value in bench.true_derived.items()}
    truth |= {Measurand("f_sol", "", *case): value for case, value in bench.true_f_sol.items()}
    if not truth:
        raise refusal(
            "prediction-needed",
            "the other plant has no true parameters, only a true year",
            "Add [predict].",
            page="Switch on “Solar fraction”.",
        )
    tasks = [
        list(range(first, min(first + _CHUNK, settings.tests))) for first in range(0, settings.tests, _CHUNK)
    ]
    methods = list(settings.methods)
    if bench.settings.plant and "methods" not in settings.model_fields_set:
        methods.insert(1, "with-method")
    ends = np.concatenate(
        workers.map(partial(_repeat, bench, methods, list(truth)), tasks, phrase("Virtual tests"))
    )
    rows, warnings = [], []
    for m, method in enumerate(methods):
        for q, (measurand, true) in enumerate(truth.items()):
            low, high, values = ends[~np.isnan(ends[:, m, q, 0]), m, q].T
            if len(low):
                width = np.median(high - low)
                held = int(np.sum((low <= true) & (true <= high)))
                half_width = width / 2 if np.isfinite(width) else None
                rows.append(
                    CoverageRow(
                        method=method,
                        **measurand.where,
                        true=true,
                        tests=len(low),
                        held=held,
                        half_width=half_width,
                        needed_half_width=_needed(low, high, true),
                        bias=float(values.mean() - true),
                        scatter=float(values.std(ddof=1)) if len(values) > 1 else None,
                    )
                )
        if failed := int(np.isnan(ends[:, m, :, 0]).all(axis=1).sum()):
            warnings.append(
                Message.doubt(
                    "coverage-tests-failed",
                    "{method}: {failed} of {tests} tests gave no interval, and are not counted.",
                    SIMPLIFY,
                    method=method,
                    failed=failed,
                    tests=settings.tests,
                )
            )
    return Coverage(
        title=phrase(
            "Coverage of 95 % intervals in {tests} simulated {kind} tests",
            tests=settings.tests,
            kind=verbatim(opened.study.model.kind),
        ),
        rows=rows,
        symbols=model_record(opened.model, ()).symbols,
        provenance=provenance(opened),
        **told(warnings),
    )


def _needed(low: Array, high: Array, true: float) -> float | None:
    """The half-width that would have held the truth in 95 % of the tests."""
    closed = np.isfinite(low) & np.isfinite(high)
    return float(np.quantile(np.abs((low[closed] + high[closed]) / 2 - true), 0.95)) if closed.any() else None


def _repeat(bench: Bench, methods: Sequence[str], wanted: list[Measurand], numbers: list[int]) -> Array:
    """Each interval's ends and estimate, of shape (tests, methods, quantities, 3); NaN where a method gave none."""
    ends = np.full((len(numbers), len(methods), len(wanted), 3), np.nan)
    for i, number in enumerate(numbers):
        with bench.opened.inputs.recording():  # in a worker too, a file that has changed stops the run
            opened = bench.fitting(bench.run(np.random.default_rng([bench.opened.study.seed, number]))[0])
            for m, method in enumerate(methods):
                intervals = _intervals(opened, method, bool(bench.settings.test))
                ends[i, m] = [intervals.get(measurand, (np.nan,) * 3) for measurand in wanted]
    return ends


def _for_the_real_heater(opened: OpenStudy) -> dict[Measurand, Array]:
    """From the linear budget as a report has it, with the given parameters' uncertainties."""
    linear = budgets.linear_budgets(opened.chain, 0.95, Workers()).record
    real_heater.analyse(opened, linear)
    return {
        Measurand(b.quantity, "", b.location, b.load_l_day): np.array([*b.with_method.interval, b.value])
        for b in linear
        if b.with_method
    }


def _as_the_truth_varies(chain: Chain, is_converted: bool) -> Chain:
    """The truth does not vary the given parameters, so their u has no place in the interval."""
    return replace(chain.with_exact_parameters(), assumed=chain.assumed if is_converted else ())


def _intervals(opened: OpenStudy, method: str, is_converted: bool) -> dict[Measurand, Array]:
    """Unless the truth `is_converted` from another method's parameters, it shares what the fit assumes."""
    fit, seed = opened.least_squares, opened.study.seed
    assert fit is not None
    if not fit.converged:
        return {}
    if method in ("profile", "bootstrap"):
        fit = replace(fit, settings=fit.settings.model_copy(update={"intervals": [method]}))
        return {
            Measurand(name): np.array(
                [-np.inf if i.low is None else i.low, np.inf if i.high is None else i.high, fit.values[name]]
            )
            for name, i in other_intervals(fit, seed, Workers()).record.get(method, {}).items()
        }
    if method == "with-method":
        return _for_the_real_heater(opened)
    if method == "mcmc":
        sampled = opened.with_tables(fit=fit.settings.model_copy(update={"method": "mcmc"}))
        chain = _as_the_truth_varies(sampled.chain, is_converted)
        if sampled.chains is None or chain.fit is None or not chain.fit.converged:
            return {}
        intervals = posterior_trials(chain, sampled.chains, seed, Workers()).symmetric_interval(0.95)
    else:
        chain = _as_the_truth_varies(opened.chain_of(fit), is_converted)
        if method == "fit":
            chain = replace(chain, unseen=())
        if method == "plain":
            plain = estimate_covariance(fit.linearised, None, fit.problem.scale)
            chain = replace(chain.of_the_fit_alone(), fit=replace(fit, covariance=plain))
        intervals = linear_budget(chain.first_order, chain.inputs, step=chain.step).interval
    return {
        measurand._replace(unit=""): np.append(ends, value)
        for measurand, value, ends in zip(
            chain.measurands,
            chain.tangent[0],
            cut(intervals[: len(chain.measurands)], chain.limits),
            strict=True,
        )
    }
