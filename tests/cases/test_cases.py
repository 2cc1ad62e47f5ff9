import hashlib
import json
import re

import pytest

import heliofit
from heliofit import cases
from tests.helpers import DAYS, command, write_study
from validation.measured import GRAZ_TARGETS, run_case

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    assert command("demo", "--out", out) == 0
    return out


def test_the_demo_reproduces_the_published_results(demo):
    results = json.loads((demo / "results.json").read_text(encoding="utf-8"))
    found = [results["parameters"][name]["value"] for name in ("a1", "a2", "a3")]
    assert [round(1000 * value) for value in found[:2]] == pytest.approx([1867, 746], abs=2)
    assert found[2] == pytest.approx(-2.439, abs=0.015)
    fractions = [p["f_sol"] for p in results["predictions"] if p["load_l_day"] == 300]
    assert fractions == pytest.approx([0.683, 0.487, 0.400, 0.338], abs=0.03)
    budgets = [b for b in results["budgets"] if b["quantity"] == "f_sol"]
    assert len(budgets) == 2 * len(results["predictions"])
    assert {"fit", "h.gain", "t_amb.offset"} <= {row["source"] for row in budgets[0]["rows"]}
    assert results["provenance"]["inputs"]["days.csv"] == hashlib.sha256(DAYS.read_bytes()).hexdigest()


def test_the_report_needs_no_network_and_labels_its_weather(demo):
    page = (demo / "report.html").read_text(encoding="utf-8")
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert page.count("<img") >= 4
    assert "Synthetic weather" in page


def test_graz_is_near_its_certificate_by_both_methods():
    quick = ('["gum", "monte-carlo"]', '["gum"]')
    lm, linear = run_case("graz-qdt", quick), run_case("graz-qdt", quick, ('"lm"', '"linear"'))
    found = lm.parameters | lm.derived
    assert all(low <= found[name].value <= high for name, (low, high) in GRAZ_TARGETS.items())
    for name, estimate in lm.parameters.items():
        assert linear.parameters[name].value == pytest.approx(estimate.value, rel=1e-6)
    assert lm.budget("f_sol", "athens", 200).u == pytest.approx(
        linear.budget("f_sol", "athens", 200).u, rel=1e-3
    )
    assert lm.fit.covariance_form == "by-day"


def test_graz_without_the_extra_says_how_to_install_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cases, "find_spec", lambda name: None)
    assert command("case", "graz-qdt", tmp_path / "case") == 2
    assert "sunpeek-exampledata" in capsys.readouterr().err
    assert not (tmp_path / "case").exists()


def test_measured_points_fit_and_row_15_is_suspect(reference_data, tmp_path):
    data = {"files": [str(reference_data / "measured" / "sst_points.csv")]}
    results = heliofit.run(write_study(tmp_path, model={"kind": "sst", "area_m2": 1.4}, data=data))
    assert results.parameters["eta0hem"].value == pytest.approx(0.49, abs=0.02)
    assert results.fit.suspect_rows == [15]
    assert any(warning.startswith("Suspect: row 15 ") for warning in results.warnings)


def test_the_demo_names_the_linear_budgets_that_are_not_valid(demo):
    results = heliofit.load(demo)
    invalid = [budget for budget in results.budgets if budget.linear_verdict == "not valid"]
    (warning,) = [text for text in results.warnings if "JCGM 101" in text]
    page = (demo / "report.html").read_text(encoding="utf-8")
    assert page.count(">not valid<") == len(invalid) > 0
    for budget in invalid:
        assert re.search(rf"f_sol, {budget.location}, [\d, ]*\b{budget.load_l_day:g}\b", warning)
