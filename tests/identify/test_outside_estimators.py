import subprocess
import sys
import threading

import lmfit
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import heliofit
from heliofit.identify.task import Task
from tests.helpers import DAYS

pytestmark = pytest.mark.slow

GIVEN = {"us": {"value": 5.07, "u": 0.25}}
SENSORS = {"h": {"gain": 0.01}, "q": {"gain": 0.006}, "t_in": {"offset": 0.06}, "t_amb": {"offset": 0.3}}


@pytest.fixture(scope="module")
def prepared():
    return heliofit.prepare(heliofit.CSTG(volume_l=300), DAYS)


@pytest.fixture(scope="module")
def plain(prepared):
    return heliofit.fit(prepared, GIVEN)


def squares(problem):
    return optimize.least_squares(problem.residuals, problem.start, bounds=problem.bounds).x


def loose(problem):
    return optimize.minimize(
        problem.cost, problem.start, bounds=problem.bounds, method="Nelder-Mead", tol=1e-2
    )


def lines(fitted):
    budgets = heliofit.budget(fitted, SENSORS).budgets
    return {(b.quantity, row.source): row.contribution for b in budgets for row in b.rows}


def codes(fitted):
    return {message.code for message in fitted.messages}


@pytest.mark.parametrize(
    "settings",
    [{"method": squares}, {"method": loose}]
    + [{"method": "lmfit", "solver": s} for s in ("nelder", "dogleg", "differential_evolution", "shgo")],
)
def test_a_solver_of_least_squares_gives_its_values_and_its_budget(prepared, plain, settings):
    fitted = heliofit.fit(prepared, GIVEN, **settings)
    assert np.all(np.abs(fitted.theta - plain.theta) < 0.05 * plain.covariance.u)
    assert lines(fitted) == pytest.approx(lines(plain), rel=1e-3, abs=1e-8)
    assert "estimator-without-covariance" in codes(fitted)
    is_global = settings.get("solver") in ("differential_evolution", "shgo")
    assert ("solver-search-ranges" in codes(fitted)) == is_global


def test_a_ridge_shows_its_own_sensitivities_even_where_it_agrees_with_least_squares(prepared, plain):
    def ridge(problem):
        return optimize.least_squares(
            lambda x: np.append(problem.residuals(x), 2 * (x - plain.theta)), problem.start
        ).x

    rows = prepared.rows
    design = np.column_stack([rows["h"], rows["t_amb - t_in"], np.ones(21)])
    shift = np.linalg.solve(design.T @ design + 4 * np.eye(3), design.T @ rows["q"] * 0.006)
    found = lines(heliofit.fit(prepared, GIVEN, method=ridge))
    assert [found[name, "q.gain"] for name in plain.names] == pytest.approx(np.abs(shift), rel=1e-3)
    assert found["a3", "q.gain"] < 0.5 * lines(plain)["a3", "q.gain"]


def test_a_robust_estimator_is_not_blamed_for_missing_an_outlier(plain):
    days = plain.prepared.to_frame()[["h", "q", "t_in", "t_amb"]]
    days.loc[3, "q"] *= 0.5

    def robust(problem):
        return optimize.least_squares(problem.residuals, problem.start, loss="soft_l1").x

    fitted = heliofit.fit(heliofit.prepare(heliofit.CSTG(volume_l=300), days), GIVEN, method=robust)
    assert fitted.values["a1"] == pytest.approx(plain.values["a1"], abs=0.05)
    assert "estimator-fits-badly" not in codes(fitted)


def test_rows_are_left_out_and_repeated_whole(plain):
    times = np.array([0, 2, *[1] * 19])
    whole, some = (Task(p, 1).residuals(plain.theta) for p in (plain.problem, plain.problem.repeating(times)))
    assert some == pytest.approx(whole[[1, *range(1, 21)]])


def test_a_covariance_that_it_gives_is_used(prepared):
    fitted = heliofit.fit(prepared, GIVEN, method=lambda p: (squares(p), np.diag([0.01, 0.04, 0.09])))
    assert lines(fitted)["a2", "fit"] == pytest.approx(0.2)
    assert "estimator-without-covariance" not in codes(fitted)


@pytest.mark.parametrize(
    ("own", "code"),
    [
        (lambda p: 1 / 0, "estimator-failed"),
        (lambda: 1, "estimator-failed"),
        (lambda p: None, "estimator-answer-misshapen"),
        (lambda p: [1, 2], "estimator-answer-misshapen"),
        (lambda p: [2, np.nan, 0], "estimator-answer-not-finite"),
        (lambda p: [2, 1, 9], "estimator-answer-out-of-bounds"),
        (lambda p: p.start, "estimator-returns-start"),
        (lambda p: squares(p) + np.random.default_rng().normal(0, 0.3, 3), "estimator-not-repeatable"),
        (lambda p: (squares(p), -np.eye(3)), "estimator-covariance-invalid"),
    ],
)
def test_nonsense_is_refused_with_its_file_and_line(prepared, own, code):
    with pytest.raises(heliofit.InputError) as raised:
        heliofit.fit(prepared, {**GIVEN, "a3": {"max": 5}}, method=own)
    error = raised.value
    assert (error.code, error.file, error.place) == (code, __file__, f"line {own.__code__.co_firstlineno}")


def test_a_coarse_answer_is_a_doubt(prepared):
    fitted = heliofit.fit(
        prepared, GIVEN, method=lambda p: np.round(squares(p) / [0.02, 0.02, 1]) * [0.02, 0.02, 1]
    )
    assert codes(fitted) & {"solver-stopped-short", "estimator-jitters"}


def test_values_that_fit_badly_are_a_fault(prepared):
    fitted = heliofit.fit(prepared, GIVEN, method=lambda p: squares(p) * [0.7, 1, 1])
    assert [m.code for m in fitted.messages if m.severity == "fault"] == ["estimator-fits-badly"]


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"method": "lmfit", "solver": "emcee"}, "solver-samples"),
        ({"method": "lmfit", "solver": "neldr"}, "choice-unknown"),
        ({"solver": "nelder"}, "solver-without-lmfit"),
        ({"method": "nelder"}, "choice-unknown"),
        ({"method": lambda p: squares(p) * 1.02, "intervals": ["profile"]}, "profile-needs-least-squares"),
    ],
)
def test_settings_that_make_no_sense_are_refused(prepared, settings, code):
    with pytest.raises(heliofit.InputError) as raised:
        heliofit.fit(prepared, GIVEN, **settings)
    assert raised.value.code == code


def test_a_function_that_cannot_be_sent_runs_on_one_worker(prepared):
    lock = threading.Lock()

    def own(problem):
        with lock:
            return squares(problem)

    one, two = (
        heliofit.fit(prepared, GIVEN, method=own, intervals=["bootstrap"], bootstrap_samples=50, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.intervals == two.intervals


def test_parameters_go_to_lmfit_and_back(prepared, plain):
    theirs = plain.to_lmfit()
    rows = prepared.rows
    peer = lmfit.minimize(
        lambda p: rows["q"] - p["a1"] * rows["h"] - p["a2"] * rows["t_amb - t_in"] - p["a3"], theirs
    )
    assert theirs["a1"].stderr == pytest.approx(peer.params["a1"].stderr, rel=1e-4)
    assert theirs["a1"].correl == pytest.approx(peer.params["a1"].correl, rel=1e-4)
    assert (theirs["us"].vary, theirs["us"].stderr) == (False, 0.25)
    theirs["a3"].set(value=0, vary=False)
    theirs["a2"].set(value=0.5, max=0.6)
    again = heliofit.fit(prepared, theirs)
    assert (again.names, again.values["a3"], again.values["a2"]) == (["a1", "a2"], 0, pytest.approx(0.6))
    theirs["a2"].set(expr="a1 / 2")
    with pytest.raises(heliofit.InputError, match="a1 / 2"):
        heliofit.fit(prepared, theirs)


def test_names_that_lmfit_refuses_find_their_way_back():
    class Line(heliofit.Model):
        parameters = (heliofit.Parameter("lambda"), heliofit.Parameter("k 2.5"))
        channels = ("x", "y")

        def evaluate(self, p, rows):
            return p["lambda"] + p["k 2.5"] * rows["x"]

    prepared = heliofit.prepare(Line(), pd.DataFrame({"x": [0, 1, 2, 3], "y": [1, 3.1, 4.9, 7]}))
    theirs = heliofit.fit(prepared).to_lmfit()
    theirs["lambda_"].set(value=0, vary=False)
    assert list(theirs) == ["lambda_", "k_2_5"]
    assert heliofit.fit(prepared, theirs).names == ["k 2.5"]


def test_the_default_fit_does_not_import_lmfit():
    script = f"import heliofit as h, sys; h.fit(h.prepare(h.CSTG(volume_l=300), {str(DAYS)!r}))"
    subprocess.run([sys.executable, "-c", f"{script}; assert 'lmfit' not in sys.modules"], check=True)


@pytest.mark.parametrize("is_scaled", [True, False])
def test_a_covariance_without_the_residual_variance_is_a_doubt(is_scaled):
    days = pd.read_csv(DAYS, comment="#")
    days["q [MJ]"] *= 1.4  # so that the residuals' deviation is about 1.5 MJ
    prepared = heliofit.prepare(heliofit.CSTG(volume_l=300), days)

    def own(problem):
        x = squares(problem)
        slopes, variance = problem.jacobian(x), problem.cost(x) / (21 - 3)
        return x, np.linalg.inv(slopes.T @ slopes) * (variance if is_scaled else 1)

    assert ("estimator-covariance-differs" in codes(heliofit.fit(prepared, GIVEN, method=own))) != is_scaled
