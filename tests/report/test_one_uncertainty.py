import numpy as np
import pandas as pd
import pytest

import heliofit
from heliofit.analyses import budgets, posterior, rating
from heliofit.report.outputs.tables import table_rows
from heliofit.report.sections.conformity import conformity_section
from heliofit.report.sections.first_page import result_section
from heliofit.study.opened import open_study
from tests.helpers import CONSTANT_FLUID, write_study

pytestmark = pytest.mark.slow


def steady_study(folder, wind=3.0, terms=(), **tables):
    rng = np.random.default_rng(1)
    t_mean, g = np.repeat([22.0, 44, 66, 88], 4), rng.uniform(850, 1020, 16)
    wind, dt = wind + rng.uniform(-0.03, 0.03, 16), t_mean - 22
    rise = (0.75 * g - 3.6 * dt - 0.014 * dt**2 + rng.normal(0, 3, 16)) / 80
    columns = {"t_in [degC]": t_mean - rise / 2, "t_out [degC]": t_mean + rise / 2, "t_amb [degC]": 22}
    columns |= {"g [W/m2]": g, "wind [m/s]": wind, "mdot [kg/s]": 0.04}
    pd.DataFrame(columns).to_csv(folder / "points.csv", index=False)
    model = {"kind": "sst", "area_m2": 2, "terms": list(terms)}
    return write_study(folder, model=model, data={"files": ["points.csv"], "fluid": CONSTANT_FLUID}, **tables)


def page_one(results):
    """The U of eta0hem, and the cells of the clear sky's power."""
    parameters, power = [block for block in result_section(results).detail if hasattr(block, "rows")][:2]
    return float(parameters.rows[0][parameters.columns.index("U")]), power.rows[0][2:]


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"sensors": {"t_amb": {"offset": 5}, "g": {"gain": 0.01, "dof": 2}}, "uncertainty": {}},
        {"sensors": {"area": {"gain": 0.01}}, "uncertainty": {"coverage": 0.99}},
    ],
)
def test_the_peak_efficiency_and_its_power_have_one_uncertainty(tmp_path, tables):
    big_u, cells = page_one(heliofit.run(steady_study(tmp_path, **tables)))
    assert float(cells[0].partition("± ")[2]) == pytest.approx(1000 * big_u, abs=0.55)


def test_powers_follow_the_trials_where_those_are_stated(tmp_path):
    sensors = {"g": {"gain": 0.05, "distribution": "u-shaped"}}
    path = steady_study(tmp_path, sensors=sensors, uncertainty={"methods": ["monte-carlo"], "trials": 400})
    with open_study(path) as opened:
        drawn = budgets.analyse(opened).record
        clear = rating.analyse(opened, [posterior.analyse(opened).record[1], drawn]).record.power["clear"]
    assert clear.intervals[1] == pytest.approx(1000 * np.array(drawn.budgets[0].interval))
    # The neighbour has no budget of its own. 95 % of an arcsine lie within 1.41 u, not 1.96 u.
    assert np.ptp(clear.intervals[2]) / 2 / clear.u[2] == pytest.approx(1.45, abs=0.1)


def test_the_power_table_keeps_to_the_winds_that_were_tested(tmp_path):
    results = heliofit.run(steady_study(tmp_path, 2.0, ("a3", "a6"), rating={"yield_at_c": [75]}))
    assert "rating-wind-untested" in [message.code for message in results.messages]
    value, big_u = map(float, page_one(results)[1][3].split(" ± "))
    assert value == pytest.approx(750 - 3.6 * 50 - 0.014 * 2500, abs=big_u) and big_u < 25
    # The year's wind of 3 m/s is as far from the test.
    assert all(figures.withheld == [True] for figures in results.rating.yields_kwh_m2.values())
    assert len(table_rows(results)["yields"]) == 1


def test_powers_that_might_rise_with_temperature_are_withheld(tmp_path):
    days = {"between_days": {"loss": 0.3}}
    results = heliofit.run(steady_study(tmp_path, uncertainty=days))
    cells = page_one(results)[1]
    assert "±" in cells[0] and cells[-1] == "–"
    assert table_rows(results)["power"][len(results.rating.dt_k)][4] is None


def test_an_empty_acceptance_interval_is_called_so(tmp_path):
    requirement = {"quantity": "eta0hem", "declared": 0.75, "tolerance": 0.002}
    results = heliofit.run(steady_study(tmp_path, uncertainty={}, conformity=[requirement]))
    assert "never: empty" in conformity_section(results).brief[0].rows[0]
    assert table_rows(results)["conformity"][1][-3:-1] == ["empty", "empty"]


def test_a_mass_flow_meter_is_called_so_and_a_percentage_is_doubted(tmp_path):
    sensors = {"vdot": {"gain": 0.3}, "g": {"gain": 0.01, "correlation": {"vdot": 0.5}}}
    results = heliofit.run(steady_study(tmp_path, sensors=sensors, uncertainty={}))
    sources = [row.source for row in results.budget("eta0hem").rows]
    assert "mdot.gain" in sources and "vdot.gain" not in sources
    assert [m.values["meant"] for m in results.messages if m.code == "gain-like-percent"] == [0.003]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        *(({"sensors": {"g": {"gain": 0.03, "k": k}}}, "did you mean 2[?]") for k in (95, 0.95, 95.45)),
        ({"sensors": {"g": {"gain": {"value": 0.03, "k": 68}}}}, "did you mean 1[?]"),
        ({"sensors": {"g": {"gain": 0.03, "k": 0.5}}}, "cannot be a coverage factor"),
        ({"parameters": {"a2": {"value": 0.01, "fixed": True, "U": 0.01, "k": 99}}}, "did you mean 2.58"),
        ({"uncertainty": {"coverage": 2}}, "did you mean 0.9545"),
        ({"uncertainty": {"coverage": 95}}, "write 0.95"),
        ({"conformity": [{"quantity": "a1", "declared": 3, "tolerance": 5}]}, "write 0.05"),
        ({"conformity": [{"quantity": "a1", "max": 3, "guard_band": 95}]}, "Write 1 for the whole"),
        ({"conformity": [{"quantity": "eta0hem", "max": 80}]}, "Write 60 % as 0.6"),
    ],
)
def test_probabilities_percentages_and_factors_are_not_confused(tmp_path, tables, words):
    with pytest.raises(heliofit.InputError, match=words):
        heliofit.run(steady_study(tmp_path, **{"uncertainty": {}} | tables))


@pytest.mark.parametrize("k", [1, 2.57, 4.3, 12.71])
def test_student_factors_pass(tmp_path, k):
    with open_study(steady_study(tmp_path, sensors={"g": {"gain": 0.03, "k": k}})) as opened:
        assert opened.sensors["g"].standard("gain") == pytest.approx(0.03 / k)
