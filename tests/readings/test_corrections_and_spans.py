import datetime as dt
import tomllib

import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.cases import case_files
from heliofit.readings.fluid import FluidSettings, load_fluid
from heliofit.results.folder import write_files
from tests.helpers import COLLECTOR, DAYS, prepare_qdt, qdt_log, qdt_study, write_study

DST = {"ac": 2.6, "uc": 8.2, "us": 2.5, "cs": 1.1, "dl": 0.12, "sc": 0.5}


def test_the_hard_way_gives_the_clean_tables_parameters_and_a_budget(tmp_path):
    write_files(tmp_path, case_files("raw-channels"))
    raw, clean = (heliofit.run(tmp_path / name) for name in ("study.toml", "clean.toml"))
    for name, expected in clean.parameters.items():
        assert raw.parameters[name].value == pytest.approx(expected.value, abs=0.5 * expected.u)
    assert raw.budget("f_sol", "athens", 300).u > 0 and raw.fit.removed["in an excluded span"] == 121
    assert {channel for channel, _ in raw.rig.corrections} == {"t_in", "t_out", "t_amb", "vdot", "g", "gd"}
    assert (
        raw.rig.twins[0].mean == pytest.approx(-0.03, abs=1e-3)
        and raw.rig.excluded[0].reason == "glass cleaned"
    )


@pytest.mark.parametrize(
    "table",
    [
        {"at": [0, 100], "add": [0.1, 0.3]},
        {"at": [373.15, 273.15], "error": [-0.3, -0.1], "unit": "K"},
        [[0, 0.1], [100, 0.3]],
    ],
)
def test_a_certificate_corrects_the_readings(table):
    log, sensors = qdt_log(), {"t_in": {"corrections": table}}
    t_in = log["t_in [degC]"].to_numpy()
    assert prepare_qdt(log, sensors=sensors).log.channels["t_in"] == pytest.approx(t_in + 0.1 + 0.002 * t_in)
    with pytest.raises(heliofit.InputError, match="made without these corrections"):
        heliofit.budget(heliofit.fit(prepare_qdt(log)), sensors)


def test_a_certificate_is_not_stretched_silently():
    short = prepare_qdt(qdt_log(), sensors={"t_in": {"corrections": {"at": [0, 50], "add": [0, 0.1]}}})
    assert any("beyond its certificate" in warning for warning in short.warnings)
    with pytest.raises(heliofit.InputError, match="no reading lies near"):
        prepare_qdt(qdt_log(), sensors={"t_in": {"corrections": {"at": [273, 373], "add": [0, 0.1]}}})
    with pytest.raises(heliofit.InputError, match="corrects nothing"):
        prepare_qdt(qdt_log(), sensors={"t_in": {"offset": -0.1}})


def test_variants_and_the_bench_take_the_corrections_too(tmp_path):
    sensors = {"vdot": {"corrections": {"at": [1], "factor": [1.05]}}}
    tables = {"model": {"kind": "qdt", "area_m2": 2}, "parameters": COLLECTOR, "compare": [{"name": "same"}]}
    results = heliofit.run(
        heliofit.simulate(write_study(tmp_path, sensors=sensors, **tables), tmp_path / "t")
    )
    assert results.parameters["eta0b"].value == pytest.approx(0.78, abs=0.005)
    assert results.comparison[0].estimates["eta0b"].value == pytest.approx(results.parameters["eta0b"].value)


def test_a_gain_acts_on_the_calibrated_value(tmp_path):
    log = qdt_log(noise=5)
    tables = {"sensors": {"mdot": {"gain": 0.01}}, "uncertainty": {}}
    log["I [mA]"] = 4 + 200 * log.pop("mdot [kg/s]")
    column = {"mdot": {"name": "I", "unit": "kg/s", "polynomial": [-0.02, 0.005]}}
    study = qdt_study(
        tmp_path, log, data={"files": ["log.csv"], "timezone": "UTC", "columns": column}, **tables
    )
    budget = heliofit.run(study).budget("eta0b")
    assert budget.rows[-1].contribution == pytest.approx(0.01 * budget.value, rel=1e-3)


def test_twins_that_disagree_are_warned_of():
    log = qdt_log()
    for apart, warned in ((0.03, False), (0.4, True)):
        prepared = prepare_qdt(
            log.assign(**{"b [degC]": log["t_out [degC]"] + apart}), columns={"t_out": ["t_out", "b"]}
        )
        assert any("disagree" in warning and "0.4 K" in warning for warning in prepared.warnings) == warned


def test_a_period_and_spans_are_on_the_loggers_clock_unless_they_have_an_offset():
    period = {"from": dt.date(2024, 6, 2), "to": dt.date(2024, 6, 4)}
    spans = [
        {"from": dt.datetime(2024, 6, 2, 12), "to": dt.datetime(2024, 6, 2, 12, 9)},
        {"from": "2024-06-03T10:00:00Z", "to": "2024-06-03T10:04:00Z", "reason": "dew"},
        {"from": "2025-01-01"},
    ]
    prepared = prepare_qdt(qdt_log(), timezone="+02:00", period=period, exclude=spans)
    assert (prepared.removed["outside the period"], prepared.removed["in an excluded span"]) == (960, 15)
    assert not {240, 249, 720, 724} & set(prepared.selection.index) and {239, 250} <= set(
        prepared.selection.index
    )
    assert any("span 3" in warning for warning in prepared.warnings)


def test_days_of_a_table_are_excluded_by_date_or_by_row():
    days = pd.read_csv(DAYS).assign(date=pd.date_range("2024-06-01", periods=21).astype(str))
    spans = [{"from": "2024-06-03", "to": "2024-06-04"}, {"rows": [21, 21]}]
    prepared = heliofit.prepare(heliofit.CSTG(), days, exclude=spans)
    assert set(range(21)) - set(prepared.selection.index) == {2, 3, 20}


def test_a_broken_sensor_is_named_with_the_line_that_leaves_it_out():
    log = qdt_log(noise=2)
    log.loc[200:206, "t_in [degC]"] = -50
    (warning,) = [text for text in prepare_qdt(log).warnings if "jumps" in text]
    assert warning.startswith("t_in") and "2024-06-01 11:20:00" in warning
    mended = prepare_qdt(log, **tomllib.loads(warning.split("with: ")[1]))
    assert heliofit.fit(mended).values["a1"] == pytest.approx(3.6, abs=0.05)
    assert not any("jumps" in text for text in mended.warnings)


def test_what_a_filter_removed_is_not_said_to_be_kept():
    log = qdt_log().assign(ok=1)
    log.loc[200:202, ["t_amb [degC]", "ok"]] = 500, 0
    assert any("t_amb" in text for text in prepare_qdt(log).warnings)
    assert not any("t_amb" in text for text in prepare_qdt(log, filters={"ok": {"min": 1}}).warnings)


@pytest.fixture(scope="module")
def system_log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dst")
    truth = write_study(
        folder, model={"kind": "dst", "volume_l": 300}, parameters=DST, simulate={"noise_scale": 0}
    )
    files = sorted(heliofit.simulate(truth, folder / "t").parent.glob("*.csv"))
    return pd.concat(pd.read_csv(file, parse_dates=["time"]) for file in files).sort_values(
        "time", ignore_index=True
    )


def fit_system(log, **settings):
    return heliofit.fit(
        heliofit.prepare(heliofit.DST(volume_l=300), log, timezone="UTC", **settings), starts=1
    )


def test_an_excluded_span_still_drives_a_system(system_log):
    log, day = system_log.copy(), system_log.time[0].normalize() + pd.Timedelta("1D")
    log.loc[log.time.between(day, day + pd.Timedelta("1D")), "t_out [degC]"] = -50
    fit = fit_system(log, exclude=[{"from": day, "to": day + pd.Timedelta("1D")}])
    assert fit.values == pytest.approx(DST, rel=0.02) and len(fit.prepared) < len(
        fit_system(system_log).prepared
    )


@pytest.mark.parametrize("litres_a_pulse", [1e-4, 1.0])
def test_a_system_test_with_only_a_water_meter(system_log, litres_a_pulse):
    log = system_log.copy()
    litres = np.cumsum(
        log.pop("vdot [l/min]") * log.time.diff().dt.total_seconds().fillna(0).clip(upper=600) / 60
    )
    log["meter"] = np.floor(litres / litres_a_pulse)
    column = {"name": "meter", "unit": "l", "counter": "total", "polynomial": [0, litres_a_pulse]}
    fit = fit_system(log, columns={"vdot": column})
    # Whole litres are noise, which the uncertainty must hold. A fine meter gives what the flow gave.
    expected = fit_system(system_log).values if litres_a_pulse < 1 else DST
    for name, value in fit.values.items():
        assert value == pytest.approx(expected[name], abs=3 * fit.u[name] * litres_a_pulse, rel=2e-3)


def test_glycol_by_name_and_polynomials():
    def fluid(**table):
        return load_fluid(FluidSettings.parse(table), None)

    # ASHRAE's tables, for 40 % by volume at 20 °C. Melinder's correlations are from other measurements.
    for name, density, cp in (("propylene-glycol", 1036, 3702), ("Ethylene glycol", 1060, 3468)):
        glycol = fluid(name=name, volume_fraction=0.4)
        assert (glycol.density(20.0), glycol.cp(20.0)) == pytest.approx((density, cp), rel=0.01)
        assert glycol.cp.range_c[1] == 100 and glycol.cp(120.0) > glycol.cp(100.0)
    sheet = fluid(density=[1050, -0.6], cp=[3.6, 0.004])
    assert (sheet.density(50.0), sheet.cp(50.0)) == pytest.approx((1020, 3800))
    with pytest.raises(heliofit.InputError, match="Write 40 %"):
        fluid(name="propylene-glycol", mass_fraction=40)
