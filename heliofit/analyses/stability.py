"""Whether the results of a long collector test stay the same from one period to the next."""

from dataclasses import replace

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.deferred import special
from heliofit.identify.stability import fit_by_period
from heliofit.messages import Message
from heliofit.results.records import Course, StabilityRecord
from heliofit.study.opened import OpenStudy

_FALSE_ALARM = 0.005  # for a whole steady test


def analyse(opened: OpenStudy) -> Outcome[StabilityRecord | None]:
    fit = opened.least_squares
    periods = fit_by_period(fit) if fit and fit.converged else []
    if fit is None or len(periods) < 2:
        return Outcome(None)
    chain = replace(opened.chain, predictor=None)
    free, sets = [chain.names.index(name) for name in fit.names], np.tile(chain.best, (len(periods), 1))
    sets[:, free] = [period.theta for period in periods]
    whole, slopes = chain.tangent[0], chain.tangent[1][free]
    values = chain.outputs(sets).T
    u = np.sqrt([np.sum(slopes * (period.covariance @ slopes), axis=0) for period in periods]).T
    derived, courses = range(len(chain.names), len(chain.measurands)), {}
    for i in (i for i in (*derived, *free) if u[i].all()):
        apart = (values[i] - np.average(values[i], weights=u[i] ** -2)) / u[i]
        drifts = i in derived and special.chdtrc(len(periods) - 1, apart @ apart) < _FALSE_ALARM / len(
            derived
        )
        name, unit = chain.measurands[i][:2]
        courses[name] = Course(
            values=values[i].tolist(), u=u[i].tolist(), unit=unit, whole=whole[i], drifts=drifts
        )
    record = StabilityRecord(
        periods=[p.first_day for p in periods], days=[p.days for p in periods], quantities=courses
    )
    return Outcome(record, _warnings(record))


def _warnings(record: StabilityRecord) -> list[Message]:
    """Names the last quantity that drifts, which is a power, and the periods where it is surely highest and lowest."""
    drifting = [name for name, course in record.quantities.items() if course.drifts]
    if not drifting:
        return []
    course = record.quantities[drifting[-1]]
    values, u = np.array([course.values, course.u])
    first, second = sorted([int(np.argmax(values - u)), int(np.argmin(values + u))])
    early, late = (f"{values[i]:.3g} {course.unit}".strip() for i in (first, second))
    return [
        Message.doubt(
            "results-drift",
            "The results drift during the test: {quantity} is {early} in the period from {first_day}, "
            "and {late} in that from {second_day}. The budgets hold for the mean of the whole test only.",
            "Look for dirt, shading or a drifting sensor, or fit a shorter period.",
            quantity=drifting[-1],
            early=early,
            late=late,
            first_day=record.periods[first],
            second_day=record.periods[second],
        )
    ]
