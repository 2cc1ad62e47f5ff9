from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.weather import reference
from tests.helpers import COLLECTOR, write_study

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MAINS = [6, 7, 9, 11, 12, 13, 14, 13, 12, 11, 9, 6]
LISTED = {"fr_tau_alpha": 0.9 * 0.88, "fr_ul": 4.0}


def year(parameters, model=heliofit.QDT, **settings):
    usual = {"locations": ["wurzburg"], "loads_l_day": [300], "system": {"area_m2": 4.0}}
    frame = heliofit.solar_fraction(model(area_m2=1.9), parameters, **usual | settings)
    return frame.f_sol[0], {m.code: m for m in frame.attrs["messages"] if m.severity == "doubt"}


@pytest.mark.parametrize("test_flow", [None, 0.03])
def test_the_textbook_exercise_from_a_certificate_and_twelve_mains_temperatures(test_flow):
    """Two collectors of 1.9 m², each with 100 l/h of glycol; 300 l; ε 0.8; 280 l a day at 45 °C."""
    table = pd.read_csv(Path(reference.__file__).with_name("reference_climates.csv"))
    h, ta = table.query("location == 'wurzburg'")[["h45_mj_m2_day", "t_amb_c"]].to_numpy().T
    area, rate, mains, factor = 3.8, 100 / 3600 * 1.03 * 3900 / 1.9, np.array(MAINS), 1.0
    if test_flow:  # Duffie and Beckman's correction for the flow, which follows the fluid along the collector
        tested = test_flow * 4180
        factor = rate * -np.expm1(tested * np.log1p(-4.0 / tested) / rate) / 4.0
    factor /= 1 + factor * 4.0 / rate * (1 / 0.8 - 1)
    load = 280 * 4180 * (45 - mains) * DAYS
    x = 4.0 * factor * DAYS * 86400 * area / load * (300 / 75 / area) ** -0.25
    x *= 11.6 + 1.18 * 45 + 3.86 * mains - 2.32 * ta
    y = 0.792 * factor * 0.94 * h * 1e6 * DAYS * area / load
    f = np.clip(1.029 * y - 0.065 * x - 0.245 * y**2 + 0.0018 * x**2 + 0.0215 * y**3, 0, 1)

    found, doubts = year(
        LISTED | ({"test_flow_kg_s_m2": test_flow} if test_flow else {}),
        heliofit.SST,
        method="f-chart",
        locations=[{"weather": "wurzburg", "cold_water_c": MAINS}],
        loads_l_day=[280],
        system={
            "area_m2": area,
            "volume_l": 300,
            "flow_kg_s_m2": rate / 3900,
            "cp_j_kg_k": 3900,
            "exchanger_effectiveness": 0.8,
        },
    )
    assert found == pytest.approx(f @ load / load.sum(), abs=2e-4)
    assert not doubts


def test_a_certificate_is_rated_as_the_same_collector_on_the_mean_temperature(tmp_path):
    def rated(parameters):
        tables = {"model": {"kind": "sst", "area_m2": 2}, "parameters": parameters}
        return heliofit.run(write_study(tmp_path, **tables)).rating.power["hazy"]

    to_mean, angle = 1 / (1 - 4.0 / (2 * 0.02 * 4180)), {"khem_50": 0.92}
    listed, same = (
        rated(LISTED | angle),
        rated({"eta0hem": 0.792 * to_mean, "a1": 4.0 * to_mean, "a2": 0} | angle),
    )
    assert listed.values == pytest.approx(same.values) and listed.u == pytest.approx(same.u)


def test_a_certificate_without_its_flow_is_doubted_in_a_slow_loop():
    slow = {"method": "hourly", "system": {"flow_kg_s_m2": 0.004}}
    assert "test-flow-unknown" in year(LISTED, heliofit.SST, **slow)[1]
    assert not year(LISTED | {"test_flow_kg_s_m2": 0.02}, heliofit.SST, **slow)[1]
    with pytest.raises(heliofit.InputError, match="a1 refers to the mean"):
        year(LISTED | {"a1": 4.0}, heliofit.SST)


@pytest.mark.parametrize(
    ("changes", "is_hourly"),
    [({"a1": 7.7}, False), ({"a3": 0.01}, False), ({"a1": 7.8}, True), ({"eta0b": 0.55}, True)],
)
def test_a_study_that_names_no_method_is_told_both_figures(changes, is_hourly):
    (found, doubts), (hourly, none) = year(COLLECTOR | changes), year(COLLECTOR | changes, method="hourly")
    told = doubts["year-methods-differ"].values
    assert told["hourly"] == pytest.approx(100 * hourly) and told["f_chart"] < told["hourly"] - 3
    assert 100 * found == pytest.approx(told["hourly" if is_hourly else "f_chart"])
    assert len(doubts) == 1 and not none
    assert list(year(COLLECTOR | changes, method="f-chart")[1]) == (["fchart-replaced"] if is_hourly else [])


def test_figures_that_agree_raise_no_doubt():
    assert not year(COLLECTOR, system={"area_m2": 4.0, "layers": 1}, loads_l_day=[400])[1]


def test_twelve_mains_temperatures_set_a_system_s_demand_too():
    known = {"a1": 1.87, "a2": 0.75, "a3": -2.4, "us": 5.07}

    def demand(**location):
        where = {"locations": [{"weather": "athens", **location}], "loads_l_day": [100]}
        return heliofit.solar_fraction(heliofit.CSTG(volume_l=300), known, **where).qd_mj[0]

    assert demand(cold_water_c=MAINS) == pytest.approx(0.418 * (45 - np.array(MAINS)) @ DAYS)
    for wrong in ({"cold_water_c": MAINS[1:]}, {"cold_water_c": MAINS, "cold_water_amplitude_k": 2}):
        with pytest.raises(heliofit.InputError, match="twelve"):
            demand(**wrong)
