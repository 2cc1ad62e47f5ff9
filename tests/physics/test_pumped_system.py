import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from heliofit.physics import pumped_system as ps

STORE_J_K = 1.2e6
SYSTEM = {
    "area": 4,
    "rate": 80,
    "effectiveness": 1,
    "pipe": 0,
    "a5": 0,
    "store": STORE_J_K,
    "loss": 0,
    "on": 0,
    "off": 0,
    "t_max": 200,
}


def run(hours, gain=0.0, volumes=0.0, layers=1, t_start=20.0, heater_w=0.0, t_tap=np.inf, **system):
    """Sun for so many hours, in air at 20 °C, and then a draw with water at 10 °C."""
    steps = np.array(
        [[3600, 0, 20, 20, 0, 10, heater_w, np.nan]] * hours + [[0, 0, 20, 20, 0, 10, 0, np.nan]], float
    )
    steps[0, -1] = t_start
    drawn, bins = np.array([[0.0]] * hours + [[volumes * STORE_J_K]]), np.zeros(hours + 1, int)
    curve = [np.array([[c]]) for c in (gain, -4.0, -0.02)]
    systems = np.array([list((SYSTEM | system).values())], float).T
    sums, totals = ps.simulate(systems, curve, steps, bins, drawn, bins, np.zeros(layers), 1, t_tap, 50.0)
    return sums[:, 0, 0, 0], totals[:, 0, 0]


@pytest.mark.parametrize("layers", [1, 6, 30])
@pytest.mark.parametrize("volumes", [0.5, 1.0, 2.0])
def test_a_draw_follows_tanks_in_series(layers, volumes):
    outlet = stats.gamma(layers, scale=1 / layers).sf(np.linspace(0, volumes, 4001))
    delivered = run(0, volumes=volumes, layers=layers, t_start=60)[0][ps.DELIVERED_J]
    assert delivered == pytest.approx(50 * STORE_J_K * volumes * outlet.mean(), rel=3e-3)


def test_hot_water_is_mixed_down_to_the_demand():
    assert run(0, volumes=0.4, layers=6, t_start=80, t_tap=45)[0][ps.DELIVERED_J] == pytest.approx(
        0.4 * STORE_J_K * 35
    )


@pytest.mark.parametrize(("a5", "effectiveness", "pipe"), [(3000, 1, 0), (8000, 0.6, 1.0), (40000, 0.8, 0)])
def test_charging_agrees_with_scipy(a5, effectiveness, pipe):
    def rates(_, t):
        x, to_store = t[0] - 20, (t[0] - t[1]) / (1 / (effectiveness * 80) - 1 / 160)
        return [(700 - (4 + pipe) * x - 0.02 * x**2 - to_store) / a5, 4 * to_store / STORE_J_K]

    expected = STORE_J_K * (solve_ivp(rates, (0, 6 * 3600), [20, 20], "Radau", rtol=1e-9).y[1, -1] - 20)
    solar = run(6, 700, a5=a5, effectiveness=effectiveness, pipe=pipe)[1][ps.SOLAR_J]
    assert solar == pytest.approx(expected, rel=3e-3)


def test_a_cycling_pump_agrees_with_a_controller_run_second_by_second():
    t_node, t_store, running = 20.0, 30.0, False
    for _ in range(6 * 3600):
        lead = t_node - t_store
        running = 2 * lead > 2 if running else lead > 6  # with flow, the outlet leads by twice the mean
        to_store = 160 * lead * running
        t_node += (170 - 4 * (t_node - 20) - 0.02 * (t_node - 20) ** 2 - to_store) / 8000
        t_store += 4 * to_store / STORE_J_K
    solar = run(6, 170, t_start=30, a5=8000, on=6, off=2)[1][ps.SOLAR_J]
    assert solar == pytest.approx(STORE_J_K * (t_store - 30), rel=0.04)


def test_the_store_stops_at_its_top_temperature_and_the_heater_at_its_own():
    assert run(12, 900, t_max=60)[1][ps.STORED_J] == pytest.approx(40 * STORE_J_K)
    assert run(5, layers=4, heater_w=2000)[0][ps.HEATER_J] == pytest.approx(30 * STORE_J_K / 4)


def test_a_standing_store_cools_exponentially():
    lost = run(24, gain=-500, t_start=70, layers=6, loss=2)[1][ps.LOST_J]
    assert lost == pytest.approx(50 * STORE_J_K * -np.expm1(-2 * 86400 / STORE_J_K))
