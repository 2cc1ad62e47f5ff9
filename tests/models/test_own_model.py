import pytest

import heliofit
from tests.helpers import qdt_study

OWN = """
import numpy as np
from heliofit import Collector, Parameter

class Own(Collector):
    quasi_dynamic = True
    parameters = [Parameter(name, start=start) for name, start in
                  dict(eta0b=0.7, b0=0.1, kd=1, a1=3, a2=0.01, a5=5000).items()]

    def evaluate(self, p, rows):
        kb = np.maximum(1 - p["b0"] * (1 / np.cos(np.radians(rows["aoi"])) - 1), 0)
        gain = p["eta0b"] * (kb * rows["gb"] + p["kd"] * rows["gd"])
        return gain - p["a1"] * rows["dt"] - p["a2"] * rows["dt2"] - p["a5"] * rows["dtm_dt"]
"""
MODEL = {"kind": "own.py:Own", "area_m2": 2}


def test_a_model_from_a_file_gets_what_the_built_in_one_gets(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    tables = {
        "sensors": {"g": {"gain": 0.01}},
        "predict": {"locations": ["davos"], "loads_l_day": [150]},
        "uncertainty": {"methods": ["gum", "monte-carlo"], "trials": 100},
    }
    ours = heliofit.run(qdt_study(tmp_path, **tables))
    own = heliofit.run(qdt_study(tmp_path, model=MODEL, **tables), tmp_path / "out", jobs=2)
    for method in ("gum", "monte-carlo"):
        found, expected = (results.budget("f_sol", "davos", 150, method) for results in (own, ours))
        assert (found.value, found.u) == pytest.approx((expected.value, expected.u), rel=1e-3)
    assert "own.py" in own.provenance.inputs


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('rows["dt2"]', 'rows["dt3"]', "own.py, line 13: .*KeyError: 'dt3'"),
        ("quasi_dynamic = True", "quasi_dynamic True", "own.py, line 6: .*SyntaxError"),
        ("class Own", "class Owl", "Did you mean 'Owl'"),
        ("return gain -", "return gain[0, :3]  #", r"shape \(3,\)"),
    ],
)
def test_a_fault_in_the_users_code_is_located(tmp_path, old, new, words):
    (tmp_path / "own.py").write_text(OWN.replace(old, new))
    with pytest.raises(heliofit.InputError, match=words):
        heliofit.run(qdt_study(tmp_path, model=MODEL))
