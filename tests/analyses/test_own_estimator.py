import hashlib

import pytest

import heliofit
from tests.helpers import cstg_study, write_study

pytestmark = pytest.mark.slow

CODE = """from scipy.optimize import least_squares

def high(problem):
    return least_squares(problem.residuals, problem.start).x + [0, 0.2, 0]

def broken(problem):
    x = problem.start
    return problem.residuals(x[:2])
"""


def test_a_study_names_its_estimator_and_the_file_is_an_input(tmp_path):
    (tmp_path / "mine.py").write_bytes(CODE.encode())
    fit, compare = (
        {"method": "lmfit", "solver": "nelder"},
        [{"name": "mine", "fit": {"method": "mine.py:high"}}],
    )
    results = heliofit.run(cstg_study(tmp_path, fit=fit, compare=compare))
    assert results.provenance.inputs["mine.py"] == hashlib.sha256(CODE.encode()).hexdigest()
    assert results.comparison[0].estimates["a2"].value == pytest.approx(0.948, abs=1e-3)
    assert results.comparison[0].left_out_rms > 1.2 * results.fit.rms_residual
    with pytest.raises(heliofit.InputError, match=r"mine\.py, line 8"):
        heliofit.run(cstg_study(tmp_path, fit={"method": "mine.py:broken"}))


def test_coverage_finds_its_bias(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    study = write_study(
        tmp_path,
        model={"kind": "cstg", "volume_l": 300},
        parameters={"a1": 1.9, "a2": 0.6, "a3": -2.0, "us": 5.0},
        fit={"method": "mine.py:high"},
        coverage={"tests": 10, "methods": ["default"]},
    )
    counted = heliofit.coverage(study)
    rows = {row.quantity: row for row in counted.rows}
    assert rows["a2"].bias == pytest.approx(0.2, abs=0.04)
    assert rows["a2"].held <= 2 < 8 <= rows["a1"].held
    assert "mine.py" in counted.provenance.inputs
