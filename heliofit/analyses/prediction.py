"""[predict]: the year at each location and load."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.predict.yearly import Predictor
from heliofit.results.records import Prediction
from heliofit.study.opened import OpenStudy


class Years(NamedTuple):
    predictions: list[Prediction]
    method: str = ""  # in a sentence
    draws_timed: bool = False


def analyse(opened: OpenStudy) -> Outcome[Years]:
    predictor = opened.chain.predictor
    return predictions(predictor, opened.chain.values) if predictor else Outcome(Years([]))


def predictions(predictor: Predictor, values: Mapping[str, float]) -> Outcome[Years]:
    p = {name: np.array([[value]]) for name, value in values.items()}
    predictor = predictor.planned(p)
    assert predictor.plan is not None
    records, warnings = [], list(predictor.plan.warnings)
    for climate in predictor.climates:
        balance = predictor.balance(p, climate)
        beside = {
            label: predictor.changed(changes).balance(p, climate).f_sol[0]
            for label, changes in predictor.plan.beside.items()
        }
        warnings += [*climate.warnings, *balance.yearly.warnings]
        for j, load in enumerate(predictor.settings.loads_l_day):
            monthly = {"qd_mj": balance.qd_mj[j], "ql_mj": balance.yearly.ql_mj[0, j]}
            for name in ("qaux_mj", "pump_h"):
                if (months := getattr(balance.yearly, name)) is not None:
                    monthly[name] = months[0, j]
            records.append(
                Prediction(
                    location=climate.name,
                    load_l_day=load,
                    qpar_mj=balance.qpar_mj[0, j],
                    qpar_by_rule_mj={rule: mj[0, j] for rule, mj in balance.qpar_by_rule_mj.items()},
                    f_sol=balance.f_sol[0, j],
                    f_sol_beside={label: f_sol[j] for label, f_sol in beside.items()},
                    tilt_deg=climate.year.tilt_deg,
                    synthetic_weather=climate.synthetic,
                    monthly={name: months.tolist() for name, months in monthly.items()},
                    **{name: months.sum() for name, months in monthly.items()},
                )
            )
    if synthetic := [climate.name for climate in predictor.climates if climate.synthetic]:
        warnings.append(
            f"The weather for {', '.join(synthetic)} is synthetic: hours generated from monthly means, "
            "not measured, and not the official years of EN 12976-2."
        )
    return Outcome(
        Years(records, balance.yearly.method, getattr(balance.yearly, "draws_timed", False)), warnings
    )
