"""What follows from the table of beam modifiers, and what a collector tells the report of itself."""

import json
import subprocess
import sys

import numpy as np
import pytest

import heliofit
from heliofit.models.collectors.beam import MODIFIERS, Formula
from tests.helpers import write_study

pytestmark = pytest.mark.slow

# The settings and the symbols are made from the table on import, so this needs a process of its own.
WITH_A_NEW_ENTRY = """
import json
import sys

from heliofit.messages import phrase
from heliofit.models.collectors.beam import MODIFIERS, Formula, Modifier, coefficient


def polynomial(aoi, p2, p4):
    return 1 - p2 * (aoi / 90) ** 2 - p4 * (aoi / 90) ** 4


MODIFIERS["polynomial"] = Modifier(
    "A polynomial in the angle",
    (Formula(polynomial, (coefficient("p2", 0.1, 0.3), coefficient("p4", 0.5, 1.0))),),
    {"p2": ("p_2", phrase("square term of the modifier")), "p4": ("p_4", phrase("quartic term of the modifier"))},
    "K_b = 1 − p_2·(θ/90°)² − p_4·(θ/90°)⁴",
)
assert not {"pandas", "scipy", "numba"} & set(sys.modules)

import heliofit

assert "polynomial" in heliofit.QDT.settings_type.model_json_schema()["properties"]["beam"]["enum"]
study = heliofit.simulate("study.toml", "test")
for results in (heliofit.run("study.toml"), heliofit.run(study)):
    print(json.dumps(results.model_dump(include={"model", "parameters", "predictions", "rating", "trusted"})))
"""


def test_a_new_modifier_is_one_entry(tmp_path):
    truth = {"eta0b": 0.78, "p2": 0.08, "p4": 0.6, "kd": 0.9, "a1": 3.6, "a2": 0.014, "a5": 8000}
    predict = {"locations": ["athens"], "loads_l_day": [150]}
    model, fit = {"kind": "qdt", "area_m2": 2}, {"method": "linear"}
    write_study(tmp_path, model=model, parameters=truth, fit=fit, predict=predict)
    run = subprocess.run(
        [sys.executable, "-c", WITH_A_NEW_ENTRY], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr
    given, fitted = map(json.loads, run.stdout.splitlines())

    assert given["rating"]["modifiers"]["Kb"]["values"][6] == pytest.approx(1 - 0.08 * 4 / 9 - 0.6 * 16 / 81)
    assert given["rating"]["modifiers"]["Kb"]["values"][9] == 0
    assert fitted["trusted"] and fitted["parameters"].keys() == truth.keys()
    for name in ("p2", "p4"):
        estimate = fitted["parameters"][name]
        assert estimate["status"] == "fitted" and abs(estimate["value"] - truth[name]) < 4 * estimate["u"]
    assert fitted["predictions"][0]["f_sol"] == pytest.approx(given["predictions"][0]["f_sol"], abs=0.01)
    for results in (given, fitted):
        assert results["model"]["symbols"]["p4"] == ["p_4", "quartic term of the modifier"]
        assert results["model"]["equation"][1].endswith("K_b = 1 − p_2·(θ/90°)² − p_4·(θ/90°)⁴")


@pytest.mark.parametrize("beam", MODIFIERS)
def test_a_modifier_is_one_at_normal_incidence_and_zero_at_grazing(beam):
    model = heliofit.QDT(area_m2=2, beam=beam)
    p = {parameter.name: np.array([[parameter.start]], float) for parameter in model.parameters}
    for factor in model.factors:
        k = factor(p, np.array([0.0, 40.0, -40.0, 90.0, 120.0]))[0]
        assert k[[0, 3, 4]] == pytest.approx([1, 0, 0]) and 0.8 < k[1] == k[2] < 1
        assert not isinstance(factor, Formula) or MODIFIERS[beam].equation in model.equation_lines(p)[1]


@pytest.mark.parametrize(
    ("names", "beam"),
    [
        (["b0", "kd"], None),
        (["b1", "b2"], "kalogirou"),
        (["n"], "ambrosetti"),
        (["kb_50"], "piecewise-linear"),
        (["kl_50", "kt_20", "kt_40"], "biaxial"),
    ],
)
def test_the_parameters_imply_the_modifier(names, beam):
    assert heliofit.QDT.settings_for(["eta0b", "a1", *names]).get("beam") == beam


def test_the_equation_has_the_terms_and_the_edition_that_are_used():
    names = ["eta0hem", "a1", "a2", "a3"]
    assert heliofit.SST(area_m2=2, terms=["a3"], edition=2013).equation_lines(names) == [
        "q = η_0,hem·K_hem(θ)·G − a_1·ΔT − a_2·ΔT² − a_3·u′·ΔT",
        "ΔT = T_m − T_a;\u2003u′ = u",
    ]


def test_a_users_subclass_does_not_pass_for_the_standards_model():
    class Own(heliofit.QDT):
        def evaluate(self, p, rows):
            return 0.9 * super().evaluate(p, rows)

    assert "ISO 9806" in heliofit.QDT.test_method
    assert (Own.test_method, Own(area_m2=2).equation_lines(["eta0b", "a1"])) == ("", [])
