import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.data.table import read_table
from tests.helpers import COLLECTOR, DAYS, command, cstg_study, write_study


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("log")
    study = write_study(
        folder, model={"kind": "qdt", "area_m2": 2}, parameters=COLLECTOR, simulate={"step_s": 60}
    )
    files = sorted(heliofit.simulate(study, folder / "test").parent.glob("*.csv"))
    return pd.concat(map(pd.read_csv, files), ignore_index=True)


def prepared(log, timezone="UTC", longitude=0.0):
    site = {"latitude": 37.4, "longitude": longitude, "tilt_deg": 37}
    return heliofit.prepare(heliofit.QDT(area_m2=2), log, timezone=timezone, site=site)


def test_a_sound_log_raises_no_alarm(log):
    assert prepared(log).warnings == ()


@pytest.mark.parametrize(("zone", "shift"), [("+01:00", "+1 h"), ("-02:00", "-2 h")])
def test_a_clock_that_disagrees_with_the_sun(log, zone, shift):
    assert any("clock" in warning and shift in warning for warning in prepared(log, zone).warnings)


def test_a_longitude_on_the_wrong_side_is_refused(log):
    with pytest.raises(heliofit.InputError, match="clock disagrees with the sun"):
        prepared(log, longitude=-100.0)


def test_diffuse_above_global(log):
    with pytest.raises(heliofit.InputError, match="seem swapped"):
        prepared(log.rename(columns={"g [W/m2]": "gd [W/m2]", "gd [W/m2]": "g [W/m2]"}))
    spiked = log.assign(**{"gd [W/m2]": np.where(log.index % 1000 == 300, 1500, log["gd [W/m2]"])})
    assert "gd is above the global irradiance g in 3 readings. They are kept." in prepared(spiked).warnings


def test_a_stuck_sensor(log):
    stuck = log.copy()
    stuck.loc[100:220, "t_amb [degC]"] = 19.5
    assert any(
        w.startswith("t_amb seems stuck") and "2.0 h" in w and "row 101" in w
        for w in prepared(stuck).warnings
    )


@pytest.mark.parametrize("factor", [60, 1000, 1 / 60, 1 / 1000])
def test_flow_off_by_a_unit(log, factor):
    with pytest.raises(heliofit.InputError, match="unit"):
        prepared(log.assign(**{"vdot [l/min]": factor * log["vdot [l/min]"]}))


def test_kelvin_read_as_celsius(log):
    with pytest.raises(heliofit.InputError, match=r"(?i)kelvin|\bK\b"):
        prepared(log.assign(**{"t_amb [degC]": log["t_amb [degC]"] + 273.15}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_saved_by_notepad(tmp_path, encoding):
    study = cstg_study(tmp_path, title="Würzburg, 3.84 m²")
    study.write_bytes(study.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert heliofit.run(study).title == "Würzburg, 3.84 m²"


def test_inspect_shows_columns_times_and_gaps(log, tmp_path, capsys):
    log.to_csv(tmp_path / "log.csv", sep=";", decimal=",", index=False)
    assert command("inspect", tmp_path / "log.csv") == 0
    shown = capsys.readouterr().out
    assert [
        word
        for word in ("2880 rows", "l/min", "every 60 s", "4 gaps", "timezone", "';'")
        if word not in shown
    ] == []


def test_init_drafts_a_study_that_runs_once_its_gaps_are_filled(log, tmp_path, monkeypatch):
    names = [
        "Time",
        "Tin (°C)",
        "Tout (°C)",
        "Flow (l/min)",
        "Tamb (°C)",
        "Global (W/m²)",
        "Diffuse",
        "Wind (m/s)",
    ]
    log.set_axis(names, axis=1).to_csv(tmp_path / "my log.csv", index=False)
    monkeypatch.chdir(tmp_path)
    assert command("init", "my log.csv", "--kind", "qdt", "--area-m2", 2, "--timezone", "UTC") == 0
    assert command("run", "study.toml") == 2
    text = (tmp_path / "study.toml").read_text(encoding="utf-8").replace('"?"', '"W/m2"')
    text = text.replace(
        "# site = { latitude = 47.0, longitude = 15.4, tilt_deg = 45",
        "site = { latitude = 37.4, longitude = 0, tilt_deg = 37",
    )
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    results = heliofit.run("study.toml")
    assert results.parameters["eta0b"].value == pytest.approx(0.78, abs=0.01)
    assert results.budget("f_sol", "athens", 200).u > 0
    assert command("init", "my log.csv", "--kind", "qdt") == 2


def test_init_needs_nothing_more_for_test_days(tmp_path):
    assert command("init", DAYS, "--kind", "cstg", "--out", tmp_path) == 0
    assert heliofit.run(tmp_path).budget("a1").u > 0.064


def test_an_input_is_not_replaced_even_with_force(tmp_path, capsys):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "sobol.csv").write_bytes(DAYS.read_bytes())
    assert (
        command(
            "run", cstg_study(tmp_path, data={"files": ["tables/sobol.csv"]}), "--out", tmp_path, "--force"
        )
        == 2
    )
    assert "replace this input" in capsys.readouterr().err
    assert (tmp_path / "tables" / "sobol.csv").read_bytes() == DAYS.read_bytes()


@pytest.mark.parametrize(
    "tables",
    [
        {"uncertainty": {"trials": 10**9}},
        {"sensitivity": {"base": 2**30}},
        {"mcmc": {"walkers": 1000, "max_steps": 100_000}},
        {"predict": {"loads_l_day": list(range(1, 5000))}},
        {"simulate": {"days": 366, "step_s": 1}},
        {"title": "x" * 2_000_000},
    ],
)
def test_sizes_past_the_limits_are_refused(tmp_path, tables):
    with pytest.raises(heliofit.InputError) as refusal:
        heliofit.run(cstg_study(tmp_path, **tables))
    assert len(str(refusal.value)) < 400


def test_three_decimals_after_a_comma_throughout(tmp_path):
    days = pd.read_csv(DAYS, dtype=float).iloc[:, 1:]
    days.to_csv(tmp_path / "days.csv", sep=";", decimal=",", float_format="%.3f", index=False)
    assert heliofit.prepare(heliofit.CSTG(), tmp_path / "days.csv").rows["q"] == pytest.approx(days["q [MJ]"])


def test_an_upper_flow_limit_keeps_the_pump_filter(log):
    stopped = log.assign(**{"vdot [l/min]": np.where(log.index < 50, 0.001, log["vdot [l/min]"])})
    site = {"latitude": 37.4, "longitude": 0, "tilt_deg": 37}
    found = heliofit.prepare(
        heliofit.QDT(area_m2=2), stopped, timezone="UTC", site=site, filters={"vdot": {"max": 9}}
    )
    assert next(iter(found.removed.values())) == 50


def test_slips_of_unit_and_of_azimuth_are_warned_of(tmp_path):
    pd.read_csv(DAYS).assign(**{"q [MJ]": lambda days: days["q [MJ]"] / 3.6}).to_csv(
        tmp_path / "kwh.csv", index=False
    )
    predict = {"locations": ["athens"], "azimuth_deg": 0}
    found = " ".join(
        heliofit.run(cstg_study(tmp_path, data={"files": ["kwh.csv"]}, predict=predict)).warnings
    )
    assert "a1 is 0.518, where" in found
    assert "faces away from the equator" in found


def test_a_long_file_is_whole_where_its_pieces_differ(tmp_path):
    values = [str(number) for number in range(45_000)]
    values[30_000], values[44_999] = "OverRange", "0.5"
    (tmp_path / "long.csv").write_text("x,y\n" + "".join(f"{value},1\n" for value in values))
    found = read_table(tmp_path / "long.csv").floats(0)
    assert np.flatnonzero(found != np.arange(45_000)).tolist() == [30_000, 44_999]
    assert (np.isnan(found[30_000]), found[-1]) == (True, 0.5)
