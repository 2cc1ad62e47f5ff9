"""A report says what its figures assume, and what its budgets lack."""

import html
import re

import pytest
from matplotlib.figure import Figure

import heliofit
from heliofit.cases import case_files
from heliofit.report.document import Plot
from heliofit.report.sections.first_page import result_section
from heliofit.results.folder import write_files
from tests.helpers import DAYS, command, cstg_study, steady_table, write_study

SHEET = {"eta0hem": 0.77, "a1": 3.7, "a2": 0.015}


def words(folder):
    return html.unescape(re.sub("<[^>]+>", "", (folder / "report.html").read_text(encoding="utf-8")))


def steady_study(folder, **tables):
    points = steady_table()
    points.to_csv(folder / "points.csv", index=False)
    data = {"files": ["points.csv"]} | tables.pop("data", {})
    return write_study(folder, model={"kind": "sst", "area_m2": 2}, data=data, **tables)


def test_a_year_states_its_tilts_and_its_hot_water(tmp_path):
    places = ["athens", {"weather": "davos", "tilt_deg": 30}]
    predict = {"locations": places, "loads_l_day": [200], "tilt_deg": 20, "t_hot_c": 60, "azimuth_deg": 170}
    heliofit.run(cstg_study(tmp_path, predict=predict), tmp_path / "out")
    sentence = "these tilts: Athens 20°, Davos 30°. The azimuth is 170°. The hot water is at 60 °C."
    assert words(tmp_path / "out").count(sentence) == 2


def test_a_comparison_says_what_differs(tmp_path):
    for name, tilt_deg in (("one", 45), ("two", 20)):
        predict = {"locations": ["athens"], "loads_l_day": [200], "tilt_deg": tilt_deg}
        heliofit.run(cstg_study(tmp_path, predict=predict), tmp_path / name)
    compared = heliofit.compare(tmp_path / "one", tmp_path / "two")
    assert compared.differences == {"predict.tilt_deg": ["45.0", "20.0"]}
    assert any("different conditions" in warning for warning in compared.warnings)


def test_a_drafts_usual_limits_are_called_so(tmp_path):
    study = tmp_path / "study.toml"
    assert command("init", DAYS, "--kind", "cstg", "--volume-l", 300, "--out", study) == 0
    results = heliofit.run(study, tmp_path / "out")
    assert "usual limits" in results.warnings[0] and "0.58 %; usual limits" in words(tmp_path / "out")
    study.write_text(study.read_text(encoding="utf-8").replace(", assumed = true", ""), encoding="utf-8")
    assert not any("usual limits" in warning for warning in heliofit.run(study).warnings)


def test_the_fluid_and_the_area_do_not_stand_for_the_flow_meter(tmp_path):
    glycol = {"fluid": {"name": "propylene-glycol", "mass_fraction": 0.3}}
    for sensor, is_left_out in (("area", True), ("cp", False)):
        study = steady_study(tmp_path, data=glycol, sensors={sensor: {"gain": 0.01}}, uncertainty={})
        left_out = " ".join(heliofit.run(study).left_out)
        assert "mdot" in left_out and ("heat capacity" in left_out) == is_left_out


def test_two_loggers_clocks_are_named_as_a_gap(tmp_path):
    write_files(tmp_path, case_files("raw-channels"))
    study = tmp_path / "study.toml"
    study.write_text(study.read_text(encoding="utf-8").replace(', "monte-carlo"', ""), encoding="utf-8")
    assert any("loggers' clocks" in gap for gap in heliofit.run(study).left_out)


def test_a_table_of_points_takes_a_site_and_what_was_measured_apart(tmp_path):
    plain = heliofit.run(steady_study(tmp_path))
    apart = {name: {"value": value, "fixed": True} for name, value in (("khem_50", 0.85), ("a5", 7000))}
    site = {"site": {"latitude": 37, "longitude": -6, "tilt_deg": 37}}
    results = heliofit.run(steady_study(tmp_path, data=site, parameters=apart))
    assert results.parameters["a1"].value == pytest.approx(plain.parameters["a1"].value)
    converted = dict(zip(results.rating.converted.names, results.rating.converted.values, strict=True))
    kb, kd = results.rating.modifiers["Kb"].values[5], converted["kd"]
    assert (0.85 * kb + 0.15 * kd) / (0.85 + 0.15 * kd) == pytest.approx(0.85)
    assert any("normal incidence" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("a1", "a2", "is_doubted"), [(3.7, 0.015, False), (3.7, 0.15, True), (0.3, 0.02, False)]
)
def test_a_slipped_decimal_point_in_a2_is_doubted(tmp_path, a1, a2, is_doubted):
    study = write_study(
        tmp_path, model={"kind": "sst", "area_m2": 2}, parameters=SHEET | {"a1": a1, "a2": a2}
    )
    assert any("decimal point" in warning for warning in heliofit.run(study).warnings) == is_doubted


def test_page_one_shows_all_of_a_tubes_modifier_and_no_u_where_it_is_extrapolated(tmp_path):
    across = {"kt_20": 1.05, "kt_40": 1.2, "kt_60": {"value": 1.4, "u": 0.02}}
    sheet = {"eta0b": 0.55, "kd": 1.05, "a1": 1.2, "a2": 0.006, "kl_50": 0.92} | across
    results = heliofit.run(write_study(tmp_path, model={"kind": "qdt", "area_m2": 2}, parameters=sheet))
    blocks = result_section(results).detail
    figure = Figure()
    next(block for block in blocks if isinstance(block, Plot)).draw(figure)
    assert figure.axes[1].get_ylim()[1] > 1.4
    values, sizes = next(block for block in blocks if block.caption == "Beam modifier").rows[-2:]
    assert ["†" in value for value in values[1:]] == [size == "–" for size in sizes[1:]]
    assert sizes[6] == "0.039" and "–" in sizes
