"""Copies of rows count once, and rows that are equal by chance count each."""

import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.data.options import ReadOptions
from heliofit.data.reader import read_log
from tests.helpers import DAYS, qdt_log, steady_table

POINTS = steady_table().round(3)
DAILY = pd.read_csv(DAYS).filter(regex=r"^(h|q|t_in|t_amb) ")
DATED = DAILY.assign(date=pd.date_range("2024-06-01", periods=len(DAILY)).date)
TIMED = qdt_log(days=1, step_s=600).round(dict.fromkeys(["t_in [degC]", "t_out [degC]"], 3)).iloc[:, :3]
ELAPSED = TIMED.drop(columns="time").assign(**{"time [s]": 600 * TIMED.index})
TABLES = {"points": POINTS, "days": DAILY, "dated": DATED, "timed": TIMED, "elapsed": ELAPSED}


def rounded(table):
    return table.round(dict.fromkeys(table.select_dtypes(float), 1))


COPIES = {
    "older copy first": lambda table: [table[:-3], table],
    "overlap": lambda table: [table[:13], table[5:]],
    "rounded copy": lambda table: [rounded(table[:-1]), table],
    "shuffled copy": lambda table: [table, table[:-2][::-1]],
    "pasted block": lambda table: [pd.concat([table, table[2:8]])],
    "pasted rounded": lambda table: [pd.concat([table, rounded(table[2:8])])],
    "pasted row": lambda table: [pd.concat([table[:5], table[4:]])],
}


@pytest.fixture
def read(tmp_path):
    def read_tables(*tables):
        paths = [tmp_path / f"{number}.csv" for number in range(len(tables))]
        for path, table in zip(paths, tables, strict=True):
            table.to_csv(path, index=False)
        names = [name.split()[0] for name in tables[0] if name.split()[0] not in ("time", "date")]
        return read_log(paths, ReadOptions(timezone="UTC" if "time" in tables[0] else None), names, ["time"])

    return read_tables


@pytest.mark.parametrize("copy", COPIES)
@pytest.mark.parametrize("kind", TABLES)
def test_a_copy_counts_once(read, kind, copy):
    parts = COPIES[copy](TABLES[kind])
    log = read(*parts)
    np.testing.assert_array_equal(np.sort(log.channels["t_in"]), np.sort(TABLES[kind]["t_in [degC]"]))
    assert log.removed == {"repeated row": sum(map(len, parts)) - len(TABLES[kind])}
    assert {warning.severity for warning in log.warnings} <= {"note"}


@pytest.mark.parametrize("kind", ["points", "days", "dated"])
def test_a_row_that_was_corrected_since_the_copy_is_a_doubt(read, kind):
    older = TABLES[kind][:-2].copy()
    older.loc[6, "t_in [degC]"] += 2
    log = read(older, TABLES[kind])
    (doubt,) = (warning for warning in log.warnings if warning.severity == "doubt")
    assert (doubt.code, doubt.values["count"], len(log)) == ("rows-disagree", 1, len(TABLES[kind]) + 1)
    assert doubt.values["place"].startswith("row 7 of 0.csv")


@pytest.mark.parametrize("noise_k", [0, 0.005, 0.02])
@pytest.mark.parametrize("seed", range(4))
def test_points_that_repeat_well_all_count(read, noise_k, seed):
    table = POINTS.iloc[np.repeat([0, 4, 8, 12], 6)].round(2)
    table["t_out [degC]"] += np.random.default_rng(seed).normal(0, noise_k, 24)
    table = table.round(2)
    assert (len(read(table)), read(table).warnings) == (24, ())
    assert len(read(table, table[:18])) == 24


def test_a_copy_with_blanks(read):
    table = POINTS.assign(**{"wind [m/s]": [np.nan, 2.0] * 8, "el [W/m2]": np.nan})
    assert len(read(table, table[:12])) == 16


def test_a_block_in_a_long_table(read):
    table = pd.DataFrame(np.random.default_rng(0).integers(0, 60, (2000, 3)), columns=["x", "y", "z"])
    assert len(read(pd.concat([table, table[:30]]))) == 2000


def test_a_study_may_still_exclude_the_copy():
    pasted = pd.concat([POINTS, POINTS[:4]])
    assert len(heliofit.prepare(heliofit.SST(area_m2=2), pasted, exclude_rows=[17, 18, 19, 20])) == 16


@pytest.mark.parametrize(("table", "changed"), [(DATED, ["q [MJ]", "t_in [degC]"]), (DAILY, ["q [MJ]"])])
def test_a_day_that_is_entered_again_with_a_correction_is_a_doubt(table, changed):
    again = table[3:4].copy()
    again[changed] += 0.4
    prepared = heliofit.prepare(heliofit.CSTG(volume_l=300), pd.concat([table, again]))
    assert "rows-disagree" in {warning.code for warning in prepared.warnings}


@pytest.mark.parametrize("is_pasted", [True, False])
def test_a_day_that_is_pasted_under_another_date_is_a_doubt(is_pasted):
    log = qdt_log(days=3, noise=3.0, temperatures=(30, 50, 70))
    day = log[: len(log) // 3].copy()
    day["time"] = pd.to_datetime(day["time"]) + pd.Timedelta(days=9)
    day["t_out [degC]"] += 0 if is_pasted else np.random.default_rng(0).normal(0, 0.01, len(day))
    both = pd.concat([log.assign(time=pd.to_datetime(log["time"])), day])
    prepared = heliofit.prepare(heliofit.QDT(area_m2=2), both, timezone="UTC")
    counts = [warning.values["count"] for warning in prepared.warnings if warning.code == "readings-pasted"]
    assert (
        len(prepared.log) == len(both)
        and len(counts) == is_pasted
        and all(n > 0.9 * len(day) for n in counts)
    )
