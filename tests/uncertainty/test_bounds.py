import numpy as np
import pytest
import tomli_w

import heliofit
from heliofit.report.sections.expanded import expanded
from heliofit.uncertainty.bounds import continued
from heliofit.uncertainty.effects import rows_with
from heliofit.uncertainty.refits import Refits
from validation.virtual import bench

pytestmark = pytest.mark.slow

GIVEN = {"ac": 2.6, "uc": 8.2, "us": 2.5, "cs": 1.1, "dl": 0.12, "sc": 0.3}
YEAR = {"locations": ["davos"], "loads_l_day": [200]}


def run(folder, predict=YEAR, **parameters):
    tables = {"model": {"kind": "dst"}, "parameters": GIVEN | parameters, "predict": predict}
    tables["uncertainty"] = {"methods": ["gum", "monte-carlo"], "trials": 1000}
    (folder / "study.toml").write_text(tomli_w.dumps(tables))
    return heliofit.run(folder / "study.toml", folder / "out")


def test_a_straight_line_stays_one_and_is_never_called_beyond_a_bound():
    bounds = (np.array([0.0, -np.inf]), np.array([1.0, 2.0]))

    def line(x):
        assert np.all((x >= bounds[0]) & (x <= bounds[1]))
        return x @ [[2.0], [-3.0]] + 1

    x = 4 * np.random.default_rng(0).standard_normal((200, 2))
    assert continued(line, x, bounds) == pytest.approx(x @ [[2.0], [-3.0]] + 1)


@pytest.mark.parametrize("name", ["sc", "dl"])
def test_a_bound_cuts_the_interval_and_leaves_the_centre(tmp_path, name):
    results = run(tmp_path, **{name: {"value": 0.0, "u": 0.05}})
    drawn = results.budget("f_sol", "davos", 200, "monte-carlo")
    assert drawn.value == pytest.approx(
        results.predictions[0].f_sol, abs=0.1 * drawn.u
    )  # clipping gives 0.7 u
    for method in ("gum", "monte-carlo"):
        budget = results.budget(name, method=method)
        assert budget.value >= 0 and budget.interval == (0, pytest.approx(0.098, rel=0.1))
    assert results.parameters[name].interval[0] == drawn_low(results, name) == 0
    size = expanded(results, name)
    assert (size.below, size.k) == (0, pytest.approx(1.96, rel=0.1))
    assert "solar-fraction-undetermined" not in {message.code for message in results.messages}


def drawn_low(results, name):
    return results.budget(name, method="monte-carlo").shortest_interval[0]


@pytest.mark.parametrize("pump_w", [0, 50])
def test_an_absurd_interval_is_cut_at_what_is_possible_and_says_so(tmp_path, pump_w):
    results = run(tmp_path, YEAR | {"pump_w": pump_w}, ac={"value": 1.0, "u": 2.0})
    least = -pump_w * 2000 * 3600 / 1e6 / results.predictions[0].qd_mj
    for method in ("gum", "monte-carlo"):
        low, high = results.budget("f_sol", "davos", 200, method).interval
        assert low == pytest.approx(least) and high <= 1
    assert "solar-fraction-undetermined" in {message.code for message in results.messages}


def test_refits_keep_the_exact_gain_rules_at_a_bound():
    tables = {
        "model": {"kind": "dst"},
        "simulate": {"plant": {"kind": "pumped", "number": 2}, "season": "spring"},
    }
    with bench(**tables, sensors={"g": {"gain": 0.02}, "vdot": {"gain": 0.02}}) as virtual:
        chain = virtual.fitting(virtual.run(np.random.default_rng(1))[0]).chain
    fit, k = chain.fit, 1.03
    assert fit.status["sc"] == "at bound"
    for error, factors in zip(chain.errors, ([1 / k, k, 1, 1, 1, 1], [k, 1, k, k, 1, 1]), strict=True):
        theta = Refits(fit)(rows_with(fit.prepared, [error], np.array([k - 1])), {})
        assert np.abs((theta - fit.theta * factors) / fit.covariance.u).max() < 0.005
