import numpy as np
import pytest

import heliofit
from heliofit.predict.climates import Location, load_climate
from tests.helpers import COLLECTOR, write_study
from validation.collectors import virtual_results

# With Kd the mean of Kb, which is what an SST must assume.
TRUTH = COLLECTOR | {"kd": 1 / 1.14}
PREDICT = {"locations": ["davos"], "loads_l_day": [150]}


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steady")
    simulate = {"test": "steady-log", "step_s": 5}
    study = write_study(
        folder, model={"kind": "qdt", "area_m2": 2}, parameters=TRUTH, simulate=simulate, predict=PREDICT
    )
    return heliofit.run(heliofit.simulate(study, folder / "test"), folder / "out")


@pytest.fixture(scope="module")
def dynamic():
    return virtual_results(
        {}, TRUTH, predict=PREDICT, rating={"area_m2": 1.6}, uncertainty={"between_days": False}
    )


def exhibit(results, title):
    return next(found.columns for found in results.exhibits if found.title == title)


def converted(results):
    found = results.rating.converted
    return {name: pair for name, *pair in zip(found.names, found.values, found.u, strict=True)}


def test_a_raw_log_gives_points_modifier_capacity_and_time_constant(steady):
    assert steady.fit.rows == 16 + 2 + 1
    assert sum(steady.fit.removed.values()) + 18 * 120 < steady.fit.readings
    khem = (0.85 * (1 - 0.14 * (1 / np.cos(np.radians(50)) - 1)) + 0.15 / 1.14) / (0.85 + 0.15 / 1.14)
    for name, true in (("khem_50", khem), ("a5", 8000), ("a1", 3.6)):
        assert abs(steady.parameters[name].value - true) < 4 * steady.parameters[name].u
    assert exhibit(steady, "Time constant")["Time constant [s]"][0] == pytest.approx(
        8000 / (2 * 0.02 * 4181 + 3.6), rel=0.04
    )
    assert not any("four points" in warning for warning in steady.warnings)


def test_both_tests_of_one_collector_agree_after_conversion(steady, dynamic):
    for one, other in ((steady, dynamic), (dynamic, steady)):
        own = other.parameters | other.derived
        shared = {name: pair for name, pair in converted(one).items() if name in own}
        assert len(shared) >= 2
        for name, (value, u) in shared.items():
            assert abs(value - own[name].value) < 3 * np.hypot(u, own[name].u), name
    assert steady.rating.yields_kwh_m2["davos"].values == pytest.approx(
        dynamic.rating.yields_kwh_m2["davos"].values, rel=0.02
    )


def test_conversions_carry_the_covariance(dynamic):
    fit, p = dynamic.fit, {name: estimate.value for name, estimate in dynamic.parameters.items()}
    slope = np.array(
        [{"eta0b": 0.85 + 0.15 * p["kd"], "kd": 0.15 * p["eta0b"]}.get(name, 0) for name in fit.names]
    )
    assert converted(dynamic)["eta0hem"][1] == pytest.approx(
        np.sqrt(slope @ fit.covariance @ slope), rel=1e-6
    )
    ratio = np.array([1 if name in ("b0", "kd") else 1.25 for name in fit.names])
    assert np.array(dynamic.rating.rescaled.covariance) == pytest.approx(
        np.outer(ratio, ratio) * fit.covariance, rel=1e-6
    )


def test_the_yield_is_the_sum_of_the_hours_that_gain(dynamic, tmp_path):
    year, p = (
        load_climate(Location(weather="davos"), 45, None, tmp_path).year,
        {k: e.value for k, e in dynamic.parameters.items()},
    )
    kb, dt = (
        np.maximum(1 - p["b0"] * (1 / np.cos(np.radians(np.minimum(year.aoi, 89.99))) - 1), 0),
        50 - year.t_amb,
    )
    q = p["eta0b"] * (kb * year.gb + p["kd"] * (year.g - year.gb)) - p["a1"] * dt - p["a2"] * dt**2
    assert dynamic.rating.yields_kwh_m2["davos"].values[1] == pytest.approx(q[q > 0].sum() / 1000)


def test_day_types_say_what_is_still_to_be_measured(dynamic):
    assert exhibit(dynamic, "Day types")["Missing"] == ["–"] * 4
    short = virtual_results({}, TRUTH, simulate={"days": 2})
    assert [one.values["day_type"] for one in short.messages if one.code == "day-type-incomplete"] == [3, 4]


def test_pressure_drop(tmp_path):
    flows = np.array([1.0, 2, 3, 4, 5])
    lines = [f"{flow},{(900 * 0.06 * flow + 4000 * (0.06 * flow) ** 2) / 100}" for flow in flows]
    (tmp_path / "dp.csv").write_text("\n".join(["vdot [l/min],dp [mbar]", *lines]))
    study = write_study(
        tmp_path, model={"kind": "qdt", "area_m2": 2, "pressure_drop": "dp.csv"}, parameters=TRUTH
    )
    assert exhibit(heliofit.run(study, tmp_path), "Pressure drop")["Value"] == pytest.approx([900, 4000])
    (tmp_path / "dp.csv").write_text("\n".join(["vdot [l/min],dp [mbar]", *lines[:4]]))
    with pytest.raises(heliofit.InputError, match="five or more"):
        heliofit.run(study)


def test_an_ssts_power_table_allows_for_the_diffuse_modifier(steady):
    grey = steady.rating.power["grey"].values[steady.rating.dt_k.index(0)]
    assert grey == pytest.approx(400 * 0.78 / 1.14, rel=0.01)
