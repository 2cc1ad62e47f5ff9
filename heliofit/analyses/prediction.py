"""[predict]: the year at each location and load."""

from typing import NamedTuple

from heliofit.analyses.outcome import USE_A_WEATHER_FILE, Outcome
from heliofit.messages import Message
from heliofit.results.records import Prediction
from heliofit.study.opened import OpenStudy


class Years(NamedTuple):
    predictions: list[Prediction]
    method: str = ""  # in a sentence
    draws_timed: bool = False


def analyse(opened: OpenStudy) -> Outcome[Years]:
    predictor, p = opened.chain.predictor, opened.chain.best_columns
    if predictor is None:
        return Outcome(Years([]))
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
            Message.note(
                "weather-synthetic",
                "The weather for {locations} is synthetic: hours generated from monthly means, "
                "not measured, and not the official years of EN 12976-2.",
                USE_A_WEATHER_FILE,
                locations=synthetic,
            )
        )
    return Outcome(Years(records, balance.yearly.method, balance.yearly.draws_timed), warnings)
