"""The range for the real heater, beside the test's own interval."""

import html
import re

import numpy as np
import pytest

import heliofit
from heliofit.analyses import budgets, real_heater
from heliofit.analyses.stored_comparison import compare_results
from tests.helpers import COLLECTOR, DAYS, cstg_study, write_study
from validation.virtual import bench

YEAR = {"locations": ["wurzburg"], "loads_l_day": [150, 300]}
GIVEN = {"ac": 2.6, "uc": 8.2, "us": 2.5, "cs": 1.1, "dl": 0.12, "sc": 0.5}


def test_every_method_has_it_and_the_tests_own_figures_do_not_move(tmp_path):
    tables = {"fit": {"method": "mcmc"}, "mcmc": {"ensembles": 2, "max_steps": 100}, "predict": YEAR}
    methods = {"methods": ["gum", "monte-carlo"], "trials": 200}
    on, off = (
        heliofit.run(cstg_study(tmp_path, **tables, uncertainty=methods | more))
        for more in ({}, {"method_error": False})
    )
    for method in ("gum", "monte-carlo", "mcmc"):
        budget, bare = (results.budget("f_sol", "wurzburg", 150, method) for results in (on, off))
        assert bare.with_method is None and bare == budget.model_copy(update={"with_method": None})
        (low, high), (real_low, real_high) = budget.interval, budget.with_method.interval
        assert real_low < low and budget.with_method.u > budget.u
        assert real_high - high > 1.5 * (low - real_low)  # CSTG falls short at half a volume
    assert on.budget("a1").with_method is None
    assert "simulated heaters" in on.method_error and not off.method_error


def test_a_size_of_ones_own_is_added_in_quadrature():
    fitted = heliofit.fit(heliofit.prepare(heliofit.CSTG(volume_l=300), DAYS), {"us": 5.07})
    found = heliofit.budget(fitted, {"h": {"gain": 0.01}}, YEAR, method_error=0.03, coverage=0.9)
    budget = found.budget("f_sol", "wurzburg", 300)
    reach = np.hypot(budget.k * budget.u, 1.644854 * 0.03)
    assert budget.with_method.u == pytest.approx(np.hypot(budget.u, 0.03))
    assert budget.with_method.interval == pytest.approx((budget.value - reach, budget.value + reach))
    assert "3 points" in found.method_error


def test_points_in_place_of_a_fraction_are_refused(tmp_path):
    with pytest.raises(heliofit.InputError, match=r"uncertainty\.method_error.*0\.02"):
        heliofit.run(cstg_study(tmp_path, predict=YEAR, uncertainty={"method_error": 2}))


def test_given_parameters_have_it_on_page_one_and_it_stays_under_100(tmp_path):
    predict = {"locations": ["athens"], "loads_l_day": [10, 30, 260]}
    tables = {"parameters": GIVEN | {"ac": 6.0, "us": 0.5}, "predict": predict}
    study = write_study(tmp_path, model={"kind": "dst"}, **tables, uncertainty={"methods": ["monte-carlo"]})
    results = heliofit.run(study, tmp_path / "out")
    beyond, small, usual = (results.budget("f_sol", "athens", load) for load in predict["loads_l_day"])
    assert beyond.with_method is None
    assert [m.values["loads_l_day"] for m in results.messages if m.code == "method-error-beyond-loads"] == [
        [10]
    ]
    assert small.with_method.interval[1] == 1 and usual.u == 0 < usual.with_method.u
    page = html.unescape(
        re.sub("<[^>]+>", "", (tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    )
    first_page = page[: page.index("Month by month")]
    assert "The test's figure" in first_page and "comes from simulated heaters" in first_page
    assert "{:.1f} to {:.1f}".format(*100 * np.array(usual.with_method.interval)) in first_page
    assert heliofit.load(tmp_path / "out") == results


def test_a_collector_has_none_unless_the_study_gives_a_size(tmp_path):
    parameters = COLLECTOR | {"a1": {"value": 3.6, "u": 0.1}}
    tables = {"model": {"kind": "qdt", "area_m2": 2}, "parameters": parameters, "predict": YEAR}
    default, asked, own = (
        heliofit.run(write_study(tmp_path, **tables, uncertainty=more))
        for more in ({}, {"method_error": True}, {"method_error": 0.02})
    )
    assert [bool(r.budget("f_sol", "wurzburg", 150).with_method) for r in (default, asked, own)] == [
        False,
        False,
        True,
    ]
    assert "method-error-unknown" in {message.code for message in asked.messages}


def test_conformity_is_judged_on_the_tests_figure(tmp_path):
    wanted = [{"quantity": "f_sol", "location": "wurzburg", "load_l_day": 300, "min": 0.37}]
    on, off = (
        heliofit.run(
            cstg_study(tmp_path, predict=YEAR, conformity=wanted, uncertainty={"method_error": size})
        )
        for size in (0.2, False)
    )
    assert on.conformity == off.conformity and on.conformity[0].accepted


@pytest.mark.slow
@pytest.mark.long
def test_coverage_shows_that_only_this_range_holds_a_pumped_heater(tmp_path):
    simulate = {"plant": {"kind": "pumped", "number": 21}, "season": "summer"}
    predict = {"locations": ["wurzburg"], "loads_l_day": [150]}
    tables = {"model": {"kind": "cstg", "volume_l": 300}, "simulate": simulate, "predict": predict}
    found = heliofit.coverage(write_study(tmp_path, **tables, coverage={"tests": 4}))
    assert {row.method: row.held for row in found.rows} == {"default": 0, "with-method": 4, "plain": 0}


@pytest.fixture(scope="module")
def thermosiphon():
    simulate = {"plant": {"kind": "thermosiphon", "number": 21}, "season": "autumn"}
    with bench(
        model={"kind": "dst", "volume_l": 200}, simulate=simulate, predict=YEAR, uncertainty={}
    ) as virtual:
        yield virtual, virtual.run(np.random.default_rng(1))[0]


@pytest.mark.slow
def test_a_sound_dst_is_held_by_a_narrow_range_and_raises_no_doubt(thermosiphon):
    virtual, test = thermosiphon
    opened = virtual.fitting(test)
    linear = budgets.analyse(opened).record.budgets
    real_heater.analyse(opened, linear)
    for budget in linear[-2:]:
        low, high = budget.with_method.interval
        assert low < virtual.true_f_sol["wurzburg", budget.load_l_day] < high < low + 0.09
    assert opened.fit.covariance.form == "filtered"
    assert [message.code for message in opened.verdict if message.severity == "doubt"] == []


@pytest.mark.slow
def test_a_sequence_with_a_shaded_pyranometer_is_named(thermosiphon):
    virtual, test = thermosiphon
    test = test.measured(virtual.settings, {}, np.random.default_rng(2))  # a copy
    test.sheets["simulated_s_store.csv"].channels["g"] *= 0.6
    doubts = [m for m in virtual.fitting(test).verdict if m.code == "sequence-misfit"]
    assert doubts[0].severity == "doubt" and "simulated_s_store.csv" in doubts[0].text
    assert doubts[0].values["measured_mj"] > doubts[0].values["modelled_mj"]


def _given(folder, predict, model=None, **uncertainty):
    tables = {"model": {"kind": "dst"} | (model or {}), "parameters": GIVEN, "uncertainty": uncertainty}
    return heliofit.run(
        write_study(folder, **tables, predict={"locations": ["athens"], "loads_l_day": [50]} | predict)
    )


def test_a_pump_shifts_the_range_and_its_limits_and_does_not_widen_it(tmp_path):
    for size in (True, 0.05):
        plain, pumped = (
            _given(tmp_path, more, method_error=size).budgets[-1] for more in ({}, {"pump_w": 300})
        )
        assert pumped.value < 0
        shifted = np.array(plain.with_method.interval) + pumped.value - plain.value
        assert pumped.with_method.interval == pytest.approx(shifted)


def test_what_was_not_checked_or_not_used_is_said(tmp_path):
    results = _given(tmp_path, {"t_hot_c": 60}, methods=["monte-carlo"])
    assert {"method-error-conditions", "monte-carlo-needless"} <= {
        message.code for message in results.messages
    }
    yearless = heliofit.run(cstg_study(tmp_path, uncertainty={"method_error": 0.02}))
    assert "method-error-unused" in {message.code for message in yearless.messages}


def test_a_comparison_says_where_the_routes_differ(tmp_path):
    plain, modified = _given(tmp_path, {}), _given(tmp_path, {}, {"modifier": {"b0": 0.15}})
    codes = [
        {message.code for message in compare_results({"a": plain, "b": other}).messages}
        for other in (plain, modified)
    ]
    assert codes[1] - codes[0] == {"compared-meanings-differ", "compared-methods-differ"}
