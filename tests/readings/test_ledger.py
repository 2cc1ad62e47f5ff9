"""Every line is accounted for, however a file was cut and pasted."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import heliofit
from heliofit.readings.ledger import LOST, ledger
from heliofit.report.sections.ledger import ledger_section

pytestmark = pytest.mark.slow

SITE = {"latitude": 37.4, "longitude": -6.0, "tilt_deg": 37, "azimuth_deg": 180}


@cache
def clean(kind):
    """A model, its table and its settings."""
    random = np.random.default_rng(5)
    count = 14 if kind in ("sst", "cstg") else 120
    t_in, t_amb, g = random.uniform([15, 15, 750], [60, 30, 1000], (count, 3)).T
    table = {"t_in [degC]": t_in, "t_amb [degC]": t_amb}
    if kind == "cstg":
        table |= {"h [MJ/m2]": g / 40, "q [MJ]": g / 21 + 0.5 * (t_amb - t_in)}
        return heliofit.CSTG(), pd.DataFrame(table).round(2), {}
    table |= {"t_out [degC]": t_in + g / 120, "g [W/m2]": g, "mdot [kg/s]": np.full(count, 0.04)}
    if kind == "sst":
        return heliofit.SST(area_m2=2), pd.DataFrame(table).round(2), {}
    times = {
        "time": pd.date_range(
            "2024-06-01 11:00", periods=count, freq="10min" if kind == "dst" else "min"
        ).astype(str)
    }
    if kind == "dst":
        table["mdot [kg/s]"] = 0.2 * (np.arange(count) % 30 < 2)
        return heliofit.DST(volume_l=100), pd.DataFrame(times | table).round(2), {"timezone": "UTC"}
    table["gd [W/m2]"] = g / 5
    return heliofit.QDT(area_m2=2), pd.DataFrame(times | table).round(2), {"timezone": "UTC", "site": SITE}


@cache
def clean_rows(kind):
    model, frame, options = clean(kind)
    return heliofit.prepare(model, frame, **options).to_frame()


def block(frame, how):
    if how == "reversed":
        frame = frame.iloc[:, ::-1]
    elif how == "kelvin":
        frame = frame.assign(**{"t_in [degC]": (frame["t_in [degC]"] + 273.15).round(2)})
        frame = frame.rename(columns={"t_in [degC]": "t_in [K]"})
    elif how == "wider":
        frame = frame.assign(remark="ok")
    text = frame.to_csv(index=False, sep=";" if how == "semicolons" else ",", lineterminator="\n")
    return text + text.partition("\n")[2] if how == "twice" else text


@pytest.mark.parametrize("kind", ["sst", "cstg", "qdt", "dst"])
@settings(max_examples=15, derandomize=True, deadline=None, phases=[Phase.generate])
@given(
    blocks=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.sampled_from(["same", "reversed", "kelvin", "wider", "twice", "semicolons"]),
            st.sampled_from(["", "\n", "Rig 2\n", "Area,2,m2\n\n"]),
            st.booleans(),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_a_pasted_file_gives_the_clean_rows_or_a_message(tmp_path_factory, kind, blocks):
    model, frame, options = clean(kind)
    cuts = [0, *sorted(int(share * len(frame)) for share, *_ in blocks[1:]), len(frame)]
    texts = []
    for first, past, (_, how, note, is_new_file) in zip(cuts, cuts[1:], blocks, strict=False):
        if first < past:
            if not texts or (is_new_file and kind != "dst"):  # there, a new file may begin a sequence
                texts.append("")
            texts[-1] += block(frame[first:past], how) + note
    folder = tmp_path_factory.mktemp("pasted")
    for number, text in enumerate(texts):
        (folder / f"{number}.csv").write_text(text, encoding="utf-8")
    try:
        prepared = heliofit.prepare(model, folder / "*.csv", **options)
    except heliofit.InputError as error:
        assert any(how == "semicolons" for _, how, *_ in blocks) and "line" in error.place
        return
    files = ledger(prepared.log, prepared.selection)
    assert [sum(entry.lines for entry in own) for own in files.values()] == [
        text.count("\n") for text in texts
    ]
    entries = [entry for own in files.values() for entry in own]
    assert LOST not in [entry.reason for entry in entries]
    assert sum(entry.lines for entry in entries if entry.fate == "used") == len(prepared.selection.used)
    found, expected = prepared.to_frame(), clean_rows(kind)
    if not any(warning.code == "lines-like-readings" for warning in prepared.warnings):
        assert_allclose(found[expected.columns], expected, rtol=1e-9, atol=1e-9)


def test_a_row_that_is_dropped_without_a_reason_shows():
    model, frame, _ = clean("sst")
    prepared = heliofit.prepare(model, frame)
    log = prepared.log.taking(np.delete(np.arange(len(frame)), 4))
    (entries,) = ledger(log, model.select(log, prepared.selection.setup)).values()
    assert [(entry.fate, entry.first) for entry in entries if entry.reason == LOST] == [
        ("left out", [(5, 5)])
    ]


def test_a_study_shows_the_lines_of_all_its_tables(tmp_path):
    frame = clean("qdt")[1].assign(
        **{"t_in [degC]": lambda rows: rows["t_in [degC]"].sort_values().to_numpy()}
    )
    frame["t_out [degC]"] = frame["t_in [degC]"] * 0.98 + frame["g [W/m2]"] / 120
    frame[:100].drop(columns=["t_amb [degC]", "gd [W/m2]"]).to_csv(tmp_path / "rig.csv", index=False)
    frame[["time", "t_amb [degC]"]].to_csv(tmp_path / "air.csv", index=False)
    (tmp_path / "cp.csv").write_text("t,cp\n0,3900\nfrom the data sheet\n100,4000\n")
    (tmp_path / "study.toml").write_text(
        """model = { kind = "sst", area_m2 = 2 }
[data]
files = ["rig.csv"]
timezone = "UTC"
average_s = 300
exclude_rows = [1, 2, 3, 4, 5]
fluid = { density = 1000, cp = "cp.csv" }
joined = [{ files = ["air.csv"], timezone = "UTC" }]
"""
    )
    results = heliofit.run(tmp_path / "study.toml")
    found = {file.file: [(entry.fate, *entry.first) for entry in file.entries] for file in results.ledger}
    assert found == {
        "rig.csv": [("header", (1, 1)), ("used", (7, 101)), ("left out", (2, 6))],
        "air.csv": [("header", (1, 1)), ("used", (7, 101)), ("left out", (102, 121)), ("left out", (2, 6))],
        "cp.csv": [("header", (1, 1)), ("used", (2, 2), (4, 4)), ("left out", (3, 3))],
    }
    assert any(warning.startswith("cp.csv") and "line 3" in warning for warning in results.warnings)
    assert "102–121" in [row[3] for row in ledger_section(results).detail[0].rows]
