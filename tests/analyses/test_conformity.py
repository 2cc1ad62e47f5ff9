import numpy as np
import pytest
from scipy import stats

import heliofit
from tests.helpers import cstg_study, write_study


def judged(folder, requirements, a1, **uncertainty):
    model, parameters = {"kind": "sst", "area_m2": 2}, {"eta0hem": 0.75, "a1": a1, "a2": 0.01}
    study = write_study(
        folder, model=model, parameters=parameters, uncertainty=uncertainty, conformity=requirements
    )
    return heliofit.run(study).conformity


@pytest.mark.parametrize("dof", [None, 6])
def test_the_probability_and_the_guard_band_have_their_closed_forms(tmp_path, dof):
    law, a1 = stats.t(dof or 1e9, 3.5, 0.1), {"value": 3.5, "u": 0.1} | ({"dof": dof} if dof else {})
    requirements = [{"max": 3.65}, {"max": 3.65, "guard_band": 0}, {"declared": 3.6, "tolerance": 0.1}]
    guarded, simple, declared = judged(tmp_path, [{"quantity": "a1"} | entry for entry in requirements], a1)
    assert guarded.probability == simple.probability == pytest.approx(law.cdf(3.65))
    assert (guarded.accepted, simple.accepted, declared.accepted) == (False, True, True)
    assert guarded.acceptance == (None, pytest.approx(3.65 - law.ppf(0.975) + 3.5))
    assert declared.probability == pytest.approx(law.cdf(3.96) - law.cdf(3.24))


def test_a_skewed_result_takes_its_probability_from_the_trials(tmp_path):
    """A gain g on the irradiation divides a1 by 1 + g."""
    tables = {
        "sensors": {"h": {"gain": 0.2}},
        "fit": {"method": "linear"},
        "conformity": [{"quantity": "a1", "max": 2.6}],
    }
    linear, drawn = (
        heliofit.run(cstg_study(tmp_path, uncertainty={"methods": methods, "trials": 4000}, **tables))
        for methods in (["gum"], ["gum", "monte-carlo"])
    )
    rng, a1 = np.random.default_rng(0), drawn.parameters["a1"]
    expected = np.mean(a1.value / rng.normal(1, 0.2, 10**6) + a1.u * rng.standard_t(18, 10**6) <= 2.6)
    assert drawn.conformity[0].probability == pytest.approx(expected, abs=0.013)
    assert linear.conformity[0].probability > expected + 0.04
    assert drawn.conformity[0].acceptance[1] < linear.conformity[0].acceptance[1]


@pytest.mark.parametrize(
    ("requirement", "words"),
    [
        ({"quantity": "a11", "min": 1}, "Did you mean 'a1'"),
        ({"quantity": "a1"}, "not complete"),
        ({"quantity": "a2", "max": 1}, "no uncertainty"),
        ({"quantity": "f_sol", "min": 60}, "fraction of 1"),
    ],
)
def test_a_requirement_that_cannot_be_judged_is_refused(tmp_path, requirement, words):
    with pytest.raises(heliofit.InputError, match=words):
        judged(tmp_path, [requirement], {"value": 3.5, "u": 0.1})
