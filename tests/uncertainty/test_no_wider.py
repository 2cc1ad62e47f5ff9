"""Budgets that are no wider than the test deserves, and no narrower under a delay."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import heliofit
from heliofit.identify.delay import outlet_delay
from tests.helpers import COLLECTOR, CONSTANT_FLUID, prepare_qdt, qdt_log
from validation.virtual import bench

pytestmark = pytest.mark.slow


def u_a1(varied=0.0, points=4, copies=1, decimals=6, levels=(22, 40, 60, 80)):
    rng, t_in = np.random.default_rng(3), np.repeat(levels, points) + 0.0
    g, t_out = 900 + varied * rng.normal(size=len(t_in)), t_in
    for _ in range(20):
        dt = (t_in + t_out) / 2 - 22
        t_out = t_in + (0.75 * g - 3.6 * dt - 0.015 * dt**2) / 80
    t_out = (t_out + rng.normal(0, 0.03, len(t_in))).round(decimals)
    columns = {"t_in [degC]": t_in, "t_out [degC]": t_out, "g [W/m2]": g}
    table = pd.DataFrame(columns | {"t_amb [degC]": 22.0, "mdot [kg/s]": 0.04})
    table = table.loc[table.index.repeat(copies)].reset_index(drop=True)
    prepared = heliofit.prepare(heliofit.SST(area_m2=2), table, fluid=CONSTANT_FLUID)
    return heliofit.budget(heliofit.fit(prepared, starts=1)).budget("a1").u


@pytest.mark.parametrize(
    "alike", [{}, {"decimals": 1}, {"points": 20}, {"points": 2, "copies": 2, "varied": 30}], ids=str
)
def test_points_that_are_alike_give_the_budget_of_points_that_vary(alike):
    assert 0.7 < u_a1(**alike) / u_a1(varied=30) < 2


def test_the_t_ratio_is_that_of_the_plain_regression():
    prepared = prepare_qdt(qdt_log(step_s=300, noise=10, persistence=0.9, seed=1))
    rows, fit = prepared.rows, heliofit.fit(prepared, starts=1, t_ratio=0)
    slant = rows["gb"] * (1 / np.cos(np.radians(rows["aoi"])) - 1)
    x = np.column_stack([rows["gb"], slant, rows["gd"], rows["dt"], -rows["dt2"], rows["dtm_dt"]])
    t_ratio = sm.OLS(rows["q"], x).fit().tvalues[4]
    assert fit.values["a2"] / fit.u["a2"] < 0.6 * t_ratio
    for covariance in ("auto", "independent"):
        for factor, dropped in ((0.99, []), (1.01, ["a2"])):
            again = heliofit.fit(prepared, starts=1, t_ratio=factor * t_ratio, covariance=covariance)
            assert list(again.dropped) == dropped


def virtual(simulate, parameters=COLLECTOR, **model):
    model = {"kind": "qdt", "area_m2": 2.0, **model}
    with bench(model=model, parameters=parameters, simulate=simulate, fit={"starts": 1}) as truth:
        return truth.fitting(truth.run(np.random.default_rng(5))[0])


def test_a_simulated_outlet_shows_no_day_effects_where_there_are_none():
    heavy = COLLECTOR | {"eta0b": 0.53, "a1": 10.7, "a5": 45000.0}
    opened = virtual({"nodes": 10, "log_every_s": 120}, heavy, dynamics="one-node", segments=4)
    assert all(size.used < 2 * size.assumed for size in opened.days.sizes.values())


def test_an_offset_reaches_a_simulated_outlet_by_the_heat_removal_factor():
    model = heliofit.QDT(area_m2=2, dynamics="one-node")
    rows = prepare_qdt(qdt_log(days=1), model).rows
    p = {name: np.array([[value]]) for name, value in (COLLECTOR | {"a1": 20.0, "a2": 0.0}).items()}
    assert model.day_effects(p, rows)["offset_w_m2"].column[5:] == pytest.approx(160 / (160 + 20), rel=1e-3)


@pytest.mark.parametrize("every_s", [10, 60])
def test_a_delay_is_found_and_budgeted(every_s):
    opened = virtual({"delay_s": 25, "log_every_s": every_s})
    fit, error = opened.least_squares, opened.unseen[-1]
    assert error.source.name == "delay" and error.found == pytest.approx(25, abs=4)
    bias = fit.values["a5"] - COLLECTOR["a5"]
    assert 3000 < bias < 1.96 * error.source.u[0] * abs(error.shifts[0, fit.names.index("a5")]) < 2 * bias


def test_a_delay_is_named_in_a_note_and_a_line():
    log = qdt_log(noise=0.3)
    log["t_out [degC]"] = log["t_out [degC]"].shift(1)
    fit = heliofit.fit(prepare_qdt(log.drop(log.index[::480])), starts=1)
    assert any("a delay of 60 s" in warning for warning in fit.warnings)
    assert "delay" in [row.source for row in heliofit.budget(fit).budget("a5").rows]


def test_noise_is_no_delay():
    assert outlet_delay(heliofit.fit(prepare_qdt(qdt_log(noise=3)), starts=1)) is None
    assert outlet_delay(virtual({}).least_squares) is None
