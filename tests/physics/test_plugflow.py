import heapq
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import heliofit
from heliofit.physics import plugflow as pf
from heliofit.predict.yearly import Predictor, PredictSettings

CS = 1.2e6


def step(dt_s=0.0, g=0.0, t_amb=-50.0, t_in=10.0, heater_w=0.0, reset=np.nan):
    return [dt_s, g, t_amb, 20.0, 0.0, t_in, heater_w, reset]


def run(steps, volumes, t_tap=np.inf, t_set=np.inf, layers=40, **system):
    p = {
        "ac": 2.0,
        "uc": 8.0,
        "uv": 0,
        "us": 0,
        "cs": CS,
        "mixing": 0.05,
        "epsilon": 0.3,
        "faux": 0.5,
    } | system
    drawn = CS * np.array(volumes, float)[:, None]
    sums, totals = pf.simulate(
        np.array([list(p.values())]).T, np.array(steps), drawn, np.arange(len(steps)), layers, t_tap, t_set
    )
    return sums[:, 0, 0] / CS, totals[:, 0, 0] / CS


def test_a_store_cools_exponentially():
    _, totals = run([step(3600, reset=70)] + [step(3600)] * 47, [0] * 48, us=4.0)
    assert totals[pf.LOST_J] == pytest.approx(50 * -np.expm1(-4 * 48 * 3600 / CS), rel=1e-8)


def test_without_stratification_the_sun_heats_a_mixed_tank():
    _, totals = run([step(3600, 800, 20, reset=20)] + [step(3600, 800, 20)] * 7, [0] * 8, epsilon=0.0)
    assert totals[pf.SOLAR_J] == pytest.approx(100 * -np.expm1(-16 * 8 * 3600 / CS), rel=1e-3)


def test_a_stratified_store_feeds_the_collector_cold_until_it_has_turned_over():
    _, totals = run([step(3600, 800, 20, reset=20)] + [step(3600, 800, 20)] * 3, [0] * 4, epsilon=0.3)
    assert totals[pf.SOLAR_J] == pytest.approx(2 * 800 * 4 * 3600 / CS, rel=1e-9)


@pytest.mark.parametrize("passes", [[1, 2, 3], [17, 18, 45], [81, 150, 201]])
def test_the_loop_always_takes_the_coldest_layer_however_often_the_store_turns_over(passes):
    profile_k, epsilon = np.sort(np.random.default_rng(1).uniform(0, 60, 40)), 0.1
    systems = np.array([[n * epsilon / 40 * CS / (8 * 3600), 8, 0, 0, CS, 0, epsilon, 0.5] for n in passes]).T
    steps = np.array([step(3600, 800, 20, reset=15)])
    _, totals = pf.simulate(systems, steps, np.zeros((1, 1)), np.arange(1), 40, profile_k=profile_k)
    for count, solar_j in zip(passes, totals[pf.SOLAR_J, :, 0], strict=True):
        heap = list(15 + profile_k)
        for _ in range(count):
            heapq.heapreplace(heap, heap[0] + epsilon * (120 - heap[0]))
        assert solar_j / CS == pytest.approx(np.mean(heap) - 15 - profile_k.mean(), rel=1e-9)


@pytest.mark.parametrize("mixing", [0.02, 0.1, 1.0])
def test_a_draw_has_the_residence_times_of_a_closed_dispersion_vessel(mixing):
    sums, _ = run([step(reset=11)] + [step()] * 399, [0.025] * 400, mixing=mixing)
    volume, heat = 0.025 * (np.arange(400) + 0.5), sums[pf.DELIVERED_J]
    assert heat.sum() == pytest.approx(1, abs=1e-4)
    assert 2 * heat @ volume - 1 == pytest.approx(
        2 * mixing - 2 * mixing**2 * -np.expm1(-1 / mixing), rel=0.02
    )


def test_the_valve_gives_the_tap_exactly_what_it_wants():
    sums, _ = run([step(reset=80)], [0.6], t_tap=45.0)
    assert sums[pf.DELIVERED_J, 0] == pytest.approx(0.6 * 35, rel=1e-6)


@pytest.mark.parametrize("faux", [0.1, 0.33, 0.5, 1.0])
def test_the_heater_warms_its_share_and_no_more(faux):
    sums, _ = run(
        [step(600, heater_w=3000, reset=20)] + [step(600, heater_w=3000)] * 99,
        [0] * 100,
        t_set=50.0,
        faux=faux,
    )
    assert sums[pf.HEATER_J].sum() == pytest.approx(30 * faux, rel=1e-9)


def test_a_day_matches_the_equations_integrated_on_a_fine_upwind_grid():
    n, epsilon, mixing = 400, 0.25, 0.08
    sun = 900 * np.sin(np.pi * (np.arange(10) + 0.5) / 10)

    def charging(_, t, g):
        t_return = t[0] + epsilon * max(15 + g / 8 - t[0], 0)
        return 16 / epsilon / CS * n * np.diff(np.minimum(np.append(t, t_return), t_return)) - 3 / CS * (
            t - 20
        )

    def drawing(_, t):
        flux = np.concatenate([[10], (t[:-2] + t[1:-1]) / 2 - mixing * n * np.diff(t[:-1]), t[-2:-1]])
        return np.append(-n * np.diff(flux), t[-2] - 10)

    t = np.full(n, 12.0)
    for g in sun:
        t = solve_ivp(charging, (0, 3600), t, args=(g,), method="RK23", rtol=1e-6).y[:, -1]
    expected = solve_ivp(
        drawing,
        (0, 1),
        np.append(t, 0),
        method="LSODA",
        t_eval=[0.25, 0.5, 0.75, 1],
        rtol=1e-7,
        lband=1,
        uband=1,
    ).y[-1]
    steps = [step(reset=12), *(step(3600, g, 15) for g in sun), *[step()] * 4]
    sums, _ = run(steps, [0] * 11 + [0.25] * 4, epsilon=epsilon, mixing=mixing, us=3.0)
    assert np.cumsum(sums[pf.DELIVERED_J, -4:]) == pytest.approx(expected, rel=3e-3)


def random_days(seed):
    rng = np.random.default_rng(seed)
    steps = [
        step(*rng.uniform([0, -400, -10, 4, -9000], [3600, 1000, 35, 30, 3000]).clip([0, 0, -99, 0, 0]))
        for _ in range(60)
    ]
    steps[0][pf.T_RESET] = 25
    return np.array(steps), rng.uniform(-2, 1, 60).clip(0)


@given(st.integers(0, 99), st.floats(0, 1), st.floats(0.007, 5), st.floats(0.02, 1), st.floats(0.1, 30))
def test_energy_is_conserved(seed, epsilon, mixing, faux, ac):
    sums, totals = run(
        *random_days(seed), 45.0, 60.0, epsilon=epsilon, mixing=mixing, faux=faux, ac=ac, us=5.0
    )
    into = totals[pf.SOLAR_J] + sums[pf.HEATER_J].sum()
    assert sums[pf.DELIVERED_J].sum() + totals[pf.LOST_J] + totals[pf.STORED_J] == pytest.approx(
        into, rel=1e-9
    )


def test_a_draw_that_gave_a_little_too_much_is_not_flushed_back():
    """With these neighbours in its block, the middle system once lost a quarter of a day's load."""
    middle = [2.39099994435081, 4.312873820664917, 3.5807497921787874, 0.6789670283775642, 0.5791680650060138]
    sets = np.tile([*middle, 0.2487257966336054], (17, 1))
    sets[:, 4] += 0.043 * np.linspace(-2, 2, 17)
    predictor = Predictor.load(heliofit.DST(), PredictSettings(locations=["davos"]), Path())
    f_sol = predictor.f_sol(
        {name: sets[:, [i]] for i, name in enumerate(("ac", "uc", "us", "cs", "dl", "sc"))}
    )
    assert np.abs(np.diff(f_sol, 3, axis=0)).max() < 1e-4
