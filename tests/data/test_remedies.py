"""Each remedy that proposes a setting is provoked and followed, and must lead to the clean file's numbers."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from heliofit.data.options import ReadOptions
from heliofit.data.reader import read_log
from heliofit.errors import InputError, suggest

pytestmark = pytest.mark.slow

TIMES = pd.date_range("2024-03-10 01:00", periods=6, freq="30min")  # New York skips 02:00
T_IN, LITRES = np.array([20.125, 21.5, 22.25, 23.5, 24.75, 26.5]), np.array([2.5, 2.25, 2.5, 2.75, 2.5, 2.25])
CLEAN = pd.DataFrame({"time": TIMES, "t_in [degC]": T_IN, "vdot [l/min]": LITRES})
ZONE = {"timezone": "-05:00"}


def with_column(old, new, values=None):
    table = CLEAN.rename(columns={old: new})
    return table if values is None else table.assign(**{new: values})


def column(values, channel=None, **entry):
    """The entry that the message spells out, with what only the user knows."""
    where = tomllib.loads(f"x = {{ {values['where']} }}")["x"]
    return {"columns": {channel or values["channel"]: where | entry}}


def two_sheets(path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        CLEAN.to_excel(book, sheet_name="Log", index=False)
        CLEAN[:2].to_excel(book, sheet_name="Old", index=False)


FLOW, INLET = "vdot [l/min]", "t_in [degC]"
# The code; the file; the study's settings; and those that follow from the message's values.
CASES = [
    (
        "unit-missing",
        with_column(INLET, "t_in", T_IN * 1.8 + 32),
        {},
        lambda v: column(v, unit=v["units"][2]),
    ),
    (
        "column-unit-refused",
        with_column(FLOW, "vdot [bbl/h]", LITRES * 60 / 158.987),
        {},
        lambda v: column(v, unit=v["standard"], polynomial=[0, 0.158987 / 3600]),
    ),
    (
        "column-unit-refused",
        with_column(FLOW, "F [kg/min]"),
        {"columns": {"vdot": "F"}},
        lambda v: column(v, v["key"]),
    ),
    (
        "unit-conflict",
        with_column(FLOW, "vdot [gpm]", LITRES / 3.785411784),
        {"columns": {"vdot": {"unit": "l/min"}}},
        lambda v: {"columns": {}},
    ),
    (
        "gallons-taken-as-us",
        with_column(FLOW, "vdot [gal/h]", LITRES * 60 / 4.54609),
        {},
        lambda v: {"columns": {v["key"]: {"unit": v["imperial"]}}},
    ),
    (
        "signal-uncalibrated",
        with_column(INLET, "t_in [mV]", T_IN / 25),
        {},
        lambda v: column(v, unit=v["standard"], polynomial=[0, 25]),
    ),
    (
        "meter-not-declared",
        with_column(FLOW, "vdot [ft³]", LITRES * 30 / 28.316846592),
        {},
        lambda v: column(v, counter="increment"),
    ),
    (
        "channel-missing",
        with_column(INLET, "Inlet [degC]").assign(**{"t_indoor [degC]": 19.5}),
        {},
        lambda v: {"columns": {v["channel"]: v["likely"]}},
    ),
    (
        "column-ambiguous",
        CLEAN.assign(**{"T_IN [K]": T_IN + 273.15}),
        {},
        lambda v: {"columns": {v["channel"]: {"number": v["numbers"][1]}}},
    ),
    ("time-column-undeclared", with_column("time", "when"), {}, lambda v: column(v, "time")),
    (
        "time-of-day-missing",
        with_column("time", "date", TIMES.date).assign(clock=TIMES.time),
        {},
        lambda v: column(v, "time"),
    ),
    ("local-time-skipped", CLEAN, {"timezone": "America/New_York"}, lambda v: {"timezone": v["offset"]}),
    (
        "time-zone-conflict",
        with_column("time", "time GMT-05:00"),
        {"timezone": "UTC"},
        lambda v: {"timezone": v["zone"]},
    ),
    ("time-zone-missing", CLEAN, {"timezone": None}, lambda v: ZONE),
    (
        "time-unit-missing",
        CLEAN.assign(time=TIMES.strftime("%Y%m%d%H%M")),
        {},
        lambda v: {"time_format": "%Y%m%d%H%M"},
    ),
    (
        "date-order-ambiguous",
        CLEAN.assign(time=TIMES.strftime("%m/%d/%Y %H:%M")),
        {},
        lambda v: {"date_order": "mdy"},
    ),
    (
        "cell-not-a-number",
        pd.concat([CLEAN, CLEAN[:1].assign(**{"time": TIMES[-1] + TIMES.freq, INLET: "open"})]),
        {},
        lambda v: {"missing": [v["text"]]},
    ),
    (
        "decimal-mark-ambiguous",
        CLEAN.assign(**{INLET: [f"{t:.3f}".replace(".", ",") for t in T_IN]}),
        {},
        lambda v: {"decimal": ","},
    ),
    (
        "table-not-found",
        "A setting of the logger\n" * 400 + CLEAN.to_csv(index=False, sep=";"),
        {},
        lambda v: {"header_line": 401, "separator": ";"},
    ),
    (
        "column-number-needed",
        CLEAN.to_csv(index=False, header=False),
        {"columns": {"time": {"number": 1}, "vdot": {"number": 3, "unit": "l/min"}}},
        lambda v: {
            "columns": {
                "time": {"number": 1},
                "vdot": {"number": 3, "unit": "l/min"},
                v["channel"]: {"number": 2, "unit": "degC"},
            }
        },
    ),
    ("encoding-unknown", CLEAN, {"encoding": "central"}, lambda v: {"encoding": "windows-1250"}),
    ("sheet-ambiguous", two_sheets, {}, lambda v: {"sheet": v["first"]}),
]


@pytest.mark.parametrize(("code", "table", "settings", "remedy"), CASES, ids=[case[0] for case in CASES])
def test_following_the_remedy_gives_the_clean_numbers(tmp_path, code, table, settings, remedy):
    path = tmp_path / ("log.xlsx" if callable(table) else "log.csv")
    if callable(table):
        table(path)
    else:
        path.write_text(table if isinstance(table, str) else table.to_csv(index=False), "utf-8", newline="")

    def read(settings):
        return read_log([path], ReadOptions.parse(ZONE | settings), ["time", "t_in", ("vdot", "mdot")])

    try:
        (message,) = read(settings).warnings
    except InputError as error:
        message = error
    assert message.code == code
    log = read(settings | remedy(message.values))
    flow = log.channels["mdot"] * 60 if "mdot" in log.channels else log.channels["vdot"] * 60000
    known = np.isfinite(log.channels["t_in"])
    np.testing.assert_allclose([log.channels["t_in"][known], flow[known]], [T_IN, LITRES], rtol=1e-9)
    np.testing.assert_array_equal(log.time_s[known], [t.timestamp() + 5 * 3600 for t in TIMES])


@pytest.mark.parametrize(
    ("word", "known"),
    [
        ("area_ft2", "area_m2"),
        ("volume_gal", "volume_l"),
        ("average_min", "average_s"),
        ("loads_gal_day", "loads_l_day"),
        ("mdot", "vdot"),
        ("dhi", "ghi"),
        ("Day 3", "Day 1"),
    ],
)
def test_no_other_meaning_is_offered_as_a_spelling(word, known):
    assert not re.match("Did you mean", suggest(word, [known]))
