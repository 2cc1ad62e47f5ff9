import numpy as np
import pytest
import statsmodels.api as sm

import heliofit
from heliofit.analyses.conversion import convert, factor_of
from tests.helpers import command, write_study

pytestmark = pytest.mark.slow

DST = {"ac": 2.28, "uc": 5.99, "us": 4.17, "cs": 1.39, "dl": 0.05, "sc": 0.11}
CSTG = {"a1": 1.89, "a2": 0.57, "a3": -2.11, "us": 4.6}
PREDICT = {"locations": ["athens", "davos"], "loads_l_day": [200, 300]}


def run(folder, name, predict=PREDICT, out=None, **changes):
    model = {"kind": "dst", "store": "outdoor"} if name == "dst" else {"kind": "cstg", "volume_l": 300}
    parameters, budget = (DST if name == "dst" else CSTG) | changes, {"uncertainty": {}} if changes else {}
    study = write_study(folder, f"{name}.toml", model=model, parameters=parameters, predict=predict, **budget)
    return heliofit.run(study, out)


def test_the_published_systems_give_the_published_factors(tmp_path, capsys):
    assert command("case", "dst-cstg-factor", tmp_path) == 0
    assert "heliofit factor" in capsys.readouterr().out
    found = heliofit.factor(tmp_path / "factor.toml", out=tmp_path / "out")
    (large, small), pooled = found.factors, found.pooled
    assert [large.value, small.value, pooled.value] == pytest.approx([1.094, 1.061, 1.084], abs=0.015)
    assert pooled.offset_mj == pytest.approx(492, rel=0.1)
    regression = sm.OLS(large.q_dst_mj + small.q_dst_mj, large.q_cstg_mj + small.q_cstg_mj).fit()
    assert (pooled.value, pooled.u) == pytest.approx((regression.params[0], regression.bse[0]))
    assert pooled.u_whole == pytest.approx(abs(large.value - small.value) / 2)  # two systems are two points
    assert "pooled" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_an_error_of_a_test_does_not_average_out(tmp_path):
    dst, cstg = run(tmp_path, "dst"), run(tmp_path, "cstg", a1={"value": 1.89, "u": 0.02})
    found = factor_of({"cstg": cstg, "dst": dst})
    exact, moved = (factor_of({"dst": dst, "cstg": run(tmp_path, "cstg", a1=a1)}) for a1 in (1.89, 1.91))
    assert (found.u_tests**2 - exact.u_tests**2) ** 0.5 == pytest.approx(found.value - moved.value, rel=0.1)
    assert found.u_whole > np.hypot(found.u, found.u_tests) * 0.999
    twice = convert({name: {"dst": dst, "cstg": cstg} for name in "ab"}).pooled
    assert twice.u_whole == pytest.approx(found.u_whole / 2**0.5)  # though the two agree exactly


def test_what_is_no_pair_is_refused(tmp_path):
    run(tmp_path, "dst")
    run(tmp_path, "cstg", PREDICT | {"tilt_deg": 30})
    for names in (["dst"], ["dst", "dst"], ["dst", "cstg"], ["dst", "cstg", "dst"]):
        with pytest.raises(heliofit.InputError) as refused:
            heliofit.factor(*(tmp_path / f"{name}.toml" for name in names))
        assert refused.value.code == "factor-needs-pair"
