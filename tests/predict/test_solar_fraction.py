import calendar
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.physics.drawoff import after_solar_day, daily_delivery, smoothed_step
from heliofit.weather import reference
from validation.common import published


def test_demand_matches_the_published_one_to_a_megajoule():
    table = published("yearly_by_load.csv")
    system = {"a1": 1.89, "a2": 0.57, "a3": -2.11, "us": 4.6}
    found = heliofit.solar_fraction(heliofit.CSTG(volume_l=300), system).merge(
        table, on=["location", "load_l_day"]
    )
    assert len(found) == len(table)
    assert np.abs(found.qd_mj_x - found.qd_mj_y).max() < 1


def test_fchart_matches_a_calculation_by_hand():
    """Two collectors of 1.9 m², FR(τα) 0.792 and FRUL 4.0; 300 l; ε 0.8; 280 l a day in Würzburg."""
    area, rate = 3.8, 100 / 3600 * 1.03 * 3900 * 2
    table = pd.read_csv(Path(reference.__file__).with_name("reference_climates.csv")).query(
        "location == 'wurzburg'"
    )
    cold = pd.Series(
        10 + 3 * np.sin(2 * np.pi * (np.arange(1, 366) - 137) / 365), pd.date_range("2021", periods=365)
    )
    exchanger, solar, demand = 1 / (1 + area * 4.0 / rate * (1 / 0.8 - 1)), 0, 0
    for month, h, ta in zip(table.month, table.h45_mj_m2_day, table.t_amb_c, strict=True):
        days, tm = calendar.monthrange(2021, month)[1], cold[cold.index.month == month].mean()
        load = 280 * 4180 * (45 - tm) * days
        x = 4.0 * exchanger * days * 86400 * area / load * (300 / 75 / area) ** -0.25
        x *= 11.6 + 1.18 * 45 + 3.86 * tm - 2.32 * ta
        y = 0.792 * exchanger * 0.94 * h * 1e6 * days * area / load
        solar += load * min(max(1.029 * y - 0.065 * x - 0.245 * y**2 + 0.0018 * x**2 + 0.0215 * y**3, 0), 1)
        demand += load

    to_mean = 1 / (1 - 4.0 * area / (2 * rate))
    collector = {"eta0hem": 0.792 * to_mean, "a1": 4.0 * to_mean - 0.4, "a2": 0.01}
    system = {"area_m2": area, "volume_l": 300, "flow_kg_s_m2": rate / 3900 / area, "cp_j_kg_k": 3900}
    found = heliofit.solar_fraction(
        heliofit.SST(area_m2=1.9),
        collector,
        locations=["wurzburg"],
        loads_l_day=[280],
        system=system | {"exchanger_effectiveness": 0.8},
        pump_w=40,
    )
    assert found.ql_mj[0] == pytest.approx(solar / 1e6, rel=1e-4)
    assert found.f_sol[0] == pytest.approx((solar - 40 * 2000 * 3600) / demand, rel=1e-4)
    assert any("collector area of 5 to 120" in warning for warning in found.attrs["warnings"])


@pytest.mark.parametrize("load_volumes", [0.8, 3.0])
def test_cstg_without_losses_delivers_what_it_collects(load_volumes):
    one, day = np.ones(1), np.ones(365)
    g = smoothed_step(np.array([[0.35]]))
    store = (after_solar_day(g), g, 1.254, np.array([load_volumes]), 45.0)
    daily = daily_delivery(1.2 * one, 0 * one, -one, 0 * one, *store, 15 * day, 20 * day, 5 * day, 10 * day)
    assert daily[0, 0] == pytest.approx(1.2 * 15 - 1)


def test_an_oversized_cstg_system_meets_the_demand_and_no_more():
    system = {"a1": 30, "a2": 0.5, "a3": 60, "us": 1}
    found = heliofit.solar_fraction(
        heliofit.CSTG(volume_l=300), system, locations=["athens"], loads_l_day=[55]
    )
    assert found.f_sol[0] == pytest.approx(1)
