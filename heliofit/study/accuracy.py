"""The [accuracy] table at work."""

from collections.abc import Mapping

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import InputError
from heliofit.parallel import Workers
from heliofit.study.results import AccuracyLevel, Results, ShiftedResult
from heliofit.uncertainty.accuracy import Levels, accuracy_study
from heliofit.uncertainty.chain import Chain


def add_accuracy(results: Results, chain: Chain, table: Mapping[str, Levels], workers: Workers) -> None:
    if chain.fit is None:
        raise InputError(
            "the accuracy study shifts test data, and the study has none", "Add [data].", place="[accuracy]"
        )
    first = len(chain.measurands) - len(results.predictions)
    base = np.array([p.f_sol for p in results.predictions])

    def side(outputs: Array) -> ShiftedResult:
        values = {
            measurand.name: value for measurand, value in zip(chain.measurands[:first], outputs, strict=False)
        }
        return ShiftedResult(parameters=values, f_sol_change=(outputs[first:] - base).tolist())

    for shifted in accuracy_study(chain, table, workers):
        both = np.array([shifted.plus, shifted.minus])
        if not np.isfinite(both).all():
            results.trusted = False
            results.warnings.append(
                f"The accuracy study lacks {shifted.source} at ±{shifted.level:g}: the refit failed. "
                "Try a smaller level."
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
        results.accuracy.append(record)
