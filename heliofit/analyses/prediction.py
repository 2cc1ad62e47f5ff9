"""[predict]: the year at each location and load."""

from typing import NamedTuple

from heliofit.analyses.outcome import USE_A_WEATHER_FILE, Outcome
from heliofit.arrays import Values
from heliofit.messages import Message, phrase, verbatim
from heliofit.predict.yearly import Predictor
from heliofit.results.records import Prediction
from heliofit.study.opened import OpenStudy

_MOST_APART = 0.03  # of f_sol, between the two methods of a study that names neither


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
    warnings += _methods_differ(predictor, p, records)
    warnings += synthetic_weather([climate.name for climate in predictor.climates if climate.synthetic])
    return Outcome(Years(records, balance.yearly.method, balance.yearly.draws_timed), warnings)


def synthetic_weather(locations: list[str]) -> list[Message]:
    if not locations:
        return []
    return [
        Message.note(
            "weather-synthetic",
            "The weather for {locations} is synthetic: hours generated from monthly means, "
            "not measured, and not the official years of EN 12976-2.",
            USE_A_WEATHER_FILE,
            locations=locations,
        )
    ]


def _methods_differ(predictor: Predictor, p: Values, records: list[Prediction]) -> list[Message]:
    rival = predictor.plan.rival if predictor.plan else None
    if rival is None or predictor.settings.parasitic == "simulated":  # which only the hourly year can do
        return []
    others = (
        [year.f_sol_beside[rival] for year in records]
        if rival in records[0].f_sol_beside
        else predictor.changed({"method": rival}).f_sol(p)[0].tolist()
    )
    apart = [pair for pair in zip(records, others, strict=True) if abs(pair[0].f_sol - pair[1]) > _MOST_APART]
    if not apart:
        return []
    year, other = max(apart, key=lambda pair: abs(pair[0].f_sol - pair[1]))
    chart, hourly = (year.f_sol, other) if rival == "hourly" else (other, year.f_sol)
    return [
        Message.doubt(
            "year-methods-differ",
            "No method was chosen for the year, and the two differ. For {location} at {load_l_day:g} l a day, "
            "f-chart gives {f_chart:.1f} % and the hourly year {hourly:.1f} %. The results are by {method}.",
            'Name the method under [predict]. method = "hourly" is the better one.',
            page="Choose “Hour by hour”, the better one, under “Method”.",
            python='Name the method. method="hourly" is the better one.',
            location=verbatim(year.location),
            load_l_day=year.load_l_day,
            f_chart=100 * chart,
            hourly=100 * hourly,
            method="f-chart" if rival == "hourly" else phrase("the hourly year"),
        )
    ]
