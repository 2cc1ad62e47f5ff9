import pickle

import numpy as np
import pytest

import heliofit
from heliofit.messages import Message
from heliofit.readings.flow import reading_durations
from tests.helpers import prepare_qdt, qdt_log


def test_warnings_carry_their_codes_and_values():
    log = qdt_log(days=1)
    log.loc[100:102, "t_amb [degC]"] = np.nan
    log.loc[200, "t_amb [degC]"] = 300
    prepared = prepare_qdt(log, fluid={"density": 1000, "cp": [4180], "range_c": [0, 5]})
    found = {warning.code: warning for warning in pickle.loads(pickle.dumps(prepared.warnings))}
    assert found["readings-missing"].values["count"] == 3
    assert "t_amb is missing (3)" in found["readings-missing"]
    assert (found["fluid-extrapolated"].severity, found["values-impossible"].severity) == ("note", "doubt")
    impossible = found["values-impossible"]
    assert "list it in missing" in impossible and "Codes for no reading" in impossible.on("page")


def test_a_users_own_sentence_becomes_a_message():
    class Remarking(heliofit.QDT):
        def check(self, log, selection, rows):
            return ["The {glass} is not used."]

    (warning,) = heliofit.prepare(Remarking(area_m2=2), qdt_log(days=1), timezone="UTC").warnings
    assert isinstance(warning, Message)
    assert (warning, warning.severity) == ("The {glass} is not used.", "doubt")


def test_an_uneven_logger_gets_notes():
    steps_s = np.array([0, *[300] * 40, *[30] * 5, *[300] * 40, 7200, 300])
    drawing = np.append(steps_s[1:] == 30, False)
    for stamp, first in ((None, "stamp-guessed"), ("end", "draw-beside-long-interval")):
        notes = reading_durations(np.cumsum(steps_s), np.zeros(len(steps_s)), drawing, stamp)[2]
        assert [note.code for note in notes] == [first, "gaps-bridged"]


@pytest.mark.parametrize(
    ("settings", "code", "words"),
    [
        ({"fluid": "glycol"}, "fluid-unknown", 'fluid = { density = "density.csv"'),
        ({"fluid": {"density": 10, "cp": 4}}, "fluid-property-implausible", "a density of 10"),
        ({"filters": {"g": {}}}, "filter-without-limit", "Give min"),
        ({"filters": {"t_in": {"min": 500}}}, "rows-too-few", "t_in below 500 degC ("),
        ({"average_s": 5}, "averaging-under-step", "5 s is shorter than the 60 s"),
        ({"exclude_rows": [9999]}, "row-unknown", "no row 9999"),
        ({"exclude": [{"file": "a.csv", "rows": [1, 2], "reason": "x"}]}, "span-file-unknown", "span 1"),
    ],
)
def test_errors_carry_their_codes(settings, code, words):
    with pytest.raises(heliofit.InputError) as caught:
        prepare_qdt(qdt_log(days=1), **settings)
    assert caught.value.code == code and words in str(caught.value)
