import itertools
import json

import numpy as np
import pytest
from scipy import stats

import heliofit
from heliofit.analyses import options
from heliofit.analyses.assembly import run_study
from heliofit.report.outputs.tables import table_rows
from heliofit.sensitivity import choice
from heliofit.study.opened import open_study
from tests.helpers import COLLECTOR, command, cstg_study, qdt_log, qdt_study, write_study

pytestmark = pytest.mark.slow

YEAR = {"locations": ["wurzburg"], "loads_l_day": [200]}
HEATER = {"ac": 1.442, "uc": 10.171, "us": 2.799, "cs": 0.794, "dl": 0.121, "sc": 0.369}
DST = {"model": {"kind": "dst"}, "parameters": HEATER, "predict": YEAR}
CSTG = {
    "model": {"kind": "cstg", "volume_l": 300},
    "parameters": {"a1": 1.89, "a2": 0.57, "a3": -2.11, "us": 4.6},
    "predict": YEAR,
}
QDT = {
    "model": {"kind": "qdt", "area_m2": 4},
    "parameters": COLLECTOR,
    "predict": YEAR | {"method": "f-chart"},
}


def listed(*changes, costs=None):
    costs = costs or [1] * len(changes)
    return [
        {"name": f"o{i}", "changes": one} | ({} if cost is None else {"cost": cost})
        for i, (one, cost) in enumerate(zip(changes, costs, strict=True))
    ]


def weighed(path):
    with open_study(path) as opened:
        outcome = options.analyse(opened)
    return *outcome.record, {warning.code: warning for warning in outcome.warnings}


def weigh(folder, study, *changes, costs=None):
    return weighed(write_study(folder, **study, options=listed(*changes, costs=costs)))


def merged(study, **tables):
    return study | {name: study[name] | table for name, table in tables.items()}


def plain(folder, study):
    with open_study(write_study(folder, **study)) as opened:
        return opened.chain.predictor.f_sol(opened.chain.best_columns)[0]


@pytest.mark.parametrize(
    ("study", "pairs"),
    [
        (
            merged(DST, predict={"pump_w": 40, "locations": ["davos", "athens"], "loads_l_day": [80, 200]}),
            [
                ({"us": 2.0, "cs": {"step": 0.2}}, {"parameters": {"us": 2.0, "cs": 0.994}}),
                (
                    {"ac": {"factor": 1.5}, "store": "indoor"},
                    {"parameters": {"ac": 2.163}, "model": {"store": "indoor"}},
                ),
                ({"pump_w": {"factor": 0.5}}, {"predict": {"pump_w": 20}}),
            ],
        ),
        (
            CSTG,
            [({"volume_l": 200, "f_profile": "ideal"}, {"model": {"volume_l": 200, "f_profile": "ideal"}})],
        ),
        (merged(CSTG, predict={"method": "plug-flow"}), [({"spread": 0.2}, {"parameters": {"spread": 0.2}})]),
        (
            merged(QDT, predict={"method": "hourly"}),
            [
                ({"area_m2": 6}, {"predict": {"system": {"area_m2": 6}}}),  # the store and its loss follow
                ({"system": {"volume_l": 200}}, {"predict": {"system": {"volume_l": 200}}}),
                ({"loss_w_k": 1, "layers": 2}, {"predict": {"system": {"loss_w_k": 1, "layers": 2}}}),
            ],
        ),
        (QDT, [({"c1": 3.0, "eta0b": 0.8}, {"parameters": {"a1": 3.0, "eta0b": 0.8}})]),
    ],
)
def test_a_gain_is_the_difference_of_two_plain_runs(tmp_path, study, pairs):
    found, _, _ = weigh(tmp_path, study, *(changes for changes, _ in pairs))
    before = plain(tmp_path, study)
    for option, (_, tables) in zip(found, pairs, strict=True):
        expected = plain(tmp_path, merged(study, **tables)) - before
        assert abs(expected).min() > 1e-4
        assert [one.gain for one in option.cases] == pytest.approx(
            expected, abs=1e-6
        )  # DST: single precision
        assert option.gain == option.cases[0].gain


def normal(count, width):
    """Draws with exactly the right mean and covariance, of which few are enough."""
    z = np.random.default_rng(0).standard_normal((count // 2, width))
    z = np.vstack([z, -z])
    return z @ np.linalg.inv(np.linalg.cholesky(np.cov(z.T))).T


def test_a_water_heaters_u_and_first_place_agree_with_a_paired_monte_carlo(tmp_path):
    u = {"ac": 0.08, "uc": 1.0, "us": 0.3, "cs": 0.03}
    study = merged(DST, parameters={name: {"value": HEATER[name], "u": u[name]} for name in u})
    changes = [{"us": 2.0}, {"ac": {"factor": 1.2}}, {"uc": {"step": -2, "u": 0.3}}]
    costs = np.array([1, 2.7, 1.4])
    found, _, _ = weigh(tmp_path, study, *changes, costs=costs.tolist())
    z = normal(400, 5).T[:, :, None]
    p = {name: value + u.get(name, 0) * z[min(i, 3)] for i, (name, value) in enumerate(HEATER.items())}
    after = [{"us": 2.0 + 0 * z[0]}, {"ac": 1.2 * p["ac"]}, {"uc": p["uc"] - 2 + 0.3 * z[4]}]
    with open_study(write_study(tmp_path, **DST)) as opened:
        gains = np.hstack([opened.predictor.f_sol(p | one) for one in after]) - opened.predictor.f_sol(p)
    assert [option.u for option in found] == pytest.approx(gains.std(axis=0), rel=0.1)
    first = np.bincount(np.argmax(gains / costs, axis=1), minlength=3) / len(gains)
    assert first.max() < 0.8
    assert [option.probability_first for option in found] == pytest.approx(first, abs=0.06)


def test_a_fitted_collectors_u_agrees_with_a_paired_monte_carlo_through_refits(tmp_path):
    tables = {
        "sensors": {"gb": {"gain": 0.02}, "t_in": {"offset": 0.05}, "weather": {"gain": 0.04}},
        "predict": YEAR | {"method": "f-chart", "system": {"area_m2": 4}},
        "options": listed({"eta0b": 0.8}, {"eta0b": {"factor": 1.03}}, {"volume_l": 400}),
    }
    path = qdt_study(tmp_path, qdt_log(noise=5, step_s=300), **tables)
    found, _, _ = weighed(path)
    with open_study(path) as opened:
        chain, gains = opened.chain.with_quadratic_refits(), []
        deviations = chain.inputs.deviations(normal(120, chain.inputs.draws))
        sun = deviations[:, chain.inputs.columns["weather.gain"].start]
        for one, more in zip(chain.parameter_sets(deviations), sun, strict=True):
            p = chain.columns(np.tile(one, (4, 1))) | {"system.volume_l": np.array([[300.0]] * 3 + [[400]])}
            p["eta0b"][1], p["eta0b"][2] = 0.8, 1.03 * p["eta0b"][2]
            f_sol = chain.predictor.with_more_sun(more).f_sol(p)[:, 0]
            gains.append(f_sol[1:] - f_sol[0])
    assert [option.u for option in found] == pytest.approx(np.std(gains, axis=0), rel=0.1)
    assert found[1].u < found[0].u / 5  # a factor keeps the test's errors, and a new value does not
    assert found[2].retest is None


def test_a_second_test_has_the_scatter_again_but_shares_the_sensors(tmp_path):
    def tested(gain):
        tables = {"predict": YEAR, "sensors": {"h": {"gain": gain}}, "uncertainty": {}}
        return cstg_study(
            tmp_path, **tables, options=listed({"a1": {"factor": 1.01}}, {"a1": {"factor": 1.3}})
        )

    with open_study(tested(0.001)) as opened:
        results = run_study(opened)
    (small, large), budget = results.options, results.budget("f_sol", "wurzburg", 200)
    scatter = next(row for row in budget.rows if row.source == "fit")
    expected = stats.t.ppf(0.975, 2 * scatter.dof) * np.sqrt(2) * scatter.contribution
    assert small.retest.least == pytest.approx(expected, rel=0.03)
    assert weighed(tested(0.05))[0][0].retest.least == pytest.approx(expected, rel=0.03)
    assert small.retest.probability < 0.3
    assert large.retest.probability > 0.99
    assert large.cases[0].kwh == pytest.approx(large.gain * results.predictions[0].qd_mj / 3.6)


def test_the_best_combinations_are_those_of_plain_runs(tmp_path):
    changes = [{"a1": 2.6}, {"a1": 2.2}, {"us": 2.0}, {"a3": -4.0}]
    costs = [30, 20, 8, -5]
    _, found, _ = weigh(tmp_path, CSTG, *changes, costs=costs)
    every = {}
    for members in (m for n in range(4) for m in itertools.combinations(range(4), n) if m[:2] != (0, 1)):
        values = {name: value for i in members for name, value in changes[i].items()}
        every[members] = sum(costs[i] for i in members), plain(tmp_path, merged(CSTG, parameters=values))[0]
    best = [m for m, (cost, f) in every.items() if not any(c <= cost and g > f for c, g in every.values())]
    assert len(found.costs) == len(every) == 12
    assert [tuple(one.options) for one in found.best] == sorted(best, key=every.get)
    expected = [every[tuple(one.options)][1] - every[()][1] for one in found.best]
    assert [one.gain.gain for one in found.best] == pytest.approx(expected, abs=1e-9)


def test_free_gains_rank_first_and_losses_last():
    gains = np.array([0.02, 0.04, 0.001, 0.002, -0.01, -0.001, 0.05])
    assert choice.ranks(gains, np.array([1, 2, -3, 0, -9, 1, 10])).tolist() == [3, 3, 2, 1, 7, 6, 5]


def test_options_beyond_the_limit_are_left_out_by_rank():
    members, left_out = choice.combinations([[str(i)] for i in range(14)], range(13, -1, -1))
    assert (len(set(members)), left_out) == (4096, [1, 0])


def test_without_costs_the_gain_ranks_and_one_missing_cost_is_named(tmp_path):
    changes = [{"us": 4.0}, {"a1": 2.4}]
    found, combined, said = weigh(tmp_path, CSTG, *changes, costs=[None, None])
    assert ([one.rank for one in found], [one.cost for one in combined.best]) == ([2, 1], [0, 1, 2])
    assert "option-cost-missing" not in said
    found, combined, said = weigh(tmp_path, CSTG, *changes, costs=[3, None])
    assert ([one.rank for one in found], combined.costs) == ([1, None], [0, 3])
    assert said["option-cost-missing"].values["options"] == ["o1"]


@pytest.mark.parametrize(
    ("changes", "tables"),
    [
        ({"a1": 1.2}, {"parameters": {"a1": 1.2}}),
        ({"loss_w_k": 1.0}, {"predict": {"system": {"loss_w_k": 1.0}}}),
    ],
)
def test_what_fchart_cannot_follow_is_hourly_before_and_after(tmp_path, changes, tables):
    found, _, said = weigh(tmp_path, QDT, changes)
    hourly = merged(QDT, predict={"method": "hourly"})
    expected = plain(tmp_path, merged(hourly, **tables)) - plain(tmp_path, hourly)
    assert found[0].gain == pytest.approx(expected[0], abs=1e-9)
    assert "options-by-hourly" in said


@pytest.mark.parametrize(
    ("study", "changes", "code"),
    [
        (DST, [{"volume_l": 400}], "option-without-effect"),
        (DST, [{"volume_l": 200, "us": 2}], "option-change-idle"),
        (DST, [{"us": 2000}], "parameter-impossible"),
        (DST, [{"uc": 0.5}], "parameter-unusual"),
        (QDT, [{"volume_l": 60}], "fchart-extrapolated"),
        (QDT, [{"area_m2": 6}], "option-store-follows"),
        (QDT, [{"a1": 1.8}, {"a2": 0.002}], "combinations-by-hourly"),
    ],
)
def test_doubtful_options_are_named(tmp_path, study, changes, code):
    assert code in weigh(tmp_path, study, *changes)[2]


@pytest.mark.parametrize(
    ("study", "changes", "code"),
    [
        (DST, {"uss": 2}, "parameter-unknown"),
        (DST, {"system": {"volume_l": 200}}, "parameter-unknown"),
        (DST, {"us": {"step": -3}}, "value-out-of-bounds"),
        (DST, {"us": True}, "value-out-of-bounds"),
        (DST, {"us": {"value": 2, "factor": 0.5}}, "change-malformed"),
        (DST, {"store": {"factor": 2}}, "change-needs-value"),
        (DST, {"store": "inside"}, "choice-unknown"),
        (DST, {"wind": True}, "change-needs-parameters"),
        (QDT, {"off_k": 9}, "pump-thresholds-reversed"),
        (QDT, {"area_m2": 5, "system.area_m2": 6}, "change-repeated"),
    ],
)
def test_a_bad_change_is_refused_with_its_options_name(tmp_path, study, changes, code):
    with pytest.raises(heliofit.InputError, match="in the option 'o0'") as error:
        weigh(tmp_path, study, changes)
    assert error.value.code == code


def test_the_report_keeps_the_users_names_and_damage_is_met(tmp_path, capsys):
    named = [
        {"name": "us <b>", "cost": 2, "changes": {"us": 3}},
        {"name": "=a1", "changes": {"a1": 2.2}, "cost": 1},
    ]
    assert command("run", write_study(tmp_path, **CSTG, options=named), "--out", tmp_path / "out") == 0
    assert "=a1 is the best for its cost" in capsys.readouterr().out
    assert "us &lt;b&gt;" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert table_rows(heliofit.load(tmp_path / "out"))["combinations"][-1][:2] == ["us <b> + =a1", 3]
    file = tmp_path / "out" / "results.json"
    stored = json.loads(file.read_text(encoding="utf-8"))
    stored["options"].pop()
    file.write_text(json.dumps(stored), encoding="utf-8")
    with pytest.raises(heliofit.InputError, match="option_choice"):
        heliofit.load(tmp_path / "out")


def test_u_holds_where_months_reach_their_whole_demand(tmp_path):
    study = merged(QDT, predict={"locations": ["athens"], "loads_l_day": [110, 140, 170, 200]})
    uncertain = merged(study, parameters={"eta0b": {"value": 0.78, "u": 0.02}})
    found, _, _ = weigh(tmp_path, uncertain, {"eta0b": {"factor": 1.03}})
    eta0b = stats.norm(0.78, 0.02).ppf(np.arange(0.5, 500)[:, None] / 500)
    p = {name: np.full_like(eta0b, value) for name, value in COLLECTOR.items()}
    with open_study(write_study(tmp_path, **study)) as opened:
        before, after = (opened.chain.predictor.f_sol(p | {"eta0b": k * eta0b}) for k in (1, 1.03))
    assert [one.u for one in found[0].cases] == pytest.approx(np.std(after - before, axis=0), rel=0.1)
