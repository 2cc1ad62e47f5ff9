"""[accuracy]: what a shift of each channel does to the results."""

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.messages import Message
from heliofit.results.records import AccuracyLevel, ShiftedResult
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.accuracy import accuracy_study


def analyse(opened: OpenStudy) -> Outcome[list[AccuracyLevel]]:
    chain, table = opened.chain, opened.study.accuracy
    if table is None:
        return Outcome([])
    if chain.fit is None:
        raise refusal(
            "test-data-needed",
            "the accuracy study shifts test data, and the study has none",
            "Add [data].",
            place="[accuracy]",
        )
    base = chain.predictor.f_sol(chain.best_columns)[0] if chain.predictor else np.zeros(0)
    first, levels, warnings = len(chain.measurands) - len(base), [], []

    def side(outputs: Array) -> ShiftedResult:
        values = {
            measurand.name: value for measurand, value in zip(chain.measurands[:first], outputs, strict=False)
        }
        return ShiftedResult(parameters=values, f_sol_change=(outputs[first:] - base).tolist())

    for shifted in accuracy_study(chain, table, opened.workers):
        both = np.array([shifted.plus, shifted.minus])
        if not np.isfinite(both).all():
            warnings.append(
                Message.fault(
                    "accuracy-refit-failed",
                    "The accuracy study lacks {source} at ±{level:g}: the refit failed.",
                    "Try a smaller level.",
                    source=shifted.source,
                    level=shifted.level,
                )
            )
            continue
        record = AccuracyLevel(
            source=shifted.source,
            level=shifted.level,
            unit=shifted.unit,
            plus=side(both[0]),
            minus=side(both[1]),
        )
        if chain.predictor:
            change = np.abs(both[:, first:] - base)
            relative = (change / np.maximum(np.abs(base), 1e-9)).reshape(2, len(chain.predictor.climates), -1)
            record.largest_change, record.mean_relative_change = (
                float(change.max()),
                float(relative.mean(axis=2).max()),
            )
        levels.append(record)
    return Outcome(levels, warnings)
