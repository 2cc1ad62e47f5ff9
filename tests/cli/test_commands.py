import subprocess
import sys

import pytest

import heliofit
from tests.helpers import DAYS, command


def test_inspect_shows_columns_times_and_gaps(bench_log, tmp_path, capsys):
    bench_log.to_csv(tmp_path / "log.csv", sep=";", decimal=",", index=False)
    assert command("inspect", tmp_path / "log.csv") == 0
    shown = capsys.readouterr().out
    assert [
        word
        for word in ("2880 rows", "l/min", "every 60 s", "4 gaps", "timezone", "';'")
        if word not in shown
    ] == []


def test_init_drafts_a_study_that_runs_once_its_gaps_are_filled(bench_log, tmp_path, monkeypatch):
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
    bench_log.set_axis(names, axis=1).to_csv(tmp_path / "my log.csv", index=False)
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


def test_help_loads_no_heavy_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "heliofit", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert "demo" in run.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "matplotlib", "numba", "pvlib", "pydantic"}
