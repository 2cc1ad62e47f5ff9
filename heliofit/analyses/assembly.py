"""Runs every analysis of a study, and puts their records together."""

import datetime as dt
from collections.abc import Callable, Iterator
from functools import partial

from heliofit.analyses import (
    accuracy,
    budgets,
    check,
    conformity,
    days,
    exhibits,
    fit,
    intervals,
    ledger,
    options,
    parameters,
    plan,
    posterior,
    prediction,
    rating,
    readings,
    real_heater,
    rig,
    second_minimum,
    sensitivity,
    stability,
    variants,
)
from heliofit.analyses.certificates import certificate_warnings
from heliofit.analyses.model import model_record
from heliofit.analyses.outcome import NOT_FOR_A_PRODUCT, Collected
from heliofit.analyses.provenance import provenance
from heliofit.messages import Message, has_fault, plain_name
from heliofit.printable import decoded
from heliofit.results.records import Results, judged
from heliofit.study.opened import OpenStudy


def run_study(opened: OpenStudy, meanwhile: Callable[[Results], None] | None = None) -> Results:
    """`meanwhile` is given the test and its fit, before the long work begins."""
    study, names = opened.study, opened.chain.names
    collected = Collected(
        [*simulation_warnings(opened), *sensor_warnings(opened), *certificate_warnings(opened)]
    )
    take = collected.take
    conformity.measurands(opened)  # a misspelt one is met before the long work
    estimates = take(parameters.analyse(opened))
    shown = take(exhibits.analyse(opened))
    fit_record, weaknesses = take(fit.analyse(opened))
    day_sizes = take(days.analyse(opened))
    by_period = take(stability.analyse(opened))
    log_in_little = take(readings.analyse(opened, fit_record))
    with_the_test = partial(
        Results,
        title=study.title or decoded(opened.path.name),
        kind=study.model.kind,
        model=model_record(opened.described_model, names),
        simulated=opened.simulated,
        parameters={name: estimates[name] for name in names},
        derived={name: estimate for name, estimate in estimates.items() if name not in names},
        exhibits=shown,
        fit=fit_record,
        stability=by_period,
        readings=log_in_little,
    )
    if meanwhile:
        meanwhile(with_the_test(provenance=provenance(opened)))
    other_intervals = take(intervals.analyse(opened))
    years = take(prediction.analyse(opened))
    weighed = take(options.analyse(opened))
    marginals, sampled = take(posterior.analyse(opened))
    drawn_up = take(budgets.analyse(opened))
    method_error = take(real_heater.analyse(opened, [*sampled.budgets, *drawn_up.budgets]))
    take(second_minimum.analyse(opened, [*sampled.budgets, *drawn_up.budgets]))
    rated = take(rating.analyse(opened, [sampled, drawn_up]))
    levels = take(accuracy.analyse(opened))
    influences = take(sensitivity.analyse(opened))
    planned = take(plan.analyse(opened))
    compared = take(variants.analyse(opened))
    set_up = take(rig.analyse(opened))
    lines = take(ledger.analyse(opened))
    checked = take(check.analyse(opened, not has_fault(opened.verdict)))
    decisions = take(conformity.analyse(opened, [sampled, drawn_up], not has_fault(collected.warnings)))
    made_from = provenance(opened)
    made_from.study["sensors"] = {k: v.model_dump(exclude_defaults=True) for k, v in opened.sensors.items()}
    if checked and opened.fit is None:
        made_from.study["sensors"] |= checked.sensors
    return with_the_test(
        **judged(collected.warnings),
        identifiability=weaknesses,
        intervals=other_intervals,
        predictions=years.predictions,
        prediction_method=years.method,
        draws_timed=years.draws_timed,
        headline_load_l_day=opened.headline_load_l_day,
        posterior=marginals,
        **budgets.together(sampled, drawn_up),
        method_error=method_error,
        rating=rated,
        accuracy=levels,
        changes=influences.changes,
        options=list(weighed.options),
        option_choice=weighed.choice,
        morris=influences.morris,
        sobol=influences.sobol,
        sensitivity_notes=influences.notes,
        plan=planned,
        between_days=day_sizes,
        rig=set_up,
        ledger=lines,
        conformity=decisions,
        check=checked,
        run_on=dt.date.today().isoformat(),
        logo_png=opened.logo,
        comparison=compared,
        provenance=made_from,
    )


def simulation_warnings(opened: OpenStudy) -> Iterator[Message]:
    if opened.simulated:
        yield Message.note("data-simulated", "The test data are simulated, not measured.", NOT_FOR_A_PRODUCT)


def sensor_warnings(opened: OpenStudy) -> Iterator[Message]:
    study = opened.study
    asked = study.uncertainty or study.sensitivity or study.options
    if study.sensors and not (asked or opened.chains or opened.has_check):
        yield Message.doubt(
            "sensors-without-budget",
            "Sensors are described, but no budget was drawn up, so the uncertainties leave them out.",
            "Add [uncertainty] to the study.",
            page="Switch on “Uncertainty budget”.",
        )
    sensors = [*opened.sensors.items(), *(opened.checked.sensors.items() if opened.checked else ())]
    if assumed := list(dict.fromkeys(name for name, sensor in sensors if sensor.assumed)):
        yield Message.doubt(
            "sensor-limits-assumed",
            "The budget rests on usual limits, not on certificates, for these sensors: {sensors}.",
            "Give their own figures, and no longer mark them as assumed.",
            page="Give their own figures, and choose “No” for “Only usual limits”.",
            sensors=list(map(plain_name, assumed)),
        )
