import datetime as dt
import tomllib

import pytest

from heliofit import InputError
from heliofit.app.curves import curves
from heliofit.app.editing import changed, value_at, with_logger, without_entry
from heliofit.app.forms import typed
from tests.helpers import prepare_qdt, qdt_log

TEXT = """# The head
[model]
kind = "qdt"    # beside
# area_m2 = 2.0    # TO DO: the gross area

[data]
files = ["a.csv"]
columns.g = { name = "G" }    # GUESS
timezone = "UTC"
columns.gd = "D"

[[data.joined]]    # another
files = ["b.csv"]

[sensors]
g = "pyranometer"
"""


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (["title"], 'A "title"\nof two lines'),
        (["model", "area_m2"], 2.5),
        (["data", "site", "latitude"], 40),
        (["data", "columns", "t_in"], {"number": [2, 3], "unit": "°C"}),
        (["data", "columns", "gd"], None),
        (["data", "joined", 0, "columns", "t_amb"], {"name": "Air"}),
        (["data", "exclude"], [{"from": dt.datetime(2024, 5, 3, 12), "reason": "a # b"}]),
        (["sensors", "g", "gain"], 0.01),
        (["predict"], {}),
        (["report", "number"], "7"),
    ],
)
def test_a_change_keeps_the_comments_where_they_were_and_all_else(place, value):
    text = changed(TEXT, place, value)
    tables = tomllib.loads(text)
    assert (
        value_at(tables, place) == value and value_at(tables, ["sensors", "g", "instrument"]) == "pyranometer"
    )
    assert all(
        line in text
        for line in ("# The head", 'kind = "qdt"    # beside', '"G" }    # GUESS', "]]    # another")
    )
    assert ("TO DO" in text) == (place[-1] != "area_m2")


def test_a_logger_comes_and_goes_as_a_table_of_its_own():
    text = with_logger(TEXT, {"files": ["c.csv"]})
    assert text.count("[[data.joined]]") == 2 and text.index("c.csv") < text.index("[sensors]")
    text = without_entry(text, ["data", "joined"], 0)
    assert tomllib.loads(text)["data"]["joined"] == [{"files": ["c.csv"]}] and "}    # GUESS" in text
    assert "joined" not in without_entry(text, ["data", "joined"], 0)


def test_what_is_typed_is_never_guessed_at():
    assert (typed("number", "2,5"), typed("numbers", "0, 108.7"), typed("number", " ")) == (
        2.5,
        [0, 108.7],
        None,
    )
    assert typed("numbers", "0; 109,65") == [0, 109.65]
    for kind, text in (
        ("number", "1,234"),
        ("number", "2 m²"),
        ("numbers", "0 108,7"),
        ("numbers", "0, 108,7"),
    ):
        with pytest.raises(InputError):
            typed(kind, text)


def test_a_long_log_is_thinned_without_losing_a_spike():
    log = qdt_log(days=200)
    log.loc[50_000, "t_amb [degC]"] = 22.9
    shown = curves(prepare_qdt(log), None, None)
    air = next(line["y"] for line in shown["lines"] if "air" in line["name"])
    assert len(shown["x"]) == len(air) < 2500 and max(filter(None, air)) == 22.9
