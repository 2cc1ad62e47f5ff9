"""[[compare]]: estimators, model variants and averaging periods on the same data."""

import hashlib
import time
from typing import Any

from heliofit.analyses import parameters
from heliofit.analyses.intervals import other_intervals
from heliofit.analyses.outcome import Outcome
from heliofit.errors import refusal
from heliofit.identify.linear import solve_linear
from heliofit.identify.scores import information_criteria, left_out_errors
from heliofit.judge.verdict import judged_fit
from heliofit.messages import Message, as_message
from heliofit.results.records import Estimate, VariantRecord
from heliofit.study.file import Variant
from heliofit.study.opened import OpenStudy
from heliofit.study.variants import blaming_variant
from heliofit.uncertainty.bounds import cut
from heliofit.uncertainty.gum import linear_budget


def usual_variants(opened: OpenStudy) -> list[Variant]:
    """Every estimator that suits the model."""
    fit = opened.least_squares
    fits: dict[str, dict[str, Any]] = {
        "linear": {"method": "linear"},
        "lm": {"method": "lm"},
        "lm, profile": {"method": "lm", "intervals": ["profile"]},
        "lm, bootstrap": {"method": "lm", "intervals": ["bootstrap"]},
        "mcmc": {"method": "mcmc"},
    }
    if fit is None or solve_linear(fit.problem) is None:
        del fits["linear"]
    if fit and fit.departure:
        fits[fit.departure.estimator.name] = {}  # the study's own
    return [Variant(name=name, fit=table) for name, table in fits.items()]


def analyse(opened: OpenStudy) -> Outcome[list[VariantRecord]]:
    if not opened.study.compare:
        return Outcome([])
    if opened.fit is None:
        raise refusal(
            "test-data-needed",
            "a comparison fits test data, and the study has none",
            "Add [data].",
            place="[[compare]]",
        )
    known, records, labelled = {*opened.verdict, *_symptoms(opened)}, [], []
    for name, variant in opened.variants():
        with blaming_variant(name):
            record, warnings = _run(name, variant)
        records.append(record)
        labelled += [warning.about(name, at_most="doubt") for warning in warnings if warning not in known]
    return Outcome(records, labelled)


def _symptoms(opened: OpenStudy) -> list[Message]:
    """The days and the causes are the data's, and were judged with the study's own fit."""
    assert opened.fit is not None
    return judged_fit(opened.fit, opened.days, with_causes=False)


def _run(title: str, opened: OpenStudy) -> tuple[VariantRecord, list[Message]]:
    study, workers = opened.study, opened.workers
    assert opened.prepared is not None

    start = time.perf_counter()
    chain = opened.chain.of_the_fit_alone()
    assert chain.fit is not None and opened.least_squares is not None
    intervals = other_intervals(opened.least_squares, study.seed, workers)
    seconds = time.perf_counter() - start

    estimates = parameters.estimates(chain, opened.given)
    if chain.predictor:
        budget = linear_budget(chain.first_order, chain.inputs)
        interval = tuple(cut(budget.interval, chain.limits)[-1])
        estimates["f_sol"] = Estimate(
            value=budget.value[-1], u=budget.u[-1], unit="", status="derived", interval=interval
        )
    for name, ends in next(iter(intervals.record.values()), {}).items():
        estimates[name].u, estimates[name].uncut_interval = ends.u or estimates[name].u, None
        estimates[name].interval = None if ends.low is None or ends.high is None else (ends.low, ends.high)
    errors, (aic, bic) = left_out_errors(chain.fit, workers), information_criteria(chain.fit)
    record = VariantRecord(
        name=title,
        converged=chain.fit.converged,
        estimates={name: e for name, e in estimates.items() if e.status not in ("given", "default")},
        rows=len(opened.prepared),
        rows_hash=hashlib.sha256(chain.fit.problem.observed[chain.fit.problem.kept].tobytes()).hexdigest()[
            :12
        ],
        left_out_rms=errors and errors[0],
        left_out_daily_rms=errors and errors[1],
        aic=aic,
        bic=bic,
        seconds=seconds,
    )
    # Counts of suspect rows and of extrapolated readings differ by variant, and say nothing new.
    warnings = map(as_message, [*_symptoms(opened), *intervals.warnings])
    return record, [warning for warning in warnings if warning.code != "fluid-extrapolated"]
