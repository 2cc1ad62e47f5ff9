import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.bench.plants import PlugFlow
from heliofit.bench.sequence import Schedule, run_schedule
from heliofit.bench.settings import BenchSettings
from heliofit.judge.held_out import verdict
from tests.helpers import COLLECTOR, CONSTANT_FLUID, DAYS, qdt_log, write_study

pytestmark = pytest.mark.slow

READING = {"timezone": "UTC", "fluid": CONSTANT_FLUID}
GIVEN = {"a1": 1.863, "a2": 0.657, "a3": -2.1}
CSTG = {"kind": "cstg", "volume_l": 300}
PYRANOMETER = {"g": {"gain": 0.02, "id": "P1"}}


def codes(found):
    return {message.code for message in found.messages}


def line(found, name):
    return next(row.contribution for row in found.budget if row.source == name)


def collector(log, area_m2=2, **more):
    return heliofit.prepare(heliofit.QDT(area_m2=area_m2), log, **READING, **more)


@pytest.fixture(scope="module")
def fitted():
    return heliofit.fit(collector(qdt_log(noise=3.0), sensors=PYRANOMETER), method="linear")


@pytest.fixture(scope="module")
def later():
    return qdt_log(days=3, noise=3.0, seed=1, temperatures=(35, 50, 65))


@pytest.mark.parametrize("fixed", [True, False])
def test_given_parameters_against_the_days(tmp_path, fixed):
    days = pd.read_csv(DAYS, comment="#")
    h, t_in, t_amb, q = (days.filter(regex=f"^{name} ").iloc[:, 0] for name in ("h", "t_in", "t_amb", "q"))
    predicted = 1.863 * h + 0.657 * (t_amb - t_in) - 2.1
    tables = {"parameters": {name: {"value": value, "fixed": fixed} for name, value in GIVEN.items()}}
    tables |= {"sensors": {"q": {"gain": 0.02, "id": "M1"}}, "uncertainty": {}} | (
        {} if fixed else {"check": {}}
    )
    results = heliofit.run(write_study(tmp_path, "s.toml", model=CSTG, data={"files": [str(DAYS)]}, **tables))
    found = results.check
    assert results.fit is None and found.rows == len(days) and found.sensors["q"]["id"] == "M1"
    assert found.ratio == pytest.approx(q.sum() / predicted.sum())
    assert line(found, "check.q.gain") == pytest.approx(0.02 * found.ratio)
    script = heliofit.check(
        heliofit.prepare(heliofit.CSTG(volume_l=300), DAYS, sensors=tables["sensors"]), GIVEN
    )
    assert (script.ratio, script.u) == (found.ratio, found.u)
    assert script.to_frame().predicted.to_numpy() == pytest.approx(predicted, rel=1e-6)


def test_the_band_is_the_textbook_prediction_interval():
    days, model = pd.read_csv(DAYS, comment="#"), heliofit.CSTG(volume_l=300)
    test, check = (heliofit.prepare(model, part) for part in (days[:13], days[13:]))
    frame = heliofit.check(check, heliofit.fit(test, method="linear"), method_error=False).to_frame()
    x, new = (np.column_stack([p.rows["h"], p.rows["t_amb - t_in"], np.ones(len(p))]) for p in (test, check))
    variance = np.linalg.lstsq(x, test.rows["q"])[1] / 10
    half = 2.228 * np.sqrt(variance * (1 + np.sum(new @ np.linalg.inv(x.T @ x) * new, axis=1)))
    assert (frame.high - frame.predicted).to_numpy() == pytest.approx(half, rel=1e-3)


def test_an_instrument_cancels_only_if_it_served_both(fitted, later):
    readings = collector(later)
    same, other = (
        heliofit.check(readings, fitted, sensors={"g": {"gain": 0.02, "id": id}}) for id in ("P1", "P2")
    )
    assert heliofit.check(readings, fitted).u == same.u
    assert line(same, "g.gain") < 1e-5 and same.verdict == "agrees"
    assert line(other, "g.gain") == pytest.approx(line(other, "check.g.gain"), rel=1e-3)
    assert line(other, "g.gain") > 0.02 and other.verdict == "cannot tell"


def test_a_smaller_yield_differs(fitted, later):
    found = heliofit.check(collector(later, area_m2=2 / 0.92), fitted)
    assert found.ratio == pytest.approx(0.92, abs=0.003)
    assert found.verdict == "differs" and "check-differs" in codes(found)


def test_a_wide_interval_never_agrees():
    ends = [(0.96, 1.04), (0.9, 1.1), (0.99, 1.06), (0.9, 0.99), (0.96, 0.99)]
    assert [verdict(one, 0.05) for one in ends] == [
        "agrees",
        "cannot tell",
        "cannot tell",
        "differs",
        "agrees",
    ]


def test_fitted_and_untested_readings_are_named(fitted):
    own = heliofit.check(collector(qdt_log(noise=3.0)), fitted)
    assert own.verdict == "cannot tell" and "checked-readings-fitted" in codes(own) and own.outside == 0
    hot = heliofit.check(collector(qdt_log(days=2, seed=2, noise=3.0, temperatures=(50, 110))), fitted)
    assert hot.outside == hot.days[1].rows and "check-extrapolates" in codes(hot) and not hot.also_fitted


OUTLET = "t_out [degC]"
COPIES = {
    "rounded": lambda log: log.round(dict.fromkeys(log.filter(regex="^[tg].* "), 1)),
    "partly rounded, and later": lambda log: log.round({OUTLET: 2}).assign(
        time=log.time + pd.Timedelta(days=30)
    ),
    "recalibrated": lambda log: log.assign(**{OUTLET: 1.0002 * log[OUTLET] + 0.01}),
    "averaged": lambda log: log.groupby(log.index // 2).mean(),
}


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_of_the_fitted_readings_cannot_agree(fitted, copy):
    log = qdt_log(noise=3.0)
    readings = collector(COPIES[copy](log.assign(time=pd.to_datetime(log.time))))
    found = heliofit.check(readings, fitted)
    assert found.also_fitted > 0.95 * len(readings.selection.index) and found.verdict != "agrees"


def test_a_second_collector_in_the_same_weather_is_a_check(fitted):
    log = qdt_log(noise=3.0)
    log[OUTLET] += np.random.default_rng(5).normal(0, 0.02, len(log))
    found = heliofit.check(collector(log.round({OUTLET: 2})), fitted)
    assert found.verdict == "agrees" and found.also_fitted == 0 and "check-shares-times" in codes(found)


def test_lmfit_parameters_are_given_values(fitted, later):
    theirs, readings = fitted.to_lmfit(), collector(later)
    given = {name: {"value": one.value, "u": one.stderr} for name, one in theirs.items()}
    found, expected = heliofit.check(readings, theirs), heliofit.check(readings, given)
    assert (found.ratio, found.u) == (expected.ratio, expected.u)
    assert found.ratio == pytest.approx(heliofit.check(readings, fitted).ratio)


def test_a_study_reads_its_check_as_its_data(tmp_path, later):
    qdt_log(noise=3.0).to_csv(tmp_path / "test.csv", index=False)
    wild = later.rename(columns={"t_amb [degC]": "air"})
    wild.loc[200, "t_out [degC]"] = 850.0
    wild.to_csv(tmp_path / "later.csv", index=False)
    tables = {"model": {"kind": "qdt", "area_m2": 2}, "fit": {"method": "linear"}}
    tables["data"] = {"files": ["test.csv"], "exclude_rows": [2000], **READING}
    tables["check"] = {"files": ["later.csv"], "columns": {"t_amb": {"name": "air", "unit": "degC"}}}
    results = heliofit.run(write_study(tmp_path, "s.toml", **tables))
    assert results.check.ratio == pytest.approx(1, abs=0.003) and len(results.check.days) == 3
    assert [file.lines for file in results.ledger] == [2401, 1441]
    assert any("row 201 of later.csv" in text for text in results.warnings)
    assert len(results.to_frame("checked_points")) == results.check.rows


def test_a_steady_state_modifier_holds_between_its_angles():
    points = {
        "t_in": 20.0,
        "t_out": 24.0,
        "t_amb": 22.0,
        "mdot": 0.08,
        "g": [1000.0, 1001.0],
        "aoi": [30.0, 60.0],
    }
    prepared = heliofit.prepare(heliofit.SST(area_m2=2), pd.DataFrame(points))
    given = {"eta0hem": 0.8, "a1": 4.0, "a2": 0.0, "khem_40": 0.96, "khem_50": 0.9, "khem_70": 0.7}
    assert heliofit.check(prepared, given).to_frame().predicted.tolist() == pytest.approx([776, 640.64])


def test_an_installed_heater_needs_no_conditioning():
    model, given = (
        heliofit.DST(volume_l=200),
        {"ac": 2.0, "uc": 8.0, "us": 2.5, "cs": 0.84, "dl": 0.1, "sc": 0.3},
    )
    plant = PlugFlow(model, {name: np.array([[value]]) for name, value in given.items()})
    draws = [(24 * day + hour, 60.0, -np.inf) for day in range(8) for hour in (7, 13, 20)]
    schedule = Schedule(draws, [0.1, 0.5, 0.3], t_start=55.0, begin_h=0)
    sheet = run_schedule(
        plant, schedule, 1.7e9 // 86400 * 86400, BenchSettings().site, False, np.random.default_rng(0)
    )
    log = pd.DataFrame({"time": pd.to_datetime(sheet.time_s, unit="s"), **sheet.channels})
    prepared = heliofit.prepare(model, log, timezone="UTC", stamp="end")
    same, larger = (heliofit.check(prepared, given | {"ac": ac}) for ac in (2.0, 2.6))
    assert same.ratio == pytest.approx(1, abs=0.005) and same.verdict == "agrees"
    assert "store-state-assumed" in codes(same) and "lack" not in {one.severity for one in same.messages}
    assert larger.verdict == "differs"


def field_log(days=5):
    """Six steady hours a day, which give 500 W/m²."""
    time = pd.date_range("2024-06-01 09:01", periods=360, freq="min")
    log = pd.DataFrame({"time": np.concatenate([time + pd.Timedelta(days=day) for day in range(days)])})
    ripple = 0.01 * np.random.default_rng(0).standard_normal((5, len(log)))
    log = log.assign(t_in=55 + ripple[0], t_out=65 + ripple[1], t_amb=20 + ripple[2], mdot=1.25, shaded=0.0)
    return log.assign(gb=750 + ripple[3], gd=100 + ripple[4], aoi=60.0)


@pytest.mark.parametrize(("formula", "gb", "gd"), [(1, 722.5, 127.5), (2, 750, 100)])
def test_the_power_check(tmp_path, formula, gb, gd):
    log = field_log()
    log.loc[59, "shaded"] = 1  # on the full hour, which it ends
    log.loc[60, "shaded"] = 1
    log.loc[400:410, "t_amb"] = np.nan
    log.loc[720:779, "gb"] -= 200
    log.to_csv(tmp_path / "field.csv", index=False)
    units = {
        "t_in": "degC",
        "t_out": "degC",
        "t_amb": "degC",
        "mdot": "kg/s",
        "gb": "W/m2",
        "gd": "W/m2",
        "aoi": "deg",
    }
    data = {
        "files": ["field.csv"],
        "columns": {k: {"name": k, "unit": v} for k, v in units.items()},
        **READING,
    }
    expected = 500 / (0.78 * (0.86 * gb + 0.92 * gd) - 3.6 * 40 - 0.014 * 1600)
    check = {"method": "iso-24194", "formula": formula, "safety_factor": 1.0 if formula == 1 else 0.9}
    model = {"kind": "qdt", "area_m2": 100 if formula == 2 else 125}
    results = heliofit.run(
        write_study(tmp_path, "s.toml", model=model, data=data, parameters=COLLECTOR, check=check)
    )
    found = results.check
    assert ("power-check-failed" in codes(results)) is (formula == 1)
    assert found.ratio == pytest.approx(expected * 100 / model["area_m2"], rel=1e-3)
    assert found.rows == 26 and sorted(filter(None, found.power.refused.values())) == [1, 1, 2]
    assert found.power.passed is (formula == 2)


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_slow_log_of_a_field_is_checked_as_a_departure(minutes):
    """The fluid warms by 2 K an hour, which takes 4.4 W/m²."""
    hours = np.arange(1, 24 * 60 // minutes + 1) * minutes / 60
    log = pd.DataFrame({"time": pd.Timestamp("2024-06-01") + pd.to_timedelta(hours, unit="h")})
    log = log.assign(
        t_amb=2 * hours + 5, t_in=2 * hours + 40, t_out=2 * hours + 50, mdot=1.25, gb=800, gd=100, aoi=0
    )
    found = heliofit.check(collector(log, area_m2=100), COLLECTOR, method="iso-24194")
    expected = 0.78 * (800 + 0.92 * 100) - 3.6 * 40 - 0.014 * 1600 - 8000 * 2 / 3600
    assert found.rows == 24 and found.ratio == pytest.approx(500 / expected, rel=1e-6)
    assert "field-logged-slowly" in codes(found)


def test_too_few_hours_give_no_decision():
    found = heliofit.check(collector(field_log(3), area_m2=100), COLLECTOR, method="iso-24194")
    assert found.power.passed is None and "power-check-hours-too-few" in codes(found)


@pytest.mark.parametrize(
    ("check", "parameters", "code"),
    [
        ({}, {}, "parameter-value-missing"),
        ({"method": "iso-24194", "safety_factor": 0.1}, GIVEN, "safety-factor-is-margin"),
        ({"formula": 1}, GIVEN, "power-check-not-chosen"),
        ({"method": "iso-24194"}, GIVEN, "power-check-needs-collector"),
        ({"area_m2": 3}, GIVEN, "check-area-unused"),
        ({"sensors": {"hh": {"gain": 0.01}}}, GIVEN, "channel-not-read"),
        ({}, GIVEN | {"a3": -90}, "check-predicts-nothing"),
    ],
)
def test_bad_checks_are_refused(tmp_path, check, parameters, code):
    tables = {"model": CSTG, "data": {"files": [str(DAYS)]}, "parameters": parameters, "check": check}
    with pytest.raises(heliofit.InputError) as caught:
        heliofit.run(write_study(tmp_path, "s.toml", **tables))
    assert caught.value.code == code
