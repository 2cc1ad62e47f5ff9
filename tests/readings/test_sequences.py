import datetime as dt

import numpy as np
import pytest

import heliofit
from tests.helpers import CONSTANT_FLUID, prepare_qdt, qdt_log, write_study


def run_elapsed(folder, shared, **data):
    log = qdt_log(days=4, step_s=120, noise=2)
    time = log.pop("time")
    for day, rows in log.groupby(time.dt.day):
        since = time[rows.index] - time[0 if shared else rows.index[0]]
        rows.assign(**{"time [s]": since.dt.total_seconds()}).to_csv(folder / f"{day}.csv", index=False)
    data |= {"files": ["?.csv"], "fluid": CONSTANT_FLUID}
    return heliofit.run(write_study(folder, model={"kind": "qdt", "area_m2": 2}, data=data))


def test_one_start_serves_files_that_share_an_origin_and_no_others(tmp_path):
    start = {"start": dt.datetime(2024, 6, 1, 8), "timezone": "UTC"}
    days = run_elapsed(tmp_path, True, **start).readings.days
    assert [day.label for day in days] == [f"2024-06-0{number}" for number in range(1, 5)]
    with pytest.raises(heliofit.InputError, match="overlap"):
        run_elapsed(tmp_path, False, **start)


def test_without_a_start_each_file_is_one_day_of_the_plots(tmp_path):
    days = run_elapsed(tmp_path, False).readings.days
    assert [(day.label, round(day.start_h)) for day in days] == [(number, 0) for number in "1234"]


@pytest.mark.parametrize(
    ("inlet", "departs"),
    [
        (lambda h: 3 * np.sin(h * np.pi / 4), True),
        (lambda h: 3 * np.sin(h * np.pi), True),
        (lambda h: 0.5 * h, True),
        (lambda h: 0.9 * np.sin(h), False),
        (lambda h: 15 * -np.expm1(-np.maximum(h - 12, 0) / 0.1), False),  # a step to another level
    ],
)
def test_an_inlet_that_drifts_is_a_departure(inlet, departs):
    log = qdt_log(days=2)
    rise = log["t_out [degC]"] - log["t_in [degC]"]
    log["t_in [degC]"] = 20 * log.time.dt.day + inlet(log.time.dt.hour + log.time.dt.minute / 60)
    log["t_out [degC]"] = log["t_in [degC]"] + rise
    assert ("inlet-not-held" in [message.code for message in prepare_qdt(log).warnings]) == departs
