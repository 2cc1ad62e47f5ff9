import shutil
import subprocess

import openpyxl
import pandas as pd
import pytest

import heliofit
from heliofit.report.sections.gum_table import statement
from tests.helpers import command, cstg_study

pytestmark = pytest.mark.slow

SENSORS = {
    "h": {"gain": 0.02, "k": 2, "dof": 8},
    "t_amb": {"offset": 0.5, "dof": 30, "correlation": {"t_in": 0.7}},
    "t_in": {"offset": 0.4, "distribution": "rectangular"},
}
PREDICT = {"locations": [{"weather": "athens", "name": "=1+1"}], "loads_l_day": [200]}


def run(folder, sensors=SENSORS, **tables):
    folder.mkdir(exist_ok=True)
    return heliofit.run(
        cstg_study(folder, title="=2*3", sensors=sensors, predict=PREDICT, uncertainty={}, **tables), folder
    )


def recalculated(path):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", path.parent / "done", path],
        check=True,
        capture_output=True,
    )
    return stored_values(path.parent / "done" / path.name)


def stored_values(path):
    """Every row of every sheet, as a program that does not recalculate reads it."""
    return [row for sheet in openpyxl.load_workbook(path, data_only=True) for row in sheet.values]


def assert_equal(rows, results):
    found = {row[:2]: row[3:8] for row in reversed(rows)}
    for b in results.budgets:
        value, u, dof, k, expanded = found[b.quantity, b.location]
        assert (value, u, k, expanded) == pytest.approx(
            (b.value, b.u, b.k, b.interval[1] - b.value), rel=1e-6
        )
        assert dof == (pytest.approx(b.dof, rel=1e-6) if b.dof else "∞")


@pytest.mark.parametrize("language", ["en", "es"])
def test_stored_values_equal_the_recalculated_ones_and_the_results(tmp_path, language):
    results = run(tmp_path, report={"language": language})
    rows = stored_values(tmp_path / "budget.xlsx")
    # openpyxl drops the stored values, so LibreOffice cannot just keep them.
    openpyxl.load_workbook(tmp_path / "budget.xlsx").save(tmp_path / "formulas.xlsx")
    assert stored_values(tmp_path / "formulas.xlsx") != rows
    for stored, computed in zip(rows, recalculated(tmp_path / "formulas.xlsx"), strict=True):
        assert list(stored) == [
            pytest.approx(x, rel=1e-6, abs=1e-15) if type(x) is float else x for x in computed
        ]
    assert rows[0][0] == "=2*3"
    assert_equal(rows, results)


def test_its_formulas_are_live(tmp_path):
    run(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "budget.xlsx")
    next(row for row in book["Sources"].iter_rows() if row[0].value == "h.gain")[2].value = 0.06
    book.save(tmp_path / "changed.xlsx")
    rows = recalculated(tmp_path / "changed.xlsx")
    looser = run(tmp_path / "looser", SENSORS | {"h": SENSORS["h"] | {"gain": 0.06}})
    assert next(row[4] for row in rows if row[0] == "f_sol") == pytest.approx(looser.budgets[-1].u, rel=1e-4)


def test_csv_tables_hold_the_results_and_no_formula(tmp_path):
    results = run(tmp_path)
    budgets = pd.read_csv(tmp_path / "tables" / "budgets.csv")
    assert budgets.u.tolist() == pytest.approx([b.u for b in results.budgets])
    assert budgets.location.iloc[-1] == "'=1+1"


def test_the_result_sentence_is_rounded_as_the_gum_asks(tmp_path):
    budget = (
        run(tmp_path).budget("a1").model_copy(update={"value": 1.86558, "u": 0.06712, "k": 2.08, "dof": 20.9})
    )
    assert statement(budget).startswith("a1 = (1.87 ± 0.14) m², ")
    assert "u = 0.067 and k = 2.08" in statement(budget)


def test_the_report_is_drawn_again_from_the_results_alone(tmp_path):
    run(tmp_path)
    first = (tmp_path / "report.html").read_bytes()
    for name in ("report.html", "study.toml"):
        (tmp_path / name).unlink()
    (tmp_path / "budget.xlsx").write_text("worked on")
    assert command("report", tmp_path) == 0
    assert (tmp_path / "report.html").read_bytes() == first
    assert (tmp_path / "budget.xlsx").read_text() == "worked on"
