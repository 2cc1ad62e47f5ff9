import numpy as np
import pandas as pd
import pytest
from pvlib import iam, irradiance, solarposition, tracking
from scipy.integrate import quad

import heliofit
from heliofit.cases import case_files
from heliofit.models.collectors.diffuse import effective_diffuse
from heliofit.physics.sky import shadow_band_factor
from heliofit.results.folder import write_files
from heliofit.study.opened import open_study
from tests.helpers import COLLECTOR, prepare_qdt, qdt_log
from validation.collector_ode import outlet_by_scipy
from validation.collectors import PUBLISHED, published_differences, virtual_results

LOSSES = {"a1": 3.6, "a2": 0.014, "a5": 8000.0}
PLATE = {"h": 70.0, "fluid_share": 0.4}


def columns(values):
    return {name: np.array([[value]], float) for name, value in values.items()}


def assert_recovered(results, truth, names=None):
    assert results.trusted
    for name in names or truth:
        assert abs(results.parameters[name].value - truth[name]) < 4 * results.parameters[name].u, name


def readings(count, **changes):
    steady = {"seconds": 20, "t_in": 40, "t_amb": 20, "capacity_rate": 80, "gb": 900, "gd": 0, "aoi": 0}
    found = {name: np.full(count, float(value)) for name, value in steady.items()} | changes
    return found | {"t_restart": np.where(np.arange(count) == 0, 40.0, np.nan)}


def test_one_node_follows_the_closed_form_step_response():
    p = COLLECTOR | {"a2": 0}
    outlet = heliofit.QDT(area_m2=1, dynamics="one-node", step_s=0.5).outlet(columns(p), readings(20))[0]
    tau, rise, edges = 8000 / 163.6, 2 * (0.78 * 900 - 72) / 163.6, 20 * np.arange(21)
    assert outlet - 40 == pytest.approx(rise * (1 + tau / 20 * np.diff(np.exp(-edges / tau))), abs=1e-4)


@pytest.mark.parametrize("segments", [1, 5])
@pytest.mark.parametrize("dynamics", ["one-node", "two-node"])
def test_the_kernels_match_scipy(dynamics, segments):
    rng, p = np.random.default_rng(0), COLLECTOR | (PLATE if dynamics == "two-node" else {})
    inputs = readings(
        25,
        gb=rng.uniform(0, 1000, 25),
        t_in=40 + np.cumsum(rng.normal(0, 0.3, 25)),
        capacity_rate=rng.uniform(70, 90, 25),
    )
    expected = outlet_by_scipy(p, inputs, 0.78 * inputs["gb"], segments, rtol=1e-10, atol=1e-10)
    for step_s, tolerance_k in ((0.1, 1e-4), (None, 0.02)):
        model = heliofit.QDT(
            area_m2=1, dynamics=dynamics, segments=segments, **({"step_s": step_s} if step_s else {})
        )
        assert model.outlet(columns(p), inputs)[0] == pytest.approx(expected, abs=tolerance_k)


def test_many_segments_give_the_exponential_profile_and_two_nodes_their_steady_power():
    p = columns(COLLECTOR | {"a2": 0})
    outlet = heliofit.QDT(area_m2=1, dynamics="one-node", segments=30).outlet(
        p, readings(400, capacity_rate=np.full(400, 10.0))
    )
    assert outlet[0, -1] == pytest.approx(215 - 175 * np.exp(-0.36), abs=2e-3)
    model, p = heliofit.QDT(area_m2=1, dynamics="two-node"), columns(COLLECTOR | PLATE)
    t_out = model.outlet(p, readings(100))[0, -1]
    assert model.steady_power(p, 900, 0, (t_out + 40) / 2 - 20)[0, 0] == pytest.approx(
        80 * (t_out - 40), rel=1e-6
    )


def test_a_distributed_two_node_collector_is_recovered():
    results = virtual_results({"segments": 3}, COLLECTOR | PLATE, fit={"starts": 1}, data={"average_s": 40})
    assert_recovered(results, COLLECTOR | PLATE)


def test_a_tube_collector_with_a_transverse_modifier_above_one_is_recovered():
    transverse = dict(zip(range(10, 90, 10), (1.01, 1.05, 1.12, 1.22, 1.35, 1.42, 1.2, 0.6), strict=True))
    truth = {"eta0b": 0.55, "kd": 1.15, "a1": 1.2, "a2": 0.006, "a5": 20000.0}
    truth |= {f"kt_{angle}": value for angle, value in transverse.items()}
    truth |= {f"kl_{angle}": 1 - np.tan(np.radians(angle / 2)) ** 4 for angle in transverse}
    results = virtual_results({}, truth, fit={"starts": 1, "t_ratio": 0})
    assert_recovered(results, truth, list(results.parameters))
    assert results.parameters["kt_60"].interval[0] > 1.3
    assert results.rating.extrapolated["KT"][1:8] == [False] * 7
    assert all(results.rating.extrapolated["KL"][4:9])


@pytest.mark.parametrize("method", ["linear", "lm"])
def test_an_uncovered_collector_is_recovered(method):
    truth = {
        "eta0b": 0.85,
        "b0": 0.04,
        "kd": 0.95,
        "a1": 16.0,
        "a3": 3.0,
        "a4": 0.55,
        "a5": 15000.0,
        "a6": 0.03,
    }
    simulate = {"inlet_c": [14, 22, 30, 38], "days": 8}
    results = virtual_results(
        {"terms": ["a3", "a4", "a6", "a8"]},
        truth | {"a2": 0, "a8": 0},
        simulate=simulate,
        fit={"method": method},
    )
    assert_recovered(results, truth)
    assert (results.parameters["a2"].status, results.parameters["a8"].status) == ("dropped", "dropped")


@pytest.mark.parametrize("beam", ["kalogirou", "ambrosetti", "binned", "piecewise-linear"])
def test_every_beam_modifier_finds_the_curve_and_marks_what_it_has_not_seen(beam):
    model = heliofit.QDT(area_m2=2, beam=beam)
    fit = heliofit.fit(
        prepare_qdt(qdt_log(noise=2), model), method="lm" if beam == "ambrosetti" else "linear"
    )
    angles = np.array([0, 20, 40, 60, 90.0])
    assert fit.converged
    assert fit.prepared.model.factors[0](columns(fit.values), angles)[0] == pytest.approx(
        iam.ashrae(angles, 0.14), abs=0.025
    )
    assert "kb_80" not in fit.names


def test_diffuse_modifiers_match_the_closed_form_and_pvlib():
    p, factors = columns({"eta0b": 1, "b0": 0.14}), heliofit.QDT(area_m2=1).factors
    rows = {
        "gd": np.ones(2),
        "g_ground": np.array([0.0, 1]),
        "tilt": np.full(2, 45.0),
        "g_circumsolar": np.array([0.5, 0]),
    }
    assert effective_diffuse("integrated", factors, False, p, rows, 1) == pytest.approx(1 / 1.14, abs=1e-3)
    marion = iam.marion_diffuse("ashrae", 45, b=0.14)
    assert effective_diffuse("sky-ground", factors, False, p, rows, 1)[0] == pytest.approx(
        [marion["sky"], marion["ground"]], abs=3e-3
    )
    assert effective_diffuse("anisotropic", factors, False, p, rows, 0.6)[0, 0] == pytest.approx(
        (marion["sky"] + 0.6) / 2, abs=3e-3
    )


def test_the_shadow_band_hides_what_its_geometry_says():
    phi, delta = np.radians([-35, 20])
    sunset = np.arccos(-np.tan(phi) * np.tan(delta))
    height = quad(
        lambda w: np.sin(phi) * np.sin(delta) + np.cos(phi) * np.cos(delta) * np.cos(w), -sunset, sunset
    )[0]
    assert shadow_band_factor(0.2, -35, np.array([20.0])) == pytest.approx(
        1 / (1 - 0.2 * np.cos(delta) ** 3 * height / np.pi)
    )


@pytest.mark.parametrize("tracker", [None, "two-axis", "single-axis"])
@pytest.mark.parametrize("pair", [("ghi", "dhi"), ("dni", "dhi"), ("dni", "ghi")])
def test_horizontal_sensors_are_transposed_as_pvlib_does(pair, tracker):
    log = qdt_log(days=1).drop(columns=["gb [W/m2]", "gd [W/m2]", "aoi [deg]"])
    sun = solarposition.get_solarposition(pd.DatetimeIndex(log["time"], tz="UTC"), 40, 0)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    sky = {
        "dni": np.full(len(log), 800.0),
        "dhi": np.full(len(log), 120.0),
        "ghi": 800 * np.cos(np.radians(zenith)) + 120,
    }
    turned = tracking.singleaxis(zenith, azimuth, 30, 180, backtrack=False)
    plane = {
        None: (30, 180),
        "two-axis": (zenith, azimuth),
        "single-axis": (turned["surface_tilt"], turned["surface_azimuth"]),
    }[tracker]
    expected = irradiance.get_total_irradiance(
        *plane, zenith, azimuth, **sky, dni_extra=1361, albedo=0.3, model="haydavies"
    )
    site = {"latitude": 40, "longitude": 0, "tilt_deg": 30, "albedo": 0.3, "tracker": tracker}
    rows = prepare_qdt(log.assign(**{name: sky[name] for name in pair}), site=site, average_s=60).rows
    assert rows["gb"] == pytest.approx(np.asarray(expected["poa_direct"]), abs=0.5)
    assert rows["gd"] == pytest.approx(np.asarray(expected["poa_diffuse"]), abs=0.5)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_power_tables_and_stagnation(name):
    power, stagnation = published_differences(name)
    assert power <= 1
    assert abs(stagnation) <= 10


def test_the_best_dynamic_model_does_not_depend_on_the_averaging(tmp_path):
    write_files(tmp_path, case_files("graz-models"))
    study = (tmp_path / "study.toml").read_text(encoding="utf-8")
    study = study.replace(
        'kind = "qdt"', 'kind = "qdt"\ndynamics = "two-node"\nsegments = 4\nbeam = "kalogirou"'
    )

    def eta0b(average_s):
        text = study.replace("average_s = 600", f"average_s = {average_s}")
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        with open_study(tmp_path) as opened:
            assert opened.prepared.selection.average_s == average_s and "h" in opened.fit.names
            return opened.fit.values["eta0b"]

    assert eta0b(60) == pytest.approx(eta0b(600), abs=0.02)


def test_bins_are_determined_without_data_at_the_normal():
    log = qdt_log(noise=2)
    fit = heliofit.fit(prepare_qdt(log[log["aoi [deg]"] > 9], heliofit.QDT(area_m2=2, beam="binned")))
    assert fit.converged
    assert fit.values["eta0b"] == pytest.approx(0.78, abs=0.01)
