"""Each error of the reader has a code, and a remedy that suits each front."""

import pickle
import re

import pytest

from heliofit.data.inspection import inspect_file
from heliofit.data.options import JoinedLog, ReadOptions
from heliofit.data.reader import read_log
from heliofit.errors import InputError
from heliofit.messages import Language


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def timed(*times, header="time"):
    return table(f"{header},g [W/m2]", *(f"{time},{500 + i}" for i, time in enumerate(times)))


def irradiance(unit, *values):
    return table(f"time [s];g{unit}", *(f"{60 * i};{value}" for i, value in enumerate(values)))


GOOD, UTC, MADRID = irradiance(" [W/m2]", 500, 510), {"timezone": "UTC"}, {"timezone": "Europe/Madrid"}
NOON = ("2024-04-23 12:00:00", "2024-04-23 12:01:00")
TOTAL, INCREMENT = ({"columns": {"g": {"counter": kind}}} for kind in ("total", "increment"))
REFUSED = [
    ("file-empty", " ", {}),
    ("table-not-found", "some words", {}),
    ("row-width-wrong", GOOD + "120;1;2\n180;1\n", {}),
    ("encoding-unknown", GOOD, {"encoding": "klingon"}),
    ("column-not-found", GOOD, {"columns": {"g": "sun"}}),
    ("column-not-found", GOOD, {"columns": {"g": {"number": 7}}}),
    ("column-number-needed", "0;500\n60;510\n", {}),
    ("column-ambiguous", table("time [s],g [W/m2],G [W/m2]", "0,1,2", "60,1,2"), {}),
    ("column-used-twice", GOOD, {"columns": {"g": "g", "gd": "g"}}),
    ("channel-missing", table("time [s],sun [W/m2]", "0,500", "60,510"), {}),
    ("unit-missing", irradiance("", 500, 510), {}),
    ("unit-conflict", GOOD, {"columns": {"g": {"unit": "kW/m2"}}}),
    ("unit-conflict", GOOD, {"columns": {"time": {"unit": "h"}}}),
    ("column-unit-refused", irradiance(" [K]", 500, 510), {}),
    ("signal-uncalibrated", irradiance(" [mV]", 5, 6), {}),
    ("signal-uncalibrated", irradiance(" [pulses]", 5, 6), {}),
    ("meter-not-declared", irradiance(" [Wh/m2]", 5, 6), {}),
    ("meter-unit-refused", GOOD, TOTAL),
    ("meter-rate-unknown", irradiance(" [Wh/m2]", 5, ""), TOTAL),
    ("meter-total-falls", irradiance(" [Wh/m2]", *[5, 6] * 9), TOTAL),
    ("meter-increments-grow", irradiance(" [Wh/m2]", *range(50)), INCREMENT),
    ("cell-not-a-number", irradiance(" [W/m2]", 500, 501, "{x}", 502), {}),
    ("decimal-mark-ambiguous", irradiance(" [W/m2]", "500.5", "501.5", "1,234"), {}),
    ("values-mostly-impossible", irradiance(" [kW/m2]", 500, 510), {}),
    ("values-too-small", irradiance(" [W/m2]", 0.5, 0.6), {}),
    ("time-column-undeclared", timed(*NOON, header="when"), {}),
    ("time-column-empty", timed("", ""), {}),
    ("time-zone-missing", timed(*NOON), {}),
    ("time-zone-conflict", timed(*NOON, header="time UTC"), MADRID),
    ("local-time-skipped", timed("2024-03-31 02:30:00", "2024-03-31 02:31:00"), MADRID),
    ("local-time-ambiguous", timed("2024-10-27 02:30:00", "2024-10-27 02:31:00"), MADRID),
    ("date-order-ambiguous", timed("03/04/2024 12:00", "03/04/2024 12:01"), UTC),
    ("date-invalid", timed("23/04/2024 12:00", "24/04/2024 12:00", "04/25/2024 12:00"), UTC),
    ("time-of-day-missing", timed("2024-04-23", "2024-04-23"), UTC),
    ("time-of-day-missing", table("date,at,g [W/m2]", "2024-04-23,12:00,500", "2024-04-23,12:01,510"), UTC),
    ("time-of-day-invalid", timed(NOON[0], "2024-04-23 12:61:00"), UTC),
    ("time-past-midnight", table("date,time,g [W/m2]", "2024-04-23,23:00,500", "2024-04-23,25:00,510"), UTC),
    ("date-column-without-dates", table("date,time,g [W/m2]", "11:00,12:00,500", "11:00,12:01,510"), UTC),
    ("time-forms-mixed", timed(NOON[0], "12:01:00"), UTC),
    ("time-unreadable", timed(*NOON, "noon", NOON[1]), UTC),
    ("time-unreadable", timed(*NOON), {"time_format": "%d/%m/%Y"}),
    ("time-unit-missing", timed(0, 60), {}),
    ("time-impossible", timed(0, 60), {"time_format": "serial"}),
    ("time-starts-again", timed(0, 60, 120, 30, 90, 150, header="time [s]"), {}),
    ("time-repeated", timed(NOON[0], NOON[0]), UTC),
    ("period-without-readings", GOOD, {"period": {"from": 900}}),
    ("span-kind-wrong", GOOD, {"period": {"from": "2024-04-23"}}),
]


def written(folder, text, name="log.csv"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(("code", "text", "settings"), REFUSED, ids=[case[0] for case in REFUSED])
def test_only_the_remedy_for_a_study_names_its_tables(tmp_path, code, text, settings):
    with pytest.raises(InputError) as caught:
        read_log([written(tmp_path, text)], ReadOptions.parse(settings), ["time", "g"])
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.code == code
    assert not re.search(r"\[data|\w = |columns\.\w", error.remedies["page"])
    assert "[data" not in error.remedies["python"]


def test_an_error_points_to_the_setting_of_its_own_logger(tmp_path):
    main = written(tmp_path, timed(*NOON))
    other = written(tmp_path, timed(*NOON).replace("g [", "gd ["), "other.csv")
    for settings, setting in (({}, "data.timezone"), (UTC, "data.joined.0.timezone")):
        with pytest.raises(InputError) as caught:
            read_log([main], ReadOptions(**settings), ["g", "gd"], joined=[([other], JoinedLog(files=["x"]))])
        assert caught.value.setting == setting


def test_an_inspection_does_not_take_a_header_for_a_finding(tmp_path):
    text = table("time;decimal time zone;x", f"{NOON[0]};decimal;0.5", f"{NOON[1]};1;0.6")
    seen = inspect_file(written(tmp_path, text))
    assert [note.code for note in seen.notes] == ["time-zone-missing"]
    assert seen.unsettled == {"data.timezone"} and "“Time zone”" in seen.notes[0].on("page")


class Marking(Language):
    def template(self, english):
        return english.replace("row ", "fila ").replace("column ", "columna ")

    def verbatim(self, text):
        return f"<{text}>"


def test_places_and_corrections_keep_the_users_text_apart(tmp_path):
    path = written(tmp_path, table("time [s],column 9,b", "0,5,6", "60,5,6"), "row.csv")
    columns = {"g": {"number": [2, 3], "unit": "W/m2", "polynomial": [0, 100]}}
    log = pickle.loads(pickle.dumps(read_log([path], ReadOptions(columns=columns), ["time", "g"])))
    assert log.place(1).worded(Marking()) == "fila 2 of <row.csv> <(60 s)>"
    assert [entry.text.worded(Marking()) for entry in log.corrections[::2]] == [
        "Calibrated as <100·x [W/m²]>, where x is <column 9>.",
        "The mean of columna 2, columna 3.",
    ]
