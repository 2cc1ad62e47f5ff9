import pytest

import heliofit
from tests.helpers import COLLECTOR, command, write_study
from validation.dst_fits import PUBLISHED
from validation.measured import run_case

pytestmark = pytest.mark.slow

TRUTHS = {
    "sst": {"eta0hem": 0.77, "a1": 3.7, "a2": 0.015},
    "qdt": COLLECTOR,
    "dst": PUBLISHED,
    "cstg": {"a1": 1.9, "a2": 0.6, "a3": -2.0, "us": 4.5},
}


def simulated(folder, kind, **tables):
    model = {"kind": kind, "area_m2": 2.0} if kind in ("sst", "qdt") else {"kind": kind, "volume_l": 300}
    study = write_study(folder, "truth.toml", **{"model": model, "parameters": TRUTHS[kind]} | tables)
    assert command("simulate", study, "--out", folder / "test", "--force") == 0
    return folder / "test"


@pytest.mark.parametrize("kind", TRUTHS)
def test_each_virtual_test_fits_back_and_is_labelled(tmp_path, kind):
    results = heliofit.run(
        simulated(tmp_path, kind, predict={"locations": ["athens"], "loads_l_day": [150]}), tmp_path
    )
    for name, true in TRUTHS[kind].items():
        assert abs(results.parameters[name].value - true) <= 4 * results.parameters[name].u
    assert results.predictions[0].f_sol == pytest.approx(
        results.provenance.study["reference"]["f_sol"]["athens"], abs=0.02
    )
    assert results.trusted
    assert "Simulated test data" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_seed_decides_the_files(tmp_path):
    def day(seed):
        return (simulated(tmp_path, "qdt", seed=seed) / "simulated_day_2.csv").read_bytes()

    assert day(1) == day(1) != day(2)


def test_a_sensor_error_reaches_the_files(tmp_path):
    results = heliofit.run(
        simulated(tmp_path, "sst", simulate={"noise_scale": 0, "errors": {"g": {"gain": 0.02}}})
    )
    assert results.parameters["eta0hem"].value == pytest.approx(0.77 / 1.02, rel=1e-5)


def test_a_cstg_test_of_the_other_plant_brings_its_side_tests(tmp_path):
    predict = {"locations": ["athens"], "loads_l_day": [300]}
    results = heliofit.run(simulated(tmp_path, "cstg", simulate={"plant": {}}, predict=predict), tmp_path)
    assert results.parameters["us"].value == pytest.approx(2.5, rel=0.01)
    assert results.predictions[0].f_sol == pytest.approx(
        results.provenance.study["reference"]["f_sol"]["athens"], abs=0.05
    )
    assert results.exhibits[0].title == "Draw-off profiles"
    assert "simulated_mixing.csv" in results.provenance.inputs


def test_a_users_plain_model_repeats_its_own_test(tmp_path):
    (tmp_path / "m.py").write_text(
        "from heliofit import *\nclass M(Model):\n parameters = [Parameter('k')]\n channels = ['x', 'y']\n"
        " def evaluate(self, p, rows): return rows['x'] ** p['k']"
    )
    (tmp_path / "d.csv").write_text("x,y\n" + "".join(f"{x},0\n" for x in range(1, 20)))
    study = write_study(tmp_path, model={"kind": "m.py:M"}, data={"files": ["d.csv"]}, parameters={"k": 0.7})
    assert heliofit.run(heliofit.simulate(study, tmp_path / "test")).parameters["k"].value == pytest.approx(
        0.7, abs=0.01
    )
    with pytest.raises(heliofit.InputError, match="would replace this input"):
        heliofit.simulate(study, tmp_path, force=True)


@pytest.mark.long
def test_the_accuracy_case_agrees_with_the_published_trial():
    results = run_case("dst-input-accuracy")
    found = {
        (a.source, a.level): (100 * a.largest_change, 100 * a.mean_relative_change) for a in results.accuracy
    }
    assert len(found) == 15
    assert found["g.gain", 0.01] == pytest.approx((0.50, 0.56), rel=0.15)
    assert found["vdot.gain", 0.03] == pytest.approx((1.35, 1.20), rel=0.15)


def test_a_noise_free_collector_log_obeys_the_equation_on_a_clear_day(tmp_path):
    results = heliofit.run(simulated(tmp_path, "qdt", simulate={"noise_scale": 0}))
    assert {name: estimate.value for name, estimate in results.parameters.items()} == pytest.approx(
        COLLECTOR, rel=0.02
    )
    assert results.fit.observed.values[2:100] == pytest.approx(results.fit.predicted[2:100], abs=0.5)
