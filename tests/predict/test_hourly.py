from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import heliofit
from heliofit.weather.reference import reference_weather
from tests.helpers import COLLECTOR, qdt_study, write_study
from validation import hourly, store_draws
from validation.hourly import COLLECTORS, FLAT, TUBES, UNCOVERED
from validation.virtual import bench

pytestmark = pytest.mark.slow

PLACE = {"locations": ["wurzburg"], "loads_l_day": [200]}
SYSTEM = {"area_m2": 4, "volume_l": 300}
HOURLY = PLACE | {"method": "hourly", "system": SYSTEM}
RISES = ("eta0b", "kd", "kl_50", "kt_40", "system.area_m2")
FALLS = ("b0", "a1", "a2", "a4", "a5", "system.loss_w_k", "system.pipe_loss_w_k")


def year(parameters, model=None, **settings):
    return heliofit.solar_fraction(model or heliofit.QDT(area_m2=2), parameters, **HOURLY | settings)


def study(folder, parameters=FLAT, **tables):
    usual = {"model": {"kind": "qdt", "area_m2": 2}, "parameters": parameters, "predict": HOURLY}
    return heliofit.run(write_study(folder, **usual | tables))


@pytest.mark.parametrize("system", hourly.SYSTEMS)
@pytest.mark.parametrize("collector", COLLECTORS)
def test_energy_closes_and_the_default_step_is_fine_enough(collector, system):
    assert hourly.energy_error(COLLECTORS[collector], **hourly.SYSTEMS[system]) < 1e-9
    assert (
        hourly.step_error_points(COLLECTORS[collector], **hourly.SYSTEMS[system], locations=["athens"]) < 0.2
    )


@pytest.mark.parametrize("case", [("Greensboro", 0.05, 110), ("Sand Point", 0.3, 400)])
def test_sam_lies_between_the_mixed_and_the_stratified_store(case):
    assert hourly.brackets(hourly.beside_sam(*case))


@pytest.mark.parametrize("collector", COLLECTORS)
@settings(max_examples=12)
@given(
    st.sampled_from(["athens", "stockholm"]),
    st.integers(1, 12),
    st.floats(100, 500),
    st.floats(2, 8),
    st.floats(0.85, 1.15),
)
def test_f_sol_rises_with_gains_and_falls_with_losses(collector, place, layers, load, area, scale):
    system = {"layers": layers, "volume_l": 300}
    years, p = hourly.predictor(
        COLLECTORS[collector], locations=[place], loads_l_day=[load], system=system, t_indoor_c=0
    )
    p |= {"a1": scale * p["a1"], "system.area_m2": area, "system.loss_w_k": 2.0, "system.pipe_loss_w_k": 3.0}
    names = [name for name in (*RISES, *FALLS) if name in p]
    f_sol = years.f_sol({k: v * (1 + 0.05 * (np.array(["", *names]) == k))[:, None] for k, v in p.items()})[
        :, 0
    ]
    assert dict(zip(names, np.sign(f_sol[1:] - f_sol[0]), strict=True)) == {
        n: 1 if n in RISES else -1 for n in names
    }


def test_a_year_does_not_depend_on_its_neighbours_in_the_batch():
    years, p = hourly.predictor(FLAT)
    batch = {k: v * np.random.default_rng(len(k)).uniform(0.5, 1.2, (40, 1)) for k, v in p.items()}
    assert years.f_sol(batch)[35:36] == pytest.approx(
        years.f_sol({k: v[35:36] for k, v in batch.items()}), abs=1e-7
    )


@pytest.mark.parametrize("parameters", [TUBES, UNCOVERED])
def test_every_parameter_and_the_systems_settings_are_in_the_budget(tmp_path, parameters):
    given = {name: {"value": value, "u": 0.02 * value} for name, value in parameters.items()}
    predict = HOURLY | {"system": SYSTEM | {"loss_w_k": {"value": 2, "u": 0.4}}, "wind_m_s": 2}
    results = study(
        tmp_path, given, predict=predict, uncertainty={"methods": ["gum", "monte-carlo"], "trials": 500}
    )
    linear, drawn = (results.budget("f_sol", "wurzburg", 200, method) for method in ("gum", "monte-carlo"))
    assumed = {"modifier_shape"} if "kl_50" in parameters else set()
    sources = {row.source for row in linear.rows if row.contribution > 1e-6}
    assert sources == {*parameters, *assumed, "system.loss_w_k"}
    assert drawn.u == pytest.approx(linear.u, rel=0.1)
    up, down = (year(parameters, system=SYSTEM | {"loss_w_k": ua}, wind_m_s=2).f_sol[0] for ua in (2.2, 1.8))
    assert linear.rows[-1].sensitivity == pytest.approx((up - down) / 0.4, rel=0.02)


def test_design_studies_reach_the_systems_settings(tmp_path):
    changes = {"system": {"layers": [1], "store": ["outdoor"]}, "volume_l": [150], "a1": [3.0]}
    ranges = {"system": {"area_m2": [3, 6]}, "loss_w_k": [1, 2], "eta0b": [0.76, 0.8]}
    results = study(
        tmp_path, sensitivity={"methods": ["oat", "sobol"], "base": 64, "changes": changes, "ranges": ranges}
    )
    gains, (answer,) = {change.name: change.gain[0] for change in results.changes}, results.predictions
    assert gains["system.layers"] == pytest.approx(answer.f_sol_beside["mixed store"] - answer.f_sol)
    assert gains["system.volume_l"] == pytest.approx(
        year(FLAT, system=SYSTEM | {"volume_l": 150}).f_sol[0] - answer.f_sol
    )
    assert gains["system.store"] < 0 < gains["a1"]
    assert (
        results.sobol[0].indices["system.area_m2"].st
        > 0.8
        > results.sobol[0].indices["system.loss_w_k"].st
        > 0
    )


def test_sensor_errors_reach_it_but_one_of_the_area_does_not(tmp_path):
    tables = {"sensors": {"area": {"gain": 0.01}, "g": {"gain": 0.01}}, "accuracy": {"g": {"gain": [0.01]}}}
    results = heliofit.run(qdt_study(tmp_path, predict=HOURLY, uncertainty={}, **tables))
    rows = {row.source: row.contribution for row in results.budget("f_sol", "wurzburg", 200).rows}
    assert rows["g.gain"] == pytest.approx(results.accuracy[0].largest_change, rel=0.03)
    assert rows["area.gain"] < 0.02 * rows["g.gain"]
    per_m2, whole = (figures["clear"] for figures in (results.rating.power, results.rating.power_w))
    assert whole.values == pytest.approx(2 * np.array(per_m2.values))
    assert (whole.u[1] / 2) ** 2 == pytest.approx(
        per_m2.u[1] ** 2 - per_m2.contributions["area.gain"][1] ** 2, rel=1e-3
    )


class Own(heliofit.Collector):
    quasi_dynamic = True
    parameters = tuple(heliofit.Parameter(name) for name in UNCOVERED)

    def evaluate(self, p, rows):
        kb = np.maximum(1 - p["b0"] * (1 / np.cos(np.radians(rows["aoi"])) - 1), 0)
        wind, net = rows["wind"] - 3, rows["el"] - 5.670374419e-8 * (rows["t_amb"] + 273.15) ** 4
        gain = (
            p["eta0b"] * (kb * rows["gb"] + p["kd"] * rows["gd"]) + p["a4"] * net - p["a6"] * wind * rows["g"]
        )
        return (
            gain - (p["a1"] + p["a3"] * wind) * rows["dt"] - p["a2"] * rows["dt2"] - p["a5"] * rows["dtm_dt"]
        )


def test_a_users_own_collector_gets_the_year_of_the_built_in_one():
    windy = {"locations": [str(Path(hourly.pvlib.__file__).parent / "data" / hourly.WEATHER["Sand Point"])]}
    assert year(UNCOVERED, Own(area_m2=2), **windy).f_sol[0] == pytest.approx(
        year(UNCOVERED, **windy).f_sol[0], abs=1e-5
    )


def test_a_steady_model_of_ones_own_gets_the_assumed_modifier():
    class Plain(heliofit.Collector):
        parameters = tuple(heliofit.Parameter(name) for name in ("eta0hem", "a1", "a2"))

        def evaluate(self, p, rows):
            return p["eta0hem"] * rows["g"] - p["a1"] * rows["dt"] - p["a2"] * rows["dt2"]

    own, built_in = (
        year({"eta0hem": 0.77, "a1": 3.7, "a2": 0.015}, kind(area_m2=2)) for kind in (Plain, heliofit.SST)
    )
    assert own.f_sol[0] == pytest.approx(built_in.f_sol[0], abs=1e-6)
    assert own.attrs["warnings"] == built_in.attrs["warnings"] and "assumes b0" in " ".join(
        own.attrs["warnings"]
    )


def test_it_agrees_with_the_benchs_other_plant():
    plant = {"coil_w_k_m2": 5000, "coil_share": 0.05, "flow_kg_s_m2": 0.03, "layers": 2, "loss_w_k": 2}
    model = {"kind": "dst", "volume_l": 300, "area_m2": 4, "store": "indoor"}
    with bench(model=model, simulate={"plant": plant}, predict=PLACE) as other:
        expected = other.true_f_sol["wurzburg", 200]
    collector = {"eta0b": 0.76, "b0": 0.12, "kd": 0.92, "a1": 3.8, "a2": 0.012, "a5": 7000}
    system = SYSTEM | {
        "layers": 2,
        "loss_w_k": 2,
        "flow_kg_s_m2": 0.03,
        "cp_j_kg_k": 3800,
        "t_max_c": 200,
        "off_k": 4,
    }
    assert year(collector, system=system).f_sol[0] == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(
    ("parameters", "why"), [(TUBES, "its loss of 1.6"), (FLAT | {"eta0b": 0.5}, "its peak efficiency")]
)
@pytest.mark.parametrize("method", [None, "f-chart"])
def test_fchart_gives_way_where_it_cannot_describe_the_collector(parameters, why, method):
    instead = year(parameters, method=method)
    assert instead.f_sol[0] == year(parameters).f_sol[0]
    assert any(why in warning and "hour by hour" in warning for warning in instead.attrs["warnings"])


def test_fchart_stays_the_default_and_each_shows_the_other(tmp_path):
    by_chart = study(tmp_path, predict=PLACE | {"system": SYSTEM})
    (chart,), (hours,) = by_chart.predictions, study(tmp_path).predictions
    assert by_chart.prediction_method.startswith("f-chart")
    assert (chart.f_sol_beside["hourly"], hours.f_sol_beside["f-chart"]) == (hours.f_sol, chart.f_sol)
    assert "f-chart" not in study(tmp_path, UNCOVERED).predictions[0].f_sol_beside


def test_fchart_takes_its_modifier_from_the_optics():
    def by_chart(changes, **system):
        return year(COLLECTOR | changes, method="f-chart", system=SYSTEM | system).f_sol[0]

    perfect = {"b0": 0, "kd": 1}
    assert by_chart(perfect) == pytest.approx(by_chart(perfect, mean_modifier=1), abs=1e-4)
    assert by_chart({"b0": 0.3}) < by_chart({}) - 0.01
    assert by_chart({"b0": 0.3}, mean_modifier=0.94) == by_chart({}, mean_modifier=0.94)


def test_a_files_long_wave_irradiance_is_used_and_an_estimate_is_named(tmp_path):
    weather, stamps = reference_weather("wurzburg"), np.arange("2021", "2022", dtype="datetime64[h]").tolist()
    air = 5.670374419e-8 * (weather.t_amb + 273.15) ** 4

    def f_sol(sky, **changes):
        lines = ["LOCATION,Here,,,,,49.8,9.9,1,200", "DATA PERIODS,1,1"]
        for t, *cells in zip(stamps, weather.t_amb, sky, weather.ghi, weather.dni, weather.dhi, strict=True):
            lines.append(
                "2021,{0.month},{0.day},{1},0,?,{2},0,0,0,0,0,{3},{4},{5},{6},0,0,0,0,0,3".format(
                    t, t.hour + 1, *cells
                )
            )
        (tmp_path / "here.epw").write_text("\n".join(lines))
        found = year(UNCOVERED | changes, locations=[str(tmp_path / "here.epw")])
        return found.f_sol[0], any("long-wave" in warning for warning in found.attrs["warnings"])

    assert f_sol(air) == (pytest.approx(f_sol(air, a4=0)[0], abs=1e-9), False)
    estimated, is_named = f_sol(0 * air + 9999)
    assert is_named and f_sol(air - 90)[0] < estimated < f_sol(air - 30)[0]


def test_both_stores_predict_the_measured_draws(reference_data):
    stores = store_draws.checked(reference_data / "measured" / "store_draws")
    assert (
        max(stores[store][1][draw] for store in ("DST", "layered") for draw in store_draws.PREDICTED) < 1.05
    )
