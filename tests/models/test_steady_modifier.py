"""A steady-state test's modifier tables, and the budget's lines for what is assumed."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import heliofit
from tests.helpers import CONSTANT_FLUID, write_study

pytestmark = pytest.mark.slow

LOSSES = {"a1": 1.5, "a2": 0.005}
ALONG, ACROSS = {35: 0.97, 60: 0.84}, {15: 1.04, 40: 1.22, 60: 1.4}
PREDICT = {"locations": ["athens"], "loads_l_day": [200]}
SST, QDT = {"eta0hem": 0.75, "a1": 3.6, "a2": 0.01}, {"eta0b": 0.75, "a1": 3.6, "a2": 0.01}


def linear(table, angles):
    return np.interp(np.abs(angles), [0, *table, 90], [1, *table.values(), 0])


def named(prefix, table):
    return {f"{prefix}_{angle}": k for angle, k in table.items()}


def points(k, **columns):
    """Sixteen at normal incidence, and then one for each value of the modifier."""
    k = np.append(np.ones(16), k)
    dt = np.append(np.repeat([0.0, 20, 40, 60], 4), np.zeros(len(k) - 16))
    q = 0.6 * k * 900 - 1.5 * dt - 0.005 * dt**2 + np.resize([0.01, -0.01], len(k))
    rise = 2 * q / (0.04 * CONSTANT_FLUID["cp"])
    frame = {"t_in": 20 + dt - rise / 2, "t_out": 20 + dt + rise / 2, "t_amb": 20.0, "g": 900.0, "mdot": 0.04}
    return pd.DataFrame(frame | {name: np.append(np.zeros(16), at) for name, at in columns.items()})


def run(folder, frame=None, model=(), **tables):
    if frame is not None:
        units = {"t": "degC", "g": "W/m2", "m": "kg/s", "a": "deg"}
        frame.rename(columns=lambda name: f"{name} [{units[name[0]]}]").to_csv(
            folder / "points.csv", index=False
        )
        tables["data"] = {"files": ["points.csv"], "fluid": CONSTANT_FLUID}
    return heliofit.run(write_study(folder, model={"kind": "sst", "area_m2": 2, **dict(model)}, **tables))


def converted(results):
    return dict(zip(results.rating.converted.names, results.rating.converted.values, strict=True))


def lines(results, method="gum"):
    budget = next(b for b in results.budgets if b.location and b.method == method)
    return {row.source: abs(row.contribution) for row in budget.rows if row.source.startswith("modifier")}


def test_a_table_is_kept_and_kd_is_its_mean(tmp_path):
    results = run(tmp_path, points(linear(ALONG, [35, -35, 60, -60]), aoi=[35, -35, 60, -60]))
    steps = np.arange(0, 91, 10)
    kd = np.average(linear(ALONG, steps), weights=np.sin(np.radians(2 * steps)))
    assert results.rating.modifiers["Kb"].values == pytest.approx(linear(ALONG, steps), abs=1e-4)
    assert converted(results)["kd"] == pytest.approx(kd, abs=1e-4)
    assert converted(results)["eta0b"] == pytest.approx(0.6 / (0.85 + 0.15 * kd), abs=1e-4)


@pytest.mark.parametrize(("method", "tubes"), [("f-chart", "up-slope"), ("hourly", "across-slope")])
def test_two_tables_give_the_year_of_the_same_quasi_dynamic_sheet(tmp_path, method, tubes):
    along, across = [35, 60, 0, 0, 0, 35], [0, 0, 15, -40, 60, 60]
    frame = points(linear(ALONG, along) * linear(ACROSS, across), aoi_l=along, aoi_t=across)
    tables, predict = named("kl", ALONG) | named("kt", ACROSS), PREDICT | {"method": method}
    fitted = run(tmp_path, frame, {"beam": "biaxial", "tubes": tubes}, predict=predict)
    assert {name: fitted.parameters[name].value for name in tables} == pytest.approx(tables, abs=1e-4)

    x, y = np.random.default_rng(1).uniform(-1, 1, (2, 200_000))  # even on the disc: weighted by cos θ
    x, y = x[x**2 + y**2 < 1], y[x**2 + y**2 < 1]
    seen = [np.degrees(np.arctan2(side, np.sqrt(1 - x**2 - y**2))) for side in (x, y)]
    kd = np.mean(linear(ALONG, seen[0]) * linear(ACROSS, seen[1]))
    assert converted(fitted)["kd"] == pytest.approx(kd, rel=0.015)  # the standard's steps are coarse

    for kind, optics in (("sst", {"eta0hem": 0.6}), ("qdt", converted(fitted))):
        model = {"kind": kind, "tubes": tubes}
        sheet = run(tmp_path, None, model, parameters=optics | LOSSES | tables, predict=predict)
        assert sheet.predictions[0].f_sol == pytest.approx(fitted.predictions[0].f_sol, abs=2e-4)
        yields = [one.rating.yields_kwh_m2["athens"].values for one in (sheet, fitted)]
        assert yields[0] == pytest.approx(yields[1], rel=1e-3)


def test_aoi_alone_is_read_across_the_tubes_and_said_to_be(tmp_path):
    results = run(tmp_path, points([1.22, 1.4], aoi=[40, 60]), {"beam": "biaxial"}, rating={})
    assert results.parameters["kt_60"].value == pytest.approx(1.4, abs=1e-3)
    assert {"angle-plane-assumed", "modifier-table-assumed"} <= {one.code for one in results.messages}
    assert results.rating.modifiers["KL"].u[5] > 0.03


def test_projected_angles_are_not_taken_for_normal_incidence_by_one_table(tmp_path):
    results = run(tmp_path, points([0.9, 0.9], aoi_l=[50, 0], aoi_t=[0, 50]))
    assert results.parameters["khem_50"].value == pytest.approx(0.9, abs=1e-3)


@pytest.mark.parametrize(("tubes", "name"), [("up-slope", "kt"), ("across-slope", "kl")])
def test_a_site_gives_the_angles_on_the_tubes(tubes, name):
    noons = pd.date_range("2024-03-19 11:50", periods=4, freq="10min", tz="UTC")
    time = pd.DatetimeIndex([t + pd.Timedelta(days=day) for day in range(4) for t in noons])
    time = time.append(pd.DatetimeIndex(["2024-03-23 08:47", "2024-03-23 15:27"], tz="UTC"))
    sun = pvlib.solarposition.get_solarposition(time[-2:], 40, 0)
    angle = pvlib.irradiance.aoi(40, 180, sun.apparent_zenith, sun.azimuth).mean()
    site = {"latitude": 40, "longitude": 0, "tilt_deg": 40}
    model = heliofit.SST(area_m2=2, beam="biaxial", tubes=tubes)
    prepared = heliofit.prepare(model, points([1.2, 1.2]).assign(time=time), site=site, fluid=CONSTANT_FLUID)
    assert heliofit.fit(prepared).values[f"{name}_{angle:.0f}"] == pytest.approx(1.2, abs=2e-3)


@pytest.mark.parametrize(
    ("model", "parameters", "expected"),
    [
        ({}, SST, {"modifier", "modifier_kd"}),
        ({}, SST | {"khem_50": 0.93}, {"modifier_shape", "modifier_kd"}),
        ({}, SST | named("kt", ACROSS), {"modifier", "modifier_shape", "modifier_beam", "modifier_kd"}),
        ({"kind": "qdt", "diffuse": "integrated"}, QDT | {"b0": 0.1}, {"modifier_kd"}),
        ({"kind": "qdt"}, QDT | {"kd": 0.9, "kb_50": 0.93}, {"modifier_shape"}),
        ({"kind": "qdt"}, QDT | {"kd": 0.9, "b0": 0.1}, set()),
    ],
)
def test_each_assumption_has_a_line_and_is_no_parameter(tmp_path, model, parameters, expected):
    given = parameters | {"a1": {"value": 3.6, "u": 0.1}}
    tables = {"predict": PREDICT, "uncertainty": {"methods": ["gum"]}, "rating": {"area_m2": 1.8}}
    results = run(tmp_path, None, model, parameters=given, **tables)
    assert lines(results).keys() == expected and all(size > 1e-4 for size in lines(results).values())
    assert set(results.parameters) == set(results.rating.rescaled.names) == set(parameters)
    at_0k = results.rating.dt_k.index(0)
    assert results.rating.power["clear"].u[at_0k] < 1e-6
    assert (results.rating.power["grey"].u[at_0k] > 10) == ("modifier_kd" in expected)


@pytest.mark.parametrize("method", ["f-chart", "hourly"])
def test_the_interval_without_angles_holds_the_usual_flat_plates(tmp_path, method):
    predict = PREDICT | {"method": method}
    uncertainty = {"methods": ["gum", "monte-carlo"], "trials": 1000}
    results = run(tmp_path, parameters=SST, predict=predict, uncertainty=uncertainty)
    linear_budget, drawn = (b for b in results.budgets if b.location)
    assert drawn.u == pytest.approx(linear_budget.u, rel=0.12)
    ends = []
    for b0, kd in ((0.28, 0.8), (0.05, 0.97)):
        same = QDT | {"eta0b": 0.75 / (0.85 + 0.15 * kd), "b0": b0, "kd": kd}
        ends.append(
            run(tmp_path, None, {"kind": "qdt"}, parameters=same, predict=predict).predictions[0].f_sol
        )
    low, high = linear_budget.interval
    assert low < ends[0] < ends[1] < high and high - low < 2 * np.ptp(ends)
