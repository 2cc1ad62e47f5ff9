import datetime as dt

import pytest
from numpy.testing import assert_allclose

from heliofit.data.options import ReadOptions
from heliofit.data.reader import read_log
from heliofit.errors import InputError

NOON = dt.datetime(2024, 4, 23, 12, tzinfo=dt.UTC).timestamp()
UTC, MADRID = {"timezone": "UTC"}, {"timezone": "Europe/Madrid"}


@pytest.fixture
def read(tmp_path):
    def read(stamps, options, header="time"):
        rows = [f"{stamp};{row}" for row, stamp in enumerate(stamps.split("|"))]
        (tmp_path / "day.csv").write_text("\n".join([f"{header};n", *rows]))
        return read_log([tmp_path / "day.csv"], ReadOptions.parse(options), ["time", "n"])

    return read


@pytest.mark.parametrize(
    ("header", "stamp", "options"),
    [
        ("time", "23/04/2024 12:00", UTC),
        ("time", "4/23/2024 12:00:00 PM", UTC),
        ("time", "4/23/2024 12:00 AM", {"timezone": "-12:00"}),
        ("time", "23.04.24 12:00", UTC),
        ("time", "24/04/23 12:00", UTC | {"date_order": "ymd"}),
        ("time", "23-Apr-24 12:00", UTC),
        ("time", "April 23, 2024 12:00", UTC),
        ("time", "20240423T120000Z", {}),
        ("time", "2024-04-23T14:00:00+02:00", {}),
        ("time", "2024-04-23 06:30 -0530", MADRID),
        ("time", "2024-04-23 13:00:00", {"timezone": "UTC+1"}),
        ("time", "2024-04-23 14:00:00", MADRID),
        ("time", "2024-04-22 24:00", {"timezone": "-12"}),
        ("time", "45405,5", UTC),
        ("time", "1713873600", {}),
        ("time", "202404231200", UTC | {"time_format": "%Y%m%d%H%M"}),
        ("Date;Time", "23.04.2024;12:00:00", UTC),
        ("Date;Time", "45405;0.5", UTC),
        ("Date;Time", "20240423;12:00", UTC),
        ("Tag;Uhr", "2024-04-23;12:00", UTC | {"columns": {"date": "Tag", "time": "Uhr"}}),
        ("time [min]", "90", MADRID | {"start": "2024-04-23 12:30:00"}),
        ("time [h]", "2", {"start": "2024-04-23T10:00:00Z"}),
    ],
)
def test_forms_of_noon(read, header, stamp, options):
    log = read(stamp, options, header)
    assert log.dated
    assert log.time_s.tolist() == [NOON]


@pytest.mark.parametrize(("order", "days"), [("dmy", -20), ("mdy", -50)])
def test_date_order_is_never_guessed(read, order, days):
    with pytest.raises(InputError, match=r"03 April 2024 or 04 March 2024.*date_order"):
        read("03/04/2024 12:00", UTC)
    assert read("03/04/2024 12:00", UTC | {"date_order": order}).time_s[0] == NOON + 86400 * days


def test_one_clear_date_settles_the_order(read):
    assert_allclose(read("12/04/2024 12:00|13/04/2024 12:00", UTC).time_s - NOON, [-11 * 86400, -10 * 86400])


def test_serials_land_on_whole_seconds(read):
    assert (read("45405.50000|45405.50069|45405.50139", UTC).time_s - NOON).tolist() == [0, 60, 120]


@pytest.mark.parametrize(
    ("header", "stamps"), [("time [s]", "0|30"), ("elapsed_min", "0|0.5"), ("time", "0:00:00|0:00:30")]
)
def test_elapsed_time_needs_no_zone(read, header, stamps):
    log = read(stamps, {}, header)
    assert (log.dated, log.time_s.tolist()) == (False, [0, 30])


@pytest.mark.parametrize(
    ("day", "clocks", "step_s"),
    [
        ("2024-03-31", ["01:00", "01:30", "03:00", "03:30"], 1800),
        ("2024-10-27", ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"], 1800),
        ("2024-10-27", ["01:00", "02:00", "02:00", "03:00"], 3600),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_clock_changes_leave_even_steps(read, day, clocks, step_s, direction):
    log = read("|".join(f"{day} {clock}" for clock in clocks[::direction]), MADRID)
    assert (log.time_s - log.time_s[0]).tolist() == [step_s * i for i in range(len(clocks))]
    assert log.channels["n"].tolist() == list(range(len(clocks)))[::direction]


@pytest.mark.parametrize(
    ("header", "stamps", "options", "message"),
    [
        ("time", "2024-04-23 12:00", {}, "timezone ="),
        ("time_UTC", "2024-04-23 12:00", MADRID, "is in UTC"),
        ("time", "2024-03-31 02:30", MADRID, "does not exist"),
        ("time", "2024-10-27 02:30|2024-10-27 03:30", MADRID, "occurs twice"),
        ("time", "2024-04-23 12:00Z|2024-04-23 12:01", UTC, "line 3.*no offset"),
        ("time", "2024-04-23 12:00:00|2024-04-31 12:00:00", UTC, "line 3.*not a date"),
        ("time", "23/04/2024 12:00|04/24/2024 12:00", UTC, "line 3.*order of the others"),
        ("time", "2024-04-23 25:00", UTC, "not a time of day"),
        ("time", "2024-04-23 12:00|noon", UTC, "'noon' is not a date or time"),
        ("time", "0|10", {}, 'unit = "s"'),
        ("time [min]", "0|10", {"columns": {"time": {"unit": "s"}}}, "is in min"),
        ("time", "23:58|23:59|00:00|00:01", {}, "line 4.*starts again"),
        ("time [s]", "0|10|20|1|11|21", {}, "line 5.*starts again"),
    ],
)
def test_unclear_times_are_refused(read, header, stamps, options, message):
    with pytest.raises(InputError, match=message):
        read(stamps, options, header)
