import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.identify.scores import left_out_errors
from heliofit.parallel import Workers
from tests.helpers import prepare_qdt, qdt_log


class Cooling(heliofit.Model):
    parameters = (heliofit.Parameter("tau", "s", start=3000, min=1),)
    channels = ("time", "t_out")
    output = heliofit.Quantity("t_out", "°C")

    def evaluate(self, p, rows):
        first = np.flatnonzero(rows["sequence_start"])[np.cumsum(rows["sequence_start"]) - 1]
        return 20 + (rows["t_out"][first] - 20) * np.exp((rows["time"][first] - rows["time"]) / p["tau"])


def cooled(time_s, rise=40.0):
    return pd.DataFrame({"time [s]": time_s, "t_out [degC]": 20 + rise * np.exp((time_s[0] - time_s) / 5000)})


def starts(prepared):
    return np.flatnonzero(prepared.rows["sequence_start"]).tolist()


@pytest.mark.parametrize(("average_s", "expected"), [(None, [0, 20, 40]), (300, [0, 4, 8])])
def test_each_run_after_a_gap_starts_a_sequence_and_can_be_left_out(average_s, expected):
    log = pd.concat([cooled(3000.0 * i + 60 * np.arange(20), 30 + 9 * i) for i in range(3)])
    prepared = heliofit.prepare(Cooling(), log, average_s=average_s)
    assert (starts(prepared), prepared.rows["time"][0]) == (expected, 120 if average_s else 0)
    fitted = heliofit.fit(prepared)
    assert fitted.values["tau"] == pytest.approx(5000)
    assert left_out_errors(fitted, Workers())[0] < 1e-6


def test_files_of_elapsed_time_and_missing_readings_start_sequences(tmp_path):
    files = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    for file, rise in zip(files, (30, 50), strict=True):
        cooled(60.0 * np.arange(10), rise).to_csv(file, index=False)
    assert starts(heliofit.prepare(Cooling(), files[0], files=files)) == [0, 10]
    assert starts(heliofit.prepare(Cooling(), files[0], exclude_rows=[4])) == [0, 3]


def test_a_logger_that_slows_down_leaves_no_gaps():
    assert starts(heliofit.prepare(Cooling(), cooled(np.r_[0:600:10.0, 600:6000:300]))) == [0]


def test_a_collector_gets_seconds_from_its_first_reading_and_is_rated_at_time_zero():
    class Soiling(heliofit.Collector):
        quasi_dynamic, channels = True, ("time",)
        parameters = (heliofit.Parameter("eta0", start=0.7), heliofit.Parameter("daily", start=0.01))

        def evaluate(self, p, rows):
            gain = rows["gb"] * (1 - 0.14 * (1 / np.cos(np.radians(rows["aoi"])) - 1)) + 0.92 * rows["gd"]
            loss = 3.6 * rows["dt"] + 0.014 * rows["dt2"] + 8000 * rows["dtm_dt"]
            return p["eta0"] * (1 - p["daily"] * (rows["time"] // 86400)) * gain - loss

    prepared = prepare_qdt(qdt_log(days=3, soiling=0.02), Soiling(area_m2=2))
    fitted = heliofit.fit(prepared)
    assert len(starts(prepared)) == 3
    assert fitted.values == pytest.approx({"eta0": 0.78, "daily": 0.02}, rel=0.01)
    assert heliofit.budget(fitted).budget("power_50k").value == pytest.approx(0.78 * 988 - 215, rel=0.01)
